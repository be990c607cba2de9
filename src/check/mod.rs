//! `fissura check`: what a run does before its first step, short of solving, and a description of the result.

mod tables;

use std::cell::Cell;
use std::path::PathBuf;

use fissura_case::Origins;
use fissura_case::schema::Grid;
use fissura_parallel::{Communicator, Failure, Session};
use fissura_petsc::Petsc;

use crate::arguments::CaseArguments;
use crate::arguments::values::bytes;
use crate::console::{self, counted, say, say_notes};
use crate::memory::{self, Budget, IDLE_BYTES};
use crate::run::ensemble;
use crate::{models, status};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Judge the memory for this many nodes instead of this machine
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    nodes: Option<u32>,
    /// The memory of each node, such as 256G [default: this machine's]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    node_memory: Option<f64>,
    /// List the pore volumes and transmissibilities in this folder, as cells.csv and connections.csv
    #[arg(long, value_name = "DIR", conflicts_with_all = ["nodes", "node_memory"])]
    tables: Option<PathBuf>,
}

/// Goes with a model as it loads its cells. A case that is too large for this machine may still be judged for others.
pub(crate) struct Inspector<'a> {
    session: &'a Session,
    pub world: &'a Communicator,
    arguments: &'a Arguments,
    case: &'a Origins,
    budget: Budget<'a>,
    /// The last estimate that was admitted or refused.
    bytes: Cell<f64>,
    is_too_large: Cell<bool>,
}

/// What a model has found of a case.
pub(crate) struct Inspection<'a> {
    /// Over all ranks.
    pub bytes: f64,
    pub useful_ranks: u64,
    pub notes: Vec<String>,
    pub describe: &'a dyn Fn(),
}

pub(crate) fn command(session: &Session, arguments: &Arguments) -> Result<u8, Failure> {
    let world = session.world();
    let (case, ensemble) = arguments.case.read_on(world)?;
    if let Some(ensemble) = &ensemble {
        world.agree(ensemble::check(ensemble, &case))?;
        world.is_root().then(|| ensemble::describe(ensemble));
    }
    let origins = models::Outline::of(&case).origins;
    let inspector = Inspector {
        session,
        world,
        arguments,
        case: origins,
        budget: Budget::new(world, origins),
        bytes: Cell::new(0.0),
        is_too_large: Cell::new(false),
    };
    models::check(&inspector, &case)?;
    if let Some(folder) = &arguments.tables {
        world.on_root(|| tables::write(&case, folder))?;
    }
    Ok(status::DONE)
}

impl<'a> Inspector<'a> {
    /// Collective.
    pub(crate) fn petsc(&self) -> Result<Petsc<'a>, Failure> {
        self.world.agree(Petsc::start(self.session, &[]).map_err(Failure::input))
    }

    /// As [`Budget::admit`].
    pub(crate) fn admit(&self, bytes: f64) -> Result<(), Failure> {
        self.bytes.set(bytes);
        self.budget.admit(bytes).inspect_err(|_| self.is_too_large.set(true))
    }

    /// What [`Inspector::admit`] was last asked for.
    pub(crate) fn bytes(&self) -> f64 {
        self.bytes.get()
    }

    fn is_for_elsewhere(&self) -> bool {
        self.arguments.nodes.is_some() || self.arguments.node_memory.is_some()
    }

    /// `None` if the loading failed only because this machine is too small, and the question is about others.
    pub(crate) fn loaded<T>(&self, outcome: Result<T, Failure>) -> Result<Option<T>, Failure> {
        if self.is_too_large.get() && self.is_for_elsewhere() { Ok(None) } else { outcome.map(Some) }
    }

    /// For finite volumes, where `load` tells the count of active cells before it takes their memory. Returns that
    /// count too, or that of all cells if it was not reached. Collective.
    pub(crate) fn load_cells<T>(
        &self,
        grid: &Grid,
        bytes: impl Fn(u64) -> f64,
        load: impl FnOnce(&mut dyn FnMut(u64) -> Result<(), Failure>) -> Result<T, Failure>,
    ) -> Result<(Option<T>, u64), Failure> {
        let mut cells = grid.counts().iter().chain(&grid.copies()).product();
        let outcome = self.admit(bytes(grid.certain_cells())).and_then(|()| {
            load(&mut |active| {
                cells = active;
                self.admit(bytes(active))
            })
        });
        Ok((self.loaded(self.world.agree(outcome))?, cells))
    }

    /// Judges the memory, and prints the model's description with it.
    pub(crate) fn conclude(&self, inspection: Inspection) -> Result<(), Failure> {
        let Inspection { bytes, useful_ranks, notes, describe } = inspection;
        let nodes = f64::from(self.arguments.nodes.unwrap_or(1));
        let each = self.arguments.node_memory.unwrap_or_else(|| memory::available(1));
        if self.is_for_elsewhere() && bytes / nodes + IDLE_BYTES > each {
            return Err(memory::too_large(self.case, bytes / nodes + IDLE_BYTES, each, nodes));
        } else if !self.world.is_root() {
            return Ok(());
        }
        say_notes(notes);
        describe();
        let fewest = memory::fewest_nodes(bytes, each);
        let (total, idle) = (console::memory(bytes + IDLE_BYTES), console::memory(IDLE_BYTES));
        say(format_args!("  memory      about {total} on one rank, and {idle} more for each further rank"));
        let (ranks, nodes) = (counted(useful_ranks.max(fewest), "rank"), counted(fewest, "node"));
        say(format_args!(
            "  suggested   {ranks}, on at least {nodes} of {}; more ranks would gain little",
            console::memory(each)
        ));
        say(if self.is_too_large.get() {
            "The case file is valid. Its cell values were not checked, because they do not fit this machine."
        } else {
            "The case is valid."
        });
        Ok(())
    }
}
