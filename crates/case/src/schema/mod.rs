//! The tables and keys of a case file. docs/case-reference.md describes each for users.
//!
//! An `Option` that has a default is filled in before a [`crate::Case`] is handed out.

mod control;
mod date;
mod distribution;
pub mod ensemble;
mod fluid;
pub mod free_flow;
mod grid;
pub(crate) mod inlet;
pub mod miscible;
mod network;
pub mod pod;
pub mod pore_flow;
pub mod poroelastic;
pub mod reduction;
mod rock;
mod shape_factor;
pub mod single_phase;
mod well;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::control::{
    Checkpoint, Controls, ErrorNorm, Output, Parareal, PararealMethod, Scheme, Solver, Time, UnitSystem,
    VectorPath,
};
pub use self::date::Date;
pub use self::distribution::{Counting, Distribution, Mixing, SizeLaw};
pub use self::fluid::{Fluid, Pvt};
pub use self::grid::{Connection, Fault, FaultFaces, Grid, GridKind, Multipliers, Pinch, Side};
pub use self::network::Network;
pub use self::rock::{
    Anchor, Blocks, CurveLaw, CurveRow, Curves, Diffusivity, Law, Mobility, Rock, Shape, Transfer,
};
pub use self::shape_factor::{Author, ShapeFactor};
pub use self::well::{Axis, Completion, Voidage, Well, WellChange, WellLimits, WellPeriod, WellStatus};
use crate::units::{Acceleration, Length, Pressure, Pure, Velocity};
use crate::{OneOrMany, Property, Quantity};

/// A waterflood.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Description {
    pub format: u32,
    #[serde(default)]
    pub title: String,
    pub model: Model,
    #[serde(default = "standard_gravity")]
    pub gravity: Quantity<Acceleration>,
    pub grid: Grid,
    #[serde(default)]
    pub regions: Vec<Region>,
    pub water: Fluid,
    pub oil: Fluid,
    pub rock: Option<Rock>,
    pub fractures: Option<Rock>,
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<Network>,
    pub initial: Initial,
    #[serde(default)]
    pub wells: Vec<Well>,
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    pub time: Time,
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

fn standard_gravity() -> Quantity<Acceleration> {
    Quantity::new(9.80665)
}

impl Description {
    pub fn controls(&self) -> Controls<'_> {
        let Self { time, checkpoint, output, lines, .. } = self;
        Controls { time: Some(time), checkpoint, output, lines }
    }
    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        match (&self.fractures, &self.rock) {
            (Some(fractures), _) => (fractures, "fractures"),
            (None, rock) => (rock.as_ref().expect("a checked case has [rock] or [fractures]"), "rock"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    TwoPhase,
    SinglePhase,
    Miscible,
    FreeFlow,
    PoreFlow,
    Poroelastic,
}

/// Up to three coordinates; z is depth.
pub type Point = Vec<Quantity<Length>>;

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Region {
    pub name: String,
    #[serde(rename = "box")]
    pub corners: Vec<Point>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    pub pressure: Property<Pressure>,
    pub datum: Option<Property<Length>>,
    pub pressure_of: Option<DatumPhase>,
    /// At each cell's centre, if it is not the fractures'.
    pub block_pressure: Option<Property<Pressure>>,
    pub water_saturation: Option<Saturations>,
    /// The depth at which the capillary pressure is `contact_pc`, for a start at rest.
    pub contact: Option<Property<Length>>,
    pub contact_pc: Option<Property<Pressure>>,
    /// The levels of a cell over which that start's saturation is averaged.
    pub slices: Option<usize>,
}

/// Whose pressure is given at the datum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DatumPhase {
    Oil,
    /// The oil's above the contact, and the water's below it.
    PhaseAtDatum,
}

#[derive(Clone, Debug, Serialize)]
pub struct Saturations {
    pub fractures: Property<Pure>,
    /// One for all families, or one for each.
    pub blocks: Option<OneOrMany<Property<Pure>>>,
}

impl crate::values::Flexible for Saturations {
    fn expected() -> String {
        "a saturation, or a table of `fractures` and `blocks`".into()
    }

    fn from_scalar<'de, S: serde::Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        let everywhere = Property::deserialize(scalar)?;
        Ok(Self { fractures: everywhere.clone(), blocks: Some(OneOrMany::One(everywhere)) })
    }

    fn from_table<'de, A: serde::de::MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            #[serde(alias = "rock")]
            fractures: Property<Pure>,
            blocks: Option<OneOrMany<Property<Pure>>>,
        }
        let Keys { fractures, blocks } =
            Keys::deserialize(serde::de::value::MapAccessDeserializer::new(table))?;
        Ok(Self { fractures, blocks })
    }
}

crate::values::deserialize_by_type! { [] Saturations; }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WellKind {
    Injector,
    Producer,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    pub at: Side,
    /// Keeps only the part of the side that lies in it.
    pub region: Option<String>,
    pub pressure: Option<Property<Pressure>>,
    /// The depth at which `pressure` holds, in a column of water.
    pub datum: Option<Quantity<Length>>,
    pub flux: Option<Property<Velocity>>,
    pub water_saturation: Option<Quantity<Pure>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Probe {
    pub name: String,
    pub at: Point,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub name: String,
    pub from: Point,
    pub to: Point,
    pub points: usize,
}
