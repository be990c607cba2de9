//! The job templates, submitted to a real SLURM of the test's own.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::support::{DAY, FISSURA, Job, column, in_project, relative_gap, succeeds};

struct Cluster(Job, Instant);

impl Cluster {
    fn start() -> Self {
        let cluster = Self(Job::new("five-spot"), Instant::now());
        succeeds(cluster.script().arg("start").arg(cluster.0.out()));
        cluster
    }

    fn script(&self) -> Command {
        self.0.program(in_project("scripts/slurm.sh").to_str().unwrap())
    }

    fn command(&self, name: &str) -> Command {
        let mut command = self.0.program(name);
        command
            .env("SLURM_CONF", self.0.out().join("slurm.conf"))
            .env("FISSURA", FISSURA)
            .current_dir(self.0.scratch.path());
        command
    }

    /// Returns the job's number.
    fn submit(&self, options: &[&str], template: &str, job: &Job, arguments: &[&str]) -> String {
        let mut sbatch = self.command("sbatch");
        sbatch
            .arg("--parsable")
            .args(options)
            .arg(in_project("jobs").join(template))
            .arg(&job.case)
            .arg(job.out())
            .args(arguments);
        succeeds(sbatch.args(&job.overrides)).trim().into()
    }

    /// The jobs in the queue, each with the reason that it waits.
    fn queue(&self) -> String {
        assert!(self.1.elapsed().as_secs() < 600, "the jobs take too long");
        std::thread::sleep(Duration::from_millis(300));
        succeeds(self.command("squeue").args(["--noheader", "--array", "--format=%i %r"]))
    }

    /// Waits until the queue is empty, and lifts the two-minute hold on requeued jobs.
    fn drain(&self) {
        for queue in std::iter::repeat_with(|| self.queue()).take_while(|queue| !queue.is_empty()) {
            for number in queue.lines().filter_map(|line| line.strip_suffix(" BeginTime")) {
                // The node refuses a job that starts in the second in which its last run ended.
                std::thread::sleep(Duration::from_secs(2));
                let _ = self
                    .command("scontrol")
                    .args(["update", &format!("jobid={number}"), "StartTime=now"])
                    .output();
            }
        }
    }

    fn log(&self, number: &str) -> String {
        fs::read_to_string(self.0.scratch.path().join(format!("slurm-{number}.out"))).unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.script().arg("stop").arg(self.0.out()).output();
    }
}

/// The run could never finish in its time. Once it has requeued itself, it is given a nearer end.
#[test]
#[ignore = "needs SLURM"]
fn a_run_is_warned_of_its_time_limit_requeues_itself_and_finishes() {
    let cluster = Cluster::start();
    let (text, case) =
        (include_str!("../../cases/douglas-1991/base.toml"), cluster.0.scratch.path().join("case.toml"));
    let end_at =
        |years: f64| fs::write(&case, text.replace("\"20 yr\"", &format!("\"{years} yr\""))).unwrap();
    let new = || Job { case: case.clone(), ..Job::new("five-spot") }.set(&["output.fields=false"]).on(2);
    let job = new();
    end_at(40_000.0);
    let number = cluster.submit(&["--ntasks=2", "--time=2", "--signal=USR1@100"], "run.sbatch", &job, &[]);
    while !cluster.queue().contains("BeginTime") {}
    end_at((job.number("time_s") / (365.25 * DAY)).ceil() + 2.0);
    cluster.drain();
    let log = cluster.log(&number);
    assert!(log.contains("by SIGUSR1") && log.contains("resuming at") && log.contains("Finished"), "{log}");
    assert_eq!(job.number("ranks"), 2.0);
    assert!(
        relative_gap(&job.column("water_produced_m3"), &new().run(&[]).column("water_produced_m3")) < 1e-9
    );
}

#[test]
#[ignore = "needs SLURM"]
fn a_sweep_runs_each_line_and_requeues_its_tasks() {
    let (cluster, job) = (Cluster::start(), Job::new("five-spot").set(&["time.max_step=\"0.5 d\""]));
    let list = in_project("jobs/sweep.txt");
    let number =
        cluster.submit(&["--array=1-3"], "sweep.sbatch", &job, &[list.to_str().unwrap(), "--wall-limit=1.5"]);
    cluster.drain();

    for (task, line) in (1..).zip(fs::read_to_string(list).unwrap().lines()) {
        let log = cluster.log(&format!("{number}_{task}"));
        assert!(log.contains("resuming at") && log.contains("Finished"), "{log}");
        let alone = Job::new("five-spot")
            .set(&["time.max_step=\"0.5 d\""])
            .set(&line.split(';').collect::<Vec<_>>())
            .run(&[]);
        assert!(
            relative_gap(
                &column(&job.out().join(format!("{task}/summary.csv")), "oil_produced_m3"),
                &alone.oil()
            ) < 1e-9
        );
    }
}

#[test]
#[ignore = "needs SLURM"]
fn scaling_studies_run_as_jobs_and_separate_copies_are_refused() {
    let cluster = Cluster::start();
    let [strong, weak, submitted, copies] =
        [(); 4].map(|()| Job::new("five-spot").set(&["time.end=\"200 d\""]));
    cluster.submit(&["--ntasks=3"], "strong-scaling.sbatch", &strong, &[]);
    cluster.submit(&["--ntasks=4"], "weak-scaling.sbatch", &weak, &[]);
    succeeds(
        cluster
            .command(FISSURA)
            .args(&submitted.words("scale", &["--ranks=1,2", "--slurm", "--sbatch=--time=5"])[1..]),
    );
    cluster.drain();
    let table = |job: &Job, name: &str| column(&job.out().join("scaling.csv"), name);
    assert_eq!((table(&strong, "ranks"), table(&submitted, "ranks")), (vec![1.0, 2.0, 3.0], vec![1.0, 2.0]));
    assert_eq!(table(&weak, "cells"), [675.0, 1350.0, 2700.0]);

    let output = cluster
        .command("srun")
        .args(["--mpi=none", "--ntasks=2"])
        .args(copies.words("run", &[]))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("2 separate one-rank copies")
    );
    assert!(!copies.out().exists());
}

#[test]
#[ignore = "needs SLURM"]
fn parareal_runs_as_a_job_on_time_groups() {
    let (cluster, job) = (Cluster::start(), Job::new("five-spot").set(&["time.parareal.slices=6"]));
    let number = cluster.submit(&["--ntasks=4"], "parareal.sbatch", &job, &["2"]);
    cluster.drain();
    assert!(cluster.log(&number).contains("2 time groups of 2 ranks"), "{}", cluster.log(&number));
    assert!(relative_gap(&job.oil(), &Job::new("five-spot").run(&[]).oil()) < 1e-3);
}

#[test]
#[ignore = "needs SLURM"]
fn an_ensemble_runs_as_an_array_and_a_last_job() {
    let new = || Job::new("uncertain-waterflood").set(&["ensemble.samples=5", "time.end=\"200 d\""]);
    let (cluster, job) = (Cluster::start(), new());
    let array = cluster.submit(&["--array=0-1"], "ensemble.sbatch", &job, &[]);
    let last =
        cluster.submit(&["--ntasks=1", &format!("--dependency=afterany:{array}")], "run.sbatch", &job, &[]);
    cluster.drain();
    assert!(cluster.log(&format!("{array}_0")).contains("running     3 samples"));
    assert!(cluster.log(&last).contains("running     0 samples"), "{}", cluster.log(&last));
    assert_eq!(job.oil(), new().run(&[]).oil());
}
