//! The lowest modes of a patch, `A y = lambda S y` with a diagonal weight S, in the span of some functions.
//!
//! S may be nearly singular, so the largest `nu` of `S y = nu (A + SHIFT S) y` are found instead. S has the units
//! of A, so `lambda` is the eigenvalue times the squared width of a coarse cell.

use fissura_algebra::{Compressed, Dense, add_scaled, dot};

const SHIFT: f64 = 0.1;
/// Directions whose squared length is below this share of the largest are taken for rounding.
const DEPENDENT: f64 = 1e-13;
/// A function adds nothing if it is everywhere this near to a sum of the others.
const NEW: f64 = 1e-6;
/// Of inverse iteration. A basis needs the modes' span only roughly.
const SWEEPS: usize = 6;

pub(super) struct Pencil {
    /// `A + SHIFT S`
    pub shifted: Compressed,
    pub weights: Vec<f64>,
    /// Whether the constant is a mode. It is then left out, since every basis has it exactly.
    is_closed: bool,
}

impl Pencil {
    /// `matrix` adds a diagonal to A.
    pub(super) fn new(
        matrix: impl Fn(&dyn Fn(usize) -> f64) -> Compressed,
        mut weights: Vec<f64>,
        leaks: &[f64],
    ) -> Self {
        let own = matrix(&|place| leaks[place]).diagonal();
        // Each part of the patch needs some weight, and an unknown that has no links needs a row.
        weights.iter_mut().zip(&own).for_each(|(weight, own)| *weight = weight.max(1e-9 * own));
        let shifted = matrix(&|place| leaks[place] + SHIFT * weights[place] + f64::from(own[place] <= 0.0));
        Self { shifted, weights, is_closed: leaks.iter().all(|&leak| leak == 0.0) }
    }

    fn weighted(&self, functions: &Dense) -> Dense {
        let mut weighted = functions.clone();
        for column in 0..functions.columns() {
            weighted
                .column_mut(column)
                .iter_mut()
                .zip(&self.weights)
                .for_each(|(value, weight)| *value *= weight);
        }
        weighted
    }

    /// The eigenvalues in a span, ascending, and the modes of the first `most`.
    pub(super) fn within(&self, mut span: Dense, most: usize) -> Option<(Vec<f64>, Dense)> {
        let (total, ones) = (self.weights.iter().sum::<f64>(), vec![1.0; span.rows()]);
        let mut lengths = vec![0.0; span.columns()];
        for column in (0..span.columns()).filter(|_| self.is_closed && total > 0.0) {
            let mean = dot(span.column(column), &self.weights) / total;
            add_scaled(span.column_mut(column), -mean, &ones);
            lengths[column] = SHIFT * total * mean * mean;
        }
        // Measured by their lengths with the constant, so that what is left of a constant counts as nothing.
        let (gram, size) = (span.transposed_times(&self.shifted.times(&span)), span.columns());
        let scales: Vec<f64> = (0..size)
            .map(|column| (gram[(column, column)] + lengths[column]).max(1e-300).powf(-0.5))
            .collect();
        let (squares, axes) =
            Dense::from_fn(size, size, |row, column| scales[row] * gram[(row, column)] * scales[column])
                .symmetric_eigen()?;
        let first = squares.partition_point(|&square| square <= DEPENDENT * size as f64);
        let frame = Dense::from_fn(size, size - first, |row, column| {
            scales[row] * axes[(row, first + column)] / squares[first + column].sqrt()
        });
        let mass = frame.transposed_times(&span.transposed_times(&self.weighted(&span)).times(&frame));
        let (inverses, modes) = mass.symmetric_eigen()?;
        let count = inverses.iter().filter(|&&inverse| inverse > 1e-7).count();
        let lowest = Dense::from_fn(modes.rows(), count.min(most), |row, column| {
            modes[(row, modes.rows() - 1 - column)]
        });
        let values = inverses.iter().rev().take(count).map(|inverse| 1.0 / inverse - SHIFT).collect();
        Some((values, span.times(&frame.times(&lowest))))
    }

    /// The same among all functions, by inverse iteration from some random ones.
    pub(crate) fn among_all(&self, mut span: Dense) -> Option<(Vec<f64>, Dense)> {
        let (factors, count) = (self.shifted.cholesky()?, span.columns());
        // Each unknown starts with the same share of the weight, so that poor rock is not drowned.
        for column in 0..count {
            let values = span.column_mut(column).iter_mut().zip(&self.weights);
            values.for_each(|(value, &weight)| {
                *value = if weight > 0.0 { *value / weight.sqrt() } else { 0.0 }
            });
        }
        let mut values = Vec::new();
        for _ in 0..SWEEPS {
            span = self.weighted(&span);
            factors.solve(&mut span);
            (values, span) = self.within(span, count)?;
        }
        Some((values, span))
    }
}

/// Functions with the same span and the same first one, which are orthogonal in energy; those that add nothing are
/// left out. Where continua conduct ten decades apart, two modes that differ only in the poorer one would otherwise
/// make the coarse matrix singular but for rounding. Values must be at most about 1 in size.
pub(super) fn set_apart(functions: impl Iterator<Item = Vec<f64>>, energy: &Compressed) -> Vec<Vec<f64>> {
    // The functions so far: orthonormal in the plain sense, and as they are returned, with their flows and energies.
    let (mut plain, mut found) = (Vec::<Vec<f64>>::new(), Vec::<(Vec<f64>, Vec<f64>, f64)>::new());
    let diagonal = energy.diagonal();
    for mut function in functions {
        // Twice, since once leaves rounding of the size of what was taken off.
        for earlier in plain.iter().chain(&plain) {
            let share = dot(&function, earlier);
            add_scaled(&mut function, -share, earlier);
        }
        if function.iter().all(|value| value.abs() < NEW) {
            continue;
        }
        let length = dot(&function, &function).sqrt();
        function.iter_mut().for_each(|value| *value /= length);
        plain.push(function.clone());
        for (earlier, flows, size) in found.iter().chain(&found).filter(|own| own.2 > 0.0) {
            let share = dot(&function, flows) / size;
            add_scaled(&mut function, -share, earlier);
        }
        // A function without energy but for rounding is orthogonal to all.
        let flows = energy.apply(&function);
        let scale: f64 = diagonal.iter().zip(&function).map(|(own, value)| own * value * value).sum();
        let size = Some(dot(&function, &flows)).filter(|&size| size > DEPENDENT * scale).unwrap_or(0.0);
        found.push((function, flows, size));
    }
    found.into_iter().map(|own| own.0).collect()
}
