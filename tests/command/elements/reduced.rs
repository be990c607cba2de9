//! The multiscale bases on elements. Figures that are wanted come from an independent program in numpy.

use super::runs::field;
use super::unit;
use crate::support::{Job, fails, near, relative_gap};

const CHUNG: &str = r#"coarse = [10, 10], partition = "bilinear""#;

fn reduced(job: Job, keys: &str) -> Job {
    job.set(&[&format!(r#"reduction={{ method = "gmsfem", compare = true, {keys} }}"#)])
}

/// In percent.
fn error(job: &Job, field: &str, norm: &str) -> f64 {
    100.0 * job.errors(norm, [field])[0]
}

fn one_continuum(keys: &str) -> [f64; 3] {
    let job = reduced(Job::new("chung-2017/one-continuum"), &format!("{CHUNG}, {keys}")).run(&[]);
    [job.number("coarse_unknowns"), error(&job, "pressure", "weighted_l2"), error(&job, "pressure", "h1")]
}

#[test]
fn the_spectrum_counts_the_networks_and_the_simplified_basis_finds_them() {
    near(&one_continuum(r#"basis = "spectral", extra = 0"#), &[170.0, 4.51, 48.3], 5e-3);
    near(&one_continuum(r#"basis = "simplified""#), &[273.0, 1.18, 26.0], 5e-3);
}

#[test]
#[ignore = "builds nine bases of the paper's size"]
fn the_error_falls_with_the_modes() {
    let wanted = [
        (1, 97.7, 99.7),
        (2, 4.33, 44.2),
        (3, 1.27, 23.4),
        (4, 0.65, 17.1),
        (5, 0.26, 12.3),
        (6, 0.17, 9.26),
        (8, 0.03, 4.85),
        (16, 0.01, 1.43),
    ];
    let mut last = [f64::MAX; 2];
    for (functions, l2, h1) in wanted {
        let [_, found @ ..] = one_continuum(&format!(r#"basis = "spectral", functions = {functions}"#));
        for ((found, wanted), last) in found.into_iter().zip([l2, h1]).zip(last) {
            let is_near = (found / wanted).ln().abs() < 1.5_f64.ln() || (found - wanted).abs() < 0.02;
            assert!(is_near && found < last, "{found} with {functions}");
        }
        last = found;
    }
    assert!(one_continuum(r#"basis = "randomised", functions = 8"#)[2] < 3.0 * 4.85);
}

#[test]
#[ignore = "solves two continua of the paper's size, four times"]
fn a_coupled_basis_serves_the_matrix_better() {
    for case in ["two-continua", "varying-transfer"] {
        let [coupled, apart] = ["functions = 16", "functions = 8, coupled = false"].map(|keys| {
            let keys = format!(r#"{CHUNG}, basis = "spectral", weight = "gradient", {keys}"#);
            error(&reduced(Job::new(&format!("chung-2017/{case}")), &keys).run(&[]), "block_pressure", "h1")
        });
        assert!(coupled < 0.5 * apart, "{coupled} and {apart}");
    }
}

#[test]
#[ignore = "takes a hundred nonlinear steps on both models"]
fn shale_gas_is_conserved_and_within_a_percent() {
    let job = reduced(Job::new("chung-2017/shale-gas"), "coarse = [10, 10], functions = 12").run(&[]);
    assert!(job.number("mass_balance_error") < 1e-8);
    assert!(job.errors("l2", ["pressure", "block_pressure"]).iter().all(|&error| error < 0.01));
}

#[test]
fn a_kept_basis_resumes_on_other_ranks() {
    let case = || reduced(field().set(&["time.steps=20"]), r#"coarse = [3, 3], file = "basis.h5""#);
    let (whole, parted) = (case().run(&[]), case().on(4).run(&["--stop-at=1"]).on(2).run(&["--resume"]));
    assert!(relative_gap(&parted.last_field("pressure_Pa"), &whole.last_field("pressure_Pa")) < 1e-6);
    near(
        &[parted.last("W.bhp_Pa"), parted.last("reduction_error")],
        &[whole.last("W.bhp_Pa"), whole.last("reduction_error")],
        1e-4,
    );
    assert!(whole.last("reduction_error") < 0.01);
    fails(
        &mut parted.set(&["fractures.permeability=2e-12"]).on(1).command("run", &["--overwrite"]),
        2,
        &["reduction.file"],
    );
}

#[test]
fn a_gas_is_reduced_in_a_solid_mesh() {
    let more = r#"initial.pressure = 1e7
        boundaries = [{ at = "x-", pressure = 4e6 }]
        time = { end = 0.3, steps = 4 }"#;
    let keys = [
        r#"fluid={ kind = "ideal-gas", gas_gravity = 0.6, temperature = 300, viscosity = 1e-5 }"#,
        r#"fractures.permeability={ formula = "1e-12 * exp(sin(9 * x + 7 * y) * cos(8 * z))" }"#,
    ];
    let job = reduced(unit(&[8, 8, 8], more).set(&keys), "coarse = [2, 2, 2]").run(&[]);
    assert!(job.last("reduction_error") < 0.02 && job.number("coarse_unknowns") < 200.0);
}

/// The boundary's waves are shorter than a coarse cell, and die out within the first.
#[test]
fn the_lift_carries_what_the_coarse_cells_cannot() {
    let more =
        r#"boundaries = [{ at = "outer", pressure = { formula = "x + exp(-30 * y) * sin(30 * x)" } }]"#;
    let job =
        unit(&[48, 48], more).set(&[r#"reduction={ method = "msfem", coarse = [4, 4], compare = true }"#]);
    assert!(error(&job.on(2).run(&[]), "pressure", "h1") < 15.0);
}

fn multicontinuum(case: &str, ranks: usize) -> [f64; 4] {
    let job = Job::new(&format!("al-kobaisi-elliptic/{case}")).on(ranks).run_leaky(&[]);
    ["of_continuum_1", "of_continuum_2", "l2", "h1"].map(|norm| error(&job, "pressure", norm))
}

#[test]
fn multicontinuum_functions_upscale_perforated_rock() {
    near(&multicontinuum("holes-dense", 2), &[11.63, 5.60, 2.93, 5.62], 3e-3);
}

#[test]
#[ignore = "solves three cases of the paper's size"]
fn multicontinuum_functions_upscale_the_other_rocks() {
    near(&multicontinuum("channels-crossed", 1), &[5.58, 13.36, 4.23, 14.52], 3e-3);
    near(&multicontinuum("layers", 3), &[6.31, 8.97, 3.94, 10.99], 3e-3);
    near(&multicontinuum("holes-wide", 4), &[4.95, 6.69, 2.54, 4.70], 3e-3);
}

/// Away from the boundary N is 1. Along the layers z is then 0, and across them it lowers the mean.
#[test]
fn one_continuum_has_the_mean_permeability_along_its_layers() {
    let more = r#"boundaries = [{ at = "outer", pressure = 5 }]
        reduction = { method = "mc-gmsfem", coarse = [5, 5], continua = 1, layers = 1, compare = true }"#;
    let layered = r#"fractures.permeability={ formula = "1e-12 * (1 + 8 * step(mod(10 * y, 1) - 0.5))" }"#;
    let job = unit(&[20, 20], more).set(&[layered, "fractures.source=1e-9"]).run_leaky(&[]);
    let (record, at) = (job.record(), |value: &serde_json::Value| value.as_f64().unwrap());
    let (cell, theta) = (&record["macroscopic"][12], &record["macroscopic"][12]["theta_m2"][0][0]);
    near(&[at(&theta[0][0]), at(&cell["fractions"][0])], &[5e-12, 1.0], 1e-10);
    assert!((1.8e-12..4.5e-12).contains(&at(&theta[1][1])) && at(&cell["alpha"][0][0]).abs() < 1e-22);
    assert!(job.last_field("continuum_1_pressure_Pa").iter().all(|&pressure| pressure > 4.99));
}

/// Galerkin's error is orthogonal to the solution, so the energy that the solution lacks is the error's. With an even
/// source, that energy goes with the mean pressure.
#[test]
fn the_multicontinuum_error_is_orthogonal_to_the_solution() {
    let case = || {
        unit(&[24, 24], r#"boundaries = [{ at = "outer", pressure = 0 }]"#).set(&["fractures.source=1e-9"])
    };
    let fine = case().run(&[]).last("mean_pressure_Pa");
    for layers in [0, 9] {
        let continua = r#"{ formula = "1 + step(mod(4 * x, 1) - 0.5)" }"#;
        let keys = format!(
            r#"reduction={{ method = "mc-gmsfem", coarse = [4, 4], continua = {continua}, layers = {layers}, compare = true }}"#
        );
        let job = case().set(&[&keys]).run_leaky(&[]);
        let lack = 1.0 - job.last("mean_pressure_Pa") / fine;
        assert!((lack - job.errors("h1", ["pressure"])[0].powi(2)).abs() < 1e-10 && lack > 1e-4, "{lack}");
    }
}
