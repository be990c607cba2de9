//! What parareal does with the waterflood's states.

use fissura_physics::pair::Pair;
use fissura_physics::{OIL, WATER};
use fissura_time::{Correctable, State};

use super::{Ledger, TwoPhase};

impl TwoPhase<'_> {
    /// What each cell holds in its fractures, and in its blocks.
    fn holdings(&mut self, state: &State) -> Vec<[Pair; 2]> {
        self.restore(state);
        self.held.iter().zip(self.contents()).map(|(&held, blocks)| [held, blocks.amount]).collect()
    }
}

impl Correctable for TwoPhase<'_> {
    /// Amounts are not linear in the unknowns, and saturations have bounds, so a sum of states does not
    /// balance. What is missing becomes the debt of the cells that have the phase.
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let mut sum = State { cache: Vec::new(), ..fine.clone() };
        sum.add_scaled(1.0, new);
        sum.add_scaled(-1.0, old);
        self.restore(&sum);
        self.ledger = Ledger { removed: self.ledger.removed, ..bytemuck::cast_slice(&fine.shared[0].1)[0] };

        let balance = self.own_balance();
        for phase in [WATER, OIL] {
            let own = [
                self.past.iter().map(|past| past.debt[phase]).sum(),
                self.held.iter().map(|held| held[phase]).sum(),
            ];
            let [debts, held] = self.reservoir.communicator.sum(own);
            let missing = balance.initial[phase] + balance.injected[phase]
                - balance.produced[phase]
                - balance.in_place[phase]
                - debts;
            for ((past, own), pores) in self.past.iter_mut().zip(&self.held).zip(&self.reservoir.pores) {
                past.debt[phase] += missing
                    * if held > missing.abs() {
                        own[phase] / held
                    } else {
                        pores / self.reservoir.survey.fracture_pores
                    };
            }
        }
        self.save()
    }

    /// The fluid that is elsewhere, over all that has changed place since the start.
    fn distance(&mut self, one: &State, other: &State) -> f64 {
        let (other, one) = (self.holdings(other), self.holdings(one));
        let amounts = one.as_flattened().as_flattened().iter().zip(other.as_flattened().as_flattened());
        let [apart] =
            self.reservoir.communicator.sum([amounts.map(|(one, other)| (one - other).abs()).sum()]);
        let Ledger { moved, production, .. } = self.ledger;
        apart / (2.0 * moved[0].max(moved[1]) + production[1] + 1e3 * self.ledger.negligible())
    }
}
