//! Dense and sparse algebra within one rank, by `faer`. Its matrices are not generic, so their kernels are
//! compiled once.

mod components;
mod compressed;
mod dense;
mod saddle;

pub use components::components;
pub use compressed::{Cholesky, Compressed};
pub use dense::{Dense, Lu};
pub use saddle::Saddle;

/// The largest size of some values, or 0.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// The product of two vectors.
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    // Four sums, so that the additions need not wait for each other.
    let ((ones, one_rest), (others, other_rest)) = (one.as_chunks::<4>(), other.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (one, other) in ones.iter().zip(others) {
        (0..4).for_each(|lane| sums[lane] += one[lane] * other[lane]);
    }
    sums.iter().sum::<f64>() + one_rest.iter().zip(other_rest).map(|(one, other)| one * other).sum::<f64>()
}

/// Adds a multiple of `other` to `sum`.
#[inline(never)]
pub fn add_scaled(sum: &mut [f64], weight: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += weight * other);
}

/// A vector from the entries of two others, as long as the shorter.
pub fn zip_with(one: &[f64], other: &[f64], entry: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    one.iter().zip(other).map(|(&one, &other)| entry(one, other)).collect()
}
