//! The tables of `model = "poroelastic"`.

mod load;
mod media;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::load::Load;
pub use self::media::{Bulk, ByAxis, ByPlane, Elasticity, Homogenisation, Medium, Orthotropic, Sampled, Set};
use super::common::rock_model;
pub use super::free_flow::{Fluid, GridKind, Linear};
pub use super::single_phase::Well;
use super::{Point, Time};
use crate::units::{Length, Pressure, Pure, Velocity};
use crate::{Property, Quantity};

rock_model! {
    time: Option<Time>;
    /// The mesh. The keys that [free flow](#free-flow-grid) has too have its ranges.
    pub grid: Grid,
    /// The liquid.
    pub fluid: Fluid,
    /// The plane, and the elements' stabilisation.
    #[serde(default)]
    pub mechanics: Mechanics,
    /// Rock without blocks. Give this or `fractures`. Only its `source` may depend on `t`.
    pub rock: Option<Medium>,
    /// The continuum that wells and fluxes reach, beside the blocks.
    pub fractures: Option<Medium>,
    /// At most one family, with one pressure.
    #[serde(default)]
    pub blocks: Vec<Medium>,
    /// The drained stiffness of blocks and fractures together: given, or by a `method`. Empty fractures need
    /// it given.
    pub bulk: Option<Bulk>,
    /// The state before the loads come on. Needed with `time`.
    pub initial: Option<Initial>,
    /// At most 1000, along z. On simplices or a fitted grid they need `at`.
    #[serde(default)]
    pub wells: Vec<Well>,
    /// At most 1000; other sides are closed and free. A value is a quantity, a formula, or a history of up to
    /// 10,000 rows. That is linear between its rows and constant beyond them, and two rows of one time make a
    /// jump.
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    /// The linear solve of a step.
    #[serde(default)]
    pub solver: Solver,
    /// Up to 200 means by volume, each with the columns of a probe.
    #[serde(default)]
    pub averages: Vec<Average>,
}

impl Description {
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
    /// A key of the other kind is refused.
    pub kind: GridKind,
    /// Along each of two or three axes.
    pub cells: Option<Vec<u64>>,
    /// A length for each count.
    pub size: Option<Point>,
    /// The depth of the first corner. Default: 0.
    pub top: Option<Quantity<Length>>,
    /// That corner's point. Default: 0.
    pub origin: Option<Point>,
    /// Of the cells along an axis, relative to each other. They repeat, so their count must divide the
    /// cells'. The widest is at most 1e7 times the thinnest. Not with `fit_regions`. Default: equal.
    pub widths: Option<ByAxis<Vec<f64>>>,
    /// Cuts the cells into triangles or tetrahedra. Default: `false`.
    pub simplices: Option<bool>,
    /// Makes a plane grid a honeycomb. Default: `false`.
    pub hexagons: Option<bool>,
    /// Puts grid lines on the regions' edges, with at least this many cells between two of them. Default:
    /// even cells.
    pub fit_regions: Option<u64>,
    /// A Gmsh mesh.
    pub file: Option<String>,
    /// The length that 1 stands for in it. Default: 1 m.
    pub scale: Option<Quantity<Length>>,
    /// Whether a plane mesh stands upright, with y as the height. Otherwise it is level.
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
    /// The rock cannot move across it.
    Strain,
    /// It is free to.
    Stress,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Mechanics {
    /// What is zero across a plane mesh. Default: `"strain"`.
    pub plane: Option<Plane>,
    /// Of the pressures near the undrained limit, over the usual amount; from 0 to 2. Also written
    /// `stabilization`.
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
    /// A quantity holds at `datum`, and is hydrostatic elsewhere. Any other property holds as it stands.
    /// Within 1e10 of zero.
    pub pressure: Property<Pressure>,
    /// Starts the blocks elsewhere. Default: `pressure`.
    pub block_pressure: Option<Property<Pressure>>,
    /// The depth at which one `pressure` holds. Default: the mesh's top.
    pub datum: Option<Quantity<Length>>,
    /// Whether the rock already carries its weight, its pressure and each `initial_traction`. Otherwise it
    /// starts without stress. Default: `true`.
    pub settled: Option<bool>,
    /// The total stress of settled rock, with tension positive; each component within 1e10 of zero. Default:
    /// found by a drained solve.
    pub stress: Option<Stress>,
}

/// Total, with tension positive.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stress {
    /// Normal, along x. Default: 0.
    pub xx: Option<Property<Pressure>>,
    /// Normal, along y. Default: 0.
    pub yy: Option<Property<Pressure>>,
    /// Normal, along z. Default: 0.
    pub zz: Option<Property<Pressure>>,
    /// Shear. Default: 0.
    pub yz: Option<Property<Pressure>>,
    /// Shear. Default: 0.
    pub xz: Option<Property<Pressure>>,
    /// Shear. Default: 0.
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
    /// Along x. Default: 0.
    pub x: Option<Load<Pressure>>,
    /// Along y. Default: 0.
    pub y: Option<Load<Pressure>>,
    /// Along z. Default: 0.
    pub z: Option<Load<Pressure>>,
    /// Outward, so a pressure is negative. Default: 0.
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
    /// A side, a physical group, or a region, which takes the outer faces whose centres it holds.
    pub at: String,
    /// Of the fractures and of connected blocks. It drains the side, and puts no load on it. Not with `flux`.
    pub pressure: Option<Load<Pressure>>,
    /// The depth at which `pressure` holds, in a column of the fluid. Default: the same pressure at all
    /// depths.
    pub datum: Option<Quantity<Length>>,
    /// Inward, into the fractures or the rock.
    pub flux: Option<Load<Velocity>>,
    /// From the initial state. A component that is left out is free.
    pub displacement: Option<ByAxis<Load<Length>>>,
    /// Added, from time 0 on, to what the side carried before. Not along an axis that has a displacement.
    pub traction: Option<Traction>,
    /// What settled rock carried before, such as an overburden. Not with `initial.stress`.
    pub initial_traction: Option<Traction>,
    /// Whether the side moves as one along each axis that `traction` names, which is then its mean. At most 8
    /// sides may.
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
    /// How the preconditioner's two blocks are solved. Small is up to 150,000 cells in 2-D, and 500 in 3-D.
    pub linear: Linear,
    /// Of the residual, over that at the step's start; from 1e-14 to 0.01.
    pub tolerance: f64,
    /// From 1 to a million.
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
    /// Heads its columns, and is no probe's.
    pub name: String,
    /// Over which the mean is taken. Default: everywhere.
    pub region: Option<String>,
    /// Of each cell, beside its volume; not negative.
    #[serde(default = "super::rock::whole")]
    pub weight: Property<Pure>,
}
