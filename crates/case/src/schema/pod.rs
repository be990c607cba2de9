//! The keys of `[reduction]` for `method = "pod"`. docs/pod.md explains their use.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reduction::Method;
use super::single_phase::Description;

/// What the modes stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Expansion {
    /// The change since the start. A constant joins them, which conserves mass.
    #[default]
    Balanced,
    /// The pressure itself, as Wang, Sun and Yu have it.
    Plain,
}

/// Which part of a mode tests the equations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Projection {
    /// Each continuum's own.
    #[default]
    Standard,
    /// For connected blocks: theirs tests the sum of both continua's equations, in which the exchange
    /// cancels.
    Matrix,
    /// The same with the fractures' part.
    Fractures,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stepping {
    /// Backward Euler; the only one for a steady case.
    Implicit,
    /// It lags a gas's mobilities.
    SemiImplicit,
    /// It needs `time.steps`.
    Explicit,
}

/// Those keys with their defaults.
#[derive(Clone, Debug)]
pub struct Settings {
    pub snapshots: Vec<String>,
    pub saved_modes: Option<String>,
    pub modes: Option<usize>,
    pub energy: Option<f64>,
    pub expansion: Expansion,
    pub projection: Projection,
    pub stepping: Stepping,
    pub clusters: usize,
    pub checks: usize,
}

impl Settings {
    /// The share that is kept if the case gives neither `modes` nor `energy`.
    pub const ENERGY: f64 = 1.0 - 1e-8;

    /// A gas's equations have the cube of this many entries.
    pub fn most_modes(is_liquid: bool) -> usize {
        if is_liquid { 200 } else { 64 }
    }

    /// Of a checked case, if it asks for POD.
    pub fn of(description: &Description) -> Option<Self> {
        let given = description.reduction.as_ref().filter(|given| given.method == Method::Pod)?;
        Some(Self {
            snapshots: given.snapshots.as_ref().map(|names| names.as_slice().into()).unwrap_or_default(),
            saved_modes: given.saved_modes.clone(),
            modes: given.modes,
            energy: given.energy,
            expansion: given.expansion?,
            projection: given.projection?,
            stepping: given.stepping?,
            clusters: given.clusters?,
            checks: given.checks?,
        })
    }
}
