//! Solves with the ties' matrix plus a diagonal, less what the wells give way by. The multigrid hierarchy is
//! kept while the diagonal stays near the one that it was built for.

use fissura_parallel::{Communicator, Failure};
use fissura_petsc::{Inverse, Krylov, Method, Operator, Petsc, Sparse};

use super::Field;
use super::decoupled::Decoupled;
use super::residual::Residual;
use crate::Work;

/// By how much an entry of the diagonal may differ from the hierarchy's.
pub(super) const DRIFT: f64 = 2.5;
/// Up to this many unknowns on one rank, a factorisation costs less than a hierarchy.
const MOST_FOR_DIRECT: usize = 5000;

/// How firmly a sealed compartment without storage is held, over its ties. It slows Newton's method by about as
/// much, and changes no solution.
const TETHER: f64 = 1e-9;

/// A change and the iterations that it took, or why there is none.
pub(super) type Solved = Result<(Vec<f64>, usize), String>;

const FITTING: &str = "a product with a vector of the right length allocates nothing, and cannot fail";

/// Collective.
pub(super) fn product(matrix: &Sparse, vector: &[f64]) -> Vec<f64> {
    matrix.times(vector).expect(FITTING)
}

/// Collective.
pub(super) fn transposed_product(matrix: &Sparse, vector: &[f64]) -> Vec<f64> {
    matrix.transposed_times(vector).expect(FITTING)
}

/// The iteration for the pressures, whose options have no prefix.
pub(super) fn krylov<'a>(petsc: &'a Petsc, communicator: &'a Communicator) -> Krylov<'a> {
    Krylov { petsc, communicator, prefix: "", restart: 30, most_iterations: 300 }
}

/// Whether a diagonal is far from the one that was built on. A trace of the ties beside it does not matter.
pub(super) fn has_drifted<'t>(
    built: &[f64],
    diagonal: &[f64],
    ties: impl IntoIterator<Item = &'t f64>,
) -> bool {
    let mut rows = built.iter().zip(diagonal).zip(ties);
    !rows.all(|((old, new), ties)| old.max(*new) + 1e-7 * ties <= DRIFT * (old.min(*new) + 1e-7 * ties))
}

pub(super) struct Solver<'a> {
    petsc: &'a Petsc<'a>,
    ties: Sparse<'a>,
    /// Their diagonal.
    conductances: Vec<f64>,
    /// Whether anything fixes the level of each node's compartment; known from the first solve on.
    anchored: Option<Vec<bool>>,
    /// With the diagonal that it was built for.
    inverse: Option<(Inverse<'a>, Vec<f64>)>,
    pub decoupled: Option<Decoupled<'a>>,
}

impl<'a> Solver<'a> {
    /// Collective.
    pub(super) fn new(petsc: &'a Petsc, field: &Field<'a>) -> Result<Self, Failure> {
        let graph = &field.graph;
        let ties =
            graph.matrix(petsc, &vec![0.0; graph.owned], |tie, _| [tie.conductance, -tie.conductance])?;
        let decoupled = Decoupled::new(petsc, field, &ties, &field.labels())?;
        Ok(Self { petsc, conductances: ties.diagonal()?, ties, anchored: None, inverse: None, decoupled })
    }

    /// Makes a residual that of the decoupled scheme, if the case has one. Collective.
    pub(super) fn lag(&self, [now, before]: [&[f64]; 2], residual: &mut Residual) {
        if let Some(decoupled) = &self.decoupled {
            let change: Vec<f64> = now.iter().zip(before).map(|(now, before)| now - before).collect();
            decoupled.lag(&self.ties, &change, &mut residual.values);
        }
    }

    /// The residual that rounding the potentials leaves, squared, on this rank.
    pub(super) fn noise(&self, residual: &Residual, potentials: &[f64]) -> f64 {
        let rows = self.conductances.iter().zip(&residual.diagonal).zip(potentials);
        rows.map(|((ties, own), potential)| (4.0 * f64::EPSILON * (ties + own) * potential).powi(2)).sum()
    }

    pub(super) fn method(field: &Field) -> Method {
        let is_small = field.graph.communicator.size() == 1 && field.graph.owned <= MOST_FOR_DIRECT;
        if is_small && !field.grid.is_solid() { Method::Alone } else { Method::Multigrid(field.dimension()) }
    }

    /// Returns the change that would cancel the residual to a tolerance and the iterations, or why there is none.
    /// Collective.
    pub(super) fn solve(
        &mut self,
        field: &Field,
        residual: &Residual,
        tolerance: f64,
        work: &mut Work,
    ) -> Result<Solved, Failure> {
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
        let (diagonal, method) =
            (field.with_wells(residual, whole.clone(), |node| node), Self::method(field));
        let operator = |change: &[f64]| {
            let mut product = self.ties.times(change)?;
            product
                .iter_mut()
                .zip(&whole)
                .zip(change)
                .for_each(|((product, own), change)| *product += own * change);
            field.give_way(residual, change, &mut product, |node| node);
            Ok(product)
        };
        let right: Vec<f64> = residual.values.iter().map(|value| -value).collect();
        if let Some(decoupled) = &mut self.decoupled {
            let wells = residual.wells.iter().any(|well| well.give > 0.0).then_some(&operator as Operator);
            return decoupled.solve((&self.ties, method), ([&whole, &diagonal], wells), &right, tolerance);
        }

        let is_stale =
            self.inverse.as_ref().is_none_or(|built| has_drifted(&built.1, &diagonal, &self.conductances));
        if method == Method::Alone || communicator.count(is_stale.into()) > 0 {
            self.inverse = None;
            self.inverse = Some((
                Inverse::new(self.ties.with_diagonal_added(&diagonal)?, "pressure", method)?,
                diagonal,
            ));
            work.multigrid_set_ups += 1;
        }
        let inverse = &self.inverse.as_ref().expect("it has just been checked").0;
        let outcome = krylov(self.petsc, communicator).solve(
            [&operator, &|right| Ok(inverse.times(right)?)],
            &right,
            tolerance,
        )?;
        Ok(outcome.divergence.map_or(Ok((outcome.solution, outcome.iterations)), |reason| {
            Err(format!("the linear solver ended with {reason}"))
        }))
    }
}
