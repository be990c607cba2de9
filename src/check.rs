//! `fissura check`: everything that a run does before its first step, and a description of the result.

use fissura_case::{AnyCase, Origins};
use fissura_parallel::{Communicator, Failure, Session};

use crate::arguments::Check;
use crate::console::{self, counted, say};
use crate::memory::{self, IDLE_BYTES};
use crate::models;

pub struct Inspector<'a> {
    pub session: &'a Session,
    pub world: &'a Communicator,
    arguments: &'a Check,
}

/// What a model says of a case's size.
pub struct Inspection {
    pub bytes: f64,
    pub useful_ranks: u64,
    /// If it does not fit, the cells were not loaded.
    pub fits_here: Result<(), Failure>,
}

pub fn command(session: &Session, arguments: &Check) -> Result<u8, Failure> {
    let inspector = Inspector { session, world: session.world(), arguments };
    let (case, ensemble) = arguments.case.read_on(inspector.world)?;
    if let Some(ensemble) = &ensemble {
        inspector.world.agree(crate::run::ensemble::check(ensemble, &case))?;
        inspector.world.is_root().then(|| crate::run::ensemble::describe(ensemble));
    }
    let status = match &case {
        AnyCase::TwoPhase(case) => models::two_phase::check(&inspector, case),
        AnyCase::SinglePhase(case) if case.description.has_elements() => {
            models::elements::check(&inspector, case)
        }
        AnyCase::SinglePhase(case) => models::single_phase::check(&inspector, case),
        AnyCase::Miscible(case) => models::miscible::check(&inspector, case),
        AnyCase::Poroelastic(case) => models::poroelastic::check(&inspector, case),
        AnyCase::PoreFlow(case) => models::pore_flow::check(&inspector, case),
        AnyCase::FreeFlow(case) => models::free_flow::check(&inspector, case),
    }?;
    if let Some(folder) = &arguments.tables {
        inspector.world.on_root(|| models::grid::tabulate(&case, folder))?;
    }
    Ok(status)
}

impl Inspector<'_> {
    /// Judges the memory, and prints the model's description with it.
    pub fn conclude(
        &self,
        case: &Origins,
        inspection: Inspection,
        describe: &dyn Fn(),
    ) -> Result<u8, Failure> {
        let (Check { nodes, node_memory, .. }, Inspection { bytes, useful_ranks, fits_here }) =
            (self.arguments, inspection);
        let (is_for_elsewhere, was_loaded) = (nodes.is_some() || node_memory.is_some(), fits_here.is_ok());
        let (nodes, each) =
            (f64::from(nodes.unwrap_or(1)), node_memory.unwrap_or_else(|| memory::available(1)));
        if !is_for_elsewhere {
            fits_here?;
        } else if bytes / nodes + IDLE_BYTES > each {
            return Err(memory::too_large(case, bytes / nodes + IDLE_BYTES, each, nodes));
        }
        if self.world.is_root() {
            describe();
            let fewest = (1.1 * bytes / each).ceil().max(1.0) as u64;
            let (total, idle) = (console::memory(bytes + IDLE_BYTES), console::memory(IDLE_BYTES));
            say(format_args!(
                "  memory      about {total} on one rank, and {idle} more for each further rank"
            ));
            let (ranks, nodes) = (counted(useful_ranks.max(fewest), "rank"), counted(fewest, "node"));
            say(format_args!(
                "  suggested   {ranks}, on at least {nodes} of {}; more ranks would gain little",
                console::memory(each)
            ));
            say(match was_loaded {
                true => "The case is valid.",
                false => {
                    "The case file is valid. Its cell values were not checked, because they do not fit this machine."
                }
            });
        }
        Ok(crate::status::DONE)
    }
}
