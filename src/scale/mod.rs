//! `fissura scale`: runs one case on several rank counts, and sums the runs up.
//!
//! It never starts MPI itself, because a process that has done so cannot start a launcher.

mod arguments;
mod launch;
mod measure;
mod plot;
mod project;

use std::fs;
use std::path::Path;

use fissura_output::{csv_of_columns, replace, replace_json};
use fissura_parallel::Failure;
use serde::{Deserialize, Serialize};

pub(crate) use self::arguments::Arguments;
use self::measure::Measured;
use self::project::Network;
use crate::arguments::CaseArguments;
use crate::console::say;

const STUDY: &str = "study.json";

/// What was asked for; kept in the folder, so that the runs can be collected later.
#[derive(Deserialize, Serialize)]
struct Study {
    weak: bool,
    /// Ascending.
    ranks: Vec<u32>,
    /// The processors of a local study; more ranks than that share them, and their times mean nothing.
    processors: Option<usize>,
}

/// One run of a study.
struct Member {
    ranks: u32,
    /// All that follows `fissura`.
    words: Vec<String>,
}

fn name_of(ranks: u32) -> String {
    format!("ranks-{ranks}")
}

fn text_of(path: &Path) -> Result<String, Failure> {
    let absolute = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    absolute.ok_or_else(|| {
        Failure::input(format!("{}: this path cannot be written into a command", path.display()))
    })
}

pub(crate) fn command(arguments: &Arguments) -> Result<u8, Failure> {
    let folder = &arguments.out;
    if let Some(case) = &arguments.case {
        let mut ranks = arguments.ranks.clone();
        ranks.sort_unstable();
        ranks.dedup();
        let members = members(arguments, case, &ranks)?;
        if fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
            let help =
                "name a new folder, or leave out the case and give --collect to sum up the study there";
            return Err(Failure::input(format!("--out {}: is not empty\n  help: {help}", folder.display())));
        }
        fs::create_dir_all(folder).map_err(|error| {
            Failure::input(format!("--out {}: cannot write there: {error}", folder.display()))
        })?;
        let allocated = std::env::var("SLURM_NTASKS").ok().and_then(|tasks| tasks.parse().ok());
        let here =
            || allocated.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let processors = (!arguments.slurm).then(here);
        let study = Study { weak: arguments.weak, ranks, processors };
        replace_json(&folder.join(STUDY), &serde_json::json!(study))?;
        let Some(processors) = processors else {
            return launch::submit(arguments, &members).map(|()| crate::status::DONE);
        };
        members.iter().try_for_each(|member| launch::run_here(arguments, member, processors))?;
    }
    collect(folder, Network { latency: arguments.latency, bandwidth: arguments.bandwidth })
}

fn members(arguments: &Arguments, case: &Path, ranks: &[u32]) -> Result<Vec<Member>, Failure> {
    let read = |set: &[String]| CaseArguments { case: case.into(), set: set.into() }.read();
    if fissura_case::AnyCase::is_ensemble(case, &arguments.set).map_err(Failure::input)? {
        return Err(Failure::input(
            "a study is of one run, and this case is an ensemble\n  help: add --set ensemble.sample=0",
        ));
    }
    let [across, along] = match read(&arguments.set)? {
        fissura_case::AnyCase::TwoPhase(case) => case.description.grid.copies(),
        _ if arguments.weak => {
            return Err(Failure::input("--weak repeats the model, which only a waterflood can do"));
        }
        _ => [1; 2],
    };
    let member = |&count: &u32| {
        let mut set = arguments.set.clone();
        if arguments.weak {
            if count % ranks[0] != 0 {
                return Err(Failure::input(format!(
                    "--ranks: in a weak study each count must be a multiple of the least, and {count} is not"
                )));
            }
            // As near to a square as the count allows.
            let copies = u64::from(count / ranks[0]);
            let rows = (1..=copies.isqrt()).rev().find(|rows| copies % rows == 0).unwrap_or(1);
            set.push(format!("grid.repeat=[{}, {}]", across * copies / rows, along * rows));
            read(&set)?;
        }
        let mut words =
            vec!["run".into(), text_of(case)?, "--out".into(), text_of(&arguments.out.join(name_of(count)))?];
        words.extend(set.iter().map(|entry| format!("--set={entry}")));
        if !arguments.petsc.is_empty() {
            words.extend(["--".into()].into_iter().chain(arguments.petsc.iter().cloned()));
        }
        Ok(Member { ranks: count, words })
    };
    ranks.iter().map(member).collect()
}

fn collect(folder: &Path, network: Network) -> Result<u8, Failure> {
    let path = folder.join(STUDY);
    let study = fs::read(&path)
        .map_err(|error| error.to_string())
        .and_then(|text| serde_json::from_slice(&text).map_err(|error| error.to_string()));
    let study: Study = study.map_err(|cause| {
        Failure::input(format!("{}: {cause}\n  help: name the folder of a study", path.display()))
    })?;
    let (mut runs, mut missing) = (Vec::new(), Vec::new());
    for &ranks in &study.ranks {
        match Measured::read(&folder.join(name_of(ranks)), study.processors) {
            Some(run) => runs.push(run),
            None => missing.push(name_of(ranks)),
        }
    }
    if !runs.is_empty() {
        let table = measure::table(&runs, study.weak);
        say(format_args!("Measured, {} scaling", if study.weak { "weak" } else { "strong" }));
        table.publish(&folder.join("scaling.csv"))?;
        if let Some(run) = runs.iter().find(|run| run.shares_processors) {
            say(format_args!(
                "From {} ranks on they shared processors: the counts hold, and the times do not.",
                run.ranks
            ));
        }
        replace(&folder.join("scaling.svg"), plot::draw(&runs, study.weak)?.as_bytes())?;
        if let Some(table) = project::table(&runs, study.weak, network) {
            say(format_args!("\nProjected, not measured: {network} (the model is in docs/scaling.md)"));
            table.publish(&folder.join("projection.csv"))?;
        }
        say(format_args!("\nThe tables and the plot are in {}", folder.display()));
    }
    if missing.is_empty() {
        return Ok(crate::status::DONE);
    }
    Err(Failure::solver(format!(
        "these runs in {} have not finished: {}\n  help: see their .log files",
        folder.display(),
        missing.join(", ")
    )))
}

/// Each column has its name in the file, a short one for the screen, and its values.
struct Table(Vec<(&'static str, &'static str, Vec<f64>)>);

impl Table {
    /// Prints the table with a run in each column, and writes it with a run in each row.
    fn publish(&self, path: &Path) -> Result<(), Failure> {
        for (_, label, values) in &self.0 {
            let cell = |value: &f64| {
                format!("{:>10}", if value.is_nan() { "-".into() } else { crate::console::rounded(*value) })
            };
            say(format_args!("  {label:<28}{}", values.iter().map(cell).collect::<String>()));
        }
        let columns: Vec<_> =
            self.0.iter().map(|(name, _, values)| (name.to_string(), values.clone())).collect();
        replace(path, &csv_of_columns(&columns))
    }
}
