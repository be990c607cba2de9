//! The files that are built into the program.

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/bundle.rs"));

/// Those under `cases` or `verification`, by their paths from there.
pub(crate) fn files(folder: &'static str) -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES
        .iter()
        .filter_map(move |&(path, content)| Some((path.strip_prefix(folder)?.strip_prefix('/')?, content)))
}

/// The TOML files there, without their extension.
pub(crate) fn documents(folder: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    files(folder)
        .filter_map(|(path, content)| Some((path.strip_suffix(".toml")?, str::from_utf8(content).ok()?)))
}
