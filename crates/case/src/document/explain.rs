//! Serde's messages in the words of a case file.

use super::Origins;
use crate::InputError;
use crate::error::{nearest, shortened};

/// Rewords serde's messages for someone who knows the case file and not the program.
pub(super) fn explain(key: &str, message: &str, origins: &Origins) -> InputError {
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
            .help("add it; docs/keys.md lists every key");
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
