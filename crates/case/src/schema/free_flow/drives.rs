//! The start, a known solution, and the boundaries.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::{Length, Pressure, Rate, Velocity};
use crate::{Property, Quantity};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    /// A quantity holds at `datum`, and is hydrostatic elsewhere. A formula holds as it stands.
    pub pressure: Property<Pressure>,
    /// Starts the blocks elsewhere. Default: `pressure`.
    pub block_pressure: Option<Property<Pressure>>,
    /// The depth at which one `pressure` holds. Default: the mesh's top.
    pub datum: Option<Quantity<Length>>,
    /// In the conduits, along each axis. Default: 0.
    pub velocity: Option<Vec<Property<Velocity>>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exact {
    /// That of `rock` or `fractures`; also written `rock_pressure`.
    #[serde(alias = "rock_pressure")]
    pub fracture_pressure: Property<Pressure>,
    /// That of the blocks. Needed if there are any.
    pub block_pressure: Option<Property<Pressure>>,
    /// In the conduits, along each axis.
    pub velocity: Vec<Property<Velocity>>,
    /// The pressure there.
    pub conduit_pressure: Property<Pressure>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// A side from `"x-"` to `"z+"`, a physical group, or a region. The entry holds on the outer faces that
    /// this names or, if there are none, on the conduit's wall there.
    pub at: String,
    /// Of the fractures and of connected blocks; on a conduit, the normal stress of a free inlet or outlet.
    /// Not with `flux`.
    pub pressure: Option<Property<Pressure>>,
    /// Inward, into the fractures; on a conduit its integral is taken as a `rate`.
    pub flux: Option<Property<Velocity>>,
    /// Of connected blocks. Default: `pressure`.
    pub block_pressure: Option<Property<Pressure>>,
    /// On a conduit. Default: `pressure`.
    pub conduit_pressure: Option<Property<Pressure>>,
    /// On a conduit, along each axis.
    pub velocity: Option<Vec<Property<Velocity>>>,
    /// A conduit's whole inflow, negative for production. It may depend on `t` alone.
    pub rate: Option<Property<Rate>>,
    /// The depth at which the pressures hold, in a column of the fluid. Default: the same pressures at all
    /// depths.
    pub datum: Option<Quantity<Length>>,
    /// `true`, alone in its entry, closes the walls and outer faces that it names. `false` opens again walls
    /// that an earlier entry cased.
    pub cased: Option<bool>,
}
