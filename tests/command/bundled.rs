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

/// Goes on from the checkpoint, if there is one, for a step. Returns whether that has ended the run.
fn step(job: &Job) -> bool {
    let output = job.command("run", &["--resume", "--wall-limit=1e-9"]).output().unwrap();
    let (status, record) = (output.status.code(), job.record());
    assert!(matches!(status, Some(0 | 75)), "{status:?}: {}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(record["status"], if status == Some(0) { "finished" } else { "stopped" });
    assert_eq!(record["ranks"], job.ranks);
    status == Some(0)
}

/// Every account of the balance must be that of the other run, and the books must close.
fn balances_like(job: &Job, other: &Job) {
    let (record, wanted) = (job.record(), other.record());
    let (accounts, wanted) = (record["balance"].as_array().unwrap(), wanted["balance"].as_array().unwrap());
    assert!(!accounts.is_empty() && accounts.len() == wanted.len());
    for (one, other) in accounts.iter().zip(wanted) {
        let terms = ["in_place", "injected", "produced"]
            .map(|key| [one, other].map(|account| account[key].as_f64().unwrap()));
        let scale: f64 = terms.iter().map(|[_, wanted]| wanted.abs()).sum();
        assert!(
            terms.iter().all(|[found, wanted]| (found - wanted).abs() <= 1e-4 * scale),
            "{one} and {other}"
        );
        assert!(one["error"].as_f64().unwrap() <= job.number("mass_balance_error"));
    }
    assert!(job.column("mass_balance_error").iter().all(|error| error.is_finite()));
    // A scheme that is not conservative must say so, and then on one rank too.
    let warns = |job: &Job| job.record()["warnings"].to_string().contains("balance");
    assert!(job.number("mass_balance_error") < 1e-6 || warns(job) && warns(other));
}

fn has_a_report(job: &Job) {
    let page = fs::read_to_string(job.out().join("report.html")).unwrap();
    for section in ["overview", "balance", "time-by-phase", "last-values"] {
        assert!(page.contains(&format!("<section id=\"{section}\">")), "the report has no {section}");
    }
    assert!(page.ends_with("</html>\n"));
    assert!(job.record()["case"]["output"]["fields"] == false || !page.contains("No maps"));
}

/// Takes a step on two ranks and the next on three, and compares with two steps on one. A steady case has no
/// checkpoint, and is solved on two ranks and on one.
fn resumes_reports_and_balances(case: &Path) {
    // Of an ensemble, which has tests of its own, the central sample.
    let is_random = fs::read_to_string(case).unwrap().contains("[[random]]");
    let one = || job(case).set(if is_random { &["ensemble.sample=0"] } else { &[] });
    let (whole, mut parts) = (one(), one().on(2));
    let has_ended = step(&parts);
    assert_eq!(step(&whole), has_ended);
    let (first, is_steady) = (parts.record(), parts.record()["case"]["time"].is_null());
    assert_eq!(parts.out().join("checkpoint.h5").exists(), !is_steady);
    if !is_steady {
        parts = parts.on(3);
        assert_eq!(step(&parts), step(&whole));
        // A run that began anew would be no further than the first.
        assert!(has_ended || parts.number("time_s") > first["time_s"].as_f64().unwrap());
        assert!(!parts.out().join("earlier-1").exists());
        assert_eq!(parts.record()["steps"], whole.record()["steps"]);
        assert_eq!(parts.column("time_s"), whole.column("time_s"));
    }
    balances_like(&parts, &whole);
    has_a_report(&parts);
}

/// `FISSURA_CASES` may list parts of the paths of the cases to take, with commas between them.
#[test]
#[ignore = "runs every bundled case several times"]
fn every_bundled_case_resumes_reports_balances_and_locates_a_mistake() {
    let (mut cases, wanted) = (bundled_cases(), std::env::var("FISSURA_CASES").unwrap_or_default());
    cases.retain(|case| wanted.split(',').any(|part| case.to_str().unwrap().contains(part)));
    assert!(!cases.is_empty());
    let is_sound = |case: &Path| {
        eprintln!("{}", case.display());
        std::panic::catch_unwind(|| (names_the_line_of_a_mistake(case), resumes_reports_and_balances(case)))
            .is_ok()
    };
    let failed: Vec<_> = cases.into_iter().filter(|case| !is_sound(case)).collect();
    assert!(failed.is_empty(), "{failed:?}");
}
