//! The options of `fissura scale`.

use std::path::PathBuf;

use crate::arguments::values::positive;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The TOML case file, or an ECLIPSE deck
    #[arg(required_unless_present = "collect", requires = "ranks")]
    pub(super) case: Option<PathBuf>,
    /// Override one key with a TOML value, in every run
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) set: Vec<String>,
    /// A new folder for the runs, the tables and the plot
    #[arg(long, value_name = "DIR")]
    pub(super) out: PathBuf,
    /// The rank counts, such as 1,2,4,8
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    pub(super) ranks: Vec<u32>,
    /// Repeat the model side by side in step with the ranks, instead of dividing it among them
    #[arg(long)]
    pub(super) weak: bool,
    /// Write a SLURM job for each run and submit it, instead of running here
    #[arg(long)]
    pub(super) slurm: bool,
    /// An option for sbatch, as in --sbatch=--partition=short
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    pub(super) sbatch: Vec<String>,
    /// Write the jobs without submitting them
    #[arg(long, requires = "slurm")]
    pub(super) no_submit: bool,
    /// What starts the ranks; "-n COUNT" is added [default: mpirun, or "srun --mpi=pmix" in a job]
    #[arg(long, value_name = "COMMAND")]
    pub(super) launcher: Option<String>,
    /// Only sum up the runs that DIR holds
    #[arg(long, conflicts_with_all = ["case", "ranks", "weak", "slurm", "set"])]
    pub(super) collect: bool,
    /// For the projection: the seconds that one message takes
    #[arg(long, value_name = "SECONDS", default_value = "2e-6", value_parser = positive)]
    pub(super) latency: f64,
    /// For the projection: the bytes a second that one rank can send
    #[arg(long, value_name = "RATE", default_value = "1e9", value_parser = positive)]
    pub(super) bandwidth: f64,
    /// Options for PETSc, in every run
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub(super) petsc: Vec<String>,
}
