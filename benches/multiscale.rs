//! The error, the offline cost and the online gain of the multiscale methods, against the fine model in the
//! same steps. The fine grid has a million cells, or as many along a side as the first argument says.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Each with the fine cells along a side of a coarse one.
const METHODS: [(&str, &str, usize); 3] = [
    ("GMsFEM", "method='gmsfem'", 20),
    ("NLMC", "method='nlmc',layers=3", 25),
    ("MsFEM", "method='msfem'", 20),
];

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("multiscale");
    let case = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases/multiscale.toml");
    let side: usize = std::env::args().nth(1).and_then(|word| word.parse().ok()).unwrap_or(1000);
    println!(
        "{:<8}{:>10}{:>10}{:>11}{:>11}{:>9}{:>12}",
        "", "fine", "coarse", "error", "offline s", "gain", "pays after"
    );
    for (name, keys, ratio) in METHODS {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fissura"));
        command.arg("run").arg(&case).arg("--out").arg(&out).args(["--quiet", "--overwrite"]);
        command.arg(format!("--set=grid.cells=[{side},{side},1]")).arg("--set=checkpoint.at_end=false");
        command.arg(format!("--set=reduction={{{keys},coarse=[{0},{0}],compare=true}}", side / ratio));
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
