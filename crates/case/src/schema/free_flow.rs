//! The tables of `model = "free-flow"`. docs/free-flow.md describes each for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Checkpoint, Controls, Line, Model, Output, Point, Probe, Region, Shape, Time, Transfer};
use crate::units::{
    Acceleration, Compressibility, Friction, Length, PerArea, PerTime, Pressure, Pure, Rate, Velocity,
};
use crate::{OneOrMany, Permeability, Property, Quantity};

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
    pub rock: Option<Rock>,
    pub fractures: Option<Rock>,
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    pub conduit: Conduit,
    pub initial: Option<Initial>,
    pub exact: Option<Exact>,
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    pub time: Option<Time>,
    #[serde(default, alias = "discretization")]
    pub discretisation: Discretisation,
    pub reduction: Option<Reduction>,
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
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, lines, .. } = self;
        Controls { time: time.as_ref(), checkpoint, output, lines }
    }

    /// The continuum that meets the conduits, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        match (&self.fractures, &self.rock) {
            (Some(fractures), _) => (fractures, "fractures"),
            (None, rock) => (rock.as_ref().expect("a checked case has [rock] or [fractures]"), "rock"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GridKind {
    Cartesian,
    Gmsh,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    pub kind: GridKind,
    pub cells: Option<Vec<u64>>,
    pub size: Option<Point>,
    pub top: Option<Quantity<Length>>,
    pub origin: Option<Point>,
    pub simplices: Option<bool>,
    pub hexagons: Option<bool>,
    /// Puts grid lines on the regions' edges, with this many cells at least between two edges.
    pub fit_regions: Option<u64>,
    pub file: Option<String>,
    /// The length that 1 stands for in the file.
    pub scale: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    pub porosity: Option<Property<Pure>>,
    pub permeability: Permeability,
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    pub source: Option<Property<PerTime>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    #[serde(default)]
    pub transfer: Transfer,
    pub shape: Option<Shape>,
    pub size: Option<OneOrMany<Property<Length>>>,
    pub shape_factor: Option<Property<PerArea>>,
    #[serde(default)]
    pub connected: bool,
    #[serde(default = "super::rock::whole")]
    pub fraction: Property<Pure>,
    pub porosity: Option<Property<Pure>>,
    pub permeability: Permeability,
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    pub source: Option<Property<PerTime>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Slip {
    BeaversJoseph,
    #[default]
    Saffman,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stress {
    #[default]
    Symmetric,
    Gradient,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Conduit {
    pub region: OneOrMany<String>,
    /// Of a coarser lattice over the whole grid, on which the conduits are meshed.
    pub cells: Option<Vec<u64>>,
    #[serde(default)]
    pub slip: Slip,
    pub alpha: Option<Property<Pure>>,
    pub friction: Option<Property<Friction>>,
    #[serde(default)]
    pub stress: Stress,
    pub force: Option<Vec<Property<Acceleration>>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    pub pressure: Property<Pressure>,
    pub block_pressure: Option<Property<Pressure>>,
    pub datum: Option<Quantity<Length>>,
    pub velocity: Option<Vec<Property<Velocity>>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exact {
    #[serde(alias = "rock_pressure")]
    pub fracture_pressure: Property<Pressure>,
    pub block_pressure: Option<Property<Pressure>>,
    pub velocity: Vec<Property<Velocity>>,
    pub conduit_pressure: Property<Pressure>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    pub at: String,
    pub pressure: Option<Property<Pressure>>,
    pub flux: Option<Property<Velocity>>,
    pub block_pressure: Option<Property<Pressure>>,
    pub conduit_pressure: Option<Property<Pressure>>,
    pub velocity: Option<Vec<Property<Velocity>>>,
    pub rate: Option<Property<Rate>>,
    pub datum: Option<Quantity<Length>>,
    pub cased: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    TaylorHood,
    Mini,
    WeakGalerkin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stabiliser {
    Scaled,
    Unit,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Discretisation {
    pub method: Method,
    pub degree: Option<usize>,
    pub rock_degree: Option<usize>,
    #[serde(alias = "stabilizer")]
    pub stabiliser: Option<Stabiliser>,
}

impl Discretisation {
    /// Of the velocity, and of the rock's pressures.
    pub fn degrees(&self) -> [usize; 2] {
        let degree = self.degree.unwrap_or(if self.method == Method::Mini { 1 } else { 2 });
        [degree, self.rock_degree.unwrap_or(degree)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ReductionMethod {
    Msfem,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RockBasis {
    #[default]
    Multiscale,
    Linear,
}

/// docs/multiscale-conduits.md describes it.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    pub method: ReductionMethod,
    pub coarse: Vec<u64>,
    #[serde(default)]
    pub basis: RockBasis,
    pub conduit_cells: Option<Vec<u64>>,
    pub conduit_method: Option<Method>,
    #[serde(default)]
    pub compare: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    #[default]
    Monolithic,
    RobinRobin,
    Decoupled,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Linear {
    #[default]
    Auto,
    Iterative,
    Direct,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    pub coupling: Coupling,
    pub linear: Linear,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub conduit_ranks: Option<usize>,
    pub pressure_datum: Option<Quantity<Pressure>>,
    pub interface: Interface,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            coupling: Coupling::default(),
            linear: Linear::default(),
            tolerance: 1e-10,
            max_iterations: 1000,
            conduit_ranks: None,
            pressure_datum: None,
            interface: Interface::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Iteration {
    #[default]
    Gmres,
    Parallel,
    Serial,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Parameters {
    #[default]
    Matched,
    RootH,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    #[default]
    Residual,
    Change,
}

/// The Robin-Robin iteration.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Interface {
    pub iteration: Iteration,
    pub parameters: Parameters,
    pub gamma_conduit: Option<Quantity<Friction>>,
    pub gamma_rock: Option<Quantity<Friction>>,
    /// How much of the flux given to the conduit is the rock's, and of the pressure given to the rock the
    /// conduit's.
    pub weights: Option<[f64; 2]>,
    pub stop: Stop,
    pub tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fluid {
    pub density: Quantity<crate::units::Density>,
    pub viscosity: Quantity<crate::units::Viscosity>,
    #[serde(default)]
    pub compressibility: Quantity<crate::units::Compressibility>,
    pub reference_pressure: Option<Quantity<crate::units::Pressure>>,
}
