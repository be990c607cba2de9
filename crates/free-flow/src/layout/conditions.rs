//! Which condition holds on each face of the outer boundary and of the conduits' walls.

use fissura_case::schema::free_flow::{Boundary, Description};
use fissura_case::units::{Pressure, Rate, Velocity};
use fissura_case::{FreeFlowCase, InputError, Property, shortened};
use fissura_fem::Zone;
use fissura_mesh::{Mesh, SharedFace};

use super::{CONDUIT, grid};

/// The tags of a face, beside the number of a `[[boundaries]]` entry: an open wall; a face that takes the
/// exact solution; and one that nothing passes.
pub(crate) const OPEN: u32 = u32::MAX;
pub(crate) const EXACT: u32 = u32::MAX - 1;
pub(crate) const CLOSED: u32 = u32::MAX - 2;

/// What an entry says of the conduit's faces.
#[derive(Clone, Copy)]
pub(crate) enum Mouth<'a> {
    Pressure(&'a Property<Pressure>),
    Velocity(&'a [Property<Velocity>]),
    Rate(&'a Property<Rate>),
    Flux(&'a Property<Velocity>),
}

impl<'a> Mouth<'a> {
    pub(crate) fn of(entry: &'a Boundary) -> Option<Self> {
        let own = entry.velocity.as_deref().map(Self::Velocity).or(entry.rate.as_ref().map(Self::Rate));
        let pressure = entry.conduit_pressure.as_ref().or(entry.pressure.as_ref());
        own.or(pressure.map(Self::Pressure)).or(entry.flux.as_ref().map(Self::Flux))
    }

    pub(crate) fn tagged(description: &'a Description, tag: u32) -> Option<Self> {
        description.boundaries.get(tag as usize).and_then(Self::of)
    }
}

/// A face where the rock, a conduit or both end.
pub(super) struct Edge {
    pub face: SharedFace,
    /// The cell of the rock, and that of the conduit.
    pub cells: [Option<u32>; 2],
    pub tag: u32,
}

impl Edge {
    pub(super) fn is_wall(&self) -> bool {
        self.face.neighbour.is_some()
    }
}

/// Later entries override earlier ones.
pub(super) fn edges(
    case: &FreeFlowCase,
    mesh: &Mesh,
    faces: &[SharedFace],
    is_conduit: &[bool],
) -> Result<Vec<Edge>, InputError> {
    let outer = if case.description.exact.is_some() { EXACT } else { CLOSED };
    let edge = |&face: &SharedFace| {
        let side = |kind: bool| {
            [Some(face.cell), face.neighbour]
                .into_iter()
                .flatten()
                .find(|&cell| is_conduit[cell as usize] == kind)
        };
        match ([side(false), side(true)], face.neighbour) {
            (cells, None) => Some(Edge { face, cells, tag: outer }),
            (cells @ [Some(_), Some(_)], _) => Some(Edge { face, cells, tag: OPEN }),
            _ => None,
        }
    };
    let (mut edges, zones) = (Vec::from_iter(faces.iter().filter_map(edge)), grid::zones(case, mesh));
    for (index, entry) in case.description.boundaries.iter().enumerate() {
        let (key, places) = (format!("boundaries.{index}.at"), zones.named(&entry.at));
        if places.is_empty() {
            return Err(zones.unknown(&key, &entry.at, zones.sides()));
        }
        // A casing may also name the walls of a conduit by the physical group of its cells.
        let groups = places.iter().filter(|zone| entry.cased.is_some() && matches!(zone, Zone::Group(_)));
        let mut members: Vec<u32> = groups.flat_map(|&zone| zones.cells(zone, 0.0)).collect();
        members.sort_unstable();
        let of_rock = entry.pressure.is_some() || entry.flux.is_some() || entry.block_pressure.is_some();
        let is_named = |edge: &Edge| {
            let (key, conduit) = (edge.face.key, edge.cells[CONDUIT]);
            let applies =
                entry.cased.is_some() || if conduit.is_some() { Mouth::of(entry).is_some() } else { of_rock };
            applies
                && (places.iter().any(|&zone| zones.has_face(zone, key, &key[..mesh.dimension]))
                    || edge.is_wall() && conduit.is_some_and(|cell| members.binary_search(&cell).is_ok()))
        };
        let mut named: Vec<&mut Edge> = edges.iter_mut().filter(|edge| is_named(edge)).collect();
        let has_values = of_rock || Mouth::of(entry).is_some();
        let takes_walls = named.iter().all(|edge| edge.is_wall());
        named.retain(|edge| match entry.cased {
            Some(true) => true,
            Some(false) if !has_values => edge.is_wall(),
            _ => takes_walls || !edge.is_wall(),
        });
        if named.is_empty() {
            let help = "it must lie on the outside of the mesh or on a conduit's wall; `velocity`, `rate` and `conduit_pressure` need a conduit there";
            return Err(case
                .error(
                    &key,
                    format!("`{}` has no face that this condition can hold on", shortened(&entry.at)),
                )
                .help(help));
        }
        let tag = match entry.cased {
            Some(true) => CLOSED,
            _ if has_values => index as u32,
            _ => OPEN,
        };
        named.into_iter().for_each(|edge| edge.tag = tag);
    }
    Ok(edges)
}

/// The sets of cells that some faces join, as the lowest cell of each cell's set.
pub(super) fn components(cells: usize, joints: impl Iterator<Item = [u32; 2]>) -> Vec<u32> {
    let joints = joints.map(|joint| joint.map(|cell| cell as usize));
    fissura_algebra::components(cells, joints).into_iter().map(|cell| cell as u32).collect()
}

/// A cell whose pressure nothing fixes, if there is one. Lagged sides must each fix their own.
pub(super) fn floating_cell(
    description: &Description,
    faces: &[SharedFace],
    edges: &[Edge],
    is_conduit: &[bool],
    is_lagged: bool,
) -> Option<u32> {
    let inner = faces.iter().filter_map(|face| Some([face.cell, face.neighbour?]));
    let inner = inner.filter(|[one, other]| is_conduit[*one as usize] == is_conduit[*other as usize]);
    let open = edges
        .iter()
        .filter(|edge| edge.tag == OPEN && !is_lagged)
        .filter_map(|edge| Some([edge.cells[0]?, edge.cells[1]?]));
    let sets = components(is_conduit.len(), inner.chain(open));

    let rocks = description
        .blocks
        .iter()
        .map(|blocks| blocks.compressibility)
        .chain([description.continuum().0.compressibility]);
    let stores = description.time.is_some()
        && rocks.chain([description.fluid.compressibility]).any(|given| given.si > 0.0);
    let mut is_fixed: Vec<bool> = vec![false; sets.len()];
    (0..sets.len())
        .filter(|&cell| stores && !is_conduit[cell])
        .for_each(|cell| is_fixed[sets[cell] as usize] = true);
    for edge in edges {
        let entry = description.boundaries.get(edge.tag as usize);
        let has_pressure =
            entry.is_some_and(|entry| entry.pressure.is_some() || entry.block_pressure.is_some());
        let fixes = [
            !edge.is_wall() && (edge.tag == EXACT || has_pressure),
            matches!(Mouth::tagged(description, edge.tag), Some(Mouth::Pressure(_)))
                || is_lagged && edge.tag == OPEN,
        ];
        (0..2)
            .filter(|&side| fixes[side])
            .filter_map(|side| edge.cells[side])
            .for_each(|cell| is_fixed[sets[cell as usize] as usize] = true);
    }
    sets.into_iter().find(|&set| !is_fixed[set as usize])
}
