//! The tables of `model = "two-phase"`, with its start and its boundaries.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::common::{continuum, rock_model};
use super::{Blocks, Fluid, Grid, Network, Rock, Side, Solver, Time, Well};
use crate::units::{Length, Pressure, Pure, Velocity};
use crate::values::{Flexible, deserialize_by_type};
use crate::{OneOrMany, Property, Quantity};

rock_model! {
    time: Time;
    /// The cells.
    pub grid: Grid,
    /// The wetting phase, which injectors inject.
    pub water: Fluid,
    /// The other phase.
    pub oil: Fluid,
    /// Rock without blocks. Give this or `fractures`.
    pub rock: Option<Rock>,
    /// The continuum that carries the flow between the blocks.
    pub fractures: Option<Rock>,
    /// One entry for each family of matrix blocks; at most 64. [The model](model.md#choosing-blocks) says how
    /// to choose.
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    /// Fractures that are mapped one by one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<Network>,
    /// The state at time 0.
    pub initial: Initial,
    /// At most 100,000, with their copies. They have Peaceman's index, and are completed in the fractures of
    /// their active cells.
    #[serde(default)]
    pub wells: Vec<Well>,
    /// The open sides; the others are closed. What passes one counts as injected or produced. If nothing is
    /// compressible and nothing gives a pressure, the rates must balance, and the mean pressure keeps its
    /// initial value.
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    /// Newton's method, and the block kernels.
    #[serde(default)]
    pub solver: Solver,
}

impl Description {
    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        continuum(&self.rock, &self.fractures)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    /// Of the oil. A quantity holds at `datum`, and is hydrostatic elsewhere. Any other property gives every
    /// cell's, unless `datum` is given. Within 1e10 of zero.
    pub pressure: Property<Pressure>,
    /// The depth at which `pressure` holds. Default: the grid's top.
    pub datum: Option<Property<Length>>,
    /// Whose pressure holds at the datum. Only with `contact`. Default: `"oil"`.
    pub pressure_of: Option<DatumPhase>,
    /// The blocks' own pressure at each cell's centre. Not with `contact`. Default: the fractures'.
    pub block_pressure: Option<Property<Pressure>>,
    /// One number for everything, or a table. From 0 to 1. Give this or `contact`.
    pub water_saturation: Option<Saturations>,
    /// The depth at which the capillary pressure is `contact_pc`. Fractures and blocks then start in
    /// capillary-gravity equilibrium. Compartments with contacts of their own take this, `pressure` and
    /// `datum` by region.
    pub contact: Option<Property<Length>>,
    /// The capillary pressure at `contact`. Default: 0.
    pub contact_pc: Option<Property<Pressure>>,
    /// With `contact`: the levels of a cell over which its saturation is averaged, from 1 to 1000. More than
    /// one gives truer volumes in place, and a start that is not quite at rest. Default: 1.
    pub slices: Option<usize>,
}

/// Whose pressure is given at the datum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DatumPhase {
    /// Always the oil's.
    Oil,
    /// The water's if `datum` lies below `contact`.
    PhaseAtDatum,
}

#[derive(Clone, Debug, Serialize)]
pub struct Saturations {
    pub fractures: Property<Pure>,
    /// One for all families, or one for each.
    pub blocks: Option<OneOrMany<Property<Pure>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SaturationTable {
    #[serde(alias = "rock")]
    fractures: Property<Pure>,
    blocks: Option<OneOrMany<Property<Pure>>>,
}

impl Flexible for Saturations {
    fn expected() -> String {
        "a saturation, or a table of `fractures` and `blocks`".into()
    }

    fn from_scalar<'de, S: serde::Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        let everywhere = Property::deserialize(scalar)?;
        Ok(Self { fractures: everywhere.clone(), blocks: Some(OneOrMany::One(everywhere)) })
    }

    fn from_table<'de, A: serde::de::MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        let SaturationTable { fractures, blocks } =
            SaturationTable::deserialize(serde::de::value::MapAccessDeserializer::new(table))?;
        Ok(Self { fractures, blocks })
    }
}

deserialize_by_type! { [] Saturations; }

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// `"x-"`, `"x+"`, `"y-"`, `"y+"`, `"z-"` (the top) or `"z+"`; on a radial grid the last two, `"inner"`
    /// or `"outer"`; or a physical group of a Gmsh mesh.
    pub at: Side,
    /// Keeps a part of that side. A box takes the faces whose centres lie in it, and may be flat; a physical
    /// group takes those of its cells. A later entry on the side overrides an earlier one there. Default: the
    /// whole side.
    pub region: Option<String>,
    /// Of the oil: a quantity or a formula, which may depend on `t`. Give this or `flux`.
    pub pressure: Option<Property<Pressure>>,
    /// The depth at which `pressure` holds; elsewhere it is that of a column of water. Default: the same
    /// pressure at all depths.
    pub datum: Option<Quantity<Length>>,
    /// Inward, in volume at the reference pressure per area and time: a quantity or a formula.
    pub flux: Option<Property<Velocity>>,
    /// Outside, from 0 to 1. Without it only water enters, and no capillary pressure holds a phase back.
    pub water_saturation: Option<Quantity<Pure>>,
}
