//! Which rank has each cell of a mesh.

use bytemuck::Pod;
use fissura_mesh::{Mesh, SharedFace};
use fissura_parallel::{Communicator, Edge, Failure, divide};

use crate::Patch;

/// Divides the cells that `belongs` picks into equal parts with short borders. Returns the part of every
/// cell, which is `u32::MAX` for the others.
pub fn share_out(
    mesh: &Mesh,
    faces: &[SharedFace],
    belongs: impl Fn(u32) -> bool,
    parts: usize,
) -> Result<Vec<u32>, Failure> {
    let loads = (0..mesh.cells() as u32).map(|cell| (cell, cell));
    let ties = faces.iter().filter(|_| parts > 1).filter_map(|face| Some((face.cell, face.neighbour?)));
    let edges = loads.chain(ties).filter(|&(from, to)| belongs(from) && belongs(to));
    divide(mesh.cells(), edges.map(|(from, to)| Edge { from, to, weight: 1.0 }).collect(), parts)
}

/// Of a whole mesh among all ranks.
pub struct Partition<'a> {
    communicator: &'a Communicator,
    /// Of every cell, on the root.
    ranks: Vec<u32>,
    /// The numbers of this rank's cells, ascending, each with its place in the patch.
    places: Vec<(u32, u32)>,
}

impl<'a> Partition<'a> {
    /// Divides the root's mesh, and also returns this rank's cells. Collective.
    pub fn new(
        communicator: &'a Communicator,
        mesh: &Mesh,
        faces: &[SharedFace],
    ) -> Result<(Self, Patch), Failure> {
        let ranks = communicator.on_root(|| share_out(mesh, faces, |_| true, communicator.size()))?;
        let ranks = ranks.unwrap_or_default();
        let patch =
            Patch::deal(communicator, mesh, ranks.iter().map(|&rank| rank as usize).zip(0..), Vec::new());
        let mut places: Vec<(u32, u32)> = patch.cells().map(|cell| cell.number()).zip(0..).collect();
        places.sort_unstable();
        Ok((Self { communicator, ranks, places }, patch))
    }

    /// Only the root can tell.
    pub fn rank(&self, cell: u32) -> usize {
        self.ranks[cell as usize] as usize
    }

    /// Where one of this rank's cells is in its patch.
    pub fn place(&self, cell: u32) -> u32 {
        self.places[self.places.partition_point(|own| own.0 < cell)].1
    }

    /// Hands each rank its cells' entries of a list that the root has, in the order of its patch. Collective.
    pub fn deal<T: Pod>(&self, all: Vec<T>) -> Vec<T> {
        let received =
            self.communicator.route(self.ranks.iter().map(|&rank| rank as usize).zip(all).collect());
        let mut own = vec![T::zeroed(); received.len()];
        self.places.iter().zip(received).for_each(|(&(_, place), (_, value))| own[place as usize] = value);
        own
    }
}
