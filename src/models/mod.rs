//! Each model as the commands see it: how it is set up, checked, described and reported.

pub mod elements;
pub mod free_flow;
pub mod grid;
pub mod miscible;
mod pod;
pub mod pore_flow;
pub mod poroelastic;
pub mod reduction;
pub mod single_phase;
pub mod two_phase;

use fissura_case::AnyCase;
use fissura_case::schema::Time;
use fissura_flow::{Reservoir, Size, TwoPhase};
use fissura_free_flow::{FreeFlow, Layout};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use crate::console::{self, counted, duration, say};
use crate::memory::{self, Budget};
use crate::run::{self, Simulation};

/// The description with its defaults, in SI.
pub fn resolved(case: &AnyCase) -> serde_json::Value {
    match case {
        AnyCase::TwoPhase(case) => run::resolved(&case.description),
        AnyCase::SinglePhase(case) => run::resolved(&case.description),
        AnyCase::Miscible(case) => run::resolved(&case.description),
        AnyCase::Poroelastic(case) => run::resolved(&case.description),
        AnyCase::PoreFlow(case) => run::resolved(&case.description),
        AnyCase::FreeFlow(case) => run::resolved(&case.description),
    }
}

/// Sets up a case's model for some work that writes no results. Collective.
pub fn with_model<T>(
    case: &AnyCase,
    group: &Communicator,
    petsc: &Petsc,
    work: impl FnOnce(&mut dyn Simulation, Option<&Time>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    match case {
        AnyCase::TwoPhase(case) => {
            let (size, budget) = (Size::of(case)?, Budget::new(group, case));
            budget.admit(memory::certain_bytes(case, &size))?;
            let reservoir = Reservoir::new(case, group, |active| budget.admit(size.bytes(active)))?;
            work(&mut TwoPhase::new(reservoir, petsc)?, case.description.controls().time)
        }
        AnyCase::SinglePhase(case) if case.description.has_elements() => {
            let layout = elements::layout(case, group)?;
            work(&mut elements::model(case, &layout, petsc)?, case.description.controls().time)
        }
        AnyCase::SinglePhase(case) => work(
            &mut *pod::or_full(single_phase::model(case, group, petsc)?, None)?.0,
            case.description.controls().time,
        ),
        AnyCase::Miscible(case) => {
            work(&mut miscible::model(case, group, petsc)?, case.description.controls().time)
        }
        AnyCase::Poroelastic(case) => poroelastic::with_model(case, group, petsc, work),
        AnyCase::PoreFlow(case) => {
            let pores = pore_flow::pores(case, group)?;
            work(&mut pore_flow::model(&pores, group, petsc)?, case.description.controls().time)
        }
        AnyCase::FreeFlow(case) => {
            let budget = Budget::new(group, case);
            let layout = Layout::new(case, group, &mut |bytes| budget.admit(bytes))?;
            work(&mut FreeFlow::new(&layout, petsc)?, case.description.controls().time)
        }
    }
}

fn say_title(title: &str) {
    say(console::printable(if title.is_empty() { "Untitled case" } else { title }));
}

fn say_time(time: Option<&Time>) {
    let Some(time) = time else { return say("  time        steady") };
    let steps = match (time.steps, &time.step, time.max_step) {
        (Some(steps), ..) => counted(steps, "equal step"),
        (None, Some(_), _) => "steps as given".into(),
        (None, None, Some(longest)) => format!("steps by error control, of at most {}", duration(longest.si)),
        (None, None, None) => "steps by error control".into(),
    };
    let (reports, way) = (
        counted(time.reports().len() as u64, "report"),
        if time.parareal.is_some() { ", by parareal" } else { "" },
    );
    say(format_args!("  time        {}, {reports}, {steps}{way}", duration(time.end.si)));
}

fn say_notes<'a>(notes: impl IntoIterator<Item = &'a String>) {
    notes.into_iter().for_each(|note| console::complain(format_args!("note: {note}")));
}
