//! Continuous multilinear functions on a Cartesian grid. One is kept as its values at each owned cell's corners,
//! so that it can be saved like any array of the cells. A cell's Gauss points are numbered like its corners.

use fissura_diffusion::{Brick, Trace};
use fissura_fem::{Corner, Element, Shape, Space};
use fissura_mesh::{CartesianGrid, Point};
use fissura_parallel::Failure;

use crate::setup::refused;
use crate::transport::Setting;

pub(super) struct Corners<'a> {
    pub brick: Brick,
    pub lattice: CartesianGrid,
    pub space: Space<'a>,
    /// The local unknown at each corner of each owned cell, and where it is.
    pub nodes: Vec<usize>,
    pub points: Vec<Point>,
    /// The corners' functions at each Gauss point.
    pub bases: Vec<[Trace; 8]>,
}

impl<'a> Corners<'a> {
    /// Collective.
    pub(super) fn new(setting: &Setting<'a>) -> Result<Self, Failure> {
        let (field, brick) = (&setting.carrier.model.field, Brick { axes: setting.case.description.axes() });
        let lattice = field.grid.lattice().clone();
        if lattice.vertices() > u64::from(u32::MAX) {
            return Err(refused(setting.case.error("solver.scheme", "takes at most 2^32 vertices")));
        }
        let (counts, spacing) = (lattice.counts().map(|count| count + 1), lattice.spacing());
        let corner = |cell: u64, corner: usize| {
            let (place, centre, at) =
                (brick.place(corner, [0.0, 1.0]), lattice.centre(cell), lattice.indices(cell));
            let [i, j, k] = std::array::from_fn(|axis| at[axis] + place[axis] as u64);
            let point = std::array::from_fn(|axis| centre[axis] + (place[axis] - 0.5) * spacing[axis]);
            Corner { point, vertex: (i + counts[0] * (j + counts[1] * k)) as u32, of: cell as u32 }
        };
        let all: Vec<Corner> = field
            .cells
            .iter()
            .flat_map(|&cell| (0..brick.corners()).map(move |own| corner(cell, own)))
            .collect();
        // A linear element has a node at each corner of a shape, however many there are.
        let shapes = || {
            all.chunks(brick.corners()).map(|corners| Shape {
                corners,
                dimension: brick.axes.len(),
                is_face: false,
            })
        };
        let space = Space::new(setting.communicator, shapes(), &[(Element::Lagrange(1), 1)]);
        Ok(Self {
            nodes: shapes().flat_map(|shape| space.nodes(0, shape)).collect(),
            points: all.iter().map(|corner| corner.point).collect(),
            bases: (0..brick.corners())
                .map(|point| brick.basis(brick.place(point, Brick::GAUSS), spacing))
                .collect(),
            space,
            brick,
            lattice,
        })
    }

    /// In each cell.
    pub(super) fn count(&self) -> usize {
        self.brick.corners()
    }

    /// The corners of a cell that lie on one of its sides.
    pub(crate) fn on_side(&self, cell: usize, side: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let is_on =
            move |&corner: &usize| self.brick.place(corner, [0.0, 1.0])[side / 2] == (side % 2) as f64;
        (0..self.count()).filter(is_on).map(move |corner| cell * self.count() + corner)
    }

    /// The value and the gradient at each Gauss point.
    pub(super) fn traces(&self, values: &[f64]) -> Vec<Trace> {
        let trace = |own: &[f64], basis: &[Trace; 8]| {
            std::array::from_fn(|part| {
                own.iter().zip(basis).map(|(value, function)| value * function[part]).sum()
            })
        };
        values
            .chunks(self.count())
            .flat_map(|own| self.bases.iter().map(move |basis| trace(own, basis)))
            .collect()
    }

    /// Where each Gauss point is.
    pub(crate) fn gauss_points(&self) -> Vec<Point> {
        let along: [Vec<Trace>; 3] = std::array::from_fn(|axis| {
            self.traces(&self.points.iter().map(|point| point[axis]).collect::<Vec<_>>())
        });
        (0..self.points.len()).map(|point| along.each_ref().map(|traces| traces[point][0])).collect()
    }

    /// Over each cell.
    pub(super) fn means(&self, values: &[f64]) -> Vec<f64> {
        values.chunks(self.count()).map(|own| own.iter().sum::<f64>() / own.len() as f64).collect()
    }

    /// The corners' values for those of the owned unknowns. Collective.
    pub(crate) fn of_unknowns(&self, owned: &[f64]) -> Vec<f64> {
        let local = self.space.spread(owned);
        self.nodes.iter().map(|&node| local[node]).collect()
    }

    /// The reverse.
    pub(crate) fn to_unknowns(&self, values: &[f64]) -> Vec<f64> {
        let mut local = vec![0.0; self.space.local()];
        self.nodes.iter().zip(values).for_each(|(&node, &value)| local[node] = value);
        local.truncate(self.space.owned());
        local
    }

    /// For each owned unknown, the sum of its corners' values in all cells. Collective.
    pub(super) fn sum(&self, values: &[f64]) -> Vec<f64> {
        let mut local = vec![0.0; self.space.local()];
        self.nodes.iter().zip(values).for_each(|(&node, value)| local[node] += value);
        self.space.sum(local)
    }

    /// Each cell's value at all of its corners.
    pub(super) fn repeated<T: Clone>(&self, cells: &[T]) -> Vec<T> {
        cells.iter().flat_map(|own| std::iter::repeat_n(own.clone(), self.count())).collect()
    }

    /// The continuous function that is the mean of the cells around each corner. Collective.
    pub(super) fn smoothed(&self, cells: &[f64]) -> Vec<f64> {
        let (sums, counts) = (self.sum(&self.repeated(cells)), self.sum(&vec![1.0; self.nodes.len()]));
        self.of_unknowns(&sums.iter().zip(counts).map(|(sum, count)| sum / count).collect::<Vec<_>>())
    }
}
