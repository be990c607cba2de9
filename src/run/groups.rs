//! The ranks as time groups, each of which holds the whole model. Without parareal there is one.

use std::fmt;

use fissura_case::Origins;
use fissura_case::schema::Parareal;
use fissura_parallel::{Communicator, Failure};

use crate::console::counted;

pub(super) struct Groups<'a> {
    pub world: &'a Communicator,
    /// This rank's group, and the ranks that have its place in each group.
    sliced: Option<[Communicator; 2]>,
}

impl<'a> Groups<'a> {
    /// Collective.
    pub(super) fn new(
        world: &'a Communicator,
        case: &Origins,
        parareal: Option<&Parareal>,
    ) -> Result<Self, Failure> {
        let Some(parareal) = parareal else { return Ok(Self { world, sliced: None }) };
        let most = parareal.slices.unwrap_or(usize::MAX).min(world.size()).min(u16::MAX.into());
        let count = parareal
            .groups
            .or((1..=most).rev().find(|&count| world.size().is_multiple_of(count)))
            .unwrap_or(1);
        let each = world.size() / count;
        if each * count != world.size() || each > u16::MAX.into() {
            let cause = format!("{} cannot form {count} equal groups", counted(world.size() as u64, "rank"));
            let help = format!(
                "run on a multiple of {count} ranks, or leave `groups` out; the results do not depend on it"
            );
            return Err(Failure::input(case.error("time.parareal.groups", cause).help(help)));
        }
        Ok(Self {
            world,
            sliced: Some([world.rank() / each, world.rank() % each].map(|colour| world.split(colour as u16))),
        })
    }

    pub(super) fn own(&self) -> &Communicator {
        self.sliced.as_ref().map_or(self.world, |sliced| &sliced[0])
    }

    pub(super) fn across(&self) -> Option<&Communicator> {
        self.sliced.as_ref().map(|sliced| &sliced[1])
    }

    /// Whether this is the group that writes the results.
    pub(super) fn is_first(&self) -> bool {
        self.across().is_none_or(Communicator::is_root)
    }
}

impl fmt::Display for Groups<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.across()
            .iter()
            .try_for_each(|across| write!(out, "{} of ", counted(across.size() as u64, "time group")))?;
        out.write_str(&counted(self.own().size() as u64, "rank"))
    }
}
