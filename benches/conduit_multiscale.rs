//! What MsFEM beside a conduit costs: its basis on one rank and on two, its steps as the grid under the same
//! coarse cells is refined, and the fine model's steps. An argument divides the grids' counts.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

const STEPS: f64 = 20.0;

/// The seconds for the basis, for the coarse steps and for the fine ones.
fn seconds(ranks: usize, side: usize, is_compared: bool) -> Result<[f64; 3], Box<dyn Error>> {
    let out = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("conduit_multiscale");
    let case = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases/hong-msfem/example-1.toml");
    let mut command = Command::new("mpirun");
    command
        .args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_fissura"), "run"])
        .arg(case)
        .arg("--out")
        .arg(&out);
    command.args(["--quiet", "--overwrite", "--set=output.fields=false", "--set=checkpoint.at_end=false"]);
    command.args([format!("--set=grid.cells=[{side},{}]", 2 * side), format!("--set=time.steps={STEPS}")]);
    let output = command.arg(format!("--set=reduction.compare={is_compared}")).output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let record: serde_json::Value = serde_json::from_slice(&std::fs::read(out.join("run.json"))?)?;
    let figure = |name: &str| record["reduction"][format!("{name}_seconds")].as_f64().unwrap_or(f64::NAN);
    Ok(["offline", "online", "fine"].map(figure))
}

fn main() -> Result<(), Box<dyn Error>> {
    let divisor: usize = std::env::args().nth(1).and_then(|word| word.parse().ok()).unwrap_or(1);
    println!("{:>8}{:>12}{:>24}{:>12}", "cells", "basis, s", "efficiency on 2 ranks", "ms a step");
    for side in [256 / divisor, 512 / divisor] {
        let ([alone, online, _], [shared, ..]) = (seconds(1, side, false)?, seconds(2, side, false)?);
        println!(
            "{:>8}{alone:>12.2}{:>23.0}%{:>12.2}",
            4 * side * side,
            50.0 * alone / shared,
            1e3 * online / STEPS
        );
    }
    let [offline, online, fine] = seconds(1, 256 / divisor, true)?;
    let pays = (STEPS * offline / (fine - online)).ceil();
    println!(
        "The steps are {:.0} times as fast as the fine model's, which pays after {pays}.",
        fine / online
    );
    Ok(())
}
