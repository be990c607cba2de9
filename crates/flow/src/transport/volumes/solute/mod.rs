//! One solute's step. Each stage solves, for what a node and its blocks hold,
//!
//! ```text
//! (amount(c) - damping * start) / span + outflow(c) - source = 0
//! ```
//!
//! The amount is affine in c, so the blocks add no unknown. The split scheme first moves the fractures' solute by
//! explicit upwind steps, and leaves only dispersion to this equation (Alboin et al. 2001).

mod commit;

use std::time::Instant;

use fissura_case::schema::miscible::Scheme;
use fissura_diffusion::Stages;
use fissura_mesh::Point;
use fissura_parallel::Failure;
use fissura_petsc::Sparse;
use fissura_time::Step;

use super::fluxes::{Advection, Fluxes, Terms};
use super::gradients::Gradients;
use super::nodes::Nodes;
use crate::transport::Setting;
use crate::transport::ledger::{Moved, Sample, rates};
use crate::transport::linear::Preconditioner;

/// The most explicit steps within one of the split scheme.
const MOST_SUBSTEPS: f64 = 1e4;

/// A step that has been solved.
#[derive(Default)]
pub(super) struct Trial {
    /// For the owned nodes after each stage: the concentrations, and what each holds with its blocks.
    pub values: Vec<Vec<f64>>,
    pub amounts: Vec<Vec<f64>>,
    /// What the linear solver's residual has added to this rank's amount.
    surplus: f64,
    pub bounds: [f64; 2],
    /// The largest size of a concentration that entered.
    pub inlet: f64,
    /// The cells that the fastest fluid of an explicit scheme crossed.
    pub courant: f64,
    moved: Moved,
}

/// What follows from a flow.
struct Operators<'a> {
    implicit: Fluxes,
    matrix: Sparse<'a>,
    /// With the largest share of a node's solute that leaves it in a second.
    explicit: Option<(Fluxes, f64)>,
    /// With the storages that it was made for.
    preconditioner: Option<(Preconditioner<'a>, Vec<f64>)>,
}

pub(super) struct Solute<'a> {
    pub index: usize,
    pub nodes: Nodes,
    /// The lowest and the highest concentration that the data have had so far.
    pub bounds: [f64; 2],
    /// The last step's change in each owned node: of its concentration, and of the mean with its blocks.
    pub changes: Vec<[f64; 2]>,
    /// The most that its repair moved the concentration of each, or of a neighbour.
    pub repairs: Vec<f64>,
    pub trial: Trial,
    operators: Option<Operators<'a>>,
}

fn extremes(bounds: [f64; 2], values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold(bounds, |[low, high], value| [low.min(value), high.max(value)])
}

fn agreed(setting: &Setting, [low, high]: [f64; 2]) -> [f64; 2] {
    let [lowest, high] = setting.communicator.max([-low, high]);
    [-lowest, high]
}

impl<'a> Solute<'a> {
    /// Collective.
    pub(super) fn new(setting: &Setting, index: usize, nodes: Nodes) -> Self {
        let blocks = nodes.stores.iter().flat_map(|store| store.members()).map(|member| member.potential);
        let decayed = (setting.case.description.solutes()[index].decay() > 0.0).then_some(0.0);
        let bounds =
            extremes([f64::MAX, f64::MIN], nodes.values.iter().copied().chain(blocks).chain(decayed));
        let changes = vec![[0.0; 2]; nodes.values.len()];
        Self {
            index,
            bounds: agreed(setting, bounds),
            nodes,
            repairs: vec![0.0; changes.len()],
            changes,
            trial: Trial::default(),
            operators: None,
        }
    }

    /// Takes the carrier's present flow. Collective.
    pub(super) fn follow(
        &mut self,
        setting: &Setting<'a>,
        geometry: (&Gradients, &[Point]),
    ) -> Result<(), Failure> {
        self.operators = None;
        let scheme = setting.case.description.solver.scheme;
        let fluxes = |advection, has_dispersion| {
            Fluxes::new(setting, (self.index, &self.nodes), geometry, Terms { advection, has_dispersion })
        };
        let implicit = match scheme {
            Scheme::Bounded => fluxes(Advection::Reconstructed, true),
            Scheme::Upwind => fluxes(Advection::Upwind, true),
            _ => fluxes(Advection::None, true),
        };
        let mut explicit = None;
        if scheme == Scheme::Split {
            let advection = fluxes(Advection::Upwind, false);
            let leaving = advection.matrix(setting)?.diagonal()?.into_iter().zip(&self.nodes.capacities);
            let fastest = leaving.map(|(flow, capacity)| flow / capacity).fold(0.0, f64::max);
            explicit = Some((advection, setting.communicator.max([fastest])[0]));
        }
        self.operators =
            Some(Operators { matrix: implicit.matrix(setting)?, implicit, explicit, preconditioner: None });
        Ok(())
    }

    /// What the solute's own source adds to each owned cell (m3/s); empty if it has none. Collective.
    fn source(&self, setting: &Setting, time: f64) -> Result<Vec<f64>, Failure> {
        let (Some(start), field) = (&self.nodes.source, &setting.carrier.model.field) else {
            return Ok(Vec::new());
        };
        let rates =
            setting.source_at(self.index, field.cells.iter().map(|&cell| field.grid.centre(cell)), time)?;
        Ok(rates
            .as_ref()
            .unwrap_or(start)
            .iter()
            .zip(&field.cells)
            .map(|(rate, &cell)| rate * field.grid.volume(cell))
            .collect())
    }

    /// The explicit part of a split step, which changes the amounts that the implicit part starts from. Collective.
    fn advect(
        &self,
        setting: &Setting,
        gradients: &Gradients,
        step: Step,
        (trial, starts): (&mut Trial, &mut [f64]),
    ) -> Result<Result<(), String>, Failure> {
        let Some((fluxes, fastest)) = self.operators.as_ref().and_then(|own| own.explicit.as_ref()) else {
            return Ok(Ok(()));
        };
        trial.courant = step.length * fastest;
        let count = (trial.courant - 1e-6).ceil().max(1.0);
        if count > MOST_SUBSTEPS {
            return Ok(Err(format!("the split scheme's fluid would cross {count} cells in a step")));
        }
        let (mut values, length) = (self.nodes.values.clone(), step.length / count);
        for time in (0..count as usize).map(|part| step.from + (part as f64 + 0.5) * length) {
            let outside = setting.outside(self.index, time, step)?;
            let [outflows, inflows] = fluxes.apply((&setting.carrier, gradients), &values, Some(&outside));
            for (node, outflow) in outflows.into_iter().enumerate() {
                values[node] -= length * outflow / self.nodes.capacities[node];
                starts[node] -= length * outflow;
            }
            let rates = rates(setting, &setting.carrier.flows, inflows.into_iter(), &outside.wells);
            trial.moved.samples.push(Sample { time, weight: length, rates });
            trial.bounds = extremes(trial.bounds, fluxes.entering(&outside));
        }
        Ok(Ok(()))
    }

    /// `stretch` is the step's length over the last one's, or 0. Returns why it failed, if it did. Collective.
    pub(super) fn attempt(
        &mut self,
        setting: &mut Setting<'a>,
        gradients: &Gradients,
        step: Step,
        stretch: f64,
    ) -> Result<Result<(), String>, Failure> {
        let (stages, started) = (setting.stages(self.index, step), Instant::now());
        self.nodes.stores.iter_mut().for_each(|store| store.begin(stages, &self.nodes.values));
        let before: Vec<f64> = self.nodes.holdings(|_| true).into_iter().map(|own| own[0]).collect();
        setting.work.block_seconds += started.elapsed().as_secs_f64();
        let (mut trial, mut starts) = (Trial { bounds: self.bounds, ..Trial::default() }, before.clone());
        if let Err(why) = self.advect(setting, gradients, step, (&mut trial, &mut starts))? {
            return Ok(Err(why));
        }
        let (old, share) = (self.nodes.values.clone(), stages.share());
        let mut values: Vec<f64> =
            old.iter().zip(&self.changes).map(|(old, change)| old + share * stretch * change[0]).collect();
        for point in stages.points() {
            let balanced = match self.stage(
                setting,
                gradients,
                (step, stages, point),
                (&mut values, &starts),
                &mut trial,
            )? {
                Ok(balanced) => balanced,
                Err(why) => return Ok(Err(why)),
            };
            starts = before
                .iter()
                .zip(balanced)
                .map(|(before, after)| before + stages.stretch() * (after - before))
                .collect();
            trial.values.push(values.clone());
            values.iter_mut().zip(&old).for_each(|(value, old)| *value = old + (*value - old) / share);
        }
        trial.bounds = agreed(setting, trial.bounds);
        self.trial = trial;
        Ok(Ok(()))
    }

    /// Solves one stage from a guess. Returns the amounts that its fluxes leave. Collective.
    fn stage(
        &mut self,
        setting: &mut Setting<'a>,
        gradients: &Gradients,
        (step, stages, [time, weight]): (Step, Stages, [f64; 2]),
        (values, starts): (&mut [f64], &[f64]),
        trial: &mut Trial,
    ) -> Result<Result<Vec<f64>, String>, Failure> {
        let (outside, source) = (setting.outside(self.index, time, step)?, self.source(setting, time)?);
        let (nodes, span, damping) = (&self.nodes, stages.span(), stages.damping());
        let mut contents: Vec<[f64; 2]> = nodes.capacities.iter().map(|&capacity| [0.0, capacity]).collect();
        nodes
            .stores
            .iter()
            .for_each(|store| store.add_contents(trial.values.first().map(Vec::as_slice), &mut contents));
        let storages: Vec<f64> = contents
            .iter()
            .enumerate()
            .map(|(node, own)| if nodes.exists(node) { own[1] / span } else { 1.0 })
            .collect();

        let Operators { implicit, matrix, explicit, preconditioner } =
            self.operators.as_mut().expect("a flow has been followed");
        if setting.communicator.count(preconditioner.as_ref().is_none_or(|made| made.1 != storages).into())
            > 0
        {
            *preconditioner = None;
            let made = Preconditioner::new(setting, matrix.with_diagonal_added(&storages)?, &storages)?;
            *preconditioner = Some((made, storages));
        }
        let ((preconditioner, storages), started) =
            (preconditioner.as_ref().expect("it has just been made"), Instant::now());
        let residual = |values: &[f64]| {
            let [mut rows, inflows] = implicit.apply((&setting.carrier, gradients), values, Some(&outside));
            source.iter().enumerate().for_each(|(cell, rate)| rows[nodes.layers * cell] -= rate);
            for (node, [base, slope]) in contents.iter().enumerate() {
                rows[node] += (base + slope * values[node] - damping * starts[node]) / span;
            }
            [rows, inflows]
        };
        let derivative = |change: &[f64]| {
            let [mut rows, _] = implicit.apply((&setting.carrier, gradients), change, None);
            rows.iter_mut()
                .zip(storages)
                .zip(change)
                .for_each(|((row, storage), change)| *row += storage * change);
            Ok(rows)
        };
        let [low, high] = extremes([0.0; 2], implicit.entering(&outside));
        let largest = fissura_algebra::largest(values.iter().copied());
        let [size, inlet] = setting.communicator.max([largest, high.max(-low)]);
        let [rows, _] = residual(values);
        let iterations = match preconditioner.solve(setting, &derivative, (values, rows), size)? {
            Ok(iterations) => iterations,
            Err(why) => return Ok(Err(why)),
        };
        let [rows, inflows] = residual(values);

        let amounts: Vec<f64> =
            contents.iter().zip(&*values).map(|([base, slope], value)| base + slope * value).collect();
        let balanced: Vec<f64> = amounts.iter().zip(&rows).map(|(amount, row)| amount - span * row).collect();
        let mut rates = rates(
            setting,
            &setting.carrier.flows,
            inflows.into_iter(),
            if explicit.is_none() { &outside.wells } else { &[] },
        );
        rates.last_mut().expect("the sources have an account")[0] += source.iter().sum::<f64>();
        // The breakthrough is read off the last sample, and a split step's outflow is in its explicit ones.
        let place = if explicit.is_none() { trial.moved.samples.len() } else { 0 };
        trial.moved.samples.insert(place, Sample { time, weight, rates });
        trial.moved.decayed += weight * stages.decay * balanced.iter().sum::<f64>();
        (trial.surplus, trial.inlet) = (span * rows.iter().sum::<f64>(), trial.inlet.max(inlet));
        trial.amounts.push(amounts);
        trial.bounds = extremes(trial.bounds, implicit.entering(&outside));
        // A source may take the values anywhere.
        trial.bounds = extremes(trial.bounds, values.iter().copied().filter(|_| nodes.source.is_some()));
        setting.work.linear_iterations += iterations;
        setting.work.halo_exchanges += 2 * (iterations + 2);
        setting.work.linear_seconds += started.elapsed().as_secs_f64();
        Ok(Ok(balanced))
    }
}
