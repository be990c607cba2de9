//! The grid that finite volumes see, whatever its kind.
//!
//! Cells have 64-bit numbers in the input's order. A plain Cartesian or radial grid answers for any of them.
//! Any other answers for the cells that this rank holds, which include its own and its ghosts.

mod blocks;
mod elements;
mod face;
mod held;
mod locate;
mod network;
mod pillars;
mod rings;
mod sketch;

use std::f64::consts::TAU;
use std::rc::Rc;

pub use self::blocks::Blocks;
pub use self::elements::{Catalogue, Element};
pub use self::face::{Face, Half};
pub use self::held::{Held, Shapes, Status};
pub use self::locate::Crossing;
pub use self::network::{Cutting, FractureCell, Network};
pub use self::pillars::Pillars;
use self::rings::Rings;
pub use self::sketch::Sketch;
use crate::vector::{difference, length};
use crate::{CartesianGrid, Mesh, Point};

/// The corners of a hexahedron in VTK's order, with 1 for the high i, 2 for the high j and 4 for the high k.
const HEXAHEDRON: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

fn across(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// The physical groups of a Gmsh mesh.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    pub dimension: usize,
    pub names: Vec<String>,
    /// A group that has none is one of faces.
    pub have_cells: Vec<bool>,
    /// As in [`Catalogue`].
    pub sets: Vec<Vec<u32>>,
}

/// A part of the outside of a grid.
#[derive(Clone, Copy, Debug)]
pub enum Border {
    /// Twice the axis, plus 1 on the high side.
    Side(usize),
    Group(u32),
}

/// Cheap to clone.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Numbers the cells.
    lattice: CartesianGrid,
    rings: Option<Rings>,
    held: Rc<Held>,
    pub groups: Option<Rc<Groups>>,
    /// The box around the active cells, if their shapes are listed.
    pub bounds: Option<[Point; 2]>,
    /// Mapped fractures, whose cells follow the lattice's. Only a plain Cartesian grid has them.
    pub network: Option<Rc<Network>>,
    picture: Option<Rc<Mesh>>,
}

impl Grid {
    /// Other kinds start so too, and get their shapes with [`Grid::held`].
    pub fn cartesian(lattice: CartesianGrid) -> Self {
        Self {
            lattice,
            rings: None,
            held: Rc::default(),
            groups: None,
            bounds: None,
            network: None,
            picture: None,
        }
    }

    pub fn radial([rings, layers]: [u64; 2], [inner, outer]: [f64; 2], [top, thickness]: [f64; 2]) -> Self {
        let spacing = [1.0, 1.0, thickness / layers as f64];
        let lattice = CartesianGrid::new([rings, 1, layers], spacing, [0.0, 0.0, top], [0.0; 2]);
        Self {
            rings: Some(Rings { inner, step: (outer / inner).ln() / rings as f64 }),
            ..Self::cartesian(lattice)
        }
    }

    /// What this rank holds, to be filled in.
    pub fn held(&mut self) -> &mut Held {
        Rc::make_mut(&mut self.held)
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
        self.lattice.cells() + self.network.as_ref().map_or(0, |network| network.cells().len() as u64)
    }

    fn embedded(&self, cell: u64) -> Option<(&Network, &FractureCell)> {
        let network = self.network.as_deref()?;
        Some((network, network.cells().get(cell.checked_sub(self.lattice.cells())? as usize)?))
    }

    /// `None` for a cell of the rock.
    pub fn fracture_cell(&self, cell: u64) -> Option<&FractureCell> {
        self.embedded(cell).map(|found| found.1)
    }

    /// The cell of the rock that a fracture cell lies in; any other cell itself.
    pub fn host(&self, cell: u64) -> u64 {
        self.fracture_cell(cell).map_or(cell, |own| own.host)
    }

    /// Indices count from 0.
    pub fn number(&self, indices: [u64; 3]) -> u64 {
        self.lattice.number(indices)
    }

    /// A fracture cell has its host's.
    pub fn indices(&self, cell: u64) -> [u64; 3] {
        self.lattice.indices(self.host(cell))
    }

    /// The cell as a user counts it, for messages.
    pub fn label(&self, cell: u64) -> String {
        if let Some(own) = self.fracture_cell(cell) {
            return format!("{} (fracture {})", self.lattice.label(own.host), own.fracture + 1);
        }
        if self.groups.is_some() { (cell + 1).to_string() } else { self.lattice.label(cell) }
    }

    /// Whether the cells reach along all three axes.
    pub fn is_solid(&self) -> bool {
        self.groups.as_ref().map_or(!self.counts().contains(&1), |groups| groups.dimension == 3)
    }

    /// Whether the shapes of the cells are listed one by one.
    pub fn is_listed(&self) -> bool {
        !matches!(self.held.shapes, Shapes::Implied)
    }

    /// The depth that a pressure holds at if the case names none.
    pub fn top(&self) -> f64 {
        self.bounds.map_or(self.lattice.vertex(0), |bounds| bounds[0])[2]
    }

    fn element(&self, cell: u64) -> Option<&Element> {
        if let Shapes::Elements(elements) = &self.held.shapes {
            Some(&elements[self.place(cell)])
        } else {
            None
        }
    }

    /// The cell of the lattice that stands for this one in a [`crate::Tiling`].
    pub fn turn(&self, cell: u64) -> u64 {
        self.element(cell).map_or(self.host(cell), |element| element.turn)
    }

    fn placed(&self, point: Point) -> Point {
        self.rings.map_or(point, |rings| rings.placed(point))
    }

    pub fn centre(&self, cell: u64) -> Point {
        if let Some((network, own)) = self.embedded(cell) {
            return network.centre(own);
        }
        match &self.held.shapes {
            Shapes::Implied => self.placed(self.lattice.centre(cell)),
            Shapes::Blocks(blocks) => blocks.centre(self, cell),
            Shapes::Pillars(pillars) => pillars.centre(self, cell),
            Shapes::Elements(elements) => elements[self.place(cell)].centre(),
        }
    }

    /// That of the cell's shape.
    pub fn bulk_volume(&self, cell: u64) -> f64 {
        if let Some((network, own)) = self.embedded(cell) {
            return own.area * network.fracture(own).aperture;
        }
        match &self.held.shapes {
            Shapes::Implied => {
                self.rings.map_or(1.0, |rings| rings.plan(&self.lattice, cell)) * self.lattice.cell_volume()
            }
            Shapes::Blocks(blocks) => blocks.extents(self, cell).iter().product(),
            Shapes::Pillars(pillars) => pillars.volume(self, cell),
            Shapes::Elements(elements) => elements[self.place(cell)].volume(),
        }
    }

    /// The volume of rock that porosities and sources refer to: net-to-gross and the pore multiplier are in it.
    pub fn volume(&self, cell: u64) -> f64 {
        self.bulk_volume(cell)
            * self.factor(&self.held.net_to_gross, cell)
            * self.factor(&self.held.pore_multipliers, cell)
    }

    /// In Gmsh's order, which for a hexahedron is VTK's.
    pub fn corners(&self, cell: u64) -> Vec<Point> {
        if let Some((network, own)) = self.embedded(cell) {
            return network.corners(own);
        }
        match &self.held.shapes {
            Shapes::Implied => {
                self.lattice.corners(cell).map(|vertex| self.placed(self.lattice.vertex(vertex))).into()
            }
            Shapes::Blocks(blocks) => blocks.corners(self, cell),
            Shapes::Pillars(pillars) => pillars.corners(self, cell),
            Shapes::Elements(elements) => elements[self.place(cell)].corners().into(),
        }
    }

    /// The cell's width along each of its axes.
    pub fn extents(&self, cell: u64) -> [f64; 3] {
        if let Some((network, own)) = self.embedded(cell) {
            return network.extents(own);
        }
        match &self.held.shapes {
            Shapes::Implied if self.rings.is_none() => self.lattice.spacing(),
            Shapes::Implied => {
                let corners = self.corners(cell);
                [corners[1][0] - corners[0][0], TAU * self.centre(cell)[0], self.lattice.spacing()[2]]
            }
            Shapes::Blocks(blocks) => blocks.extents(self, cell),
            Shapes::Pillars(pillars) => pillars.extents(self, cell),
            Shapes::Elements(elements) => elements[self.place(cell)].extents(),
        }
    }

    /// Those of an active cell.
    pub fn faces(&self, cell: u64) -> Vec<Face> {
        if let Some(network) = &self.network {
            return network.faces(cell);
        }
        let mut faces = match (self.element(cell), self.rings) {
            (Some(element), _) => element.faces(self),
            (None, Some(rings)) => rings.faces(&self.lattice, cell),
            (None, None) => self.lattice.faces(cell).into(),
        };
        if self.held.columns.is_empty() {
            return faces;
        }
        for face in faces.iter_mut().filter(|face| face.axis() == 2 && self.groups.is_none()) {
            face.neighbour = self.stacked(cell, face.side == 5);
        }
        match &self.held.shapes {
            Shapes::Blocks(blocks) => faces.iter_mut().for_each(|face| blocks.shape(self, cell, face)),
            Shapes::Pillars(pillars) => {
                faces = pillars.faces(self, cell, &faces);
                self.thin(cell, &mut faces);
            }
            _ => self.thin(cell, &mut faces),
        }
        self.alter(cell, &mut faces);
        faces
    }

    /// The number of a physical group.
    pub fn group(&self, name: &str) -> Option<u32> {
        self.groups.as_ref()?.names.iter().position(|known| known == name).map(|group| group as u32)
    }

    /// Whether a physical group has a cell, or one of its faces.
    pub fn is_in_group(&self, cell: u64, face: Option<usize>, group: u32) -> bool {
        self.element(cell)
            .zip(self.groups.as_ref())
            .is_some_and(|(element, groups)| groups.sets[element.set(face)].contains(&group))
    }

    /// The faces of a cell that lie on a border. A side of a Gmsh mesh is one of the box around it.
    pub fn outer_faces(&self, cell: u64, border: Border) -> Vec<Face> {
        let box_around = self.bounds.filter(|_| self.groups.is_some());
        if let (Border::Side(side), None, None) = (border, box_around, self.fracture_cell(cell)) {
            let end = if side.is_multiple_of(2) { 0 } else { self.counts()[side / 2] - 1 };
            if self.indices(cell)[side / 2] != end && !(side >= 4 && self.is_listed()) {
                return Vec::new();
            }
        }
        let lies_on = |(place, face): &(usize, Face)| match (border, box_around) {
            (Border::Group(group), _) => self.is_in_group(cell, Some(*place), group),
            (Border::Side(side), None) => face.side == side,
            (Border::Side(side), Some(ends)) => {
                let off = (face.centre[side / 2] - ends[side % 2][side / 2]).abs();
                face.side == side && off <= 1e-7 * length(difference(ends[1], ends[0]))
            }
        };
        let outer = self.faces(cell).into_iter().enumerate().filter(|(_, face)| face.neighbour.is_none());
        outer.filter(lies_on).map(|(_, face)| face).collect()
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
        if let Some((network, own)) = self.embedded(cell) {
            return Some(permeability[0] * network.well_index(own, axis, radius));
        }
        let mut extents = self.extents(cell);
        extents[2] *= self.factor(&self.held.net_to_gross, cell);
        let ([kx, ky], [dx, dy]) =
            (across(axis).map(|axis| permeability[axis]), across(axis).map(|axis| extents[axis]));
        let mean = if self.rings.is_some() { kx } else { (kx * ky).sqrt() };
        if mean == 0.0 {
            return Some(0.0);
        }
        let equivalent = match self.element(cell) {
            Some(element) => element.equivalent_radius(self, axis, permeability),
            None if self.rings.is_some() => self.centre(cell)[0],
            None => 0.28 * (ky * dx * dx + kx * dy * dy).sqrt() / (kx.sqrt() + ky.sqrt()),
        };
        let resistance = (equivalent / radius).ln() + skin;
        (resistance > 0.0).then(|| TAU * mean * extents[axis] / resistance)
    }

    /// The cells around a point, with weights that interpolate between their centres; `None` outside the grid.
    /// Where shapes are listed, [`Grid::crossings`] and [`Grid::reconstruction`] do that.
    pub fn interpolation(&self, point: Point) -> Option<Vec<(u64, f64)>> {
        self.lattice.interpolation(self.rings.map_or(point, |rings| rings.on_lattice(point)))
    }
}
