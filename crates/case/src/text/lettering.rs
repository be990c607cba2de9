//! Keys and choices of a case file in another letter case.

use toml::Value;

/// Mends what serde refused at a dotted key, if the word that it wants differs only in letter case. Returns
/// the key as it now is.
pub(crate) fn reletter(root: &mut Value, key: &str, message: &str) -> Option<String> {
    let (kind, rest) = message.strip_prefix("unknown ")?.split_once(" `")?;
    let (word, expected) = rest.rsplit_once("`, expected ")?;
    let right = expected
        .split('`')
        .skip(1)
        .step_by(2)
        .find(|valid| valid.eq_ignore_ascii_case(word) && *valid != word)?;
    let mut names: Vec<&str> = key.split('.').filter(|name| !name.is_empty()).collect();
    if kind == "field" {
        names.pop_if(|name| *name == word);
    }
    let place = names.iter().try_fold(root, |value, name| match value {
        Value::Array(list) => list.get_mut(name.parse::<usize>().ok()?),
        _ => value.get_mut(*name),
    })?;
    match place {
        Value::Table(table) if kind == "field" && !table.contains_key(right) => {
            let value = table.remove(word)?;
            table.insert(right.into(), value);
            names.push(right);
        }
        Value::String(choice) if choice == word => *choice = right.into(),
        _ => return None,
    }
    Some(names.join("."))
}
