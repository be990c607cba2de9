//! Stokes's equations on some columns of the grid, with given velocities, given means of the velocity, and a given
//! divergence. One factorisation serves any values of those:
//!
//! ```text
//! a(v, w) - (p, div w) + sum of multiplier * mean(w) = load(w),   (q, div v) = (q, g),   mean(v) = target
//! ```

use std::ops::Range;

use fissura_algebra::{add_scaled, dot, zip_with};
use fissura_fem::compress;
use fissura_parallel::{Communicator, Directory, Failure};
use fissura_petsc::{Inverse, Method, Petsc, Sparse};

use crate::Pores;
use crate::element::{Filling, Local, divergence};

const NONE: usize = usize::MAX;

/// A velocity on some columns.
#[derive(Clone, Default)]
pub(crate) struct Velocity {
    /// The slot of the first value.
    pub first: usize,
    pub values: Vec<f64>,
}

impl Velocity {
    pub(crate) fn zero(slots: Range<usize>) -> Self {
        Self { first: slots.start, values: vec![0.0; slots.len()] }
    }

    pub(crate) fn local(&self, pores: &Pores, cell: usize) -> Local {
        let nodes = pores.nodes(cell);
        std::array::from_fn(|slot| self[2 * nodes[slot / 2] + slot % 2])
    }
}

impl std::ops::Index<usize> for Velocity {
    type Output = f64;

    fn index(&self, slot: usize) -> &f64 {
        &self.values[slot - self.first]
    }
}

impl std::ops::IndexMut<usize> for Velocity {
    fn index_mut(&mut self, slot: usize) -> &mut f64 {
        &mut self.values[slot - self.first]
    }
}

/// Slots with weights that sum to 1.
pub(crate) type Mean = Vec<(usize, f64)>;

/// What a problem prescribes beyond the walls.
pub(crate) struct Conditions<'b> {
    pub columns: Range<usize>,
    pub is_given: &'b dyn Fn(usize) -> bool,
    pub means: Vec<Mean>,
    /// Whether the conditions fix the whole outflow, and so leave the pressure's level open.
    pub is_enclosed: bool,
}

/// The values of those conditions.
pub(crate) struct Data<'b> {
    /// Zero wherever nothing is given.
    pub given: Velocity,
    pub load: Option<Velocity>,
    pub targets: Vec<f64>,
    /// By column (1/s).
    pub divergence: &'b dyn Fn(usize) -> f64,
}

pub(crate) struct Stokes<'a> {
    filling: Filling<'a>,
    communicator: &'a Communicator,
    columns: Range<usize>,
    /// The unknown of each slot from the first of the columns, and of each corner.
    speeds: Vec<usize>,
    levels: Vec<usize>,
    /// Of the unknowns: the multipliers, which are the last, and this rank's.
    multipliers: Range<usize>,
    own: Range<usize>,
    /// What brings the rows of continuity and of the means to the size of the others.
    scales: [f64; 2],
    inverse: Inverse<'a>,
}

impl<'a> Stokes<'a> {
    /// Collective, like solving.
    pub(crate) fn new(
        petsc: &'a Petsc,
        communicator: &'a Communicator,
        filling: Filling<'a>,
        conditions: Conditions,
    ) -> Result<Self, Failure> {
        let (pores, Conditions { columns, is_given, means, is_enclosed }) = (filling.pores, conditions);
        let (slots, mut count) = (pores.slots(columns.clone()), 0);
        let (mut speeds, mut levels) = (vec![NONE; slots.len()], vec![NONE; pores.corner_count()]);
        let mut number = |unknown: &mut usize| {
            if *unknown == NONE {
                (*unknown, count) = (count, count + 1);
            }
        };
        let pinned =
            pores.within(columns.clone()).next().filter(|_| is_enclosed).map(|cell| pores.corners(cell)[0]);
        for cell in pores.within(columns.clone()) {
            let all = pores.nodes(cell).into_iter().flat_map(|node| [2 * node, 2 * node + 1]);
            all.filter(|&slot| !pores.is_held[slot] && !is_given(slot))
                .for_each(|slot| number(&mut speeds[slot - slots.start]));
            pores
                .corners(cell)
                .into_iter()
                .filter(|&corner| Some(corner) != pinned)
                .for_each(|corner| number(&mut levels[corner]));
        }
        let multipliers = count..count + means.len();
        let share = Directory::new(communicator, multipliers.end as u64).share();
        let own = share.start as usize..share.end as usize;
        let phases = &pores.case.description.phases;
        let viscosity = (phases[0].viscosity.si * phases[phases.len() - 1].viscosity.si).sqrt();
        let scales = [viscosity / pores.narrowest(), viscosity];

        let mut rows: Vec<Vec<(u64, f64)>> = own.clone().map(|row| vec![(row as u64, 0.0)]).collect();
        let mut add = |row: usize, column: usize, value: f64| {
            if own.contains(&row) && column != NONE {
                rows[row - own.start].push((column as u64, value));
            }
        };
        for cell in pores.within(columns.clone()) {
            let (nodes, corners) = (pores.nodes(cell), pores.corners(cell).map(|corner| levels[corner]));
            let unknowns: [usize; 18] =
                std::array::from_fn(|slot| speeds[2 * nodes[slot / 2] + slot % 2 - slots.start]);
            if !unknowns.iter().chain(&corners).any(|unknown| own.contains(unknown)) {
                continue;
            }
            let (viscous, continuity) = (filling.viscous(cell), divergence(pores.widths(cell)));
            for row in 0..18 {
                (0..18).for_each(|column| add(unknowns[row], unknowns[column], viscous[row][column]));
                for corner in 0..4 {
                    add(unknowns[row], corners[corner], -scales[0] * continuity[corner][row]);
                    add(corners[corner], unknowns[row], -scales[0] * continuity[corner][row]);
                }
            }
        }
        for (row, mean) in multipliers.clone().zip(&means) {
            for &(slot, weight) in mean {
                add(row, speeds[slot - slots.start], scales[1] * weight);
                add(speeds[slot - slots.start], row, scales[1] * weight);
            }
        }
        rows.iter_mut().for_each(compress);
        let matrix = Sparse::new(petsc, communicator, rows, own.len())?;
        let inverse = Inverse::new(matrix, "pores", Method::Symmetric(2))?;
        Ok(Self { filling, communicator, columns, speeds, levels, multipliers, own, scales, inverse })
    }

    fn right(&self, data: &Data) -> Vec<f64> {
        let (pores, first, mut right) =
            (self.filling.pores, data.given.first, vec![0.0; self.multipliers.end]);
        let mut add = |row: usize, value: f64| right.get_mut(row).into_iter().for_each(|sum| *sum += value);
        for cell in pores.within(self.columns.clone()) {
            let (given, mut outflows) = (data.given.local(pores, cell), [0.0; 4]);
            if given != [0.0; 18] {
                let times = |row: &Local| dot(row, &given);
                let nodes = pores.nodes(cell);
                for (slot, row) in self.filling.viscous(cell).iter().enumerate() {
                    add(self.speeds[2 * nodes[slot / 2] + slot % 2 - first], -times(row));
                }
                outflows = divergence(pores.widths(cell)).each_ref().map(times);
            }
            let wanted = 0.25 * pores.area(cell) * (data.divergence)(pores.indices(cell)[0]);
            for (corner, outflow) in pores.corners(cell).into_iter().zip(outflows) {
                add(self.levels[corner], self.scales[0] * (outflow - wanted));
            }
        }
        self.speeds
            .iter()
            .zip(data.load.iter().flat_map(|load| &load.values))
            .for_each(|(&row, &load)| add(row, load));
        self.multipliers
            .clone()
            .zip(&data.targets)
            .for_each(|(row, target)| add(row, self.scales[1] * target));
        right
    }

    /// The velocity, and the pressure at each corner, on every rank.
    pub(crate) fn solve(&self, data: Data) -> Result<(Velocity, Vec<f64>), Failure> {
        let right = &self.right(&data)[self.own.clone()];
        let size = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let (mut own, mut lack) = (vec![0.0; right.len()], right.to_vec());
        for sweep in 1.. {
            add_scaled(&mut own, 1.0, &self.inverse.times(&lack)?);
            lack = zip_with(right, &self.inverse.matrix().times(&own)?, |wanted, found| wanted - found);
            let [left, whole] = self.communicator.sum([size(&lack), size(right)]);
            // Pivoting for sparsity may cost some digits, which another sweep brings back.
            if left <= 1e-24 * whole || sweep > 1 && left <= 1e-14 * whole {
                break;
            } else if sweep > 3 {
                return Err(Failure::solver(
                    "Stokes's equations have no solution in these pores; refine the narrowest",
                ));
            }
        }
        let mut all = vec![0.0; self.multipliers.end];
        all[self.own.clone()].copy_from_slice(&own);
        let (all, mut velocity) = (self.communicator.sum_each(&all), data.given);
        velocity
            .values
            .iter_mut()
            .zip(&self.speeds)
            .for_each(|(value, &unknown)| *value += all.get(unknown).unwrap_or(&0.0));
        Ok((
            velocity,
            self.levels.iter().map(|&unknown| self.scales[0] * all.get(unknown).unwrap_or(&0.0)).collect(),
        ))
    }
}
