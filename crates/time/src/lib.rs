//! The evolution seam: a model advances a state in time, and the state is a value.
//!
//! Step control, checkpoints and parareal are written once against [`Evolution`], and so serve every model.
//! A linear model gets its evolution, by any of the schemes, from [`Integrator`]. Times are in seconds.

mod linear;
mod observation;
pub mod parareal;
mod state;
mod stepper;

use fissura_parallel::Failure;

pub use linear::{Integrator, Operator, Scheme, Settings, Shift, Start, System};
pub use observation::{BlockProfile, Observation};
pub use state::{CellArray, State};
pub use stepper::{Advance, Controller, Policy, Schedule, Stepper};

/// A step that a model is asked to take.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub from: f64,
    pub length: f64,
    /// The next report time, where errors will be seen.
    pub horizon: f64,
}

impl Step {
    pub fn middle(&self) -> f64 {
        self.from + 0.5 * self.length
    }

    pub fn end(&self) -> f64 {
        self.from + self.length
    }

    /// Its length over that of the last step; 0 if that is 0, as it is before the first.
    pub fn stretch(&self, last_length: f64) -> f64 {
        if last_length > 0.0 { self.length / last_length } else { 0.0 }
    }
}

/// How a step went. All ranks get the same answer.
#[derive(Clone, Debug)]
pub enum Attempt {
    /// With the estimated local error of the step, which shrinks with its length as the [`Policy`] expects;
    /// `None` if there are too few earlier steps to compare with.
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

/// What parareal needs of a model beyond its evolution. Every method is collective.
pub trait Correctable: Evolution {
    /// Says whether the coming steps are the coarse ones, which may then use a cheaper scheme.
    fn set_coarse(&mut self, _is_coarse: bool) {}

    /// A consistent state that differs from `fine` as `new` differs from `old`. The present state is lost.
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State;

    /// How far apart two states are, relative to what changes in a run. The present state is lost.
    fn distance(&mut self, one: &State, other: &State) -> f64;

    /// The state of the predictor, if each fine step is one correction of a coarse one.
    fn predictor(&self, _state: &State) -> Option<State> {
        None
    }
}
