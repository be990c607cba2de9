//! The default scheme's order, bounds and dispersion.

use super::{drift, is_bounded, plain, spread, uniform_flow};
use crate::support::{Job, gap, in_project, near, orders};

#[test]
fn a_smooth_pulse_converges_at_second_order_in_steps_that_cross_several_cells() {
    let error = |cells: usize| {
        let more = format!(
            "solute = {{}}\ninitial.concentration.formula = 'exp(-(x - 6)^2 / 2)'\ntime = {{ end = 8, steps = {} }}\n",
            cells / 5
        );
        let job = plain(&format!("[{cells}, 1]"), "[20, 1]", &(uniform_flow([1.0, 0.0]) + &more)).run(&[]);
        is_bounded(&job, "concentration", [0.0, 1.0]);
        let exact =
            (0..cells).map(|cell| (-0.5 * (20.0 * (cell as f64 + 0.5) / cells as f64 - 14.0).powi(2)).exp());
        [gap(&job.last_field("concentration"), &exact.collect::<Vec<_>>())]
    };
    let (coarse, fine) = (error(200), error(400));
    assert!(orders(coarse, fine)[0] > 1.9 && fine[0] < 0.006, "{coarse:?} and {fine:?}");
}

#[test]
fn a_front_without_dispersion_stays_a_few_cells_wide() {
    let width = |scheme: &str| {
        let job = plain("[200, 1]", "[200, 1]", &(uniform_flow([1.0, 0.0]) + "solute = {}\ntime.end = 150"));
        let job = job.set(&["boundaries.0.concentration=1", &format!("solver.scheme='{scheme}'")]).run(&[]);
        is_bounded(&job, "concentration", [0.0, 1.0]);
        near(&[job.last("solute_in_place_m3")], &[15.0], 1e-3);
        job.last_field("concentration").iter().filter(|value| (0.1..0.9).contains(*value)).count()
    };
    let widths = ["bounded", "upwind"].map(width);
    assert!(widths[0] <= 8 && widths[1] > 25, "{widths:?}");
}

#[test]
fn sharp_patches_keep_their_bounds_and_their_mass_in_steps_of_any_length() {
    let more = "solute = { longitudinal_dispersivity = 0.3 }\nregions = [{ name = 'patch', box = [[3, 3, 0], [9, 8, 2]] }]\n\
                initial.concentration = { regions = { patch = 3 }, elsewhere = 1 }\ntime = { end = 12, report_every = 4 }\n";
    let blocks = "blocks=[{ shape = 'sphere', size = 1, porosity = 0.05, diffusion = 0.1 }]";
    for (steps, transfer, ranks) in [(3, "resolved", 1), (3, "warren-root", 3), (60, "spectral", 2)] {
        let unfractured = plain("[30, 20, 2]", "[30, 20, 2]", &(uniform_flow([1.0, 0.5]) + more));
        let text = std::fs::read_to_string(&unfractured.case).unwrap();
        let job = Job::written(&text.replace("rock =", "fractures ="))
            .on(ranks)
            .set(&[blocks, &format!("time.steps={steps}")]);
        let sides = [0, 2].map(|side| format!("boundaries.{side}.concentration=1"));
        let job = job.set(&[&sides[0], &sides[1], &format!("blocks.0.transfer='{transfer}'")]).run(&[]);
        ["concentration", "block_concentration"]
            .into_iter()
            .for_each(|field| is_bounded(&job, field, [1.0, 3.0]));
        assert!(job.number("mass_balance_error") < 1e-12);
    }
}

#[test]
fn one_step_that_fills_or_empties_the_whole_model_still_balances() {
    for more in ["boundaries.0.concentration=1", "initial.concentration=1"] {
        let job = plain(
            "[10, 1]",
            "[10, 1]",
            &(uniform_flow([1.0, 0.0]) + "solute.diffusion = 10\ntime = { end = 100, steps = 1 }"),
        );
        let job = job.set(&[more]).on(2).run(&[]);
        is_bounded(&job, "concentration", [0.0, 1.0]);
        assert!(job.number("mass_balance_error") < 1e-12);
    }
    let job = plain(
        "[2, 1]",
        "[2, 1]",
        "solute.decay = 1\ninitial.concentration = 1\ntime = { end = 10, steps = 1 }",
    )
    .run(&[]);
    near(&[job.last("solute_decayed_m3")], &[0.2], 1e-4);
}

#[test]
fn dispersion_at_45_degrees_to_the_grid_keeps_its_ratio() {
    let more = "solute = { longitudinal_dispersivity = 0.5, transverse_dispersivity = 0.05 }\n\
                initial.concentration.formula = 'exp(-((x - 14)^2 + (y - 14)^2) / 18)'\ntime = { end = 8, steps = 16 }\n";
    for scheme in ["bounded", "characteristics"] {
        let job = plain("[48, 48]", "[48, 48]", &(uniform_flow([1.0, 1.0]) + more))
            .set(&[&format!("solver.scheme='{scheme}'")]);
        let fields = job.run_leaky(&[]).field("concentration").1;
        let growth = |sign: f64| {
            let variance = |field: &[f64]| {
                spread(field, |cell| ((cell % 48) as f64 + sign * (cell / 48) as f64) / 2_f64.sqrt())[1]
            };
            (variance(&fields[1]) - variance(&fields[0])) / (2.0 * 8.0 * 2_f64.sqrt())
        };
        near(&[growth(1.0), growth(-1.0)], &[0.5, 0.05], 0.02);
    }
}

#[test]
fn blocks_spread_a_pulse_by_their_mean_delay() {
    for (size, delay) in [("0.1", 1.0 / 12.0), ("[0.1, 0.1]", 0.035_144_3), ("[0.1, 0.1, 0.1]", 0.020_168_5)]
    {
        let shape = if size == "0.1" { "blocks.0.shape='slab'" } else { "blocks.0.shape='box'" };
        let blocks =
            [shape, &format!("blocks.0.size={size}"), "blocks.0.permeability=0", "blocks.0.diffusion=1e-8"];
        let job = Job::new("arbogast-1989/drifting-pulse").set(&blocks).set(&[
            "solver={}",
            "solute.diffusion=1e-7",
            "grid.cells.0=160",
        ]);
        let wanted = 1e-12 * 0.1 * (delay * 0.01 / 1e-8) / 0.2_f64.powi(3) + 0.1 * 1e-7 / 0.2;
        near(&drift(&job.run(&[]), 0.25, [0.1; 2]), &[5e-6, wanted], 0.01);
    }
}

#[test]
fn tetrahedra_fill_without_a_growing_mode() {
    let grid =
        format!("grid={{ kind = 'gmsh', file = '{}' }}", in_project("cases/meshes/karst.msh.gz").display());
    let more = "solute = {}\ntime = { end = 1e13, report_every = 1e12 }\n\
                boundaries = [{ at = 'x-', pressure = 1e4, concentration = 1 }, { at = 'x+', pressure = 0 }]";
    let job = plain("[1, 1]", "[1, 1]", more).set(&[&grid]).run(&[]);
    assert!(gap(&job.last_field("concentration"), &vec![1.0; job.number("cells") as usize]) < 1e-6);
    assert!(job.number("steps") < 250.0, "{}", job.number("steps"));
}

#[test]
fn connected_blocks_carry_their_share_of_a_pulse() {
    let blocks = ["solver={}", "blocks.0.transfer='warren-root'", "blocks.0.connected=true"];
    let job = Job::new("arbogast-1989/drifting-pulse").set(&blocks).on(2).run(&[]);
    near(&drift(&job, 0.5, [0.1; 2])[..1], &[6e-6], 1e-3);
}

#[test]
fn a_pulse_keeps_its_speed_and_spread_in_cells_of_unequal_width() {
    let widths: Vec<f64> = (0..160).map(|cell| 0.25 + 0.1 * (0.3 * f64::from(cell)).sin()).collect();
    let more = "solute = { longitudinal_dispersivity = 0.1 }\ninitial.concentration.formula = 'exp(-(x - 10)^2 / 4)'\ntime.end = 15\n\
                probes = [{ name = 'P', at = [25, 0.5] }, { name = 'Q', at = [28, 0.5] }]";
    let grid = format!(
        "grid={{ kind = 'block-centred', cells = [160, 1, 1], dx = {widths:?}, dy = 1, dz = 1, top = 0 }}"
    );
    let job = plain("[1, 1]", "[1, 1]", &(uniform_flow([1.0, 0.0]) + more)).set(&[&grid]).on(2).run(&[]);
    let exact = |offset: f64| (2.0 / 5.0_f64).sqrt() * (-offset * offset / 10.0).exp();
    near(
        &["P", "Q"].map(|probe| job.last(&format!("{probe}.concentration"))),
        &[exact(0.0), exact(3.0)],
        0.005,
    );
}
