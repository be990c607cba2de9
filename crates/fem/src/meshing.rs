//! From a case's `[grid]` to the whole mesh, on the rank that deals it out. Lengths are in metres.

use std::path::Path;

use fissura_case::schema::Region;
use fissura_case::schema::free_flow::Grid;
use fissura_case::units::Length;
use fissura_case::{InputError, Origins, Quantity};
use fissura_mesh::vector::{difference, length};
use fissura_mesh::{Lattice, Mesh, Point, SharedFace, fitted_lines};
use fissura_parallel::Failure;

use crate::holds;

/// The lines along one axis. The cells' widths are equal, or in the proportions of a list that repeats.
pub fn spaced_lines(start: f64, size: f64, cells: u64, widths: Option<&[f64]>) -> Vec<f64> {
    let (mut sums, mut whole) = (vec![0.0], 0.0);
    for width in widths.unwrap_or(&[1.0]).iter().cycle().take(cells as usize) {
        whole += width;
        sums.push(whole);
    }
    sums.into_iter().map(|sum| start + size * sum / whole).collect()
}

/// The lines of a grid, if it is Cartesian. `widths` are those of [`spaced_lines`] along each axis.
pub fn lattice(grid: &Grid, regions: &[Region], widths: [Option<&[f64]>; 3]) -> Option<Lattice> {
    let (cells, size) = (grid.cells.as_ref()?, grid.size.as_ref()?);
    let given = |axis: usize| grid.origin.as_ref().and_then(|origin| origin.get(axis).copied());
    let origin = [given(0), given(1), given(2).or(grid.top)].map(|start| start.unwrap_or_default().si);
    let lines = |axis: usize| {
        let (start, size, cells) = (origin[axis], size[axis].si, cells[axis]);
        let Some(least) = grid.fit_regions else { return spaced_lines(start, size, cells, widths[axis]) };
        let corners = regions.iter().flat_map(|region| &region.corners);
        let edges: Vec<f64> = corners.map(|corner| corner[axis].si).collect();
        fitted_lines([start, start + size], size / cells as f64, &edges, least as usize)
    };
    Some(Lattice { lines: (0..cells.len()).map(lines).collect(), depth: origin[2] })
}

/// The cells that a lattice is filled with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tiles {
    Boxes,
    Simplices,
    Hexagons,
}

impl Tiles {
    /// From the grid's keys of those names.
    pub fn of(simplices: Option<bool>, hexagons: Option<bool>) -> Self {
        match (simplices, hexagons) {
            (Some(true), _) => Self::Simplices,
            (_, Some(true)) => Self::Hexagons,
            _ => Self::Boxes,
        }
    }

    /// How many stand for one box of the lattice.
    pub fn per_box(self, dimension: usize) -> u32 {
        match (self, dimension) {
            (Self::Simplices, 3) => 6,
            (Self::Simplices, _) => 2,
            _ => 1,
        }
    }

    /// How many fill the lattice, which may be more than any mesh can have.
    pub fn count(self, Lattice { lines, .. }: &Lattice) -> f64 {
        lines.iter().fold(self.per_box(lines.len()).into(), |cells, lines| cells * (lines.len() - 1) as f64)
    }

    /// Hexagons leave the borders of the regions straight.
    pub fn fill(self, lattice: &Lattice, regions: &[Region]) -> Mesh {
        let is_uniform = |centres: [Point; 4]| {
            let is_alike = |region: &Region| {
                centres.iter().all(|&centre| holds(region, centre, 0.0) == holds(region, centres[0], 0.0))
            };
            regions.iter().all(is_alike)
        };
        match (self, lattice.lines.len()) {
            (Self::Simplices, _) => lattice.simplices(),
            (_, 3) => lattice.bricks(),
            (Self::Hexagons, _) => lattice.hexagons(is_uniform),
            (Self::Boxes, _) => lattice.rectangles(),
        }
    }
}

/// Refuses a grid of more cells than a mesh can number.
pub fn check_size(case: &Origins, cells: f64) -> Result<(), Failure> {
    let most = Mesh::MOST_CELLS as f64;
    if cells <= most {
        return Ok(());
    }
    Err(Failure::input(
        case.error("grid.cells", format!("{cells:e} cells are more than the limit of {most:e}")),
    ))
}

/// The mesh of `grid.file` and its notes, by one of the readers of [`fissura_mesh::gmsh`].
pub fn read<T>(
    case: &Origins,
    file: Option<&str>,
    scale: Option<Quantity<Length>>,
    reader: impl Fn(&Path, f64) -> Result<T, InputError>,
) -> Result<T, InputError> {
    reader(&case.file("grid.file", file.unwrap_or_default())?, scale.map_or(1.0, |scale| scale.si))
}

/// Every face, by ascending key.
pub fn faces(case: &Origins, mesh: &Mesh) -> Result<Vec<SharedFace>, InputError> {
    mesh.faces().map_err(|point| {
        let place = shown(point, mesh.dimension);
        case.error("grid.file", format!("more than two cells share the face at {place}"))
    })
}

/// In order around the face.
pub fn vertices(mesh: &Mesh, face: &SharedFace) -> Vec<u32> {
    let corners = mesh.face_of(face.cell as usize, face.key).1;
    corners.into_iter().filter(|&vertex| vertex != u32::MAX).collect()
}

/// A distance that only rounding makes in a mesh with these bounds: a share of its size, and the last digit of its
/// coordinates.
pub fn slack([low, high]: [Point; 2], share: f64) -> f64 {
    share * length(difference(high, low)) + 1e-15 * length(high)
}

/// A point as messages show it.
pub fn shown(point: Point, dimension: usize) -> String {
    format!("{:?}", &point.map(|coordinate| coordinate as f32)[..dimension])
}
