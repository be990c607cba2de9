//! The share R of a step in the surface value that linear diffusion has carried into a block, as a sum of
//! exponentials whose rates double:
//!
//! ```text
//! R(T) = sum over j of w_j (1 - exp(-2^j T))
//! ```
//!
//! Each exponential is then the square of the one before. T is time times the slowest rate. The exact
//! responses are in Crank (1975); that of a box follows from the product of three slabs' remainders.

use std::f64::consts::{LN_2, PI};

use crate::Shape;

/// A bounded block's rates span thirteen decades from its slowest mode.
pub(super) const BLOCK_MODES: usize = 44;
/// A half-space has no slowest mode. Its rates start this many octaves below the block's.
pub(super) const SLOWER_MODES: usize = 20;

/// The weights for `R = sqrt(2^SLOWER_MODES T)`: the trapezoidal rule, in ln r, for
/// `sqrt(t) = integral of (1 - exp(-r t)) r^(-3/2) dr / (2 sqrt(pi))`.
pub(super) fn half_space() -> Vec<f64> {
    let (count, ratio) = (SLOWER_MODES + BLOCK_MODES, 0.5_f64.sqrt());
    let weight = |mode: usize| LN_2 / (2.0 * PI.sqrt()) * ratio.powi(mode as i32 - SLOWER_MODES as i32);
    let mut weights: Vec<f64> = (0..count).map(weight).collect();
    // The modes beyond each end are geometric series: the slower ones rise linearly, the faster are full.
    weights[0] /= 1.0 - ratio;
    weights[count - 1] /= 1.0 - ratio;
    weights
}

/// The square root of a shape's n-th rate, from 0, over diffusivity by squared radius.
pub(super) fn root(shape: Shape, mode: usize) -> f64 {
    let count = mode as f64 + 1.0;
    match shape {
        Shape::Slab => (count - 0.5) * PI,
        Shape::Sphere => count * PI,
        // The zeros of the Bessel function J0; from the third on by McMahon's expansion.
        Shape::Cylinder => {
            [2.404_825_557_695_773, 5.520_078_110_286_311].get(mode).copied().unwrap_or_else(|| {
                let eight = 8.0 * (count - 0.25) * PI;
                eight / 8.0 + 1.0 / eight - 124.0 / (3.0 * eight.powi(3)) + 120_928.0 / (15.0 * eight.powi(5))
            })
        }
    }
}

/// The exact R of a shape, at diffusivity times time over squared radius.
pub(super) fn filled(shape: Shape, time: f64) -> f64 {
    let dimension = f64::from(shape as u8);
    if time < 1e-3 {
        let bend = if shape == Shape::Cylinder { (time / PI).sqrt() / 3.0 + time / 8.0 } else { 0.0 };
        return 2.0 * dimension * (time / PI).sqrt() - (0.5 * dimension * (dimension - 1.0) + bend) * time;
    }
    let rates = (0..).map(|mode| root(shape, mode).powi(2)).take_while(|rate| rate * time < 40.0);
    1.0 - rates.map(|rate| 2.0 * dimension / rate * (-rate * time).exp()).sum::<f64>()
}

/// Finds a bounded block's weights by least squares in the relative error. The factors serve every shape.
pub(super) struct Fit {
    times: Vec<f64>,
    /// The orthonormal columns, each with its column of the triangular factor.
    columns: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Fit {
    pub(super) fn new() -> Self {
        // Three to an octave, from a full block to where the fastest mode has hardly begun.
        let times =
            (-18..3 * (BLOCK_MODES as i32 - 2)).map(|third| (-f64::from(third) / 3.0).exp2()).collect();
        let mut fit = Self { times, columns: Vec::new() };
        for mode in 0..BLOCK_MODES {
            let (mut rest, mut parts) = fit.project(|time| -(-time * (mode as f64).exp2()).exp_m1());
            let length = rest.iter().map(|value| value * value).sum::<f64>().sqrt();
            rest.iter_mut().for_each(|value| *value /= length);
            parts.push(length);
            fit.columns.push((rest, parts));
        }
        fit
    }

    /// What is left of a response after its parts along the columns are taken out, and those parts.
    fn project(&self, response: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        let mut rest: Vec<f64> =
            self.times.iter().map(|&time| response(time) / time.min(1.0).sqrt()).collect();
        let mut parts = Vec::with_capacity(BLOCK_MODES);
        for (column, _) in &self.columns {
            let part: f64 = column.iter().zip(&rest).map(|(one, other)| one * other).sum();
            rest.iter_mut().zip(column).for_each(|(value, along)| *value -= part * along);
            parts.push(part);
        }
        (rest, parts)
    }

    /// They sum to 1, so that the block ends in equilibrium.
    pub(super) fn weights(&self, response: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut weights = self.project(response).1;
        for (mode, (_, parts)) in self.columns.iter().enumerate().rev() {
            weights[mode] /= parts[mode];
            for earlier in 0..mode {
                weights[earlier] -= parts[earlier] * weights[mode];
            }
        }
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }
}
