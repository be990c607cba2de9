//! The state as a value, and its correction by parareal. These names and layouts are part of the checkpoint
//! format.

use fissura_time::{CellArray, Correctable, State};

use super::{Ledger, SinglePhase};
use crate::seating::Seating;

impl SinglePhase<'_> {
    pub(super) fn save(&self) -> State {
        let (field, Ledger { initial, last_step, reach, potentials, totals, rates }) =
            (&self.field, self.ledger.clone());
        let nodes = [
            ("potentials", self.held()),
            ("origins", (&self.origins).into()),
            ("changes", self.last_changes()),
        ];
        let mut cells: Vec<CellArray> =
            nodes.map(|(name, values)| CellArray::new(name, field.graph.layers, values.into_owned())).into();
        cells.push(CellArray::new("block_changes", 1, self.block_changes.clone()));
        let seating = Seating::by_cell(field.cells.len());
        for (index, family) in field.blocks.iter().enumerate() {
            let state = (family.state(), family.state_width());
            cells.push(seating.save(format!("blocks_{index}"), family.members(), state));
        }
        let shared = [
            ("ledger", vec![initial, last_step, reach]),
            ("wells", potentials),
            ("well_origins", self.well_origins.clone()),
            ("totals", totals),
            ("rates", rates),
        ];
        let mut shared: Vec<(String, Vec<f64>)> = shared.map(|(name, list)| (name.into(), list)).into();
        if let Some(fine) = self.reduced.as_ref().and_then(|reduced| Some(reduced.fine.as_ref()?.save())) {
            cells.extend(
                fine.cells
                    .into_iter()
                    .map(|array| CellArray { name: format!("fine_{}", array.name), ..array }),
            );
            shared.extend(fine.shared.into_iter().map(|(name, list)| (format!("fine_{name}"), list)));
        }
        State { cells, shared, cache: Vec::new() }
    }

    pub(super) fn restore(&mut self, state: &State) {
        self.forget_coarse_state();
        if let Some(fine) = self.reduced.as_mut().and_then(|reduced| reduced.fine.as_mut()) {
            let (cells, shared) =
                (&state.cells[state.cells.len() / 2..], &state.shared[state.shared.len() / 2..]);
            fine.restore(&State { cells: cells.into(), shared: shared.into(), cache: Vec::new() });
        }
        [self.field.potentials, self.origins, self.changes, self.block_changes] =
            std::array::from_fn(|array| state.cells[array].values.clone());
        let seating = Seating::by_cell(self.field.cells.len());
        for (family, saved) in self.field.blocks.iter_mut().zip(&state.cells[4..]) {
            let values = seating.restore(saved, family.members());
            family.state_mut().copy_from_slice(&values);
        }
        let [ledger, potentials, well_origins, totals, rates] =
            std::array::from_fn(|list| state.shared[list].1.clone());
        (self.ledger, self.well_origins) = (
            Ledger { initial: ledger[0], last_step: ledger[1], reach: ledger[2], potentials, totals, rates },
            well_origins,
        );
    }

    /// The potentials of the owned nodes, and the mean ones of their blocks.
    fn levels(&mut self, state: &State) -> Vec<f64> {
        self.restore(state);
        let means = self
            .field
            .blocks
            .iter()
            .flat_map(|family| (0..family.members().len()).map(|member| family.content(member)[1]));
        self.field.potentials.iter().copied().chain(means).collect()
    }
}

impl Correctable for SinglePhase<'_> {
    /// A gas's amount is not linear in its potential, so its sum of states misses the balance by the square of
    /// the correction. Parareal's tolerance bounds that, and the reported balance shows it.
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let mut sum = fine.corrected(new, old);
        for (array, own) in
            sum.cells.iter_mut().zip(&fine.cells).filter(|(array, _)| !array.name.ends_with("changes"))
        {
            array
                .values
                .iter_mut()
                .zip(&own.values)
                .for_each(|(value, &own)| *value = self.field.fluid.updated(own, *value - own));
        }
        sum.shared[0] = fine.shared[0].clone();
        sum
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        let (other, one) = (self.levels(other), self.levels(one));
        let apart = one.iter().zip(other).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max);
        self.communicator().max([apart])[0] / (self.ledger.reach + f64::MIN_POSITIVE)
    }
}
