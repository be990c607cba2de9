//! The tables of `model = "pore-flow"`. docs/pore-flow.md describes each for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Checkpoint, Controls, Line, Model, Output, Point, Probe, Region, Side, Time};
use crate::units::{self, Acceleration, Density, Length, Pressure, Pure, Velocity, Viscosity};
use crate::{Property, Quantity};

/// The files that a reduction writes at the end, as lines are written.
pub const TABLES: [&str; 3] = ["edges", "blocks", "amounts"];

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Description {
    pub format: u32,
    #[serde(default)]
    pub title: String,
    pub model: Model,
    pub grid: Grid,
    #[serde(default)]
    pub regions: Vec<Region>,
    pub phases: Vec<Phase>,
    #[serde(default)]
    pub pores: Pores,
    #[serde(default)]
    pub particles: Particles,
    #[serde(default)]
    pub initial: Initial,
    pub boundaries: Vec<Boundary>,
    pub time: Option<Time>,
    pub reduction: Option<Reduction>,
    #[serde(default)]
    pub checkpoint: Checkpoint,
    #[serde(default)]
    pub output: Output,
    #[serde(default)]
    pub probes: Vec<Probe>,
    #[serde(default)]
    pub lines: Vec<Line>,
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
    Cartesian,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    pub kind: GridKind,
    pub cells: Vec<u64>,
    pub size: Point,
    pub origin: Option<Point>,
    /// For each axis, the proportions of the cells' widths, which repeat.
    pub widths: Option<Vec<Vec<f64>>>,
    /// Above 0 in the pores.
    pub active: Option<Property<Pure>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Phase {
    pub viscosity: Quantity<Viscosity>,
    pub density: Option<Quantity<Density>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Pores {
    pub slip_length: Quantity<Length>,
    /// Per unit mass.
    pub force: Option<Vec<Quantity<Acceleration>>>,
    /// The concentration from which on a cell has the second phase.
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
    /// Along each edge of a cell.
    pub across: usize,
    pub seed: u64,
    /// The share of the narrowest cell that the fastest fluid passes in a step.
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
    pub at: Side,
    pub velocity: Option<Vec<Property<Velocity>>>,
    pub pressure: Option<Property<Pressure>>,
    /// With `pressure`: whether the fluid crosses at a right angle, and not free of shear.
    #[serde(default)]
    pub straight: bool,
    pub concentration: Option<Quantity<Pure>>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    McGmsfem,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    #[default]
    Global,
    Local,
    Darcy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pressures {
    #[default]
    Single,
    Multiple,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    pub method: Method,
    pub coarse: Vec<u64>,
    /// Where the slab starts and ends along x.
    pub span: Option<Point>,
    #[serde(default)]
    pub basis: Basis,
    #[serde(default)]
    pub pressures: Pressures,
    #[serde(default)]
    pub ganglia: Ganglia,
    /// It starts once this time has come, and the second phase has reached this x.
    pub start: Option<Quantity<units::Time>>,
    pub start_front: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Ganglia {
    pub separate: bool,
    /// What one spans more than along x, in blocks.
    pub length: f64,
    /// The cells of the second phase that a path within one may cross at a time.
    pub gap: usize,
}

impl Default for Ganglia {
    fn default() -> Self {
        Self { separate: true, length: 2.0, gap: 1 }
    }
}
