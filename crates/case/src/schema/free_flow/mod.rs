//! The tables of `model = "free-flow"`.

mod drives;
mod elements;
mod solver;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::drives::{Boundary, Exact, Initial};
pub use self::elements::{Discretisation, Method, Reduction, ReductionMethod, RockBasis, Stabiliser};
pub use self::solver::{Coupling, Interface, Iteration, Linear, Parameters, Solver, Stop};
use super::common::{continuum, rock_model};
use super::{Point, Shape, Time, Transfer};
use crate::units::{
    Acceleration, Compressibility, Density, Friction, Length, PerArea, PerTime, Pressure, Pure, Viscosity,
};
use crate::{OneOrMany, Permeability, Property, Quantity};

rock_model! {
    time: Option<Time>;
    /// The mesh of the rock and the conduits.
    pub grid: Grid,
    /// The liquid.
    pub fluid: Fluid,
    /// Rock without blocks. Give this or `fractures`. In this model a property is a quantity or a formula,
    /// and only sources, forces and boundary values may depend on `t`.
    pub rock: Option<Rock>,
    /// The continuum that meets the conduits, beside the blocks.
    pub fractures: Option<Rock>,
    /// At most one family, with one pressure.
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    /// Where the flow is free, and its walls.
    pub conduit: Conduit,
    /// The state at time 0. With `time`, give this or `exact`.
    pub initial: Option<Initial>,
    /// A known solution. It gives the values on all outer faces that no boundary names and, without
    /// `initial`, the start. The errors are reported.
    pub exact: Option<Exact>,
    /// At most 1000. A later entry overrides an earlier one, and other outer faces are closed. A conduit
    /// takes only one of `conduit_pressure`, `velocity` and `rate`.
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    /// The elements; also written `discretization`.
    #[serde(default, alias = "discretization")]
    pub discretisation: Discretisation,
    /// [Multiscale elements](multiscale-conduits.md) for the rock.
    pub reduction: Option<Reduction>,
    /// How the rock and the conduits are solved together.
    #[serde(default)]
    pub solver: Solver,
}

impl Description {
    /// The continuum that meets the conduits, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        continuum(&self.rock, &self.fractures)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GridKind {
    /// By `cells` and `size`.
    Cartesian,
    /// By `file`.
    Gmsh,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// A key of the other kind is refused.
    pub kind: GridKind,
    /// Along each of two or three axes, at most 10 million each.
    pub cells: Option<Vec<u64>>,
    /// A length for each count, from 1e-9 to 1e9.
    pub size: Option<Point>,
    /// The depth of the first corner. Default: 0.
    pub top: Option<Quantity<Length>>,
    /// That corner's point. With a depth, it takes the place of `top`. Default: 0.
    pub origin: Option<Point>,
    /// Cuts rectangles from lower left to upper right, boxes into six tetrahedra, and Gmsh's quadrangles in
    /// two. Default: `true`, but not with weak Galerkin, which alone takes `false`.
    pub simplices: Option<bool>,
    /// Makes a honeycomb, for weak Galerkin. Not with `simplices`. Default: `false`.
    pub hexagons: Option<bool>,
    /// Puts grid lines on the regions' edges, with at least this many cells between two of them; from 1
    /// to 1000. Default: even cells.
    pub fit_regions: Option<u64>,
    /// An MSH file of version 2.2 or 4.1.
    pub file: Option<String>,
    /// The length that 1 stands for in it, from 1e-12 to 1e9. Default: 1 m.
    pub scale: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    /// Per bulk volume; above 0 and at most 1. Needed with `time`.
    pub porosity: Option<Property<Pure>>,
    /// Per bulk volume; above 0.
    pub permeability: Permeability,
    /// Of the pores, from 0 to 1e6.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// Volume per volume and time. Default: 0.
    pub source: Option<Property<PerTime>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    /// It must be written, as `"warren-root"`. Default: none.
    #[serde(default)]
    pub transfer: Transfer,
    /// Needed with `size`, unless there is a `shape_factor`.
    pub shape: Option<Shape>,
    /// The thickness or diameter; above 0. A box takes three edges, or one for a cube.
    pub size: Option<OneOrMany<Property<Length>>>,
    /// The exchange is this times `k / mu` times the difference of the pressures. Not negative. Default:
    /// Warren and Root's for the shape.
    pub shape_factor: Option<Property<PerArea>>,
    /// Whether fluid flows from block to block. It never passes from the blocks to a conduit.
    #[serde(default)]
    pub connected: bool,
    /// The share of the bulk volume; above 0 and at most 1.
    #[serde(default = "super::rock::whole")]
    pub fraction: Property<Pure>,
    /// Per block volume; above 0 and at most 1. Needed with `time`.
    pub porosity: Option<Property<Pure>>,
    /// Per block volume; above 0.
    pub permeability: Permeability,
    /// Of the pores, from 0 to 1e6.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// Volume per volume and time. Default: 0.
    pub source: Option<Property<PerTime>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Slip {
    /// The conduit's velocity along the wall, less the fractures' Darcy velocity.
    BeaversJoseph,
    /// The conduit's velocity along the wall.
    #[default]
    Saffman,
    /// It is held at zero.
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stress {
    /// `2 mu D(u) - p I`.
    #[default]
    Symmetric,
    /// `mu grad u - p I`, which lets Poiseuille flow leave an outlet undisturbed.
    Gradient,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Conduit {
    /// The names of the regions or physical groups that are conduits.
    pub region: OneOrMany<String>,
    /// Meshes the conduits on a coarser lattice: `grid.cells` over one whole number, at most 1024 in 2-D and
    /// 64 in 3-D. Default: the grid's.
    pub cells: Option<Vec<u64>>,
    /// What the shear stress on an open wall is in proportion to.
    #[serde(default)]
    pub slip: Slip,
    /// That stress is `alpha mu / sqrt(k)` times the slip. Not negative. Default: 1.
    pub alpha: Option<Property<Pure>>,
    /// In its place: the whole coefficient.
    pub friction: Option<Property<Friction>>,
    /// The form of the viscous stress.
    #[serde(default)]
    pub stress: Stress,
    /// Per unit mass, along each axis. Default: 0.
    pub force: Option<Vec<Property<Acceleration>>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fluid {
    /// It is constant; from 0.001 to 1e5.
    pub density: Quantity<Density>,
    /// From 1e-12 to 1e9.
    pub viscosity: Quantity<Viscosity>,
    /// It adds to the rock's storage; from 0 to 1e6.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// Not used, since the storage is linear.
    pub reference_pressure: Option<Quantity<Pressure>>,
}
