//! Arithmetic on points and directions.

use crate::Point;

#[inline]
pub fn difference(to: Point, from: Point) -> Point {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

/// `start + weight * step`
#[inline]
pub fn moved(start: Point, weight: f64, step: Point) -> Point {
    [start[0] + weight * step[0], start[1] + weight * step[1], start[2] + weight * step[2]]
}

#[inline]
pub fn scaled(weight: f64, step: Point) -> Point {
    step.map(|component| weight * component)
}

#[inline]
pub fn dot(one: Point, other: Point) -> f64 {
    one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
}

#[inline]
pub fn cross([a, b, c]: Point, [d, e, f]: Point) -> Point {
    [b * f - c * e, c * d - a * f, a * e - b * d]
}

#[inline]
pub fn length(step: Point) -> f64 {
    dot(step, step).sqrt()
}

pub fn mean(points: impl IntoIterator<Item = Point>) -> Point {
    let (count, sum) =
        points.into_iter().fold((0.0, [0.0; 3]), |(count, sum), point| (count + 1.0, moved(sum, 1.0, point)));
    sum.map(|sum| sum / count)
}

/// The low and high corners of the box around some points.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}
