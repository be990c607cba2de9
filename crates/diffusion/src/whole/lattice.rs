//! The mesh of a box, whose cells are thinnest at every face. Volumes are shares of the block.

use crate::{Brick, Dispersion, Faces, flux_at};

type Point = [f64; 3];

/// A matrix of one block or of many, as each node's entries for itself and the nodes around it.
pub(super) type Stencils = Vec<f64>;

pub struct Lattice {
    pub(super) brick: Brick,
    /// Along each axis, from the block's centre (m). An axis without a bound has one cell of width 1.
    edges: [Vec<f64>; 3],
    /// The nodes along each axis.
    counts: [usize; 3],
    /// Of a unit capacity.
    pub(super) mass: Stencils,
}

/// One of the mesh's cells.
pub(super) struct Cell {
    pub indices: [usize; 3],
    pub widths: Point,
    pub share: f64,
    /// Its first corner's node.
    first: usize,
}

impl Lattice {
    /// `sizes` are along the first axes. `cells` counts from the centre to the surface, and `grading` is the ratio
    /// of neighbouring widths.
    pub fn new(sizes: &[f64], cells: usize, grading: f64) -> Self {
        let half = crate::Shells::new(1, cells, grading, 0.0).edges;
        let along = |size: &f64| {
            half[1..]
                .iter()
                .rev()
                .map(|edge| -edge)
                .chain(half.iter().copied())
                .map(|edge| 0.5 * size * edge)
                .collect()
        };
        let mut lattice = Self {
            brick: Brick { axes: (0..sizes.len()).collect() },
            edges: std::array::from_fn(|axis| sizes.get(axis).map_or(vec![-0.5, 0.5], along)),
            counts: std::array::from_fn(|axis| if axis < sizes.len() { 2 * cells + 1 } else { 1 }),
            mass: Vec::new(),
        };
        lattice.mass = lattice.assemble(|_, _, trial| [trial[0], 0.0, 0.0, 0.0]);
        lattice
    }

    pub fn nodes(&self) -> usize {
        self.counts.iter().product()
    }

    /// Along each axis.
    pub(super) fn cell_counts(&self) -> [usize; 3] {
        self.edges.each_ref().map(|edges| edges.len() - 1)
    }

    pub fn cell_count(&self) -> usize {
        self.cell_counts().iter().product()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell> + '_ {
        (0..self.cell_count()).map(|number| {
            let indices = unravel(number, self.cell_counts());
            let widths: Point = std::array::from_fn(|axis| {
                self.edges[axis][indices[axis] + 1] - self.edges[axis][indices[axis]]
            });
            let share = (0..3).map(|axis| widths[axis] / (-2.0 * self.edges[axis][0])).product();
            Cell {
                indices,
                widths,
                share,
                first: indices[0] + self.counts[0] * (indices[1] + self.counts[1] * indices[2]),
            }
        })
    }

    fn corner(&self, cell: &Cell, corner: usize) -> usize {
        cell.first + (corner & 1) + self.counts[0] * ((corner >> 1 & 1) + self.counts[1] * (corner >> 2))
    }

    /// The mean of one block's nodal values over each cell.
    pub fn cell_means<'v>(&'v self, values: &'v [f64]) -> impl Iterator<Item = f64> + 'v {
        let corners = self.brick.corners();
        self.cells().map(move |cell| {
            (0..corners).map(|corner| values[self.corner(&cell, corner)]).sum::<f64>() / corners as f64
        })
    }

    /// The mean Darcy flux of one block.
    pub fn mean_flux(&self, flows: &[Faces]) -> Point {
        let add = |sum: Point, (cell, faces): (Cell, &Faces)| {
            std::array::from_fn(|axis| sum[axis] + cell.share * faces[axis][0].midpoint(faces[axis][1]))
        };
        self.cells().zip(flows).fold([0.0; 3], add)
    }

    /// For each node: 1 and its coordinates, which are the functions that a block is coupled by.
    pub(super) fn linear_functions(&self) -> Vec<[f64; 4]> {
        let coordinate = |node: usize, axis: usize| {
            if self.counts[axis] > 1 { self.edges[axis][unravel(node, self.counts)[axis]] } else { 0.0 }
        };
        (0..self.nodes())
            .map(|node| [1.0, coordinate(node, 0), coordinate(node, 1), coordinate(node, 2)])
            .collect()
    }

    pub(super) fn is_on_surface(&self, node: usize) -> bool {
        let at = unravel(node, self.counts);
        self.brick.axes.iter().any(|&axis| at[axis] == 0 || at[axis] + 1 == self.counts[axis])
    }

    /// How far the node of each entry of a stencil is from its own.
    pub(super) fn offsets(&self) -> Vec<isize> {
        let offset = |entry: usize| {
            let [i, j, k] = unravel(entry, [3; 3]).map(|step| step as isize - 1);
            let [j, k] = [(j, 1), (k, 2)].map(|(step, axis)| if self.counts[axis] > 1 { step } else { 0 });
            i + self.counts[0] as isize * (j + self.counts[1] as isize * k)
        };
        (0..3_usize.pow(self.brick.axes.len() as u32)).map(offset).collect()
    }

    /// `form` takes a cell's number, a place in it, and a trial function's value and gradient there. It returns
    /// what the test function's are multiplied by.
    fn assemble(&self, form: impl Fn(usize, Point, [f64; 4]) -> [f64; 4]) -> Stencils {
        let (corners, width) = (self.brick.corners(), 3_usize.pow(self.brick.axes.len() as u32));
        let digits = |corner: usize| (corner & 1) + 3 * (corner >> 1 & 1) + 9 * (corner >> 2);
        let mut stencils = vec![0.0; width * self.nodes()];
        for (number, cell) in self.cells().enumerate() {
            for place in (0..corners).map(|point| self.brick.place(point, Brick::GAUSS)) {
                let basis = self.brick.basis(place, cell.widths);
                for trial in 0..corners {
                    let terms =
                        form(number, place, basis[trial]).map(|term| term * cell.share / corners as f64);
                    for test in 0..corners {
                        stencils
                            [width * self.corner(&cell, test) + width / 2 + digits(trial) - digits(test)] +=
                            (0..4).map(|part| terms[part] * basis[test][part]).sum::<f64>();
                    }
                }
            }
        }
        stencils
    }

    /// The integrals of `(D grad c - c u) . grad w` for one block. Without flows the fluid is at rest.
    pub(super) fn transport(&self, dispersion: &Dispersion, flows: Option<&[Faces]>) -> Stencils {
        self.assemble(|cell, place, [value, x, y, z]| {
            let flux = flows.map_or([0.0; 3], |flows| flux_at(&flows[cell], place));
            let spread = dispersion.times(flux, [x, y, z]);
            [0.0, spread[0] - value * flux[0], spread[1] - value * flux[1], spread[2] - value * flux[2]]
        })
    }
}

fn unravel(number: usize, counts: [usize; 3]) -> [usize; 3] {
    [number % counts[0], number / counts[0] % counts[1], number / (counts[0] * counts[1])]
}
