//! Wells, and the histories of inlets.

use std::f64::consts::PI;
use std::fs;

use super::{is_bounded, plain};
use crate::support::{Job, gap, near};

#[test]
fn a_tracer_crosses_a_radial_grid_in_its_pore_volume_over_the_rate() {
    let more = "solute = { longitudinal_dispersivity = 0.5 }\ntime = { end = 3e6, tolerance = 1e-3 }\n\
                wells = [{ name = 'W', kind = 'injector', rate = 1e-3, concentration = { value = 5, until = 1e4 } }]\n\
                boundaries = [{ at = 'outer', pressure = 0 }]";
    let grid =
        "grid={ kind = 'radial', cells = [200, 2], inner_radius = 0.1, outer_radius = 20, thickness = 4 }";
    let job = plain("[1, 1]", "[1, 1]", more).set(&[grid]).on(2).run(&[]);
    let found = ["W.solute_injected_m3", "outer.solute_recovery", "outer.solute_mean_residence_s"]
        .map(|name| job.last(name));
    near(&found, &[50.0, 1.0, 0.1 * PI * (400.0 - 0.01) * 4.0 / 1e-3], 1e-4);
    is_bounded(&job, "concentration", [0.0, 5.0]);
}

#[test]
fn a_closed_pattern_keeps_its_mean_pressure_and_follows_its_schedule() {
    let well = |name, kind, at| {
        format!(
            "{{ name = '{name}', kind = '{kind}', column = [{at}, {at}], radius = 0.01, rate = 1e-4, schedule = [{{ from = 1e4, rate = 0 }}, {{ from = 3e4, rate = 3e-4 }}] }}"
        )
    };
    let more = format!(
        "solute = {{ longitudinal_dispersivity = 1 }}\ninitial.pressure = 1e7\ntime.end = 1e6\nwells = [{}, {}]",
        well("I", "injector", 1),
        well("P", "producer", 10)
    );
    let job = plain("[10, 10]", "[10, 10]", &more)
        .set(&["wells.0.concentration={ steps = [[0, 1], [5e3, 3], [4e4, 0]] }"])
        .on(2)
        .run(&[]);
    near(&job.column("mean_pressure_Pa"), &[1e7; 6], 1e-12);
    near(&["I.injected_m3", "P.produced_m3"].map(|name| job.last(name)), &[292.0; 2], 1e-9);
    near(
        &["I.solute_injected_m3", "P.solute_produced_m3"].map(|name| job.last(name)),
        &[0.5 + 1.5 + 9.0; 2],
        1e-4,
    );
}

#[test]
fn a_shut_well_carries_solute_from_one_layer_to_another() {
    let more = "solute = {}\ninitial.concentration.formula = '1.5 - z'\ntime.end = 1e7\n\
                wells = [{ name = 'W', kind = 'producer', column = [3, 1], radius = 0.01, rate = 0 }]\n\
                boundaries = [{ at = 'x-', pressure.formula = '1e4 * (1.5 - z)', concentration = 1, inlet = 'flux' }]";
    for scheme in ["bounded", "split"] {
        let job =
            plain("[3, 1, 2]", "[3, 1, 2]", more).set(&["rock.permeability={ x = 1e-12, y = 1e-12, z = 0 }"]);
        let job = job.set(&[&format!("solver.scheme='{scheme}'")]).run(&[]);
        assert!(gap(&job.last_field("concentration"), &[1.0; 6]) < 1e-4);
        assert!(job.last("W.solute_produced_m3").abs() < 1e-10);
    }
}

#[test]
fn no_step_passes_over_a_short_pulse_in_a_file_or_a_formula() {
    let more = "solute = {}\ntime.end = 1000\nboundaries = [{ at = 'x-', flux = 1e-3 }, { at = 'x+', pressure = 0 }]";
    for (history, wanted) in
        [("{ file = 'inlet.csv' }", 12.0), ("{ formula = 'exp(-((t - 600) / 30)^2)' }", 30.0 * PI.sqrt())]
    {
        let job = plain("[20, 1]", "[20, 1]", more).set(&[&format!("boundaries.0.concentration={history}")]);
        fs::write(
            job.scratch.path().join("inlet.csv"),
            "time (min),concentration\n0,0\n10,0\n10.05,4\n10.1,0\n",
        )
        .unwrap();
        near(&[job.run(&[]).last("solute_injected_m3")], &[1e-3 * wanted], 2e-3);
    }
}

#[test]
fn the_tracer_that_diffuses_faster_peaks_lower_and_the_sorbing_one_lower_still() {
    let coarse =
        ["grid.cells=[25, 21, 1]", "wells.0.column=[8, 11]", "wells.1.column=[18, 11]", "time.end='4 d'"];
    let job = Job::new("two-well-tracer").set(&coarse).run(&[]);
    let peak = |name: &str| job.column(&format!("OUT.{name}_concentration")).into_iter().fold(0.0, f64::max);
    assert!(peak("benzoate") > 1.1 * peak("bromide") && peak("bromide") > 1.1 * peak("lithium"));
    near(&[job.last("IN.lithium_injected_m3")], &[2.5], 1e-12);
}

#[test]
fn a_flow_that_turns_back_returns_its_pulse() {
    let more = "solute = {}\ninitial.concentration.formula = 'exp(-(x - 20)^2 / 18)'\ntime = { end = 20, report_at = [10], tolerance = 1e-3 }\n\
                boundaries = [{ at = 'x-', flux.formula = '0.1 * pi * cos(pi * t / 20)' }, { at = 'x+', pressure = 0 }]";
    let fields = plain("[240, 1]", "[60, 1]", more).run(&[]).field("concentration").1;
    assert!(gap(&fields[1][80..], &fields[0][..160]) < 0.005 && gap(&fields[2], &fields[0]) < 0.005);
}

#[test]
fn the_flow_comes_to_rest_at_the_producers_pressure_when_the_injector_is_shut() {
    let more = "solute = { viscosity = 5e-4 }\ninitial.pressure = 2e7\ntime = { end = 300, steps = 6 }\nwells = [\
        { name = 'I', kind = 'injector', column = [1, 1], radius = 0.01, rate = 1e-3, concentration = 1, schedule = [{ from = 100, rate = 0 }] }, \
        { name = 'P', kind = 'producer', column = [4, 1], radius = 0.01, bhp = 1.9e7 }]";
    let tight = "blocks = [{ shape = 'slab', size = 1, transfer = 'warren-root', connected = true, porosity = 0.1, diffusion = 0 }]";
    for pressure in ["two-point", "mixed"] {
        let unfractured =
            plain("[7, 1]", "[7, 1]", &format!("{more}\n{tight}\nsolver.pressure = '{pressure}'"));
        let job =
            Job::written(&fs::read_to_string(&unfractured.case).unwrap().replace("rock =", "fractures ="))
                .run(&[]);
        near(&["mean_pressure_Pa", "P.produced_m3"].map(|name| job.last(name)), &[1.9e7, 0.1], 1e-6);
    }
}
