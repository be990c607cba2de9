//! Changes to the keys of a case: by `--set`, and by a case file that names a deck.

use toml::{Table, Value};

/// The most parts that the key of an override may have.
pub(crate) const DEEPEST_KEY: usize = 8;

/// Lays `own` over `root`. Each key of a table replaces the old one whole. `[[wells]]` change those of the same name,
/// and other lists the entries in order; further entries are added.
///
/// Returns each key that it has set, as it is in `own` and as it is now.
pub(crate) fn overlay(root: &mut Table, own: Table) -> Vec<[String; 2]> {
    let mut moved = Vec::new();
    let mut merge = |base: &mut Value, given: Value, [from, to]: [String; 2]| match (base, given) {
        (Value::Table(base), Value::Table(given)) if !base.is_empty() => {
            moved.extend(given.keys().map(|key| [format!("{from}.{key}"), format!("{to}.{key}")]));
            base.extend(given);
        }
        (base, given) => {
            *base = given;
            moved.push([from, to]);
        }
    };
    for (name, given) in own {
        match (root.entry(&name).or_insert(Table::new().into()), given) {
            (Value::Array(base), Value::Array(given)) => {
                for (index, entry) in given.into_iter().enumerate() {
                    let is_meant = |(place, known): (usize, &Value)| {
                        if name == "wells" { known.get("name") == entry.get("name") } else { place == index }
                    };
                    let place = base.iter().enumerate().position(is_meant).unwrap_or(base.len());
                    base.resize(base.len().max(place + 1), Table::new().into());
                    merge(&mut base[place], entry, [index, place].map(|index| format!("{name}.{index}")));
                }
            }
            (base, given) => merge(base, given, [name.clone(), name]),
        }
    }
    moved
}

/// Applies one override, and returns its key.
pub(crate) fn set<'a>(root: &mut Value, argument: &'a str) -> Result<&'a str, String> {
    let (key, text) = argument.split_once('=').ok_or("expected KEY=VALUE")?;
    let (key, text) = (key.trim(), text.trim());
    let value = match text.parse::<Value>() {
        Ok(value) => value,
        // The shell has taken the quotes off a plain string.
        Err(_) if !text.is_empty() && !text.starts_with(['[', '{', '"', '\'']) => Value::String(text.into()),
        Err(error) => return Err(format!("the value is not TOML: {}", error.message().trim())),
    };
    if key.split('.').count() > DEEPEST_KEY || key.split('.').any(str::is_empty) {
        return Err(format!("a key is 1 to {DEEPEST_KEY} names joined by dots"));
    }
    *slot(root, key)? = value;
    Ok(key)
}

/// The value at a dotted key, with any tables that are missing on the way to it.
pub(crate) fn slot<'a>(root: &'a mut Value, key: &str) -> Result<&'a mut Value, String> {
    let mut slot = root;
    for name in key.split('.') {
        slot = match slot {
            Value::Table(table) => table.entry(name).or_insert(Value::Table(Table::new())),
            Value::Array(list) => {
                let count = list.len();
                let index = name.parse().ok().filter(|&index| index <= count);
                let index: usize =
                    index.ok_or(format!("`{name}` is no index into this list of {count}, counted from 0"))?;
                list.resize(count.max(index + 1), Value::Table(Table::new()));
                &mut list[index]
            }
            _ => return Err(format!("what stands before `{name}` is a single value; set it whole")),
        };
    }
    Ok(slot)
}
