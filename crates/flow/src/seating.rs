//! Where the states of a family's blocks lie among the arrays of a checkpoint, which have the same count of numbers
//! for every cell. Those of a cell without the family are zero.

use fissura_diffusion::Member;
use fissura_time::CellArray;

/// Each cell has `places` that a member may name, of which every `stride`th is in use.
#[derive(Clone, Copy)]
pub(crate) struct Seating {
    pub cells: usize,
    pub places: usize,
    pub stride: usize,
}

impl Seating {
    /// For members that name their cells.
    pub(crate) fn by_cell(cells: usize) -> Self {
        Self { cells, places: 1, stride: 1 }
    }

    pub(crate) fn save(self, name: String, members: &[Member], (state, width): (&[f64], usize)) -> CellArray {
        let seats = self.places / self.stride;
        let mut values = vec![0.0; width * seats * self.cells];
        for (member, own) in members.iter().zip(state.chunks(width)) {
            values[width * (member.cell / self.stride)..][..width].copy_from_slice(own);
        }
        CellArray::new(name, width * seats, values)
    }

    pub(crate) fn restore(self, saved: &CellArray, members: &[Member]) -> Vec<f64> {
        let width = saved.width * self.stride / self.places;
        let own = |member: &Member| &saved.values[width * (member.cell / self.stride)..][..width];
        members.iter().flat_map(own).copied().collect()
    }
}
