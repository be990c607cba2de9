//! The partition of unity: a function for each coarse node and continuum, which is 1 there and 0 at the others.
//!
//! An unknown lies on a *wall* across an axis if a link joins it to a lower cell, or if it is at a side of the
//! lattice. The walls part the cells' insides from each other. Where walls meet are edges and corners, and each
//! of these kinds takes its boundary values from the next (Hou and Wu 1997; Jenny, Lee and Tchelepi 2003).

use fissura_algebra::{Compressed, Dense};

use super::patch::TETHER;
use super::region::Edge;
use super::{Basis, Layout, LinkKind, Region, Unknown};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partition {
    /// The hat functions.
    Bilinear,
    /// Harmonic inside the cells, and the hats on their walls.
    Multiscale,
    /// Harmonic within the walls and edges too.
    Oscillatory,
}

/// For each unknown of a region, the functions of its cell's corners. A corner has a bit for each high side.
pub(super) struct Unity(Vec<[f64; 8]>);

/// A bit for each axis that an unknown is on a wall across; and its share of the way through its cell, as it is and
/// with the walls at 0 and 1.
fn position(region: &Region, member: usize) -> (usize, [[f64; 3]; 2]) {
    let (lattice, cell, place) = (&region.lattice, region.cell_of(member), region.unknowns[member].place);
    let (mut walls, mut plain, mut snapped) = (0, [0.0; 3], [0.0; 3]);
    for axis in (0..3).filter(|&axis| lattice.spans[axis]) {
        let [low, high] = [0, 1].map(|side| lattice.knots[axis][cell[axis] + side]);
        plain[axis] = if high > low { ((place[axis] - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 };
        let steps =
            || region.neighbours(member).map(|(other, _)| region.unknowns[other].place[axis] - place[axis]);
        let near = match lattice.layout {
            Layout::Cells => 0.6 * fissura_algebra::largest(steps()),
            _ => 1e-9 * lattice.width(axis),
        };
        let is_low = match cell[axis] {
            0 => place[axis] <= low + near,
            at => region.neighbours(member).any(|(other, _)| region.cell_of(other)[axis] < at),
        };
        let is_high = cell[axis] + 1 == lattice.counts[axis] && place[axis] >= high - near;
        walls |= usize::from(is_low || is_high) << axis;
        snapped[axis] = if is_low || is_high { f64::from(!is_low) } else { plain[axis] };
    }
    (walls, [plain, snapped])
}

fn hats(shares: [f64; 3]) -> [f64; 8] {
    let along =
        |corner: usize, axis: usize| if corner >> axis & 1 == 1 { shares[axis] } else { 1.0 - shares[axis] };
    std::array::from_fn(|corner| (0..3).map(|axis| along(corner, axis)).product())
}

fn node_of(cell: [usize; 3], corner: usize) -> [usize; 3] {
    [0, 1, 2].map(|axis| cell[axis] + (corner >> axis & 1))
}

impl Unity {
    /// It holds in the rank's own cells and one layer around them, if the region has two.
    pub(super) fn new(region: &Region, partition: Partition) -> Self {
        let (walls, shares): (Vec<usize>, Vec<_>) =
            (0..region.unknowns.len()).map(|member| position(region, member)).unzip();
        let is_plain = partition == Partition::Bilinear;
        let mut unity = Self(shares.into_iter().map(|shares| hats(shares[usize::from(!is_plain)])).collect());
        let kinds = match partition {
            Partition::Bilinear => 0,
            Partition::Multiscale => region.lattice.dimension().min(1),
            Partition::Oscillatory => region.lattice.dimension(),
        };
        for count in (0..kinds as u32).rev() {
            for cell in region.lattice.widened(region.own, 1).iter() {
                for kind in (0..8_usize).filter(|kind| kind.count_ones() == count) {
                    let members: Vec<usize> =
                        region.inside(cell).filter(|&member| walls[member] == kind).collect();
                    unity.relax(region, cell, &members, &walls);
                }
            }
        }
        unity
    }

    /// Makes the functions harmonic at the members of one kind in one cell.
    fn relax(&mut self, region: &Region, cell: [usize; 3], members: &[usize], walls: &[usize]) {
        let Some(kind) = members.first().map(|&member| walls[member]) else { return };
        let corners = if region.lattice.spans[2] { 8 } else { 4 };
        let (mut entries, mut values) = (Vec::new(), Dense::zeros(members.len(), corners));
        for (row, &member) in members.iter().enumerate() {
            let mut sum = 0.0;
            for (other, edge) in region.neighbours(member).filter(|(_, edge)| conducts(region, edge)) {
                // Within a wall, negative weights would have nothing to balance them.
                let weight = if kind == 0 { edge.weight } else { edge.weight.max(0.0) };
                if let Ok(column) = members.binary_search(&other) {
                    entries.push((row, column, -weight));
                } else if walls[other] & kind == kind && walls[other] != kind {
                    for corner in 0..corners {
                        values[(row, corner)] += weight * self.at(region, other, node_of(cell, corner));
                    }
                } else {
                    continue;
                }
                sum += weight;
            }
            let tether = if sum > 0.0 { TETHER * sum } else { 1.0 };
            entries.push((row, row, sum + tether));
            (0..corners).for_each(|corner| values[(row, corner)] += tether * self.0[member][corner]);
        }
        // The hats stay where that fails: any partition of unity will do.
        let Some(factors) = Compressed::from_entries(members.len(), members.len(), &entries).cholesky()
        else {
            return;
        };
        factors.solve(&mut values);
        for (row, &member) in members.iter().enumerate() {
            let sum: f64 = (0..corners).map(|corner| values[(row, corner)]).sum();
            if sum > 0.1 {
                (0..corners).for_each(|corner| self.0[member][corner] = values[(row, corner)] / sum);
            }
        }
    }

    /// The function of a node, at an unknown of the region.
    pub(super) fn at(&self, region: &Region, member: usize, node: [usize; 3]) -> f64 {
        let cell = region.cell_of(member);
        let sides = [0, 1, 2].map(|axis| node[axis].wrapping_sub(cell[axis]));
        if sides.iter().any(|&side| side > 1) {
            0.0
        } else {
            self.0[member][sides[0] + 2 * sides[1] + 4 * sides[2]]
        }
    }

    /// The sum over the nodes of their functions' squared differences between two unknowns.
    pub(super) fn variation(&self, region: &Region, ends: [usize; 2]) -> f64 {
        let square = |end: usize| self.0[end].iter().map(|value| value * value).sum::<f64>();
        let cell = region.cell_of(ends[0]);
        let product =
            |corner: usize| self.0[ends[0]][corner] * self.at(region, ends[1], node_of(cell, corner));
        (square(ends[0]) + square(ends[1]) - 2.0 * (0..8).map(product).sum::<f64>()).max(0.0)
    }

    /// The functions of the rank's own nodes.
    pub(super) fn basis(&self, region: &Region) -> Basis {
        let mut basis = Basis::default();
        for node in region.lattice.nodes(region.own) {
            let mut members: Vec<usize> =
                region.lattice.around(node).iter().flat_map(|cell| region.inside(cell)).collect();
            members.sort_by_key(|&member| region.unknowns[member].continuum);
            let continuum = |member: &usize| region.unknowns[*member].continuum;
            for own in members.chunk_by(|one, other| continuum(one) == continuum(other)) {
                let values =
                    own.iter().map(|&member| (&region.unknowns[member], self.at(region, member, node)));
                basis.add(2 * continuum(&own[0]), values);
            }
        }
        basis
    }
}

/// Whether an edge carries flow within a continuum.
fn conducts(region: &Region, edge: &Edge) -> bool {
    let [one, other]: [&Unknown; 2] = edge.ends.map(|end| &region.unknowns[end as usize]);
    edge.kind != LinkKind::Exchange && one.continuum == other.continuum
}
