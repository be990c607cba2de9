//! From TOML text and overrides to a description, remembering where each key was written.

mod deserializer;
mod explain;
mod origins;
mod overlay;

use std::collections::HashMap;
use std::path::Path;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use self::deserializer::deserialize;
use self::explain::explain;
pub use self::origins::Origins;
pub(crate) use self::origins::below;
use self::origins::{Origin, record};
pub(crate) use self::overlay::{DEEPEST_KEY, slot};
use self::overlay::{overlay, set};
use crate::deck::{self, Readers};
use crate::error::shortened;
use crate::schema::Model;
use crate::{FORMAT, InputError, ShownUnits, text};

/// The most keys and choices in another letter case; each costs a reading of the whole case.
const MOST_MENDED: usize = 500;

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
    pub(crate) fn read(
        path: &Path,
        overrides: &[String],
        readers: Option<&dyn Readers>,
    ) -> Result<Self, InputError> {
        if deck::is_deck(path) {
            return Self::written(path, String::new())?.over(path, readers)?.changed(overrides);
        }
        Self::parse(path, text::read(path)?, overrides, readers)
    }

    pub(crate) fn parse(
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
            origins.replace(key, &Origin::Override(argument.clone()));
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
        let document = Self { root, origins, notes };
        if document.origins.deck.is_some() && !matches!(document.model()?, Model::TwoPhase) {
            return Err(document
                .origins
                .error("model", "a deck is a waterflood, and its model is \"two-phase\""));
        }
        Ok(document)
    }

    /// Sets a key as if that was written where the key `cause` is.
    pub(crate) fn put(&mut self, key: &str, value: Value, cause: &str) -> Result<(), InputError> {
        *slot(&mut self.root, key).map_err(|why| self.origins.error(cause, why))? = value;
        if let Some(origin) = self.origins.nearest(cause).cloned() {
            self.origins.replace(key, &origin);
        }
        Ok(())
    }

    pub(crate) fn model(&self) -> Result<Model, InputError> {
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

    pub(crate) fn describe<D: serde::de::DeserializeOwned>(self) -> Result<(D, Origins), InputError> {
        let (Self { mut root, mut origins, .. }, mut mended) = (self, 0);
        loop {
            match deserialize(&root) {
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

/// The single value of a key.
fn read<T: serde::de::DeserializeOwned>(value: Value, key: &str, origins: &Origins) -> Result<T, InputError> {
    deserialize(&value).map_err(|(_, message)| explain(key, &message, origins))
}
