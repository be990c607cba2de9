//! The faces and vertices that each entry of `[[boundaries]]` governs. A later entry overrides an earlier one.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::poroelastic::{Boundary, Traction};
use fissura_case::{InputError, PoroelasticCase as Case, shortened};
use fissura_fem::{Zone, holds, meshing};
use fissura_mesh::{Mesh, SharedFace};

use super::grid;

/// In place of the number of an entry.
pub(crate) const NONE: u32 = u32::MAX;

/// An outer face, and the entries that give its flow and its tractions.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Border {
    pub cell: u32,
    /// Among the cell's faces.
    pub place: u32,
    pub flow: u32,
    pub traction: u32,
    pub initial_traction: u32,
}

/// A vertex, and along each axis the entry that prescribes its displacement or ties it to a rigid plate.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Hold {
    pub vertex: u32,
    pub entries: [u32; 3],
}

/// Whether an entry is a rigid plate that moves along an axis.
pub(crate) fn is_plate(entry: &Boundary, axis: usize) -> bool {
    entry.rigid && entry.traction.iter().any(|traction| traction.components()[axis].is_some())
}

pub(super) fn apply(
    case: &Case,
    mesh: &Mesh,
    faces: &[SharedFace],
) -> Result<(Vec<Border>, Vec<Hold>), InputError> {
    let outer = |face: &SharedFace| {
        let place = mesh.face_of(face.cell as usize, face.key).0;
        let border = Border {
            cell: face.cell,
            place: place as u32,
            flow: NONE,
            traction: NONE,
            initial_traction: NONE,
        };
        (face.key, meshing::vertices(mesh, face), border)
    };
    let mut outer: Vec<_> = faces.iter().filter(|face| face.neighbour.is_none()).map(outer).collect();
    let (zones, boundaries) = (grid::zones(case, mesh), &case.description.boundaries);
    let mut held = BTreeMap::<u32, [u32; 3]>::new();
    for (index, entry) in (0..).zip(boundaries) {
        let (key, mut vertices) = (format!("boundaries.{index}.at"), Vec::new());
        let zone =
            zones.named(&entry.at).pop().ok_or_else(|| zones.unknown(&key, &entry.at, zones.sides()))?;
        for (face, corners, border) in &mut outer {
            if zones.has_face(zone, *face, corners) {
                vertices.extend(&*corners);
                let slots = [
                    (&mut border.flow, entry.is_open()),
                    (&mut border.traction, entry.traction.is_some()),
                    (&mut border.initial_traction, entry.initial_traction.is_some()),
                ];
                slots.into_iter().filter(|slot| slot.1).for_each(|slot| *slot.0 = index);
            }
        }
        let is_pin = entry.loads().iter().all(|load| load.0.starts_with("displacement"));
        if let (Zone::Box(region), true) = (zone, is_pin && vertices.is_empty()) {
            vertices.extend(
                mesh.corners
                    .iter()
                    .filter(|&&vertex| holds(region, mesh.points[vertex as usize], zones.slack)),
            );
        }
        if vertices.is_empty() {
            let help =
                "a box takes the outer faces whose centres it holds or, for a displacement, its vertices";
            return Err(case
                .error(&key, format!("`{}` holds no outer face", shortened(&entry.at)))
                .help(help));
        }
        for axis in (0..3).filter(|&axis| is_plate(entry, axis) || entry.displacement(axis).is_some()) {
            for &vertex in &vertices {
                let earlier = std::mem::replace(&mut held.entry(vertex).or_insert([NONE; 3])[axis], index);
                let other = boundaries.get(earlier as usize).filter(|_| earlier != index);
                if let Some(other) = other.filter(|other| is_plate(other, axis) || is_plate(entry, axis)) {
                    let cause = format!(
                        "`{}` and `{}` both govern the displacement along {} at {}, and one of them is rigid",
                        shortened(&other.at),
                        shortened(&entry.at),
                        Traction::NAMES[axis],
                        meshing::shown(mesh.points[vertex as usize], mesh.dimension)
                    );
                    return Err(case
                        .error(&key, cause)
                        .help("a rigid side must be free to move along its traction"));
                }
            }
        }
    }
    let borders = outer.into_iter().map(|outer| outer.2);
    Ok((
        borders
            .filter(|border| [border.flow, border.traction, border.initial_traction] != [NONE; 3])
            .collect(),
        held.into_iter().map(|(vertex, entries)| Hold { vertex, entries }).collect(),
    ))
}
