//! What MsFEM beside a conduit costs: its basis on one rank and on two, its steps as the grid under the same
//! coarse cells is refined, and the fine model's steps. An argument divides the grids' counts.

mod support;

use support::{Outcome, bundled, figure, record, run, scratch};

const STEPS: f64 = 20.0;

/// The seconds for the basis, for the coarse steps and for the fine ones.
fn seconds(ranks: usize, side: usize, is_compared: bool) -> Outcome<[f64; 3]> {
    let out = scratch("conduit_multiscale");
    let case = bundled("hong-msfem/example-1");
    let (cells, steps) = (format!("grid.cells=[{side},{}]", 2 * side), format!("time.steps={STEPS}"));
    let compare = format!("reduction.compare={is_compared}");
    run(&case, &out, ranks, &["output.fields=false", "checkpoint.at_end=false", &cells, &steps, &compare])?;
    let record = record(&out)?;
    Ok(["offline", "online", "fine"].map(|name| figure(&record, &format!("/reduction/{name}_seconds"))))
}

fn main() -> Outcome<()> {
    let divisor = support::divisor();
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
