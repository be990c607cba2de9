//! Ends a step: estimates its error, and closes its balance.
//!
//! The debts that Newton's method leaves in single cells are made to cancel over the model, so that the
//! unknowns themselves account for every cubic metre. Two small corrections do it, both bounded by the
//! tolerance: a shift of all pressures for the total volume, and a shift of the saturations for the water.

use fissura_physics::{Medium, OIL, PRESSURE, SATURATION, WATER};
use fissura_time::Step;

use super::{Past, TwoPhase, timed};
use crate::Reservoir;
use crate::wells::Control;

/// An error counts against the pore volume, or against this many times the water moved if that is less:
/// a small flood in a large model must still be followed.
const MOVED_ALLOWANCE: f64 = 25.0;

/// The weight of a cell in the shift of saturations. It vanishes where either phase cannot move.
#[inline(always)]
pub(super) fn room(medium: &Medium, saturation: f64) -> f64 {
    let [low, high] = medium.curves.range();
    ((saturation - low) * (high - saturation)).max(0.0)
}

impl TwoPhase<'_> {
    /// Raises all pressures, with the flows that answer to that.
    pub(super) fn shift_level(&mut self, level: f64) {
        let trial = &mut self.trial;
        trial.unknowns.iter_mut().for_each(|unknowns| unknowns[PRESSURE] += level);
        for sink in &mut trial.sinks {
            for phase in [WATER, OIL] {
                sink.rate[phase] += level * sink.by_level[phase];
                trial.outflow[sink.cell][phase] += level * sink.by_level[phase];
            }
        }
        for local in self
            .reservoir
            .sources
            .wells
            .iter_mut()
            .filter(|local| local.well.control != Some(Control::Pressure))
        {
            local.well.pressure += level;
        }
    }

    /// Compares the step with a repetition of the last one (Milne's device), in three measures: the water
    /// in each cell, the water in its blocks, and the fluid produced. Also prepares the ledger.
    pub(super) fn estimate_error(&mut self, step: Step) -> Option<f64> {
        let Self { reservoir, trial, past, ledger, .. } = self;
        let ratio = if ledger.steps[0] > 0.0 { step.length / ledger.steps[0] } else { 0.0 };
        let (mut surprise, mut moved) = ([0.0; 2], [0.0; 2]);
        for (cell, (past, pores)) in past.iter().zip(&reservoir.pores).enumerate() {
            let uptake = trial.exchange[cell].amount[WATER];
            let now = [
                pores * (trial.unknowns[cell][SATURATION] - reservoir.unknowns[cell][SATURATION]) + uptake,
                uptake,
            ];
            let before = [pores * past.increment[SATURATION] + past.uptake, past.uptake];
            for measure in 0..2 {
                surprise[measure] += (now[measure] - ratio * before[measure]).abs();
                moved[measure] += now[measure].abs();
            }
        }
        let [water, oil] = [WATER, OIL].map(|phase| trial.sinks.iter().map(|sink| sink.rate[phase]).sum());
        let produced = trial.sinks.iter().map(|sink| (sink.rate[WATER] + sink.rate[OIL]).max(0.0)).sum();
        let sums =
            reservoir.communicator.sum([surprise[0], surprise[1], moved[0], moved[1], water, oil, produced]);
        let [all_surprise, block_surprise, all_moved, block_moved, water, oil, produced] = sums;

        trial.ledger = super::Ledger {
            initial: ledger.initial,
            removed: [ledger.removed[WATER] + step.length * water, ledger.removed[OIL] + step.length * oil],
            steps: [step.length, ledger.steps[0]],
            debt_period: step.length.max(ledger.debt_period - step.length),
            production: [produced, ledger.production[1] + step.length * produced],
            moved: [ledger.moved[0] + all_moved, ledger.moved[1] + block_moved],
        };

        let (survey, steps_left) = (&reservoir.survey, (step.horizon - step.from) / step.length);
        let pores = survey.fracture_pores + survey.block_pores;
        let share = |surprise: f64, pores: f64, moved: f64| {
            if pores > 0.0 { surprise / pores.min(MOVED_ALLOWANCE * moved + 1e-3 * pores) } else { 0.0 }
        };
        let errors = [
            share(all_surprise, pores, ledger.moved[0] + steps_left * all_moved),
            share(block_surprise, survey.block_pores, ledger.moved[1] + steps_left * block_moved),
            step.length * (produced - ledger.production[0]).abs()
                / (ledger.production[1] + steps_left * step.length * produced + 1e-7 * pores),
        ];
        if super::newton::knob("TRACE", 0.0) > 0.0 {
            eprintln!("errors {errors:?}");
        }
        (ratio > 0.0).then(|| ratio / (1.0 + ratio) * errors.into_iter().fold(0.0, f64::max))
    }

    pub(super) fn commit(&mut self) {
        let Self { reservoir, trial, past, held, ledger, totals, work, solver } = self;
        let Reservoir { communicator, medium, pores, blocks, unknowns, .. } = reservoir;
        let (ends, taken) = (&mut trial.unknowns[..unknowns.len()], &mut trial.rows[..unknowns.len()]);
        timed(&mut work.block_seconds, || {
            taken.fill([0.0; 2]);
            blocks.iter_mut().for_each(|family| family.commit(ends, taken));
        });

        timed(&mut work.assembly_seconds, || {
            
            let mut sums = [0.0; 2];
            for (cell, past) in past.iter_mut().enumerate() {
                let (start, end) = (held[cell], medium.storage_at(ends[cell], pores[cell]));
                // For now the debt is all that the cell ought to hold.
                for phase in [WATER, OIL] {
                    past.debt[phase] +=
                        start[phase] - trial.length * trial.outflow[cell][phase] - taken[cell][phase];
                }
                sums[0] += past.debt[WATER] - end.amount[WATER];
                sums[1] += end.derivative[WATER][SATURATION] * room(medium, ends[cell][SATURATION]);
            }
            let [water_debt, capacity] = communicator.sum(sums);
            let shift = if capacity > 0.0 { (water_debt / capacity).clamp(-0.5, 0.5) } else { 0.0 };
            for (cell, past) in past.iter_mut().enumerate() {
                let [pressure, saturation] = ends[cell];
                let end = [pressure, saturation + shift * room(medium, saturation)];
                let amount = medium.storage_at(end, pores[cell]).amount;
held[cell] = amount;
                *past = Past {
                    debt: [past.debt[WATER] - amount[WATER], past.debt[OIL] - amount[OIL]],
                    increment: [end[0] - unknowns[cell][0], end[1] - unknowns[cell][1]],
                    uptake: taken[cell][WATER],
                };
                unknowns[cell] = end;
            }
        });

        let wells = reservoir.sources.all_wells.len();
        for sink in &trial.sinks {
            for phase in [WATER, OIL] {
                // Crossflow within a well nets out; a boundary may let fluid in here and out there.
                let volume = trial.length * sink.rate[phase];
                let enters = if sink.source < wells {
                    reservoir.sources.all_wells[sink.source].1
                } else {
                    volume < 0.0
                };
                totals[sink.source][usize::from(enters)][phase] += if enters { -volume } else { volume };
            }
        }
        *ledger = trial.ledger;
        solver.mark();
    }
}
