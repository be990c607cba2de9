//! Runs and times the command.
#![allow(dead_code, reason = "each benchmark is a program that uses a part")]

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

pub(crate) type Outcome<T> = Result<T, Box<dyn Error>>;

/// A case by its path under `cases/`, without the extension.
pub(crate) fn bundled(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("cases/{name}.toml"))
}

/// A folder for results, under `target/tmp`.
pub(crate) fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The benchmark's first argument, by which it divides its grids' counts.
pub(crate) fn divisor() -> usize {
    std::env::args().nth(1).and_then(|word| word.parse().ok()).unwrap_or(1)
}

/// Returns the seconds of the whole process, launcher included.
pub(crate) fn run(case: &Path, out: &Path, ranks: usize, overrides: &[&str]) -> Outcome<f64> {
    let program = env!("CARGO_BIN_EXE_fissura");
    let mut command = Command::new(if ranks > 1 { "mpirun" } else { program });
    if ranks > 1 {
        command.args(["-n", &ranks.to_string(), program]);
    }
    command.arg("run").arg(case).arg("--out").arg(out).args(["--quiet", "--overwrite"]);
    let started = Instant::now();
    let output = command.args(overrides.iter().map(|entry| format!("--set={entry}"))).output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(started.elapsed().as_secs_f64())
}

/// The faster of two runs.
pub(crate) fn time(case: &Path, out: &Path, ranks: usize, overrides: &[&str]) -> Outcome<f64> {
    Ok(run(case, out, ranks, overrides)?.min(run(case, out, ranks, overrides)?))
}

pub(crate) fn record(out: &Path) -> Outcome<Value> {
    Ok(serde_json::from_slice(&std::fs::read(out.join("run.json"))?)?)
}

/// That of a record at a JSON pointer; not a number if it has none.
pub(crate) fn figure(record: &Value, pointer: &str) -> f64 {
    record.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
}

/// A column of a run's summary, without the start.
pub(crate) fn column(out: &Path, name: &str) -> Outcome<Vec<f64>> {
    let mut summary = csv::Reader::from_path(out.join("summary.csv"))?;
    let column = summary.headers()?.iter().position(|heading| heading == name).ok_or("no such column")?;
    summary.records().skip(1).map(|row| Ok(row?[column].parse()?)).collect()
}
