//! The equations of blocks that reach beyond their cell. They cannot be eliminated, so each node has a row
//! in Newton's system, with the balance of a fracture cell in m3/s:
//!
//! ```text
//! R = (amount - amount_before) / dt + outflow to other nodes and to the fractures = 0
//! ```
//!
//! They keep no debts. At the end of a step the blocks' saturation takes up the water that the residual
//! leaves, and the cell's fractures the volume.

use fissura_blocks::{Content, Exchange};
use fissura_petsc::Block;
use fissura_physics::pair::{self, Pair};
use fissura_physics::{
    Face, Flux, LEAST_COMPRESSIBILITY, Medium, Node, OIL, PRESSURE, SATURATION, WATER, Weighting, bisecting,
};

use super::assembly::{ROUNDING, Residuals, block};
use crate::setup::{Continuum, Link, Media};

/// Saved for each node: pressure, saturation, and the last step's change of each.
const NODE_STATE: usize = 4;

fn add(sum: &mut Pair, factor: f64, term: Pair) {
    *sum = [sum[0] + factor * term[0], sum[1] + factor * term[1]];
}

/// How a fracture cell's mobile fluid divides between the phases, and so a volume that it is charged.
fn mixture(medium: &Medium, saturation: f64) -> Pair {
    let [low, high] = medium.curves.range();
    let water = ((saturation - low) / (high - low)).clamp(0.0, 1.0);
    [water, 1.0 - water]
}

impl Continuum<'_> {
    /// Each owned cell that has these blocks, with the numbers of its nodes.
    fn members(&self) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        self.cells
            .iter()
            .enumerate()
            .map(|(place, &cell)| (cell, place * self.width..(place + 1) * self.width))
    }

    fn amount(&self, node: usize, unknowns: Pair) -> Pair {
        self.media.of(node).storage_at(unknowns, self.pores[node]).amount
    }

    pub(super) fn begin(&mut self, extrapolation: f64) {
        for (node, &[start, increment]) in self.committed.iter().enumerate() {
            self.before[node] = self.amount(node, start);
            self.unknowns[node] = [
                start[PRESSURE] + extrapolation * increment[PRESSURE],
                self.media.of(node).curves.updated(start[SATURATION], extrapolation * increment[SATURATION]),
            ];
        }
    }

    /// Brings the ghosts and all nodes' fluids up to date. Collective.
    pub(super) fn evaluate(&mut self) {
        let (owned, ghosts) = self.unknowns.split_at_mut(self.pores.len());
        self.halo.exchange(owned, ghosts, || ());
        for (place, (node, at)) in self.nodes.iter_mut().zip(&self.unknowns).enumerate() {
            *node = self.media.of(place).node(*at);
        }
    }

    /// Starts the nodes' rows, and adds the exchange to the fractures' outflow and to their diagonals.
    pub(super) fn add_flows(
        &mut self,
        (fracture_media, unknowns, fractures): (&Media, &[Pair], &[Node]),
        (outflow, diagonals): (&mut [Pair], &[u32]),
        matrix: &mut [Block],
    ) {
        self.outflow.fill([0.0; 2]);
        self.diagonals.iter().for_each(|&entry| matrix[entry] = pair::zero());
        let face = |link: &Link, weighting| Face {
            transmissibility: link.transmissibility,
            fall: Some(link.fall),
            weighting,
        };
        let mut cross = |link: &Link, flux: Flux, far_diagonal: Option<usize>| {
            let (by_first, by_second) = (block(flux.by_first), block(flux.by_second));
            if let Some(&entry) = self.diagonals.get(link.ends[0]) {
                matrix[entry] = pair::sum(matrix[entry], by_first);
            }
            if let Some(entry) = far_diagonal {
                matrix[entry] = pair::difference(matrix[entry], by_second);
            }
            for (slot, value) in link.slots.into_iter().zip([by_second, pair::scaled(by_first, -1.0)]) {
                if let Some(entry) = slot {
                    matrix[entry] = value;
                }
            }
            flux.value
        };
        for link in &self.links {
            let [first, second] = link.ends;
            let flux =
                self.media.all[0].flux(&self.nodes[first], &self.nodes[second], face(link, self.weighting));
            let rate = cross(link, flux, self.diagonals.get(second).copied());
            add(&mut self.outflow[first], 1.0, rate);
            // A ghost's owner computes the same flux with the other sign.
            self.outflow.get_mut(second).into_iter().for_each(|outflow| add(outflow, -1.0, rate));
        }
        for link in &self.surfaces {
            let [node, cell] = link.ends;
            let (medium, face) = (self.media.of(node), face(link, Weighting::Upstream));
            let flux = match self.drainage.get(node).filter(|_| self.cells[node / self.width] == cell) {
                None => medium.flux(&self.nodes[node], &fractures[cell], face),
                Some(&fall) => {
                    let sides = [(medium, self.unknowns[node]), (fracture_media.of(cell), unknowns[cell])];
                    let levels =
                        sides.map(|(medium, unknowns)| medium.curves.water_level(unknowns[SATURATION]));
                    medium.draining_flux([self.nodes[node], fractures[cell]], levels, face, fall)
                }
            };
            let rate = cross(link, flux, diagonals.get(cell).map(|&entry| entry as usize));
            self.outflow.get_mut(node).into_iter().for_each(|outflow| add(outflow, 1.0, rate));
            if cell < diagonals.len() {
                add(&mut outflow[cell], -1.0, rate);
            }
        }
    }

    /// Completes the nodes' rows, and adds their residuals to the fractures'.
    pub(super) fn add_storage(
        &self,
        length: f64,
        (fracture_media, fractures): (&Media, &[Pair]),
        (matrix, rows): (&mut [Block], &mut [Pair]),
        sums: &mut Residuals,
    ) {
        for (cell, nodes) in self.members() {
            let shares = mixture(fracture_media.of(cell), fractures[cell][SATURATION]);
            for node in nodes {
                let ([pressure, saturation], turnover) = (self.unknowns[node], self.pores[node] / length);
                let storage = self.media.of(node).storage(&self.nodes[node], saturation, self.pores[node]);
                let gain =
                    [WATER, OIL].map(|phase| (storage.amount[phase] - self.before[node][phase]) / length);
                let [water, oil] = [WATER, OIL].map(|phase| gain[phase] + self.outflow[node][phase]);
                rows[self.first_row + node] = [-(water + oil), -water];
                let (diagonal, slope) = (
                    &mut matrix[self.diagonals[node]],
                    pair::scaled(block(storage.derivative), 1.0 / length),
                );
                *diagonal = pair::sum(*diagonal, slope);
                diagonal[PRESSURE][0] += LEAST_COMPRESSIBILITY * turnover;

                let stiffness = diagonal[SATURATION][1].max(turnover);
                let noise = ROUNDING * (diagonal[PRESSURE][0] * pressure.abs() + stiffness);
                let size = water.abs().max(oil.abs()) - noise;
                if size > sums.worst.0 * stiffness {
                    sums.worst = (size / stiffness, cell);
                }
                sums.misplaced += size.max(0.0);
                sums.moved += gain[WATER].abs().max(gain[OIL].abs());
                add(&mut sums.net, water + oil, shares);
                add(&mut sums.by_level, slope[PRESSURE][0], shares);
                sums.pressures = [sums.pressures[0].min(pressure), sums.pressures[1].max(pressure)];
            }
        }
    }

    /// Applies the solution in `rows`, less the `drift` of all pressures, as the fractures do.
    pub(super) fn update(&mut self, rows: &[Pair], drift: f64, damping: f64, is_stalled: bool) {
        let nodes = self.unknowns.iter_mut().zip(&mut self.last_change);
        for (node, ((unknowns, last), update)) in nodes.zip(&rows[self.first_row..]).enumerate() {
            let change = damping * update[SATURATION];
            let change = if is_stalled { bisecting(change, last[SATURATION]) } else { change };
            let saturation = self.media.of(node).curves.updated(unknowns[SATURATION], change);
            *last = [damping * (update[PRESSURE] - drift), saturation - unknowns[SATURATION]];
            *unknowns = [unknowns[PRESSURE] + last[PRESSURE], saturation];
        }
    }

    /// Raises the pressures of a solved step, and adds the rise of the blocks' content to `exchange`.
    pub(super) fn conclude(&mut self, level: f64, exchange: &mut [Exchange]) {
        self.unknowns.iter_mut().for_each(|unknowns| unknowns[PRESSURE] += level);
        for (cell, nodes) in self.members() {
            for node in nodes {
                add(&mut exchange[cell].amount, 1.0, self.amount(node, self.unknowns[node]));
                add(&mut exchange[cell].amount, -1.0, self.before[node]);
            }
        }
    }

    /// Adds the rise of the blocks' content to `taken`. The fractures' `outflow` becomes that of the whole
    /// cell, so that they answer for whatever the two do not match by.
    pub(super) fn commit(
        &mut self,
        length: f64,
        (fracture_media, fractures): (&Media, &[Pair]),
        outflow: &mut [Pair],
        taken: &mut [Pair],
    ) {
        for (cell, nodes) in self.members().collect::<Vec<_>>() {
            let (mut due, mut pores) = ([0.0; 2], 0.0);
            for node in nodes.clone() {
                add(&mut due, 1.0, self.before[node]);
                add(&mut due, -1.0, self.amount(node, self.unknowns[node]));
                add(&mut due, -length, self.outflow[node]);
                add(&mut outflow[cell], 1.0, self.outflow[node]);
                pores += self.pores[node];
            }
            let shares = mixture(fracture_media.of(cell), fractures[cell][SATURATION]);
            let shift = (due[WATER] - shares[WATER] * (due[WATER] + due[OIL])) / pores;
            for node in nodes {
                let ([pressure, saturation], [start, _]) = (self.unknowns[node], self.committed[node]);
                let end = [pressure, (saturation + shift).clamp(0.0, 1.0)];
                self.committed[node] = [end, [end[0] - start[0], end[1] - start[1]]];
                let after = self.amount(node, end);
                add(&mut taken[cell], 1.0, [WATER, OIL].map(|phase| after[phase] - self.before[node][phase]));
            }
        }
    }

    pub(super) fn shift_saturations(&mut self, shifts: &[f64]) {
        for (&cell, nodes) in self.cells.iter().zip(self.committed.chunks_exact_mut(self.width)) {
            for [unknowns, _] in nodes {
                unknowns[SATURATION] = (unknowns[SATURATION] + shifts[cell]).clamp(0.0, 1.0);
            }
        }
    }

    pub(super) fn survey(&self, contents: &mut [Content]) {
        for (cell, nodes) in self.members() {
            for node in nodes {
                let (content, [unknowns, _]) = (&mut contents[cell], self.committed[node]);
                content.pores += self.pores[node];
                add(&mut content.amount, 1.0, self.amount(node, unknowns));
                add(&mut content.unknowns, self.pores[node], unknowns);
            }
        }
    }

    pub(super) fn state_width(&self) -> usize {
        NODE_STATE * self.width
    }

    pub(super) fn save(&self, state: &mut [f64]) {
        for (cell, nodes) in self.members() {
            state[cell * self.state_width()..][..self.state_width()]
                .copy_from_slice(bytemuck::cast_slice(&self.committed[nodes]));
        }
    }

    pub(super) fn restore(&mut self, state: &[f64]) {
        let saved: &[[Pair; 2]] = bytemuck::cast_slice(state);
        for (&cell, nodes) in self.cells.iter().zip(self.committed.chunks_exact_mut(self.width)) {
            for (node, &[[pressure, saturation], increment]) in
                nodes.iter_mut().zip(&saved[cell * self.width..])
            {
                *node = [[pressure, saturation.clamp(0.0, 1.0)], increment];
            }
        }
    }
}
