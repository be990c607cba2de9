//! The tables of `model = "pore-flow"`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::common::with_common_keys;
use super::{Controls, Line, Point, Side, Time};
use crate::units::{self, Acceleration, Density, Length, Pressure, Pure, Velocity, Viscosity};
use crate::{Property, Quantity};

/// The files that a reduction writes at the end, as lines are written.
pub(crate) const TABLES: [&str; 3] = ["edges", "blocks", "amounts"];

with_common_keys! {
    time: Option<Time>;
    /// A plane grid of rectangles, 1 m thick.
    pub grid: Grid,
    /// One or two.
    pub phases: Vec<Phase>,
    /// The walls, the force, and which phase a cell has.
    #[serde(default)]
    pub pores: Pores,
    /// They carry the concentration.
    #[serde(default)]
    pub particles: Particles,
    /// The state at time 0.
    #[serde(default)]
    pub initial: Initial,
    /// The open sides; the others are walls. One needs a `pressure`.
    pub boundaries: Vec<Boundary>,
    /// [Upscales](pore-flow.md#upscaling) the flow to a row of blocks along x.
    pub reduction: Option<Reduction>,
    /// The lines, and then the [`TABLES`] of a reduction.
    #[serde(skip)]
    pub(crate) files: Vec<Line>,
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, files, .. } = self;
        Controls { time: time.as_ref(), checkpoint, output, lines: files }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GridKind {
    /// Rectangles.
    Cartesian,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// There is only one.
    pub kind: GridKind,
    /// Along x and y: at least 2 each, and at most a million in all.
    pub cells: Vec<u64>,
    /// Along x and y, from 1e-9 to 1e6.
    pub size: Point,
    /// The first corner, within a million sizes of zero. Default: 0.
    pub origin: Option<Point>,
    /// For each axis, the proportions of the cells' widths. They repeat, so their count must divide the
    /// cells'. The thinnest is at least 1e-4 of the widest. Default: equal.
    pub widths: Option<Vec<Vec<f64>>>,
    /// Above 0 in the pores. Default: 1.
    pub active: Option<Property<Pure>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Phase {
    /// From 1e-9 to 1e6.
    pub viscosity: Quantity<Viscosity>,
    /// From 0.001 to 1e5. Needed with `pores.force`.
    pub density: Option<Quantity<Density>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Pores {
    /// The shear stress on a wall is the viscosity over this, times the velocity. From 0 to 1e6.
    pub slip_length: Quantity<Length>,
    /// Per unit mass, along x and y. Gravity acts only through it. Default: 0.
    pub force: Option<Vec<Quantity<Acceleration>>>,
    /// The concentration from which on a cell has the second phase, from 0 to 1.
    pub threshold: f64,
}

impl Default for Pores {
    fn default() -> Self {
        Self { slip_length: Quantity::new(0.0), force: None, threshold: 0.5 }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Particles {
    /// How many lie along each edge of a cell, from 1 to 16.
    pub across: usize,
    /// Scatters them.
    pub seed: u64,
    /// The share of the narrowest cell that the fastest fluid passes in a step, from 0.001 to 1.
    pub courant: f64,
}

impl Default for Particles {
    fn default() -> Self {
        Self { across: 5, seed: 0, courant: 0.5 }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    /// Of the second phase, from 0 to 1. Default: 0 without this table.
    pub concentration: Property<Pure>,
}

impl Default for Initial {
    fn default() -> Self {
        Self { concentration: Property::uniform(0.0) }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// `"x-"`, `"x+"`, `"y-"` or `"y+"`; with `reduction` only the first two.
    pub at: Side,
    /// Along x and y: quantities or formulas. Give this or `pressure`.
    pub velocity: Option<Vec<Property<Velocity>>>,
    /// The normal stress: a quantity or a formula.
    pub pressure: Option<Property<Pressure>>,
    /// With `pressure`: the fluid crosses at a right angle, and not free of shear.
    #[serde(default)]
    pub straight: bool,
    /// Kept in the cells on that side, from 0 to 1.
    pub concentration: Option<Quantity<Pure>>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// A mean velocity for each continuum on each edge between blocks.
    McGmsfem,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// Stokes solves on the slab, and then in each block.
    #[default]
    Global,
    /// Stokes solves on the two blocks beside an edge.
    Local,
    /// The slab's solutions times hat functions.
    Darcy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pressures {
    /// One.
    #[default]
    Single,
    /// One for each continuum there.
    Multiple,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    /// There is only one.
    pub method: Method,
    /// `[n, 1]`, for 2 to 200 equal blocks of whole cells.
    pub coarse: Vec<u64>,
    /// Where the slab starts and ends along x. Default: the whole grid.
    pub span: Option<Point>,
    /// Where the functions come from.
    #[serde(default)]
    pub basis: Basis,
    /// How many a block has.
    #[serde(default)]
    pub pressures: Pressures,
    /// Islands of the first phase that reach neither end of the slab.
    #[serde(default)]
    pub ganglia: Ganglia,
    /// The upscaling waits for this time, at most `time.end`. Default: 0.
    pub start: Option<Quantity<units::Time>>,
    /// It also waits until the second phase has reached this x.
    pub start_front: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Ganglia {
    /// Whether they are continua of their own.
    pub separate: bool,
    /// A ganglion spans more than so many blocks, from 0 to 200. A shorter island joins the nearest one.
    pub length: f64,
    /// The cells of the second phase that a path within one may cross at a time, at most 10.
    pub gap: usize,
}

impl Default for Ganglia {
    fn default() -> Self {
        Self { separate: true, length: 2.0, gap: 1 }
    }
}
