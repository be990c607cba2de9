//! Newton's method for one step, and the step's error. The derivative of the fluid's weight is left out: it is
//! small, and the iteration makes up for it.

use std::time::Instant;

use fissura_case::schema::single_phase::GasScheme;
use fissura_parallel::Failure;
use fissura_time::{Attempt, Evolution, State, Step};

use super::SinglePhase;
use super::residual::Residual;

impl SinglePhase<'_> {
    /// Collective.
    pub(super) fn evaluate(&mut self, step: [f64; 2], potentials: &[f64]) -> Residual {
        let (started, fractures, mut uptakes) =
            (Instant::now(), self.field.of_fractures(potentials), vec![[0.0; 2]; self.field.cells.len()]);
        self.field.blocks.iter_mut().for_each(|family| family.linearize(&fractures, &mut uptakes));
        let between = Instant::now();
        let mut residual = self.field.residual(step, potentials, &self.ledger.potentials, uptakes);
        self.solver.lag([potentials, &self.field.potentials], &mut residual);
        self.work.block_seconds += (between - started).as_secs_f64();
        self.work.assembly_seconds += between.elapsed().as_secs_f64();
        self.work.halo_exchanges += 1;
        residual
    }

    fn size(&self, residual: &Residual) -> f64 {
        self.communicator().sum([residual.values.iter().map(|value| value * value).sum()])[0].sqrt()
    }

    /// Where Newton's method starts, and the size of the residual if nothing changed. The start repeats the last
    /// step's change if that lowers the residual. Collective.
    fn start(&mut self, step: [f64; 2]) -> (Vec<f64>, Residual, f64) {
        let plain = self.field.potentials.clone();
        let residual = self.evaluate(step, &plain);
        let size = self.size(&residual);
        if self.ledger.last_step == 0.0 {
            return (plain, residual, size);
        }
        let stretch = step[1] / self.ledger.last_step;
        let guess: Vec<f64> = plain
            .iter()
            .zip(&self.changes)
            .map(|(&old, change)| self.field.fluid.updated(old, stretch * change))
            .collect();
        let residual = self.evaluate(step, &guess);
        if self.size(&residual) < size {
            return (guess, residual, size);
        }
        // The blocks commit what they were last shown.
        let residual = self.evaluate(step, &plain);
        (plain, residual, size)
    }

    /// Reduces the residual by `goal`. Returns the potentials and their flows, or why there are none.
    fn newton(&mut self, step: [f64; 2], goal: f64) -> Result<Result<(Vec<f64>, Residual), String>, Failure> {
        let (settings, communicator) = (&self.field.case.description.solver, self.communicator());
        let (is_linear, mut last) = (self.field.fluid.is_liquid(), f64::INFINITY);
        let (mut potentials, mut residual, first) = self.start(step);
        for iteration in 0..=settings.max_iterations {
            let squares = [
                residual.values.iter().map(|value| value * value).sum(),
                self.solver.noise(&residual, &potentials),
            ];
            let [size, noise] = communicator.sum(squares).map(f64::sqrt);

            // Within a hundred times rounding, an iteration that gains nothing has met it.
            if size <= goal * first
                || iteration > 0 && (size <= noise || size <= 100.0 * noise && size > 0.3 * last)
            {
                return Ok(self.within_law(&potentials, &residual).map(|()| (potentials, residual)));
            } else if !size.is_finite() || iteration == settings.max_iterations {
                let why = format!(
                    "after {iteration} Newton iterations (solver.max_iterations) the residual is {:.1e} of the first",
                    size / first
                );
                return Ok(self.within_law(&potentials, &residual).and(Err(why)));
            }
            // A gas needs several iterations anyway, so its early ones need not be exact.
            let wanted = 0.5 * (goal * first).max(0.1 * noise) / size;
            let (tolerance, started) = (if is_linear { wanted } else { wanted.max(1e-4) }, Instant::now());
            let solved = self
                .solver
                .solve(&self.field, &residual, tolerance)
                .map_err(|failure| communicator.confirm(failure))?;
            self.work.linear_seconds += started.elapsed().as_secs_f64();
            let (change, iterations) = match solved {
                Ok(solved) => solved,
                Err(why) => return Ok(Err(why)),
            };
            potentials
                .iter_mut()
                .zip(change)
                .for_each(|(potential, change)| *potential = self.field.fluid.updated(*potential, change));
            (self.work.newton_iterations, self.work.linear_iterations, last) =
                (self.work.newton_iterations + 1, self.work.linear_iterations + iterations as u64, size);
            self.work.multigrid_set_ups = self.solver.set_ups;
            residual = self.evaluate(step, &potentials);
        }
        unreachable!("the last iteration returns")
    }

    /// Names a well or a cell whose pressure the fluid's law does not reach. Collective.
    pub(super) fn within_law(&self, potentials: &[f64], residual: &Residual) -> Result<(), String> {
        self.within_law_at(potentials, residual, |node| node)
    }

    /// The same for some nodes; `node` says which one each potential is of.
    pub(super) fn within_law_at(
        &self,
        potentials: &[f64],
        residual: &Residual,
        node: impl Fn(usize) -> usize,
    ) -> Result<(), String> {
        let ([low, high], field) = (self.field.fluid.range(), &self.field);
        let is_outside = |potential: f64| !(potential > low && potential <= high);
        let well = residual
            .wells
            .iter()
            .position(|well| is_outside(well.potential))
            .map(|well| format!("well {}", field.case.description.wells[well].name));
        let cell = || {
            potentials.iter().position(|&potential| is_outside(potential)).map(|place| {
                format!("cell {}", field.grid.label(field.cells[node(place) / field.graph.layers]))
            })
        };
        let why = |place| {
            Failure::solver(format!(
                "the pressure of {place} leaves the range of the fluid's law; does a well need a `bhp` limit?"
            ))
        };
        self.communicator()
            .agree(well.or_else(cell).map(why).map_or(Ok(()), Err))
            .map_err(|failure| failure.message)
    }

    /// For each cell, the change of its blocks' mean potential that some uptakes stand for.
    fn block_changes(&self, potentials: &[f64], residual: &Residual) -> Vec<f64> {
        let mut capacities = vec![f64::MIN_POSITIVE; self.field.cells.len()];
        for member in self.field.blocks.iter().flat_map(|family| family.members()) {
            // A gas's capacity is largest where its pressure is lowest, so this never overrates the change.
            let lowest = potentials[self.field.graph.layers * member.cell].min(member.potential);
            capacities[member.cell] += self.field.fluid.amount(member.storage, lowest)[1];
        }
        residual.uptakes.iter().zip(capacities).map(|(uptake, capacity)| uptake[0] / capacity).collect()
    }

    /// Compares the step with a repetition of the last one (Milne's device), wherever the two differ most, and
    /// against the largest change that the run has seen. Also returns that change.
    pub(super) fn estimate_error(
        &self,
        step: Step,
        potentials: &[f64],
        residual: &Residual,
    ) -> (Option<f64>, f64) {
        let blocks = self.block_changes(potentials, residual);
        self.judge(step, [potentials, &self.field.potentials, &self.changes, &self.origins], &blocks)
    }

    /// The same for any nodes, from their potentials after and before the step, their last changes, and their
    /// potentials at the start of the run; and from the changes of the cells' blocks.
    pub(super) fn judge(
        &self,
        step: Step,
        [potentials, before, changes, origins]: [&[f64]; 4],
        blocks: &[f64],
    ) -> (Option<f64>, f64) {
        let stretch = if self.ledger.last_step > 0.0 { step.length / self.ledger.last_step } else { 0.0 };
        let nodes = potentials.iter().zip(before).map(|(new, old)| new - old).zip(changes);
        let blocks = blocks.iter().copied().zip(&self.block_changes);
        let [surprise, moved] = nodes.chain(blocks).fold([0.0_f64; 2], |most, (change, last)| {
            [most[0].max((change - stretch * last).abs()), most[1].max(change.abs())]
        });
        let [reach, size] = potentials.iter().zip(origins).fold([0.0_f64; 2], |most, (now, origin)| {
            [most[0].max((now - origin).abs()), most[1].max(now.abs())]
        });
        let [surprise, moved, reach, size] = self.communicator().max([surprise, moved, reach, size]);
        let reach = self.ledger.reach.max(reach).max(moved);
        // Steps long before a report may err by more, since their changes are small beside what is to come.
        let scale = reach.max(moved * ((step.horizon - step.from) / step.length).sqrt())
            + 1e-7 * size
            + f64::MIN_POSITIVE;
        ((stretch > 0.0).then(|| stretch / (1.0 + stretch) * surprise / scale), reach)
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        if self.reduced.is_some() {
            return self.settle_coarse();
        }
        self.settle_in([0.0, f64::INFINITY], self.field.case.description.solver.tolerance)
    }

    /// Solves for a flow that takes no time, under the controls of a step. Collective.
    pub(super) fn settle_in(&mut self, step: [f64; 2], goal: f64) -> Result<(), Failure> {
        let (potentials, residual) = self
            .newton(step, goal)?
            .map_err(|why| Failure::solver(format!("the steady solve gave up: {why}")))?;
        self.trial = (0.0, potentials, residual, 0.0);
        self.accept();
        Ok(())
    }

    /// Sets the data of a step's end and, if there may be blocks, begins theirs. Collective.
    pub(super) fn begin(&mut self, step: Step, has_blocks: bool) -> Result<(), Failure> {
        self.field.set_time(step.from + step.length)?;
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
            self.trial = (step.length, potentials, residual, reach);
            Attempt::Solved { error }
        }))
    }

    fn accept(&mut self) {
        if self.reduced.is_some() {
            return self.accept_coarse();
        }
        let (length, potentials, residual, reach) = std::mem::take(&mut self.trial);
        self.commit(potentials, &residual);
        self.book(length, &residual, reach);
    }

    fn state(&self) -> State {
        self.save()
    }

    fn set_state(&mut self, state: &State) {
        self.restore(state);
    }
}
