//! `fields.vtkhdf`: all report times on one mesh, in the VTKHDF 2.0 layout of an unstructured grid.
//!
//! The file is laid out at once for every report of the run, as a sparse file. A report fills its place and
//! then raises the attribute `NSteps`, the only piece of structure that ever changes; so a kill leaves the
//! reports before it readable.

use std::fs;
use std::path::{Path, PathBuf};

use fissura_parallel::Failure;
use fissura_time::CellArray;
use hdf5::types::FixedAscii;
use hdf5::{File, OpenMode};

use crate::collective::{SharedFile, lay_out, open_alone};
use crate::disk::{self, cannot_write};
use crate::{Drawing, InputOrder};

/// More than the file's structure takes, apart from its lists of steps.
const STRUCTURE_BYTES: usize = 1 << 16;

pub struct FieldSeries<'a> {
    path: PathBuf,
    order: &'a InputOrder<'a>,
    /// The time of every report that the file has a place for.
    times: Vec<f64>,
    written: usize,
    /// Where each field's values start in the file; known to the root.
    offsets: Vec<u64>,
    /// The name and the components of each field.
    fields: Vec<(String, usize)>,
}

impl<'a> FieldSeries<'a> {
    /// Opens the series for fields like `fields` at the `coming` times. What an existing file holds up to the
    /// time `kept_until` stays in front of them.
    pub fn open(
        path: &Path,
        order: &'a InputOrder<'a>,
        grid: Drawing,
        fields: &[CellArray],
        kept_until: Option<f64>,
        coming: &[f64],
    ) -> Result<Self, Failure> {
        let communicator = order.communicator();
        let names: &Vec<&str> = &fields.iter().map(|field| field.name.as_str()).collect();
        let unreadable = |error: hdf5::Error| {
            Failure::input(format!(
                "{}: cannot be continued: {error}\n  help: move it away, and a new series starts at the checkpoint",
                path.display()
            ))
        };
        // The count of reports that are kept, then the times that the file was laid out for.
        let mut found = communicator
            .on_root(|| {
                kept_until
                    .filter(|_| path.exists())
                    .map_or(Ok(vec![0.0]), |until| inspect(path, order, fields, until))
                    .map_err(unreadable)
            })?
            .unwrap_or_default();
        communicator.broadcast(0, &mut found);
        let (written, planned) = (found[0] as usize, &found[1..]);
        let mut series = Self {
            path: path.into(),
            order,
            times: [&planned[..written], coming].concat(),
            written,
            offsets: Vec::new(),
            fields: fields.iter().map(|field| (field.name.clone(), field.width)).collect(),
        };

        if series.times == planned {
            series.in_file(path, |file| file.together(|file| set_steps(file, written)))?;
        } else {
            let draft = disk::draft_of(path);
            let built = series.build(&draft, grid, names, &unreadable);
            let published =
                built.and_then(|()| communicator.on_root(|| disk::publish(path).map_err(cannot_write(path))));
            published.inspect_err(|_| drop(fs::remove_file(&draft)))?;
        }
        series.offsets =
            communicator.on_root(|| offsets(path, names).map_err(cannot_write(path)))?.unwrap_or_default();
        Ok(series)
    }

    fn in_file<T>(
        &self,
        path: &Path,
        work: impl FnOnce(&SharedFile) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        work(&SharedFile::open(
            self.order.communicator(),
            path,
            OpenMode::ReadWrite,
            &cannot_write(&self.path),
        )?)
    }

    /// This rank's part of a field at a step.
    fn place(&self, step: usize, width: usize) -> Vec<std::ops::Range<usize>> {
        let start = step * self.order.total;
        let cells = start + self.order.run.start..start + self.order.run.end;
        [cells].into_iter().chain((width > 1).then_some(0..width)).collect()
    }

    /// Makes sure that the disk has room for some steps of each field.
    fn reserve(&self, path: &Path, offsets: &[u64], steps: std::ops::Range<usize>) -> Result<(), Failure> {
        let reserve = |(&offset, (_, width)): (&u64, &(String, usize))| {
            let at = |step: usize| offset + (step * width * self.order.total * size_of::<f64>()) as u64;
            disk::reserve(path, at(steps.start)..at(steps.end))
        };
        offsets.iter().zip(&self.fields).try_for_each(reserve).map_err(cannot_write(&self.path))
    }

    /// Writes a new file with the mesh and the kept reports.
    fn build(
        &self,
        draft: &Path,
        grid: Drawing,
        names: &[&str],
        unreadable: &dyn Fn(hdf5::Error) -> Failure,
    ) -> Result<(), Failure> {
        let (order, communicator) = (self.order, self.order.communicator());
        communicator.on_root(|| {
            let fixed = STRUCTURE_BYTES
                + 8 * (8 + names.len()) * self.times.len()
                + 24 * grid.vertices(self.order)
                + 8 * grid.corners(order)
                + 17 * order.total;
            let components: usize = self.fields.iter().map(|field| field.1).sum();
            let whole = fixed + 8 * components * self.times.len() * order.total;
            let probe = disk::reserve(draft, 0..fixed as u64)
                .and_then(|()| disk::reserve(draft, whole as u64..whole as u64 + 1));
            probe.map_err(cannot_write(&self.path))?;
            let offsets = self
                .lay_out(draft, grid, names)
                .and_then(|()| offsets(draft, names))
                .map_err(cannot_write(&self.path))?;
            disk::reserve(draft, 0..offsets[0]).map_err(cannot_write(&self.path))?;
            self.reserve(draft, &offsets, 0..self.written)
        })?;
        self.in_file(draft, |file| {
            grid.write(file, order)?;
            if self.written > 0 {
                let old = SharedFile::open(communicator, &self.path, OpenMode::Read, unreadable)?;
                for ((name, width), step) in
                    self.fields.iter().flat_map(|field| (0..self.written).map(move |step| (field, step)))
                {
                    let (name, place) = (dataset(name), self.place(step, *width));
                    file.write(&name, &place, &old.read(&name, &place)?)?;
                }
                // The old file is about to go.
                file.together(File::flush)?;
            }
            Ok(())
        })
    }

    fn lay_out(&self, path: &Path, grid: Drawing, names: &[&str]) -> hdf5::Result<()> {
        let (cells, count) = (self.order.total, self.times.len());
        let file = open_alone(path, OpenMode::Create, false)?;
        let root = file.create_group("VTKHDF")?;
        root.new_attr_builder().with_data(&[2_i64, 0]).create("Version")?;
        // VTK reads only a string of fixed length.
        let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|error| error.to_string())?;
        root.new_attr::<FixedAscii<16>>().create("Type")?.write_scalar(&kind)?;
        let sizes = [
            ("NumberOfPoints", grid.vertices(self.order)),
            ("NumberOfCells", cells),
            ("NumberOfConnectivityIds", grid.corners(self.order)),
        ];
        for (name, size) in sizes {
            root.new_dataset_builder().with_data(&[size as i64]).create(name)?;
        }

        let steps = root.create_group("Steps")?;
        steps.new_attr::<i64>().create("NSteps")?.write_scalar(&(self.written as i64))?;
        steps.new_dataset_builder().with_data(&self.times).create("Values")?;
        for (name, value) in [
            ("NumberOfParts", 1_i64),
            ("PartOffsets", 0),
            ("PointOffsets", 0),
            ("CellOffsets", 0),
            ("ConnectivityIdOffsets", 0),
        ] {
            steps.new_dataset_builder().with_data(&vec![value; count]).create(name)?;
        }
        let (starts, values) = (steps.create_group("CellDataOffsets")?, root.create_group("CellData")?);
        starts.new_dataset_builder().with_data(&vec![0_i64; count]).create("cell_number")?;
        for &name in names {
            starts
                .new_dataset_builder()
                .with_data(&(0..count).map(|step| (step * cells) as i64).collect::<Vec<_>>())
                .create(name)?;
        }

        lay_out::<f64>(&root, "Points", &[grid.vertices(self.order), 3])?;
        lay_out::<i64>(&root, "Connectivity", &[grid.corners(self.order)])?;
        lay_out::<i64>(&root, "Offsets", &[cells + 1])?;
        lay_out::<u8>(&root, "Types", &[cells])?;
        lay_out::<i64>(&values, "cell_number", &[cells])?;
        for (name, width) in &self.fields {
            lay_out::<f64>(&values, name, &[count * cells, *width][..1 + usize::from(*width > 1)])?;
        }
        drop((root, steps, starts, values));
        file.close()
    }

    /// Writes the next report; `fields` are those that the series was opened for.
    pub fn append(&mut self, fields: &[CellArray]) -> Result<(), Failure> {
        let step = self.written;
        self.order.communicator().on_root(|| self.reserve(&self.path, &self.offsets, step..step + 1))?;
        self.in_file(&self.path, |file| {
            for field in fields {
                file.write(
                    &dataset(&field.name),
                    &self.place(step, field.width),
                    &self.order.plan.deliver(&field.values, field.width),
                )?;
            }
            file.together(|file| set_steps(file, step + 1))
        })?;
        self.written += 1;
        Ok(())
    }

    /// Forces the reports so far onto the disk, so that they outlast a node that dies.
    pub fn synchronise(&self) -> Result<(), Failure> {
        self.in_file(&self.path, |file| file.together(File::flush))
    }
}

/// Where a field is in the file.
pub(crate) fn dataset(field: &str) -> String {
    format!("VTKHDF/CellData/{field}")
}

fn set_steps(file: &File, count: usize) -> hdf5::Result<()> {
    file.group("VTKHDF/Steps")?.attr("NSteps")?.write_scalar(&(count as i64))
}

fn offsets(path: &Path, names: &[&str]) -> hdf5::Result<Vec<u64>> {
    let file = open_alone(path, OpenMode::Read, false)?;
    names
        .iter()
        .map(|name| {
            file.dataset(&dataset(name))?.offset().ok_or_else(|| format!("{name} is not contiguous").into())
        })
        .collect()
}

/// How many of a file's reports lie at or before `until`, followed by the times of all its places.
fn inspect(path: &Path, order: &InputOrder, fields: &[CellArray], until: f64) -> hdf5::Result<Vec<f64>> {
    let file = open_alone(path, OpenMode::Read, false)?;
    let steps = file.group("VTKHDF/Steps")?;
    let (times, written): (Vec<f64>, i64) =
        (steps.dataset("Values")?.read_raw()?, steps.attr("NSteps")?.read_scalar()?);
    for field in fields {
        if file.dataset(&dataset(&field.name))?.size() != times.len() * order.total * field.width {
            return Err("it belongs to another grid".into());
        }
    }
    let kept = times.iter().take(written.max(0) as usize).take_while(|&&time| time <= until).count();
    Ok([&[kept as f64], &times[..]].concat())
}
