//! The evolution seam: a model advances a state in time, and the state is a value.
//!
//! Step control and checkpoints are written once against [`Evolution`], and so serve every model. Times
//! are in seconds.

mod state;
mod stepper;

use fissura_parallel::Failure;

pub use state::{CellArray, State};
pub use stepper::{Advance, Controller, Schedule, Stepper};

/// A step that a model is asked to take.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub from: f64,
    pub length: f64,
    /// The next report time, where errors will be seen.
    pub horizon: f64,
}

/// How a step went. All ranks get the same answer.
#[derive(Clone, Debug)]
pub enum Attempt {
    /// With the estimated local error of the step, which shrinks as the square of its length; `None` if
    /// there is no earlier step to compare with.
    Solved {
        error: Option<f64>,
    },
    /// Why, and where. A shorter step may succeed.
    Failed(String),
    Interrupted,
}

/// A model in time. Every method is collective.
pub trait Evolution {
    /// Tries a step from the present state, which stays as it is until [`Evolution::accept`].
    ///
    /// A long step should ask `interrupt` now and then, on all ranks together, and give up if it says so.
    fn attempt(&mut self, step: Step, interrupt: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure>;

    /// Makes the result of the last attempt, which was solved, the present state.
    fn accept(&mut self);

    fn state(&self) -> State;

    /// Takes a state of the shape that [`Evolution::state`] gives; its `cache` may be empty.
    fn set_state(&mut self, state: &State);
}
