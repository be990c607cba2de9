//! A mesh that lists its cells: polygons in a plane of constant depth, or solids.

use crate::vector::{bounds, cross, difference, dot, length, mean, scaled};
use crate::{Point, solid};

/// The lowest three vertices of a face, ascending; an edge ends with `u32::MAX`.
pub type FaceKey = [u32; 3];

pub fn face_key(vertices: &[u32]) -> FaceKey {
    let mut key: [u32; 4] = std::array::from_fn(|place| vertices.get(place).copied().unwrap_or(u32::MAX));
    key.sort_unstable();
    [key[0], key[1], key[2]]
}

/// A physical group.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    pub name: String,
    pub cells: Vec<u32>,
    /// Ascending.
    pub faces: Vec<FaceKey>,
}

/// A face, and the cells beside it.
#[derive(Clone, Copy, Debug)]
pub struct SharedFace {
    pub key: FaceKey,
    pub cell: u32,
    /// `None` on the outside of the mesh.
    pub neighbour: Option<u32>,
}

/// Polygons go round anticlockwise, and solids are right-handed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub dimension: usize,
    pub points: Vec<Point>,
    /// Where each cell's vertices end in `corners`.
    pub ends: Vec<u32>,
    pub corners: Vec<u32>,
    pub groups: Vec<Group>,
}

impl Mesh {
    /// So that every corner of every cell has a 32-bit number.
    pub const MOST_CELLS: usize = 200_000_000;

    pub fn cells(&self) -> usize {
        self.ends.len()
    }

    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.corners
            [cell.checked_sub(1).map_or(0, |last| self.ends[last]) as usize..self.ends[cell] as usize]
    }

    /// Adds a cell, turned the right way round. Returns its area or volume over that power of its longest
    /// edge from the first corner, which is near zero if it is flat.
    pub fn push(&mut self, vertices: &[u32]) -> f64 {
        let start = self.corners.len();
        self.corners.extend(vertices);
        self.ends.push(self.corners.len() as u32);
        let measure = self.measure(self.cells() - 1);
        if measure < 0.0 && self.dimension == 2 {
            self.corners[start + 1..].reverse();
        } else if measure < 0.0 {
            solid::mirror(&mut self.corners[start..]);
        }
        let longest = self.spokes(vertices).map(length).fold(0.0, f64::max);
        measure.abs() / longest.powi(self.dimension as i32)
    }

    /// From the first of some vertices to each of the others.
    fn spokes<'a>(&'a self, vertices: &'a [u32]) -> impl Iterator<Item = Point> + 'a {
        let first = self.points[vertices[0] as usize];
        vertices[1..].iter().map(move |&vertex| difference(self.points[vertex as usize], first))
    }

    /// The area of a polygon, or the volume of a solid.
    pub fn measure(&self, cell: usize) -> f64 {
        let spokes: Vec<Point> = self.spokes(self.cell(cell)).collect();
        match self.dimension {
            2 => spokes.windows(2).map(|pair| cross(pair[0], pair[1])[2]).sum::<f64>() / 2.0,
            _ if spokes.len() == 3 => dot(cross(spokes[0], spokes[1]), spokes[2]) / 6.0,
            _ => solid::measure(&[&[[0.0; 3]], &spokes[..]].concat()).0,
        }
    }

    /// The mean of some vertices.
    pub fn centre(&self, vertices: &[u32]) -> Point {
        mean(vertices.iter().map(|&vertex| self.points[vertex as usize]))
    }

    /// The corners of the box around the cells.
    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.corners.iter().map(|&vertex| self.points[vertex as usize]))
    }

    /// The vertices of each of a cell's faces, in the order that makes its normal point out.
    /// One with fewer than four ends with `u32::MAX`.
    pub(crate) fn faces_of(&self, cell: usize) -> impl Iterator<Item = [u32; 4]> {
        let (vertices, is_plane) = (self.cell(cell), self.dimension == 2);
        let solid = solid::faces(vertices.len());
        (0..if is_plane { vertices.len() } else { solid.len() }).map(move |face| match is_plane {
            true => [vertices[face], vertices[(face + 1) % vertices.len()], u32::MAX, u32::MAX],
            false => std::array::from_fn(|place| {
                solid[face].get(place).map_or(u32::MAX, |&corner| vertices[corner])
            }),
        })
    }

    /// The place of a face among those of its cell, and its vertices.
    pub fn face_of(&self, cell: usize, key: FaceKey) -> (usize, [u32; 4]) {
        self.faces_of(cell).enumerate().find(|face| face_key(&face.1) == key).expect("the face is the cell's")
    }

    /// The outward normal of an edge or a triangle of a cell, as long as that is large.
    pub fn normal(&self, cell: usize, key: FaceKey) -> Point {
        let face = self.face_of(cell, key).1;
        let spokes: Vec<Point> = self.spokes(&face[..self.dimension]).collect();
        match spokes[..] {
            [first, second] => scaled(0.5, cross(first, second)),
            _ => [spokes[0][1], -spokes[0][0], 0.0],
        }
    }

    /// Every face, by ascending key; or the place where more than two cells share one.
    pub fn faces(&self) -> Result<Vec<SharedFace>, Point> {
        let mut sides: Vec<(FaceKey, u32)> = (0..self.cells())
            .flat_map(|cell| self.faces_of(cell).map(move |face| (face_key(&face), cell as u32)))
            .collect();
        sides.sort_unstable();
        let face = |sides: &[(FaceKey, u32)]| match *sides {
            [(key, cell)] => Ok(SharedFace { key, cell, neighbour: None }),
            [(key, cell), (_, neighbour)] => Ok(SharedFace { key, cell, neighbour: Some(neighbour) }),
            _ => Err(self.centre(&sides[0].0[..self.dimension])),
        };
        sides.chunk_by(|one, other| one.0 == other.0).map(face).collect()
    }

    /// Cuts each quadrangle into two triangles, along a diagonal that lies inside it.
    pub fn triangulated(self) -> Self {
        if self.dimension == 3 {
            return self;
        }
        let mut cut = Self { dimension: 2, points: self.points.clone(), ..Self::default() };
        let mut firsts = vec![0];
        for cell in 0..self.cells() {
            let turn = |corners: [u32; 3]| {
                let spokes: Vec<Point> = self.spokes(&corners).collect();
                cross(spokes[0], spokes[1])[2]
            };
            let least = |halves: [[u32; 3]; 2]| turn(halves[0]).min(turn(halves[1]));
            match *self.cell(cell) {
                [a, b, c, d] => {
                    let (usual, other) = ([[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]);
                    for half in if least(usual) >= 0.5 * least(other) { usual } else { other } {
                        cut.push(&half);
                    }
                }
                _ => drop(cut.push(self.cell(cell))),
            }
            firsts.push(cut.cells() as u32);
        }
        cut.groups = self.groups;
        for group in &mut cut.groups {
            group.cells = group
                .cells
                .iter()
                .flat_map(|&cell| firsts[cell as usize]..firsts[cell as usize + 1])
                .collect();
        }
        cut
    }
}
