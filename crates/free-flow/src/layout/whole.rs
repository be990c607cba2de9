//! The whole mesh of a case, as the root has it: its conduits, their walls, and the conditions on its faces.

use fissura_case::schema::free_flow::Coupling;
use fissura_case::{FreeFlowCase, InputError};
use fissura_fem::Border;
use fissura_fem::meshing::{self, shown};
use fissura_mesh::{Mesh, SharedFace};

use super::conditions::{self, Edge};
use super::{CONDUIT, grid};

#[derive(Default)]
pub(super) struct Whole {
    pub mesh: Mesh,
    pub faces: Vec<SharedFace>,
    pub is_conduit: Vec<bool>,
    pub edges: Vec<Edge>,
    pub notes: Vec<String>,
}

impl Whole {
    /// On every `ratio`-th line of the grid.
    pub(super) fn new(case: &FreeFlowCase, ratio: u32) -> Result<Self, InputError> {
        let (description, (mesh, notes)) = (&case.description, grid::mesh(case, ratio)?);
        vectors_fit(case, mesh.dimension)?;
        let faces = meshing::faces(case, &mesh)?;
        let is_conduit = grid::conduit_cells(case, &mesh)?;
        let edges = conditions::edges(case, &mesh, &faces, &is_conduit)?;
        if !edges.iter().any(Edge::is_wall) {
            let help = "the meshes must match on the wall; in Gmsh, join the parts with BooleanFragments or Coherence";
            return Err(case.error("conduit.region", "the conduit shares no face with the rock").help(help));
        }
        let is_lagged = description.solver.coupling == Coupling::Decoupled;
        if let Some(cell) = conditions::floating_cell(description, &faces, &edges, &is_conduit, is_lagged) {
            let part = if is_conduit[cell as usize] { "conduit" } else { "rock" };
            let place = shown(mesh.centre(mesh.cell(cell as usize)), mesh.dimension);
            let cause = format!("nothing fixes the pressure of the {part} around {place}");
            return Err(case
                .error("boundaries", cause)
                .help("give a boundary there a `pressure`; in time, compressible rock does as well"));
        }
        Ok(Self { mesh, faces, is_conduit, edges, notes })
    }

    /// The conduit's cell at one of the edges on the wall, and its face there.
    pub(super) fn wall(&self, place: usize) -> (u32, Border) {
        let Edge { face, cells, tag } = &self.edges[place];
        let cell = cells[CONDUIT].expect("a wall has both sides");
        (cell, Border::new(&self.mesh, cell, face.key, place as u32, *tag))
    }
}

/// Lists of components and coordinates can only be checked once the mesh has told its dimension.
fn vectors_fit(case: &FreeFlowCase, dimension: usize) -> Result<(), InputError> {
    let description = &case.description;
    let fits = |key: &str, count: Option<usize>| match count.filter(|&count| count != dimension) {
        Some(count) => Err(case.error(key, format!("needs {dimension} entries on this mesh, not {count}"))),
        None => Ok(()),
    };
    fits("conduit.force", description.conduit.force.as_ref().map(Vec::len))?;
    fits("exact.velocity", description.exact.as_ref().map(|exact| exact.velocity.len()))?;
    let initial = description.initial.as_ref().and_then(|initial| initial.velocity.as_ref());
    fits("initial.velocity", initial.map(Vec::len))?;
    for (index, entry) in description.boundaries.iter().enumerate() {
        fits(&format!("boundaries.{index}.velocity"), entry.velocity.as_ref().map(Vec::len))?;
    }
    for (index, region) in description.regions.iter().enumerate() {
        fits(&format!("regions.{index}.box"), Some(region.corners[0].len().min(dimension)))?;
    }
    Ok(())
}
