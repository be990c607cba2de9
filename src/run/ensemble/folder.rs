//! The folder of an ensemble. Each sample is an ordinary run in `samples/NUMBER`, beside a [`Slip`] that says which
//! case it is and how far it got. Nothing else is needed to resume, so any number of jobs can fill the folder.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use fissura_case::schema::ensemble::MOST_TERMS;
use fissura_output::Folder;
use fissura_parallel::{Communicator, Failure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::arguments::Run;
use crate::run::changes;

const FORMAT: u32 = 1;
const SLIP: &str = "sample.json";
const SAMPLES: &str = "samples";
/// Those of the separation of variables.
pub const TERMS: &str = "terms";
/// What may change before a sample is resumed, or tried again, without making it another.
const HARMLESS: [[&str; 2]; 4] =
    [["title", ""], ["checkpoint", ""], ["solver", "max_iterations"], ["time", "min_step"]];

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Started,
    Finished,
    Failed,
    /// By `--overwrite`: what is left of it may go.
    Replaced,
}

#[derive(Deserialize, Serialize)]
pub struct Slip {
    format: u32,
    pub status: Status,
    pub reason: Option<String>,
    /// As written, with the values of the inputs under `drawn`. Null once it is replaced.
    pub case: Value,
}

/// The sample of a number, from 1.
pub struct Place(pub PathBuf);

fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Failure {
    move |error| Failure::output(format!("cannot write {}: {error}", path.display()))
}

/// Refuses what was saved at a path for another case. `cases` are that and the present one.
pub fn difference(path: &Path, what: &str, mut cases: [Value; 2]) -> Result<(), Failure> {
    for tables in cases.iter_mut().filter_map(Value::as_object_mut) {
        for [table, key] in HARMLESS {
            let inner = tables.get_mut(table).and_then(Value::as_object_mut).filter(|_| !key.is_empty());
            if inner.is_none_or(|inner| inner.remove(key).is_some() && inner.is_empty()) {
                tables.remove(table);
            }
        }
    }
    if cases[0] == cases[1] {
        return Ok(());
    }
    let (keys, help) = (
        changes(&cases[0], &cases[1]).join(", "),
        "undo the change, or start a new ensemble in another folder",
    );
    Err(Failure::input(format!(
        "{}: cannot resume: this {what} was solved for another case\n  changed keys: {keys}\n  help: {help}",
        path.display()
    )))
}

impl Place {
    pub fn new(out: &Path, number: usize) -> Self {
        Self(out.join(SAMPLES).join(number.to_string()))
    }

    pub fn slip(&self) -> Result<Option<Slip>, Failure> {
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

    pub fn mark(&self, status: Status, reason: Option<String>, case: &Value) -> Result<(), Failure> {
        fs::create_dir_all(&self.0).map_err(cannot_write(&self.0))?;
        let slip = serde_json::json!(Slip { format: FORMAT, status, reason, case: case.clone() });
        fissura_output::replace(&self.0.join(SLIP), format!("{slip:#}\n").as_bytes())
    }

    /// How far a sample of this case got here, if it was begun. Another case's is refused.
    pub fn status(&self, case: impl FnOnce() -> Value) -> Result<Option<Status>, Failure> {
        let Some(Slip { status, case: saved, .. }) = self.slip()? else { return Ok(None) };
        if saved.is_null() {
            return Ok(Some(status));
        }
        difference(&self.0, "sample", [saved, case()]).map(|()| Some(status))
    }

    /// Whether there is something that no sample wrote.
    pub fn is_foreign(&self) -> bool {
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

/// Makes the folder if need be, checks it and returns the root's lock, which the jobs of an array hold together.
/// `results` are the files at its top. Collective.
pub fn claim(world: &Communicator, arguments: &Run, results: &[String]) -> Result<Option<File>, Failure> {
    let (out, is_shared) = (&arguments.out, arguments.share.is_some());
    let refuse =
        |cause: &str, help: &str| Failure::input(format!("--out {}: {cause}\n  help: {help}", out.display()));
    let lock = world.on_root(|| {
        let lock = fs::create_dir_all(out).and_then(|()| File::open(out));
        let lock = lock.map_err(|error| {
            refuse(&format!("cannot write there: {error}"), "name a folder that you may write in")
        })?;
        // A file system without locks gives another error, and is let through.
        if let Err(TryLockError::WouldBlock) =
            if is_shared { lock.try_lock_shared() } else { lock.try_lock() }
        {
            return Err(refuse("another run is writing there", "wait for it, or name another folder"));
        }
        let record: Value = fs::read(out.join(Folder::RECORD))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default();
        let is_present = |name: &&str| out.join(name).symlink_metadata().is_ok();
        let result = results.iter().map(String::as_str).chain([Folder::CHECKPOINT]).find(is_present);
        match result.or([SAMPLES, TERMS].into_iter().find(is_present)) {
            _ if arguments.overwrite => {}
            Some(name) if !arguments.resume && !is_shared => {
                let help =
                    "name another folder, go on with --resume, or replace the results with --overwrite";
                return Err(refuse(&format!("already holds results ({name})"), help));
            }
            Some(name) if result.is_some() && !record["ensemble"].is_object() => {
                let help = "name another folder, or replace the results with --overwrite";
                return Err(refuse(&format!("holds results that are no ensemble's ({name})"), help));
            }
            _ => {}
        }
        Ok(lock)
    })?;
    let unseen =
        || refuse(&format!("rank {} cannot see it", world.rank()), "use a file system that all nodes share");
    world.agree(if out.is_dir() { Ok(lock) } else { Err(unseen()) })
}

/// Removes the samples and the terms. For the root alone.
pub fn clear_work(out: &Path) -> Result<(), Failure> {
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
pub fn clear_results(out: &Path, results: &[String]) -> Result<(), Failure> {
    let others = results.iter().map(String::as_str).filter(|name| *name != Folder::RECORD);
    remove(out, others.chain([Folder::CHECKPOINT]))
}
