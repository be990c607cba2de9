//! The keywords that set a well's status and limits.

use crate::deck::reading::Problems;
use crate::deck::records::{Read, Record};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::deck) enum Status {
    Open,
    Stopped,
    Shut,
}

#[derive(Clone, Default, PartialEq)]
pub(in crate::deck) struct Limits {
    /// Of the water injected, or the liquid produced.
    pub rate: Option<f64>,
    pub oil: Option<f64>,
    pub water: Option<f64>,
    pub reservoir: Option<f64>,
    /// Observed rates of oil and water, whose volume in the reservoir is the limit.
    pub voidage: Option<[f64; 2]>,
    pub pressure: f64,
}

#[derive(Clone, PartialEq)]
pub(in crate::deck) struct Controls {
    /// `None` until the well is first controlled; it is shut until then.
    pub injects: Option<bool>,
    pub status: Status,
    pub limits: Limits,
    pub efficiency: f64,
    pub crossflow: bool,
    /// A record of history keeps the pressure limit of the one before it.
    pub is_history: bool,
}

impl Default for Controls {
    fn default() -> Self {
        let (status, limits) = (Status::Shut, Limits::default());
        Self { injects: None, status, limits, efficiency: 1.0, crossflow: true, is_history: false }
    }
}

pub(super) fn form(keyword: &str) -> &'static str {
    match keyword {
        "WCONPROD" => "wwwnnnnnnninnnnnnnnn",
        "WCONINJE" => "wwwwnnnninnnnnn",
        "WCONHIST" => "wwwnnninnnnn",
        "WCONINJH" => "wwwnnninnnnw",
        "WELTARG" => "wwn",
        _ => "wnw",
    }
}

impl Controls {
    pub(super) fn change(
        &mut self,
        record: &Record,
        history_mode: Option<&'static str>,
        is_field: bool,
        problems: &mut Problems,
    ) -> Read {
        let mut refuse = |what: &str| problems.unsupported(&record.place, what);
        // One atmosphere, and 100,000 psi.
        let [lowest, highest] = if is_field { [14.695_948_8, 1e5] } else { [1.01325, 6894.757] };
        let (keyword, number) = (&*record.place.keyword, |item: usize| record.number(item));
        let injects = keyword.starts_with("WCONINJ");
        let kept = (self.is_history && self.injects == Some(injects)).then_some(self.limits.pressure);
        if injects && record.choice(2, &["WATER", "OIL", "GAS", "MULTI"])? != "WATER" {
            refuse("injection of free gas, or of anything but water,");
        }
        let (mode, limits) = match keyword {
            "WELOPEN" => return status(record, 2).map(|status| self.status = status),
            "WEFAC" => {
                self.efficiency = number(2).unwrap_or(1.0);
                return Ok(());
            }
            "WELTARG" => {
                let value = record.needed(3, "the new value", Record::number)?;
                match &record.needed(2, "the limit", Record::word)?[..] {
                    "BHP" => self.limits.pressure = value,
                    "WRAT" if self.injects == Some(true) => self.limits.rate = Some(value),
                    "LRAT" if self.injects != Some(true) => self.limits.rate = Some(value),
                    "ORAT" if self.injects != Some(true) => self.limits.oil = Some(value),
                    "WRAT" => self.limits.water = Some(value),
                    "RESV" => (self.limits.reservoir, self.limits.voidage) = (Some(value), None),
                    other => refuse(&format!("a limit of {} on this well", crate::shortened(other))),
                }
                return Ok(());
            }
            "WCONPROD" => {
                if record.positive(10).is_some() && record.index(11).is_some() {
                    refuse("a limit on the tubing-head pressure");
                }
                let (oil, water, rate, reservoir) = (number(4), number(5), number(7), number(8));
                let mode = record
                    .choice(3, &["BHP", "ORAT", "WRAT", "LRAT", "RESV", "GRAT", "THP", "GRUP", "CRAT"])?;
                let pressure = record.positive(9).unwrap_or(lowest);
                (mode, Limits { rate, oil, water, reservoir, voidage: None, pressure })
            }
            "WCONINJE" => {
                if record.positive(8).is_some() && record.index(9).is_some() {
                    refuse("a limit on the tubing-head pressure");
                }
                let (rate, reservoir, pressure) =
                    (number(5), number(6), record.positive(7).unwrap_or(highest));
                let mode = record.choice(4, &["BHP", "RATE", "RESV", "THP", "GRUP"])?;
                (mode, Limits { rate, reservoir, pressure, ..Limits::default() })
            }
            "WCONHIST" => {
                let own = record.choice(3, &["ORAT", "WRAT", "LRAT", "RESV", "BHP", "GRAT"]);
                let (mode, [oil, water]) =
                    (history_mode.map_or(own, Ok)?, [4, 5].map(|item| number(item).unwrap_or(0.0)));
                let limits = Limits {
                    rate: (mode == "LRAT").then_some(oil + water),
                    oil: (mode == "ORAT").then_some(oil),
                    water: (mode == "WRAT").then_some(water),
                    reservoir: None,
                    voidage: (mode == "RESV").then_some([oil, water]),
                    pressure: record.positive(10).filter(|_| mode == "BHP").or(kept).unwrap_or(lowest),
                };
                (mode, limits)
            }
            _ => {
                let mode = record.choice(12, &["RATE", "BHP"])?;
                let pressure = record.positive(5).filter(|_| mode == "BHP").or(kept).unwrap_or(highest);
                let rate = (mode == "RATE").then(|| number(4).unwrap_or(0.0));
                (mode, Limits { rate, pressure, ..Limits::default() })
            }
        };
        let status = status(record, if injects { 3 } else { 2 })?;
        let has_target = match mode {
            "ORAT" => limits.oil.is_some(),
            "WRAT" => limits.water.is_some(),
            "LRAT" | "RATE" => limits.rate.is_some(),
            "RESV" => limits.reservoir.is_some() || limits.voidage.is_some(),
            "BHP" => true,
            other => {
                refuse(&format!("control by {other}"));
                true
            }
        };
        if !has_target && status == Status::Open {
            return Err(record
                .place
                .error(format!("the well is controlled by {mode}, and that rate is missing")));
        }
        let is_history = keyword.ends_with("HIST") || keyword.ends_with("INJH");
        *self =
            Self { injects: Some(injects), status, limits, is_history: is_history && mode != "BHP", ..*self };
        Ok(())
    }
}

/// AUTO waits for a group's control to open it, and fissura has none.
fn status(record: &Record, item: usize) -> Read<Status> {
    Ok(match record.choice(item, &["OPEN", "STOP", "SHUT", "AUTO"])? {
        "OPEN" => Status::Open,
        "STOP" => Status::Stopped,
        _ => Status::Shut,
    })
}
