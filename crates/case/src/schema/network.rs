//! `[network]`. docs/network.md describes it for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Area, Length, Pure, Velocity};

/// Fractures that are mapped one by one. A column of the file overrides the key of its name.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Network {
    /// Empty if there is none.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub file: String,
    /// In its place, for finite elements: physical groups of a mesh's faces.
    pub group: Option<crate::OneOrMany<String>>,
    pub aperture: Option<Quantity<Length>>,
    pub permeability: Option<Quantity<Area>>,
    pub conductivity: Option<Quantity<Velocity>>,
    #[serde(default = "open")]
    pub porosity: Quantity<Pure>,
    /// Makes it the plain embedded model: each part exchanges with its cell over this distance.
    pub distance: Option<Quantity<Length>>,
    /// Of a waterflood; the rock's by default.
    pub curves: Option<super::Curves>,
}

fn open() -> Quantity<Pure> {
    Quantity::new(1.0)
}
