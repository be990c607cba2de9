//! `[discretisation]` and `[reduction]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Continuous, with a pressure of one degree less than the velocity.
    #[default]
    TaylorHood,
    /// Linear, the velocity with a bubble.
    Mini,
    /// Discontinuous, on polygons.
    WeakGalerkin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stabiliser {
    /// By the mobility and the viscosity.
    Scaled,
    /// As in the paper; it loses all accuracy at field permeabilities.
    Unit,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Discretisation {
    /// In the conduits.
    pub method: Method,
    /// Of the velocity: 2 or 3 for Taylor-Hood, 1 for MINI, and 1 to 3 for weak Galerkin. Default: 2; MINI 1.
    pub degree: Option<usize>,
    /// Of the rock's pressures, from 1 to 3. Default: `degree`.
    pub rock_degree: Option<usize>,
    /// The weight of weak Galerkin's; also written `stabilizer`. Default: `"scaled"`.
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
    /// One function at each coarse vertex.
    Msfem,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RockBasis {
    /// Harmonic in each coarse simplex.
    #[default]
    Multiscale,
    /// Plain coarse elements, as a baseline.
    Linear,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    /// It needs a Cartesian grid without `fit_regions`, and continuous elements.
    pub method: ReductionMethod,
    /// `grid.cells` over one whole number, at most 1024 in 2-D and 64 in 3-D.
    pub coarse: Vec<u64>,
    /// The rock's functions.
    #[serde(default)]
    pub basis: RockBasis,
    /// The lattice on which the conduits are meshed: a multiple of `coarse`, or a divisor. Default: `coarse`.
    pub conduit_cells: Option<Vec<u64>>,
    /// The conduits' elements, other than weak Galerkin. Default: `discretisation.method`.
    pub conduit_method: Option<Method>,
    /// Also runs the fine model, and reports the error. Not with parareal.
    #[serde(default)]
    pub compare: bool,
}
