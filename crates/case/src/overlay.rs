//! A case file that names a deck, and changes it.
//!
//! Each key of one of its tables replaces the deck's key whole. Its `[[blocks]]` change the deck's in order, and its
//! `[[wells]]` those of the same name; further entries are added.

use toml::{Table, Value};

/// Lays `own` over `root`. Returns each key that it has set, as it is in `own` and as it is now.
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
