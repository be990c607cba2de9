//! The job templates, submitted to a real SLURM of the test's own.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::support::{FISSURA, Job, column, in_project, relative_gap, succeeds};

struct Cluster(Job);

impl Cluster {
    fn start() -> Self {
        let cluster = Self(Job::new("five-spot"));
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

    /// Waits until the queue is empty, and lifts the two-minute hold on requeued jobs.
    fn drain(&self) {
        let started = Instant::now();
        loop {
            let queue = succeeds(self.command("squeue").args(["--noheader", "--array", "--format=%i %r"]));
            if queue.is_empty() {
                return;
            }
            for number in queue.lines().filter_map(|line| line.strip_suffix(" BeginTime")) {
                let _ = self
                    .command("scontrol")
                    .args(["update", &format!("jobid={number}"), "StartTime=now"])
                    .output();
            }
            assert!(started.elapsed().as_secs() < 600, "still in the queue: {queue}");
            std::thread::sleep(Duration::from_millis(300));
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

/// SLURM looks at time limits every 30 s, so the run has to last longer than that.
#[test]
#[ignore = "needs SLURM"]
fn a_run_is_warned_of_its_time_limit_requeues_itself_and_finishes() {
    let (cluster, started) = (Cluster::start(), Instant::now());
    let case = |steps: f64| Job::new("five-spot").set(&[&format!("time.steps={}", steps.round())]).on(2);
    case(3000.0).run(&[]);
    let steps = 30.0 * (100.0 * 60.0 / started.elapsed().as_secs_f64()).round();
    let job = case(steps);
    let number = cluster.submit(&["--ntasks=2", "--time=2", "--signal=USR1@100"], "run.sbatch", &job, &[]);
    cluster.drain();
    let log = cluster.log(&number);
    assert!(log.contains("by SIGUSR1") && log.contains("resuming at") && log.contains("Finished"), "{log}");
    assert_eq!((job.number("ranks"), job.number("steps")), (2.0, steps));
    assert!(relative_gap(&job.oil(), &case(steps).run(&[]).oil()) < 1e-9);
}

#[test]
#[ignore = "needs SLURM"]
fn a_sweep_runs_each_line_and_requeues_its_tasks() {
    let (cluster, job) = (Cluster::start(), Job::new("five-spot").set(&["time.max_step=\"0.5 d\""]));
    let list = in_project("jobs/sweep.txt");
    let number =
        cluster.submit(&["--array=1-3"], "sweep.sbatch", &job, &[list.to_str().unwrap(), "--wall-limit=2"]);
    cluster.drain();
    assert!(cluster.log(&format!("{number}_1")).contains("resuming at"));
    for (task, line) in (1..).zip(fs::read_to_string(list).unwrap().lines()) {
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
