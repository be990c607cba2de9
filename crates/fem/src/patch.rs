//! The cells that one rank has of a mesh, and those of their faces that carry a condition.

use bytemuck::{Pod, Zeroable};
use fissura_mesh::vector::{difference, length, mean, scaled};
use fissura_mesh::{FaceKey, Mesh, Point};
use fissura_parallel::Communicator;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Corner {
    pub point: Point,
    /// The vertex's number in the whole mesh.
    pub vertex: u32,
    /// The number of the cell or face that has this corner.
    pub of: u32,
}

/// A cell, or a face of one.
#[derive(Clone, Copy, Debug)]
pub struct Shape<'a> {
    /// Those of a face ascend by vertex, so that the cells on both sides see it alike.
    pub corners: &'a [Corner],
    /// Its own: a face has one less than the mesh.
    pub dimension: usize,
    pub is_face: bool,
}

impl Shape<'_> {
    pub fn number(&self) -> u32 {
        self.corners[0].of
    }

    pub fn origin(&self) -> Point {
        self.corners[0].point
    }

    /// A corner's place relative to the first. Elements work with these, because map coordinates would
    /// take most of the digits.
    pub fn offset(&self, corner: usize) -> Point {
        difference(self.corners[corner].point, self.origin())
    }

    /// The mean of the corners.
    pub fn centre(&self) -> Point {
        mean(self.corners.iter().map(|corner| corner.point))
    }

    pub fn diameter(&self) -> f64 {
        let from = |one: &Corner| {
            self.corners.iter().map(|other| length(difference(one.point, other.point))).fold(0.0, f64::max)
        };
        self.corners.iter().map(from).fold(0.0, f64::max)
    }
}

/// A face at which a patch's part of the mesh ends.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Border {
    corners: [Corner; 3],
    /// Outward, of length 1.
    pub normal: Point,
    /// The physics' own mark.
    pub tag: u32,
    dimension: u32,
}

impl Border {
    /// The face `key` of `cell`. No other border may have its `number`.
    pub fn new(mesh: &Mesh, cell: u32, key: FaceKey, number: u32, tag: u32) -> Self {
        let corner = |vertex: u32| Corner {
            point: mesh.points.get(vertex as usize).copied().unwrap_or_default(),
            vertex,
            of: number,
        };
        let normal = mesh.normal(cell as usize, key);
        Self {
            corners: key.map(corner),
            normal: scaled(1.0 / length(normal), normal),
            tag,
            dimension: mesh.dimension as u32 - 1,
        }
    }

    pub fn shape(&self) -> Shape<'_> {
        let dimension = self.dimension as usize;
        Shape { corners: &self.corners[..=dimension], dimension, is_face: true }
    }
}

pub struct Patch {
    pub dimension: usize,
    corners: Vec<Corner>,
    pub borders: Vec<Border>,
}

impl Patch {
    /// Sends cells and borders from the root to their ranks. The other ranks give none. Collective.
    pub fn deal(
        communicator: &Communicator,
        mesh: &Mesh,
        cells: impl Iterator<Item = (usize, u32)>,
        borders: Vec<(usize, Border)>,
    ) -> Self {
        let (mut cells, [low, high]): (Vec<(usize, u32)>, _) = (cells.collect(), mesh.bounds());
        // A mesh generator's order is nearly random. Morton's keeps neighbours near each other in memory.
        cells.sort_by_cached_key(|&(_, cell)| {
            let (centre, size) =
                (difference(mesh.centre(mesh.cell(cell as usize)), low), length(difference(high, low)));
            let places = centre.map(|along| (along / size * f64::from(1 << 21)) as u64);
            (0..63).fold(0_u64, |code, bit| code | (places[bit % 3] >> (bit / 3) & 1) << bit)
        });
        let corners = cells.into_iter().flat_map(|(rank, of)| {
            let corner =
                move |&vertex: &u32| (rank, Corner { point: mesh.points[vertex as usize], vertex, of });
            mesh.cell(of as usize).iter().map(corner)
        });
        Self {
            dimension: communicator.max([mesh.dimension as f64])[0] as usize,
            corners: communicator.route(corners.collect()).into_iter().map(|sent| sent.1).collect(),
            borders: communicator.route(borders).into_iter().map(|sent| sent.1).collect(),
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Shape<'_>> + Clone {
        let cell = |corners| Shape { corners, dimension: self.dimension, is_face: false };
        self.corners.chunk_by(|one, other| one.of == other.of).map(cell)
    }

    /// The borders with one tag.
    pub fn tagged(&self, tag: u32) -> impl Iterator<Item = &Border> {
        self.borders.iter().filter(move |border| border.tag == tag)
    }
}
