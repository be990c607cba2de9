//! A field series on the mesh and the times of another, with several fields in the place of each of its own. One
//! rank writes it.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use fissura_parallel::Failure;
use hdf5::{File, OpenMode};

use crate::collective::{lay_out, open_alone};
use crate::disk::{self, cannot_write};
use crate::fields;

pub struct DerivedSeries {
    path: PathBuf,
    file: File,
}

/// What a stored series has, for comparing it with others.
#[derive(PartialEq)]
pub struct SeriesShape {
    pub times: Vec<f64>,
    /// The name of each field, its rows over all times, and its components.
    pub fields: Vec<(String, usize, usize)>,
    /// A hash of the cells' numbers.
    cells: u64,
}

fn unreadable(path: &Path) -> impl Fn(hdf5::Error) -> Failure {
    move |error| Failure::input(format!("{}: cannot be read: {error}", path.display()))
}

impl SeriesShape {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let read = || {
            let (atlas, file) = (crate::Atlas::open(path, false)?, open_alone(path, OpenMode::Read, false)?);
            let field = |name: &String| {
                let shape = file.dataset(&fields::dataset(name))?.shape();
                Ok((name.clone(), atlas.cells * atlas.times.len(), shape.get(1).copied().unwrap_or(1)))
            };
            let cells = xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&atlas.numbers()?));
            Ok(Self {
                fields: atlas.fields.iter().map(field).collect::<hdf5::Result<_>>()?,
                times: atlas.times,
                cells,
            })
        };
        read().map_err(unreadable(path))
    }
}

/// Some rows of some fields of a stored series, one field after another.
pub fn series_rows(path: &Path, fields: &[&str], rows: Range<usize>) -> Result<Vec<f64>, Failure> {
    let read = || {
        let (file, mut values) = (open_alone(path, OpenMode::Read, false)?, Vec::new());
        for name in fields {
            let dataset = file.dataset(&fields::dataset(name))?;
            match dataset.ndim() {
                1 => values.extend(dataset.read_slice_1d::<f64, _>(rows.clone())?),
                _ => values.extend(dataset.read_slice_2d::<f64, _>((rows.clone(), ..))?),
            }
        }
        Ok(values)
    };
    read().map_err(unreadable(path))
}

impl DerivedSeries {
    /// `names` gives the new fields for one of the template, which has the given shape.
    pub fn create<const N: usize>(
        path: &Path,
        (template, shape): (&Path, &SeriesShape),
        names: impl Fn(&str) -> [String; N],
    ) -> Result<Self, Failure> {
        let (draft, numbers) =
            (disk::draft_of(path), shape.fields.iter().map(|field| field.1 * field.2).sum::<usize>());
        let copied = fs::copy(template, &draft)
            .and_then(|bytes| disk::reserve(&draft, 0..bytes + (1 << 20) + (8 * N * numbers) as u64));
        copied.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(cannot_write(path))?;
        let lay_out = || -> hdf5::Result<File> {
            let file = open_alone(&draft, OpenMode::ReadWrite, false)?;
            let (values, starts) =
                (file.group("VTKHDF/CellData")?, file.group("VTKHDF/Steps/CellDataOffsets")?);
            for (old, ..) in &shape.fields {
                let (size, offsets) = (values.dataset(old)?.shape(), starts.dataset(old)?.read_raw::<i64>()?);
                values.unlink(old)?;
                starts.unlink(old)?;
                for new in names(old) {
                    lay_out::<f64>(&values, &new, &size)?;
                    starts.new_dataset_builder().with_data(&offsets).create(&new[..])?;
                }
            }
            Ok(file)
        };
        Ok(Self { path: path.into(), file: lay_out().map_err(cannot_write(path))? })
    }

    pub fn write(&self, field: &str, rows: Range<usize>, values: &[f64]) -> Result<(), Failure> {
        let write = || {
            let dataset = self.file.dataset(&fields::dataset(field))?;
            match dataset.ndim() {
                1 => dataset.write_slice(values, rows),
                _ => {
                    let table =
                        ndarray::ArrayView2::from_shape((rows.len(), values.len() / rows.len()), values)?;
                    dataset.write_slice(table, (rows, ..))
                }
            }
        };
        write().map_err(cannot_write(&self.path))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), Failure> {
        self.file.close().map_err(cannot_write(&self.path))?;
        disk::publish(&self.path).map_err(cannot_write(&self.path))
    }
}
