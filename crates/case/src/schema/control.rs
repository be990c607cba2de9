//! `[time]`, `[solver]`, `[checkpoint]` and `[output]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Date, Line};
use crate::{Property, Quantity, units};

type Duration = Quantity<units::Time>;

/// The tables that say how a run goes, whatever its model.
#[derive(Clone, Copy)]
pub struct Controls<'a> {
    /// `None` for a steady case.
    pub time: Option<&'a Time>,
    pub checkpoint: &'a Checkpoint,
    pub output: &'a Output,
    pub lines: &'a [Line],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    #[default]
    BackwardEuler,
    CrankNicolson,
    Bdf2,
    Bdf3,
    Bdf2Filtered,
    Bdf3Filtered,
    DeferredCorrection,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorNorm {
    Relative,
    Absolute,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PararealMethod {
    #[default]
    Classic,
    ParaSdc,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parareal {
    #[serde(default)]
    pub method: PararealMethod,
    pub groups: Option<usize>,
    pub slices: Option<usize>,
    /// In each slice.
    pub coarse_steps: Option<u64>,
    pub tolerance: Option<f64>,
    pub iterations: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    pub start: Option<Date>,
    pub end: Duration,
    pub report_every: Option<Duration>,
    #[serde(default)]
    pub report_at: Vec<Duration>,
    pub max_step: Option<Duration>,
    pub first_step: Option<Duration>,
    pub min_step: Option<Duration>,
    pub steps: Option<u64>,
    pub tolerance: Option<f64>,
    #[serde(default)]
    pub scheme: Scheme,
    /// The length of the step that starts at time `t`.
    pub step: Option<Property<units::Time>>,
    pub max_growth: Option<f64>,
    pub error_norm: Option<ErrorNorm>,
    pub exact_start: Option<bool>,
    pub parareal: Option<Parareal>,
}

impl Time {
    pub const MOST_REPORTS: usize = 100_000;

    /// Whoever limits the step has said what resolution is wanted, and error control only guards the fast
    /// phases. Otherwise it alone must keep the error of the results near one percent.
    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(if self.max_step.is_some() { 2e-3 } else { 1e-4 })
    }

    /// The report times after the start, ascending; the last is the end.
    pub fn reports(&self) -> Vec<f64> {
        let regular = self
            .report_every
            .into_iter()
            .flat_map(|every| (1..).map(move |count| f64::from(count) * every.si));
        let before_end = |time: &f64| *time > 0.0 && *time < self.end.si * (1.0 - 1e-9);
        let listed = self.report_at.iter().map(|time| time.si).filter(before_end);
        let mut times: Vec<f64> = regular.take_while(before_end).chain(listed).chain([self.end.si]).collect();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-9));
        times
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum VectorPath {
    #[default]
    Auto,
    Avx512,
    Avx2,
    Portable,
    Scalar,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub vector_path: VectorPath,
}

impl Default for Solver {
    fn default() -> Self {
        Self { tolerance: 1e-2, max_iterations: 40, vector_path: VectorPath::Auto }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Checkpoint {
    /// In simulated time.
    pub every: Option<Duration>,
    pub wall_every: Duration,
    pub at_end: bool,
}

impl Default for Checkpoint {
    fn default() -> Self {
        Self { every: None, wall_every: Quantity::new(900.0), at_end: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum UnitSystem {
    Si,
    Metric,
    Field,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Output {
    pub fields: bool,
    /// Of the report and the ECLIPSE summary; without it, those that the case is written in.
    pub units: Option<UnitSystem>,
    /// Of the ECLIPSE summary's two files.
    pub name: Option<String>,
}

impl Default for Output {
    fn default() -> Self {
        Self { fields: true, units: None, name: None }
    }
}
