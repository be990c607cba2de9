//! Sums the matrices of cells and faces into one distributed matrix.

use bytemuck::{Pod, Zeroable};
use fissura_petsc::{Error, Petsc, Sparse};

use crate::Space;

type Row = Vec<(u64, f64)>;

pub struct Assembly<'s, 'a> {
    tests: &'s Space<'a>,
    trials: &'s Space<'a>,
    /// For each local test function, its global columns.
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    row: u64,
    column: u64,
    value: f64,
}

/// Sorts a row's entries by column, and adds up those of one column.
pub fn compress(row: &mut Vec<(u64, f64)>) {
    row.sort_by_key(|entry| entry.0);
    row.dedup_by(|later, earlier| {
        earlier.1 += if later.0 == earlier.0 { later.1 } else { 0.0 };
        later.0 == earlier.0
    });
}

impl<'s, 'a> Assembly<'s, 'a> {
    /// Both spaces must be on the same ranks.
    pub fn new(tests: &'s Space<'a>, trials: &'s Space<'a>) -> Self {
        Self { tests, trials, rows: vec![Row::new(); tests.local()] }
    }

    /// Adds to the entry of two local unknowns.
    pub fn add(&mut self, test: usize, trial: usize, value: f64) {
        let row = &mut self.rows[test];
        if value == 0.0 {
            return;
        } else if row.len() == row.capacity() && row.len() >= 32 {
            // Merging the repeats before a row grows keeps the memory near that of the matrix.
            compress(row);
            row.reserve_exact(row.len() / 2);
        }
        row.push((self.trials.rows[trial], value));
    }

    /// Adds `factor` times a matrix, given row by row, between one component of each of two lists of nodes.
    pub fn add_block(
        &mut self,
        tests: (&[usize], usize),
        trials: (&[usize], usize),
        factor: f64,
        block: &[f64],
    ) {
        for (test, row) in tests.0.iter().zip(block.chunks(trials.0.len().max(1))) {
            trials
                .0
                .iter()
                .zip(row)
                .for_each(|(trial, value)| self.add(test + tests.1, trial + trials.1, factor * value));
        }
    }

    /// Collective.
    pub fn finish(mut self, petsc: &'a Petsc) -> Result<Sparse<'a>, Error> {
        let (space, mut sent) = (self.tests, Vec::new());
        for (ghost, mut row) in self.rows.split_off(space.owned()).into_iter().enumerate() {
            compress(&mut row);
            let entry = |(column, value)| Entry { row: space.rows[space.owned() + ghost], column, value };
            sent.extend(row.into_iter().map(|one| (space.owners[ghost], entry(one))));
        }
        for (_, Entry { row, column, value }) in space.communicator.route(sent) {
            self.rows[(row - space.rows[0]) as usize].push((column, value));
        }
        self.rows.iter_mut().for_each(compress);
        Sparse::new(petsc, space.communicator, self.rows, self.trials.owned())
    }
}
