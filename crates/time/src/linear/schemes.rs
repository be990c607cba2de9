//! One step of each scheme for `M x' + A x + C x = f`, with step k and `L = M/k + A`:
//!
//! ```text
//! BDF of order p       M Dp(x) + A x = f - C x*             x* extrapolated from the old levels
//! with a filter        the same, then x -= eta d_(p+1)(x)   order p + 1 (Li, Chen, Qin and Chen)
//! Crank-Nicolson       the mean of the equation at both ends of the step
//! deferred correction  L w = M w0/k - C w0 + f              the predictor, a run of its own
//!                      L x = M x0/k - C x0 + (A - C)(w - w0)/2 + (f0 + f)/2   (Xue, Hou and Li)
//! ```

use fissura_algebra::add_scaled;
use fissura_parallel::Failure;

use super::{History, Operator, Shift, System, blend, weights};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Of order 1 to 3; the first is backward Euler.
    Backward(usize),
    /// The backward formula of order 2 or 3, and a filter that gains one.
    Filtered(usize),
    CrankNicolson,
    DeferredCorrection,
}

impl Scheme {
    pub fn order(self) -> usize {
        match self {
            Self::Backward(order) => order,
            Self::Filtered(order) => order + 1,
            Self::CrankNicolson | Self::DeferredCorrection => 2,
        }
    }

    /// The power of the step that its error estimate goes with. A filtered scheme's is taken before the filter.
    pub fn error_power(self) -> f64 {
        (self.order() + usize::from(!matches!(self, Self::Filtered(_)))) as f64
    }

    /// The old levels that a step needs.
    pub(super) fn needs(self, is_decoupled: bool) -> usize {
        match self {
            Self::Backward(_) | Self::Filtered(_) => self.order(),
            Self::CrankNicolson => 1 + usize::from(is_decoupled),
            Self::DeferredCorrection => 1,
        }
    }

    /// The best that can be done with fewer levels. A first step of second order keeps the third overall.
    pub(super) fn starter(self, levels: usize, is_decoupled: bool) -> Self {
        match levels {
            _ if levels >= self.needs(is_decoupled) => self,
            1 if is_decoupled => Self::DeferredCorrection,
            1 => Self::CrankNicolson,
            _ => Self::Backward(levels),
        }
    }
}

/// A step that has been solved.
#[derive(Default)]
pub(super) struct Solution {
    pub values: Vec<f64>,
    /// Before the filter, if there was one.
    pub unfiltered: Option<Vec<f64>>,
    pub predictor: Option<Vec<f64>>,
}

/// A step to `time`, from the levels of a history.
pub(super) struct Stride<'a, S> {
    pub system: &'a mut S,
    pub history: &'a History,
    pub time: f64,
    pub length: f64,
}

impl<S: System> Stride<'_, S> {
    /// The times of the new level and of some old ones, from the new. The first gap is the length as given,
    /// so that equal steps have exactly equal weights there.
    pub(super) fn times(&self, old: usize) -> Vec<f64> {
        let earlier = self.history.times[..old].iter().map(|time| time - self.history.times[0] - self.length);
        [0.0].into_iter().chain(earlier).collect()
    }

    fn extrapolated(&self, old: usize) -> Vec<f64> {
        blend(&weights::extrapolation(&self.times(old)), &self.history.levels)
    }

    /// The step of backward Euler from any values.
    fn euler(&mut self, start: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut right = self.system.load(self.time)?;
        add_scaled(&mut right, 1.0 / self.length, &self.system.apply(Operator::Mass, start)?);
        add_scaled(&mut right, -1.0, &self.system.apply(Operator::Lagged, start)?);
        self.system.solve(Shift::lasting(1.0 / self.length), self.time, &right, start)
    }

    /// `predicted` is the predictor's next level, if that is known already.
    pub(super) fn take(&mut self, scheme: Scheme, predicted: Option<Vec<f64>>) -> Result<Solution, Failure> {
        let (history, length) = (self.history, self.length);
        let start = &history.levels[0];
        let (mut solution, mut right) = (Solution::default(), self.system.load(self.time)?);
        let shift = match scheme {
            Scheme::Backward(order) | Scheme::Filtered(order) => {
                let slopes = weights::derivative(&self.times(order));
                let lagged = self.system.apply(Operator::Lagged, &self.extrapolated(scheme.order()))?;
                add_scaled(
                    &mut right,
                    -1.0,
                    &self.system.apply(Operator::Mass, &blend(&slopes[1..], &history.levels))?,
                );
                add_scaled(&mut right, -1.0, &lagged);
                Shift { now: slopes[0], usual: (1..=order).map(|level| 1.0 / (level as f64 * length)).sum() }
            }
            Scheme::CrankNicolson => {
                let guess = self.extrapolated(history.levels.len().min(2));
                let lagged = self.system.apply(Operator::Lagged, &guess)?;
                add_scaled(&mut right, 1.0, &self.system.load(history.times[0])?);
                add_scaled(&mut right, -1.0, &lagged);
                for (weight, operator) in
                    [(2.0 / length, Operator::Mass), (-1.0, Operator::Implicit), (-1.0, Operator::Lagged)]
                {
                    add_scaled(&mut right, weight, &self.system.apply(operator, start)?);
                }
                Shift::lasting(2.0 / length)
            }
            Scheme::DeferredCorrection => {
                let before = history.predictor.as_ref().unwrap_or(start);
                let after = predicted.map_or_else(|| self.euler(before), Ok)?;
                let mut half = blend(&[0.5, -0.5], &[&after, before]);
                right = blend(&[0.5, 0.5], &[right, self.system.load(history.times[0])?]);
                add_scaled(&mut right, 1.0 / length, &self.system.apply(Operator::Mass, start)?);
                add_scaled(&mut right, 1.0, &self.system.apply(Operator::Implicit, &half)?);
                add_scaled(&mut half, 1.0, start);
                add_scaled(&mut right, -1.0, &self.system.apply(Operator::Lagged, &half)?);
                solution.predictor = Some(after);
                Shift::lasting(1.0 / length)
            }
        };
        solution.values = self.system.solve(shift, self.time, &right, start)?;
        if let Scheme::Filtered(order) = scheme {
            let unfiltered = solution.unfiltered.insert(solution.values.clone());
            let excess = self.weigh(&weights::local_error(&self.times(order + 1)), unfiltered);
            add_scaled(&mut solution.values, -1.0, &excess);
        }
        Ok(solution)
    }

    fn weigh(&self, weights: &[f64], new: &[f64]) -> Vec<f64> {
        let mut sum = blend(&weights[1..], &self.history.levels);
        add_scaled(&mut sum, weights[0], new);
        sum
    }

    /// The local error of a step by `scheme`, if there are levels enough to tell.
    pub(super) fn error(&self, scheme: Scheme, solution: &Solution) -> Option<Vec<f64>> {
        let times = (self.history.levels.len() > scheme.order()).then(|| self.times(scheme.order() + 1))?;
        let weights = match scheme {
            Scheme::CrankNicolson => {
                weights::difference(&times).iter().map(|weight| 0.5 * self.length.powi(3) * weight).collect()
            }
            _ => weights::local_error(&times),
        };
        Some(self.weigh(&weights, solution.unfiltered.as_ref().unwrap_or(&solution.values)))
    }
}
