//! The `[[wells]]` of a waterflood, with their completions and their schedules.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Length, Pressure, Pure, Rate, Time, Transmissibility};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WellKind {
    /// Fluid enters the rock; in a waterflood, water.
    Injector,
    /// Fluid leaves the rock.
    Producer,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    /// Heads its columns.
    pub name: String,
    /// The direction of its flow. A well whose `bhp` would reverse it stops at the surface.
    pub kind: WellKind,
    /// `[i, j]` of a vertical well. Give this, `at` or `completions`; the one well of a radial grid needs
    /// none.
    pub column: Option<Vec<u64>>,
    /// With `column`: `[first, last]`. Default: all.
    pub layers: Option<Vec<u64>>,
    /// In place of `column`: `[x, y]`. A Gmsh mesh needs it.
    pub at: Option<[Quantity<Length>; 2]>,
    /// With `at`: `[top, bottom]` of the open part. Default: all.
    pub depths: Option<[Quantity<Length>; 2]>,
    /// Single cells, beside those or in their place. Not in a radial grid or a Gmsh mesh.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub completions: Vec<Completion>,
    /// From 1e-9 to 1000. Needed unless each completion has its own, or an `index`. Default: a radial grid's
    /// `inner_radius`.
    pub radius: Option<Quantity<Length>>,
    /// Added to `ln(r0 / radius)` in the index.
    #[serde(default)]
    pub skin: Quantity<Pure>,
    /// The depth at which `bhp` holds, within 1e7 of zero. Default: the centre of the top completed cell.
    pub datum: Option<Quantity<Length>>,

    /// A limit on the water injected, or on the oil and water produced, at the surface. No rate is negative.
    /// Of all limits the first to bind rules, and an open well needs this, `reservoir_rate`, `voidage` or
    /// `bhp`.
    pub rate: Option<Quantity<Rate>>,
    /// A limit on a producer's oil, at the surface.
    pub oil_rate: Option<Quantity<Rate>>,
    /// A limit on a producer's water, at the surface.
    pub water_rate: Option<Quantity<Rate>>,
    /// A limit like `rate`, at the mean pressure of the fractures' oil.
    pub reservoir_rate: Option<Quantity<Rate>>,
    /// A producer's `reservoir_rate`, as the rates at the surface that would fill it.
    pub voidage: Option<Voidage>,
    /// A limit on the pressure in the bore, within 1e10 of zero.
    pub bhp: Option<Quantity<Pressure>>,
    /// Whether it flows. Default: `"open"`.
    pub status: Option<WellStatus>,
    /// The share of the time in which it works, from 0 to 1. Its own rates are reported for that time; totals
    /// and the field's rates are means. Default: 1.
    pub efficiency: Option<Quantity<Pure>>,
    /// Whether fluid may cross between layers through it. Default: `true`.
    pub crossflow: Option<bool>,
    /// Later changes. **One limit replaces all limits**; the other keys last until they are given again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub schedule: Vec<WellChange>,
}

/// Holds from `at` on. A change with any limit replaces all limits; the other keys last until they are given again.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WellChange {
    /// The time from which it holds, later than the entry before. It is a report time.
    pub at: Quantity<Time>,
    /// The new direction, which needs new limits.
    pub kind: Option<WellKind>,
    /// The new status.
    pub status: Option<WellStatus>,
    /// Whether fluid may now cross between layers.
    pub crossflow: Option<bool>,
    /// The new share of the time.
    pub efficiency: Option<Quantity<Pure>>,
    /// The new limit on the pressure.
    pub bhp: Option<Quantity<Pressure>>,
    /// The new limit on the volume that is voided.
    pub voidage: Option<Voidage>,
    /// The new limit in the reservoir.
    pub reservoir_rate: Option<Quantity<Rate>>,
    /// The new limit on the water.
    pub water_rate: Option<Quantity<Rate>>,
    /// The new limit on the oil.
    pub oil_rate: Option<Quantity<Rate>>,
    /// The new limit at the surface.
    pub rate: Option<Quantity<Rate>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WellStatus {
    /// Within its limits.
    Open,
    /// Closed at the surface, so fluid may still cross between layers.
    Stopped,
    /// Closed at the rock. It reports a `bhp` of 0.
    Shut,
}

/// Rates at the surface, whose volume in the reservoir is the limit.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Voidage {
    /// The oil's rate at the surface.
    pub oil: Quantity<Rate>,
    /// The water's.
    pub water: Quantity<Rate>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Axis {
    /// The first axis.
    X,
    /// The second.
    Y,
    /// The third.
    #[default]
    Z,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Completion {
    /// `[i, j, k]`. Entries for the same cell add up, so a slanted passage is one for each direction, with
    /// its share of the cell as `multiplier`.
    pub cell: [u64; 3],
    /// The axis along which the well crosses the cell.
    #[serde(default)]
    pub direction: Axis,
    /// From 1e-9 to 1000. Default: the well's.
    pub radius: Option<Quantity<Length>>,
    /// In this cell. Default: the well's.
    pub skin: Option<Quantity<Pure>>,
    /// The connection factor, as in `"12 cP m3/d/bar"`; from 0 to 1. Default: Peaceman's.
    pub index: Option<Quantity<Transmissibility>>,
    /// Permeability times length, from 0 to 1. Default: the cell's.
    pub kh: Option<Quantity<Transmissibility>>,
    /// Peaceman's r0, from 1e-9 to 1e9. Default: the cell's.
    pub equivalent_radius: Option<Quantity<Length>>,
    /// Of the index, from 0 to 1e9. Default: 1.
    pub multiplier: Option<Quantity<Pure>>,
    /// When it opens. Default: 0.
    pub from: Option<Quantity<Time>>,
    /// When it closes. Default: never.
    pub until: Option<Quantity<Time>>,
    /// Whether it lies in the cell's `connected` blocks, and not in its fractures.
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
