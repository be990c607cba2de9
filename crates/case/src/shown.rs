//! The units in which results are shown to a person: those that the case is written in.

use serde::{Deserialize, Serialize};
use toml::Value;

use crate::schema::UnitSystem;
use crate::units::{self, Dimension, Length, Pressure, Rate, Time, Volume};

/// Each is spelt as a case file would.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ShownUnits {
    pub time: String,
    pub length: String,
    pub pressure: String,
    pub volume: String,
    pub rate: String,
}

impl From<UnitSystem> for ShownUnits {
    fn from(system: UnitSystem) -> Self {
        let [time, length, pressure, volume, rate] = match system {
            UnitSystem::Si => ["s", "m", "Pa", "m3", "m3/s"],
            UnitSystem::Metric => ["d", "m", "bar", "m3", "m3/d"],
            UnitSystem::Field => ["d", "ft", "psi", "stb", "stb/d"],
        }
        .map(String::from);
        Self { time, length, pressure, volume, rate }
    }
}

impl Default for ShownUnits {
    fn default() -> Self {
        UnitSystem::Si.into()
    }
}

/// The unit of the first quantity of a dimension in some parts of a case.
fn first<D: Dimension>(parts: &[Option<&Value>]) -> Option<String> {
    parts.iter().flatten().find_map(|part| match part {
        Value::String(text) => units::with_unit::<D>(text).ok().map(|found| found.1.into()),
        Value::Array(list) => list.iter().find_map(|entry| first::<D>(&[Some(entry)])),
        Value::Table(table) => {
            table.iter().filter(|entry| entry.0 != "name").find_map(|entry| first::<D>(&[Some(entry.1)]))
        }
        _ => None,
    })
}

impl ShownUnits {
    /// Only the keys that set the scale count: an aperture in mm says nothing of the map.
    pub(crate) fn written_in(case: &Value) -> Self {
        let at = |key: &str| key.split('.').try_fold(case, |value, name| value.get(name));
        let time = first::<Time>(&[at("time.end")]).unwrap_or("s".into());
        let length = first::<Length>(&["grid.size", "grid.inner_radius", "grid.top", "probes"].map(at));
        let pressure = first::<Pressure>(&["initial", "wells", "boundaries", "fluid", "oil"].map(at));
        let rate = first::<Rate>(&["wells", "boundaries"].map(at));
        // Who pumps litres a second still stores cubic metres.
        let volume = rate.as_deref().and_then(|rate| rate.split('/').next());
        let volume = volume
            .filter(|volume| units::factor::<Volume>(volume).is_ok_and(|size| size > 1e-2))
            .unwrap_or("m3")
            .to_owned();
        Self {
            rate: rate.unwrap_or(format!("{volume}/{time}")),
            length: length.unwrap_or("m".into()),
            pressure: pressure.unwrap_or("Pa".into()),
            time,
            volume,
        }
    }
}
