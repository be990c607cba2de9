//! The files that have been read. Decks and grids include others, so the keys of a case do not tell them all.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

static OPENED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub(super) fn note(path: &Path) {
    OPENED.lock().unwrap_or_else(PoisonError::into_inner).insert(path.into());
}

/// By this process, since the last call.
pub(crate) fn take_opened() -> BTreeSet<PathBuf> {
    std::mem::take(&mut OPENED.lock().unwrap_or_else(PoisonError::into_inner))
}
