//! ECLIPSE decks of oil and water. A deck is read once, keyword by keyword, and translated into the keys of a
//! case file and a set of arrays. Everything after that is as for a case file, but errors name the deck's lines.
//!
//! docs/decks.md says what each keyword means here.

mod arrays;
mod calendar;
mod geometry;
mod keywords;
mod reading;
mod records;
mod schedule;
mod settings;
mod source;
mod tables;
mod translation;
mod writing;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub use self::writing::Conversion;
use crate::{InputError, text};

/// By its name, or else by a RUNSPEC near its top.
pub(crate) fn is_deck(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    let (name, mut start) = (name.trim_end_matches(".gz"), Vec::new());
    if name.ends_with(".data") || name.ends_with(".toml") {
        return name.ends_with(".data");
    }
    text::stream(path).is_ok_and(|file| file.take(1 << 16).read_to_end(&mut start).is_ok())
        && text::decode(&start)
            .lines()
            .any(|line| keywords::alone(line.trim()).is_some_and(|name| name == "RUNSPEC"))
}

/// Lets one process of several read a deck for all.
pub trait Readers {
    fn is_first(&self) -> bool;
    /// Gives all of them the bytes of the first.
    fn share(&self, bytes: &mut Vec<u8>);
}

/// A deck as the keys of a case.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Keys {
    /// For a dotted key, the `file:line` and the keyword that it came from.
    pub places: BTreeMap<String, [String; 2]>,
    pub notes: Vec<String>,
    pub root: toml::Table,
}

type Values = BTreeMap<String, Arc<[f64]>>;

/// The arrays that those keys name. A process that was sent the keys reads the deck only if it needs one.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    path: PathBuf,
    values: OnceLock<Result<Values, InputError>>,
}

impl Store {
    /// What the keys have for `file`.
    pub(crate) fn name(&self) -> String {
        file_name(&self.path)
    }

    pub(crate) fn values(&self) -> Result<&Values, InputError> {
        let read = || translation::translate(&self.path).map(|found| found.1);
        self.values.get_or_init(read).as_ref().map_err(Clone::clone)
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// With `readers` it is collective, and an error is complete on the first only.
pub(crate) fn read(path: &Path, readers: Option<&dyn Readers>) -> Result<(Keys, Store), InputError> {
    let (store, mut message) = (Store { path: path.into(), values: OnceLock::new() }, Vec::new());
    if let Some(readers) = readers.filter(|readers| !readers.is_first()) {
        readers.share(&mut message);
        let keys =
            toml::from_slice(&message).map_err(|_| InputError::new(path.display(), "could not be read"))?;
        return Ok((keys, store));
    }
    let outcome = translation::translate(path);
    if let Some(readers) = readers {
        message = outcome.iter().flat_map(|found| toml::to_string(&found.0)).collect::<String>().into();
        readers.share(&mut message);
    }
    outcome.map(|(keys, values)| (keys, Store { values: Ok(values).into(), ..store }))
}
