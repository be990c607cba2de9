//! The error of a step, by Milne's device: it is compared with a repetition of the last one. With the ratio r of
//! their lengths,
//!
//! ```text
//! error = r / (1 + r) sum |change - r last change| / a volume that matters
//! ```
//!
//! in the worst of three measures, all in m3: the water in each cell, that in its blocks, and the fluid produced.

use fissura_physics::{OIL, SATURATION, WATER};
use fissura_time::Step;

use super::{Ledger, TwoPhase};

/// An error counts against the pore volume, or against this many times the water moved if that is less:
/// a small flood in a large model must still be followed.
const MOVED_ALLOWANCE: f64 = 25.0;

impl TwoPhase<'_> {
    /// The first step has no estimate. Also prepares the ledger. Collective.
    pub(super) fn estimate_error(&mut self, step: Step) -> Option<f64> {
        let Self { reservoir, trial, past, ledger, .. } = self;
        let stretch = step.stretch(ledger.steps[0]);
        let (mut surprise, mut moved) = ([0.0; 2], [0.0; 2]);
        for (cell, (past, pores)) in past.iter().zip(&reservoir.pores).enumerate() {
            let uptake = trial.exchange[cell].amount[WATER];
            let now = [
                pores * (trial.unknowns[cell][SATURATION] - reservoir.unknowns[cell][SATURATION]) + uptake,
                uptake,
            ];
            let before = [pores * past.increment[SATURATION] + past.uptake, past.uptake];
            for measure in 0..2 {
                surprise[measure] += (now[measure] - stretch * before[measure]).abs();
                moved[measure] += now[measure].abs();
            }
        }
        let [water, oil] = [WATER, OIL].map(|phase| trial.sinks.iter().map(|sink| sink.rate[phase]).sum());
        let produced = trial.sinks.iter().map(|sink| (sink.rate[WATER] + sink.rate[OIL]).max(0.0)).sum();
        let sums =
            reservoir.communicator.sum([surprise[0], surprise[1], moved[0], moved[1], water, oil, produced]);
        let [all_surprise, block_surprise, all_moved, block_moved, water, oil, produced] = sums;

        trial.ledger = Ledger {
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
        (stretch > 0.0).then(|| stretch / (1.0 + stretch) * errors.into_iter().fold(0.0, f64::max))
    }
}
