//! Gauss rules, as the eigenvalues of their Jacobi matrices (Golub and Welsch 1969). A rule is a list of places with
//! their weights.

use nalgebra::{DMatrix, DVector};

/// The eigenvalues of a symmetric matrix, each with the square of a vector's part along it.
pub(crate) fn spectrum(matrix: DMatrix<f64>, vector: &DVector<f64>) -> Vec<(f64, f64)> {
    let found = matrix.symmetric_eigen();
    found
        .eigenvalues
        .iter()
        .zip(found.eigenvectors.tr_mul(vector).iter())
        .map(|(&value, part)| (value, part * part))
        .collect()
}

/// The Gauss rule of some weighted points, by Lanczos's recurrence.
pub(crate) fn gauss(points: &[(f64, f64)], count: usize) -> Vec<(f64, f64)> {
    let total: f64 = points.iter().map(|point| point.1).sum();
    let places = DVector::from_iterator(points.len(), points.iter().map(|point| point.0));
    let mut basis =
        vec![DVector::from_iterator(points.len(), points.iter().map(|point| (point.1 / total).sqrt()))];
    while basis.len() < count {
        let next = [&basis[..], &basis]
            .concat()
            .iter()
            .fold(places.component_mul(&basis[basis.len() - 1]), |next, old| &next - old * old.dot(&next));
        let Some(next) = next.try_normalize(1e-9) else { break };
        basis.push(next);
    }
    let jacobi = DMatrix::from_fn(basis.len(), basis.len(), |row, column| {
        places.component_mul(&basis[row]).dot(&basis[column])
    });
    spectrum(jacobi, &DVector::from_fn(basis.len(), |row, _| if row == 0 { total.sqrt() } else { 0.0 }))
}

/// Gauss and Legendre's points and weights on `[0, 1]`.
pub(crate) fn legendre(count: usize) -> Vec<(f64, f64)> {
    let tie = |order: f64| 0.5 * order / (4.0 * order * order - 1.0).sqrt();
    let entry = |row: usize, column: usize| match row.abs_diff(column) {
        0 => 0.5,
        1 => tie(row.max(column) as f64),
        _ => 0.0,
    };
    spectrum(DMatrix::from_fn(count, count, entry), &DVector::from_fn(count, |row, _| f64::from(row == 0)))
}
