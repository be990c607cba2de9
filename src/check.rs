//! `fissura check`: everything that a run does before its first step, and a description of the result.

use fissura_case::Case;
use fissura_case::schema::{Blocks, Transfer, WellKind};
use fissura_flow::{Reservoir, Size, Survey};
use fissura_parallel::{Communicator, Failure};

use crate::arguments::Check;
use crate::console::{self, counted, duration, rounded, say};
use crate::memory::{self, Budget, IDLE_BYTES};

pub fn command(world: &Communicator, arguments: &Check) -> Result<u8, Failure> {
    let case = world.agree(arguments.case.read())?;
    let budget = Budget::new(world, &case)?;
    let is_for_elsewhere = arguments.nodes.is_some() || arguments.node_memory.is_some();
    let (mut cells, mut fits_here) = (budget.size.grid.cells(), budget.admit(budget.cells_for_certain()));
    let mut survey = None;
    if fits_here.is_ok() {
        let reservoir = Reservoir::new(&case, world, |active| {
            (cells, fits_here) = (active, budget.admit(active));
            fits_here.clone()
        });
        survey = if fits_here.is_ok() { Some(reservoir?.survey) } else { None };
    }

    let bytes = budget.size.bytes(cells);
    let (nodes, each) = (
        f64::from(arguments.nodes.unwrap_or(1)),
        arguments.node_memory.unwrap_or_else(|| memory::available(1)),
    );
    if !is_for_elsewhere {
        fits_here?;
    } else if bytes / nodes + IDLE_BYTES > each {
        return Err(memory::too_large(&case, bytes / nodes + IDLE_BYTES, each, nodes));
    }
    if world.is_root() {
        case.notes.iter().for_each(|note| console::complain(format_args!("note: {note}")));
        describe(&case, &budget.size, survey.as_ref());
        let (fewest, most) =
            ((1.1 * bytes / each).ceil().max(1.0) as u64, memory::useful_ranks(&budget.size, cells));
        let (total, idle) = (console::memory(bytes + IDLE_BYTES), console::memory(IDLE_BYTES));
        say(format_args!("  memory      about {total} on one rank, and {idle} more for each further rank"));
        let nodes = format!("{} of {}", counted(fewest, "node"), console::memory(each));
        say(format_args!(
            "  suggested   {}, on at least {nodes}; more ranks would gain little",
            counted(most.max(fewest), "rank")
        ));
        say(match survey {
            Some(_) => "The case is valid.",
            None => {
                "The case file is valid. Its cell values were not checked, because they do not fit this machine."
            }
        });
    }
    Ok(crate::status::DONE)
}

/// Prints what the case is; `survey` is missing if its cells could not be loaded.
pub fn describe(case: &Case, size: &Size, survey: Option<&Survey>) {
    let description = &case.description;
    say(console::printable(if description.title.is_empty() { "Untitled case" } else { &description.title }));
    let [nx, ny, nz] = size.grid.counts();
    let active = survey.map(|survey| format!(", {} active", survey.cells)).unwrap_or_default();
    say(format_args!("  grid        {nx} x {ny} x {nz} cells{active}"));
    description.blocks.iter().for_each(|blocks| say(format_args!("  blocks      {}", family(blocks))));
    if let Some(survey) = survey {
        let (flowing, held) = (rounded(survey.fracture_pores), rounded(survey.block_pores));
        say(match survey.block_cells {
            0 => format!("  pores       {flowing} m3"),
            cells => format!(
                "  pores       {flowing} m3 in the fractures, {held} m3 in {}",
                counted(cells, "block cell")
            ),
        });
    }
    let copies: u64 = description.grid.copies().iter().product();
    let wells = |kind| copies * description.wells.iter().filter(|well| well.kind == kind).count() as u64;
    let (injectors, producers) =
        (counted(wells(WellKind::Injector), "injector"), counted(wells(WellKind::Producer), "producer"));
    say(format_args!(
        "  sources     {injectors}, {producers}, {}",
        counted(description.boundaries.len() as u64, "open side")
    ));
    let time = &description.time;
    let steps = match (time.steps, time.max_step) {
        (Some(steps), _) => counted(steps, "equal step"),
        (None, Some(longest)) => format!("steps by error control, of at most {}", duration(longest.si)),
        (None, None) => "steps by error control".into(),
    };
    say(format_args!(
        "  time        {}, {}, {steps}",
        duration(time.end.si),
        counted(time.reports().len() as u64, "report")
    ));
}

fn family(blocks: &Blocks) -> String {
    let shape = blocks.shape.map(|shape| format!("{shape:?}, ").to_lowercase()).unwrap_or_default();
    match (blocks.transfer, &blocks.cells) {
        (Transfer::Resolved, Some(cells)) => {
            let cells: Vec<String> = cells.as_slice().iter().map(usize::to_string).collect();
            let gravity = if blocks.gravity == Some(true) { ", with gravity" } else { "" };
            format!(
                "{shape}resolved by {} cells graded by {}{gravity}",
                cells.join(" x "),
                rounded(blocks.grading.unwrap_or(1.0))
            )
        }
        (Transfer::Limit, _) => "in capillary equilibrium (the limit model)".into(),
        _ => format!("{shape}lumped (Warren-Root)"),
    }
}
