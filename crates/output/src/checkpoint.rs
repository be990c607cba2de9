//! `checkpoint.h5`: the whole state of a run, for any number of ranks.
//!
//! | Object | Content |
//! |---|---|
//! | attribute `format` | [`FORMAT`] |
//! | `header` | UTF-8 JSON: [`Header`], the shared lists, and the shape and checksum of everything else |
//! | attribute `header_checksum` | XXH3 of `header` |
//! | `cells/NAME` | components by active cells, the cells in the input's order |
//! | `summary` | the rows so far |
//! | `cache` | the ranks' solver caches, one after another |
//!
//! It is written under another name, read back, forced to the disk and only then renamed.

use std::fs;
use std::ops::Range;
use std::path::Path;

use fissura_parallel::Failure;
use fissura_time::{CellArray, Controller, State};
use hdf5::{File, OpenMode};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::InputOrder;
use crate::collective::{SharedFile, lay_out, open_alone};
use crate::disk::{self, cannot_write};

const FORMAT: u32 = 1;
/// The numbers that a rank moves at a time, to bound the memory.
const NUMBERS_AT_ONCE: usize = 1 << 17;
/// More than the file's structure takes.
const STRUCTURE_BYTES: usize = 1 << 16;

/// What a checkpoint says about its run.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Header {
    /// Of the program that wrote it.
    pub version: String,
    #[serde(with = "SavedController")]
    pub controller: Controller,
    /// Hashes of what the state depends on, each with what it covers.
    pub fingerprints: Vec<(String, u64)>,
    /// Of the summary.
    pub columns: Vec<String>,
    /// Figures for the run's record that carry over.
    pub tallies: Vec<(String, f64)>,
    pub case: serde_json::Value,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Controller")]
struct SavedController {
    time: f64,
    proposal: f64,
    caution: f64,
    steps: u64,
    cuts: u64,
    rejections: u64,
}

#[derive(Deserialize, Serialize)]
struct Contents {
    #[serde(flatten)]
    header: Header,
    cells: usize,
    /// Name, components and checksum.
    arrays: Vec<(String, usize, u64)>,
    shared: Vec<(String, Vec<f64>)>,
    summary_checksum: u64,
    partition: u64,
    cache_lengths: Vec<usize>,
    cache_checksum: u64,
}

pub struct Checkpoint {
    pub header: Header,
    pub state: State,
    /// The summary's rows, on the root.
    pub summary: Vec<f64>,
}

impl Checkpoint {
    pub fn write(&self, path: &Path, order: &InputOrder) -> Result<(), Failure> {
        let draft = disk::draft_of(path);
        let written = self.write_draft(path, &draft, order);
        let published = written
            .and_then(|()| order.communicator().on_root(|| disk::publish(path).map_err(cannot_write(path))));
        published.map(drop).inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    fn write_draft(&self, path: &Path, draft: &Path, order: &InputOrder) -> Result<(), Failure> {
        let (communicator, State { cells, shared, cache }) = (order.communicator(), &self.state);
        let cache_lengths = communicator.gather_all(cache.len());
        let cache_range = range_of(&cache_lengths, communicator.rank());
        let contents = Contents {
            header: self.header.clone(),
            cells: order.total,
            arrays: cells
                .iter()
                .map(|array| (array.name.clone(), array.width, checksum_of_cells(array, order)))
                .collect(),
            shared: shared.clone(),
            summary_checksum: xxh3_64(bytemuck::cast_slice(&self.summary)),
            partition: order.partition,
            cache_checksum: communicator.xor(checksum_of_cache(cache, communicator.rank())),
            cache_lengths,
        };
        communicator.on_root(|| {
            let header = serde_json::to_vec(&contents).map_err(cannot_write(path))?;
            let widths: usize = cells.iter().map(|array| array.width).sum();
            let numbers =
                widths * order.total + self.summary.len() + contents.cache_lengths.iter().sum::<usize>();
            disk::reserve(draft, 0..(STRUCTURE_BYTES + header.len() + 8 * numbers) as u64)
                .map_err(cannot_write(path))?;
            self.lay_out(draft, &contents, &header).map_err(cannot_write(path))?;
            fs::metadata(draft)
                .and_then(|file| disk::reserve(draft, 0..file.len()))
                .map_err(cannot_write(path))
        })?;

        let complain = cannot_write(path);
        let file = SharedFile::open(communicator, draft, OpenMode::ReadWrite, &complain)?;
        let write = |name: &str, ranges: &[Range<usize>], values: &[f64]| {
            file.write(name, ranges, values)?;
            let read = file.read(name, ranges)?;
            let is_same = bytemuck::cast_slice::<f64, u8>(&read) == bytemuck::cast_slice::<f64, u8>(values);
            file.together(|_| {
                if is_same {
                    Ok(())
                } else {
                    Err("it does not read back as written; is the disk full?".into())
                }
            })
        };
        for array in cells {
            for components in groups(array.width, order) {
                let picked: Vec<f64> = array
                    .values
                    .chunks(array.width)
                    .flat_map(|cell| &cell[components.clone()])
                    .copied()
                    .collect();
                let values = transposed(&order.plan.deliver(&picked, components.len()), components.len());
                write(&format!("cells/{}", array.name), &[components, order.run.clone()], &values)?;
            }
        }
        if contents.cache_lengths.iter().any(|&length| length > 0) {
            write("cache", &[cache_range], cache)?;
        }
        file.together(File::flush)
    }

    fn lay_out(&self, path: &Path, contents: &Contents, header: &[u8]) -> hdf5::Result<()> {
        let file = open_alone(path, OpenMode::Create, true)?;
        file.new_attr::<u32>().create("format")?.write_scalar(&FORMAT)?;
        file.new_attr::<u64>().create("header_checksum")?.write_scalar(&xxh3_64(header))?;
        file.new_dataset_builder().with_data(header).create("header")?;
        file.new_dataset_builder().with_data(&self.summary).create("summary")?;
        let cells = file.create_group("cells")?;
        for (name, width, _) in &contents.arrays {
            lay_out::<f64>(&cells, name, &[*width, contents.cells])?;
        }
        lay_out::<f64>(&file, "cache", &[contents.cache_lengths.iter().sum()])?;
        drop(cells);
        file.close()
    }

    /// Reads a checkpoint for the model whose present state is `state`. `fits` sees the header first, and
    /// may refuse it.
    pub fn read(
        path: &Path,
        order: &InputOrder,
        mut state: State,
        fits: impl FnOnce(&Header) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let communicator = order.communicator();
        let damaged = |error: hdf5::Error| {
            let help = "restore it from a copy, or start again with --overwrite";
            Failure::input(format!("{}: the checkpoint is damaged: {error}\n  help: {help}", path.display()))
        };
        let (mut header, summary) =
            communicator.on_root(|| read_small_parts(path, &damaged))?.unwrap_or_default();
        communicator.broadcast(0, &mut header);
        let contents: Contents =
            serde_json::from_slice(&header).map_err(|error| damaged(error.to_string().into()))?;
        fits(&contents.header)?;

        let has_shape = contents.cells == order.total
            && contents
                .arrays
                .iter()
                .map(|saved| (&saved.0, saved.1))
                .eq(state.cells.iter().map(|array| (&array.name, array.width)))
            && contents
                .shared
                .iter()
                .map(|list| (&list.0, list.1.len()))
                .eq(state.shared.iter().map(|list| (&list.0, list.1.len())));
        if !has_shape {
            let cause = "the checkpoint's state has another shape than this case's; were boundaries or blocks added or removed?";
            return Err(Failure::input(format!("{}: {cause}", path.display())));
        }
        let file = SharedFile::open(communicator, path, OpenMode::Read, &damaged)?;
        let verify = |name: &str, is_sound: bool| {
            file.together(|_| {
                if is_sound { Ok(()) } else { Err(format!("the checksum of {name} is wrong").into()) }
            })
        };
        verify(
            "summary",
            !communicator.is_root() || xxh3_64(bytemuck::cast_slice(&summary)) == contents.summary_checksum,
        )?;
        for (array, saved) in state.cells.iter_mut().zip(&contents.arrays) {
            for components in groups(array.width, order) {
                let read =
                    file.read(&format!("cells/{}", array.name), &[components.clone(), order.run.clone()])?;
                let values = order.plan.fetch(&transposed(&read, order.run.len()), components.len());
                for (cell, part) in array.values.chunks_mut(array.width).zip(values.chunks(components.len()))
                {
                    cell[components.clone()].copy_from_slice(part);
                }
            }
            verify(&array.name, checksum_of_cells(array, order) == saved.2)?;
        }
        state.cache = Vec::new();
        let lengths = &contents.cache_lengths;
        if lengths.iter().any(|&length| length > 0) {
            // It is checked even where it is of no use, so that damage anywhere in the file is reported.
            let (mut checksum, is_usable) =
                (0, contents.partition == order.partition && lengths.len() == communicator.size());
            for round in 0..lengths.len().div_ceil(communicator.size()) {
                let writer = Some(round * communicator.size() + communicator.rank())
                    .filter(|&writer| writer < lengths.len());
                let cache = file.read("cache", &[writer.map_or(0..0, |writer| range_of(lengths, writer))])?;
                checksum ^= writer.map_or(0, |writer| checksum_of_cache(&cache, writer));
                state.cache = if is_usable { cache } else { Vec::new() };
            }
            verify("cache", communicator.xor(checksum) == contents.cache_checksum)?;
        }
        state.shared = contents.shared;
        Ok(Self { header: contents.header, state, summary })
    }
}

/// The header's text and the summary's rows.
fn read_small_parts(
    path: &Path,
    damaged: &dyn Fn(hdf5::Error) -> Failure,
) -> Result<(Vec<u8>, Vec<f64>), Failure> {
    let file = open_alone(path, OpenMode::Read, true).map_err(damaged)?;
    let format: u32 = file.attr("format").and_then(|format| format.read_scalar()).map_err(damaged)?;
    if format != FORMAT {
        let cause =
            format!("the checkpoint has format {format}, and this version of fissura reads format {FORMAT}");
        return Err(Failure::input(format!(
            "{}: {cause}\n  help: resume with the version that wrote it, or a later one",
            path.display()
        )));
    }
    let read = || {
        let header: Vec<u8> = file.dataset("header")?.read_raw()?;
        if file.attr("header_checksum")?.read_scalar::<u64>()? != xxh3_64(&header) {
            return Err("the checksum of its header is wrong".into());
        }
        Ok((header, file.dataset("summary")?.read_raw()?))
    };
    read().map_err(damaged)
}

fn range_of(lengths: &[usize], rank: usize) -> Range<usize> {
    let start = lengths[..rank].iter().sum();
    start..start + lengths[rank]
}

/// Splits an array's components into groups that are moved together; the same on every rank.
fn groups(width: usize, order: &InputOrder) -> impl Iterator<Item = Range<usize>> + use<> {
    let size = (NUMBERS_AT_ONCE / order.total.div_ceil(order.communicator().size())).max(1);
    (0..width).step_by(size).map(move |start| start..width.min(start + size))
}

/// `values` has rows of the given length.
fn transposed(values: &[f64], length: usize) -> Vec<f64> {
    let mut result = vec![0.0; values.len()];
    let rows = values.len() / length.max(1);
    for (row, values) in values.chunks(length.max(1)).enumerate() {
        values.iter().enumerate().for_each(|(column, &value)| result[column * rows + row] = value);
    }
    result
}

/// The same on any partition. Collective.
fn checksum_of_cells(array: &CellArray, order: &InputOrder) -> u64 {
    let hashes = array
        .values
        .chunks(array.width)
        .zip(&order.owned)
        .map(|(values, &cell)| xxh3_64_with_seed(bytemuck::cast_slice(values), cell));
    order.communicator().xor(hashes.fold(0, |all, one| all ^ one))
}

fn checksum_of_cache(cache: &[f64], rank: usize) -> u64 {
    xxh3_64_with_seed(bytemuck::cast_slice(cache), rank as u64)
}
