//! The statistics of the samples' summaries and lines, and `samples.csv`. One rank writes them.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use fissura_case::Ensemble;
use fissura_output::{csv_text, replace};
use fissura_parallel::Failure;
use fissura_reduce::statistics::{STATISTICS, statistics};

pub(crate) const SAMPLES: &str = "samples.csv";
/// The numbers that are held at a time. More take further passes over the samples.
const NUMBERS_AT_ONCE: usize = 1 << 25;

/// Columns with their names.
pub(super) type Table = Vec<(String, Vec<f64>)>;

/// The file of each statistic. The mean has the name that one run's table has.
pub(crate) fn files(stem: &str) -> [String; 5] {
    STATISTICS
        .map(|name| if name == STATISTICS[0] { format!("{stem}.csv") } else { format!("{stem}.{name}.csv") })
}

/// What a column or a field of variances is called.
pub(super) fn squared(name: &str) -> String {
    format!("{name}_squared")
}

/// Writes the statistics of a table that each of `count` samples has. Its first `fixed` columns say where a row is:
/// the time, or the point. Returns whether the samples differ in their rows or columns, of which then only the common
/// ones are written.
pub(super) fn write(
    (out, stem, fixed): (&Path, &str, usize),
    count: usize,
    table: &dyn Fn(usize) -> Result<Table, Failure>,
) -> Result<bool, Failure> {
    let rows = |table: &Table| -> Vec<Vec<u64>> {
        let places = &table[..fixed.min(table.len())];
        let row = |row: usize| places.iter().map(|column| column.1[row].to_bits()).collect();
        (0..places.first().map_or(0, |column| column.1.len())).map(row).collect()
    };
    let first = table(0)?;
    let (mut places, mut is_uneven) = (rows(&first), false);
    let mut names: Vec<String> = first.into_iter().map(|column| column.0).collect();
    for sample in 1..count {
        let other = table(sample)?;
        if rows(&other) != places || !other.iter().map(|column| &column.0).eq(&names) {
            let own: HashSet<Vec<u64>> = rows(&other).into_iter().collect();
            places.retain(|place| own.contains(place));
            names.retain(|name| other.iter().any(|column| column.0 == *name));
            is_uneven = true;
        }
    }
    let varied = names.get(fixed..).unwrap_or_default();
    let mut results: [Vec<Vec<f64>>; 5] = Default::default();
    for places in places.chunks((NUMBERS_AT_ONCE / (count * varied.len()).max(1)).max(1)) {
        let mut values = vec![0.0; places.len() * varied.len() * count];
        for sample in 0..count {
            let own = table(sample)?;
            let found: HashMap<Vec<u64>, usize> = rows(&own).into_iter().zip(0..).collect();
            let columns: HashMap<&String, &Vec<f64>> =
                own.iter().map(|column| (&column.0, &column.1)).collect();
            let entries = places.iter().flat_map(|place| {
                let (row, columns) = (found.get(place), &columns);
                varied.iter().map(move |name| {
                    row.zip(columns.get(name)).map_or(f64::NAN, |(&row, column)| column[row])
                })
            });
            values
                .iter_mut()
                .skip(sample)
                .step_by(count)
                .zip(entries)
                .for_each(|(value, entry)| *value = entry);
        }
        let found: Vec<[f64; 5]> = values.chunks_mut(count).map(statistics).collect();
        for (row, place) in places.iter().enumerate() {
            for (statistic, result) in results.iter_mut().enumerate() {
                let own = found[row * varied.len()..][..varied.len()].iter().map(|all| all[statistic]);
                result.push(place.iter().copied().map(f64::from_bits).chain(own).collect());
            }
        }
    }
    for ((file, statistic), rows) in files(stem).iter().zip(STATISTICS).zip(results) {
        let heading = |(place, name): (usize, &String)| {
            if place >= fixed && statistic == "variance" { squared(name) } else { name.clone() }
        };
        let headings: Vec<String> = names.iter().enumerate().map(heading).collect();
        replace(&out.join(file), &csv_text(&headings, rows.iter().map(Vec::as_slice)))?;
    }
    Ok(is_uneven)
}

/// A row for each sample: its inputs, and the last values of the summary, which one that failed lacks.
pub(super) fn write_samples(
    out: &Path,
    (ensemble, draws): (&Ensemble, &[Vec<f64>]),
    summary: &dyn Fn(usize) -> Result<Option<Table>, Failure>,
) -> Result<(), Failure> {
    let first =
        (0..draws.len()).find_map(|sample| summary(sample).transpose()).transpose()?.unwrap_or_default();
    let names: Vec<String> = first.into_iter().skip(1).map(|column| column.0).collect();
    let inputs = ensemble.inputs().iter().map(|input| format!("random.{}", input.label()));
    let headings: Vec<String> =
        ["sample", "finished"].map(String::from).into_iter().chain(inputs).chain(names.clone()).collect();
    let mut text = csv_text(&headings, []);
    for (sample, draws) in draws.iter().enumerate() {
        let own = summary(sample)?;
        let mut row = vec![(sample + 1) as f64, own.is_some().into()];
        row.extend(ensemble.inputs().iter().zip(draws).map(|(input, &draw)| input.shown(draw)));
        let lasts: HashMap<&String, f64> =
            own.iter().flatten().filter_map(|column| Some((&column.0, *column.1.last()?))).collect();
        row.extend(names.iter().map(|name| lasts.get(name).copied().unwrap_or(f64::NAN)));
        text.extend(csv_text(&[], [&row[..]]));
    }
    replace(&out.join(SAMPLES), &text)
}
