//! Newton's method for a step of the coarse unknowns.

use std::time::Instant;

use fissura_algebra::{add_scaled, dot, largest};
use fissura_parallel::Failure;
use fissura_petsc::{Krylov, Method, Operator, Sparse};
use fissura_reduce::multiscale::CoarseInverse;

use super::Reduced;
use crate::single_phase::linear::{DRIFT, Solved, has_drifted, product, transposed_product};
use crate::single_phase::newton::Solution;
use crate::single_phase::residual::Residual;
use crate::single_phase::{Field, SinglePhase};

/// Rounding in dependent functions can halt the residual above the tolerance. Below this share of the first,
/// that is accepted.
const FLOOR: f64 = 1e-6;
/// The linear solves go this far beyond the tolerance. What the shifted inverse leaves is smooth, and would show
/// in the balance.
const MARGIN: f64 = 1e-3;

/// The state of an iteration: the potentials and flows of the visited nodes, and the coarse residual.
struct Iterate {
    potentials: Vec<f64>,
    flows: Residual,
    residual: Vec<f64>,
}

impl<'a> Reduced<'a> {
    /// L' at the visited nodes.
    fn visited(&self) -> &Sparse<'a> {
        self.affine.as_ref().map_or(self.local(), |affine| &affine.visited)
    }

    fn node(&self, place: usize) -> usize {
        self.affine.as_ref().map_or(place, |affine| affine.nodes[place])
    }

    fn place(&self, node: usize) -> usize {
        self.affine.as_ref().map_or(node, |affine| affine.places[node] as usize)
    }

    /// Multiplies values at the visited nodes by `s`.
    fn scaled(&self, values: &[f64]) -> Vec<f64> {
        values.iter().enumerate().map(|(place, value)| value * self.scales[self.node(place)]).collect()
    }

    /// `s L U` at the visited nodes, and the potentials there. Collective.
    pub(super) fn seen(&self, coarse: &[f64]) -> Vec<f64> {
        self.scaled(&transposed_product(self.visited(), coarse))
    }

    pub(super) fn seen_potentials(&self, coarse: &[f64]) -> Vec<f64> {
        self.seen(coarse)
            .iter()
            .enumerate()
            .map(|(place, departure)| self.rest[self.node(place)] + departure)
            .collect()
    }

    pub(super) fn coarse_state(&self) -> &[Vec<f64>; 2] {
        self.state.as_ref().expect("a step begins by projecting the state")
    }

    /// Factorises anew if a diagonal, or the step's length, is far from the inverse's. Collective.
    fn refresh_inverse(
        &mut self,
        dimension: usize,
        near: &[f64],
        [length, last]: [f64; 2],
    ) -> Result<(), Failure> {
        let is_stale = self.inverse.as_ref().is_none_or(|(_, built, built_length)| {
            let ratio =
                if self.affine.is_some() { (length / built_length).max(built_length / length) } else { 1.0 };
            // Steps that have settled on one length are worth an exact inverse.
            let drift =
                if self.affine.is_some() && (length / last - 1.0).abs() < 1e-9 { 1.0 + 1e-6 } else { DRIFT };
            ratio > drift || has_drifted(built, near, std::iter::repeat(&0.0))
        });
        if self.ties.communicator().count(is_stale.into()) > 0 {
            self.inverse = None;
            let mut matrix = self.ties.copy()?.plus(1.0, &Self::weighted(self.visited(), near)?)?;
            if let Some(affine) = &self.affine {
                matrix = matrix.plus(1.0 / length, &affine.storage)?;
            }
            self.inverse = Some((CoarseInverse::new(matrix, dimension)?, near.into(), length));
        }
        Ok(())
    }

    /// The change that would cancel a residual. Collective.
    fn solve(
        &mut self,
        petsc: &fissura_petsc::Petsc,
        field: &Field,
        now: &Iterate,
        [length, last]: [f64; 2],
        tolerance: f64,
    ) -> Result<Solved, Failure> {
        let (communicator, flows) = (self.ties.communicator(), &now.flows);
        let near = self.scaled(&field.with_wells(flows, flows.diagonal.clone(), |node| self.place(node)));
        if self.decoupled.is_none() {
            self.refresh_inverse(field.dimension(), &near, [length, last])?;
        }

        let mut decoupled = self.decoupled.take();
        let operator = |change: &[f64]| {
            let fine = self.seen(change);
            let mut local: Vec<f64> =
                fine.iter().zip(&flows.diagonal).map(|(change, own)| change * own).collect();
            field.give_way(flows, &fine, &mut local, |node| self.place(node));
            Ok(self.with_coarse_terms(self.visited().times(&local)?, [change, change], length))
        };
        let right: Vec<f64> = now.residual.iter().map(|value| -value).collect();
        let solved = match (&mut decoupled, &self.inverse) {
            (Some(decoupled), _) => {
                // The pieces do not overlap, so all but the ties' matrix is diagonal.
                let stored = self
                    .affine
                    .as_ref()
                    .map_or(Ok(vec![0.0; right.len()]), |affine| affine.storage.diagonal())?;
                let [whole, near] = [&self.scaled(&flows.diagonal), &near].map(|own| {
                    product(self.visited(), own)
                        .iter()
                        .zip(&stored)
                        .map(|(own, stored)| own + stored / length)
                        .collect::<Vec<f64>>()
                });
                let wells = flows.wells.iter().any(|well| well.give > 0.0).then_some(&operator as Operator);
                decoupled.solve(
                    (&self.ties, Method::Direct(field.dimension())),
                    ([&whole, &near], wells),
                    &right,
                    tolerance,
                )
            }
            (None, inverse) => {
                let inverse = &inverse.as_ref().expect("it has just been checked").0;
                let krylov = Krylov { petsc, communicator, prefix: "", restart: 60, most_iterations: 60 };
                // Newton's method judges a solve that fell short by the residual that it leaves.
                let outcome = krylov.solve([&operator, &|right| inverse.times(right)], &right, tolerance);
                outcome.map(|outcome| Ok((outcome.solution, outcome.iterations)))
            }
        };
        self.decoupled = decoupled;
        solved
    }

    /// Adds the ties' flows at a U, and the projected storage of a change. Collective.
    fn with_coarse_terms(&self, mut sum: Vec<f64>, [coarse, change]: [&[f64]; 2], length: f64) -> Vec<f64> {
        add_scaled(&mut sum, 1.0, &product(&self.ties, coarse));
        self.affine
            .iter()
            .for_each(|affine| add_scaled(&mut sum, 1.0 / length, &product(&affine.storage, change)));
        sum
    }
}

pub(super) fn difference(one: &[f64], other: &[f64]) -> Vec<f64> {
    one.iter().zip(other).map(|(one, other)| one - other).collect()
}

impl<'a> SinglePhase<'a> {
    /// Collective.
    fn iterate(&mut self, reduced: &Reduced, step: [f64; 2], coarse: &[f64]) -> Iterate {
        let (potentials, change) =
            (reduced.seen_potentials(coarse), difference(coarse, &reduced.coarse_state()[0]));
        let flows = match &reduced.affine {
            None => self.evaluate(None, step, &potentials),
            Some(affine) => {
                let mut flows = self.field.no_flows(potentials.len());
                self.field.through_sides(&potentials, &mut flows, |node| reduced.place(node));
                self.field.through_wells(step, [&potentials, &self.ledger.potentials], &mut flows, |node| {
                    reduced.place(node)
                });
                flows.inflows.last_mut().into_iter().for_each(|sources| *sources = affine.inflow);
                flows
            }
        };
        let mut residual =
            reduced.with_coarse_terms(product(reduced.visited(), &flows.values), [coarse, &change], step[1]);
        reduced.affine.iter().for_each(|affine| add_scaled(&mut residual, -1.0, &affine.sources));
        reduced.decoupled.iter().for_each(|decoupled| decoupled.lag(&reduced.ties, &change, &mut residual));
        Iterate { potentials, flows, residual }
    }

    /// The residual that rounding leaves. Collective.
    fn coarse_noise(&self, reduced: &Reduced, now: &Iterate, coarse: &[f64]) -> Result<f64, Failure> {
        let [size] = self.communicator().max([largest(coarse.iter().copied())]);
        let ties: f64 = reduced.ties.diagonal()?.iter().map(|own| (own * size).powi(2)).sum();
        let own: f64 = now
            .flows
            .diagonal
            .iter()
            .zip(&now.potentials)
            .map(|(own, potential)| (own * potential).powi(2))
            .sum();
        Ok(16.0 * f64::EPSILON * self.communicator().sum([ties + own])[0].sqrt())
    }

    /// Leaves U in `trial`, and returns the visited nodes' potentials and flows, or why there are none.
    pub(super) fn coarse_newton(
        &mut self,
        reduced: &mut Reduced<'a>,
        step: [f64; 2],
        goal: f64,
    ) -> Result<Solution, Failure> {
        let (communicator, most) = (self.communicator(), self.field.case.description.solver.max_iterations);
        let norm = |now: &Iterate| communicator.sum([dot(&now.residual, &now.residual)])[0].sqrt();
        let mut coarse = reduced.coarse_state()[0].clone();
        let mut now = self.iterate(reduced, step, &coarse);
        let (first, mut last, is_liquid) = (norm(&now), f64::INFINITY, self.field.fluid.is_liquid());
        for iteration in 0..=most {
            let (size, noise) = (norm(&now), self.coarse_noise(reduced, &now, &coarse)?);
            let is_halted = size > 0.3 * last && size <= (FLOOR * first).max(1e3 * noise);
            let lawful = |model: &Self| {
                model.within_law_at(&now.potentials, &now.flows, |place| reduced.node(place)).map_err(|why| {
                    format!("{why} Or the coarse functions undershoot, and more of them would not")
                })
            };
            if size <= goal * first || iteration > 0 && (size <= noise || is_halted) {
                let lawful = lawful(self);
                reduced.trial = coarse;
                return Ok(lawful.map(|()| (now.potentials, now.flows)));
            } else if !size.is_finite() || iteration == most {
                let why = format!(
                    "after {iteration} Newton iterations (solver.max_iterations) the coarse residual is {:.1e} of the first",
                    size / first
                );
                return Ok(lawful(self).and(Err(why)));
            }
            let wanted = (MARGIN * goal * first).max(0.5 * noise) / size;
            let (tolerance, started) = (wanted.max(if is_liquid { 1e-13 } else { 1e-4 }), Instant::now());
            let solved =
                reduced.solve(self.petsc, &self.field, &now, [step[1], self.ledger.last_step], tolerance);
            self.work.linear_seconds += started.elapsed().as_secs_f64();
            let (change, iterations) = match solved.map_err(|failure| communicator.confirm(failure))? {
                Ok(solved) => solved,
                Err(why) => return Ok(Err(why)),
            };
            // A gas keeps some pressure everywhere.
            let excess = || {
                let falls = reduced
                    .seen(&change)
                    .into_iter()
                    .zip(&now.potentials)
                    .map(|(change, now)| -change / (0.95 * now));
                communicator.max([falls.fold(1.0, f64::max)])[0]
            };
            add_scaled(&mut coarse, if is_liquid { 1.0 } else { 1.0 / excess() }, &change);
            (self.work.newton_iterations, last) = (self.work.newton_iterations + 1, size);
            self.work.linear_iterations += iterations as u64;
            now = self.iterate(reduced, step, &coarse);
        }
        unreachable!("the last iteration returns")
    }
}
