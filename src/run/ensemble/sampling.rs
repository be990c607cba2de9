//! Plain Monte Carlo: groups of ranks run the samples in turn, each as an ordinary case.

use std::path::PathBuf;
use std::rc::Rc;
use std::time::Instant;

use fissura_case::schema::ensemble::Fields;
use fissura_output::{Folder, csv_columns};
use fissura_parallel::{Communicator, Failure, Fault};
use fissura_petsc::Petsc;
use serde_json::{Value, json};

use super::folder::{self, Place, Status};
use super::{Study, fields, tables};
use crate::console::{self, counted, duration, say};
use crate::models::{self, Site};
use crate::run::{Arguments, BALANCE, Launch, Sample};
use crate::status;

/// The counts of the samples' records that add up.
const TALLIES: [&str; 3] = ["steps", "newton_iterations", "linear_iterations"];

impl Study<'_> {
    fn place(&self, sample: usize) -> Place {
        Place::new(self.launch.out(), sample + 1)
    }

    /// The samples of this job that have not finished, from 0. Collective.
    fn left(&self) -> Result<Vec<usize>, Failure> {
        let (world, arguments) = (self.launch.world, self.launch.arguments);
        let [task, tasks] = arguments.share.unwrap_or([1, 1]);
        let all: Vec<usize> = (task - 1..self.draws.len()).step_by(tasks).collect();
        if arguments.overwrite || all.is_empty() {
            return Ok(all);
        }
        let mut is_left = vec![0.0; all.len()];
        let inspected = (world.rank()..all.len()).step_by(world.size()).try_for_each(|turn| {
            let place = self.place(all[turn]);
            if place.is_foreign() {
                let help = "move it away, or replace the results with --overwrite";
                return Err(Failure::input(format!(
                    "{}: holds files that are no sample's\n  help: {help}",
                    place.0.display()
                )));
            }
            let slip = place.slip()?;
            is_left[turn] = f64::from(slip.as_ref().is_none_or(|slip| slip.status != Status::Finished));
            if let Some(saved) = slip.map(|slip| slip.case).filter(|case| !case.is_null()) {
                self.identities.compare(
                    &place.0,
                    "sample",
                    [saved, self.identities.of(&self.draws[all[turn]])],
                )?;
            }
            Ok(())
        });
        world.agree(inspected)?;
        Ok(all
            .into_iter()
            .zip(world.max_each(&is_left))
            .filter(|sample| sample.1 > 0.0)
            .map(|sample| sample.0)
            .collect())
    }

    /// Returns whether it was interrupted. Only a failure to write ends the ensemble. Collective over the group.
    fn run_sample(
        &self,
        sample: usize,
        (group, petsc): (&Communicator, &Rc<Petsc>),
        is_first: bool,
    ) -> Result<bool, Failure> {
        let (launch, place) = (self.launch, self.place(sample));
        let mark = |status, reason| {
            let case = self.identities.of(&self.draws[sample]);
            // One that failed is tried again, and a file that it failed on may have been mended.
            place.mark(
                status,
                reason,
                &if status == Status::Failed { case } else { self.identities.with_files(case) },
            )
        };
        self.identities.begin_sample();
        let resumes = group.on_root(|| {
            let resumes = place.slip()?.is_some_and(|slip| !slip.case.is_null())
                && place.0.join(Folder::CHECKPOINT).exists();
            mark(Status::Started, None).map(|()| resumes)
        })?;
        let resume = group.count(resumes.unwrap_or(false).into()) > 0;
        let arguments = Arguments {
            out: place.0.clone(),
            overwrite: !resume,
            wall_limit: launch
                .arguments
                .wall_limit
                .map(|limit| limit - launch.started.elapsed().as_secs_f64()),
            quiet: true,
            resume,
            ..launch.arguments.clone()
        };
        let own = Launch {
            world: group,
            arguments: &arguments,
            started: Instant::now(),
            petsc: Some(petsc.clone()),
            sample: Some(Sample {
                keeps_all_fields: self.ensemble.tables.ensemble.fields == Fields::All,
                speaks: is_first,
            }),
            ..*launch
        };
        let case = group.agree(self.ensemble.case(&self.draws[sample]).map_err(Failure::input));
        let (status, reason) = match case.and_then(|case| own.run(&case)) {
            Ok(status::DONE) => (Status::Finished, None),
            Ok(_) => (Status::Started, None),
            Err(failure) if failure.fault == Fault::Output => return Err(failure),
            Err(failure) => (Status::Failed, Some(failure.message)),
        };
        if let Some(reason) = reason.as_ref().filter(|_| group.is_root()) {
            console::complain(format_args!(
                "warning: sample {} failed: {}",
                sample + 1,
                reason.lines().next().unwrap_or_default()
            ));
        }
        // By now its own files have been read.
        group.on_root(|| mark(status, reason)).map(|_| status == Status::Started)
    }

    /// Returns whether this rank's group was interrupted. Collective over the group.
    fn run_share(&self, own: &[usize], (group, petsc): (&Communicator, &Rc<Petsc>)) -> Result<bool, Failure> {
        let (launch, started) = (self.launch, Instant::now());
        for (turn, &sample) in own.iter().enumerate() {
            // Without one sample, a job that requeues itself would never get anywhere.
            if turn > 0 && self.must_stop(group)
                || self.run_sample(sample, (group, petsc), turn == 0 && launch.world.is_root())?
            {
                return Ok(true);
            }
            let percent = |done: usize| 100 * done / own.len();
            if self.speaks() && percent(turn + 1) / 5 > percent(turn) / 5 {
                let left =
                    started.elapsed().as_secs_f64() * (own.len() - turn - 1) as f64 / (turn + 1) as f64;
                say(format_args!(
                    "  {:3}%  sample {}, {} left",
                    percent(turn + 1),
                    sample + 1,
                    duration(left.ceil())
                ));
            }
        }
        Ok(false)
    }

    /// Collective.
    pub(super) fn monte_carlo(&self) -> Result<u8, Failure> {
        let (launch, world) = (self.launch, self.launch.world);
        let each = self.ensemble.tables.ensemble.ranks.unwrap_or(1);
        let groups = world.size() / each;
        if groups * each != world.size() || groups > u16::MAX.into() {
            let cause = format!(
                "{} cannot form up to {} groups of {each}",
                counted(world.size() as u64, "rank"),
                u16::MAX
            );
            return Err(Failure::input(
                self.ensemble
                    .error("ensemble.ranks", cause)
                    .help(format!("run on a multiple of {each} ranks")),
            ));
        }
        let (petsc, group) = (launch.petsc()?, world.split((world.rank() / each) as u16));
        // A mistake that every sample has is the case's, and leaves no folder behind. One group looks, since
        // setting up may write a basis to its file.
        let set_up =
            || models::with_model(&self.central, Site { group: &group, petsc: &petsc, out: None }, |_| ());
        world.agree((world.rank() < each).then(set_up).transpose())?;
        let _lock = folder::claim(world, launch.arguments, &self.results())?;
        let left = self.left()?;
        if launch.arguments.share.is_none() {
            self.begin(launch.arguments.overwrite)?;
        }
        if self.speaks() {
            super::describe(self.ensemble);
            let (groups, each) = (counted(groups as u64, "group"), counted(each as u64, "rank"));
            say(format_args!("  running     {} on {groups} of {each}", counted(left.len() as u64, "sample")));
        }
        let own: Vec<usize> = left.into_iter().skip(world.rank() / each).step_by(groups).collect();
        let is_interrupted = world.agree(self.run_share(&own, (&group, &petsc)))?;
        let out = launch.out().display();
        if world.count(is_interrupted.into()) > 0 {
            self.speaks().then(|| say(format_args!("Stopped. --resume goes on with the samples in {out}")));
            Ok(status::INTERRUPTED)
        } else if launch.arguments.share.is_some() {
            self.speaks().then(|| {
                say(format_args!("This share is done. When all are, --resume writes the statistics in {out}"))
            });
            Ok(status::DONE)
        } else {
            self.gather()
        }
    }

    /// The ensemble's record from those of its samples, and the ones that failed. For the root alone.
    fn read_records(&self) -> Result<(Value, Vec<(usize, String)>), Failure> {
        let (mut facts, mut failed, mut warned) =
            (json!({ BALANCE: 0.0, "warnings": [] }), Vec::new(), Vec::new());
        for sample in 0..self.draws.len() {
            let (place, slip) = (self.place(sample), self.place(sample).slip()?);
            if slip.as_ref().is_none_or(|slip| slip.status != Status::Finished) {
                failed.push((
                    sample,
                    slip.and_then(|slip| slip.reason).unwrap_or("its results are gone".into()),
                ));
                continue;
            }
            let record = Folder::record(&place.0).ok_or_else(|| {
                let help = "remove that folder, and --resume runs it again";
                Failure::input(format!(
                    "{}: has no record that can be read\n  help: {help}",
                    place.0.display()
                ))
            })?;
            for key in
                ["cells", "grid_cells", "coarse_unknowns"].into_iter().filter(|key| record.get(key).is_some())
            {
                facts[key] = record[key].clone();
            }
            TALLIES.iter().for_each(|key| {
                facts[key] = (facts[key].as_u64().unwrap_or(0) + record[key].as_u64().unwrap_or(0)).into()
            });
            let errors = [&facts, &record].map(|record| record[BALANCE].as_f64().unwrap_or(0.0));
            facts[BALANCE] = errors[0].max(errors[1]).into();
            warned.extend(record["warnings"][0].as_str().map(|warning| (sample + 1, warning.to_owned())));
        }
        if let Some((first, warning)) = warned.first() {
            facts["warnings"] = json!([format!(
                "{} had a warning; that of sample {first} is: {warning}",
                counted(warned.len() as u64, "sample")
            )]);
        }
        Ok((facts, failed))
    }

    /// Writes the statistics of the samples that finished. Collective.
    fn gather(&self) -> Result<u8, Failure> {
        let (world, out) = (self.launch.world, self.launch.out());
        let (facts, failed) = world.on_root(|| self.read_records())?.unwrap_or_default();
        let mut is_finished = vec![1_u8; self.draws.len()];
        failed.iter().for_each(|failure| is_finished[failure.0] = 0);
        world.broadcast(0, &mut is_finished);
        let finished: Vec<PathBuf> = (0..self.draws.len())
            .filter(|&sample| is_finished[sample] > 0)
            .map(|sample| self.place(sample).0)
            .collect();
        let mut warnings = Vec::new();
        world.on_root(|| {
            let summary = |sample: usize| {
                (is_finished[sample] > 0)
                    .then(|| csv_columns(&self.place(sample).0.join(Folder::SUMMARY)))
                    .transpose()
            };
            tables::write_samples(out, (self.ensemble, &self.draws), &summary)?;
            for (stem, fixed) in self.tables().into_iter().filter(|_| !finished.is_empty()) {
                let table = |sample: usize| csv_columns(&finished[sample].join(format!("{stem}.csv")));
                if tables::write((out, &stem, fixed), finished.len(), &table)? {
                    warnings.push(format!("{stem}.csv has only the rows and columns that all samples share"));
                }
            }
            Ok(())
        })?;
        if self.resolved["output"]["fields"] != false
            && !finished.is_empty()
            && !fields::write(world, out, &finished)?
        {
            warnings.push(
                "the fields have no statistics, since the samples differ in their cells or report times"
                    .into(),
            );
        }
        self.conclude(facts, &failed, warnings)
    }
}
