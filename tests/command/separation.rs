//! The separation of variables against Monte Carlo on the same samples, and on Ma's examples.

use std::fs;

use serde_json::Value;

use crate::support::{Job, column, fails, in_project, near, relative_gap, succeeds};

const CASE: &str = r#"
format = 1
model = "single-phase"
gravity = 0
grid = { kind = "cartesian", cells = [12, 8], size = [120, 80] }
fluid = { density = 1000, viscosity = 1e-3, reference_pressure = 0 }
initial = { pressure = 1e5 }
exchanges = [{ between = ["fractures", "matrix"], coefficient = { formula = "1e-16 * (1 + m^2 * x / 120)" } }]
boundaries = [{ at = "x-", pressure = 3e5 }, { at = "x+", flux = { formula = "-1e-8 * m * (1 + t / 1e4)" } }]
probes = [{ name = "P", at = [50, 30] }]
lines = [{ name = "axis", from = [0, 40], to = [120, 40], points = 7 }]
time = { end = 1e4, steps = 5, report_every = 3000 }
solver = { discretisation = "elements" }
ensemble = { samples = 8, sampling = "latin-hypercube" }
random = [{ name = "m", law = "uniform", low = 0.2, high = 2 }]

[fractures]
porosity = 0.01
compressibility = 1e-8
permeability = { formula = "1e-13 * (1 + 20 * exp(m) * step(10 - abs(y - 40)))" }

[[blocks]]
name = "matrix"
transfer = "warren-root"
connected = true
porosity = 0.2
compressibility = 1e-9
permeability = 1e-15
"#;
const SEPARATED: &str = "ensemble.method = \"variable-separation\"";

/// Every statistic of every result must be that of the other job.
#[track_caller]
fn same_statistics(job: &Job, wanted: &Job, tolerance: f64) {
    let columns = [
        "P.pressure_Pa",
        "mean_block_pressure_Pa",
        "x-.inflow_rate_m3_per_s",
        "x+.inflow_m3",
        "in_blocks_m3",
        "produced_m3",
    ];
    let tables = columns
        .map(|name| ("summary", name))
        .into_iter()
        .filter(|own| job.record()["steps"] != 0 || !own.1.ends_with("m3"));
    for (statistic, end) in [("mean", ""), ("variance", "_squared"), ("p90", "")] {
        for (stem, name) in tables.clone().chain([("axis", "pressure_Pa")]) {
            let file = format!("{stem}.{statistic}.csv").replace(".mean", "");
            let [found, wanted] =
                [job, wanted].map(|job| column(&job.out().join(&file), &format!("{name}{end}")));
            assert!(relative_gap(&found, &wanted) < tolerance, "{name} in {file}: {found:?} for {wanted:?}");
        }
        for name in ["pressure_Pa", "block_pressure_Pa"].map(|name| format!("{statistic}_{name}{end}")) {
            assert!(
                relative_gap(&job.field(&name).1.concat(), &wanted.field(&name).1.concat()) < tolerance,
                "{name}"
            );
        }
    }
}

fn picks(job: &Job) -> Vec<Value> {
    job.record()["separation"]["terms"]
        .as_array()
        .unwrap()
        .iter()
        .map(|term| term["inputs"].clone())
        .collect()
}

#[test]
fn the_terms_give_the_statistics_of_monte_carlo_on_any_ranks() {
    let job = || Job::written(CASE).set(&["ensemble.fields = \"all\""]);
    let tight = [SEPARATED, "ensemble.tolerance = 1e-5"];
    let (wanted, alone) = (job().run(&[]), job().set(&tight).run_leaky(&[]));
    same_statistics(&alone, &wanted, 1e-4);
    let record = &alone.record()["separation"];
    assert!(record["pieces"] == 4 && record["misfit"].as_f64().unwrap() < 1e-11, "{record}");
    assert!(record["errors"]["pressure"]["of_spread"].as_f64().unwrap() < 1e-4);

    // It stops after one new term.
    let spread = job().set(&tight);
    assert_eq!(spread.command("run", &["--wall-limit=1e-6 s"]).output().unwrap().status.code(), Some(75));
    let spread = spread.on(3).run_leaky(&["--resume"]);
    assert_eq!(picks(&spread), picks(&alone));
    same_statistics(&spread, &alone, 1e-6);
    fails(
        &mut spread.on(1).command("run", &["--resume", "--set=initial.pressure = 2e5"]),
        2,
        &["another case", "initial.pressure"],
    );
}

#[test]
fn a_sample_at_which_a_term_was_solved_is_exact() {
    // The training points are then the samples.
    let job = Job::written(CASE)
        .set(&[SEPARATED, "ensemble.training = 8", "ensemble.terms = 3", "ensemble.progressive = true"])
        .run_leaky(&[]);
    let of = |name: &str| column(&job.out().join("samples.csv"), name);
    let sample = of("random.m").iter().position(|&m| picks(&job)[2][0] == m).unwrap();
    let wanted = Job::written(CASE).set(&[&format!("ensemble.sample = {}", sample + 1)]).run(&[]);
    for name in ["P.pressure_Pa", "P.block_pressure_Pa", "x-.inflow_m3"] {
        near(&[of(name)[sample]], &[wanted.last(name)], 1e-9);
    }
    near(&[job.record()["separation"]["estimator_ratio"].as_f64().unwrap()], &[1.0], 1e-4);
}

#[test]
fn inputs_may_multiply_each_other_and_the_terms_be_coarse() {
    let inputs = [
        "random.1 = { key = \"boundaries.0.pressure\", law = \"normal\", mean = \"3 bar\", deviation = \"0.3 bar\" }",
        "random.2 = { key = \"initial.pressure\", law = \"discrete\", values = [1e5, { formula = \"1e3 * x\" }] }",
        "ensemble.samples = 5",
    ];
    let (wanted, job) = (
        Job::written(CASE).set(&inputs).run(&[]),
        Job::written(CASE).set(&inputs).set(&[SEPARATED]).run_leaky(&[]),
    );
    same_statistics(&job, &wanted, 1e-3);

    // A basis with as many functions as the mesh has is that of every sample.
    let steady = CASE.replace("time = {", "# ").replace("t / 1e4", "0").replace("initial = ", "# ");
    let coarse = "reduction = { method = \"gmsfem\", coarse = [3, 2], functions = 12, coupled = false, compare = true }";
    let (wanted, job) = (
        Job::written(&steady).run(&[]),
        Job::written(&steady).set(&[SEPARATED, coarse]).on(2).run_leaky(&[]),
    );
    same_statistics(&job, &wanted, 1e-2);
    assert!(job.record()["errors"]["pressure"]["l2"].as_f64().unwrap() < 1e-3);
}

#[test]
fn what_cannot_be_separated_is_refused_and_an_invalid_sample_reported() {
    let mistakes = [
        ("blocks.0.porosity = { formula = \"0.1 * exp(m * x / 200)\" }", "is no sum of up to 32 products"),
        (
            "random.1 = { key = \"grid.size.0\", law = \"uniform\", low = 120, high = 130 }",
            "can be separated",
        ),
        (
            "random.0 = { name = \"m\", law = \"log-normal\", median = 1, deviation = 0.1, correlation_length = 9 }",
            "random field",
        ),
        ("time = { end = 1e4 }", "`time.steps`"),
        ("ensemble.ranks = 1", "is for Monte Carlo"),
    ];
    for (mistake, said) in mistakes {
        fails(&mut Job::written(CASE).set(&[SEPARATED, mistake]).command("check", &[]), 2, &[said]);
    }
    // The potential of a liquid that is compressed by half is no polynomial in its pressure.
    let steep = [
        "fluid.compressibility = 1e-6",
        "random.1 = { key = \"boundaries.0.pressure\", law = \"uniform\", low = 0, high = 6e5 }",
    ];
    fails(
        &mut Job::written(CASE).set(&[SEPARATED]).set(&steep).command("run", &[]),
        2,
        &["no sum of up to 64 pieces"],
    );

    let job = Job::written(CASE).set(&[
        SEPARATED,
        "random.1 = { key = \"blocks.0.porosity\", law = \"uniform\", low = -0.1, high = 0.3 }",
    ]);
    fails(&mut job.command("run", &[]), 3, &["2 of 8 samples failed", "blocks.0.porosity"]);
    assert_eq!(column(&job.out().join("samples.csv"), "finished").iter().sum::<f64>(), 6.0);
}

#[test]
fn the_first_format_of_terms_is_resumed() {
    let folder = in_project("tests/fixtures/format-1/separation");
    let job = || Job { case: folder.join("case.toml"), ..Job::new("none") };
    let (whole, resumed) = (job().run_leaky(&[]), job());
    fs::create_dir_all(resumed.out().join("terms")).unwrap();
    fs::copy(folder.join("term.h5"), resumed.out().join("terms/2.h5")).unwrap();
    succeeds(&mut resumed.command("run", &["--resume"]));
    assert_eq!(
        fs::read(resumed.out().join("terms/2.h5")).unwrap(),
        fs::read(folder.join("term.h5")).unwrap()
    );
    assert!(relative_gap(&resumed.column("mean_pressure_Pa"), &whole.column("mean_pressure_Pa")) < 1e-9);
}

#[test]
#[ignore = "takes minutes: both of Ma's examples on their 120 x 120 mesh"]
fn five_terms_serve_the_examples_of_ma() {
    let error = |errors: &Value, norm: &str| {
        ["pressure", "block_pressure"].map(|field| errors[field][norm].as_f64().unwrap())
    };
    for (example, side) in [("ma/example-1", 10), ("ma/example-2", 12)] {
        let overrides = ["ensemble.terms = 5", "ensemble.tolerance = 1e-7", "ensemble.samples = 50"];
        let coarse = format!(
            "reduction = {{ method = 'gmsfem', coarse = [{side}, {side}], functions = 5, coupled = false, weight = 'gradient' }}"
        );
        let fine = Job::new(example).set(&overrides).run_leaky(&[]).record();
        let hybrid = Job::new(example)
            .set(&overrides)
            .set(&[&coarse, "reduction.compare = true"])
            .run_leaky(&[])
            .record();
        println!(
            "{example}:\n  fine {}\n  hybrid {}\n  against the fine mesh {}",
            fine["separation"], hybrid["separation"], hybrid["errors"]
        );
        assert!(error(&fine["separation"]["errors"], "worst_l2").iter().all(|&error| error < 5e-5));
        assert!(error(&hybrid["separation"]["errors"], "l2").iter().all(|&error| error < 2e-5));
        assert!(hybrid["separation"]["terms"][4]["estimate"].as_f64().unwrap() < 1e-2);
        assert!(error(&hybrid["errors"], "l2").iter().all(|&error| error < 4e-3));
    }
}
