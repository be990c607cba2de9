//! Files list the active cells in the input's order, whatever the partition. Each rank writes one
//! consecutive run of them.

use std::ops::Range;

use fissura_parallel::{Communicator, Directory, Plan};

pub struct InputOrder<'a> {
    pub(crate) plan: Plan<'a>,
    /// The numbers of the cells that this rank owns.
    pub(crate) owned: Vec<u64>,
    /// The numbers of the cells in this rank's run.
    pub(crate) numbers: Vec<u64>,
    /// Where that run lies among all active cells.
    pub(crate) run: Range<usize>,
    pub(crate) total: usize,
    /// The same for two runs only if every rank has the same cells in the same order.
    pub(crate) partition: u64,
}

impl<'a> InputOrder<'a> {
    /// `owned` has the numbers of this rank's cells in a grid of `grid_cells`. Collective.
    pub fn new(communicator: &'a Communicator, grid_cells: u64, owned: &[u64]) -> Self {
        let directory = Directory::new(communicator, grid_cells);
        let mut plan = directory.plan(owned);
        let numbers: Vec<u64> =
            plan.compact().into_iter().map(|offset| directory.share().start + u64::from(offset)).collect();
        let first = communicator.count_before(numbers.len() as u64) as usize;
        let own =
            xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(owned), communicator.rank() as u64);
        Self {
            plan,
            owned: owned.into(),
            run: first..first + numbers.len(),
            total: communicator.count(numbers.len() as u64) as usize,
            numbers,
            partition: communicator.xor(own),
        }
    }

    pub(crate) fn communicator(&self) -> &'a Communicator {
        self.plan.communicator()
    }
}
