//! The error, the offline cost and the online gain of the multiscale methods, against the fine model in the
//! same steps.

mod support;

use support::{Outcome, bundled, record, run, scratch};

/// Each with its case, its fine cells and its keys.
const METHODS: [[&str; 4]; 4] = [
    ["GMsFEM", "multiscale", "[1000,1000,1]", "method='gmsfem',coarse=[50,50]"],
    ["NLMC", "multiscale", "[1000,1000,1]", "method='nlmc',layers=3,coarse=[40,40]"],
    ["MsFEM", "multiscale", "[1000,1000,1]", "method='msfem',coarse=[50,50]"],
    ["MsFEM", "oscillating", "[256,256]", "method='msfem',coarse=[16,16]"],
];

fn main() -> Outcome<()> {
    let out = scratch("multiscale");
    println!(
        "{:<8}{:>10}{:>10}{:>11}{:>11}{:>9}{:>12}",
        "", "fine", "coarse", "error", "offline s", "gain", "pays after"
    );
    for [name, case, cells, keys] in METHODS {
        let (cells, reduction) =
            (format!("grid.cells={cells}"), format!("reduction={{{keys},compare=true}}"));
        run(&bundled(case), &out, 1, &[&cells, "checkpoint.at_end=false", &reduction])?;
        let record = record(&out)?;
        let figure = |key: &str| support::figure(&record, key);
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
