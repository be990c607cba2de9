//! Dense matrices, stored by columns.

use std::ops::{Index, IndexMut};

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Accum, MatMut, MatRef, Par, Side};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dense {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

/// A factorisation with partial pivoting. That of a singular matrix gives solutions that are not finite.
pub struct Lu(PartialPivLu<f64>);

impl Dense {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column))
    }

    /// From one column after another.
    pub fn from_values(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), rows * columns);
        Self { rows, columns, values }
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        (0..columns).for_each(|column| values.extend((0..rows).map(|row| entry(row, column))));
        Self { rows, columns, values }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[self.rows * column..][..self.rows]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[self.rows * column..][..self.rows]
    }

    pub fn push_column(&mut self, column: &[f64]) {
        assert_eq!(column.len(), self.rows);
        self.values.extend_from_slice(column);
        self.columns += 1;
    }

    /// Keeps the first columns.
    pub fn truncate(&mut self, columns: usize) {
        self.columns = self.columns.min(columns);
        self.values.truncate(self.rows * self.columns);
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.columns)
    }

    fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Self {
        let mut product = Self::zeros(left.nrows(), right.ncols());
        matmul(product.view_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
        product
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    pub fn times(&self, right: &Self) -> Self {
        Self::product(self.view(), right.view())
    }

    pub fn transposed_times(&self, right: &Self) -> Self {
        Self::product(self.view().transpose(), right.view())
    }

    /// The product with a vector.
    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows];
        for (column, &weight) in vector.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            crate::add_scaled(&mut sum, weight, self.column(column));
        }
        sum
    }

    /// The product of the transpose with a vector.
    pub fn apply_transposed(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.columns).map(|column| crate::dot(self.column(column), vector)).collect()
    }

    /// Of a symmetric matrix, from its lower half: the eigenvalues, ascending, and their orthonormal vectors.
    /// `None` if an entry is not finite.
    pub fn symmetric_eigen(&self) -> Option<(Vec<f64>, Self)> {
        if self.rows == 0 {
            return Some(Default::default());
        }
        let is_finite = self.values.iter().all(|value| value.is_finite());
        let found = is_finite.then(|| self.view().self_adjoint_eigen(Side::Lower).ok())??;
        let (values, vectors) = (found.S().column_vector(), found.U());
        Some((
            (0..self.rows).map(|row| values[row]).collect(),
            Self::from_fn(self.rows, self.rows, |row, column| vectors[(row, column)]),
        ))
    }

    /// The singular values, descending, and their left vectors. `None` if an entry is not finite.
    pub fn left_singular(&self) -> Option<(Vec<f64>, Self)> {
        let count = self.rows().min(self.columns());
        if count == 0 {
            return Some((Vec::new(), Self::zeros(self.rows(), 0)));
        }
        let found =
            self.values().iter().all(|value| value.is_finite()).then(|| self.view().thin_svd().ok())??;
        let (values, vectors) = (found.S().column_vector(), found.U());
        Some((
            (0..count).map(|place| values[place]).collect(),
            Self::from_fn(self.rows(), count, |row, column| vectors[(row, column)]),
        ))
    }

    pub fn lu(&self) -> Lu {
        Lu(self.view().partial_piv_lu())
    }
}

impl Lu {
    /// Replaces each column by the solution for it.
    pub fn solve(&self, columns: &mut Dense) {
        self.0.solve_in_place(columns.view_mut());
    }

    pub fn solved(&self, right: &[f64]) -> Vec<f64> {
        let mut column = Dense::from_values(right.len(), 1, right.to_vec());
        self.solve(&mut column);
        column.values
    }
}

impl Index<(usize, usize)> for Dense {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[self.rows * column + row]
    }
}

impl IndexMut<(usize, usize)> for Dense {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[self.rows * column + row]
    }
}
