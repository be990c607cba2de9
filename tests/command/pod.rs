//! POD against the full model that it reduces.

use std::fs;

use crate::support::{Job, fails, gap, in_project, near, relative_gap, succeeds};

/// Everything that a liquid's equations can have: gravity, blocks that start elsewhere, wells that switch their
/// controls, and sides and sources that change in time.
const LIQUID: &str = r#"
format = 1
model = "single-phase"
grid = { kind = "cartesian", cells = [4, 2, 3], size = [80, 40, 30], top = 1000 }
fluid = { density = 900, viscosity = 2e-3, compressibility = 1e-9 }
initial = { pressure = "200 bar", block_pressure = "205 bar" }
time = { end = "2 d", steps = 40, report_every = "0.05 d" }
boundaries = [
  { at = "z+", pressure = { formula = "2.03e7 + 1e5 * sin(t / 2e4)" } },
  { at = "x-", flux = { formula = "1e-9 * cos(t / 3e4 + y / 9)" } },
]
blocks = [{ shape = "sphere", size = 8, cells = 6, porosity = 0.2, permeability = "0.01 mD" }]

[fractures]
porosity = 0.02
permeability = { formula = "1e-15 * (2 + sin(x + 2 * y + z))" }
source = { formula = "1e-10 * x / 80 * cos(t / 1e4)" }

[[wells]]
name = "W"
kind = "producer"
column = [4, 1]
radius = 0.1
storage = 1e-7
rate = "12 m3/d"
bhp = "185 bar"
schedule = [{ from = "1.5 d", rate = 0 }]
"#;

const IDEAL: &str =
    r#"fluid = { kind = "ideal-gas", gas_gravity = 0.65, temperature = 350, viscosity = 2e-5 }"#;
const REAL: &str = r#"fluid = { kind = "real-gas", gas_gravity = 0.65, temperature = 350 }"#;

/// The same case on the modes of a run.
fn reduced(full: &Job, keys: &str) -> Job {
    let table = format!("reduction = {{ method = \"pod\", snapshots = {:?}, {keys} }}", full.out());
    Job { case: full.case.clone(), overrides: full.overrides.clone(), ..Job::new("none") }.set(&[&table])
}

/// The largest difference in a field at any time, over its largest change.
fn field_gap(job: &Job, full: &Job, name: &str) -> f64 {
    let [found, wanted] = [job, full].map(|job| job.field(name).1);
    let change = wanted.iter().map(|now| gap(now, &wanted[0])).fold(0.0, f64::max);
    gap(&found.concat(), &wanted.concat()) / change
}

/// The paper's error in %, at each report after the start.
fn errors(job: &Job, full: &Job, name: &str) -> Vec<f64> {
    let error = |(found, wanted): (&Vec<f64>, &Vec<f64>)| {
        let square: f64 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
        100.0 * (square / wanted.iter().map(|value| value * value).sum::<f64>()).sqrt()
    };
    job.field(name).1.iter().zip(&full.field(name).1).skip(1).map(error).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn wang(cells: usize, days: f64, steps: usize) -> Job {
    let time = format!("time = {{ end = \"{days} d\", steps = {steps}, report_every = \"0.15 d\" }}");
    Job::new("wang/pod").set(&[&format!("grid.cells = [{cells}, {cells}]"), &time])
}

#[test]
fn all_modes_give_the_full_model() {
    let gas = ["wells.0.rate = 0.3", "blocks.0.permeability = 1e-19", "fractures.permeability = 1e-16"];
    let squeezed =
        ["fractures.compressibility = 1e-9", "fractures.source.formula = \"1e-8 * cos(x + t / 1e4)\""];
    // The last two leave out the square of a liquid's compression and the change of Z in its weight.
    let cases: [(Vec<&str>, f64); 4] = [
        (vec!["solver.linear_gravity = true"], 1e-6),
        ([&[IDEAL][..], &gas, &squeezed].concat(), 1e-6),
        (vec![], 1e-6),
        ([&[REAL][..], &gas].concat(), 1e-3),
    ];
    for (overrides, tolerance) in cases {
        let full = Job::written(LIQUID).set(&overrides).run(&[]);
        let small = reduced(&full, "energy = 1").on(if overrides.is_empty() { 3 } else { 1 }).run(&[]);
        for name in ["pressure_Pa", "block_pressure_Pa"] {
            let apart = field_gap(&small, &full, name);
            assert!(apart < tolerance, "{name} is {apart:e} off with {overrides:?}");
        }
        for name in ["W.bhp_Pa", "W.produced_m3", "z+.inflow_m3", "x-.inflow_m3", "in_blocks_m3"] {
            let apart = relative_gap(&small.column(name), &full.column(name));
            assert!(apart < 10.0 * tolerance, "{name} is {apart:e} off with {overrides:?}");
        }
    }
}

#[test]
fn every_projection_of_a_complete_basis_is_the_scheme_of_wang_et_al() {
    let well = r#"wells = [{ name = "W", kind = "producer", column = [2, 1], radius = 0.1, bhp = "2 atm" }]"#;
    let full =
        wang(2, 6.0, 40).set(&["grid.cells = [3, 1]", "exchanges.0.coefficient = 2e-18", well]).run(&[]);
    let small = reduced(&full, "energy = 1, expansion = \"plain\"").run(&[]);
    assert_eq!(small.number("coarse_unknowns"), 6.0);
    assert!(field_gap(&small, &full, "pressure_Pa") < 1e-7);
    assert!(relative_gap(&small.column("W.produced_m3"), &full.column("W.produced_m3")) < 1e-7);

    // These test the sum of a cell's equations, so as many modes as cells keep the mass whatever their shape.
    for projection in ["matrix", "fractures"] {
        let keys = format!("modes = 3, expansion = \"plain\", projection = \"{projection}\"");
        let strong = ["exchanges.0.coefficient = 2e-15"];
        let full = wang(2, 1.5, 10).set(&["grid.cells = [3, 1]", well]).set(&strong).run(&[]);
        assert!(mean(&errors(&reduced(&full, &keys).run(&[]), &full, "block_pressure_Pa")) < 1.0);
    }
}

#[test]
fn the_modes_are_orthonormal_and_lose_what_their_singular_values_say() {
    // More snapshots than the decomposition holds at a time.
    let full = wang(6, 75.0, 500).run(&[]);
    let small = reduced(&full, "modes = 3, expansion = \"plain\"").on(2).run_leaky(&[]);
    let stacked = |job: &Job, names: [&str; 2]| -> Vec<Vec<f64>> {
        let [first, second] = names.map(|name| job.field(name).1);
        first.into_iter().zip(second).map(|parts| [parts.0, parts.1].concat()).collect()
    };
    fs::rename(small.out().join("modes.vtkhdf"), small.out().join("fields.vtkhdf")).unwrap();
    let (modes, dot) = (stacked(&small, ["mode", "block_mode"]), fissura_algebra::dot);
    for (one, other) in (0..9).map(|pair| (pair / 3, pair % 3)) {
        assert!((dot(&modes[one], &modes[other]) - f64::from(one == other)).abs() < 1e-10);
    }
    let lost = |snapshot: &Vec<f64>| {
        let mut rest = snapshot.clone();
        modes.iter().for_each(|mode| fissura_algebra::add_scaled(&mut rest, -dot(mode, snapshot), mode));
        dot(&rest, &rest)
    };
    let saved: serde_json::Value =
        serde_json::from_slice(&fs::read(small.out().join("modes.json")).unwrap()).unwrap();
    let dropped =
        saved["singular_values"].as_array().unwrap()[3..].iter().map(|value| value.as_f64().unwrap().powi(2));
    near(
        &[stacked(&full, ["pressure_Pa", "block_pressure_Pa"]).iter().map(lost).sum()],
        &[dropped.sum()],
        1e-6,
    );
}

#[test]
fn saved_modes_serve_other_rates_and_resume_on_other_ranks() {
    let job = || Job::new("well-test").set(&["grid.cells = 120"]);
    let full = job().run(&[]);
    let first = reduced(&full, "energy = 0.9999999999").run(&[]);
    let table = format!("reduction = {{ method = \"pod\", saved_modes = {:?} }}", first.out());
    let other = || job().set(&["wells.0.rate = \"37 m3/d\"", "initial.pressure = \"310 bar\""]);
    let (wanted, small) = (other().run(&[]), other().set(&[&table]).run(&[]));
    assert!(small.number("coarse_unknowns") < 30.0);
    let name = &format!("{}.bhp_Pa", wanted.record()["case"]["wells"][0]["name"].as_str().unwrap());
    let drawdown = |job: &Job| job.column(name).iter().map(|bhp| 310e5 - bhp).collect::<Vec<_>>();
    assert!(relative_gap(&drawdown(&small), &drawdown(&wanted)) < 3e-3);

    let stop = format!("--stop-at={} s", small.column("time_s")[5]);
    let resumed = reduced(&full, "energy = 0.9999999999").run(&[&stop]).on(2).run(&["--resume"]);
    assert!(relative_gap(&resumed.column(name), &first.column(name)) < 1e-9);
    let fewer = resumed.set(&["reduction.energy = 0.99"]);
    fails(&mut fewer.command("run", &["--resume"]), 2, &["the modes changed"]);
}

#[test]
fn steady_runs_are_snapshots_of_a_steady_case() {
    let text = LIQUID
        .replace("time = {", "# ")
        .replace("schedule", "# ")
        .replace("initial", "# ")
        .replace(" t /", " 0 /")
        .replace("(t /", "(0 /");
    let job = |rate: f64| Job::written(&text).set(&["wells.0.bhp = 1e5", &format!("wells.0.rate = {rate}")]);
    let (runs, wanted) = ([job(1e-5).run(&[]), job(3e-5).run(&[])], job(5e-5).run(&[]));
    let table = format!(
        "reduction = {{ method = \"pod\", modes = 2, checks = 1, snapshots = {:?} }}",
        runs.each_ref().map(Job::out)
    );
    let small = job(5e-5).set(&[&table]).run(&[]);
    near(&[2.03e7 - small.last("W.bhp_Pa")], &[2.03e7 - wanted.last("W.bhp_Pa")], 1e-4);
    assert!(small.record()["reduction"]["spot_check"].as_f64().unwrap() < 1e-4);
}

#[test]
fn modes_that_cannot_follow_the_case_are_found_out() {
    let full = wang(10, 15.0, 100).run(&[]);
    let well = r#"wells = [{ name = "W", kind = "producer", column = [7, 3], radius = 0.1, bhp = "2 atm" }]"#;
    assert!(reduced(&full, "modes = 6").run(&[]).record()["warnings"].as_array().unwrap().is_empty());
    assert!(
        reduced(&full, "modes = 6").set(&[well]).run_leaky(&[]).record()["warnings"]
            .to_string()
            .contains("spot check")
    );
    fails(
        &mut reduced(&full, "modes = 6, stepping = \"explicit\"").command("run", &[]),
        3,
        &["diverged", "more steps"],
    );
}

#[test]
fn mistakes_are_named() {
    let full = wang(4, 1.5, 10).run(&[]);
    let mistakes: [(&str, &[&str], &str); 8] = [
        ("modes = 3, energy = 0.9", &[], "stands beside"),
        ("modes = 0", &[], "between 1 and 64"),
        ("coarse = [2, 2]", &[], "is not for POD"),
        ("modes = 3", &["grid.cells = [2, 8]"], "has a grid of [4, 4, 1] cells"),
        (
            "modes = 3",
            &["grid.active = { formula = \"step(x + y - 30)\" }"],
            "has 16 cells, and this case 15",
        ),
        ("modes = 3", &["reduction.snapshots = \"nowhere\""], "no folder"),
        ("modes = 3", &["reduction.snapshots = \".\""], "has no fields.vtkhdf"),
        ("modes = 3", &["solver.scheme = \"split\""], "without a split scheme"),
    ];
    for (keys, overrides, said) in mistakes {
        fails(&mut reduced(&full, keys).set(overrides).command("check", &[]), 2, &[said]);
    }
    let table = reduced(&full, "modes = 3").overrides.pop().unwrap();
    fails(&mut full.command("run", &["--overwrite", &table]), 2, &["also the folder of --out"]);
    fs::write(full.out().join("fields.vtkhdf"), "not HDF5").unwrap();
    fails(
        &mut reduced(&full, "modes = 3").on(2).command("run", &[]),
        2,
        &["no field series that can be read"],
    );
}

#[test]
fn the_first_format_of_modes_and_their_checkpoint_is_read() {
    let folder = in_project("tests/fixtures/format-1/pod");
    let job = || Job { case: folder.join("case.toml"), ..Job::new("none") };
    let (whole, resumed) = (job().run(&[]), job());
    fs::create_dir(resumed.out()).unwrap();
    fs::copy(folder.join("checkpoint.h5"), resumed.out().join("checkpoint.h5")).unwrap();
    assert!(succeeds(&mut resumed.command("run", &["--resume"])).contains("resuming at"));
    assert!(relative_gap(&resumed.column("produced_m3"), &whole.column("produced_m3")) < 1e-9);
}

#[test]
#[ignore = "takes a minute: two full runs of 24,330 steps"]
fn five_modes_follow_a_year_of_gas_flow() {
    let (strong, weak) =
        ("exchanges.0.coefficient = 1.9738465e-13", "exchanges.0.coefficient = 1.9738465e-18");
    let paper = "modes = 5, expansion = \"plain\"";
    let full = wang(20, 364.95, 24330).set(&[strong]).run(&[]);
    for projection in ["standard", "matrix", "fractures"] {
        let small =
            reduced(&full, &format!("{paper}, stepping = \"explicit\", projection = \"{projection}\""))
                .run_leaky(&[]);
        let errors = errors(&small, &full, "block_pressure_Pa");
        let largest = errors.iter().copied().fold(0.0, f64::max);
        println!("{projection}: {} % on average, and at most {largest} %", mean(&errors));
        assert!(mean(&errors) < 0.1 && largest < 3.87);
    }
    let full = wang(20, 364.95, 24330).set(&[weak]).run(&[]);
    let error = mean(&errors(&reduced(&full, paper).run_leaky(&[]), &full, "block_pressure_Pa"));
    println!("weak exchange: {error} %");
    assert!(error < 0.2);
    fails(
        &mut reduced(&full, &format!("{paper}, stepping = \"explicit\"")).command("run", &[]),
        3,
        &["diverged"],
    );
}
