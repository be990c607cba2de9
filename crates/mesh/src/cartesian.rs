//! A box of equal cells, numbered with i fastest, which may dip.
//!
//! Dip tilts the box as a rigid body. x and y stay distances along the beds, so only depth changes:
//! `z = top + x sin(dip_x) + y sin(dip_y) + w cos(dip)`, with w the distance below the top of the beds.

use crate::{Face, Half, Point};

#[derive(Clone, Debug)]
pub struct CartesianGrid {
    counts: [u64; 3],
    spacing: [f64; 3],
    origin: Point,
    /// The depth gained for each metre along each axis.
    descent: [f64; 3],
}

impl CartesianGrid {
    /// `dip` is in radians along x and y, positive where the beds go down.
    pub fn new(counts: [u64; 3], spacing: [f64; 3], origin: Point, dip: [f64; 2]) -> Self {
        let [x, y] = dip.map(f64::sin);
        Self { counts, spacing, origin, descent: [x, y, (1.0 - x * x - y * y).sqrt()] }
    }

    pub fn counts(&self) -> [u64; 3] {
        self.counts
    }

    pub fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    pub fn cells(&self) -> u64 {
        self.counts.iter().product()
    }

    pub fn cell_volume(&self) -> f64 {
        self.spacing.iter().product()
    }

    /// Indices count from 0.
    pub fn number(&self, [i, j, k]: [u64; 3]) -> u64 {
        i + self.counts[0] * (j + self.counts[1] * k)
    }

    pub fn indices(&self, cell: u64) -> [u64; 3] {
        unravel(cell, self.counts)
    }

    /// The cell as a user counts it, for messages.
    pub fn label(&self, cell: u64) -> String {
        format!("{:?}", self.indices(cell).map(|index| index + 1))
    }

    /// The point at the given distances, in cells, from the origin.
    fn point(&self, cells: [f64; 3]) -> Point {
        let along: [f64; 3] = std::array::from_fn(|axis| cells[axis] * self.spacing[axis]);
        let depth: f64 = along.iter().zip(self.descent).map(|(length, descent)| length * descent).sum();
        [self.origin[0] + along[0], self.origin[1] + along[1], self.origin[2] + depth]
    }

    pub fn centre(&self, cell: u64) -> Point {
        self.point(self.indices(cell).map(|index| index as f64 + 0.5))
    }

    pub fn faces(&self, cell: u64) -> [Face; 6] {
        let (at, strides) = (self.indices(cell), [1, self.counts[0], self.counts[0] * self.counts[1]]);
        std::array::from_fn(|side| {
            let axis = side / 2;
            let neighbour = match side % 2 {
                0 => (at[axis] > 0).then(|| cell - strides[axis]),
                _ => (at[axis] + 1 < self.counts[axis]).then(|| cell + strides[axis]),
            };
            let (sign, half) = (2.0 * (side % 2) as f64 - 1.0, Half::along(axis, 0.5 * self.spacing[axis]));
            let mut place = at.map(|index| index as f64 + 0.5);
            place[axis] += 0.5 * sign;
            Face {
                side,
                neighbour,
                area: self.cell_volume() / self.spacing[axis],
                normal: half.weights.map(|weight| sign * weight),
                centre: self.point(place),
                halves: [half; 2],
                multiplier: 1.0,
                added: 0.0,
            }
        })
    }

    pub fn vertices(&self) -> u64 {
        self.counts.iter().map(|count| count + 1).product()
    }

    pub fn vertex(&self, vertex: u64) -> Point {
        self.point(unravel(vertex, self.counts.map(|count| count + 1)).map(|index| index as f64))
    }

    /// The vertices of a cell, in the order of a VTK hexahedron.
    pub fn corners(&self, cell: u64) -> [u64; 8] {
        let [i, j, k] = self.indices(cell);
        let (row, layer) = (self.counts[0] + 1, (self.counts[0] + 1) * (self.counts[1] + 1));
        [0, 1, row + 1, row, layer, layer + 1, layer + row + 1, layer + row]
            .map(|offset| i + row * j + layer * k + offset)
    }

    /// Completes a point that has fewer than three coordinates with the middle of the grid.
    pub fn complete(&self, given: &[f64]) -> Point {
        let along = |axis: usize| match given.get(axis) {
            Some(coordinate) if axis < 2 => (coordinate - self.origin[axis]) / self.spacing[axis],
            _ => 0.5 * self.counts[axis] as f64,
        };
        let middle = self.point([0, 1, 2].map(along));
        std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(middle[axis]))
    }

    /// The cells around a point, with the weights that interpolate linearly between their centres and
    /// hold the value constant beyond the last one. `None` if the point lies outside the grid.
    pub fn interpolation(&self, point: Point) -> Option<Vec<(u64, f64)>> {
        let (x, y) = (point[0] - self.origin[0], point[1] - self.origin[1]);
        let below = (point[2] - self.origin[2] - x * self.descent[0] - y * self.descent[1]) / self.descent[2];
        let mut weights = vec![([0; 3], 1.0)];
        for (axis, length) in [x, y, below].into_iter().enumerate() {
            let (cells, count) = (length / self.spacing[axis], self.counts[axis] as f64);
            if !(-1e-6..=count + 1e-6).contains(&cells) {
                return None;
            }
            let centres = (cells - 0.5).clamp(0.0, count - 1.0);
            let both = [(centres as u64, 1.0 - centres.fract()), (centres as u64 + 1, centres.fract())];
            let spread = |(at, weight): ([u64; 3], f64)| {
                both.into_iter().filter(|side| side.1 > 0.0).map(move |(index, share)| {
                    (
                        std::array::from_fn(|other| if other == axis { index } else { at[other] }),
                        weight * share,
                    )
                })
            };
            weights = weights.into_iter().flat_map(spread).collect();
        }
        Some(weights.into_iter().map(|(at, weight)| (self.number(at), weight)).collect())
    }
}

pub(crate) fn unravel(number: u64, counts: [u64; 3]) -> [u64; 3] {
    [number % counts[0], number / counts[0] % counts[1], number / (counts[0] * counts[1])]
}
