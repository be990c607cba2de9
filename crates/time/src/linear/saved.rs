//! The history as a [`State`], and its correction by parareal. These names and layouts are part of the
//! checkpoint format.

use fissura_algebra::add_scaled;

use super::{History, Integrator, System, blend};
use crate::{CellArray, Correctable, State};

impl<S: System> Integrator<S> {
    pub(super) fn save(&self, history: &History) -> State {
        let (mut state, empty) = (State::default(), vec![0.0; history.levels[0].len()]);
        let levels = (0..self.depth())
            .map(|level| (format!("level_{level}"), history.levels.get(level).unwrap_or(&empty)));

        let predictor = history.predictor.iter().map(|values| ("predictor".into(), values));
        for (name, values) in levels.chain(predictor) {
            let (own, shared) = values.split_at(values.len() - self.system.shared());
            state.cells.push(CellArray::new(&name, 1, own.into()));
            state.shared.push((name, shared.into()));
        }
        let times = (0..self.depth()).map(|level| history.times.get(level).copied().unwrap_or(0.0)).collect();
        let lists = [
            ("counts", vec![history.levels.len() as f64, history.rough]),
            ("times", times),
            ("rates", history.rates.clone()),
            ("travelled", history.travelled.clone()),
            ("largest", history.largest.clone()),
            ("budget", vec![history.budget]),
        ];
        state.shared.extend(lists.map(|(name, list)| (name.into(), list)));
        state
    }

    pub(super) fn restore(&self, state: &State) -> History {
        let vector = |index: usize| [&state.cells[index].values[..], &state.shared[index].1].concat();
        let [counts, times, rates, travelled, largest, budget] =
            std::array::from_fn(|list| state.shared[state.cells.len() + list].1.clone());
        let known = (counts[0] as usize).clamp(1, self.depth());
        History {
            levels: (0..known).map(vector).collect(),
            times: times[..known].into(),
            predictor: self.history.predictor.as_ref().map(|_| vector(self.depth())),
            rates,
            rough: counts[1],
            travelled,
            largest,
            budget: budget[0],
        }
    }
}

impl<S: System> Correctable for Integrator<S> {
    fn set_coarse(&mut self, is_coarse: bool) {
        self.is_coarse = is_coarse;
    }

    /// All levels move alike, so that the scheme sees no kink (Ait-Ameur, Maday and Tajchman 2020).
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let [mut fine, new, old] = [fine, new, old].map(|state| self.restore(state));
        let change = blend(&[1.0, -1.0], &[&new.levels[0], &old.levels[0]]);
        let predictor = fine.predictor.iter_mut().filter(|_| !self.settings.is_sweeping);
        fine.levels.iter_mut().chain(predictor).for_each(|level| add_scaled(level, 1.0, &change));
        add_scaled(&mut fine.rates, 1.0, &blend(&[1.0, -1.0], &[new.rates, old.rates]));
        self.save(&fine)
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        let [one, other] = [one, other].map(|state| self.restore(state));
        let needed = self.settings.scheme.needs(self.system.is_decoupled());
        if one.levels.len().min(needed) != other.levels.len().min(needed) || one.rough != other.rough {
            return f64::INFINITY;
        }
        let apart = self.system.norms(&blend(&[1.0, -1.0], &[&one.levels[0], &other.levels[0]]));
        self.relative(apart, &one, &vec![0.0; one.largest.len()])
    }

    fn predictor(&self, state: &State) -> Option<State> {
        let history = Some(self.restore(state)).filter(|_| self.settings.is_sweeping)?;
        Some(self.save(&History { levels: vec![history.predictor.clone()?], ..history }))
    }
}
