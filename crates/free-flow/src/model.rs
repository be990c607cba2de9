//! The model as the driver sees it.

use std::cell::OnceCell;
use std::time::Instant;

use fissura_case::schema::free_flow::Description;
use fissura_fem::stepping;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{
    Attempt, CellArray, Correctable, Evolution, Integrator, Policy, Start, State, Step, System,
};

use crate::layout::{CONDUIT, ROCK};
use crate::reader::{self, Gauges};
use crate::sides::Coupled;
use crate::solve::Solver;
use crate::system::Equations;
use crate::{Departure, Layout, Work};

pub struct FreeFlow<'a> {
    pub(crate) integrator: Integrator<Equations<'a>>,
    pub(crate) gauges: Gauges<'a>,
    /// With `reduction.compare`: the fine model, which takes the same steps, and how far apart the two are now.
    pub fine: Option<Box<Self>>,
    pub(crate) departures: OnceCell<Vec<Departure>>,
    /// What this rank has spent on steps or on a steady solve.
    pub stepping_seconds: f64,
}

fn start(description: &Description) -> Start {
    match (&description.initial, description.time.as_ref().and_then(|time| time.exact_start)) {
        (Some(_), _) => Start::Rough,
        (None, Some(true)) => Start::Exact,
        (None, _) => Start::Smooth,
    }
}

impl<'a> FreeFlow<'a> {
    /// Assembles the equations, and sets the initial values. Collective.
    pub fn new(layout: &'a Layout<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let description = &layout.case.description;
        // Parareal goes to and fro between its coarse steps, its fine ones, and those that start a scheme.
        let is_sliced = description.time.as_ref().is_some_and(|time| time.parareal.is_some());
        let coupled = Coupled::new(layout, petsc).map_err(|failure| layout.world.confirm(failure))?;
        let gauges = reader::gauges(&coupled)?;
        let equations = Equations::new(coupled, Solver::new(if is_sliced { 3 } else { 1 }))?;
        let initial = match (&description.time, &description.initial) {
            (None, _) => equations.rise(0.0),
            (Some(_), given) => equations.interpolate(given.is_none().then_some(0.0))?,
        };

        // So that a mistake in the data is found before a result is touched.
        let end = description.time.as_ref().map_or(0.0, |time| time.end.si);
        equations.load(end).and_then(|_| equations.impose(end, &initial))?;
        let settings = stepping::settings(description.time.as_ref(), start(description));
        Ok(Self {
            integrator: Integrator::new(equations, initial, settings),
            gauges,
            fine: layout.fine.as_deref().map(|fine| Self::new(fine, petsc).map(Box::new)).transpose()?,
            departures: OnceCell::new(),
            stepping_seconds: 0.0,
        })
    }

    pub(crate) fn coupled(&self) -> &Coupled<'a> {
        &self.integrator.system.coupled
    }

    pub fn layout(&self) -> &'a Layout<'a> {
        self.coupled().layout
    }

    /// How steps follow from errors.
    pub fn policy(&self) -> Policy {
        stepping::policy(self.layout().case.description.time.as_ref())
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let started = Instant::now();
        self.departures.take();
        self.integrator.settle()?;
        self.stepping_seconds += started.elapsed().as_secs_f64();
        self.fine.iter_mut().try_for_each(|fine| fine.settle())
    }

    /// What this rank has spent on the functions of a reduced model.
    pub fn basis_seconds(&self) -> f64 {
        self.coupled().present().filter_map(|(_, side)| Some(side.multiscale.as_ref()?.seconds)).sum()
    }

    /// How many unknowns this rank has of the rock, and of the conduits.
    pub fn rows(&self) -> [usize; 2] {
        [ROCK, CONDUIT].map(|side| self.coupled().range(side).len())
    }

    /// The names of this rank's unknowns, in the order of a state's arrays.
    pub fn unknowns(&self) -> Vec<u64> {
        let survey = &self.layout().survey;
        let own = self.coupled().present().flat_map(|(number, side)| {
            side.space
                .names
                .iter()
                .map(move |name| name + if number == CONDUIT { survey.first_name } else { 0 })
        });
        own.chain(self.fine.iter().flat_map(|fine| fine.unknowns()).map(|name| name + survey.names()))
            .collect()
    }

    /// This rank's neighbours, and the bytes that it sends them in one exchange.
    pub fn halo(&self) -> [usize; 2] {
        let halos = || self.coupled().present().map(|(_, side)| &side.space.halo);
        [
            halos().map(|halo| halo.neighbours()).max().unwrap_or(0),
            halos().map(|halo| 8 * halo.values_sent()).sum(),
        ]
    }

    pub fn work(&self) -> Work {
        self.integrator.system.solver.work
    }

    /// With the datum from which its pressures count.
    fn dated(&self, mut state: State) -> State {
        state.shared.push(("datum".into(), vec![self.coupled().setting.column.datum]));
        state
    }
}

impl Evolution for FreeFlow<'_> {
    fn attempt(&mut self, step: Step, interrupt: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        let started = Instant::now();
        let attempt = self.integrator.attempt(step, interrupt)?;
        self.stepping_seconds += started.elapsed().as_secs_f64();
        match self.fine.as_mut().map(|fine| fine.attempt(step, interrupt)).transpose()? {
            None | Some(Attempt::Solved { .. }) => Ok(attempt),
            Some(unsolved) => Ok(unsolved),
        }
    }

    fn accept(&mut self) {
        self.integrator.accept();
        self.fine.iter_mut().for_each(|fine| fine.accept());
        self.departures.take();
    }

    /// A fine model's unknowns follow the others in each array, and its lists follow theirs.
    fn state(&self) -> State {
        let mut state = self.dated(self.integrator.state());
        if let Some(fine) = self.fine.as_ref().map(|fine| fine.state()) {
            state.cells.iter_mut().zip(fine.cells).for_each(|(own, more)| own.values.extend(more.values));
            state.shared.extend(fine.shared.into_iter().map(|(name, list)| (format!("fine_{name}"), list)));
        }
        state
    }

    /// The state may be from a run whose boundary pressures, and so whose datum, were others.
    fn set_state(&mut self, state: &State) {
        let (mut state, owned) = (state.clone(), self.coupled().owned());
        if let Some(fine) = &mut self.fine {
            let rest = |own: &mut CellArray| CellArray::new(&own.name, 1, own.values.split_off(owned));
            let (cells, shared) =
                (state.cells.iter_mut().map(rest).collect(), state.shared.split_off(state.shared.len() / 2));
            fine.set_state(&State { cells, shared, cache: Vec::new() });
        }
        self.departures.take();
        self.integrator.set_state(&state);
        let fall = state.shared[state.shared.len() - 1].1[0] - self.coupled().setting.column.datum;
        if fall != 0.0 {
            self.integrator.shift(&self.integrator.system.rise(fall));
        }
    }
}

impl Correctable for FreeFlow<'_> {
    fn set_coarse(&mut self, is_coarse: bool) {
        self.integrator.set_coarse(is_coarse);
    }

    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let state = self.integrator.corrected(fine, new, old);
        self.dated(state)
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        self.integrator.distance(one, other)
    }

    fn predictor(&self, state: &State) -> Option<State> {
        self.integrator.predictor(state).map(|state| self.dated(state))
    }
}
