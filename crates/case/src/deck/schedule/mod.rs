//! The SCHEDULE section: report times, and each well's history. Times are in days, the rest in the deck's units.

mod completions;
mod controls;

pub(super) use self::completions::Completion;
use self::completions::Connection;
pub(super) use self::controls::{Controls, Status};
use super::arrays::Arrays;
use super::calendar::Date;
use super::reading::Problems;
use super::records::{Read, Record};
use super::settings::Settings;
use super::source::{Place, Source};
use crate::error::{nearest, shortened};
use crate::schema::Time;

const MOST_WELLS: usize = 100_000;
/// Of all wells' controls and completions together.
const MOST_CHANGES: usize = 5_000_000;

pub(super) struct Well {
    pub name: String,
    pub place: Place,
    pub datum: Option<f64>,
    /// Its controls from each time on.
    pub history: Vec<(f64, Controls, Place)>,
    pub completions: Vec<Completion>,
    head: [usize; 2],
    controls: Controls,
    connections: Vec<Connection>,
    /// What last changed it, if that was after the last report.
    changed: Option<Place>,
}

#[derive(Default)]
pub(super) struct Schedule {
    pub wells: Vec<Well>,
    pub reports: Vec<f64>,
    /// Of the last TSTEP or DATES.
    pub place: Option<Place>,
    pub first_step: Option<f64>,
    pub longest_step: Option<(f64, Place)>,
    /// The mode that WHISTCTL puts in place of WCONHIST's own.
    history_mode: Option<&'static str>,
    changes: usize,
}

impl Schedule {
    pub(super) fn read(
        &mut self,
        source: &mut Source,
        (arrays, settings): (&Arrays, &Settings),
        problems: &mut Problems,
    ) -> Read {
        let place = source.place();
        match &*place.keyword {
            "TSTEP" | "TIME" => {
                for value in source.numbers(Time::MOST_REPORTS, None)? {
                    self.advance(if &*place.keyword == "TIME" { value } else { self.now() + value }, &place)?;
                }
            }
            "DATES" => {
                let start = settings.start.as_ref().map(|start| start.0).unwrap_or_default();
                for record in source.list("iwiw")? {
                    let days = Date::of(&record)?.days_since(start);
                    // Schedules that tools export often begin with the day of START.
                    if days != self.now() {
                        self.advance(days, &record.place)?;
                    }
                }
            }
            "TUNING" => {
                let record = source.record(&"n".repeat(10))?;
                (0..2).try_for_each(|_| source.pass_record(false).map(drop))?;
                self.first_step = self.first_step.or(record.positive(1).filter(|_| self.reports.is_empty()));
                if record.positive(2) > self.longest_step.as_ref().map(|longest| longest.0) {
                    self.longest_step = record.positive(2).zip(Some(record.place));
                }
            }
            "WHISTCTL" => {
                let record = source.record("ww")?;
                let mode = record.choice(1, &["NONE", "ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP"])?;
                self.history_mode = (mode != "NONE").then_some(mode);
            }
            "WELSPECS" => {
                source.list("wwiinwnwwwiwiwwww")?.iter().try_for_each(|record| self.define(record))?
            }
            keyword => {
                let form = completions::form(keyword).unwrap_or_else(|| controls::form(keyword));
                for record in source.list(form)? {
                    let (history_mode, is_field) = (self.history_mode, settings.has("FIELD"));
                    let is_for_connections = completions::form(keyword).is_some()
                        && (keyword != "WELOPEN" || (3..=7).any(|item| record.number(item).is_some()));
                    let mut changes = 0;
                    for well in self.named(&record)? {
                        well.changed = Some(record.place.clone());
                        changes += match is_for_connections {
                            true => well.connect(&record, arrays)?,
                            false => {
                                well.controls.change(&record, history_mode, is_field, problems).map(|()| 1)?
                            }
                        };
                        if changes > MOST_CHANGES {
                            break;
                        }
                    }
                    self.count(changes, &record.place)?;
                }
            }
        }
        Ok(())
    }

    fn count(&mut self, changes: usize, place: &Place) -> Read {
        self.changes += changes;
        if self.changes > MOST_CHANGES {
            return Err(
                place.error(format!("the wells change more often than the limit of {MOST_CHANGES} times"))
            );
        }
        Ok(())
    }

    fn now(&self) -> f64 {
        self.reports.last().copied().unwrap_or(0.0)
    }

    fn advance(&mut self, to: f64, place: &Place) -> Read {
        let now = self.now();
        if !(to > now && to < 1e9) {
            return Err(place.error(format!("goes from day {now} to day {to}, but time must go forward")));
        } else if self.reports.len() == Time::MOST_REPORTS {
            return Err(
                place.error(format!("there are more report times than the limit of {}", Time::MOST_REPORTS))
            );
        }
        for well in &mut self.wells {
            let Some(place) = well.changed.take() else { continue };
            if well.history.last().is_none_or(|last| last.1 != well.controls) {
                well.history.push((now, well.controls.clone(), place));
            }
            well.settle_connections(now);
        }
        self.reports.push(to);
        self.place = Some(place.clone());
        Ok(())
    }

    fn define(&mut self, record: &Record) -> Read {
        let name = record.needed(1, "the well", |record, item| record.name(item).map(String::from))?;
        let known = self.wells.iter().position(|well| well.name == name);
        if known.is_none() && self.wells.len() == MOST_WELLS {
            return Err(record.place.error(format!("there are more wells than the limit of {MOST_WELLS}")));
        } else if known.is_none() {
            self.wells.push(Well {
                name,
                place: record.place.clone(),
                datum: None,
                history: Vec::new(),
                completions: Vec::new(),
                head: [0; 2],
                controls: Controls::default(),
                connections: Vec::new(),
                changed: None,
            });
        }
        let (index, is_running) = (known.unwrap_or(self.wells.len() - 1), !self.reports.is_empty());
        let (well, datum) = (&mut self.wells[index], record.number(5).filter(|&depth| depth >= 0.0));
        if is_running && !well.completions.is_empty() && datum.is_some() && datum != well.datum {
            return Err(record.place.error("a change of a well's reference depth is not supported"));
        }
        well.head = [0, 1].map(|axis| record.index(3 + axis).unwrap_or(well.head[axis]));
        well.datum = datum.or(well.datum);
        well.controls.crossflow = record.choice(10, &["YES", "NO"])? == "YES";
        well.changed = Some(record.place.clone());
        Ok(())
    }

    /// The wells that a record's first item names. `*` stands for any letters and `?` for one.
    fn named(&mut self, record: &Record) -> Read<Vec<&mut Well>> {
        let pattern = record.needed(1, "the well", |record, item| record.name(item).map(String::from))?;
        let is_exact = self.wells.iter().any(|well| well.name == pattern);
        let fits = |name: &str| if is_exact { name == pattern } else { matches(&pattern, name) };
        if !pattern.contains(['*', '?']) && !self.wells.iter().any(|well| fits(&well.name)) {
            let similar = nearest(&pattern, self.wells.iter().map(|well| &well.name[..]));
            let help = similar.map_or("WELSPECS must come first".into(), |name| {
                format!("did you mean {}?", shortened(name))
            });
            return Err(record
                .place
                .error(format!("no WELSPECS has defined the well {}", shortened(&pattern)))
                .help(help));
        }
        Ok(self.wells.iter_mut().filter(|well| fits(&well.name)).collect())
    }
}

/// Whether a name fits a pattern, whatever the letter case.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    // Where the last star is, and how much of the name it has taken.
    let (mut wanted, mut at, mut star) = (0, 0, None);
    while at < name.len() {
        match (pattern.get(wanted), star) {
            (Some(b'*'), _) => (wanted, star) = (wanted + 1, Some((wanted, at))),
            (Some(&letter), _) if letter == b'?' || letter.eq_ignore_ascii_case(&name[at]) => {
                (wanted, at) = (wanted + 1, at + 1);
            }
            (_, Some((last, taken))) => (wanted, at, star) = (last + 1, taken + 1, Some((last, taken + 1))),
            (_, None) => return false,
        }
    }
    pattern[wanted..].iter().all(|&letter| letter == b'*')
}
