//! A model together with what only the command keeps of it.

use fissura_parallel::Failure;
use fissura_time::{Attempt, Evolution, State, Step};

/// It evolves as the model does.
pub(super) struct Accompanied<M, E> {
    pub model: M,
    pub extra: E,
}

impl<M: Evolution, E> Evolution for Accompanied<M, E> {
    fn attempt(&mut self, step: Step, interrupt: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        self.model.attempt(step, interrupt)
    }

    fn accept(&mut self) {
        self.model.accept();
    }

    fn state(&self) -> State {
        self.model.state()
    }

    fn set_state(&mut self, state: &State) {
        self.model.set_state(state);
    }
}
