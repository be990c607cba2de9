//! Ranks, checkpoints and the report.

use super::solved;
use crate::support::{Job, fails, in_project, relative_gap};

/// Dual permeability, a plate, a well that changes its limit, and a heterogeneous rock.
fn varied() -> Job {
    Job { case: in_project("tests/fixtures/format-1/poroelastic/case.toml"), ..Job::new("none") }
}

#[track_caller]
fn agree(one: &Job, other: &Job) {
    assert_eq!(one.number("steps"), other.number("steps"));
    for name in [
        "produced_m3",
        "W.bhp_Pa",
        "subsidence_m",
        "P.block_pressure_Pa",
        "P.stress_xy_Pa",
        "A.fracture_strain",
    ] {
        assert!(relative_gap(&one.column(name), &other.column(name)) < 1e-6, "{name}");
    }
    for name in ["pressure_Pa", "displacement_m", "stress_Pa"] {
        assert!(relative_gap(&one.last_field(name), &other.last_field(name)) < 1e-6, "{name}");
    }
}

#[test]
fn a_run_goes_on_from_its_checkpoint_on_other_ranks_and_by_another_solver() {
    let unbroken = solved(varied());
    let stopped = varied().on(2).run(&["--stop-at", "0.5"]);
    assert_eq!(stopped.record()["status"], "stopped");
    let mut job = stopped.on(1);
    for (change, reason) in [
        ("grid.cells=[6, 5]", "mesh"),
        ("blocks.0.young_modulus=2e10", "stiffness"),
        ("initial.pressure=1", "initial state"),
    ] {
        job = job.set(&[change]);
        fails(&mut job.command("run", &["--resume"]), 2, &["cannot resume", reason]);
        job.overrides.pop();
    }
    agree(&job.set(&["solver.linear=iterative"]).on(3).run(&["--resume"]), &unbroken);

    let stored = varied();
    std::fs::create_dir(stored.out()).unwrap();
    std::fs::copy(stored.case.with_file_name("checkpoint.h5"), stored.out().join("checkpoint.h5")).unwrap();
    agree(&stored.run(&["--resume"]), &unbroken);

    let report = std::fs::read_to_string(unbroken.out().join("report.html")).unwrap();
    assert!(
        ["Subsidence", "Fracture strain", "Block pressure", "Bottom-hole pressure"]
            .iter()
            .all(|title| report.contains(title))
    );
}

#[test]
fn more_ranks_than_cells_and_time_slices_give_the_same() {
    let tiny = || Job::new("consolidation").set(&["grid.cells=[1, 2]", "time={ end = 2000, steps = 8 }"]);
    let alone = solved(tiny()).column("base.pressure_Pa");
    for change in
        ["solver.linear=direct", "solver.linear=iterative", "time.parareal={ slices = 4, tolerance = 1e-9 }"]
    {
        assert!(
            relative_gap(&solved(tiny().set(&[change]).on(3)).column("base.pressure_Pa"), &alone) < 1e-7,
            "{change}"
        );
    }
}
