//! `[ensemble]` and `[[random]]`, which any model may have. docs/ensembles.md describes them for users.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::formula::Covariance;
use crate::random::Amount;
use crate::units::Length;
use crate::{OneOrMany, Quantity};

pub const MOST_TERMS: usize = 100;

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tables {
    #[serde(default)]
    pub ensemble: Settings,
    #[serde(default)]
    pub random: Vec<Input>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Sampling {
    #[default]
    Random,
    /// Each input takes the middle of each of as many equally likely classes as there are samples.
    LatinHypercube,
}

/// The reports at which the fields are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fields {
    #[default]
    Last,
    All,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    MonteCarlo,
    VariableSeparation,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {
    pub method: Method,
    pub samples: usize,
    pub seed: u64,
    pub sampling: Sampling,
    /// That solve one sample together.
    pub ranks: Option<usize>,
    pub fields: Fields,
    pub tolerated_failures: usize,
    /// The only one to run, as an ordinary case. Samples count from 1, and 0 has every input at its median.
    pub sample: Option<usize>,
    /// Those of [`Separation`].
    pub terms: Option<usize>,
    pub tolerance: Option<f64>,
    pub training: Option<usize>,
    pub progressive: Option<bool>,
    pub estimator_steps: Option<usize>,
    pub checks: Option<usize>,
}

/// The keys of the separation of variables, with their defaults.
pub struct Separation {
    /// The most, with the central case's solution as the first.
    pub terms: usize,
    /// Of the largest estimate, over that after the first term.
    pub tolerance: f64,
    pub training: usize,
    pub progressive: bool,
    pub estimator_steps: usize,
    /// The samples that are also solved directly.
    pub checks: usize,
}

impl Settings {
    pub fn separation(&self) -> Option<Separation> {
        (self.method == Method::VariableSeparation).then(|| Separation {
            terms: self.terms.unwrap_or(20),
            tolerance: self.tolerance.unwrap_or(1e-4),
            training: self.training.unwrap_or(200),
            progressive: self.progressive.unwrap_or(false),
            estimator_steps: self.estimator_steps.unwrap_or(8),
            checks: self.checks.unwrap_or(3),
        })
    }

    /// So that the record shows the defaults.
    pub(crate) fn complete(&mut self) {
        let Some(own) = self.separation() else { return };
        (self.terms, self.tolerance, self.training) =
            (Some(own.terms), Some(own.tolerance), Some(own.training));
        (self.progressive, self.estimator_steps) = (Some(own.progressive), Some(own.estimator_steps));
        self.checks = Some(own.checks);
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::MonteCarlo,
            samples: 100,
            seed: 1,
            sampling: Sampling::Random,
            ranks: None,
            fields: Fields::Last,
            tolerated_failures: 0,
            sample: None,
            terms: None,
            tolerance: None,
            training: None,
            progressive: None,
            estimator_steps: None,
            checks: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Law {
    Uniform,
    LogUniform,
    Triangular,
    Beta,
    Normal,
    LogNormal,
    Discrete,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Input {
    /// By which formulas know it.
    pub name: Option<String>,
    /// The dotted keys that take its value.
    pub key: Option<OneOrMany<String>>,
    pub law: Law,
    pub low: Option<Amount>,
    pub high: Option<Amount>,
    pub mode: Option<Amount>,
    pub mean: Option<Amount>,
    pub median: Option<Amount>,
    pub deviation: Option<Amount>,
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
    #[schemars(with = "Option<Vec<serde_json::Value>>")]
    pub values: Option<Vec<toml::Value>>,
    pub weights: Option<Vec<f64>>,
    /// Makes it a field.
    pub correlation_length: Option<OneOrMany<Quantity<Length>>>,
    pub covariance: Option<Covariance>,
}

impl Input {
    pub fn keys(&self) -> &[String] {
        self.key.as_ref().map_or(&[], OneOrMany::as_slice)
    }

    /// What results call it.
    pub fn label(&self) -> &str {
        self.name.as_ref().or(self.keys().first()).map_or("", String::as_str)
    }

    pub fn is_field(&self) -> bool {
        self.correlation_length.is_some()
    }

    /// The parameters that have the unit of the value.
    pub(crate) fn amounts(&self) -> impl Iterator<Item = (&'static str, &Amount)> {
        let spread = self.deviation.as_ref().filter(|_| self.law == Law::Normal);
        let all = [
            ("mean", self.mean.as_ref()),
            ("median", self.median.as_ref()),
            ("mode", self.mode.as_ref()),
            ("high", self.high.as_ref()),
            ("low", self.low.as_ref()),
            ("deviation", spread),
        ];
        all.into_iter().filter_map(|(key, amount)| Some((key, amount?)))
    }
}
