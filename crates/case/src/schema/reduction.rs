//! `[reduction]`. docs/reduction.md describes it for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pod;
use crate::OneOrMany;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Nlmc,
    Gmsfem,
    Msfem,
    McGmsfem,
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
    /// The lowest modes of all functions.
    #[default]
    Eigenfunctions,
    /// Those of the harmonic functions.
    Spectral,
    /// Those of a few random harmonic functions on a larger patch.
    Randomised,
    /// One for each network of fractures.
    Simplified,
}

/// The weight of a neighbourhood's eigenproblem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Weight {
    #[default]
    Permeability,
    /// The permeability times the squared gradients of the partition of unity.
    Gradient,
}

/// The partition of unity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Partition {
    Bilinear,
    /// Harmonic in the coarse cells, and linear on their edges.
    Multiscale,
    /// Harmonic along the edges too.
    Oscillatory,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reduction {
    pub method: Method,
    /// Coarse cells along each axis.
    pub coarse: Option<Vec<u64>>,
    /// Of coarse cells around a patch.
    pub layers: Option<usize>,
    pub pieces: Option<Pieces>,
    pub basis: Option<Basis>,
    /// At each coarse node: so many, or so many more than it has networks of fractures.
    pub functions: Option<usize>,
    pub extra: Option<i64>,
    pub coupled: Option<bool>,
    pub weight: Option<Weight>,
    pub partition: Option<Partition>,
    /// Of MC-GMsFEM: which continuum each element is in, from 1.
    pub continua: Option<crate::Property<crate::units::Pure>>,
    /// The keys of POD, which [`pod::Settings`] completes.
    pub snapshots: Option<OneOrMany<String>>,
    pub saved_modes: Option<String>,
    pub modes: Option<usize>,
    pub energy: Option<f64>,
    pub expansion: Option<pod::Expansion>,
    pub projection: Option<pod::Projection>,
    pub stepping: Option<pod::Stepping>,
    pub clusters: Option<usize>,
    pub checks: Option<usize>,
    /// Where the basis is kept.
    pub file: Option<String>,
    /// Whether to solve the fine model too, and report the error.
    #[serde(default)]
    pub compare: bool,
}
