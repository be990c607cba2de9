//! Sparse matrices, stored by rows, and the factorisation of a positive definite one.

use faer::Side;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::Dense;

#[derive(Clone, Debug, Default)]
pub struct Compressed {
    columns: usize,
    starts: Vec<usize>,
    places: Vec<usize>,
    values: Vec<f64>,
}

pub struct Cholesky(Option<Llt<usize, f64>>);

impl Compressed {
    /// From rows, columns and values in any order. Those at one place are added, in their order.
    pub fn from_entries(rows: usize, columns: usize, entries: &[(usize, usize, f64)]) -> Self {
        let mut ends = vec![0; rows + 1];
        entries.iter().for_each(|entry| ends[entry.0 + 1] += 1);
        (0..rows).for_each(|row| ends[row + 1] += ends[row]);
        let mut sorted = vec![(0, 0.0); entries.len()];
        for &(row, column, value) in entries {
            sorted[ends[row]] = (column, value);
            ends[row] += 1;
        }
        let (mut matrix, mut start) = (Self { columns, starts: vec![0], ..Self::default() }, 0);
        for &end in &ends[..rows] {
            sorted[start..end].sort_by_key(|entry| entry.0);
            for alike in sorted[start..end].chunk_by(|one, other| one.0 == other.0) {
                matrix.places.push(alike[0].0);
                matrix.values.push(alike.iter().map(|entry| entry.1).sum());
            }
            matrix.starts.push(matrix.places.len());
            start = end;
        }
        matrix
    }

    pub fn rows(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The columns, ascending, and the values.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.starts[row]..self.starts[row + 1];
        self.places[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        (0..self.rows())
            .flat_map(|row| self.row(row).map(move |(column, value)| (row, column, value)))
            .collect()
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let entry = |row| self.row(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
        (0..self.rows()).map(entry).collect()
    }

    /// The given rows and columns, which must ascend.
    pub fn part(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut places = vec![usize::MAX; self.columns];
        columns.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        let mut part = Self { columns: columns.len(), starts: vec![0], ..Self::default() };
        for &row in rows {
            for (column, value) in self.row(row).filter(|entry| places[entry.0] != usize::MAX) {
                part.places.push(places[column]);
                part.values.push(value);
            }
            part.starts.push(part.places.len());
        }
        part
    }

    /// The product with a vector.
    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows())
            .map(|row| self.row(row).map(|(column, value)| value * vector[column]).sum())
            .collect()
    }

    pub fn times(&self, right: &Dense) -> Dense {
        let values = (0..right.columns()).flat_map(|column| self.apply(right.column(column))).collect();
        Dense::from_values(self.rows(), right.columns(), values)
    }

    /// Of a symmetric matrix; `None` if it is not positive definite.
    pub fn cholesky(&self) -> Option<Cholesky> {
        if self.rows() == 0 {
            return Some(Cholesky(None));
        }
        self.view().sp_cholesky(Side::Lower).ok().map(Some).map(Cholesky)
    }

    /// Of the entries that are stored.
    pub(crate) fn count(&self) -> usize {
        self.values.len()
    }

    /// The transpose, since faer stores by columns.
    pub(crate) fn view(&self) -> SparseColMatRef<'_, usize, f64> {
        let pattern =
            SymbolicSparseColMatRef::new_checked(self.columns, self.rows(), &self.starts, None, &self.places);
        SparseColMatRef::new(pattern, &self.values)
    }
}

impl Cholesky {
    /// Replaces each column by the solution for it.
    pub fn solve(&self, columns: &mut Dense) {
        if let Some(factors) = self.0.as_ref().filter(|_| columns.columns() > 0) {
            factors.solve_in_place(columns.view_mut());
        }
    }

    pub fn solved(&self, right: &[f64]) -> Vec<f64> {
        let mut column = Dense::from_values(right.len(), 1, right.to_vec());
        self.solve(&mut column);
        column.values().to_vec()
    }
}
