//! Finds the cells that hold some points.

use fissura_mesh::Point;
use fissura_mesh::vector::difference;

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
        let is_reversed = cell.dimension == 2 && fissura_mesh::vector::cross(corners[1], corners[2])[2] < 0.0;
        let least = Simplex::new(corners).coordinates(offset)[..=cell.dimension]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        if is_reversed { -i32::from(least > SLACK) } else { i32::from(least >= -SLACK) }
    };
    (1..=cell.corners.len() - cell.dimension).map(share).sum::<i32>() > 0
}

/// For each point, the patch's lowest-numbered cell that holds it.
pub fn locate<'a>(patch: &'a Patch, points: &[Point]) -> Vec<Option<Shape<'a>>> {
    let span = |values: &mut dyn Iterator<Item = f64>| {
        values
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    };
    let extent = |axis: usize| {
        span(&mut points.iter().map(|point| point[axis])).into_iter().fold(0.0, |low, high| high - low)
    };
    let axis = (0..patch.dimension).max_by(|&one, &other| extent(one).total_cmp(&extent(other))).unwrap_or(0);
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&one, &other| points[one][axis].total_cmp(&points[other][axis]));

    let mut found: Vec<Option<Shape>> = vec![None; points.len()];
    for cell in patch.cells().take_while(|_| !points.is_empty()) {
        let bounds = [0, 1, 2].map(|axis| {
            let [low, high] = span(&mut cell.corners.iter().map(|corner| corner.point[axis]));
            low - 4.0 * SLACK * (high - low)..=high + 4.0 * SLACK * (high - low)
        });
        let first = order.partition_point(|&point| points[point][axis] < *bounds[axis].start());
        for &point in order[first..].iter().take_while(|&&point| points[point][axis] <= *bounds[axis].end()) {
            let is_near = (0..patch.dimension).all(|axis| bounds[axis].contains(&points[point][axis]));
            if found[point].is_none_or(|known| known.number() > cell.number())
                && is_near
                && holds(cell, points[point])
            {
                found[point] = Some(cell);
            }
        }
    }
    found
}
