//! Tetrahedra, pyramids, prisms and hexahedra, told apart by their count of corners, which are in Gmsh's order.
//!
//! A face that is not flat is a fan of triangles around the mean of its corners. That gives a hexahedron the
//! volume of its trilinear map.

use crate::Point;
use crate::vector::{cross, difference, dot, length, mean, moved, scaled};

/// The corners of each face, in the order that makes its normal point out of a right-handed solid.
pub fn faces(corners: usize) -> &'static [&'static [usize]] {
    match corners {
        4 => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
        5 => &[&[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4], &[0, 3, 2, 1]],
        6 => &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5], &[0, 2, 1], &[3, 4, 5]],
        _ => &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7], &[0, 3, 2, 1], &[4, 5, 6, 7]],
    }
}

/// Changes the handedness.
pub(crate) fn mirror<T>(corners: &mut [T]) {
    let swaps: &[[usize; 2]] = match corners.len() {
        4 | 5 => &[[1, 3]],
        6 => &[[1, 2], [4, 5]],
        _ => &[[1, 3], [5, 7]],
    };
    swaps.iter().for_each(|&[one, other]| corners.swap(one, other));
}

/// The triangles of a polygon that has `count` corners.
fn fan(count: usize, corner: impl Fn(usize) -> Point) -> impl Iterator<Item = [Point; 3]> {
    let hub = mean((0..count).map(&corner));
    (0..count).map(move |edge| [hub, corner(edge), corner((edge + 1) % count)])
}

fn surface(corners: &[Point]) -> impl Iterator<Item = [Point; 3]> {
    faces(corners.len()).iter().flat_map(move |face| fan(face.len(), move |place| corners[face[place]]))
}

/// A polygon's normal, as long as the polygon is large, and its centroid.
pub(crate) fn polygon(count: usize, corner: impl Fn(usize) -> Point) -> (Point, Point) {
    let (mut normal, mut moment, mut area, first) = ([0.0; 3], [0.0; 3], 0.0, corner(0));
    for [hub, one, other] in fan(count, |place| difference(corner(place), first)) {
        let part = scaled(0.5, cross(difference(one, hub), difference(other, hub)));
        (normal, area) = (moved(normal, 1.0, part), area + length(part));
        moment = moved(moment, length(part), mean([hub, one, other]));
    }
    (normal, if area > 0.0 { moved(first, 1.0 / area, moment) } else { first })
}

/// The volume, negative for a left-handed solid, and the centroid.
pub(crate) fn measure(corners: &[Point]) -> (f64, Point) {
    let (apex, mut volume, mut moment) = (mean(corners.iter().copied()), 0.0, [0.0; 3]);
    for triangle in surface(corners) {
        let [a, b, c] = triangle.map(|corner| difference(corner, apex));
        let part = dot(cross(a, b), c) / 6.0;
        (volume, moment) = (volume + part, moved(moment, 0.75 * part, mean([a, b, c])));
    }
    (volume, if volume == 0.0 { apex } else { moved(apex, 1.0 / volume, moment) })
}

/// The depths at which a vertical line enters and leaves the solid.
pub fn chord(corners: &[Point], [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    let depth = |triangle: [Point; 3]| {
        let [a, b, c] = triangle.map(|corner| difference(corner, [x, y, 0.0]));
        let parts = [cross(b, c)[2], cross(c, a)[2], cross(a, b)[2]];
        let (whole, edge) = (parts.iter().sum::<f64>(), difference(b, c));
        // An upright triangle has no plan but for rounding.
        let is_hit = whole.abs() > 1e-9 * (edge[0] * edge[0] + edge[1] * edge[1])
            && parts.iter().all(|part| part / whole >= -1e-9);
        is_hit.then(|| dot(parts, [a[2], b[2], c[2]]) / whole)
    };
    let depths = surface(corners).filter_map(depth).map(|depth| [depth; 2]);
    depths.reduce(|[top, bottom], [depth, _]| [top.min(depth), bottom.max(depth)])
}
