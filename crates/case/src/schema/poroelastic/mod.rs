//! The tables of `model = "poroelastic"`. docs/poroelasticity.md describes each for users.

mod load;
mod media;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::load::Load;
pub use self::media::{Bulk, ByAxis, ByPlane, Elasticity, Homogenisation, Medium, Orthotropic, Sampled, Set};
pub use super::free_flow::{Fluid, GridKind, Linear};
pub use super::single_phase::Well;
use super::{Checkpoint, Controls, Line, Model, Output, Point, Probe, Region, Time};
use crate::units::{Acceleration, Length, Pressure, Pure, Velocity};
use crate::{Property, Quantity};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Description {
    pub format: u32,
    #[serde(default)]
    pub title: String,
    pub model: Model,
    #[serde(default = "super::standard_gravity")]
    pub gravity: Quantity<Acceleration>,
    pub grid: Grid,
    #[serde(default)]
    pub regions: Vec<Region>,
    pub fluid: Fluid,
    #[serde(default)]
    pub mechanics: Mechanics,
    pub rock: Option<Medium>,
    pub fractures: Option<Medium>,
    #[serde(default)]
    pub blocks: Vec<Medium>,
    pub bulk: Option<Bulk>,
    pub initial: Option<Initial>,
    #[serde(default)]
    pub wells: Vec<Well>,
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    pub time: Option<Time>,
    #[serde(default)]
    pub solver: Solver,
    #[serde(default)]
    pub checkpoint: Checkpoint,
    #[serde(default)]
    pub output: Output,
    #[serde(default)]
    pub probes: Vec<Probe>,
    #[serde(default)]
    pub lines: Vec<Line>,
    #[serde(default)]
    pub averages: Vec<Average>,
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, lines, .. } = self;
        Controls { time: time.as_ref(), checkpoint, output, lines }
    }

    /// The continuum that wells and fluxes reach, then the blocks if there are any; each with its table's name.
    pub fn media(&self) -> impl Iterator<Item = (&Medium, &'static str)> {
        let first = self.fractures.iter().zip(["fractures"]).chain(self.rock.iter().zip(["rock"]));
        first.chain(self.blocks.iter().zip(["blocks.0"]))
    }

    /// The number of pressures in a cell.
    pub fn continua(&self) -> usize {
        1 + self.blocks.len()
    }

    /// Whether the rock carries its weight and its pressure before the run starts.
    pub fn is_settled(&self) -> bool {
        self.initial.as_ref().is_some_and(|initial| initial.settled != Some(false))
    }

    /// The times at which a well changes, and those of the rows of every history.
    pub fn events(&self) -> Vec<f64> {
        let changes = self.wells.iter().flat_map(|well| &well.schedule).map(|change| change.from.si);
        let loads = self.boundaries.iter().flat_map(Boundary::loads);
        changes.chain(loads.flat_map(|(_, load)| load.times())).collect()
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    pub kind: GridKind,
    pub cells: Option<Vec<u64>>,
    pub size: Option<Point>,
    pub top: Option<Quantity<Length>>,
    pub origin: Option<Point>,
    /// Of the cells along an axis, relative to each other, and repeated as often as there are cells.
    pub widths: Option<ByAxis<Vec<f64>>>,
    pub simplices: Option<bool>,
    pub hexagons: Option<bool>,
    pub fit_regions: Option<u64>,
    pub file: Option<String>,
    pub scale: Option<Quantity<Length>>,
    /// Whether a plane mesh stands upright, with y as the height.
    #[serde(default)]
    pub vertical: bool,
}

impl Grid {
    /// The keys that it has in common with free flow's.
    pub fn listed(&self) -> super::free_flow::Grid {
        let Self { kind, cells, size, top, origin, simplices, hexagons, fit_regions, file, scale, .. } =
            self.clone();
        super::free_flow::Grid {
            kind,
            cells,
            size,
            top,
            origin,
            simplices,
            hexagons,
            fit_regions,
            file,
            scale,
        }
    }
}

/// What is zero across a plane mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Plane {
    Strain,
    Stress,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Mechanics {
    pub plane: Option<Plane>,
    /// Of the pressures near the undrained limit, over the usual amount.
    #[serde(alias = "stabilization")]
    pub stabilisation: f64,
}

impl Default for Mechanics {
    fn default() -> Self {
        Self { plane: None, stabilisation: 1.0 }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    pub pressure: Property<Pressure>,
    pub block_pressure: Option<Property<Pressure>>,
    pub datum: Option<Quantity<Length>>,
    pub settled: Option<bool>,
    pub stress: Option<Stress>,
}

/// Total, with tension positive.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stress {
    pub xx: Option<Property<Pressure>>,
    pub yy: Option<Property<Pressure>>,
    pub zz: Option<Property<Pressure>>,
    pub yz: Option<Property<Pressure>>,
    pub xz: Option<Property<Pressure>>,
    pub xy: Option<Property<Pressure>>,
}

impl Stress {
    /// In Voigt's order.
    pub const NAMES: [&str; 6] = ["xx", "yy", "zz", "yz", "xz", "xy"];

    pub fn components(&self) -> [&Option<Property<Pressure>>; 6] {
        [&self.xx, &self.yy, &self.zz, &self.yz, &self.xz, &self.xy]
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Traction {
    pub x: Option<Load<Pressure>>,
    pub y: Option<Load<Pressure>>,
    pub z: Option<Load<Pressure>>,
    /// Outward.
    pub normal: Option<Load<Pressure>>,
}

impl Traction {
    pub const NAMES: [&str; 4] = ["x", "y", "z", "normal"];

    pub fn components(&self) -> [Option<&Load<Pressure>>; 4] {
        [&self.x, &self.y, &self.z, &self.normal].map(Option::as_ref)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    pub at: String,
    pub pressure: Option<Load<Pressure>>,
    pub datum: Option<Quantity<Length>>,
    pub flux: Option<Load<Velocity>>,
    pub displacement: Option<ByAxis<Load<Length>>>,
    /// What is added to the next, from the start on.
    pub traction: Option<Traction>,
    pub initial_traction: Option<Traction>,
    /// Whether it moves as one along the axes that `traction` names.
    #[serde(default)]
    pub rigid: bool,
}

impl Boundary {
    pub fn is_open(&self) -> bool {
        self.pressure.is_some() || self.flux.is_some()
    }

    pub fn displacement(&self, axis: usize) -> Option<&Load<Length>> {
        self.displacement.as_ref()?.along(axis)
    }

    /// Every value that it gives, with the end of its key.
    pub fn loads(&self) -> Vec<(String, Load<Pure>)> {
        let mut loads = Vec::from_iter(self.pressure.iter().map(|load| ("pressure".into(), load.bare())));
        loads.extend(self.flux.iter().map(|load| ("flux".into(), load.bare())));
        for (axis, name) in Traction::NAMES[..3].iter().enumerate() {
            loads.extend(self.displacement(axis).map(|load| (format!("displacement.{name}"), load.bare())));
        }
        for (key, traction) in [("traction", &self.traction), ("initial_traction", &self.initial_traction)] {
            for (load, name) in traction.iter().flat_map(Traction::components).zip(Traction::NAMES) {
                loads.extend(load.map(|load| (format!("{key}.{name}"), load.bare())));
            }
        }
        loads
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    pub linear: Linear,
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Default for Solver {
    fn default() -> Self {
        Self { linear: Linear::Auto, tolerance: 1e-8, max_iterations: 1000 }
    }
}

/// Means over a part of the mesh, as columns of the summary.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Average {
    pub name: String,
    pub region: Option<String>,
    /// Of each cell, beside its volume.
    #[serde(default = "super::rock::whole")]
    pub weight: Property<Pure>,
}
