//! The element with one function at each corner, mapped by those same functions: linear on a simplex, and a
//! product of linear ones on a quadrangle, a prism or a hexahedron. Corners are in Gmsh's order.
//!
//! Its unknowns are numbered like those of `Element::Lagrange(1)`. Nothing here allocates.

use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, length, moved, scaled};

const MOST_CORNERS: usize = 8;
/// Gauss's two points on `[0, 1]`.
const LOW: f64 = 0.211_324_865_405_187_1;
const HIGH: f64 = 1.0 - LOW;

/// A matrix between the corners. The rows and columns that the shape lacks are zero.
pub type Local = [[f64; MOST_CORNERS]; MOST_CORNERS];

/// A shape of one to three dimensions in space.
#[derive(Clone, Copy)]
pub struct Multilinear {
    origin: Point,
    offsets: [Point; MOST_CORNERS],
    count: usize,
    dimension: usize,
}

/// The functions at one point.
pub struct Sample {
    /// The measure that the point stands for; negative where the shape is folded over.
    pub weight: f64,
    pub values: [f64; MOST_CORNERS],
    /// Along the shape.
    pub gradients: [Point; MOST_CORNERS],
}

impl Multilinear {
    pub fn new(dimension: usize, corners: impl IntoIterator<Item = Point>) -> Self {
        let mut shape = Self { origin: [0.0; 3], offsets: [[0.0; 3]; MOST_CORNERS], count: 0, dimension };
        for corner in corners {
            shape.origin = if shape.count == 0 { corner } else { shape.origin };
            shape.offsets[shape.count] = difference(corner, shape.origin);
            shape.count += 1;
        }
        shape
    }

    /// Whether a cell with so many corners has such an element. A pyramid has none.
    pub fn exists(dimension: usize, corners: usize) -> bool {
        matches!((dimension, corners), (1, 2) | (2, 3 | 4) | (3, 4 | 6 | 8))
    }

    /// Whether the shape is a base of half its corners, drawn out along the last axis.
    fn is_drawn_out(&self) -> bool {
        self.count > 4
    }

    /// The values and the derivatives on the reference shape.
    fn reference(&self, [x, y, z]: Point) -> ([f64; MOST_CORNERS], [Point; MOST_CORNERS]) {
        let base = if self.is_drawn_out() { (2, self.count / 2) } else { (self.dimension, self.count) };
        let terms = match base {
            (2, 4) => [
                ((1.0 - x) * (1.0 - y), [y - 1.0, x - 1.0, 0.0]),
                (x * (1.0 - y), [1.0 - y, -x, 0.0]),
                (x * y, [y, x, 0.0]),
                ((1.0 - x) * y, [-y, 1.0 - x, 0.0]),
            ],
            (dimension, _) => {
                let used = [0, 1, 2].map(|axis| f64::from(axis < dimension));
                let first = (1.0 - dot(used, [x, y, z]), scaled(-1.0, used));
                [first, (x, [1.0, 0.0, 0.0]), (y, [0.0, 1.0, 0.0]), (z, [0.0, 0.0, 1.0])]
            }
        };
        let (mut values, mut slopes) = ([0.0; MOST_CORNERS], [[0.0; 3]; MOST_CORNERS]);
        for corner in 0..self.count {
            let (value, slope) = terms[corner % base.1];
            let (height, rise) = match (self.is_drawn_out(), corner < base.1) {
                (false, _) => (1.0, 0.0),
                (true, true) => (1.0 - z, -1.0),
                (true, false) => (z, 1.0),
            };
            values[corner] = height * value;
            slopes[corner] = moved(scaled(height, slope), rise * value, [0.0, 0.0, 1.0]);
        }
        (values, slopes)
    }

    /// The gradients of the reference coordinates, and how much the map stretches the measure.
    fn frame(&self, slopes: &[Point; MOST_CORNERS]) -> ([Point; 3], f64) {
        let [a, b, mut c] = [0, 1, 2].map(|axis| {
            (1..self.count).fold([0.0; 3], |sum, at| moved(sum, slopes[at][axis], self.offsets[at]))
        });
        if self.dimension == 1 {
            return ([scaled(1.0 / dot(a, a), a), [0.0; 3], [0.0; 3]], length(a));
        } else if self.dimension == 2 {
            let across = cross(self.offsets[2], difference(self.offsets[3], self.offsets[1]));
            c = scaled(1f64.copysign(dot(cross(a, b), across)) / length(cross(a, b)), cross(a, b));
        }
        let stretch = dot(cross(a, b), c);
        ([cross(b, c), cross(c, a), cross(a, b)].map(|normal| scaled(1.0 / stretch, normal)), stretch)
    }

    fn sample(&self, at: Point, weight: f64) -> Sample {
        let (values, slopes) = self.reference(at);
        let (duals, stretch) = self.frame(&slopes);
        let mut gradients = [[0.0; 3]; MOST_CORNERS];
        for (gradient, slope) in gradients.iter_mut().zip(&slopes[..self.count]) {
            *gradient = (0..self.dimension).fold([0.0; 3], |sum, axis| moved(sum, slope[axis], duals[axis]));
        }
        Sample { weight: weight * stretch, values, gradients }
    }

    /// A rule with as many points as corners, which is exact for the products of two functions.
    pub fn samples(&self) -> impl Iterator<Item = Sample> {
        (0..self.count).map(|point| {
            let gauss = |is_high: bool| if is_high { HIGH } else { LOW };
            let on_simplex = |corner: usize, [far, near]: [f64; 2]| {
                [1, 2, 3].map(|axis| if axis == corner { near } else { far })
            };
            let ([x, y, z], measure) = match (self.dimension, self.count) {
                (_, 3 | 6) => (on_simplex(point % 3, [1.0 / 6.0, 2.0 / 3.0]), 0.5),
                (3, 4) => (on_simplex(point, [0.138_196_601_125_010_5, 0.585_410_196_624_968_5]), 1.0 / 6.0),
                _ => ([gauss(point % 2 == 1), gauss(point % 4 > 1), 0.0], 1.0),
            };
            let z = if self.is_drawn_out() { gauss(2 * point >= self.count) } else { z };
            self.sample([x, y, z], measure / self.count as f64)
        })
    }

    /// The functions at a point of space, and whether the shape comes within `slack` times its size of that.
    pub fn values_at(&self, point: Point, slack: f64) -> ([f64; MOST_CORNERS], bool) {
        let (wanted, mut at) = (difference(point, self.origin), [0.3; 3]);
        // Newton's method, whose first step is exact on a simplex or a parallelepiped.
        for _ in 0..20 {
            let (values, slopes) = self.reference(at);
            let miss = (0..self.count).fold(wanted, |miss, at| moved(miss, -values[at], self.offsets[at]));
            let duals = self.frame(&slopes).0;
            let step = [0, 1, 2].map(|axis| if axis < self.dimension { dot(duals[axis], miss) } else { 0.0 });
            at = moved(at, 1.0, step);
            if length(step) < 1e-10 {
                let values = self.reference(at).0;
                return (values, values.iter().all(|&value| value >= -slack));
            }
        }
        ([0.0; MOST_CORNERS], false)
    }

    fn integrate(&self, term: impl Fn(&Sample, usize, usize) -> f64) -> Local {
        let mut matrix = Local::default();
        for sample in self.samples() {
            for row in 0..self.count {
                (0..self.count).for_each(|at| matrix[row][at] += sample.weight * term(&sample, row, at));
            }
        }
        matrix
    }

    pub fn mass(&self) -> Local {
        self.integrate(|sample, row, column| sample.values[row] * sample.values[column])
    }

    /// For a conductivity along each axis.
    pub fn stiffness(&self, along: Point) -> Local {
        self.integrate(|Sample { gradients, .. }, row, column| {
            (0..3).map(|axis| along[axis] * gradients[row][axis] * gradients[column][axis]).sum()
        })
    }

    /// The integral of each function.
    pub fn shares(&self) -> [f64; MOST_CORNERS] {
        self.samples().fold([0.0; MOST_CORNERS], |sums, sample| {
            std::array::from_fn(|corner| sums[corner] + sample.weight * sample.values[corner])
        })
    }
}
