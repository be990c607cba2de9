//! Reads a case on all ranks together.

use std::cell::Cell;

use fissura_case::{AnyCase, Ensemble, Readers};
use fissura_parallel::{Communicator, Failure};

use crate::arguments::CaseArguments;

impl CaseArguments {
    /// Only the root reads a deck, and holds its arrays. Collective.
    pub fn read_on(&self, world: &Communicator) -> Result<(AnyCase, Option<Ensemble>), Failure> {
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
