//! What a sample or a term is saved with, to tell its case: the keys as written, the draws, and the data files.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use fissura_case::Ensemble;
use fissura_parallel::Failure;
use serde_json::{Map, Value, json};
use xxhash_rust::xxh3::Xxh3;

use crate::run::{changes, resolved};

/// The key of the files' hashes, which the first releases did not write.
const FILES: &str = "data_files";
/// What may change before a sample is resumed, or tried again, without making it another.
const HARMLESS: [[&str; 2]; 4] =
    [["title", ""], ["checkpoint", ""], ["solver", "max_iterations"], ["time", "min_step"]];

pub(super) struct Identities<'a> {
    ensemble: &'a Ensemble,
    /// The files that were read with the case. A deck among them is not read again.
    common: Vec<String>,
    /// Those read since, for the sample at hand.
    own: RefCell<BTreeSet<String>>,
    /// Each file is read for it once. One that cannot be read has none.
    hashes: RefCell<HashMap<String, Option<String>>>,
}

fn hash(path: &Path) -> io::Result<String> {
    // A pipe or a device could keep the run waiting for ever.
    if !path.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, Xxh3::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(format!("{:016x}", hasher.digest()))
}

impl<'a> Identities<'a> {
    pub(super) fn new(ensemble: &'a Ensemble) -> Self {
        Self {
            ensemble,
            common: ensemble.take_data_files(),
            own: RefCell::default(),
            hashes: RefCell::default(),
        }
    }

    /// Forgets the files of the samples before, which may have drawn others.
    pub(super) fn begin_sample(&self) {
        self.ensemble.take_data_files();
        self.own.take();
    }

    fn hash(&self, name: &str) -> Option<String> {
        let mut hashes = self.hashes.borrow_mut();
        hashes.entry(name.into()).or_insert_with(|| hash(&self.ensemble.beside(name)).ok()).clone()
    }

    /// It has no defaults, which a later version may have more of, and its draws have seven digits, which another
    /// machine's mathematics library does not change.
    pub(super) fn of(&self, draws: &[f64]) -> Value {
        let (mut case, tables) = (json!(self.ensemble.written()), &self.ensemble.tables);
        let draws = tables.random.iter().zip(draws);
        let draws =
            draws.map(|(input, &draw)| (input.label().into(), json!(format!("{:.6e}", input.shown(draw)))));
        case["drawn"] = draws.collect::<Map<_, _>>().into();
        case["random"] = resolved(&tables.random);
        case["ensemble"] = json!({ "fields": tables.ensemble.fields });
        case
    }

    /// As it is saved: with the files read so far. For the root of the ranks that solve, which reads them all.
    pub(super) fn with_files(&self, mut case: Value) -> Value {
        let mut own = self.own.borrow_mut();
        own.extend(self.ensemble.take_data_files());
        let hashes =
            self.common.iter().chain(&*own).filter_map(|name| Some((name.clone(), self.hash(name)?.into())));
        case[FILES] = hashes.collect::<Map<_, _>>().into();
        case
    }

    /// Refuses what was saved at a path for another case. `cases` are that and the present one.
    pub(super) fn compare(&self, path: &Path, what: &str, mut cases: [Value; 2]) -> Result<(), Failure> {
        let files = cases[0].as_object_mut().and_then(|tables| tables.remove(FILES)).unwrap_or_default();
        for tables in cases.iter_mut().filter_map(Value::as_object_mut) {
            for [table, key] in HARMLESS {
                let inner = tables.get_mut(table).and_then(Value::as_object_mut).filter(|_| !key.is_empty());
                if inner.is_none_or(|inner| inner.remove(key).is_some() && inner.is_empty()) {
                    tables.remove(table);
                }
            }
        }
        let mut files = files.as_object().into_iter().flatten();
        let change = if cases[0] != cases[1] {
            format!("changed keys: {}", changes(&cases[0], &cases[1]).join(", "))
        } else if let Some((name, _)) =
            files.find(|(name, saved)| self.hash(name).as_deref() != saved.as_str())
        {
            format!("changed file: {}", self.ensemble.beside(name).display())
        } else {
            return Ok(());
        };
        Err(Failure::input(format!(
            "{}: cannot resume: this {what} was solved for another case\n  {change}\n  \
             help: undo the change, or start a new ensemble in another folder",
            path.display()
        )))
    }
}
