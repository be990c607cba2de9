//! The experiments and the split scheme of Alboin et al. (2001).

use crate::support::{Job, gap, near};

/// At the outlet, by Laplace's transform.
const GRISAK: [f64; 7] = [0.0, 0.0429, 0.2147, 0.3933, 0.5605, 0.6962, 0.7989];

#[test]
fn grisaks_column_breaks_through_as_its_transform_says() {
    let outlet = |overrides: &[&str]| {
        Job::new("alboin-2001/grisak-column").set(overrides).run(&[]).column("x+.concentration")
    };
    assert!(gap(&outlet(&[]), &GRISAK) < 0.002);
    assert!(gap(&outlet(&["blocks=[]"])[1..3], &[0.9936, 1.0]) < 0.002);
    let split = ["solver.scheme='split'", "blocks.0.transfer='convolution'"];
    // With the paper's steps, and with those that the fastest cell allows.
    for more in [&["time.steps=4500", "grid.cells.0=57"][..], &[]] {
        let found = outlet(&[&split[..], more].concat());
        assert!(gap(&found, &GRISAK) < 0.01, "{found:?}");
    }
}

#[test]
fn every_block_method_keeps_the_patch_and_all_agree_in_the_end() {
    let patch = |overrides: &[&str]| {
        Job::new("alboin-2001/patch").set(&["time.end=7.5e6", "time.steps=150"]).set(overrides).run(&[])
    };
    // The paper's steps are too long for its own convolution, which at them ends 7% higher.
    let wanted = patch(&["time.steps=3000"]).last("centre.concentration");
    for method in ["convolution", "resolved", "spectral", "mixed"] {
        let [split, bounded] = ["split", "bounded"].map(|scheme| {
            patch(&[&format!("blocks.0.transfer='{method}'"), &format!("solver.scheme='{scheme}'")])
        });
        near(&split.column("solute_in_place_m3"), &[0.0198 * 0.01; 6], 1e-10);
        near(&[bounded.last("centre.concentration")], &[wanted], 0.01);
    }
}

#[test]
fn the_convolution_rings_over_clean_blocks_and_the_default_scheme_does_not() {
    let start = |scheme: &str| {
        let steps =
            ["time.end=1e5", "time.steps=2", "time.report_every=5e4", &format!("solver.scheme='{scheme}'")];
        Job::new("alboin-2001/patch").set(&steps).run(&[]).column("centre.concentration")
    };
    assert!(gap(&start("split"), &[1.0, -0.142, 0.107]) < 0.003, "{:?}", start("split"));
    assert!(start("bounded").iter().all(|value| (0.0..=1.0).contains(value)));
}

#[test]
fn a_truncated_convolution_never_fills_its_share() {
    // Fractures that are held at 1 from the first step on.
    let sides = "boundaries=[{ at = 'x-', concentration = 1 }]";
    let held = [
        "grid.cells=[1, 1]",
        "initial={}",
        sides,
        "solute.diffusion=100",
        "time.end=7.5e6",
        "time.steps=150",
    ];
    for scheme in ["split", "bounded"] {
        let cut = [
            "blocks.0.transfer='truncated-convolution'",
            "blocks.0.memory=100",
            &format!("solver.scheme='{scheme}'"),
        ];
        let job = Job::new("alboin-2001/patch").set(&held).set(&cut).run(&[]);
        let unfilled = 1.0 - job.last("centre.block_concentration");
        assert!(
            (unfilled - job.number("lost_block_storage")).abs() < 1e-4 && (unfilled - 0.24).abs() < 0.005,
            "{unfilled}"
        );
    }
}
