//! Monte Carlo: its statistics against closed forms, on any ranks, in shares, interrupted and with failures.

use std::fs;

use crate::support::{Job, column, fails, gap, in_project, near, relative_gap, succeeds};

/// The pressure falls linearly from that of the inlet, and the flow is `permeability * inlet / 1e-2` (m3/s).
const COLUMN: &str = r#"
format = 1
model = "single-phase"
gravity = 0
grid = { kind = "cartesian", cells = [10, 1], size = [10, 1] }
fluid = { density = 1000, viscosity = 1e-3 }
rock = { porosity = 0.2 }
boundaries = [{ at = "x-" }, { at = "x+", pressure = 0 }]
lines = [{ name = "axis", from = [0.5, 0.5], to = [9.5, 0.5], points = 10 }]
ensemble = { samples = 6 }
random = [
  { key = "rock.permeability", law = "log-normal", median = "100 mD", deviation = 0.5 },
  { key = "boundaries.0.pressure", law = "uniform", low = "1 bar", high = "3 bar" },
]
"#;
const INFLOW: &str = "x-.inflow_rate_m3_per_s";
const IN_TIME: [&str; 3] = [
    "time = { end = 60, steps = 6, report_every = 20 }",
    "initial.pressure = 0",
    "rock.compressibility = 1e-8",
];

fn of(job: &Job, file: &str, name: &str) -> Vec<f64> {
    column(&job.out().join(file), name)
}

fn text(job: &Job, file: &str) -> String {
    fs::read_to_string(job.out().join(file)).unwrap()
}

#[test]
fn the_statistics_are_those_of_the_exact_solution() {
    let job = Job::written(COLUMN)
        .set(&["ensemble = { samples = 40, sampling = \"latin-hypercube\" }"])
        .on(2)
        .run(&[]);
    let [permeabilities, inlets] = ["random.rock.permeability", "random.boundaries.0.pressure"]
        .map(|name| of(&job, "samples.csv", name));
    let mut flows: Vec<f64> = permeabilities.iter().zip(&inlets).map(|(k, inlet)| k * inlet / 1e-2).collect();
    near(&of(&job, "samples.csv", INFLOW), &flows, 1e-8);
    flows.sort_by(f64::total_cmp);
    near(&job.column(INFLOW), &[flows.iter().sum::<f64>() / 40.0], 1e-8);
    near(&of(&job, "summary.p10.csv", INFLOW), &[0.1 * flows[3] + 0.9 * flows[4]], 1e-8);

    // The inlet takes the middles of 40 classes of 5000 Pa.
    let inlet = [
        ("mean", 2e5),
        ("p10", 1.22e5),
        ("p50", 2e5),
        ("p90", 2.78e5),
        ("variance", 25e6 * 40.0 * 41.0 / 12.0),
    ];
    for (statistic, value) in inlet {
        let (power, name) =
            if statistic == "variance" { (2, "pressure_Pa_squared") } else { (1, "pressure_Pa") };
        let wanted: Vec<f64> =
            (0..10).map(|cell| value * (0.95 - 0.1 * f64::from(cell)).powi(power)).collect();
        near(&job.last_field(&format!("{statistic}_{name}")), &wanted, 1e-7);
        near(&of(&job, &format!("axis.{statistic}.csv").replace(".mean", ""), name), &wanted, 1e-7);
    }
    let page = text(&job, "report.html");
    assert!(
        ["10% of the samples lie below", "bar²", "boundaries.0.pressure (+1.00)"]
            .iter()
            .all(|part| page.contains(part))
    );
}

#[test]
fn neither_ranks_nor_shares_nor_stops_change_the_results() {
    let job = || {
        Job::written(COLUMN)
            .set(&IN_TIME)
            .set(&["random.0.correlation_length = 3", "ensemble.fields = \"all\""])
    };
    let (whole, grouped) = (job().run(&[]), job().set(&["ensemble.ranks = 2"]).on(4).run(&[]));
    assert_eq!(whole.field("p90_pressure_Pa").0, [0.0, 20.0, 40.0, 60.0]);
    assert!(
        relative_gap(
            &grouped.field("p90_pressure_Pa").1.concat(),
            &whole.field("p90_pressure_Pa").1.concat()
        ) < 1e-7
    );

    let pieced = job().set(&["ensemble.samples = 4"]);
    succeeds(&mut pieced.command("run", &["--share=2/3"]));
    assert!(!pieced.out().join("summary.csv").exists());
    // It stops within its first sample, which has taken one step.
    assert_eq!(
        pieced.command("run", &["--resume", "--wall-limit=1e-6 s"]).output().unwrap().status.code(),
        Some(75)
    );
    assert_eq!(pieced.record()["status"], "stopped");
    let written = || fs::metadata(pieced.out().join("samples/2/summary.csv")).unwrap().modified().unwrap();
    let before = written();
    succeeds(&mut pieced.command("run", &["--resume", "--set=ensemble.samples = 6"]));
    assert_eq!((written(), text(&pieced, "summary.p10.csv")), (before, text(&whole, "summary.p10.csv")));

    let one = job().set(&["ensemble.sample = 5"]).run(&[]);
    assert_eq!(text(&one, "summary.csv"), text(&whole, "samples/5/summary.csv"));
    fails(&mut whole.command("run", &[]), 2, &["already holds results"]);
    fails(
        &mut whole.command("run", &["--resume", "--set=ensemble.seed = 2"]),
        2,
        &["another case", "boundaries.0.pressure"],
    );
    assert!(whole.out().join("summary.csv").exists());
    let whole = whole.set(&["ensemble.seed = 2", "ensemble.samples = 3"]).run(&["--overwrite"]);
    assert!(
        gap(&whole.column(INFLOW), &pieced.column(INFLOW)) > 0.0
            && !whole.out().join("samples/5/summary.csv").exists()
    );
}

#[test]
fn a_failed_sample_is_reported() {
    let porosity = "random.2 = { key = \"rock.porosity\", law = \"discrete\", values = [0.2, 0.3, \"<b>\"] }";
    let job = Job::written(COLUMN).set(&[porosity, "ensemble.sampling = \"latin-hypercube\""]).on(2);
    fails(&mut job.command("run", &[]), 3, &["2 of 6 samples failed", "rock.porosity"]);
    let (finished, flows) = (of(&job, "samples.csv", "finished"), of(&job, "samples.csv", INFLOW));
    assert!(
        finished
            .iter()
            .zip(of(&job, "samples.csv", "random.rock.porosity"))
            .all(|(is, choice)| (*is == 0.0) == (choice == 3.0))
    );
    near(&job.column(INFLOW), &[flows.iter().filter(|flow| flow.is_finite()).sum::<f64>() / 4.0], 1e-12);
    assert_eq!(
        (job.record()["status"].as_str(), job.record()["ensemble"]["failed"].as_array().unwrap().len()),
        (Some("failed"), 2)
    );
    assert!(
        text(&job, "report.html").contains("Failed samples") && !text(&job, "report.html").contains("<b>")
    );
    let job = job.on(1).set(&["ensemble.tolerated_failures = 2"]).run(&["--resume"]);
    assert!(job.record()["warnings"][0].as_str().unwrap().contains("may be biased"));
}

#[test]
fn every_model_can_be_sampled() {
    let cases: [(&str, &[&str], &str, &str); 4] = [
        ("uncertain-waterflood", &["time.end = \"100 d\""], "random.0.high = \"9 m\"", "mean_pressure_Pa"),
        (
            "decks/resolved",
            &["time.end = \"20 d\"", "time.report_at = []"],
            "random = [{ key = \"oil.density\", law = \"uniform\", low = 700, high = 900 }]",
            "mean_pressure_Pa",
        ),
        (
            "tracer-column",
            &[],
            "random = [{ key = \"blocks.0.porosity\", law = \"beta\", alpha = 2, beta = 8 }]",
            "solute_in_blocks_m3",
        ),
        (
            "hou-2016/example-1",
            &["grid.cells = [4, 4]", "time.steps = 2"],
            "random = [{ key = \"fractures.permeability\", law = \"log-normal\", median = 1e-5, deviation = 0.1, correlation_length = 0.3 }]",
            "error.fracture_pressure",
        ),
    ];
    for (case, overrides, random, name) in cases {
        let job = Job::new(case).set(overrides).set(&[random, "ensemble.samples = 2"]).run_leaky(&[]);
        let own =
            [1, 2].map(|sample| of(&job, &format!("samples/{sample}/summary.csv"), name).pop().unwrap());
        near(&[job.last(name)], &[own[0].midpoint(own[1])], 1e-12);
        near(
            &[of(&job, "summary.variance.csv", &format!("{name}_squared")).pop().unwrap()],
            &[0.5 * (own[0] - own[1]).powi(2)],
            1e-6,
        );
    }
}

#[test]
fn mistakes_leave_no_folder() {
    let mistakes: [(&[&str], &[&str], &str); 7] = [
        (&["lines.0.name = 'samples'"], &[], "list of samples"),
        (&["ensemble.ranks = 2"], &[], "multiple of 2 ranks"),
        (&["rock.permeability = 1e-13"], &[], "also given by --set"),
        (
            &[
                "random.1.key = \"fluid.reference_pressure\"",
                "boundaries.0.pressure = 1",
                "rock.porosity = 7",
            ],
            &[],
            "rock.porosity",
        ),
        (
            &[
                "random.2 = { key = \"gravity\", law = \"normal\", mean = 9, deviation = 1, correlation_length = 1 }",
            ],
            &[],
            "not a table",
        ),
        (&IN_TIME, &["--set=time.parareal.groups = 2"], "set ensemble.ranks"),
        (&IN_TIME, &["--stop-at=20 s"], "no one time to stop at"),
    ];
    for (overrides, flags, said) in mistakes {
        let job = Job::written(COLUMN).set(overrides);
        fails(&mut job.command("run", flags), 2, &[said]);
        assert!(!job.out().exists());
    }
    let job = Job::written(COLUMN);
    succeeds(&mut job.command("run", &["--set=ensemble.sample = 0"]));
    fails(&mut job.command("run", &["--resume"]), 2, &["no ensemble's"]);
}

#[test]
fn the_first_format_of_samples_is_resumed() {
    let folder = in_project("tests/fixtures/format-1/ensemble");
    let job = Job { case: folder.join("case.toml"), ..Job::new("none") };
    fs::create_dir_all(job.out().join("samples/1")).unwrap();
    for name in ["sample.json", "run.json", "summary.csv"] {
        fs::copy(folder.join(name), job.out().join("samples/1").join(name)).unwrap();
    }
    assert!(succeeds(&mut job.command("run", &["--resume"])).contains("running     1 sample on"));
    assert_eq!(of(&job, "samples.csv", INFLOW)[0], column(&folder.join("summary.csv"), INFLOW)[0]);
}

/// The deck is no key of the case, and the file that it includes is none of the deck's.
#[test]
fn a_resumed_ensemble_notices_a_changed_data_file() {
    let job = Job::written(
        "deck = 'decks/FIELD.DATA'\ntime = { end = '1 d', report_at = [] }\nensemble = { samples = 2 }\n\
         random = [{ key = 'oil.density', law = 'uniform', low = 700, high = 900 }]",
    );
    let (decks, deck) = (job.scratch.path().join("decks"), in_project("cases/decks/FRACTURED.DATA"));
    let deck = fs::read_to_string(deck).unwrap().replacen("\nPROPS", "\nINCLUDE\n'more.inc' /\nPROPS", 1);
    fs::create_dir(&decks).unwrap();
    fs::write(decks.join("FIELD.DATA"), deck).unwrap();
    let multiply = |factor: u32| {
        fs::write(decks.join("more.inc"), format!("MULTIPLY\nPERMX {factor} 1 1 1 1 1 1 /\n/\n")).unwrap();
    };
    // One cell alone changes, so the permeability is an array, and no key of the case differs.
    multiply(2);
    succeeds(&mut job.command("run", &["--share=1/2"]));
    multiply(3);
    fails(&mut job.command("run", &["--resume"]), 2, &["changed file", "more.inc"]);
    multiply(2);
    assert!(succeeds(&mut job.command("run", &["--resume"])).contains("running     1 sample on"));
}

#[test]
fn a_file_that_a_sample_failed_on_can_be_mended_and_no_other_changed() {
    let choice = "random.0 = { key = 'rock.permeability.file', law = 'discrete', values = ['a', 'b', 'c'] }";
    let job = Job::written(COLUMN).set(&[choice, "rock.permeability = { keyword = 'PERMX', unit = 'mD' }"]);
    let job = job.set(&["ensemble.sampling = 'latin-hypercube'"]);
    let write =
        |name, values| fs::write(job.scratch.path().join(name), format!("PERMX\n{values} /\n")).unwrap();
    [("a", "9*1"), ("b", "10*2"), ("c", "10*3")].into_iter().for_each(|(name, values)| write(name, values));
    fails(&mut job.command("run", &[]), 3, &["2 of 6 samples failed"]);
    write("a", "10*1");
    succeeds(&mut job.command("run", &["--resume"]));
    write("c", "10*4");
    fails(&mut job.command("run", &["--resume"]), 2, &["changed file", "/c\n"]);
}
