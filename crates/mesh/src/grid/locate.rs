//! Finds the cells at points, and interpolates between cells that form no lattice.

use super::Grid;
use super::elements::longest_axis;
use crate::vector::{bounds, cross, difference, dot, length, moved, scaled};
use crate::{Point, solid};

/// Where the vertical line through one of some points passes a cell.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub point: usize,
    pub cell: u64,
    pub depths: [f64; 2],
}

impl Grid {
    /// Each of the cells that holds one of the points, on its surface too. A point whose depth is not a number
    /// stands for all depths.
    pub fn crossings(&self, cells: &[u64], points: &[Point]) -> Vec<Crossing> {
        let [low, high] = bounds(points.iter().map(|&[x, y, _]| [x, y, 0.0]));
        let (axis, mut order) = (longest_axis(difference(high, low)), (0..points.len()).collect::<Vec<_>>());
        order.sort_by(|&one, &other| points[one][axis].total_cmp(&points[other][axis]));
        let mut crossings = Vec::new();
        for &cell in cells.iter().filter(|&&cell| !points.is_empty() && cell < self.lattice.cells()) {
            let corners = self.corners(cell);
            let [low, high] = bounds(corners.iter().copied());
            let slack = 1e-9 * length(difference(high, low));
            let is_off = |at: f64, from: f64, to: f64| at < from - slack || at > to + slack;
            let first = order.partition_point(|&point| points[point][axis] < low[axis] - slack);
            for &point in
                order[first..].iter().take_while(|&&point| points[point][axis] <= high[axis] + slack)
            {
                let [x, y, z] = points[point];
                if !is_off(points[point][1 - axis], low[1 - axis], high[1 - axis])
                    && !is_off(z, low[2], high[2])
                {
                    let chord =
                        solid::chord(&corners, [x, y]).filter(|&[top, bottom]| !is_off(z, top, bottom));
                    crossings.extend(chord.map(|depths| Crossing { point, cell, depths }));
                }
            }
        }
        crossings
    }

    /// The weights of a cell and its active neighbours that give the value at a point, by the gradient that fits
    /// them best. They add up to 1, and some may be negative. A neighbour behind a seal does not count.
    pub fn reconstruction(&self, cell: u64, point: Point) -> Vec<(u64, f64)> {
        let (centre, mut rows, mut ties) = (self.centre(cell), [[0.0; 3]; 3], Vec::new());
        for face in self.faces(cell).into_iter().filter(|face| face.area * face.multiplier > 0.0) {
            let Some(other) = face.neighbour.filter(|&other| self.is_active(other)) else { continue };
            let way = difference(self.centre(other), centre);
            let weight = face.multiplier.min(1.0) * face.area / length(way);
            rows = std::array::from_fn(|row| moved(rows[row], weight * way[row], way));
            ties.push((other, scaled(weight, way)));
        }
        // Along a direction without neighbours, the gradient is then zero.
        (0..3).for_each(|axis| rows[axis][axis] += 1e-8 * self.bulk_volume(cell));
        let inverse = [0, 1, 2].map(|row| cross(rows[(row + 1) % 3], rows[(row + 2) % 3]));
        let step = inverse.map(|row| dot(row, difference(point, centre)) / dot(rows[0], inverse[0]));
        let mut weights: Vec<(u64, f64)> =
            ties.into_iter().map(|(other, tie)| (other, dot(step, tie))).collect();
        weights.push((cell, 1.0 - weights.iter().map(|tie| tie.1).sum::<f64>()));
        weights
    }
}
