//! The iterations of the block preconditioner.

use super::solved;
use crate::support::{Job, fails};

/// For each solve of the footing: the undrained state, and one step.
fn iterations(cells: usize, ranks: usize, changes: &[&str]) -> f64 {
    let grid = format!("grid.cells=[{cells}, {cells}, {cells}]");
    let quick = [
        &grid,
        "time={ end = 1, steps = 1 }",
        "solver.linear=iterative",
        "output.fields=false",
        "checkpoint.at_end=false",
    ];
    let job = solved(Job::new("footing").set(&quick).set(changes).on(ranks));
    job.number("linear_iterations") / job.number("linear_solves")
}

#[test]
fn the_iterations_hardly_grow_with_the_mesh_or_near_the_undrained_limit() {
    let (coarse, fine) = (iterations(6, 1, &[]), iterations(12, 2, &[]));
    assert!(fine < 1.3 * coarse && fine < 20.0, "{coarse} {fine}");
    let stiff = iterations(8, 1, &["fluid.compressibility=0", "time.end=1e-9"]);
    assert!(stiff < 30.0, "{stiff}");
    let job = Job::new("footing").set(&["grid.cells=[4, 4, 4]", "solver.max_iterations=2"]);
    fails(&mut job.command("run", &[]), 3, &["gave up on the undrained state", "solver.max_iterations"]);
}

#[test]
#[ignore = "a million unknowns, and eight ranks"]
fn the_iterations_stay_within_one_and_a_half_times_up_to_a_million_unknowns_and_eight_ranks() {
    let counts = [(12, 1), (28, 1), (28, 8), (58, 1)].map(|(cells, ranks)| iterations(cells, ranks, &[]));
    assert!(counts.iter().all(|&count| count < 1.5 * counts[0]), "{counts:?}");
}
