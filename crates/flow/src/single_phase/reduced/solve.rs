//! Newton's method for a step of the coarse unknowns.

use std::time::Instant;

use fissura_parallel::Failure;
use fissura_petsc::{Krylov, Method, Operator, Sparse};
use fissura_reduce::multiscale::CoarseInverse;
use fissura_time::{Attempt, Evolution, Step};

use super::Reduced;
use crate::single_phase::linear::{DRIFT, Solved, product, transposed_product};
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
    fn seen(&self, coarse: &[f64]) -> Vec<f64> {
        self.scaled(&transposed_product(self.visited(), coarse))
    }

    fn seen_potentials(&self, coarse: &[f64]) -> Vec<f64> {
        self.seen(coarse)
            .iter()
            .enumerate()
            .map(|(place, departure)| self.rest[self.node(place)] + departure)
            .collect()
    }

    fn coarse_state(&self) -> &[Vec<f64>; 2] {
        self.state.as_ref().expect("a step begins by projecting the state")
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
        let is_stale = self.inverse.as_ref().is_none_or(|(_, built, built_length)| {
            let ratio =
                if self.affine.is_some() { (length / built_length).max(built_length / length) } else { 1.0 };
            // Steps that have settled on one length are worth an exact inverse.
            let drift =
                if self.affine.is_some() && (length / last - 1.0).abs() < 1e-9 { 1.0 + 1e-6 } else { DRIFT };
            ratio > drift || built.iter().zip(&near).any(|(old, new)| old.max(*new) > DRIFT * old.min(*new))
        });
        if self.decoupled.is_none() && communicator.count(is_stale.into()) > 0 {
            self.inverse = None;
            let mut matrix = self.ties.copy()?.plus(1.0, &Self::weighted(self.visited(), &near)?)?;
            if let Some(affine) = &self.affine {
                matrix = matrix.plus(1.0 / length, &affine.storage)?;
            }
            self.inverse = Some((CoarseInverse::new(matrix, field.dimension())?, near.clone(), length));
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
        fissura_algebra::add_scaled(&mut sum, 1.0, &product(&self.ties, coarse));
        self.affine.iter().for_each(|affine| {
            fissura_algebra::add_scaled(&mut sum, 1.0 / length, &product(&affine.storage, change))
        });
        sum
    }
}

fn difference(one: &[f64], other: &[f64]) -> Vec<f64> {
    one.iter().zip(other).map(|(one, other)| one - other).collect()
}

impl<'a> SinglePhase<'a> {
    /// Collective.
    fn iterate(&mut self, reduced: &Reduced, step: [f64; 2], coarse: &[f64]) -> Iterate {
        let (potentials, change) =
            (reduced.seen_potentials(coarse), difference(coarse, &reduced.coarse_state()[0]));
        let flows = match &reduced.affine {
            None => self.evaluate(step, &potentials),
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
        reduced
            .affine
            .iter()
            .for_each(|affine| fissura_algebra::add_scaled(&mut residual, -1.0, &affine.sources));
        reduced.decoupled.iter().for_each(|decoupled| decoupled.lag(&reduced.ties, &change, &mut residual));
        Iterate { potentials, flows, residual }
    }

    /// The residual that rounding leaves. Collective.
    fn coarse_noise(&self, reduced: &Reduced, now: &Iterate, coarse: &[f64]) -> Result<f64, Failure> {
        let [largest] =
            self.communicator().max([coarse.iter().fold(0.0, |most, value| value.abs().max(most))]);
        let ties: f64 = reduced.ties.diagonal()?.iter().map(|own| (own * largest).powi(2)).sum();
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
    fn coarse_newton(
        &mut self,
        reduced: &mut Reduced<'a>,
        step: [f64; 2],
        goal: f64,
    ) -> Result<Result<(Vec<f64>, Residual), String>, Failure> {
        let (communicator, most) = (self.communicator(), self.field.case.description.solver.max_iterations);
        let norm =
            |now: &Iterate| communicator.sum([fissura_algebra::dot(&now.residual, &now.residual)])[0].sqrt();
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
            let solved = reduced.solve(
                self.solver.petsc,
                &self.field,
                &now,
                [step[1], self.ledger.last_step],
                tolerance,
            );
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
            fissura_algebra::add_scaled(&mut coarse, if is_liquid { 1.0 } else { 1.0 / excess() }, &change);
            (self.work.newton_iterations, last) = (self.work.newton_iterations + 1, size);
            self.work.linear_iterations += iterations as u64;
            now = self.iterate(reduced, step, &coarse);
        }
        unreachable!("the last iteration returns")
    }

    /// Runs some work with the reduction at hand, and counts its time as the coarse model's.
    fn online<T>(&mut self, work: impl FnOnce(&mut Self, &mut Reduced<'a>) -> T) -> T {
        let (mut reduced, started) = (self.reduced.take().expect("the model is reduced"), Instant::now());
        let outcome = work(self, &mut reduced);
        reduced.seconds[1] += started.elapsed().as_secs_f64();
        self.reduced = Some(reduced);
        outcome
    }

    /// The same for the fine model, if there is one.
    fn beside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let (reduced, started) = (self.reduced.as_mut()?, Instant::now());
        let outcome = work(reduced.fine.as_mut()?);
        reduced.seconds[2] += started.elapsed().as_secs_f64();
        Some(outcome)
    }

    /// Collective.
    pub(in crate::single_phase) fn settle_coarse(&mut self) -> Result<(), Failure> {
        let goal = self.field.case.description.solver.tolerance;
        let solved =
            self.online(|model, reduced| model.coarse_newton(reduced, [0.0, f64::INFINITY], goal))?;
        let (potentials, flows) =
            solved.map_err(|why| Failure::solver(format!("the steady solve gave up: {why}")))?;
        self.trial = (0.0, potentials, flows, 0.0);
        self.online(Self::commit_coarse);
        self.beside(Self::settle).transpose().map(drop)
    }

    /// Collective.
    pub(in crate::single_phase) fn attempt_coarse(&mut self, step: Step) -> Result<Attempt, Failure> {
        self.project_state()?;
        let attempt = self.online(|model, reduced| {
            model.begin(step, reduced.affine.is_none())?;
            let goal = model.field.case.description.solver.tolerance;
            let (potentials, flows) = match model.coarse_newton(reduced, [step.from, step.length], goal)? {
                Ok(solved) => solved,
                Err(why) => return Ok(Attempt::Failed(why)),
            };
            let (error, reach) = match &reduced.affine {
                None => model.estimate_error(step, &potentials, &flows),
                Some(affine) => {
                    let [before, change] = reduced.coarse_state();
                    let (before, change) = (reduced.seen_potentials(before), reduced.seen(change));
                    let origins: Vec<f64> = affine.nodes.iter().map(|&node| model.origins[node]).collect();
                    model.judge(step, [&potentials, &before, &change, &origins], &[])
                }
            };
            model.trial = (step.length, potentials, flows, reach);
            Ok::<_, Failure>(Attempt::Solved { error })
        })?;
        if matches!(attempt, Attempt::Solved { .. })
            && let Some(Attempt::Failed(why)) =
                self.beside(|fine| fine.attempt(step, &mut || false)).transpose()?
        {
            return Ok(Attempt::Failed(format!("in the fine model (reduction.compare), {why}")));
        }
        Ok(attempt)
    }

    fn commit_coarse(&mut self, reduced: &mut Reduced) {
        let (now, (length, potentials, flows, reach)) =
            (std::mem::take(&mut reduced.trial), std::mem::take(&mut self.trial));
        let change = difference(&now, &reduced.coarse_state()[0]);
        reduced.state = Some([now, change]);
        if reduced.affine.is_none() {
            self.commit(potentials, &flows);
        }
        self.book(length, &flows, reach);
    }

    pub(in crate::single_phase) fn accept_coarse(&mut self) {
        self.online(Self::commit_coarse);
        self.reduced.iter_mut().for_each(|reduced| reduced.steps += 1);
        self.beside(Self::accept);
    }
}
