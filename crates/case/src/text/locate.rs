//! Finds a file by a path that may have been written on Windows.

use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::error::{nearest, shortened};

/// The most entries of a folder that are compared with a name.
const MOST_ENTRIES: usize = 20_000;

/// The file that `name` means from within `folder`: the one of that very name, or else the only one with
/// backslashes for slashes and in any letter case.
pub fn locate(folder: &Path, name: &str) -> Result<PathBuf, String> {
    if folder.join(name).exists() {
        return Ok(folder.join(name));
    }
    // In double quotes, TOML has turned the `\t` of `curves\table.csv` into a tab.
    let escapes = [('\t', "/t"), ('\n', "/n"), ('\r', "/r"), ('\x08', "/b"), ('\x0c', "/f"), ('\x1b', "/e")];
    let plain = escapes.iter().fold(name.replace('\\', "/"), |name, (from, to)| name.replace(*from, to));
    let plain = plain.trim();
    let missing = format!("there is no file {}", folder.join(shortened(plain)).display());
    if matches!(plain.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'/', ..]) {
        return Err(format!("there is no drive {} here, for {}", &plain[..2], shortened(plain)));
    }
    let mut path = folder.to_owned();
    for part in Path::new(plain).components() {
        let (Component::Normal(wanted), false) = (part, path.join(part).exists()) else {
            path.push(part);
            continue;
        };
        let entries = fs::read_dir(Path::new(".").join(&path)).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.take(MOST_ENTRIES).filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.sort_unstable();
        let wanted = wanted.to_string_lossy().to_lowercase();
        match names.iter().filter(|name| name.to_lowercase() == wanted).collect::<Vec<_>>()[..] {
            [only] => path.push(only),
            [one, other, ..] => {
                return Err(format!("{missing}, and both `{one}` and `{other}` differ from it only in case"));
            }
            [] => {
                let similar = nearest(&wanted, names.iter().map(String::as_str));
                let hint = similar.map(|name| format!("; the nearest name there is `{}`", shortened(name)));
                return Err(missing + &hint.unwrap_or_default());
            }
        }
    }
    if path.exists() { Ok(path) } else { Err(missing) }
}
