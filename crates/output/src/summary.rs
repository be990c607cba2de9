//! `summary.csv`: a header, then a row for each report, added as the run goes. One rank writes it.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use fissura_parallel::Failure;

use crate::disk::{self, cannot_write};

/// A table as CSV. Each number has the fewest digits that read back exactly; one that is missing is empty.
pub fn csv_text<'a>(header: &[String], rows: impl IntoIterator<Item = &'a [f64]>) -> Vec<u8> {
    let number = |value: &f64| match value.abs() {
        size if size.is_nan() => String::new(),
        size if size == 0.0 || (1e-4..1e15).contains(&size) => value.to_string(),
        _ => format!("{value:e}"),
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    let records = rows.into_iter().map(|row| row.iter().map(number).collect());
    for record in (!header.is_empty()).then(|| header.to_vec()).into_iter().chain(records) {
        writer.write_record(record).expect("writing to memory cannot fail");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

pub struct Summary {
    path: PathBuf,
    file: File,
    length: u64,
    /// Row after row, for checkpoints.
    values: Vec<f64>,
}

impl Summary {
    /// Replaces the file by one with the given rows.
    pub fn create(path: &Path, columns: &[String], values: Vec<f64>) -> Result<Self, Failure> {
        let text = csv_text(columns, values.chunks(columns.len()));
        disk::replace(path, &text)?;
        let file = OpenOptions::new().append(true).open(path).map_err(cannot_write(path))?;
        Ok(Self { path: path.into(), file, length: text.len() as u64, values })
    }

    pub fn append(&mut self, row: &[f64]) -> Result<(), Failure> {
        let text = csv_text(&[], [row]);
        // Half a row would read as a wrong number.
        self.file
            .write_all(&text)
            .inspect_err(|_| drop(self.file.set_len(self.length)))
            .map_err(cannot_write(&self.path))?;
        self.length += text.len() as u64;
        self.values.extend(row);
        Ok(())
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
