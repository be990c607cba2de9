//! The start, the wells and the boundaries.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BySolute, Inlet};
use crate::schema::single_phase::Change;
use crate::schema::{Side, WellKind};
use crate::units::{Length, Pressure, Pure, Rate, Velocity};
use crate::{Property, Quantity};

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Initial {
    /// As for one phase. If no side or well holds the pressure, its mean stays this one's. Default: 0.
    pub pressure: Option<Property<Pressure>>,
    /// In its place.
    pub head: Option<Property<Length>>,
    /// The depth at which one `pressure` holds. Default: the grid's top.
    pub datum: Option<Quantity<Length>>,
    /// By solute. Default: 0.
    pub concentration: BySolute<Property<Pure>>,
    /// By solute: starts the blocks elsewhere. Default: `concentration`.
    pub block_concentration: BySolute<Property<Pure>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    /// Heads its columns.
    pub name: String,
    /// The direction of its flow.
    pub kind: WellKind,
    /// `[i, j]` of a vertical well.
    pub column: Option<Vec<u64>>,
    /// Its `[first, last]`.
    pub layers: Option<[u64; 2]>,
    /// In place of `column`: `[x, y]`.
    pub at: Option<[Quantity<Length>; 2]>,
    /// With `at`: `[top, bottom]`.
    pub depths: Option<[Quantity<Length>; 2]>,
    /// Of the bore.
    pub radius: Option<Quantity<Length>>,
    /// Added to `ln(r0 / radius)`.
    #[serde(default)]
    pub skin: Quantity<Pure>,
    /// A limit on the rate.
    pub rate: Option<Quantity<Rate>>,
    /// A limit on the pressure.
    pub bhp: Option<Quantity<Pressure>>,
    /// In place of `bhp`.
    pub head: Option<Quantity<Length>>,
    /// Later controls.
    #[serde(default)]
    pub schedule: Vec<Change>,
    /// By solute: of what an injector injects, as a value or a history. Default: 0.
    pub concentration: BySolute<Inlet>,
}

/// What a side's `concentration` is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    /// That on the side, so that solute also disperses across it.
    #[default]
    Fixed,
    /// That of the fluid which enters; nothing disperses across the side.
    Flux,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// The side.
    pub at: Side,
    /// Keeps the part of the side that lies in it. Not with Arbogast's schemes.
    pub region: Option<String>,
    /// On the side.
    pub pressure: Option<Property<Pressure>>,
    /// In its place.
    pub head: Option<Property<Length>>,
    /// The depth at which `pressure` holds.
    pub datum: Option<Quantity<Length>>,
    /// In its place: inward.
    pub flux: Option<Property<Velocity>>,
    /// By solute: a value or a history. With this alone, the side is closed to the fluid. Default: what
    /// enters is clean.
    pub concentration: BySolute<Inlet>,
    /// What `concentration` is.
    #[serde(default)]
    pub inlet: Entry,
}

impl Boundary {
    /// What heads its columns.
    pub fn name(&self) -> String {
        self.at.within(self.region.as_deref())
    }
}
