//! The output folder, and the rule that nothing in it is overwritten unasked.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use fissura_parallel::{Communicator, Failure};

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
        let refuse = |cause: String, help: &str| {
            Failure::input(format!("--out {}: {cause}\n  help: {help}", path.display()))
        };
        let unusable = |error: std::io::Error| {
            refuse(format!("cannot write there: {error}"), "name a folder that you may write in")
        };
        let lock = communicator.on_root(|| {
            fs::create_dir_all(path).map_err(unusable)?;
            let lock = File::open(path).map_err(unusable)?;
            // A file system without locks gives another error, and is let through.
            if let Err(TryLockError::WouldBlock) = lock.try_lock() {
                return Err(refuse(
                    "another run is writing there".into(),
                    "wait for it, or name another folder",
                ));
            }
            let present = Self::results(others).find(|name| path.join(name).symlink_metadata().is_ok());
            // With none of a run's own files beside it, a file such as ECLIPSE's summary is someone else's.
            let is_foreign =
                |name: &&str| occupied == Occupied::Resume && others.iter().any(|other| other == name);
            if let Some(name) = present.filter(|name| occupied == Occupied::Refuse || is_foreign(name)) {
                let help = if others.iter().any(|other| other == name) {
                    "name another folder, or replace the results with --overwrite"
                } else {
                    "name another folder, go on with --resume, or replace the results with --overwrite"
                };
                return Err(refuse(format!("already holds results ({name})"), help));
            }
            let probe = disk::draft_of(&path.join(Self::RECORD));
            File::create(&probe).and_then(|_| fs::remove_file(&probe)).map_err(unusable)?;
            Ok(lock)
        })?;
        let is_shared = || {
            refuse(
                format!("rank {} cannot see it", communicator.rank()),
                "use a file system that all nodes share",
            )
        };
        communicator.agree(if path.is_dir() { Ok(()) } else { Err(is_shared()) })?;
        Ok(Self { path: path.into(), _lock: lock })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Makes room for a run from the start; for the root alone. Under [`Occupied::Resume`] the results of a
    /// run that finished are moved into a new subfolder, which is returned, rather than removed.
    pub fn clear(&self, others: &[String], occupied: Occupied) -> Result<Option<PathBuf>, Failure> {
        let record = fs::read(self.file(Self::RECORD))
            .ok()
            .and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok());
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
