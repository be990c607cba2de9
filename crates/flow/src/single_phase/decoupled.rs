//! The decoupled schemes of Vasilyeva (equations 15 to 17). The continua are solved in turn, and each takes
//! those whose turn has not come, or all the others, at their values from the start of the step:
//!
//! ```text
//! (M / dt + W + A0) u = (M / dt - A1) u_before + F,        A = A0 + A1
//! ```
//!
//! What one continuum loses is then not what the other gains, so mass is not conserved.

use fissura_case::schema::single_phase::Coupling;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Operator, Petsc, Sparse};

use super::Field;
use super::linear::{Solved, has_drifted, krylov, product};

struct Continuum<'a> {
    name: String,
    /// Its unknowns among the rank's, and the ties among those.
    unknowns: Vec<usize>,
    ties: Sparse<'a>,
    /// With the diagonal that it was built for.
    inverse: Option<(Inverse<'a>, Vec<f64>)>,
    iterations: u64,
}

impl Continuum<'_> {
    fn part(&self, all: &[f64]) -> Vec<f64> {
        self.unknowns.iter().map(|&unknown| all[unknown]).collect()
    }

    fn fill(&self, all: &mut [f64], own: &[f64]) {
        self.unknowns.iter().zip(own).for_each(|(&unknown, &value)| all[unknown] = value);
    }
}

pub(super) struct Decoupled<'a> {
    petsc: &'a Petsc<'a>,
    /// In the order of their turns.
    continua: Vec<Continuum<'a>>,
    /// Whether a continuum ignores the new values of the earlier ones too.
    is_diagonal: bool,
}

impl Field<'_> {
    /// The labels that there are, by the mean conductance of their own ties, ascending. Collective.
    fn labels_by_conductance(&self) -> Vec<u16> {
        let labels = self.graph.spread(&self.labels());
        let mut sums = vec![0.0; 4 * self.graph.layers];
        labels[..self.graph.owned].iter().for_each(|&label| sums[2 * label as usize] += 1.0);
        for tie in &self.graph.ties {
            let [one, other] = tie.nodes.map(|node| labels[node as usize] as usize);
            sums[2 * one + 1] += if one == other { self.graph.share(tie) * tie.conductance } else { 0.0 };
        }
        let sums = self.graph.communicator.sum_each(&sums);
        let mut present: Vec<u16> =
            (0..2 * self.graph.layers as u16).filter(|&label| sums[2 * label as usize] > 0.0).collect();
        let mean = |label: &u16| (sums[2 * *label as usize + 1] / sums[2 * *label as usize]) as f32;
        present.sort_by(|one, other| mean(one).total_cmp(&mean(other)));
        present
    }
}

impl<'a> Decoupled<'a> {
    /// For the ties between any unknowns with the field's labels; `None` if the case couples them. Collective.
    pub(super) fn new(
        petsc: &'a Petsc,
        field: &Field,
        ties: &Sparse<'a>,
        labels: &[u16],
    ) -> Result<Option<Self>, Failure> {
        let description = &field.case.description;
        if description.solver.coupling == Coupling::Monolithic {
            return Ok(None);
        }
        let (mut order, names) = (field.labels_by_conductance(), description.layer_names());
        if description.solver.coupling == Coupling::Upper {
            order.reverse();
        }
        let mut continua = Vec::new();
        for label in order {
            let unknowns: Vec<usize> =
                (0..labels.len()).filter(|&unknown| labels[unknown] == label).collect();
            let name = match (label % 2, names[label as usize / 2]) {
                (1, _) => "network".into(),
                (_, name) => name.map_or(format!("connected family {}", label / 2), String::from),
            };
            if ties.communicator().count(unknowns.len() as u64) > 0 {
                let ties = ties.part(&unknowns, &unknowns, 1)?;
                continua.push(Continuum { name, unknowns, ties, inverse: None, iterations: 0 });
            }
        }
        Ok(Some(Self { petsc, continua, is_diagonal: description.solver.coupling == Coupling::Diagonal }))
    }

    /// Of the linear solver, for each continuum in its turn.
    pub(super) fn iterations(&self) -> Vec<(String, u64)> {
        self.continua.iter().map(|continuum| (continuum.name.clone(), continuum.iterations)).collect()
    }

    /// Takes from a residual what the lagged values have changed it by in the step. Collective.
    pub(super) fn lag(&self, ties: &Sparse, change: &[f64], residual: &mut [f64]) {
        for (turn, continuum) in self.continua.iter().enumerate() {
            let mut lagged = vec![0.0; change.len()];
            let others = self
                .continua
                .iter()
                .enumerate()
                .filter(|other| other.0 > turn || self.is_diagonal && other.0 < turn);
            others.for_each(|(_, other)| other.fill(&mut lagged, &other.part(change)));
            let flows = product(ties, &lagged);
            continuum.unknowns.iter().for_each(|&unknown| residual[unknown] -= flows[unknown]);
        }
    }

    /// Solves with the lagged matrix. `whole` joins the ties' diagonal, and `near` does so in the preconditioner.
    /// `wells` is the whole operator, if a well's pressure gives way. Collective.
    pub(super) fn solve(
        &mut self,
        (ties, method): (&Sparse, Method),
        ([whole, near], wells): ([&[f64]; 2], Option<Operator>),
        right: &[f64],
        tolerance: f64,
    ) -> Result<Solved, Failure> {
        let (communicator, mut solution, mut iterations) = (ties.communicator(), vec![0.0; right.len()], 0);
        for (turn, continuum) in self.continua.iter_mut().enumerate() {
            let (mut known, whole, near) =
                (continuum.part(right), continuum.part(whole), continuum.part(near));
            if turn > 0 && !self.is_diagonal {
                let flows = continuum.part(&ties.times(&solution)?);
                known.iter_mut().zip(flows).for_each(|(known, flow)| *known -= flow);
            }
            let own = continuum.ties.diagonal()?;
            let is_stale = continuum.inverse.as_ref().is_none_or(|built| match method {
                Method::Multigrid(_) => has_drifted(&built.1, &near, &own),
                _ => built.1.iter().zip(&near).any(|(old, new)| (old - new).abs() > 1e-9 * new.abs()),
            });
            if communicator.count(is_stale.into()) > 0 {
                let matrix = continuum.ties.with_diagonal_added(&near)?;
                let name = if matches!(method, Method::Direct(_)) { "coarse" } else { "pressure" };
                continuum.inverse = Some((Inverse::new(matrix, name, method)?, near));
            }
            let operator = |change: &[f64]| match wells {
                None => Ok(continuum
                    .ties
                    .times(change)?
                    .iter()
                    .zip(&whole)
                    .zip(change)
                    .map(|((flow, own), change)| flow + own * change)
                    .collect()),
                Some(operator) => {
                    let mut all = vec![0.0; right.len()];
                    continuum.fill(&mut all, change);
                    Ok(continuum.part(&operator(&all)?))
                }
            };
            let inverse = &continuum.inverse.as_ref().expect("it has just been checked").0;
            let outcome = krylov(self.petsc, communicator).solve(
                [&operator, &|right| Ok(inverse.times(right)?)],
                &known,
                tolerance,
            )?;
            if let Some(reason) = outcome.divergence {
                return Ok(Err(format!("the linear solver of the {} ended with {reason}", continuum.name)));
            }
            continuum.fill(&mut solution, &outcome.solution);
            continuum.iterations += outcome.iterations as u64;
            iterations += outcome.iterations;
        }
        Ok(Ok((solution, iterations)))
    }
}
