//! The dates of START and DATES, in the Gregorian calendar.

use super::records::{Read, Record};
use crate::{shortened, text};

const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

#[derive(Clone, Copy)]
pub(super) struct Date {
    year: usize,
    /// From 0.
    month: usize,
    day: usize,
    seconds: f64,
}

impl Default for Date {
    /// That of a deck without START.
    fn default() -> Self {
        Self { year: 1983, month: 0, day: 1, seconds: 0.0 }
    }
}

fn length(year: usize, month: usize) -> usize {
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    [31, 28 + usize::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month]
}

impl Date {
    pub(super) fn of(record: &Record) -> Read<Self> {
        let (day, year) =
            (record.needed(1, "the day", Record::index)?, record.needed(3, "the year", Record::index)?);
        let name = record.needed(2, "the month", Record::word)?;
        let name = if name == "JLY" { "JUL" } else { &name };
        let Some(month) = MONTHS.iter().position(|month| name.starts_with(month)) else {
            return Err(record
                .place
                .error(format!("`{}` is not a month", shortened(name)))
                .help(MONTHS.join(" ")));
        };
        if year > 9999 || day > length(year, month) {
            return Err(record.place.error(format!("there is no day {day} {} {year}", MONTHS[month])));
        }
        let clock = record.name(4).unwrap_or("0");
        let parts: Option<Vec<f64>> = clock.split(':').map(text::number).collect();
        let parts =
            parts.filter(|parts| parts.len() <= 3 && parts.iter().all(|part| (0.0..=60.0).contains(part)));
        let parts = parts.ok_or_else(|| {
            record.place.error(format!("`{}` is not a time like 13:30:00", shortened(clock)))
        })?;
        Ok(Self {
            year,
            month,
            day,
            seconds: parts.iter().zip([3600.0, 60.0, 1.0]).map(|(part, unit)| part * unit).sum(),
        })
    }

    fn ordinal(self) -> f64 {
        let (years, months) = (self.year - 1, (0..self.month).map(|month| length(self.year, month)));
        (365 * years + years / 4 - years / 100 + years / 400 + months.sum::<usize>() + self.day) as f64
    }

    pub(crate) fn days_since(self, start: Self) -> f64 {
        self.ordinal() - start.ordinal() + (self.seconds - start.seconds) / crate::units::DAY
    }

    pub(crate) fn iso(self) -> String {
        format!("{:04}-{:02}-{:02}", self.year, self.month + 1, self.day)
    }
}
