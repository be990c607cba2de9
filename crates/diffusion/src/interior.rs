//! The potential inside a linear block, from the modes that give its mean.
//!
//! After a unit step on the surface, what is still missing at a radius is a sum of exponentials R(T). It is
//! fitted, by least squares, with those of the block's own modes y: `R(T) = sum of w exp(-rate T)`. Then
//! `u = surface + sum of w (y - surface)` under any history, to the error of that fit.

use nalgebra::{DMatrix, DVector};

use crate::Shells;

/// Of a unit step. A radius whose fit is worse is left out.
const WORST_FIT: f64 = 0.01;
const SAMPLES: usize = 150;
const MOST_MODES: usize = 100;

/// The line from a block's centre to its surface; in a box, that along the first axis.
#[derive(Clone)]
pub struct Interior {
    pub shells: Shells,
    /// For a box, whose shells are a slab's: what multiplies the rates along each axis.
    pub ratios: Vec<f64>,
}

impl Interior {
    /// R in each shell at each time.
    fn missing(&self, times: &[f64]) -> DMatrix<f64> {
        let (roots, ties) =
            (DVector::from_vec(self.shells.volumes()).map(f64::sqrt), self.shells.conductances());
        let entry = |row: usize, column: usize| match row.abs_diff(column) {
            0 => ties[row] + row.checked_sub(1).map_or(0.0, |inner| ties[inner]),
            1 => -ties[row.min(column)],
            _ => 0.0,
        };
        let scaled = |row: usize, column: usize| entry(row, column) / (roots[row] * roots[column]);
        let spectrum = DMatrix::from_fn(ties.len(), ties.len(), scaled).symmetric_eigen();
        let start = spectrum.eigenvectors.tr_mul(&roots);
        let along = |time: f64| {
            let left = start.zip_map(&spectrum.eigenvalues, |part, rate| part * (-rate * time).exp());
            (&spectrum.eigenvectors * left).component_div(&roots)
        };
        let (first, others) = self.ratios.split_first().unwrap_or((&1.0, &[]));
        let at = |&time: &f64| {
            along(first * time) * others.iter().map(|ratio| along(ratio * time)[0]).product::<f64>()
        };
        DMatrix::from_columns(&times.iter().map(at).collect::<Vec<_>>())
    }

    /// Shares of the radius with their potentials. `state` has a value for each of the ascending `rates`.
    pub(crate) fn profile(&self, rates: &[f64], state: &[f64], surface: f64) -> Vec<[f64; 2]> {
        let used: Vec<usize> = (0..state.len()).step_by(state.len().div_ceil(MOST_MODES)).collect();
        let (earliest, latest) = (1e-7_f64, 10.0 / rates[0]);
        let times: Vec<f64> = (0..SAMPLES)
            .map(|count| earliest * (latest / earliest).powf(count as f64 / SAMPLES as f64))
            .collect();
        let decays =
            DMatrix::from_fn(SAMPLES, used.len(), |row, mode| (-rates[used[mode]] * times[row]).exp());
        let missing = self.missing(&times).transpose();
        let weights =
            decays.clone().try_svd(true, true, f64::EPSILON, 10_000).map(|all| all.solve(&missing, 1e-7));
        let Some(Ok(weights)) = weights else { return Vec::new() };
        let lags = weights.tr_mul(&DVector::from_fn(used.len(), |mode, _| state[used[mode]] - surface));
        let (errors, centres) = (decays * weights - missing, self.shells.centres());
        let fitted = (0..centres.len()).filter(|&shell| errors.column(shell).amax() < WORST_FIT);
        fitted.map(|shell| [centres[shell], surface + lags[shell]]).collect()
    }
}
