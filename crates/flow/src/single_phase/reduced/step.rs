//! A step or a steady solve of the coarse unknowns, and of the fine model beside them.

use std::time::Instant;

use fissura_parallel::Failure;
use fissura_time::{Attempt, Evolution, Step};

use super::Reduced;
use super::solve::difference;
use crate::single_phase::{SinglePhase, Trial};

impl<'a> SinglePhase<'a> {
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
        self.trial = Trial { potentials, flows, ..Trial::default() };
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
            model.trial = Trial { length: step.length, potentials, flows, reach };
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
        let (now, Trial { length, potentials, flows, reach }) =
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
