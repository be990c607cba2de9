//! The figures of a page that are numbers.

use fissura_case::ShownUnits;
use serde_json::Value;

use super::html::{colour, key, note, table, text};
use super::measures::{Measure, capitalised, unit};
use super::stored::{Stored, list, union};
use crate::console::{counted, memory, rounded};
use crate::run::{BALANCE, PHASES, changes};

/// The columns whose last values open the page.
const HEADLINES: [&str; 8] = [
    "recovery_factor",
    "oil_produced_m3",
    "water_cut",
    "produced_m3",
    "injected_m3",
    "exchange_rate_m3_per_s",
    "mean_pressure_Pa",
    "subsidence_m",
];
const MOST_ROWS: usize = 500;

fn headings(runs: &[Stored]) -> Vec<String> {
    runs.iter().enumerate().filter(|_| runs.len() > 1).map(|(number, run)| key(number, &run.label)).collect()
}

/// An entry for each run, if any has one.
fn row(runs: &[Stored], name: &str, entry: impl Fn(&Stored) -> Option<String>) -> Option<Vec<String>> {
    let entries: Vec<Option<String>> = runs.iter().map(entry).collect();
    let filled = entries.iter().map(|entry| entry.clone().unwrap_or("–".into()));
    entries.iter().any(Option::is_some).then(|| [name.into()].into_iter().chain(filled).collect())
}

fn last_row(runs: &[Stored], name: &str, units: &ShownUnits) -> Option<Vec<String>> {
    let measure = Measure::new(name, units);
    row(runs, &measure.title(), |run| run.last(name).map(|value| measure.unit.show(value)))
}

fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(words) => Some(words.clone()),
        _ => Some(fissura_case::shortened(&value.to_string())),
    }
}

/// What a reader must know before trusting the rest.
pub(super) fn alerts(runs: &[Stored], units: &ShownUnits) -> String {
    let mut alerts = String::new();
    for run in runs {
        let whose = if runs.len() == 1 { "The run".into() } else { format!("The run {}", run.label) };
        let time = run.record["time_s"].as_f64().filter(|_| !run.is_steady());
        let when = time.map(|time| format!(" at {}", unit("time_s", units).show(time))).unwrap_or_default();
        let ending = match run.record["status"].as_str() {
            Some("finished") => None,
            Some(status) => {
                Some(format!("{whose} {status}{when}: {}", plain(&run.record["reason"]).unwrap_or_default()))
            }
            None => Some(format!("{whose} has left no record: it is going on, or was killed.")),
        };
        let warnings = list(&run.record["warnings"]).filter_map(plain);
        for alert in ending.into_iter().chain(warnings.map(|warning| format!("{whose} warns: {warning}"))) {
            alerts += &format!("<p class=\"alert\">{}</p>\n", text(&alert));
        }
    }
    alerts
}

pub(super) fn overview(runs: &[Stored], units: &ShownUnits) -> String {
    let recorded = |name: &str, key: &str| row(runs, name, |run| plain(run.record.pointer(key)?));
    let reached = |run: &Stored| match run.is_steady() {
        true => Some("steady".into()),
        false => run.times.last().map(|&time| unit("time_s", units).show(time)),
    };
    let error = |run: &Stored| run.record[BALANCE].as_f64().map(|error| format!("{error:.1e}"));
    let solutes = union(runs, |run| run.solutes().into_iter());
    let results = [row(runs, "Last report", reached)]
        .into_iter()
        .chain(solutes.iter().map(|solute| last_row(runs, &format!("{solute}_recovery"), units)))
        .chain(HEADLINES.map(|name| last_row(runs, name, units)))
        .chain([row(runs, "Mass balance error", error)]);
    let peak = |run: &Stored| {
        Some(memory(run.record["peak_memory_bytes"].as_array()?.iter().filter_map(Value::as_f64).sum()))
    };
    let work = [
        recorded("Title", "/case/title")
            .filter(|_| runs.iter().any(|run| run.case()["title"] != runs[0].case()["title"])),
        recorded("Model", "/case/model"),
        recorded("Status", "/status"),
        recorded("Samples", "/ensemble/finished"),
        recorded("Cells", "/cells"),
        recorded("Block cells", "/block_cells"),
        recorded("Steps", "/steps"),
        recorded("Newton iterations", "/newton_iterations"),
        recorded("Linear iterations", "/linear_iterations"),
        row(runs, "Peak memory", peak),
    ];
    let mut tables = vec![results.flatten().collect::<Vec<_>>(), work.into_iter().flatten().collect()];
    let mut keys: Vec<String> = Vec::new();
    for run in runs[1..].iter().filter(|run| run.case().is_object() && runs[0].case().is_object()) {
        let changed = changes(runs[0].case(), run.case());
        keys.extend(
            changed.into_iter().filter(|key| key != "title" && !keys.contains(key)).collect::<Vec<_>>(),
        );
    }
    let differing = |key: &String| recorded(key, &format!("/case/{}", key.replace('.', "/")));
    tables.push(keys.iter().filter_map(differing).collect());
    let results =
        if runs.iter().any(Stored::is_ensemble) { "Results; of an ensemble, the means" } else { "Results" };
    let captions =
        [results, "Run", "Keys that differ, in SI"].into_iter().zip(tables).filter(|part| !part.1.is_empty());
    let parts = captions
        .map(|(caption, rows)| format!("<div><h3>{caption}</h3>{}</div>", table(&headings(runs), &rows)));
    format!("<div class=\"tables\">{}</div>\n", parts.collect::<String>())
}

pub(super) fn balance(runs: &[Stored], units: &ShownUnits) -> String {
    let accounts =
        || runs.iter().flat_map(|run| list(&run.record["balance"]).map(move |account| (run, account)));
    let decays =
        accounts().any(|(_, account)| account["decayed"].as_f64().is_some_and(|amount| amount != 0.0));
    // Each key, its heading, and whether it is a rate in a steady case.
    let columns = [
        ("initial", "At the start", false),
        ("injected", "Injected", true),
        ("produced", "Produced", true),
        ("decayed", "Decayed", true),
        ("in_place", "In place", false),
    ];
    let columns = || columns.iter().filter(|column| decays || column.0 != "decayed");
    let row = |(run, account): (&Stored, &Value)| {
        let number = |key: &str| account[key].as_f64().unwrap_or(0.0);
        let entries = columns().map(|&(key, _, flows)| {
            unit(if flows && run.is_steady() { "_m3_per_s" } else { "_m3" }, units).show(number(key))
        });
        let name = capitalised(account["name"].as_str().unwrap_or_default());
        [run.whose.clone() + &name]
            .into_iter()
            .chain(entries)
            .chain([format!("{:.1e}", number("error"))])
            .collect()
    };
    let headings: Vec<String> =
        columns().map(|column| column.1).chain(["Relative error"]).map(String::from).collect();
    table(&headings, &accounts().map(row).collect::<Vec<_>>())
}

/// A bar for each run, to one scale.
pub(super) fn phases(runs: &[Stored]) -> String {
    let seconds = |run: &Stored, name: &str| run.record["seconds"][name].as_f64();
    let longest = runs.iter().filter_map(|run| seconds(run, "total")).fold(0.0, f64::max);
    let mut bars = String::new();
    for (run, total) in runs.iter().filter_map(|run| Some((run, seconds(run, "total")?))) {
        let mut parts =
            PHASES.map(|name| (name.replace('_', " "), seconds(run, name).unwrap_or(0.0))).to_vec();
        parts.push(("other".into(), (total - parts.iter().map(|part| part.1).sum::<f64>()).max(0.0)));
        let (bar, legend): (String, String) = (1..)
            .zip(&parts)
            .map(|(number, (name, time))| {
                let style = format!("width:{:.2}%;background:{}", 100.0 * time / longest, colour(number));
                (format!("<i style=\"{style}\"></i>"), key(number, &format!("{name} {time:.2} s")))
            })
            .unzip();
        let whose = text(&run.whose);
        let (total, ranks) = (rounded(total), counted(run.record["ranks"].as_u64().unwrap_or(1), "rank"));
        bars += &format!(
            "<h3>{whose}{total} s on {ranks}</h3><div class=\"bar\">{bar}</div><p class=\"legend\">{legend}</p>\n"
        );
    }
    bars
}

/// Folded away, unless there are no curves to show the same.
pub(super) fn last_values(runs: &[Stored], units: &ShownUnits) -> String {
    let names = union(runs, |run| run.names.iter().map(String::as_str));
    let rows: Vec<_> = names.iter().take(MOST_ROWS).filter_map(|name| last_row(runs, name, units)).collect();
    let open = if runs.iter().any(Stored::is_steady) { " open" } else { "" };
    let rest =
        if names.len() > MOST_ROWS { note("The other columns are in summary.csv.") } else { String::new() };
    match table(&headings(runs), &rows) {
        table if table.is_empty() => table,
        table => {
            format!("<details{open}><summary>The summary's last row</summary>\n{table}{rest}</details>\n")
        }
    }
}
