//! A family whose cells differ in their curves. A batch shares its tables, so each pair of curves in block and
//! fracture has a model of its own, on its own cells.

use fissura_physics::pair::Pair;

use crate::{BlockModel, Content, Effort, Exchange, Request, Uneven};

/// At least one model, all of the same kind and mesh.
pub struct Patchwork(pub Vec<Box<dyn BlockModel>>);

impl BlockModel for Patchwork {
    fn begin(&mut self, step: f64, extrapolation: f64) {
        self.0.iter_mut().for_each(|patch| patch.begin(step, extrapolation));
    }

    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort {
        self.0.iter_mut().map(|patch| patch.linearize(fractures, request, exchange)).sum()
    }

    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]) {
        self.0.iter_mut().for_each(|patch| patch.commit(fractures, taken));
    }

    fn shift_saturations(&mut self, shifts: &[f64]) {
        self.0.iter_mut().for_each(|patch| patch.shift_saturations(shifts));
    }

    fn survey(&self, contents: &mut [Content]) {
        self.0.iter().for_each(|patch| patch.survey(contents));
    }

    fn overdrawn(&self) -> usize {
        self.0.iter().map(|patch| patch.overdrawn()).sum()
    }

    fn most_uneven(&self) -> Option<Uneven> {
        self.0
            .iter()
            .filter_map(|patch| patch.most_uneven())
            .max_by(|one, other| one.spread.total_cmp(&other.spread))
    }

    fn state_width(&self) -> usize {
        self.0[0].state_width()
    }

    fn save(&self, state: &mut [f64]) {
        self.0.iter().for_each(|patch| patch.save(state));
    }

    fn restore(&mut self, state: &[f64]) {
        self.0.iter_mut().for_each(|patch| patch.restore(state));
    }
}
