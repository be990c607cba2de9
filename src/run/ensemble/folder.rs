//! The folder of an ensemble. Each sample is an ordinary run in `samples/NUMBER`, beside a [`Slip`] that says which
//! case it is and how far it got. Nothing else is needed to resume, so any number of jobs can fill the folder.

use std::fs;
use std::path::{Path, PathBuf};

use fissura_case::schema::ensemble::MOST_TERMS;
use fissura_output::{Folder, cannot_write, replace_json};
use fissura_parallel::{Communicator, Failure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::run::Arguments;

const FORMAT: u32 = 1;
const SLIP: &str = "sample.json";
const SAMPLES: &str = "samples";
/// Those of the separation of variables.
pub(super) const TERMS: &str = "terms";

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    Started,
    Finished,
    Failed,
    /// By `--overwrite`: what is left of it may go.
    Replaced,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Slip {
    format: u32,
    pub status: Status,
    pub reason: Option<String>,
    /// Its [identity](super::identity). Null once it is replaced.
    pub case: Value,
}

/// The sample of a number, from 1.
pub(super) struct Place(pub PathBuf);

impl Place {
    pub(super) fn new(out: &Path, number: usize) -> Self {
        Self(out.join(SAMPLES).join(number.to_string()))
    }

    pub(super) fn slip(&self) -> Result<Option<Slip>, Failure> {
        let path = self.0.join(SLIP);
        let refuse = |cause: String| {
            Failure::input(format!(
                "{}: {cause}\n  help: remove its folder, and the sample is run again",
                path.display()
            ))
        };
        let record: Value = match fs::read(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(refuse(error.to_string())),
            Ok(bytes) => {
                serde_json::from_slice(&bytes).map_err(|error| refuse(format!("is damaged: {error}")))?
            }
        };
        if record["format"] != FORMAT {
            return Err(refuse(format!("is not of format {FORMAT}, which this version of fissura reads")));
        }
        serde_json::from_value(record).map_err(|error| refuse(format!("is damaged: {error}")))
    }

    pub(super) fn mark(&self, status: Status, reason: Option<String>, case: &Value) -> Result<(), Failure> {
        fs::create_dir_all(&self.0).map_err(cannot_write(&self.0))?;
        let slip = serde_json::json!(Slip { format: FORMAT, status, reason, case: case.clone() });
        replace_json(&self.0.join(SLIP), &slip)
    }

    /// Whether there is something that no sample wrote.
    pub(super) fn is_foreign(&self) -> bool {
        let is_own = |entry: std::io::Result<fs::DirEntry>| {
            entry.is_ok_and(|entry| entry.file_name().to_string_lossy().starts_with(SLIP))
        };
        !self.0.join(SLIP).exists() && fs::read_dir(&self.0).is_ok_and(|mut entries| !entries.all(is_own))
    }
}

fn remove(folder: &Path, names: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Failure> {
    let mut present =
        names.into_iter().map(|name| folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
    present.try_for_each(|path| fs::remove_file(&path).map_err(cannot_write(&path)))
}

/// As [`Folder::claim`], with a lock that the jobs of an array hold together. `results` are the files at the top.
/// Collective.
pub(super) fn claim(
    world: &Communicator,
    arguments: &Arguments,
    results: &[String],
) -> Result<Folder, Failure> {
    let (out, is_shared) = (&arguments.out, arguments.share.is_some());
    Folder::claim_if(world, out, is_shared, || {
        let is_present = |name: &&str| out.join(name).symlink_metadata().is_ok();
        let is_ensemble = || Folder::record(out).is_some_and(|record| record["ensemble"].is_object());
        let result = results.iter().map(String::as_str).chain([Folder::CHECKPOINT]).find(is_present);
        match result.or([SAMPLES, TERMS].into_iter().find(is_present)) {
            _ if arguments.overwrite => Ok(()),
            Some(name) if !arguments.resume && !is_shared => Err(Folder::refusal(
                out,
                format_args!("already holds results ({name})"),
                Folder::RESUME_OR_REPLACE,
            )),
            Some(name) if result.is_some() && !is_ensemble() => Err(Folder::refusal(
                out,
                format_args!("holds results that are no ensemble's ({name})"),
                Folder::REPLACE,
            )),
            _ => Ok(()),
        }
    })
}

/// Removes the samples and the terms. For the root alone.
pub(super) fn clear_work(out: &Path) -> Result<(), Failure> {
    let samples = fs::read_dir(out.join(SAMPLES)).into_iter().flatten().flatten();
    for place in samples.map(|entry| Place(entry.path())) {
        if place.0.join(SLIP).exists() {
            place.mark(Status::Replaced, None, &Value::Null)?;
            remove(&place.0, [Folder::CHECKPOINT, Folder::RECORD, Folder::SUMMARY, Folder::FIELDS])?;
        }
    }
    remove(&out.join(TERMS), (2..=MOST_TERMS).map(|number| format!("{number}.h5")))
}

/// Removes the statistics, which follow from those. The record stays, since it tells whose the folder is. For the root
/// alone.
pub(super) fn clear_results(out: &Path, results: &[String]) -> Result<(), Failure> {
    let others = results.iter().map(String::as_str).filter(|name| *name != Folder::RECORD);
    remove(out, others.chain([Folder::CHECKPOINT]))
}
