//! Solves with the ties' matrix plus a diagonal, less what the wells give way by. The multigrid hierarchy is
//! kept while the diagonal stays near the one that it was built for.

use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Petsc, Sparse};

use super::Field;
use super::graph::Graph;
use super::residual::Residual;

/// By how much an entry of the diagonal may differ from the hierarchy's.
const DRIFT: f64 = 2.5;
/// Up to this many unknowns on one rank, a factorisation costs less than a hierarchy.
const MOST_FOR_DIRECT: usize = 5000;

/// How firmly a sealed compartment without storage is held, over its ties. It slows Newton's method by about as
/// much, and changes no solution.
const TETHER: f64 = 1e-9;
/// The share of its index by which a shut well still holds the pressure in the preconditioner.
const SLACK: f64 = 1e-6;

pub(super) struct Solver<'a> {
    pub petsc: &'a Petsc<'a>,
    ties: Sparse<'a>,
    /// Their diagonal.
    conductances: Vec<f64>,
    /// Whether anything fixes the level of each node's compartment; known from the first solve on.
    anchored: Option<Vec<bool>>,
    /// With the diagonal that it was built for.
    inverse: Option<(Inverse<'a>, Vec<f64>)>,
    pub set_ups: u64,
}

impl<'a> Solver<'a> {
    /// Collective.
    pub fn new(petsc: &'a Petsc, graph: &Graph<'a>) -> Result<Self, Failure> {
        let ties =
            graph.matrix(petsc, &vec![0.0; graph.owned], |tie, _| [tie.conductance, -tie.conductance])?;
        Ok(Self { petsc, conductances: ties.diagonal()?, ties, anchored: None, inverse: None, set_ups: 0 })
    }

    /// The residual that rounding the potentials leaves, squared, on this rank.
    pub fn noise(&self, residual: &Residual, potentials: &[f64]) -> f64 {
        let rows = self.conductances.iter().zip(&residual.diagonal).zip(potentials);
        rows.map(|((ties, own), potential)| (4.0 * f64::EPSILON * (ties + own) * potential).powi(2)).sum()
    }

    pub fn method(field: &Field) -> Method {
        let (is_solid, is_small) = (
            field.grid.is_solid(),
            field.graph.communicator.size() == 1 && field.graph.owned <= MOST_FOR_DIRECT,
        );
        if is_small && !is_solid { Method::Alone } else { Method::Multigrid(if is_solid { 3 } else { 2 }) }
    }

    /// Returns the change that would cancel the residual to a tolerance and the iterations, or why there is none.
    /// Collective.
    pub fn solve(
        &mut self,
        field: &Field,
        residual: &Residual,
        tolerance: f64,
    ) -> Result<Result<(Vec<f64>, usize), String>, Failure> {
        let communicator = self.ties.communicator();
        let mut whole = residual.diagonal.clone();
        // A compartment that nothing touches keeps its level, and a single node its value.
        let anchored = self.anchored.get_or_insert_with(|| field.graph.reaches(&whole));
        for ((own, &ties), &is_anchored) in whole.iter_mut().zip(&self.conductances).zip(&*anchored) {
            if *own + ties == 0.0 {
                *own = 1.0;
            } else if !is_anchored {
                *own += TETHER * ties;
            }
        }
        let mut diagonal = whole.clone();
        for one in &field.completions {
            // When a steady flow stops, rounding may shut the one well that holds its pressure.
            let well = residual.wells[one.well];
            let is_idle = well.production == 0.0 && field.case.description.time.is_none();
            diagonal[one.node] -= one.index * one.index * well.give * if is_idle { 1.0 - SLACK } else { 1.0 };
        }
        // An entry that is a trace of the ties beside it does not matter.
        let is_near = |built: &Vec<f64>| {
            let mut rows = built.iter().zip(&diagonal).zip(&self.conductances);
            rows.all(|((old, new), ties)| {
                old.max(*new) + 1e-7 * ties <= DRIFT * (old.min(*new) + 1e-7 * ties)
            })
        };
        let method = Self::method(field);
        if method == Method::Alone
            || communicator.count((!self.inverse.as_ref().is_some_and(|inverse| is_near(&inverse.1))).into())
                > 0
        {
            self.inverse = None;
            self.inverse = Some((
                Inverse::new(self.ties.with_diagonal_added(&diagonal)?, "pressure", method)?,
                diagonal,
            ));
            self.set_ups += 1;
        }

        let operator = |change: &[f64]| {
            let mut product = self.ties.times(change)?;
            product
                .iter_mut()
                .zip(&whole)
                .zip(change)
                .for_each(|((product, own), change)| *product += own * change);
            if !field.wells.is_empty() {
                let mut drawn = vec![0.0; field.wells.len()];
                field.completions.iter().for_each(|one| drawn[one.well] += one.index * change[one.node]);
                let drawn = communicator.sum_each(&drawn);
                field.completions.iter().for_each(|one| {
                    product[one.node] -= one.index * residual.wells[one.well].give * drawn[one.well]
                });
            }
            Ok(product)
        };
        let inverse = &self.inverse.as_ref().expect("it has just been checked").0;
        let (krylov, right) = (
            Krylov { petsc: self.petsc, communicator, prefix: "", restart: 30, most_iterations: 300 },
            residual.values.iter().map(|value| -value),
        );
        let outcome = krylov.solve(
            [&operator, &|right| Ok(inverse.times(right)?)],
            &right.collect::<Vec<f64>>(),
            tolerance,
        )?;
        Ok(outcome.divergence.map_or(Ok((outcome.solution, outcome.iterations)), |reason| {
            Err(format!("the linear solver ended with {reason}"))
        }))
    }
}
