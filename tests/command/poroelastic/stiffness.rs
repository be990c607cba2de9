//! The drained stiffness of fractured rock, by `fissura upscale` and in a case.

use serde_json::Value;

use super::{INSTANT, MILLIDARCY, solved};
use crate::support::{FISSURA, Job, fails, near, relative_gap, succeeds};

fn upscale(flags: &str) -> std::process::Command {
    let mut command = Job::new("none").program(FISSURA);
    command
        .env_remove("TMPDIR")
        .args("upscale --json --cells 12 --young-modulus 36e9 --poisson-ratio 0.2".split(' '))
        .args(flags.split(' '));
    command
}

fn upscaled(flags: &str) -> Value {
    serde_json::from_str::<Value>(&succeeds(&mut upscale(flags))).unwrap()["stiffness"].clone()
}

/// Young's moduli along x and y and the shear modulus, in GPa, and Poisson's ratio.
fn constants(found: &Value) -> [f64; 4] {
    let number = |key: &str, axis: &str| found[key][axis].as_f64().unwrap();
    let [x, y] = ["x", "y"].map(|axis| number("young_modulus_Pa", axis) / 1e9);
    [x, y, number("shear_modulus_Pa", "xy") / 1e9, number("poisson_ratio", "xy")]
}

fn entries(matrix: &Value) -> Vec<f64> {
    serde_json::from_value::<Vec<Vec<f64>>>(matrix.clone()).unwrap().concat()
}

#[test]
fn each_method_gives_the_stiffness_that_the_paper_prints() {
    let plate = |more: &str| upscaled(&format!("--size 0.1,0.1 --plane-stress {more}"));
    near(
        &constants(&plate("--aperture 1e-4 --fracture-modulus 36e6")["hashin-shtrikman"]),
        &[18.0, 18.0, 7.5, 0.2],
        2e-3,
    );
    let layers = plate("--aperture 1e-4,0 --fracture-modulus 36e6");
    near(&constants(&layers["mixture"]), &[18.0, 36.0, 7.5, 0.1], 2e-3);
    let exact = entries(&layers["periodic-cell"]["matrix_Pa"]);
    near(&[exact[0], exact[1], exact[4]], &[18.75938e9, 3.75188e9, 36.71441e9], 2e-6);
    let unlike = plate("--aperture 1e-4 --fracture-modulus 360e6,3.6e6");
    let [periodic, linear] = ["periodic-cell", "linear-cell"].map(|method| constants(&unlike[method]));
    near(&periodic, &[32.7, 3.40, 1.28, 0.173], 0.06);
    assert!((0..3).all(|which| linear[which] > periodic[which]));
}

#[test]
fn a_uniform_cell_gives_back_its_material() {
    let wanted: Vec<f64> = (0..36)
        .map(|at| (at / 6, at % 6))
        .map(|(i, j)| {
            if i == j {
                [40e9, 15e9][i / 3]
            } else if i.max(j) < 3 {
                10e9
            } else {
                0.0
            }
        })
        .collect();
    for cell in ["--size 1,2 --aperture 0.1", "--size 1,2,3 --block 0.3-x*x-y*y-z*z"] {
        let found = upscaled(&format!("{cell} --fracture-modulus 36e9 --stiffness-cells 6"));
        for method in ["periodic-cell", "linear-cell", "hashin-shtrikman"] {
            assert!(relative_gap(&entries(&found[method]["matrix_Pa"]), &wanted) < 1e-10, "{method}");
        }
    }
    fails(
        &mut upscale("--size 1,1,1 --aperture 0.1 --fracture-modulus 1e9,2e9"),
        2,
        &["--fracture-modulus", "each axis"],
    );
    fails(
        &mut upscale("--size 1,1 --aperture 0.1 --fracture-modulus 1e9 --fracture-poisson-ratio 0.5"),
        2,
        &["positive definite"],
    );
}

#[test]
fn a_case_computes_the_same_cell_and_follows_the_cubic_law() {
    let open =
        "fractures.sets.0={ normal = \"y\", spacing = 0.1, aperture = 1.05e-4, young_modulus = 3.6e6 }";
    let job = solved(Job::new("ashworth-2020/test-4").set(&[INSTANT, "mechanics={}", "bulk={}", open]));
    let (first, wanted) = (
        &job.record()["first_cell"],
        upscaled("--size 0.1,0.1 --aperture 1e-4,1.05e-4 --fracture-modulus 360e6,3.6e6"),
    );
    assert!(
        relative_gap(&entries(&first["stiffness_Pa"]), &entries(&wanted["periodic-cell"]["matrix_Pa"]))
            < 1e-9
    );
    near(&entries(&first["permeability_m2"])[..2], &[977.5 * MILLIDARCY, 10.0 * MILLIDARCY], 1e-4);
}
