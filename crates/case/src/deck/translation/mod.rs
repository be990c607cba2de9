//! From a deck's content to the keys of a case. Quantities keep the deck's numbers and name its units.

mod blocks;
mod cells;
mod connections;
mod fluids;
mod grid;
mod initial;
mod wells;

use std::path::Path;

use toml::{Table, Value};

use self::cells::{Column, Half};
use super::reading::Deck;
use super::records::Read;
use super::source::Place;
use super::{Keys, Values, file_name};

/// ECLIPSE's first and longest step without TUNING (d).
const STEPS: [f64; 2] = [1.0, 365.0];
/// Of a step's error. A deck's limit on the step says little of the accuracy that is wanted.
const TOLERANCE: f64 = 5e-4;

#[derive(Clone, Copy)]
struct Units {
    name: &'static str,
    length: &'static str,
    per_area: &'static str,
    volume: &'static str,
    rate: &'static str,
    pressure: &'static str,
    compressibility: &'static str,
    density: &'static str,
    transmissibility: &'static str,
    conductivity: &'static str,
}

impl Units {
    fn of(is_field: bool) -> Self {
        let either = |metric, field| if is_field { field } else { metric };
        Self {
            name: either("metric", "field"),
            length: either("m", "ft"),
            per_area: either("1/m2", "1/ft2"),
            volume: either("m3", "bbl"),
            rate: either("m3/d", "stb/d"),
            pressure: either("bar", "psi"),
            compressibility: either("1/bar", "1/psi"),
            density: either("kg/m3", "lb/ft3"),
            transmissibility: either("cP m3/d/bar", "cP bbl/d/psi"),
            conductivity: either("mD m", "mD ft"),
        }
    }
}

/// A number with as few digits as read back exactly.
pub(super) fn digits(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").map_or(text.clone(), String::from)
}

/// Without a unit, a plain number.
fn quantity(value: f64, unit: &str) -> Value {
    if unit.is_empty() { value.into() } else { format!("{} {unit}", digits(value)).into() }
}

fn indices(values: impl IntoIterator<Item = usize>) -> Value {
    Value::Array(values.into_iter().map(|index| (index as i64).into()).collect())
}

/// Of those entries that have a value.
fn table<'a>(entries: impl IntoIterator<Item = (&'a str, Option<Value>)>) -> Value {
    Value::Table(entries.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect())
}

struct Translation {
    deck: Deck,
    units: Units,
    /// For what the deck lacks.
    start: Place,
    keys: Keys,
    values: Values,
    /// The cells of the case's grid that are active, and those of them that have fractures, and blocks.
    active: Vec<bool>,
    fractured: Vec<bool>,
    porous: Vec<bool>,
    /// Of each cell's top and bottom.
    depths: Vec<[f64; 2]>,
}

pub(super) fn translate(path: &Path) -> Read<(Keys, Values)> {
    let deck = Deck::read(path)?;
    let (units, start) =
        (Units::of(deck.settings.has("FIELD")), Place { file: path.into(), line: 1, keyword: "".into() });
    let (keys, values, active, fractured, porous, depths) = Default::default();
    let mut work = Translation { deck, units, start, keys, values, active, fractured, porous, depths };
    if !work.deck.is_broken {
        work.all();
    }
    work.deck.problems.verdict(path)?;
    Ok((work.keys, work.values))
}

impl Translation {
    fn all(&mut self) {
        // What is missing is most likely what an unsupported keyword would have given.
        let is_refused = !self.deck.problems.is_empty();
        let parts: [fn(&mut Self) -> Read; 9] = [
            Self::heading,
            Self::find_active,
            Self::grid,
            Self::fluids,
            Self::flowing_rock,
            Self::blocks,
            Self::initial,
            Self::time,
            Self::wells,
        ];
        for (index, part) in parts.into_iter().enumerate() {
            let Err(error) = part(self) else { continue };
            if !is_refused {
                self.deck.problems.add(error);
            }
            if index < 3 {
                return;
            }
        }
    }

    fn missing(&self, what: &str) -> crate::InputError {
        self.start.error(format!("the deck has no {what}"))
    }

    fn locate(&mut self, key: &str, place: &Place) {
        let line = format!("{}:{}", place.file.display(), place.line);
        self.keys.places.insert(key.into(), [line, place.keyword.to_string()]);
    }

    fn set(&mut self, key: &str, value: impl Into<Value>, place: &Place) {
        let mut root = Value::Table(std::mem::take(&mut self.keys.root));
        *crate::document::slot(&mut root, key).expect("the translation makes each table before its keys") =
            value.into();
        self.keys.root = if let Value::Table(root) = root { root } else { Table::new() };
        self.locate(key, place);
    }

    /// Stores an array under a name, and returns the property that refers to it.
    fn array(&mut self, name: &str, values: Vec<f64>, unit: &str) -> Value {
        self.values.insert(name.into(), values.into());
        let unit = Some(unit.into()).filter(|_| !unit.is_empty());
        table([
            ("file", Some(file_name(&self.start.file).into())),
            ("keyword", Some(name.into())),
            ("unit", unit),
        ])
    }

    /// One value if the cells that count have the same, and otherwise an array.
    fn set_column(&mut self, key: &str, column: Column, unit: &str) {
        let value = match column.uniform() {
            Some(value) => quantity(value, unit),
            None => {
                let values: Vec<f64> =
                    column.values.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect();
                // The same name for the same numbers lets the solver read them once.
                let known =
                    self.values.iter().find(|known| **known.1 == values[..]).map(|known| known.0.clone());
                let is_taken = |name: &String| self.values.contains_key(name);
                let names = (2..).map(|number| format!("{}_{number}", column.name));
                let name = known
                    .or_else(|| [column.name.clone()].into_iter().chain(names).find(|name| !is_taken(name)));
                self.array(&name.unwrap_or_default(), values, unit)
            }
        };
        self.set(key, value, &column.place);
    }

    fn heading(&mut self) -> Read {
        let (settings, start) = (&self.deck.settings, self.start.clone());
        if self.deck.arrays.cells() == 0 {
            return Err(self
                .missing("DIMENS")
                .help("a deck starts with RUNSPEC; a grid file alone is no deck"));
        } else if !settings.has("OIL") || !settings.has("WATER") {
            return Err(self
                .missing("OIL or no WATER in RUNSPEC")
                .help("fissura runs decks of dead oil and water"));
        } else if settings.is_dual() && self.deck.arrays.counts[2] % 2 == 1 {
            let cause =
                "a dual-porosity deck has an even number of layers: the matrix's, then the fractures'";
            return Err(settings.place("DIMENS").unwrap_or(&start).error(cause));
        }
        let (title, is_weightless) = (settings.title.clone(), settings.has("NOGRAV"));
        self.set("format", i64::from(crate::FORMAT), &start);
        self.set("title", title, &start);
        self.set("model", "two-phase", &start);
        if is_weightless {
            self.set("gravity", 0.0, &start);
        }
        let at = |place: &Place| match place.file == start.file {
            true => format!("{} (line {})", place.keyword, place.line),
            false => format!("{} ({}:{})", place.keyword, file_name(&place.file), place.line),
        };
        let passed: Vec<String> = self.deck.printing.iter().map(at).collect();
        if !passed.is_empty() {
            let what = "passed over, since they only steer another simulator's printing or iterations";
            self.keys.notes.push(format!("{what}: {}", passed.join(", ")));
        }
        Ok(())
    }

    fn flowing_rock(&mut self) -> Read {
        let table = if self.deck.settings.is_dual() { "fractures" } else { "rock" };
        let porosity = self.fracture_column("PORO", 1e-7)?;
        let is_per_pore = self.deck.settings.is_dual() && !self.deck.settings.has("NODPPM");
        self.set_column(&format!("{table}.porosity"), porosity.clone(), "");
        let mut along = Vec::new();
        for name in ["PERMX", "PERMY", "PERMZ"] {
            let column = self.fracture_column(name, 0.0)?;
            along.push(if is_per_pore {
                column.with(&porosity, |permeability, pores| permeability * pores)
            } else {
                column
            });
        }
        self.set_permeability(table, along);
        self.rock_tables(table, Half::Flowing)
    }

    fn set_permeability(&mut self, table: &str, mut along: Vec<Column>) {
        if along.iter().all(|column| column.is_like(&along[0])) {
            return self.set_column(&format!("{table}.permeability"), along.remove(0), "mD");
        }
        for (column, axis) in along.into_iter().zip(["x", "y", "z"]) {
            self.set_column(&format!("{table}.permeability.{axis}"), column, "mD");
        }
    }

    fn time(&mut self) -> Read {
        let schedule = &self.deck.schedule;
        let place = schedule
            .place
            .clone()
            .ok_or_else(|| self.missing("TSTEP or DATES in SCHEDULE, and so no time to run for"))?;
        let (reports, first) = (schedule.reports.clone(), schedule.first_step.unwrap_or(STEPS[0]));
        let (longest, tuning) = schedule.longest_step.clone().unwrap_or((STEPS[1], place.clone()));
        let (start, start_place) =
            self.deck.settings.start.clone().unwrap_or((Default::default(), place.clone()));
        self.set("time.start", start.iso(), &start_place);
        self.set("time.end", quantity(reports[reports.len() - 1], "d"), &place);
        if reports.iter().zip(1..).all(|(time, count)| (time / reports[0] - f64::from(count)).abs() < 1e-10) {
            self.set("time.report_every", quantity(reports[0], "d"), &place);
        } else {
            self.set(
                "time.report_at",
                reports.iter().map(|&time| quantity(time, "d")).collect::<Vec<_>>(),
                &place,
            );
        }
        self.set("time.first_step", quantity(first, "d"), &tuning);
        self.set("time.max_step", quantity(longest, "d"), &tuning);
        self.set("time.tolerance", TOLERANCE, &tuning);
        self.set("output.units", self.units.name, &place);
        self.set("output.name", stem(&self.start.file), &place);
        Ok(())
    }
}

/// The deck's name, fit for that of a result file.
pub(super) fn stem(path: &Path) -> String {
    let name = file_name(path);
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    let plain = |letter: char| if letter.is_ascii_alphanumeric() || letter == '-' { letter } else { '_' };
    let stem: String =
        name.rsplit_once('.').map_or(name, |parts| parts.0).chars().map(plain).take(64).collect();
    if stem.starts_with(|letter: char| letter.is_ascii_alphanumeric()) { stem } else { "DECK".into() }
}
