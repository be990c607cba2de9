//! From a case to each rank's cells, faces and nodes. The root alone reads or makes the mesh, and keeps it for
//! the properties that are listed and for the field file.

mod fractures;
mod places;
mod whole;

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use fissura_case::{Property, SinglePhaseCase as Case};
use fissura_fem::meshing::{check_size, shown};
use fissura_fem::{Element, Gauges, Multilinear, Partition, Patch, Shape, Space, locate};
use fissura_flow::Allowed;
use fissura_mesh::vector::mean;
use fissura_mesh::{Mesh, Point, SharedFace};
use fissura_parallel::{Communicator, Failure};
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::places::NETWORK;
use self::places::Places;
use self::whole::Whole;

/// An estimate for each corner of a cell and each continuum: the mesh, the matrices as they are assembled, and
/// their factors.
const BYTES_PER_CORNER: f64 = 600.0;

/// What every rank knows of the whole mesh.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Survey {
    pub dimension: usize,
    pub cells: u64,
    /// The cells and the vertices, with those that are inactive.
    pub all_cells: u64,
    pub vertices: u64,
    pub fracture_faces: u64,
    pub bounds: [Point; 2],
    /// Of a plane mesh; 1 for a solid one.
    pub thickness: f64,
    pub fingerprint: u64,
    /// The memory of a run over all ranks.
    pub bytes: f64,
}

/// A face of one of this rank's cells.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Facet {
    corners: [u32; 4],
    count: u32,
    /// The cell's place among this rank's.
    pub cell: u32,
    /// The fracture or the boundary that it belongs to.
    pub of: u32,
}

impl Facet {
    pub(crate) fn nodes(&self) -> &[u32] {
        &self.corners[..self.count as usize]
    }
}

/// The local nodes of a cell, each with its weight at a point of a probe or a line.
pub(crate) type Weights = Vec<(u32, f64)>;

/// It serves any case that differs from its own only in values. Node n has the unknowns from `continua * n` on.
pub struct Layout<'a> {
    pub world: &'a Communicator,
    pub survey: Survey,
    pub continua: usize,
    pub space: Space<'a>,
    /// The place and the number in the whole mesh of each local node; the owned ones come first.
    pub(crate) points: Vec<Point>,
    pub(crate) vertices: Vec<u32>,
    /// The number of each of this rank's cells among all.
    pub numbers: Vec<u64>,
    /// The nodes of the cells, where each cell's end, and the integral of each node's function over its cell (m3).
    corners: Vec<u32>,
    ends: Vec<u32>,
    shares: Vec<f64>,
    pub(crate) fractures: Vec<Facet>,
    pub(crate) inlets: Vec<Facet>,
    /// A boundary with a pressure and one of its local nodes, by ascending boundary; and the same for wells.
    pub(crate) held: Vec<[u32; 2]>,
    pub(crate) completed: Vec<[u32; 2]>,
    /// The local nodes on the outside of the mesh.
    pub(crate) outside: Vec<u32>,
    pub(crate) gauges: Gauges<'a, Weights>,
    partition: Partition<'a>,
    /// Empty except on the root.
    whole: Whole,
}

fn survey(case: &Case, whole: &Whole, fracture_faces: usize) -> Survey {
    let (mesh, continua) = (&whole.mesh, 1 + case.description.blocks.len());
    let [points, corners] = [bytemuck::cast_slice(&mesh.points), bytemuck::cast_slice(&mesh.corners)];
    Survey {
        dimension: mesh.dimension,
        cells: mesh.cells() as u64,
        all_cells: whole.numbers.last().map_or(0, |&last| u64::from(last) + 1),
        vertices: mesh.points.len() as u64,
        fracture_faces: fracture_faces as u64,
        bounds: whole.bounds,
        thickness: case.description.grid.thickness.map_or(1.0, |thickness| thickness.si),
        fingerprint: xxh3_64(points) ^ xxh3_64(corners),
        bytes: BYTES_PER_CORNER * (continua * mesh.corners.len()) as f64,
    }
}

/// The memory of a run on a Cartesian grid, before its mesh is made.
fn foreseen_bytes(case: &Case) -> Result<f64, Failure> {
    let (grid, continua) = (&case.description.grid, 1 + case.description.blocks.len());
    let (cuts, axes) = (whole::cuts(grid), grid.dimension().max(2));
    let cells = f64::from(cuts) * grid.counts().iter().map(|&count| count as f64).product::<f64>();
    check_size(case, cells)?;
    Ok(BYTES_PER_CORNER * cells * (continua * if cuts > 1 { axes + 1 } else { 1 << axes }) as f64)
}

/// Sends the root's faces, each with its fracture or boundary, to the ranks of their cells. `nodes` has the local
/// node of each vertex. Collective.
fn facets(
    (world, partition): (&Communicator, &Partition),
    whole: &Whole,
    nodes: &HashMap<u32, u32>,
    faces: Vec<(SharedFace, u32)>,
) -> Vec<Facet> {
    let facet = |(face, of): (SharedFace, u32)| {
        let (own, mut corners) = (whole.vertices(&face), [0; 4]);
        corners[..own.len()].copy_from_slice(&own);
        (partition.rank(face.cell), Facet { corners, count: own.len() as u32, cell: face.cell, of })
    };
    let local = |(_, mut facet): (usize, Facet)| {
        facet.corners[..facet.count as usize].iter_mut().for_each(|corner| *corner = nodes[corner]);
        Facet { cell: partition.place(facet.cell), ..facet }
    };
    world.route(faces.into_iter().map(facet).collect()).into_iter().map(local).collect()
}

/// One cell for each point that this rank has. The fields are continuous, so the ranks that share a point agree.
fn sites(patch: &Patch, nodes: &HashMap<u32, u32>, points: &[Point]) -> Vec<(usize, Weights)> {
    let site = |(index, cell): (usize, Option<Shape>)| {
        let corners = cell?.corners;
        let shape = Multilinear::new(patch.dimension, corners.iter().map(|corner| corner.point));
        let weights = shape.values_at(points[index], 0.0).0;
        Some((index, corners.iter().map(|corner| nodes[&corner.vertex]).zip(weights).collect()))
    };
    locate(patch, points).into_iter().enumerate().filter_map(site).collect()
}

impl<'a> Layout<'a> {
    /// Collective. `admit` is told the memory that a run needs over all ranks, before much of it is taken.
    pub fn new(
        case: &Case,
        world: &'a Communicator,
        admit: &mut dyn FnMut(f64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, continua) = (&case.description, 1 + case.description.blocks.len());
        admit(foreseen_bytes(case)?)?;
        let read = || {
            let mut whole = Whole::new(case)?;
            let fractures = fractures::faces(case, &whole)?;
            Places::new(case, &mut whole, &fractures).map(|places| (whole, fractures, places))
        };
        let (mut whole, fractures, places) =
            world.on_root(|| read().map_err(Failure::input))?.unwrap_or_default();
        let mut found = vec![survey(case, &whole, fractures.len())];
        world.broadcast(0, &mut found);
        let survey = found[0];
        admit(survey.bytes)?;

        let (partition, patch) = Partition::new(world, &whole.mesh, &whole.faces)?;
        let space = Space::new(world, patch.cells(), &[(Element::Lagrange(1), continua)]);
        let count = space.local() / continua;
        let (mut points, mut vertices) = (vec![[0.0; 3]; count], vec![0; count]);
        let (mut corners, mut ends, mut shares) = (Vec::new(), Vec::new(), Vec::new());
        for cell in patch.cells() {
            for (corner, first) in cell.corners.iter().zip(space.nodes(0, cell)) {
                (points[first / continua], vertices[first / continua]) = (corner.point, corner.vertex);
                corners.push((first / continua) as u32);
            }
            let own =
                Multilinear::new(survey.dimension, cell.corners.iter().map(|corner| corner.point)).shares();
            shares.extend(own[..cell.corners.len()].iter().map(|share| survey.thickness * share));
            ends.push(corners.len() as u32);
        }

        let nodes: HashMap<u32, u32> = vertices.iter().copied().zip(0..).collect();
        let [fractures, inlets] =
            [fractures, places.inlets].map(|faces| facets((world, &partition), &whole, &nodes, faces));
        let [held, completed] = [places.held, places.completed].map(|mut all| {
            world.broadcast(0, &mut all);
            all.into_iter().filter_map(|[of, vertex]| Some([of, *nodes.get(&vertex)?])).collect()
        });
        let mut outside = places.outside;
        world.broadcast(0, &mut outside);
        let gauges = Gauges::new(
            case,
            world,
            (&description.probes, &description.lines),
            // A row of cells is meshed as a strip, on which one coordinate says enough.
            ([if survey.dimension == 3 { 3 } else { 1 }, survey.dimension], survey.bounds[0]),
            "lies outside the mesh",
            |points| sites(&patch, &nodes, points),
        )?;
        whole.faces = Vec::new();
        Ok(Self {
            numbers: partition.deal(whole.numbers.iter().map(|&number| number.into()).collect()),
            outside: outside.iter().filter_map(|vertex| nodes.get(vertex).copied()).collect(),
            world,
            survey,
            continua,
            space,
            points,
            vertices,
            corners,
            ends,
            shares,
            fractures,
            inlets,
            held,
            completed,
            gauges,
            partition,
            whole,
        })
    }

    /// A property at the centres of this rank's cells. It is zero, and need not be valid, in those that are not
    /// `wanted`. Collective.
    pub(crate) fn sample<D>(
        &self,
        case: &Case,
        (key, property): (&str, &Property<D>),
        allowed: Allowed,
        wanted: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<f64>, Failure> {
        let mut values = if property.is_listed() {
            let all =
                self.world.on_root(|| self.whole.values(case, key, property).map_err(Failure::input))?;
            self.partition.deal(all.unwrap_or_default())
        } else {
            (0..self.cells()).map(|cell| property.at(self.centre(cell), 0.0)).collect()
        };
        (0..self.cells()).filter(|&cell| !wanted(cell)).for_each(|cell| values[cell] = 0.0);
        let wrong = (0..self.cells()).find(|&cell| wanted(cell) && !allowed.holds(values[cell]));
        let error = wrong.map(|cell| {
            let place = format!(" at {}", shown(self.centre(cell), self.survey.dimension));
            allowed.refusal(
                case,
                key,
                values[cell],
                if property.as_uniform().is_some() { "" } else { &place },
            )
        });
        self.world.agree(error.map_or(Ok(values), Err))
    }

    /// Whole on the root, and empty on the other ranks.
    pub fn mesh(&self) -> &Mesh {
        &self.whole.mesh
    }

    /// On the root.
    pub fn notes(&self) -> &[String] {
        &self.whole.notes
    }

    /// How many this rank has.
    pub fn cells(&self) -> usize {
        self.ends.len()
    }

    fn span(&self, cell: usize) -> std::ops::Range<usize> {
        cell.checked_sub(1).map_or(0, |last| self.ends[last]) as usize..self.ends[cell] as usize
    }

    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.corners[self.span(cell)]
    }

    /// The volume that each of a cell's nodes stands for in it (m3).
    pub(crate) fn shares(&self, cell: usize) -> &[f64] {
        &self.shares[self.span(cell)]
    }

    pub(crate) fn centre(&self, cell: usize) -> Point {
        mean(self.nodes(cell).iter().map(|&node| self.points[node as usize]))
    }

    pub(crate) fn shape(&self, nodes: &[u32], is_face: bool) -> Multilinear {
        let dimension = self.survey.dimension - usize::from(is_face);
        Multilinear::new(dimension, nodes.iter().map(|&node| self.points[node as usize]))
    }

    pub(crate) fn unknown(&self, node: u32, continuum: usize) -> usize {
        self.continua * node as usize + continuum
    }

    /// Of the owned unknowns: numbers that no partition changes. They are part of the checkpoint format.
    pub fn names(&self) -> Vec<u64> {
        let name =
            |unknown: usize| self.unknown(self.vertices[unknown / self.continua], unknown % self.continua);
        (0..self.space.owned()).map(|unknown| name(unknown) as u64).collect()
    }

    /// For the owned unknowns, the integral of each one's function times a value of the cell and the
    /// continuum. Collective.
    pub(crate) fn integrals(&self, density: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.space.local()];
        for cell in 0..self.cells() {
            for continuum in 0..self.continua {
                let (density, corners) =
                    (density(cell, continuum), self.nodes(cell).iter().zip(self.shares(cell)));
                corners.for_each(|(&node, share)| sums[self.unknown(node, continuum)] += density * share);
            }
        }
        self.space.sum(sums)
    }
}
