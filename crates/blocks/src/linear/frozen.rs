//! Meshed blocks whose coefficients are frozen for a step. One factorisation gives the solution for a surface
//! value of zero and the response to a unit one, and every other is their superposition.
//!
//! ```text
//! potentials   phi / pc' d(psi_o - psi_w)/dt = div(k lam_w grad psi_w) = -div(k lam_o grad psi_o)
//!              psi_o - psi_w = pc(s) + (rho_w - rho_o) g z,   lam = kr / mu
//! saturation   phi ds/dt = div(k alpha(s) grad s),   alpha = lam_w lam_o / (lam_w + lam_o) |pc'|
//! ```
//!
//! A face takes its coefficient at the mean of the two saturations. The uptake is the rise of the content,
//! since the first form does not conserve it by itself. Source: Douglas and Arbogast (1990), sections 4.4
//! and 4.5, with the sign that makes the second form diffuse forwards, and with cell-centred nodes.

use fissura_physics::pair::Pair;
use fissura_physics::{Medium, OIL, PRESSURE, SATURATION, WATER};

use super::factors::System;
use super::potential::Potential;
use super::{Interior, LinearBlocks};
use crate::{Block, BlockMesh};

/// Where pc continues vertically a node stores nothing, and where a block is sealed its potentials float.
/// This much storage, against the mean of the curve, keeps the system regular.
const LEAST_STORAGE: f64 = 1e-9;
/// The share of a segment of the curves, at each end, over which its slope passes into the next one's.
const BLEND: f64 = 0.05;

/// What a block is solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    /// Of both phases: the medium-block model.
    Potentials,
    /// The small-block model.
    Saturation,
}

/// One block. A node's *level* is its saturation, or with potentials minus its pc over that curve's span.
pub struct Levels {
    block: Block,
    committed: Box<[f64]>,
    /// In the step under way: the levels for a surface value of zero, and their response to a unit one.
    responses: Box<[Pair]>,
    /// The mean saturation at the start of that step. Compression may have put it beyond the ends of the
    /// curves, where levels cannot follow; measuring the rise from it keeps that from adding up.
    mean: f64,
}

/// The interior of blocks with frozen coefficients.
pub struct Frozen {
    unknown: Unknown,
    medium: Medium,
    fracture_medium: Medium,
    potential: Potential,
    /// The capillary pressure at the dry end of the curves less that at the wet end.
    span: f64,
    /// The level and the saturation of each row of the curves.
    rows: Vec<(f64, f64)>,
    mesh: BlockMesh,
    /// With potentials, the water's come first and then the oil's, both over `span`.
    system: System,
    saturations: Vec<f64>,
}

impl LinearBlocks<Frozen> {
    /// `media` are those of the blocks, whose pc must fall, and of the fractures. `initial` is as in
    /// [`crate::MeshedBlocks::new`].
    pub fn frozen(
        [medium, fracture_medium]: [Medium; 2],
        unknown: Unknown,
        mesh: BlockMesh,
        blocks: &[Block],
        initial: impl Fn(&Block, f64) -> Pair,
    ) -> Self {
        let (count, points) = (mesh.nodes(), medium.curves.points());
        let mut ties: Vec<(usize, usize)> = mesh.links.iter().map(|link| (link.0, link.1)).collect();
        if unknown == Unknown::Potentials {
            ties.extend(mesh.links.iter().map(|link| (count + link.0, count + link.1)));
            ties.extend((0..count).map(|node| (node, count + node)));
        }
        let span = points[0].capillary - points[points.len() - 1].capillary;
        let interior = Frozen {
            unknown,
            potential: Potential::new(&medium),
            span,
            rows: points.iter().map(|point| (-point.capillary / span, point.saturation)).collect(),
            system: System::new(if unknown == Unknown::Potentials { 2 * count } else { count }, &ties),
            saturations: vec![0.0; count],
            medium: medium.clone(),
            fracture_medium: fracture_medium.clone(),
            mesh,
        };
        let start = |block: &Block| {
            let nodes: Vec<Pair> =
                (0..count).map(|node| initial(block, interior.fall(block, node))).collect();
            let mean =
                nodes.iter().zip(&interior.mesh.volumes).map(|(node, share)| share * node[SATURATION]).sum();
            let committed = nodes.iter().map(|node| interior.level(node[SATURATION])).collect();
            let levels = Levels { block: *block, committed, responses: vec![[0.0; 2]; count].into(), mean };
            (*block, [initial(block, 0.0)[PRESSURE], mean], levels)
        };
        let blocks: Vec<_> = blocks.iter().map(start).collect();
        Self::new(medium, &fracture_medium.curves, interior, blocks.into_iter())
    }
}

impl Frozen {
    /// The memory of one block with this many nodes, and of a copy of its state.
    pub fn bytes_per_block(nodes: usize) -> usize {
        super::BYTES_PER_MEMBER + size_of::<Levels>() + 4 * nodes * size_of::<f64>()
    }

    /// Gravity times a node's depth below the centre of its cell.
    fn fall(&self, block: &Block, node: usize) -> f64 {
        self.mesh.depths.get(node).map_or(0.0, |depth| block.fall * (block.top + depth))
    }

    /// What a fall adds to the level at rest.
    fn head(&self, fall: f64) -> f64 {
        (self.medium.fluids[WATER].density - self.medium.fluids[OIL].density) * fall / self.span
    }

    fn level(&self, saturation: f64) -> f64 {
        match self.unknown {
            Unknown::Potentials => -self.medium.curves.at(saturation).capillary / self.span,
            Unknown::Saturation => saturation,
        }
    }

    /// The saturation at a level, and its slope.
    fn saturation(&self, level: f64) -> (f64, f64) {
        if self.unknown == Unknown::Saturation {
            return (level, 1.0);
        }
        match self.rows.partition_point(|row| row.0 <= level) {
            0 => (self.rows[0].1, 0.0),
            row if row == self.rows.len() => (self.rows[row - 1].1, 0.0),
            row => {
                let (start, end) = (self.rows[row - 1], self.rows[row]);
                let slope = (end.1 - start.1) / (end.0 - start.0);
                (start.1 + slope * (level - start.0), slope)
            }
        }
    }

    /// The slope to freeze. It is blended across each row of the curves: a node at rest often lies on one, and
    /// rounding would otherwise choose between the slopes of its two sides.
    fn storage(&self, level: f64) -> f64 {
        let last = self.rows.len() - 1;
        let row = self.rows.partition_point(|row| row.0 <= level).max(1);
        let slope = |row: usize| match self.rows.get(row.max(1) - 1..=row.max(1)) {
            Some([start, end]) if end.0 > start.0 => (end.1 - start.1) / (end.0 - start.0),
            _ => 0.0,
        };
        if row > last || slope(row) == 0.0 {
            return 0.0;
        }
        let (start, end) = (self.rows[row - 1].0, self.rows[row].0);
        let near = |distance: f64| (1.0 - distance / (BLEND * (end - start))).clamp(0.0, 1.0);
        // Half way at a row, but all the way at the wet end, beyond which nothing is stored.
        let onwards = if row == last { 1.0 } else { 0.5 } * near(end - level);
        slope(row)
            + 0.5 * near(level - start) * (slope(row - 1) - slope(row))
            + onwards * (slope(row + 1) - slope(row))
    }

    /// A face's coefficient for each unknown of a node, in 1/s.
    fn coefficients(&self, saturation: f64) -> Pair {
        if self.unknown == Unknown::Saturation {
            return [self.potential.at(saturation).1, 0.0];
        }
        let (point, [water, oil]) = (self.medium.curves.at(saturation), &self.medium.fluids);
        [self.span * point.water / water.viscosity, self.span * point.oil / oil.viscosity]
    }
}

impl Interior for Frozen {
    type Inside = Levels;

    fn prepare(&mut self, levels: &mut Levels, step: f64, [mean, surface]: Pair) -> usize {
        let (count, links, block) = (self.mesh.nodes(), self.mesh.links.len(), levels.block);
        let has_potentials = self.unknown == Unknown::Potentials;
        let fields = 1 + usize::from(has_potentials);
        let across = |geometry: [f64; 3]| {
            step * (0..3).map(|axis| geometry[axis] * block.conductance[axis]).sum::<f64>()
        };
        self.system.clear();
        levels.mean = mean;
        for (node, &level) in levels.committed.iter().enumerate() {
            let volume = self.mesh.volumes[node];
            self.saturations[node] = self.saturation(level).0;
            if has_potentials {
                let gap = level - self.head(self.fall(&block, node));
                self.system.tie(2 * links + node, volume * self.storage(level).max(LEAST_STORAGE), gap);
                self.system.pin(node, volume * LEAST_STORAGE * LEAST_STORAGE, [0.0; 2]);
            } else {
                self.system.pin(node, volume, [level, 0.0]);
            }
        }
        for (link, &(one, other, geometry)) in self.mesh.links.iter().enumerate() {
            let coefficients = self.coefficients(self.saturations[one].midpoint(self.saturations[other]));
            for field in 0..fields {
                self.system.tie(field * links + link, across(geometry) * coefficients[field], 0.0);
            }
        }
        // Only the difference of the potentials matters, so the oil's is zero on the surface.
        for &(node, geometry) in &self.mesh.surface {
            let coefficients = self.coefficients(self.saturations[node].midpoint(surface));
            for (field, unit) in [1.0, 0.0].into_iter().enumerate().take(fields) {
                self.system.pin(field * count + node, across(geometry) * coefficients[field], [0.0, unit]);
            }
        }
        self.system.solve();
        for (node, response) in levels.responses.iter_mut().enumerate() {
            *response = self.system.solution(node);
            if has_potentials {
                let oil = self.system.solution(count + node);
                *response = [response[0] - oil[0] + self.head(self.fall(&block, node)), response[1] - oil[1]];
            }
        }
        1
    }

    fn surface(&self, fracture: f64) -> Option<(f64, f64)> {
        (self.unknown == Unknown::Potentials).then(|| {
            let node = self.fracture_medium.node([0.0, fracture]);
            (node.phases[WATER].pressure / self.span, node.water_pressure_slope / self.span)
        })
    }

    fn rise(&self, levels: &Levels, surface: f64) -> (f64, f64) {
        let (mut mean, mut slope) = (0.0, 0.0);
        for ([still, unit], volume) in levels.responses.iter().zip(&self.mesh.volumes) {
            let (saturation, by_level) = self.saturation(still + unit * surface);
            mean += volume * saturation;
            slope += volume * by_level * unit;
        }
        (mean - levels.mean, slope)
    }

    fn bounds(&self, levels: &Levels) -> Pair {
        let head = if self.mesh.depths.is_empty() { 0.0 } else { self.head(levels.block.fall).abs() };
        let [low, high] = self.medium.curves.range();
        [self.level(low) - head, self.level(high) + head]
    }

    fn advance(&self, levels: &mut Levels, surface: f64) {
        let driest = if self.unknown == Unknown::Potentials { self.rows[0].0 } else { 0.0 };
        for (level, [still, unit]) in levels.committed.iter_mut().zip(&levels.responses) {
            // Below the dry end a starved block's levels would be arbitrary.
            *level = (still + unit * surface).max(driest);
        }
    }

    fn shift(&self, levels: &mut Levels, change: f64) {
        for level in &mut levels.committed {
            let saturation = self.saturation(*level).0;
            *level += self.level(saturation + change) - self.level(saturation);
        }
    }

    fn state_width(&self) -> usize {
        self.mesh.nodes()
    }

    fn save(&self, levels: &Levels, state: &mut [f64]) {
        state.copy_from_slice(&levels.committed);
    }

    fn restore(&self, levels: &mut Levels, state: &[f64]) {
        levels.committed.copy_from_slice(state);
    }
}
