//! The whole model in a few numbers, the same on every rank.

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::free_flow::{Description, Linear};
use fissura_fem::{Element, Space};
use fissura_mesh::vector::{bounds, difference, length};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::conditions::{Edge, components};
use super::{CONDUIT, Mouth, OPEN, ROCK, Resolution, Whole};
use crate::setting::Column;

/// By dimension from 2: the unknowns up to which a factorisation beats the iterative solver.
const MOST_FOR_DIRECT: [f64; 2] = [1e6, 6e4];
/// Measured, for each entry of a cell's matrix.
const BYTES_PER_ENTRY: f64 = 70.0;
/// For each cell of the grid within a coarser one: its picture, its results and the basis.
const BYTES_PER_PIECE: f64 = 250.0;

/// Pairs are of the rock and the conduits.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Survey {
    pub dimension: usize,
    pub cells: [u64; 2],
    /// The entries of the cells' matrices, weighted by the work that each takes.
    pub(crate) cost: [f64; 2],
    /// Nearly.
    pub unknowns: f64,
    /// Over all ranks, nearly.
    pub bytes: f64,
    /// Separate conduits.
    pub conduits: u64,
    /// m3; a plane mesh is 1 m thick.
    pub volumes: [f64; 2],
    /// Of all of the conduits' walls, and of those that are open to the rock (m2).
    pub(crate) wall_area: f64,
    pub open_area: f64,
    /// The diagonal of the box around the open walls (m).
    pub(crate) open_span: f64,
    pub(crate) column: Column,
    /// Of the cells, and of which are conduits.
    pub(crate) fingerprint: u64,
    is_direct: u64,
    /// The cells of the rock's mesh and of the conduits', each with both sides.
    pub(crate) meshes: [u64; 2],
    /// What is added to the names of the conduits' unknowns, if they have a mesh of their own.
    pub(crate) first_name: u64,
}

/// The nodes of an element in one cell, and that cell's share of the nodes in a large mesh.
fn nodes(element: Element, dimension: usize) -> [f64; 2] {
    let simplex = |degree: usize| (1..=dimension).map(|axis| (degree + axis) as f64 / axis as f64).product();
    let per_box = (dimension * (dimension - 1)) as f64;
    match element {
        Element::Lagrange(degree) => [simplex(degree), (degree as f64).powi(dimension as i32) / per_box],
        Element::Bubbled => [simplex(1) + 1.0, 1.0 + 1.0 / per_box],
        Element::Broken(degree) => [simplex(degree); 2],
        Element::Weak { degree, face_degree } => {
            [4.0, 2.0].map(|faces| simplex(degree) + faces * (face_degree + 1) as f64)
        }
    }
}

impl Survey {
    /// What the counts of cells alone tell.
    pub(super) fn foreseen(
        (description, resolution): (&Description, &Resolution),
        dimension: usize,
        cells: [f64; 2],
    ) -> Self {
        let [velocity, pressure, rock] = resolution.elements().map(|element| nodes(element, dimension));
        let [local, shared] = [0, 1].map(|kind| {
            [
                (1 + description.blocks.len()) as f64 * rock[kind],
                dimension as f64 * velocity[kind] + pressure[kind],
            ]
        });
        let entries = [ROCK, CONDUIT].map(|side| cells[side] * local[side].powi(2));
        let unknowns = cells[ROCK] * shared[ROCK] + cells[CONDUIT] * shared[CONDUIT];
        let is_direct = match description.solver.linear {
            Linear::Auto => unknowns <= MOST_FOR_DIRECT[dimension - 2],
            chosen => chosen == Linear::Direct,
        };
        // Nested dissection fills n log n entries in a plane, and n^(4/3) in space.
        let fill = if dimension == 2 { 150.0 * unknowns.log2() } else { 400.0 * unknowns.cbrt() };
        let pieces = |side: usize| {
            let is_nested = resolution.ratios[side] > 1;
            if is_nested {
                cells[side] * f64::from(resolution.ratios[side]).powi(dimension as i32)
            } else {
                0.0
            }
        };
        Self {
            dimension,
            cells: cells.map(|cells| cells as u64),
            // An iterative solve of Stokes's equations takes several times the iterations of one of Darcy's.
            cost: [entries[ROCK], entries[CONDUIT] * if is_direct { 1.0 } else { 4.0 }],
            unknowns,
            bytes: BYTES_PER_ENTRY * (entries[ROCK] + entries[CONDUIT])
                + BYTES_PER_PIECE * (pieces(ROCK) + pieces(CONDUIT))
                + unknowns * if is_direct { fill } else { 1000.0 },
            is_direct: is_direct.into(),
            ..Self::zeroed()
        }
    }

    /// `wholes` are the meshes of the rock and of the conduits.
    pub(super) fn of((description, resolution): (&Description, &Resolution), wholes: [&Whole; 2]) -> Self {
        let whole = wholes[ROCK];
        let Whole { mesh, faces, is_conduit, edges, .. } = whole;
        let cells =
            |side: usize| (0..mesh.cells()).filter(move |&cell| is_conduit[cell] == (side == CONDUIT));
        let area = |edge: &Edge| length(mesh.normal(edge.face.cell as usize, edge.face.key));
        let open = || edges.iter().filter(|edge| edge.tag == OPEN);
        let corners = open().flat_map(|edge| &edge.face.key[..mesh.dimension]);
        let [low, high] = bounds(corners.map(|&vertex| mesh.points[vertex as usize]));

        let joints = faces.iter().filter_map(|face| Some([face.cell, face.neighbour?]));
        let sets = components(
            mesh.cells(),
            joints.filter(|joint| joint.iter().all(|&cell| is_conduit[cell as usize])),
        );
        let mut hash = Xxh3::new();
        hash.update(bytemuck::cast_slice(&mesh.corners));
        // In single precision, so that another machine's rounding of the grid lines is the same mesh.
        mesh.points
            .iter()
            .for_each(|point| hash.update(bytemuck::bytes_of(&point.map(|coordinate| coordinate as f32))));
        Self {
            conduits: cells(CONDUIT).filter(|&cell| sets[cell] as usize == cell).count() as u64,
            volumes: [ROCK, CONDUIT].map(|side| cells(side).map(|cell| mesh.measure(cell)).sum()),
            wall_area: edges.iter().filter(|edge| edge.cells[CONDUIT].is_some()).map(area).sum(),
            open_area: open().map(area).sum(),
            open_span: length(difference(high, low)),
            column: column(description, whole),
            fingerprint: hash.digest() ^ xxh3_64(bytemuck::cast_slice(is_conduit)),
            meshes: wholes.map(|whole| whole.mesh.cells() as u64),
            first_name: if resolution.is_matching() {
                0
            } else {
                mesh.cells() as u64 * Space::NAMES_PER_CELL
            },
            ..Self::foreseen(
                (description, resolution),
                mesh.dimension,
                [ROCK, CONDUIT].map(|side| {
                    wholes[side].is_conduit.iter().filter(|&&is| is == (side == CONDUIT)).count() as f64
                }),
            )
        }
    }

    /// Whether the linear systems are factored.
    pub fn is_direct(&self) -> bool {
        self.is_direct != 0
    }

    /// More than the name of any unknown.
    pub(crate) fn names(&self) -> u64 {
        self.first_name + self.meshes[CONDUIT] * Space::NAMES_PER_CELL
    }
}

/// The datum is the pressure that the conduits are likely to be nearest to, since their differences are the
/// smallest.
fn column(description: &Description, Whole { mesh, edges, .. }: &Whole) -> Column {
    let weight = description.fluid.density.si * description.gravity.si;
    let column = Column { datum: 0.0, top: mesh.bounds()[0][2], weight };
    let centre = |edge: &Edge| mesh.centre(&edge.face.key[..mesh.dimension]);
    let on_boundary = |side: usize| {
        edges.iter().filter(|edge| edge.cells[side].is_some()).find_map(|edge| {
            let entry = description.boundaries.get(edge.tag as usize)?;
            let pressure = match Mouth::of(entry) {
                Some(Mouth::Pressure(pressure)) if side == CONDUIT => pressure,
                _ => entry.pressure.as_ref().filter(|_| side == ROCK)?,
            };
            Some(pressure.at(centre(edge), 0.0) - column.below(entry.datum, centre(edge)))
        })
    };
    let wall = edges.iter().find(|edge| edge.is_wall()).map(centre).unwrap_or_default();
    let exact =
        description.exact.as_ref().map(|exact| exact.conduit_pressure.at(wall, 0.0) - column.at(wall[2]));
    let initial = description.initial.as_ref().filter(|_| description.time.is_some());
    let initial = initial.map(|initial| {
        initial.pressure.at(wall, 0.0) - column.at(initial.datum.map_or(column.top, |datum| datum.si))
    });
    let given = description.solver.pressure_datum.map(|datum| datum.si);
    let choices = [given, on_boundary(CONDUIT), exact, initial, on_boundary(ROCK)];
    Column { datum: choices.into_iter().flatten().find(|datum| datum.is_finite()).unwrap_or(0.0), ..column }
}
