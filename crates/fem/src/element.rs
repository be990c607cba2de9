//! The kinds of element. Every basis is nodal, so the coefficients of a constant are all that constant;
//! multigrid relies on it.

use fissura_mesh::Point;
use fissura_mesh::vector::moved;

use crate::lagrange::{Simplex, nodes};
use crate::weak::{self, Polygon};
use crate::{Rule, Shape};

/// Names a basis function alike on every cell and face that shares it.
pub(crate) type Key = [u32; 4];

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// Continuous polynomials of degree 1 to 3 on simplices.
    Lagrange(usize),
    /// Continuous linear functions, and a bubble in each simplex.
    Bubbled,
    /// Polynomials of a degree in each polygon, with nothing on the faces.
    Broken(usize),
    /// Weak Galerkin on polygons: polynomials inside the cells, and others on the faces.
    Weak { degree: usize, face_degree: usize },
}

/// The functions of an element at some points of a shape.
pub struct Basis {
    pub count: usize,
    values: Vec<f64>,
    gradients: Vec<Point>,
}

impl Basis {
    pub fn new(count: usize, points: usize) -> Self {
        Self {
            count,
            values: Vec::with_capacity(count * points),
            gradients: Vec::with_capacity(count * points),
        }
    }

    /// Adds the next function, point by point.
    pub fn push(&mut self, value: f64, gradient: Point) {
        self.values.push(value);
        self.gradients.push(gradient);
    }

    #[inline]
    pub fn values(&self, point: usize) -> &[f64] {
        &self.values[point * self.count..][..self.count]
    }

    /// Along the shape, if that is a face.
    #[inline]
    pub fn gradients(&self, point: usize) -> &[Point] {
        &self.gradients[point * self.count..][..self.count]
    }

    /// The value and the gradient of the function with these coefficients.
    pub fn combine(&self, point: usize, coefficients: &[f64]) -> (f64, Point) {
        let terms = self.values(point).iter().zip(self.gradients(point)).zip(coefficients);
        terms.fold((0.0, [0.0; 3]), |sum, ((value, &gradient), &weight)| {
            (sum.0 + weight * value, moved(sum.1, weight, gradient))
        })
    }
}

fn simplex(shape: Shape) -> Simplex {
    Simplex::new((0..shape.corners.len()).map(|corner| shape.offset(corner)).collect())
}

impl Element {
    /// The highest degree of its functions, on cells of some dimension.
    pub fn degree(self, dimension: usize) -> usize {
        match self {
            Self::Lagrange(degree) | Self::Broken(degree) | Self::Weak { degree, .. } => degree,
            Self::Bubbled => dimension + 1,
        }
    }

    /// The element that this is on the shape.
    fn on(self, shape: Shape) -> Self {
        if self == Self::Bubbled && shape.is_face { Self::Lagrange(1) } else { self }
    }

    pub(crate) fn keys(self, shape: Shape) -> Vec<Key> {
        let vertex = |corner: usize| shape.corners[corner % shape.corners.len()].vertex;
        let inside = |count: usize| (0..count as u32).map(|index| [shape.number(), index, NONE, 1]);
        let on_edge = |first: usize, degree: usize| {
            let (one, other) = (vertex(first), vertex(first + 1));
            (0..=degree as u32).map(move |index| [one.min(other), one.max(other), index, 2])
        };
        match self.on(shape) {
            Self::Lagrange(1) => shape.corners.iter().map(|corner| [corner.vertex, NONE, NONE, 0]).collect(),
            Self::Lagrange(degree) => {
                let key = |node: Vec<usize>| {
                    let [a, b, c] = fissura_mesh::face_key(&node.into_iter().map(vertex).collect::<Vec<_>>());
                    [a, b, c, 0]
                };
                nodes(shape.corners.len(), degree).into_iter().map(key).collect()
            }
            Self::Bubbled => Self::Lagrange(1).keys(shape).into_iter().chain(inside(1)).collect(),
            Self::Broken(degree) => inside(if shape.is_face { 0 } else { weak::terms(degree) }).collect(),
            Self::Weak { face_degree, .. } if shape.is_face => on_edge(0, face_degree).collect(),
            Self::Weak { degree, face_degree } => {
                let edges = (0..shape.corners.len()).flat_map(|first| on_edge(first, face_degree));
                inside(weak::terms(degree)).chain(edges).collect()
            }
        }
    }

    /// The basis at offsets from the shape's first corner. In a cell, a weak element has the values of its
    /// inner part and the weak gradient of the whole.
    pub fn basis(self, shape: Shape, offsets: &[Point]) -> Basis {
        match self.on(shape) {
            Self::Lagrange(degree) => simplex(shape).basis(degree, offsets),
            Self::Bubbled => simplex(shape).bubbled_basis(offsets),
            Self::Broken(_) if shape.is_face => Basis::new(0, 0),
            Self::Broken(degree) => Polygon::new(shape).frame.basis(degree, offsets),
            Self::Weak { face_degree, .. } if shape.is_face => {
                weak::edge_basis(shape.offset(1), face_degree, offsets)
            }
            Self::Weak { degree, face_degree } => {
                Polygon::new(shape).weak_basis(degree, face_degree, offsets)
            }
        }
    }

    /// The matrix, row by row, that ties a weak element's inner part to its faces.
    pub fn stabiliser(self, cell: Shape) -> Option<Vec<f64>> {
        let Self::Weak { degree, face_degree } = self else { return None };
        Some(Polygon::new(cell).stabiliser(degree, face_degree))
    }

    /// The coefficients that stand for a function: its values at the nodes, or for a discontinuous element
    /// its L2 projection by `rule`.
    pub fn interpolate(self, shape: Shape, rule: &Rule, function: &dyn Fn(Point) -> f64) -> Vec<f64> {
        let at = |offset: Point| function(moved(shape.origin(), 1.0, offset));
        let count = shape.corners.len();
        let nodal = |nodes: Vec<Vec<usize>>| {
            let simplex = simplex(shape);
            nodes.iter().map(|node| at(simplex.mean(node))).collect()
        };
        match self.on(shape) {
            Self::Lagrange(degree) => nodal(nodes(count, degree)),
            Self::Bubbled => nodal([nodes(count, 1), vec![(0..count).collect()]].concat()),
            Self::Broken(_) if shape.is_face => Vec::new(),
            Self::Weak { degree, .. } if !shape.is_face => {
                let mut all = Self::Broken(degree).interpolate(shape, rule, function);
                for (ends, _) in Polygon::new(shape).edges() {
                    all.extend(self.interpolate(weak::edge(&ends), rule, function));
                }
                all
            }
            _ => {
                let quadrature = rule.on(shape);
                let values: Vec<f64> = quadrature.offsets.iter().copied().map(at).collect();
                weak::project(&self.basis(shape, &quadrature.offsets), &quadrature.weights, &values)
            }
        }
    }
}
