//! Gathers the uptake of all families of blocks.
//!
//! A dry fracture's blocks promise to take all the water that arrives, and a wet one's hardly any more. A
//! global Newton step therefore says well how much water reaches a cell, and badly what saturation that
//! makes. So each cell's saturation is found again locally, such that cell and blocks take that water.

use fissura_blocks::{BlockModel, Effort, Exchange, Request};
use fissura_physics::pair::Pair;
use fissura_physics::{PRESSURE, SATURATION, WATER, bisecting};

use super::Trial;
use crate::Reservoir;

/// The most sweeps over several families in one global iteration.
const MOST_SWEEPS: usize = 6;

impl Trial {
    /// Fills the exchange. After an update, `follows_update` lets the saturations move.
    pub(super) fn gather_uptake(
        &mut self,
        reservoir: &mut Reservoir,
        tolerance: f64,
        follows_update: bool,
    ) -> Effort {
        let Reservoir { blocks, media, cells, .. } = reservoir;
        let Self { unknowns, exchange, stiffness, last_change, rows, is_stalled, .. } = self;
        let unknowns = &mut unknowns[..cells.len()];
        if blocks.len() < 2 || !follows_update || *is_stalled {
            // One family does the local solve itself, while a batch is in the cache.
            let stiffness = (follows_update && blocks.len() == 1).then_some(&stiffness[..]);
            return sweep(blocks, unknowns, Request { tolerance, stiffness }, exchange);
        }

        // The rows are free until the assembly: here each holds the water promised, and the last move.
        for (cell, row) in rows[..cells.len()].iter_mut().enumerate() {
            let (slope, change) = (exchange[cell].derivative[WATER], last_change[cell]);
            let uptake = exchange[cell].amount[WATER]
                + slope[PRESSURE] * change[PRESSURE]
                + slope[SATURATION] * change[SATURATION];
            *row = [stiffness[cell] * unknowns[cell][SATURATION] + uptake, 0.0];
        }
        let request = Request { tolerance, stiffness: None };
        let mut effort = sweep(blocks, unknowns, request, exchange);
        for _ in 1..MOST_SWEEPS {
            let mut largest: f64 = 0.0;
            for (cell, [promised, last_move]) in rows[..cells.len()].iter_mut().enumerate() {
                let before = unknowns[cell][SATURATION];
                let surplus = *promised - stiffness[cell] * before - exchange[cell].amount[WATER];
                let slope = stiffness[cell] + exchange[cell].derivative[WATER][SATURATION].max(0.0);
                unknowns[cell][SATURATION] =
                    media.of(cell).curves.updated(before, bisecting(surplus / slope, *last_move));
                *last_move = unknowns[cell][SATURATION] - before;
                largest = largest.max(surplus.abs() / (stiffness[cell] + promised.abs()));
            }
            let next = sweep(blocks, unknowns, request, exchange);
            effort = Effort { factorisations: effort.factorisations + next.factorisations, ..next };
            if largest < tolerance {
                break;
            }
        }
        effort
    }
}

fn sweep(
    families: &mut [Box<dyn BlockModel>],
    unknowns: &mut [Pair],
    request: Request,
    exchange: &mut [Exchange],
) -> Effort {
    exchange.fill(Exchange::default());
    families.iter_mut().map(|family| family.linearize(unknowns, request, exchange)).sum()
}
