//! The `[grid]` of every finite-volume model. docs/grids.md describes it for users.

use std::sync::OnceLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Point;
use crate::units::{Angle, Length, Pure, Transmissibility, Volume};
use crate::{OneOrMany, Property, Quantity};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GridKind {
    #[default]
    Cartesian,
    Radial,
    #[serde(alias = "block-centered")]
    BlockCentred,
    CornerPoint,
    Gmsh,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    pub kind: GridKind,
    pub cells: Option<OneOrMany<u64>>,
    pub size: Option<Point>,
    pub top: Option<Quantity<Length>>,
    pub origin: Option<Point>,
    /// Along x, or along x and y; positive where the grid goes down.
    pub dip: Option<OneOrMany<Quantity<Angle>>>,
    /// Copies of the whole model, side by side along x and y.
    pub repeat: Option<Vec<u64>>,
    /// Whether finite elements cut each cell into triangles or tetrahedra.
    pub simplices: Option<bool>,

    pub inner_radius: Option<Quantity<Length>>,
    pub outer_radius: Option<Quantity<Length>>,
    pub thickness: Option<Quantity<Length>>,

    /// A value for every cell, or a list with one for each index along the axis.
    pub dx: Option<OneOrMany<Property<Length>>>,
    pub dy: Option<OneOrMany<Property<Length>>>,
    pub dz: Option<OneOrMany<Property<Length>>>,
    /// Of the first layer, or of every cell.
    pub tops: Option<Property<Length>>,

    pub file: Option<String>,
    /// The length that 1 stands for in the file.
    pub scale: Option<Quantity<Length>>,
    /// Whether the file's MAPAXES turn x and y into those of the map.
    pub map_axes: Option<bool>,
    /// In place of `file`.
    pub coord: Option<Property<Length>>,
    pub zcorn: Option<Property<Length>>,

    pub active: Option<Property<Pure>>,
    pub net_to_gross: Option<Property<Pure>>,
    pub pore_multiplier: Option<Property<Pure>>,
    pub min_pore_volume: Option<Quantity<Volume>>,
    pub multipliers: Option<Multipliers>,
    pub pinch: Option<Pinch>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<Fault>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub connections: Vec<Connection>,

    /// The counts that the check found in a corner-point file.
    #[serde(skip)]
    pub counts_in_file: OnceLock<[u64; 3]>,
}

impl Grid {
    /// The entries of `cells`.
    pub fn given_counts(&self) -> &[u64] {
        self.cells.as_ref().map_or(&[], OneOrMany::as_slice)
    }

    /// The cells of one copy along each axis. A radial grid has its rings along x, and its layers along z.
    /// Those of a Gmsh mesh are not known before it is read, and count as one.
    pub fn counts(&self) -> [u64; 3] {
        let count = |place: usize| self.given_counts().get(place).copied().unwrap_or(1);
        match (self.kind, self.counts_in_file.get()) {
            (_, Some(counts)) => *counts,
            (GridKind::Radial, _) => [count(0), 1, count(1)],
            _ => [0, 1, 2].map(count),
        }
    }

    pub fn copies(&self) -> [u64; 2] {
        std::array::from_fn(|axis| {
            self.repeat.as_ref().and_then(|repeat| repeat.get(axis).copied()).unwrap_or(1)
        })
    }

    /// The fewest coordinates that a point has.
    pub fn dimension(&self) -> usize {
        match self.kind {
            GridKind::Cartesian => self.given_counts().len(),
            GridKind::Radial => 1,
            _ => 2,
        }
    }

    /// Whether fluid can pass from cell to cell along an axis, as far as the case tells.
    pub fn extends_along(&self, axis: usize) -> bool {
        self.counts()[axis] > 1 || self.kind == GridKind::Gmsh && axis < 2
    }

    /// The depth of the top, if the case gives it.
    pub fn known_top(&self) -> Option<Quantity<Length>> {
        let top = self.top.or(self.origin.as_ref().and_then(|origin| origin.get(2).copied()));
        let is_read = self.tops.is_some() || matches!(self.kind, GridKind::CornerPoint | GridKind::Gmsh);
        (!is_read).then(|| top.unwrap_or_default())
    }

    /// As many active cells as take the memory that is sure to be needed, before any cell is read.
    pub fn certain_cells(&self) -> u64 {
        let cells: u64 = self.counts().iter().chain(&self.copies()).product();
        match (self.is_held(), &self.active) {
            // Loading a cell, active or not, takes a sixth of what solving for it does.
            (true, _) => cells / 6,
            (false, Some(_)) => 0,
            (false, None) => cells,
        }
    }

    /// Whether a rank must load something for each cell that it works on.
    pub fn is_held(&self) -> bool {
        self.is_altered() || !matches!(self.kind, GridKind::Cartesian | GridKind::Radial)
    }

    /// Whether any key changes the volumes or the connections that the cells' shapes give.
    fn is_altered(&self) -> bool {
        let arrays =
            [self.net_to_gross.is_some(), self.pore_multiplier.is_some(), self.multipliers.is_some()];
        arrays.contains(&true)
            || self.min_pore_volume.is_some()
            || self.pinch.is_some()
            || self.faults.len() + self.connections.len() > 0
    }
}

/// Of the transmissibilities through each side of a cell.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Multipliers {
    #[serde(rename = "x-")]
    pub x_low: Option<Property<Pure>>,
    #[serde(rename = "x+", alias = "x")]
    pub x_high: Option<Property<Pure>>,
    #[serde(rename = "y-")]
    pub y_low: Option<Property<Pure>>,
    #[serde(rename = "y+", alias = "y")]
    pub y_high: Option<Property<Pure>>,
    #[serde(rename = "z-")]
    pub z_low: Option<Property<Pure>>,
    #[serde(rename = "z+", alias = "z")]
    pub z_high: Option<Property<Pure>>,
}

impl Multipliers {
    /// In the order of [`Side::NAMES`].
    pub fn by_side(&self) -> [Option<&Property<Pure>>; 6] {
        [&self.x_low, &self.x_high, &self.y_low, &self.y_high, &self.z_low, &self.z_high].map(Option::as_ref)
    }

    pub(crate) fn by_side_mut(&mut self) -> [&mut Option<Property<Pure>>; 6] {
        [
            &mut self.x_low,
            &mut self.x_high,
            &mut self.y_low,
            &mut self.y_high,
            &mut self.z_low,
            &mut self.z_high,
        ]
    }
}

/// Connects the cells above and below thin inactive ones.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Pinch {
    /// The greatest thickness that is bridged.
    pub threshold: Quantity<Length>,
    /// Whether cells that `min_pore_volume` removed are bridged however thick they are.
    pub gap: bool,
    /// The greatest empty space that is bridged.
    pub max_gap: Option<Quantity<Length>>,
    /// Whether the least `z+` multiplier of the bridged cells counts, and not only the upper cell's.
    pub least_multiplier: bool,
}

impl Default for Pinch {
    fn default() -> Self {
        Self { threshold: Quantity::new(1e-3), gap: true, max_gap: None, least_multiplier: false }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub name: String,
    pub multiplier: f64,
    /// Left out for a fault that the grid's file lists.
    #[serde(default)]
    pub faces: Vec<FaultFaces>,
}

/// One side of each cell in a box of indices, which count from 1 and include the last.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FaultFaces {
    pub side: Side,
    pub i: [u64; 2],
    pub j: [u64; 2],
    pub k: [u64; 2],
}

/// Between any two cells, in addition to what joins them already.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Connection {
    pub cells: [[u64; 3]; 2],
    pub transmissibility: Quantity<Transmissibility>,
}

/// A side of the grid or of a cell, or a physical group of a Gmsh mesh.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Side(pub String);

impl Side {
    pub const NAMES: [&str; 8] = ["x-", "x+", "y-", "y+", "z-", "z+", "inner", "outer"];

    pub fn name(&self) -> &str {
        &self.0
    }

    /// The name of its part in a region.
    pub fn within(&self, region: Option<&str>) -> String {
        region.map_or(self.0.clone(), |region| format!("{region}@{}", self.0))
    }

    /// Twice the axis, plus 1 on the high side; `None` for any other name.
    pub fn number(&self) -> Option<usize> {
        Self::NAMES.iter().position(|name| *name == self.0).map(|place| place % 6)
    }

    pub fn axis(&self) -> Option<usize> {
        self.number().map(|number| number / 2)
    }
}
