//! Hanging nodes in a plane mesh. Where several edges lie along one, their vertices become corners of its cell.

use std::collections::HashMap;

use fissura_mesh::vector::{cross, difference, dot, length};
use fissura_mesh::{Mesh, SharedFace, face_key};

/// How far from an edge, in its length, a vertex still lies on it.
const ON_EDGE: f64 = 1e-6;

/// The mesh with its hanging nodes taken in, and their count; `None` if it has none. The short edges must start and
/// end at the long one's own vertices, so a slit with two rows of nodes stays open.
pub(super) fn mended(mesh: &Mesh, faces: &[SharedFace]) -> Option<(Mesh, usize)> {
    let mut loose = HashMap::<u32, Vec<u32>>::new();
    let outer: Vec<_> = faces
        .iter()
        .filter(|face| mesh.dimension == 2 && face.neighbour.is_none())
        .map(|face| face.key)
        .collect();
    for &[one, other, _] in &outer {
        loose.entry(one).or_default().push(other);
        loose.entry(other).or_default().push(one);
    }
    let between = |from: u32, to: u32| {
        outer.binary_search(&face_key(&[from, to])).ok()?;
        let offset = |vertex: u32| difference(mesh.points[vertex as usize], mesh.points[from as usize]);
        let (edge, mut chain) = (offset(to), Vec::new());
        let along = |vertex: u32| dot(offset(vertex), edge) / dot(edge, edge);
        loop {
            let last = chain.last().copied().unwrap_or(from);
            if last != from && loose[&last].contains(&to) {
                return Some(chain);
            }
            let is_next = |&&next: &&u32| {
                (along(last) + ON_EDGE..1.0 - ON_EDGE).contains(&along(next))
                    && length(cross(offset(next), edge)) <= ON_EDGE * dot(edge, edge)
            };
            chain.push(*loose[&last].iter().find(is_next)?);
        }
    };
    let (mut corners, mut ends) = (Vec::new(), Vec::new());
    for cell in (0..mesh.cells()).take_while(|_| !outer.is_empty()).map(|cell| mesh.cell(cell)) {
        for (place, &from) in cell.iter().enumerate() {
            corners.push(from);
            corners.extend(between(from, cell[(place + 1) % cell.len()]).unwrap_or_default());
        }
        ends.push(corners.len() as u32);
    }
    let count = corners.len().checked_sub(mesh.corners.len()).filter(|&count| count > 0)?;
    Some((Mesh { corners, ends, ..mesh.clone() }, count))
}
