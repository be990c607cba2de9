//! A result folder of this release or an earlier one, whose run may still be going on.

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use fissura_case::ShownUnits;
use fissura_case::schema::UnitSystem;
use fissura_case::units::DAY;
use fissura_output::{Folder, csv_columns};
use fissura_parallel::Failure;
use serde_json::Value;

pub(super) struct Stored {
    pub folder: PathBuf,
    /// What tells it from the other runs.
    pub label: String,
    /// What opens a title or a note about it: its label, unless it is alone on the page.
    pub whose: String,
    /// Null until the run has ended.
    pub record: Value,
    pub times: Vec<f64>,
    /// Of the summary's other columns, in its order.
    pub names: Vec<String>,
    columns: HashMap<String, Vec<f64>>,
}

impl Stored {
    pub(super) fn read_all(folders: &[PathBuf]) -> Result<Vec<Self>, Failure> {
        let names: Vec<_> = folders.iter().map(|folder| folder.file_name()).collect();
        let is_distinct = |name| names.iter().filter(|other| **other == name).count() == 1;
        let read = |folder: &PathBuf| {
            let name = folder.file_name().filter(|_| names.iter().all(|&name| is_distinct(name)));
            Self::read(
                folder,
                name.unwrap_or(folder.as_os_str()).to_string_lossy().into(),
                folders.len() == 1,
            )
        };
        folders.iter().map(read).collect()
    }

    fn read(folder: &Path, label: String, is_alone: bool) -> Result<Self, Failure> {
        let (summary, record) = (folder.join(Folder::SUMMARY), folder.join(Folder::RECORD));
        let refuse = |path: &Path, cause: &dyn std::fmt::Display| {
            Failure::input(format!("{}: {cause}", path.display()))
        };
        if !summary.is_file() {
            return Err(refuse(
                folder,
                &"has no summary.csv\n  help: name the folder that `fissura run --out` wrote",
            ));
        }
        let mut columns = csv_columns(&summary)?.into_iter();
        let Some((_, times)) = columns.next().filter(|first| first.0 == "time_s") else {
            return Err(refuse(&summary, &"is not a run's summary: its first column is not time_s"));
        };
        let record = match fs::read(&record) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| refuse(&record, &error))?,
            Err(error) if error.kind() == ErrorKind::NotFound => Value::Null,
            Err(error) => return Err(refuse(&record, &error)),
        };
        let names = columns.as_slice().iter().map(|column| column.0.clone()).collect();
        let whose = if is_alone { String::new() } else { format!("{label}: ") };
        Ok(Self { folder: folder.into(), label, whose, record, times, names, columns: columns.collect() })
    }

    pub(super) fn case(&self) -> &Value {
        &self.record["case"]
    }

    pub(super) fn title(&self) -> &str {
        self.case()["title"].as_str().filter(|title| !title.trim().is_empty()).unwrap_or(&self.label)
    }

    /// Its summary then has the means.
    pub(super) fn is_ensemble(&self) -> bool {
        self.record["ensemble"].is_object()
    }

    pub(super) fn is_steady(&self) -> bool {
        self.case().is_object() && self.case()["time"].is_null()
    }

    /// What the names of each solute's columns start with.
    pub(super) fn solutes(&self) -> Vec<&str> {
        self.names
            .iter()
            .filter(|name| !name.contains('.'))
            .filter_map(|name| name.strip_suffix("_recovery"))
            .collect()
    }

    /// The names of the case's lines, but for any that would lead out of the folder.
    pub(super) fn lines(&self) -> impl Iterator<Item = &str> {
        list(&self.case()["lines"])
            .filter_map(|line| line["name"].as_str())
            .filter(|name| !name.contains('/'))
    }

    pub(super) fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.get(name).map(Vec::as_slice)
    }

    pub(super) fn last(&self, name: &str) -> Option<f64> {
        self.column(name)?.last().copied()
    }

    pub(super) fn units(&self) -> Option<ShownUnits> {
        serde_json::from_value(self.record["report_units"].clone()).ok()
    }

    /// For a run that recorded none.
    pub(super) fn likely_units(&self) -> ShownUnits {
        let is_long = self.times.last().is_some_and(|&end| end >= DAY);
        if is_long { UnitSystem::Metric } else { UnitSystem::Si }.into()
    }
}

/// Some names of each run, without repeats, in the order of their first use.
pub(super) fn union<'a, I: Iterator<Item = &'a str>>(
    runs: &'a [Stored],
    names: impl Fn(&'a Stored) -> I,
) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    runs.iter().flat_map(names).filter(|name| seen.insert(*name)).collect()
}

/// Of each point of a line's table from the first.
pub(super) fn distances(columns: &[(String, Vec<f64>)]) -> Vec<f64> {
    let square =
        |row: usize| columns.iter().take(3).map(|(_, place)| (place[row] - place[0]).powi(2)).sum::<f64>();
    (0..columns.first().map_or(0, |column| column.1.len())).map(|row| square(row).sqrt()).collect()
}

/// The entries of a list of the record, or none.
pub(super) fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}
