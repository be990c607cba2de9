//! Newton's method for one step.

use fissura_case::schema::Solver;
use fissura_parallel::Failure;
use fissura_physics::pair::Pair;
use fissura_physics::{Node, OIL, PRESSURE, SATURATION, WATER, bisecting};
use fissura_time::{Attempt, Step};

use super::assembly::Residuals;
use super::{Trial, TwoPhase, timed};
use crate::Reservoir;
use crate::setup::{Continuum, LocalWell, Volumes};
use crate::wells::Completion;

/// A single cell's residual may be this many times the tolerance on the sum.
const LOCAL_ALLOWANCE: f64 = 10.0;
/// The share of the last step's change that is the first guess of the next one's: most changes slow down.
const EXTRAPOLATION: f64 = 0.85;
/// The iterations without progress after which Newton's method turns cautious.
const PATIENCE: usize = 3;
/// The least limit on one iteration's change of pressure (Pa).
const PRESSURE_CHOP: f64 = 1e7;

/// The state of the iteration over all ranks.
struct Verdict {
    /// The residuals over what the tolerance allows.
    excess: f64,
    /// The rise of all pressures that makes the total volume balance.
    level: f64,
    largest_level: f64,
    /// Why the iteration may not stop, apart from `excess`.
    obstacle: Option<&'static str>,
    pressures: [f64; 2],
    worst: f64,
    room: f64,
}

impl TwoPhase<'_> {
    pub(super) fn newton(
        &mut self,
        step: Step,
        interrupt: &mut dyn FnMut() -> bool,
    ) -> Result<Attempt, Failure> {
        let Solver { tolerance, max_iterations: most, .. } = self.reservoir.case.description.solver;
        let (mut block_tolerance, mut best, mut stalls) = (tolerance, f64::INFINITY, 0);
        self.begin(step);
        for iteration in 0.. {
            let (residuals, unsettled_blocks) = self.linearize(block_tolerance, iteration > 0)?;
            let verdict = self.judge(&residuals, unsettled_blocks);
            // What a block's last update misses must fit into the fractures when the balance is closed.
            block_tolerance = (10.0 * verdict.room / self.reservoir.survey.block_pores)
                .min(tolerance)
                .max(1e-3 * tolerance);
            let fluids = self.reservoir.media.fluids();
            let is_valid = |pressure: &f64| fluids.iter().all(|fluid| fluid.is_valid_at(*pressure));
            if !verdict.excess.is_finite() {
                return Ok(Attempt::Failed(self.locate(
                    "the equations have no finite value",
                    &residuals,
                    &verdict,
                )));
            } else if iteration > 0 && verdict.excess <= 1.0 && verdict.obstacle.is_none() {
                if !verdict.pressures.iter().all(is_valid) {
                    let why = "a density is no longer within a factor e of its reference; does a well need a `bhp` limit?";
                    return Ok(Attempt::Failed(self.locate(why, &residuals, &verdict)));
                }
                self.shift_level(verdict.level);
                self.trial.largest_level = LOCAL_ALLOWANCE * verdict.largest_level;
                return Ok(Attempt::Solved { error: self.estimate_error(step) });
            } else if iteration == most {
                let obstacle = verdict
                    .obstacle
                    .filter(|_| verdict.excess <= 1.0)
                    .unwrap_or("the residual stays too large");
                let why = format!("after {most} Newton iterations (solver.max_iterations) {obstacle}");
                return Ok(Attempt::Failed(self.locate(&why, &residuals, &verdict)));
            } else if interrupt() {
                break;
            }

            stalls += usize::from(verdict.excess > 0.9 * best);
            self.trial.is_stalled = stalls >= PATIENCE;
            best = if iteration == 0 { f64::INFINITY } else { best.min(verdict.excess) };
            // No more accurate than the next residual will be, or than the tolerance asks; but more so
            // where blocks make an iteration dear, and where the iteration does not get on.
            let tolerance = (0.5 / verdict.excess).clamp(0.05, 0.2) / self.reservoir.survey.cost.powf(0.75);
            let tolerance = tolerance * 0.3_f64.powi(stalls.saturating_sub(1).min(6) as i32);
            self.trial.rows.rotate_right(self.reservoir.network.block_rows);
            let solved =
                timed(&mut self.work.linear_seconds, || self.solver.solve(&mut self.trial.rows, tolerance))?;
            self.trial.rows.rotate_left(self.reservoir.network.block_rows);
            self.work.newton_iterations += 1;
            self.work.linear_iterations += solved.iterations as u64;
            self.work.multigrid_set_ups += solved.set_ups as u64;
            if let Some(reason) = solved.divergence {
                return Ok(Attempt::Failed(self.locate(
                    &format!("the linear solver ended with {reason}"),
                    &residuals,
                    &verdict,
                )));
            }
            self.update(verdict.pressures);
        }
        Ok(Attempt::Interrupted)
    }

    /// Sets the sources and the amounts for the step, and guesses its end by repeating the last step.
    fn begin(&mut self, step: Step) {
        let Self { reservoir, trial, past, held, ledger, work, .. } = self;
        let Reservoir { communicator, case, media, network, sources, blocks, continua, unknowns, .. } =
            reservoir;
        // The first step holds the jump of pressure when the wells open, which must not be repeated.
        let extrapolation =
            if ledger.steps[1] > 0.0 { EXTRAPOLATION * step.stretch(ledger.steps[0]).min(2.0) } else { 0.0 };
        // Paid all at once, a long step's debts would swamp the flows of a short one.
        let due = if step.length < ledger.debt_period { step.length / ledger.debt_period } else { 1.0 };
        (trial.length, trial.deferred, trial.is_stalled) = (step.length, 0.0, false);

        timed(&mut work.assembly_seconds, || {
            sources.set_time(case, media.fluids(), step.end());
            let mut volumes = Volumes { surface: media.surface, reservoir: [1.0; 2] };
            if sources.needs_mean_pressure {
                // By the oil in the flowing cells, with a trace of the water for a model that has none.
                let weights = || held.iter().map(|held| held[OIL] + 1e-9 * held[WATER]);
                let weighted =
                    weights().zip(&*unknowns).map(|(weight, unknowns)| weight * unknowns[PRESSURE]);
                let [weighted, all] = communicator.sum([weighted.sum(), weights().sum()]);
                volumes.reservoir =
                    media.fluids().each_ref().map(|fluid| 1.0 / fluid.compression(weighted / all));
            }
            sources.set_wells(step.middle(), volumes);
            let (owned, ghosts) = trial.unknowns.split_at_mut(unknowns.len());
            network.halo.exchange(unknowns, ghosts, || {
                for (cell, (&start, past)) in unknowns.iter().zip(&*past).enumerate() {
                    let held = held[cell];
                    for phase in [WATER, OIL] {
                        trial.before[cell][phase] = held[phase] + due * past.debt[phase];
                        trial.deferred += (1.0 - due) * past.debt[phase];
                    }
                    let [pressure, saturation] = past.increment.map(|change| extrapolation * change);
                    owned[cell] = [
                        start[PRESSURE] + pressure,
                        media.of(cell).curves.updated(start[SATURATION], saturation),
                    ];
                }
            });
            for continuum in &mut *continua {
                continuum.begin(extrapolation);
                if sources.reaches_blocks {
                    continuum.evaluate();
                }
            }
            for LocalWell { well, .. } in &mut sources.wells {
                for Completion { cell, block, node, .. } in &mut well.completions {
                    *node = match *block {
                        Some([family, node]) => continua[family].nodes[node],
                        None => media.of(*cell).node(*unknowns.get(*cell).unwrap_or(&trial.unknowns[*cell])),
                    };
                }
                well.begin(media.fluids());
            }
        });
        work.halo_exchanges += 1;
        blocks.iter_mut().for_each(|family| family.begin(step.length, extrapolation));
    }

    /// Returns this rank's residuals, and how many of its blocks are not solved.
    fn linearize(&mut self, tolerance: f64, follows_update: bool) -> Result<(Residuals, usize), Failure> {
        let Self { reservoir, trial, solver, work, .. } = self;
        let effort =
            timed(&mut work.block_seconds, || trial.gather_uptake(reservoir, tolerance, follows_update));
        work.block_factorisations += effort.factorisations as u64;
        let (owned, ghosts) = trial.unknowns.split_at_mut(reservoir.cells.len());
        work.halo_exchanges += 1 + reservoir.continua.len() as u64;
        timed(&mut work.assembly_seconds, || {
            reservoir.continua.iter_mut().for_each(Continuum::evaluate);
            let evaluate = |first: usize, unknowns: &[Pair], nodes: &mut [Node]| {
                for (cell, (node, unknowns)) in (first..).zip(nodes.iter_mut().zip(unknowns)) {
                    *node = reservoir.media.of(cell).node(*unknowns);
                }
            };
            let (owned_nodes, ghost_nodes) = trial.nodes.split_at_mut(owned.len());
            reservoir.network.halo.exchange(owned, ghosts, || evaluate(0, owned, owned_nodes));
            evaluate(owned.len(), ghosts, ghost_nodes);
        });
        let residuals =
            timed(&mut work.assembly_seconds, || solver.fill(|matrix| trial.assemble(reservoir, matrix)));
        Ok((residuals?, effort.unsettled))
    }

    fn judge(&self, own: &Residuals, unsettled_blocks: usize) -> Verdict {
        let (communicator, length) = (self.reservoir.communicator, self.trial.length);
        let tolerance = self.reservoir.case.description.solver.tolerance;
        let sums = [
            [own.misplaced, own.moved],
            own.net,
            own.by_level,
            [own.room, self.trial.deferred],
            [unsettled_blocks as f64, own.unsettled_wells as f64],
        ];
        let sums: [Pair; 5] = bytemuck::cast(communicator.sum::<10>(bytemuck::cast(sums)));
        let [[misplaced, moved], net, by_level, [room, old_debts], [blocks, wells]] = sums;
        let [worst, lowest, highest] = communicator.max([own.worst.0, -own.pressures[0], own.pressures[1]]);

        let negligible = self.ledger.negligible();
        let level_for = |debt: f64| {
            let is_needed = debt.abs() > negligible && !self.reservoir.sources.is_floating;
            if is_needed {
                debt / (length * (by_level[WATER] + by_level[OIL]) + f64::MIN_POSITIVE)
            } else {
                0.0
            }
        };
        // Only this step's own debts can hold it up, since iterating does nothing for the older ones.
        let new_debts = -length * (net[WATER] + net[OIL]);
        let (level, largest_level) = (level_for(new_debts), tolerance * (highest + lowest + 1e4));
        let obstacle = if blocks > 0.0 {
            Some("some blocks are not solved")
        } else if wells > 0.0 {
            Some("a well keeps changing its control")
        } else if self.trial.is_stalled && misplaced < 1e-3 * tolerance * moved {
            // Rounding leaves no more to gain, and the next step inherits the rest.
            None
        } else if level.abs() > largest_level {
            Some("the total volume does not balance")
        } else if length * (net[WATER] + level * by_level[WATER]).abs() > 2.0 * tolerance * room + negligible
        {
            Some("the water does not balance")
        } else {
            None
        };
        let overall = misplaced / (tolerance * moved + 1e-4 * negligible / length);
        let excess =
            if new_debts.is_finite() { overall.max(worst / (LOCAL_ALLOWANCE * tolerance)) } else { f64::NAN };
        let level = level_for(new_debts + old_debts).min(largest_level).max(-largest_level);
        Verdict { excess, level, largest_level, obstacle, pressures: [-lowest, highest], worst, room }
    }

    /// An iteration that has stalled is probably jumping to and fro across a kink, and is made to bisect.
    fn update(&mut self, pressures: [f64; 2]) {
        let Reservoir { communicator, media, pores, sources, survey, continua, .. } = &mut self.reservoir;
        let Trial { rows, unknowns, last_change, is_stalled, .. } = &mut self.trial;
        let is_stalled = *is_stalled;
        let updates = &rows[..pores.len()];
        let (mut drift, mut damping) = (0.0, 1.0);
        if sources.is_floating {
            let [weighted] = communicator.sum([updates
                .iter()
                .zip(&*pores)
                .map(|(update, pores)| update[PRESSURE] * pores)
                .sum()]);
            drift = weighted / survey.fracture_pores;
        }
        if is_stalled {
            let changes = || {
                updates
                    .iter()
                    .zip(&*last_change)
                    .map(|(update, last)| (update[PRESSURE] - drift, last[PRESSURE]))
            };
            let [along, last] = communicator.sum([
                changes().map(|(new, last)| new * last).sum(),
                changes().map(|(_, last)| last * last).sum(),
            ]);
            damping = if -along > 0.5 * last { -0.5 * last / along } else { 1.0 };
        }
        // A well that has not reached its limit yet can ask for any pressure in nearly rigid fluid.
        let of_blocks = continua.first().map_or(&[][..], |first| &rows[first.first_row..]);
        let changes = updates.iter().chain(of_blocks).map(|update| (update[PRESSURE] - drift).abs());
        let [largest] = communicator.max([changes.fold(0.0, f64::max)]);
        let damping =
            f64::min(damping, PRESSURE_CHOP.max(pressures[0].abs()).max(pressures[1].abs()) / largest);
        for (cell, ((unknowns, update), last)) in
            unknowns.iter_mut().zip(updates).zip(last_change).enumerate()
        {
            let mut change = damping * update[SATURATION];
            if is_stalled {
                change = bisecting(change, last[SATURATION]);
            }
            let saturation = media.of(cell).curves.updated(unknowns[SATURATION], change);
            *last = [damping * (update[PRESSURE] - drift), saturation - unknowns[SATURATION]];
            *unknowns = [unknowns[PRESSURE] + last[PRESSURE], saturation];
        }
        continua.iter_mut().for_each(|continuum| continuum.update(rows, drift, damping, is_stalled));
    }

    /// Adds the cell with the worst residual to the reason for a failure.
    fn locate(&self, why: &str, own: &Residuals, verdict: &Verdict) -> String {
        let Reservoir { communicator, grid, cells, .. } = &self.reservoir;
        let found = cells.get(own.worst.1).filter(|_| own.worst.0 == verdict.worst).map(|&cell| {
            let [pressure, saturation] = self.trial.unknowns[own.worst.1];
            let cell = grid.label(cell);
            Failure::solver(format!(
                "{why}\n  where: cell {cell}, at {pressure:.6e} Pa and water saturation {saturation:.4}"
            ))
        });
        communicator.agree(found.map_or(Ok(()), Err)).err().map_or(why.into(), |failure| failure.message)
    }
}
