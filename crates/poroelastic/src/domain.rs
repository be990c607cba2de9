//! The geometry of a rank's cells, and of the ghosts that share a face with them.

use std::collections::HashMap;

use bytemuck::Pod;
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot};
use fissura_parallel::Halo;

use crate::Layout;
use crate::element::{Element, Face};
use crate::layout::Border;
use crate::nodes::Nodes;

/// A face between two cells. The first is owned, and the normal points out of it.
pub(crate) struct Link {
    pub cells: [usize; 2],
    pub normal: Point,
    pub area: f64,
    /// From each centroid to the face's plane.
    pub distances: [f64; 2],
}

/// An outer face with a condition. Its corners are local nodes.
pub(crate) struct Outlet {
    pub cell: usize,
    pub face: Face,
    pub distance: f64,
    pub border: Border,
}

pub(crate) struct Domain<'a> {
    pub layout: &'a Layout<'a>,
    pub nodes: Nodes<'a>,
    /// Of the local nodes.
    pub points: Vec<Point>,
    /// Of the owned cells: their numbers in the mesh, and their places by those.
    pub numbers: Vec<u64>,
    pub places: HashMap<u32, usize>,
    /// Of the owned cells and then the ghosts.
    pub centroids: Vec<Point>,
    pub volumes: Vec<f64>,
    pub rows: Vec<u64>,
    /// Where each owned cell's corners start in the next two.
    starts: Vec<usize>,
    corners: Vec<u32>,
    gradients: Vec<Point>,
    pub links: Vec<Link>,
    pub outlets: Vec<Outlet>,
    pub halo: Halo<'a>,
    ghosts: usize,
}

/// It stays positive even where a cell that is far from convex has its centroid beyond a face.
fn distance(centroid: Point, normal: Point, centre: Point) -> f64 {
    let step = difference(centre, centroid);
    dot(step, normal).abs().max(1e-6 * dot(step, step).sqrt())
}

impl<'a> Domain<'a> {
    /// Collective.
    pub(crate) fn new(layout: &'a Layout<'a>) -> Self {
        let (world, patch, numbers) = (layout.world, &layout.patch, layout.cells());
        let all = || patch.cells().flat_map(|cell| cell.corners);
        let nodes =
            Nodes::new(world, layout.survey.dimension, all().map(|corner| (corner.vertex, corner.of)));
        let corners: Vec<u32> = all().map(|corner| nodes.places[&corner.vertex]).collect();
        let mut points = vec![Point::default(); nodes.vertices.len()];
        all().zip(&corners).for_each(|(corner, &node)| points[node as usize] = corner.point);

        let foreign = layout.ties.iter().filter(|tie| tie.rank as usize != world.rank());
        let mut ghosts: Vec<(usize, u64)> =
            foreign.map(|tie| (tie.rank as usize, tie.other.into())).collect();
        ghosts.sort_unstable();
        ghosts.dedup();
        let ghost_places: HashMap<u32, usize> =
            ghosts.iter().map(|ghost| ghost.1 as u32).zip(numbers.len()..).collect();
        let mut domain = Self {
            halo: Halo::new(world, &numbers, &ghosts),
            places: numbers.iter().map(|&number| number as u32).zip(0..).collect(),
            ghosts: ghosts.len(),
            centroids: Vec::new(),
            volumes: Vec::new(),
            rows: (world.count_before(numbers.len() as u64)..).take(numbers.len()).collect(),
            starts: vec![0],
            gradients: Vec::with_capacity(corners.len()),
            links: Vec::with_capacity(layout.ties.len()),
            outlets: Vec::new(),
            layout,
            nodes,
            points,
            numbers,
            corners,
        };

        let (mut ties, mut borders) = (vec![Vec::new(); domain.owned()], vec![Vec::new(); domain.owned()]);
        layout.ties.iter().for_each(|tie| ties[domain.places[&tie.cell]].push(tie));
        for border in &layout.borders {
            domain.places.get(&border.cell).into_iter().for_each(|&cell| borders[cell].push(*border));
        }
        let mut centres = Vec::with_capacity(layout.ties.len());
        for (cell, shape) in patch.cells().enumerate() {
            domain.starts.push(domain.starts[cell] + shape.corners.len());
            let Element { volume, centroid, gradients, faces, .. } = domain.element(cell);
            for tie in &ties[cell] {
                let Face { normal, area, centre, .. } = faces[tie.place as usize];
                let other = domain.places.get(&tie.other).unwrap_or_else(|| &ghost_places[&tie.other]);
                domain.links.push(Link { cells: [cell, *other], normal, area, distances: [0.0; 2] });
                centres.push(centre);
            }
            for &border in &borders[cell] {
                let mut face = faces[border.place as usize].clone();
                face.corners
                    .iter_mut()
                    .for_each(|corner| corner.0 = domain.corners[domain.starts[cell] + corner.0] as usize);
                domain.outlets.push(Outlet {
                    cell,
                    distance: distance(centroid, face.normal, face.centre),
                    face,
                    border,
                });
            }
            domain.volumes.push(volume);
            domain.centroids.push(centroid);
            domain.gradients.extend(gradients);
        }
        domain.centroids = domain.spread(domain.centroids.clone());
        domain.volumes = domain.spread(domain.volumes.clone());
        domain.rows = domain.spread(domain.rows.clone());
        for (link, centre) in domain.links.iter_mut().zip(centres) {
            link.distances = link.cells.map(|cell| distance(domain.centroids[cell], link.normal, centre));
        }
        domain
    }

    pub(crate) fn owned(&self) -> usize {
        self.numbers.len()
    }

    /// The local nodes of an owned cell.
    pub(crate) fn corners(&self, cell: usize) -> &[u32] {
        &self.corners[self.starts[cell]..self.starts[cell + 1]]
    }

    /// Those, and the mean gradients of their basis functions.
    pub(crate) fn basis(&self, cell: usize) -> (&[u32], &[Point]) {
        (self.corners(cell), &self.gradients[self.starts[cell]..self.starts[cell + 1]])
    }

    pub(crate) fn element(&self, cell: usize) -> Element {
        let corners: Vec<Point> = self.corners(cell).iter().map(|&node| self.points[node as usize]).collect();
        Element::new(self.nodes.dimension, &corners)
    }

    /// Adds the ghosts' values to those of the owned cells. Collective.
    pub(crate) fn spread<T: Pod>(&self, mut values: Vec<T>) -> Vec<T> {
        values.resize(self.owned() + self.ghosts, T::zeroed());
        let (owned, ghosts) = values.split_at_mut(self.owned());
        self.halo.exchange(owned, ghosts, || ());
        values
    }
}
