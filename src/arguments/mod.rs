//! The command line. Each subcommand has its own options in its own module.

mod case;
mod output;
pub(crate) mod values;

use std::sync::LazyLock;

use clap::{Parser, Subcommand};

pub(crate) use self::case::CaseArguments;
pub(crate) use self::output::Output;
use crate::{block, check, convert, fit, new, report, run, scale, upscale, verify};

static LONG_VERSION: LazyLock<String> = LazyLock::new(|| {
    format!(
        "{}\nMPI: {}\nPETSc: {}, with {}-bit indices\nHDF5: {}\nvector path: {}",
        env!("CARGO_PKG_VERSION"),
        fissura_parallel::library_version(),
        fissura_petsc::version(),
        fissura_petsc::INDEX_BITS,
        fissura_output::hdf5_version(),
        fissura_lanes::Path::widest().name()
    )
});

/// Flow in naturally fractured rock, with every matrix block resolved.
#[derive(Parser)]
#[command(version, long_version = LONG_VERSION.as_str())]
#[command(after_help = "Example:\n  fissura new flood\n  mpirun -n 2 fissura run flood.toml --out results")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write a commented case to start from, or a copy of a bundled example
    #[command(
        after_help = "Examples:\n  fissura new flood\n  fissura new --list\n  fissura new test --from well-test"
    )]
    New(new::Arguments),
    /// Solve a case, alone or under mpirun or srun
    #[command(after_help = RUN_HELP)]
    Run(run::Arguments),
    /// Read, validate and describe a case, and estimate its memory; solve nothing
    #[command(
        after_help = "Example:\n  fissura new flood\n  fissura check flood.toml --set 'grid.repeat=[40, 40]' --nodes 4 --node-memory 256G"
    )]
    Check(check::Arguments),
    /// Draw the results of one run or several on one self-contained web page
    #[command(after_help = "Example:\n  fissura report lumped resolved --out comparison.html --units field")]
    Report(report::Arguments),
    /// Write an ECLIPSE deck as a case file and its arrays
    #[command(
        after_help = "Example:\n  fissura new field --from decks/resolved\n  fissura convert FRACTURED.DATA --out converted"
    )]
    Convert(convert::Arguments),
    /// Run a case on several rank counts, and tabulate and plot how it scales
    #[command(after_help = SCALE_HELP)]
    Scale(scale::Arguments),
    /// Estimate keys of a case from measured series, by least squares
    #[command(after_help = FIT_HELP)]
    Fit(fit::Arguments),
    /// Compare block methods on one block, under a given history of the fractures' pressure
    #[command(
        after_help = "Example:\n  fissura new well-test\n  fissura block well-test.toml --history linear --methods resolved:8,spectral:4,kazemi --out block"
    )]
    Block(block::Arguments),
    /// Find the effective permeability, diffusion and stiffness of periodic fractures
    #[command(after_help = UPSCALE_HELP)]
    Upscale(upscale::Arguments),
    /// Rerun exact solutions and the papers' experiments here; exit with 1 if a figure is off
    #[command(after_help = "Examples:\n  mpirun -n 2 fissura verify\n  fissura verify --full multiscale")]
    Verify(verify::Arguments),
    /// Print the JSON schema of case files, for editors
    #[command(
        after_help = "Example:\n  fissura schema > fissura.schema.json\nand begin a case with the line\n  #:schema fissura.schema.json"
    )]
    Schema {
        /// Print a list of all keys instead
        #[arg(long)]
        markdown: bool,
    },
    /// Print the script that completes fissura's commands in a shell
    #[command(after_help = "Example:\n  source <(fissura completions bash)")]
    Completions { shell: clap_complete::Shell },
}

const RUN_HELP: &str = "Example:
  fissura new flood
  mpirun -n 2 fissura run flood.toml --out results --set blocks.0.cells=24

Exit status:
   0  finished, or stopped as --stop-at asked
   2  bad input
   3  the solver gave up
  74  a result could not be written
  75  stopped by a signal or --wall-limit, with a checkpoint to resume from";

const FIT_HELP: &str = "Example:
  fissura new pumping-test
  fissura fit pumping-test.toml --data pumped.head_m=heads.csv \\
    --vary fractures.conductivity --vary blocks.0.specific_storage --out fit
where heads.csv begins with the line
  time (d), head (m)";

const UPSCALE_HELP: &str = "Examples:
  fissura upscale --size 2,2,5 --aperture '0.2 mm' --diffusivity 1e-9
  fissura upscale --size 1,1 --block '0.16 - x^2 - y^2' --permeability '100 D'
  fissura upscale --size 1,1,1 --aperture '1 mm' --young-modulus '30 GPa' --poisson-ratio 0.2 --fracture-modulus '20 MPa'";

const SCALE_HELP: &str = "Examples:
  fissura new flood
  fissura scale flood.toml --ranks 1,2,4 --out study
  fissura scale flood.toml --weak --ranks 1,16,256 --out study --slurm --sbatch=--exclusive
  fissura scale --collect --out study";
