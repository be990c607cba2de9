//! The switches and sizes of RUNSPEC.

use super::arrays::Arrays;
use super::calendar::Date;
use super::reading::Problems;
use super::records::{Read, Record};
use super::source::{Place, Source};

/// A deck's arrays are held whole while it is read.
pub(super) const MOST_CELLS: usize = 100_000_000;
const MOST_TABLES: usize = 10_000;

#[derive(Default)]
pub(super) struct Settings {
    pub title: String,
    pub start: Option<(Date, Place)>,
    /// The keywords without data that were given, and DIMENS.
    switches: Vec<Place>,
    /// TABDIMS, EQLDIMS, NMATRIX and ROCKOPTS.
    records: Vec<Record>,
}

impl Settings {
    pub(super) fn place(&self, keyword: &str) -> Option<&Place> {
        self.switches.iter().find(|place| *place.keyword == *keyword)
    }

    pub(super) fn has(&self, keyword: &str) -> bool {
        self.place(keyword).is_some()
    }

    pub(super) fn record(&self, keyword: &str) -> Option<&Record> {
        self.records.iter().find(|record| *record.place.keyword == *keyword)
    }

    pub(super) fn is_dual(&self) -> bool {
        self.has("DUALPORO") || self.has("DUALPERM")
    }

    /// The array that says which table of a keyword each cell takes.
    pub(crate) fn regions_of(&self, keyword: &str) -> &'static str {
        let by_option = self.record("ROCKOPTS").and_then(|record| record.word(3));
        match (keyword, by_option.as_deref()) {
            ("EQUIL", _) => "EQLNUM",
            ("ROCK", Some("ROCKNUM")) => "ROCKNUM",
            ("ROCK", Some("SATNUM")) => "SATNUM",
            _ if keyword.starts_with('S') => "SATNUM",
            _ => "PVTNUM",
        }
    }

    /// How many tables a keyword has.
    pub(crate) fn tables_of(&self, keyword: &str) -> usize {
        let size = |keyword: &str, item: usize| self.record(keyword).and_then(|record| record.index(item));
        let count = match self.regions_of(keyword) {
            "EQLNUM" => size("EQLDIMS", 1),
            "SATNUM" => size("TABDIMS", 1),
            "ROCKNUM" => size("TABDIMS", 13).or(size("TABDIMS", 2)),
            _ => size("TABDIMS", 2),
        };
        count.unwrap_or(1)
    }

    pub(super) fn read(&mut self, source: &mut Source, arrays: &mut Arrays, problems: &mut Problems) -> Read {
        let place = source.place();
        match &*place.keyword {
            "DIMENS" => set_counts(&source.record("iii")?, arrays)?,
            "START" => self.start = Some((Date::of(&source.record("iwiw")?)?, place.clone())),
            "METRIC" | "FIELD" if self.has(if &*place.keyword == "FIELD" { "METRIC" } else { "FIELD" }) => {
                return Err(place.error("the deck names two systems of units"));
            }
            "NUMRES" if source.record("i")?.index(1) > Some(1) => {
                problems.unsupported(&place, "more than one reservoir")
            }
            "SATOPTS" | "EQLOPTS" => {
                let record = source.record("wwww")?;
                // The others concern gas, or thresholds, which have a keyword of their own.
                let changes = |word: &String| !["MOBILE", "THPRES", "IRREVERS"].contains(&&word[..]);
                for word in (1..=4).filter_map(|item| record.word(item)).filter(changes) {
                    problems.unsupported(&record.place, &format!("the option {}", crate::shortened(&word)));
                }
            }
            "ROCKOPTS" => {
                let record = source.record("wwww")?;
                record.choice(3, &["PVTNUM", "SATNUM", "ROCKNUM"])?;
                if record.choice(2, &["NOSTORE", "STORE"])? == "STORE" {
                    problems.unsupported(&record.place, "the initial pressure as the rock's reference");
                }
                self.records.insert(0, record);
            }
            "TABDIMS" | "EQLDIMS" | "NMATRIX" => {
                let record = source.record(&"i".repeat(if &*place.keyword == "TABDIMS" { 26 } else { 5 }))?;
                let counts: &[usize] = if &*place.keyword == "TABDIMS" { &[1, 2, 13] } else { &[1] };
                if counts.iter().any(|&item| record.index(item) > Some(MOST_TABLES)) {
                    return Err(record.place.error(format!("asks for more than the limit of {MOST_TABLES}")));
                }
                self.records.retain(|other| other.place.keyword != place.keyword);
                self.records.push(record);
            }
            _ => {}
        }
        self.switches.extend((!self.has(&place.keyword)).then_some(place));
        Ok(())
    }
}

/// From DIMENS or SPECGRID.
pub(super) fn set_counts(record: &Record, arrays: &mut Arrays) -> Read {
    let mut counts = [0; 3];
    for (axis, count) in counts.iter_mut().enumerate() {
        *count = record.needed(axis + 1, "a number of cells", Record::index)?;
    }
    if counts.iter().map(|&count| count as f64).product::<f64>() > MOST_CELLS as f64 {
        let error =
            record.place.error(format!("the grid has more cells than a deck's limit of {MOST_CELLS}"));
        return Err(error.help("a case file reads its arrays in pieces, and has no such limit"));
    } else if arrays.cells() > 0 && arrays.counts != counts {
        return Err(record.place.error(format!("the grid was given {:?} cells before", arrays.counts)));
    }
    arrays.counts = counts;
    Ok(())
}
