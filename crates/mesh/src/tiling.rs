//! Groups cells into compact tiles: the vertices of a graph that is small enough to partition on one rank.

use crate::CartesianGrid;
use crate::cartesian::unravel;

#[derive(Clone, Debug)]
pub struct Tiling {
    /// Cells along each edge of a tile; the last tile along an axis may have fewer.
    edges: [u64; 3],
    tiles: [u64; 3],
    cells: [u64; 3],
}

impl Tiling {
    /// The finest tiling with at most `most` tiles, each as near to a cube as the cells allow.
    pub fn new(grid: &CartesianGrid, most: u64) -> Self {
        Self::grown(grid, [1; 3], most)
    }

    /// The same with tiles that reach through all layers.
    pub fn of_columns(grid: &CartesianGrid, most: u64) -> Self {
        Self::grown(grid, [1, 1, grid.counts()[2]], most)
    }

    fn grown(grid: &CartesianGrid, mut edges: [u64; 3], most: u64) -> Self {
        let (cells, spacing) = (grid.counts(), grid.spacing());
        loop {
            let tiles: [u64; 3] = std::array::from_fn(|axis| cells[axis].div_ceil(edges[axis]));
            let length = |axis: &usize| edges[*axis] as f64 * spacing[*axis];
            let shortest =
                (0..3).rev().filter(|&axis| tiles[axis] > 1).min_by(|a, b| length(a).total_cmp(&length(b)));
            match shortest {
                Some(axis) if tiles.iter().product::<u64>() > most => edges[axis] += edges[axis].div_ceil(8),
                _ => return Self { edges, tiles, cells },
            }
        }
    }

    pub fn tiles(&self) -> usize {
        self.tiles.iter().product::<u64>() as usize
    }

    pub fn tile_of(&self, cell: u64) -> usize {
        let at = unravel(cell, self.cells);
        let [i, j, k] = std::array::from_fn(|axis| at[axis] / self.edges[axis]);
        (i + self.tiles[0] * (j + self.tiles[1] * k)) as usize
    }
}
