//! Writing that cannot leave half a file.

use std::fmt::Display;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use fissura_parallel::Failure;
use rustix::fs::FallocateFlags;
use rustix::io::Errno;

pub fn cannot_write<E: Display>(path: &Path) -> impl Fn(E) -> Failure + Copy + '_ {
    move |error| Failure::output(format!("cannot write {}: {error}", path.display()))
}

/// Where a file is built before it takes its real name.
pub(crate) fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

/// Replaces the file in one step.
pub fn replace(path: &Path, content: &[u8]) -> Result<(), Failure> {
    let draft = draft_of(path);
    let outcome = File::create(&draft)
        .and_then(|mut file| file.write_all(content))
        .and_then(|()| fs::rename(&draft, path));
    outcome.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(cannot_write(path))
}

/// The same, with JSON that a person can read.
pub fn replace_json(path: &Path, value: &serde_json::Value) -> Result<(), Failure> {
    replace(path, format!("{value:#}\n").as_bytes())
}

/// Makes sure that these bytes of the file can be written. A full disk must be found before HDF5 meets it:
/// some MPI libraries report a failed write as a success, and HDF5 cannot close a file after one.
pub(crate) fn reserve(path: &Path, bytes: Range<u64>) -> io::Result<()> {
    let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
    let length = bytes.end - bytes.start;
    match rustix::fs::fallocate(&file, FallocateFlags::empty(), bytes.start, length.max(1)) {
        Err(Errno::OPNOTSUPP | Errno::NOSYS) => {
            let disk = rustix::fs::fstatvfs(&file)?;
            if disk.f_bavail.saturating_mul(disk.f_frsize) < length {
                Err(Errno::NOSPC.into())
            } else {
                Ok(())
            }
        }
        outcome => Ok(outcome?),
    }
}

/// Gives a finished draft its real name, durably.
pub(crate) fn publish(path: &Path) -> io::Result<()> {
    fs::rename(draft_of(path), path)?;
    // Not every file system can synchronise a folder, and the rename is atomic regardless.
    let _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

/// A file that gains a whole entry at a time.
pub(crate) struct Growing {
    path: PathBuf,
    file: File,
    length: u64,
}

impl Growing {
    /// Replaces the file.
    pub(crate) fn create(path: &Path, content: &[u8]) -> Result<Self, Failure> {
        replace(path, content)?;
        let file = OpenOptions::new().append(true).open(path).map_err(cannot_write(path))?;
        Ok(Self { path: path.into(), file, length: content.len() as u64 })
    }

    pub(crate) fn append(&mut self, entry: &[u8]) -> Result<(), Failure> {
        // Half an entry would read as a wrong number.
        self.file
            .write_all(entry)
            .inspect_err(|_| drop(self.file.set_len(self.length)))
            .map_err(cannot_write(&self.path))?;
        self.length += entry.len() as u64;
        Ok(())
    }
}
