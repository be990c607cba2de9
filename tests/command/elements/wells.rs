//! Wells on elements.

use std::f64::consts::PI;

use super::{unit, with_network};
use crate::support::near;

/// The boundary holds Thiem's solution, in the lengths that make the rock isotropic and the cells square.
#[test]
fn a_well_follows_the_radial_solution_on_every_element() {
    let more = r#"boundaries = [{ at = "x-", pressure = P }, { at = "x+", pressure = P }, { at = "y-", pressure = P }, { at = "y+", pressure = P }]
        wells = [{ name = "W", kind = "producer", at = [0.5, 0.5], radius = 1e-3, skin = 1, bhp = 0 }]"#;
    let thiem = r#"{ formula = "1 + log(sqrt(2 * (x - 0.5)^2 + (y - 0.5)^2 / 2) / (0.5e-3 * (sqrt(2) + 1 / sqrt(2))))" }"#;
    for (cells, is_cut) in
        [(&[32, 16][..], false), (&[32, 16], true), (&[16, 8, 3], false), (&[16, 8, 3], true)]
    {
        let keys = [
            "fractures.permeability={ x = 0.5e-12, y = 2e-12, z = 1e-12 }",
            &format!("grid.simplices={is_cut}"),
        ];
        let job = unit(cells, &more.replace("= P", &format!("= {thiem}"))).set(&keys).run(&[]);
        near(&[job.last("W.rate_m3_per_s")], &[2e-9 * PI], 0.01);
    }
}

#[test]
fn a_well_turns_from_its_rate_to_its_limit() {
    let more = r#"initial.pressure = 1e6
        wells = [{ name = "W", kind = "producer", at = [0.5, 0.5], radius = 1e-3, rate = 1e-6, bhp = 5e5, storage = 1e-9 }]
        time = { end = 3000, steps = 30, report_every = 500 }"#;
    let job = unit(&[8, 8], more).on(2).run(&[]);
    near(
        &[job.column("W.produced_m3")[1], job.last("W.produced_m3"), job.last("W.bhp_Pa")],
        &[5e-4, 1e-3, 5e5],
        1e-6,
    );
}

/// The rock is tight, so half of the fracture's length resists, twice over in parallel.
#[test]
fn a_well_in_a_fracture_drains_along_it() {
    let more = r#"boundaries = [{ at = "x-", pressure = 1 }, { at = "x+", pressure = 1 }]
        wells = [{ name = "W", kind = "producer", at = [0.5, 0.5], radius = 1e-4, bhp = 0 }]"#;
    for cells in [&[4, 4][..], &[4, 4, 2]] {
        let job =
            with_network(unit(cells, more), "0,0.5,1,0.5").set(&["fractures.permeability=1e-20"]).run(&[]);
        near(&[job.last("W.rate_m3_per_s")], &[4e-8], 1e-3);
    }
}
