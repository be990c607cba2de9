//! `[solver]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Which continua a continuum's step takes at their new values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// All.
    #[default]
    Monolithic,
    /// No other.
    Diagonal,
    /// The less permeable.
    Lower,
    /// The more permeable.
    Upper,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GasScheme {
    /// Everything at the end of the step.
    #[default]
    Implicit,
    /// It lags the mobilities.
    SemiImplicit,
    /// It also solves the matrix first, which loses mass.
    Split,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Discretisation {
    /// Two-point finite volumes.
    Volumes,
    /// [Continuous linear elements](elements.md).
    Elements,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    /// Of Newton's method, from 1e-14 to 0.01.
    pub tolerance: f64,
    /// Of Newton's method, from 1 to 1000.
    pub max_iterations: usize,
    /// For finite volumes: linearises a liquid's weight about its reference density.
    pub linear_gravity: bool,
    /// The last two, of Wang, Sun and Gong, need finite volumes, an ideal gas without gravity in rigid rock,
    /// one connected family, `time.steps` or `time.step`, and wells with `bhp` alone.
    pub scheme: GasScheme,
    /// For those two: whether a well's term is taken by its tangent.
    pub well_tangent: bool,
    /// For those two, without a side's `pressure`: shifts each field to restore its mass.
    pub mass_correction: bool,
    /// Whose new pressures a continuum's step takes. The [decoupled schemes](continua.md#decoupled-schemes)
    /// need `time` and finite volumes.
    pub coupling: Coupling,
    /// In space.
    pub discretisation: Discretisation,
    /// For finite elements: stores and exchanges fluid node by node.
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
