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
    /// Equal boxes, by `cells` and `size`.
    #[default]
    Cartesian,
    /// Rings whose radii rise geometrically, by `cells`, `inner_radius`, `outer_radius` and `thickness`.
    Radial,
    /// Upright boxes, by `cells`, `dx`, `dy` and `dz`.
    #[serde(alias = "block-centered")]
    BlockCentred,
    /// By `file`, or by `cells`, `coord` and `zcorn`.
    CornerPoint,
    /// By `file`.
    Gmsh,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// [Grids](grids.md) describes each. A key of another kind is refused.
    pub kind: GridKind,
    /// Along each axis: one to three counts if Cartesian, and three if block-centred or corner-point. Radial:
    /// the rings, or `[rings, layers]`, each at most 100,000.
    pub cells: Option<OneOrMany<u64>>,
    /// Cartesian: a length for each count, from 1e-9 to 1e9. A missing direction is 1 m.
    pub size: Option<Point>,
    /// Cartesian, radial or block-centred: the depth of the first corner. Default: 0.
    pub top: Option<Quantity<Length>>,
    /// Cartesian or block-centred: that corner's point. With a depth, it takes the place of `top`.
    /// Default: 0.
    pub origin: Option<Point>,
    /// Cartesian: along x, or `[along x, along y]`; positive where the beds go down, and less than 89 degrees
    /// in all. The grid is tilted rigidly, x and y stay distances along the beds, and blocks stay upright.
    /// Default: 0.
    pub dip: Option<OneOrMany<Quantity<Angle>>>,
    /// Cartesian, in a waterflood: up to 10,000 copies of the model along x, or along x and y, joined to each
    /// other. Properties, regions and wells repeat; a well of copy (2, 3) is named `NAME#2-3`. Not with
    /// `faults` or `connections`. Default: 1.
    pub repeat: Option<Vec<u64>>,
    /// Cartesian, for one phase on finite elements: cuts each cell into two triangles or six tetrahedra.
    /// Default: `false`.
    pub simplices: Option<bool>,

    /// Radial: that of the well, from 1e-6 to 1e9.
    pub inner_radius: Option<Quantity<Length>>,
    /// Radial: larger than that, and at most 1e9.
    pub outer_radius: Option<Quantity<Length>>,
    /// Radial: of all layers, from 1e-6 to 1e9. Gmsh: of a plane mesh, downwards from its z. Default: 1 m for
    /// Gmsh.
    pub thickness: Option<Quantity<Length>>,

    /// Block-centred: the cells' widths along i, from 0 to 1e9. One length, a list with one for each index,
    /// or an array of a file. The first row and column of the top layer give x and y.
    pub dx: Option<OneOrMany<Property<Length>>>,
    /// The same along j.
    pub dy: Option<OneOrMany<Property<Length>>>,
    /// The same along k.
    pub dz: Option<OneOrMany<Property<Length>>>,
    /// Block-centred, in place of `top`: a depth, a formula of x and y, or an array for the first layer or
    /// for every cell.
    pub tops: Option<Property<Length>>,

    /// Corner-point: a GRDECL file, gzipped or not. Gmsh: an MSH file of version 2.2 or 4.1.
    pub file: Option<String>,
    /// The length that 1 stands for in that file, from 1e-9 to 1e9. Default: that of GRIDUNIT, or else 1 m.
    pub scale: Option<Quantity<Length>>,
    /// Corner-point: whether the file's MAPAXES turn x and y into the map's. Points, formulas and results
    /// then use those. Default: `false`.
    pub map_axes: Option<bool>,
    /// Corner-point, in place of `file`: the pillars, as an array of a file.
    pub coord: Option<Property<Length>>,
    /// With `coord`: the corners' depths, as an array of a file.
    pub zcorn: Option<Property<Length>>,

    /// A cell is active where this is above 0. Default: 1.
    pub active: Option<Property<Pure>>,
    /// Multiplies the volume, the sideways transmissibilities and the thickness that a well sees. From 0 to
    /// 1e12. Default: 1.
    pub net_to_gross: Option<Property<Pure>>,
    /// Multiplies the volume. From 0 to 1e12. Default: 1.
    pub pore_multiplier: Option<Property<Pure>>,
    /// A cell with less in `[rock]` or `[fractures]` is inactive, and its pores are lost. Default: 0.
    pub min_pore_volume: Option<Quantity<Volume>>,
    /// Of the transmissibilities through each side of a cell, from 0 to 1e12. A connection takes those of
    /// both of its cells' sides, and an open boundary one. This and the keys below are not for Gmsh.
    pub multipliers: Option<Multipliers>,
    /// Joins the cells above and below inactive ones, each with its own half of the transmissibility.
    /// `pinch = {}` takes the defaults. Without it, even a cell of no thickness is a barrier.
    pub pinch: Option<Pinch>,
    /// Named sets of faces, each with a multiplier.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<Fault>,
    /// Added to what joins two cells in `[rock]` or `[fractures]`. One with an inactive cell does nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub connections: Vec<Connection>,

    /// The counts that the check found in a corner-point file.
    #[serde(skip)]
    pub counts_in_file: OnceLock<[u64; 3]>,
}

impl Grid {
    /// The entries of `cells`.
    pub(crate) fn given_counts(&self) -> &[u64] {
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
    pub(crate) fn extends_along(&self, axis: usize) -> bool {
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
    /// Towards the lower i. Default: 1.
    #[serde(rename = "x-")]
    pub x_low: Option<Property<Pure>>,
    /// Towards the higher i; also written `x`. Default: 1.
    #[serde(rename = "x+", alias = "x")]
    pub x_high: Option<Property<Pure>>,
    /// Towards the lower j. Default: 1.
    #[serde(rename = "y-")]
    pub y_low: Option<Property<Pure>>,
    /// Towards the higher j; also written `y`. Default: 1.
    #[serde(rename = "y+", alias = "y")]
    pub y_high: Option<Property<Pure>>,
    /// Upwards. Default: 1.
    #[serde(rename = "z-")]
    pub z_low: Option<Property<Pure>>,
    /// Downwards; also written `z`. Default: 1.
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
    /// The greatest thickness of inactive cells that is bridged.
    pub threshold: Quantity<Length>,
    /// Whether cells that `min_pore_volume` removed are bridged however thick they are.
    pub gap: bool,
    /// The greatest empty space that is bridged. Default: any.
    pub max_gap: Option<Quantity<Length>>,
    /// Whether the least `"z+"` multiplier from the upper cell through the bridged ones holds, in place of
    /// the upper cell's.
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
    /// Its own, or that of a fault in the grid's file.
    pub name: String,
    /// Of the transmissibilities through its faces, from 0 to 1e12.
    pub multiplier: f64,
    /// Each entry is one side of the cells in a box of indices. Default: those of the file's fault.
    #[serde(default)]
    pub faces: Vec<FaultFaces>,
}

/// One side of each cell in a box of indices, which count from 1 and include the last.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FaultFaces {
    /// `"x-"`, `"x+"`, `"y-"`, `"y+"`, `"z-"` or `"z+"`.
    pub side: Side,
    /// The first and the last index along x.
    pub i: [u64; 2],
    /// The same along y.
    pub j: [u64; 2],
    /// The same along z.
    pub k: [u64; 2],
}

/// Between any two cells, in addition to what joins them already.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Connection {
    /// Two different cells, each as `[i, j, k]`.
    pub cells: [[u64; 3]; 2],
    /// As in `"100 mD m"`; from 0 to 1.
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
