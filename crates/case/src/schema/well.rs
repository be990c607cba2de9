//! The `[[wells]]` of a waterflood, with their completions and their schedules.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::WellKind;
use crate::Quantity;
use crate::units::{Length, Pressure, Pure, Rate, Time, Transmissibility};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    pub name: String,
    pub kind: WellKind,
    pub column: Option<Vec<u64>>,
    pub layers: Option<Vec<u64>>,
    /// In place of those two: x and y, and the top and bottom of the open part.
    pub at: Option<[Quantity<Length>; 2]>,
    pub depths: Option<[Quantity<Length>; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub completions: Vec<Completion>,
    pub radius: Option<Quantity<Length>>,
    #[serde(default)]
    pub skin: Quantity<Pure>,
    /// The depth at which `bhp` holds.
    pub datum: Option<Quantity<Length>>,

    pub rate: Option<Quantity<Rate>>,
    pub oil_rate: Option<Quantity<Rate>>,
    pub water_rate: Option<Quantity<Rate>>,
    pub reservoir_rate: Option<Quantity<Rate>>,
    pub voidage: Option<Voidage>,
    pub bhp: Option<Quantity<Pressure>>,
    pub status: Option<WellStatus>,
    pub efficiency: Option<Quantity<Pure>>,
    pub crossflow: Option<bool>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub schedule: Vec<WellChange>,
}

/// Holds from `at` on. A change with any limit replaces all limits; the other keys last until they are given again.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WellChange {
    pub at: Quantity<Time>,
    pub kind: Option<WellKind>,
    pub status: Option<WellStatus>,
    pub crossflow: Option<bool>,
    pub efficiency: Option<Quantity<Pure>>,
    pub bhp: Option<Quantity<Pressure>>,
    pub voidage: Option<Voidage>,
    pub reservoir_rate: Option<Quantity<Rate>>,
    pub water_rate: Option<Quantity<Rate>>,
    pub oil_rate: Option<Quantity<Rate>>,
    pub rate: Option<Quantity<Rate>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WellStatus {
    Open,
    /// At the surface, so fluid may still cross between layers.
    Stopped,
    Shut,
}

/// Rates at the surface, whose volume in the reservoir is the limit.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Voidage {
    pub oil: Quantity<Rate>,
    pub water: Quantity<Rate>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Axis {
    X,
    Y,
    #[default]
    Z,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Completion {
    pub cell: [u64; 3],
    #[serde(default)]
    pub direction: Axis,
    pub radius: Option<Quantity<Length>>,
    pub skin: Option<Quantity<Pure>>,
    /// In place of Peaceman's index, of its permeability times length, and of its r0.
    pub index: Option<Quantity<Transmissibility>>,
    pub kh: Option<Quantity<Transmissibility>>,
    pub equivalent_radius: Option<Quantity<Length>>,
    pub multiplier: Option<Quantity<Pure>>,
    pub from: Option<Quantity<Time>>,
    pub until: Option<Quantity<Time>>,
    /// In the connected blocks, rather than the fractures.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub blocks: bool,
}

/// In SI.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WellLimits {
    pub rate: Option<f64>,
    pub oil: Option<f64>,
    pub water: Option<f64>,
    pub reservoir: Option<f64>,
    pub voidage: Option<Voidage>,
    pub pressure: Option<f64>,
}

/// All that governs a well from one time on.
#[derive(Clone, Copy, Debug)]
pub struct WellPeriod {
    pub from: f64,
    pub kind: WellKind,
    pub status: WellStatus,
    pub efficiency: f64,
    pub crossflow: bool,
    pub limits: WellLimits,
}

impl Well {
    /// The one at the start, then one for each entry of the schedule.
    pub fn periods(&self) -> Vec<WellPeriod> {
        let Self {
            kind,
            status,
            crossflow,
            efficiency,
            bhp,
            voidage,
            reservoir_rate,
            water_rate,
            oil_rate,
            rate,
            ..
        } = *self;
        let (at, status, kind) = (Quantity::new(0.0), status.or(Some(WellStatus::Open)), Some(kind));
        let first = WellChange {
            at,
            kind,
            status,
            crossflow,
            efficiency,
            bhp,
            voidage,
            reservoir_rate,
            water_rate,
            oil_rate,
            rate,
        };
        let limits = WellLimits::default();
        let unset = WellPeriod {
            from: 0.0,
            kind: self.kind,
            status: WellStatus::Shut,
            efficiency: 1.0,
            crossflow: true,
            limits,
        };
        let next = |period: &mut WellPeriod, change: &WellChange| {
            let [rate, oil, water, reservoir] =
                [change.rate, change.oil_rate, change.water_rate, change.reservoir_rate]
                    .map(|rate| rate.map(|rate| rate.si));
            let given = WellLimits {
                rate,
                oil,
                water,
                reservoir,
                voidage: change.voidage,
                pressure: change.bhp.map(|bhp| bhp.si),
            };
            *period = WellPeriod {
                from: change.at.si,
                kind: change.kind.unwrap_or(period.kind),
                status: change.status.unwrap_or(period.status),
                efficiency: change.efficiency.map_or(period.efficiency, |share| share.si),
                crossflow: change.crossflow.unwrap_or(period.crossflow),
                limits: if given == limits { period.limits } else { given },
            };
            Some(*period)
        };
        [&first].into_iter().chain(&self.schedule).scan(unset, next).collect()
    }

    /// Those that `column` and `layers` stand for, then the listed ones.
    pub fn all_completions(&self) -> impl Iterator<Item = Completion> {
        let vertical = self.column.iter().zip(&self.layers).flat_map(|(column, layers)| {
            let cell = move |k| [column[0], column.get(1).copied().unwrap_or(1), k];
            (layers[0]..=layers[1]).map(move |k| Completion { cell: cell(k), ..Completion::default() })
        });
        vertical.chain(self.completions.iter().cloned())
    }

    /// The times at which something changes.
    pub fn events(&self) -> impl Iterator<Item = f64> {
        let completions = self.completions.iter().flat_map(|completion| [completion.from, completion.until]);
        self.schedule.iter().map(|change| change.at).chain(completions.flatten()).map(|time| time.si)
    }
}
