//! Finds a table's header, and in it the place and the unit of each wanted column.

use std::path::Path;

use super::fields::{self, DELIMITERS};
use crate::error::shortened;
use crate::units::{self, Dimension, Powers, Pure};
use crate::{InputError, text};

/// How far down the header may lie.
const HEADER_WITHIN: usize = 100;

/// A column that a table must have.
#[derive(Clone, Copy)]
pub struct Column<'n> {
    /// Its accepted names; the first is the usual one.
    pub(crate) names: &'n [&'n str],
    pub(crate) powers: Powers,
    /// Whether a heading without a unit means SI.
    pub(crate) may_be_bare: bool,
}

impl<'n> Column<'n> {
    pub fn new<D: Dimension>(names: &'n [&'n str]) -> Self {
        Self { names, powers: D::POWERS, may_be_bare: false }
    }

    /// One that is in SI unless its heading has a unit.
    pub(crate) fn in_si<D: Dimension>(names: &'n [&'n str]) -> Self {
        Self { may_be_bare: true, ..Self::new::<D>(names) }
    }

    /// What follows the name, for each of this column's names that the heading starts with.
    fn units_in<'a>(&self, heading: &'a str) -> impl Iterator<Item = &'a str> {
        let heading = heading.trim_start_matches('#').trim();
        let plain = |name: &str| name.to_ascii_lowercase().replace([' ', '-'], "_");
        self.names.iter().filter_map(move |name| {
            let (start, rest) = heading.split_at_checked(name.len())?;
            let is_whole_word = rest.is_empty() || rest.starts_with(['_', ' ', '\u{a0}', '(', '[', '/', ',']);
            // `s_o` is not `s` in some unit.
            let is_named = plain(start) == plain(name) && is_whole_word;
            (is_named && (self.powers != Pure::POWERS || self.factor(rest).is_some())).then_some(rest)
        })
    }

    pub(super) fn is_named_by(&self, heading: &str) -> bool {
        self.units_in(heading).next().is_some()
    }

    fn factor(&self, unit: &str) -> Option<f64> {
        let unit = bare(unit).replace('_', " ").replace(" per ", "/").replace(" PER ", "/");
        if self.may_be_bare && unit.is_empty() {
            return Some(1.0);
        }
        let size = |unit: &str| {
            units::factor_of(unit, self.powers).ok().flatten().or_else(|| units::respelt(unit, self.powers))
        };
        size(&unit).or_else(|| size(unit.strip_prefix("in ")?))
    }
}

/// A unit without what sets it off.
fn bare(unit: &str) -> &str {
    unit.trim_matches(|letter: char| letter.is_whitespace() || "_()[]/,".contains(letter))
}

fn is_number(field: &str) -> bool {
    text::number(&field.replace(',', ".")).is_some()
}

pub(super) struct Header {
    /// Its place among the rows.
    pub row: usize,
    pub delimiter: u8,
    pub headings: Vec<String>,
    /// The row of units below it, if there is one.
    pub units: Option<Vec<String>>,
    is_comment: bool,
}

impl Header {
    pub(super) fn find(
        path: &Path,
        rows: &[(usize, String)],
        columns: &[Column],
    ) -> Result<Self, InputError> {
        let (mut best, mut lacking) = (0, columns.iter().collect::<Vec<_>>());
        let mut found: Option<(Self, bool)> = None;
        for (row, (_, line)) in rows.iter().enumerate().take(HEADER_WITHIN) {
            if found.as_ref().is_some_and(|(header, fits)| {
                *fits && header.split(line).iter().any(|field| is_number(field))
            }) {
                break;
            }
            for delimiter in DELIMITERS {
                let headings = fields::headings(line, delimiter);
                let is_missing =
                    |column: &&Column| !headings.iter().any(|heading| column.is_named_by(heading));
                let missing: Vec<&Column> = columns.iter().filter(is_missing).collect();
                if missing.is_empty() {
                    let is_comment = line.trim_start().starts_with(['#', '-']);
                    let header = Self { row, delimiter, headings, units: None, is_comment };
                    let header = header.with_units(rows.get(row + 1));
                    let fits = columns.iter().all(|column| header.source(column).is_ok());
                    // A title such as "pressure against time" has the names too, so a later row is preferred.
                    let is_better = |(earlier, fitted): &(Self, bool)| {
                        fits && !fitted || fits == *fitted && earlier.row < row && !is_comment
                    };
                    if found.as_ref().is_none_or(is_better) {
                        found = Some((header, fits));
                    }
                } else if missing.len() < lacking.len() {
                    (best, lacking) = (row, missing);
                }
            }
        }
        if let Some((header, _)) = found {
            return Ok(header);
        }
        let Some((number, line)) = rows.get(best) else {
            return Err(InputError::at_line(path, 1, "the file is empty"));
        };
        let names: Vec<&str> = lacking.iter().map(|column| column.names[0]).collect();
        let cause = match names.len() == columns.len() {
            true => format!("found no header with the columns {}", names.join(", ")),
            false => format!("the header has no column {}", names.join(" or ")),
        };
        Err(InputError::at_line(path, *number, cause)
            .quoting(line)
            .help("name the columns in one row, each with its unit if it has one, as in pc_Pa or pc (bar)"))
    }

    pub(super) fn split(&self, line: &str) -> Vec<String> {
        match fields::split(line, self.delimiter) {
            // A header that is a comment is often a list in words, above columns set apart by blanks.
            fields if fields.len() == 1 && self.is_comment => fields::split(line, b' '),
            fields => fields,
        }
    }

    /// Takes the next row for units if it has nothing else.
    fn with_units(self, below: Option<&(usize, String)>) -> Self {
        let line = below.map_or("", |below| below.1.trim_start_matches('#'));
        let units = self.split(line.strip_prefix("-- ").unwrap_or(line));
        let is_unit = |field: &String| units::is_known(bare(field));
        let has_units = units.iter().any(|field| is_unit(field) && !["", "1"].contains(&field.as_str()));
        let is_in_line = self.delimiter != b' ' || units.len() == self.headings.len();
        let is_prose = units.len() == 1 || fields::is_remark(line);
        let units = (has_units
            && is_in_line
            && !is_prose
            && !units.iter().any(|field| is_number(field) && field != "1"))
        .then_some(units);
        Self { units, ..self }
    }

    /// The rows below the header and its units.
    pub(super) fn body<'a>(
        &self,
        rows: &'a [(usize, String)],
    ) -> impl Iterator<Item = (&'a (usize, String), Vec<String>)> {
        let below = rows[self.row + 1 + usize::from(self.units.is_some())..].iter();
        // Joining files repeats the header.
        let is_repeat = move |line: &String| {
            rows[self.row..][..1 + usize::from(self.units.is_some())].iter().any(|row| row.1 == *line)
        };
        below
            .filter(move |(_, line)| !fields::is_remark(line) && !is_repeat(line))
            .map(|row| (row, self.split(&row.1)))
            .filter(|(_, fields)| !fields.iter().all(String::is_empty) && *fields != self.headings)
    }

    /// The place of a column among the fields, and the size of its unit.
    pub(super) fn source(&self, column: &Column) -> Result<(usize, f64), (String, &'static str)> {
        let named = self.headings.iter().enumerate().filter(|(_, heading)| column.is_named_by(heading));
        let factor = |(index, heading): (usize, &String)| {
            let below = self.units.as_ref().and_then(|units| units.get(index)).map_or("", |unit| bare(unit));
            column.units_in(heading).find_map(|own| match (bare(own), below) {
                ("", unit) | (unit, "" | "-") => column.factor(unit),
                (own, below) => column.factor(own).filter(|&size| column.factor(below) == Some(size)),
            })
        };
        // `T (degC)` beside `time (h)` is no time.
        let fitting: Vec<(usize, f64)> =
            named.clone().filter_map(|found| Some((found.0, factor(found)?))).collect();
        match fitting[..] {
            [source] => Ok(source),
            [] => {
                let heading = named.map(|found| shortened(found.1)).next().unwrap_or_default();
                let help = "give it one unit, as in pc_Pa, pressure (bar) or time (d); MPa and mPa differ";
                Err((format!("the column `{heading}` has no unit that fits it"), help))
            }
            _ => Err((format!("more than one column could be `{}`", column.names[0]), "rename all but one")),
        }
    }
}
