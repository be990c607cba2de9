//! What the name of a column or a field says: whose it is, what it measures, and in which unit to show it.

use fissura_case::ShownUnits;
use fissura_case::units::{self, Dimension, Length, Pressure, Rate, Time, Volume};

use crate::console::rounded;

#[derive(Clone, PartialEq)]
pub(super) struct Unit {
    pub name: String,
    /// In SI.
    pub size: f64,
}

impl Unit {
    /// Falls back on SI if the user's spelling is unknown.
    fn of<D: Dimension>(spelling: &str, si: &str) -> Self {
        let (name, size) = units::factor::<D>(spelling).map_or((si, 1.0), |size| (spelling, size));
        Self { name: name.replace("^3", "3").replace('3', "³"), size }
    }

    fn plain(name: &str, size: f64) -> Self {
        Self { name: name.into(), size }
    }

    fn per(self, time: Self) -> Self {
        Self { name: format!("{}/{}", self.name, time.name), size: self.size / time.size }
    }

    pub(super) fn squared(&self) -> Self {
        let name = match self.name.chars().all(|letter| letter.is_ascii_alphabetic() || letter == '%') {
            _ if self.name.is_empty() => String::new(),
            true => format!("{}²", self.name),
            false => format!("({})²", self.name),
        };
        Self { name, size: self.size * self.size }
    }

    /// Times the power of a thousand that keeps the labels of values up to `largest` (SI) short.
    pub(super) fn fitted(&self, largest: f64) -> Self {
        let shown = largest / self.size;
        if (1e-2..1e5).contains(&shown) || !(1e-200..1e200).contains(&shown) {
            return self.clone();
        }
        let power = 3 * (shown.log10() / 3.0).floor() as i32;
        let raised =
            |digit: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10).unwrap_or(10) as usize).unwrap_or('⁻');
        let name = format!("10{} {}", power.to_string().chars().map(raised).collect::<String>(), self.name);
        Self { name: name.trim().into(), size: self.size * 10_f64.powi(power) }
    }

    /// A title with the unit.
    pub(super) fn after(&self, title: &str) -> String {
        if self.name.is_empty() { title.into() } else { format!("{title} ({})", self.name) }
    }

    /// A value in SI with the unit.
    pub(super) fn show(&self, value: f64) -> String {
        format!("{} {}", rounded(value / self.size), self.name).trim().into()
    }
}

pub(super) struct Measure<'a> {
    /// The well, probe or side. A column of the whole model has none.
    pub owner: Option<&'a str>,
    /// In words.
    pub quantity: String,
    /// The end of the name that is its unit in SI.
    pub ending: &'static str,
    pub unit: Unit,
}

const ENDINGS: [&str; 13] = [
    "_m3_per_s",
    "_m_per_s",
    "_kg_per_s",
    "_kg_per_m3",
    "_per_s",
    "_m3",
    "_m2",
    "_Pa",
    "_kg",
    "_m",
    "_s",
    "_s2",
    "_J",
];

impl<'a> Measure<'a> {
    pub(super) fn new(name: &'a str, units: &ShownUnits) -> Self {
        if let Some(root) = name.strip_suffix("_squared").filter(|root| !root.ends_with("_squared")) {
            let root = Self::new(root, units);
            return Self { unit: root.unit.squared(), ..root };
        }
        let (owner, own) = name.rsplit_once('.').map_or((None, name), |(owner, own)| (Some(owner), own));
        let ending = ENDINGS.into_iter().find(|ending| own.ends_with(ending)).unwrap_or_default();
        let (time, length) = (Unit::of::<Time>(&units.time, "s"), Unit::of::<Length>(&units.length, "m"));
        let unit = match (ending, own) {
            ("_m3_per_s", _) => Unit::of::<Rate>(&units.rate, "m3/s"),
            ("_m3", _) => Unit::of::<Volume>(&units.volume, "m3"),
            ("_Pa", _) => Unit::of::<Pressure>(&units.pressure, "Pa"),
            ("_m_per_s", _) => length.per(time),
            ("_kg_per_s", _) => Unit::plain("kg", 1.0).per(time),
            ("_per_s", _) => Unit::plain("1", 1.0).per(time),
            ("_kg_per_m3", _) => Unit::plain("kg/m³", 1.0),
            ("_m2", _) => Unit::plain("m²", 1.0),
            ("_m", _) => length,
            ("_s", _) => time,
            ("_s2", _) => Unit::plain(&format!("{}²", time.name), time.size * time.size),
            _ if own.contains("recovery") && ending.is_empty() || own == "water_cut" => {
                Unit::plain("%", 0.01)
            }
            _ => Unit::plain(ending.trim_start_matches('_'), 1.0),
        };
        let words = own[..own.len() - ending.len()].replace('_', " ");
        Self {
            owner,
            quantity: if words == "bhp" { "bottom-hole pressure".into() } else { words },
            ending,
            unit,
        }
    }

    pub(super) fn title(&self) -> String {
        match self.owner {
            Some(owner) => format!("{owner}: {}", self.quantity),
            None => capitalised(&self.quantity),
        }
    }
}

pub(super) fn unit(name: &str, units: &ShownUnits) -> Unit {
    Measure::new(name, units).unit
}

/// The first row in which a column has a value. A rate is that of the step before, so the start has none.
pub(super) fn first_row(name: &str) -> usize {
    usize::from(name.ends_with("_m3_per_s") || name.ends_with("water_cut"))
}

pub(super) fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
