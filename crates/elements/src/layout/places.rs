//! The faces and vertices that boundaries and wells lie on, found on the root.

use fissura_case::{InputError, SinglePhaseCase as Case};
use fissura_fem::meshing::shown;
use fissura_fem::{Zone, holds};
use fissura_mesh::SharedFace;

use super::whole::Whole;

/// The names that stand for faces of any mesh, beside its sides.
const OUTER: &str = "outer";
const HOLES: &str = "holes";
pub(crate) const NETWORK: &str = "network";

#[derive(Default)]
pub(super) struct Places {
    /// The faces that a flux enters by, each with its boundary.
    pub inlets: Vec<(SharedFace, u32)>,
    /// A boundary with a pressure and one of its vertices, by ascending boundary.
    pub held: Vec<[u32; 2]>,
    /// A well and one of its vertices.
    pub completed: Vec<[u32; 2]>,
    /// The vertices on the outside of the mesh and of its holes.
    pub outside: Vec<u32>,
}

fn distinct(vertices: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut vertices = Vec::from_iter(vertices);
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

/// The faces of a boundary, whose `at` stands for `zone` unless it is one of the names above.
fn boundary_faces(
    case: &Case,
    whole: &Whole,
    (index, zone): (usize, Option<Zone>),
    fractures: &[(SharedFace, u32)],
) -> Result<Vec<SharedFace>, InputError> {
    let (boundaries, zones) = (&case.description.boundaries, whole.zones(case));
    let (given, name) = (&boundaries[index], boundaries[index].at.name());
    let has_face = |zone: Zone, face: &SharedFace| zones.has_face(zone, face.key, &whole.vertices(face));
    let mut faces: Vec<SharedFace> = match (zone, name) {
        (Some(Zone::Group(group)), _) => whole.faces_of(&group.faces),
        (Some(zone), _) => whole.outside().filter(|face| has_face(zone, face)).collect(),
        (_, OUTER) => whole.outside().filter(|face| whole.holes.binary_search(&face.key).is_err()).collect(),
        (_, HOLES) => whole.faces_of(&whole.holes),
        (_, NETWORK) => fractures.iter().map(|entry| entry.0).collect(),
        _ => {
            let others = [zones.sides(), &[OUTER, HOLES, NETWORK]].concat();
            return Err(zones.unknown(&format!("boundaries.{index}.at"), name, &others));
        }
    };
    let has_cells = match zone {
        Some(Zone::Group(group)) => !group.cells.is_empty(),
        _ => matches!(zone, Some(Zone::Box(_))),
    };
    // An entry with a region has only the faces there, and takes them from the earlier ones of its side.
    for (other, part) in boundaries.iter().enumerate().skip(index) {
        let is_alike = part.at == given.at && part.continuum == given.continuum;
        let Some(name) = part.region.as_ref().filter(|_| is_alike) else { continue };
        let key = format!("boundaries.{other}.region");
        if has_cells {
            return Err(
                case.error(&key, "goes with a side or a group of faces, and `at` is a region already")
            );
        }
        let (region, cells) = (zones.named(name).pop(), distinct(zones.region(&key, name)?));
        let lies_in = |face: &SharedFace| match region {
            Some(boxed @ Zone::Box(_)) => has_face(boxed, face),
            _ => cells.binary_search(&face.cell).is_ok(),
        };
        faces.retain(|face| lies_in(face) == (other == index));
    }
    Ok(faces)
}

impl Places {
    pub(super) fn new(
        case: &Case,
        whole: &mut Whole,
        fractures: &[(SharedFace, u32)],
    ) -> Result<Self, InputError> {
        let (mut places, used) = (Self::default(), distinct(whole.mesh.corners.clone()));
        for index in 0..case.description.boundaries.len() {
            places.boundary(case, whole, index, (&used, fractures))?;
        }
        for index in 0..case.description.wells.len() {
            places.well(case, whole, index, &used)?;
        }
        places.outside = distinct(whole.outside().flat_map(|face| whole.vertices(&face)));
        places.check_held(case, whole)?;
        Ok(places)
    }

    fn boundary(
        &mut self,
        case: &Case,
        whole: &Whole,
        index: usize,
        (used, fractures): (&[u32], &[(SharedFace, u32)]),
    ) -> Result<(), InputError> {
        let (given, zones, mesh) = (&case.description.boundaries[index], whole.zones(case), &whole.mesh);
        let zone = zones.named(given.at.name()).pop();
        let faces = boundary_faces(case, whole, (index, zone), fractures)?;
        let refuse = |cause: &str| Err(case.error(&format!("boundaries.{index}.at"), cause));
        if given.flux.is_some() {
            self.inlets.extend(faces.iter().map(|&face| (face, index as u32)));
            return if faces.is_empty() { refuse("no face of an active cell lies here") } else { Ok(()) };
        }
        let on_faces = faces.iter().flat_map(|face| whole.vertices(face));
        let vertices = match zone {
            Some(Zone::Box(region)) => used
                .iter()
                .copied()
                .filter(|&at| holds(region, mesh.points[at as usize], zones.slack))
                .collect(),
            Some(Zone::Group(group)) => distinct(
                on_faces.chain(group.cells.iter().flat_map(|&cell| mesh.cell(cell as usize)).copied()),
            ),
            _ => distinct(on_faces),
        };
        self.held.extend(vertices.iter().map(|&vertex| [index as u32, vertex]));
        if vertices.is_empty() { refuse("no node of an active cell lies here") } else { Ok(()) }
    }

    /// A well takes the nodes above each other that are nearest to its point.
    fn well(&mut self, case: &Case, whole: &mut Whole, index: usize, used: &[u32]) -> Result<(), InputError> {
        let (given, mesh, slack) = (&case.description.wells[index], &whole.mesh, whole.zones(case).slack);
        let (key, [x, y]) = (format!("wells.{index}"), given.at.unwrap_or_default().map(|at| at.si));
        if mesh.dimension == 2 && given.depths.is_some() {
            return Err(case.error(&format!("{key}.depths"), "is for a solid mesh, and this one is plane"));
        }
        let [top, bottom] = given.depths.map_or([f64::MIN, f64::MAX], |depths| depths.map(|depth| depth.si));
        let place = |vertex: u32| mesh.points[vertex as usize];
        let open =
            || used.iter().copied().filter(|&at| (top - slack..=bottom + slack).contains(&place(at)[2]));
        let away = |vertex: u32, [x, y]: [f64; 2]| (place(vertex)[0] - x).hypot(place(vertex)[1] - y);
        let nearest = open().min_by(|&one, &other| away(one, [x, y]).total_cmp(&away(other, [x, y])));
        let nearest =
            nearest.ok_or_else(|| case.error(&format!("{key}.depths"), "no node lies between them"))?;
        let (found, moved) = ([place(nearest)[0], place(nearest)[1]], away(nearest, [x, y]));
        if moved > slack {
            let around = (0..mesh.cells()).map(|cell| mesh.cell(cell)).filter(|cell| cell.contains(&nearest));
            if around.flatten().all(|&corner| away(corner, found) < moved) {
                return Err(case.error(&format!("{key}.at"), "lies outside the mesh"));
            }
            let there = shown(place(nearest), 2);
            whole.notes.push(format!("well {} is taken at the nearest node, {there}", given.name));
        }
        self.completed.extend(open().filter(|&at| away(at, found) <= slack).map(|at| [index as u32, at]));
        Ok(())
    }

    /// Refuses a part of the mesh whose pressure could be any.
    fn check_held(&self, case: &Case, Whole { mesh, .. }: &Whole) -> Result<(), InputError> {
        let description = &case.description;
        if description.time.is_some() && description.stores() {
            return Ok(());
        }
        let mut heads: Vec<u32> = (0..mesh.points.len() as u32).collect();
        fn head(heads: &mut [u32], mut vertex: u32) -> usize {
            while heads[vertex as usize] != vertex {
                heads[vertex as usize] = heads[heads[vertex as usize] as usize];
                vertex = heads[vertex as usize];
            }
            vertex as usize
        }
        for pair in (0..mesh.cells()).flat_map(|cell| mesh.cell(cell).windows(2)) {
            let [one, other] = [pair[0], pair[1]].map(|vertex| head(&mut heads, vertex));
            heads[one.max(other)] = one.min(other) as u32;
        }
        let has_limit = |entry: &&[u32; 2]| {
            description.wells[entry[0] as usize].changes().all(|now| now.bhp.is_some() || now.head.is_some())
        };
        let mut is_held = vec![false; heads.len()];
        for &[_, vertex] in self.held.iter().chain(self.completed.iter().filter(has_limit)) {
            is_held[head(&mut heads, vertex)] = true;
        }
        let Some(cell) = (0..mesh.cells()).find(|&cell| !is_held[head(&mut heads, mesh.cell(cell)[0])])
        else {
            return Ok(());
        };
        let place = shown(mesh.centre(mesh.cell(cell)), mesh.dimension);
        Err(case.error("boundaries", format!("nothing fixes the pressure of the cells around {place}")).help(
            "they share no node with the others; in Gmsh, join the parts with BooleanFragments or Coherence",
        ))
    }
}
