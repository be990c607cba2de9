//! A file of sparse vectors in named lists, which any number of ranks can read. It holds a multiscale basis.
//!
//! | Object | Content |
//! |---|---|
//! | attribute `format` | [`FORMAT`] |
//! | attribute `fingerprint` | A hash of what the vectors were computed from |
//! | attribute `checksum` | Of all entries |
//! | `LIST/ends` | For each vector, the count of entries up to its end |
//! | `LIST/keys`, `LIST/values` | The entries, one vector after another |

use std::fs;
use std::ops::Range;
use std::path::Path;

use fissura_parallel::{Communicator, Failure};
use hdf5::{File, OpenMode};
use xxhash_rust::xxh3::xxh3_64;

use crate::collective::{SharedFile, lay_out, open_alone};
use crate::disk::{self, cannot_write};

const FORMAT: u32 = 1;
/// The entries that a rank moves at a time: MPI counts bytes in 32 bits.
const ENTRIES_AT_ONCE: usize = 1 << 24;

/// One rank's vectors of a list, each as its keys with their values.
pub(crate) type List = Vec<Vec<(u64, f64)>>;

pub struct Lists<const N: usize> {
    pub fingerprint: u64,
    /// Those that are equally long are dealt out alike.
    pub lists: [List; N],
}

/// Part of a dataset with one axis, counted from `start`.
fn stretch(start: usize, from: usize, to: usize) -> [Range<usize>; 1] {
    [Range { start: start + from, end: start + to }]
}

/// Calls `work` as often on every rank, with parts of this rank's count of entries.
fn in_parts(
    communicator: &Communicator,
    count: usize,
    mut work: impl FnMut(usize, usize) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let [parts] = communicator.max([count.div_ceil(ENTRIES_AT_ONCE) as f64]);
    (0..parts as usize).try_for_each(|part| {
        work((part * ENTRIES_AT_ONCE).min(count), ((part + 1) * ENTRIES_AT_ONCE).min(count))
    })
}

impl<const N: usize> Lists<N> {
    fn checksum(&self, communicator: &Communicator) -> u64 {
        let mut sum = 0;
        for (list, number) in self.lists.iter().zip(0..) {
            for (vector, place) in list.iter().zip(communicator.count_before(list.len() as u64)..) {
                let words =
                    vector.iter().flat_map(|entry| [entry.0, entry.1.to_bits()]).chain([number, place]);
                sum ^= xxh3_64(bytemuck::cast_slice(&words.collect::<Vec<u64>>()));
            }
        }
        communicator.xor(sum)
    }

    /// Leaves alone a file that has appeared meanwhile. Collective.
    pub fn write(&self, communicator: &Communicator, path: &Path, names: [&str; N]) -> Result<(), Failure> {
        // Several jobs may be building the same file.
        let mut stamp = vec![
            std::process::id() as u64
                ^ std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64),
        ];
        communicator.broadcast(0, &mut stamp);
        let draft = disk::draft_of(&path.with_added_extension(format!("{:x}", stamp[0])));
        let publish = || if path.exists() { fs::remove_file(&draft) } else { fs::rename(&draft, path) };
        let written = self.write_draft(communicator, [path, &draft], names);
        let published = written.and_then(|()| communicator.on_root(|| publish().map_err(cannot_write(path))));
        published.map(drop).inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    fn write_draft(
        &self,
        communicator: &Communicator,
        [path, draft]: [&Path; 2],
        names: [&str; N],
    ) -> Result<(), Failure> {
        let own = self.lists.each_ref().map(|list| [list.len(), list.iter().map(Vec::len).sum()]);
        let all = own.map(|counts| counts.map(|count| communicator.count(count as u64) as usize));
        let (checksum, complain) = (self.checksum(communicator), cannot_write(path));
        let structure = || {
            let file = open_alone(draft, OpenMode::Create, true)?;
            file.new_attr::<u32>().create("format")?.write_scalar(&FORMAT)?;
            file.new_attr::<u64>().create("fingerprint")?.write_scalar(&self.fingerprint)?;
            file.new_attr::<u64>().create("checksum")?.write_scalar(&checksum)?;
            for (name, [vectors, entries]) in names.iter().zip(all) {
                let group = file.create_group(name)?;
                lay_out::<u64>(&group, "ends", &[vectors])?;
                lay_out::<u64>(&group, "keys", &[entries])?;
                lay_out::<f64>(&group, "values", &[entries])?;
            }
            file.close()
        };
        communicator.on_root(|| {
            let bytes: usize = all.iter().map(|[vectors, entries]| 8 * vectors + 16 * entries).sum();
            disk::reserve(draft, 0..(bytes + (1 << 16)) as u64).map_err(cannot_write(path))?;
            structure().map_err(complain)?;
            fs::metadata(draft)
                .and_then(|file| disk::reserve(draft, 0..file.len()))
                .map_err(cannot_write(path))
        })?;
        let file = SharedFile::open(communicator, draft, OpenMode::ReadWrite, &complain)?;
        for ((name, list), counts) in names.iter().zip(&self.lists).zip(own) {
            let [vectors, entries] = counts.map(|count| communicator.count_before(count as u64) as usize);
            let ends: Vec<u64> = list
                .iter()
                .scan(entries as u64, |end, vector| {
                    Some(*end + vector.len() as u64).inspect(|&next| *end = next)
                })
                .collect();
            in_parts(communicator, counts[0], |from, to| {
                file.write(&format!("{name}/ends"), &stretch(vectors, from, to), &ends[from..to])
            })?;
            let mut left = list.iter().flatten().copied();
            in_parts(communicator, counts[1], |from, to| {
                let ((keys, values), range): ((Vec<u64>, Vec<f64>), _) =
                    (left.by_ref().take(to - from).unzip(), stretch(entries, from, to));
                file.write(&format!("{name}/keys"), &range, &keys)?;
                file.write(&format!("{name}/values"), &range, &values)
            })?;
        }
        file.together(File::flush)
    }

    /// `fits` sees the fingerprint first, and may refuse it. Collective.
    pub fn read(
        communicator: &Communicator,
        path: &Path,
        names: [&str; N],
        fits: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let damaged = |error: hdf5::Error| {
            Failure::input(format!(
                "{}: this is no basis, or it is damaged: {error}\n  help: name another file, or remove this one",
                path.display()
            ))
        };
        let heading = || {
            let file = open_alone(path, OpenMode::Read, false)?;
            let format: u32 = file.attr("format")?.read_scalar()?;
            if format != FORMAT {
                return Err(format!("its format is {format}, and this program reads {FORMAT}").into());
            }
            let mut words =
                vec![file.attr("fingerprint")?.read_scalar()?, file.attr("checksum")?.read_scalar()?];
            for (name, part) in names.iter().flat_map(|name| ["ends", "keys"].map(|part| (name, part))) {
                words.push(file.dataset(&format!("{name}/{part}"))?.size() as u64);
            }
            let is_short =
                8 * words[2..].iter().map(|&count| u128::from(count)).sum::<u128>() > file.size().into();
            if is_short { Err("it is too short for its lists".into()) } else { Ok(words) }
        };
        let mut words: Vec<u64> = communicator.on_root(|| heading().map_err(damaged))?.unwrap_or_default();
        communicator.broadcast(0, &mut words);
        fits(words[0])?;

        let file = SharedFile::open(communicator, path, OpenMode::Read, &damaged)?;
        let verify = |is_sound: bool| {
            file.together(|_| if is_sound { Ok(()) } else { Err("its content has changed".into()) })
        };
        let mut stored = Self { fingerprint: words[0], lists: [const { Vec::new() }; N] };
        for ((name, list), counts) in names.iter().zip(&mut stored.lists).zip(words[2..].chunks(2)) {
            let [first, end] =
                [0, 1].map(|next| counts[0] as usize * (communicator.rank() + next) / communicator.size());
            let (before, mut ends) = (first.saturating_sub(1), if first == 0 { vec![0] } else { Vec::new() });
            in_parts(communicator, end - before, |from, to| {
                file.read_as::<u64>(&format!("{name}/ends"), &stretch(before, from, to))
                    .map(|part| ends.extend(part))
            })?;
            verify(ends.is_sorted() && ends.iter().all(|&end| end <= counts[1]))?;
            let (start, mut entries) = (ends[0] as usize, Vec::new());
            in_parts(communicator, ends[ends.len() - 1] as usize - start, |from, to| {
                let range = stretch(start, from, to);
                let keys = file.read_as::<u64>(&format!("{name}/keys"), &range)?;
                file.read(&format!("{name}/values"), &range)
                    .map(|values| entries.extend(keys.into_iter().zip(values)))
            })?;
            *list = ends
                .windows(2)
                .map(|pair| entries[pair[0] as usize - start..pair[1] as usize - start].to_vec())
                .collect();
        }
        verify(stored.checksum(communicator) == words[1])?;
        Ok(stored)
    }
}
