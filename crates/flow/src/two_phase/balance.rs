//! Ends a step by closing its balance.
//!
//! The debts that Newton's method leaves in single cells are made to cancel over the model, so that the
//! unknowns themselves account for every cubic metre. Two small corrections do it, both bounded by the
//! tolerance: a shift of all pressures for the total volume, and a shift of the saturations for the water.
//! A debt that a dry fracture cannot pay goes to the cells that can, or back to its blocks.

use std::time::Instant;

use fissura_blocks::Content;
use fissura_physics::pair::Pair;
use fissura_physics::{Medium, OIL, PRESSURE, SATURATION, WATER};

use super::{Past, TwoPhase};
use crate::Reservoir;
use crate::wells::Control;

/// The largest share of a phase that a cell is charged in one step for the bad debts of others.
const LARGEST_LEVY: f64 = 1e-2;

/// The most that the saturation of a block is changed to settle a debt.
const LARGEST_RECLAIM: f64 = 1e-3;

/// Sums over the model at the end of a step, by phase.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Books {
    debts: Pair,
    /// What a unit rise of all pressures would pay of them.
    by_level: Pair,
    held: Pair,
    bad_debts: Pair,
    /// What a unit shift of the saturations would pay.
    room: Pair,
}

/// The weight of a cell in the shift of saturations. It vanishes where either phase cannot move.
#[inline(always)]
pub(super) fn room(medium: &Medium, saturation: f64) -> f64 {
    let [low, high] = medium.curves.range();
    ((saturation - low) * (high - saturation)).max(0.0)
}

/// A quotient that is no larger than `most`, and zero if there is nothing to divide by.
fn ratio(part: f64, whole: f64, most: f64) -> f64 {
    if whole > 0.0 { (part / whole).min(most).max(-most) } else { 0.0 }
}

impl TwoPhase<'_> {
    /// Raises all pressures, with the flows that answer to that.
    pub(super) fn shift_level(&mut self, level: f64) {
        let trial = &mut self.trial;
        trial.unknowns.iter_mut().for_each(|unknowns| unknowns[PRESSURE] += level);
        for continuum in &mut self.reservoir.continua {
            continuum.conclude(level, &mut trial.exchange);
        }
        for sink in &mut trial.sinks {
            for phase in [WATER, OIL] {
                sink.rate[phase] += level * sink.by_level[phase];
                trial.outflow[sink.cell][phase] += level * sink.by_level[phase];
            }
        }
        for local in self
            .reservoir
            .sources
            .wells
            .iter_mut()
            .filter(|local| matches!(local.well.control, Some(Control::Rate | Control::Stopped)))
        {
            local.well.pressure += level;
        }
    }

    pub(super) fn commit(&mut self) {
        let (cells, started) = (self.reservoir.cells.len(), Instant::now());
        // The rows are free until the next step: here they hold what the blocks have taken.
        let (ends, taken) = (&self.trial.unknowns[..cells], &mut self.trial.rows[..cells]);
        taken.fill([0.0; 2]);
        self.reservoir.blocks.iter_mut().for_each(|family| family.commit(ends, taken));
        for continuum in &mut self.reservoir.continua {
            continuum.commit(
                self.trial.length,
                (&self.reservoir.media, ends),
                &mut self.trial.outflow,
                taken,
            );
        }
        let between = Instant::now();
        let books = self.book_flows();
        if self.close(books).abs() > self.ledger.negligible() {
            self.reclaim_from_blocks();
        }
        self.work.block_seconds += (between - started).as_secs_f64();
        self.work.assembly_seconds += between.elapsed().as_secs_f64();

        let sources = &self.reservoir.sources;
        for sink in &self.trial.sinks {
            for phase in [WATER, OIL] {
                // Crossflow within a well nets out; a boundary may let fluid in here and out there.
                let volume = self.trial.length * sink.rate[phase];
                let enters = sources.injects(sink.source).unwrap_or(volume < 0.0);
                self.totals[sink.source][usize::from(enters)][phase] += if enters { -volume } else { volume };
            }
        }
        self.ledger = self.trial.ledger;
        self.solver.mark();
    }

    /// Turns each cell's debt into all that the cell ought to hold now.
    fn book_flows(&mut self) -> Books {
        let Self { reservoir: Reservoir { communicator, media, pores, .. }, trial, past, held, .. } = self;
        let mut books = Books::default();
        for (cell, past) in past.iter_mut().enumerate() {
            let medium = media.of(cell);
            let end = medium.storage_at(trial.unknowns[cell], pores[cell]);
            for phase in [WATER, OIL] {
                past.debt[phase] +=
                    held[cell][phase] - trial.length * trial.outflow[cell][phase] - trial.rows[cell][phase];
                books.debts[phase] += past.debt[phase] - end.amount[phase];
                books.by_level[phase] += end.derivative[phase][PRESSURE];
                books.room[phase] +=
                    end.derivative[phase][SATURATION] * room(medium, trial.unknowns[cell][SATURATION]);
                books.held[phase] += past.debt[phase].max(0.0);
                books.bad_debts[phase] += bad_debt(trial.before[cell][phase], past.debt[phase]);
            }
        }
        for phase in [WATER, OIL] {
            books.by_level[phase] +=
                trial.length * trial.sinks.iter().map(|sink| sink.by_level[phase]).sum::<f64>();
        }
        bytemuck::cast(communicator.sum::<10>(bytemuck::cast(books)))
    }

    /// Sets the unknowns, and leaves as debts what they do not account for. Returns the sum of the
    /// water's debts, which is zero unless the fractures lacked the room.
    fn close(&mut self, books: Books) -> f64 {
        let Self {
            reservoir: Reservoir { media, pores, unknowns, sources, survey, .. },
            trial,
            past,
            held,
            ..
        } = self;
        // The blocks have taken a little more or less than their linearisation said.
        let (mut level, mut shift) = (0.0, 0.0);
        // Twice, since the shift changes the total too where one phase is more compressed than the other.
        for _ in 0..2 {
            let total = books.debts[WATER] + books.debts[OIL] - shift * (books.room[WATER] + books.room[OIL]);
            level = ratio(total, books.by_level[WATER] + books.by_level[OIL], trial.largest_level);
            shift = ratio(books.debts[WATER] - level * books.by_level[WATER], books.room[WATER], 0.5);
        }
        // Where no pressure can pay it, a debt of total volume is only rounding, and would never go away.
        let written_off = if sources.is_floating {
            (books.debts[WATER] + books.debts[OIL]) / survey.fracture_pores
        } else {
            0.0
        };
        let levy = [WATER, OIL].map(|phase| ratio(books.bad_debts[phase], books.held[phase], LARGEST_LEVY));
        let relief =
            [WATER, OIL].map(|phase| ratio(-levy[phase] * books.held[phase], -books.bad_debts[phase], 1.0));
        for (cell, past) in past.iter_mut().enumerate() {
            let ([pressure, saturation], medium) = (trial.unknowns[cell], media.of(cell));
            let end = [pressure + level, saturation + shift * room(medium, saturation)];
            held[cell] = medium.storage_at(end, pores[cell]).amount;
            let [water, oil] = [WATER, OIL].map(|phase| {
                levy[phase] * past.debt[phase].max(0.0)
                    - relief[phase] * bad_debt(trial.before[cell][phase], past.debt[phase])
            });
            *past = Past {
                // One phase is traded for the other, so that no volume moves between cells.
                debt: [
                    past.debt[WATER] + water - oil - held[cell][WATER],
                    past.debt[OIL] + oil - water - held[cell][OIL] - written_off * pores[cell],
                ],
                increment: [end[0] - unknowns[cell][0], end[1] - unknowns[cell][1]],
                uptake: trial.rows[cell][WATER],
            };
            unknowns[cell] = end;
        }
        for sink in &mut trial.sinks {
            for phase in [WATER, OIL] {
                sink.rate[phase] += level * sink.by_level[phase];
                past[sink.cell].debt[phase] -= trial.length * level * sink.by_level[phase];
            }
        }
        books.debts[WATER] - level * books.by_level[WATER] - shift * books.room[WATER]
    }

    /// Where a fracture has run out of a phase and owes some, its blocks have taken what was never there.
    fn reclaim_from_blocks(&mut self) {
        let before = self.contents();
        let shift = |((past, held), blocks): ((&Past, &Pair), &Content)| {
            let [water, oil] = [WATER, OIL].map(|phase| (held[phase] + past.debt[phase]).min(0.0));
            ratio(water - oil, blocks.pores, LARGEST_RECLAIM)
        };
        let shifts: Vec<f64> = self.past.iter().zip(&self.held).zip(&before).map(shift).collect();
        self.reservoir.blocks.iter_mut().for_each(|family| family.shift_saturations(&shifts));
        self.reservoir.continua.iter_mut().for_each(|continuum| continuum.shift_saturations(&shifts));
        for ((after, before), past) in self.contents().iter().zip(&before).zip(&mut self.past) {
            past.debt =
                [WATER, OIL].map(|phase| past.debt[phase] - (after.amount[phase] - before.amount[phase]));
        }
    }
}

/// What a cell ought to hold, if that was negative at both ends of the step: the phase has not come back
/// to it, and may never. The cells that have the phase take such a debt over.
#[inline(always)]
fn bad_debt(before: f64, after: f64) -> f64 {
    if before < 0.0 { after.min(0.0) } else { 0.0 }
}
