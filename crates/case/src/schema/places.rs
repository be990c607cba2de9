//! `[[regions]]`, `[[probes]]` and `[[lines]]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::Length;

/// Up to three coordinates; z is depth.
pub type Point = Vec<Quantity<Length>>;

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// By which other keys know it.
    pub name: String,
    /// The low corner and then the high one. A cell belongs to the region by its centre.
    #[serde(rename = "box")]
    pub corners: Vec<Point>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Probe {
    /// Heads its columns.
    pub name: String,
    /// The point.
    pub at: Point,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// Of its file, `NAME.csv`: letters, digits, `-` and `_`, and not `summary`.
    pub name: String,
    /// The first point.
    pub from: Point,
    /// The last point.
    pub to: Point,
    /// How many, evenly spaced; from 2 to a million.
    pub points: usize,
}
