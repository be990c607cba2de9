//! What a case on elements is refused for.

use super::{ACROSS, unit, with_network};
use crate::support::fails;

#[test]
fn a_fracture_off_the_mesh_is_refused_by_its_line() {
    let job = with_network(unit(&[4, 4], ACROSS), "0,0.5,1,0.5\n0.25,0,0.25,0.6\n").on(2);
    fails(&mut job.command("check", &[]), 2, &["network.csv:2", "only 83%"]);
}

#[test]
fn what_elements_cannot_do_is_refused() {
    let lone =
        r#"blocks=[{ transfer = "warren-root", connected = true, shape_factor = 0, permeability = 1e-15 }]"#;
    let faults: [(&[&str], &str); 11] = [
        (&["solver.discretisation=\"volumes\"", "grid.simplices=true"], "grid.simplices"),
        (&["grid.dip=0.1"], "grid.dip"),
        (&["fractures.diffusion=1e-9"], "is for a gas"),
        (&[r#"blocks=[{ shape = "slab", size = 1, permeability = 1e-15 }]"#], "only connected blocks"),
        (&["boundaries.0.at=\"hole\""], "did you mean `holes`"),
        (&["boundaries.0.at=\"holes\""], "no node"),
        (&[r#"boundaries.0.pressure={ formula = "1 / x" }"#], "has no value"),
        (&[r#"fractures.permeability={ formula = "1e-12 * (x - 0.5)" }"#], "but must be"),
        (
            &[r#"grid.active={ formula = "abs(x - 0.4) - 0.1" }"#, "boundaries.1={ at = \"x+\", flux = 0 }"],
            "cells around",
        ),
        (
            &[lone, "boundaries=[{ at = \"x-\", pressure = 1, continuum = \"fractures\" }]"],
            "of this continuum",
        ),
        (
            &[r#"wells=[{ name = "W", kind = "producer", at = [0.5, 0.5], radius = 0.1, bhp = 0 }]"#],
            "too wide",
        ),
    ];
    for (keys, words) in faults {
        fails(&mut unit(&[4, 4], ACROSS).set(keys).command("check", &[]), 2, &[words]);
    }
}
