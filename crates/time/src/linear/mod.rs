//! The evolution of any linear model `M x' + A x + C x = f(t)`, by any of the schemes.
//!
//! `C` is the part that a decoupled model wants lagged; a coupled one counts it in `A`. `M` may be singular.
//! Every scheme is linear in the levels, so a total that the model carries as a further unknown stays
//! exactly in balance with the rest.

mod saved;
mod schemes;
mod stability;
mod weights;

use fissura_algebra::add_scaled;
use fissura_parallel::Failure;

pub use self::schemes::Scheme;
use self::schemes::{Solution, Stride};

use crate::{Attempt, Evolution, State, Step};

/// The steps of backward Euler that damp a rough start (Rannacher 1984).
const DAMPING_STEPS: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Mass,
    Implicit,
    Lagged,
}

/// The factor of M in a solve (1/s).
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    pub now: f64,
    /// What it will be while the steps keep their present length, and so what to prepare for.
    pub usual: f64,
}

impl Shift {
    fn lasting(shift: f64) -> Self {
        Self { now: shift, usual: shift }
    }
}

/// A linear model. Its vectors have this rank's unknowns, and then some that all ranks have alike. Every
/// method that takes or gives one is collective.
pub trait System {
    /// How many unknowns all ranks have alike.
    fn shared(&self) -> usize;
    fn is_decoupled(&self) -> bool;
    fn apply(&self, operator: Operator, values: &[f64]) -> Result<Vec<f64>, Failure>;
    fn load(&self, time: f64) -> Result<Vec<f64>, Failure>;
    /// Solves `(shift M + A) x = right`, with the boundary values of `time`.
    fn solve(&mut self, shift: Shift, time: f64, right: &[f64], guess: &[f64]) -> Result<Vec<f64>, Failure>;
    /// The known solution, for [`Start::Exact`].
    fn exact(&self, time: f64) -> Result<Vec<f64>, Failure>;
    /// The part of a vector that the boundary prescribes.
    fn prescribed(&self, values: &[f64]) -> Result<Vec<f64>, Failure>;
    fn dot(&self, one: &[f64], other: &[f64]) -> f64;
    /// The size of each field whose error matters.
    fn norms(&self, values: &[f64]) -> Vec<f64>;
    /// For each of those, a size that is mere rounding beside values of the given sizes.
    fn noise(&self, norms: &[f64]) -> Vec<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// The first values need not fit the equations or the boundary, so no formula may lean on them.
    Rough,
    Smooth,
    /// As many levels as the scheme needs are known.
    Exact,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub scheme: Scheme,
    pub start: Start,
    /// Whether errors are estimated at all.
    pub is_adaptive: bool,
    /// Whether they are measured as they are, and not against the size of the field's change.
    pub is_absolute: bool,
    /// Whether a fine step only corrects the coarse one before it (Para-SDC).
    pub is_sweeping: bool,
}

/// All that the coming steps need of the past.
#[derive(Clone, Default)]
struct History {
    /// The newest first.
    levels: Vec<Vec<f64>>,
    times: Vec<f64>,
    /// Of deferred correction.
    predictor: Option<Vec<f64>>,
    /// How fast the shared unknowns changed in the last step.
    rates: Vec<f64>,
    /// How many more steps must damp the start.
    rough: f64,
    /// For each field, the sum of its changes and its largest size.
    travelled: Vec<f64>,
    largest: Vec<f64>,
    /// See [`stability`].
    budget: f64,
}

pub struct Integrator<S> {
    pub system: S,
    settings: Settings,
    history: History,
    trial: History,
    is_coarse: bool,
    /// The last coarse step, for the sweep that follows it.
    predicted: Option<Vec<f64>>,
}

/// The weighted sum of the first few vectors.
fn blend(weights: &[f64], vectors: &[impl AsRef<[f64]>]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].as_ref().len()];
    weights.iter().zip(vectors).for_each(|(&weight, vector)| add_scaled(&mut sum, weight, vector.as_ref()));
    sum
}

impl<S: System> Integrator<S> {
    pub fn new(system: S, initial: Vec<f64>, settings: Settings) -> Self {
        let largest = system.norms(&initial);
        let history = History {
            predictor: (settings.scheme == Scheme::DeferredCorrection).then(|| initial.clone()),
            levels: vec![initial],
            times: vec![0.0],
            rates: vec![0.0; system.shared()],
            rough: if settings.start == Start::Rough { DAMPING_STEPS } else { 0.0 },
            travelled: vec![0.0; largest.len()],
            largest,
            budget: 0.0,
        };
        Self { system, settings, history, trial: History::default(), is_coarse: false, predicted: None }
    }

    pub fn values(&self) -> &[f64] {
        &self.history.levels[0]
    }

    pub fn time(&self) -> f64 {
        self.history.times[0]
    }

    /// How fast the shared unknowns changed in the last step.
    pub fn rates(&self) -> &[f64] {
        &self.history.rates
    }

    /// Replaces the values by the steady ones.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let right = self.system.load(0.0)?;
        self.history.levels[0] =
            self.system.solve(Shift::lasting(0.0), 0.0, &right, &self.history.levels[0])?;
        Ok(())
    }

    /// Makes the next step one of backward Euler, because the data jump at the present time.
    pub fn start_afresh(&mut self) {
        self.history.rough = self.history.rough.max(1.0);
    }

    /// Adds the same to every level.
    pub fn shift(&mut self, change: &[f64]) {
        self.history
            .levels
            .iter_mut()
            .chain(&mut self.history.predictor)
            .for_each(|level| add_scaled(level, 1.0, change));
    }

    /// The levels that are kept: those that a step or its error estimate needs.
    fn depth(&self) -> usize {
        self.settings.scheme.order() + 1
    }

    /// The largest of some norms, each over the size of its field's change.
    fn relative(&self, norms: Vec<f64>, history: &History, coming: &[f64]) -> f64 {
        let noise = self.system.noise(&history.largest);
        let share = |(field, norm): (usize, f64)| {
            let scale = (history.travelled[field] + coming[field]).min(2.0 * history.largest[field]);
            (norm - noise[field]).max(0.0) / (scale + noise[field] + f64::MIN_POSITIVE)
        };
        norms.into_iter().enumerate().map(share).fold(0.0, f64::max)
    }
}

impl<S: System> Evolution for Integrator<S> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        let (Settings { scheme, start, .. }, time) = (self.settings, step.end());
        let (history, is_decoupled) = (&self.history, self.system.is_decoupled());
        let (is_plain, known) = (self.is_coarse || history.rough > 0.0, history.levels.len());
        let used = if is_plain { Scheme::Backward(1) } else { scheme.starter(known, is_decoupled) };
        let is_given =
            start == Start::Exact && !is_plain && used != scheme && history.times[known - 1] == 0.0;
        let mut stride = Stride { system: &mut self.system, history, time, length: step.length };
        let mut solution = match is_given {
            true => Solution { values: stride.system.exact(time)?, ..Solution::default() },
            false => stride.take(used, self.predicted.take().filter(|_| !is_plain))?,
        };
        let is_judged = self.settings.is_adaptive && !is_plain && !is_given;
        let error = is_judged.then(|| stride.error(used, &solution)).flatten();
        if self.is_coarse && self.settings.is_sweeping {
            self.predicted = Some(solution.values.clone());
        }

        let predictor = history
            .predictor
            .as_ref()
            .map(|_| solution.predictor.take().unwrap_or_else(|| solution.values.clone()));
        let mut budget = 0.0;
        if is_decoupled && !is_given {
            let old = history.predictor.as_ref().unwrap_or(&history.levels[0]);
            let new = predictor.as_ref().unwrap_or(&solution.values);
            budget = stability::watch(&self.system, history.budget, [old, new], [time, step.length])?;
        }
        let change = blend(&[1.0, -1.0], &[&solution.values, &history.levels[0]]);
        let (moves, sizes) = (self.system.norms(&change), self.system.norms(&solution.values));
        if !sizes.iter().all(|size| size.is_finite()) {
            return Err(Failure::solver(format!("the solution is no longer finite at {time:.6e} s")));
        }
        // Coarse levels are of no use to the scheme, nor is a rough start. The level after that is rough only
        // in unknowns without mass, which a plain backward formula does not look back on.
        let is_usable =
            !self.is_coarse && history.rough < DAMPING_STEPS && matches!(scheme, Scheme::Backward(_));
        let kept = if is_plain && !is_usable { 0 } else { known.min(self.depth() - 1) };
        self.trial = History {
            levels: [solution.values].into_iter().chain(history.levels[..kept].iter().cloned()).collect(),
            times: [&[time], &history.times[..kept]].concat(),
            predictor,
            rates: blend(&[1.0 / step.length], &[&change[change.len() - self.system.shared()..]]),
            rough: (history.rough - 1.0).max(0.0),
            travelled: blend(&[1.0, 1.0], &[&history.travelled, &moves]),
            largest: history.largest.iter().zip(sizes).map(|(old, new)| new.max(*old)).collect(),
            budget,
        };
        let coming = blend(&[(step.horizon - time) / step.length], &[moves]);
        let error = error.map(|error| match self.system.norms(&error) {
            norms if self.settings.is_absolute => norms.into_iter().fold(0.0, f64::max),
            norms => self.relative(norms, &self.trial, &coming),
        });
        Ok(Attempt::Solved { error })
    }

    fn accept(&mut self) {
        self.history = std::mem::take(&mut self.trial);
    }

    fn state(&self) -> State {
        self.save(&self.history)
    }

    fn set_state(&mut self, state: &State) {
        self.history = self.restore(state);
    }
}
