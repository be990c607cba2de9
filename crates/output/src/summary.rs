//! `summary.csv`: a header, then a row for each report, added as the run goes. One rank writes it.

use std::path::Path;

use fissura_parallel::Failure;

use crate::disk::Growing;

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

/// The same from columns of one length, each with its name.
pub fn csv_of_columns(columns: &[(String, Vec<f64>)]) -> Vec<u8> {
    let names: Vec<String> = columns.iter().map(|column| column.0.clone()).collect();
    let rows: Vec<Vec<f64>> = (0..columns.first().map_or(0, |column| column.1.len()))
        .map(|row| columns.iter().map(|column| column.1[row]).collect())
        .collect();
    csv_text(&names, rows.iter().map(Vec::as_slice))
}

/// The columns of a file that [`csv_text`] wrote, each with its name.
pub fn csv_columns(path: &Path) -> Result<Vec<(String, Vec<f64>)>, Failure> {
    let unreadable =
        |error: csv::Error| Failure::input(format!("{}: cannot be read: {error}", path.display()));
    let mut reader = csv::Reader::from_path(path).map_err(unreadable)?;
    let mut columns: Vec<(String, Vec<f64>)> =
        reader.headers().map_err(unreadable)?.iter().map(|name| (name.into(), Vec::new())).collect();
    for (line, row) in (2..).zip(reader.records()) {
        for ((name, values), field) in columns.iter_mut().zip(&row.map_err(unreadable)?) {
            let value = if field.is_empty() { Ok(f64::NAN) } else { field.parse() };
            let wrong =
                |_| Failure::input(format!("{}:{line}: there is no number under {name:?}", path.display()));
            values.push(value.map_err(wrong)?);
        }
    }
    Ok(columns)
}

pub struct Summary {
    file: Growing,
    /// Row after row, for checkpoints.
    values: Vec<f64>,
}

impl Summary {
    /// Replaces the file by one with the given rows.
    pub fn create(path: &Path, columns: &[String], values: Vec<f64>) -> Result<Self, Failure> {
        let text = csv_text(columns, values.chunks(columns.len()));
        Ok(Self { file: Growing::create(path, &text)?, values })
    }

    pub fn append(&mut self, row: &[f64]) -> Result<(), Failure> {
        self.file.append(&csv_text(&[], [row]))?;
        self.values.extend(row);
        Ok(())
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
