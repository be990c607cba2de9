//! Whether a checkpoint belongs to the case at hand.

use std::path::Path;

use fissura_output::Header;
use fissura_parallel::Failure;
use serde_json::Value;

use crate::console::duration;

/// Refuses a checkpoint whose numbers would mean something else in the present case.
pub(super) fn check(path: &Path, saved: &Header, present: &Header, end: f64) -> Result<(), Failure> {
    let refuse = |cause: String| {
        let keys = changes(&saved.case, &present.case);
        let keys = if keys.is_empty() {
            "a file that the case names has changed".into()
        } else {
            format!("changed keys: {}", keys.join(", "))
        };
        let help = "undo the change, or start a new run in another folder";
        Err(Failure::input(format!("{}: cannot resume: {cause}\n  {keys}\n  help: {help}", path.display())))
    };
    if let Some((subject, _)) = saved.fingerprints.iter().find(|print| !present.fingerprints.contains(print))
    {
        refuse(format!("the {subject} changed since the checkpoint was written"))
    } else if saved.columns != present.columns {
        refuse(
            "wells or probes were added, removed or renamed, so the summary would have other columns".into(),
        )
    } else if saved.controller.time > end * (1.0 + 1e-9) {
        refuse(format!(
            "the checkpoint is at {}, after the end at {}",
            duration(saved.controller.time),
            duration(end)
        ))
    } else {
        Ok(())
    }
}

/// The first few dotted keys at which two cases differ.
pub(crate) fn changes(before: &Value, after: &Value) -> Vec<String> {
    fn walk(before: &Value, after: &Value, key: &str, found: &mut Vec<String>) {
        let inner = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
        match (before, after) {
            (Value::Object(one), Value::Object(other)) => {
                for name in one.keys().chain(other.keys().filter(|name| !one.contains_key(*name))) {
                    walk(&before[name], &after[name], &inner(name), found);
                }
            }
            (Value::Array(one), Value::Array(other))
                if one.len() == other.len() && one.iter().all(Value::is_object) =>
            {
                one.iter()
                    .zip(other)
                    .enumerate()
                    .for_each(|(index, (one, other))| walk(one, other, &inner(&index.to_string()), found));
            }
            _ if before != after => found.push(key.into()),
            _ => {}
        }
    }
    let mut found = Vec::new();
    walk(before, after, "", &mut found);
    found.truncate(12);
    found
}
