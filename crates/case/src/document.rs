//! From TOML text and overrides to a description, remembering where each key was written.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::deck::{self, Readers, Store};
use crate::error::{nearest, shortened};
use crate::overlay::{overlay, set, slot};
use crate::schema::Model;
use crate::{FORMAT, InputError, ShownUnits, text};

/// The most keys and choices in another letter case; each costs a reading of the whole case.
const MOST_MENDED: usize = 500;

#[derive(Clone, Debug)]
enum Origin {
    /// A byte offset into the file.
    File(usize),
    Override(String),
    /// The `file:line` of a deck, and the keyword there.
    Deck([String; 2]),
}

/// Where each key of a case was written.
#[derive(Clone, Debug)]
pub struct Origins {
    path: PathBuf,
    text: String,
    keys: HashMap<String, Origin>,
    pub(crate) deck: Option<Store>,
    /// Those that the case is written in.
    pub units: ShownUnits,
}

impl Origins {
    /// Finds the file that `key` names, relative to the case file.
    pub fn file(&self, key: &str, name: &str) -> Result<PathBuf, InputError> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        text::locate(folder, name)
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
        self.path.parent().unwrap_or(Path::new("")).join(name)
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

    /// An error at a dotted key such as `wells.1.column` or, if that was not written, at the nearest table
    /// that holds it.
    pub fn error(&self, key: &str, cause: impl Into<String>) -> InputError {
        let cause = cause.into();
        let cause = if key.is_empty() { cause } else { format!("{}: {cause}", shortened(key)) };
        let mut ancestors = std::iter::successors(Some(key), |key| Some(key.rsplit_once('.')?.0));
        match ancestors.find_map(|key| self.keys.get(key)) {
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
    fn reletter(&mut self, root: &mut Value, key: &str, message: &str) -> bool {
        let Some(right) = text::reletter(root, key, message) else { return false };
        let is_inner =
            |old: &String| old.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        let moved: Vec<_> = self.keys.extract_if(|old, _| is_inner(old)).collect();
        self.keys
            .extend(moved.into_iter().map(|(old, origin)| (format!("{right}{}", &old[key.len()..]), origin)));
        true
    }

    fn error_at(&self, offset: usize, cause: String) -> InputError {
        let line = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        InputError::at_line(&self.path, line + 1, cause)
            .quoting(self.text.lines().nth(line).unwrap_or_default())
    }
}

/// A case file with its overrides applied.
#[derive(Clone)]
pub(crate) struct Document {
    pub root: Value,
    pub origins: Origins,
    /// What a deck had to say.
    pub notes: Vec<String>,
}

impl Document {
    /// A case file, or a deck, which counts as a case file that names it and changes nothing.
    pub fn read(
        path: &Path,
        overrides: &[String],
        readers: Option<&dyn Readers>,
    ) -> Result<Self, InputError> {
        if deck::is_deck(path) {
            return Self::written(path, String::new())?.over(path, readers)?.changed(overrides);
        }
        Self::parse(path, text::read(path)?, overrides, readers)
    }

    pub fn parse(
        path: &Path,
        text: String,
        overrides: &[String],
        readers: Option<&dyn Readers>,
    ) -> Result<Self, InputError> {
        let mut document = Self::written(path, text)?;
        if let Some(name) = document.root.as_table_mut().and_then(|root| root.remove("deck")) {
            let deck = document.origins.file("deck", &read::<String>(name, "deck", &document.origins)?)?;
            document = document.over(&deck, readers)?;
        }
        document.changed(overrides)
    }

    fn written(path: &Path, text: String) -> Result<Self, InputError> {
        let text = if DeTable::parse(&text).is_ok() { text } else { text::as_toml(&text) };
        let mut origins = Origins {
            path: path.into(),
            text,
            keys: HashMap::new(),
            deck: None,
            units: ShownUnits::default(),
        };
        let mut root = Value::Table(origins.text.parse().map_err(|error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start);
            let help = "a case file is TOML: a number takes a decimal point, a comment starts with #, and text \
                        and quantities with units go in double quotes: \"50 mD\"";
            origins.error_at(offset, error.message().trim().into()).help(help)
        })?);
        if let Ok(spanned) = DeTable::parse(&origins.text) {
            record(&DeValue::Table(spanned.into_inner()), "", &mut origins.keys);
        }
        // These two are read before the others, which are mended as they are refused.
        for key in root.as_table().into_iter().flat_map(Table::keys).cloned().collect::<Vec<_>>() {
            origins.reletter(
                &mut root,
                &key,
                &format!("unknown field `{key}`, expected `format`, `deck` or `model`"),
            );
        }
        Ok(Self { root, origins, notes: Vec::new() })
    }

    /// Lays the keys over those of a deck.
    fn over(self, path: &Path, readers: Option<&dyn Readers>) -> Result<Self, InputError> {
        let ((mut deck, store), own) = (deck::read(path, readers)?, self.origins.keys);
        let mut keys: HashMap<_, _> =
            deck.places.into_iter().map(|(key, place)| (key, Origin::Deck(place))).collect();
        for [written, key] in overlay(&mut deck.root, self.root.as_table().cloned().unwrap_or_default()) {
            keys.retain(|other, _| below(other, &key).is_none());
            keys.extend(own.iter().filter_map(|(other, origin)| {
                Some((format!("{key}{}", below(other, &written)?), origin.clone()))
            }));
        }
        let origins = Origins { keys, deck: Some(store), ..self.origins };
        Ok(Self { root: deck.root.into(), origins, notes: deck.notes })
    }

    fn changed(self, overrides: &[String]) -> Result<Self, InputError> {
        let Self { mut root, mut origins, notes } = self;
        for argument in overrides {
            let key = set(&mut root, argument).map_err(|cause| {
                InputError::new(format_args!("--set {}", shortened(argument)), cause)
                    .help("write it like --set blocks.0.cells=24 or --set 'time.end=\"360 d\"'")
            })?;
            origins.keys.retain(|other, _| below(other, key).is_none());
            origins.keys.insert(key.into(), Origin::Override(argument.clone()));
            for (end, _) in key.match_indices('.') {
                origins.keys.entry(key[..end].into()).or_insert_with(|| Origin::Override(argument.clone()));
            }
        }

        // This decides what the other keys mean, so its error comes first.
        match root.get("format") {
            Some(Value::Integer(format)) if *format == i64::from(FORMAT) => {}
            Some(other) => {
                let cause = format!(
                    "this version of fissura reads format {FORMAT}, not {}",
                    shortened(&other.to_string())
                );
                return Err(origins.error("format", cause));
            }
            None => {}
        }
        Ok(Self { root, origins, notes })
    }

    /// Sets a key as if that was written where the key `cause` is.
    pub fn put(&mut self, key: &str, value: Value, cause: &str) -> Result<(), InputError> {
        *slot(&mut self.root, key).map_err(|why| self.origins.error(cause, why))? = value;
        let keys = &mut self.origins.keys;
        let mut ancestors = std::iter::successors(Some(cause), |key| Some(key.rsplit_once('.')?.0));
        let Some(origin) = ancestors.find_map(|key| keys.get(key).cloned()) else { return Ok(()) };
        keys.retain(|other, _| below(other, key).is_none());
        for end in key.match_indices('.').map(|dot| dot.0).chain([key.len()]) {
            keys.entry(key[..end].into()).or_insert(origin.clone());
        }
        Ok(())
    }

    pub fn model(&self) -> Result<Model, InputError> {
        match self.root.get("model") {
            Some(model) => read(
                model.as_str().map_or(model.clone(), |name| name.to_lowercase().into()),
                "model",
                &self.origins,
            ),
            // Any description then names the missing key, or the misspelt one.
            None if self.root.get("conduit").is_some() => Ok(Model::FreeFlow),
            None if ["rock", "fractures"].iter().any(|table| {
                self.root.get(table).is_some_and(|rock| rock.get("young_modulus").is_some())
            }) =>
            {
                Ok(Model::Poroelastic)
            }
            None if self.root.get("solute").is_some() => Ok(Model::Miscible),
            None if self.root.get("fluid").is_some() => Ok(Model::SinglePhase),
            None => Ok(Model::TwoPhase),
        }
    }

    pub fn describe<D: serde::de::DeserializeOwned>(self) -> Result<(D, Origins), InputError> {
        let (Self { mut root, mut origins, .. }, mut mended) = (self, 0);
        loop {
            match deserialize(root.clone(), "") {
                Ok(description) => {
                    origins.units = ShownUnits::written_in(&root);
                    return Ok((description, origins));
                }
                Err((key, message))
                    if mended < MOST_MENDED && origins.reletter(&mut root, &key, &message) =>
                {
                    mended += 1
                }
                Err((key, message)) => return Err(explain(&key, &message, &origins)),
            }
        }
    }
}

/// The end of a dotted key, if it is `table` or lies within it.
pub(crate) fn below<'a>(key: &'a str, table: &str) -> Option<&'a str> {
    key.strip_prefix(table).filter(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn read<T: serde::de::DeserializeOwned>(value: Value, key: &str, origins: &Origins) -> Result<T, InputError> {
    deserialize(value, key).map_err(|(key, message)| explain(&key, &message, origins))
}

/// An error is its key and serde's message.
fn deserialize<T: serde::de::DeserializeOwned>(value: Value, key: &str) -> Result<T, (String, String)> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let path = error.path().to_string().replace('[', ".").replace(']', "");
        (if path == "." { key.into() } else { path }, error.inner().message().into())
    })
}

/// Rewords serde's messages for someone who knows the case file and not the program.
fn explain(key: &str, message: &str, origins: &Origins) -> InputError {
    for (start, what) in [("unknown field `", "key"), ("unknown variant `", "choice")] {
        if let Some((word, expected)) =
            message.strip_prefix(start).and_then(|rest| rest.rsplit_once("`, expected "))
        {
            let valid: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
            let similar = nearest(word, valid.iter().copied()).unwrap_or_default();
            return origins
                .error(key, format!("unknown {what} `{}`", shortened(word)))
                .help(format!("did you mean `{similar}`? The {what}s here are {}", valid.join(", ")));
        }
    }
    if let Some(missing) = message.strip_prefix("missing field ") {
        return origins
            .error(key, format!("the key {missing} is missing"))
            .help("add it; docs/case-reference.md lists every key");
    }
    let mut plain = message.replace("invalid type: ", "found ").replace("invalid value: ", "found ");
    for (theirs, ours) in [
        ("usize", "a whole number"),
        ("u32", "a whole number"),
        ("u64", "a whole number"),
        ("f64", "a number"),
    ] {
        plain = plain.replace(&format!("expected {theirs}"), &format!("expected {ours}"));
    }
    let plain = plain
        .replace("a sequence", "a list")
        .replace("found sequence", "found a list")
        .replace("found map", "found a table");
    let error = origins.error(key, plain.chars().take(400).collect::<String>());
    if plain.ends_with("found a table, expected a list") {
        error.help(format!("write [[{key}]], with double brackets"))
    } else {
        error
    }
}

fn record(value: &DeValue, key: &str, keys: &mut HashMap<String, Origin>) {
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
