//! The method of Arbogast (1989): mixed elements for the pressure, multilinear ones for the concentration, with
//! or without characteristics, and a Galerkin block at each Gauss point.
//!
//! A step is one of the fractures' concentration. The blocks take several within it, and the pressure one in
//! several of them; the flow between is extrapolated from the last two. The blocks are factorised for the flow
//! in the middle of a pressure step, and again only if the step's length changes or that flow is far off.

mod corners;
mod feet;
mod levels;
mod solute;
mod system;

use std::time::Instant;

use fissura_case::schema::miscible;
use fissura_diffusion::Substeps;
use fissura_parallel::Failure;
use fissura_time::{Attempt, CellArray, Step};

use self::corners::Corners;
use self::levels::{Ground, Level, Snapshot, factorise};
use self::solute::Solute;
use self::system::Motion;
use super::ledger::{Passed, Rates, fluid_rates};
use super::media::Survey;
use super::{Content, Scheme, Setting};
use crate::seating::Seating;

/// The blocks are factorised again when their explicit part is this large beside the implicit one.
const MOST_LAG: f64 = 0.5;

pub(super) struct Elements<'a> {
    corners: Corners<'a>,
    ground: Ground,
    solutes: Vec<Solute<'a>>,
    /// The last two pressure steps' times and concentrations, the newer first. A flow that does not depend on
    /// the solutes has none.
    snapshots: Vec<(f64, Snapshot)>,
    is_coupled: bool,
    /// Their flows; empty if those must be found again.
    levels: Vec<Level>,
    /// The steps since the newer, and the length of the last.
    since: usize,
    last_step: f64,
    /// The length of step that the blocks are factorised for, or 0.
    factored: f64,
    trial: Option<(Step, Rates)>,
}

impl<'a> Elements<'a> {
    /// `mobilities` are the fractures'. Collective.
    pub(super) fn new(
        setting: &mut Setting<'a>,
        survey: &mut Survey,
        mobilities: [Vec<f64>; 3],
    ) -> Result<Self, Failure> {
        let (corners, ground, mut solutes) =
            (Corners::new(setting)?, Ground::new(setting, survey, mobilities)?, Vec::new());
        for index in 0..setting.inlets.len() {
            survey.solute = index;
            solutes.push(Solute::new(setting, survey, &corners, &ground)?);
        }
        let (snapshots, levels, is_coupled) = (Vec::new(), Vec::new(), setting.case.description.is_coupled());
        let mut scheme = Self {
            corners,
            ground,
            solutes,
            snapshots,
            is_coupled,
            levels,
            since: 0,
            last_step: 0.0,
            factored: 0.0,
            trial: None,
        };
        scheme.find_levels(setting, Step { from: 0.0, length: 0.0, horizon: 0.0 })?;
        Ok(scheme)
    }

    fn snapshot(&self) -> Snapshot {
        let own = |solute: &Solute| {
            [self.corners.means(&solute.values)]
                .into_iter()
                .chain(solute.wholes.iter().map(|blocks| blocks.state.clone()))
                .collect()
        };
        self.solutes.iter().map(own).collect()
    }

    /// The steps in the present pressure step. The first is shorter, since its flow is not extrapolated.
    fn due(&self, setting: &Setting) -> usize {
        let solver = &setting.case.description.solver;
        if self.snapshots.len() > 1 {
            solver.pressure_every
        } else {
            solver.first_pressure_after.unwrap_or(1)
        }
    }

    /// Takes a pressure step if one is due before a step. Collective.
    fn find_levels(&mut self, setting: &mut Setting<'a>, step: Step) -> Result<(), Failure> {
        let middle = step.middle();
        let is_past = |time: f64| setting.carrier.period_at(time) != setting.carrier.period_at(middle);
        if !self.is_coupled {
            if self.levels.first().is_none_or(|level| is_past(level.time)) || setting.carrier.drifts() {
                (self.levels, self.factored) =
                    (vec![self.ground.level(setting, &self.corners, middle, None)?], 0.0);
            }
            return Ok(());
        }
        // No flow is extrapolated across a change of the controls.
        if self.snapshots.first().is_some_and(|newer| is_past(newer.0)) {
            (self.snapshots, self.levels) = Default::default();
        }
        let mut known = self.levels.len();
        if self.snapshots.is_empty() || self.since >= self.due(setting) {
            self.snapshots.insert(0, (step.from + 1e-9 * step.length, self.snapshot()));
            self.snapshots.truncate(2);
            (self.since, known) = (0, known.min(1));
            self.levels.truncate(known);
        }
        for (time, snapshot) in self.snapshots[..self.snapshots.len() - known].iter().rev() {
            self.levels.insert(0, self.ground.level(setting, &self.corners, *time, Some(snapshot))?);
            self.factored = 0.0;
        }
        Ok(())
    }

    fn level_at(&self, time: f64) -> Level {
        self.levels[0].extrapolated(self.levels.get(1), time)
    }

    /// Collective.
    fn factor(&mut self, setting: &mut Setting<'a>, step: Step, level: &Level) -> Result<(), Failure> {
        let count = setting.case.description.solver.block_steps;
        for solute in &mut self.solutes {
            let substeps = Substeps {
                count,
                length: step.length / count as f64,
                decay: setting.stages(solute.index, step).decay,
            };
            for (blocks, flows) in solute.wholes.iter_mut().zip(&level.blocks) {
                blocks.factor(substeps, flows.as_deref(), &|rows| factorise(setting, rows))?;
                setting.work.block_factorisations += setting.communicator.count(blocks.members.len() as u64);
            }
        }
        self.factored = step.length;
        Ok(())
    }

    /// Makes the blocks that are meshed whole ready for a step with some flows. Collective.
    fn prepare_blocks(&mut self, setting: &mut Setting<'a>, step: Step, now: &Level) -> Result<(), Failure> {
        if (self.factored / step.length - 1.0).abs() > 1e-10 {
            let middle = self.level_at(self.levels[0].time + 0.5 * self.due(setting) as f64 * step.length);
            self.factor(setting, step, &middle)?;
        }
        let families = self.solutes.iter_mut().flat_map(|solute| solute.wholes.iter_mut().zip(&now.blocks));
        let lags = families
            .filter(|_| self.levels.len() > 1)
            .filter_map(|(blocks, flows)| Some(blocks.follow(flows.as_ref()?)));
        if setting.communicator.max([lags.fold(0.0, f64::max)])[0] > MOST_LAG {
            self.factor(setting, step, now)
        } else {
            Ok(())
        }
    }

    fn seating(&self) -> Seating {
        Seating {
            cells: self.corners.nodes.len() / self.corners.count(),
            places: self.corners.count(),
            stride: 1,
        }
    }
}

impl<'a> Scheme<'a> for Elements<'a> {
    fn attempt(&mut self, setting: &mut Setting<'a>, step: Step) -> Result<Attempt, Failure> {
        self.find_levels(setting, step)?;
        let (started, now) = (Instant::now(), self.level_at(step.end()));
        self.prepare_blocks(setting, step, &now)?;
        setting.work.block_seconds += started.elapsed().as_secs_f64();
        let motion = Motion {
            fluxes: Ground::fluxes(setting, &self.corners, &now.flows),
            drifts: self.ground.drifts(setting, &self.corners, &now),
            has_feet: setting.case.description.solver.scheme == miscible::Scheme::Characteristics,
            flows: now.flows,
        };
        let (stretch, mut error) = (step.stretch(self.last_step), 0.0);
        for solute in &mut self.solutes {
            match solute.attempt(setting, (&self.corners, &motion), step, stretch)? {
                Ok(own) => error = own.max(error),
                Err(why) => return Ok(Attempt::Failed(why)),
            }
        }
        self.trial = Some((step, fluid_rates(setting, &motion.flows)));
        setting.show_flow(step, |solute, cell| self.solutes[solute].solved(&self.corners, cell))?;
        Ok(Attempt::Solved { error: (stretch > 0.0 || error > 0.0).then_some(error) })
    }

    fn accept(&mut self, setting: &mut Setting<'a>) -> Passed {
        let (step, fluid) = self.trial.take().expect("a step has been solved");
        (self.since, self.last_step) = (self.since + 1, step.length);
        Passed {
            step,
            fluid,
            solutes: self
                .solutes
                .iter_mut()
                .map(|solute| solute.accept(setting, &self.corners, step))
                .collect(),
        }
    }

    fn contents(&self, solute: usize) -> Vec<Content> {
        self.solutes[solute].contents(&self.corners)
    }

    fn block_unknowns(&self) -> usize {
        let own = |solute: &Solute| {
            solute
                .stores
                .iter()
                .map(|store| store.state().len())
                .chain(solute.wholes.iter().map(|blocks| blocks.state.len()))
                .sum::<usize>()
        };
        self.solutes.iter().map(own).sum()
    }

    /// A coupled case always has two snapshots here; the present state stands in for those that it lacks.
    fn save(&self) -> (Vec<CellArray>, Vec<f64>) {
        let (seating, present, mut arrays) = (self.seating(), self.snapshot(), Vec::new());
        for Solute { index, values, changes, stores, wholes, .. } in &self.solutes {
            let name = |end: &str| format!("solute_{index}_{end}");
            arrays.push(CellArray::new(name("corners"), seating.places, values.clone()));
            arrays.push(CellArray::new(name("changes"), 2 * seating.places, changes.concat()));
            for (family, store) in stores.iter().enumerate() {
                arrays.push(seating.save(
                    name(&format!("blocks_{family}")),
                    store.members(),
                    (store.state(), store.state_width()),
                ));
            }
            let older = (0..2)
                .filter(|_| self.is_coupled)
                .map(|age| self.snapshots.get(age).map_or(&present, |own| &own.1));
            for (age, snapshot) in [&present].into_iter().chain(older).enumerate() {
                arrays.extend(
                    (age > 0).then(|| {
                        CellArray::new(name(&format!("means_{age}")), 1, snapshot[*index][0].clone())
                    }),
                );
                for (family, (blocks, state)) in wholes.iter().zip(&snapshot[*index][1..]).enumerate() {
                    arrays.push(seating.save(
                        name(&format!("whole_{family}_{age}")),
                        &blocks.members,
                        (state, blocks.lattice.nodes()),
                    ));
                }
            }
        }
        let times = [0, 1].map(|age| self.snapshots.get(age).map_or(-1.0, |own| own.0));
        let extremes = self.solutes.iter().flat_map(|solute| solute.extremes);
        (
            arrays,
            [self.last_step, self.since as f64, times[0], times[1]].into_iter().chain(extremes).collect(),
        )
    }

    fn restore(&mut self, arrays: &[CellArray], shared: &[f64]) {
        let (seating, mut arrays, mut snapshots) =
            (self.seating(), arrays.iter(), [Snapshot::new(), Snapshot::new()]);
        let mut next = || arrays.next().expect("the state has this model's shape");
        for (solute, extremes) in self.solutes.iter_mut().zip(shared[4..].as_chunks().0) {
            (solute.values, solute.changes, solute.extremes) =
                (next().values.clone(), next().values.as_chunks().0.into(), *extremes);
            solute
                .stores
                .iter_mut()
                .for_each(|store| store.set_state(&seating.restore(next(), store.members())));
            solute
                .wholes
                .iter_mut()
                .for_each(|blocks| blocks.state = seating.restore(next(), &blocks.members));
            for snapshot in snapshots.iter_mut().filter(|_| self.is_coupled) {
                let means = next().values.clone();
                snapshot.push(
                    [means]
                        .into_iter()
                        .chain(solute.wholes.iter().map(|blocks| seating.restore(next(), &blocks.members)))
                        .collect(),
                );
            }
        }
        self.snapshots = shared[2..4].iter().copied().zip(snapshots).filter(|own| own.0 >= 0.0).collect();
        (self.last_step, self.since, self.levels) = (shared[0], shared[1] as usize, Vec::new());
    }
}
