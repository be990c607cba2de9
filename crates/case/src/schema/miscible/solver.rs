//! `[solver]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    /// Implicit finite volumes of second order.
    #[default]
    Bounded,
    /// Those of first order.
    Upwind,
    /// Explicit advection, and then implicit dispersion and exchange.
    Split,
    /// Arbogast's elements, with the modified method of characteristics.
    Characteristics,
    /// The same without characteristics.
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
    /// Finite volumes.
    TwoPoint,
    /// Mixed elements of lowest order. They need a plain Cartesian grid without a network.
    Mixed,
}

/// What a block sees of the fractures around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// One concentration.
    #[default]
    ZerothOrder,
    /// Also its gradient.
    FirstOrder,
    /// The same without the repair that keeps a constant concentration constant.
    FirstOrderAsPrinted,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    /// Of the solutes. A steady case takes only the first two.
    pub scheme: Scheme,
    /// The scheme of the flow. Default: `"mixed"` with the last three schemes, where it is allowed; or else
    /// `"two-point"`.
    pub pressure: Option<PressureScheme>,
    /// By how much each linear solve reduces its residual, from 1e-14 to 0.01. Default: 1e-5 for the first
    /// two schemes in time, or else 1e-10.
    pub tolerance: Option<f64>,
    /// For Arbogast's schemes, like the keys below: what a block sees of the fractures around it.
    pub coupling: Coupling,
    /// The blocks' steps in each of the fractures', from 1 to a million.
    pub block_steps: usize,
    /// The fractures' steps in each of the pressure's, from 1 to a million.
    pub pressure_every: usize,
    /// The same for the pressure's first step. Default: the root of `pressure_every`, rounded.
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
