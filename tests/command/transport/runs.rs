//! Ranks, checkpoints, parareal and fits.

use std::fs;

use serde_json::Value;

use crate::support::{Job, fails, gap, in_project, near, relative_gap, succeeds};

fn wells() -> Job {
    let coarse =
        ["grid.cells=[15, 13, 2]", "wells.0.column=[5, 7]", "wells.1.column=[11, 7]", "time.end='2 d'"];
    let more = [
        "probes=[{ name = 'P', at = [30, 30, 5] }]",
        "blocks.0.depths=[1e-3]",
        "wells.1.schedule=[{ from = '36 h', rate = 2e-3 }]",
    ];
    Job::new("two-well-tracer").set(&coarse).set(&more)
}

#[test]
fn every_scheme_resumes_as_if_unbroken_and_on_other_ranks() {
    let flood = || {
        Job::new("arbogast-1989/five-spot").set(&["blocks.0.cells=2", "time.end='100 d'", "time.steps=14"])
    };
    let volumes = || {
        flood()
            .set(&["solver={}", "blocks=[{ shape = 'sphere', size = 1, porosity = 0.1, diffusion = 1e-8 }]"])
    };
    let split =
        || wells().set(&["solver.scheme='split'", "blocks.0.transfer='convolution'", "time.steps=48"]);
    let columns = [
        "OUT.lithium_concentration",
        "OUT.bromide_mean_residence_s",
        "P.benzoate_concentration_at_depth_1",
        "OUT.bhp_Pa",
    ];
    let jobs = [
        (&wells as &dyn Fn() -> Job, "1 d", &columns[..]),
        (&split, "1 d", &columns),
        (&flood, "50 d", &["solute_in_blocks_m3", "INJ.bhp_Pa"]),
        (&volumes, "50 d", &["solute_in_blocks_m3", "INJ.bhp_Pa"]),
    ];
    for (job, stop, columns) in jobs {
        let whole = job().run_leaky(&[]);
        for (ranks, tolerance) in [(1, 1e-9), (3, 1e-5)] {
            let resumed = job().run_leaky(&["--stop-at", stop]).on(ranks).run_leaky(&["--resume"]);
            for name in columns {
                let apart = relative_gap(&resumed.column(name), &whole.column(name));
                assert!(apart < tolerance, "{name} on {ranks}: {apart}");
            }
        }
    }
}

#[test]
fn checkpoints_of_format_1_resume() {
    for (name, column) in
        [("volumes", "P.sorbing_concentration_at_depth_1"), ("elements", "solute_in_blocks_m3")]
    {
        let stored = in_project("tests/fixtures/format-1/miscible").join(name);
        let job = || Job { case: stored.with_extension("toml"), ..Job::new("tracer-column") };
        let resumed = job().on(2);
        fs::create_dir(resumed.out()).unwrap();
        fs::copy(stored.with_extension("h5"), resumed.out().join("checkpoint.h5")).unwrap();
        near(&[resumed.run(&["--resume"]).last(column)], &[job().run(&[]).last(column)], 1e-6);
    }
}

#[test]
fn a_checkpoint_is_refused_by_another_sorption_or_scheme() {
    for change in ["blocks.0.bulk_density=2000", "solver.scheme='galerkin'"] {
        let job = wells().run(&["--stop-at", "6 h"]).set(&[change]);
        fails(&mut job.command("run", &["--resume"]), 2, &["checkpoint"]);
    }
}

#[test]
fn parareal_reaches_the_serial_breakthrough() {
    let job = || Job::new("tracer-column").set(&["grid.cells.0=100", "time.steps=120"]);
    let sliced = job().set(&["time.parareal={ groups = 2, slices = 6 }"]).on(2).run(&[]);
    assert!(gap(&sliced.column("P.concentration"), &job().run(&[]).column("P.concentration")) < 2e-4);
    assert!(sliced.number("parareal_iterations") < 6.0);
}

#[test]
fn a_fit_recovers_the_diffusion_and_the_porosity_behind_a_breakthrough() {
    let guesses = [
        "blocks.0.shape='slab'",
        "blocks.0.size=0.1",
        "blocks.0.diffusion=4e-10",
        "blocks.0.porosity=0.04",
        "grid.cells.0=100",
    ];
    let job = Job::new("tracer-column").set(&guesses);
    let curve = job.scratch.path().join("curve.csv");
    fs::write(
        &curve,
        "time (s),concentration\n1e5,0.05012\n1e6,0.49073\n3e6,0.68593\n1e7,0.83939\n3e7,0.96695\n",
    )
    .unwrap();
    let data = format!("--data=P.concentration={}", curve.display());
    succeeds(&mut job.command("fit", &[&data, "--vary=blocks.0.diffusion,blocks.0.porosity"]));
    let record: Value = serde_json::from_slice(&fs::read(job.out().join("fit.json")).unwrap()).unwrap();
    near(&[0, 1].map(|key| record["keys"][key]["value"].as_f64().unwrap()), &[1e-10, 0.1], 0.02);
}
