//! What a step of deforming rock costs as the mesh grows, and on two ranks. Arguments replace the counts of cells.

mod support;

use support::{Outcome, bundled, column, record, scratch, time};

fn main() -> Outcome<()> {
    let out = scratch("deformation");
    let case = bundled("footing");
    let given: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    println!(
        "{:>10}{:>7}{:>12}{:>10}{:>22}{:>17}",
        "unknowns", "ranks", "iterations", "seconds", "us/unknown and solve", "subsidence (mm)"
    );
    for cells in if given.is_empty() { vec![12, 20, 32] } else { given } {
        for ranks in [1, 2] {
            let grid = format!("grid.cells=[{cells}, {cells}, {cells}]");
            let seconds = time(
                &case,
                &out,
                ranks,
                &[&grid, "time={ end = 3, steps = 3 }", "solver.linear='iterative'"],
            )?;
            let record = record(&out)?;
            let [unknowns, solves, iterations] = ["unknowns", "linear_solves", "linear_iterations"]
                .map(|key| record[key].as_f64().unwrap_or(f64::NAN));
            let (each, cost) = (iterations / solves, 1e6 * seconds / (unknowns * solves));
            let sunk = 1e3 * column(&out, "subsidence_m")?[0];
            println!("{unknowns:>10}{ranks:>7}{each:>12.1}{seconds:>10.2}{cost:>22.1}{sunk:>17.4}");
        }
    }
    Ok(())
}
