//! The model as the driver sees it.

use fissura_fem::stepping;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{Attempt, Correctable, Evolution, Integrator, Policy, Start, State, Step};

use crate::system::Equations;
use crate::{Layout, Problem, Work};

pub struct Poroelastic<'a> {
    pub(crate) integrator: Integrator<Equations<'a>>,
    /// With fixed steps, the times at which a well or a load changes. Error control shortens the steps there itself.
    events: Vec<f64>,
}

impl<'a> Poroelastic<'a> {
    /// Assembles the equations, and finds the first stress and the undrained state. Collective.
    pub fn new(problem: Problem<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let (description, world) = (problem.description, problem.world);
        let time = description.time.as_ref();
        let settings = stepping::settings(time, Start::Rough);
        let mut equations = Equations::new(problem, petsc).map_err(|failure| world.confirm(failure))?;
        let initial = if time.is_some() { equations.undrained()? } else { equations.zeros() };
        Ok(Self {
            integrator: Integrator::new(equations, initial, settings),
            events: if settings.is_adaptive { Vec::new() } else { description.events() },
        })
    }

    pub fn problem(&self) -> &Problem<'a> {
        &self.integrator.system.problem
    }

    pub fn layout(&self) -> &'a Layout<'a> {
        self.problem().domain.layout
    }

    /// How steps follow from errors.
    pub fn policy(&self) -> Policy {
        stepping::policy(self.problem().description.time.as_ref())
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        self.integrator.settle()
    }

    /// The names of this rank's unknowns, in the order of a state's arrays. They are part of the checkpoint format.
    pub fn unknowns(&self) -> Vec<u64> {
        let (domain, continua) = (&self.problem().domain, self.problem().description.continua());
        let (nodes, first) = (&domain.nodes, 3 * domain.layout.survey.points);
        let moves = nodes.vertices[..nodes.owned]
            .iter()
            .flat_map(|&vertex| (3 * u64::from(vertex)..).take(nodes.dimension));
        moves.chain(domain.numbers.iter().flat_map(|cell| (first + 2 * cell..).take(continua))).collect()
    }

    /// This rank's neighbours, and the bytes that it sends them in one exchange of all unknowns.
    pub fn halo(&self) -> [usize; 2] {
        let (cells, nodes) = (&self.problem().domain.halo, &self.problem().domain.nodes.halo);
        [cells.neighbours().max(nodes.neighbours()), 16 * cells.values_sent() + 8 * nodes.values_sent()]
    }

    pub fn work(&self) -> Work {
        self.integrator.system.solver.work
    }

    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.problem().fingerprints.clone()
    }
}

impl Evolution for Poroelastic<'_> {
    fn attempt(&mut self, step: Step, interrupt: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        // A step must not look back across an event.
        let is_event = |event: &f64| (event - step.from).abs() <= 1e-9 * step.from;
        if self.events.iter().any(is_event) {
            self.integrator.start_afresh();
        }
        self.integrator.attempt(step, interrupt)
    }

    fn accept(&mut self) {
        self.integrator.accept();
    }

    fn state(&self) -> State {
        self.integrator.state()
    }

    fn set_state(&mut self, state: &State) {
        self.integrator.set_state(state);
    }
}

impl Correctable for Poroelastic<'_> {
    fn set_coarse(&mut self, is_coarse: bool) {
        self.integrator.set_coarse(is_coarse);
    }

    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        self.integrator.corrected(fine, new, old)
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        self.integrator.distance(one, other)
    }
}
