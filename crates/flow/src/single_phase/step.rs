//! A step of backward Euler, or a steady solve: its beginning, and how its solution becomes the state.

use std::time::Instant;

use fissura_case::schema::single_phase::GasScheme;
use fissura_parallel::Failure;
use fissura_time::{Attempt, Evolution, State, Step};

use super::residual::Residual;
use super::{SinglePhase, Trial};

impl SinglePhase<'_> {
    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        if self.reduced.is_some() {
            return self.settle_coarse();
        }
        self.settle_in([0.0, f64::INFINITY], self.field.case.description.solver.tolerance)
    }

    /// Solves for a flow that takes no time, under the controls of a step. Collective.
    pub(super) fn settle_in(&mut self, step: [f64; 2], goal: f64) -> Result<(), Failure> {
        let (potentials, flows) = self
            .newton(step, goal)?
            .map_err(|why| Failure::solver(format!("the steady solve gave up: {why}")))?;
        self.trial = Trial { potentials, flows, ..Trial::default() };
        self.accept();
        Ok(())
    }

    /// Sets the data of a step's end and, if there may be blocks, begins theirs. Collective.
    pub(super) fn begin(&mut self, step: Step, has_blocks: bool) -> Result<(), Failure> {
        self.field.set_time(step.end())?;
        if has_blocks {
            let (started, before) = (Instant::now(), self.field.of_fractures(&self.field.potentials));
            self.field.blocks.iter_mut().for_each(|family| family.begin(step.from, step.length, &before));
            self.work.block_seconds += started.elapsed().as_secs_f64();
        }
        Ok(())
    }

    /// Makes the potentials of a solved step the present ones.
    pub(super) fn commit(&mut self, potentials: Vec<f64>, residual: &Residual) {
        let (started, fractures) = (Instant::now(), self.field.of_fractures(&potentials));
        self.block_changes = self.block_changes(&potentials, residual);
        self.field.blocks.iter_mut().for_each(|family| family.commit(&fractures));
        self.work.block_seconds += started.elapsed().as_secs_f64();
        self.changes = potentials.iter().zip(&self.field.potentials).map(|(new, old)| new - old).collect();
        self.field.potentials = potentials;
    }

    /// Enters its flows in the ledger. Collective.
    pub(super) fn book(&mut self, length: f64, residual: &Residual, reach: f64) {
        let (inflows, ledger) = (self.communicator().sum_each(&residual.inflows), &mut self.ledger);
        ledger.potentials = residual.wells.iter().map(|well| well.potential).collect();
        ledger.rates = residual.wells.iter().map(|well| 0.0 - well.production).chain(inflows).collect();
        ledger.totals.iter_mut().zip(&ledger.rates).for_each(|(total, rate)| *total += length * rate);
        (ledger.last_step, ledger.reach) = (length, reach);
    }
}

impl Evolution for SinglePhase<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        if self.reduced.is_some() {
            return self.attempt_coarse(step);
        }
        self.begin(step, true)?;
        let solved = match self.field.case.description.solver.scheme {
            GasScheme::Implicit => {
                self.newton([step.from, step.length], self.field.case.description.solver.tolerance)?
            }
            _ => Ok(self.lagged_step(step)?),
        };
        Ok(solved.map_or_else(Attempt::Failed, |(potentials, residual)| {
            let (error, reach) = self.estimate_error(step, &potentials, &residual);
            self.trial = Trial { length: step.length, potentials, flows: residual, reach };
            Attempt::Solved { error }
        }))
    }

    fn accept(&mut self) {
        if self.reduced.is_some() {
            return self.accept_coarse();
        }
        let Trial { length, potentials, flows, reach } = std::mem::take(&mut self.trial);
        self.commit(potentials, &flows);
        self.book(length, &flows, reach);
    }

    fn state(&self) -> State {
        self.save()
    }

    fn set_state(&mut self, state: &State) {
        self.restore(state);
    }
}
