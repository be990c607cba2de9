//! Where a rank's rows of a sparse matrix have entries.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// The global number of this rank's first row.
    first_row: u64,
    /// Where each row starts in `columns`, and the end.
    pub(crate) starts: Vec<u32>,
    /// Global; ascending in each row.
    pub(crate) columns: Vec<u64>,
}

impl Pattern {
    /// `entries` are global rows and columns, each given once. Those in other ranks' rows are left out.
    pub fn new(rows: Range<u64>, entries: impl Iterator<Item = [u64; 2]> + Clone) -> Self {
        let own = entries
            .filter(|[row, _]| rows.contains(row))
            .map(|[row, column]| ((row - rows.start) as usize, column));
        let count = (rows.end - rows.start) as usize;
        let mut starts = vec![0; count + 1];
        own.clone().for_each(|(row, _)| starts[row + 1] += 1);
        for row in 0..count {
            starts[row + 1] += starts[row];
        }
        let (mut columns, mut ends) = (vec![0; starts[count] as usize], starts.clone());
        own.for_each(|(row, column)| {
            columns[ends[row] as usize] = column;
            ends[row] += 1;
        });
        starts.windows(2).for_each(|row| columns[row[0] as usize..row[1] as usize].sort_unstable());
        Self { first_row: rows.start, starts, columns }
    }

    pub fn row_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn rows(&self) -> Range<u64> {
        self.first_row..self.first_row + self.row_count() as u64
    }

    /// The places of the entries of one of this rank's rows.
    pub(crate) fn places(&self, row: u64) -> Range<usize> {
        let row = (row - self.first_row) as usize;
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The place of an entry, or `None` if its row belongs to another rank.
    pub fn place(&self, row: u64, column: u64) -> Option<usize> {
        let places = self.rows().contains(&row).then(|| self.places(row))?;
        Some(places.start + self.columns[places].partition_point(|&other| other < column))
    }

    /// Runs of places in the order in which PETSc keeps a distributed matrix: first the entries in the
    /// columns that the rank owns, then the others.
    pub(crate) fn split_order(&self) -> Vec<Range<usize>> {
        let (rows, mut parts, mut end) = (self.rows(), [Vec::new(), Vec::new()], 0);
        for run in self.columns.chunk_by(|one, next| rows.contains(one) == rows.contains(next)) {
            parts[usize::from(!rows.contains(&run[0]))].push(end..end + run.len());
            end += run.len();
        }
        parts.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_sorted_and_split_by_owner() {
        let entries = [[3, 7], [2, 2], [5, 2], [3, 3], [2, 0], [3, 2], [2, 3]];
        let pattern = Pattern::new(2..4, entries.into_iter());
        assert_eq!(entries.map(|[row, column]| pattern.place(row, column)), {
            [Some(5), Some(1), None, Some(4), Some(0), Some(3), Some(2)]
        });
        assert_eq!(pattern.split_order(), [1..5, 0..1, 5..6]);
    }
}
