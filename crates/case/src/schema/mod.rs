//! The tables and keys of a case file.
//!
//! The comments on keys and choices are the user's reference: `fissura schema --markdown` makes docs/keys.md of
//! them. Each gives the meaning and the range in SI; the type gives the dimension. A default that serde does not
//! know goes last, after `Default:`.
//!
//! An `Option` that has a default is filled in before a [`crate::Case`] is handed out.

mod common;
mod control;
mod date;
mod distribution;
pub mod ensemble;
mod fluid;
pub mod free_flow;
mod grid;
pub mod miscible;
mod network;
mod places;
pub mod pod;
pub mod pore_flow;
pub mod poroelastic;
pub mod reduction;
mod rock;
mod shape_factor;
pub mod single_phase;
mod two_phase;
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
pub use self::places::{Line, Point, Probe, Region};
pub use self::rock::{
    Anchor, Blocks, CurveLaw, CurveRow, Curves, Diffusivity, Law, Mobility, Rock, Shape, Transfer,
};
pub use self::shape_factor::{Author, ShapeFactor};
pub use self::two_phase::{Boundary, DatumPhase, Description, Initial, Saturations};
pub use self::well::{
    Axis, Completion, Voidage, Well, WellChange, WellKind, WellLimits, WellPeriod, WellStatus,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    /// [Water and oil](model.md).
    TwoPhase,
    /// [One liquid or gas](single-phase.md).
    SinglePhase,
    /// [Solutes](transport.md).
    Miscible,
    /// [Conduits in rock](free-flow.md).
    FreeFlow,
    /// [Two phases among grains](pore-flow.md).
    PoreFlow,
    /// [Deforming rock](poroelasticity.md).
    Poroelastic,
}
