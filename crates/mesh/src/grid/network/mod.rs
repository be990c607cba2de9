//! Mapped fractures, embedded in a Cartesian grid as further cells (Li and Lee 2008).
//!
//! They are numbered after the lattice's cells, fracture by fracture. That order is part of the checkpoint
//! format. Every rank holds the whole network.

mod cutting;
mod polygon;
mod ties;

use std::collections::HashMap;
use std::f64::consts::TAU;

use fissura_case::Fracture;

pub use self::cutting::Cutting;
use self::cutting::NUDGE;
use self::polygon::holds;
use crate::vector::{bounds, difference, dot, length, moved};
use crate::{CartesianGrid, Face, Point};

/// A well lies along a fracture if the sine of the angle between them is below this.
const ALONG: f64 = 0.1;

/// A fracture's polygon, from the lattice's origin.
#[derive(Debug)]
struct Sheet {
    corners: Vec<Point>,
    normal: Point,
    given: Fracture,
}

impl Sheet {
    fn height(&self, point: Point) -> f64 {
        dot(difference(point, self.corners[0]), self.normal)
    }
}

/// What a cell of the lattice has of a fracture, with any slivers beside it.
#[derive(Debug)]
pub struct FractureCell {
    /// The cell of the lattice.
    pub host: u64,
    /// Its place in the file, from 0.
    pub fracture: usize,
    pub area: f64,
    /// From the lattice's origin.
    centre: Point,
    outline: [Point; 4],
}

#[derive(Debug)]
pub struct Network {
    lattice: CartesianGrid,
    sheets: Vec<Sheet>,
    cells: Vec<FractureCell>,
    /// Ascending: each cell of the lattice with each fracture cell that reaches into it.
    hosted: Vec<(u64, usize)>,
    /// By the number of any cell: which of its six faces fractures have replaced, and the faces that it gains.
    touched: HashMap<u64, ([bool; 6], Vec<Face>)>,
}

impl Network {
    fn empty(lattice: &CartesianGrid) -> Self {
        let (sheets, cells, hosted) = Default::default();
        Self { lattice: lattice.clone(), sheets, cells, hosted, touched: HashMap::new() }
    }

    pub fn cells(&self) -> &[FractureCell] {
        &self.cells
    }

    pub fn fracture(&self, cell: &FractureCell) -> &Fracture {
        &self.sheets[cell.fracture].given
    }

    fn sheet(&self, cell: usize) -> &Sheet {
        &self.sheets[self.cells[cell].fracture]
    }

    fn finest(&self) -> f64 {
        self.lattice.spacing().into_iter().fold(f64::MAX, f64::min)
    }

    fn placed(&self, point: Point) -> Point {
        moved(point, 1.0, self.lattice.vertex(0))
    }

    pub(super) fn centre(&self, cell: &FractureCell) -> Point {
        self.placed(cell.centre)
    }

    /// Of a hexahedron that is as thick as the fracture.
    pub(super) fn corners(&self, cell: &FractureCell) -> Vec<Point> {
        let Sheet { normal, given, .. } = &self.sheets[cell.fracture];
        let wall =
            |side: f64| cell.outline.map(|corner| self.placed(moved(corner, side * given.aperture, *normal)));
        [wall(-0.5), wall(0.5)].concat()
    }

    pub(super) fn extents(&self, cell: &FractureCell) -> Point {
        let [low, high] = bounds(self.corners(cell));
        difference(high, low)
    }

    /// Of any cell.
    pub(super) fn faces(&self, cell: u64) -> Vec<Face> {
        let mut faces =
            if cell < self.lattice.cells() { self.lattice.faces(cell).into() } else { Vec::new() };
        if let Some((are_replaced, gained)) = self.touched.get(&cell) {
            faces.retain(|face: &Face| !are_replaced[face.side]);
            faces.extend(gained);
        }
        faces
    }

    /// The index over the permeability (m): of linear flow into a well along the fracture, from a quarter of the
    /// cell's length on each side; or else of radial flow, with Peaceman's radius for a square of the cell's area.
    pub(super) fn well_index(&self, cell: &FractureCell, axis: usize, radius: f64) -> f64 {
        let Sheet { normal, given, .. } = &self.sheets[cell.fracture];
        if normal[axis].abs() < ALONG {
            return 8.0 * given.aperture * self.extents(cell)[axis].powi(2) / cell.area;
        }
        TAU * given.aperture / (0.198 * cell.area.sqrt() / radius).ln().max(0.5)
    }

    /// The numbers of the fracture cells that a well meets on its way through a cell of the lattice along an axis.
    /// It passes the cell's centre, or the x and y of `at`.
    pub fn met(&self, cell: u64, axis: usize, at: Option<[f64; 2]>, radius: f64) -> Vec<u64> {
        let (lattice, mut middle) = (&self.lattice, self.lattice.centre(cell));
        at.iter().for_each(|at| middle[..2].copy_from_slice(at));
        let (middle, indices) = (difference(middle, lattice.vertex(0)), lattice.indices(cell));
        let mut near: Vec<usize> = Vec::new();
        for step in 0..27 {
            let beside =
                [0, 1, 2].map(|axis| (indices[axis] + step / 3_u64.pow(axis as u32) % 3).wrapping_sub(1));
            if beside[axis] == indices[axis] && (0..3).all(|axis| beside[axis] < lattice.counts()[axis]) {
                let host = lattice.number(beside);
                let from = &self.hosted[self.hosted.partition_point(|entry| entry.0 < host)..];
                near.extend(from.iter().take_while(|entry| entry.0 == host).map(|entry| entry.1));
            }
        }
        near.sort_unstable();
        let nearest = |own: &[usize]| {
            let (sheet, width, mut point) = (self.sheet(own[0]), lattice.spacing()[axis], middle);
            let (reach, height) = (radius + 0.5 * sheet.given.aperture, sheet.height(middle));
            let is_along = sheet.normal[axis].abs() < ALONG && height.abs() <= reach;
            let shift = if is_along { 0.0 } else { -height / sheet.normal[axis] };
            point[axis] += shift;
            let before = if indices[axis] == 0 { 0.5 + 2.0 * NUDGE[axis] } else { 0.5 };
            let is_met = (-before..0.5).contains(&(shift / width - NUDGE[axis]))
                && holds(&sheet.corners, sheet.normal, point, reach);
            let distance = |cell: &usize| length(difference(self.cells[*cell].centre, point));
            own.iter()
                .copied()
                .filter(|_| is_met)
                .min_by(|one, other| distance(one).total_cmp(&distance(other)))
        };
        let by_fracture =
            near.chunk_by(|&one, &other| self.cells[one].fracture == self.cells[other].fracture);
        by_fracture.filter_map(nearest).map(|cell| lattice.cells() + cell as u64).collect()
    }
}
