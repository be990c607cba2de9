//! Takes any model from its start, or its checkpoint, to its end: steps, reports, checkpoints and stops.

use std::time::Instant;

use fissura_case::ShownUnits;
use fissura_case::schema::Controls;
use fissura_output::InputOrder;
use fissura_parallel::{Failure, Fault};
use fissura_petsc::Petsc;
use fissura_time::{Advance, Controller, Stepper};
use serde_json::Value;

use super::groups::Groups;
use super::results::Results;
use super::simulation::Simulation;
use super::{Arguments, Sample, Signals, schedule, sliced};
use crate::console::{self, duration};
use crate::{memory, status};

/// What a run is given.
pub(super) struct Job<'a> {
    pub groups: Groups<'a>,
    pub(super) controls: Controls<'a>,
    /// The case, for the record.
    pub(super) resolved: Value,
    pub(super) units: ShownUnits,
    pub(super) arguments: &'a Arguments,
    pub(super) sample: Option<Sample>,
    pub(super) stop_at: Option<f64>,
    pub(super) signals: &'a Signals,
    pub(super) started: Instant,
}

/// What the ranks of a group have agreed to do next.
#[derive(Clone, Copy, Default)]
pub(super) struct Orders {
    /// The cause, if the run is to stop.
    pub stop: Option<&'static str>,
    pub checkpoint: bool,
}

pub(super) enum Ending {
    Finished,
    StoppedAsAsked,
    Interrupted(&'static str),
}

impl Job<'_> {
    /// Makes one group's failure that of all.
    pub(super) fn agree<T>(&self, outcome: Result<T, Failure>) -> Result<T, Failure> {
        self.groups.world.agree(outcome)
    }

    /// Adds what any rank has heard, or read from its clock, to the orders. Collective over a group.
    pub(super) fn consult(&self, orders: &mut Orders, has_stepped: bool, last_checkpoint: Instant) {
        // Without one step, a run that requeues itself would never get anywhere.
        let is_late = has_stepped
            && self.arguments.wall_limit.is_some_and(|limit| self.started.elapsed().as_secs_f64() >= limit);
        let is_due = last_checkpoint.elapsed().as_secs_f64() >= self.controls.checkpoint.wall_every.si;
        let wants_checkpoint = self.signals.take_checkpoint_request() || is_due;
        let [signal, late, checkpoint] =
            self.groups.own().max([self.signals.stop_code() as f64, is_late.into(), wants_checkpoint.into()]);
        orders.stop = Signals::name(signal as usize).or((late > 0.0).then_some("the wall-time limit"));
        orders.checkpoint |= checkpoint > 0.0;
    }

    /// Whether `checkpoint.every` asks for one between two times.
    pub(super) fn passes_checkpoint(&self, before: f64, now: f64) -> bool {
        let periods =
            |time: f64| self.controls.checkpoint.every.map(|every| (time / every.si + 1e-9).floor());
        periods(now) > periods(before)
    }

    /// Runs a model that has been set up, and returns the exit status. Whatever happens, it leaves a record,
    /// and a checkpoint if it can. `orders` are of the fields and of the state. `introduce` describes the case
    /// on the root, and is told whether to be quiet. Collective.
    pub(super) fn drive(
        &self,
        petsc: &Petsc,
        model: &mut dyn Simulation,
        orders: [&InputOrder; 2],
        introduce: &dyn Fn(bool),
    ) -> Result<u8, Failure> {
        let (world, schedule) =
            (self.groups.world, self.controls.time.map(|time| schedule(time, model.policy())));
        let mut controller =
            schedule.clone().map(|schedule| Stepper::new(schedule).controller).unwrap_or_default();
        let reports = schedule.as_ref().map_or(&[][..], |schedule| &schedule.reports);
        // Only now, so that a case with a mistake leaves no folder behind.
        let open = || Results::open(self, model, orders, (&mut controller, reports), introduce);
        let (mut results, mut more) =
            (self.agree(self.groups.is_first().then(open).transpose())?, Value::Null);

        let ending = match (schedule, self.groups.across(), &mut results) {
            (Some(schedule), None, Some(results)) => {
                let mut stepper = Stepper::new(schedule);
                stepper.controller = controller;
                let ending = self.march(model, &mut stepper, results);
                controller = stepper.controller;
                ending
            }
            (Some(schedule), _, results) => {
                sliced::march(self, model, (schedule, &mut controller), results.as_mut(), &mut more)
            }
            (None, _, results) => {
                let report = |results: &mut Results| {
                    model.settle().and_then(|()| results.report(0.0, || model.observe()))
                };
                results.iter_mut().try_for_each(report).map(|()| Ending::Finished)
            }
        };
        let peaks = world.gather_all(memory::peak());
        let status =
            results.map(|mut results| self.conclude(model, &mut results, ending, controller, (peaks, more)));
        let has_solved = model.counts().iter().any(|count| count.0 == "linear_iterations" && count.1 > 0);
        // Ranks that solve different things use different options.
        let unused = petsc.unused_options().unwrap_or_default();
        for option in
            self.arguments.petsc.iter().filter(|option| world.count((!unused.contains(option)).into()) == 0)
        {
            if world.is_root() && has_solved && self.sample.is_none_or(|sample| sample.speaks) {
                console::complain(format_args!(
                    "warning: PETSc did not use the option {option}; is it misspelt?"
                ));
            }
        }
        let status = self.agree(status.transpose())?.unwrap_or_default();
        Ok(world.max([status.into()])[0] as u8)
    }

    fn march(
        &self,
        model: &mut dyn Simulation,
        stepper: &mut Stepper,
        results: &mut Results,
    ) -> Result<Ending, Failure> {
        let (mut orders, mut has_stepped, group) = (Orders::default(), false, self.groups.own());
        results.counts = vec![("reductions", 0)];
        while !stepper.reports_left().is_empty() {
            let before = stepper.controller.time;
            if self.stop_at.is_some_and(|stop| before >= stop * (1.0 - 1e-12)) {
                return Ok(Ending::StoppedAsAsked);
            }
            self.consult(&mut orders, has_stepped, results.saved.1);
            if let Some(cause) = orders.stop {
                return Ok(Ending::Interrupted(cause));
            } else if std::mem::take(&mut orders.checkpoint) {
                results.checkpoint(model, stepper.controller, || model.state())?;
                results.progress.say(format_args!("  checkpoint at {}", duration(before)));
            }

            let reductions = group.reductions();
            let advance = stepper.advance(model, &mut || {
                self.consult(&mut orders, has_stepped, results.saved.1);
                orders.stop.is_some()
            });
            results.counts[0].1 += group.reductions() - reductions;
            if let Advance::Stepped { length, at_report } = advance? {
                has_stepped = true;
                if at_report {
                    results.report(stepper.controller.time, || model.observe())?;
                }
                results.progress.step(&stepper.controller, length, at_report);
                orders.checkpoint |= self.passes_checkpoint(before, stepper.controller.time);
            }
        }
        Ok(Ending::Finished)
    }

    fn conclude(
        &self,
        model: &dyn Simulation,
        results: &mut Results,
        ending: Result<Ending, Failure>,
        controller: Controller,
        facts: (Vec<u64>, Value),
    ) -> Result<u8, Failure> {
        let (is_steady, out) = (self.controls.time.is_none(), self.arguments.out.display());
        let ending = match ending {
            Ok(Ending::Finished)
                if is_steady || !self.controls.checkpoint.at_end || self.sample.is_some() =>
            {
                results.write_lines(model).map(|()| Ending::Finished)
            }
            Ok(ending) => results
                .checkpoint(model, controller, || model.state())
                .and_then(|()| results.write_lines(model))
                .map(|()| ending),
            Err(failure) if failure.fault == Fault::Solver && !is_steady => {
                let saved = results.checkpoint(model, controller, || model.state());
                let kept =
                    saved.map_or("the results so far are", |()| "the results so far and a checkpoint are");
                Err(Failure::solver(format!("{failure}\n  {kept} in {out}")))
            }
            Err(failure) => Err(failure),
        };
        results.progress.finish();
        let verdict = match &ending {
            Ok(Ending::Finished) => ("finished", None),
            Ok(Ending::StoppedAsAsked) => ("stopped", Some("--stop-at".into())),
            Ok(Ending::Interrupted(cause)) => ("stopped", Some((*cause).into())),
            Err(failure) => ("failed", Some(failure.message.clone())),
        };
        let recorded = results.close(model, verdict, controller, facts);
        let ((ending, ()), now) = ((ending?, recorded?), duration(controller.time));
        let stopped =
            |by: String| format!("Stopped at {now}{by}. --resume goes on from the checkpoint in {out}");
        let (farewell, status) = match ending {
            Ending::Finished => (format!("Finished. The results are in {out}"), status::DONE),
            Ending::StoppedAsAsked => (stopped(String::new()), status::DONE),
            Ending::Interrupted(cause) => (stopped(format!(" by {cause}")), status::INTERRUPTED),
        };
        results.progress.say(farewell);
        Ok(status)
    }
}
