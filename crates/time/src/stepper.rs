//! Chooses steps: by their estimated error, or of a fixed length; landing on every report time; and cutting
//! a step that fails until it succeeds.

use std::rc::Rc;

use fissura_parallel::Failure;

use crate::{Attempt, Evolution, Step};

/// The most that a step may be longer than the one before.
const GROWTH: f64 = 3.0;
/// The same, for the first steps after a failure.
const CAUTIOUS_GROWTH: f64 = 1.4;
const CAUTIOUS_STEPS: f64 = 4.0;
/// A step is taken again if its error is this many times the tolerance.
const REJECTION: f64 = 5.0;
/// A run gives up after this many cuts, if they also strike one step in four: it would crawl for ever.
const MOST_CUTS: u64 = 500;
/// The first step, as a share of the time to the first report.
const FIRST_SHARE: f64 = 0.02;
/// The same for a scheme that takes several steps before it can estimate their error.
const UNCHECKED_SHARE: f64 = 1e-3;
/// The shortest step, as a share of the time to the first report.
const LEAST_SHARE: f64 = 1e-9;

/// How the length of a step follows from the error of the last.
#[derive(Clone, Default)]
pub enum Policy {
    /// Aims every step at the tolerance, for an error that goes with the square of the length.
    #[default]
    Proportional,
    /// Halves a step whose error is above the tolerance, lengthens the next if it is below a quarter of
    /// that, and otherwise keeps the length, and with it the factorisation (Li, Chen, Qin and Chen).
    Banded {
        /// The power of the length that the error goes with.
        power: f64,
        growth: f64,
    },
    /// The length is this function of the time at which the step starts.
    Law(Rc<dyn Fn(f64) -> f64>),
}

impl Policy {
    /// The length to take a step again with, if its error is too large. `excess` is that over the tolerance.
    fn retry(&self, length: f64, excess: f64) -> Option<f64> {
        match self {
            Self::Proportional => (excess > REJECTION).then(|| (length / excess.sqrt()).max(0.1 * length)),
            Self::Banded { .. } => (excess > 1.0).then_some(0.5 * length),
            Self::Law(_) => None,
        }
    }

    /// For the step after one of some `length`, which a report may have made less than was `proposed`.
    fn proposal(&self, after: &Controller, [length, proposed]: [f64; 2], excess: Option<f64>) -> f64 {
        match (self, excess) {
            (Self::Proportional, _) => {
                let growth = if after.caution > 0.0 { CAUTIOUS_GROWTH } else { GROWTH };
                (length / excess.unwrap_or(0.0).sqrt()).min(proposed.max(growth * length))
            }
            (Self::Banded { power, growth }, Some(excess)) if excess < 0.25 => {
                proposed.max(length * growth.min(excess.powf(-1.0 / power)))
            }
            (Self::Banded { .. }, _) => proposed,
            (Self::Law(law), _) => law(after.time),
        }
    }
}

#[derive(Clone)]
pub struct Schedule {
    pub policy: Policy,
    /// Ascending; the last is the end.
    pub reports: Vec<f64>,
    /// The length of every step, if they are fixed. A report between two of them splits the step.
    pub fixed: Option<f64>,
    pub first: Option<f64>,
    pub shortest: Option<f64>,
    pub longest: Option<f64>,
    pub tolerance: f64,
}

/// The part of step control that changes during a run, and so belongs in a checkpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Controller {
    pub time: f64,
    /// The length that the next step would have if no report were in the way.
    pub proposal: f64,
    /// How many more steps grow cautiously.
    pub caution: f64,
    pub steps: u64,
    /// Steps that failed and were cut.
    pub cuts: u64,
    /// Steps that were too inaccurate and were taken again.
    pub rejections: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advance {
    Stepped { length: f64, at_report: bool },
    Interrupted,
}

pub struct Stepper {
    schedule: Schedule,
    pub controller: Controller,
}

impl Stepper {
    pub fn new(schedule: Schedule) -> Self {
        let share = if let Policy::Banded { .. } = schedule.policy { UNCHECKED_SHARE } else { FIRST_SHARE };
        let proposal = match &schedule.policy {
            Policy::Law(law) => law(0.0),
            _ => schedule.fixed.or(schedule.first).unwrap_or(share * schedule.reports[0]),
        };
        Self { schedule, controller: Controller { proposal, ..Controller::default() } }
    }

    /// The report times that lie ahead.
    pub fn reports_left(&self) -> &[f64] {
        let passed =
            self.schedule.reports.partition_point(|&report| report <= self.controller.time * (1.0 + 1e-12));
        &self.schedule.reports[passed..]
    }

    /// Takes one step, after as many attempts as that needs. There must be a report left.
    ///
    /// If it is interrupted or fails, the controller and the model's state are as they were.
    pub fn advance(
        &mut self,
        model: &mut dyn Evolution,
        interrupt: &mut dyn FnMut() -> bool,
    ) -> Result<Advance, Failure> {
        let Schedule { fixed, tolerance, .. } = self.schedule;
        let (mut next, horizon) = (self.controller, self.reports_left()[0]);
        let longest = fixed.or(self.schedule.longest).unwrap_or(f64::INFINITY);
        let shortest =
            self.schedule.shortest.unwrap_or(LEAST_SHARE * self.schedule.reports[0]).max(1e-13 * next.time);
        let grid_point = fixed.map(|length| ((next.time / length + 1e-6).floor() + 1.0) * length);
        let target = grid_point.filter(|&point| point < horizon * (1.0 - 1e-10)).unwrap_or(horizon);
        loop {
            // Equal steps to the target, so that no sliver is left before it.
            let proposal = next.proposal.max(shortest).min(longest);
            let count = ((target - next.time) / proposal - 1e-6).ceil().max(1.0);
            // A law is followed to the letter until the target is near.
            let is_lawful = matches!(self.schedule.policy, Policy::Law(_)) && count > 2.0;
            let length = if is_lawful { proposal } else { (target - next.time) / count };
            let can_shrink = length > shortest * (1.0 + 1e-9) && proposal > shortest;
            match model.attempt(Step { from: next.time, length, horizon }, interrupt)? {
                Attempt::Interrupted => return Ok(Advance::Interrupted),
                Attempt::Failed(why) if next.cuts >= MOST_CUTS.max(next.steps / 4) => {
                    let (days, cuts) = (next.time / 86400.0, next.cuts);
                    return Err(Failure::solver(format!(
                        "the solver gave up at {days:.6} d: {cuts} steps have failed, and it is not getting on\n  cause: {why}"
                    )));
                }
                Attempt::Failed(_) if can_shrink => {
                    (next.proposal, next.caution, next.cuts) = (length / 3.0, CAUTIOUS_STEPS, next.cuts + 1);
                }
                Attempt::Failed(why) => {
                    let (time, days) = (next.time, next.time / 86400.0);
                    return Err(Failure::solver(format!(
                        "the solver gave up at {time:.6e} s ({days:.6} d): a step of {length:.3e} s failed, and the \
                         shortest allowed is {shortest:.3e} s (time.min_step)\n  cause: {why}"
                    )));
                }
                Attempt::Solved { error } => {
                    let excess = error.filter(|_| fixed.is_none()).map(|error| error / tolerance);
                    let shorter = self.schedule.policy.retry(length, excess.unwrap_or(0.0));
                    if let Some(shorter) = shorter.filter(|_| can_shrink) {
                        (next.proposal, next.rejections) = (shorter, next.rejections + 1);
                        continue;
                    }
                    model.accept();
                    next.time = if count == 1.0 { target } else { next.time + length };
                    next.proposal = match &self.schedule.policy {
                        Policy::Banded { .. } if fixed.is_some() => longest,
                        policy => longest.min(policy.proposal(&next, [length, proposal], excess)),
                    };
                    next.caution = (next.caution - 1.0).max(0.0);
                    next.steps += 1;
                    self.controller = next;
                    return Ok(Advance::Stepped { length, at_report: next.time == horizon });
                }
            }
        }
    }
}
