//! What a block's shape gives: its mesh, or the shape factor of its one node.

use fissura_blocks::{BlockMesh, BoxSymmetry};
use fissura_case::OneOrMany;
use fissura_case::schema::{Author, Blocks, Shape, ShapeFactor, Transfer};

/// The shape factor times permeability over porosity. An anisotropic box is first stretched until it is
/// isotropic, and counts only the sets of fractures that it conducts to.
pub(super) fn lumped_conductance(given: &Blocks, conductance: [f64; 3]) -> f64 {
    let author =
        if let Some(ShapeFactor::Named(author)) = given.shape_factor { author } else { Author::WarrenRoot };
    let shape = given.shape.unwrap_or(Shape::Box);
    let open = conductance[..shape.directions(3)].iter().filter(|&&along| along > 0.0);
    match &open.map(|along| along.powf(-0.5)).collect::<Vec<f64>>()[..] {
        [] => 0.0,
        edges @ [_] => author.factor(Shape::Slab, edges),
        edges => author.factor(shape, edges),
    }
}

pub(super) fn mesh(given: &Blocks) -> Option<BlockMesh> {
    let (cells, grading) =
        (given.cells.as_ref().map_or(&[][..], OneOrMany::as_slice), given.grading.unwrap_or(1.0));
    let shells = |shape| BlockMesh::shells(shape, cells[0], grading);
    Some(match (given.transfer, given.shape) {
        (Transfer::Limit | Transfer::Linear | Transfer::ThinFissure, _) => return None,
        (Transfer::WarrenRoot, _) | (_, None) => {
            let mut mesh = BlockMesh::lumped();
            mesh.drains = given.drainage_height.is_some();
            mesh
        }
        (_, Some(Shape::Slab)) => shells(fissura_blocks::Shape::Slab),
        (_, Some(Shape::Cylinder)) => shells(fissura_blocks::Shape::Cylinder),
        (_, Some(Shape::Sphere)) => shells(fissura_blocks::Shape::Sphere),
        (_, Some(Shape::Box)) => {
            // Two axes are alike if the case gives them the same values, whatever those are in each cell.
            let edges = given.size.as_ref().map_or(&[][..], OneOrMany::as_slice);
            let along = |axis: usize| {
                let permeability =
                    given.permeability.as_ref().and_then(|permeability| permeability.along(axis));
                (&edges[axis % edges.len()], permeability.map(|along| along.0))
            };
            let (square, level) = (cells[0] == cells[1] && along(0) == along(1), given.gravity != Some(true));
            if given.tall {
                let symmetry = BoxSymmetry { square, level: true, cube: false };
                return Some(BlockMesh::cuboid([cells[0], cells[1], 1], grading, symmetry));
            }
            let cube = square && level && cells[2] == 2 * cells[0] && along(0) == along(2);
            BlockMesh::cuboid([cells[0], cells[1], cells[2]], grading, BoxSymmetry { square, level, cube })
        }
    })
}
