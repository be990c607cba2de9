//! A long array spread over the ranks in consecutive shares, as it is in a file, and the way between it
//! and the ranks that work on its entries.

use std::ops::Range;

use bytemuck::Pod;

use crate::Communicator;

#[derive(Clone, Copy)]
pub struct Directory<'a> {
    communicator: &'a Communicator,
    length: u64,
    per_rank: u64,
}

/// Moves a fixed list of entries between their keepers and this rank.
pub struct Plan<'a> {
    communicator: &'a Communicator,
    /// The positions in the list, grouped by keeper.
    order: Vec<u32>,
    asked: Vec<usize>,
    /// Where the entries that other ranks listed lie in this rank's share, grouped by rank.
    offsets: Vec<u32>,
    served: Vec<usize>,
}

impl<'a> Directory<'a> {
    pub fn new(communicator: &'a Communicator, length: u64) -> Self {
        Self { communicator, length, per_rank: length.div_ceil(communicator.size() as u64).max(1) }
    }

    pub fn share_of(&self, rank: usize) -> Range<u64> {
        let start = |rank: usize| (rank as u64 * self.per_rank).min(self.length);
        start(rank)..start(rank + 1)
    }

    pub fn share(&self) -> Range<u64> {
        self.share_of(self.communicator.rank())
    }

    /// Collective.
    pub fn plan(&self, entries: &[u64]) -> Plan<'a> {
        let keeper = |position: u32| (entries[position as usize] / self.per_rank) as usize;
        let mut order: Vec<u32> = (0..entries.len() as u32).collect();
        order.sort_by_key(|&position| keeper(position));
        let mut asked = vec![0; self.communicator.size()];
        order.iter().for_each(|&position| asked[keeper(position)] += 1);
        let served = self.communicator.exchange_counts(&asked);
        let wanted: Vec<u32> =
            order.iter().map(|&position| (entries[position as usize] % self.per_rank) as u32).collect();
        let offsets = self.communicator.exchange(&wanted, 1, &asked, &served);
        Plan { communicator: self.communicator, order, asked, offsets, served }
    }
}

impl<'a> Plan<'a> {
    pub fn communicator(&self) -> &'a Communicator {
        self.communicator
    }

    /// Closes the gaps in each share: from now on it has only the entries that some rank listed, in their
    /// order. Returns their offsets in the full share. No entry may have been listed twice.
    pub fn compact(&mut self) -> Vec<u32> {
        let mut listed = self.offsets.clone();
        listed.sort_unstable();
        for offset in &mut self.offsets {
            *offset = listed.partition_point(|other| other < offset) as u32;
        }
        listed
    }

    /// Gets the listed entries, of `width` values each, given this rank's share. Collective.
    pub fn fetch<T: Pod>(&self, share: &[T], width: usize) -> Vec<T> {
        let received =
            self.communicator.exchange(&pick(share, width, &self.offsets), width, &self.served, &self.asked);
        place(&received, width, &self.order)
    }

    /// The reverse of [`Plan::fetch`], for a compacted plan: returns this rank's share. Collective.
    pub fn deliver<T: Pod>(&self, values: &[T], width: usize) -> Vec<T> {
        let received =
            self.communicator.exchange(&pick(values, width, &self.order), width, &self.asked, &self.served);
        place(&received, width, &self.offsets)
    }
}

fn pick<T: Pod>(values: &[T], width: usize, positions: &[u32]) -> Vec<T> {
    let mut picked = Vec::with_capacity(width * positions.len());
    for &position in positions {
        picked.extend_from_slice(&values[position as usize * width..][..width]);
    }
    picked
}

fn place<T: Pod>(values: &[T], width: usize, positions: &[u32]) -> Vec<T> {
    let mut placed = vec![T::zeroed(); values.len()];
    for (entry, &position) in values.chunks_exact(width).zip(positions) {
        placed[position as usize * width..][..width].copy_from_slice(entry);
    }
    placed
}
