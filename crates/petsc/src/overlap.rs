//! A rank's rows of the Jacobian together with one layer of its neighbours', as a matrix of its own.
//!
//! Factoring that matrix is the restricted additive Schwarz method of Cai and Sarkis (1999). Without the
//! layer, iterations grow by a quarter on four ranks already. PETSc's PCASM gives the same iterations, but
//! cuts the matrix out anew for each solve, which costs half as much as the solve; here only values are copied.

use fissura_parallel::{Communicator, Halo};

use crate::matrix::{Block, BlockMatrix, Matrix, Pattern};
use crate::session::Error;

/// An entry of the overlapping matrix: row, column, and where its value comes from.
type Entry = (u32, u32, Source);
/// 0 and 1 are this rank's near and far blocks, 2 and 3 those received from the neighbours' near and far
/// blocks; then the place there.
type Source = (u8, u32);

pub(crate) struct Overlap<'a> {
    /// Its rows are in global order: the lower neighbours', this rank's own, the higher neighbours'.
    pub matrix: Matrix<2>,
    /// How many rows come before this rank's own.
    pub lower: usize,
    rows: Halo<'a>,
    borrowed: Vec<[f64; 2]>,
    entries: [Halo<'a>; 2],
    received: [Vec<Block>; 2],
    /// For each entry, in order: runs of consecutive places in one source.
    runs: Vec<(Source, u32)>,
}

impl<'a> Overlap<'a> {
    /// `alone` has this rank only. Collective.
    pub fn new(
        communicator: &'a Communicator,
        alone: &Communicator,
        pattern: &Pattern,
    ) -> Result<Self, Error> {
        let own = pattern.first_row..pattern.first_row + pattern.rows() as u64;
        let mut foreign: Vec<u64> = pattern.far.iter().map(|entry| entry.1).collect();
        foreign.sort_unstable();
        foreign.dedup();
        let ends = communicator.gather_all(own.end);
        let owner = |row: u64| ends.partition_point(|&end| end <= row);
        let lower = foreign.partition_point(|&row| row < own.start);
        let local = |row: u64| match foreign.binary_search(&row) {
            Ok(place) => Some(if place < lower { place } else { place + pattern.rows() } as u32),
            Err(_) => own.contains(&row).then(|| (lower as u64 + row - own.start) as u32),
        };

        let mut entries: Vec<Entry> = Vec::with_capacity(pattern.near.len() + 4 * pattern.far.len());
        let mut wanted = [Vec::new(), Vec::new()];
        for [row, column, part, place] in own.clone().flat_map(|row| describe(pattern, row)) {
            entries.extend(
                local(row).zip(local(column)).map(|(row, column)| (row, column, (part as u8, place as u32))),
            );
        }
        for [row, column, part, place] in fetch_rows(communicator, pattern, &foreign, owner) {
            if let Some(at) = local(row).zip(local(column)) {
                entries.push((at.0, at.1, (2 + part as u8, wanted[part as usize].len() as u32)));
                wanted[part as usize].push((owner(row), place));
            }
        }
        entries.sort_unstable();

        let starts = (0..=(pattern.rows() + foreign.len()) as u32)
            .map(|row| entries.partition_point(|entry| entry.0 < row) as u32);
        let near = entries.iter().map(|entry| entry.1).collect();
        let whole = Pattern { first_row: 0, near_starts: starts.collect(), near, far: Vec::new() };
        let follows = |one: &Entry, next: &Entry| next.2 == (one.2.0, one.2.1 + 1);
        let places = |count: usize| (0..count as u64).collect::<Vec<_>>();
        let ghosts: Vec<(usize, u64)> = foreign.iter().map(|&row| (owner(row), row)).collect();
        Ok(Self {
            lower,
            rows: Halo::new(communicator, &own.collect::<Vec<_>>(), &ghosts),
            borrowed: vec![[0.0; 2]; foreign.len()],
            entries: [
                Halo::new(communicator, &places(pattern.near.len()), &wanted[0]),
                Halo::new(communicator, &places(pattern.far.len()), &wanted[1]),
            ],
            received: wanted.map(|wanted| vec![Block::default(); wanted.len()]),
            runs: entries.chunk_by(follows).map(|run| (run[0].2, run.len() as u32)).collect(),
            matrix: Matrix::new(alone, &whole)?,
        })
    }

    /// Takes the Jacobian's present values. Collective.
    pub fn refresh(&mut self, jacobian: &mut BlockMatrix) -> Result<(), Error> {
        jacobian.blocks(|parts| {
            for part in 0..2 {
                self.entries[part].exchange(parts[part], &mut self.received[part], || ());
            }
            let sources = [&*parts[0], &*parts[1], &self.received[0], &self.received[1]];
            self.matrix.values(|[mut values, _]| {
                for &((source, place), count) in &self.runs {
                    let run = sources[usize::from(source)][place as usize..][..count as usize]
                        .as_flattened()
                        .as_flattened();
                    values
                        .split_off_mut(..run.len())
                        .expect("the runs cover the matrix")
                        .copy_from_slice(run);
                }
            })
        })??;
        self.matrix.announce()
    }

    /// Copies this rank's part of a vector into `extended`, between the neighbours' layers. Collective.
    pub fn extend(&mut self, own: &[[f64; 2]], extended: &mut [[f64; 2]]) {
        let (below, rest) = extended.split_at_mut(self.lower);
        let (middle, above) = rest.split_at_mut(own.len());
        self.rows.exchange(own, &mut self.borrowed, || middle.copy_from_slice(own));
        below.copy_from_slice(&self.borrowed[..self.lower]);
        above.copy_from_slice(&self.borrowed[self.lower..]);
    }
}

/// The entries of one of this rank's rows: global row and column, part, and place in that part.
fn describe(pattern: &Pattern, row: u64) -> impl Iterator<Item = [u64; 4]> + '_ {
    let local = (row - pattern.first_row) as u32;
    let near = pattern
        .near_row(local as usize)
        .map(move |place| [row, pattern.first_row + u64::from(pattern.near[place]), 0, place as u64]);
    let far = pattern.far.partition_point(|entry| entry.0 < local)
        ..pattern.far.partition_point(|entry| entry.0 <= local);
    near.chain(far.map(move |place| [row, pattern.far[place].1, 1, place as u64]))
}

/// Has the owners [`describe`] the given rows, which are ascending.
fn fetch_rows(
    communicator: &Communicator,
    pattern: &Pattern,
    rows: &[u64],
    owner: impl Fn(u64) -> usize,
) -> Vec<[u64; 4]> {
    let mut asked = vec![0; communicator.size()];
    rows.iter().for_each(|&row| asked[owner(row)] += 1);
    let served = communicator.exchange_counts(&asked);
    let mut requests = communicator.exchange(rows, 1, &asked, &served).into_iter();
    let (mut answers, mut counts) = (Vec::new(), Vec::new());
    for count in served {
        let before = answers.len();
        answers.extend(requests.by_ref().take(count).flat_map(|row| describe(pattern, row)));
        counts.push(answers.len() - before);
    }
    communicator.exchange(&answers, 1, &counts, &communicator.exchange_counts(&counts))
}
