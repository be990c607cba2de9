//! The grid that finite volumes see, whatever its kind.
//!
//! Cells have 64-bit numbers in the input's order. A Cartesian or radial grid answers for any of them. The
//! other kinds answer for the cells that this rank holds: its own and its ghosts.

mod face;
mod rings;

use std::f64::consts::TAU;
use std::rc::Rc;

pub use self::face::{Face, Half};
use self::rings::Rings;
use crate::vector::{difference, length, mean};
use crate::{CartesianGrid, Mesh, Point};

#[derive(Clone, Debug)]
enum Form {
    Boxes,
    Rings(Rings),
}

/// Cheap to clone.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Numbers the cells.
    lattice: CartesianGrid,
    form: Form,
    picture: Option<Rc<Mesh>>,
}

/// How a grid is drawn.
pub enum Sketch<'a> {
    /// As hexahedra that share the vertices of a lattice.
    Lattice(&'a CartesianGrid),
    /// As the active cells of a mesh that the root has.
    Mesh(&'a Mesh),
}

impl Grid {
    pub fn cartesian(lattice: CartesianGrid) -> Self {
        Self { lattice, form: Form::Boxes, picture: None }
    }

    /// `depths` are those of the top and the thickness.
    pub fn radial([rings, layers]: [u64; 2], [inner, outer]: [f64; 2], [top, thickness]: [f64; 2]) -> Self {
        let spacing = [1.0, 1.0, thickness / layers as f64];
        let lattice = CartesianGrid::new([rings, 1, layers], spacing, [0.0, 0.0, top], [0.0; 2]);
        let form = Form::Rings(Rings { inner, step: (outer / inner).ln() / rings as f64 });
        Self { form, ..Self::cartesian(lattice) }
    }

    /// The boxes that number the cells. Only a Cartesian grid has their shape.
    pub fn lattice(&self) -> &CartesianGrid {
        &self.lattice
    }

    /// Along i, j and k. Rings count along i, and so do all cells of a Gmsh mesh.
    pub fn counts(&self) -> [u64; 3] {
        self.lattice.counts()
    }

    /// Active or not.
    pub fn cells(&self) -> u64 {
        self.lattice.cells()
    }

    /// Indices count from 0.
    pub fn number(&self, indices: [u64; 3]) -> u64 {
        self.lattice.number(indices)
    }

    pub fn indices(&self, cell: u64) -> [u64; 3] {
        self.lattice.indices(cell)
    }

    /// The cell as a user counts it, for messages.
    pub fn label(&self, cell: u64) -> String {
        self.lattice.label(cell)
    }

    /// Whether the cells reach along all three axes.
    pub fn is_solid(&self) -> bool {
        !self.counts().contains(&1)
    }

    /// The depth that a pressure holds at if the case names none.
    pub fn top(&self) -> f64 {
        self.lattice.vertex(0)[2]
    }

    fn placed(&self, point: Point) -> Point {
        if let Form::Rings(rings) = self.form { rings.placed(point) } else { point }
    }

    pub fn centre(&self, cell: u64) -> Point {
        self.placed(self.lattice.centre(cell))
    }

    /// The volume of rock that porosities and sources refer to: net-to-gross and the pore multiplier are in it.
    pub fn volume(&self, cell: u64) -> f64 {
        match self.form {
            Form::Boxes => self.lattice.cell_volume(),
            Form::Rings(rings) => rings.plan(&self.lattice, cell) * self.lattice.cell_volume(),
        }
    }

    /// In VTK's order.
    pub fn corners(&self, cell: u64) -> Vec<Point> {
        self.lattice.corners(cell).map(|vertex| self.placed(self.lattice.vertex(vertex))).into()
    }

    /// The cell's width along each of its axes.
    pub fn extents(&self, cell: u64) -> [f64; 3] {
        match self.form {
            Form::Boxes => self.lattice.spacing(),
            Form::Rings(_) => {
                let corners = self.corners(cell);
                let width = length(difference(corners[1], corners[0]));
                [width, TAU * mean(corners)[0], self.lattice.spacing()[2]]
            }
        }
    }

    pub fn faces(&self, cell: u64) -> Vec<Face> {
        match self.form {
            Form::Boxes => self.lattice.faces(cell).into(),
            Form::Rings(rings) => rings.faces(&self.lattice, cell),
        }
    }

    /// The faces of a cell that lie on a side of the whole grid.
    pub fn outer_faces(&self, cell: u64, side: usize) -> Vec<Face> {
        let end = if side.is_multiple_of(2) { 0 } else { self.counts()[side / 2] - 1 };
        let mut faces = if self.indices(cell)[side / 2] == end { self.faces(cell) } else { Vec::new() };
        faces.retain(|face| face.side == side && face.neighbour.is_none() && face.area > 0.0);
        faces
    }

    /// Peaceman's (1983) index (m3) of a well that crosses the whole cell along an axis, or the exact one on
    /// the axis of a radial grid. `None` if `ln(r0 / radius) + skin` is not positive.
    pub fn well_index(
        &self,
        cell: u64,
        axis: usize,
        permeability: [f64; 3],
        radius: f64,
        skin: f64,
    ) -> Option<f64> {
        let (extents, across) = (self.extents(cell), [[1, 2], [0, 2], [0, 1]][axis]);
        let ([kx, ky], [dx, dy]) = (across.map(|axis| permeability[axis]), across.map(|axis| extents[axis]));
        let (mean, equivalent) = match self.form {
            Form::Rings(_) => (kx, self.centre(cell)[0]),
            _ => ((kx * ky).sqrt(), 0.28 * (ky * dx * dx + kx * dy * dy).sqrt() / (kx.sqrt() + ky.sqrt())),
        };
        if mean == 0.0 {
            return Some(0.0);
        }
        let resistance = (equivalent / radius).ln() + skin;
        (resistance > 0.0).then(|| TAU * mean * extents[axis] / resistance)
    }

    /// Completes a point that has fewer than three coordinates with the middle of the grid.
    pub fn complete(&self, given: &[f64]) -> Point {
        self.lattice.complete(given)
    }

    /// The cells around a point, with weights that interpolate between their centres. `None` outside the grid.
    pub fn interpolation(&self, point: Point) -> Option<Vec<(u64, f64)>> {
        self.lattice.interpolation(if let Form::Rings(rings) = self.form {
            rings.on_lattice(point)
        } else {
            point
        })
    }

    /// Whether the grid is drawn from [`Grid::draw`]'s mesh.
    pub fn needs_picture(&self) -> bool {
        matches!(self.form, Form::Rings(_))
    }

    /// Takes all active cells in order on the root, and none elsewhere. Rings become rectangles in radius and depth.
    pub fn draw(&mut self, cells: &[u64]) {
        let points = (0..self.lattice.vertices()).filter(|_| !cells.is_empty());
        let points = points.map(|vertex| self.placed(self.lattice.vertex(vertex))).collect();
        let mut mesh = Mesh { dimension: 2, points, ..Mesh::default() };
        for corners in cells.iter().map(|&cell| self.lattice.corners(cell)) {
            mesh.corners.extend([0, 1, 5, 4].map(|corner| corners[corner] as u32));
            mesh.ends.push(mesh.corners.len() as u32);
        }
        self.picture = Some(Rc::new(mesh));
    }

    pub fn sketch(&self) -> Sketch<'_> {
        self.picture.as_deref().map_or(Sketch::Lattice(&self.lattice), Sketch::Mesh)
    }
}
