//! The whole mesh of a case, as the root has it, and the values of a property in its cells.

use fissura_case::schema::single_phase::Description;
use fissura_case::schema::{Grid, Region};
use fissura_case::{InputError, Property, SinglePhaseCase as Case, nearest, shortened};
use fissura_fem::Multilinear;
use fissura_mesh::vector::{difference, length};
use fissura_mesh::{FaceKey, Lattice, Mesh, Point, SharedFace, gmsh};

#[derive(Default)]
pub(super) struct Whole {
    /// Without the inactive cells.
    pub mesh: Mesh,
    /// The number that each cell has among all, the inactive included.
    pub numbers: Vec<u32>,
    /// How many consecutive ones of those share an entry of an array, and how long an array is.
    per_entry: u32,
    entries: u64,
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
    match (grid.simplices, grid.dimension()) {
        (Some(true), 3) => 6,
        (Some(true), _) => 2,
        _ => 1,
    }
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
        (0..=counts[axis]).map(|line| start(axis) + size * line as f64 / counts[axis] as f64).collect()
    };
    Some(Lattice { lines: (0..size.len().max(2)).map(lines).collect(), depth: start(2) })
}

/// Whether a box holds a point, or comes within `slack` of it.
pub(super) fn holds(region: &Region, point: Point, slack: f64) -> bool {
    let [low, high] = [0, 1].map(|corner| &region.corners[corner]);
    (0..low.len()).all(|axis| (low[axis].si - slack..=high[axis].si + slack).contains(&point[axis]))
}

/// A point as a message shows it.
pub(crate) fn shown(point: Point, dimension: usize) -> String {
    format!("{:?}", &point.map(|coordinate| coordinate as f32)[..dimension])
}

impl Whole {
    pub fn new(case: &Case) -> Result<Self, InputError> {
        let Description { grid, .. } = &case.description;
        let (mesh, notes) = match lattice(grid) {
            Some(lattice) if cuts(grid) > 1 => (lattice.simplices(), Vec::new()),
            Some(lattice) if lattice.lines.len() == 3 => (lattice.bricks(), Vec::new()),
            Some(lattice) => (lattice.rectangles(), Vec::new()),
            None => {
                let path = case.file("grid.file", grid.file.as_deref().unwrap_or_default())?;
                let (mesh, notes) = gmsh::read_solids(&path, grid.scale.map_or(1.0, |scale| scale.si))?;
                (mesh, notes.into_iter().collect())
            }
        };
        if mesh.dimension == 3 && grid.thickness.is_some() {
            return Err(case.error("grid.thickness", "is for a plane mesh, and this one is solid"));
        }
        let mut whole = Self {
            numbers: (0..mesh.cells() as u32).collect(),
            per_entry: cuts(grid),
            entries: mesh.cells() as u64 / u64::from(cuts(grid)),
            bounds: mesh.bounds(),
            mesh,
            notes,
            ..Self::default()
        };
        whole.find_faces(case)?;
        grid.active
            .iter()
            .try_for_each(|active| whole.keep(case, &whole.values(case, "grid.active", active)?))?;
        if grid.file.is_some() {
            whole.check_shapes(case)?;
        }
        Ok(whole)
    }

    fn find_faces(&mut self, case: &Case) -> Result<(), InputError> {
        self.faces = self.mesh.faces().map_err(|point| {
            let place = shown(point, self.mesh.dimension);
            case.error("grid.file", format!("more than two cells share the face at {place}"))
        })?;
        Ok(())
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
        self.find_faces(case)
    }

    pub fn shape(&self, vertices: &[u32], dimension: usize) -> Multilinear {
        Multilinear::new(dimension, vertices.iter().map(|&vertex| self.mesh.points[vertex as usize]))
    }

    /// A distance that only rounding makes.
    pub fn slack(&self) -> f64 {
        1e-9 * length(difference(self.bounds[1], self.bounds[0])) + 1e-15 * length(self.bounds[1])
    }

    /// In order around the face.
    pub fn vertices(&self, face: &SharedFace) -> Vec<u32> {
        let corners = self.mesh.face_of(face.cell as usize, face.key).1;
        corners.into_iter().filter(|&vertex| vertex != u32::MAX).collect()
    }

    /// The faces with these keys, but for those of inactive cells.
    pub fn faces_of(&self, keys: &[FaceKey]) -> Vec<SharedFace> {
        let found = keys.iter().filter_map(|key| self.faces.binary_search_by_key(key, |face| face.key).ok());
        found.map(|place| self.faces[place]).collect()
    }

    /// The error for a name that is neither one of `others` nor a physical group.
    pub fn unknown(&self, case: &Case, key: &str, name: &str, others: &[&str]) -> InputError {
        let groups = self.mesh.groups.iter().map(|group| group.name.as_str());
        let names: Vec<&str> = groups.chain(others.iter().copied()).collect();
        let error = case.error(key, format!("nothing is named `{}`", shortened(name)));
        match nearest(name, names.iter().copied()).map(shortened) {
            Some(similar) => error
                .help(format!("did you mean `{similar}`? The names are {}", shortened(&names.join(", ")))),
            None => error,
        }
    }

    /// The cells of a box, by their centres, or of a physical group.
    pub fn region(&self, case: &Case, key: &str, name: &str) -> Result<Vec<u32>, InputError> {
        let (mesh, regions) = (&self.mesh, &case.description.regions);
        if let Some(region) = regions.iter().find(|region| region.name == name) {
            let cells = 0..mesh.cells() as u32;
            return Ok(cells
                .filter(|&cell| holds(region, mesh.centre(mesh.cell(cell as usize)), 0.0))
                .collect());
        }
        match mesh.groups.iter().find(|group| group.name == name) {
            Some(group) if group.cells.is_empty() && !group.faces.is_empty() => {
                Err(case.error(key, format!("`{}` has faces only", shortened(name))))
            }
            Some(group) => Ok(group.cells.clone()),
            None => {
                Err(self.unknown(case, key, name, &Vec::from_iter(regions.iter().map(|one| &one.name[..]))))
            }
        }
    }

    /// A property in every cell. Where regions overlap, the later rules.
    pub fn values<D>(&self, case: &Case, key: &str, property: &Property<D>) -> Result<Vec<f64>, InputError> {
        let mesh = &self.mesh;
        match property {
            Property::File(file) => {
                let mut all = Vec::new();
                case.array(key, &file.file, &file.keyword, self.entries)?
                    .read(self.entries as usize, &mut all)?;
                Ok(self
                    .numbers
                    .iter()
                    .map(|cell| file.scale * all[(cell / self.per_entry) as usize])
                    .collect())
            }
            Property::ByRegion(values, elsewhere) => {
                let boxes = case.description.regions.iter().map(|region| &region.name);
                let order: Vec<&String> = mesh.groups.iter().map(|group| &group.name).chain(boxes).collect();
                let (mut named, mut found) = (Vec::from_iter(values), vec![*elsewhere; mesh.cells()]);
                named.sort_by_key(|entry| order.iter().rposition(|name| *name == entry.0));
                for (name, &value) in named {
                    self.region(case, key, name)?.into_iter().for_each(|cell| found[cell as usize] = value);
                }
                Ok(found)
            }
            _ => Ok((0..mesh.cells()).map(|cell| property.at(mesh.centre(mesh.cell(cell)), 0.0)).collect()),
        }
    }
}
