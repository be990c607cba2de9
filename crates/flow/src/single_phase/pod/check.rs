//! Spot checks: the full model takes a step from the reduced state, and the two results are compared. That shows
//! modes which cannot follow the case, such as those of a run in which a well stayed shut.

use std::time::Instant;

use fissura_algebra::largest;
use fissura_time::{Attempt, Evolution, Step};

use super::Pod;

impl Pod<'_> {
    /// The largest difference between some potentials and a state, over the largest change since the start.
    /// Collective.
    fn gap(&self, potentials: &[f64], state: &[f64], reach: f64) -> f64 {
        let (space, full) = (&self.space, self.full.borrow());
        let levels = || potentials.iter().map(|&potential| space.levels.level(potential)).enumerate();
        let [gap, moved] = full.communicator().max([
            largest(levels().map(|(node, level)| level - space.level(node, state))),
            largest(levels().map(|(node, level)| level - space.levels.level(space.origins[node]))),
        ]);
        gap / (moved.max(reach) + 1e-7 * self.height + f64::MIN_POSITIVE)
    }

    /// Checks the step that has just been solved, if its turn has come. Collective.
    pub(super) fn check_step(&mut self, step: Step) {
        let end = self.full.borrow().field.case.description.time.as_ref().map_or(0.0, |time| time.end.si);
        let due = |time: f64| (self.settings.checks as f64 * time / end + 1e-9).floor();
        self.pending_defect = None;
        if due(step.end()) == due(step.from) {
            return;
        }
        let started = Instant::now();
        drop(self.lifted());
        let attempt = self.full.borrow_mut().attempt(step, &mut || false);
        // A state that the full model cannot go on from is as wrong as any.
        self.pending_defect = Some(match attempt {
            Ok(Attempt::Solved { .. }) => {
                self.gap(&self.full.borrow().trial.potentials, &self.trial.state, self.trial.reach)
            }
            _ => 1.0,
        });
        self.check_seconds += started.elapsed().as_secs_f64();
    }

    /// Collective.
    pub(super) fn check_steady(&mut self) {
        if self.settings.checks == 0 {
            return;
        }
        let started = Instant::now();
        drop(self.lifted());
        let settled = self.full.borrow_mut().settle();
        self.defect =
            Some(settled.map_or(1.0, |()| self.gap(&self.full.borrow().field.potentials, &self.state, 0.0)));
        self.is_lifted.set(false);
        self.check_seconds += started.elapsed().as_secs_f64();
    }
}
