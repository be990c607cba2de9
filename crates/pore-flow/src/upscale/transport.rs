//! The coarse transport of each phase's amount C, the integral of the concentration over its cells in a block:
//!
//! ```text
//! dC/dt = F(left) - F(right),   F = V * the phase's length on the edge * C / its area in the upwind block
//! ```
//!
//! The ganglia count with the first phase, and move at its velocity. Steps are the particles'.

use super::{Slab, Upscaled};

/// The velocities that carry the amounts. All three run side by side, to tell the transport's error from the flow's.
#[derive(Clone, Copy)]
pub(crate) enum Carrier {
    Coarse,
    /// The means of the fine flow, with the ganglia apart and without.
    Fine,
    Unseparated,
}

impl Carrier {
    pub(crate) const ALL: [Self; 3] = [Self::Coarse, Self::Fine, Self::Unseparated];
}

/// For each carrier and phase: the amount in each block, and then what has entered the slab (m3).
#[derive(Clone, Default)]
pub(crate) struct Amounts(pub Vec<f64>);

impl Slab<'_> {
    /// The area of a phase among some cells, and its amount.
    fn content(
        &self,
        cells: impl Iterator<Item = usize>,
        phase: usize,
        (upscaled, concentrations): (&Upscaled, &[f64]),
    ) -> [f64; 2] {
        let own = cells.filter(|&cell| upscaled.phases.labels[cell] == phase);
        own.fold([0.0; 2], |[area, amount], cell| {
            [area + self.pores.area(cell), amount + self.pores.area(cell) * concentrations[cell]]
        })
    }

    /// Those of the fine run.
    pub(crate) fn amounts(&self, phase: usize, fine: (&Upscaled, &[f64])) -> Vec<f64> {
        (0..self.blocks()).map(|block| self.content(self.cells(block), phase, fine)[1]).collect()
    }
}

impl Amounts {
    pub(crate) fn zero(slab: &Slab) -> Self {
        Self(vec![0.0; 6 * (slab.blocks() + 1)])
    }

    pub(crate) fn new(slab: &Slab, fine: (&Upscaled, &[f64])) -> Self {
        Self((0..6).flat_map(|list| slab.amounts(list % 2, fine).into_iter().chain([0.0])).collect())
    }

    /// In each block, and what has entered.
    pub(crate) fn of(&self, carrier: Carrier, phase: usize) -> (&[f64], f64) {
        let blocks = self.0.len() / 6 - 1;
        let own = &self.0[(2 * carrier as usize + phase) * (blocks + 1)..];
        (&own[..blocks], own[blocks])
    }

    pub(crate) fn advanced(&self, slab: &Slab, fine: (&Upscaled, &[f64]), length: f64) -> Self {
        let (blocks, upscaled, mut next) = (slab.blocks(), fine.0, self.clone());
        for phase in 0..2 {
            // What enters by an end has the concentration of the phase's cells on that edge.
            let ends = [0, blocks].map(|edge| slab.content(slab.faces(edge).map(|face| face.0), phase, fine));
            let areas: Vec<f64> =
                (0..blocks).map(|block| slab.content(slab.cells(block), phase, fine)[0]).collect();
            for carrier in Carrier::ALL {
                let (speeds, before) = (upscaled.along(carrier, phase), self.of(carrier, phase).0);
                let own = &mut next.0[(2 * carrier as usize + phase) * (blocks + 1)..][..=blocks];
                for gate in upscaled.phases.gates.iter().filter(|gate| gate.continuum == phase) {
                    let [left, right] =
                        [gate.edge.checked_sub(1), Some(gate.edge).filter(|&block| block < blocks)];
                    let [area, amount] = match if speeds[gate.edge] > 0.0 { left } else { right } {
                        Some(block) => [areas[block], before[block]],
                        None => ends[usize::from(gate.edge > 0)],
                    };
                    // The area is the fine run's, and may be tiny where the amount is not.
                    let carried = if area > 0.0 { (amount / area).clamp(0.0, 1.0) } else { 0.0 };
                    let passed = length * speeds[gate.edge] * gate.length * carried;
                    own[left.unwrap_or(blocks)] -= if left.is_some() { passed } else { -passed };
                    own[right.unwrap_or(blocks)] += if right.is_some() { passed } else { -passed };
                }
            }
        }
        next
    }
}
