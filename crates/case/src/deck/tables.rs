//! The tables of PROPS, and EQUIL: one for each region, in the deck's units.

use std::collections::BTreeMap;

use super::records::Read;
use super::settings::Settings;
use super::source::{Place, Source};

const MOST_VALUES: usize = 200_000;

#[derive(Clone)]
pub(super) struct Table {
    pub place: Place,
    /// A default is NaN.
    pub rows: Vec<Vec<f64>>,
    pub lines: Vec<usize>,
}

impl Table {
    /// Of a table with one row, counted from 1.
    pub(super) fn item(&self, item: usize) -> Option<f64> {
        self.rows[0].get(item - 1).copied().filter(|value| !value.is_nan())
    }

    pub(super) fn needed(&self, item: usize, what: &str) -> Read<f64> {
        self.item(item).ok_or_else(|| self.place.error(format!("item {item}, {what}, is missing")))
    }

    pub(crate) fn place_of(&self, row: usize) -> Place {
        Place { line: self.lines[row], ..self.place.clone() }
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let bits = |table: &Self| table.rows.concat().into_iter().map(f64::to_bits);
        bits(self).eq(bits(other))
    }

    /// A column at a value of the first: linear between the rows that give it, and constant beyond them.
    pub(super) fn at(&self, column: usize, first: f64) -> f64 {
        let next = self.rows.partition_point(|row| row[0] < first);
        let is_given = |row: &&Vec<f64>| !row[column].is_nan();
        match (self.rows[..next].iter().rfind(is_given), self.rows[next..].iter().find(is_given)) {
            (Some(low), Some(high)) if high[0] > first => {
                low[column] + (high[column] - low[column]) * (first - low[0]) / (high[0] - low[0])
            }
            (low, high) => high.or(low).map_or(0.0, |row| row[column]),
        }
    }
}

#[derive(Default)]
pub(super) struct Tables(BTreeMap<String, Vec<Table>>);

impl Tables {
    pub(super) fn get(&self, keyword: &str) -> Option<&[Table]> {
        self.0.get(keyword).map(Vec::as_slice)
    }

    pub(super) fn read(&mut self, source: &mut Source, settings: &Settings) -> Read {
        let (keyword, mut tables) = (source.keyword.clone(), Vec::<Table>::new());
        // The columns, and whether there is more than one row.
        let (width, is_curve) = match &*keyword {
            "SWOF" | "SGOF" => (4, true),
            "SWFN" | "SGFN" | "SOF3" | "PVDO" | "PVDG" => (3, true),
            "SOF2" => (2, true),
            "PVTW" | "PVCDO" => (5, false),
            "DENSITY" | "GRAVITY" => (3, false),
            "ROCK" => (6, false),
            "RSCONST" => (2, false),
            _ => (13, false),
        };
        let count = if &*keyword == "RSCONST" { 1 } else { settings.tables_of(&keyword) };
        let mut room = 10 * MOST_VALUES;
        for number in 1..=count {
            let mut lines = Vec::new();
            let values = source
                .numbers(if is_curve { MOST_VALUES.min(room) } else { width }, Some(&mut lines))
                .map_err(|error| match error.cause.contains("its data") {
                    true => error.help(format!(
                        "this is table {number} of the {count} that TABDIMS or EQLDIMS announce"
                    )),
                    false => error,
                })?;
            let place =
                Place { line: lines.first().copied().unwrap_or(source.place().line), ..source.place() };
            let table = match tables.last() {
                Some(last) if values.is_empty() => last.clone(),
                _ if !is_curve => Table { lines: vec![place.line], place, rows: vec![values] },
                _ => {
                    let rows = values.chunks(width).map(Vec::from).collect();
                    curve(Table { place, rows, lines: lines.into_iter().step_by(width).collect() }, width)?
                }
            };
            let too_many = || {
                table
                    .place
                    .error(format!("the tables have more than the limit of {} values", 10 * MOST_VALUES))
            };
            room = room.checked_sub(width * table.rows.len()).ok_or_else(too_many)?;
            tables.push(table);
        }
        self.0.insert(keyword.to_string(), tables);
        Ok(())
    }
}

fn curve(table: Table, width: usize) -> Read<Table> {
    if table.rows.len() < 2 || table.rows.iter().any(|row| row.len() != width) {
        let count: usize = table.rows.iter().map(Vec::len).sum();
        return Err(table
            .place
            .error(format!("this table has {count} values, which are not two or more rows of {width}")));
    }
    let is_rising =
        |row: usize| table.rows[row][0] > row.checked_sub(1).map_or(f64::MIN, |before| table.rows[before][0]);
    match (0..table.rows.len()).find(|&row| !is_rising(row)) {
        Some(row) => Err(table
            .place_of(row)
            .error("the first column must rise from row to row")
            .help("is a value missing, or the slash between two tables?")),
        None => Ok(table),
    }
}
