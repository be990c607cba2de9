//! One block in water, against converged solutions. docs/tests.md says where they come from.

use crate::support::{Job, gap};

/// The recovery at the report times of the case.
pub(crate) const SLAB: [f64; 10] =
    [0.02687, 0.08498, 0.14657, 0.25228, 0.37244, 0.50890, 0.62578, 0.73782, 0.82102, 0.88926];
pub(crate) const COLUMN: [f64; 10] =
    [0.02687, 0.08500, 0.14665, 0.25271, 0.37453, 0.52101, 0.67684, 0.86986, 0.96259, 0.98980];
pub(crate) const CUBE: [f64; 10] =
    [0.0753, 0.2056, 0.3068, 0.4356, 0.5544, 0.6739, 0.7672, 0.8485, 0.9030, 0.9433];
const CUBE_WITH_GRAVITY: [f64; 10] =
    [0.0753, 0.2057, 0.3069, 0.4360, 0.5563, 0.6827, 0.7944, 0.9069, 0.9675, 0.9904];

pub(crate) const AS_SLAB: [&str; 2] = ["blocks.0.shape=slab", "blocks.0.size=1"];
pub(crate) const SEALED_SIDES: &str = "blocks.0.permeability={ x = 0, y = 0, z = \"50 mD\" }";
pub(crate) const FINE_STEPS: &str = "time.tolerance=2e-6";

pub(crate) fn recovery(overrides: &[&[&str]]) -> Vec<f64> {
    let job = Job::new("one-block").set(&["output.fields=false"]).set(&overrides.concat()).run(&[]);
    job.column("water_in_blocks_m3")[1..].iter().map(|water| (water / 0.2 - 0.25) / 0.6).collect()
}

#[test]
fn the_default_meshes_are_converged() {
    let errors = [
        gap(&recovery(&[&AS_SLAB, &[FINE_STEPS]]), &SLAB),
        gap(&recovery(&[&["blocks.0.gravity=false", FINE_STEPS]]), &CUBE),
        gap(&recovery(&[&[FINE_STEPS]]), &CUBE_WITH_GRAVITY),
    ];
    assert!(errors[0] < 0.005 && errors[1] < 0.01 && errors[2] < 0.01, "{errors:?}");
}

#[test]
fn the_error_falls_under_refinement_with_either_mobility() {
    for mobility in ["blocks.0.mobility=upstream", "blocks.0.mobility=mean"] {
        let slab = [8, 24, 96].map(|cells| {
            gap(&recovery(&[&AS_SLAB, &[FINE_STEPS, mobility, &format!("blocks.0.cells={cells}")]]), &SLAB)
        });
        let column = [16, 48, 192].map(|cells| {
            gap(
                &recovery(&[&[
                    SEALED_SIDES,
                    FINE_STEPS,
                    mobility,
                    &format!("blocks.0.cells=[1, 1, {cells}]"),
                ]]),
                &COLUMN,
            )
        });
        for errors in [slab, column] {
            assert!(
                errors.is_sorted_by(|coarse, fine| fine < coarse) && errors[2] < 0.005,
                "{mobility}: {errors:?}"
            );
        }
    }
}

/// The values are the height averages of the inverted capillary curve, by quadrature.
#[test]
fn the_final_recovery_is_that_of_capillary_equilibrium() {
    let half_full = ["initial.water_saturation.fractures=0.5", "fractures.curves=curves/paper-fracture.csv"];
    let anchors: [&[&str]; 4] = [&[], &["blocks.0.anchor=centre"], &["blocks.0.anchor=bottom"], &half_full];
    let table = [
        ("blocks.0.size=[1, 1, 1]", [1.0, 0.79366, 0.45918, 0.88321]),
        ("blocks.0.size=[1, 1, 2]", [1.0, 0.72959, 0.34192, 0.94160]),
        ("blocks.0.gravity=false", [1.0, 1.0, 1.0, 0.47506]),
    ];
    let long =
        ["blocks.0.cells=[1, 1, 80]", "blocks.0.grading=1", "time={ end = \"1e8 d\", first_step = \"1 d\" }"];
    for (block, wanted) in table {
        let got = anchors.map(|anchor| recovery(&[&long, &[block], anchor])[0]);
        assert!(gap(&got, &wanted) < 0.002, "{block}: {got:?}");
    }
}

#[test]
fn without_gravity_recovery_depends_on_permeability_times_time_over_size_squared() {
    let common = ["gravity=0", "solver.tolerance=1e-8"];
    let small = recovery(&[&common, &["time={ end = \"10 d\", report_every = \"2 d\", steps = 50 }"]]);
    let scaled = [
        "blocks.0.size=3",
        "blocks.0.permeability=\"5 mD\"",
        "time={ end = \"900 d\", report_every = \"180 d\", steps = 50 }",
    ];
    assert!(gap(&recovery(&[&common, &scaled]), &small) < 1e-6);
}

/// Warren and Root's block relaxes exponentially, at the rate `shape_factor k / (phi mu c)`.
#[test]
fn a_lumped_block_follows_its_exponential() {
    let liquid =
        ["gravity=0", "oil.compressibility=1e-9", "oil.reference_pressure=1e7", "initial.water_saturation=0"];
    let rock = [
        "blocks.0.transfer=warren-root",
        "blocks.0.permeability=1e-19",
        "blocks.0.curves=curves/straight-fracture.csv",
    ];
    let raised = [
        "boundaries=[{ at = \"x-\", pressure = 1.001e7, water_saturation = 0 }]",
        "fractures.permeability=1e-8",
    ];
    let shapes: [(&[&str], f64); 4] = [
        (&AS_SLAB, 12.0),
        (&["blocks.0.shape=cylinder", "blocks.0.size=1"], 32.0),
        (&[], 60.0),
        (&["blocks.0.shape_factor=7"], 7.0),
    ];
    for (shape, factor) in shapes {
        let time = format!("time={{ end = {}, steps = 1000 }}", 0.2 * 2e-3 * 1e-9 / (factor * 1e-19));
        let oil = Job::new("one-block")
            .set(&[&liquid[..], &rock, &raised, shape, &[&time]].concat())
            .run(&[])
            .column("oil_in_blocks_m3");
        let filled = (oil[1] - oil[0]) / (0.2 * 1e-9 * 1e4);
        assert!((filled - (1.0 - (-1.0_f64).exp())).abs() < 1e-3, "{shape:?}: {filled}");
    }
}
