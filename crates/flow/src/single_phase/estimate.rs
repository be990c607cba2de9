//! The error of a step, by Milne's device: it is compared with a repetition of the last one, wherever the two differ
//! most. With the ratio r of their lengths,
//!
//! ```text
//! error = r / (1 + r) |change - r last change| / the largest change that the run has seen
//! ```

use fissura_time::Step;

use super::SinglePhase;
use super::residual::Residual;

/// The largest sizes over the whole model, all in one unit.
pub(super) struct Changes {
    /// Of the difference from the repetition, and of the step's change.
    pub surprise: f64,
    pub moved: f64,
    /// Of any change in the run.
    pub reach: f64,
    /// Of the values themselves, which rounding goes with.
    pub size: f64,
}

impl Changes {
    /// `stretch` is r. The first step has none, and no estimate.
    pub(super) fn error(&self, step: Step, stretch: f64) -> Option<f64> {
        // Steps long before a report may err by more, since their changes are small beside what is to come.
        let coming = self.moved * ((step.horizon - step.from) / step.length).sqrt();
        let scale = self.reach.max(coming) + 1e-7 * self.size + f64::MIN_POSITIVE;
        (stretch > 0.0).then(|| stretch / (1.0 + stretch) * self.surprise / scale)
    }
}

impl SinglePhase<'_> {
    /// For each cell, the change of its blocks' mean potential that some uptakes stand for.
    pub(super) fn block_changes(&self, potentials: &[f64], residual: &Residual) -> Vec<f64> {
        let mut capacities = vec![f64::MIN_POSITIVE; self.field.cells.len()];
        for member in self.field.blocks.iter().flat_map(|family| family.members()) {
            // A gas's capacity is largest where its pressure is lowest, so this never overrates the change.
            let lowest = potentials[self.field.graph.layers * member.cell].min(member.potential);
            capacities[member.cell] += self.field.fluid.amount(member.storage, lowest)[1];
        }
        residual.uptakes.iter().zip(capacities).map(|(uptake, capacity)| uptake[0] / capacity).collect()
    }

    /// Also returns the largest change that the run has seen. Collective.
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
        let stretch = step.stretch(self.ledger.last_step);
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
        (Changes { surprise, moved, reach, size }.error(step, stretch), reach)
    }
}
