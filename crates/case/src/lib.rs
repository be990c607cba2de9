//! Case files and the files that they name: text in, a checked description in SI units out.
//!
//! Every error names the file, the line and the cause. What can only be checked cell by cell is checked
//! later, by whoever holds the cells, through [`Case::error`].

mod document;
mod error;
mod formula;
mod grdecl;
mod resolve;
pub mod schema;
mod table;
mod text;
pub mod units;
mod values;

use std::path::{Path, PathBuf};

pub use error::{InputError, nearest};
pub use formula::Formula;
pub use grdecl::ArrayReader;
pub use table::{Column, Table};
pub use values::{ArrayFile, OneOrMany, Permeability, Property, Quantity};

use crate::document::Origins;

/// The version of the case format that this program reads.
pub const FORMAT: u32 = 1;

/// A description, with the place that each of its values came from.
#[derive(Debug)]
pub struct Case {
    pub description: schema::Description,
    /// What the user should know, though it is no error.
    pub notes: Vec<String>,
    origins: Origins,
}

impl Case {
    /// Reads a case file. Each override is `KEY=VALUE`, with a dotted key and a TOML value.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        Self::parse(path, text::read(path)?, overrides)
    }

    /// As [`Case::read`], for text that is taken to be the content of `path`.
    pub fn parse(path: &Path, text: String, overrides: &[String]) -> Result<Self, InputError> {
        let (description, origins) = document::parse(path, text, overrides)?;
        let mut case = Self { description, notes: Vec::new(), origins };
        resolve::check(&case)?;
        case.notes = resolve::complete(&mut case.description);
        Ok(case)
    }

    /// An error at a dotted key such as `wells.1.column`.
    pub fn error(&self, key: &str, cause: impl Into<String>) -> InputError {
        self.origins.error(key, cause.into())
    }

    /// Finds the file that `key` names, relative to the case file.
    pub fn file(&self, key: &str, name: &str) -> Result<PathBuf, InputError> {
        let folder = self.origins.path().parent().unwrap_or(Path::new(""));
        let candidates = [folder.join(name), folder.join(name.replace('\\', "/"))];
        if let Some(path) = candidates.iter().find(|path| path.exists()) {
            return Ok(path.clone());
        }
        let wanted = &candidates[1];
        let beside = wanted.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let entries = std::fs::read_dir(beside).into_iter().flatten().flatten().take(1000);
        let names: Vec<String> =
            entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        let similar = wanted
            .file_name()
            .and_then(|name| nearest(&name.to_string_lossy(), names.iter().map(String::as_str)));
        let hint =
            similar.map(|name| format!("; the nearest name in that folder is `{name}`")).unwrap_or_default();
        Err(self
            .error(key, format!("there is no file {}", wanted.display()))
            .help(format!("paths are relative to the case file{hint}")))
    }
}
