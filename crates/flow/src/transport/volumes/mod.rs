//! The finite-volume schemes. All conserve mass on any grid.
//!
//! A step takes the flow of its middle, for concentrations extrapolated from the last step, so it is linear and
//! still of second order.

mod fluxes;
mod gradients;
mod nodes;
mod repair;
mod solute;

use std::time::Instant;

use fissura_parallel::Failure;
use fissura_time::{Attempt, CellArray, Step};

use self::gradients::Gradients;
use self::nodes::Nodes;
use self::solute::Solute;
use super::estimate::Estimate;
use super::ledger::{Passed, Rates, fluid_rates};
use super::media::Survey;
use super::{Content, Scheme, Setting};
use crate::seating::Seating;

pub(super) struct Volumes<'a> {
    gradients: Gradients,
    solutes: Vec<Solute<'a>>,
    /// Of the flow that the solutes have followed.
    revision: Option<u64>,
    /// 0 before the first.
    last_step: f64,
    /// The step that has been solved, and its fluid's rates.
    trial: Option<(Step, Rates)>,
}

impl<'a> Volumes<'a> {
    /// Collective.
    pub(super) fn new(setting: &mut Setting<'a>, survey: &mut Survey) -> Result<Self, Failure> {
        let mut solutes = Vec::new();
        for index in 0..setting.inlets.len() {
            survey.solute = index;
            solutes.push(Solute::new(setting, index, Nodes::new(setting, survey)?));
        }
        setting.solve_flow(0.0, |solute, node| solutes[solute].nodes.values[node])?;
        let exists: Vec<u8> =
            (0..setting.carrier.graph().owned).map(|node| solutes[0].nodes.exists(node).into()).collect();
        let exists: Vec<bool> = setting.carrier.spread(&exists).into_iter().map(|flag| flag > 0).collect();
        Ok(Self {
            gradients: Gradients::new(&setting.carrier, &exists),
            solutes,
            revision: None,
            last_step: 0.0,
            trial: None,
        })
    }

    /// Half the step squared times the second derivative, wherever that is largest, over the size of the
    /// concentrations. Two stages show it by themselves, and otherwise the last step does. Collective.
    fn error(&self, setting: &Setting, solute: &Solute, step: Step, stretch: f64) -> Option<f64> {
        let (trial, stages, nodes) = (&solute.trial, setting.stages(solute.index, step), &solute.nodes);
        let (mut estimate, share) = (Estimate::new(stretch), stages.share());
        // Both stages have the same flow, so only the last step shows how that changes.
        let looks_back =
            stages.count == 1 || setting.case.description.is_coupled() || setting.carrier.drifts();
        for (node, [amount, capacity]) in
            nodes.holdings(|_| true).into_iter().enumerate().filter(|own| nodes.exists(own.0))
        {
            let after = |stage: usize| [trial.values[stage][node], trial.amounts[stage][node] / capacity];
            let (first, last) = (after(0), after(stages.count - 1));
            // Where even a steady state would leave the bounds, each step undoes the last repair. No shorter one
            // would help, so what that can add to the bend is let pass.
            estimate.excused = solute.repairs[node] / (share * (1.0 - 2.0 * share)).abs();
            for (part, old) in [nodes.values[node], amount / capacity].into_iter().enumerate() {
                estimate.see(old, last[part], looks_back.then_some(solute.changes[node][part]));
                if stages.count == 2 {
                    estimate.bends(
                        (first[part] - old - share * (last[part] - old)) / (share * (1.0 - 2.0 * share)),
                    );
                }
            }
        }
        estimate.see(trial.inlet, trial.inlet, None);
        let error =
            estimate.finish(setting, solute.index, step, (trial.bounds[1] - trial.bounds[0], trial.courant));
        (stages.count == 2 || stretch > 0.0 || trial.courant > 0.0).then_some(error)
    }

    fn seating(nodes: &Nodes) -> Seating {
        Seating { cells: nodes.values.len() / nodes.layers, places: nodes.layers, stride: nodes.layers }
    }
}

impl<'a> Scheme<'a> for Volumes<'a> {
    fn attempt(&mut self, setting: &mut Setting<'a>, step: Step) -> Result<Attempt, Failure> {
        let (description, middle) = (&setting.case.description, step.middle());
        let stretch = if description.time.is_some() { step.stretch(self.last_step) } else { 0.0 };
        if description.is_coupled() || setting.carrier.is_stale(middle) {
            setting.solve_flow(middle, |solute, node| {
                let Solute { nodes, changes, bounds, .. } = &self.solutes[solute];
                (nodes.values[node] + 0.5 * stretch * changes[node][0]).clamp(bounds[0], bounds[1])
            })?;
        }
        if self.revision.replace(setting.carrier.revision) != self.revision {
            let (started, velocities) = (Instant::now(), fluxes::velocities(&setting.carrier));
            self.solutes
                .iter_mut()
                .try_for_each(|solute| solute.follow(setting, (&self.gradients, &velocities)))?;
            setting.work.assembly_seconds += started.elapsed().as_secs_f64();
        }
        for solute in &mut self.solutes {
            if let Err(why) = solute.attempt(setting, &self.gradients, step, stretch)? {
                return Ok(Attempt::Failed(why));
            }
        }
        let error = self
            .solutes
            .iter()
            .filter_map(|solute| self.error(setting, solute, step, stretch))
            .reduce(f64::max);
        self.trial = Some((step, fluid_rates(setting, &setting.carrier.flows)));
        setting.show_flow(step, |solute, node| {
            self.solutes[solute].trial.values[description.solver.stages - 1][node]
        })?;
        Ok(Attempt::Solved { error })
    }

    fn accept(&mut self, setting: &mut Setting<'a>) -> Passed {
        let (step, fluid) = self.trial.take().expect("a step has been solved");
        self.last_step = step.length;
        Passed {
            step,
            fluid,
            solutes: self.solutes.iter_mut().map(|solute| solute.accept(setting, step)).collect(),
        }
    }

    fn contents(&self, solute: usize) -> Vec<Content> {
        self.solutes[solute].nodes.contents()
    }

    fn stores(&self, solute: usize) -> &[Box<dyn fissura_diffusion::Store>] {
        &self.solutes[solute].nodes.stores
    }

    fn block_unknowns(&self) -> usize {
        self.solutes.iter().flat_map(|solute| &solute.nodes.stores).map(|store| store.state().len()).sum()
    }

    fn save(&self) -> (Vec<CellArray>, Vec<f64>) {
        let mut arrays = Vec::new();
        for Solute { index, nodes, changes, repairs, .. } in &self.solutes {
            arrays.push(CellArray::new(format!("solute_{index}"), nodes.layers, nodes.values.clone()));
            arrays.push(CellArray::new(
                format!("solute_{index}_changes"),
                2 * nodes.layers,
                changes.concat(),
            ));
            arrays.push(CellArray::new(format!("solute_{index}_repairs"), nodes.layers, repairs.clone()));
            arrays.extend(nodes.stores.iter().enumerate().map(|(family, store)| {
                Self::seating(nodes).save(
                    format!("solute_{index}_blocks_{family}"),
                    store.members(),
                    (store.state(), store.state_width()),
                )
            }));
        }
        (
            arrays,
            [self.last_step]
                .into_iter()
                .chain(self.solutes.iter().flat_map(|solute| solute.bounds))
                .collect(),
        )
    }

    fn restore(&mut self, mut arrays: &[CellArray], shared: &[f64]) {
        self.last_step = shared[0];
        for (solute, bounds) in self.solutes.iter_mut().zip(shared[1..].as_chunks().0) {
            let own = arrays.split_off(..3 + solute.nodes.stores.len()).expect("each solute has been saved");
            (solute.nodes.values, solute.changes, solute.bounds) =
                (own[0].values.clone(), own[1].values.as_chunks().0.into(), *bounds);
            solute.repairs.clone_from(&own[2].values);
            let seating = Self::seating(&solute.nodes);
            for (store, saved) in solute.nodes.stores.iter_mut().zip(&own[3..]) {
                store.set_state(&seating.restore(saved, store.members()));
            }
        }
    }
}
