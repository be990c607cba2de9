//! One liquid or gas, by two-point finite volumes and backward Euler. For each node, in m3/s at the reference
//! density, with the potential u of [`fissura_diffusion`],
//!
//! ```text
//! R = (amount(u) - amount_before + uptake of the blocks) / dt + outflow through ties, sides and wells - source = 0
//! ```
//!
//! A tie's flow is `conductance (u_1 - u_2 - the weight of the fluid between them)`, so the ties' matrix never
//! changes, for a gas either. Blocks and wells are eliminated.

pub(crate) mod carrier;
pub(crate) mod families;

mod decoupled;
mod exchanges;
mod graph;
mod lagged;
mod linear;
mod lone;
pub(crate) mod media;
mod observe;
pub mod pod;
mod reduced;
mod residual;
mod setup;
mod state;
mod step;
mod survey;
mod wells;

use fissura_case::units::Pure;
use fissura_case::{Property, SinglePhaseCase};
use fissura_diffusion::{Blocks, Fluid, Storage};
use fissura_parallel::Failure;
use fissura_petsc::Petsc;

pub use self::families::{directions, sizes};

use self::graph::{Graph, Outlet};
use self::linear::Solver;
pub use self::lone::LoneBlock;
pub use self::media::fluid;
pub use self::observe::Balance;
pub use self::reduced::Errors;
use self::reduced::Reduced;
use self::residual::Residual;
pub(crate) use self::setup::ground;
use self::wells::Completion;
pub use self::wells::{Control, Flowing, Well};
use crate::setup::Gauges;
use crate::{Load, Work};

/// A source in one layer of the owned cells.
struct Source {
    key: String,
    layer: usize,
    /// If it depends on time.
    changing: Option<Property<Pure>>,
    /// 1/s, and the volumes that they act in.
    rates: Vec<f64>,
    volumes: Vec<f64>,
}

/// This rank's part of a model.
pub struct Field<'a> {
    pub case: &'a SinglePhaseCase,
    pub grid: fissura_mesh::Grid,
    /// What the user should know of it.
    pub remarks: Vec<String>,
    /// The numbers of the owned cells.
    pub cells: Vec<u64>,
    pub active_cells: u64,
    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fingerprints: Vec<(&'static str, u64)>,
    /// The largest share of a family's storage that a truncated convolution never fills.
    pub lost_storage: Option<f64>,
    pub fluid: Fluid,
    /// Those that are not connected. A steady case has none, since they are then at rest.
    pub blocks: Vec<Box<dyn Blocks>>,
    graph: Graph<'a>,
    /// Of the owned nodes.
    storages: Vec<Storage>,
    /// Whether its cell has that continuum.
    is_present: Vec<bool>,
    pub potentials: Vec<f64>,
    sources: Vec<Source>,
    wells: Vec<Well>,
    completions: Vec<Completion>,
    outlets: Vec<Outlet>,
    gauges: Gauges,
}

/// The potential at a depth under a head, which is the height of the liquid's surface above depth 0.
pub fn from_head(fluid: &Fluid, gravity: f64, head: f64, depth: f64) -> f64 {
    fluid.hydrostatic(fluid.potential(0.0), gravity * (head + depth))
}

/// The reverse.
pub fn to_head(fluid: &Fluid, gravity: f64, potential: f64, depth: f64) -> f64 {
    let surface = fluid.potential(0.0);
    (potential - surface) / (fluid.density * gravity * fluid.expansion(surface) * fluid.expansion(potential))
        - depth
}

/// What all ranks remember alike.
#[derive(Clone, Default)]
struct Ledger {
    /// What was in place at the start, the length of the last step, and the largest change of a potential so far.
    initial: f64,
    last_step: f64,
    reach: f64,
    /// Of each well.
    potentials: Vec<f64>,
    /// The net inflow of each well, each boundary and the sources: since the start (m3), and in the last step (m3/s).
    totals: Vec<f64>,
    rates: Vec<f64>,
}

pub struct SinglePhase<'a> {
    pub field: Field<'a>,
    pub work: Work,
    solver: Solver<'a>,
    reduced: Option<Box<Reduced<'a>>>,
    ledger: Ledger,
    /// For the owned nodes: the potentials at the start of the run, and their change in the last step.
    origins: Vec<f64>,
    changes: Vec<f64>,
    /// For each cell, the change of its blocks' mean potential in the last step.
    block_changes: Vec<f64>,
    /// The wells' potentials at the start of the run.
    well_origins: Vec<f64>,
    /// The step that has been solved: its length, potentials, flows and reach.
    trial: (f64, Vec<f64>, Residual, f64),
}

impl<'a> SinglePhase<'a> {
    /// Collective.
    pub fn new(mut field: Field<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        // So that a mistake in the data is found before a result is touched.
        field.set_time(field.case.description.time.as_ref().map_or(0.0, |time| time.end.si))?;
        let mut at_rest = vec![0.0; field.wells.len()];
        for Completion { well, node, index, fall } in &field.completions {
            at_rest[*well] +=
                index / field.wells[*well].index * field.fluid.hydrostatic(field.potentials[*node], -fall);
        }
        let (potentials, accounts) = (
            field.graph.communicator.sum_each(&at_rest),
            field.wells.len() + field.case.description.boundaries.len() + 1,
        );
        let mut model = Self {
            solver: Solver::new(petsc, &field)?,
            reduced: None,
            ledger: Ledger {
                potentials: potentials.clone(),
                totals: vec![0.0; accounts],
                rates: vec![0.0; accounts],
                ..Ledger::default()
            },
            origins: field.potentials.clone(),
            changes: vec![0.0; field.potentials.len()],
            block_changes: vec![0.0; field.cells.len()],
            well_origins: potentials,
            trial: Default::default(),
            work: Work::default(),
            field,
        };
        model.ledger.initial = model.balance().in_place;
        Ok(model)
    }

    pub fn communicator(&self) -> &'a fissura_parallel::Communicator {
        self.field.graph.communicator
    }

    pub fn load(&self) -> Load {
        let (cells, halo) = (self.field.cells.len(), &self.field.graph.halo);
        Load {
            cells: cells as u64,
            cost: self.field.graph.owned as f64,
            neighbours: halo.neighbours() as u64,
            halo_bytes: 8 * halo.values_sent() as u64,
        }
    }
}
