//! The waterflood: oil and water in the fractures, by two-point finite volumes and backward Euler.
//!
//! For each phase and fracture cell, in m3/s at the reference density,
//!
//! ```text
//! R = (amount - amount_before + uptake of the blocks) / dt + outflow through faces and wells = 0
//! ```
//!
//! Newton's method stops with R small, not zero. What is left is kept as the cell's *debt* and added to
//! `amount_before` in the next step, so the error never accumulates and the tolerance can be loose.

mod assembly;
mod balance;
mod continuum;
mod correction;
mod estimate;
mod newton;
mod observe;
mod state;
mod uptake;

use std::time::Instant;

use fissura_blocks::Exchange;
use fissura_parallel::Failure;
use fissura_petsc::{CprSolver, Petsc};
use fissura_physics::Node;
use fissura_physics::pair::Pair;
use fissura_time::{Attempt, Evolution, State, Step};

pub use self::observe::Balance;
use crate::Reservoir;

/// What a run has cost this rank so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub newton_iterations: u64,
    pub linear_iterations: u64,
    pub multigrid_set_ups: u64,
    /// Counted once for each block.
    pub block_factorisations: u64,
    pub halo_exchanges: u64,
    pub block_seconds: f64,
    pub assembly_seconds: f64,
    pub linear_seconds: f64,
}

/// What a fracture cell remembers of the last step.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Past {
    /// What the flows have brought to the cell beyond what its unknowns say that it holds (m3).
    debt: Pair,
    /// The change of the unknowns.
    increment: Pair,
    /// The water that the blocks took (m3).
    uptake: f64,
}

/// What the whole model remembers; the same on every rank.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Ledger {
    /// In place at the start.
    initial: Pair,
    /// What has left since, net.
    removed: Pair,
    /// The lengths of the last step and the one before it; zero before there was one.
    steps: [f64; 2],
    /// The time over which the debts are paid off.
    debt_period: f64,
    /// Everything that flowed out in the last step (m3/s), and since the start (m3).
    production: [f64; 2],
    /// The water that has changed place since the start: in all continua, and into or out of blocks.
    moved: [f64; 2],
}

impl Ledger {
    /// A volume that may stay unaccounted for: a billionth of the scarcer phase, or what rounding loses.
    fn negligible(&self) -> f64 {
        let [water, oil] = [0, 1].map(|phase| self.initial[phase] - self.removed[phase]);
        (1e-9 * water.min(oil)).max(1e-14 * (water + oil))
    }
}

/// The flow out of an owned cell through a completion or an open face.
#[derive(Clone, Copy, Debug)]
struct Sink {
    cell: usize,
    /// The wells come first, then the boundaries.
    source: usize,
    rate: Pair,
    /// How the rate follows a rise of all pressures; zero where the rate is prescribed.
    by_level: Pair,
}

/// The step under way. Its arrays are allocated once.
#[derive(Default)]
struct Trial {
    length: f64,
    /// Owned cells, then ghosts.
    unknowns: Vec<Pair>,
    nodes: Vec<Node>,
    /// The amounts at the start, with the part of the debt that is due.
    before: Vec<Pair>,
    exchange: Vec<Exchange>,
    /// Through faces and sinks.
    outflow: Vec<Pair>,
    sinks: Vec<Sink>,
    /// See [`fissura_blocks::BlockModel::linearize`].
    stiffness: Vec<f64>,
    /// Minus the residual of each row, and after a solve the update.
    rows: Vec<Pair>,
    /// Whether the residual has failed several times to shrink.
    is_stalled: bool,
    /// What the last Newton iteration changed.
    last_change: Vec<Pair>,
    /// The sum of the debts that are not due in this step.
    deferred: f64,
    /// The most that closing the balance may shift the pressures.
    largest_level: f64,
    /// The ledger if the step is accepted.
    ledger: Ledger,
}

pub struct TwoPhase<'a> {
    pub reservoir: Reservoir<'a>,
    pub work: Work,
    solver: CprSolver<'a>,
    past: Vec<Past>,
    /// What each cell holds at its committed unknowns.
    held: Vec<Pair>,
    ledger: Ledger,
    /// This rank's part of what has left through each source, net; then the same for what has entered.
    totals: Vec<[Pair; 2]>,
    trial: Trial,
}

impl<'a> TwoPhase<'a> {
    /// Collective.
    pub fn new(mut reservoir: Reservoir<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let (communicator, pattern) =
            (reservoir.communicator, std::mem::take(&mut reservoir.network.pattern));
        let refused = |error| Failure::input(format!("{error}\n  help: check the PETSc options after `--`"));
        let solver = communicator.agree(CprSolver::new(petsc, communicator, &pattern).map_err(refused))?;
        let (owned, local) = (reservoir.cells.len(), reservoir.cells.len() + reservoir.network.ghosts);
        let trial = Trial {
            unknowns: vec![[0.0; 2]; local],
            nodes: vec![Node::default(); local],
            before: vec![[0.0; 2]; owned],
            exchange: vec![Exchange::default(); owned],
            outflow: vec![[0.0; 2]; owned],
            stiffness: vec![0.0; owned],
            last_change: vec![[0.0; 2]; owned],
            rows: vec![[0.0; 2]; pattern.row_count()],
            ..Trial::default()
        };
        let sources = reservoir.sources.all_wells.len() + reservoir.case.description.boundaries.len();
        let (past, totals) = (vec![Past::default(); owned], vec![Default::default(); sources]);
        let mut model = Self {
            reservoir,
            work: Work::default(),
            solver,
            past,
            held: Vec::new(),
            ledger: Ledger::default(),
            totals,
            trial,
        };
        model.weigh();
        model.ledger.initial = model.own_balance().in_place;
        Ok(model)
    }

    fn weigh(&mut self) {
        let Reservoir { media, unknowns, pores, .. } = &self.reservoir;
        self.held = unknowns
            .iter()
            .zip(pores)
            .enumerate()
            .map(|(cell, (&unknowns, &pores))| media.of(cell).storage_at(unknowns, pores).amount)
            .collect();
    }
}

impl Evolution for TwoPhase<'_> {
    fn attempt(&mut self, step: Step, interrupt: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        self.newton(step, interrupt).map_err(|failure| self.reservoir.communicator.confirm(failure))
    }

    fn accept(&mut self) {
        self.commit();
    }

    fn state(&self) -> State {
        self.save()
    }

    fn set_state(&mut self, state: &State) {
        self.restore(state);
    }
}

/// Adds the time that `work` takes to a counter.
fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *seconds += started.elapsed().as_secs_f64();
    result
}
