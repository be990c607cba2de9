//! Refuses a body that the boundaries leave free to slide or turn.
//!
//! Each condition on a vertex is a linear form on the rigid motions. A piece of the mesh is held if the sum of the
//! forms' squares is positive definite.

use std::collections::{BTreeMap, HashMap};

use fissura_case::{InputError, PoroelasticCase as Case};
use fissura_fem::meshing::shown;
use fissura_mesh::vector::{cross, difference, length, scaled};
use fissura_mesh::{Mesh, Point, SharedFace};
use nalgebra::{Matrix6, Vector6};

use super::conditions::{Hold, NONE, is_plate};

/// A motion that the conditions resist by less than this share of the most is free but for rounding.
const FREE: f64 = 1e-13;

/// The cells of each piece that faces join.
fn pieces(mesh: &Mesh, faces: &[SharedFace]) -> Vec<Vec<usize>> {
    let joints = faces.iter().filter_map(|face| Some([face.cell as usize, face.neighbour? as usize]));
    let mut pieces = BTreeMap::<usize, Vec<usize>>::new();
    for (cell, lowest) in fissura_algebra::components(mesh.cells(), joints).into_iter().enumerate() {
        pieces.entry(lowest).or_default().push(cell);
    }
    pieces.into_values().collect()
}

/// How far each slide, and each turn about the origin, moves a point along an axis.
fn form(offset: Point, axis: usize) -> Vector6<f64> {
    let along: Point = std::array::from_fn(|other| f64::from(other == axis));
    Vector6::from_iterator(along.into_iter().chain(cross(offset, along)))
}

pub(super) fn check(
    case: &Case,
    mesh: &Mesh,
    faces: &[SharedFace],
    holds: &[Hold],
) -> Result<(), InputError> {
    let (pieces, [low, high]) = (pieces(mesh, faces), mesh.bounds());
    for cells in &pieces {
        let (mut gram, mut plates) = (Matrix6::<f64>::zeros(), HashMap::new());
        let inside = mesh.centre(mesh.cell(cells[0]));
        let vertices = cells.iter().flat_map(|&cell| mesh.cell(cell));
        for hold in vertices.filter_map(|vertex| holds.binary_search_by_key(vertex, |hold| hold.vertex).ok())
        {
            let Hold { vertex, entries } = holds[hold];
            let offset =
                scaled(1.0 / length(difference(high, low)), difference(mesh.points[vertex as usize], inside));
            for (axis, entry) in entries.into_iter().enumerate().filter(|entry| entry.1 != NONE) {
                let mut form = form(offset, axis);
                // A plate only keeps its vertices level with each other.
                if is_plate(&case.description.boundaries[entry as usize], axis) {
                    form -= *plates.entry((entry, axis)).or_insert(form);
                }
                gram += form * form.transpose();
            }
        }
        let most = gram.amax().max(1.0);
        if mesh.dimension == 2 {
            (2..5).for_each(|motion| gram[(motion, motion)] = most);
        }
        let modes = gram.symmetric_eigen();
        let motion = match (0..3).find(|&axis| gram[(axis, axis)] == 0.0) {
            Some(axis) => format!("slide along {}", ["x", "y", "z"][axis]),
            None if modes.eigenvalues.min() > FREE * most => continue,
            None if mesh.dimension == 2 => "turn in its plane".into(),
            None => {
                let turn = modes.eigenvectors.column(modes.eigenvalues.imin()).rows(3, 3).iamax();
                format!("turn about an axis along {}, or near that", ["x", "y", "z"][turn])
            }
        };
        let (body, more) = match pieces.len() {
            1 => ("the rock".into(), ""),
            _ => (
                format!("the piece of the mesh around {}", shown(inside, mesh.dimension)),
                ", or join the pieces' meshes",
            ),
        };
        let help = format!("give a side, or a region around a vertex, a `displacement`{more}");
        return Err(case.error("boundaries", format!("{body} is free to {motion}")).help(help));
    }
    Ok(())
}
