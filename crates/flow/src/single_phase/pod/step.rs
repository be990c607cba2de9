//! A step of the reduced model. Every rank takes it alike, and nothing here visits the grid.

use std::time::Instant;

use fissura_algebra::{Dense, Lu, add_scaled, dot, largest};
use fissura_case::schema::pod::{Projection, Stepping};
use fissura_parallel::Failure;
use fissura_reduce::pod::Test;
use fissura_time::{Attempt, Evolution, State, Step};

use super::super::Field;
use super::super::estimate::Changes;
use super::Pod;

/// A scheme that need not be stable has diverged at a state of this many times the largest snapshot.
const DIVERGED: f64 = 10.0;

/// A solved step.
#[derive(Default)]
pub(super) struct Trial {
    length: f64,
    pub state: Vec<f64>,
    /// The potential of each well, and the inflow of each account.
    wells: Vec<f64>,
    rates: Vec<f64>,
    /// Of the levels, by mode and by block; and the largest of the run (Pa).
    changes: Vec<f64>,
    pub reach: f64,
}

impl Pod<'_> {
    /// The outflows as an affine map that holds at a state, as the stepping sees them.
    fn outflows(&self, loads: &Dense, state: &[f64]) -> Dense {
        let mut map = loads.clone();
        let about = if self.settings.stepping == Stepping::Implicit { state } else { &self.state };
        self.flows.touched.add_tangent(&mut map, about);
        match self.settings.stepping {
            Stepping::Implicit => self.flows.lagged.add_tangent(&mut map, about),
            _ => self.flows.lagged.add_lagged(&mut map, about),
        }
        if self.settings.stepping == Stepping::Explicit {
            let values = map.apply(about);
            map.values_mut().fill(0.0);
            map.column_mut(self.space.unknowns).copy_from_slice(&values);
        }
        map
    }

    /// Fills in the wells and rates of a trial, and returns its residual with the derivative.
    fn evaluate(&mut self, field: &Field, map: &Dense, middle: f64, trial: &mut Trial) -> (Vec<f64>, Dense) {
        let (unknowns, outflows) = (self.space.unknowns, map.apply(&trial.state));
        let (mut values, mut slopes) = self.stores.uptake(field, &self.space, [&self.state, &trial.state]);
        values.iter_mut().chain(slopes.values_mut()).for_each(|entry| *entry /= trial.length);
        add_scaled(&mut values, 1.0, &outflows);
        (0..unknowns).for_each(|column| add_scaled(slopes.column_mut(column), 1.0, map.column(column)));
        trial.rates = outflows[unknowns..].iter().map(|outflow| 0.0 - outflow).collect();
        trial.wells = field.wells.iter().map(|well| well.control(middle).limit.unwrap_or(0.0)).collect();
        for (number, well) in field.wells.iter().enumerate().take(self.flows.returns.columns()) {
            let (old, returns) = (self.ledger.potentials[number], self.flows.returns.column(number));
            let flowing = well.solve(
                well.control(middle),
                old,
                outflows[unknowns + number] - well.index * old,
                trial.length,
            );
            (trial.wells[number], trial.rates[number]) = (flowing.potential, 0.0 - flowing.production);
            add_scaled(&mut values, -flowing.potential, returns);
            let drawn: Vec<f64> = (0..unknowns).map(|column| map[(unknowns + number, column)]).collect();
            Test { weights: returns, account: None }.add(&mut slopes, -flowing.give, &drawn);
        }
        (values, slopes)
    }

    /// Newton's method. The inner error says why there is no solution. A steady state has an endless step.
    fn solve(&mut self, field: &Field, [from, length]: [f64; 2]) -> Result<Result<Trial, String>, Failure> {
        let times = if length.is_finite() { [from + 0.5 * length, from + length] } else { [0.0; 2] };
        let (loads, settings) = (self.loads.at(field, &self.space, times)?, &field.case.description.solver);
        let mut trial = Trial { length, state: self.state.clone(), ..Trial::default() };
        let (mut map, mut factors, mut last) =
            (self.outflows(&loads, &self.state), None::<Lu>, f64::INFINITY);
        self.stores.begin(&self.space, [from, length], &self.state);
        for _ in 0..=settings.max_iterations {
            let (values, slopes) = self.evaluate(field, &map, times[0], &mut trial);
            // The last factors tell well enough how far the solution still is.
            if let Some(factors) = &factors {
                let left = largest(
                    factors.solved(&values).iter().zip(&self.space.peaks).map(|(left, peak)| left * peak),
                );
                let moved = largest(self.apart(&trial.state, &self.state));
                let rounding = 1e-14 * (self.height + self.ledger.reach);
                if left <= settings.tolerance * moved + rounding
                    || left <= 1e5 * rounding && left > 0.3 * last
                {
                    return Ok(Ok(trial));
                }
                last = left;
            }
            add_scaled(&mut trial.state, -1.0, &factors.insert(slopes.lu()).solved(&values));
            self.iterations += 1;
            if trial.state.iter().any(|value| !value.is_finite()) {
                return Ok(Err("the reduced equations are singular".into()));
            } else if self.settings.stepping == Stepping::Implicit && self.space.levels.standard.is_some() {
                map = self.outflows(&loads, &trial.state);
            }
        }
        Ok(Err(format!(
            "the reduced equations need more than {} Newton iterations (solver.max_iterations)",
            settings.max_iterations
        )))
    }

    /// What each mode's part in the difference of two states amounts to (Pa).
    fn apart(&self, one: &[f64], other: &[f64]) -> impl Iterator<Item = f64> {
        one.iter().zip(other).zip(&self.space.peaks).map(|((one, other), peak)| (one - other) * peak)
    }

    /// As the full model estimates it.
    fn estimate_error(&self, step: Step, trial: &mut Trial) -> Option<f64> {
        let stretch = step.stretch(self.ledger.last_step);
        trial.changes = self.apart(&trial.state, &self.state).chain(self.stores.changes()).collect();
        let surprise =
            largest(trial.changes.iter().zip(&self.changes).map(|(change, last)| change - stretch * last));
        let moved = largest(trial.changes.iter().copied());
        trial.reach = largest(self.apart(&trial.state, &self.space.start)).max(self.ledger.reach).max(moved);
        Changes { surprise, moved, reach: trial.reach, size: self.height }.error(step, stretch)
    }

    /// Only the standard projection with a step that is not explicit is sure to be stable.
    fn watch(&self, time: f64, state: &[f64]) -> Result<(), Failure> {
        let is_explicit = self.settings.stepping == Stepping::Explicit;
        let size = |state: &[f64]| dot(&state[..self.space.unknowns], &state[..self.space.unknowns]).sqrt();
        let is_safe = !is_explicit && self.settings.projection == Projection::Standard;
        if is_safe || size(state) <= DIVERGED * self.spectrum.largest.max(size(&self.space.start)) {
            return Ok(());
        }
        let help = match is_explicit {
            true => "take more steps or fewer modes, or set reduction.stepping = \"semi-implicit\"",
            false => "take fewer modes, or set reduction.projection = \"standard\"",
        };
        Err(Failure::solver(format!(
            "the reduced model diverged at {time:.6e} s: its state is over {DIVERGED} times the largest snapshot\n  help: {help}"
        )))
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let (full, started) = (self.full.clone(), Instant::now());
        let solved = self.solve(&full.borrow().field, [0.0, f64::INFINITY])?;
        let trial = solved.map_err(|why| Failure::solver(format!("the steady solve gave up: {why}")))?;
        self.trial = Trial { length: 0.0, changes: self.changes.clone(), ..trial };
        self.accept();
        self.online_seconds += started.elapsed().as_secs_f64();
        self.check_steady();
        Ok(())
    }
}

impl Evolution for Pod<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        let (full, started) = (self.full.clone(), Instant::now());
        let mut trial = match self.solve(&full.borrow().field, [step.from, step.length])? {
            Ok(trial) => trial,
            Err(why) => return Ok(Attempt::Failed(why)),
        };
        self.watch(step.end(), &trial.state)?;
        let error = self.estimate_error(step, &mut trial);
        self.trial = trial;
        self.online_seconds += started.elapsed().as_secs_f64();
        self.check_step(step);
        Ok(Attempt::Solved { error })
    }

    fn accept(&mut self) {
        let (Trial { length, state, wells, rates, changes, reach }, started) =
            (std::mem::take(&mut self.trial), Instant::now());
        self.stores.commit();
        add_scaled(&mut self.ledger.totals, length, &rates);
        (self.state, self.changes) = (state, changes);
        (self.ledger.potentials, self.ledger.rates) = (wells, rates);
        (self.ledger.last_step, self.ledger.reach) = (length, reach);
        self.defect = self.defect.into_iter().chain(self.pending_defect.take()).reduce(f64::max);
        self.is_lifted.set(false);
        self.online_seconds += if length > 0.0 { started.elapsed().as_secs_f64() } else { 0.0 };
    }

    /// These names and layouts are part of the checkpoint format.
    fn state(&self) -> State {
        let ledger = &self.ledger;
        let shared = [
            ("coefficients", self.state.clone()),
            ("changes", self.changes.clone()),
            ("blocks", self.stores.state()),
            ("ledger", vec![ledger.initial, ledger.last_step, ledger.reach, self.defect.unwrap_or(-1.0)]),
            ("wells", ledger.potentials.clone()),
            ("totals", ledger.totals.clone()),
            ("rates", ledger.rates.clone()),
        ];
        State { shared: shared.map(|(name, list)| (name.into(), list)).into(), ..State::default() }
    }

    fn set_state(&mut self, state: &State) {
        let [coefficients, changes, blocks, numbers, wells, totals, rates] =
            std::array::from_fn(|list| state.shared[list].1.clone());
        self.stores.set_state(&blocks);
        (self.state, self.changes, self.defect) =
            (coefficients, changes, Some(numbers[3]).filter(|defect| *defect >= 0.0));
        let ledger = &mut self.ledger;
        (ledger.initial, ledger.last_step, ledger.reach) = (numbers[0], numbers[1], numbers[2]);
        (ledger.potentials, ledger.totals, ledger.rates) = (wells, totals, rates);
        self.is_lifted.set(false);
    }
}
