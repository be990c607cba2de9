//! The start, the wells and the boundaries.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::schema::{Side, WellKind};
use crate::units::{self, Length, Pressure, Pure, Rate, Velocity, WellStorage};
use crate::{Property, Quantity};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    /// A quantity holds at `datum`, and is hydrostatic elsewhere. Any other property gives every cell's. Give
    /// this or `head`.
    pub pressure: Option<Property<Pressure>>,
    /// The height of the water's surface above depth 0.
    pub head: Option<Property<Length>>,
    /// The depth at which one `pressure` holds. Default: the grid's top.
    pub datum: Option<Quantity<Length>>,
    /// Starts the blocks elsewhere. Default: the fractures'.
    pub block_pressure: Option<Property<Pressure>>,
}

/// A well's controls from some time on.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Change {
    /// The time from which it holds, later than the entry before. It is a report time.
    pub from: Quantity<units::Time>,
    /// The new limit on the rate; 0 shuts the well at the surface.
    pub rate: Option<Quantity<Rate>>,
    /// The new limit on the pressure.
    pub bhp: Option<Quantity<Pressure>>,
    /// In place of `bhp`.
    pub head: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    /// Heads its columns.
    pub name: String,
    /// The direction of its flow.
    pub kind: WellKind,
    /// `[i, j]` of a vertical well. Give this or `at`, but in a radial grid neither.
    pub column: Option<Vec<u64>>,
    /// Without `at`: `[first, last]`. Default: all.
    pub layers: Option<[u64; 2]>,
    /// `[x, y]`. A Gmsh mesh needs it, and so do finite elements for one phase.
    pub at: Option<[Quantity<Length>; 2]>,
    /// With `at`: `[top, bottom]` of the open part. Default: all.
    pub depths: Option<[Quantity<Length>; 2]>,
    /// From 1e-9 to 1000. Needed but in a radial grid, where it is `inner_radius`.
    pub radius: Option<Quantity<Length>>,
    /// Added to `ln(r0 / radius)`; within a million of zero. In a radial grid a negative one widens the well.
    #[serde(default)]
    pub skin: Quantity<Pure>,
    /// Of the wellbore, as in `"0.01 bbl/psi"`; from 0 to 1. Not in deforming rock. Default: 0.
    pub storage: Option<Quantity<WellStorage>>,
    /// In its place: gives the storage of a free water level. From 0 to 100.
    pub casing_radius: Option<Quantity<Length>>,
    /// A limit at the surface, not negative. Of this and `bhp` the first to bind rules. With neither, the
    /// well is shut until its `schedule` starts it.
    pub rate: Option<Quantity<Rate>>,
    /// A limit on the pressure at the centre of the top completed cell.
    pub bhp: Option<Quantity<Pressure>>,
    /// In place of `bhp`. Not in deforming rock.
    pub head: Option<Quantity<Length>>,
    /// Up to 10,000 later controls. Each replaces all limits, and needs at least one.
    #[serde(default)]
    pub schedule: Vec<Change>,
}

impl Well {
    /// All of its controls in order, those of the start first. Without any it is shut.
    pub fn changes(&self) -> impl Iterator<Item = Change> {
        [Change { from: Quantity::new(0.0), rate: self.rate, bhp: self.bhp, head: self.head }]
            .into_iter()
            .chain(self.schedule.iter().copied())
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// A side, as in a waterflood. [Finite elements](elements.md#boundaries) know more names.
    pub at: Side,
    /// Keeps the part of the side that lies in it, as in a waterflood. The columns are then named
    /// `REGION@AT`. Default: the whole side.
    pub region: Option<String>,
    /// A quantity or a formula, which may depend on `t`. Give this, `head` or `flux`.
    pub pressure: Option<Property<Pressure>>,
    /// The height of the water's surface above depth 0.
    pub head: Option<Property<Length>>,
    /// The depth at which `pressure` holds, in a column of the fluid. Default: the same pressure at all
    /// depths.
    pub datum: Option<Quantity<Length>>,
    /// Inward, in volume per area and time.
    pub flux: Option<Property<Velocity>>,
    /// The only one that the entry acts on: its name, or `"network"` for the mapped fractures. Default: all
    /// for a pressure, and the first for a flux or a leakage.
    pub continuum: Option<String>,
    /// For finite volumes: makes `at` a region, whose cells exchange with `pressure` or `head` by this
    /// coefficient, like that of an exchange.
    pub leakage: Option<Property<Pure>>,
}

impl Boundary {
    /// What heads its columns.
    pub fn name(&self) -> String {
        self.at.within(self.region.as_deref())
    }
}
