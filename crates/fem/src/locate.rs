//! Finds the cells that hold some points.

use fissura_mesh::Point;
use fissura_mesh::vector::{bounds, cross, difference, moved};

use crate::lagrange::Simplex;
use crate::{Multilinear, Patch, Shape};

/// How far outside a cell, in its own size, a point still counts as in it.
const SLACK: f64 = 1e-7;

fn holds(cell: Shape, point: Point) -> bool {
    if cell.dimension == 3 && cell.corners.len() > 4 {
        return Multilinear::new(3, cell.corners.iter().map(|corner| corner.point)).values_at(point, SLACK).1;
    }
    let offset = difference(point, cell.origin());
    // Each triangle of a polygon's fan counts with the sign of its area.
    let share = |first: usize| {
        let corners: Vec<Point> =
            [0].into_iter().chain(first..first + cell.dimension).map(|corner| cell.offset(corner)).collect();
        let is_reversed = cell.dimension == 2 && cross(corners[1], corners[2])[2] < 0.0;
        let least = Simplex::new(corners).coordinates(offset)[..=cell.dimension]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        if is_reversed { -i32::from(least > SLACK) } else { i32::from(least >= -SLACK) }
    };
    (1..=cell.corners.len() - cell.dimension).map(share).sum::<i32>() > 0
}

/// Some points, sorted along the axis on which they spread most, so that a cell need not try them all.
pub struct PointSearch<'a> {
    points: &'a [Point],
    dimension: usize,
    axis: usize,
    order: Vec<usize>,
}

impl<'a> PointSearch<'a> {
    pub fn new(points: &'a [Point], dimension: usize) -> Self {
        let [low, high] = bounds(points.iter().copied());
        let extents = difference(high, low);
        let axis = (0..dimension).max_by(|&one, &other| extents[one].total_cmp(&extents[other])).unwrap_or(0);
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&one, &other| points[one][axis].total_cmp(&points[other][axis]));
        Self { points, dimension, axis, order }
    }

    /// The places in the list of those that lie in the box around a cell's corners, or nearly.
    pub fn near(&self, corners: impl IntoIterator<Item = Point>) -> impl Iterator<Item = usize> {
        let (Self { points, dimension, axis, order }, [low, high]) = (self, bounds(corners));
        let extents = difference(high, low);
        let (low, high) = (moved(low, -4.0 * SLACK, extents), moved(high, 4.0 * SLACK, extents));
        let first = order.partition_point(|&point| points[point][*axis] < low[*axis]);
        let slice =
            order[first..].iter().copied().take_while(move |&point| points[point][*axis] <= high[*axis]);
        slice.filter(move |&point| {
            (0..*dimension).all(|axis| (low[axis]..=high[axis]).contains(&points[point][axis]))
        })
    }
}

/// For each point, the patch's lowest-numbered cell that holds it.
pub fn locate<'a>(patch: &'a Patch, points: &[Point]) -> Vec<Option<Shape<'a>>> {
    let (search, mut found) = (PointSearch::new(points, patch.dimension), vec![None::<Shape>; points.len()]);
    for cell in patch.cells() {
        for point in search.near(cell.corners.iter().map(|corner| corner.point)) {
            if found[point].is_none_or(|known| known.number() > cell.number()) && holds(cell, points[point]) {
                found[point] = Some(cell);
            }
        }
    }
    found
}
