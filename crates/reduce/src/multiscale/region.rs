//! What a rank gathers of the fine model: its own coarse cells, and some layers around them.

use std::collections::HashMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fissura_parallel::Communicator;

use super::{Cells, Fine, Lattice, LinkKind, Unknown};

const KINDS: [LinkKind; 3] = [LinkKind::Rock, LinkKind::Fracture, LinkKind::Exchange];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sent {
    rows: [u64; 2],
    weight: f64,
    cells: [u32; 2],
    kind: u64,
}

/// A link between places in the list of unknowns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub ends: [u32; 2],
    pub weight: f64,
    pub kind: LinkKind,
    /// The numbers of the cells that a patch must have for it.
    pub cells: [u32; 2],
}

pub(super) struct Region {
    pub lattice: Lattice,
    pub own: Cells,
    /// By the number of their cell, and then by name.
    pub unknowns: Vec<Unknown>,
    pub cells: Vec<u32>,
    /// By their first cell.
    pub edges: Vec<Edge>,
    /// The places of each unknown's edges, one list after another.
    starts: Vec<usize>,
    incident: Vec<u32>,
}

impl Region {
    /// Collective.
    pub(super) fn gather(communicator: &Communicator, fine: &Fine, lattice: Lattice, reach: usize) -> Self {
        let own = lattice.dealt(communicator.size())[communicator.rank()];
        let readers = lattice.readers(communicator.size(), reach);
        let number = |place: [f64; 3]| lattice.number(lattice.cell_of(place));

        let mut outgoing = Vec::with_capacity(fine.links.len());
        fine.visit_links(communicator, |link, ends| {
            let cells = ends.map(|end| number(link.anchor.unwrap_or(end.place)));
            let (kind, weight) = (link.kind as u64, link.weight);
            let sent = Sent { rows: link.rows, weight, cells: cells.map(|cell| cell as u32), kind };
            let [first, second] = cells.map(|cell| &readers[cell]);
            let ranks = first.iter().chain(second.iter().filter(|rank| !first.contains(rank)));
            outgoing.extend(ranks.map(|&rank| (rank, sent)));
        });
        let links = communicator.route(outgoing);
        let copies =
            |&unknown: &Unknown| readers[number(unknown.place)].iter().map(move |&rank| (rank, unknown));
        let arrived = communicator.route(fine.unknowns.iter().flat_map(copies).collect());
        let mut unknowns: Vec<Unknown> = arrived.into_iter().map(|(_, unknown)| unknown).collect();
        // They have come in the order of their rows.
        let is_missing = |row: &u64| unknowns.binary_search_by_key(row, |unknown| unknown.row).is_err();
        let mut missing: Vec<u64> = links.iter().flat_map(|(_, link)| link.rows).filter(is_missing).collect();
        missing.sort_unstable();
        missing.dedup();
        unknowns.extend(fine.fetch(communicator, &missing));
        unknowns.sort_by_cached_key(|unknown| (number(unknown.place), unknown.name));

        let places: HashMap<u64, u32> = unknowns.iter().map(|unknown| unknown.row).zip(0..).collect();
        let edge = |(_, Sent { rows, weight, mut cells, kind }): (usize, Sent)| {
            let mut ends = rows.map(|row| places[&row]);
            ends.sort_unstable();
            cells.sort_unstable();
            Edge { ends, weight, kind: KINDS[kind as usize], cells }
        };
        let edges = merged(links.into_iter().map(edge).collect());
        let (starts, incident) = incidence(unknowns.len(), &edges);
        let cells = unknowns.iter().map(|unknown| number(unknown.place) as u32).collect();
        Self { own, lattice, unknowns, cells, edges, starts, incident }
    }

    /// The places of the unknowns in a cell.
    pub(super) fn inside(&self, cell: [usize; 3]) -> Range<usize> {
        let number = self.lattice.number(cell) as u32;
        self.cells.partition_point(|&own| own < number)..self.cells.partition_point(|&own| own <= number)
    }

    pub(super) fn cell_of(&self, unknown: usize) -> [usize; 3] {
        self.lattice.indices(self.cells[unknown] as usize)
    }

    /// The edges whose first cell this is.
    pub(super) fn edges_from(&self, cell: [usize; 3]) -> &[Edge] {
        let number = self.lattice.number(cell) as u32;
        let from = &self.edges[self.edges.partition_point(|edge| edge.cells[0] < number)..];
        &from[..from.partition_point(|edge| edge.cells[0] == number)]
    }

    /// An unknown's edges, each with its other end.
    pub(super) fn neighbours(&self, unknown: usize) -> impl ExactSizeIterator<Item = (usize, &Edge)> {
        self.incident[self.starts[unknown]..self.starts[unknown + 1]].iter().map(move |&place| {
            let edge = &self.edges[place as usize];
            (edge.ends[usize::from(edge.ends[0] as usize == unknown)] as usize, edge)
        })
    }
}

/// Where each of `count` unknowns' lists starts, and the places of their edges, one list after another.
fn incidence(count: usize, edges: &[Edge]) -> (Vec<usize>, Vec<u32>) {
    let mut starts = vec![0; count + 1];
    edges.iter().flat_map(|edge| edge.ends).for_each(|end| starts[end as usize + 1] += 1);
    (0..count).for_each(|place| starts[place + 1] += starts[place]);
    let (mut incident, mut next) = (vec![0; 2 * edges.len()], starts.clone());
    for (place, end) in edges.iter().zip(0..).flat_map(|(edge, place)| edge.ends.map(|end| (place, end))) {
        incident[next[end as usize]] = place;
        next[end as usize] += 1;
    }
    (starts, incident)
}

/// Adds those that differ only in weight, in an order that no partition changes.
fn merged(mut edges: Vec<Edge>) -> Vec<Edge> {
    let key = |edge: &Edge| (edge.cells, edge.ends, edge.kind as u8);
    edges.sort_unstable_by(|one, other| key(one).cmp(&key(other)).then(one.weight.total_cmp(&other.weight)));
    edges.dedup_by(|later, first| {
        let is_alike = key(later) == key(first);
        first.weight += if is_alike { later.weight } else { 0.0 };
        is_alike
    });
    edges
}
