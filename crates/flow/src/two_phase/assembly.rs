//! The residual and the Jacobian of the fracture system, with the blocks eliminated.
//!
//! The first equation of a row is the sum of both phases' balances, which hardly depends on the saturation
//! and so serves CPR as its pressure equation. The second is the water's.

use std::ops::Neg;

use fissura_petsc::Block;
use fissura_physics::pair::{self, Matrix, Pair};
use fissura_physics::{
    Face, LEAST_COMPRESSIBILITY, Medium, Node, OIL, PRESSURE, SATURATION, WATER, Weighting,
};

use super::{Sink, Trial};
use crate::Reservoir;
use crate::boundaries::Condition;
use crate::setup::{Connection, Continuum, LocalWell};
use crate::wells::{Completion, Control};

/// The relative rounding error of a pressure, with a margin for the sums that it goes through.
pub(super) const ROUNDING: f64 = 2e-15;

/// This rank's part of what tells whether the iteration may stop. Rates are in m3/s.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Residuals {
    /// The sum of the magnitudes of each cell's larger residual, beyond what rounding can explain.
    pub misplaced: f64,
    /// The sum of the magnitudes of what the cells gain and the sinks pass.
    pub moved: f64,
    /// The sum of each phase's residuals.
    pub net: Pair,
    /// How those sums follow a rise of all pressures.
    pub by_level: Pair,

    /// See [`super::balance::room`].
    pub room: f64,
    /// The largest residual relative to its cell's own terms, and that cell.
    pub worst: (f64, usize),
    /// The lowest and the highest pressure.
    pub pressures: [f64; 2],
    /// Wells whose control is not final.
    pub unsettled_wells: usize,
}

/// Derivatives of the phases' balances as a block of the Jacobian.
#[inline(always)]
pub(super) fn block([water, oil]: Matrix) -> Block {
    [[water[0] + oil[0], water[0]], [water[1] + oil[1], water[1]]]
}

#[inline(always)]
fn transposed(matrix: Matrix) -> Block {
    [[matrix[0][0], matrix[1][0]], [matrix[0][1], matrix[1][1]]]
}

/// The flow from the first cell to the second, and its derivatives by each cell's unknowns.
#[inline(always)]
fn flux(medium: &Medium, nodes: &[Node], connection: &Connection) -> (Pair, Block, Block) {
    let &Connection { cells: [first, second], transmissibility, fall, .. } = connection;
    let face = Face { transmissibility, fall: Some(fall), weighting: Weighting::Upstream };
    let flux = medium.flux(&nodes[first as usize], &nodes[second as usize], face);
    (flux.value, block(flux.by_first), block(flux.by_second))
}

impl Trial {
    /// Needs the nodes and the exchange at the present unknowns. Writes every entry of the matrix.
    pub(super) fn assemble(&mut self, reservoir: &mut Reservoir, matrix: &mut [Block]) -> Residuals {
        self.outflow.fill([0.0; 2]);
        reservoir.network.diagonals.iter().for_each(|&entry| matrix[entry as usize] = pair::zero());
        self.add_faces(reservoir, matrix);
        for continuum in &mut reservoir.continua {
            let fractures = (&reservoir.media, &self.unknowns[..], &self.nodes[..]);
            continuum.add_flows(fractures, (&mut self.outflow, &reservoir.network.diagonals), matrix);
        }
        let unsettled_wells = self.add_sinks(reservoir, matrix);
        let mut sums = Residuals { unsettled_wells, ..self.add_storage(reservoir, matrix) };
        for continuum in &reservoir.continua {
            let fractures = (&reservoir.media, &self.unknowns[..]);
            continuum.add_storage(self.length, fractures, (matrix, &mut self.rows), &mut sums);
        }
        sums
    }

    fn add_faces(&mut self, reservoir: &Reservoir, matrix: &mut [Block]) {
        let (network, nodes, outflow) = (&reservoir.network, &self.nodes[..], &mut self.outflow[..]);
        // A flux reads only the fluids of its medium.
        let medium = &reservoir.media.all[0];
        for connection in &network.inner {
            let ([first, second], (value, by_first, by_second)) =
                (connection.cells.map(|cell| cell as usize), flux(medium, nodes, connection));
            outflow[first] = [outflow[first][WATER] + value[WATER], outflow[first][OIL] + value[OIL]];
            outflow[second] = [outflow[second][WATER] - value[WATER], outflow[second][OIL] - value[OIL]];
            let diagonal = &mut matrix[network.diagonals[first] as usize];
            *diagonal = pair::sum(*diagonal, by_first);
            let diagonal = &mut matrix[network.diagonals[second] as usize];
            *diagonal = pair::difference(*diagonal, by_second);
            matrix[connection.entries[0] as usize] = by_second;
            matrix[connection.entries[1] as usize] = pair::scaled(by_first, -1.0);
        }
        // The ghost's owner computes the same flux with the other sign.
        for connection in &network.outer {
            let (first, (value, by_first, by_second)) =
                (connection.cells[0] as usize, flux(medium, nodes, connection));
            outflow[first] = [outflow[first][WATER] + value[WATER], outflow[first][OIL] + value[OIL]];
            let diagonal = &mut matrix[network.diagonals[first] as usize];
            *diagonal = pair::sum(*diagonal, by_first);
            matrix[connection.entries[0] as usize] = by_second;
        }
    }

    /// Returns how many wells are not on their final control.
    fn add_sinks(&mut self, reservoir: &mut Reservoir, matrix: &mut [Block]) -> usize {
        let Reservoir { sources, media, network, continua, .. } = reservoir;
        self.sinks.clear();
        let mut add = |(outflow, diagonal): (&mut Pair, &mut Block), sink: Sink, by_cell: Matrix| {
            *outflow = [outflow[WATER] + sink.rate[WATER], outflow[OIL] + sink.rate[OIL]];
            *diagonal = pair::sum(*diagonal, block(by_cell));
            self.sinks.push(sink);
        };
        let by_level =
            |by_cell: Matrix, follows: bool| by_cell.map(|phase| if follows { phase[PRESSURE] } else { 0.0 });

        let mut unsettled = 0;
        for LocalWell { well, number, diagonal, slots, .. } in &mut sources.wells {
            for Completion { cell, block, node, .. } in &mut well.completions {
                *node = block.map_or(self.nodes[*cell], |[family, node]| continua[family].nodes[node]);
            }
            unsettled += usize::from(!well.solve());
            let mut own = pair::zero();
            for (completion, &[in_cell_row, in_well_row]) in well.completions.iter().zip(&*slots) {
                let (terms, cell) = (well.linearize(completion, media.fluids()), completion.cell);
                own = pair::sum(own, terms.well_by_well);
                if let Some(entry) = in_cell_row {
                    let row = match completion.block {
                        None => (&mut self.outflow[cell], &mut matrix[network.diagonals[cell] as usize]),
                        Some([family, node]) => {
                            let Continuum { outflow, diagonals, .. } = &mut continua[family];
                            (&mut outflow[node], &mut matrix[diagonals[node]])
                        }
                    };
                    // Blocks keep no debts, so their flows are not adjusted when the balance is closed.
                    let follows = well.control == Some(Control::Pressure) && completion.block.is_none();
                    let by_level = by_level(terms.outflow_by_cell, follows);
                    add(
                        row,
                        Sink { cell, source: *number, rate: terms.outflow, by_level },
                        terms.outflow_by_cell,
                    );
                    matrix[entry] = block(terms.outflow_by_well);
                }
                if let Some(entry) = in_well_row {
                    matrix[entry] = transposed(terms.well_by_cell);
                }
            }
            if let Some(entry) = *diagonal {
                if own[0][0] == 0.0 {
                    // Nothing flows, so the row is tied to no other.
                    own[0][0] = 1.0;
                }
                matrix[entry] = transposed(own);
            }
        }
        for face in &sources.faces {
            let (cell, source) = (face.cell, sources.all_wells.len() + face.boundary);
            let (rate, by_cell) = face.outflow(media.of(cell), &self.nodes[cell]);
            let by_level = by_level(by_cell, matches!(face.condition, Condition::Pressure(_)));
            let row = (&mut self.outflow[cell], &mut matrix[network.diagonals[cell] as usize]);
            add(row, Sink { cell, source, rate, by_level }, by_cell);
        }
        unsettled
    }

    fn add_storage(&mut self, reservoir: &Reservoir, matrix: &mut [Block]) -> Residuals {
        let Reservoir { media, pores, network, survey, .. } = reservoir;
        let (per_second, block_share) = (1.0 / self.length, survey.block_pores / survey.fracture_pores);
        let mut sums = Residuals { pressures: [f64::INFINITY, f64::NEG_INFINITY], ..Residuals::default() };
        for (cell, (&pores, &entry)) in pores.iter().zip(&network.diagonals).enumerate() {
            let ([pressure, saturation], exchange, medium) =
                (self.unknowns[cell], &self.exchange[cell], media.of(cell));
            let (diagonal, mut storage) =
                (&mut matrix[entry as usize], medium.storage(&self.nodes[cell], saturation, pores));
            let own = pair::sum(*diagonal, pair::scaled(block(storage.derivative), per_second));

            // What a rise of the saturation makes the cell keep or pass on, at a fixed total flow.
            let softness = LEAST_COMPRESSIBILITY * pores * per_second;
            let water_share = own[PRESSURE][1] / (own[PRESSURE][0] + softness);
            let stiffness = (own[SATURATION][1] - water_share * own[SATURATION][0]).max(pores * per_second);
            self.stiffness[cell] = stiffness * self.length;

            // A cell that owes more than it holds pays from what flows through it, and never more.
            let mut before = self.before[cell];
            let throughput = self.stiffness[cell] + exchange.derivative[WATER][SATURATION].max(0.0);
            for phase in [WATER, OIL] {
                if before[phase] * pores < -throughput * storage.amount[phase] {
                    let turnover = throughput / pores;
                    // The other phase waits for as much, so that the cell's volume is always paid in full.
                    let unpaid = before[phase] + turnover * storage.amount[phase];
                    (before[phase], before[1 - phase]) = (before[phase] - unpaid, before[1 - phase] + unpaid);
                    let paying = storage.derivative[phase].map(|slope| turnover * slope);
                    let both = if phase == WATER {
                        [paying, paying.map(f64::neg)]
                    } else {
                        [paying.map(f64::neg), paying]
                    };
                    storage.derivative = pair::sum(storage.derivative, both);
                    break;
                }
            }
            let gain = [WATER, OIL]
                .map(|phase| (storage.amount[phase] - before[phase] + exchange.amount[phase]) * per_second);
            let residual = [WATER, OIL].map(|phase| gain[phase] + self.outflow[cell][phase]);
            self.rows[cell] = [-(residual[WATER] + residual[OIL]), -residual[WATER]];
            let slope = pair::scaled(pair::sum(storage.derivative, exchange.derivative), per_second);
            *diagonal = pair::sum(*diagonal, block(slope));
            diagonal[PRESSURE][0] += softness;

            let noise = ROUNDING
                * (own[PRESSURE][0] * pressure.abs() + (throughput + block_share * pores) * per_second);
            let size = residual[WATER].abs().max(residual[OIL].abs()) - noise;
            let scale = stiffness + exchange.amount[WATER].abs() * per_second;
            if size > sums.worst.0 * scale {
                sums.worst = (size / scale, cell);
            }
            sums.misplaced += size.max(0.0);
            sums.moved += gain[WATER].abs().max(gain[OIL].abs());
            sums.net = [sums.net[WATER] + residual[WATER], sums.net[OIL] + residual[OIL]];
            sums.by_level = [WATER, OIL].map(|phase| sums.by_level[phase] + slope[phase][PRESSURE]);
            sums.room += pores * super::balance::room(medium, saturation);
            sums.pressures = [sums.pressures[0].min(pressure), sums.pressures[1].max(pressure)];
        }
        // A well has been solved already, so its row only carries the coupling.
        self.rows[pores.len()..].fill([0.0; 2]);
        for sink in &self.sinks {
            sums.moved += 0.5 * (sink.rate[WATER] + sink.rate[OIL]).abs();
            sums.by_level = [WATER, OIL].map(|phase| sums.by_level[phase] + sink.by_level[phase]);
        }
        sums
    }
}
