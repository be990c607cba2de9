//! What joins rock and fluid: the forces of the pressures, and the fluid that the cells hold.
//!
//! Displacements at vertices cannot feel a checkerboard of cell pressures, so near the undrained limit nothing would
//! damp one. A face is therefore let bulge by the volume `t [n . S n]`, where `[n . S n]` is the jump of the total
//! normal stress across it, and t a small compliance. The true stress has no such jump. So, unlike a penalty on
//! the pressure's jump, this leaves layers, drained sides and sealing beds sharp, and a column exact.

use fissura_mesh::Point;
use fissura_mesh::vector::dot;

use crate::domain::{Domain, Link};
use crate::law::tensor::{PLACE, inner, normal_strain};
use crate::materials::{Material, Materials};

/// The compliance of a face over that of its two cells in series. Its product with the faces of a cell must stay
/// below 4, or the bulges could give back more work than the strain takes.
const BULGE: f64 = 0.25;

/// The pressures of a cell, or what belongs to them: the fractures' or the rock's, and the blocks'.
pub(crate) type Pair = [f64; 2];

/// The mean strain of a cell, from its nodes, their gradients and a local displacement.
pub(crate) fn strain(axes: usize, (corners, gradients): (&[u32], &[Point]), local: &[f64]) -> [f64; 6] {
    let mut strain = [0.0; 6];
    for (&node, &[x, y, z]) in corners.iter().zip(gradients) {
        let first = axes * node as usize;
        let (u, v, w) = (local[first], local[first + 1], if axes == 3 { local[first + 2] } else { 0.0 });
        let own = [u * x, v * y, w * z, v * z + w * y, u * z + w * x, u * y + v * x];
        (0..6).for_each(|place| strain[place] += own[place]);
    }
    strain
}

/// The transpose: adds the forces of a stress, times the cell's volume, to a local vector.
pub(crate) fn push(
    axes: usize,
    (corners, gradients): (&[u32], &[Point]),
    stress: &[f64; 6],
    local: &mut [f64],
) {
    let rows = PLACE.map(|places| places.map(|place| stress[place]));
    for (&node, &gradient) in corners.iter().zip(gradients) {
        (0..axes).for_each(|axis| local[axes * node as usize + axis] += dot(rows[axis], gradient));
    }
}

impl Material {
    /// The part of the total stress that the pressures take away.
    pub(crate) fn relief(&self, [first, second]: Pair) -> [f64; 6] {
        std::array::from_fn(|place| self.biot[0][place] * first + self.biot[1][place] * second)
    }

    pub(crate) fn stress(&self, strain: &[f64; 6], pressures: Pair) -> [f64; 6] {
        let relief = self.relief(pressures);
        std::array::from_fn(|place| inner(&self.stiffness[place], strain) - relief[place])
    }

    /// What the storage becomes if the rock is free to strain along one axis; the mean over the axes.
    pub(crate) fn free_storage(&self, axes: usize) -> [Pair; 2] {
        let yielding = |one: usize, other: usize| {
            (0..axes)
                .map(|axis| self.biot[one][axis] * self.biot[other][axis] / self.stiffness[axis][axis])
                .sum::<f64>()
        };
        [0, 1].map(|one| [0, 1].map(|other| self.storage[one][other] + yielding(one, other) / axes as f64))
    }
}

/// Of a link.
pub(crate) struct Bulge {
    /// m3/Pa
    pub compliance: f64,
    /// Across the face, on each of its sides.
    pub biot: [Pair; 2],
}

pub(crate) struct Coupling {
    pub bulges: Vec<Bulge>,
}

impl Coupling {
    pub(crate) fn new(domain: &Domain, materials: &Materials) -> Self {
        let share = BULGE * domain.layout.case.description.mechanics.stabilisation;
        let bulges = domain.links.iter().map(|link| {
            let across = normal_strain(link.normal);
            let stiffness = |cell: usize| {
                inner(&materials[cell].stress(&across, [0.0; 2]), &across) / domain.volumes[cell]
            };
            Bulge {
                compliance: share / (stiffness(link.cells[0]) + stiffness(link.cells[1])),
                biot: link.cells.map(|cell| materials[cell].biot.map(|biot| inner(&biot, &across))),
            }
        });
        Self { bulges: bulges.collect() }
    }

    /// Adds the fluid that the bulges hold, for the jump of the stress across each link.
    fn bulge(&self, domain: &Domain, jump: impl Fn(&Link) -> f64, content: &mut [Pair]) {
        for (link, bulge) in domain.links.iter().zip(&self.bulges) {
            let volume = bulge.compliance * jump(link);
            for (side, volume) in [(0, volume), (1, -volume)] {
                if let Some(content) = content.get_mut(link.cells[side]) {
                    *content = [0, 1].map(|own| content[own] + bulge.biot[side][own] * volume);
                }
            }
        }
    }

    /// The fluid that the owned cells have taken in (m3), for a local displacement and pressures. Collective.
    pub(crate) fn content(
        &self,
        domain: &Domain,
        materials: &Materials,
        local: &[f64],
        pressures: &[Pair],
    ) -> Vec<Pair> {
        let (mut content, mut stresses) =
            (Vec::with_capacity(domain.owned()), Vec::with_capacity(domain.volumes.len()));
        for (cell, pressures) in pressures[..domain.owned()].iter().enumerate() {
            let (material, strain) =
                (&materials[cell], strain(domain.nodes.dimension, domain.basis(cell), local));
            let held =
                |own: usize| inner(&material.biot[own], &strain) + inner(&material.storage[own], pressures);
            content.push([domain.volumes[cell] * held(0), domain.volumes[cell] * held(1)]);
            stresses.push(material.stress(&strain, *pressures));
        }
        let stresses = domain.spread(stresses);
        let jump = |link: &Link| {
            let across = normal_strain(link.normal);
            inner(&stresses[link.cells[1]], &across) - inner(&stresses[link.cells[0]], &across)
        };
        self.bulge(domain, jump, &mut content);
        content
    }

    /// What to add to the content if the rock takes on its weight, which makes a true jump between two centroids.
    pub(crate) fn weighed_content(&self, domain: &Domain, materials: &Materials) -> Vec<Pair> {
        let (mut content, layout) = (vec![[0.0; 2]; domain.owned()], domain.layout);
        let jump = |link: &Link| {
            let mass = inner(&link.cells.map(|cell| materials[cell].density), &link.distances);
            mass * layout.case.description.gravity.si * dot(layout.down(), link.normal)
        };
        self.bulge(domain, jump, &mut content);
        content
    }
}

/// The forces of the pressures on the owned nodes (N). Collective.
pub(crate) fn forces(domain: &Domain, materials: &Materials, pressures: &[Pair]) -> Vec<f64> {
    let mut local = domain.nodes.zeros();
    for (cell, pressures) in pressures[..domain.owned()].iter().enumerate() {
        let relief = materials[cell].relief(pressures.map(|pressure| pressure * domain.volumes[cell]));
        push(domain.nodes.dimension, domain.basis(cell), &relief, &mut local);
    }
    domain.nodes.sum(local)
}
