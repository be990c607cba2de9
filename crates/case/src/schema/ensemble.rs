//! `[ensemble]` and `[[random]]`, which any model may have. docs/ensembles.md explains their use.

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
    /// How the samples of [an ensemble](ensembles.md) are drawn and solved. It needs `random`.
    #[serde(default)]
    pub ensemble: Settings,
    /// The random inputs, which are independent; at most 1000. With any, a run is an ensemble.
    #[serde(default)]
    pub random: Vec<Input>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Sampling {
    /// Independently.
    #[default]
    Random,
    /// Each input takes the middles of as many equally likely classes as there are samples.
    LatinHypercube,
}

/// The reports at which the fields are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fields {
    /// The end.
    #[default]
    Last,
    /// Every report.
    All,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Each as an ordinary run.
    #[default]
    MonteCarlo,
    /// A few, and the others as [sums of terms](ensembles.md#separation-of-variables).
    VariableSeparation,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {
    /// How the samples are solved.
    pub method: Method,
    /// From 2 to a million, and at most 50 million draws in all; with the separation of variables at most
    /// 100,000.
    pub samples: usize,
    /// A draw depends on this, the sample's number, and the input's name or first key.
    pub seed: u64,
    /// How the inputs are drawn.
    pub sampling: Sampling,
    /// For Monte Carlo: how many solve one sample together. Default: 1.
    pub ranks: Option<usize>,
    /// The reports at which fields are kept.
    pub fields: Fields,
    /// How many samples may fail before the exit status is 3.
    pub tolerated_failures: usize,
    /// Runs only this one, as an ordinary case. Samples count from 1, and 0 has every input at its median.
    pub sample: Option<usize>,
    /// For the separation of variables, like the keys below: the most terms, from 1 to 100. Default: 20.
    pub terms: Option<usize>,
    /// It stops when the largest estimate has fallen to this share of the first; from 1e-7 to 1. Default:
    /// 1e-4.
    pub tolerance: Option<f64>,
    /// The points among which terms are sought, from 2 to 10,000. Default: 200.
    pub training: Option<usize>,
    /// Whether a term leaves the earlier coefficients as they are. Default: `false`.
    pub progressive: Option<bool>,
    /// The steps at which the residual is measured, from 1 to 100,000. Default: 8.
    pub estimator_steps: Option<usize>,
    /// The first samples, which are also solved directly; at most 100,000. Default: 3.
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
    /// From `low` to `high`.
    Uniform,
    /// The same in the logarithm.
    LogUniform,
    /// With `low`, `mode` and `high`.
    Triangular,
    /// With `alpha` and `beta`.
    Beta,
    /// With `mean` and `deviation`.
    Normal,
    /// With `median` and `deviation`.
    LogNormal,
    /// One of `values`.
    Discrete,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Input {
    /// By which any formula knows the value, in SI: a letter, and up to 63 more letters, digits or
    /// underscores. Give this, `key` or both.
    pub name: Option<String>,
    /// The dotted keys that take the value, as for `--set`.
    pub key: Option<OneOrMany<String>>,
    /// Its distribution.
    pub law: Law,
    /// The least value. It cuts a normal or log-normal law off. Default: 0 for the beta law.
    pub low: Option<Amount>,
    /// The greatest value, likewise. Default: 1 for the beta law.
    pub high: Option<Amount>,
    /// The peak of the triangular law, between `low` and `high`.
    pub mode: Option<Amount>,
    /// Of the normal law.
    pub mean: Option<Amount>,
    /// Of the log-normal law; above 0.
    pub median: Option<Amount>,
    /// Of the normal law, above 0; or of the log-normal law's natural logarithm, at most 20.
    pub deviation: Option<Amount>,
    /// The first shape of the beta law, from 0.05 to 1000.
    pub alpha: Option<f64>,
    /// Its second shape, in the same range.
    pub beta: Option<f64>,
    /// Of the discrete law: up to 100,000 of any kind. With a `name` they must be quantities.
    #[schemars(with = "Option<Vec<serde_json::Value>>")]
    pub values: Option<Vec<toml::Value>>,
    /// One for each of `values`, above 0. Default: equal.
    pub weights: Option<Vec<f64>>,
    /// Makes a normal or log-normal input a field: one length, or those along x, y and z. From 1e-9 to 1e12.
    pub correlation_length: Option<OneOrMany<Quantity<Length>>>,
    /// Of a field, at a distance of r correlation lengths. Default: `"exponential"`.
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
