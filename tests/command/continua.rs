//! Exchanges between continua, leakages, and the decoupled schemes.

use std::fs;

use crate::support::{Job, fails, gap, near, relative_gap};

/// Mobilities (m2/(Pa s)) and storages (1/Pa) of the fractures and the matrix, and their exchange (1/(Pa s)).
const MOBILITIES: [f64; 2] = [1e-10, 1e-12];
const STORAGES: [f64; 2] = [1e-10, 3e-10];
const EXCHANGE: f64 = 2e-12;
const CELLS: usize = 20;
const ROUGH: &str = "initial={ pressure = { formula = '1e5 * sin(7 * x^2)' }, block_pressure = { formula = '1e5 * cos(5 * x)' } }";

/// A row of cells of 1 m3.
fn pair(time: &str) -> Job {
    Job::written(&format!(
        "format = 1\nmodel = 'single-phase'\ngravity = 0\n\
         grid = {{ kind = 'cartesian', cells = [{CELLS}, 1], size = [{CELLS}, 1] }}\n\
         fluid = {{ density = 1000, viscosity = 1e-3 }}\n\
         fractures = {{ porosity = 0.1, permeability = 1e-13, compressibility = 1e-9 }}\n\
         blocks = [{{ name = 'matrix', transfer = 'warren-root', connected = true, porosity = 0.3, permeability = 1e-15, compressibility = 1e-9 }}]\n\
         exchanges = [{{ between = ['matrix', 'fractures'], coefficient = 2e-15 }}]\n\
         initial = {{ pressure = 1e5, block_pressure = 0 }}\n{time}"
    ))
}

fn pressures(job: &Job) -> [Vec<Vec<f64>>; 2] {
    ["pressure_Pa", "block_pressure_Pa"].map(|name| job.field(name).1)
}

#[test]
fn two_uniform_continua_meet_at_the_rate_of_backward_euler() {
    let [fractures, matrix] = pressures(&pair("time = { end = 50, steps = 5 }").run(&[]));
    let factor = 1.0 + 10.0 * EXCHANGE * (1.0 / STORAGES[0] + 1.0 / STORAGES[1]);
    near(&[fractures[1][3] - matrix[1][3]], &[1e5 / factor.powi(5)], 1e-12);
}

#[test]
fn a_third_continuum_is_reached_through_the_second() {
    // Steady, from a source in the third to a leakage of the first: resistances in series.
    let job = pair(
        "regions = [{ name = 'all', box = [[0, 0], [20, 1]] }]\nboundaries = [{ at = 'all', pressure = 0, leakage = 5e-15 }]",
    );
    let family = "transfer = 'warren-root', connected = true, permeability = 0, fraction = 0.5";
    let job = job.on(2).set(&[
        &format!("blocks=[{{ name = 'matrix', {family} }}, {{ name = 'kerogen', source = 2e-7, {family} }}]"),
        "exchanges=[{ between = ['matrix', 'fractures'], coefficient = 2e-15 }, { between = ['matrix', 'kerogen'], coefficient = 1e-15 }]",
    ]);
    let (job, [first, second, third]) =
        (job.run(&[]), [5e-12, 2e-12, 1e-12].map(|conductance| 1e-7 / conductance));
    let found = ["mean_pressure_Pa", "mean_block_pressure_Pa"].map(|name| job.last(name));
    near(&found, &[first, first + second + 0.5 * third], 1e-8);
}

#[test]
fn a_leaky_aquifer_decays_over_its_leakage_length() {
    let job = Job::written(
        "format = 1\nmodel = 'single-phase'\ngravity = 0\n\
         grid = { kind = 'cartesian', cells = [400, 1], size = [100, 1] }\n\
         fluid = { density = 1000, viscosity = 1e-3 }\nrock = { permeability = 1e-12 }\n\
         regions = [{ name = 'aquitard', box = [[0, 0], [100, 1]] }]\n\
         boundaries = [{ at = 'x-', pressure = 1e5 }, { at = 'aquitard', pressure = 0, leakage = 2.5e-15 }]",
    );
    let exact: Vec<f64> =
        (0..400).map(|cell| 1e5 * (5.0 - (cell as f64 + 0.5) / 80.0).cosh() / 5_f64.cosh()).collect();
    assert!(relative_gap(&job.run(&[]).last_field("pressure_Pa"), &exact) < 1e-4);
}

#[test]
fn connected_blocks_meet_a_network_as_the_first_continuum_does() {
    let flow = |overrides: &[&str]| {
        let job = pair(
            "network = { file = 'map.csv', aperture = 1e-6, permeability = 1e-5 }\nboundaries = [{ at = 'x-', pressure = 1e5 }, { at = 'x+', pressure = 0 }]",
        );
        fs::write(job.scratch.path().join("map.csv"), "3,0.1,16,0.8").unwrap();
        job.set(&["grid.cells=[20, 6]"]).set(overrides).run(&[]).last("x-.inflow_rate_m3_per_s")
    };
    let doubled =
        flow(&["fractures.permeability=2e-13", "blocks=[]", "exchanges=[]", "initial={ pressure = 0 }"]);
    near(&[flow(&["blocks.0.permeability=1e-13"])], &[doubled], 1e-6);
    assert!(doubled > 1.5 * 2e-10 * 1e5 / 20.0);
}

#[test]
fn the_decoupled_schemes_lose_what_their_lagged_exchange_does_and_never_gain_energy() {
    for (scheme, lags, length) in [
        ("diagonal", [1.0, 1.0], 0.5),
        ("lower", [1.0, 0.0], 30.0),
        ("upper", [0.0, 1.0], 30.0),
        ("diagonal", [1.0, 1.0], 1e6),
    ] {
        let job = pair(&format!("time = {{ end = {}, steps = 6, report_every = {length} }}", 6.0 * length));
        let job = job
            .on(1 + usize::from(scheme == "upper"))
            .set(&[ROUGH, &format!("solver.coupling='{scheme}'")])
            .run_leaky(&[]);
        let fields = pressures(&job);
        // The matrix is the less permeable, so the lower scheme lags the fractures' pressure in its equation.
        let rise = |layer: usize| fields[layer][6].iter().sum::<f64>() - fields[layer][0].iter().sum::<f64>();
        near(
            &[job.last("mass_defect_m3")],
            &[-length * EXCHANGE * (lags[0] * rise(0) + lags[1] * rise(1))],
            1e-4,
        );
        let energy = |report: usize| {
            let along = |layer: usize| {
                fields[layer][report].windows(2).map(|ends| (ends[0] - ends[1]).powi(2)).sum::<f64>()
            };
            let across = (0..CELLS).map(|cell| (fields[0][report][cell] - fields[1][report][cell]).powi(2));
            MOBILITIES[0] * along(0) + MOBILITIES[1] * along(1) + EXCHANGE * across.sum::<f64>()
        };
        assert!((0..6).all(|report| energy(report + 1) <= energy(report) * (1.0 + 1e-10)), "{scheme}");
    }
}

#[test]
fn a_decoupled_scheme_is_of_first_order_with_a_well_in_two_continua() {
    let run = |steps: usize, scheme: &str| {
        let wells =
            "wells=[{ name = 'W', kind = 'producer', at = [0.45, 0.32], radius = 0.002, rate = 1e-7 }]";
        let job = Job::new("vasilyeva/two-continua").set(&[
            "grid.cells=[20, 20]",
            "network.distance=0.0125",
            wells,
        ]);
        job.set(&[&format!("time.steps={steps}"), &format!("solver.coupling='{scheme}'")])
            .run_leaky(&[])
            .last_field("pressure_Pa")
    };
    let [long, short] = [25, 50].map(|steps| gap(&run(steps, "upper"), &run(steps, "monolithic")));
    assert!((1.8..2.3).contains(&(long / short)), "{long} and {short}");
}

#[test]
#[ignore = "repeats the experiment of Vasilyeva at full size"]
fn vasilyevas_schemes_err_as_an_independent_prototypes_do() {
    let run = |steps: usize, scheme: &str| {
        let job = Job::new("vasilyeva/two-continua");
        job.set(&[&format!("time.steps={steps}"), &format!("solver.coupling='{scheme}'")])
            .run_leaky(&[])
            .last_field("pressure_Pa")
    };
    let norm = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>().sqrt();
    for (steps, wanted) in [(50, [0.129, 0.179, 0.046]), (100, [0.063, 0.086, 0.023])] {
        let coupled = run(steps, "monolithic");
        let error = |scheme| {
            let apart =
                norm(&mut run(steps, scheme).into_iter().zip(&coupled).map(|(one, other)| one - other));
            100.0 * apart / norm(&mut coupled.iter().copied())
        };
        near(&["lower", "diagonal", "upper"].map(error), &wanted, 0.1);
    }
}

#[test]
fn mistakes_about_continua_are_named() {
    for (entry, words) in [
        (
            "exchanges.0.between=['matrix', 'fracture']",
            &["exchanges.0.between", "did you mean `fractures`"][..],
        ),
        ("exchanges.0.between=['matrix', 'matrix']", &["two different"]),
        ("exchanges.0.coefficient=-1", &["exchanges.0.coefficient"]),
        ("blocks.0.name='network'", &["blocks.0"]),
        ("boundaries=[{ at = 'x-', pressure = 0, continuum = 'network' }]", &["no continuum `network`"]),
        ("boundaries=[{ at = 'lake', pressure = 0, leakage = 1 }]", &["no such region"]),
    ] {
        fails(&mut pair("time = { end = 1 }").set(&[entry]).command("check", &[]), 2, words);
    }
    let steady = pair("boundaries = [{ at = 'x-', pressure = 0 }]").set(&["solver.coupling='lower'"]);
    fails(&mut steady.command("check", &[]), 2, &["solver.coupling", "[time]"]);
}
