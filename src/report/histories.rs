//! The curves of a page. One run has a figure for each kind of column; several have one for each column.

use std::collections::HashMap;

use fissura_case::ShownUnits;
use fissura_output::csv_columns;
use fissura_parallel::Failure;

use super::charts::{Chart, curve};
use super::html::{grid, note};
use super::measures::{Measure, capitalised, first_row, unit};
use super::stored::{Stored, distances, list, union};
use crate::plot::COLOURS;
use crate::run::BALANCE;

const SECTIONS: [&str; 4] = ["Whole model", "Wells", "Probes and sides", "Errors"];
/// In one section.
const MOST_FIGURES: usize = 60;

/// Columns that share a figure, each with its name in the legend and its colour.
struct Group<'a> {
    section: usize,
    title: String,
    columns: Vec<(&'a str, String, usize)>,
}

/// The section of a column, the title of its figure for one run, and its name there.
fn placed(
    name: &str,
    is_well: impl Fn(&str) -> bool,
    solutes: &[&str],
    units: &ShownUnits,
) -> (usize, String, String) {
    let Measure { owner, quantity, ending, .. } = Measure::new(name, units);
    let section = owner.map_or(0, |owner| if is_well(owner) { 1 } else { 2 });
    // Solutes share their figures with each other, and not with the far larger volumes of fluid.
    let without = |solute: &'_ &str| {
        Some((solute.to_string(), quantity.strip_prefix(&(solute.replace('_', " ") + " "))?))
    };
    if let Some((solute, rest)) = solutes.iter().filter_map(without).max_by_key(|found| found.0.len()) {
        let label = owner.into_iter().chain((solutes.len() > 1).then_some(&solute[..])).collect::<Vec<_>>();
        return (section, format!("Solute {rest}"), label.join(": "));
    }
    let shared = match ending {
        "_m3_per_s" => "Rates",
        "_Pa" => "Pressures",
        "_m3" if ["in place", "in blocks", "stored"].iter().any(|end| quantity.ends_with(end)) => {
            "Volumes held"
        }
        "_m3" => "Cumulative volumes",
        _ => "",
    };
    match owner {
        None if shared.is_empty() => (0, capitalised(&quantity), String::new()),
        None => (0, shared.into(), quantity),
        Some("error") if ending.is_empty() => (3, format!("L2 error of {quantity}"), String::new()),
        Some(owner) => (section, capitalised(&quantity), owner.into()),
    }
}

/// The colour that engineers expect of a column of the whole model.
fn customary(name: &str) -> usize {
    let customs = [("inject", 6), ("oil_in_blocks", 1), ("water_in_blocks", 6), ("oil", 3), ("water", 2)];
    customs.into_iter().find(|custom| name.contains(custom.0)).map_or(0, |custom| custom.1)
}

fn groups<'a>(runs: &'a [Stored], units: &ShownUnits) -> Vec<Group<'a>> {
    let is_well = |owner: &str| runs.iter().any(|run| run.column(&format!("{owner}.bhp_Pa")).is_some());
    let solutes = union(runs, |run| run.solutes().into_iter());
    let (mut groups, mut owners) = (Vec::<Group>::new(), HashMap::new());
    for name in union(runs, |run| run.names.iter().map(String::as_str).filter(|name| *name != BALANCE)) {
        let (section, title, label) = placed(name, is_well, &solutes, units);
        let title = if runs.len() == 1 { title } else { Measure::new(name, units).title() };
        // A solute or a well keeps its colour from figure to figure.
        let next = owners.len() % COLOURS.len();
        let wanted = match solutes.iter().position(|solute| label.rsplit(": ").next() == Some(solute)) {
            Some(solute) => solute % COLOURS.len(),
            None if section == 0 => customary(name),
            None => *owners.entry(label.clone()).or_insert(next),
        };
        let is_alike =
            |group: &&mut Group| runs.len() == 1 && group.section == section && group.title == title;
        let room = groups.iter_mut().rfind(is_alike).and_then(|group| {
            let is_free = |colour: &usize| group.columns.iter().all(|column| column.2 != *colour);
            Some(([wanted].into_iter().chain(0..COLOURS.len()).find(is_free)?, group))
        });
        match room {
            Some((colour, group)) => group.columns.push((name, label, colour)),
            None => groups.push(Group { section, title, columns: vec![(name, label, wanted)] }),
        }
    }
    let has_values =
        |name: &str| runs.iter().filter_map(|run| run.column(name)).flatten().any(|value| value.abs() > 0.0);
    groups.retain(|group| group.columns.iter().any(|column| has_values(column.0)));
    let first = ["oil_rate", "concentration", "rate_m3_per_s", "recovery", "water_cut", "_Pa"];
    let place = |group: &Group| first.iter().position(|part| group.columns[0].0.contains(part));
    groups.sort_by_cached_key(|group| place(group).unwrap_or(first.len()));
    groups
}

/// Whether the reports crowd at the start, as those of a well test do.
pub(super) fn is_logarithmic(run: &Stored) -> bool {
    matches!(run.times[..], [_, first, _, _, .., last] if first < 3e-3 * last && run.times[run.times.len() / 2] < 0.1 * last)
}

fn history(runs: &[Stored], units: &ShownUnits, group: &Group) -> Result<String, Failure> {
    let mut curves = Vec::new();
    for run in runs.iter().enumerate().filter(|run| !run.1.is_steady()) {
        for (name, label, colour) in &group.columns {
            let points = run.1.times.iter().zip(run.1.column(name).unwrap_or_default()).skip(first_row(name));
            let (label, colour) = if runs.len() == 1 { (label, *colour) } else { (&run.1.label, run.0) };
            curves.push(curve(label, colour, points.map(|(&time, &value)| [time, value])));
        }
    }
    let units = ["time_s", group.columns[0].0].map(|name| unit(name, units));
    let is_logarithmic = runs.iter().any(is_logarithmic);
    Chart { title: group.title.clone(), across: "time", units, is_logarithmic, curves }.figure()
}

pub(super) fn sections(runs: &[Stored], units: &ShownUnits) -> Result<Vec<(&'static str, String)>, Failure> {
    let groups = groups(runs, units);
    let section = |(number, name): (usize, &'static str)| {
        let mut own = groups.iter().filter(|group| group.section == number);
        let figures = own.by_ref().take(MOST_FIGURES).map(|group| history(runs, units, group));
        let mut body = grid(&figures.collect::<Result<String, Failure>>()?);
        let left: usize = own.map(|group| group.columns.len()).sum();
        if left > 0 && !body.is_empty() {
            body += &note(&format!("{left} more columns are in summary.csv."));
        }
        Ok((name, body))
    };
    SECTIONS.into_iter().enumerate().map(section).collect()
}

pub(super) fn balance(runs: &[Stored], units: &ShownUnits) -> Result<String, Failure> {
    let group =
        Group { section: 0, title: "Relative error".into(), columns: vec![(BALANCE, String::new(), 0)] };
    history(runs, units, &group).map(|figure| grid(&figure))
}

/// The fields along the case's lines. A run that failed has written none.
pub(super) fn lines(runs: &[Stored], units: &ShownUnits) -> Result<String, Failure> {
    let mut charts: Vec<Chart> = Vec::new();
    for (number, run) in runs.iter().enumerate().filter(|run| run.1.record["status"] != "failed") {
        for name in run.lines().take(MOST_FIGURES) {
            let columns = csv_columns(&run.folder.join(format!("{name}.csv"))).unwrap_or_default();
            let places = distances(&columns);
            for (field, values) in columns.iter().skip(3) {
                let Measure { quantity, unit: own, .. } = Measure::new(field, units);
                let (title, units) = (format!("{name}: {quantity}"), [unit("x_m", units), own]);
                let points = places.iter().zip(values).map(|(&place, &value)| [place, value]);
                let curve = curve(if runs.len() == 1 { "" } else { &run.label }, number, points);
                match charts.iter_mut().find(|chart| chart.title == title) {
                    Some(chart) => chart.curves.push(curve),
                    None => charts.push(Chart {
                        title,
                        across: "distance",
                        units,
                        is_logarithmic: false,
                        curves: vec![curve],
                    }),
                }
            }
        }
    }
    Ok(grid(&charts.into_iter().take(MOST_FIGURES).map(Chart::figure).collect::<Result<String, Failure>>()?))
}

pub(super) fn blocks(runs: &[Stored], units: &ShownUnits) -> Result<String, Failure> {
    let mut figures = String::new();
    for run in runs {
        for profile in list(&run.record["block_profiles"]).take(MOST_FIGURES) {
            let measure = Measure::new(profile["quantity"].as_str().unwrap_or_default(), units);
            let rays = profile["rays"].as_object().into_iter().flatten().enumerate();
            let curves = rays.map(|(colour, (name, points))| {
                curve(
                    name,
                    colour,
                    list(points).filter_map(|point| Some([point[0].as_f64()?, point[1].as_f64()?])),
                )
            });
            let chart = Chart {
                title: format!(
                    "{}{} in cell {}",
                    run.whose,
                    measure.title(),
                    profile["cell"].as_str().unwrap_or_default()
                ),
                across: "centre (0) to surface (1)",
                units: [unit("", units), measure.unit],
                is_logarithmic: false,
                curves: curves.collect(),
            };
            figures += &chart.figure()?;
        }
    }
    let has_blocks = |run: &Stored| list(&run.case()["blocks"]).next().is_some();
    Ok(match figures.is_empty() {
        false => {
            note("For each family, the block that is farthest from equilibrium at the end.") + &grid(&figures)
        }
        true if runs.iter().any(|run| has_blocks(run) && run.record["block_profiles"].is_array()) => {
            note("Blocks that are solved by this method have no profile.")
        }
        true => String::new(),
    })
}
