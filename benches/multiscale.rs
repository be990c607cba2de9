//! The error, the offline cost and the online gain of the multiscale methods, against the fine model in the
//! same steps.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Each with its case, its fine cells and its keys.
const METHODS: [[&str; 4]; 4] = [
    ["GMsFEM", "multiscale", "[1000,1000,1]", "method='gmsfem',coarse=[50,50]"],
    ["NLMC", "multiscale", "[1000,1000,1]", "method='nlmc',layers=3,coarse=[40,40]"],
    ["MsFEM", "multiscale", "[1000,1000,1]", "method='msfem',coarse=[50,50]"],
    ["MsFEM", "oscillating", "[256,256]", "method='msfem',coarse=[16,16]"],
];

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("multiscale");
    println!(
        "{:<8}{:>10}{:>10}{:>11}{:>11}{:>9}{:>12}",
        "", "fine", "coarse", "error", "offline s", "gain", "pays after"
    );
    for [name, case, cells, keys] in METHODS {
        let case = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("cases/{case}.toml"));
        let mut command = Command::new(env!("CARGO_BIN_EXE_fissura"));
        command.arg("run").arg(&case).arg("--out").arg(&out).args(["--quiet", "--overwrite"]);
        command.arg(format!("--set=grid.cells={cells}")).arg("--set=checkpoint.at_end=false");
        command.arg(format!("--set=reduction={{{keys},compare=true}}"));
        if !command.status()?.success() {
            return Err(format!("{command:?} failed").into());
        }
        let record: serde_json::Value = serde_json::from_slice(&std::fs::read(out.join("run.json"))?)?;
        let figure = |key: &str| record.pointer(key).and_then(serde_json::Value::as_f64).unwrap_or(f64::NAN);
        println!(
            "{name:<8}{:>10}{:>10}{:>10.2}%{:>11.1}{:>9.0}{:>12}",
            figure("/cells"),
            figure("/coarse_unknowns"),
            100.0 * figure("/errors/pressure/l2_of_change"),
            figure("/reduction/offline_seconds"),
            figure("/reduction/gain"),
            figure("/reduction/pays_after_steps")
        );
    }
    Ok(())
}
