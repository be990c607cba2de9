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
    /// First order. The only one for a waterflood and for one phase. Solutes step at second order unless this
    /// is written out.
    #[default]
    BackwardEuler,
    /// Second order, without damping. For free flow.
    CrankNicolson,
    /// Second order. For free flow and deforming rock.
    Bdf2,
    /// Third order. For the same.
    Bdf3,
    /// Third order. For free flow.
    Bdf2Filtered,
    /// Fourth order. For free flow.
    Bdf3Filtered,
    /// Backward Euler and one correction, of second order. For free flow.
    DeferredCorrection,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorNorm {
    /// How much the field changes up to the next report.
    Relative,
    /// Nothing: it is the L2 norm in SI.
    Absolute,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PararealMethod {
    /// Slices are corrected until they stand.
    #[default]
    Classic,
    /// Each of `time.steps`, at most 10 million, is a slice and is corrected once. It needs the scheme
    /// `"deferred-correction"`, and takes only `groups`.
    ParaSdc,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parareal {
    /// How the slices are iterated.
    #[serde(default)]
    pub method: PararealMethod,
    /// Of ranks; it must divide their count. From 1 to 65,535. Default: one for each rank.
    pub groups: Option<usize>,
    /// Of the run; from `groups` to 100,000, and at most `time.steps`. Default: `groups`.
    pub slices: Option<usize>,
    /// That guess the end of each slice; from 1 to a million. Default: 4; free flow 1.
    pub coarse_steps: Option<u64>,
    /// How far the start of a slice's last fine run may be from its final start; from 0 to 1. Default: 1e-4;
    /// a waterflood 1e-3; free flow 1e-5.
    pub tolerance: Option<f64>,
    /// The most fine runs of a slice, from 1 to 100,000. Without `tolerance`, that many are made. Default:
    /// until the tolerance is met.
    pub iterations: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    /// The date of time 0 in the ECLIPSE summary, as `"2011-06-15"` or `"2011-06-15 08:30:00"`. Default:
    /// 2000-01-01.
    pub start: Option<Date>,
    /// Of the run. It is always a report time, like the start. This and the other durations lie between 1e-12
    /// and 1e18.
    pub end: Duration,
    /// The interval of reports. With `report_at`, there may be 100,000.
    pub report_every: Option<Duration>,
    /// Further report times. Those after the end are ignored.
    #[serde(default)]
    pub report_at: Vec<Duration>,
    /// The longest step. It may imply 10 million steps. Default: no limit.
    pub max_step: Option<Duration>,
    /// The length of the first step. Default: 2% of the time to the first report; 0.1% with finite
    /// elements or deforming rock.
    pub first_step: Option<Duration>,
    /// The solver gives up below this. It may not exceed `max_step`. Default: 1e-9 of the time to the first
    /// report; with finite elements or deforming rock 1e-6 of it, or 1e-3 of `first_step`.
    pub min_step: Option<Duration>,
    /// That many equal steps, from 1 to 1e9, without error control. It overrides `max_step` and `first_step`.
    /// A report between two splits the step.
    pub steps: Option<u64>,
    /// Of a step's estimated error, from 1e-9 to 1. In a waterflood it is about a mean saturation, and a
    /// quarter of it halves the steps' length and their error. The other models' pages give their measures.
    /// Default: 1e-4; a waterflood with `max_step` 2e-3; one phase 3e-5; solutes at second order 3e-3.
    pub tolerance: Option<f64>,
    /// [Time schemes](time.md#schemes) compares them.
    #[serde(default)]
    pub scheme: Scheme,
    /// In place of `steps`: their length, or a formula in `t` for that of the step that starts then. At least
    /// 1e-9 of `end`.
    pub step: Option<Property<units::Time>>,
    /// For free flow and deforming rock: the largest ratio of successive steps, from 1 to 10. Default: 2;
    /// from third order 1.2.
    pub max_growth: Option<f64>,
    /// For free flow: what a step's error is divided by. Default: `"relative"`.
    pub error_norm: Option<ErrorNorm>,
    /// For free flow with `[exact]` and no `[initial]`: takes the scheme's first levels from the former.
    /// Default: `false`.
    pub exact_start: Option<bool>,
    /// Cuts the run into slices that groups of ranks solve [side by side](time.md#parareal).
    pub parareal: Option<Parareal>,
}

impl Time {
    pub(crate) const MOST_REPORTS: usize = 100_000;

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
    /// The widest that the processor has.
    #[default]
    Auto,
    /// Eight numbers in a register.
    Avx512,
    /// Four.
    Avx2,
    /// Eight blocks at a time, without special instructions.
    Portable,
    /// One block at a time.
    Scalar,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solver {
    /// The share of the fluid moved in a step that Newton's method may leave misplaced, from 1e-12 to 0.1.
    /// The next step puts it right, so it does not accumulate.
    pub tolerance: f64,
    /// Of Newton's method, from 1 to 1000. A step that fails is cut to a third. The solver gives up at
    /// `time.min_step`, or once 500 steps and a quarter of all have been cut.
    pub max_iterations: usize,
    /// The instructions of the block kernels.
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
    /// In simulated time: after the first step that reaches each multiple. Default: never.
    pub every: Option<Duration>,
    /// The interval in wall time.
    pub wall_every: Duration,
    /// Whether to write one at the end, which lets a finished run go on to a later end.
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
    /// s, m, Pa and m3.
    Si,
    /// d, m, bar and m3.
    Metric,
    /// d, ft, psi and stb.
    Field,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Output {
    /// Whether to write `fields.vtkhdf`.
    pub fields: bool,
    /// Of [the report and the ECLIPSE summary](report.md). Default: those that the case is written in.
    pub units: Option<UnitSystem>,
    /// Of the ECLIPSE summary's two files, which have it in capitals: 1 to 200 bytes, without a folder.
    /// Default: the case file's.
    pub name: Option<String>,
}

impl Default for Output {
    fn default() -> Self {
        Self { fields: true, units: None, name: None }
    }
}
