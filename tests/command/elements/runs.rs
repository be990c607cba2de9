//! Ranks, checkpoints and time groups.

use super::unit;
use crate::support::{Job, in_project, relative_gap};

/// Two continua, a well, and a side whose pressure changes.
pub(super) fn field() -> Job {
    let more = r#"blocks = [{ transfer = "warren-root", connected = true, shape = "slab", size = 0.5, porosity = 0.5, compressibility = 9e-9, permeability = 1e-14, initial_pressure = 2e6 }]
        initial.pressure = 1e6
        boundaries = [{ at = "x-", pressure = { formula = "1e6 + 1e5 * t * y" } }]
        wells = [{ name = "W", kind = "producer", at = [0.75, 0.5], radius = 1e-3, rate = 1e-4 }]
        time = { end = 2, report_every = 1, tolerance = 1e-3 }"#;
    unit(&[12, 12], more)
}

#[test]
fn a_run_resumes_on_other_ranks() {
    let (whole, parted) = (field().run(&[]), field().on(3).run(&["--stop-at=1"]).on(2).run(&["--resume"]));
    for name in ["pressure_Pa", "block_pressure_Pa"] {
        assert!(relative_gap(&parted.last_field(name), &whole.last_field(name)) < 1e-8);
    }
    assert!(relative_gap(&parted.column("x-.inflow_m3"), &whole.column("x-.inflow_m3")) < 1e-8);
    assert!(std::fs::read_to_string(whole.out().join("report.html")).unwrap().contains("class=\"map\""));
}

#[test]
fn parareal_reaches_the_plain_run() {
    let plain = field().set(&["time.steps=40"]).run(&[]);
    let sliced =
        field().set(&["time.steps=40", "time.parareal={ groups = 2, slices = 4, tolerance = 1e-9 }"]);
    assert!(
        relative_gap(&sliced.on(2).run(&[]).last_field("pressure_Pa"), &plain.last_field("pressure_Pa"))
            < 1e-7
    );
}

#[test]
fn a_run_stored_in_format_1_resumes() {
    let fixture = in_project("tests/fixtures/format-1/elements");
    let case = || Job { case: fixture.join("case.toml"), ..Job::new("none") };
    let job = case().on(2);
    std::fs::create_dir(job.out()).unwrap();
    std::fs::copy(fixture.join("checkpoint.h5"), job.out().join("checkpoint.h5")).unwrap();
    let (resumed, unbroken) = (job.run(&["--resume"]), case().run(&[]));
    assert_eq!(resumed.field("pressure_Pa").0.len(), 1);
    assert!(
        relative_gap(&resumed.last_field("block_pressure_Pa"), &unbroken.last_field("block_pressure_Pa"))
            < 1e-8
    );
    assert!(relative_gap(&resumed.column("x-.inflow_m3"), &unbroken.column("x-.inflow_m3")) < 1e-8);
}
