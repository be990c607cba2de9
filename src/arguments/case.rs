//! The options that name a case, and the reading of it on one rank or on all together.

use std::cell::Cell;
use std::path::PathBuf;

use fissura_case::{AnyCase, Ensemble, Readers};
use fissura_parallel::{Communicator, Failure};

use crate::console::say_notes;

#[derive(clap::Args, Clone)]
pub(crate) struct CaseArguments {
    /// The TOML case file, or an ECLIPSE deck
    pub case: PathBuf,
    /// Override one key with a TOML value; list entries count from 0
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl CaseArguments {
    pub(crate) fn read(&self) -> Result<AnyCase, Failure> {
        AnyCase::read(&self.case, &self.set).map_err(Failure::input)
    }

    /// Only the root reads a deck, and holds its arrays. Collective.
    pub(crate) fn read_on(&self, world: &Communicator) -> Result<(AnyCase, Option<Ensemble>), Failure> {
        if world.is_root() {
            say_notes(fissura_case::text::guess(&self.case));
        }
        let ranks = Ranks { world, has_shared: Cell::new(false) };
        let case = AnyCase::read_together(&self.case, &self.set, &ranks);
        // A rank that could not read the case file has not come to the deck, and the others would wait for it.
        if !ranks.has_shared.get() {
            ranks.share(&mut Vec::new());
        }
        world.agree(case.map_err(Failure::input))
    }
}

struct Ranks<'a> {
    world: &'a Communicator,
    has_shared: Cell<bool>,
}

impl Readers for Ranks<'_> {
    fn is_first(&self) -> bool {
        self.world.is_root()
    }

    fn share(&self, bytes: &mut Vec<u8>) {
        self.has_shared.set(true);
        self.world.broadcast(0, bytes);
    }
}
