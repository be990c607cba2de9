//! `fissura run`: chooses the model, and hands it to the driver that serves every model.

mod driver;
mod progress;
mod record;
mod resume;
mod signals;
mod simulation;

use std::time::Instant;

use fissura_case::Case;
use fissura_flow::{Reservoir, TwoPhase};
use fissura_output::{Folder, InputOrder, Occupied};
use fissura_parallel::{Failure, Session};
use fissura_petsc::Petsc;
use fissura_time::Schedule;

use self::driver::{Driver, Job};
pub use self::record::PHASES;
pub use self::signals::Signals;
use crate::arguments::Run;
use crate::console::{self, counted, duration};
use crate::memory::Budget;

pub fn command(
    session: &Session,
    arguments: &Run,
    signals: &Signals,
    started: Instant,
) -> Result<u8, Failure> {
    let world = session.world();
    let case = world.agree(arguments.case.read())?;
    let schedule = schedule(&case);
    let stop_at = arguments.stop_at.map(|time| report_time(&schedule.reports, time)).transpose()?;
    let budget = Budget::new(world, &case)?;
    budget.admit(budget.cells_for_certain())?;
    let petsc = world.agree(Petsc::start(session, &arguments.petsc).map_err(Failure::input))?;

    let reservoir = Reservoir::new(&case, world, |active| budget.admit(active))?;
    let order = InputOrder::new(world, reservoir.grid.cells(), &reservoir.cells);
    let mut model = TwoPhase::new(reservoir, &petsc)?;

    // Only now, so that a case with a mistake leaves no folder behind.
    let occupied = match (arguments.resume, arguments.overwrite) {
        (true, _) => Occupied::Resume,
        (_, true) => Occupied::Overwrite,
        _ => Occupied::Refuse,
    };
    let line_files: Vec<String> =
        case.description.lines.iter().map(|line| format!("{}.csv", line.name)).collect();
    let folder = Folder::claim(world, &arguments.out, &line_files, occupied)?;
    if world.is_root() {
        case.notes.iter().for_each(|note| console::complain(format_args!("note: {note}")));
        if !arguments.quiet {
            crate::check::describe(&case, &budget.size, Some(&model.reservoir.survey));
            let (ranks, path) = (counted(world.size() as u64, "rank"), model.reservoir.vector_path.name());
            console::say(format_args!("  running on  {ranks}, with {path} block kernels"));
        }
    }

    let job = Job {
        world,
        case: &case,
        arguments,
        folder,
        occupied,
        line_files,
        order: &order,
        stop_at,
        signals,
        started,
    };
    let status = Driver::start(job, &mut model, schedule)?.run();
    if world.is_root() && model.work.newton_iterations > 0 {
        let unused = petsc.unused_options().unwrap_or_default();
        for option in arguments.petsc.iter().filter(|option| unused.contains(option)) {
            console::complain(format_args!(
                "warning: PETSc did not use the option {option}; is it misspelt?"
            ));
        }
    }
    status
}

fn schedule(case: &Case) -> Schedule {
    let time = &case.description.time;
    Schedule {
        reports: time.reports(),
        fixed: time.steps.map(|steps| time.end.si / steps as f64),
        first: time.first_step.map(|step| step.si),
        shortest: time.min_step.map(|step| step.si),
        longest: time.max_step.map(|step| step.si),
        tolerance: time.tolerance(),
    }
}

/// The report that `--stop-at` means. A time past the end means the end.
fn report_time(reports: &[f64], wanted: f64) -> Result<f64, Failure> {
    let next = reports.partition_point(|&report| report < wanted * (1.0 - 1e-9));
    match reports.get(next) {
        None => Ok(reports[reports.len() - 1]),
        Some(&report) if report <= wanted * (1.0 + 1e-9) => Ok(report),
        Some(_) => {
            let around: Vec<String> =
                reports[next.saturating_sub(1)..=next].iter().map(|&report| duration(report)).collect();
            let (wanted, around) = (duration(wanted), around.join(" and "));
            Err(Failure::input(format!(
                "--stop-at: {wanted} is not a report time\n  help: the nearest are {around}; or add it to time.report_at"
            )))
        }
    }
}
