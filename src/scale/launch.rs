//! Starts the runs of a study: one after another on this machine, or as SLURM jobs.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use fissura_output::{cannot_write, replace};
use fissura_parallel::{Failure, Fault};

use super::{Arguments, Member, name_of, text_of};
use crate::console::{counted, say};

fn program() -> Result<String, Failure> {
    text_of(
        &std::env::current_exe()
            .map_err(|error| Failure::input(format!("cannot find fissura's own file: {error}")))?,
    )
}

/// The launcher's words up to the program.
fn launcher(arguments: &Arguments, ranks: u32) -> Vec<String> {
    let usual = if arguments.slurm { "srun --mpi=pmix" } else { "mpirun" };
    let given = arguments.launcher.as_deref().filter(|given| !given.trim().is_empty()).unwrap_or(usual);
    given.split_whitespace().map(String::from).chain(["-n".into(), ranks.to_string()]).collect()
}

pub(super) fn run_here(arguments: &Arguments, member: &Member, processors: usize) -> Result<(), Failure> {
    say(format_args!("Running on {}", counted(member.ranks, "rank")));
    let (launcher, path) =
        (launcher(arguments, member.ranks), arguments.out.join(name_of(member.ranks) + ".log"));
    let logs = File::create(&path).and_then(|log| Ok((log.try_clone()?, log)));
    let (output, errors) = logs.map_err(cannot_write(&path))?;
    let mut command = Command::new(&launcher[0]);
    command
        .args(&launcher[1..])
        .arg(program()?)
        .args(&member.words)
        .stdin(Stdio::null())
        .stdout(output)
        .stderr(errors);
    // Open MPI counts cores, not threads, and refuses to exceed them unless told.
    command.env("OMPI_MCA_rmaps_base_oversubscribe", "1").env("OMP_NUM_THREADS", "1");
    if member.ranks as usize > processors {
        command.env("OMPI_MCA_mpi_yield_when_idle", "1");
    }
    let unstartable = |error| {
        Failure::input(format!(
            "cannot start {}: {error}\n  help: name your launcher with --launcher",
            launcher[0]
        ))
    };
    let status = command.status().map_err(unstartable)?;
    if status.success() {
        return Ok(());
    }
    let log = fs::read_to_string(&path).unwrap_or_default();
    let cause = &log[log.find("error: ").unwrap_or(0)..];
    let shown: Vec<&str> = cause.lines().filter(|line| !line.starts_with("-----")).take(6).collect();
    let message = format!(
        "the run on {} failed; {} says:\n{}",
        counted(member.ranks, "rank"),
        path.display(),
        shown.join("\n")
    );
    Err(if status.code() == Some(Fault::Input.status().into()) {
        Failure::input(message)
    } else {
        Failure::solver(message)
    })
}

/// Words as a shell reads them back, whatever they hold.
fn quoted(words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().map(|word| format!("'{}'", word.replace('\'', r"'\''"))).collect::<Vec<_>>().join(" ")
}

/// None of the user's text goes into a directive, which has no quoting to rely on.
fn script(name: &str, tasks: u32, words: Vec<String>) -> String {
    format!(
        "#!/bin/bash\n#SBATCH --job-name=fissura-{name}\n#SBATCH --ntasks={tasks}\n#SBATCH --output={name}.log\n\
         export OMP_NUM_THREADS=1\nexec {}\n",
        quoted(words)
    )
}

/// Writes a job for each run, and one that collects them when they have all ended.
pub(super) fn submit(arguments: &Arguments, members: &[Member]) -> Result<(), Failure> {
    let job = |name: &str,
               tasks: u32,
               words: Vec<String>,
               order: Option<String>|
     -> Result<String, Failure> {
        let file = format!("{name}.sbatch");
        replace(&arguments.out.join(&file), script(name, tasks, words).as_bytes())?;
        if arguments.no_submit {
            return Ok(String::new());
        }
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(&arguments.out).arg("--parsable").args(&arguments.sbatch).args(order).arg(&file);
        let answer = sbatch.output().map_err(|error| {
            Failure::input(format!("cannot start sbatch: {error}\n  help: --no-submit only writes the jobs"))
        })?;
        if !answer.status.success() {
            return Err(Failure::input(format!(
                "sbatch refused {file}: {}",
                String::from_utf8_lossy(&answer.stderr).trim()
            )));
        }
        let number =
            String::from_utf8_lossy(&answer.stdout).trim().split(';').next().unwrap_or_default().to_owned();
        say(format_args!("Submitted {name} as job {number}"));
        Ok(number)
    };
    let mut numbers = Vec::new();
    for member in members {
        let words = [launcher(arguments, member.ranks), vec![program()?], member.words.clone()].concat();
        numbers.push(job(&name_of(member.ranks), member.ranks, words, None)?);
    }
    let mut words =
        vec![program()?, "scale".into(), "--collect".into(), "--out".into(), text_of(&arguments.out)?];
    words
        .extend([format!("--latency={}", arguments.latency), format!("--bandwidth={}", arguments.bandwidth)]);
    job("collect", 1, words, Some(format!("--dependency=afterany:{}", numbers.join(":"))))?;
    let next = if arguments.no_submit {
        "Submit them from there, collect.sbatch last"
    } else {
        "The last will write scaling.csv and scaling.svg there"
    };
    say(format_args!("The jobs are in {}. {next}.", arguments.out.display()));
    Ok(())
}
