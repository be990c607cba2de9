//! The whole mesh of a case, as the root has it, and the values of a property in its cells.

use fissura_case::schema::Grid;
use fissura_case::schema::single_phase::Description;
use fissura_case::{InputError, Property, SinglePhaseCase as Case};
use fissura_fem::meshing::{self, Tiles, shown, spaced_lines};
use fissura_fem::{Multilinear, Zones, array_values};
use fissura_mesh::{FaceKey, Lattice, Mesh, Point, SharedFace, gmsh};

#[derive(Default)]
pub(super) struct Whole {
    /// Without the inactive cells.
    pub mesh: Mesh,
    /// The number that each cell has among all, the inactive included.
    pub numbers: Vec<u32>,
    /// How many consecutive ones of those share an entry of an array, and how long an array is.
    per_entry: u32,
    entries: usize,
    /// By ascending key.
    pub faces: Vec<SharedFace>,
    /// Those between an active and an inactive cell, ascending.
    pub holes: Vec<FaceKey>,
    /// Of all cells.
    pub bounds: [Point; 2],
    pub notes: Vec<String>,
}

/// How many elements each cell of a Cartesian grid is cut into.
pub(super) fn cuts(grid: &Grid) -> u32 {
    Tiles::of(grid.simplices, None).per_box(grid.dimension())
}

/// A row of cells is a strip 1 m wide.
fn lattice(grid: &Grid) -> Option<Lattice> {
    let (size, counts) = (grid.size.as_ref()?, grid.counts());
    let start = |axis: usize| match axis {
        2 => grid.known_top().unwrap_or_default().si,
        _ => grid.origin.as_ref().and_then(|origin| origin.get(axis)).map_or(0.0, |start| start.si),
    };
    let lines = |axis: usize| {
        let size = size.get(axis).map_or(1.0, |size| size.si);
        spaced_lines(start(axis), size, counts[axis], None)
    };
    Some(Lattice { lines: (0..size.len().max(2)).map(lines).collect(), depth: start(2) })
}

impl Whole {
    pub(super) fn new(case: &Case) -> Result<Self, InputError> {
        let Description { grid, .. } = &case.description;
        let (mesh, notes) = match lattice(grid) {
            Some(lattice) => (Tiles::of(grid.simplices, None).fill(&lattice, &[]), Vec::new()),
            None => meshing::read(case, grid.file.as_deref(), grid.scale, gmsh::read_solids)?,
        };
        if mesh.dimension == 3 && grid.thickness.is_some() {
            return Err(case.error("grid.thickness", "is for a plane mesh, and this one is solid"));
        }
        let mut whole = Self {
            numbers: (0..mesh.cells() as u32).collect(),
            per_entry: cuts(grid),
            entries: mesh.cells() / cuts(grid) as usize,
            faces: meshing::faces(case, &mesh)?,
            bounds: mesh.bounds(),
            mesh,
            notes,
            ..Self::default()
        };
        grid.active
            .iter()
            .try_for_each(|active| whole.keep(case, &whole.values(case, "grid.active", active)?))?;
        if grid.file.is_some() {
            whole.check_shapes(case)?;
        }
        Ok(whole)
    }

    fn check_shapes(&self, case: &Case) -> Result<(), InputError> {
        let mesh = &self.mesh;
        for corners in (0..mesh.cells()).map(|cell| mesh.cell(cell)) {
            let is_folded = || self.shape(corners, mesh.dimension).samples().any(|at| at.weight <= 0.0);
            let fault = match Multilinear::exists(mesh.dimension, corners.len()) {
                false => "is a pyramid, which has no element here",
                true if corners.len() > mesh.dimension + 1 && is_folded() => "is too far from convex",
                true => continue,
            };
            let place = shown(mesh.centre(corners), mesh.dimension);
            let cause = format!("the cell at {place} {fault}");
            return Err(case.error("grid.file", cause).help("mesh it with triangles or tetrahedra"));
        }
        Ok(())
    }

    /// Drops the cells whose value is not positive.
    fn keep(&mut self, case: &Case, active: &[f64]) -> Result<(), InputError> {
        if let Some(cell) = active.iter().position(|value| !value.is_finite()) {
            let place = shown(self.mesh.centre(self.mesh.cell(cell)), self.mesh.dimension);
            return Err(case.error("grid.active", format!("has no value at {place}")));
        }
        let is_active = |cell: u32| active[cell as usize] > 0.0;
        let is_rim =
            |face: &&SharedFace| face.neighbour.is_some_and(|cell| is_active(cell) != is_active(face.cell));
        self.holes = self.faces.iter().filter(is_rim).map(|face| face.key).collect();
        self.numbers.retain(|&cell| is_active(cell));
        if self.numbers.is_empty() {
            return Err(case.error("grid.active", "leaves no cell"));
        }
        let (mut corners, mut ends) = (Vec::new(), Vec::new());
        for &cell in &self.numbers {
            corners.extend(self.mesh.cell(cell as usize));
            ends.push(corners.len() as u32);
        }
        (self.mesh.corners, self.mesh.ends) = (corners, ends);
        for group in &mut self.mesh.groups {
            let kept = group.cells.iter().filter_map(|cell| self.numbers.binary_search(cell).ok());
            group.cells = kept.map(|cell| cell as u32).collect();
        }
        self.faces = meshing::faces(case, &self.mesh)?;
        Ok(())
    }

    pub(super) fn shape(&self, vertices: &[u32], dimension: usize) -> Multilinear {
        Multilinear::new(dimension, vertices.iter().map(|&vertex| self.mesh.points[vertex as usize]))
    }

    /// The sides are those of all cells, the inactive included.
    pub(super) fn zones<'a>(&'a self, case: &'a Case) -> Zones<'a> {
        let (regions, slack) = (&case.description.regions, meshing::slack(self.bounds, 1e-9));
        Zones { case, regions, mesh: &self.mesh, bounds: self.bounds, slack }
    }

    /// In order around the face.
    pub(super) fn vertices(&self, face: &SharedFace) -> Vec<u32> {
        meshing::vertices(&self.mesh, face)
    }

    /// The faces on the outside of the mesh and of its holes.
    pub(super) fn outside(&self) -> impl Iterator<Item = SharedFace> {
        self.faces.iter().copied().filter(|face| face.neighbour.is_none())
    }

    /// The faces with these keys, but for those of inactive cells.
    pub(super) fn faces_of(&self, keys: &[FaceKey]) -> Vec<SharedFace> {
        let found = keys.iter().filter_map(|key| self.faces.binary_search_by_key(key, |face| face.key).ok());
        found.map(|place| self.faces[place]).collect()
    }

    /// A property in every cell. Where regions overlap, the later rules.
    pub(super) fn values<D>(
        &self,
        case: &Case,
        key: &str,
        property: &Property<D>,
    ) -> Result<Vec<f64>, InputError> {
        let mesh = &self.mesh;
        match property {
            Property::File(file) => {
                let all = array_values(case, key, file, self.entries)?;
                Ok(self.numbers.iter().map(|cell| all[(cell / self.per_entry) as usize]).collect())
            }
            Property::ByRegion(values, elsewhere) => self.zones(case).by_region(key, values, *elsewhere),
            _ => Ok((0..mesh.cells()).map(|cell| property.at(mesh.centre(mesh.cell(cell)), 0.0)).collect()),
        }
    }
}
