//! `fissura run`: chooses the model, and hands it to the driver that serves every model.

mod arguments;
mod closing;
mod driver;
mod eclipse;
pub(crate) mod ensemble;
mod groups;
mod progress;
mod record;
mod results;
mod resume;
mod signals;
mod simulation;
mod sliced;

use std::rc::Rc;
use std::time::Instant;

use fissura_case::AnyCase;
use fissura_case::schema::Time;
use fissura_parallel::{Communicator, Failure, Session};
use fissura_petsc::Petsc;
use fissura_time::{Policy, Schedule};

pub(crate) use self::arguments::Arguments;
use self::driver::Job;
use self::groups::Groups;
pub(crate) use self::record::{PHASES, resolved};
pub(crate) use self::resume::changes;
pub(crate) use self::signals::Signals;
pub(crate) use self::simulation::{Account, BALANCE, Simulation, Slicing};
use crate::console::{duration, say, say_notes};
use crate::models::{self, Outline, Ready, Site};

/// How a run differs if it is a sample of an ensemble: it has no report, and no checkpoint at its end.
#[derive(Clone, Copy)]
struct Sample {
    /// Or else only the last.
    keeps_all_fields: bool,
    /// Whether it gives the notes, which all samples have alike.
    speaks: bool,
}

/// What a run was started with.
struct Launch<'a> {
    session: &'a Session,
    /// All of its ranks.
    world: &'a Communicator,
    /// If that has been started for several runs.
    petsc: Option<Rc<Petsc<'a>>>,
    sample: Option<Sample>,
    arguments: &'a Arguments,
    signals: &'a Signals,
    started: Instant,
}

pub(crate) fn command(
    session: &Session,
    arguments: &Arguments,
    signals: &Signals,
    started: Instant,
) -> Result<u8, Failure> {
    let launch =
        Launch { session, world: session.world(), petsc: None, sample: None, arguments, signals, started };
    match arguments.case.read_on(session.world())? {
        (central, Some(ensemble)) => ensemble::run(&launch, central, &ensemble),
        _ if arguments.share.is_some() => Err(Failure::input("--share: the case is no ensemble")),
        (case, None) => launch.run(&case),
    }
}

impl Launch<'_> {
    /// Collective.
    fn run(&self, case: &AnyCase) -> Result<u8, Failure> {
        let (job, petsc) = (self.job(Outline::of(case))?, self.petsc()?);
        let site = Site { group: job.groups.own(), petsc: &petsc, out: Some(self.out()) };
        let drive = |Ready { model, orders, notes, describe, use_of_ranks }: Ready| {
            // Another time group may have failed to set up.
            job.agree(Ok(()))?;
            job.drive(&petsc, model, orders, &|is_quiet| {
                say_notes(&notes);
                if !is_quiet {
                    describe();
                    say(format_args!("  running on  {}{use_of_ranks}", job.groups));
                }
            })
        };
        models::with_model(case, site, drive).unwrap_or_else(|failure| job.agree(Err(failure)))
    }

    /// Collective.
    fn job<'a>(&'a self, outline: Outline<'a>) -> Result<Job<'a>, Failure> {
        let Outline { origins, controls, resolved } = outline;
        let reports = controls.time.map(Time::reports).unwrap_or_default();
        Ok(Job {
            stop_at: self.arguments.stop_at.map(|time| report_time(&reports, time)).transpose()?,
            groups: Groups::new(self.world, origins, controls.time.and_then(|time| time.parareal.as_ref()))?,
            units: controls.output.units.map_or(origins.units.clone(), Into::into),
            resolved,
            controls,
            sample: self.sample,
            arguments: self.arguments,
            signals: self.signals,
            started: self.started,
        })
    }

    /// The folder for the results.
    fn out(&self) -> &std::path::Path {
        &self.arguments.out
    }

    /// Collective.
    fn petsc(&self) -> Result<Rc<Petsc<'_>>, Failure> {
        let start = || Petsc::start(self.session, &self.arguments.petsc).map(Rc::new).map_err(Failure::input);
        self.petsc.clone().map_or_else(|| self.world.agree(start()), Ok)
    }
}

/// `policy` is the model's own.
pub(crate) fn schedule(time: &Time, policy: Policy) -> Schedule {
    let law = time.step.clone().map(|law| Policy::Law(Rc::new(move |time| law.at([0.0; 3], time))));
    let first_report = time.reports()[0];
    // A jump in the data is never resolved, and each halving on the way to it costs a set-up.
    let floor = matches!(policy, Policy::Banded { .. })
        .then(|| time.first_step.map_or(1e-6 * first_report, |first| 1e-3 * first.si));
    Schedule {
        reports: time.reports(),
        fixed: time.steps.map(|steps| time.end.si / steps as f64),
        first: time.first_step.map(|step| step.si),
        shortest: time
            .min_step
            .map(|step| step.si)
            .or(floor.filter(|_| law.is_none() && time.steps.is_none())),
        longest: time.max_step.map(|step| step.si),
        tolerance: time.tolerance(),
        policy: law.unwrap_or(policy),
    }
}

/// The report that `--stop-at` means. A time past the end means the end.
fn report_time(reports: &[f64], wanted: f64) -> Result<f64, Failure> {
    let next = reports.partition_point(|&report| report < wanted * (1.0 - 1e-9));
    match reports.get(next) {
        None => reports.last().copied().ok_or_else(|| Failure::input("--stop-at: the case is steady")),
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
