//! Computational homogenisation: the mean stress in one period of the fractures, under each unit strain.
//!
//! The displacement is that strain's, plus a fluctuation that is periodic, or else zero on the period's sides as in
//! Ashworth and Doster (2020). The first is exact for a periodic rock. The second clamps every fracture that
//! reaches a side, and so is an upper bound. A rank solves a period alone.

use fissura_mesh::{Lattice, Point};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::{Inverse, Method, Petsc};

use crate::assembly::Assembly;
use crate::coupling::{push, strain};
use crate::element::Element;
use crate::law::tensor::{self, IN_PLANE, Stiffness, Tensor};
use crate::nodes::Nodes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sides {
    Periodic,
    Linear,
}

/// A box that starts at the origin. In plane strain it is a prism without end.
pub struct Period<'a> {
    /// Along each of two or three axes.
    pub lines: Vec<Vec<f64>>,
    pub is_plane_stress: bool,
    /// The solid's stiffness at a point.
    pub material: Box<dyn Fn(Point) -> Stiffness + 'a>,
}

impl Period<'_> {
    /// The cells in each half of a block that are enough for three digits, in two and in three dimensions.
    pub fn usual_cells(axes: usize) -> usize {
        if axes == 2 { 10 } else { 4 }
    }

    /// A block that is crossed in its middle by the fractures across each axis, given by their aperture and
    /// stiffness. Where they meet, the softest rules. Half the block has `cells`, which widen away from them.
    pub fn crossed(
        sizes: &[f64],
        sets: Vec<Option<(f64, Stiffness)>>,
        block: Stiffness,
        cells: usize,
        is_plane_stress: bool,
    ) -> Self {
        let lines = |(size, set): (&f64, &Option<(f64, Stiffness)>)| {
            let aperture = set.map_or(0.0, |set| set.0);
            let side =
                |line: usize| 0.5 * (aperture + (size - aperture) * (line as f64 / cells as f64).powi(2));
            let half: Vec<f64> = (usize::from(set.is_none())..=cells).map(side).collect();
            let offsets = half.iter().rev().map(|offset| -offset).chain([0.0]).chain(half.iter().copied());
            offsets.map(|offset| 0.5 * size + offset).collect()
        };
        let (lines, sizes) = (sizes.iter().zip(&sets).map(lines).collect(), sizes.to_vec());
        let material = move |point: Point| {
            let met = (0..sizes.len())
                .filter_map(|axis| sets[axis].filter(|set| (2.0 * point[axis] - sizes[axis]).abs() < set.0));
            met.map(|set| set.1).min_by(|one, other| one.trace().total_cmp(&other.trace())).unwrap_or(block)
        };
        Self { lines, is_plane_stress, material: Box::new(material) }
    }

    pub fn stiffness(&self, petsc: &Petsc, sides: Sides) -> Result<Stiffness, Failure> {
        let (mut lattice, given) = (Lattice { lines: self.lines.clone(), depth: 0.0 }, self.lines.len());
        if given == 2 && !self.is_plane_stress {
            lattice.lines.push(vec![0.0, self.lines[0][self.lines[0].len() - 1]]);
        }
        let (axes, alone) = (lattice.lines.len(), Communicator::alone());
        let mesh = if axes == 2 { lattice.rectangles() } else { lattice.bricks() };
        // A vertex on a high side is that on the low side.
        let counts = [0, 1, 2].map(|axis| lattice.lines.get(axis).map_or(1, |lines| lines.len() as u32 - 1));
        let strides = [1, counts[0] + 1, (counts[0] + 1) * (counts[1] + 1)];
        let index = |vertex: u32, axis: usize| vertex / strides[axis] % (counts[axis] + 1) % counts[axis];
        let folded = |&vertex: &u32| (0..3).map(|axis| index(vertex, axis) * strides[axis]).sum::<u32>();
        let nodes = Nodes::new(&alone, axes, mesh.corners.iter().map(|vertex| (folded(vertex), 0)));
        let is_held = |&vertex: &u32| {
            vertex == 0 || sides == Sides::Linear && (0..given).any(|axis| index(vertex, axis) == 0)
        };
        let is_held: Vec<bool> =
            nodes.vertices.iter().flat_map(|vertex| vec![is_held(vertex); axes]).collect();

        let (mut assembly, mut cells) = (Assembly::new(&nodes, &is_held), Vec::new());
        for vertices in (0..mesh.cells()).map(|cell| mesh.cell(cell)) {
            let points: Vec<Point> = vertices.iter().map(|&vertex| mesh.points[vertex as usize]).collect();
            let corners: Vec<u32> = vertices.iter().map(|vertex| nodes.places[&folded(vertex)]).collect();
            let element = Element::new(axes, &points);
            let material = tensor::reduced(&(self.material)(element.centroid), self.is_plane_stress);
            assembly.add(&corners, &element.stiffness(&material.into()));
            cells.push((corners, element.gradients, element.volume, material));
        }
        let [free, _] = assembly.finish(petsc)?;
        let (inverse, mut effective) =
            (Inverse::new(free, "period", Method::Direct(given))?, Stiffness::zeros());
        let whole: f64 = cells.iter().map(|cell| cell.2).sum();
        for unit in (0..6).filter(|unit| axes == 3 || IN_PLANE.contains(unit)) {
            let mut forces = nodes.zeros();
            for (corners, gradients, volume, material) in &cells {
                push(axes, (corners, gradients), &(material.column(unit) * -*volume).into(), &mut forces);
            }
            forces.iter_mut().zip(&is_held).filter(|force| *force.1).for_each(|force| *force.0 = 0.0);
            let (fluctuation, mut stress) = (inverse.times(&forces)?, Tensor::zeros());
            for (corners, gradients, volume, material) in &cells {
                let own = Tensor::from(strain(axes, (corners, gradients), &fluctuation));
                stress += (material * own + material.column(unit)) * (volume / whole);
            }
            effective.set_column(unit, &stress);
        }
        // What is left is rounding, and would spoil the zeros of an orthotropic tensor.
        let cleaned = |row: usize, column: usize| {
            let entry = effective[(row, column)].midpoint(effective[(column, row)]);
            if entry * entry < 1e-18 * effective[(row, row)] * effective[(column, column)] {
                0.0
            } else {
                entry
            }
        };
        Ok(Stiffness::from_fn(cleaned))
    }
}
