//! COMPDAT, and the keywords that open, shut or scale a well's connections.

use super::Well;
use crate::deck::arrays::Arrays;
use crate::deck::records::{Read, Record};
use crate::deck::source::Place;

/// What sets the flow between a well and a cell. `None` is a default.
#[derive(Clone, PartialEq)]
pub(in crate::deck) struct Terms {
    /// From 1.
    pub cell: [usize; 3],
    pub table: Option<usize>,
    pub factor: Option<f64>,
    pub diameter: Option<f64>,
    pub kh: Option<f64>,
    pub skin: f64,
    pub direction: &'static str,
    pub equivalent_radius: Option<f64>,
    pub multiplier: f64,
}

/// A connection over a time in which it is open and does not change.
pub(in crate::deck) struct Completion {
    pub terms: Terms,
    pub place: Place,
    pub from: f64,
    pub until: Option<f64>,
}

/// A connection as it stands now.
pub(super) struct Connection {
    terms: Terms,
    place: Place,
    is_open: bool,
    /// What WELOPEN and WPIMULT know it by.
    number: usize,
    /// Its entry among the well's completions, while that lasts.
    entry: Option<usize>,
}

pub(super) fn form(keyword: &str) -> Option<&'static str> {
    match keyword {
        "COMPDAT" => Some("wiiiiwinnnnnwn"),
        "COMPLUMP" => Some("wiiiii"),
        "WELOPEN" => Some("wwiiiii"),
        "WPIMULT" => Some("wniiiii"),
        _ => None,
    }
}

impl Well {
    /// Returns how many connections it has looked at.
    pub(super) fn connect(&mut self, record: &Record, arrays: &Arrays) -> Read<usize> {
        let keyword = &*record.place.keyword;
        if keyword == "COMPDAT" {
            return self.complete(record, arrays);
        }
        let is = |item: usize, value: usize| record.index(item).is_none_or(|wanted| wanted == value);
        let within = |item: usize, value: usize| {
            record.index(item).is_none_or(|low| low <= value)
                && record.index(item + 1).is_none_or(|high| value <= high)
        };
        for connection in &mut self.connections {
            let [i, j, k] = connection.terms.cell;
            let is_meant = is(3, i) && is(4, j) && is(5, k) && within(6, connection.number);
            match keyword {
                "COMPLUMP" if is(2, i) && is(3, j) && within(4, k) => {
                    connection.number = record.needed(6, "the completion's number", Record::index)?;
                }
                "WELOPEN" if is_meant => connection.is_open = is_open(record, 2)?,
                "WPIMULT" if is_meant => connection.terms.multiplier *= record.number(2).unwrap_or(1.0),
                _ => {}
            }
        }
        Ok(self.connections.len())
    }

    fn complete(&mut self, record: &Record, arrays: &Arrays) -> Read<usize> {
        let [i, j] = [0, 1].map(|axis| record.index(2 + axis).unwrap_or(self.head[axis]));
        let first = record.needed(4, "the first layer", Record::index)?;
        let (last, [nx, ny, nz]) = (record.needed(5, "the last layer", Record::index)?, arrays.counts);
        if !(1..=nx).contains(&i) || !(1..=ny).contains(&j) || first > last || last > nz {
            let cause = format!(
                "the cells ({i}, {j}, {first} to {last}) are not within the grid of {nx} x {ny} x {nz}"
            );
            return Err(record.place.error(cause));
        } else if last - first + self.connections.len() > 20_000 {
            return Err(record.place.error("the well has more connections than the limit of 20,000"));
        }
        let (direction, is_open) = (record.choice(13, &["Z", "X", "Y"])?, is_open(record, 6)?);
        for cell in (first..=last).map(|k| [i, j, k]) {
            let terms = Terms {
                cell,
                table: record.index(7),
                factor: record.positive(8),
                diameter: record.positive(9),
                kh: record.positive(10),
                skin: record.number(11).unwrap_or(0.0),
                direction,
                equivalent_radius: record.positive(14),
                multiplier: 1.0,
            };
            let (place, number) = (record.place.clone(), self.connections.len() + 1);
            match self.connections.iter_mut().find(|known| known.terms.cell == cell) {
                Some(known) => *known = Connection { terms, place, is_open, ..*known },
                None => self.connections.push(Connection { terms, place, is_open, number, entry: None }),
            }
        }
        Ok(last - first + 1)
    }

    /// Ends the completions that have changed at this time, and begins their successors.
    pub(super) fn settle_connections(&mut self, now: f64) {
        for connection in &mut self.connections {
            let has_ended =
                |entry: &mut usize| !connection.is_open || self.completions[*entry].terms != connection.terms;
            if let Some(entry) = connection.entry.take_if(has_ended) {
                self.completions[entry].until = Some(now);
            }
            if connection.is_open && connection.entry.is_none() {
                connection.entry = Some(self.completions.len());
                let (terms, place) = (connection.terms.clone(), connection.place.clone());
                self.completions.push(Completion { terms, place, from: now, until: None });
            }
        }
    }
}

/// AUTO stays shut until a workover, and fissura has none.
fn is_open(record: &Record, item: usize) -> Read<bool> {
    Ok(record.choice(item, &["OPEN", "SHUT", "STOP", "AUTO"])? == "OPEN")
}
