//! Consolidation against the classical series.

use std::f64::consts::PI;

use super::{MILLIDARCY, MODULUS, STORAGE, at_times, solved};
use crate::support::{Job, gap, near};

const MOBILITY: f64 = 10.0 * MILLIDARCY / 1e-3;

/// The share of the first pressure that is left at a share of the height, at a time by the diffusivity and the height.
fn terzaghi(height: f64, time: f64) -> f64 {
    let term = |n: i32| {
        let root = PI * (f64::from(n) + 0.5);
        2.0 / root * (-1.0_f64).powi(n) * (root * height).cos() * (-root * root * time).exp()
    };
    (0..200).map(term).sum()
}

fn column(time: f64) -> f64 {
    1e6 / (1.0 + STORAGE * MODULUS) * terzaghi(0.01, time * MOBILITY / (STORAGE + 1.0 / MODULUS) / 100.0)
}

#[test]
fn a_column_consolidates_as_terzaghi_found() {
    let job = solved(Job::new("consolidation").set(&["time.tolerance=1e-5"]));
    let wanted: Vec<f64> = job.column("time_s")[1..].iter().map(|&time| column(time)).collect();
    assert!(gap(&job.column("base.pressure_Pa")[1..], &wanted) < 1e-3 * wanted[0]);
    near(&job.column("subsidence_m")[..1], &[1e7 / (MODULUS + 1.0 / STORAGE)], 1e-7);
    near(&job.column("base.stress_yy_Pa"), &[-1e6; 7], 1e-6);
}

#[test]
fn with_fast_exchange_two_continua_consolidate_as_one() {
    // The bound's bulk modulus and Young's modulus in plane strain follow from the materials' 1000 to 1.
    let job = Job::new("ashworth-2020/test-2").set(&[
        "mechanics={}",
        "grid.cells=[1, 50]",
        "probes.0.at=[0.5, 0.01]",
        "blocks.0.shape_factor=1e13",
        "time={ end = 0.2, report_at = [0.003, 0.01, 0.03, 0.1], scheme = \"bdf2\", tolerance = 1e-5 }",
    ]);
    let young = 36e9 * (1e-3 + 0.998 / (1.0 / 0.999 + 0.002 * 500.0));
    let (modulus, biot, porosity) = (young / 0.9, 1.0 - young / 1.8 / 70e9, 0.0018 + 0.0998);
    let storage = porosity * 4e-10 + (biot - porosity) / 70e9 + biot * biot / modulus;
    let (job, first) = (solved(job), 2e6 * biot / modulus / storage);
    let wanted = job
        .column("time_s")
        .into_iter()
        .map(|time| first * terzaghi(0.01, time * 1e6 * MILLIDARCY / storage));
    let wanted: Vec<f64> = wanted.skip(1).collect();
    for name in ["base.pressure_Pa", "base.block_pressure_Pa"] {
        assert!(gap(&job.column(name)[1..], &wanted) < 1e-3 * first, "{:?} {wanted:?}", job.column(name));
    }
}

/// The pressure at the centre of `cases/mandel.toml` (Cheng and Detournay 1988).
fn mandel(time: f64) -> f64 {
    let (drained, bulk, shear) = (0.2, 1e9 / 1.8, 1e9 / 2.4);
    let (skempton, stiffer) = (1.0 / (1.0 + STORAGE * bulk), bulk + 1.0 / STORAGE);
    let undrained = (3.0 * stiffer - 2.0 * shear) / (6.0 * stiffer + 2.0 * shear);
    let diffusivity = MOBILITY / (STORAGE + 1.0 / (bulk + 4.0 * shear / 3.0));
    let term = |n: i32| {
        let next = |root: f64, _| f64::from(n) * PI + (root * (1.0 - drained) / (undrained - drained)).atan();
        let root = (0..60).fold(1.0, next);
        let weight = root.sin() * (1.0 - root.cos()) / (root - root.sin() * root.cos());
        weight * (-root * root * diffusivity * time / 100.0).exp()
    };
    2e6 * skempton * (1.0 + undrained) / 3.0 * (0..100).map(term).sum::<f64>()
}

#[test]
fn the_centre_of_mandels_slab_rises_as_the_series_does() {
    for (ranks, changes) in [
        (1, &[][..]),
        (2, &["solver.linear=iterative", "grid.cells=[20, 3]", "time.end=1000", "time.tolerance=1e-3"]),
    ] {
        let job = solved(Job::new("mandel").set(changes).on(ranks));
        let (times, found) = (job.column("time_s"), job.column("centre.pressure_Pa"));
        let wanted: Vec<f64> = times[1..].iter().map(|&time| mandel(time)).collect();
        assert!(gap(&found[1..], &wanted) < 5e-3 * found[0], "{found:?} {wanted:?}");
        assert!(at_times(&job, "centre.pressure_Pa", &[700.0])[0] > 1.09 * found[0]);
    }
}

#[test]
fn a_load_that_comes_later_acts_from_then_on_and_a_ramp_is_its_formula() {
    let loaded = |load: &str, time: &str| {
        solved(Job::new("consolidation").set(&[&format!("boundaries.3.traction.y={load}"), time]))
    };
    let late =
        loaded("[[500, 0], [500, \"-1 MPa\"]]", "time={ end = 1500, report_at = [800], scheme = \"bdf2\" }");
    assert!(
        gap(
            &at_times(&late, "base.pressure_Pa", &[500.0, 800.0, 1500.0]),
            &[0.0, column(300.0), column(1000.0)]
        ) < 3e3
    );
    let [listed, written] = ["[[0, 0], [1000, -1e6]]", "{ formula = \"-1e3 * min(t, 1000)\" }"].map(|load| {
        loaded(load, "time={ end = 2000, steps = 10, report_every = 200 }").column("base.pressure_Pa")
    });
    assert!(gap(&listed, &written) < 1e-2 && listed[5] > 3e5);
}

/// The pressure first carries its share of the weight above, and the top then sinks by the weight's moment.
#[test]
fn a_fill_settles_under_its_own_weight() {
    let changes = [
        "gravity=10",
        "initial={ pressure = { formula = \"0\" }, settled = false }",
        "boundaries.3={ at = \"y+\", pressure = 0 }",
    ];
    let job = solved(Job::new("consolidation").set(&changes).set(&["time={ end = 1e7, steps = 5 }"]));
    let weight = 10.0 * (0.8 * 2650.0 + 0.2 * 1000.0);
    let first: Vec<f64> =
        (0..50).map(|cell| weight * (9.9 - 0.2 * f64::from(cell)) / (1.0 + STORAGE * MODULUS)).collect();
    near(&job.field("pressure_Pa").1[0], &first, 1e-5);
    near(
        &[job.last("base.pressure_Pa"), job.last("subsidence_m")],
        &[9.9e4, (weight - 1e4) * 50.0 / MODULUS],
        1e-6,
    );
}
