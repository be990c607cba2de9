//! Lagrange's polynomials on a simplex, in barycentric coordinates.
//!
//! A node of degree k is the mean of k corners, with repeats. If corner i comes `a_i` times, its function is
//! the product over i and `j < a_i` of `(k λ_i - j) / (j + 1)`.

use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, moved, scaled};

use crate::Basis;

/// A simplex of one to three dimensions in space.
pub(crate) struct Simplex {
    corners: Vec<Point>,
    /// Of each barycentric coordinate, along the simplex.
    gradients: [Point; 4],
}

/// The nodes of a degree, each as its ascending corners.
pub(crate) fn nodes(corners: usize, degree: usize) -> Vec<Vec<usize>> {
    let longer = |node: Vec<usize>| {
        (node.last().copied().unwrap_or(0)..corners).map(move |next| [&node[..], &[next]].concat())
    };
    (0..degree).fold(vec![Vec::new()], |nodes, _| nodes.into_iter().flat_map(longer).collect())
}

impl Simplex {
    pub(crate) fn new(corners: Vec<Point>) -> Self {
        let edges: Vec<Point> = corners[1..].iter().map(|&corner| difference(corner, corners[0])).collect();
        let dual = |[a, b, c]: [Point; 3]| {
            let volume = dot(cross(a, b), c);
            [cross(b, c), cross(c, a), cross(a, b)].map(|normal| scaled(1.0 / volume, normal))
        };
        let mut gradients = [[0.0; 3]; 4];
        match edges[..] {
            [a] => gradients[1] = scaled(1.0 / dot(a, a), a),
            [a, b] => gradients[1..3].copy_from_slice(&dual([a, b, cross(a, b)])[..2]),
            _ => gradients[1..].copy_from_slice(&dual([edges[0], edges[1], edges[2]])),
        }
        gradients[0] = gradients.into_iter().fold([0.0; 3], |sum, gradient| moved(sum, -1.0, gradient));
        Self { corners, gradients }
    }

    pub(crate) fn coordinates(&self, point: Point) -> [f64; 4] {
        let mut coordinates =
            self.gradients.map(|gradient| dot(gradient, difference(point, self.corners[0])));
        coordinates[0] += 1.0;
        coordinates
    }

    /// The place of a node.
    pub(crate) fn mean(&self, node: &[usize]) -> Point {
        fissura_mesh::vector::mean(node.iter().map(|&corner| self.corners[corner]))
    }

    pub(crate) fn basis(&self, degree: usize, points: &[Point]) -> Basis {
        let nodes = nodes(self.corners.len(), degree);
        let mut basis = Basis::new(nodes.len(), points.len());
        for &point in points {
            let coordinates = self.coordinates(point);
            for node in &nodes {
                let (mut value, mut gradient, mut repeats) = (1.0, [0.0; 3], 0.0);
                for (place, &corner) in node.iter().enumerate() {
                    repeats = if place > 0 && node[place - 1] == corner { repeats + 1.0 } else { 0.0 };
                    let slope = degree as f64 / (repeats + 1.0);
                    let factor = slope * coordinates[corner] - repeats / (repeats + 1.0);
                    gradient = moved(scaled(factor, gradient), value * slope, self.gradients[corner]);
                    value *= factor;
                }
                basis.push(value, gradient);
            }
        }
        basis
    }

    /// The linear functions and a bubble (Arnold, Brezzi and Fortin 1984), nodal at the corners and the centre.
    pub(crate) fn bubbled_basis(&self, points: &[Point]) -> Basis {
        let count = self.corners.len();
        let mut basis = Basis::new(count + 1, points.len());
        for &point in points {
            let coordinates = self.coordinates(point);
            let (mut bubble, mut slope) = ((count as f64).powi(count as i32), [0.0; 3]);
            for corner in 0..count {
                slope = moved(scaled(coordinates[corner], slope), bubble, self.gradients[corner]);
                bubble *= coordinates[corner];
            }
            for corner in 0..count {
                let share = -1.0 / count as f64;
                basis.push(coordinates[corner] + share * bubble, moved(self.gradients[corner], share, slope));
            }
            basis.push(bubble, slope);
        }
        basis
    }
}
