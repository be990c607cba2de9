//! Flat, convex polygons in space. Their corners run anticlockwise about their normal.

use crate::Point;
use crate::vector::{cross, difference, dot, length, mean, moved, scaled};

pub(super) type Segment = [Point; 2];

pub(super) fn unit(step: Point) -> Point {
    scaled(1.0 / length(step), step)
}

pub(super) fn span([from, to]: Segment) -> f64 {
    length(difference(to, from))
}

pub(super) fn edges(corners: &[Point]) -> impl Iterator<Item = Segment> + '_ {
    (0..corners.len()).map(|corner| [corners[corner], corners[(corner + 1) % corners.len()]])
}

/// Along the normal, and as long as the polygon is large.
pub(super) fn area_vector(corners: &[Point]) -> Point {
    let triangle = |edge: Segment| cross(difference(edge[0], corners[0]), difference(edge[1], corners[0]));
    edges(corners).fold([0.0; 3], |sum, edge| moved(sum, 0.5, triangle(edge)))
}

/// The area times the centroid.
pub(super) fn moment(corners: &[Point]) -> Point {
    let triangles = edges(corners).map(|[from, to]| [corners[0], from, to]);
    triangles.fold([0.0; 3], |sum, triangle| moved(sum, length(area_vector(&triangle)), mean(triangle)))
}

/// The part where `height` is not negative, and the edge that the cut leaves.
pub(super) fn clip(corners: &[Point], height: impl Fn(Point) -> f64) -> (Vec<Point>, Option<Segment>) {
    let (mut kept, mut cut) = (Vec::new(), Vec::new());
    for [from, to] in edges(corners) {
        let [start, end] = [from, to].map(&height);
        kept.extend((start >= 0.0).then_some(from));
        if (start >= 0.0) != (end >= 0.0) {
            cut.push(moved(from, start / (start - end), difference(to, from)));
            kept.extend(cut.last());
        }
    }
    (kept, (cut.len() > 1).then(|| [cut[0], cut[cut.len() - 1]]))
}

/// The sides of a polygon, each as a point and the direction inwards. Those shorter than `least` have no
/// direction to rely on.
fn sides(corners: &[Point], normal: Point, least: f64) -> impl Iterator<Item = (Point, Point)> + '_ {
    let long = edges(corners).filter(move |&edge| span(edge) > least);
    long.map(move |[from, to]| (from, unit(cross(normal, difference(to, from)))))
}

/// Whether a point, seen along the normal, lies no further than `slack` outside any side.
pub(super) fn holds(corners: &[Point], normal: Point, point: Point, slack: f64) -> bool {
    sides(corners, normal, 1e-3 * slack)
        .all(|(start, inwards)| dot(difference(point, start), inwards) >= -slack)
}

/// The part of a segment that the polygon [`holds`].
pub(super) fn within(corners: &[Point], normal: Point, [from, to]: Segment, slack: f64) -> Option<Segment> {
    let (mut first, mut last) = (0.0_f64, 1.0_f64);
    for (start, inwards) in sides(corners, normal, slack) {
        let [near, far] = [from, to].map(|end| dot(difference(end, start), inwards) + slack);
        match (near < 0.0, far < 0.0) {
            (true, true) => return None,
            (true, false) => first = first.max(near / (near - far)),
            (false, true) => last = last.min(near / (near - far)),
            (false, false) => {}
        }
    }
    (first < last).then(|| [first, last].map(|share| moved(from, share, difference(to, from))))
}

/// Where a polygon crosses or touches the plane on which `height` is zero.
pub(super) fn chord(corners: &[Point], height: impl Fn(Point) -> f64, slack: f64) -> Option<Segment> {
    let touching = edges(corners).filter(|edge| edge.iter().all(|&end| height(end).abs() <= slack));
    touching.chain(clip(corners, &height).1).max_by(|&one, &other| span(one).total_cmp(&span(other)))
}

/// Four corners that keep most of the area; a triangle repeats its last.
pub(super) fn quadrilateral(corners: &[Point]) -> [Point; 4] {
    let mut kept = corners.to_vec();
    while kept.len() > 4 {
        let count = kept.len();
        let loss =
            |corner: usize| length(area_vector(&[count - 1, 0, 1].map(|step| kept[(corner + step) % count])));
        let least = (0..count).min_by(|&one, &other| loss(one).total_cmp(&loss(other)));
        kept.remove(least.unwrap_or_default());
    }
    std::array::from_fn(|corner| kept[corner.min(kept.len() - 1)])
}
