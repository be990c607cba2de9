//! A run by parareal: the slices, the two propagators of any model, and what goes to the group that writes.

mod cost;

use std::time::Instant;

use fissura_case::schema::{Parareal, PararealMethod};
use fissura_parallel::{Communicator, Failure};
use fissura_time::parareal::{Propagators, Ring, Stopping, slice_ends};
use fissura_time::{Advance, Controller, Observation, Policy, Schedule, State, Stepper};
use serde_json::{Value, json};

use self::cost::Cost;
use super::driver::{Ending, Job, Orders};
use super::results::Results;
use super::simulation::{Simulation, Sliceable, Slicing};
use crate::console::duration;

/// A fine run of a slice.
struct Passage {
    end: State,
    /// With the counts of this run alone.
    controller: Controller,
    reports: Vec<(f64, Observation)>,
    seconds: f64,
}

struct Slices<'b, 'a> {
    job: &'b Job<'b>,
    model: &'b mut dyn Sliceable,
    results: Option<&'b mut Results<'a>>,
    coarse_steps: u64,
    is_linear: bool,
    is_sweeping: bool,
    /// The start, and the end of each slice.
    times: Vec<f64>,
    reports: Vec<f64>,
    /// Stops at the ends of the slices as well as at the reports.
    stepper: Stepper,
    orders: Orders,
    last: Option<Passage>,
    /// Any observation and state, for the shape of those that arrive.
    shapes: (Observation, State),
    /// On the first group: how far the results have come, and the state there.
    reached: (Controller, State),
    /// This group's time in coarse runs; and in the quickest fine run of each slice that it has finished.
    seconds: [f64; 2],
    has_finished_one: bool,
}

/// The length proposed for the next fine step travels with a state, as its last list.
fn with_proposal(mut state: State, proposal: f64) -> State {
    state.shared.push(("proposal".into(), vec![proposal]));
    State { cache: Vec::new(), ..state }
}

fn without_proposal(state: &State) -> (State, f64) {
    let mut state = state.clone();
    let proposal = state.shared.pop().map_or(0.0, |list| list.1[0]);
    (state, proposal)
}

/// The counts of steps, cuts and rejections.
fn counts(controller: &mut Controller) -> [&mut u64; 3] {
    [&mut controller.steps, &mut controller.cuts, &mut controller.rejections]
}

impl Slices<'_, '_> {
    fn is_report(&self, time: f64) -> bool {
        self.reports.binary_search_by(|report| report.total_cmp(&time)).is_ok()
    }

    /// Takes one step, unless the run is to stop. Returns whether it did.
    fn step(&mut self, coarse: Option<&mut Stepper>, pulse: &mut dyn FnMut()) -> Result<bool, Failure> {
        let last_checkpoint = self.results.as_ref().map_or(self.job.started, |results| results.saved.1);
        let is_patient = self.results.is_some() && !self.has_finished_one;
        let mut interrupt = || {
            pulse();
            self.job.consult(&mut self.orders, !is_patient, last_checkpoint);
            self.orders.stop.is_some()
        };
        Ok(!interrupt()
            && coarse.unwrap_or(&mut self.stepper).advance(self.model, &mut interrupt)?
                != Advance::Interrupted)
    }

    /// Adds their work to what the first group records. Collective over all groups.
    fn count_other_groups(&mut self, across: &Communicator, iterations: usize) {
        let own = self.model.counts();
        let sent: Vec<f64> =
            own.iter().map(|count| if across.is_root() { 0.0 } else { count.1 as f64 }).collect();
        let others = own.iter().zip(across.sum_each(&sent)).map(|(count, others)| (count.0, others as u64));
        if let Some(results) = &mut self.results {
            results.counts = others.chain([("parareal_iterations", iterations as u64)]).collect();
        }
    }
}

impl Propagators for Slices<'_, '_> {
    fn coarse(
        &mut self,
        slice: usize,
        start: &State,
        pulse: &mut dyn FnMut(),
    ) -> Result<Option<State>, Failure> {
        let (started, (start, proposal), [from, to]) =
            (Instant::now(), without_proposal(start), [self.times[slice], self.times[slice + 1]]);
        let length = Some((to - from) / self.coarse_steps as f64);
        let (policy, tolerance) = (Policy::Proportional, f64::INFINITY);
        let mut stepper = Stepper::new(Schedule {
            policy,
            reports: vec![to],
            fixed: None,
            first: length,
            shortest: None,
            longest: length,
            tolerance,
        });
        stepper.controller.time = from;
        self.model.set_state(&start);
        self.model.set_coarse(true);
        while stepper.controller.time < to {
            let in_coarse = |failure: Failure| Failure {
                message: format!("in parareal's coarse run: {failure}"),
                ..failure
            };
            if !self.step(Some(&mut stepper), pulse).map_err(in_coarse)? {
                return Ok(None);
            }
        }
        self.seconds[0] += started.elapsed().as_secs_f64();
        Ok(Some(with_proposal(self.model.state(), proposal)))
    }

    fn fine(
        &mut self,
        slice: usize,
        start: &State,
        pulse: &mut dyn FnMut(),
    ) -> Result<Option<State>, Failure> {
        let (started, (start, proposal), mut reports) = (Instant::now(), without_proposal(start), Vec::new());
        self.stepper.controller = Controller { time: self.times[slice], proposal, ..Controller::default() };
        self.model.set_state(&start);
        self.model.set_coarse(false);
        while self.stepper.controller.time < self.times[slice + 1] {
            if !self.step(None, pulse)? {
                return Ok(None);
            }
            // A linear model reports the end of the slice later, from the corrected state.
            let time = self.stepper.controller.time;
            if self.is_report(time) && !(self.is_linear && time == self.times[slice + 1]) {
                reports.push((time, self.model.observe()));
            }
        }
        let (controller, seconds) = (self.stepper.controller, started.elapsed().as_secs_f64());
        let seconds = self.last.as_ref().map_or(seconds, |last| last.seconds.min(seconds));
        let end = with_proposal(self.model.state(), controller.proposal);
        Ok(Some(self.last.insert(Passage { end, controller, reports, seconds }).end.clone()))
    }

    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let [(fine, proposal), (new, _), (old, _)] = [fine, new, old].map(without_proposal);
        with_proposal(self.model.corrected(&fine, &new, &old), proposal)
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        if self.is_sweeping {
            0.0
        } else {
            self.model.distance(&without_proposal(one).0, &without_proposal(other).0)
        }
    }

    /// The counts, the state, and each report after its time.
    fn pack(&mut self, slice: usize, end: &State) -> Vec<f64> {
        let mut last = self.last.take().expect("a finished slice has had a fine run");
        let (end, time) = (if self.is_linear { end } else { &last.end }, self.times[slice + 1]);
        if self.is_linear && self.is_report(time) {
            self.model.set_state(&without_proposal(end).0);
            last.reports.push((time, self.model.observe()));
        }
        let mut parcel: Vec<f64> = counts(&mut last.controller)
            .map(|count| *count as f64)
            .iter()
            .chain(end.numbers())
            .copied()
            .collect();
        for (time, mut seen) in last.reports {
            parcel.extend([time].into_iter().chain(seen.numbers_mut().map(|number| *number)));
        }
        (self.seconds[1], self.has_finished_one) = (self.seconds[1] + last.seconds, true);
        parcel
    }

    fn unpack(&mut self, slice: usize, parcel: Vec<f64>) -> Result<(), Failure> {
        let (mut numbers, mut controller, [before, now]) =
            (parcel.into_iter(), self.reached.0, [self.times[slice], self.times[slice + 1]]);
        counts(&mut controller).into_iter().zip(&mut numbers).for_each(|(count, more)| *count += more as u64);
        self.shapes.1.numbers_mut().zip(&mut numbers).for_each(|(own, sent)| *own = sent);
        let (results, has_reports) =
            (self.results.as_mut().expect("the first group writes"), numbers.len() > 0);
        while let Some(time) = numbers.next() {
            let mut seen = self.shapes.0.clone();
            seen.numbers_mut().zip(&mut numbers).for_each(|(own, sent)| *own = sent);
            results.report(time, || seen)?;
        }
        let (state, proposal) = without_proposal(&self.shapes.1);
        let length = (now - before) / (controller.steps - self.reached.0.steps) as f64;
        self.reached = (Controller { time: now, proposal, ..controller }, state);
        results.progress.step(&self.reached.0, length, has_reports || !self.is_sweeping);
        if std::mem::take(&mut self.orders.checkpoint) || self.job.passes_checkpoint(before, now) {
            results.checkpoint(self.model, self.reached.0, || self.reached.1.clone())?;
            results.progress.say(format_args!("  checkpoint at {}", duration(now)));
        }
        Ok(())
    }
}

/// Runs to the end, and leaves the first group's model and controller where the results have come to.
/// `more` gets the record's keys on parareal. Collective over all groups.
pub(super) fn march(
    job: &Job,
    model: &mut dyn Simulation,
    (schedule, controller): (Schedule, &mut Controller),
    results: Option<&mut Results>,
    more: &mut Value,
) -> Result<Ending, Failure> {
    let (Some(across), Some(given)) =
        (job.groups.across(), job.controls.time.and_then(|time| time.parareal.as_ref()))
    else {
        unreachable!("there are time groups only with parareal")
    };
    let Parareal { method, slices, coarse_steps, tolerance, iterations, .. } = given;
    let Some(Slicing { model, is_linear, tolerance: usual_tolerance, coarse_steps: usual_steps }) =
        model.slicing()
    else {
        return Err(Failure::input("time.parareal: this model does not combine with parareal"));
    };
    let (is_sweeping, reports, started) =
        (*method == PararealMethod::ParaSdc, schedule.reports.clone(), Instant::now());
    let ends = slice_ends(&schedule, if is_sweeping { None } else { Some(slices.unwrap_or(across.size())) });
    let ([now], end) = (across.max([controller.time]), reports[reports.len() - 1]);
    let stop = job.stop_at.unwrap_or(end);
    let inner = ends.iter().copied().filter(|&time| time > now * (1.0 + 1e-9) && time < stop * (1.0 - 1e-9));
    let times: Vec<f64> =
        [now].into_iter().chain(inner).chain((stop > now * (1.0 + 1e-12)).then_some(stop)).collect();
    let mut stops = [&reports[..], &ends].concat();
    stops.sort_unstable_by(f64::total_cmp);
    stops.dedup();

    let (state, count) = (model.state(), times.len() - 1);
    let starts: Vec<State> = model
        .predictor(&state)
        .into_iter()
        .chain([state.clone()])
        .map(|state| with_proposal(state, controller.proposal))
        .collect();
    let stopping = Stopping {
        tolerance: tolerance.unwrap_or(if iterations.is_some() { 0.0 } else { usual_tolerance }),
        iterations: if is_sweeping { 1 } else { iterations.unwrap_or(usize::MAX) },
    };
    let mut work = Slices {
        coarse_steps: coarse_steps.unwrap_or(usual_steps),
        is_linear,
        stepper: Stepper::new(Schedule { reports: stops, ..schedule }),
        shapes: (model.observe(), starts[0].clone()),
        reached: (*controller, state),
        orders: Orders::default(),
        last: None,
        seconds: [0.0; 2],
        has_finished_one: false,
        job,
        model,
        results,
        is_sweeping,
        times,
        reports,
    };
    let mut ring = Ring::new(across, stopping, starts);
    let finished = ring.run(0..count, &mut work);
    let cost = Cost::of(across, &ring.tally, work.seconds, (count, started.elapsed().as_secs_f64()));
    work.count_other_groups(across, cost.iterations);
    work.model.set_state(&work.reached.1);
    *controller = work.reached.0;
    job.consult(&mut work.orders, true, started);
    *more = json!({ "parareal": cost.table() });
    if finished? < count {
        return Ok(Ending::Interrupted(work.orders.stop.unwrap_or("a signal")));
    } else if count > 0 {
        cost.estimates(is_sweeping).into_iter().for_each(|(key, value)| more["parareal"][key] = value.into());
    }
    Ok(if stop < end { Ending::StoppedAsAsked } else { Ending::Finished })
}
