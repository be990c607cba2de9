//! The options of `fissura block`.

use std::path::PathBuf;

use fissura_case::units::Pressure;

use crate::arguments::values::{duration, positive, quantity};
use crate::arguments::{CaseArguments, Output};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum BlockHistory {
    /// A step at the start
    Constant,
    /// An even change until --end
    Linear,
    /// A change that fades with the time of --decline
    Exponential,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// Which of the case's [[blocks]], from 0
    #[arg(long, value_name = "NUMBER", default_value = "0")]
    pub(super) family: usize,
    /// Any of resolved, spectral, mixed, convolution, truncated-convolution, warren-root, kazemi, coats, lim-aziz
    /// and transient-shape-factor; ":COUNT" sets the cells or the memory [default: the usual ones that apply]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub(super) methods: Vec<String>,
    /// How the fractures' pressure changes
    #[arg(long, value_enum, default_value = "constant")]
    pub(super) history: BlockHistory,
    /// The pressure that they go to [default: half of the initial one]
    #[arg(long, value_name = "PRESSURE", value_parser = quantity::<Pressure>, allow_hyphen_values = true)]
    pub(super) to: Option<f64>,
    /// The time in which an exponential change fades by a factor of e
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) decline: Option<f64>,
    /// A table of time and pressure, in place of --history
    #[arg(long, value_name = "FILE", conflicts_with_all = ["history", "to", "decline"])]
    pub(super) table: Option<PathBuf>,
    /// For a gas's closed form: the factor beta on the diffusivity at the last pressure [default: take the mean one]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    pub(super) correction: Option<f64>,
    /// The last time, and that of the profile [default: when the block has nearly settled]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) end: Option<f64>,
    #[command(flatten)]
    pub(super) output: Output,
}
