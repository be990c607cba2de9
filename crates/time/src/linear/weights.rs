//! The weights of multistep formulas on unequal steps, from the polynomial through the levels.
//!
//! `times` has the new level first and then the older ones, and so have the weights.

/// The product of the distances from one level to all others.
fn spread(times: &[f64], level: usize) -> f64 {
    (0..times.len()).filter(|&other| other != level).map(|other| times[level] - times[other]).product()
}

fn closeness(times: &[f64]) -> f64 {
    times[1..].iter().map(|old| 1.0 / (times[0] - old)).sum()
}

/// For the derivative at the new level: the backward differentiation formula.
pub(super) fn derivative(times: &[f64]) -> Vec<f64> {
    let old =
        (1..times.len()).map(|level| spread(times, 0) / (times[0] - times[level]) / spread(times, level));
    [closeness(times)].into_iter().chain(old).collect()
}

/// For the value at the new level from the old ones alone; there is no weight for the new.
pub(super) fn extrapolation(times: &[f64]) -> Vec<f64> {
    (1..times.len()).map(|level| -spread(times, 0) / spread(times, level)).collect()
}

/// For the highest divided difference.
pub(super) fn difference(times: &[f64]) -> Vec<f64> {
    (0..times.len()).map(|level| 1.0 / spread(times, level)).collect()
}

/// For the local error of the backward formula that uses all levels but the oldest: the highest divided
/// difference times `eta` (Li, Chen, Qin and Chen).
pub(crate) fn local_error(times: &[f64]) -> Vec<f64> {
    let eta = spread(&times[..times.len() - 1], 0) / closeness(times);
    difference(times).into_iter().map(|weight| eta * weight).collect()
}
