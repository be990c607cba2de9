//! The files of a run: summaries, field series, checkpoint and record.
//!
//! A kill or a full disk at any moment leaves each of them readable. Whole files are written under another
//! name and renamed; growing ones gain a complete entry at a time. Whatever takes a communicator is
//! collective, and fails on all ranks or none.

mod atlas;
mod checkpoint;
mod collective;
mod derived;
mod disk;
mod drawing;
mod eclipse;
mod fields;
mod folder;
mod lists;
mod order;
mod stored;
mod summary;

pub use atlas::{Atlas, View};
pub use checkpoint::{Checkpoint, Header};
pub use derived::{DerivedSeries, SeriesShape, series_rows};
pub use disk::{cannot_write, replace, replace_json};
pub use drawing::Drawing;
pub use eclipse::{EclipseSettings, EclipseSummary};
pub use fields::FieldSeries;
pub use folder::{Folder, Occupied};
pub use lists::Lists;
pub use order::InputOrder;
pub use stored::StoredSeries;
pub use summary::{Summary, csv_columns, csv_of_columns, csv_text};

pub fn hdf5_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("{major}.{minor}.{patch}")
}
