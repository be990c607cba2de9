//! How a grid is drawn.

use std::rc::Rc;

use super::Grid;
use crate::{CartesianGrid, Mesh};

pub enum Sketch<'a> {
    /// As hexahedra that share the vertices of a lattice.
    Lattice(&'a CartesianGrid),
    /// As hexahedra with corners of their own, which each cell's owner knows.
    Cells(&'a Grid),
    /// As the active cells of a mesh that the root has.
    Mesh(&'a Mesh),
}

impl Grid {
    /// Whether the grid is drawn from [`Grid::draw`]'s mesh.
    pub fn needs_picture(&self) -> bool {
        self.rings.is_some() || self.groups.is_some()
    }

    /// Takes all active cells in order, and the Gmsh mesh that they are of, on the root; and nothing elsewhere.
    /// Rings become rectangles in radius and depth.
    pub fn draw(&mut self, cells: &[u64], whole: Option<Mesh>) {
        let mut mesh =
            Mesh { dimension: whole.as_ref().map_or(2, |whole| whole.dimension), ..Mesh::default() };
        for &cell in cells {
            match &whole {
                Some(whole) => mesh.corners.extend(whole.cell(cell as usize)),
                None => {
                    mesh.corners.extend([0, 1, 5, 4].map(|corner| self.lattice.corners(cell)[corner] as u32))
                }
            }
            mesh.ends.push(mesh.corners.len() as u32);
        }
        let vertices = (0..self.lattice.vertices()).take_while(|_| !cells.is_empty());
        let section = || vertices.map(|vertex| self.placed(self.lattice.vertex(vertex))).collect();
        mesh.points = whole.map_or_else(section, |whole| whole.points);
        self.picture = Some(Rc::new(mesh));
    }

    pub fn sketch(&self) -> Sketch<'_> {
        match self.picture.as_deref() {
            Some(mesh) => Sketch::Mesh(mesh),
            None if self.is_listed() || self.network.is_some() => Sketch::Cells(self),
            None => Sketch::Lattice(&self.lattice),
        }
    }
}
