//! The size of a sample's residual, without visiting the mesh. The residual is a sum of fixed vectors b_m, with
//! coefficients c_m that the sample has, so with the matrix X of a norm
//!
//! ```text
//! estimate^2 = sum of c_m c_m' G_mm',      G_mm' = sum over some steps of  span  b_m . X^-1 b_m'
//! ```
//!
//! It ranks the samples and is no bound. Being a difference of squares, it loses its digits below about 1e-7 of
//! where it began.

use fissura_algebra::{Dense, add_scaled, dot};
use fissura_parallel::Failure;

use super::{System, weight};

pub struct Estimator {
    /// The steps that it looks at, each with the time that it stands for.
    pub steps: Vec<(usize, f64)>,
    /// The vectors at each of those.
    vectors: Vec<Dense>,
    /// The lower half of G, by rows.
    products: Vec<Vec<f64>>,
}

impl Estimator {
    /// With at most so many steps, which crowd at the start, where solutions change fastest.
    pub(super) fn new(system: &dyn System, most: usize) -> Self {
        let (lengths, mut steps, mut first) = (system.lengths(), Vec::new(), 0);
        let count = most.min(lengths.len());
        for turn in 1..=count {
            let end = turn + ((lengths.len() - count) as f64 * (turn as f64 / count as f64).powi(3)) as usize;
            steps.push((end - 1, lengths[first..end].iter().copied().map(weight).sum()));
            first = end;
        }
        Self { vectors: vec![Dense::zeros(system.labels().len(), 0); count], steps, products: Vec::new() }
    }

    /// Adds a vector, which has a column for each step. Collective.
    pub(super) fn add(&mut self, system: &dyn System, vector: &Dense) -> Result<(), Failure> {
        let mut row = vec![0.0; self.products.len() + 1];
        for (&(step, span), vectors) in self.steps.iter().zip(&mut self.vectors) {
            vectors.push_column(vector.column(step));
            add_scaled(&mut row, span, &vectors.apply_transposed(&system.represent(vector.column(step))?));
        }
        self.products.push(system.communicator().sum_each(&row));
        Ok(())
    }

    pub(super) fn estimate(&self, coefficients: &[f64]) -> f64 {
        let term = |(place, (row, own)): (usize, (&Vec<f64>, &f64))| {
            own * (2.0 * dot(&row[..place], &coefficients[..place]) + row[place] * own)
        };
        let square: f64 = self.products.iter().zip(coefficients).enumerate().map(term).sum();
        if square < 0.0 { 0.0 } else { square.sqrt() }
    }
}
