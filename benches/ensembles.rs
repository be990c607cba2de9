//! The error, the offline cost and the online gain of POD and of the separation of variables. The first argument,
//! if there is one, divides the cells along each side.

mod support;

use std::path::PathBuf;

use serde_json::Value;
use support::{Outcome, bundled, figure, record, scratch};

fn folder(name: &str) -> PathBuf {
    scratch("ensembles").join(name)
}

/// Returns the record.
fn run(case: &str, name: &str, overrides: &[&[&str]]) -> Outcome<Value> {
    support::run(&bundled(case), &folder(name), 1, &overrides.concat())?;
    record(&folder(name))
}

/// The relative L2 error of the matrix's pressure in %, as a mean over the reports.
fn error(names: [&str; 2], cells: usize) -> Outcome<f64> {
    let read = |name| {
        hdf5::File::open(folder(name).join("fields.vtkhdf"))?
            .dataset("VTKHDF/CellData/block_pressure_Pa")?
            .read_raw::<f64>()
    };
    let (found, wanted) = (read(names[0])?, read(names[1])?);
    let error = |(found, wanted): (&[f64], &[f64])| {
        let miss: f64 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
        100.0 * (miss / fissura_algebra::dot(wanted, wanted)).sqrt()
    };
    Ok(found.chunks(cells).zip(wanted.chunks(cells)).skip(1).map(error).sum::<f64>()
        / (wanted.len() / cells - 1) as f64)
}

fn pod(side: usize) -> Outcome<()> {
    let (grid, other) = (format!("grid.cells=[{side},{side}]"), "boundaries.0.pressure='15 atm'");
    let common = [&grid, "time={end='365 d',steps=365,report_every='1 d'}"];
    let records = [run("wang/pod", "20-atm", &[&common])?, run("wang/pod", "15-atm", &[&common, &[other]])?];
    // With the driver's own work between the steps.
    let step = |record: &Value| {
        let others =
            ["/seconds/setup", "/seconds/output", "/reduction/check_seconds"].map(|key| figure(record, key));
        (figure(record, "/seconds/total") - others.iter().filter(|time| time.is_finite()).sum::<f64>())
            / figure(record, "/steps")
    };
    println!(
        "{:<34}{:>10}{:>11}{:>11}{:>13}{:>12}",
        "POD, 5 modes", "error %", "offline s", "step, us", "step's gain", "run's gain"
    );
    let rows = [
        ("the paper's", "expansion='plain',projection='matrix'", None),
        ("default", "expansion='balanced'", None),
        ("default, another inlet pressure", "expansion='balanced'", Some(other)),
    ];
    for (name, keys, change) in rows {
        let table = format!("reduction={{method='pod',modes=5,snapshots={:?},{keys}}}", folder("20-atm"));
        let own = [&common[..], &[&table], change.as_slice()].concat();
        let (small, full) = (run("wang/pod", "small", &[&own])?, usize::from(change.is_some()));
        let error = error(["small", ["20-atm", "15-atm"][full]], side * side)?;
        // The paper's own steps, which are enough to time.
        let many = run("wang/pod", "small", &[&own, &["time={end='365 d',steps=24330}"]])?;
        let whole = figure(&records[full], "/seconds/total") / figure(&small, "/seconds/total");
        let (offline, gain) =
            (figure(&small, "/reduction/offline_seconds"), step(&records[full]) / step(&many));
        println!(
            "{name:<34}{error:>10.3}{offline:>11.2}{:>11.1}{gain:>13.0}{whole:>12.1}",
            1e6 * step(&many)
        );
    }
    Ok(())
}

fn separation(side: usize) -> Outcome<()> {
    let common = [&format!("grid.cells=[{side},{side}]")[..], "ensemble.checks=2"];
    // Plain Monte Carlo's second sample, which does not pay for the start of the process.
    run("ma/example-1", "plain", &[&common, &["ensemble={samples=2}"]])?;
    let record = record(&folder("plain").join("samples/2"))?;
    let one = figure(&record, "/seconds/total");
    println!(
        "\n{:<34}{:>10}{:>11}{:>11}{:>13}{:>12}",
        "Separation, 5 terms, 1000 samples", "error", "offline s", "online s", "online gain", "whole gain"
    );
    let coarse =
        "reduction={method='gmsfem',coarse=[10,10],functions=5,coupled=false,weight='gradient',compare=true}";
    for (name, reduction) in [("on the mesh", None), ("on GMsFEM's basis", Some(coarse))] {
        let record = run("ma/example-1", "separated", &[&common, reduction.as_slice()])?;
        let error = figure(
            &record,
            if reduction.is_some() { "/errors/pressure/l2" } else { "/separation/errors/pressure/l2" },
        );
        let [offline, tables, fields] =
            ["offline", "online", "field"].map(|key| figure(&record, &format!("/separation/{key}_seconds")));
        let (online, plain) = (tables + fields, 1000.0 * one);
        println!(
            "{name:<34}{error:>10.1e}{offline:>11.2}{online:>11.2}{:>13.0}{:>12.0}",
            plain / online,
            plain / (offline + online)
        );
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let divisor = support::divisor();
    pod(100 / divisor)?;
    separation(120 / divisor)
}
