//! A deck written as a case file and one file of arrays.

use std::io::{self, Write};
use std::path::Path;

use toml::{Table, Value};

use super::Values;
use super::translation::{digits, stem};
use crate::document::Document;
use crate::{AnyCase, InputError};

const WIDEST_LINE: usize = 110;

/// A deck that has been translated and checked.
pub struct Conversion {
    /// A name for its files.
    pub stem: String,
    pub notes: Vec<String>,
    root: Value,
    /// What the keys have for the `file` of the deck's arrays.
    source: String,
    values: Values,
}

impl Conversion {
    pub fn of(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        if !super::is_deck(path) {
            return Err(InputError::new(path.display(), "is not a deck")
                .help("convert takes an ECLIPSE deck, such as MODEL.DATA"));
        }
        let document = Document::read(path, overrides, None)?;
        let (root, store) = (document.root.clone(), document.origins.deck.as_ref().expect("it is a deck"));
        let (source, values, notes) = (store.name(), store.values()?.clone(), document.notes.clone());
        AnyCase::of(document)?;
        Ok(Self { stem: stem(path), notes, root, source, values })
    }

    pub fn has_arrays(&self) -> bool {
        !self.values.is_empty()
    }

    /// The case file, which looks for its arrays in the named file beside it.
    pub fn case(&self, arrays: &str) -> String {
        let mut root = self.root.clone();
        rename(&mut root, &self.source, arrays);
        let mut text = format!("# Converted from {} by `fissura convert`.\n", crate::shortened(&self.source));
        let is_section = |value: &Value| {
            value.is_table() || value.as_array().is_some_and(|list| list.iter().all(Value::is_table))
        };
        let (sections, plain): (Table, Table) = root
            .as_table()
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.clone(), value.clone()))
            .partition(|entry| is_section(&entry.1));
        text += &entries(&plain);
        for (name, section) in &sections {
            let (heading, tables) = match section {
                Value::Array(list) => (format!("[[{name}]]"), &list[..]),
                table => (format!("[{name}]"), std::slice::from_ref(table)),
            };
            text.extend(
                tables
                    .iter()
                    .filter_map(Value::as_table)
                    .map(|table| format!("\n{heading}\n{}", entries(table))),
            );
        }
        text
    }

    /// As GRDECL, with every digit.
    pub fn write_arrays(&self, out: &mut dyn Write) -> io::Result<()> {
        for (name, values) in &self.values {
            let mut width = WIDEST_LINE;
            write!(out, "{name}")?;
            for run in values.chunk_by(|one, other| one == other) {
                let word =
                    if run.len() > 1 { format!("{}*{}", run.len(), digits(run[0])) } else { digits(run[0]) };
                let wraps = width + word.len() >= WIDEST_LINE;
                width = word.len() + if wraps { 0 } else { width + 1 };
                write!(out, "{}{word}", if wraps { '\n' } else { ' ' })?;
            }
            writeln!(out, " /\n")?;
        }
        Ok(())
    }
}

fn rename(value: &mut Value, from: &str, to: &str) {
    match value {
        Value::Table(table) if table.get("file").and_then(Value::as_str) == Some(from) => {
            table["file"] = to.into()
        }
        Value::Table(table) => table.iter_mut().for_each(|(_, inner)| rename(inner, from, to)),
        Value::Array(list) => list.iter_mut().for_each(|inner| rename(inner, from, to)),
        _ => {}
    }
}

fn entries(table: &Table) -> String {
    table.iter().map(|(key, value)| entry(&quoted(key), value)).collect()
}

fn quoted(key: &str) -> String {
    let is_bare = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { key.into() } else { Value::from(key).to_string() }
}

/// A long table becomes dotted keys.
fn entry(key: &str, value: &Value) -> String {
    match value {
        Value::Table(table) if key.len() + value.to_string().len() > WIDEST_LINE => {
            table.iter().map(|(name, inner)| entry(&format!("{key}.{}", quoted(name)), inner)).collect()
        }
        _ => format!("{key} = {}\n", folded(value, "")),
    }
}

/// A long list has its tables and lists on lines of their own, and its other values in rows.
fn folded(value: &Value, indent: &str) -> String {
    let (plain, deeper) = (value.to_string(), format!("{indent}    "));
    match value {
        _ if plain.len() + 20 <= WIDEST_LINE => plain,
        Value::Array(list) => {
            let in_row = if list[0].is_table() || list[0].is_array() { 1 } else { 8 };
            let row = |row: &[Value]| {
                row.iter().map(|inner| folded(inner, &deeper) + ",").collect::<Vec<_>>().join(" ")
            };
            format!(
                "[\n{}{indent}]",
                list.chunks(in_row).map(|part| format!("{deeper}{}\n", row(part))).collect::<String>()
            )
        }
        Value::Table(table) => {
            let inner: Vec<String> = table
                .iter()
                .map(|(key, inner)| format!("{} = {}", quoted(key), folded(inner, indent)))
                .collect();
            format!("{{ {} }}", inner.join(", "))
        }
        _ => plain,
    }
}
