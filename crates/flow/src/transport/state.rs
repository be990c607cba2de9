//! The state as a value, and its correction by parareal. These names and layouts are part of the checkpoint
//! format: the flow's arrays and lists come first, then the scheme's arrays, and then the lists below.

use fissura_diffusion::Store;
use fissura_time::{Correctable, State};

use super::Transport;

/// The lists after the flow's.
const LISTS: [&str; 3] = ["scheme", "books", "profiles"];

impl Transport<'_> {
    pub(super) fn save(&self) -> State {
        let (mut state, (arrays, shared)) = (self.setting.carrier.save(), self.scheme.save());
        let profiles = self.profiles.iter().flat_map(|profile| profile.blocks.state()).copied();
        let lists =
            [shared, self.ledger.clone().numbers().map(|number| *number).collect(), profiles.collect()];
        state.cells.extend(arrays);
        state.shared.extend(LISTS.map(String::from).into_iter().zip(lists));
        state
    }

    pub(super) fn restore(&mut self, state: &State) {
        self.setting.carrier.restore(state);
        let [shared, books, profiles] =
            std::array::from_fn(|list| &state.shared[state.shared.len() - LISTS.len() + list].1);
        let first = state
            .cells
            .iter()
            .position(|array| array.name.starts_with("solute_"))
            .expect("there is a solute");
        self.scheme.restore(&state.cells[first..], shared);
        self.ledger.numbers().zip(books).for_each(|(number, saved)| *number = *saved);
        let mut rest = &profiles[..];
        for profile in &mut self.profiles {
            profile
                .blocks
                .set_state(rest.split_off(..profile.blocks.state().len()).expect("each has been saved"));
        }
    }

    /// For each solute, the concentrations of the owned cells' fractures and blocks.
    pub(super) fn levels(&self) -> Vec<Vec<f64>> {
        let levels = |solute| {
            self.scheme.contents(solute).into_iter().flat_map(|own| [own.value, own.block_value()]).collect()
        };
        (0..self.ledger.books.len()).map(levels).collect()
    }

    /// The largest difference between two sets of levels, over the solute's largest concentration. Collective.
    pub(super) fn apart(&self, one: &[Vec<f64>], other: &[Vec<f64>]) -> f64 {
        let apart = |(one, other): (&Vec<f64>, &Vec<f64>)| {
            let most = one.iter().zip(other).fold([0.0_f64; 2], |most, (one, other)| {
                [most[0].max((one - other).abs()), most[1].max(one.abs()).max(other.abs())]
            });
            let [gap, size] = self.communicator().max(most);
            gap / (size + f64::MIN_POSITIVE)
        };
        one.iter().zip(other).map(apart).fold(0.0, f64::max)
    }
}

impl Correctable for Transport<'_> {
    /// Amounts are linear in the state, so the sum balances. It keeps the bounds only to parareal's tolerance.
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let mut sum = fine.corrected(new, old);
        for (list, own) in sum
            .shared
            .iter_mut()
            .zip(&fine.shared)
            .filter(|(list, _)| ["ledger", LISTS[0]].contains(&&list.0[..]))
        {
            list.1.clone_from(&own.1);
        }
        sum
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        let [one, other] = [one, other].map(|state| {
            self.restore(state);
            self.levels()
        });
        self.apart(&one, &other)
    }
}
