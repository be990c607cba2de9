//! What every model promises, on every bundled case.

use std::fs;
use std::path::Path;

use crate::support::{Job, bundled_cases, fails, succeeds};

fn job(case: &Path) -> Job {
    Job { case: case.into(), ..Job::new("none") }
}

#[test]
fn every_bundled_case_is_valid() {
    assert!(bundled_cases().len() > 60);
    for case in bundled_cases() {
        assert!(succeeds(&mut job(&case).command("check", &[])).contains("The case is valid"), "{case:?}");
    }
}

/// The case with a key misspelt, in a copy of its files.
fn names_the_line_of_a_mistake(case: &Path) {
    let (job, example) = (job(case).on(2), case.strip_prefix(crate::support::in_project("cases")).unwrap());
    let copy = job.scratch.path().join("copy.toml");
    succeeds(job.program(crate::support::FISSURA).arg("new").arg(&copy).arg("--from").arg(example));
    let text = fs::read_to_string(&copy).unwrap();
    let line = text.lines().position(|line| line.starts_with("title = ")).unwrap() + 1;
    fs::write(&copy, text.replacen("\ntitle = ", "\ntitel = ", 1)).unwrap();
    fails(&mut Job { case: copy, ..job }.command("run", &[]), 2, &[&format!("copy.toml:{line}"), "title"]);
}

/// Takes a step on two ranks and the next on three, and compares with two steps on one.
fn resumes_on_other_ranks(case: &Path) {
    // Of an ensemble, which has tests of its own, the central sample.
    let is_random = fs::read_to_string(case).unwrap().contains("[[random]]");
    let one = || job(case).set(if is_random { &["ensemble.sample=0"] } else { &[] });
    let (whole, parts) = (one(), one().on(2));
    let step =
        |job: &Job| job.command("run", &["--resume", "--wall-limit=1e-9"]).output().unwrap().status.code();
    let (first, parts) = (step(&parts), parts.on(3));
    assert!(matches!(first, Some(0 | 75)), "{case:?}: {first:?}");
    assert!(fs::metadata(parts.out().join("report.html")).unwrap().len() > 1000);
    if first == Some(75) && parts.out().join("checkpoint.h5").exists() {
        assert_eq!(step(&whole), first, "{case:?}");
        assert_eq!(step(&parts), step(&whole), "{case:?}");
        let [one, other] = [&parts, &whole].map(Job::record);
        assert!(one["steps"] == other["steps"] && parts.number("steps") >= 2.0, "{case:?}");
        for (one, other) in
            one["balance"].as_array().unwrap().iter().zip(other["balance"].as_array().unwrap())
        {
            let terms = ["in_place", "injected", "produced"]
                .map(|key| [one, other].map(|account| account[key].as_f64().unwrap()));
            let scale: f64 = terms.iter().map(|[_, wanted]| wanted.abs()).sum();
            assert!(
                terms.iter().all(|[found, wanted]| (found - wanted).abs() <= 1e-4 * scale),
                "{case:?}: {one} and {other}"
            );
        }
    }
    // A scheme that is not conservative must say so.
    let record = parts.record();
    let is_balanced = record["mass_balance_error"].as_f64().is_none_or(|error| error < 1e-6);
    assert!(is_balanced || record["warnings"].to_string().contains("balance"), "{case:?}");
}

#[test]
#[ignore = "runs every bundled case several times"]
fn every_bundled_case_resumes_reports_balances_and_locates_a_mistake() {
    let is_sound = |case: &Path| {
        std::panic::catch_unwind(|| (names_the_line_of_a_mistake(case), resumes_on_other_ranks(case))).is_ok()
    };
    let failed: Vec<_> = bundled_cases().into_iter().filter(|case| !is_sound(case)).collect();
    assert!(failed.is_empty(), "{failed:?}");
}
