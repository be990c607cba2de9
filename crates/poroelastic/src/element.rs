//! The virtual element of first order on a polygon or a solid (Gain, Talischi and Paulino 2014).
//!
//! Its displacement is linear along each edge, so the mean gradient is a sum over the boundary. The stiffness is
//! that of the mean strain, and a penalty on what is left: the stretch and shear of each edge beyond that
//! gradient's. Each edge counts by its own length, so a flat cell is no stiffer than a bilinear one; the usual
//! multiple of the identity would lock the thin layers of a reservoir.
//!
//! A plane element is 1 m thick. A face that is not flat is a fan of triangles around the mean of its corners.

use fissura_mesh::vector::{cross, difference, dot, length, mean, moved, scaled};
use fissura_mesh::{Point, solid_faces};

use crate::law::tensor::PLACE;

/// How far outside a cell, in its own size, a point still counts as in it.
const SLACK: f64 = 1e-7;

/// A block of a matrix between two vertices.
pub type Block = [[f64; 3]; 3];

/// Adds a multiple of one block to another.
#[inline]
pub(crate) fn add_block(sum: &mut Block, weight: f64, block: &Block) {
    sum.as_flattened_mut()
        .iter_mut()
        .zip(block.as_flattened())
        .for_each(|(sum, entry)| *sum += weight * entry);
}

#[derive(Clone, Debug)]
pub struct Face {
    /// Among the element's corners, each with its share of the area (m2).
    pub corners: Vec<(usize, f64)>,
    /// Outward, of length 1.
    pub normal: Point,
    pub area: f64,
    pub centre: Point,
}

#[derive(Clone, Debug)]
pub struct Element {
    dimension: usize,
    /// The mean of the corners, and each of them from there.
    middle: Point,
    pub offsets: Vec<Point>,
    pub volume: f64,
    pub centroid: Point,
    /// The mean gradient of each corner's basis function.
    pub gradients: Vec<Point>,
    /// In the mesh's order.
    pub faces: Vec<Face>,
}

impl Element {
    /// A polygon goes round anticlockwise, and a solid is right-handed.
    pub fn new(dimension: usize, corners: &[Point]) -> Self {
        let (middle, count) = (mean(corners.iter().copied()), corners.len());
        let offsets: Vec<Point> = corners.iter().map(|&corner| difference(corner, middle)).collect();
        let (mut gradients, mut faces) = (vec![[0.0; 3]; count], Vec::new());
        let (mut volume, mut moment) = (0.0, [0.0; 3]);
        for place in 0..if dimension == 2 { count } else { solid_faces(count).len() } {
            let edge = [place, (place + 1) % count];
            let ring = if dimension == 2 { &edge[..] } else { solid_faces(count)[place] };
            let hub = mean(ring.iter().map(|&corner| offsets[corner]));
            let (mut shares, mut whole, mut centre) = (vec![0.0; ring.len()], [0.0; 3], [0.0; 3]);
            for first in 0..if dimension == 2 { 1 } else { ring.len() } {
                let next = (first + 1) % ring.len();
                let [one, other] = [offsets[ring[first]], offsets[ring[next]]];
                let (part, middle) = match dimension {
                    2 => (cross(difference(other, one), [0.0, 0.0, 1.0]), hub),
                    _ => (
                        scaled(0.5, cross(difference(one, hub), difference(other, hub))),
                        mean([hub, one, other]),
                    ),
                };
                for (at, &corner) in ring.iter().enumerate() {
                    let share = match dimension {
                        2 => 0.5,
                        _ => (f64::from(at == first || at == next) + 1.0 / ring.len() as f64) / 3.0,
                    };
                    shares[at] += share * length(part);
                    gradients[corner] = moved(gradients[corner], share, part);
                }
                let cone = dot(part, middle) / dimension as f64;
                volume += cone;
                moment = moved(moment, cone * dimension as f64 / (dimension + 1) as f64, middle);
                (whole, centre) = (moved(whole, 1.0, part), moved(centre, length(part), middle));
            }
            faces.push(Face {
                normal: scaled(1.0 / length(whole), whole),
                area: length(whole),
                centre: moved(middle, 1.0 / shares.iter().sum::<f64>(), centre),
                corners: ring.iter().copied().zip(shares).collect(),
            });
        }
        gradients.iter_mut().for_each(|gradient| *gradient = scaled(1.0 / volume, *gradient));
        Self {
            dimension,
            middle,
            offsets,
            volume,
            centroid: moved(middle, 1.0 / volume, moment),
            gradients,
            faces,
        }
    }

    /// The pairs of corners along the outline of each face; a solid's edges come once in each direction.
    fn outlines(&self) -> impl Iterator<Item = (&Face, [usize; 2])> {
        self.faces.iter().flat_map(|face| {
            let (ring, count) = (&face.corners, if self.dimension == 2 { 1 } else { face.corners.len() });
            (0..count).map(move |at| (face, [ring[at].0, ring[(at + 1) % ring.len()].0]))
        })
    }

    /// The blocks between its corners, row by row (N/m).
    pub fn stiffness(&self, material: &[[f64; 6]; 6]) -> Vec<Block> {
        let (count, axes) = (self.offsets.len(), self.dimension);
        // The force on a face across `one` for a displacement that grows along `other`.
        let contracted = |one: Point, other: Point| {
            let mut block = Block::default();
            for i in 0..axes {
                for k in 0..axes {
                    for j in 0..axes {
                        let (row, places) = (&material[PLACE[i][j]], PLACE[k]);
                        block[i][k] += one[j] * dot([row[places[0]], row[places[1]], row[places[2]]], other);
                    }
                }
            }
            block
        };
        let mut blocks = Vec::with_capacity(count * count);
        for &row in &self.gradients {
            blocks.extend(self.gradients.iter().map(|&column| contracted(scaled(self.volume, row), column)));
        }
        let edges: Vec<[usize; 2]> = self
            .outlines()
            .map(|edge| edge.1)
            .filter(|[from, to]| count > axes + 1 && (axes == 2 || from < to))
            .collect();
        // This weight gives the hourglass of a square or a cube the gradient's energy of the multilinear one.
        let weight = self.volume * axes as f64 / (3 * edges.len()) as f64;
        for [from, to] in edges {
            let edge = difference(self.offsets[to], self.offsets[from]);
            let slope = scaled(1.0 / dot(edge, edge), edge);
            let spring = contracted(scaled(weight, slope), slope);
            let mut excess: Vec<f64> = self.gradients.iter().map(|&gradient| -dot(gradient, edge)).collect();
            excess[to] += 1.0;
            excess[from] -= 1.0;
            for (row, &one) in blocks.chunks_mut(count).zip(&excess) {
                for (block, &other) in row.iter_mut().zip(&excess) {
                    add_block(block, one * other, &spring);
                }
            }
        }
        blocks
    }

    /// Whether a point is in one of the cones from the middle to the faces, or on its skin.
    pub(crate) fn holds(&self, point: Point) -> bool {
        let offset = difference(point, self.middle);
        // The cones of a cell that is not star-shaped overlap, and the inverted ones count against the others.
        let share = |(face, [from, to]): (&Face, [usize; 2])| {
            let hub = mean(face.corners.iter().map(|corner| self.offsets[corner.0]));
            let spokes = [
                self.offsets[from],
                self.offsets[to],
                if self.dimension == 2 { [0.0, 0.0, 1.0] } else { hub },
            ];
            let whole = dot(cross(spokes[0], spokes[1]), spokes[2]);
            let along =
                [0, 1, 2].map(|at| dot(cross(spokes[(at + 1) % 3], spokes[(at + 2) % 3]), offset) / whole);
            let along = &along[..self.dimension];
            let least = along.iter().copied().fold(1.0 - along.iter().sum::<f64>(), f64::min);
            if whole > 0.0 { i32::from(least >= -SLACK) } else { -i32::from(whole < 0.0 && least > SLACK) }
        };
        self.outlines().map(share).sum::<i32>() > 0
    }

    /// The weight of each corner's value at a point. They are exact for a linear field, and at the corners.
    pub fn interpolation(&self, point: Point) -> Vec<f64> {
        let offset = difference(point, self.middle);
        let nearness = |corner: &Point| 1.0 / (length(difference(offset, *corner)).powi(2) + 1e-200);
        let whole: f64 = self.offsets.iter().map(nearness).sum();
        let shares: Vec<f64> = self.offsets.iter().map(|corner| nearness(corner) / whole).collect();
        let rest = shares
            .iter()
            .zip(&self.offsets)
            .fold(offset, |rest, (share, corner)| moved(rest, -share, *corner));
        shares.iter().zip(&self.gradients).map(|(share, gradient)| share + dot(*gradient, rest)).collect()
    }
}
