//! Takes any model from its start, or its checkpoint, to its end: steps, reports, checkpoints and stops.

use std::time::Instant;

use fissura_case::Case;
use fissura_output::{Checkpoint, FieldSeries, Folder, Header, InputOrder, Occupied, Summary, csv_text};
use fissura_parallel::{Communicator, Failure, Fault};
use fissura_time::{Advance, Schedule, Stepper};

use super::progress::Progress;
use super::record::{self, Closing};
use super::simulation::Simulation;
use super::{Signals, resume};
use crate::arguments::Run;
use crate::console::{self, duration};
use crate::status;

const BALANCE: &str = "mass_balance_error";

/// What a run is given.
pub struct Job<'a> {
    pub world: &'a Communicator,
    pub case: &'a Case,
    pub arguments: &'a Run,
    pub folder: Folder,
    pub occupied: Occupied,
    pub line_files: Vec<String>,
    pub order: &'a InputOrder<'a>,
    pub stop_at: Option<f64>,
    pub signals: &'a Signals,
    pub started: Instant,
}

/// What the ranks have agreed to do next.
#[derive(Clone, Copy, Default)]
struct Orders {
    /// The cause, if the run is to stop.
    stop: Option<&'static str>,
    checkpoint: bool,
}

impl Job<'_> {
    /// Adds what any rank has heard, or read from its clock, to the orders. Collective.
    fn consult(&self, orders: &mut Orders, has_stepped: bool, last_checkpoint: Instant) {
        // Without one step, a run that requeues itself would never get anywhere.
        let is_late = has_stepped
            && self.arguments.wall_limit.is_some_and(|limit| self.started.elapsed().as_secs_f64() >= limit);
        let is_due =
            last_checkpoint.elapsed().as_secs_f64() >= self.case.description.checkpoint.wall_every.si;
        let wants_checkpoint = self.signals.take_checkpoint_request() || is_due;
        let [signal, late, checkpoint] =
            self.world.max([self.signals.stop_code() as f64, is_late.into(), wants_checkpoint.into()]);
        orders.stop = Signals::name(signal as usize).or((late > 0.0).then_some("the wall-time limit"));
        orders.checkpoint |= checkpoint > 0.0;
    }
}

enum Ending {
    Finished,
    StoppedAsAsked,
    Interrupted(&'static str),
}

pub struct Driver<'a> {
    job: Job<'a>,
    model: &'a mut dyn Simulation,
    stepper: Stepper,
    /// As the next checkpoint will have it, but for the controller, and the tallies of this process.
    header: Header,
    /// On the root.
    summary: Option<Summary>,
    fields: Option<FieldSeries<'a>>,
    progress: Progress,
    worst_balance: f64,
    /// The step count at the checkpoint on the disk, and when that was written.
    saved: (Option<u64>, Instant),
    setup_seconds: f64,
    output_seconds: f64,
    reductions: u64,
}

impl<'a> Driver<'a> {
    /// Restores the checkpoint if there is one to resume from, and otherwise reports the initial state.
    pub fn start(job: Job<'a>, model: &'a mut dyn Simulation, schedule: Schedule) -> Result<Self, Failure> {
        let Job { world, folder, order, .. } = &job;
        let (end, mut stepper, initial) =
            (job.case.description.time.end.si, Stepper::new(schedule), model.observe());
        let mut header = Header {
            version: record::VERSION.into(),
            controller: stepper.controller,
            fingerprints: model.fingerprints(),
            columns: ["time_s".into()]
                .into_iter()
                .chain(initial.summary.iter().map(|column| column.0.clone()))
                .collect(),
            tallies: Vec::new(),
            case: record::resolved(job.case),
        };

        let path = folder.file(Folder::CHECKPOINT);
        let resumes =
            job.occupied == Occupied::Resume && world.count((world.is_root() && path.exists()).into()) > 0;
        let (mut rows, mut news) = (Vec::new(), None);
        if resumes {
            let saved = Checkpoint::read(&path, order, model.state(), |saved| {
                resume::check(&path, saved, &header, end)
            })?;
            model.set_state(&saved.state);
            let changes = resume::changes(&saved.header.case, &header.case).join(", ");
            let changes = if changes.is_empty() { changes } else { format!("; changed since: {changes}") };
            news = Some(format!("resuming at {}{changes}", duration(saved.header.controller.time)));
            (stepper.controller, header.tallies, rows) =
                (saved.header.controller, saved.header.tallies, saved.summary);
        } else if let Some(shelf) = world.on_root(|| folder.clear(&job.line_files, job.occupied))?.flatten() {
            news = Some(format!(
                "there is no checkpoint; the finished results were moved to {}",
                shelf.display()
            ));
        }

        let (now, setup_seconds) = (stepper.controller.time, job.started.elapsed().as_secs_f64());
        let coming: Vec<f64> =
            (!resumes).then_some(now).into_iter().chain(stepper.reports_left().iter().copied()).collect();
        let names: Vec<&str> = initial.fields.iter().map(|field| field.name.as_str()).collect();
        let open = || {
            FieldSeries::open(
                &folder.file(Folder::FIELDS),
                order,
                model.grid(),
                &names,
                resumes.then_some(now),
                &coming,
            )
        };
        let fields = (job.case.description.output.fields && !coming.is_empty()).then(open).transpose()?;
        let summary =
            world.on_root(|| Summary::create(&folder.file(Folder::SUMMARY), &header.columns, rows))?;

        let mut driver = Self {
            progress: Progress::new(world.is_root() && !job.arguments.quiet, now, end),
            saved: (resumes.then_some(stepper.controller.steps), Instant::now()),
            output_seconds: job.started.elapsed().as_secs_f64() - setup_seconds,
            worst_balance: 0.0,
            reductions: 0,
            job,
            model,
            stepper,
            header,
            summary,
            fields,
            setup_seconds,
        };
        news.iter().for_each(|news| driver.progress.say(format_args!("  {news}")));
        if !resumes {
            driver.report()?;
        }
        Ok(driver)
    }

    /// Returns the exit status. Whatever happens, it leaves a record, and a checkpoint if it can.
    pub fn run(mut self) -> Result<u8, Failure> {
        let ending = match self.march() {
            Ok(Ending::Finished) if !self.job.case.description.checkpoint.at_end => {
                self.write_lines().map(|()| Ending::Finished)
            }
            Ok(ending) => self.checkpoint().and_then(|()| self.write_lines()).map(|()| ending),
            Err(failure) if failure.fault == Fault::Solver => {
                let kept = self
                    .checkpoint()
                    .map_or("the results so far are", |()| "the results so far and a checkpoint are");
                Err(Failure::solver(format!("{failure}\n  {kept} in {}", self.job.arguments.out.display())))
            }
            Err(failure) => Err(failure),
        };
        self.progress.finish();
        let (status, reason) = match &ending {
            Ok(Ending::Finished) => ("finished", None),
            Ok(Ending::StoppedAsAsked) => ("stopped", Some("--stop-at".into())),
            Ok(Ending::Interrupted(cause)) => ("stopped", Some((*cause).into())),
            Err(failure) => ("failed", Some(failure.message.clone())),
        };
        let recorded = self.close(status, reason);
        let (ending, (), out) = (ending?, recorded?, self.job.arguments.out.display());
        let now = duration(self.stepper.controller.time);
        match ending {
            Ending::Finished => self.progress.say(format_args!("Finished. The results are in {out}")),
            Ending::StoppedAsAsked => self
                .progress
                .say(format_args!("Stopped at {now}. --resume goes on from the checkpoint in {out}")),
            Ending::Interrupted(cause) => {
                self.progress.say(format_args!(
                    "Stopped at {now} by {cause}. --resume goes on from the checkpoint in {out}"
                ));
                return Ok(status::INTERRUPTED);
            }
        }
        Ok(status::DONE)
    }

    fn march(&mut self) -> Result<Ending, Failure> {
        let (mut orders, mut has_stepped) = (Orders::default(), false);
        let every = self.job.case.description.checkpoint.every.map_or(f64::INFINITY, |every| every.si);
        while !self.stepper.reports_left().is_empty() {
            let before = self.stepper.controller.time;
            if self.job.stop_at.is_some_and(|stop| before >= stop * (1.0 - 1e-12)) {
                return Ok(Ending::StoppedAsAsked);
            }
            self.job.consult(&mut orders, has_stepped, self.saved.1);
            if let Some(cause) = orders.stop {
                return Ok(Ending::Interrupted(cause));
            } else if std::mem::take(&mut orders.checkpoint) {
                self.checkpoint()?;
                self.progress.say(format_args!("  checkpoint at {}", duration(before)));
            }

            let reductions = self.job.world.reductions();
            let advance = self.stepper.advance(self.model, &mut || {
                self.job.consult(&mut orders, has_stepped, self.saved.1);
                orders.stop.is_some()
            });
            self.reductions += self.job.world.reductions() - reductions;
            if let Advance::Stepped { length, at_report } = advance? {
                has_stepped = true;
                if at_report {
                    self.report()?;
                }
                self.progress.step(&self.stepper.controller, length, at_report);
                let periods = |time: f64| (time / every + 1e-9).floor();
                orders.checkpoint |= periods(self.stepper.controller.time) > periods(before);
            }
        }
        Ok(Ending::Finished)
    }

    fn timed(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<(), Failure> {
        let started = Instant::now();
        let outcome = work(self);
        self.output_seconds += started.elapsed().as_secs_f64();
        outcome
    }

    fn report(&mut self) -> Result<(), Failure> {
        self.timed(|driver| {
            let seen = driver.model.observe();
            let balance =
                seen.summary.iter().find(|column| column.0 == BALANCE).map_or(0.0, |column| column.1);
            driver.worst_balance = driver.worst_balance.max(balance);
            // The fields go first, so that every row of the summary has its fields.
            driver.fields.iter_mut().try_for_each(|fields| fields.append(&seen.fields))?;
            let row: Vec<f64> = [driver.stepper.controller.time]
                .into_iter()
                .chain(seen.summary.iter().map(|column| column.1))
                .collect();
            driver.job.world.agree(driver.summary.iter_mut().try_for_each(|summary| summary.append(&row)))
        })
    }

    /// The figures of this process together with those that the checkpoint brought. Collective.
    fn tallies(&self) -> Vec<(String, f64)> {
        let earlier = |name: &str| {
            self.header.tallies.iter().find(|tally| tally.0 == name).map_or(0.0, |tally| tally.1)
        };
        let own = [
            ("block_factorisations", self.job.world.count(self.model.block_work())),
            ("reductions", self.reductions),
        ];
        let counts = self
            .model
            .counts()
            .into_iter()
            .chain(own)
            .map(|(name, count)| (name.into(), earlier(name) + count as f64));
        counts.chain([(BALANCE.into(), earlier(BALANCE).max(self.worst_balance))]).collect()
    }

    fn checkpoint(&mut self) -> Result<(), Failure> {
        self.timed(|driver| {
            let controller = driver.stepper.controller;
            if driver.saved.0 != Some(controller.steps) {
                // A checkpoint must not claim reports that a dying node could still lose.
                driver.fields.iter().try_for_each(FieldSeries::synchronise)?;
                let header = Header { controller, tallies: driver.tallies(), ..driver.header.clone() };
                let summary =
                    driver.summary.as_ref().map(|summary| summary.values().into()).unwrap_or_default();
                let checkpoint = Checkpoint { header, state: driver.model.state(), summary };
                checkpoint.write(&driver.job.folder.file(Folder::CHECKPOINT), driver.job.order)?;
            }
            driver.saved = (Some(controller.steps), Instant::now());
            Ok(())
        })
    }

    fn write_lines(&mut self) -> Result<(), Failure> {
        if self.job.line_files.is_empty() {
            return Ok(());
        }
        self.timed(|Self { job, model, .. }| {
            for (name, columns) in job.line_files.iter().zip(model.lines(&model.observe().fields)) {
                let (names, columns): (Vec<String>, Vec<Vec<f64>>) = columns.into_iter().unzip();
                let rows: Vec<Vec<f64>> = (0..columns[0].len())
                    .map(|row| columns.iter().map(|column| column[row]).collect())
                    .collect();
                job.world
                    .on_root(|| job.folder.write(name, &csv_text(&names, rows.iter().map(Vec::as_slice))))?;
            }
            Ok(())
        })
    }

    fn close(&mut self, status: &'static str, reason: Option<String>) -> Result<(), Failure> {
        let Job { world, folder, arguments, started, .. } = &self.job;
        let accounts = self.model.accounts();
        self.worst_balance = accounts.iter().map(|account| account.error).fold(self.worst_balance, f64::max);
        let seconds = [self.setup_seconds, self.output_seconds, started.elapsed().as_secs_f64()];
        let closing = Closing {
            status,
            reason,
            controller: self.stepper.controller,
            tallies: self.tallies(),
            case: &self.header.case,
            seconds,
        };
        let record = closing.record(world, self.model);
        if world.is_root() && !arguments.quiet {
            record::print(&record, &accounts);
        }
        if world.is_root() && self.worst_balance > 1e-6 {
            console::complain(format_args!(
                "warning: the mass balance error reached {:.1e}; lower solver.tolerance",
                self.worst_balance
            ));
        }
        world.on_root(|| folder.write(Folder::RECORD, format!("{record:#}\n").as_bytes())).map(drop)
    }
}
