//! One layer of the neighbours' rows around a rank's own, which together make a matrix of that rank alone.
//!
//! Factoring that matrix is the restricted additive Schwarz method of Cai and Sarkis (1999). Without the
//! layer, iterations grow by a quarter on four ranks already. PETSc's PCASM gives the same iterations, but
//! cuts the matrix out anew for each solve, which costs half as much as the solve.

use std::cell::RefCell;
use std::ops::Range;

use bytemuck::Pod;
use fissura_parallel::{Communicator, Halo};

use crate::Pattern;
use crate::jacobian::Block;

/// Completes a list in which this rank's values lie between those of its lower and higher neighbours.
pub(crate) struct Border<'a, T> {
    /// Where this rank's values lie.
    pub own: Range<usize>,
    halo: Halo<'a>,
    received: RefCell<Vec<T>>,
}

impl<'a, T: Pod> Border<'a, T> {
    /// This rank has `count` values. `wanted` gives the owner of each other one, ascending, and its place
    /// among that owner's. Collective.
    fn new(communicator: &'a Communicator, count: usize, wanted: &[(usize, u64)]) -> Self {
        let lower = wanted.partition_point(|&(owner, _)| owner < communicator.rank());
        Self {
            own: lower..lower + count,
            halo: Halo::by_place(communicator, wanted),
            received: RefCell::new(vec![T::zeroed(); wanted.len()]),
        }
    }

    /// Collective.
    pub(crate) fn complete(&self, all: &mut [T]) {
        let mut received = self.received.borrow_mut();
        self.halo.exchange(&all[self.own.clone()], &mut received, || ());
        let (below, above) = received.split_at(self.own.start);
        all[..self.own.start].copy_from_slice(below);
        all[self.own.end..].copy_from_slice(above);
    }
}

pub(crate) struct Layer<'a> {
    pub rows: Border<'a, [f64; 2]>,
    pub entries: Border<'a, Block>,
}

impl<'a> Layer<'a> {
    /// Also returns the pattern of the rank's own rows and the layer's, numbered from zero in their global
    /// order. Collective.
    pub(crate) fn new(communicator: &'a Communicator, pattern: &Pattern) -> (Self, Pattern) {
        let own = pattern.rows();
        let mut foreign: Vec<u64> =
            pattern.columns.iter().copied().filter(|row| !own.contains(row)).collect();
        foreign.sort_unstable();
        foreign.dedup();
        let shares = communicator.gather_all([own.start, own.end]);
        let owner = |row: u64| shares.partition_point(|&[_, end]| end <= row);
        let lower = foreign.partition_point(|&row| row < own.start);
        let local = |row: u64| {
            if own.contains(&row) {
                return Some(lower as u64 + row - own.start);
            }
            let place = foreign.binary_search(&row).ok()?;
            Some(if place < lower { place } else { place + pattern.row_count() } as u64)
        };

        let asked = communicator.route(foreign.iter().map(|&row| (owner(row), row)).collect());
        let answers = asked.into_iter().flat_map(|(rank, row)| {
            pattern.places(row).map(move |place| (rank, [row, pattern.columns[place], place as u64]))
        });
        let mut borrowed = communicator.route(answers.collect());
        borrowed.retain(|&(_, [_, column, _])| local(column).is_some());

        let owned = own.clone().flat_map(|row| pattern.places(row).map(move |at| [row, pattern.columns[at]]));
        let entries = owned.chain(borrowed.iter().map(|&(_, [row, column, _])| [row, column]));
        let whole = Pattern::new(
            0..(pattern.row_count() + foreign.len()) as u64,
            entries.filter_map(|[row, column]| Some([local(row)?, local(column)?])),
        );
        let rows: Vec<_> = foreign.iter().map(|&row| (owner(row), row - shares[owner(row)][0])).collect();
        let entries: Vec<_> = borrowed.iter().map(|&(owner, [.., place])| (owner, place)).collect();
        let layer = Self {
            rows: Border::new(communicator, pattern.row_count(), &rows),
            entries: Border::new(communicator, pattern.columns.len(), &entries),
        };
        (layer, whole)
    }
}
