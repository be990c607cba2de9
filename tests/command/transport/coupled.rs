//! A flow that depends on the concentration.

use super::{is_bounded, plain, spread};
use crate::support::{Job, gap, near, orders};

/// `C = 0.5 + 0.2 sin(3 x - y - 2 t)` in a unit square, under a uniform gradient of pressure along (0.8, 0.6). The
/// solvent is 16 times as thin, so the speed is `0.2 (1 + C)^4`. Sources make up the rest.
pub(super) fn manufactured(cells: usize, steps: usize, overrides: &[&str]) -> Job {
    let (value, slope) = ("(0.5 + 0.2 * sin(3 * x - y - 2 * t))", "(0.2 * cos(3 * x - y - 2 * t))");
    let (speed, rise) = (format!("0.2 * (1 + {value})^4"), format!("0.8 * (1 + {value})^3"));
    // k . D k for the wave's vector k = (3, -1), whose part along the flow is 1.8.
    let (still, moving) = (10.0 * 0.1 * 0.02, 10.0 * 0.01 + 1.8 * 1.8 * (0.1 - 0.01));
    let spreading =
        format!("({still} + {moving} * {speed}) * (0.5 - {value}) + {moving} * {rise} * {slope}^2");
    let side = |at| {
        format!(
            "{{ at = '{at}', pressure.formula = '-160 * x - 120 * y', concentration.formula = '{value}' }}"
        )
    };
    let more = format!(
        "solute = {{ viscosity = 6.25e-5, diffusion = 0.02, longitudinal_dispersivity = 0.1, transverse_dispersivity = 0.01, \
         source.formula = '(1.8 * {speed} - 0.2) * {slope} - ({spreading})' }}\n\
         initial.concentration.formula = '{value}'\nboundaries = [{}]\ntime = {{ end = 1, steps = {steps} }}",
        ["x-", "x+", "y-", "y+"].map(side).join(", ")
    );
    let sources = [
        format!("rock.source={{ formula = '1.8 * {rise} * {slope}' }}"),
        format!("rock.concentration={{ formula = '{value}' }}"),
    ];
    plain(&format!("[{cells}, {cells}]"), "[1, 1]", &more)
        .set(&["rock.permeability=1e-6", &sources[0], &sources[1]])
        .set(overrides)
        .run_leaky(&[])
}

/// The root mean square error of the concentration, and of the pressure.
pub(super) fn errors(job: &Job) -> [f64; 2] {
    let exact: [fn(f64, f64) -> f64; 2] =
        [|x, y| 0.5 + 0.2 * (3.0 * x - y - 2.0).sin(), |x, y| -160.0 * x - 120.0 * y];
    [0, 1].map(|which| {
        let field = job.last_field(["concentration", "pressure_Pa"][which]);
        let (cells, centre) =
            (field.len().isqrt(), |index: usize| (index as f64 + 0.5) / field.len().isqrt() as f64);
        let squares = field
            .iter()
            .enumerate()
            .map(|(cell, found)| (found - exact[which](centre(cell % cells), centre(cell / cells))).powi(2));
        (squares.sum::<f64>() / field.len() as f64).sqrt()
    })
}

#[test]
fn a_manufactured_flood_converges_at_second_order_in_space_and_time_together() {
    let [coarse, fine] = [24, 48].map(|cells| manufactured(cells, cells, &[]));
    assert!(fine.number("mass_balance_error") < 1e-12);
    let (coarse, fine) = (errors(&coarse), errors(&fine));
    assert!(orders(coarse, fine).iter().all(|order| *order > 1.8), "{coarse:?} and {fine:?}");
}

#[test]
fn the_pressure_falls_by_the_viscosity_of_each_mixing_law() {
    let more = "solute.viscosity = 6.25e-5\ninitial.concentration = 0.25\ntime.end = 1\n\
                boundaries = [{ at = 'x-', flux = 1e-6, concentration = 0.25 }, { at = 'x+', pressure = 0 }]";
    for (law, ratio) in
        [("quarter-power", 1.25_f64.powi(-4)), ("linear", 0.75 + 0.25 / 16.0), ("logarithmic", 0.5)]
    {
        let job = plain("[10, 1]", "[10, 1]", more).set(&[&format!("fluid.mixing='{law}'")]).run(&[]);
        near(&[job.last("mean_pressure_Pa")], &[5e3 * ratio], 1e-9);
    }
}

#[test]
fn a_thin_solvent_breaks_through_sooner_and_sweeps_less() {
    let flood = |viscosity: &str, ranks| {
        let small = [
            "grid.cells=[16, 16, 1]",
            "wells.1.column=[16, 16]",
            "time.end='300 d'",
            "time.report_every='25 d'",
        ];
        Job::new("miscible-five-spot")
            .set(&small)
            .set(&[&format!("solute.viscosity='{viscosity}'")])
            .on(ranks)
            .run(&[])
    };
    let (thin, alike) = (flood("0.2 cP", 1), flood("4 cP", 1));
    is_bounded(&thin, "concentration", [0.0, 1.0]);
    assert!(thin.column("PROD.concentration")[4] > 2.0 * alike.column("PROD.concentration")[4]);
    assert!(thin.last("solute_in_place_m3") < 0.95 * alike.last("solute_in_place_m3"));
    // The diagonal is a mirror.
    let field = flood("0.2 cP", 3).last_field("concentration");
    assert!(gap(&field, &(0..256).map(|cell| field[cell % 16 * 16 + cell / 16]).collect::<Vec<_>>()) < 1e-5);
    assert!(gap(&field, &thin.last_field("concentration")) < 1e-5);
}

#[test]
fn brine_rests_below_fresh_water_and_slumps_from_beside_it() {
    let run = |corner: &str| {
        let more = format!(
            "solute = {{ density = 1100, diffusion = 1e-9 }}\nregions = [{{ name = 'brine', box = [{corner}, [10, 1, 10]] }}]\n\
             initial = {{ pressure = 1e5, concentration = {{ regions = {{ brine = 1 }}, elsewhere = 0 }} }}\ntime.end = 2e7"
        );
        let job = plain("[16, 1, 16]", "[10, 1, 10]", &more)
            .set(&["gravity=10", "time.tolerance=0.02"])
            .on(2)
            .run(&[]);
        is_bounded(&job, "concentration", [0.0, 1.0]);
        job
    };
    let depth =
        |job: &Job| spread(&job.last_field("concentration"), |cell| (0.5 + (cell / 16) as f64) / 1.6)[0];
    let (layered, upright) = (run("[0, 0, 5]"), run("[5, 0, 0]"));
    near(&[depth(&layered)], &[7.5], 2e-3);
    let pressures = layered.last_field("pressure_Pa");
    near(&[pressures[255] - pressures[0]], &[10.0 * 1050.0 * 150.0 / 16.0], 1e-6);
    assert!((7.2..7.5).contains(&depth(&upright)), "{}", depth(&upright));
}

#[test]
fn a_steady_wedge_of_sea_water_is_where_a_long_run_ends() {
    let more = "solute = { density = 1025, diffusion = 1.886e-5 }\nboundaries = [{ at = 'x-', flux = 6.6e-5, concentration = 0 }, \
                { at = 'x+', pressure.formula = '1025 * 9.8 * z', concentration = 1 }]";
    let coast = || {
        plain("[20, 1, 10]", "[2, 1, 1]", more)
            .set(&["gravity=9.8", "rock={ porosity = 0.35, permeability = 1e-9 }"])
    };
    let [steady, late] =
        [coast().on(2), coast().set(&["time.end=1e5"])].map(|job| job.run(&[]).last_field("concentration"));
    assert!(gap(&steady, &late) < 1e-4 && steady[195] > 0.5 && steady[15] < 0.1);
}
