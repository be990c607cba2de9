//! `fissura run` for a case with random inputs: many samples, and their statistics.

mod fields;
mod folder;
mod identity;
mod sampling;
mod separation;
mod tables;

use fissura_case::{AnyCase, Ensemble};
use fissura_output::{Folder, replace, replace_json};
use fissura_parallel::{Communicator, Failure};
use serde_json::{Value, json};

use self::identity::Identities;
pub(crate) use self::tables::{SAMPLES, files};
use super::Launch;
use super::record::{VERSION, resolved};
use crate::console::{self, counted, say};
use crate::models::Outline;
use crate::{memory, report, status};

/// How the percentiles are meant, for whoever has only the results.
pub(crate) const CONVENTION: &str = "P10 is the value that 10% of the samples lie below, and so the low one";

struct Study<'a> {
    launch: &'a Launch<'a>,
    ensemble: &'a Ensemble,
    identities: Identities<'a>,
    /// Of each sample.
    draws: Vec<Vec<f64>>,
    /// The case with every input at its median, and that as the record has it.
    central: AnyCase,
    resolved: Value,
}

/// Collective.
pub(super) fn run(launch: &Launch, central: AnyCase, ensemble: &Ensemble) -> Result<u8, Failure> {
    if launch.arguments.stop_at.is_some() {
        return Err(Failure::input(
            "--stop-at: an ensemble has no one time to stop at\n  help: use --wall-limit, or fewer samples at first",
        ));
    }
    launch.world.agree(check(ensemble, &central))?;
    let study = Study {
        launch,
        ensemble,
        identities: Identities::new(ensemble),
        draws: ensemble.samples(),
        resolved: Outline::of(&central).resolved,
        central,
    };
    ensemble
        .tables
        .ensemble
        .separation()
        .map_or_else(|| study.monte_carlo(), |settings| study.separate(&settings))
}

/// Finds what the central case does not show: what an ensemble or its method does not take, and the keys that take
/// no field.
pub(crate) fn check(ensemble: &Ensemble, central: &AnyCase) -> Result<(), Failure> {
    if ensemble.tables.ensemble.separation().is_some() {
        separation::accepted(ensemble, central)?;
    }
    let controls = Outline::of(central).controls;
    if let Some(line) =
        controls.lines.iter().position(|line| files(&line.name)[0].eq_ignore_ascii_case(SAMPLES))
    {
        let error = ensemble
            .error(&format!("lines.{line}.name"), format!("{SAMPLES} is the ensemble's list of samples"));
        return Err(Failure::input(error.help("name the line otherwise")));
    }
    let groups = controls.time.and_then(|time| time.parareal.as_ref()?.groups);
    if let Some(groups) =
        groups.filter(|&groups| !ensemble.tables.ensemble.ranks.unwrap_or(1).is_multiple_of(groups))
    {
        let error = ensemble.error(
            "time.parareal.groups",
            format!("the ranks of a sample cannot form {groups} equal groups"),
        );
        return Err(Failure::input(error.help(format!("set ensemble.ranks to a multiple of {groups}"))));
    }
    let draws = ensemble
        .inputs()
        .iter()
        .zip(ensemble.central())
        .map(|(input, draw)| if input.is_field() { 1.0 } else { draw });
    ensemble.case(&draws.collect::<Vec<f64>>()).map(drop).map_err(Failure::input)
}

pub(crate) fn describe(ensemble: &Ensemble) {
    let labels: Vec<&str> = ensemble.inputs().iter().map(|input| input.label()).collect();
    let (samples, labels) = (
        counted(ensemble.tables.ensemble.samples as u64, "sample"),
        fissura_case::shortened(&labels.join(", ")),
    );
    say(format_args!("An ensemble of {samples}, with random {labels}"));
}

impl Study<'_> {
    fn speaks(&self) -> bool {
        self.launch.world.is_root() && !self.launch.arguments.quiet
    }

    /// Whether a signal or the wall-time limit has come. Collective over some ranks.
    fn must_stop(&self, ranks: &Communicator) -> bool {
        let Launch { arguments, signals, started, .. } = self.launch;
        let is_late = arguments.wall_limit.is_some_and(|limit| started.elapsed().as_secs_f64() >= limit);
        ranks.count((is_late || signals.stop_code() > 0).into()) > 0
    }

    /// The stem of each table that a sample has, and how many of its columns say where a row is.
    fn tables(&self) -> Vec<(String, usize)> {
        let lines =
            self.resolved["lines"].as_array().into_iter().flatten().filter_map(|line| line["name"].as_str());
        [("summary", 1)]
            .into_iter()
            .chain(lines.map(|name| (name, 3)))
            .map(|(stem, fixed)| (stem.into(), fixed))
            .collect()
    }

    /// The files at the top of the folder.
    fn results(&self) -> Vec<String> {
        let own = [Folder::RECORD, Folder::FIELDS, Folder::REPORT, SAMPLES].map(String::from);
        own.into_iter().chain(self.tables().iter().flat_map(|table| files(&table.0))).collect()
    }

    fn record(&self, status: &str, reason: Option<&str>) -> Value {
        let (tables, mut case) = (resolved(&self.ensemble.tables), self.resolved.clone());
        (case["ensemble"], case["random"]) = (tables["ensemble"].clone(), tables["random"].clone());
        let ensemble = json!({ "samples": self.draws.len(), "percentiles": CONVENTION });
        let units =
            Outline::of(&self.central).controls.output.units.map_or(self.ensemble.shown_units(), Into::into);
        resolved(&json!({
            "status": status,
            "reason": reason,
            "version": VERSION,
            "ranks": self.launch.world.size(),
            "ensemble": ensemble,
            "report_units": units,
            "case": case,
        }))
    }

    fn write_record(&self, record: &Value) -> Result<(), Failure> {
        replace_json(&self.launch.out().join(Folder::RECORD), record)
    }

    /// Removes earlier results, and if asked the work behind them. Leaves a record for the case of a stop. Collective.
    fn begin(&self, overwrites: bool) -> Result<(), Failure> {
        let begin = || {
            overwrites.then(|| folder::clear_work(self.launch.out())).transpose()?;
            folder::clear_results(self.launch.out(), &self.results())?;
            self.write_record(&self.record("stopped", Some("not all samples have been run")))
        };
        self.launch.world.on_root(begin).map(drop)
    }

    /// Writes the record, with the keys of `facts`, and the report. What is passed counts on the root. Collective.
    fn conclude(
        &self,
        facts: Value,
        failed: &[(usize, String)],
        mut warnings: Vec<String>,
    ) -> Result<u8, Failure> {
        let (world, out, count) = (self.launch.world, self.launch.out(), self.draws.len());
        let peaks = world.gather_all(memory::peak());
        let verdict = failed.first().map(|(first, reason)| {
            let rest = if failed.len() < count {
                "; the statistics are of the others, and may be biased"
            } else {
                ""
            };
            format!(
                "{} of {count} samples failed{rest}. The first is sample {}: {reason}",
                failed.len(),
                first + 1
            )
        });
        let is_tolerated =
            failed.len() <= self.ensemble.tables.ensemble.tolerated_failures && failed.len() < count;
        let reason = verdict.as_deref().filter(|_| !is_tolerated);
        warnings.extend(verdict.clone().filter(|_| is_tolerated));
        warnings.extend(
            facts["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str).map(String::from),
        );
        world.on_root(|| {
            let mut record = self.record(if is_tolerated { "finished" } else { "failed" }, reason);
            facts.as_object().into_iter().flatten().for_each(|(key, value)| record[key] = value.clone());
            record["ensemble"]["finished"] = (count - failed.len()).into();
            record["ensemble"]["failed"] = failed
                .iter()
                .map(|(sample, reason)| json!({ "sample": sample + 1, "reason": reason }))
                .collect();
            (record["warnings"], record["peak_memory_bytes"]) = (json!(warnings), json!(peaks));
            record["seconds"] = json!({ "total": self.launch.started.elapsed().as_secs_f64() });
            self.write_record(&record)?;
            if failed.len() < count {
                replace(&out.join(Folder::REPORT), report::of_run(out)?.as_bytes())?;
            }
            warnings.iter().for_each(|warning| console::complain(format_args!("warning: {warning}")));
            let help =
                "`--set ensemble.sample=NUMBER` runs one alone, and ensemble.tolerated_failures accepts some";
            reason.map_or(Ok(()), |reason| {
                Err(Failure::solver(format!(
                    "{reason}\n  {} lists them all\n  help: {help}",
                    out.join(Folder::RECORD).display()
                )))
            })
        })?;
        self.speaks().then(|| say(format_args!("Finished. The statistics are in {}", out.display())));
        Ok(status::DONE)
    }
}
