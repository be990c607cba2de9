//! The model as the driver sees it. The names and layouts of its state are part of the checkpoint format.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use fissura_case::Property;
use fissura_fem::Gauges;
use fissura_parallel::{Communicator, Directory, Failure};
use fissura_petsc::Petsc;
use fissura_time::{Attempt, CellArray, Evolution, Policy, State, Step};
use xxhash_rust::xxh3::xxh3_64;

use crate::Pores;
use crate::element::Filling;
use crate::flow::{self, Flow};
use crate::observe::gauges;
use crate::particles::Particles;
use crate::upscale::{Amounts, Slab, Upscaled};

const MOST_STEPS: f64 = 1e7;

/// All that belongs to one time. Only the particles differ between ranks.
#[derive(Clone, Default)]
pub(crate) struct Level {
    pub time: f64,
    steps: u64,
    /// What has entered and left (m3).
    pub passed: [f64; 2],
    particles: Particles,
    pub concentrations: Vec<f64>,
    pub has_started: bool,
    pub amounts: Amounts,
    /// These follow from the rest.
    pub is_second: Vec<bool>,
    pub flow: Rc<Flow>,
    pub upscaled: Option<Rc<Upscaled>>,
}

pub struct PoreFlow<'a> {
    pub pores: &'a Pores<'a>,
    pub world: &'a Communicator,
    petsc: &'a Petsc<'a>,
    pub(crate) slab: Option<Slab<'a>>,
    pub(crate) gauges: Gauges<'a, usize>,
    /// This rank's places in the list of pores.
    pub share: Range<usize>,
    pub(crate) now: Level,
    trial: Level,
    /// The step that the present flow allows.
    pace: Rc<Cell<f64>>,
    /// Of the solve for a restored state, which the next step reports.
    failure: Option<Failure>,
    /// On the particles, the fine flow, and the upscaling.
    pub seconds: [f64; 3],
    pub solves: u64,
}

impl<'a> PoreFlow<'a> {
    /// Checks all that needs the cells, and solves nothing. Every rank finds the same mistake. Collective.
    pub fn new(pores: &'a Pores<'a>, world: &'a Communicator, petsc: &'a Petsc) -> Result<Self, Failure> {
        let description = &pores.case.description;
        let slab = description
            .reduction
            .as_ref()
            .map(|given| Slab::new(pores, given))
            .transpose()
            .map_err(Failure::input)?;
        let concentrations = pores
            .sample("initial.concentration", &description.initial.concentration, 0.0..=1.0)
            .map_err(Failure::input)?;
        let share = Directory::new(world, pores.open.len() as u64).share();
        let share = share.start as usize..share.end as usize;
        let moving = if description.time.is_some() { share.clone() } else { 0..0 };
        let now = Level {
            particles: Particles::new(pores, moving, &concentrations),
            amounts: slab.as_ref().map(Amounts::zero).unwrap_or_default(),
            is_second: phases(pores, &concentrations),
            flow: Rc::new(Flow::still(pores)),
            concentrations,
            ..Level::default()
        };
        for time in description.time.iter().map(|time| time.end.si).chain([0.0]) {
            flow::boundaries(Filling { pores, is_second: &now.is_second }, time)?;
        }
        let (trial, pace) = Default::default();
        Ok(Self {
            gauges: gauges(pores, world)?,
            pores,
            world,
            petsc,
            slab,
            share,
            now,
            trial,
            pace,
            failure: None,
            seconds: [0.0; 3],
            solves: 0,
        })
    }

    /// Solves the flow of the present phases, and upscales it if the time has come. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        self.now = self.solved(self.now.clone(), false)?;
        self.pace.set(self.pace_of(&self.now));
        let left = self.pores.case.description.time.as_ref().map_or(0.0, |time| time.end.si - self.now.time);
        if left > MOST_STEPS * self.pace.get() {
            let cause = format!("takes more than {MOST_STEPS:e} steps of {:.3e} s", self.pace.get());
            let error = self.pores.case.error("time.end", cause);
            return Err(Failure::input(error.help("a step moves the fastest fluid by less than a cell")));
        }
        Ok(())
    }

    fn pace_of(&self, level: &Level) -> f64 {
        let description = &self.pores.case.description;
        let step = description.particles.courant * self.pores.narrowest() / level.flow.fastest();
        step.min(description.time.as_ref().map_or(1.0, |time| time.end.si))
    }

    /// `is_solved` says that the level's flow is that of its phases already.
    fn solved(&mut self, mut level: Level, is_solved: bool) -> Result<Level, Failure> {
        let (started, filling) = (Instant::now(), Filling { pores: self.pores, is_second: &level.is_second });
        if !is_solved {
            (level.flow, level.upscaled) =
                (Rc::new(Flow::new(self.petsc, self.world, filling, level.time)?), None);
            self.solves += 1;
        }
        let solved = started.elapsed().as_secs_f64();
        let is_due = |slab: &&Slab| {
            let has_come = slab.given.start.is_none_or(|start| level.time >= start.si * (1.0 - 1e-12));
            level.has_started
                || has_come && slab.given.start_front.is_none_or(|place| front(filling) >= place.si)
        };
        if let Some(slab) = self.slab.as_ref().filter(is_due).filter(|_| level.upscaled.is_none()) {
            let upscaled = Upscaled::new(self.petsc, self.world, slab, filling, &level.flow)?;
            if !std::mem::replace(&mut level.has_started, true) {
                level.amounts = Amounts::new(slab, (&upscaled, &level.concentrations));
            }
            level.upscaled = Some(Rc::new(upscaled));
        }
        self.seconds[1] += solved;
        self.seconds[2] += started.elapsed().as_secs_f64() - solved;
        Ok(level)
    }

    pub fn policy(&self) -> Policy {
        let pace = self.pace.clone();
        Policy::Law(Rc::new(move |_| pace.get()))
    }

    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        // In single precision, so that another machine's rounding of the lines is the same grid.
        let lines: Vec<f32> = self.pores.lines.iter().flatten().map(|&line| line as f32).collect();
        let edges: Vec<u64> =
            self.slab.iter().flat_map(|slab| &slab.edges).map(|&edge| edge as u64).collect();
        vec![
            (
                "grid or its pores",
                xxh3_64(bytemuck::cast_slice(&lines)) ^ xxh3_64(bytemuck::cast_slice(&self.pores.is_open)),
            ),
            ("count of particles", self.pores.case.description.particles.across as u64),
            ("blocks of the reduction", xxh3_64(bytemuck::cast_slice(&edges))),
        ]
    }

    /// What keeps the results from being those that the case asks for.
    pub fn warning(&self) -> Option<String> {
        let is_idle = self.slab.is_some() && !self.now.has_started;
        let idle = is_idle
            .then(|| "nothing has been upscaled: reduction.start or start_front has not been reached".into());
        self.failure.as_ref().map(|failure| failure.message.clone()).or(idle)
    }
}

fn phases(pores: &Pores, concentrations: &[f64]) -> Vec<bool> {
    let threshold = pores.case.description.pores.threshold;
    concentrations
        .iter()
        .zip(&pores.is_open)
        .map(|(&value, &is_open)| is_open && value >= threshold)
        .collect()
}

/// The largest x that the second phase has reached.
pub(crate) fn front(Filling { pores, is_second }: Filling) -> f64 {
    let cells = pores.open.iter().filter(|&&cell| is_second[cell]);
    pores.lines[0][cells.map(|&cell| pores.indices(cell)[0] + 1).max().unwrap_or(0)]
}

impl Evolution for PoreFlow<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        self.failure.take().map_or(Ok(()), Err)?;
        // Only a case that has changed since its checkpoint, or a flow too fast for any step, comes here.
        if step.length > 2.0 * self.pace.get() {
            return Ok(Attempt::Failed(format!("the particles allow steps of {:.3e} s", self.pace.get())));
        }
        let (started, pores, now) = (Instant::now(), self.pores, &self.now);
        let particles =
            now.particles.moved(pores, &now.flow, (now.steps + 1, step.length), &now.concentrations);
        let concentrations = particles.concentrations(pores, self.world, &now.concentrations);
        let advanced = |(slab, upscaled): (&Slab, &Upscaled)| {
            now.amounts.advanced(slab, (upscaled, &now.concentrations), step.length)
        };
        let next = Level {
            time: step.end(),
            steps: now.steps + 1,
            passed: [0, 1].map(|way| now.passed[way] + step.length * self.rates()[way]),
            amounts: self.slab.as_ref().zip(now.upscaled.as_deref()).map_or(now.amounts.clone(), advanced),
            is_second: phases(pores, &concentrations),
            has_started: now.has_started,
            flow: now.flow.clone(),
            upscaled: now.upscaled.clone(),
            particles,
            concentrations,
        };
        let mut entries = pores.case.description.boundaries.iter();
        let changes = entries.any(|entry| {
            entry.velocity.iter().flatten().any(Property::changes_in_time)
                || entry.pressure.iter().any(Property::changes_in_time)
        });
        let is_alike = next.is_second == now.is_second
            || pores.case.description.phases.len() == 1 && self.slab.is_none();
        self.seconds[0] += started.elapsed().as_secs_f64();
        self.trial = self.solved(next, is_alike && !changes)?;
        // A flow that starts from rest would otherwise take the whole run in its first step.
        if changes && step.length > 2.0 * self.pace_of(&self.trial) {
            return Ok(Attempt::Failed("the boundaries speed the flow up within the step".into()));
        }
        Ok(Attempt::Solved { error: None })
    }

    fn accept(&mut self) {
        self.now = std::mem::take(&mut self.trial);
        self.pace.set(self.pace_of(&self.now));
    }

    /// Each pore has its concentration, and the particles that started in it.
    fn state(&self) -> State {
        let Level { time, steps, passed, particles, concentrations, has_started, amounts, .. } = &self.now;
        let own = self.pores.open[self.share.clone()].iter().map(|&cell| concentrations[cell]).collect();
        let each = self.pores.case.description.particles.across.pow(2);
        let progress = [&[*time, *steps as f64, (*has_started).into()], &passed[..], &amounts.0].concat();
        State {
            cells: vec![
                CellArray::new("concentration", 1, own),
                CellArray::new("particles", 3 * each, particles.all.as_flattened().into()),
            ],
            shared: vec![("progress".into(), progress)],
            cache: Vec::new(),
        }
    }

    fn set_state(&mut self, state: &State) {
        let (pores, now, progress) = (self.pores, &mut self.now, &state.shared[0].1);
        now.concentrations.fill(0.0);
        pores.open[self.share.clone()]
            .iter()
            .zip(&state.cells[0].values)
            .for_each(|(&cell, &value)| now.concentrations[cell] = value);
        now.concentrations = self.world.sum_each(&now.concentrations);
        now.is_second = phases(pores, &now.concentrations);
        now.particles.all = state.cells[1].values.as_chunks().0.into();
        (now.time, now.steps, now.has_started) = (progress[0], progress[1] as u64, progress[2] > 0.0);
        (now.passed, now.amounts) = ([progress[3], progress[4]], Amounts(progress[5..].into()));
        self.failure = self.settle().err();
    }
}
