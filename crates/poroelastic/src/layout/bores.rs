//! The cells that the wells pass through. A well runs along z, so in a plane mesh it is 1 m long.

use bytemuck::{Pod, Zeroable};
use fissura_case::{InputError, PoroelasticCase as Case};
use fissura_fem::Zones;
use fissura_mesh::vector::{bounds, difference};
use fissura_mesh::{Lattice, Mesh, Point, solid_chord};

use super::grid::zones;
use crate::element::Element;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Bore {
    pub well: u32,
    pub cell: u32,
    /// Of its open part in the cell (m).
    pub length: f64,
    /// Of a box as large as the cell, along x and y.
    pub widths: [f64; 2],
    pub centroid: Point,
}

pub(super) fn find(case: &Case, mesh: &Mesh, lattice: Option<&Lattice>) -> Result<Vec<Bore>, InputError> {
    let (Zones { bounds: whole, slack, .. }, mut bores) = (zones(case, mesh), Vec::new());
    let corners = |cell: usize| mesh.cell(cell).iter().map(|&vertex| mesh.points[vertex as usize]);
    let boxes: Vec<[Point; 2]> = (0..mesh.cells())
        .take_while(|_| !case.description.wells.is_empty())
        .map(|cell| bounds(corners(cell)))
        .collect();
    for (number, well) in (0..).zip(&case.description.wells) {
        let lines = |axis: usize| lattice.and_then(|lattice| lattice.lines.get(axis));
        let place = |axis: usize| match (&well.column, lines(axis)) {
            (Some(column), Some(lines)) => {
                lines[column[axis] as usize - 1].midpoint(lines[column[axis] as usize])
            }
            _ => well.at.unwrap_or_default()[axis].si,
        };
        // A well on a face or an edge must be in one column of cells, so it is moved a little, inwards and askew.
        let [x, y] = [(0, 1e4), (1, 0.618e4)].map(|(axis, nudge)| {
            place(axis) + (nudge * slack).copysign(whole[0][axis].midpoint(whole[1][axis]) - place(axis))
        });
        let [top, bottom] = match (well.layers.zip(lines(2)), well.depths) {
            (Some(([first, last], lines)), _) => [lines[first as usize - 1], lines[last as usize]],
            (_, depths) => depths.map_or([f64::MIN, f64::MAX], |depths| depths.map(|depth| depth.si)),
        };
        let before = bores.len();
        let is_near =
            |[low, high]: &[Point; 2]| (low[0]..high[0]).contains(&x) && (low[1]..high[1]).contains(&y);
        for (cell, &[low, high]) in boxes.iter().enumerate().filter(|found| is_near(found.1)) {
            let (corners, extents): (Vec<Point>, _) = (corners(cell).collect(), difference(high, low));
            let element = Element::new(mesh.dimension, &corners);
            let (length, height) = match mesh.dimension {
                2 => (f64::from(bores.len() == before && element.holds([x, y, low[2]])), 1.0),
                _ => (
                    solid_chord(&corners, [x, y]).map_or(0.0, |[from, to]| to.min(bottom) - from.max(top)),
                    extents[2],
                ),
            };
            let shrink = (element.volume / (extents[0] * extents[1] * height)).sqrt();
            if length > 1e-9 * height {
                let widths = [shrink * extents[0], shrink * extents[1]];
                bores.push(Bore {
                    well: number,
                    cell: cell as u32,
                    length,
                    widths,
                    centroid: element.centroid,
                });
            }
        }
        if bores.len() == before {
            return Err(case
                .error(&format!("wells.{number}.at"), format!("well {} passes through no cell", well.name)));
        }
    }
    Ok(bores)
}
