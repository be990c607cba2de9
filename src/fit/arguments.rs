//! The options of `fissura fit`.

use std::path::PathBuf;

use crate::arguments::{CaseArguments, Output};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// A column of summary.csv, and the table of its measurements against time
    #[arg(long, required = true, value_name = "COLUMN=FILE", value_parser = measurement)]
    pub(super) data: Vec<(String, PathBuf)>,
    /// A key to estimate; its value in the case is the first guess
    #[arg(long, required = true, value_name = "KEY", value_delimiter = ',')]
    pub(super) vary: Vec<String>,
    /// Give up after this many iterations
    #[arg(long, value_name = "COUNT", default_value = "100")]
    pub(super) iterations: usize,
    #[command(flatten)]
    pub(super) output: Output,
    /// Options for PETSc, in every run
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub(super) petsc: Vec<String>,
}

fn measurement(text: &str) -> Result<(String, PathBuf), String> {
    text.split_once('=')
        .map(|(column, path)| (column.into(), path.into()))
        .ok_or("write it as in W.bhp_Pa=gauge.csv".into())
}
