//! What two time groups of one rank gain over a plain run on one rank, beside the bound, and beside what the
//! same two ranks gain in space.

mod support;

use support::{Outcome, bundled, column, record, scratch, time};

/// A name, a bundled case with its overrides, the parareal table, and the column that is compared.
const RUNS: [(&str, &str, &[&str], &str, &str); 4] = [
    (
        "Para-SDC, h = 1/64",
        "xue-para-sdc/corrected",
        &["grid.cells=[64, 128]", "time.steps=300", "solver.coupling=monolithic"],
        "method = \"para-sdc\"",
        "error.velocity",
    ),
    (
        "well, one iteration",
        "hou-2016/example-3",
        &["time.report_every=1"],
        "iterations = 1, coarse_steps = 20",
        "outlet.inflow_m3",
    ),
    (
        "well, 8 slices",
        "hou-2016/example-3",
        &["time.report_every=1"],
        "slices = 8, coarse_steps = 5",
        "outlet.inflow_m3",
    ),
    ("waterflood, 6 slices", "waterflood-section", &[], "slices = 6", "oil_produced_m3"),
];

fn main() -> Outcome<()> {
    let out = scratch("time-groups");
    println!(
        "{:<22}{:>9}{:>12}{:>10}{:>8}{:>12}{:>10}",
        "", "plain, s", "iterations", "speed-up", "bound", "difference", "in space"
    );
    for (name, case, overrides, parareal, compared) in RUNS {
        let case = bundled(case);
        let (in_space, plain) = (time(&case, &out, 2, overrides)?, time(&case, &out, 1, overrides)?);
        let (wanted, table) =
            (column(&out, compared)?, format!("time.parareal={{ groups = 2, {parareal} }}"));
        let sliced = time(&case, &out, 2, &[overrides, &[&table]].concat())?;
        let record = record(&out)?;
        let gap = column(&out, compared)?
            .iter()
            .zip(&wanted)
            .map(|(one, other)| (one - other).abs())
            .fold(0.0, f64::max);
        println!(
            "{name:<22}{plain:>9.1}{:>12}{:>10.2}{:>8.2}{:>12.0e}{:>10.2}",
            record["parareal_iterations"].to_string(),
            plain / sliced,
            record["parareal"]["speed_up_bound"].as_f64().unwrap_or(f64::NAN),
            gap / wanted[wanted.len() - 1].abs(),
            plain / in_space
        );
    }
    Ok(())
}
