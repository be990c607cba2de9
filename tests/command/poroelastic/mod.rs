//! Deforming rock.

mod ashworth;
mod elastic;
mod files;
mod input;
mod series;
mod solver;
mod stiffness;
mod wells;

use crate::support::Job;

/// The column of `cases/consolidation.toml`: its constrained modulus, and the storage of its fluid.
pub(crate) const MODULUS: f64 = 6e9;
pub(crate) const STORAGE: f64 = 0.2 * 4e-10;
pub(crate) const MILLIDARCY: f64 = 9.869233e-16;

/// One short step, for a look at the undrained state.
pub(crate) const INSTANT: &str = "time={ end = 1e-9, steps = 1 }";

/// Runs to the end, and must conserve the fluid.
pub(crate) fn solved(job: Job) -> Job {
    let job = job.run(&[]);
    assert!(job.number("mass_balance_error") < 1e-10, "{}", job.number("mass_balance_error"));
    job
}

/// The values of a column at some of the report times.
pub(crate) fn at_times(job: &Job, name: &str, times: &[f64]) -> Vec<f64> {
    let (all, values) = (job.column("time_s"), job.column(name));
    times
        .iter()
        .map(|time| values[all.iter().position(|other| (other - time).abs() <= 1e-9 * time).unwrap()])
        .collect()
}

/// The column's case without its `[time]`, and so steady.
pub(crate) fn steady() -> Job {
    let text = std::fs::read_to_string(crate::support::in_project("cases/consolidation.toml")).unwrap();
    Job::written(text.split("[time]").next().unwrap())
}
