//! The output folder, and the rule that nothing in it is overwritten unasked.

use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use fissura_parallel::{Communicator, Failure};
use serde_json::Value;

use crate::disk;

/// What to do about results that are in the folder already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occupied {
    Refuse,
    Overwrite,
    /// Go on from the checkpoint, or start again if there is none.
    Resume,
}

pub struct Folder {
    path: PathBuf,
    /// The root's lock, which keeps a second run out.
    _lock: Option<File>,
}

impl Folder {
    pub const SUMMARY: &str = "summary.csv";
    pub const RECORD: &str = "run.json";
    pub const FIELDS: &str = "fields.vtkhdf";
    pub const REPORT: &str = "report.html";
    pub const CHECKPOINT: &str = "checkpoint.h5";
    /// What a [refusal](Self::refusal) of a folder with results advises.
    pub const REPLACE: &str = "name another folder, or replace the results with --overwrite";
    pub const RESUME_OR_REPLACE: &str =
        "name another folder, go on with --resume, or replace the results with --overwrite";

    fn results(others: &[String]) -> impl Iterator<Item = &str> {
        // The checkpoint is removed first, so that it never outlives the results that it continues.
        [Self::CHECKPOINT, Self::RECORD, Self::SUMMARY, Self::FIELDS]
            .into_iter()
            .chain(others.iter().map(String::as_str))
    }

    /// Makes the folder if need be, locks it and checks it, but removes nothing. `others` names the further
    /// files that the run will write.
    pub fn claim(
        communicator: &Communicator,
        path: &Path,
        others: &[String],
        occupied: Occupied,
    ) -> Result<Self, Failure> {
        let is_other = |name: &str| others.iter().any(|other| other == name);
        Self::claim_if(communicator, path, false, || {
            match Self::results(others).find(|name| path.join(name).symlink_metadata().is_ok()) {
                // With none of a run's own files beside it, a file such as ECLIPSE's summary is someone else's.
                Some(name) if occupied != Occupied::Overwrite && is_other(name) => {
                    Err(Self::refusal(path, format_args!("already holds results ({name})"), Self::REPLACE))
                }
                Some(name) if occupied == Occupied::Refuse => Err(Self::refusal(
                    path,
                    format_args!("already holds results ({name})"),
                    Self::RESUME_OR_REPLACE,
                )),
                _ => Ok(()),
            }
        })
    }

    /// The same, with a check of the caller's own, which the root makes once it holds the lock. Any number of jobs
    /// may hold a lock that `is_shared`.
    pub fn claim_if(
        communicator: &Communicator,
        path: &Path,
        is_shared: bool,
        check: impl FnOnce() -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let unusable = |error: std::io::Error| {
            Self::refusal(
                path,
                format_args!("cannot write there: {error}"),
                "name a folder that you may write in",
            )
        };
        let lock = communicator.on_root(|| {
            let lock = fs::create_dir_all(path).and_then(|()| File::open(path)).map_err(unusable)?;
            // A file system without locks gives another error, and is let through.
            if let Err(TryLockError::WouldBlock) =
                if is_shared { lock.try_lock_shared() } else { lock.try_lock() }
            {
                let help = "wait for it, or name another folder";
                return Err(Self::refusal(path, "another run is writing there", help));
            }
            check()?;
            // Jobs that share the folder would remove each other's probe.
            if !is_shared {
                let probe = disk::draft_of(&path.join(Self::RECORD));
                File::create(&probe).and_then(|_| fs::remove_file(&probe)).map_err(unusable)?;
            }
            Ok(lock)
        })?;
        let unseen = || {
            let help = "use a file system that all nodes share";
            Self::refusal(path, format_args!("rank {} cannot see it", communicator.rank()), help)
        };
        communicator.agree(if path.is_dir() {
            Ok(Self { path: path.into(), _lock: lock })
        } else {
            Err(unseen())
        })
    }

    pub fn refusal(path: &Path, cause: impl Display, help: &str) -> Failure {
        Failure::input(format!("--out {}: {cause}\n  help: {help}", path.display()))
    }

    /// That of the run in a folder, if there is one that can be read.
    pub fn record(path: &Path) -> Option<Value> {
        serde_json::from_slice(&fs::read(path.join(Self::RECORD)).ok()?).ok()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Makes room for a run from the start; for the root alone. Under [`Occupied::Resume`] the results of a
    /// run that finished are moved into a new subfolder, which is returned, rather than removed.
    pub fn clear(&self, others: &[String], occupied: Occupied) -> Result<Option<PathBuf>, Failure> {
        let record = Self::record(&self.path);
        let keeps =
            occupied == Occupied::Resume && record.is_some_and(|record| record["status"] == "finished");
        let shelf = (1..)
            .map(|number| self.file(&format!("earlier-{number}")))
            .find(|shelf| !shelf.exists())
            .filter(|_| keeps);
        shelf.iter().try_for_each(|shelf| fs::create_dir(shelf).map_err(disk::cannot_write(shelf)))?;
        for name in Self::results(others).filter(|name| self.file(name).symlink_metadata().is_ok()) {
            let path = self.file(name);
            match &shelf {
                Some(shelf) => fs::rename(&path, shelf.join(name)),
                None => fs::remove_file(&path),
            }
            .map_err(disk::cannot_write(&path))?;
        }
        Ok(shelf)
    }

    /// Writes a whole file in one step; for one rank alone.
    pub fn write(&self, name: &str, content: &[u8]) -> Result<(), Failure> {
        disk::replace(&self.file(name), content)
    }
}
