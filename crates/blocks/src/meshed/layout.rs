//! How meshed blocks lie in memory: in batches of [`LANES`], one block a lane.

use fissura_lanes::{LANES, Lanes, Real, SingleLanes};
use fissura_physics::pair::{self, Matrix, Pair};

/// A pair of numbers that is linear in the change of the fracture's unknowns.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Affine<V> {
    pub value: Pair<V>,
    pub slope: Matrix<V>,
}

impl<V: Real> Affine<V> {
    #[inline(always)]
    pub(super) fn zero() -> Self {
        Self { value: [V::zero(); 2], slope: pair::zero() }
    }

    #[inline(always)]
    pub(super) fn at(&self, change: Pair<V>) -> Pair<V> {
        pair::plus_applied(self.value, self.slope, change)
    }

    #[inline(always)]
    pub(super) fn load(from: &Affine<Lanes>, part: usize) -> Self {
        Self { value: load_pair(&from.value, part), slope: load_matrix(&from.slope, part) }
    }

    #[inline(always)]
    pub(super) fn store(self, into: &mut Affine<Lanes>, part: usize) {
        store_pair(self.value, &mut into.value, part);
        store_matrix(self.slope, &mut into.slope, part);
    }

    #[inline(always)]
    pub(super) fn load_single(from: &Affine<SingleLanes>, part: usize) -> Self {
        Self {
            value: load_single_pair(&from.value, part),
            slope: [load_single_pair(&from.slope[0], part), load_single_pair(&from.slope[1], part)],
        }
    }

    #[inline(always)]
    pub(super) fn store_single(self, into: &mut Affine<SingleLanes>, part: usize) {
        store_single_pair(self.value, &mut into.value, part);
        store_single_pair(self.slope[0], &mut into.slope[0], part);
        store_single_pair(self.slope[1], &mut into.slope[1], part);
    }
}

/// What every Newton iteration touches of one node of a batch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Working {
    /// The unknowns at which the block was last linearised.
    pub unknowns: Pair<Lanes>,
    /// The amounts at the start of the step, as shares of the block's pore volume.
    pub held: Pair<Lanes>,
    /// The Newton update. Single precision halves its memory traffic, and it enters no balance.
    pub update: Affine<SingleLanes>,
}

/// What only the start and the end of a step touch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Committed {
    pub unknowns: Pair<Lanes>,
    /// The change during the last step.
    pub increment: Pair<SingleLanes>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Batch {
    /// The fracture cell of each lane. Lanes past `filled` repeat the last block, and are never read.
    pub cells: [u32; LANES],
    pub filled: usize,
    pub pores: Lanes,
    pub conductance: [Lanes; 3],
    pub fall: Lanes,
    pub top: Lanes,
    /// The fracture's unknowns at the last linearisation.
    pub linearised_at: Pair<Lanes>,
    /// The uptake during the step, as shares of the pore volume.
    pub uptake: Affine<Lanes>,
    /// Bounds on how far the update moves any node: by itself, and for a unit change of each of the
    /// fracture's unknowns.
    pub reach: [Lanes; 3],
}

#[inline(always)]
pub(super) fn load_pair<V: Real>(from: &Pair<Lanes>, part: usize) -> Pair<V> {
    [V::load(&from[0], part), V::load(&from[1], part)]
}

#[inline(always)]
pub(super) fn store_pair<V: Real>(pair: Pair<V>, into: &mut Pair<Lanes>, part: usize) {
    pair[0].store(&mut into[0], part);
    pair[1].store(&mut into[1], part);
}

#[inline(always)]
pub(super) fn load_single_pair<V: Real>(from: &Pair<SingleLanes>, part: usize) -> Pair<V> {
    [V::load_single(&from[0], part), V::load_single(&from[1], part)]
}

#[inline(always)]
pub(super) fn store_single_pair<V: Real>(pair: Pair<V>, into: &mut Pair<SingleLanes>, part: usize) {
    pair[0].store_single(&mut into[0], part);
    pair[1].store_single(&mut into[1], part);
}

#[inline(always)]
pub(super) fn load_matrix<V: Real>(from: &Matrix<Lanes>, part: usize) -> Matrix<V> {
    [load_pair(&from[0], part), load_pair(&from[1], part)]
}

#[inline(always)]
pub(super) fn store_matrix<V: Real>(matrix: Matrix<V>, into: &mut Matrix<Lanes>, part: usize) {
    store_pair(matrix[0], &mut into[0], part);
    store_pair(matrix[1], &mut into[1], part);
}
