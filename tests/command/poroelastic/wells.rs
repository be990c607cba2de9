//! Wells, fluxes and sources.

use super::{MODULUS, STORAGE, at_times, solved};
use crate::support::{Job, near, relative_gap};

const FIELD: &str = r#"
format = 1
model = "poroelastic"
grid = { kind = "cartesian", cells = [5, 4, 3], size = [500, 300, 30], top = 1000 }
fluid = { density = 1000, viscosity = 1e-3, compressibility = 1e-10 }
initial = { pressure = 1e7 }
probes = [{ name = "P", at = [250, 112.5, 1015] }]
time = { end = 4e4, steps = 8, report_every = 5e3 }
wells = [
    { name = "out", kind = "producer", column = [1, 1], radius = 0.1, rate = 2e-3, bhp = 8.5e6 },
    { name = "in", kind = "injector", at = [450, 262.5], depths = [1010, 1030], radius = 0.1, skin = 1, schedule = [{ from = 2e4, rate = 1e-3 }] },
]
[rock]
porosity = 0.2
permeability = { x = 1e-13, y = 5e-14, z = { formula = "1e-14 * (1 + x / 500)" } }
"#;

/// Rock too stiff to matter is the single-phase model, which has wells of its own.
#[test]
fn in_rigid_rock_the_wells_are_those_of_one_phase() {
    let flow = Job::written(FIELD).set(&["model=single-phase"]).run(&[]);
    let rigid = [
        "rock.young_modulus=1e18",
        "rock.poisson_ratio=0.2",
        "boundaries=[{ at = \"z+\", displacement = { x = 0, y = 0, z = 0 } }]",
    ];
    let job = solved(Job::written(FIELD).set(&rigid).on(3));
    for name in
        ["out.rate_m3_per_s", "out.produced_m3", "out.bhp_Pa", "in.injected_m3", "in.bhp_Pa", "P.pressure_Pa"]
    {
        assert!(
            relative_gap(&job.column(name)[1..], &flow.column(name)[1..]) < 5e-4,
            "{name}: {:?} {:?}",
            job.column(name),
            flow.column(name)
        );
    }
    let rates = job.column("out.rate_m3_per_s");
    assert!(rates[1] == 2e-3 && rates[4] < 1.9e-3, "{rates:?}");
}

#[test]
fn a_closed_column_sinks_by_the_part_of_the_outflow_that_the_fluid_does_not_give() {
    let well = "wells=[{ name = \"W\", kind = \"producer\", at = [0.5, 5], radius = 0.01, rate = 1e-6, schedule = [{ from = 1000, rate = 0 }] }]";
    let changes = [
        well,
        "rock.source=-1e-9",
        "boundaries.3={ at = \"y+\", flux = 5e-9 }",
        "time={ end = 2000, steps = 10, scheme = \"bdf2\" }",
    ];
    let job = solved(Job::new("consolidation").set(&changes));
    near(&at_times(&job, "W.produced_m3", &[1000.0, 2000.0]), &[1e-3; 2], 1e-9);
    near(&[job.last("source_m3"), job.last("y+.inflow_m3")], &[-2e-5, 1e-5], 1e-9);
    near(&[job.last("subsidence_m")], &[1.01e-3 / (1.0 + STORAGE * MODULUS)], 1e-6);
}

#[test]
fn a_source_in_the_blocks_is_for_their_own_volume() {
    let job = solved(Job::written(
        r#"format = 1
        model = "poroelastic"
        grid = { kind = "cartesian", cells = [2, 2], size = [2, 3] }
        fluid = { density = 1000, viscosity = 1e-3, compressibility = 4e-10 }
        fractures = { porosity = 0.1, permeability = 1e-12, young_modulus = 1e8, poisson_ratio = 0.2, source = 1e-9 }
        initial.pressure = 0
        boundaries = [{ at = "y-", displacement = { x = 0, y = 0 } }]
        time = { end = 10, steps = 1 }

        [[blocks]]
        fraction = 0.75
        source = 4e-9
        porosity = 0.2
        permeability = 1e-15
        shape_factor = 1
        young_modulus = 1e10
        poisson_ratio = 0.2"#,
    ));
    near(&[job.last("source_m3"), job.last("stored_m3")], &[10.0 * 6.0 * (1e-9 + 0.75 * 4e-9); 2], 1e-6);
}

#[test]
fn the_bundled_depletion_ends_with_a_bowl_and_narrower_fractures() {
    let job = solved(Job::new("subsidence").set(&["time={ end = \"4 year\", steps = 4 }"]));
    let sunk = crate::support::column(&job.out().join("surface.csv"), "displacement_z_m");
    assert!(sunk[..30].is_sorted_by(|near, far| near > far) && sunk[30] < 0.1 * sunk[0], "{sunk:?}");
    near(&[job.last("P1.bhp_Pa"), job.last("subsidence_m")], &[3e6, sunk[0]], 1e-6);
    assert!(job.last("reservoir.fracture_strain") < 50.0 * job.last("reservoir.block_strain"));
}
