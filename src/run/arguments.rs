//! The options of `fissura run`.

use std::path::PathBuf;

use crate::arguments::CaseArguments;
use crate::arguments::values::duration;

#[derive(clap::Args, Clone)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub(super) out: PathBuf,
    /// Go on from the checkpoint in DIR, or start if there is none
    #[arg(long)]
    pub(super) resume: bool,
    /// Replace the results that DIR holds
    #[arg(long, conflicts_with = "resume")]
    pub(super) overwrite: bool,
    /// Write a checkpoint at this report time and stop, such as "900 d"
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) stop_at: Option<f64>,
    /// Write a checkpoint and exit with 75 after this much wall time, such as "11.5 h"
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) wall_limit: Option<f64>,
    /// Of an ensemble's samples, run only those of one task of several, such as 3/20, and write no statistics
    #[arg(long, value_name = "TASK/TASKS", value_parser = share, conflicts_with = "overwrite")]
    pub(super) share: Option<[usize; 2]>,
    /// Print only warnings and errors
    #[arg(long)]
    pub(super) quiet: bool,
    /// Options for PETSc, which override fissura's choice of linear solver
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub(super) petsc: Vec<String>,
}

fn share(text: &str) -> Result<[usize; 2], String> {
    let numbers =
        text.split_once('/').and_then(|(task, tasks)| Some([task.parse().ok()?, tasks.parse().ok()?]));
    numbers
        .filter(|&[task, tasks]| (1..=tasks).contains(&task))
        .ok_or("write it like 3/20, with the task from 1 to their count".into())
}
