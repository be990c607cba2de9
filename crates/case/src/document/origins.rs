//! Where each key of a case was written, so that an error can name the place.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use toml::Value;
use toml::de::DeValue;

use crate::deck::Store;
use crate::error::shortened;
use crate::{InputError, ShownUnits, text};

#[derive(Clone, Debug)]
pub(super) enum Origin {
    /// A byte offset into the file.
    File(usize),
    Override(String),
    /// The `file:line` of a deck, and the keyword there.
    Deck([String; 2]),
}

/// Where each key of a case was written.
#[derive(Clone, Debug)]
pub struct Origins {
    pub(super) path: PathBuf,
    pub(super) text: String,
    pub(super) keys: HashMap<String, Origin>,
    pub(crate) deck: Option<Store>,
    /// Those that the case is written in.
    pub units: ShownUnits,
}

impl Origins {
    /// The case file's folder.
    fn home(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Finds the file that `key` names, relative to the case file.
    pub fn file(&self, key: &str, name: &str) -> Result<PathBuf, InputError> {
        text::locate(self.home(), name)
            .map_err(|cause| self.error(key, cause).help("paths are relative to the case file"))
    }

    /// The same for a folder.
    pub fn folder(&self, key: &str, name: &str) -> Result<PathBuf, InputError> {
        let worded = |error: InputError| InputError {
            cause: error.cause.replacen("no file", "no folder", 1),
            ..error
        };
        let path = self.file(key, name).map_err(worded)?;
        if path.is_dir() {
            Ok(path)
        } else {
            Err(self.error(key, format!("`{}` is not a folder", shortened(name))))
        }
    }

    /// The path of a file that need not exist, relative to the case file.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.home().join(name)
    }

    /// The files that this process has read since the last call, by their names for [`Origins::beside`]. A deck is
    /// among them, and the case file is not.
    pub fn take_data_files(&self) -> Vec<String> {
        let paths = text::take_opened().into_iter().filter(|path| *path != self.path || self.text.is_empty());
        paths.map(|path| path.strip_prefix(self.home()).unwrap_or(&path).to_string_lossy().into()).collect()
    }

    /// Whether a dotted key was written.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.keys.contains_key(key)
    }

    /// Whether `--set` gave this very key.
    pub(crate) fn is_overridden(&self, key: &str) -> bool {
        let is_own = |argument: &str| argument.split('=').next().map(str::trim) == Some(key);
        matches!(self.keys.get(key), Some(Origin::Override(argument)) if is_own(argument))
    }

    /// That of a key, or else of the nearest table that holds it.
    pub(super) fn nearest(&self, key: &str) -> Option<&Origin> {
        std::iter::successors(Some(key), |key| Some(key.rsplit_once('.')?.0))
            .find_map(|key| self.keys.get(key))
    }

    /// Gives a key a new origin, which the tables around it share unless they have one.
    pub(super) fn replace(&mut self, key: &str, origin: &Origin) {
        self.keys.retain(|other, _| below(other, key).is_none());
        for end in key.match_indices('.').map(|dot| dot.0).chain([key.len()]) {
            self.keys.entry(key[..end].into()).or_insert_with(|| origin.clone());
        }
    }

    /// An error at a dotted key such as `wells.1.column` or, if that was not written, at the nearest table
    /// that holds it.
    pub fn error(&self, key: &str, cause: impl Into<String>) -> InputError {
        let cause = cause.into();
        let cause = if key.is_empty() { cause } else { format!("{}: {cause}", shortened(key)) };
        match self.nearest(key) {
            Some(Origin::File(offset)) => self.error_at(*offset, cause),
            Some(Origin::Override(argument)) => {
                InputError::new(format_args!("--set {}", shortened(argument)), cause)
            }
            Some(Origin::Deck([place, keyword])) if keyword.is_empty() => InputError::new(place, cause),
            Some(Origin::Deck([place, keyword])) => {
                InputError::new(place, format!("{keyword} gives {cause}"))
            }
            None => InputError::at_line(&self.path, 1, cause),
        }
    }

    /// Whether what serde refused was only in another letter case, and is mended.
    pub(super) fn reletter(&mut self, root: &mut Value, key: &str, message: &str) -> bool {
        let Some(right) = text::reletter(root, key, message) else { return false };
        let moved: Vec<_> = self.keys.extract_if(|old, _| below(old, key).is_some()).collect();
        self.keys
            .extend(moved.into_iter().map(|(old, origin)| (format!("{right}{}", &old[key.len()..]), origin)));
        true
    }

    pub(super) fn error_at(&self, offset: usize, cause: String) -> InputError {
        let line = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        InputError::at_line(&self.path, line + 1, cause)
            .quoting(self.text.lines().nth(line).unwrap_or_default())
    }
}

/// The end of a dotted key, if it is `table` or lies within it.
pub(crate) fn below<'a>(key: &'a str, table: &str) -> Option<&'a str> {
    key.strip_prefix(table).filter(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Notes the place of every key within a value.
pub(super) fn record(value: &DeValue, key: &str, keys: &mut HashMap<String, Origin>) {
    let mut enter = |name: &str, offset: usize, value: &DeValue| {
        let inner = if key.is_empty() { name.into() } else { format!("{key}.{name}") };
        record(value, &inner, keys);
        keys.insert(inner, Origin::File(offset));
    };
    match value {
        DeValue::Table(table) => {
            table.iter().for_each(|(name, value)| enter(name.get_ref(), name.span().start, value.get_ref()))
        }
        DeValue::Array(list) => {
            list.iter()
                .enumerate()
                .for_each(|(index, value)| enter(&index.to_string(), value.span().start, value.get_ref()));
        }
        _ => {}
    }
}
