//! `[reduction]`. docs/reduction.md describes it for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pod;
use crate::OneOrMany;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Mean pressures of the pieces of coarse cells. For finite volumes.
    Nlmc,
    /// A few functions at each coarse node.
    Gmsfem,
    /// One function at each coarse node.
    Msfem,
    /// A [macroscopic pressure](elements.md#mc-gmsfem) for each kind of rock. For finite elements.
    McGmsfem,
    /// [Modes from earlier runs](pod.md). For finite volumes.
    Pod,
}

/// What has a coarse unknown of NLMC, in each coarse cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pieces {
    /// Each connected part of a continuum, and what lies at an open side or a well.
    #[default]
    Connected,
    /// Each continuum, as in Vasilyeva's paper.
    Continua,
}

/// Where GMsFEM looks for a neighbourhood's functions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// Among all functions.
    #[default]
    Eigenfunctions,
    /// Among the harmonic ones.
    Spectral,
    /// Among a few random ones that are harmonic on a larger patch.
    Randomised,
    /// Nowhere: it has a harmonic function for each network of fractures, and takes no `functions`, `extra`
    /// or `weight`.
    Simplified,
}

/// The weight of a neighbourhood's eigenproblem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Weight {
    /// That alone.
    #[default]
    Permeability,
    /// That times the squared gradients of the partition of unity.
    Gradient,
}

/// The partition of unity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Partition {
    /// Plain hats.
    Bilinear,
    /// Harmonic in the coarse cells, and linear on their edges.
    Multiscale,
    /// Harmonic along the edges too.
    Oscillatory,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    /// [Reduced models](reduction.md#which-to-choose) compares them. A key of another method is refused.
    pub method: Method,
    /// The coarse cells along each axis: at most the grid's, and a million in all. Needed but for POD.
    pub coarse: Option<Vec<u64>>,
    /// Of coarse cells around a patch. From 1 to 12 for NLMC and the randomised basis, and from 0 to 1000 for
    /// MC-GMsFEM. Default: 4 for NLMC, 1 for the randomised basis, 0 for MC-GMsFEM.
    pub layers: Option<usize>,
    /// NLMC: what has a coarse unknown in each coarse cell. Default: `"connected"`.
    pub pieces: Option<Pieces>,
    /// GMsFEM: where a patch's modes are found. Default: `"eigenfunctions"`.
    pub basis: Option<Basis>,
    /// GMsFEM: how many each coarse node has, from 1 to 64. Default: by the eigenvalues.
    pub functions: Option<usize>,
    /// In its place: so many more than the node has networks of fractures, from -8 to 64.
    pub extra: Option<i64>,
    /// GMsFEM: whether a patch has all continua and their exchange, or each has its own. Default: `true`.
    pub coupled: Option<bool>,
    /// GMsFEM: of the eigenproblem. Default: `"permeability"`.
    pub weight: Option<Weight>,
    /// GMsFEM or MsFEM: the partition of unity. Default: `"multiscale"`; MsFEM `"oscillatory"`.
    pub partition: Option<Partition>,
    /// MC-GMsFEM, which needs it: the continuum of each element, from 1 to 8.
    pub continua: Option<crate::Property<crate::units::Pure>>,
    /// POD: the folders of up to 10,000 full runs. Give this or `saved_modes`.
    pub snapshots: Option<OneOrMany<String>>,
    /// POD: the folder of a run that had `snapshots`.
    pub saved_modes: Option<String>,
    /// POD: how many; at most 200 for a liquid and 64 for a gas.
    pub modes: Option<usize>,
    /// In its place: the fewest modes that hold this share of the snapshots' squares, from 0.5 to 1. Default:
    /// 0.99999999, or all saved modes.
    pub energy: Option<f64>,
    /// POD: what the modes stand for. Default: `"balanced"`.
    pub expansion: Option<pod::Expansion>,
    /// POD: which part of a mode tests the equations. Default: `"standard"`.
    pub projection: Option<pod::Projection>,
    /// POD: the time scheme. Default: `"implicit"` if `solver.scheme` is, or else `"semi-implicit"`.
    pub stepping: Option<pod::Stepping>,
    /// POD: the groups of cells that share their nonlinear terms, from 1 to 100,000. Default: 256.
    pub clusters: Option<usize>,
    /// POD: the spot checks by the full model, at most a million. Default: 1; steady 0.
    pub checks: Option<usize>,
    /// NLMC, GMsFEM or MsFEM: [keeps the basis](reduction.md#keeping-a-basis) there. Default: none.
    pub file: Option<String>,
    /// Also solves the fine model, and reports the error. Not with POD or parareal.
    #[serde(default)]
    pub compare: bool,
}
