//! Runs the command in a scratch folder, and reads what it wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const FISSURA: &str = env!("CARGO_BIN_EXE_fissura");
pub(crate) const DAY: f64 = 86400.0;

pub(crate) fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The case files in `cases/` and its folders.
pub(crate) fn bundled_cases() -> Vec<PathBuf> {
    let entries =
        |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> =
        entries(in_project("cases")).flat_map(|path| entries(path.clone()).chain([path])).collect();
    paths.retain(|path| path.extension().is_some_and(|kind| kind == "toml"));
    paths.sort();
    paths
}

/// A case with its overrides, and a folder for its results.
pub(crate) struct Job {
    pub scratch: TempDir,
    pub case: PathBuf,
    pub overrides: Vec<String>,
    pub ranks: usize,
}

impl Job {
    /// A bundled case, by its path under `cases/` without the extension.
    pub(crate) fn new(name: &str) -> Self {
        let case = in_project(&format!("cases/{name}.toml"));
        Self { scratch: tempfile::tempdir().unwrap(), case, overrides: Vec::new(), ranks: 1 }
    }

    pub(crate) fn set(mut self, overrides: &[&str]) -> Self {
        self.overrides.extend(overrides.iter().map(|entry| format!("--set={entry}")));
        self
    }

    pub(crate) fn on(self, ranks: usize) -> Self {
        Self { ranks, ..self }
    }

    pub(crate) fn out(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    /// Any program, in an environment where Open MPI stays on this machine.
    pub(crate) fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        for name in [
            "OMPI_ALLOW_RUN_AS_ROOT",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
            "OMPI_MCA_rmaps_base_oversubscribe",
            "OMPI_MCA_mpi_yield_when_idle",
            "OMP_NUM_THREADS",
        ] {
            command.env(name, "1");
        }
        command
            .env("OMPI_MCA_btl", "self,vader")
            .env("OMPI_MCA_oob_tcp_if_include", "lo")
            .env("OMPI_MCA_hwloc_base_binding_policy", "none");
        command.env("OMPI_MCA_odls_base_sigkill_timeout", "0").env("TMPDIR", self.scratch.path());
        command
    }

    /// The whole command line of a subcommand.
    pub(crate) fn words(&self, subcommand: &str, flags: &[&str]) -> Vec<String> {
        let launcher = ["mpirun", "--timeout", "600", "-n", &self.ranks.to_string()].map(String::from);
        let mut words: Vec<String> = if self.ranks > 1 { launcher.into() } else { Vec::new() };
        words.extend([FISSURA, subcommand, self.case.to_str().unwrap()].map(String::from));
        if subcommand != "check" {
            words.push(format!("--out={}", self.out().display()));
        }
        words.into_iter().chain(self.overrides.clone()).chain(flags.iter().map(|&flag| flag.into())).collect()
    }

    pub(crate) fn command(&self, subcommand: &str, flags: &[&str]) -> Command {
        let words = self.words(subcommand, flags);
        let mut command = self.program(&words[0]);
        command.args(&words[1..]);
        command
    }

    /// Runs to the end, which must go well.
    pub(crate) fn run(self, flags: &[&str]) -> Self {
        succeeds(&mut self.command("run", flags));
        let lost = self.number("mass_balance_error");
        assert!(lost < 1e-7, "the mass balance error is {lost:e}");
        self
    }

    /// The same, for a scheme that is not conservative.
    pub(crate) fn run_leaky(self, flags: &[&str]) -> Self {
        succeeds(&mut self.command("run", flags));
        self
    }

    /// A case with the given text.
    pub(crate) fn written(text: &str) -> Self {
        let job = Self::new("none");
        let case = job.scratch.path().join("case.toml");
        fs::write(&case, text).unwrap();
        Self { case, ..job }
    }

    /// One norm of the error of each named field.
    pub(crate) fn errors<const N: usize>(&self, norm: &str, fields: [&str; N]) -> [f64; N] {
        fields.map(|field| self.record()["errors"][field][norm].as_f64().unwrap())
    }

    pub(crate) fn last_field(&self, name: &str) -> Vec<f64> {
        self.field(name).1.pop().unwrap()
    }

    pub(crate) fn record(&self) -> Value {
        serde_json::from_slice(&fs::read(self.out().join("run.json")).unwrap()).unwrap()
    }

    pub(crate) fn number(&self, name: &str) -> f64 {
        self.record()[name].as_f64().unwrap()
    }

    pub(crate) fn column(&self, name: &str) -> Vec<f64> {
        column(&self.out().join("summary.csv"), name)
    }

    pub(crate) fn last(&self, name: &str) -> f64 {
        self.column(name).pop().unwrap()
    }

    pub(crate) fn oil(&self) -> Vec<f64> {
        self.column("oil_produced_m3")
    }

    /// The times of the field series, and a field at each of them.
    pub(crate) fn field(&self, name: &str) -> (Vec<f64>, Vec<Vec<f64>>) {
        let mut options = hdf5::File::with_options();
        let root = options
            .with_fapl(|access| access.file_locking(false))
            .open(self.out().join("fields.vtkhdf"))
            .unwrap()
            .group("VTKHDF")
            .unwrap();
        let read = |name: &str| root.dataset(name).unwrap().read_raw::<f64>().unwrap();
        let steps: usize = root.group("Steps").unwrap().attr("NSteps").unwrap().read_scalar().unwrap();
        let (cells, values) = (read("NumberOfCells")[0] as usize, read(&format!("CellData/{name}")));
        let starts = read(&format!("Steps/CellDataOffsets/{name}"));
        let width = (values.len() / (cells * starts.len())).max(1);
        (
            read("Steps/Values")[..steps].into(),
            starts[..steps]
                .iter()
                .map(|&start| values[width * start as usize..][..width * cells].into())
                .collect(),
        )
    }
}

pub(crate) fn column(path: &Path, name: &str) -> Vec<f64> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let index = reader
        .headers()
        .unwrap()
        .iter()
        .position(|heading| heading == name)
        .unwrap_or_else(|| panic!("no column {name}"));
    reader.records().map(|row| row.unwrap()[index].parse().unwrap_or(f64::NAN)).collect()
}

/// Returns what the command printed.
pub(crate) fn succeeds(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?} ended with {status}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8_lossy(&stdout).into_owned()
}

/// The command must end with the status, and one error that holds all the words.
pub(crate) fn fails(command: &mut Command, status: i32, words: &[&str]) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (output.status.code(), said.matches("error: ").count()),
        (Some(status), 1),
        "{command:?}: {said}"
    );
    assert!(words.iter().all(|word| said.contains(word)), "{words:?} in: {said}");
}

/// The largest difference between two series of the same length.
pub(crate) fn gap(one: &[f64], other: &[f64]) -> f64 {
    assert_eq!(one.len(), other.len());
    assert!(one.iter().chain(other).all(|value| value.is_finite()));
    one.iter().zip(other).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
}

/// [`gap`] over the largest value of the second series.
pub(crate) fn relative_gap(one: &[f64], other: &[f64]) -> f64 {
    gap(one, other) / other.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

pub(crate) fn start(job: &Job, flags: &[&str]) -> Child {
    job.command("run", flags).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

pub(crate) fn wait_for(child: &mut Child, condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(
            child.try_wait().unwrap().is_none() && started.elapsed().as_secs() < 120,
            "the run ended or hangs"
        );
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub(crate) fn rows(job: &Job) -> usize {
    fs::read_to_string(job.out().join("summary.csv")).map_or(0, |text| text.lines().count().saturating_sub(1))
}

/// Each value must be within `share` of the one wanted.
#[track_caller]
pub(crate) fn near(found: &[f64], wanted: &[f64], share: f64) {
    let is_near = found.len() == wanted.len()
        && found.iter().zip(wanted).all(|(found, wanted)| (found / wanted - 1.0).abs() <= share);
    assert!(is_near, "{found:?} is not within {share} of {wanted:?}");
}

/// The orders of convergence between errors on one mesh or step and on half of it.
pub(crate) fn orders<const N: usize>(coarse: [f64; N], fine: [f64; N]) -> [f64; N] {
    std::array::from_fn(|field| (coarse[field] / fine[field]).log2())
}
