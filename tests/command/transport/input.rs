//! Mistakes in a miscible case.

use crate::support::{Job, fails};

#[test]
fn mistakes_are_named_before_a_result_is_written() {
    let (column, wells, pulse) = ("tracer-column", "two-well-tracer", "arbogast-1989/drifting-pulse");
    let mistakes: [(&str, &[&str], &[&str]); 20] = [
        (column, &["solute.dispersivity=1"], &["unknown key", "longitudinal_dispersivity"]),
        (column, &["solute.diffusion='1 m/s'"], &["solute.diffusion", "diffusivity"]),
        (
            column,
            &["solute.longitudinal_dispersivity=-1"],
            &["solute.longitudinal_dispersivity", "between 0"],
        ),
        (column, &["blocks.0={ shape = 'slab', size = 1, porosity = 0.1 }"], &["`diffusion` is missing"]),
        (column, &["blocks.0.depths=[0.01]"], &["blocks.0.depths", "slabs"]),
        (column, &["boundaries.0.concentration={ value = 1, from = 5, until = 2 }"], &["must ascend"]),
        (column, &["boundaries.0.concentration={ file = 'none.csv' }"], &["none.csv"]),
        (column, &["boundaries.0.concentration={ formula = '1 / t' }"], &["must be finite"]),
        (
            column,
            &["solute.viscosity=2e-3", "boundaries.0.concentration={ value = 50, from = 9 }"],
            &["from 0 to 1"],
        ),
        (column, &["boundaries.1={ at = 'x+', flux = -2e-7 }"], &["incompressible"]),
        (column, &["time.scheme='bdf2'"], &["time.scheme", "second order"]),
        (column, &["solver.coupling='first-order'"], &["solver.coupling", "characteristics"]),
        (column, &["solver.scheme='galerkin'", "grid.active=1"], &["solver.scheme", "inactive"]),
        (wells, &["blocks.0.diffusion=[1e-10, 1e-10]"], &["blocks.0.diffusion", "3 entries"]),
        (wells, &["solute.1.name='bromide'"], &["used twice"]),
        (wells, &["solute.1.name='a/b'"], &["letters"]),
        (wells, &["wells.1.concentration=1"], &["injector"]),
        (wells, &["blocks.0.retardation=2"], &["two-well-tracer.toml:", "beside `retardation`"]),
        (pulse, &["blocks.0.shape='sphere'"], &["slabs or boxes"]),
        (pulse, &["grid.cells=[8, 8]"], &["bounded along each axis"]),
    ];
    for (place, (case, overrides, words)) in mistakes.into_iter().enumerate() {
        let job = Job::new(case).set(overrides).on(if (7..10).contains(&place) { 2 } else { 1 });
        fails(&mut job.command("run", &[]), 2, words);
        assert!(!job.out().exists(), "{overrides:?}");
    }
}
