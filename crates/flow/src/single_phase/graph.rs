//! The nodes of the global system and their ties. A cell has a node for its fractures and one for each
//! connected family. Local nodes are the owned cells' and then the ghosts', a cell's together.

use fissura_mesh::Grid;
use fissura_parallel::{Communicator, Failure, Halo};
use fissura_petsc::{Petsc, Sparse};

use crate::setup::domain::Domain;
use crate::setup::properties::along_axes;

/// Between an owned node and a later one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub nodes: [u32; 2],
    /// m3/(Pa s)
    pub conductance: f64,
    /// Gravity times the depth of the first below the second.
    pub fall: f64,
}

impl Tie {
    #[inline]
    pub(crate) fn ends(&self) -> [usize; 2] {
        self.nodes.map(|node| node as usize)
    }
}

/// Where an owned node meets an open side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outlet {
    pub node: usize,
    pub boundary: usize,
    pub centre: [f64; 3],
    pub area: f64,
    pub conductance: f64,
    /// Gravity times the depth of the node below the face.
    pub fall: f64,
    /// In the present step: the potential outside or, if the conductance is not used, the inward flux.
    pub value: f64,
}

/// The layers that meet across a face. A cell of a mapped fracture has only the first, which meets all of the rock's.
pub(super) fn layers_across(layers: usize, are_mapped: [bool; 2]) -> impl Iterator<Item = [usize; 2]> {
    let count = if are_mapped == [true; 2] { 1 } else { layers };
    (0..count).map(move |layer| are_mapped.map(|is_mapped| if is_mapped { 0 } else { layer }))
}

pub(crate) struct Graph<'a> {
    pub communicator: &'a Communicator,
    /// Nodes in a cell; and this rank's own nodes.
    pub layers: usize,
    pub owned: usize,
    pub ties: Vec<Tie>,
    pub halo: Halo<'a>,
    /// Of each local node in the matrix.
    pub rows: Vec<u64>,
}

impl<'a> Graph<'a> {
    /// `mobilities` are per bulk volume, for each layer, axis and local cell. Collective.
    pub(crate) fn new(
        communicator: &'a Communicator,
        (grid, viscosity): (&Grid, f64),
        domain: &Domain,
        mobilities: &[[Vec<f64>; 3]],
        gravity: f64,
    ) -> Self {
        let (layers, mut ties) = (mobilities.len(), Vec::new());
        for (first, &number) in domain.owned.iter().enumerate() {
            for face in grid.faces(number) {
                let Some((other, second)) = domain.later_neighbour(first, face.neighbour) else {
                    continue;
                };
                let fall = gravity * (grid.centre(number)[2] - grid.centre(other)[2]);
                let are_mapped = [number, other].map(|cell| grid.fracture_cell(cell).is_some());
                for [own, far] in layers_across(layers, are_mapped) {
                    let added = if own + far == 0 { face.added / viscosity } else { 0.0 };
                    let along = [along_axes(&mobilities[own], first), along_axes(&mobilities[far], second)];
                    let conductance = face.transmissibility(along[0], along[1]) + added;
                    let nodes = [layers * first + own, layers * second + far].map(|node| node as u32);
                    ties.extend((conductance > 0.0).then_some(Tie { nodes, conductance, fall }));
                }
            }
        }
        let nodes = |cell: u64| (0..layers as u64).map(move |layer| layers as u64 * cell + layer);
        let names: Vec<u64> = domain.owned.iter().copied().flat_map(nodes).collect();
        let ghosts: Vec<(usize, u64)> = domain
            .ghosts
            .iter()
            .flat_map(|&(owner, cell)| nodes(cell).map(move |node| (owner, node)))
            .collect();
        let (halo, first) =
            (Halo::new(communicator, &names, &ghosts), communicator.count_before(names.len() as u64));
        let mut rows: Vec<u64> = (first..).take(names.len() + ghosts.len()).collect();
        let (own, copies) = rows.split_at_mut(names.len());
        halo.exchange(own, copies, || ());
        Self { communicator, layers, owned: names.len(), ties, halo, rows }
    }

    /// The local values for the owned ones. Collective.
    pub(crate) fn spread<T: bytemuck::Pod>(&self, owned: &[T]) -> Vec<T> {
        let mut local = owned.to_vec();
        local.resize(self.rows.len(), T::zeroed());
        self.halo.exchange(owned, &mut local[self.owned..], || ());
        local
    }

    /// What a tie counts for in a sum over the ranks: one to a ghost is listed by both.
    pub(crate) fn share(&self, tie: &Tie) -> f64 {
        if tie.ends()[1] < self.owned { 1.0 } else { 0.5 }
    }

    /// Whether each owned node is tied, by any path, to one whose value is above 0. Collective.
    pub(crate) fn reaches(&self, values: &[f64]) -> Vec<bool> {
        let mut marks: Vec<f64> = values.iter().map(|&value| f64::from(value > 0.0)).collect();
        if self.communicator.count(marks.contains(&0.0).into()) == 0 {
            return vec![true; self.owned];
        }
        let open = self.ties.iter().filter(|tie| tie.conductance > 0.0);
        let parts = fissura_algebra::components(self.rows.len(), open.map(Tie::ends));
        // Each round carries the marks across one more border between ranks.
        loop {
            let mut reached = vec![0.0; parts.len()];
            parts
                .iter()
                .zip(self.spread(&marks))
                .for_each(|(&part, mark)| reached[part] = mark.max(reached[part]));
            let grown: Vec<f64> = parts[..self.owned].iter().map(|&part| reached[part]).collect();
            if self.communicator.count((grown != marks).into()) == 0 {
                return marks.into_iter().map(|mark| mark > 0.0).collect();
            }
            marks = grown;
        }
    }

    /// The matrix with a diagonal, to which each tie adds the derivatives of its outflow from one end: by that
    /// end's value, and by the other's. Collective.
    pub(crate) fn matrix(
        &self,
        petsc: &'a Petsc,
        diagonal: &[f64],
        slopes: impl Fn(&Tie, usize) -> [f64; 2],
    ) -> Result<Sparse<'a>, Failure> {
        let links = self.ties.iter().map(|tie| (tie.nodes, [0, 1].map(|end| slopes(tie, end))));
        self.matrix_of(petsc, diagonal, links)
    }

    /// The same for any pairs of nodes, each with those derivatives for both ends. Collective.
    pub(crate) fn matrix_of(
        &self,
        petsc: &'a Petsc,
        diagonal: &[f64],
        links: impl Iterator<Item = ([u32; 2], [[f64; 2]; 2])>,
    ) -> Result<Sparse<'a>, Failure> {
        let mut rows: Vec<Vec<(u64, f64)>> =
            self.rows.iter().zip(diagonal).map(|(&row, &entry)| vec![(row, entry)]).collect();
        for ((nodes, slopes), end) in links.flat_map(|link| [(link, 0), (link, 1)]) {
            if let Some(row) = rows.get_mut(nodes[end] as usize) {
                let [own, other] = slopes[end];
                row[0].1 += own;
                row.push((self.rows[nodes[1 - end] as usize], other));
            }
        }
        rows.iter_mut().for_each(|row| row.sort_unstable_by_key(|entry| entry.0));
        Ok(Sparse::new(petsc, self.communicator, rows, self.owned)?)
    }
}
