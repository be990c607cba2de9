//! The command line.

use std::path::PathBuf;
use std::sync::LazyLock;

use clap::{Args, Parser, Subcommand, ValueEnum};
use fissura_case::AnyCase;
use fissura_case::units::{self, Area, Diffusivity, Dimension, Length, Pressure, Time};
use fissura_output::{Folder, Occupied};
use fissura_parallel::{Communicator, Failure};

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
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a commented case to start from, or a copy of a bundled example
    #[command(
        after_help = "Examples:\n  fissura new flood\n  fissura new --list\n  fissura new test --from well-test"
    )]
    New(crate::new::Arguments),
    /// Solve a case, alone or under mpirun or srun
    #[command(after_help = RUN_HELP)]
    Run(Run),
    /// Read, validate and describe a case, and estimate its memory; solve nothing
    #[command(
        after_help = "Example:\n  fissura check cases/five-spot.toml --set 'grid.repeat=[40, 40]' --nodes 4 --node-memory 256G"
    )]
    Check(Check),
    /// Draw the results of one run or several on one self-contained web page
    #[command(after_help = "Example:\n  fissura report lumped resolved --out comparison.html --units field")]
    Report(crate::report::Arguments),
    /// Write an ECLIPSE deck as a case file and its arrays
    #[command(after_help = "Example:\n  fissura convert cases/decks/FRACTURED.DATA --out converted")]
    Convert(Convert),
    /// Run a case on several rank counts, and tabulate and plot how it scales
    #[command(after_help = SCALE_HELP)]
    Scale(Scale),
    /// Estimate keys of a case from measured series, by least squares
    #[command(after_help = FIT_HELP)]
    Fit(Fit),
    /// Compare block methods on one block, under a given history of the fractures' pressure
    #[command(
        after_help = "Example:\n  fissura block cases/well-test.toml --history linear --methods resolved:8,spectral:4,kazemi --out block"
    )]
    Block(Block),
    /// Find the effective permeability, diffusion and stiffness of periodic fractures
    #[command(after_help = UPSCALE_HELP)]
    Upscale(Upscale),
    /// Rerun exact solutions and the papers' experiments here; exit with 1 if a figure is off
    #[command(after_help = "Examples:\n  mpirun -n 2 fissura verify\n  fissura verify --full multiscale")]
    Verify(crate::verify::Arguments),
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
  mpirun -n 2 fissura run cases/five-spot.toml --out results --set blocks.0.cells=24

Exit status:
   0  finished, or stopped as --stop-at asked
   2  bad input
   3  the solver gave up
  74  a result could not be written
  75  stopped by a signal or --wall-limit, with a checkpoint to resume from";

const FIT_HELP: &str = "Example:
  fissura fit cases/pumping-test.toml --data pumped.head_m=heads.csv \\
    --vary fractures.conductivity --vary blocks.0.specific_storage --out fit";

const UPSCALE_HELP: &str = "Examples:
  fissura upscale --size 2,2,5 --aperture '0.2 mm' --diffusivity 1e-9
  fissura upscale --size 1,1 --block '0.16 - x^2 - y^2' --permeability '100 D'
  fissura upscale --size 1,1,1 --aperture '1 mm' --young-modulus '30 GPa' --poisson-ratio 0.2 --fracture-modulus '20 MPa'";

const SCALE_HELP: &str = "Examples:
  fissura scale cases/five-spot.toml --ranks 1,2,4 --out study
  fissura scale cases/five-spot.toml --weak --ranks 1,16,256 --out study --slurm --sbatch=--exclusive
  fissura scale --collect --out study";

#[derive(Args, Clone)]
pub struct CaseArguments {
    /// The TOML case file, or an ECLIPSE deck
    pub case: PathBuf,
    /// Override one key with a TOML value; list entries count from 0
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl CaseArguments {
    /// Says so on the root if the file's code page has to be guessed.
    pub fn say_guess(&self, world: &Communicator) {
        let note = world.is_root().then(|| fissura_case::text::guess(&self.case)).flatten();
        note.iter().for_each(|note| crate::console::complain(format_args!("note: {note}")));
    }

    pub fn read(&self) -> Result<AnyCase, Failure> {
        AnyCase::read(&self.case, &self.set).map_err(Failure::input)
    }
}

#[derive(Args)]
pub struct Convert {
    /// The ECLIPSE deck
    pub deck: PathBuf,
    /// Override one key of the case with a TOML value
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// A folder for the case file, or its name if that ends in .toml
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,
    /// Replace the files that are there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args, Clone)]
pub struct Run {
    #[command(flatten)]
    pub case: CaseArguments,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Go on from the checkpoint in DIR, or start if there is none
    #[arg(long)]
    pub resume: bool,
    /// Replace the results that DIR holds
    #[arg(long, conflicts_with = "resume")]
    pub overwrite: bool,
    /// Write a checkpoint at this report time and stop, such as "900 d"
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub stop_at: Option<f64>,
    /// Write a checkpoint and exit with 75 after this much wall time, such as "11.5 h"
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub wall_limit: Option<f64>,
    /// Of an ensemble's samples, run only those of one task of several, such as 3/20, and write no statistics
    #[arg(long, value_name = "TASK/TASKS", value_parser = share, conflicts_with = "overwrite")]
    pub share: Option<[usize; 2]>,
    /// Print only warnings and errors
    #[arg(long)]
    pub quiet: bool,
    /// Options for PETSc, which override fissura's choice of linear solver
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub petsc: Vec<String>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub case: CaseArguments,
    /// Judge the memory for this many nodes instead of this machine
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    pub nodes: Option<u32>,
    /// The memory of each node, such as 256G [default: this machine's]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub node_memory: Option<f64>,
    /// List the pore volumes and transmissibilities in this folder, as cells.csv and connections.csv
    #[arg(long, value_name = "DIR", conflicts_with_all = ["nodes", "node_memory"])]
    pub tables: Option<PathBuf>,
}

#[derive(Args)]
pub struct Scale {
    /// The TOML case file, or an ECLIPSE deck
    #[arg(required_unless_present = "collect", requires = "ranks")]
    pub case: Option<PathBuf>,
    /// Override one key with a TOML value, in every run
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// A new folder for the runs, the tables and the plot
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The rank counts, such as 1,2,4,8
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    pub ranks: Vec<u32>,
    /// Repeat the model side by side in step with the ranks, instead of dividing it among them
    #[arg(long)]
    pub weak: bool,
    /// Write a SLURM job for each run and submit it, instead of running here
    #[arg(long)]
    pub slurm: bool,
    /// An option for sbatch, as in --sbatch=--partition=short
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
    /// Write the jobs without submitting them
    #[arg(long, requires = "slurm")]
    pub no_submit: bool,
    /// What starts the ranks; "-n COUNT" is added [default: mpirun, or "srun --mpi=pmix" in a job]
    #[arg(long, value_name = "COMMAND")]
    pub launcher: Option<String>,
    /// Only sum up the runs that DIR holds
    #[arg(long, conflicts_with_all = ["case", "ranks", "weak", "slurm", "set"])]
    pub collect: bool,
    /// For the projection: the seconds that one message takes
    #[arg(long, value_name = "SECONDS", default_value = "2e-6", value_parser = positive)]
    pub latency: f64,
    /// For the projection: the bytes a second that one rank can send
    #[arg(long, value_name = "RATE", default_value = "1e9", value_parser = positive)]
    pub bandwidth: f64,
    /// Options for PETSc, in every run
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub petsc: Vec<String>,
}

#[derive(Args)]
pub struct Output {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Replace this command's results in DIR
    #[arg(long)]
    pub overwrite: bool,
}

impl Output {
    /// Collective.
    pub fn claim(&self, communicator: &Communicator, files: &[&str]) -> Result<Folder, Failure> {
        let files: Vec<String> = files.iter().map(|&file| file.into()).collect();
        Folder::claim(
            communicator,
            &self.out,
            &files,
            if self.overwrite { Occupied::Overwrite } else { Occupied::Refuse },
        )
    }
}

#[derive(Args)]
pub struct Fit {
    #[command(flatten)]
    pub case: CaseArguments,
    /// A column of summary.csv, and the table of its measurements against time
    #[arg(long, required = true, value_name = "COLUMN=FILE", value_parser = measurement)]
    pub data: Vec<(String, PathBuf)>,
    /// A key to estimate; its value in the case is the first guess
    #[arg(long, required = true, value_name = "KEY", value_delimiter = ',')]
    pub vary: Vec<String>,
    /// Give up after this many iterations
    #[arg(long, value_name = "COUNT", default_value = "100")]
    pub iterations: usize,
    #[command(flatten)]
    pub output: Output,
    /// Options for PETSc, in every run
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub petsc: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum BlockHistory {
    /// A step at the start
    Constant,
    /// An even change until --end
    Linear,
    /// A change that fades with the time of --decline
    Exponential,
}

#[derive(Args)]
pub struct Block {
    #[command(flatten)]
    pub case: CaseArguments,
    /// Which of the case's [[blocks]], from 0
    #[arg(long, value_name = "NUMBER", default_value = "0")]
    pub family: usize,
    /// Any of resolved, spectral, mixed, convolution, truncated-convolution, warren-root, kazemi, coats, lim-aziz
    /// and transient-shape-factor; ":COUNT" sets the cells or the memory [default: the usual ones that apply]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub methods: Vec<String>,
    /// How the fractures' pressure changes
    #[arg(long, value_enum, default_value = "constant")]
    pub history: BlockHistory,
    /// The pressure that they go to [default: half of the initial one]
    #[arg(long, value_name = "PRESSURE", value_parser = quantity::<Pressure>, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// The time in which an exponential change fades by a factor of e
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub decline: Option<f64>,
    /// A table of time and pressure, in place of --history
    #[arg(long, value_name = "FILE", conflicts_with_all = ["history", "to", "decline"])]
    pub table: Option<PathBuf>,
    /// For a gas's closed form: the factor beta on the diffusivity at the last pressure [default: take the mean one]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    pub correction: Option<f64>,
    /// The last time, and that of the profile [default: when the block has nearly settled]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub end: Option<f64>,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Upscale {
    /// The period of the fractures along two axes or three
    #[arg(long, required = true, value_name = "LENGTHS", value_delimiter = ',', value_parser = amount::<Length>)]
    pub size: Vec<f64>,
    /// Of the fractures across each axis, or of all; 0 where there are none
    #[arg(long, required_unless_present = "block", value_name = "LENGTHS", value_delimiter = ',', value_parser = quantity::<Length>)]
    pub aperture: Vec<f64>,
    /// A block of any shape: a formula in x, y and z, in metres from the cell's centre, that is positive inside
    #[arg(long, value_name = "FORMULA", conflicts_with = "aperture", allow_hyphen_values = true)]
    pub block: Option<String>,
    /// Within the fractures [default: the aperture squared over 12, if there is one]
    #[arg(long, value_name = "AREA", value_parser = amount::<Area>)]
    pub permeability: Option<f64>,
    /// Within the fractures, in m2/s
    #[arg(long, value_name = "VALUE", value_parser = amount::<Diffusivity>)]
    pub diffusivity: Option<f64>,
    /// Finite volumes along each axis [default: 192 in 2-D, 48 in 3-D]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(4..))]
    pub cells: Option<u16>,
    /// Print JSON, with all digits
    #[arg(long)]
    pub json: bool,
    #[command(flatten, next_help_heading = "Stiffness")]
    pub elastic: Elastic,
}

#[derive(Args)]
pub struct Elastic {
    /// Of the blocks; it asks for the drained stiffness too
    #[arg(long, value_name = "PRESSURE", requires_all = ["poisson_ratio", "fracture_modulus"], value_parser = amount::<Pressure>)]
    pub young_modulus: Option<f64>,
    /// Of the blocks
    #[arg(long, value_name = "RATIO", requires = "young_modulus", allow_negative_numbers = true)]
    pub poisson_ratio: Option<f64>,
    /// Young's modulus of what fills the fractures across each axis, or all
    #[arg(long, value_name = "PRESSURES", requires = "young_modulus", value_delimiter = ',', value_parser = amount::<Pressure>)]
    pub fracture_modulus: Vec<f64>,
    /// Of that filling [default: the blocks']
    #[arg(long, value_name = "RATIO", requires = "young_modulus", allow_negative_numbers = true)]
    pub fracture_poisson_ratio: Option<f64>,
    /// A plane cell is a thin plate, and not a prism without end
    #[arg(long, requires = "young_modulus")]
    pub plane_stress: bool,
    /// Elements along each axis [default: 22 in 2-D and 10 in 3-D; with --block, 64 and 12]
    #[arg(long, value_name = "COUNT", requires = "young_modulus", value_parser = clap::value_parser!(u16).range(4..))]
    pub stiffness_cells: Option<u16>,
}

fn measurement(text: &str) -> Result<(String, PathBuf), String> {
    text.split_once('=')
        .map(|(column, path)| (column.into(), path.into()))
        .ok_or("write it as in W.bhp_Pa=gauge.csv".into())
}

/// A number in SI, or with a unit.
fn quantity<D: Dimension>(text: &str) -> Result<f64, String> {
    Some(text.parse().or_else(|_| units::quantity::<D>(text))?)
        .filter(|value| value.is_finite())
        .ok_or("it must be finite".into())
}

fn amount<D: Dimension>(text: &str) -> Result<f64, String> {
    Some(quantity::<D>(text)?)
        .filter(|value| (1e-30..1e30).contains(value))
        .ok_or("it must be above zero, and between 1e-30 and 1e30 in SI".into())
}

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("write a number above zero".into())
}

/// Seconds, or a number with a unit of time.
fn share(text: &str) -> Result<[usize; 2], String> {
    let numbers =
        text.split_once('/').and_then(|(task, tasks)| Some([task.parse().ok()?, tasks.parse().ok()?]));
    numbers
        .filter(|&[task, tasks]| (1..=tasks).contains(&task))
        .ok_or("write it like 3/20, with the task from 1 to their count".into())
}

fn duration(text: &str) -> Result<f64, String> {
    let seconds = text.parse().or_else(|_| units::quantity::<Time>(text))?;
    if seconds > 0.0 && f64::is_finite(seconds) {
        Ok(seconds)
    } else {
        Err("the time must be above zero".into())
    }
}

/// A number with M, G or T, in powers of 1024 as SLURM reads them.
fn bytes(text: &str) -> Result<f64, String> {
    let upper = text.to_uppercase();
    let plain = upper.trim_end_matches('B').trim_end_matches('I');
    let size = [('M', 2), ('G', 3), ('T', 4)].into_iter().find_map(|(suffix, power)| {
        Some(plain.strip_suffix(suffix)?.trim().parse::<f64>().ok()? * 1024_f64.powi(power))
    });
    size.filter(|size| *size > 0.0 && size.is_finite()).ok_or("write a size such as 512M, 256G or 2T".into())
}
