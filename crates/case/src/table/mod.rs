//! Tables of numbers as people and spreadsheets save them: any common delimiter, decimal points or commas,
//! titles above the header, blank rows, and columns in any order with their units in or below the header.

mod fields;
mod header;
mod marks;

use std::path::Path;

pub use self::header::Column;
use self::header::Header;
use self::marks::{Doubt, Marks};
use crate::error::shortened;
use crate::units::{Dimension, Pure};
use crate::{InputError, text};

/// The wanted columns in SI.
#[derive(Debug)]
pub struct Table<const N: usize> {
    pub rows: Vec<[f64; N]>,
    /// The line of the file that each row is on.
    pub lines: Vec<usize>,
}

impl<const N: usize> Table<N> {
    pub fn read(path: &Path, columns: &[Column; N]) -> Result<Self, InputError> {
        Self::parse(path, &text::read(path)?, columns)
    }

    pub fn parse(path: &Path, text: &str, columns: &[Column; N]) -> Result<Self, InputError> {
        let rows = fields::rows(text);
        Self::below(path, &rows, &Header::find(path, &rows, columns)?, columns)
    }

    pub(crate) fn has_header(path: &Path, text: &str, columns: &[Column; N]) -> bool {
        Header::find(path, &fields::rows(text), columns).is_ok()
    }

    fn below(
        path: &Path,
        rows: &[(usize, String)],
        header: &Header,
        columns: &[Column; N],
    ) -> Result<Self, InputError> {
        let refuse = |(number, line): &(usize, String), cause: String| {
            InputError::at_line(path, *number, cause).quoting(line)
        };
        let mut sources = [(0, 1.0); N];
        for (source, column) in sources.iter_mut().zip(columns) {
            *source =
                header.source(column).map_err(|(cause, help)| refuse(&rows[header.row], cause).help(help))?;
        }

        let (mut body, width) = (Vec::new(), header.headings.len());
        for (row, fields) in header.body(rows) {
            let miscounted = || refuse(row, format!("{} fields, but the header has {width}", fields.len()));
            if fields.iter().skip(width).any(|field| !field.is_empty()) {
                return Err(miscounted().help("with decimal commas, separate the fields by semicolons"));
            } else if header.delimiter == b' ' && fields.len() < width {
                return Err(miscounted().help("blanks do not tell which is missing; separate them by commas"));
            }
            body.push((row, sources.map(|(index, _)| fields.get(index).cloned().unwrap_or_default())));
        }
        if body.is_empty() {
            return Err(refuse(&rows[header.row], "the table has no rows below its header".into()));
        }

        let marks = Marks::of(body.iter().flat_map(|row| &row.1).map(String::as_str));
        let mut table = Self { rows: Vec::new(), lines: Vec::new() };
        for (row, fields) in &body {
            let mut values = [0.0; N];
            for (place, (field, (index, factor))) in fields.iter().zip(sources).enumerate() {
                // A spreadsheet saves a share as it shows it.
                let percentage = field.strip_suffix('%').filter(|_| columns[place].powers == Pure::POWERS);
                let (digits, factor) =
                    percentage.map_or((&field[..], factor), |digits| (digits.trim(), 0.01));
                let value = Marks::number(marks, digits, header.delimiter).map(|number| factor * number);
                values[place] = value
                    .and_then(|value| if value.is_finite() { Ok(value) } else { Err(Doubt::NoNumber) })
                    .map_err(|doubt| {
                        let (cause, help) = explain(doubt, field, &shortened(&header.headings[index]));
                        refuse(row, cause).help(help)
                    })?;
            }
            table.rows.push(values);
            table.lines.push(row.0);
        }
        Ok(table)
    }
}

/// A column that the table with the `required` ones may lack.
pub(crate) fn optional(
    path: &Path,
    text: &str,
    required: &[Column],
    column: Column,
) -> Result<Option<Table<1>>, InputError> {
    let rows = fields::rows(text);
    let header = Header::find(path, &rows, required)?;
    let is_there = header.headings.iter().any(|heading| column.is_named_by(heading));
    is_there.then(|| Table::below(path, &rows, &header, &[column])).transpose()
}

/// Rows of any length, each with its line.
type Ragged = Vec<(Vec<f64>, usize)>;

/// The numbers of a file without a header; `None` if it starts with anything else.
pub(crate) fn bare_rows(path: &Path, text: &str) -> Result<Option<Ragged>, InputError> {
    let mut rows = fields::rows(text);
    let is_comment = |line: &str| fields::is_remark(line) || line.trim_start().starts_with('#');
    rows.retain(|row| !is_comment(&row.1));
    let Some((_, first)) = rows.first() else { return Ok(None) };
    let delimiter = b";\t,".iter().copied().find(|&mark| first.contains(char::from(mark))).unwrap_or(b' ');
    let numbers = |line: &str| {
        let mut fields = fields::split(line, delimiter);
        fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
        let number =
            |field: &String| text::number(&field.replace(',', ".")).filter(|value| value.is_finite());
        fields.iter().map(number).collect::<Option<Vec<f64>>>()
    };
    if numbers(first).is_none_or(|row| row.len() < 4) {
        return Ok(None);
    }
    let row = |(number, line): &(usize, String)| {
        let refuse = || InputError::at_line(path, *number, "a field is not a number").quoting(line);
        Ok((numbers(line).ok_or_else(refuse)?, *number))
    };
    let mut found = rows.iter().map(row).collect::<Result<Ragged, InputError>>()?;
    found.retain(|row| !row.0.is_empty());
    Ok(Some(found))
}

/// The cause, and the help.
fn explain(doubt: Doubt, field: &str, heading: &str) -> (String, &'static str) {
    let (shown, help) = (format!("`{}` under {heading}", shortened(field)), "correct it, or remove its row");
    match doubt {
        Doubt::NoNumber if field.is_empty() => (format!("there is no number under {heading}"), help),
        Doubt::Mixed => (
            format!("{shown}: the table mixes points and commas"),
            "use one decimal mark, and no thousands separators",
        ),
        Doubt::Thousands => (
            format!("{shown} may have a decimal mark or a thousands separator"),
            "remove the separators, or add a fourth decimal",
        ),
        Doubt::NoNumber => (format!("{shown} is not a number"), help),
    }
}
