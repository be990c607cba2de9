//! Each model as the commands see it: how it is set up, checked, described and reported.
//!
//! Each has a `set_up` that hands it over [`Ready`], a `check`, and its [`Simulation`]. This file chooses among them.

mod accompanied;
mod description;
pub(crate) mod elements;
mod free_flow;
mod miscible;
mod pod;
mod pore_flow;
mod poroelastic;
pub(crate) mod reduction;
mod single_phase;
mod two_phase;

use std::path::Path;

use fissura_case::schema::Controls;
use fissura_case::{AnyCase, Origins};
use fissura_output::InputOrder;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use crate::check::Inspector;
use crate::run::{self, Simulation};

/// What the cases of all models have alike.
pub(crate) struct Outline<'a> {
    pub origins: &'a Origins,
    pub controls: Controls<'a>,
    /// The description with its defaults, in SI.
    pub resolved: serde_json::Value,
}

impl<'a> Outline<'a> {
    pub(crate) fn of(case: &'a AnyCase) -> Self {
        match case {
            AnyCase::TwoPhase(case) => Self::new(case, case.description.controls(), &case.description),
            AnyCase::SinglePhase(case) => Self::new(case, case.description.controls(), &case.description),
            AnyCase::Miscible(case) => Self::new(case, case.description.controls(), &case.description),
            AnyCase::Poroelastic(case) => Self::new(case, case.description.controls(), &case.description),
            AnyCase::PoreFlow(case) => Self::new(case, case.description.controls(), &case.description),
            AnyCase::FreeFlow(case) => Self::new(case, case.description.controls(), &case.description),
        }
    }

    fn new(origins: &'a Origins, controls: Controls<'a>, description: &impl serde::Serialize) -> Self {
        Self { origins, controls, resolved: run::resolved(description) }
    }
}

/// Where a model is set up.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub group: &'a Communicator,
    pub petsc: &'a Petsc<'a>,
    /// The folder that its results will replace, if it writes any.
    pub out: Option<&'a Path>,
}

/// A model at its start.
pub(crate) struct Ready<'a> {
    pub model: &'a mut dyn Simulation,
    /// Of the fields' cells, and of the state's entries.
    pub orders: [&'a InputOrder<'a>; 2],
    pub notes: Vec<String>,
    /// Prints what the case is.
    pub describe: &'a dyn Fn(),
    /// Ends the line that says which ranks it runs on.
    pub use_of_ranks: String,
}

/// Sets up a case's model and lends it to `work`, since a model borrows from what was made for it. Collective.
pub(crate) fn with_model<T>(case: &AnyCase, site: Site, work: impl FnOnce(Ready) -> T) -> Result<T, Failure> {
    match case {
        AnyCase::TwoPhase(case) => two_phase::set_up(case, site, work),
        AnyCase::SinglePhase(case) if case.description.has_elements() => elements::set_up(case, site, work),
        AnyCase::SinglePhase(case) => single_phase::set_up(case, site, work),
        AnyCase::Miscible(case) => miscible::set_up(case, site, work),
        AnyCase::Poroelastic(case) => poroelastic::set_up(case, site, work),
        AnyCase::PoreFlow(case) => pore_flow::set_up(case, site, work),
        AnyCase::FreeFlow(case) => free_flow::set_up(case, site, work),
    }
}

/// Loads as much of a case as shows its mistakes, and describes it. Collective.
pub(crate) fn check(inspector: &Inspector, case: &AnyCase) -> Result<(), Failure> {
    match case {
        AnyCase::TwoPhase(case) => two_phase::check(inspector, case),
        AnyCase::SinglePhase(case) if case.description.has_elements() => elements::check(inspector, case),
        AnyCase::SinglePhase(case) => single_phase::check(inspector, case),
        AnyCase::Miscible(case) => miscible::check(inspector, case),
        AnyCase::Poroelastic(case) => poroelastic::check(inspector, case),
        AnyCase::PoreFlow(case) => pore_flow::check(inspector, case),
        AnyCase::FreeFlow(case) => free_flow::check(inspector, case),
    }
}
