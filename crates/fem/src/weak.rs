//! Weak Galerkin elements on polygons (Yang, Mu, Peng and Wang 2024).
//!
//! A function has a part `s_0` of degree k inside the cell K and a part `s_b` on each edge. Its weak gradient
//! is the polynomial of degree k - 1 with, for all such `w`,
//!
//! ```text
//! (grad_w s, w)_K = -(s_0, div w)_K + <s_b, w.n>_dK
//! ```
//!
//! and the stabiliser is `<Q_b s_0 - s_b, Q_b r_0 - r_b>_dK / diameter`, where `Q_b` projects onto the edges'
//! polynomials. The weak divergence of a vector is the trace of its weak gradient.

use std::sync::LazyLock;

use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, length, moved, scaled};
use nalgebra::{DMatrix, DVector};

use crate::lagrange::Simplex;
use crate::quadrature::gauss;
use crate::{Basis, Corner, Rule, Shape};

/// By the degree k, for products of two polynomials of that degree.
static RULES: LazyLock<[Rule; 4]> = LazyLock::new(|| std::array::from_fn(|degree| Rule::new(2 * degree)));
/// The nodes of an edge, by their degree. At Gauss's points the mass matrix is diagonal.
static EDGE_NODES: LazyLock<[Vec<(f64, f64)>; 4]> =
    LazyLock::new(|| std::array::from_fn(|degree| gauss(degree + 1)));

/// How many polynomials of a degree the plane has.
pub(crate) fn terms(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

pub(crate) fn edge(ends: &[Corner; 2]) -> Shape<'_> {
    Shape { corners: ends, dimension: 1, is_face: true }
}

pub(crate) fn edge_basis(along: Point, degree: usize, offsets: &[Point]) -> Basis {
    let (nodes, mut basis) = (&EDGE_NODES[degree], Basis::new(degree + 1, offsets.len()));
    let rise = scaled(1.0 / dot(along, along), along);
    for (&offset, node) in offsets.iter().flat_map(|offset| nodes.iter().map(move |node| (offset, node.0))) {
        let (value, slope) =
            nodes.iter().filter(|other| other.0 != node).fold((1.0, 0.0), |(value, slope), other| {
                let factor = (dot(rise, offset) - other.0) / (node - other.0);
                (value * factor, slope * factor + value / (node - other.0))
            });
        basis.push(value, scaled(slope, rise));
    }
    basis
}

/// Solves with the mass matrix of a basis.
fn unweigh(basis: &Basis, weights: &[f64], moments: DMatrix<f64>) -> DMatrix<f64> {
    let mass = DMatrix::from_fn(basis.count, basis.count, |row, column| {
        weights
            .iter()
            .enumerate()
            .map(|(point, weight)| weight * basis.values(point)[row] * basis.values(point)[column])
            .sum()
    });
    mass.lu().solve(&moments).unwrap_or_else(|| moments * f64::NAN)
}

/// The coefficients of the L2 projection of a function, given at the points of a quadrature.
pub(crate) fn project(basis: &Basis, weights: &[f64], values: &[f64]) -> Vec<f64> {
    let moments = DMatrix::from_fn(basis.count, 1, |row, _| {
        weights
            .iter()
            .zip(values)
            .enumerate()
            .map(|(point, (weight, value))| weight * value * basis.values(point)[row])
            .sum()
    });
    unweigh(basis, weights, moments).as_slice().into()
}

pub(crate) struct Polygon<'a> {
    cell: Shape<'a>,
    /// The largest triangle on its corners, whose Lagrange polynomials serve the whole cell.
    pub frame: Simplex,
}

impl<'a> Polygon<'a> {
    pub(crate) fn new(cell: Shape<'a>) -> Self {
        let count = cell.corners.len();
        let triples =
            (0..count).flat_map(|a| (a + 1..count).flat_map(move |b| (b + 1..count).map(move |c| [a, b, c])));
        let area = |[a, b, c]: [Point; 3]| length(cross(difference(b, a), difference(c, a)));
        // Rounding must not decide between equal ones, because checkpoints hold coefficients in this basis.
        let larger = |best, next| if area(next) > 1.001 * area(best) { next } else { best };
        let largest = triples.map(|triple| triple.map(|corner| cell.offset(corner))).reduce(larger);
        Self { cell, frame: Simplex::new(largest.expect("a polygon has three corners").into()) }
    }

    /// The ends of each edge, ascending by vertex, and its outward normal.
    pub(crate) fn edges(&self) -> impl Iterator<Item = ([Corner; 2], Point)> {
        let corners = self.cell.corners;
        (0..corners.len()).map(move |first| {
            let (from, to) = (corners[first], corners[(first + 1) % corners.len()]);
            let along = difference(to.point, from.point);
            let normal = scaled(1.0 / length(along), [along[1], -along[0], 0.0]);
            (if from.vertex < to.vertex { [from, to] } else { [to, from] }, normal)
        })
    }

    /// For each edge: the weights of a quadrature, the edge's basis and one of the cell's there, and the normal.
    fn rim(
        &self,
        [degree, face_degree, inner_degree]: [usize; 3],
    ) -> impl Iterator<Item = (Vec<f64>, Basis, Basis, Point)> {
        self.edges().map(move |(ends, normal)| {
            let (quadrature, start) =
                (RULES[degree].on(edge(&ends)), difference(ends[0].point, self.cell.origin()));
            let inside: Vec<Point> =
                quadrature.offsets.iter().map(|&offset| moved(start, 1.0, offset)).collect();
            let own = edge_basis(edge(&ends).offset(1), face_degree, &quadrature.offsets);
            (quadrature.weights, own, self.frame.basis(inner_degree, &inside), normal)
        })
    }

    fn count(&self, degree: usize, face_degree: usize) -> usize {
        terms(degree) + self.cell.corners.len() * (face_degree + 1)
    }

    pub(crate) fn weak_basis(&self, degree: usize, face_degree: usize, offsets: &[Point]) -> Basis {
        let (count, quadrature) = (self.count(degree, face_degree), RULES[degree].on(self.cell));
        let [inner, tests] = [degree, degree - 1].map(|degree| self.frame.basis(degree, &quadrature.offsets));
        // A column for each function and axis.
        let mut moments = DMatrix::zeros(tests.count, 2 * count);
        let mut add = |test: usize, function: usize, weight: f64, direction: Point| {
            (0..2).for_each(|axis| moments[(test, 2 * function + axis)] += weight * direction[axis]);
        };
        for (point, weight) in quadrature.weights.iter().enumerate() {
            for (function, value) in inner.values(point).iter().enumerate() {
                (0..tests.count)
                    .for_each(|test| add(test, function, -weight * value, tests.gradients(point)[test]));
            }
        }
        for (side, (weights, own, tests, normal)) in self.rim([degree, face_degree, degree - 1]).enumerate() {
            for (point, weight) in weights.iter().enumerate() {
                for (function, value) in (inner.count + side * own.count..).zip(own.values(point)) {
                    (0..tests.count).for_each(|test| {
                        add(test, function, weight * value * tests.values(point)[test], normal)
                    });
                }
            }
        }

        let gradients = unweigh(&tests, &quadrature.weights, moments);
        let [inner, tests] = [degree, degree - 1].map(|degree| self.frame.basis(degree, offsets));
        let mut basis = Basis::new(count, offsets.len());
        for point in 0..offsets.len() {
            let here = gradients.tr_mul(&DVector::from_column_slice(tests.values(point)));
            for function in 0..count {
                let value = inner.values(point).get(function).copied().unwrap_or(0.0);
                basis.push(value, [here[2 * function], here[2 * function + 1], 0.0]);
            }
        }
        basis
    }

    pub(crate) fn stabiliser(&self, degree: usize, face_degree: usize) -> Vec<f64> {
        let (count, diameter) = (self.count(degree, face_degree), self.cell.diameter());
        let mut matrix = DMatrix::zeros(count, count);
        for (side, (weights, own, inner, _)) in self.rim([degree, face_degree, degree]).enumerate() {
            for node in 0..own.count {
                let weighed = || {
                    weights
                        .iter()
                        .enumerate()
                        .map(|(point, weight)| (point, weight * own.values(point)[node]))
                };
                let mass: f64 = weighed().map(|(_, weight)| weight).sum();
                let mut jump = DVector::zeros(count);
                for (point, weight) in weighed() {
                    (0..inner.count)
                        .for_each(|function| jump[function] += weight * inner.values(point)[function] / mass);
                }
                jump[inner.count + side * own.count + node] = -1.0;
                matrix.ger(mass / diameter, &jump, &jump, 1.0);
            }
        }
        matrix.as_slice().into()
    }
}
