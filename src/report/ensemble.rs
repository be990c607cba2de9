//! The sections of an ensemble's page: each result with its mean and percentiles, and the samples that failed.

use std::collections::HashMap;

use fissura_algebra::dot;
use fissura_case::ShownUnits;
use fissura_output::csv_columns;
use fissura_parallel::Failure;
use fissura_reduce::statistics::standardised_ranks;

use super::charts::{Chart, curve};
use super::histories::is_logarithmic;
use super::html::{grid, note, table};
use super::measures::{Measure, first_row, unit};
use super::stored::{Stored, distances, list};
use crate::run::BALANCE;
use crate::run::ensemble::{CONVENTION, SAMPLES, files};

const MOST_FIGURES: usize = 90;
const MOST_ROWS: usize = 500;
/// The statistics that are drawn: their place, name and colour.
const DRAWN: [(usize, &str, usize); 4] = [(2, "P10", 2), (3, "P50", 3), (4, "P90", 1), (0, "mean", 0)];

/// For each statistic, the columns of a table with their names.
type Statistics = [Vec<(String, Vec<f64>)>; 5];

/// Nothing unless all five files are there, and alike.
fn read(run: &Stored, stem: &str) -> Option<Statistics> {
    let all = files(stem).map(|name| csv_columns(&run.folder.join(name)).unwrap_or_default());
    let shape = |table: &Vec<(String, Vec<f64>)>| (table.len(), table.first().map(|column| column.1.len()));
    (!all[0].is_empty() && all.iter().all(|table| shape(table) == shape(&all[0]))).then_some(all)
}

/// The columns from `first` on in which the samples differ.
fn uncertain(all: &Statistics, first: usize) -> impl Iterator<Item = usize> {
    let varies = |column: usize| {
        let mut rows = all[1][column].1.iter().zip(&all[0][column].1);
        rows.any(|(variance, mean)| variance.sqrt() > 1e-10 * mean.abs())
    };
    (first..all[0].len()).filter(move |&column| all[0][column].0 != BALANCE && varies(column))
}

/// `chart` has all but the curves, whose first points are skipped.
fn fan(
    all: &Statistics,
    column: usize,
    (places, skipped): (&[f64], usize),
    chart: Chart,
) -> Result<String, Failure> {
    let curves = DRAWN.map(|(statistic, name, colour)| {
        let points = places.iter().zip(&all[statistic][column].1).skip(skipped);
        curve(name, colour, points.map(|(&place, &value)| [place, value]))
    });
    Chart { curves: curves.into(), ..chart }.figure()
}

fn histories(run: &Stored, all: &Statistics, units: &ShownUnits) -> Result<String, Failure> {
    let figure = |column: usize| {
        let (name, is_logarithmic) = (&all[0][column].0, is_logarithmic(run));
        let (title, units) =
            (Measure::new(name, units).title(), ["time_s", name].map(|name| unit(name, units)));
        fan(
            all,
            column,
            (&run.times, first_row(name)),
            Chart { title, across: "time", units, is_logarithmic, curves: Vec::new() },
        )
    };
    let columns = uncertain(all, 1).filter(|_| !run.is_steady());
    Ok(grid(&columns.take(MOST_FIGURES).map(figure).collect::<Result<String, Failure>>()?))
}

fn lines(run: &Stored, units: &ShownUnits) -> Result<String, Failure> {
    let mut figures = Vec::new();
    for (name, all) in run.lines().take(MOST_FIGURES).filter_map(|name| Some((name, read(run, name)?))) {
        let places = distances(&all[0]);
        for column in uncertain(&all, 3).take(MOST_FIGURES - figures.len()) {
            let Measure { quantity, unit: own, .. } = Measure::new(&all[0][column].0, units);
            let (title, units) = (format!("{name}: {quantity}"), [unit("x_m", units), own]);
            figures.push(fan(
                &all,
                column,
                (&places, 0),
                Chart { title, across: "distance", units, is_logarithmic: false, curves: Vec::new() },
            )?);
        }
    }
    Ok(grid(&figures.concat()))
}

/// For each column of the summary, the input whose ranks its last values follow most.
fn drivers(run: &Stored) -> HashMap<String, String> {
    let columns = csv_columns(&run.folder.join(SAMPLES)).unwrap_or_default();
    let (Some((_, finished)), inputs) = (columns.get(1), list(&run.case()["random"]).collect::<Vec<_>>())
    else {
        return HashMap::new();
    };
    let ranks = |values: &[f64]| {
        standardised_ranks(
            &values.iter().zip(finished).filter(|row| *row.1 > 0.0).map(|row| *row.0).collect::<Vec<_>>(),
        )
    };
    // A field's seed is no quantity.
    let quantities =
        columns[2..].iter().zip(&inputs).filter(|input| input.1.get("correlation_length").is_none());
    let causes: Vec<(&str, Vec<f64>)> = quantities
        .filter_map(|((name, values), _)| Some((name.strip_prefix("random.")?, ranks(values)?)))
        .collect();
    let driver = |(name, values): &(String, Vec<f64>)| {
        let own = ranks(values)?;
        let correlations = causes.iter().map(|(name, ranks)| (name, dot(ranks, &own)));
        let (cause, correlation) = correlations.max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))?;
        // What chance alone gives is not shown.
        (correlation.abs() * (own.len() as f64).sqrt() > 3.0)
            .then(|| (name.clone(), format!("{cause} ({correlation:+.2})")))
    };
    columns.iter().skip(2 + inputs.len()).take(MOST_ROWS).filter_map(driver).collect()
}

fn last_values(run: &Stored, all: &Statistics, units: &ShownUnits) -> String {
    let (count, drivers) = (run.record["ensemble"]["finished"].as_f64().unwrap_or(f64::NAN), drivers(run));
    let row = |column: usize| {
        let (name, lasts) = (
            &all[0][column].0,
            all.each_ref().map(|table| table[column].1.last().copied().unwrap_or(f64::NAN)),
        );
        let ([mean, variance, low, middle, high], measure) = (lasts, Measure::new(name, units));
        let mut row: Vec<String> = [low, middle, high, mean, (variance / count).sqrt(), variance.sqrt()]
            .map(|value| measure.unit.show(value))
            .into();
        row.insert(0, measure.title());
        row.extend([measure.unit.squared().show(variance), drivers.get(name).cloned().unwrap_or("–".into())]);
        row
    };
    let headings = [
        "P10",
        "P50",
        "P90",
        "Mean",
        "Its standard error",
        "Deviation",
        "Variance",
        "Follows most (rank correlation)",
    ];
    note(&format!("The last report of {count} samples. {CONVENTION}; statements of reserves call that P90."))
        + &table(&headings.map(String::from), &uncertain(all, 1).take(MOST_ROWS).map(row).collect::<Vec<_>>())
}

fn failures(run: &Stored) -> String {
    let failed = || list(&run.record["ensemble"]["failed"]);
    let row = |failure: &serde_json::Value| {
        vec![format!("Sample {}", failure["sample"]), failure["reason"].as_str().unwrap_or_default().into()]
    };
    let rest = if failed().count() > MOST_ROWS { note("The others are in run.json.") } else { String::new() };
    table(&[], &failed().take(MOST_ROWS).map(row).collect::<Vec<_>>()) + &rest
}

/// `None` unless the page is of one ensemble.
pub(super) fn sections(
    runs: &[Stored],
    units: &ShownUnits,
) -> Result<Option<Vec<(&'static str, String)>>, Failure> {
    let [run] = runs else { return Ok(None) };
    let Some(all) = run.is_ensemble().then(|| read(run, "summary")).flatten() else { return Ok(None) };
    Ok(Some(vec![
        ("Statistics", last_values(run, &all, units)),
        ("Failed samples", failures(run)),
        ("Histories", histories(run, &all, units)?),
        ("Lines", lines(run, units)?),
    ]))
}
