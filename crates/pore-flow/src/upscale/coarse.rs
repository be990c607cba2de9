//! The upscaled flow, by Galerkin's method. With the coarse functions as the columns of R,
//!
//! ```text
//! R'aR V - B'P = R'f,   B V = 0
//! ```
//!
//! A row of B is the outflow from a block or, with several pressures, from one continuum in it. The system is small,
//! and every rank solves it.

use std::ops::Range;

use fissura_algebra::{Dense, add_scaled, dot};
use fissura_case::schema::pore_flow::{Basis, Pressures};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use super::basis::Builder;
use super::{Carrier, Continua, Slab};
use crate::element::{Filling, Local, divergence, mean};
use crate::flow::Flow;
use crate::stokes::Velocity;

/// A row of B is dependent if the earlier ones leave less of it than this share of the slab's height.
const DEPENDENT: f64 = 1e-8;

/// What one continuum has of a block.
#[derive(Clone, Copy, Default)]
pub(crate) struct Part {
    pub area: f64,
    /// The coarse one, and the mean of the fine one.
    pub pressure: f64,
    pub fine_pressure: f64,
}

pub(crate) struct Upscaled {
    pub continua: Continua,
    /// For each gate: the coarse velocity, and the mean of the fine one.
    pub velocities: Vec<[f64; 2]>,
    pub fine: Vec<[f64; 2]>,
    /// The phases without ganglia, and the mean of the fine velocity on each of their gates.
    pub phases: Continua,
    pub unseparated: Vec<[f64; 2]>,
    /// For each block and continuum.
    pub blocks: Vec<Vec<Part>>,
    /// The coarse velocity's mean in each cell; zero outside the slab.
    pub downscaled: Vec<[f64; 2]>,
    pub unknowns: usize,
    /// The most by which a function misses a mean that it should have.
    pub defect: f64,
}

/// R'aR, then R'f, and then for each block and continuum the outflow of each function.
fn project(builder: &Builder, functions: &[(usize, Vec<Velocity>)]) -> Dense {
    let (pores, continua, count) = (builder.slab.pores, builder.continua, 2 * builder.continua.gates.len());
    let mut sums = Dense::zeros(count, count + 1 + builder.slab.blocks() * continua.count);
    for (block, own) in functions {
        for cell in builder.slab.cells(*block) {
            let locals: Vec<Local> = own.iter().map(|function| function.local(pores, cell)).collect();
            let (viscous, weight, continuity) =
                (builder.filling.viscous(cell), builder.filling.weight(cell), divergence(pores.widths(cell)));
            for (column, trial) in builder.unknowns(*block).zip(&locals) {
                let forces = viscous.each_ref().map(|row| dot(row, trial));
                builder
                    .unknowns(*block)
                    .zip(&locals)
                    .for_each(|(row, test)| sums[(row, column)] += dot(test, &forces));
                sums[(column, count)] += dot(trial, &weight);
                sums[(column, count + 1 + block * continua.count + continua.labels[cell])] +=
                    continuity.iter().map(|row| dot(row, trial)).sum::<f64>();
            }
        }
    }
    Dense::from_values(count, sums.columns(), builder.world.sum_each(sums.values()))
}

/// The places of the rows that are independent of the earlier ones.
fn independent(rows: impl Iterator<Item = Vec<f64>>, least: f64) -> Vec<usize> {
    let (mut directions, mut kept) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (place, mut row) in rows.enumerate() {
        for direction in directions.iter().chain(&directions) {
            let along = dot(direction, &row);
            add_scaled(&mut row, -along, direction);
        }
        let size = dot(&row, &row).sqrt();
        if size > least {
            directions.push(row.iter().map(|entry| entry / size).collect());
            kept.push(place);
        }
    }
    kept
}

/// A row of B: the block, the weight of each continuum in its pressure function, and the entries.
type Constraint = (usize, Vec<f64>, Vec<f64>);

/// The blocks' own balances come first. The ends fix their sum, so the last is dependent, and takes up what the fine
/// flow's ends differ by. A continuum's balance is taken less its share of the block's; where the functions have a
/// constant divergence, nothing is then left of it.
fn balances(builder: &Builder, sums: &Dense, blocks: &[Vec<Part>]) -> Vec<Constraint> {
    let (given, count, kinds) = (builder.slab.given, sums.rows(), builder.continua.count);
    let whole = |block: usize| {
        (block, vec![1.0; kinds], (0..count).map(|unknown| builder.outflow(block, unknown)).collect())
    };
    let mut rows: Vec<Constraint> = (0..blocks.len()).map(whole).collect();
    if given.pressures == Pressures::Multiple && given.basis == Basis::Darcy {
        for (block, continuum) in (0..blocks.len()).flat_map(|block| (0..kinds).map(move |own| (block, own)))
        {
            let share = blocks[block][continuum].area / blocks[block].iter().map(|own| own.area).sum::<f64>();
            let mut row = sums.column(count + 1 + block * kinds + continuum).to_vec();
            add_scaled(&mut row, -share, &rows[block].2);
            rows.push((block, (0..kinds).map(|own| f64::from(own == continuum) - share).collect(), row));
        }
    }
    rows
}

/// Those of each block without their coarse pressures, and the mean of the fine pressure in the last block.
fn parts(&Builder { slab, continua, .. }: &Builder, flow: &Flow) -> (Vec<Vec<Part>>, f64) {
    let (pores, mut blocks) = (slab.pores, vec![vec![Part::default(); continua.count]; slab.blocks()]);
    for (block, own) in blocks.iter_mut().enumerate() {
        for cell in slab.cells(block) {
            let part = &mut own[continua.labels[cell]];
            part.area += pores.area(cell);
            part.fine_pressure += pores.area(cell) * flow.pressure_at(pores, cell, pores.centre(cell));
        }
    }
    let last = || blocks[slab.blocks() - 1].iter();
    let level = last().map(|own| own.fine_pressure).sum::<f64>() / last().map(|own| own.area).sum::<f64>();
    blocks.iter_mut().flatten().for_each(|own| own.fine_pressure /= own.area.max(f64::MIN_POSITIVE));
    (blocks, level)
}

/// Replaces the `free` ones of the velocities, in a slab of some height. Returns the rows that are independent, each
/// with its pressure.
fn solve(
    sums: &Dense,
    mut rows: Vec<Constraint>,
    (free, height): (Range<usize>, f64),
    values: &mut [f64],
) -> Result<Vec<(Constraint, f64)>, Failure> {
    let kept = independent(rows.iter().map(|row| row.2[free.clone()].to_vec()), DEPENDENT * height);
    let rows: Vec<Constraint> = kept.into_iter().map(|place| std::mem::take(&mut rows[place])).collect();
    let (size, scale) = (free.len(), sums[(free.start, free.start)] / height);
    values[free.clone()].fill(0.0);
    let entry = |row: usize, column: usize| match (row < size, column < size) {
        (true, true) => sums[(free.start + row, free.start + column)],
        (false, false) => 0.0,
        _ => -scale * rows[row.max(column) - size].2[free.start + row.min(column)],
    };
    let forces = free.clone().map(|row| sums[(row, sums.rows())] - dot(sums.column(row), values));
    let right: Vec<f64> = forces.chain(rows.iter().map(|row| scale * dot(&row.2, values))).collect();
    let found = Dense::from_fn(right.len(), right.len(), entry).lu().solved(&right);
    if !found.iter().all(|value| value.is_finite()) {
        return Err(Failure::solver("the upscaled flow has no solution"));
    }
    values[free].copy_from_slice(&found[..size]);
    Ok(rows.into_iter().zip(found[size..].iter().map(|level| scale * level)).collect())
}

/// The mean in each cell of the velocity with some coarse values, and the most by which a function misses a mean.
/// Collective.
fn downscale(
    builder: &Builder,
    functions: &[(usize, Vec<Velocity>)],
    values: &[f64],
) -> (Vec<[f64; 2]>, f64) {
    let (&Builder { world, slab, continua, .. }, pores) = (builder, builder.slab.pores);
    let (mut means, mut defect) = (vec![[0.0; 2]; pores.is_open.len()], 0.0_f64);
    for (block, own) in functions {
        let (unknowns, mut sum) =
            (builder.unknowns(*block), Velocity::zero(pores.slots(slab.columns(*block))));
        for (unknown, function) in unknowns.clone().zip(own) {
            add_scaled(&mut sum.values, values[unknown], &function.values);
            let miss = |other: usize| {
                continua.gates[other / 2].velocity(function)[other % 2] - f64::from(other == unknown)
            };
            defect = unknowns.clone().map(miss).fold(defect, |most, miss| most.max(miss.abs()));
        }
        slab.cells(*block).for_each(|cell| means[cell] = mean(&sum.local(pores, cell)));
    }
    (world.sum_each(means.as_flattened()).as_chunks().0.into(), world.max([defect])[0])
}

impl Upscaled {
    /// Collective.
    pub(crate) fn new(
        petsc: &Petsc,
        world: &Communicator,
        slab: &Slab,
        filling: Filling,
        flow: &Flow,
    ) -> Result<Self, Failure> {
        let (pores, continua, phases) =
            (slab.pores, slab.continua(filling, slab.given.ganglia.separate), slab.continua(filling, false));
        let means = |continua: &Continua| {
            continua.gates.iter().map(|gate| gate.velocity(&flow.velocity)).collect::<Vec<_>>()
        };
        let (builder, fine) =
            (Builder { petsc, world, slab, filling, continua: &continua }, means(&continua));
        let functions = builder.functions()?;
        let sums = project(&builder, &functions);

        let (mut blocks, level) = parts(&builder, flow);
        let inner = continua.on(1..slab.blocks());
        let (free, rows) = (2 * inner.start..2 * inner.end, balances(&builder, &sums, &blocks));
        let mut values = fine.as_flattened().to_vec();
        let height = pores.lines[1][pores.counts[1]] - pores.lines[1][0];
        let pressures = solve(&sums, rows, (free, height), &mut values)?;
        for ((block, weights, _), pressure) in &pressures {
            blocks[*block]
                .iter_mut()
                .zip(weights)
                .for_each(|(own, weight)| own.pressure += pressure * weight);
        }
        // Only differences are known, so the last block is given the fine flow's mean.
        blocks.iter_mut().flatten().for_each(|own| own.pressure += level);
        let (downscaled, defect) = downscale(&builder, &functions, &values);
        Ok(Self {
            velocities: values.as_chunks().0.into(),
            unseparated: means(&phases),
            downscaled,
            unknowns: values.len() + pressures.len() + 1,
            defect,
            continua,
            fine,
            phases,
            blocks,
        })
    }

    /// Along x, for one continuum on each edge; zero where it is absent.
    pub(crate) fn along(&self, carrier: Carrier, continuum: usize) -> Vec<f64> {
        let (gates, velocities) = match carrier {
            Carrier::Coarse => (&self.continua.gates, &self.velocities),
            Carrier::Fine => (&self.continua.gates, &self.fine),
            Carrier::Unseparated => (&self.phases.gates, &self.unseparated),
        };
        let mut all = vec![0.0; self.blocks.len() + 1];
        gates
            .iter()
            .zip(velocities)
            .filter(|(gate, _)| gate.continuum == continuum)
            .for_each(|(gate, own)| all[gate.edge] = own[0]);
        all
    }
}
