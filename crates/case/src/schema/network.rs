//! `[network]`. docs/network.md describes it for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Area, Length, Pure, Velocity};

/// Fractures that are mapped one by one. A column of the file overrides the key of its name.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Network {
    /// A table of [segments or polygons](network.md#the-file). Its columns override the keys of their names.
    /// Needed unless there is a `group`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub file: String,
    /// In its place, for finite elements: physical groups of a Gmsh mesh's faces.
    pub group: Option<crate::OneOrMany<String>>,
    /// From 1e-9 to 1000. Needed unless the file has it.
    pub aperture: Option<Quantity<Length>>,
    /// Within the fracture, along it and across it; from 1e-30 to 0.01. Needed unless the file has it.
    pub permeability: Option<Quantity<Area>>,
    /// In its place, if the rock has a `conductivity`; from 1e-23 to 1e5.
    pub conductivity: Option<Quantity<Velocity>>,
    /// Within the fracture, from 1e-6 to 1.
    #[serde(default = "open")]
    pub porosity: Quantity<Pure>,
    /// Makes it the plain embedded model, in which each part exchanges with its cell over this distance and
    /// nothing seals. From 1e-9 to 1e9.
    pub distance: Option<Quantity<Length>>,
    /// In a waterflood: one set of saturation curves for all mapped fractures. Default: the rock's.
    pub curves: Option<super::Curves>,
}

fn open() -> Quantity<Pure> {
    Quantity::new(1.0)
}
