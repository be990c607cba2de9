//! Chooses steps: by their estimated error, or of a fixed length; landing on every report time; and cutting
//! a step that fails until it succeeds.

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
/// The shortest step, as a share of the time to the first report.
const LEAST_SHARE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Schedule {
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
#[derive(Clone, Copy, Debug, PartialEq)]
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
        let proposal = schedule.fixed.or(schedule.first).unwrap_or(FIRST_SHARE * schedule.reports[0]);
        Self {
            schedule,
            controller: Controller { time: 0.0, proposal, caution: 0.0, steps: 0, cuts: 0, rejections: 0 },
        }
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
            let length = (target - next.time) / count;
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
                    let excess = error.filter(|_| fixed.is_none()).map_or(0.0, |error| error / tolerance);
                    let accurate = length / excess.sqrt();
                    if excess > REJECTION && can_shrink {
                        (next.proposal, next.rejections) = (accurate.max(0.1 * length), next.rejections + 1);
                        continue;
                    }
                    model.accept();
                    let growth = if next.caution > 0.0 { CAUTIOUS_GROWTH } else { GROWTH };
                    next.proposal = accurate.min(proposal.max(growth * length)).min(longest);
                    next.caution = (next.caution - 1.0).max(0.0);
                    next.time = if count == 1.0 { target } else { next.time + length };
                    next.steps += 1;
                    self.controller = next;
                    return Ok(Advance::Stepped { length, at_report: next.time == horizon });
                }
            }
        }
    }
}
