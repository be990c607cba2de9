//! The singular value decomposition.

use faer::MatRef;

use crate::Dense;

impl Dense {
    /// The singular values, descending, and their left vectors. `None` if an entry is not finite.
    pub fn left_singular(&self) -> Option<(Vec<f64>, Self)> {
        let count = self.rows().min(self.columns());
        if count == 0 {
            return Some((Vec::new(), Self::zeros(self.rows(), 0)));
        }
        let view = MatRef::from_column_major_slice(self.values(), self.rows(), self.columns());
        let found = self.values().iter().all(|value| value.is_finite()).then(|| view.thin_svd().ok())??;
        let (values, vectors) = (found.S().column_vector(), found.U());
        Some((
            (0..count).map(|place| values[place]).collect(),
            Self::from_fn(self.rows(), count, |row, column| vectors[(row, column)]),
        ))
    }
}
