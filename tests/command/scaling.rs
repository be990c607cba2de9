//! `fissura scale` on this machine, and the jobs that it writes.

use std::fs;

use crate::support::{FISSURA, Job, column, fails, relative_gap, succeeds};

fn short() -> Job {
    Job::new("five-spot").set(&["time.end=\"200 d\""])
}

#[test]
fn a_strong_study_tabulates_its_runs_and_keeps_projections_apart() {
    let job = short();
    let said = succeeds(&mut job.command("scale", &["--ranks=2,1"]));
    assert!(said.contains("Measured, strong") && said.contains("Projected, not measured"), "{said}");
    let (measured, projected) = (job.out().join("scaling.csv"), job.out().join("projection.csv"));
    assert_eq!((column(&measured, "ranks"), column(&measured, "cells")), (vec![1.0, 2.0], vec![675.0; 2]));
    // The cut through the middle has 15 x 3 cells of 16 bytes at the least.
    assert!(
        column(&measured, "halo_bytes")[0] == 0.0
            && (720.0..1500.0).contains(&column(&measured, "halo_bytes")[1])
    );
    assert!(fs::read_to_string(job.out().join("scaling.svg")).unwrap().contains("linear solve"));

    let efficiency = column(&projected, "projected_efficiency");
    assert!(efficiency.is_sorted_by(|few, many| many < few) && efficiency[0] < 1.0);
    succeeds(job.program(FISSURA).args(["scale", "--collect", "--latency=1e-4", "--out"]).arg(job.out()));
    assert!(column(&projected, "projected_efficiency")[0] < efficiency[0]);
    fails(&mut job.command("scale", &["--ranks=1"]), 2, &["is not empty"]);
}

/// Such a run counts no messages.
#[test]
fn a_study_of_a_steady_case_by_elements_has_a_table_and_no_projection() {
    let job = Job::new("hydrocoin");
    succeeds(&mut job.command("scale", &["--ranks=1,2"]));
    assert_eq!(column(&job.out().join("scaling.csv"), "ranks"), [1.0, 2.0]);
    assert!(!job.out().join("projection.csv").exists());
}

/// Copies of a section, laid side by side, do not feel each other.
#[test]
fn a_repeated_model_produces_that_many_times_the_oil() {
    let oil = |copies: &str| {
        Job::new("douglas-1991/warren-root")
            .set(&[copies, "time={ end = \"2 yr\", steps = 20 }", "solver.tolerance=1e-6"])
            .run(&[])
    };
    let (one, three) = (oil("grid.repeat=[1, 1]"), oil("grid.repeat=[1, 3]"));
    assert!(relative_gap(&three.oil(), &one.oil().iter().map(|oil| 3.0 * oil).collect::<Vec<_>>()) < 1e-6);
    assert!(relative_gap(&three.column("PROD#1-3.oil_produced_m3"), &one.oil()) < 1e-6);
}

#[test]
fn a_weak_study_grows_the_model_with_the_ranks() {
    let job = short();
    fails(&mut job.command("scale", &["--weak", "--ranks=2,3"]), 2, &["multiple"]);
    succeeds(&mut job.command("scale", &["--weak", "--ranks=1,4"]));
    assert_eq!(column(&job.out().join("scaling.csv"), "cells"), [675.0, 2700.0]);
    assert_eq!(column(&job.out().join("projection.csv"), "ranks").last(), Some(&10_000.0));
}

#[test]
fn a_written_job_passes_the_users_text_on_as_text() {
    let title = "it's $(touch oops) `touch oops`\n#SBATCH --nodes=9";
    let job = short().set(&[&format!("title={title:?}")]);
    succeeds(&mut job.command("scale", &["--ranks=1,2", "--slurm", "--no-submit", "--launcher=mpirun"]));
    succeeds(job.program("bash").arg("ranks-2.sbatch").current_dir(job.out()));
    let record: serde_json::Value =
        serde_json::from_slice(&fs::read(job.out().join("ranks-2/run.json")).unwrap()).unwrap();
    assert!(record["case"]["title"] == title && record["ranks"] == 2 && !job.out().join("oops").exists());
    fails(job.program("bash").arg("collect.sbatch").current_dir(job.out()), 3, &["not finished: ranks-1"]);
}
