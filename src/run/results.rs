//! The folder of a run as it fills: reports, checkpoints, lines and the record. Everything here is
//! collective over the group that writes.

use std::time::Instant;

use fissura_output::{
    Checkpoint, EclipseSummary, FieldSeries, Folder, Header, InputOrder, Occupied, Summary, csv_of_columns,
    replace_json,
};
use fissura_parallel::{Communicator, Failure};
use fissura_time::{Controller, Observation, State};
use serde_json::Value;

use super::driver::Job;
use super::progress::Progress;
use super::record::{self, Closing};
use super::simulation::{BALANCE, Simulation};
use super::{closing, eclipse, resume};
use crate::console::{self, duration};
use crate::report;

pub(super) struct Results<'a> {
    job: &'a Job<'a>,
    group: &'a Communicator,
    folder: Folder,
    /// Of the entries of a state.
    order: &'a InputOrder<'a>,
    /// As the next checkpoint will have it, but for the controller, and the tallies of this process.
    header: Header,
    /// On the root.
    summary: Option<Summary>,
    vectors: Option<EclipseSummary>,
    fields: Option<FieldSeries<'a>>,
    /// The reports before this time have none.
    fields_from: f64,
    pub progress: Progress,
    /// Work beside the model's own counts.
    pub counts: Vec<(&'static str, u64)>,
    worst_balance: f64,
    /// The step count at the checkpoint on the disk, and when that was written.
    pub saved: (Option<u64>, Instant),
    setup_seconds: f64,
    output_seconds: f64,
}

fn line_files(job: &Job) -> Vec<String> {
    job.controls.lines.iter().map(|line| format!("{}.csv", line.name)).collect()
}

/// That of a checkpoint at the start.
fn header(job: &Job, model: &dyn Simulation, controller: Controller, initial: &Observation) -> Header {
    Header {
        version: record::VERSION.into(),
        controller,
        fingerprints: model
            .fingerprints()
            .into_iter()
            .map(|(subject, hash)| (subject.into(), hash))
            .collect(),
        columns: ["time_s".into()]
            .into_iter()
            .chain(initial.summary.iter().map(|column| column.0.clone()))
            .collect(),
        tallies: Vec::new(),
        case: job.resolved.clone(),
    }
}

impl<'a> Results<'a> {
    /// Claims the folder. If there is a checkpoint to resume from, it restores the model and the controller.
    /// `orders` are of the fields and of the state; `reports` are all report times after the start.
    pub(super) fn open(
        job: &'a Job<'a>,
        model: &mut dyn Simulation,
        [cells, order]: [&'a InputOrder<'a>; 2],
        (controller, reports): (&mut Controller, &[f64]),
        introduce: &dyn Fn(bool),
    ) -> Result<Self, Failure> {
        let (group, arguments, end) =
            (job.groups.own(), job.arguments, reports.last().copied().unwrap_or(0.0));
        let occupied = match (arguments.resume, arguments.overwrite) {
            (true, _) => Occupied::Resume,
            (_, true) => Occupied::Overwrite,
            _ => Occupied::Refuse,
        };
        let others =
            [line_files(job), eclipse::files(job), model.own_files(), vec![Folder::REPORT.into()]].concat();
        let folder = Folder::claim(group, &arguments.out, &others, occupied)?;
        (group.is_root() && job.sample.is_none_or(|sample| sample.speaks))
            .then(|| introduce(arguments.quiet));
        let initial = model.observe();
        let mut header = header(job, model, *controller, &initial);

        let path = folder.file(Folder::CHECKPOINT);
        let resumes =
            occupied == Occupied::Resume && group.count((group.is_root() && path.exists()).into()) > 0;
        let (mut rows, mut news) = (Vec::new(), None);
        if resumes {
            let saved = Checkpoint::read(&path, order, model.state(), |saved| {
                resume::check(&path, saved, &header, end)
            })?;
            model.set_state(&saved.state);
            let changes = resume::changes(&saved.header.case, &header.case).join(", ");
            let changes = if changes.is_empty() { changes } else { format!("; changed since: {changes}") };
            news = Some(format!("resuming at {}{changes}", duration(saved.header.controller.time)));
            (*controller, header.tallies, rows) =
                (saved.header.controller, saved.header.tallies, saved.summary);
        } else if let Some(shelf) = group.on_root(|| folder.clear(&others, occupied))?.flatten() {
            news = Some(format!(
                "there is no checkpoint; the finished results were moved to {}",
                shelf.display()
            ));
        }

        let (now, setup_seconds) = (controller.time, job.started.elapsed().as_secs_f64());
        model.write_own_files(&folder, cells)?;
        let left = reports.iter().copied().filter(|&report| report > now * (1.0 + 1e-12));
        let fields_from =
            if job.sample.is_some_and(|sample| !sample.keeps_all_fields) { end * (1.0 - 1e-12) } else { 0.0 };
        let coming: Vec<f64> =
            (!resumes).then_some(now).into_iter().chain(left).filter(|&time| time >= fields_from).collect();
        let open = || {
            FieldSeries::open(
                &folder.file(Folder::FIELDS),
                cells,
                model.drawing(),
                &initial.fields,
                resumes.then_some(now),
                &coming,
            )
        };
        let fields = (job.controls.output.fields && !coming.is_empty()).then(open).transpose()?;
        let summary =
            group.on_root(|| Summary::create(&folder.file(Folder::SUMMARY), &header.columns, rows))?;
        let kept = summary.as_ref().map_or(&[][..], Summary::values);
        let vectors = group
            .on_root(|| eclipse::create(job, &folder, model.grid_cells(), &header.columns, kept))?
            .flatten();
        let mut results = Self {
            progress: Progress::new(group.is_root() && !arguments.quiet, now, end),
            saved: (resumes.then_some(controller.steps), Instant::now()),
            output_seconds: job.started.elapsed().as_secs_f64() - setup_seconds,
            worst_balance: 0.0,
            counts: Vec::new(),
            job,
            group,
            folder,
            order,
            header,
            summary,
            vectors,
            fields,
            fields_from,
            setup_seconds,
        };
        news.iter().for_each(|news| results.progress.say(format_args!("  {news}")));
        if !resumes && !reports.is_empty() {
            results.report(now, || initial)?;
        }
        Ok(results)
    }

    fn timed(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<(), Failure> {
        let started = Instant::now();
        let outcome = work(self);
        self.output_seconds += started.elapsed().as_secs_f64();
        outcome
    }

    pub(super) fn report(&mut self, time: f64, observe: impl FnOnce() -> Observation) -> Result<(), Failure> {
        self.timed(|results| {
            let seen = observe();
            let balance =
                seen.summary.iter().find(|column| column.0 == BALANCE).map_or(0.0, |column| column.1);
            results.worst_balance = results.worst_balance.max(balance);
            // The fields go first, so that every row of the summary has its fields.
            let mut fields = results.fields.iter_mut().filter(|_| time >= results.fields_from);
            fields.try_for_each(|fields| fields.append(&seen.fields))?;
            let row: Vec<f64> =
                [time].into_iter().chain(seen.summary.iter().map(|column| column.1)).collect();
            let added = results.summary.iter_mut().try_for_each(|summary| summary.append(&row));
            let mut vectors = results.vectors.iter_mut();
            results.group.agree(added.and_then(|()| vectors.try_for_each(|vectors| vectors.append(&row))))
        })
    }

    /// The figures of this process together with those that the checkpoint brought.
    fn tallies(&self, model: &dyn Simulation) -> Vec<(String, f64)> {
        let mut tallies: Vec<(String, f64)> = Vec::new();
        let own = model
            .counts()
            .into_iter()
            .chain(self.counts.iter().copied())
            .map(|(name, count)| (name.into(), count as f64));
        for (name, value) in
            own.chain([(BALANCE.into(), self.worst_balance)]).chain(self.header.tallies.iter().cloned())
        {
            match tallies.iter_mut().find(|tally| tally.0 == name) {
                Some(tally) if name == BALANCE || name == "parareal_iterations" => {
                    tally.1 = tally.1.max(value)
                }
                Some(tally) => tally.1 += value,
                None => tallies.push((name, value)),
            }
        }
        tallies
    }

    pub(super) fn checkpoint(
        &mut self,
        model: &dyn Simulation,
        controller: Controller,
        state: impl FnOnce() -> State,
    ) -> Result<(), Failure> {
        self.timed(|results| {
            if results.saved.0 != Some(controller.steps) {
                // A checkpoint must not claim reports that a dying node could still lose.
                results.fields.iter().try_for_each(FieldSeries::synchronise)?;
                let header = Header { controller, tallies: results.tallies(model), ..results.header.clone() };
                let summary =
                    results.summary.as_ref().map(|summary| summary.values().into()).unwrap_or_default();
                let checkpoint = Checkpoint { header, state: state(), summary };
                checkpoint.write(&results.folder.file(Folder::CHECKPOINT), results.order)?;
            }
            results.saved = (Some(controller.steps), Instant::now());
            Ok(())
        })
    }

    pub(super) fn write_lines(&mut self, model: &dyn Simulation) -> Result<(), Failure> {
        if self.job.controls.lines.is_empty() {
            return Ok(());
        }
        self.timed(|Self { job, group, folder, .. }| {
            for (name, columns) in line_files(job).iter().zip(model.lines()) {
                group.on_root(|| folder.write(name, &csv_of_columns(&columns)))?;
            }
            Ok(())
        })
    }

    /// Writes the record and the report, and prints the record. `more` has further keys for it.
    pub(super) fn close(
        &mut self,
        model: &dyn Simulation,
        (status, reason): (&'static str, Option<String>),
        controller: Controller,
        (peaks, more): (Vec<u64>, Value),
    ) -> Result<(), Failure> {
        let accounts = model.accounts();
        self.worst_balance = accounts.iter().map(|account| account.error).fold(self.worst_balance, f64::max);
        let (worst, advice) = (self.worst_balance, model.balance_advice());
        let leak = (worst > 1e-6).then(|| format!("the mass balance error reached {worst:.1e}; {advice}"));
        let warnings: Vec<String> = model.warning().into_iter().chain(leak).collect();
        let seconds = [self.setup_seconds, self.output_seconds, self.job.started.elapsed().as_secs_f64()];
        let closing = Closing {
            status,
            reason,
            controller,
            tallies: self.tallies(model),
            case: &self.header.case,
            units: &self.job.units,
            accounts: &accounts,
            warnings: &warnings,
            seconds,
            peaks,
            more,
        };
        let record = closing.record(self.group, model);
        if self.group.is_root() && !self.job.arguments.quiet {
            closing::print(&record, &accounts);
        }
        for warning in warnings.iter().filter(|_| self.group.is_root() && self.job.sample.is_none()) {
            console::complain(format_args!("warning: {warning}"));
        }
        let write = || {
            replace_json(&self.folder.file(Folder::RECORD), &record)?;
            if self.job.sample.is_some() {
                return Ok(());
            }
            self.folder.write(Folder::REPORT, report::of_run(&self.job.arguments.out)?.as_bytes())
        };
        self.group.on_root(write).map(drop)
    }
}
