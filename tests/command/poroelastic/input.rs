//! Mistakes in a poroelastic case.

use super::steady;
use crate::support::{Job, fails};

fn refused(case: impl Fn() -> Job, mistakes: &[(&str, &[&str])]) {
    for (number, (mistake, words)) in mistakes.iter().enumerate() {
        let job = case().set(&[mistake]).on(if number % 4 == 0 { 2 } else { 1 });
        fails(&mut job.command(["run", "check"][number % 2], &[]), 2, words);
        assert!(!job.out().exists(), "{mistake}");
    }
}

#[test]
fn a_body_that_is_free_to_move_is_refused_with_its_motion() {
    let pinned = || steady().set(&["regions=[{ name = \"pin\", box = [[0, 0], [0, 0]] }]"]);
    refused(
        pinned,
        &[
            (
                "boundaries.2={ at = \"y-\", traction = { y = 1e6 } }",
                &["boundaries", "free to slide along y"],
            ),
            (
                "boundaries=[{ at = \"pin\", displacement = { x = 0, y = 0 } }]",
                &["free to turn in its plane"],
            ),
            (
                "boundaries.0={ at = \"x-\", traction = { y = 0 }, rigid = true }",
                &["boundaries.2.at", "rigid"],
            ),
            (
                "rock.permeability={ formula = \"1e-14 * step(y - 3)\" }",
                &["nothing fixes the steady pressure"],
            ),
        ],
    );
}

#[test]
fn incompressible_rock_cannot_be_closed_in_or_squeezed_at_once() {
    refused(
        || Job::new("consolidation").set(&["fluid.compressibility=0"]),
        &[
            ("boundaries.3={ at = \"y+\", displacement = { y = 0 } }", &["nothing fixes the pressure"]),
            (
                "boundaries.3={ at = \"y+\", displacement = { y = -1e-3 }, pressure = 0 }",
                &["at once", "grow from 0"],
            ),
        ],
    );
}

#[test]
fn mistakes_in_rock_of_one_porosity_are_named_with_their_place() {
    refused(
        || Job::new("consolidation"),
        &[
            (
                "rock.poisson_ratio={ formula = \"0.3 + 0.21 * step(y - 9)\" }",
                &["rock.poisson_ratio", "not positive definite", "9.1"],
            ),
            ("rock.young_modulus=-5e9", &["rock.young_modulus", "not positive definite"]),
            ("rock={ porosity = 0.2, permeability = 1e-14 }", &["`young_modulus` is missing"]),
            ("rock.porosity={ regions = { deep = 0.1 }, elsewhere = 0.2 }", &["nothing is named `deep`"]),
            ("boundaries.3.traction.y={ formula = \"1 / t\" }", &["boundaries.3.traction", "inf"]),
            ("boundaries.3.traction={ z = 1 }", &["boundaries.3.traction.z", "no third axis"]),
            ("boundaries.3.traction.y=[[5, 1], [2, 0]]", &["must ascend"]),
            (
                "wells=[{ name = \"W\", kind = \"producer\", at = [2, 2], radius = 0.01, rate = 1 }]",
                &["wells.0.at", "no cell"],
            ),
            ("probes.0.at=[0.5, 11]", &["probes.0.at", "outside"]),
            ("time.scheme=crank-nicolson", &["time.scheme", "damps"]),
        ],
    );
}

#[test]
fn mistakes_in_fractured_rock_are_named_with_their_cause() {
    refused(
        || Job::new("ashworth-2020/test-4"),
        &[
            (
                "bulk.orthotropic.poisson_ratio.xy=3.2",
                &["test-4.toml:", "bulk.orthotropic", "not positive definite"],
            ),
            (
                "bulk={ stiffness = [[3e10, 1e9, 0], [2e9, 3e9, 0], [0, 0, 1e9]] }",
                &["bulk.stiffness", "not symmetric"],
            ),
            (
                "bulk={ young_modulus = 9e10, poisson_ratio = 0.2 }",
                &["storage matrix", "not positive definite"],
            ),
            ("bulk={ method = \"mixture\" }", &["bulk.method", "exactly one"]),
            ("fractures={ porosity = 0.01, permeability = 1e-12 }", &["blocks.0", "`shape` is missing"]),
            ("blocks.0.transfer=resolved", &["warren-root"]),
            ("mechanics.plane=strain", &["bulk.orthotropic", "third axis"]),
        ],
    );
    refused(
        || Job::new("ashworth-2020/test-2"),
        &[("fractures.young_modulus=36e9", &["fractures", "same stiffness"])],
    );
}
