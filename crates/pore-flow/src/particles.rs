//! Particles that carry the concentration, by forward Euler.
//!
//! A rank keeps the particles that started in its cells, wherever they go. One that leaves comes back with the fluid
//! that enters, so their number and, in a flow without divergence, their density stay as they were. Chance is a hash
//! of the seed, the particle and the step, and so the same on any count of ranks.

use std::ops::Range;

use fissura_parallel::Communicator;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::Pores;
use crate::flow::Flow;

#[derive(Clone, Default)]
pub(crate) struct Particles {
    /// The number of the first.
    first: usize,
    /// Each one's x, y and concentration.
    pub all: Vec<[f64; 3]>,
}

/// Three numbers between 0 and 1.
fn chance(pores: &Pores, particle: usize, step: u64) -> [f64; 3] {
    [0, 1, 2].map(|draw| {
        let words = [particle as u64, step, draw].map(u64::to_le_bytes);
        let hash = xxh3_64_with_seed(words.as_flattened(), pores.case.description.particles.seed);
        ((hash >> 32) as f64 + 0.5) / 2_f64.powi(32)
    })
}

/// The concentration that a side keeps in the pores on it.
fn inlets(pores: &Pores) -> Vec<Option<f64>> {
    let mut kept = vec![None; pores.is_open.len()];
    for entry in &pores.case.description.boundaries {
        if let (Some(side), Some(given)) = (entry.at.number(), entry.concentration) {
            pores.along(side).for_each(|cell| kept[cell] = Some(given.si));
        }
    }
    kept
}

impl Particles {
    /// `share` are places in the list of pores. Each particle lies anywhere in its own square of its cell.
    pub(crate) fn new(pores: &Pores, share: Range<usize>, concentrations: &[f64]) -> Self {
        let across = pores.case.description.particles.across;
        let each = across * across;
        let particle = |number: usize| {
            let (cell, square, jitter) = (
                pores.open[number / each],
                [number % across, number % each / across],
                chance(pores, number, 0),
            );
            let [x, y] = [0, 1].map(|axis| {
                pores.low(cell)[axis]
                    + pores.widths(cell)[axis] * (square[axis] as f64 + jitter[axis]) / across as f64
            });
            [x, y, concentrations[cell]]
        };
        Self {
            first: each * share.start,
            all: (each * share.start..each * share.end).map(particle).collect(),
        }
    }

    /// `step` counts from 1, and `concentrations` are the cells'.
    pub(crate) fn moved(
        &self,
        pores: &Pores,
        flow: &Flow,
        (step, length): (u64, f64),
        concentrations: &[f64],
    ) -> Self {
        let faces = (0..4)
            .filter(|&side| pores.sides[side].is_some())
            .flat_map(|side| pores.along(side).map(move |cell| (cell, side)));
        // Each face that fluid enters by, with the inflow of those before it and its own.
        let (mut mouths, mut total, kept) = (Vec::new(), 0.0, inlets(pores));
        for (cell, side) in faces.filter(|&(cell, side)| flow.inflow(pores, cell, side) > 0.0) {
            total += flow.inflow(pores, cell, side);
            mouths.push((cell, side, total));
        }
        let enter = |number: usize| {
            let [which, along, deep] = chance(pores, number, step);
            let &(cell, side, _) = mouths.get(mouths.partition_point(|mouth| mouth.2 < which * total))?;
            let (axis, widths, low) = (side / 2, pores.widths(cell), pores.low(cell));
            let depth = deep * (length * flow.inflow(pores, cell, side) / pores.area(cell)).clamp(1e-3, 1.0);
            let mut particle = [0.0, 0.0, concentrations[cell]];
            particle[axis] = low[axis] + widths[axis] * if side % 2 == 0 { depth } else { 1.0 - depth };
            particle[1 - axis] = low[1 - axis] + widths[1 - axis] * along;
            Some(particle)
        };
        let advance = |(number, &[x, y, carried]): (usize, &[f64; 3])| {
            let speed = pores.locate([x, y]).map_or([0.0; 2], |cell| flow.velocity_at(pores, cell, [x, y]));
            let [u, v] = [x + length * speed[0], y + length * speed[1]];
            // One that would step into a wall slides along it.
            let arrive = |[x, y]: [f64; 2]| match pores.locate([x, y]) {
                Ok(cell) => pores.is_open[cell].then_some([x, y, carried]),
                Err(side) => pores.sides[side].and_then(|_| enter(number)),
            };
            let [x, y, carried] =
                [[u, v], [u, y], [x, v]].into_iter().find_map(arrive).unwrap_or([x, y, carried]);
            [x, y, pores.locate([x, y]).ok().and_then(|cell| kept[cell]).unwrap_or(carried)]
        };
        Self { first: self.first, all: (self.first..).zip(&self.all).map(advance).collect() }
    }

    /// The mean in each cell; one without particles keeps what it had. Collective.
    pub(crate) fn concentrations(
        &self,
        pores: &Pores,
        communicator: &Communicator,
        before: &[f64],
    ) -> Vec<f64> {
        // Whole numbers add up alike in any order.
        const UNIT: f64 = (1_u64 << 36) as f64;
        let mut sums = vec![[0.0; 2]; before.len()];
        for (cell, carried) in
            self.all.iter().filter_map(|&[x, y, carried]| Some((pores.locate([x, y]).ok()?, carried)))
        {
            sums[cell] = [sums[cell][0] + (UNIT * carried).round(), sums[cell][1] + UNIT];
        }
        let sums = communicator.sum_each(sums.as_flattened());
        let mean = |((sums, before), kept): ((&[f64], &f64), Option<f64>)| {
            kept.unwrap_or(if sums[1] > 0.0 { sums[0] / sums[1] } else { *before })
        };
        sums.chunks(2).zip(before).zip(inlets(pores)).map(mean).collect()
    }
}
