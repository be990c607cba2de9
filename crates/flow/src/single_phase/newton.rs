//! Newton's method for one step. The derivative of the fluid's weight is left out: it is small, and the iteration
//! makes up for it.

use std::time::Instant;

use fissura_parallel::Failure;

use super::SinglePhase;
use super::linear::Solver;
use super::residual::Residual;

/// The potentials that solve a step and their flows, or why there are none.
pub(super) type Solution = Result<(Vec<f64>, Residual), String>;

impl<'a> SinglePhase<'a> {
    /// With a solver, the residual is that of its decoupled scheme, if it has one. Collective.
    pub(super) fn evaluate(
        &mut self,
        solver: Option<&Solver>,
        step: [f64; 2],
        potentials: &[f64],
    ) -> Residual {
        let (started, fractures, mut uptakes) =
            (Instant::now(), self.field.of_fractures(potentials), vec![[0.0; 2]; self.field.cells.len()]);
        self.field.blocks.iter_mut().for_each(|family| family.linearize(&fractures, &mut uptakes));
        let between = Instant::now();
        let mut residual = self.field.residual(step, potentials, &self.ledger.potentials, uptakes);
        if let Some(solver) = solver {
            solver.lag([potentials, &self.field.potentials], &mut residual);
        }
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
    fn start(&mut self, solver: &Solver, step: [f64; 2]) -> (Vec<f64>, Residual, f64) {
        let plain = self.field.potentials.clone();
        let residual = self.evaluate(Some(solver), step, &plain);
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
        let residual = self.evaluate(Some(solver), step, &guess);
        if self.size(&residual) < size {
            return (guess, residual, size);
        }
        // The blocks commit what they were last shown.
        let residual = self.evaluate(Some(solver), step, &plain);
        (plain, residual, size)
    }

    /// Reduces the residual by `goal`. Collective.
    pub(super) fn newton(&mut self, step: [f64; 2], goal: f64) -> Result<Solution, Failure> {
        let mut solver = self.solver.take().map_or_else(|| Solver::new(self.petsc, &self.field), Ok)?;
        let solution = self.newton_with(&mut solver, step, goal);
        self.solver = Some(solver);
        solution
    }

    fn newton_with(
        &mut self,
        solver: &mut Solver<'a>,
        step: [f64; 2],
        goal: f64,
    ) -> Result<Solution, Failure> {
        let (settings, communicator) = (&self.field.case.description.solver, self.communicator());
        let (is_linear, mut last) = (self.field.fluid.is_liquid(), f64::INFINITY);
        let (mut potentials, mut residual, first) = self.start(solver, step);
        for iteration in 0..=settings.max_iterations {
            let squares = [
                residual.values.iter().map(|value| value * value).sum(),
                solver.noise(&residual, &potentials),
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
            let solved = solver
                .solve(&self.field, &residual, tolerance, &mut self.work)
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
            self.work.newton_iterations += 1;
            self.work.linear_iterations += iterations as u64;
            last = size;
            residual = self.evaluate(Some(solver), step, &potentials);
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
}
