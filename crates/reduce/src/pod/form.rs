//! Tested equations that are at most quadratic in a reduced state a:
//!
//! ```text
//! value_m = sum over n and l of  entry_mnl  a_n  a_l
//! ```
//!
//! The state ends in a 1, so the sum has its linear and constant terms too, and a quantity that is affine in the
//! state is a list of as many numbers. A semi-implicit step takes a_l from the old level.

use fissura_algebra::{Dense, add_scaled};
use fissura_parallel::Communicator;

/// The rows that a term goes to: the first ones with these weights, and a later one whole.
#[derive(Clone, Copy)]
pub struct Test<'a> {
    pub weights: &'a [f64],
    pub account: Option<usize>,
}

impl Test<'_> {
    /// Adds a multiple of an affine quantity to these rows. A shorter list stands for the last columns.
    pub fn add(self, matrix: &mut Dense, factor: f64, quantity: &[f64]) {
        let first = matrix.columns() - quantity.len();
        for (column, value) in (first..).zip(quantity).filter(|entry| *entry.1 != 0.0) {
            let column = matrix.column_mut(column);
            add_scaled(column, factor * value, self.weights);
            self.account.into_iter().for_each(|row| column[row] += factor * value);
        }
    }
}

pub struct Form {
    /// The entries of each l but the last; none if the form is affine.
    slices: Vec<Dense>,
    /// Those of the last.
    pub affine: Dense,
}

impl Form {
    pub fn new(rows: usize, unknowns: usize, is_quadratic: bool) -> Self {
        let affine = Dense::zeros(rows, unknowns + 1);
        Self { slices: vec![affine.clone(); if is_quadratic { unknowns } else { 0 }], affine }
    }

    /// Adds a multiple of the product of two affine quantities, of which a semi-implicit step lags the second.
    pub fn add_product(&mut self, test: Test, factor: f64, new: &[f64], lagged: &[f64]) {
        debug_assert_eq!(lagged.len(), self.slices.len() + 1);
        for (slice, value) in self.slices.iter_mut().chain([&mut self.affine]).zip(lagged) {
            test.add(slice, factor * value, new);
        }
    }

    /// Sums the ranks' parts. Collective.
    pub fn complete(&mut self, communicator: &Communicator) {
        for slice in self.slices.iter_mut().chain([&mut self.affine]) {
            let sums = communicator.sum_each(slice.values());
            slice.values_mut().copy_from_slice(&sums);
        }
    }

    /// Adds the affine map that has a_l fixed at `state`.
    pub fn add_lagged(&self, matrix: &mut Dense, state: &[f64]) {
        for (slice, &value) in
            self.slices.iter().chain([&self.affine]).zip(&state[state.len() - 1 - self.slices.len()..])
        {
            add_scaled(matrix.values_mut(), value, slice.values());
        }
    }

    /// Adds the affine map that touches the form at `state`.
    pub fn add_tangent(&self, matrix: &mut Dense, state: &[f64]) {
        self.add_lagged(matrix, state);
        for (column, slice) in self.slices.iter().enumerate() {
            let slope = slice.apply(state);
            add_scaled(matrix.column_mut(column), 1.0, &slope);
            add_scaled(matrix.column_mut(state.len() - 1), -state[column], &slope);
        }
    }
}
