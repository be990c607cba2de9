//! The keywords of GRID and EDIT that are not cell arrays.

use super::arrays::{Array, Arrays};
use super::reading::Problems;
use super::records::{Read, Record};
use super::schedule::matches;
use super::settings::{Settings, set_counts};
use super::source::{Place, Source};
use crate::shortened;

/// A side, and the first and last index along each axis, from 1.
pub(super) type Faces = (&'static str, [[usize; 2]; 3]);

#[derive(Clone)]
pub(super) struct Fault {
    pub name: String,
    pub multiplier: f64,
    /// Where the multiplier was set.
    pub place: Place,
    pub faces: Vec<Faces>,
}

#[derive(Default)]
pub(super) struct Geometry {
    pub pillars: Option<Array>,
    pub corners: Option<Array>,
    pub faults: Vec<Fault>,
    pub connections: Vec<Record>,
    /// The last of each keyword that has a single record or none.
    records: Vec<Record>,
}

impl Geometry {
    pub(super) fn record(&self, keyword: &str) -> Option<&Record> {
        self.records.iter().find(|record| *record.place.keyword == *keyword)
    }

    pub(super) fn read(
        &mut self,
        source: &mut Source,
        (arrays, settings): (&mut Arrays, &Settings),
        is_edit: bool,
        problems: &mut Problems,
    ) -> Read {
        let (place, [nx, ny, _], cells) = (source.place(), arrays.counts, arrays.cells());
        match &*place.keyword {
            "SPECGRID" => {
                let record = source.record("iiiiw")?;
                if record.word(5).is_some_and(|word| word.starts_with('T')) || record.index(4) > Some(1) {
                    problems.unsupported(&record.place, "a radial grid, or more than one reservoir,");
                }
                // A dual-porosity deck may describe its matrix layers alone.
                if !settings.is_dual() || record.index(3).map(|layers| 2 * layers) != Some(arrays.counts[2]) {
                    set_counts(&record, arrays)?;
                }
            }
            "COORD" => self.pillars = Some(exactly(source, &[6 * (nx + 1) * (ny + 1)])?),
            "ZCORN" => {
                self.corners =
                    Some(exactly(source, &[8 * cells, 4 * cells][..1 + usize::from(settings.is_dual())])?)
            }
            keyword @ ("DXV" | "DYV" | "DZV") => {
                let axis = usize::from(keyword.as_bytes()[1] - b'X');
                let (count, stride) = (arrays.counts[axis], [1, nx, nx * ny][axis]);
                let widths =
                    exactly(source, &[count, count / 2][..1 + usize::from(axis == 2 && settings.is_dual())])?
                        .values;
                let values = (0..cells).map(|cell| widths[cell / stride % count % widths.len()]).collect();
                arrays.put(&keyword[..2], values, place.clone());
            }
            keyword @ ("SIGMA" | "DZMTRX" | "MULTSIG") => {
                let value = source.record("n")?.needed(1, "the value", Record::number)?;
                arrays.put(&format!("{keyword}V"), vec![value; cells], place.clone());
            }
            "FAULTS" => {
                source.list("wiiiiiiw")?.iter().try_for_each(|record| self.add_faces(record, arrays))?
            }
            "MULTFLT" => {
                for record in source.list("wnn")? {
                    let (pattern, value) =
                        (record.needed(1, "the fault", Record::word)?, record.number(2).unwrap_or(1.0));
                    let mut named =
                        self.faults.iter_mut().filter(|fault| matches(&pattern, &fault.name)).peekable();
                    if named.peek().is_none() {
                        return Err(record
                            .place
                            .error(format!("no FAULTS has defined the fault {}", shortened(&pattern))));
                    }
                    for fault in named {
                        (fault.multiplier, fault.place) =
                            (value * if is_edit { fault.multiplier } else { 1.0 }, record.place.clone());
                    }
                }
            }
            "NNC" => self.connections.extend(source.list("iiiiiiniiiiwwnnnnn")?),
            keyword => {
                let record = match keyword {
                    "NEWTRAN" | "OLDTRAN" => Record::empty(place.clone()),
                    "PINCH" => source.record("nwnww")?,
                    "LTOSIGMA" => source.record("nnnnw")?,
                    "NMATOPTS" => source.record("wnw")?,
                    "GRIDUNIT" => source.record("ww")?,
                    _ => source.record("n")?,
                };
                self.records.retain(|other| other.place.keyword != place.keyword);
                self.records.push(record);
            }
        }
        Ok(())
    }

    fn add_faces(&mut self, record: &Record, arrays: &Arrays) -> Read {
        let name = record.needed(1, "the fault", Record::word)?;
        (2..=7).try_for_each(|item| record.needed(item, "an index", Record::index).map(drop))?;
        let span = arrays.span_in(record, 2, &Default::default())?.map(|range| [range.start + 1, range.end]);
        let side = match &record.needed(8, "the face", Record::word)?[..] {
            "X" | "X+" | "I" | "I+" => "x+",
            "Y" | "Y+" | "J" | "J+" => "y+",
            "Z" | "Z+" | "K" | "K+" => "z+",
            "X-" | "I-" => "x-",
            "Y-" | "J-" => "y-",
            "Z-" | "K-" => "z-",
            other => {
                return Err(record
                    .place
                    .error(format!("the face is `{}`, not X, Y, Z, X-, Y- or Z-", shortened(other))));
            }
        };
        match self.faults.iter_mut().rfind(|fault| fault.name == name) {
            Some(fault) => fault.faces.push((side, span)),
            None => self.faults.push(Fault {
                name,
                multiplier: 1.0,
                place: record.place.clone(),
                faces: vec![(side, span)],
            }),
        }
        Ok(())
    }
}

/// Numbers without defaults, in one of some counts, of which the first is the largest.
fn exactly(source: &mut Source, counts: &[usize]) -> Read<Array> {
    let (place, values) = (source.place(), source.numbers(counts[0], None)?);
    if !counts.contains(&values.len()) || values.is_empty() {
        return Err(place.error(format!("has {} values, but the grid needs {}", values.len(), counts[0])));
    } else if values.iter().any(|value| value.is_nan()) {
        return Err(place.error("its values have no default"));
    }
    Ok(Array { values, place })
}
