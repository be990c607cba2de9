//! Keeps each rank's copies of its neighbours' values, the ghosts, up to date.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use bytemuck::Pod;
use mpi::point_to_point::{Destination, Source};
use mpi::topology::Communicator as _;

use crate::Communicator;

pub struct Halo<'a> {
    communicator: &'a Communicator,
    /// The owned values that neighbours have as ghosts, neighbour after neighbour.
    sent: Vec<u32>,
    /// Each neighbour's rank, and its part of `sent`.
    targets: Vec<(i32, Range<usize>)>,
    /// Each neighbour's rank, and how many of the ghosts it owns.
    sources: Vec<(i32, usize)>,
    buffer: RefCell<Vec<u8>>,
}

impl<'a> Halo<'a> {
    /// `owned` names this rank's values. `ghosts` gives the owner and name of each ghost, sorted by owner.
    pub fn new(communicator: &'a Communicator, owned: &[u64], ghosts: &[(usize, u64)]) -> Self {
        Self::connect(communicator, ghosts, |wanted| {
            let mut positions: HashMap<u64, u32> = wanted.iter().map(|&name| (name, u32::MAX)).collect();
            for (position, name) in (0..).zip(owned) {
                positions.entry(*name).and_modify(|slot| *slot = position);
            }
            wanted.iter().map(|name| positions[name]).collect()
        })
    }

    /// As [`Halo::new`], where a value's name is its position among its owner's.
    pub fn by_place(communicator: &'a Communicator, ghosts: &[(usize, u64)]) -> Self {
        Self::connect(communicator, ghosts, |wanted| wanted.iter().map(|&place| place as u32).collect())
    }

    /// `locate` turns the names that the neighbours ask for into positions.
    fn connect(
        communicator: &'a Communicator,
        ghosts: &[(usize, u64)],
        locate: impl FnOnce(&[u64]) -> Vec<u32>,
    ) -> Self {
        let mut asked = vec![0; communicator.size()];
        ghosts.iter().for_each(|&(owner, _)| asked[owner] += 1);
        let served = communicator.exchange_counts(&asked);
        let names: Vec<u64> = ghosts.iter().map(|ghost| ghost.1).collect();
        let wanted = communicator.exchange(&names, 1, &asked, &served);

        let neighbours = |counts: Vec<usize>| (0..).zip(counts).filter(|&(_, count)| count > 0);
        let mut end = 0;
        let next_range = |(rank, count)| {
            end += count;
            (rank, end - count..end)
        };
        Self {
            communicator,
            sent: locate(&wanted),
            targets: neighbours(served).map(next_range).collect(),
            sources: neighbours(asked).collect(),
            buffer: RefCell::default(),
        }
    }

    /// How many values this rank sends in one exchange.
    pub fn values_sent(&self) -> usize {
        self.sent.len()
    }

    pub fn neighbours(&self) -> usize {
        self.targets.len()
    }

    /// Fills `ghosts` from the owners' `owned`, and does other work while the messages travel. Collective.
    pub fn exchange<T: Pod>(&self, owned: &[T], ghosts: &mut [T], meanwhile: impl FnOnce()) {
        let mut buffer = self.buffer.borrow_mut();
        buffer.clear();
        for &position in &self.sent {
            buffer.extend_from_slice(bytemuck::bytes_of(&owned[position as usize]));
        }
        let (group, width) = (&self.communicator.group, size_of::<T>());
        let mut unfilled: &mut [u8] = bytemuck::cast_slice_mut(ghosts);
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(self.sources.len() + self.targets.len());
            for &(rank, count) in &self.sources {
                let part = unfilled.split_off_mut(..count * width).expect("there is room for every ghost");
                requests.push(group.process_at_rank(rank).immediate_receive_into(scope, part));
            }
            for (rank, range) in &self.targets {
                let part = &buffer[range.start * width..range.end * width];
                requests.push(group.process_at_rank(*rank).immediate_send(scope, part));
            }
            meanwhile();
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    /// The reverse of an exchange: hands each ghost to `merge` on its owner, with the position of the value
    /// that it copies. Collective.
    pub fn collect<T: Pod>(&self, ghosts: &[T], mut merge: impl FnMut(usize, T)) {
        let (group, mut received) = (&self.communicator.group, vec![T::zeroed(); self.sent.len()]);
        let (mut unsent, mut unfilled): (&[u8], &mut [u8]) =
            (bytemuck::cast_slice(ghosts), bytemuck::cast_slice_mut(&mut received));
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(self.sources.len() + self.targets.len());
            for (rank, range) in &self.targets {
                let part =
                    unfilled.split_off_mut(..range.len() * size_of::<T>()).expect("the ranges fill `sent`");
                requests.push(group.process_at_rank(*rank).immediate_receive_into(scope, part));
            }
            for &(rank, count) in &self.sources {
                let part = unsent.split_off(..count * size_of::<T>()).expect("every ghost has a value");
                requests.push(group.process_at_rank(rank).immediate_send(scope, part));
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
        self.sent.iter().zip(received).for_each(|(&position, value)| merge(position as usize, value));
    }
}
