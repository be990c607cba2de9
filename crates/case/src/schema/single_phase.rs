//! The tables of `model = "single-phase"`. docs/single-phase.md describes each for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Checkpoint, Controls, Distribution, Grid, Line, Model, Output, Probe, Region, Shape, ShapeFactor, Side,
    Time, WellKind,
};
use crate::units::{
    self, Acceleration, Compressibility, Density, Diffusivity, Length, MolarMass, PerLength, PerTime,
    Pressure, Pure, Rate, Temperature, Velocity, Viscosity, WellStorage,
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
    #[serde(default)]
    pub fluid: Fluid,
    pub rock: Option<Rock>,
    pub fractures: Option<Rock>,
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<super::Network>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exchanges: Vec<Exchange>,
    pub reduction: Option<super::reduction::Reduction>,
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
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, lines, .. } = self;
        Controls { time: time.as_ref(), checkpoint, output, lines }
    }

    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        match (&self.fractures, &self.rock) {
            (Some(fractures), _) => (fractures, "fractures"),
            (None, rock) => (rock.as_ref().expect("a checked case has [rock] or [fractures]"), "rock"),
        }
    }

    /// Of the continua that conduct: the first, and then the connected families.
    pub fn layer_names(&self) -> Vec<Option<&str>> {
        let families = self.blocks.iter().filter(|family| family.connected);
        [Some(self.continuum().1)].into_iter().chain(families.map(|family| family.name.as_deref())).collect()
    }

    /// The place of a name among those.
    pub fn layer(&self, name: &str) -> Option<usize> {
        self.layer_names().iter().position(|known| *known == Some(name))
    }

    /// Whether a family has only the exchanges that name it.
    pub fn is_shapeless(&self, family: &Blocks) -> bool {
        let is_named = |name: &String| self.exchanges.iter().any(|exchange| exchange.between.contains(name));
        family.name.as_ref().is_some_and(is_named)
            && family.shape.is_none()
            && family.size.is_none()
            && family.shape_factor.is_none()
    }

    pub fn has_elements(&self) -> bool {
        self.solver.discretisation == Discretisation::Elements
    }

    /// Whether the fluid or any rock is compressible.
    pub fn stores(&self) -> bool {
        let mut rocks = self.blocks.iter().map(Blocks::medium).chain([self.continuum().0.clone()]);
        self.fluid.kind != FluidKind::Liquid
            || self.fluid.compressibility.is_some_and(|given| given.si > 0.0)
            || rocks.any(|rock| rock.compressibility.si > 0.0 || rock.specific_storage.is_some())
    }

    /// Whether a side or a well fixes the pressure at all times.
    pub fn is_held(&self) -> bool {
        let holds = |change: Change| change.rate.is_none() && (change.bhp.is_some() || change.head.is_some());
        self.boundaries.iter().any(|boundary| boundary.flux.is_none())
            || self.wells.iter().any(|well| well.changes().all(holds))
    }

    /// Whether the case is written in a hydrogeologist's terms, and so wants heads in its results.
    pub fn speaks_of_heads(&self) -> bool {
        let rocks =
            self.rock.iter().chain(&self.fractures).map(|rock| (&rock.conductivity, &rock.specific_storage));
        let mut media =
            rocks.chain(self.blocks.iter().map(|blocks| (&blocks.conductivity, &blocks.specific_storage)));
        media.any(|(conductivity, storage)| conductivity.is_some() || storage.is_some())
            || self.initial.as_ref().is_some_and(|initial| initial.head.is_some())
            || self.boundaries.iter().any(|boundary| boundary.head.is_some())
            || self
                .wells
                .iter()
                .any(|well| well.head.is_some() || well.schedule.iter().any(|change| change.head.is_some()))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FluidKind {
    #[default]
    Liquid,
    IdealGas,
    RealGas,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Fluid {
    pub kind: FluidKind,
    pub density: Option<Quantity<Density>>,
    pub viscosity: Option<Quantity<Viscosity>>,
    pub compressibility: Option<Quantity<Compressibility>>,
    pub reference_pressure: Option<Quantity<Pressure>>,
    pub molar_mass: Option<Quantity<MolarMass>>,
    /// The molar mass over that of air.
    pub gas_gravity: Option<f64>,
    pub temperature: Option<Quantity<Temperature>>,
    pub standard_pressure: Option<Quantity<Pressure>>,
    pub standard_temperature: Option<Quantity<Temperature>>,
    pub table: Option<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    pub porosity: Option<Property<Pure>>,
    pub permeability: Option<Permeability>,
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    pub specific_storage: Option<Property<PerLength>>,
    pub source: Option<Property<PerTime>>,
    /// Of a gas: in the pores; what a volume of solid holds over what a volume of pores does; and of that.
    pub diffusion: Option<Property<Diffusivity>>,
    pub adsorption: Option<Property<Pure>>,
    pub surface_diffusion: Option<Property<Diffusivity>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transfer {
    #[default]
    Resolved,
    Spectral,
    Mixed,
    Convolution,
    TruncatedConvolution,
    WarrenRoot,
    TransientShapeFactor,
}

/// How the fractures' pressure is taken to change, for a shape factor that depends on time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Regime {
    #[default]
    Constant,
    Linear,
    Exponential,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    pub name: Option<String>,
    pub shape: Option<Shape>,
    pub size: Option<OneOrMany<Property<Length>>>,
    pub distribution: Option<Distribution>,
    #[serde(default)]
    pub transfer: Transfer,
    #[serde(default, deserialize_with = "block_cells")]
    #[schemars(with = "Option<OneOrMany<usize>>")]
    pub cells: Option<usize>,
    pub grading: Option<f64>,
    pub skin: Option<f64>,
    /// The steps that a truncated convolution remembers.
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
    pub porosity: Option<Property<Pure>>,
    pub permeability: Option<Permeability>,
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    pub specific_storage: Option<Property<PerLength>>,
    pub source: Option<Property<PerTime>>,
    pub diffusion: Option<Property<Diffusivity>>,
    pub adsorption: Option<Property<Pure>>,
    pub surface_diffusion: Option<Property<Diffusivity>>,
    /// Its share of the mapped fractures.
    pub network_share: Option<Quantity<Pure>>,
    pub initial_pressure: Option<Property<Pressure>>,
}

/// A linear box is a product of like slabs, so of a waterflood's three counts it takes the finest.
pub(super) fn block_cells<'de, S: serde::Deserializer<'de>>(source: S) -> Result<Option<usize>, S::Error> {
    match OneOrMany::<usize>::deserialize(source)?.as_slice() {
        cells @ ([_] | [_, _, _]) => Ok(Some(crate::resolve::layers(cells))),
        _ => Err(serde::de::Error::custom("needs one count, or three for a box")),
    }
}

impl Blocks {
    /// The keys that a family has in common with the rock.
    pub fn medium(&self) -> Rock {
        let Self { porosity, permeability, conductivity, compressibility, specific_storage, source, .. } =
            self.clone();
        let Self { diffusion, adsorption, surface_diffusion, .. } = self.clone();
        Rock {
            porosity,
            permeability,
            conductivity,
            compressibility,
            specific_storage,
            source,
            diffusion,
            adsorption,
            surface_diffusion,
        }
    }
}

/// Between two continua that conduct, in place of any that they have by default.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exchange {
    pub between: [String; 2],
    /// The flow for each unit of bulk volume is this, over the viscosity, times the difference of the pressures.
    pub coefficient: Property<Pure>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    pub pressure: Option<Property<Pressure>>,
    pub head: Option<Property<Length>>,
    pub datum: Option<Quantity<Length>>,
    pub block_pressure: Option<Property<Pressure>>,
}

/// A well's controls from some time on.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub from: Quantity<units::Time>,
    pub rate: Option<Quantity<Rate>>,
    pub bhp: Option<Quantity<Pressure>>,
    pub head: Option<Quantity<Length>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Well {
    pub name: String,
    pub kind: WellKind,
    pub column: Option<Vec<u64>>,
    pub layers: Option<[u64; 2]>,
    /// In place of those two: x and y, and the top and bottom of the open part.
    pub at: Option<[Quantity<Length>; 2]>,
    pub depths: Option<[Quantity<Length>; 2]>,
    pub radius: Option<Quantity<Length>>,
    #[serde(default)]
    pub skin: Quantity<Pure>,
    pub storage: Option<Quantity<WellStorage>>,
    pub casing_radius: Option<Quantity<Length>>,
    pub rate: Option<Quantity<Rate>>,
    pub bhp: Option<Quantity<Pressure>>,
    pub head: Option<Quantity<Length>>,
    #[serde(default)]
    pub schedule: Vec<Change>,
}

impl Well {
    /// All of its controls in order, those of the start first. Without any it is shut.
    pub fn changes(&self) -> impl Iterator<Item = Change> {
        [Change { from: Quantity::new(0.0), rate: self.rate, bhp: self.bhp, head: self.head }]
            .into_iter()
            .chain(self.schedule.iter().copied())
    }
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
    /// The only one that it acts on; `network` is the mapped fractures.
    pub continuum: Option<String>,
    /// Makes `at` a region, which exchanges with the given pressure by this coefficient.
    pub leakage: Option<Property<Pure>>,
}

/// Which continua a continuum's step takes at their new values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// All.
    #[default]
    Monolithic,
    /// None.
    Diagonal,
    /// The less permeable.
    Lower,
    /// The more permeable.
    Upper,
}

impl Boundary {
    /// What heads its columns.
    pub fn name(&self) -> String {
        self.at.within(self.region.as_deref())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GasScheme {
    #[default]
    Implicit,
    SemiImplicit,
    Split,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Discretisation {
    Volumes,
    Elements,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub linear_gravity: bool,
    pub scheme: GasScheme,
    pub well_tangent: bool,
    pub mass_correction: bool,
    pub coupling: Coupling,
    pub discretisation: Discretisation,
    pub lumped_mass: bool,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            tolerance: 1e-9,
            max_iterations: 40,
            linear_gravity: false,
            scheme: GasScheme::Implicit,
            well_tangent: true,
            mass_correction: false,
            coupling: Coupling::Monolithic,
            discretisation: Discretisation::Volumes,
            lumped_mass: false,
        }
    }
}
