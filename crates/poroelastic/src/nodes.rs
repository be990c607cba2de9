//! The vertices of a rank's cells, numbered across the ranks. Each belongs to the rank of its lowest cell.
//!
//! A vector has the components of the owned nodes, node by node. A *local* one has the ghosts' after them.

use std::collections::HashMap;

use fissura_parallel::{Communicator, Halo, meet};

pub(crate) struct Nodes<'a> {
    pub communicator: &'a Communicator,
    pub dimension: usize,
    pub owned: usize,
    /// Of each local node: its number in the mesh, and in a matrix.
    pub vertices: Vec<u32>,
    pub rows: Vec<u64>,
    /// The rank of each ghost.
    pub owners: Vec<usize>,
    pub places: HashMap<u32, u32>,
    pub halo: Halo<'a>,
}

impl<'a> Nodes<'a> {
    /// From the vertex and the cell of every corner. Collective.
    pub(crate) fn new(
        communicator: &'a Communicator,
        dimension: usize,
        corners: impl Iterator<Item = (u32, u32)>,
    ) -> Self {
        let (mut places, mut bids) = (HashMap::new(), Vec::new());
        for (vertex, cell) in corners {
            let place = *places.entry(vertex).or_insert(bids.len() as u32) as usize;
            if place == bids.len() {
                bids.push(([vertex.into(), 0], u64::MAX));
            }
            bids[place].1 = bids[place].1.min(cell.into());
        }
        let foreign = |(_, rank): (u64, usize)| (rank != communicator.rank()).then_some(rank);
        let mut nodes: Vec<(Option<usize>, u32)> = meet(communicator, &bids)
            .into_iter()
            .map(foreign)
            .zip(bids.iter().map(|bid| bid.0[0] as u32))
            .collect();
        nodes.sort_by_key(|node| node.0);
        places.extend(nodes.iter().map(|node| node.1).zip(0..));
        let (vertices, owners): (Vec<u32>, Vec<usize>) =
            (nodes.iter().map(|node| node.1).collect(), nodes.iter().filter_map(|node| node.0).collect());
        let owned = vertices.len() - owners.len();

        let names = |vertex: &u32| {
            let first = 3 * u64::from(*vertex);
            first..first + dimension as u64
        };
        let ghosts = owners.iter().zip(&vertices[owned..]);
        let ghosts: Vec<_> =
            ghosts.flat_map(|(&rank, vertex)| names(vertex).map(move |name| (rank, name))).collect();
        let halo =
            Halo::new(communicator, &vertices[..owned].iter().flat_map(names).collect::<Vec<_>>(), &ghosts);
        let mut nodes =
            Self { communicator, dimension, owned, vertices, rows: Vec::new(), owners, places, halo };
        let first = communicator.count_before(owned as u64);
        let rows: Vec<f64> =
            (0..nodes.unknowns()).map(|unknown| (first + (unknown / dimension) as u64) as f64).collect();
        nodes.rows = nodes.spread(&rows).into_iter().step_by(dimension).map(|row| row as u64).collect();
        nodes
    }

    /// The length of a vector.
    pub(crate) fn unknowns(&self) -> usize {
        self.dimension * self.owned
    }

    /// A local vector of zeros.
    pub(crate) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.dimension * self.vertices.len()]
    }

    /// The local vector for an owned one. Collective.
    pub(crate) fn spread(&self, owned: &[f64]) -> Vec<f64> {
        let mut local = self.zeros();
        let (own, ghosts) = local.split_at_mut(owned.len());
        self.halo.exchange(owned, ghosts, || own.copy_from_slice(owned));
        local
    }

    /// Adds what the ranks have for each unknown. Collective.
    pub(crate) fn sum(&self, mut local: Vec<f64>) -> Vec<f64> {
        let ghosts = local.split_off(self.unknowns());
        self.halo.collect(&ghosts, |unknown, value| local[unknown] += value);
        local
    }
}
