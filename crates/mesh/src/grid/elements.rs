//! The cells of a Gmsh mesh. Those of a plane mesh reach down by a thickness, and so are solids too.
//!
//! A half of a transmissibility is `area (n . K n) / (n . d)`, with n the face's normal and d the way to it
//! from the centroid. It is exact only if the line between two centroids is normal to their face.

use std::collections::HashMap;
use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};

use super::{Face, Grid, Half};
use crate::vector::{bounds, difference, dot, length, moved, scaled};
use crate::{Mesh, Point, solid};

const OUTSIDE: u32 = u32::MAX;

/// All that a rank needs to know of a cell.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Element {
    points: [Point; 8],
    centre: Point,
    volume: f64,
    neighbours: [u32; 6],
    /// Places in [`Catalogue::sets`]: for each face, and for the cell.
    face_sets: [u32; 6],
    set: u32,
    count: u32,
    /// In an order that keeps neighbours together.
    pub(super) turn: u64,
}

/// A whole mesh, on the rank that hands out its elements.
pub struct Catalogue {
    pub mesh: Mesh,
    /// Each combination of physical groups that a cell or a face is in; the first is that of none.
    pub sets: Vec<Vec<u32>>,
    thickness: f64,
    neighbours: Vec<[u32; 6]>,
    face_sets: HashMap<crate::FaceKey, u32>,
    cell_sets: Vec<u32>,
    turns: Vec<u32>,
}

impl Catalogue {
    /// Fails with the place where cells do not meet face to face.
    pub fn new(mesh: Mesh, thickness: f64) -> Result<Self, Point> {
        let mut neighbours = vec![[OUTSIDE; 6]; mesh.cells()];
        for face in mesh.faces()? {
            let Some(other) = face.neighbour else { continue };
            let [own, beyond] = [face.cell, other].map(|cell| mesh.face_of(cell as usize, face.key));
            if own.1.contains(&u32::MAX) != beyond.1.contains(&u32::MAX) {
                return Err(mesh.centre(&face.key));
            }
            (neighbours[face.cell as usize][own.0], neighbours[other as usize][beyond.0]) =
                (other, face.cell);
        }

        let (mut sets, mut face_sets, mut cell_sets) =
            (vec![Vec::new()], HashMap::new(), vec![0; mesh.cells()]);
        for (number, group) in (0..).zip(&mesh.groups) {
            let mut grown = HashMap::new();
            let mut join = |set: &mut u32| {
                if sets[*set as usize].last() != Some(&number) {
                    *set = *grown.entry(*set).or_insert_with(|| {
                        sets.push([&sets[*set as usize][..], &[number]].concat());
                        sets.len() as u32 - 1
                    });
                }
            };
            group.cells.iter().for_each(|&cell| join(&mut cell_sets[cell as usize]));
            group.faces.iter().for_each(|&key| join(face_sets.entry(key).or_default()));
        }

        let mut centres: Vec<(Point, u32)> =
            (0..mesh.cells()).map(|cell| mesh.centre(mesh.cell(cell))).zip(0..).collect();
        bisect(&mut centres);
        let mut turns = vec![0; mesh.cells()];
        centres.into_iter().zip(0..).for_each(|((_, cell), turn)| turns[cell as usize] = turn);
        Ok(Self { mesh, sets, thickness, neighbours, face_sets, cell_sets, turns })
    }

    pub fn element(&self, cell: usize) -> Element {
        let mut element = Element {
            neighbours: self.neighbours[cell],
            set: self.cell_sets[cell],
            turn: self.turns[cell].into(),
            ..Element::zeroed()
        };
        let mut corners: Vec<Point> =
            self.mesh.cell(cell).iter().map(|&vertex| self.mesh.points[vertex as usize]).collect();
        if self.mesh.dimension == 2 {
            corners.extend(
                corners.clone().into_iter().map(|corner| moved(corner, self.thickness, [0.0, 0.0, 1.0])),
            );
        }
        element.points[..corners.len()].copy_from_slice(&corners);
        element.count = corners.len() as u32;
        (element.volume, element.centre) = solid::measure(&corners);
        for (set, face) in element.face_sets.iter_mut().zip(self.mesh.faces_of(cell)) {
            *set = self.face_sets.get(&crate::face_key(&face)).copied().unwrap_or(0);
        }
        element
    }
}

/// Sorts by halving the longest side of the box around the points, over and over.
fn bisect(centres: &mut [(Point, u32)]) {
    if centres.len() > 1 {
        let [low, high] = bounds(centres.iter().map(|centre| centre.0));
        let (axis, middle) = (longest_axis(difference(high, low)), centres.len() / 2);
        centres.select_nth_unstable_by(middle, |one, other| one.0[axis].total_cmp(&other.0[axis]));
        let (first, second) = centres.split_at_mut(middle);
        bisect(first);
        bisect(second);
    }
}

pub(super) fn longest_axis(way: Point) -> usize {
    (1..3).fold(0, |best, axis| if way[axis].abs() > way[best].abs() { axis } else { best })
}

impl Element {
    pub fn neighbours(&self) -> impl Iterator<Item = u64> {
        self.neighbours.into_iter().filter(|&other| other != OUTSIDE).map(u64::from)
    }

    pub(super) fn corners(&self) -> &[Point] {
        &self.points[..self.count as usize]
    }

    pub(super) fn centre(&self) -> Point {
        self.centre
    }

    pub(super) fn volume(&self) -> f64 {
        self.volume
    }

    /// The set of groups of the cell, or of one of its faces.
    pub(super) fn set(&self, face: Option<usize>) -> usize {
        face.map_or(self.set, |face| self.face_sets[face]) as usize
    }

    fn polygons(&self) -> impl Iterator<Item = (Point, Point)> {
        let faces = solid::faces(self.count as usize).iter();
        faces.map(|face| solid::polygon(face.len(), |place| self.points[face[place]]))
    }

    /// The mean length of the lines that cross the cell along each axis.
    pub(super) fn extents(&self) -> [f64; 3] {
        let shadows = self.polygons().fold([0.0; 3], |sum, (area, _)| moved(sum, 0.5, area.map(f64::abs)));
        shadows.map(|shadow| self.volume / shadow)
    }

    pub(super) fn faces(&self, grid: &Grid) -> Vec<Face> {
        let face = |((area, centre), neighbour): ((Point, Point), u32)| {
            let (normal, neighbour) =
                (scaled(1.0 / length(area), area), (neighbour != OUTSIDE).then_some(neighbour.into()));
            let half = |from: Point| {
                let way = difference(centre, from);
                // A centroid in the plane of a face, as a dented cell may have, must not short the face.
                let distance = dot(normal, way).abs().max(1e-6 * length(way));
                Half { distance, weights: normal.map(|component| component * component) }
            };
            let halves = [self.centre, neighbour.map_or(self.centre, |other| grid.centre(other))].map(half);
            let axis = longest_axis(normal);
            let side = 2 * axis + usize::from(normal[axis] > 0.0);
            Face { side, neighbour, area: length(area), normal, centre, halves, multiplier: 1.0, added: 0.0 }
        };
        self.polygons().zip(self.neighbours).map(face).collect()
    }

    /// The radius at which steady flow to a well along `axis` has the cell's pressure. It is the one that makes
    /// the fluxes through the faces add up to the well's rate, if the neighbours have that flow's pressure.
    pub(super) fn equivalent_radius(&self, grid: &Grid, axis: usize, permeability: [f64; 3]) -> f64 {
        let ([x, y], mut sideways) = (super::across(axis), permeability);
        sideways[axis] = 0.0;
        let (stretch, mut ties, mut logarithms) = ((permeability[y] / permeability[x]).powf(0.25), 0.0, 0.0);
        for face in self.faces(grid) {
            // Beyond the outside lies the cell's mirror image.
            let mirrored = scaled(2.0 * face.halves[0].distance, face.normal);
            let way = face.neighbour.map_or(mirrored, |other| difference(grid.centre(other), self.centre));
            let (tie, distance) =
                (face.transmissibility(sideways, sideways), (stretch * way[x]).hypot(way[y] / stretch));
            if distance > 0.0 {
                (ties, logarithms) = (ties + tie, logarithms + tie * distance.ln());
            }
        }
        let rate = TAU * (permeability[x] * permeability[y]).sqrt() * self.extents()[axis];
        // The neighbours' pressures are a little off that flow's. These factors make the radius exact on lattices of
        // equilateral triangles (0.162 sides) and of squares (0.1985 sides).
        let correction = if self.count == 8 { 0.955 } else { 0.941 };
        correction * ((logarithms - rate) / ties).exp() * 2.0 / (stretch + 1.0 / stretch)
    }
}
