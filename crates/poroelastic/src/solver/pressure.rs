//! The matrix that stands for the pressures' Schur complement: flow, and the storage of rock that is free to
//! strain along one axis (the fixed-stress approximation).
//!
//! Each well has a further row, at the end of the last rank's. For a well at a given rate, that keeps the tie between
//! all its cells sparse.

use fissura_fem::compress;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Petsc, Sparse};

use super::Weights;
use crate::Problem;
use crate::wells::Tap;

pub(super) struct Pressure<'a> {
    /// What it was made for: the weights, and whether each well is at a given rate.
    pub purpose: (Weights, Vec<bool>),
    inverse: Inverse<'a>,
    /// One over the root of the diagonal, in the cells' rows.
    pub scales: Vec<f64>,
}

fn rows(problem: &Problem, weights: Weights, is_rate: &[bool]) -> Vec<Vec<(u64, f64)>> {
    let (Problem { domain, flow, wells, world, .. }, continua) = (problem, problem.description.continua());
    let column = |cell: usize, own: usize| domain.rows[cell] * continua as u64 + own as u64;
    let mut rows = vec![Vec::new(); continua * domain.owned()];
    for cell in 0..domain.owned() {
        let storage = problem.materials[cell].free_storage(domain.nodes.dimension);
        for (own, other) in (0..continua).flat_map(|own| (0..continua).map(move |other| (own, other))) {
            let exchange = if own == other { flow.exchanges[cell] } else { -flow.exchanges[cell] };
            let entry =
                weights.content * domain.volumes[cell] * storage[own][other] + weights.flow * exchange;
            rows[continua * cell + own].push((column(cell, other), entry));
        }
    }
    // From here on, a row's entry number `own` is its diagonal.
    for ((link, conductance), bulge) in domain.links.iter().zip(&flow.links).zip(&problem.coupling.bulges) {
        for (side, own) in (0..2)
            .filter(|&side| link.cells[side] < domain.owned())
            .flat_map(|side| (0..continua).map(move |own| (side, own)))
        {
            let bulging = weights.content * bulge.compliance * bulge.biot[side][own];
            let [near, far] = [side, 1 - side]
                .map(|side| weights.flow * conductance[own] + bulging * bulge.biot[side][own]);
            let row = &mut rows[continua * link.cells[side] + own];
            row[own].1 += near;
            row.extend((far != 0.0).then_some((column(link.cells[1 - side], own), -far)));
        }
    }
    for (outlet, conductance) in domain.outlets.iter().zip(&flow.outlets) {
        (0..continua)
            .for_each(|own| rows[continua * outlet.cell + own][own].1 += weights.flow * conductance[own]);
    }

    let (first, last, mut sent) =
        (domain.layout.survey.cells * continua as u64, world.size() - 1, Vec::new());
    for &Tap { well, cell, index } in wells.taps.iter().filter(|_| weights.flow > 0.0) {
        rows[continua * cell][0].1 += weights.flow * index;
        if is_rate[well] {
            rows[continua * cell].push((first + well as u64, -weights.flow * index));
            sent.push((last, Tap { well, cell: column(cell, 0) as usize, index }));
        }
    }
    let start = rows.len();
    if world.rank() == last {
        let weight = if weights.flow > 0.0 { weights.flow } else { 1.0 };
        rows.extend((first..).zip(&wells.indices).map(|(column, index)| vec![(column, weight * index)]));
    }
    for (_, Tap { well, cell, index }) in world.route(sent) {
        rows[start + well].push((cell as u64, -weights.flow * index));
    }
    // Two cells may share more than one face.
    rows.iter_mut().for_each(compress);
    rows
}

impl<'a> Pressure<'a> {
    /// Collective.
    pub(super) fn new(
        problem: &Problem<'a>,
        petsc: &'a Petsc,
        purpose: (Weights, Vec<bool>),
    ) -> Result<Self, Failure> {
        let rows = rows(problem, purpose.0, &purpose.1);
        let (count, own) = (rows.len(), problem.description.continua() * problem.domain.owned());
        let matrix = Sparse::new(petsc, problem.world, rows, count)?;
        let scales = matrix.diagonal()?[..own].iter().map(|entry| entry.sqrt().recip()).collect();
        let method = super::direct(problem).unwrap_or(Method::Multigrid(problem.domain.nodes.dimension));
        Ok(Self { purpose, inverse: Inverse::new(matrix, "pressure", method)?, scales })
    }

    /// Collective.
    pub(super) fn approximate(&self, volumes: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut padded = volumes.to_vec();
        padded.resize(self.inverse.matrix().rows(), 0.0);
        let mut pressures = self.inverse.times(&padded)?;
        pressures.truncate(volumes.len());
        Ok(pressures)
    }
}
