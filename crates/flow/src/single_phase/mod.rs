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

mod balance;
mod continua;
mod decoupled;
mod estimate;
mod field;
mod graph;
mod lagged;
mod linear;
mod lone;
pub(crate) mod media;
mod newton;
mod observe;
pub mod pod;
mod reduced;
mod residual;
mod setup;
mod state;
mod step;
mod survey;
mod wells;

use fissura_parallel::Failure;
use fissura_petsc::Petsc;

pub use self::families::{directions, sizes};
pub use self::field::Field;
use self::graph::Outlet;
use self::linear::Solver;
pub use self::lone::LoneBlock;
pub use self::media::{fluid, from_head, to_head};
pub use self::reduced::Errors;
use self::reduced::Reduced;
use self::residual::Residual;
pub(crate) use self::setup::ground;
use self::wells::Completion;
pub use self::wells::{Control, Flowing, Well};
pub use crate::balance::Balance;
use crate::{Load, Work};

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

/// A step that has been solved. A steady state's has no length.
#[derive(Default)]
struct Trial {
    length: f64,
    potentials: Vec<f64>,
    flows: Residual,
    /// As in the ledger.
    reach: f64,
}

pub struct SinglePhase<'a> {
    pub field: Field<'a>,
    pub work: Work,
    petsc: &'a Petsc<'a>,
    /// Built for the first solve that needs it, which a reduced model may never have.
    solver: Option<Solver<'a>>,
    reduced: Option<Box<Reduced<'a>>>,
    ledger: Ledger,
    /// For the owned nodes: the potentials at the start of the run, and their change in the last step.
    origins: Vec<f64>,
    changes: Vec<f64>,
    /// For each cell, the change of its blocks' mean potential in the last step.
    block_changes: Vec<f64>,
    /// The wells' potentials at the start of the run.
    well_origins: Vec<f64>,
    trial: Trial,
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
            petsc,
            solver: None,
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
