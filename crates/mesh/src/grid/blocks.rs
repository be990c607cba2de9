//! Block-centred cells: upright boxes of any size and depth, each joined to its six neighbours by index.
//!
//! The transmissibilities are those that ECLIPSE calls OLDTRAN. For widths w along the axis and sections a
//! across it, the face has the area `(w_2 a_1 + w_1 a_2) / (w_1 + w_2)`. Sideways, the sections have their
//! net thickness, and a step s in depth multiplies by `l^2 / (l^2 + s^2)`, with `l = (w_1 + w_2) / 2`.

use super::{Face, Grid, Half};
use crate::Point;
use crate::vector::{mean, moved, scaled};

#[derive(Clone, Debug, Default)]
pub struct Blocks {
    /// The x of each index i, and the y of each j, at the centres.
    pub middles: [Vec<f64>; 2],
    /// Of each held cell.
    pub widths: [Vec<f64>; 3],
    pub tops: Vec<f64>,
}

impl Blocks {
    pub(super) fn depths(&self, place: usize) -> [f64; 2] {
        [self.tops[place], self.tops[place] + self.widths[2][place]]
    }

    pub(super) fn extents(&self, grid: &Grid, cell: u64) -> [f64; 3] {
        let place = grid.place(cell);
        self.widths.each_ref().map(|widths| widths[place])
    }

    pub(super) fn centre(&self, grid: &Grid, cell: u64) -> Point {
        let ([i, j, _], [top, bottom]) = (grid.indices(cell), self.depths(grid.place(cell)));
        [self.middles[0][i as usize], self.middles[1][j as usize], 0.5 * (top + bottom)]
    }

    pub(super) fn corners(&self, grid: &Grid, cell: u64) -> Vec<Point> {
        let (centre, extents) = (self.centre(grid, cell), self.extents(grid, cell));
        let corner = |bits: usize| {
            std::array::from_fn(|axis| centre[axis] + ((bits >> axis & 1) as f64 - 0.5) * extents[axis])
        };
        super::HEXAHEDRON.map(corner).into()
    }

    /// `face` has its side and its neighbour.
    pub(super) fn shape(&self, grid: &Grid, cell: u64, face: &mut Face) {
        let (axis, cells) =
            (face.axis(), [cell, face.neighbour.filter(|&other| grid.is_active(other)).unwrap_or(cell)]);
        let (extents, centres) =
            (cells.map(|cell| self.extents(grid, cell)), cells.map(|cell| self.centre(grid, cell)));
        let widths = extents.map(|extents| extents[axis]);
        let section = |factors: [f64; 2]| {
            let [own, other] =
                [0, 1].map(|end| factors[end] * extents[end][(axis + 1) % 3] * extents[end][(axis + 2) % 3]);
            (widths[1] * own + widths[0] * other) / (widths[0] + widths[1])
        };
        face.area = section([1.0; 2]);
        let mut detour = 1.0;
        if axis < 2 {
            let slope = 2.0 * (centres[1][2] - centres[0][2]) / (widths[0] + widths[1]);
            let net = section(cells.map(|cell| grid.factor(&grid.held.net_to_gross, cell)));
            detour = (1.0 + slope * slope) * face.area / net;
        }
        face.halves = widths.map(|width| Half::along(axis, 0.5 * width * detour));
        let own = moved(centres[0], 0.5 * widths[0], face.normal);
        let other = moved(centres[1], 0.5 * widths[1], scaled(-1.0, face.normal));
        face.centre = if cells[1] == cell { own } else { mean([own, other]) };
    }
}
