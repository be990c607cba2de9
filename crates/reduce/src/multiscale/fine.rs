//! The fine model, as its ranks hand it over.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fissura_parallel::Communicator;
use xxhash_rust::xxh3::xxh3_64;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Unknown {
    /// The same on any count of ranks.
    pub name: u64,
    /// In the distributed matrix.
    pub row: u64,
    pub place: [f64; 3],
    /// In a mean: its volume or, at an opening, its share of the flow through that.
    pub weight: f64,
    /// Its conductance to a given pressure, in the links' units.
    pub leak: f64,
    /// A number for the open side or the well that it lies at, or 0.
    pub opening: u32,
    pub continuum: u16,
    pub flags: u16,
}

impl Unknown {
    /// Of an embedded fracture.
    pub const MAPPED: u16 = 1;
    /// Its value is given, so every function is zero there.
    pub const FIXED: u16 = 2;
    /// On the outside of the model, where harmonic functions take any values.
    pub const OUTER: u16 = 4;
    /// Its opening is a well, which gets a function of its own.
    pub const WELL: u16 = 8;

    pub fn is(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }

    /// Tells the continua apart, and embedded fractures from them.
    pub fn label(&self) -> u16 {
        2 * self.continuum + u16::from(self.is(Self::MAPPED))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    Rock,
    /// Along a fracture.
    Fracture,
    /// Part of the exchange between continua.
    Exchange,
}

/// Adds `weight (u_1 - u_2)^2` to the energy. An element gives one for each pair of its unknowns, whose weight
/// is minus their entry of its matrix.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub rows: [u64; 2],
    pub weight: f64,
    pub kind: LinkKind,
    /// The centre of its element, which decides the patches that it is in. Without one, both ends must be.
    pub anchor: Option<[f64; 3]>,
}

/// Where the unknowns lie.
#[derive(Clone, Copy, Debug)]
pub enum Layout {
    /// At the centres of so many equal boxes, but for those of embedded fractures.
    Boxes([u64; 3]),
    /// At the centres of any cells.
    Cells,
    /// At the vertices of elements.
    Vertices,
}

/// One rank's part.
pub struct Fine {
    /// The rows that it owns. They follow each other in the order of the ranks.
    pub rows: Range<u64>,
    /// By ascending row. A row that is left out is zero in every function, and has no links.
    pub unknowns: Vec<Unknown>,
    /// Each is listed by one rank.
    pub links: Vec<Link>,
    /// The box around the whole model, which is flat along an axis that it does not extend along.
    pub bounds: [[f64; 3]; 2],
    pub layout: Layout,
}

impl Fine {
    /// The unknowns of any rows, in their order. Collective.
    pub fn fetch(&self, communicator: &Communicator, rows: &[u64]) -> Vec<Unknown> {
        let ends = communicator.gather_all(self.rows.end);
        let owners: Vec<usize> = rows.iter().map(|&row| ends.partition_point(|&end| end <= row)).collect();
        let asked = communicator.route(owners.iter().copied().zip(rows.iter().copied()).collect());
        let answers =
            communicator.route(asked.into_iter().map(|(rank, row)| (rank, *self.own(row))).collect());
        let mut next: Vec<usize> =
            (0..ends.len()).map(|rank| answers.partition_point(|answer| answer.0 < rank)).collect();
        let answer = |owner: usize| {
            next[owner] += 1;
            answers[next[owner] - 1].1
        };
        owners.into_iter().map(answer).collect()
    }

    pub(super) fn own(&self, row: u64) -> &Unknown {
        let is_whole = self.unknowns.len() as u64 == self.rows.end - self.rows.start;
        let place = || self.unknowns.partition_point(|unknown| unknown.row < row);
        &self.unknowns[if is_whole { (row - self.rows.start) as usize } else { place() }]
    }

    /// Calls `visit` with each link and its ends. Collective.
    pub(super) fn visit_links(
        &self,
        communicator: &Communicator,
        mut visit: impl FnMut(&Link, [&Unknown; 2]),
    ) {
        let mut far: Vec<u64> =
            self.links.iter().flat_map(|link| link.rows).filter(|row| !self.rows.contains(row)).collect();
        far.sort_unstable();
        far.dedup();
        let fetched = self.fetch(communicator, &far);
        let end = |row: u64| far.binary_search(&row).map_or_else(|_| self.own(row), |place| &fetched[place]);
        self.links.iter().for_each(|link| visit(link, link.rows.map(end)));
    }

    /// A hash of all that a basis depends on. It ignores the partition, and the last digits of the numbers,
    /// which differ between machines. Collective.
    pub fn fingerprint(&self, communicator: &Communicator) -> u64 {
        let (mut sum, coarsely) = (0_u64, |value: f64| u64::from((value as f32).to_bits()));
        let mut add = |words: &[u64]| sum ^= xxh3_64(bytemuck::cast_slice(words));
        for &Unknown { name, place, weight, leak, opening, continuum, flags, .. } in &self.unknowns {
            let [x, y, z, weight, leak] = [place[0], place[1], place[2], weight, leak].map(coarsely);
            add(&[name, x, y, z, weight, leak, opening.into(), continuum.into(), flags.into()]);
        }
        self.visit_links(communicator, |link, [one, other]| {
            let [x, y, z] = link.anchor.unwrap_or_default().map(coarsely);
            let names = [one.name.min(other.name), one.name.max(other.name)];
            add(&[names[0], names[1], coarsely(link.weight), link.kind as u64, x, y, z]);
        });
        communicator.xor(sum)
    }
}
