//! What both linear solvers are given for the blocks in one register, and how they hand back the update.

use fissura_lanes::{Lanes, Real, prefetch};
use fissura_physics::pair::{Matrix, Pair};
use fissura_physics::{
    Face, Flux, LEAST_COMPRESSIBILITY, Medium, Node, OIL, PRESSURE, SATURATION, Storage, WATER, Weighting,
};

use super::layout::{Affine, Committed, Working, load_pair};
use crate::BlockMesh;

/// A change of pressure counts like a change of saturation when it is this many times the block's
/// driving pressure: pressure enters the equations almost linearly.
const PRESSURE_ALLOWANCE: f64 = 10.0;
/// The range of that driving pressure (Pa), from a block at rest to one on an unbounded capillary curve.
const DRIVES: [f64; 2] = [1e2, 1e5];

/// The nodes of the next batch. Its memory is fetched bit by bit while this batch is computed on: a batch
/// is too short for the processor to see the stream coming.
#[derive(Clone, Copy, Default)]
pub(super) struct Ahead<'a>(pub &'a [Working], pub &'a [Committed]);

impl Ahead<'_> {
    #[inline(always)]
    pub(super) fn fetch(self, node: usize) {
        self.0.get(node).into_iter().for_each(prefetch);
        self.1.get(node).into_iter().for_each(prefetch);
    }
}

pub(super) struct Problem<'a, V> {
    pub medium: &'a Medium,
    pub mesh: &'a BlockMesh,
    pub weighting: Weighting,
    pub part: usize,
    /// Times the length of the step.
    pub conductance: [V; 3],
    pub fall: V,
    pub top: V,
    pub fracture: Node<V>,
    /// The water level in the fracture, if the block drains.
    pub level: Option<[V; 2]>,
    /// If the surface resists the oil: its conductances, and the length of the step.
    pub surface: Option<(&'a [Lanes; 3], f64)>,
    pub ahead: Ahead<'a>,
}

impl<V: Real> Problem<'_, V> {
    /// A node's fluids, and what its content has risen by since the start of the step.
    #[inline(always)]
    pub(super) fn evaluate(&self, working: &Working, volume: f64) -> (Node<V>, Storage<V>) {
        let (unknowns, held) =
            (load_pair(&working.unknowns, self.part), load_pair::<V>(&working.held, self.part));
        let node = self.medium.node(unknowns);
        let mut rise = self.medium.storage(&node, unknowns[SATURATION], V::splat(volume));
        rise.amount = [rise.amount[WATER] - held[WATER], rise.amount[OIL] - held[OIL]];
        (node, rise)
    }

    /// The flux from a node to the fracture through an entry of the mesh's surface.
    #[inline(always)]
    pub(crate) fn surface_flux(&self, node: &Node<V>, entry: usize, face: Face<V>) -> Flux<V> {
        let mut flux = self.medium.flux(node, &self.fracture, face);
        let Some((conductances, step)) = self.surface else { return flux };
        let mut skin = V::splat(f64::MIN_POSITIVE);
        for axis in 0..3 {
            let area = V::splat(step * self.mesh.areas[entry][axis]);
            skin = area.times_plus(V::load(&conductances[axis], self.part), skin);
        }
        // The surface lies in series with the half cell, whose conductance takes the upstream mobility.
        let (inside, outside) = (node.phases[OIL].mobility, self.fracture.phases[OIL].mobility);
        let mobility = V::select(V::zero().above(flux.value[OIL]), outside, inside);
        let share = skin / face.transmissibility.times_plus(mobility, skin);
        flux.value[OIL] = flux.value[OIL] * share;
        for slopes in [&mut flux.by_first[OIL], &mut flux.by_second[OIL]] {
            *slopes = [slopes[PRESSURE] * share, slopes[SATURATION] * share * share];
        }
        flux
    }

    /// A diagonal block that stays regular when the node is sealed and its fluids are rigid.
    #[inline(always)]
    pub(super) fn regular(&self, mut diagonal: Matrix<V>, volume: f64) -> Matrix<V> {
        diagonal[OIL][PRESSURE] = diagonal[OIL][PRESSURE] + V::splat(LEAST_COMPRESSIBILITY * volume);
        diagonal
    }

    /// The weight of a change of pressure, given the block's innermost node.
    #[inline(always)]
    pub(crate) fn pressure_weight(&self, centre: &Node<V>) -> V {
        let water = (centre.phases[WATER].pressure - self.fracture.phases[WATER].pressure).magnitude();
        let oil = (centre.phases[OIL].pressure - self.fracture.phases[OIL].pressure).magnitude();
        V::splat(1.0 / PRESSURE_ALLOWANCE)
            / water.greater(oil).between(V::splat(DRIVES[0]), V::splat(DRIVES[1]))
    }
}

/// The uptake of the blocks, and the bounds of [`super::layout::Batch::reach`].
pub(super) struct Linearisation<V> {
    pub uptake: Affine<V>,
    pub reach: [V; 3],
}

/// Collects the largest entries of the nodes' updates.
pub(super) struct Reach<V>([Pair<V>; 3]);

impl<V: Real> Reach<V> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self([[V::zero(); 2]; 3])
    }

    #[inline(always)]
    pub(super) fn include(&mut self, update: &Affine<V>) {
        let Affine { value, slope } = *update;
        // A block whose pressure simply follows the fracture's has not moved.
        let lag = slope[PRESSURE][PRESSURE] - V::splat(1.0);
        let columns =
            [value, [lag, slope[SATURATION][PRESSURE]], [slope[0][SATURATION], slope[1][SATURATION]]];
        for column in 0..3 {
            for unknown in 0..2 {
                self.0[column][unknown] =
                    self.0[column][unknown].greater(columns[column][unknown].magnitude());
            }
        }
    }

    #[inline(always)]
    pub(super) fn weighted(self, pressure_weight: V) -> [V; 3] {
        let mut reach = [V::zero(); 3];
        for column in 0..3 {
            reach[column] = (self.0[column][PRESSURE] * pressure_weight).greater(self.0[column][SATURATION]);
        }
        reach
    }
}
