//! `[solver]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Friction, Pressure};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// As one system.
    #[default]
    Monolithic,
    /// By iterating on the wall to the same answer.
    RobinRobin,
    /// By the wall's values from [earlier steps](time.md#decoupled-schemes).
    Decoupled,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Linear {
    /// Direct on a small mesh.
    #[default]
    Auto,
    /// With multigrid.
    Iterative,
    /// With factorisations.
    Direct,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    /// How the two sides meet.
    pub coupling: Coupling,
    /// How linear systems are solved. Small is up to a million unknowns in 2-D, and 60,000 in 3-D.
    pub linear: Linear,
    /// For the residual of each kind of equation, against that kind's own flows; from 1e-14 to 0.01.
    pub tolerance: f64,
    /// Of a linear solve, from 1 to a million.
    pub max_iterations: usize,
    /// How many ranks have the conduits, unless the coupling is monolithic. Not with `reduction`. Default: by
    /// cost.
    pub conduit_ranks: Option<usize>,
    /// What is taken from all pressures, so that it does not swamp a conduit's small differences. Default: a
    /// conduit's boundary pressure.
    pub pressure_datum: Option<Quantity<Pressure>>,
    /// The Robin-Robin iteration.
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
    /// A Krylov method.
    #[default]
    Gmres,
    /// Both sides at once (Chen et al. 2011). It diverges in tight rock.
    Parallel,
    /// One side after the other, likewise.
    Serial,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Parameters {
    /// Each side's is the other's impedance for a wave of middle length.
    #[default]
    Matched,
    /// Both are `sqrt(h) mu / k`.
    RootH,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    /// Both conditions on the wall.
    #[default]
    Residual,
    /// The change of the velocity. Not with `"gmres"`.
    Change,
}

/// The Robin-Robin iteration.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Interface {
    /// On the wall.
    pub iteration: Iteration,
    /// Of the two Robin conditions.
    pub parameters: Parameters,
    /// The conduit's parameter, from 1e-30 to 1e30. Default: by `parameters`.
    pub gamma_conduit: Option<Quantity<Friction>>,
    /// The rock's, likewise. Default: by `parameters`.
    pub gamma_rock: Option<Quantity<Friction>>,
    /// The rock's share in the flux that the conduit is given, and the conduit's in the pressure that the
    /// rock is given. From 0.001 to 2. Default: `[1, 1]`.
    pub weights: Option<[f64; 2]>,
    /// What `tolerance` limits.
    pub stop: Stop,
    /// From 1e-14 to 0.01. Default: `solver.tolerance`.
    pub tolerance: Option<f64>,
    /// From 1 to a million. Default: 400.
    pub max_iterations: Option<usize>,
}
