//! The tables of `model = "miscible"`. docs/transport.md describes each for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use super::inlet::Inlet;
use super::single_phase::{Change, Regime, Transfer};
use super::{
    Checkpoint, Controls, Distribution, Grid, Line, Model, Output, Probe, Region, Shape, ShapeFactor, Side,
    Time, WellKind,
};
use crate::units::{
    self, Acceleration, Compressibility, Density, Diffusivity, Length, PerTime, Pressure, Pure, Rate,
    SpecificVolume, Velocity, Viscosity,
};
use crate::{OneOrMany, Permeability, Property, Quantity};

/// One value for all solutes, or one for each.
pub type BySolute<T> = Option<OneOrMany<T>>;

/// A solute's own value, and the end of its key.
pub fn of_solute<T>(given: &BySolute<T>, solute: usize) -> Option<(&T, String)> {
    match given.as_ref()? {
        OneOrMany::One(value) => Some((value, String::new())),
        OneOrMany::Many(values) => Some((&values[solute], format!(".{solute}"))),
    }
}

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
    #[serde(default)]
    pub fluid: Fluid,
    pub solute: OneOrMany<Solute>,
    pub rock: Option<Rock>,
    pub fractures: Option<Rock>,
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<super::Network>,
    #[serde(default)]
    pub initial: Initial,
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
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, lines, .. } = self;
        Controls { time: time.as_ref(), checkpoint, output, lines }
    }

    pub fn solutes(&self) -> &[Solute] {
        self.solute.as_slice()
    }

    /// The key of a solute's table.
    pub fn solute_table(&self, solute: usize) -> String {
        if let OneOrMany::One(_) = self.solute { "solute".into() } else { format!("solute.{solute}") }
    }

    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        match (&self.fractures, &self.rock) {
            (Some(fractures), _) => (fractures, "fractures"),
            (None, rock) => (rock.as_ref().expect("a checked case has [rock] or [fractures]"), "rock"),
        }
    }

    /// The tables through which fluid enters, each with its concentration: the wells, the sides, and the rock.
    pub fn inlets(&self) -> Vec<(String, &BySolute<Inlet>)> {
        let wells = self.wells.iter().enumerate();
        let sides = self.boundaries.iter().enumerate();
        let (rock, table) = self.continuum();
        wells
            .map(|(index, well)| (format!("wells.{index}"), &well.concentration))
            .chain(sides.map(|(index, side)| (format!("boundaries.{index}"), &side.concentration)))
            .chain([(table.into(), &rock.concentration)])
            .collect()
    }

    /// The axes along which a concentration can vary.
    pub fn axes(&self) -> Vec<usize> {
        let is_open = |axis| self.boundaries.iter().any(|side| side.at.axis() == Some(axis));
        (0..3).filter(|&axis| self.grid.extends_along(axis) || is_open(axis)).collect()
    }

    /// Whether a family's blocks lack the symmetry that modes rest on, and so are meshed whole.
    pub fn meshes_whole(&self, family: &Blocks) -> bool {
        let has_flow = family.is_permeable() && family.transfer == Transfer::Resolved;
        self.solver.scheme.has_elements() && (has_flow || self.solver.coupling != Coupling::ZerothOrder)
    }

    /// Whether the flow depends on the concentrations.
    pub fn is_coupled(&self) -> bool {
        self.solutes().iter().any(|solute| solute.viscosity.is_some() || solute.density.is_some())
    }
}

/// What is linear in the concentration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mixing {
    #[default]
    QuarterPower,
    Linear,
    Logarithmic,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Fluid {
    pub density: Quantity<Density>,
    pub viscosity: Quantity<Viscosity>,
    pub mixing: Mixing,
    pub compressibility: Option<Quantity<Compressibility>>,
    pub reference_pressure: Option<Quantity<Pressure>>,
}

impl Default for Fluid {
    fn default() -> Self {
        Self {
            density: Quantity::new(1000.0),
            viscosity: Quantity::new(1e-3),
            mixing: Mixing::default(),
            compressibility: None,
            reference_pressure: None,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solute {
    pub name: Option<String>,
    pub diffusion: Option<Property<Diffusivity>>,
    pub longitudinal_dispersivity: Option<Property<Length>>,
    pub transverse_dispersivity: Option<Property<Length>>,
    pub decay: Option<Quantity<PerTime>>,
    pub half_life: Option<Quantity<units::Time>>,
    /// Of the fluid at the concentration 1.
    pub viscosity: Option<Quantity<Viscosity>>,
    pub density: Option<Quantity<Density>>,
    pub source: Option<Property<PerTime>>,
}

impl Solute {
    /// 1/s
    pub fn decay(&self) -> f64 {
        self.half_life.map_or(self.decay.unwrap_or_default().si, |life| std::f64::consts::LN_2 / life.si)
    }
}

/// The keys of linear sorption, which the rock and the blocks have alike.
pub struct Sorption<'a> {
    pub retardation: &'a BySolute<Property<Pure>>,
    pub distribution_coefficient: &'a BySolute<Property<SpecificVolume>>,
    pub bulk_density: &'a Option<Property<Density>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    pub porosity: Property<Pure>,
    pub permeability: Option<Permeability>,
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    pub compressibility: Option<Quantity<Compressibility>>,
    pub source: Option<Property<PerTime>>,
    /// Of the source's fluid.
    pub concentration: BySolute<Inlet>,
    pub retardation: BySolute<Property<Pure>>,
    pub distribution_coefficient: BySolute<Property<SpecificVolume>>,
    pub bulk_density: Option<Property<Density>>,
}

impl Rock {
    pub fn sorption(&self) -> Sorption<'_> {
        let Self { retardation, distribution_coefficient, bulk_density, .. } = self;
        Sorption { retardation, distribution_coefficient, bulk_density }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    pub shape: Option<Shape>,
    pub size: Option<OneOrMany<Property<Length>>>,
    pub distribution: Option<Distribution>,
    #[serde(default)]
    pub transfer: Transfer,
    #[serde(default, deserialize_with = "super::single_phase::block_cells")]
    #[schemars(with = "Option<OneOrMany<usize>>")]
    pub cells: Option<usize>,
    pub grading: Option<f64>,
    pub skin: Option<f64>,
    pub memory: Option<usize>,
    pub shape_factor: Option<ShapeFactor>,
    pub regime: Option<Regime>,
    pub decline: Option<Quantity<PerTime>>,
    pub gravity: Option<bool>,
    #[serde(default)]
    pub connected: bool,
    #[serde(default = "super::rock::whole")]
    pub fraction: Property<Pure>,
    pub region: Option<String>,
    pub porosity: Property<Pure>,
    pub permeability: Option<Permeability>,
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    pub compressibility: Option<Quantity<Compressibility>>,
    pub diffusion: BySolute<Property<Diffusivity>>,
    pub longitudinal_dispersivity: Option<Property<Length>>,
    pub transverse_dispersivity: Option<Property<Length>>,
    pub retardation: BySolute<Property<Pure>>,
    pub distribution_coefficient: BySolute<Property<SpecificVolume>>,
    pub bulk_density: Option<Property<Density>>,
    /// Below the surface, where the probes report the concentration.
    #[serde(default)]
    pub depths: Vec<Quantity<Length>>,
}

impl Blocks {
    pub fn sorption(&self) -> Sorption<'_> {
        let Self { retardation, distribution_coefficient, bulk_density, .. } = self;
        Sorption { retardation, distribution_coefficient, bulk_density }
    }

    /// In how many directions the blocks are bounded.
    pub fn directions(&self) -> usize {
        let edges = self.size.as_ref().map_or(1, |size| size.as_slice().len().clamp(1, 3));
        self.shape.map_or(1, |shape| shape.directions(edges))
    }

    /// Of a block that is meshed whole.
    pub fn whole_nodes(&self) -> usize {
        (2 * self.cells.unwrap_or(1) + 1).pow(self.directions() as u32)
    }

    pub fn is_permeable(&self) -> bool {
        let is_tight = |given: &Permeability| {
            (0..3).filter_map(|axis| given.along(axis)).all(|along| along.0.as_uniform() == Some(0.0))
        };
        self.conductivity.is_some() || !self.permeability.as_ref().is_none_or(is_tight)
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Initial {
    pub pressure: Option<Property<Pressure>>,
    pub head: Option<Property<Length>>,
    pub datum: Option<Quantity<Length>>,
    pub concentration: BySolute<Property<Pure>>,
    pub block_concentration: BySolute<Property<Pure>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    pub name: String,
    pub kind: WellKind,
    pub column: Option<Vec<u64>>,
    pub layers: Option<[u64; 2]>,
    pub at: Option<[Quantity<Length>; 2]>,
    pub depths: Option<[Quantity<Length>; 2]>,
    pub radius: Option<Quantity<Length>>,
    #[serde(default)]
    pub skin: Quantity<Pure>,
    pub rate: Option<Quantity<Rate>>,
    pub bhp: Option<Quantity<Pressure>>,
    pub head: Option<Quantity<Length>>,
    #[serde(default)]
    pub schedule: Vec<Change>,
    pub concentration: BySolute<Inlet>,
}

/// What a side's `concentration` is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    /// That on the side.
    #[default]
    Fixed,
    /// That of the fluid which enters; nothing disperses across the side.
    Flux,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    pub at: Side,
    /// Keeps only the part of the side that lies in it.
    pub region: Option<String>,
    pub pressure: Option<Property<Pressure>>,
    pub head: Option<Property<Length>>,
    pub datum: Option<Quantity<Length>>,
    pub flux: Option<Property<Velocity>>,
    pub concentration: BySolute<Inlet>,
    #[serde(default)]
    pub inlet: Entry,
}

impl Boundary {
    /// What heads its columns.
    pub fn name(&self) -> String {
        self.at.within(self.region.as_deref())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    #[default]
    Bounded,
    Upwind,
    Split,
    Characteristics,
    Galerkin,
}

impl Scheme {
    /// Whether it is one of Arbogast's, whose concentrations lie at the cells' corners.
    pub fn has_elements(self) -> bool {
        matches!(self, Self::Characteristics | Self::Galerkin)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PressureScheme {
    TwoPoint,
    Mixed,
}

/// What a block sees of the fractures around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    #[default]
    ZerothOrder,
    FirstOrder,
    /// Without the repair that keeps a constant concentration constant.
    FirstOrderAsPrinted,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    pub scheme: Scheme,
    pub pressure: Option<PressureScheme>,
    pub tolerance: Option<f64>,
    pub coupling: Coupling,
    pub block_steps: usize,
    pub pressure_every: usize,
    pub first_pressure_after: Option<usize>,
    /// In each step.
    #[serde(skip_deserializing)]
    pub stages: usize,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            scheme: Scheme::default(),
            pressure: None,
            tolerance: None,
            coupling: Coupling::default(),
            block_steps: 1,
            pressure_every: 1,
            first_pressure_after: None,
            stages: 1,
        }
    }
}
