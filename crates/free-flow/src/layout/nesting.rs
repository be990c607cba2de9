//! Lattices of simplices that lie within one another.
//!
//! A box is cut into one simplex for each *route*, an order of the axes along which a path climbs from its lowest
//! corner to its highest (Kuhn 1960). The path's stops are the simplex's corners. If a box is `ratio` boxes of the
//! case's grid wide along every axis, each of its simplices is made of whole simplices of that grid, its *pieces*.

use fissura_case::schema::free_flow::Description;
use fissura_fem::{Corner, Quadrature, Rule, Shape};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, moved};

use super::grid;

/// In the order of [`fissura_mesh::Lattice::simplices`], each with whether its corners are left-handed.
const PLANE: [([usize; 3], bool); 2] = [([0, 1, 2], false), ([1, 0, 2], true)];
const SOLID: [([usize; 3], bool); 6] = [
    ([0, 1, 2], false),
    ([0, 2, 1], true),
    ([1, 0, 2], true),
    ([1, 2, 0], false),
    ([2, 0, 1], false),
    ([2, 1, 0], true),
];
/// The pieces that one quadrature covers, which bounds its memory.
const BATCH: usize = 512;

/// A simplex, by the indices of its box and the number of its route.
#[derive(Clone, Copy)]
pub(crate) struct Simplex {
    pub at: [u32; 3],
    pub route: usize,
}

/// The case's grid, as the cells of one side see it.
#[derive(Default)]
pub(crate) struct Subgrid {
    pub ratio: u32,
    pub dimension: usize,
    counts: [u32; 3],
    origin: Point,
    pub spacing: Point,
    /// For each route of a cell, its pieces from the cell's own box. Empty if the grid is no even lattice.
    pub pieces: Vec<Vec<Simplex>>,
}

impl Subgrid {
    pub(crate) fn new(description: &Description, ratio: u32) -> Self {
        let is_even = description.grid.fit_regions.is_none();
        let Some(lattice) = grid::lattice(description, 1).filter(|_| is_even) else {
            return Self { ratio, ..Self::default() };
        };
        let (mut counts, mut origin, mut spacing) = ([1; 3], [lattice.depth; 3], [1.0; 3]);
        for (axis, lines) in lattice.lines.iter().enumerate() {
            (counts[axis], origin[axis]) = (lines.len() as u32 - 1, lines[0]);
            spacing[axis] = (lines[lines.len() - 1] - lines[0]) / f64::from(counts[axis]);
        }
        let mut own =
            Self { ratio, dimension: lattice.lines.len(), counts, origin, spacing, pieces: Vec::new() };
        let (routes, mut pieces) = (own.routes().len(), vec![Vec::new(); own.routes().len()]);
        for number in 0..ratio.pow(own.dimension as u32) as usize * routes {
            let at = [1, ratio, ratio * ratio].map(|stride| (number / routes) as u32 / stride % ratio);
            let piece = Simplex { at, route: number % routes };
            pieces[own.around(own.middle(piece, 1), ratio).route].push(piece);
        }
        own.pieces = pieces;
        own
    }

    fn routes(&self) -> &'static [([usize; 3], bool)] {
        if self.dimension == 3 { &SOLID } else { &PLANE }
    }

    pub(crate) fn axes(&self, route: usize) -> &'static [usize] {
        &self.routes()[route].0[..self.dimension]
    }

    /// The indices of a simplex's corners along its route. In a plane the last is repeated.
    pub(crate) fn stops(&self, simplex: Simplex) -> [[u32; 3]; 4] {
        let mut stops = [simplex.at; 4];
        for (step, &axis) in self.axes(simplex.route).iter().enumerate() {
            stops[step + 1..].iter_mut().for_each(|stop| stop[axis] += 1);
        }
        stops
    }

    /// The centroid of a simplex of the lattice with some ratio, in cells of the grid.
    fn middle(&self, simplex: Simplex, ratio: u32) -> Point {
        let stops = &self.stops(simplex)[..=self.dimension];
        let sum = |axis: usize| stops.iter().map(|stop| f64::from(stop[axis])).sum::<f64>();
        [0, 1, 2].map(|axis| f64::from(ratio) * sum(axis) / stops.len() as f64)
    }

    /// The simplex of the lattice with some ratio that holds a place, given in cells of the grid.
    pub(crate) fn around(&self, place: Point, ratio: u32) -> Simplex {
        let place = place.map(|along| along / f64::from(ratio));
        let at = place.map(|along| along as u32);
        let rest = |axis: usize| place[axis] - f64::from(at[axis]);
        let descends =
            |route: &usize| self.axes(*route).windows(2).all(|pair| rest(pair[0]) >= rest(pair[1]));
        Simplex { at, route: (0..self.routes().len()).find(descends).unwrap_or_default() }
    }

    fn simplex(&self, number: u32, ratio: u32) -> Simplex {
        let (routes, [nx, ny, _]) = (self.routes().len() as u32, self.counts.map(|count| count / ratio));
        let place = number / routes;
        Simplex { at: [place % nx, place / nx % ny, place / nx / ny], route: (number % routes) as usize }
    }

    fn number(&self, Simplex { at: [i, j, k], route }: Simplex, ratio: u32) -> u32 {
        let [nx, ny, _] = self.counts.map(|count| count / ratio);
        (i + nx * (j + ny * k)) * self.routes().len() as u32 + route as u32
    }

    /// The cell that holds one of a lattice with a smaller ratio.
    pub(crate) fn ancestor(&self, number: u32, ratio: u32) -> u32 {
        self.number(self.around(self.middle(self.simplex(number, ratio), ratio), self.ratio), self.ratio)
    }

    /// A cell's route, and the way from its first corner to the lowest of its box.
    pub(crate) fn frame(&self, cell: Shape) -> (usize, Point) {
        let Simplex { at, route } = self.simplex(cell.number(), self.ratio);
        let low =
            [0, 1, 2].map(|axis| self.origin[axis] + self.spacing[axis] * f64::from(self.ratio * at[axis]));
        (route, difference(low, cell.origin()))
    }

    /// The numbers in the case's grid of a cell's pieces.
    pub(crate) fn numbers(&self, cell: Shape) -> Vec<u64> {
        if self.ratio == 1 {
            return vec![cell.number().into()];
        }
        let whole = self.simplex(cell.number(), self.ratio);
        let placed = |piece: &Simplex| Simplex {
            at: [0, 1, 2].map(|axis| self.ratio * whole.at[axis] + piece.at[axis]),
            ..*piece
        };
        self.pieces[whole.route].iter().map(|piece| self.number(placed(piece), 1).into()).collect()
    }

    /// The way from the lowest corner of a box to a vertex of the grid.
    pub(crate) fn reach(&self, at: [u32; 3]) -> Point {
        [0, 1, 2].map(|axis| self.spacing[axis] * f64::from(at[axis]))
    }

    /// A rule on the piece with each route, from the lowest corner of its box.
    pub(crate) fn samples(&self, rule: &Rule) -> Vec<Quadrature> {
        let on = |(route, &(_, is_left)): (usize, &(_, bool))| {
            let stops = self.stops(Simplex { at: [0; 3], route });
            let mut corners = stops.map(|stop| Corner { point: self.reach(stop), ..Corner::default() });
            corners.swap(1, 1 + usize::from(is_left));
            rule.on(Shape { corners: &corners[..=self.dimension], dimension: self.dimension, is_face: false })
        };
        self.routes().iter().enumerate().map(on).collect()
    }

    /// A rule on every piece of a cell, in the order of [`Subgrid::numbers`] and in several batches.
    pub(crate) fn on_pieces(&self, rule: &Rule, cell: Shape, mut work: impl FnMut(&Quadrature)) {
        let mut batch = rule.on(cell);
        if self.ratio == 1 {
            return work(&batch);
        }
        let ((route, low), samples) = (self.frame(cell), self.samples(rule));
        for pieces in self.pieces[route].chunks(BATCH) {
            batch.offsets.clear();
            batch.weights.clear();
            for piece in pieces {
                let (start, sample) = (moved(low, 1.0, self.reach(piece.at)), &samples[piece.route]);
                batch.offsets.extend(sample.offsets.iter().map(|&offset| moved(start, 1.0, offset)));
                batch.weights.extend(&sample.weights);
            }
            work(&batch);
        }
    }
}

/// A rule on each of the faces of the grid that make up one of a lattice with some ratio.
pub(crate) fn on_face(rule: &Rule, face: Shape, ratio: u32) -> Quadrature {
    let mut all = rule.on(face);
    if ratio == 1 {
        return all;
    }
    let (offsets, weights) = (std::mem::take(&mut all.offsets), std::mem::take(&mut all.weights));
    let (share, edges) = (1.0 / f64::from(ratio), [face.offset(1), face.offset(face.dimension)]);
    let mut add = |[i, j]: [u32; 2], sign: f64| {
        let start = moved(moved([0.0; 3], share * f64::from(i), edges[0]), share * f64::from(j), edges[1]);
        all.offsets.extend(offsets.iter().map(|&offset| moved(start, sign * share, offset)));
        all.weights.extend(weights.iter().map(|weight| weight * share.powi(face.dimension as i32)));
    };
    for j in 0..if face.dimension == 1 { 1 } else { ratio } {
        for i in 0..ratio - j {
            add([i, j], 1.0);
            // Between two upright triangles lies one that is turned over.
            if face.dimension == 2 && i > 0 {
                add([i, j + 1], -1.0);
            }
        }
    }
    all
}
