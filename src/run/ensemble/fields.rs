//! The statistics of the samples' fields. The ranks take turns with runs of cells, so the memory is bounded, and the
//! root writes.

use std::path::{Path, PathBuf};

use fissura_output::{DerivedSeries, Folder, SeriesShape, series_rows};
use fissura_parallel::{Communicator, Failure};
use fissura_reduce::statistics::{STATISTICS, statistics};

use super::tables::squared;

/// The numbers that a rank holds at a time.
const NUMBERS_AT_ONCE: usize = 1 << 24;

/// The field of each statistic.
pub(super) fn names(field: &str) -> [String; 5] {
    STATISTICS
        .map(|name| format!("{name}_{}", if name == "variance" { squared(field) } else { field.into() }))
}

/// `samples` are the folders of those that finished. Returns false, and writes nothing, if they differ in their
/// cells or times. Collective.
pub(super) fn write(world: &Communicator, out: &Path, samples: &[PathBuf]) -> Result<bool, Failure> {
    let paths: Vec<PathBuf> = samples.iter().map(|folder| folder.join(Folder::FIELDS)).collect();
    let shape = world.agree(SeriesShape::read(&paths[0]))?;
    let mut own = paths.iter().skip(world.rank()).step_by(world.size());
    let is_even = own.try_fold(true, |is_even, path| Ok(is_even && SeriesShape::read(path)? == shape));
    if world.count((!world.agree(is_even)?).into()) > 0 {
        return Ok(false);
    }
    let series =
        world.on_root(|| DerivedSeries::create(&out.join(Folder::FIELDS), (&paths[0], &shape), names))?;
    let fields: Vec<&str> = shape.fields.iter().map(|field| &field.0[..]).collect();
    let (total, width) = (
        shape.fields.first().map_or(0, |field| field.1),
        shape.fields.iter().map(|field| field.2).sum::<usize>(),
    );
    let length = (NUMBERS_AT_ONCE / (width * paths.len()).max(1)).min(total.div_ceil(world.size())).max(1);
    for round in (0..total).step_by(length * world.size()) {
        let rows = |rank: usize| (round + rank * length).min(total)..(round + (rank + 1) * length).min(total);
        let found = || {
            let mut values = vec![0.0; width * rows(world.rank()).len() * paths.len()];
            for (sample, path) in paths.iter().enumerate().filter(|_| !rows(world.rank()).is_empty()) {
                let own = series_rows(path, &fields, rows(world.rank()))?;
                values
                    .iter_mut()
                    .skip(sample)
                    .step_by(paths.len())
                    .zip(own)
                    .for_each(|(value, own)| *value = own);
            }
            Ok(values.chunks_mut(paths.len()).flat_map(statistics).collect::<Vec<f64>>())
        };
        let (found, mut written) = (world.agree(found())?, Ok(()));
        for rank in (0..world.size()).filter(|&rank| !rows(rank).is_empty()) {
            let Some(series) = &series else {
                (rank == world.rank()).then(|| world.send(0, &found));
                continue;
            };
            // After an error the others' parts are still taken, so that none is left waiting.
            let part = if rank == 0 { found.clone() } else { world.receive(rank) };
            let mut entries = part.as_chunks::<5>().0.iter();
            for (field, _, components) in &shape.fields {
                let own: Vec<&[f64; 5]> = entries.by_ref().take(components * rows(rank).len()).collect();
                for (statistic, name) in names(field).iter().enumerate() {
                    let values: Vec<f64> = own.iter().map(|all| all[statistic]).collect();
                    written = written.and_then(|()| series.write(name, rows(rank), &values));
                }
            }
        }
        world.agree(written)?;
    }
    world.agree(series.map_or(Ok(()), DerivedSeries::finish)).map(|()| true)
}
