//! The mesh of a case, and which of its cells are conduits.

use fissura_case::schema::Region;
use fissura_case::schema::free_flow::{Description, Grid, Method};
use fissura_case::{FreeFlowCase, InputError, shortened};
use fissura_fem::meshing::{self, Tiles};
use fissura_fem::{Zone, Zones};
use fissura_mesh::{Lattice, Mesh, gmsh};

/// Every `ratio`-th of the lines of a Cartesian grid.
pub(super) fn lattice(description: &Description, ratio: u32) -> Option<Lattice> {
    let cells = description.grid.cells.as_ref()?.iter().map(|count| count / u64::from(ratio)).collect();
    meshing::lattice(
        &Grid { cells: Some(cells), ..description.grid.clone() },
        &description.regions,
        [None; 3],
    )
}

pub(super) fn tiles(description: &Description) -> Tiles {
    Tiles::of(description.grid.simplices, description.grid.hexagons)
}

pub(super) fn zones<'a>(case: &'a FreeFlowCase, mesh: &'a Mesh) -> Zones<'a> {
    let bounds = mesh.bounds();
    Zones { case, regions: &case.description.regions, mesh, bounds, slack: meshing::slack(bounds, 1e-9) }
}

/// Whether each side of a box lies on a line of the lattice, or beyond the last.
fn ends_on_lines(region: &Region, lattice: &Lattice) -> bool {
    let is_on_a_line = |(at, lines): (f64, &Vec<f64>)| {
        let [first, last] = [lines[0], lines[lines.len() - 1]];
        lines.iter().any(|line| (line - at.clamp(first, last)).abs() <= 1e-7 * (last - first))
    };
    region.corners.iter().all(|corner| corner.iter().map(|at| at.si).zip(&lattice.lines).all(is_on_a_line))
}

/// The notes on conduits and boundaries that end within the cells of a lattice with some ratio.
fn misfits(case: &FreeFlowCase, lattice: &Lattice, ratio: u32) -> Result<Vec<String>, InputError> {
    let (Description { regions, conduit, boundaries, .. }, mut notes) = (&case.description, Vec::new());
    for (index, region) in regions.iter().enumerate().filter(|(_, region)| !ends_on_lines(region, lattice)) {
        let (name, is_conduit) = (shortened(&region.name), conduit.region.as_slice().contains(&region.name));
        if is_conduit && ratio > 1 {
            let cause = format!("the conduit `{name}` does not end on the lines of the coarse grid");
            let help =
                format!("those are every {ratio} cells of the grid, and a cell is all rock or all conduit");
            return Err(case.error(&format!("regions.{index}.box"), cause).help(help));
        } else if is_conduit {
            notes.push(format!(
                "region `{name}` does not end on grid lines, so its wall is ragged; see grid.fit_regions"
            ));
        } else if ratio > 1 && boundaries.iter().any(|entry| entry.at == region.name) {
            notes.push(format!(
                "boundary `{name}` does not end on coarse lines, and takes whole coarse faces"
            ));
        }
    }
    Ok(notes)
}

/// With its notes.
pub(super) fn mesh(case: &FreeFlowCase, ratio: u32) -> Result<(Mesh, Vec<String>), InputError> {
    let description @ Description { grid, regions, discretisation, .. } = &case.description;
    let (mesh, notes) = match lattice(description, ratio) {
        Some(lattice) => {
            let notes = misfits(case, &lattice, ratio)?;
            (tiles(description).fill(&lattice, regions), notes)
        }
        None => {
            let (mesh, notes) = meshing::read(case, grid.file.as_deref(), grid.scale, gmsh::read)?;
            (if tiles(description) == Tiles::Simplices { mesh.triangulated() } else { mesh }, notes)
        }
    };
    if mesh.dimension == 3 && discretisation.method == Method::WeakGalerkin {
        return Err(case
            .error("discretisation.method", "weak Galerkin is for plane meshes")
            .help("use \"taylor-hood\" or \"mini\""));
    }
    Ok((mesh, notes))
}

/// Whether each cell is in a conduit. A name stands for a box and a physical group together, if both have it.
pub(super) fn conduit_cells(case: &FreeFlowCase, mesh: &Mesh) -> Result<Vec<bool>, InputError> {
    let (mut is_conduit, zones) = (vec![false; mesh.cells()], zones(case, mesh));
    for name in case.description.conduit.region.as_slice() {
        let named = zones.named(name);
        let help = match named.last() {
            Some(Zone::Box(_)) => {
                "a cell belongs to a box by its centre; refine the grid, or set grid.fit_regions"
            }
            Some(Zone::Group(_)) => {
                "that physical group has faces only; a conduit is a group of surfaces in 2-D, and of volumes in 3-D"
            }
            _ => return Err(zones.unknown("conduit.region", name, &[])),
        };
        let cells: Vec<u32> = named.into_iter().flat_map(|zone| zones.cells(zone, zones.slack)).collect();
        if cells.is_empty() {
            return Err(case
                .error("conduit.region", format!("`{}` holds no cell", shortened(name)))
                .help(help));
        }
        cells.into_iter().for_each(|cell| is_conduit[cell as usize] = true);
    }
    if is_conduit.iter().all(|&is| is) {
        return Err(case.error("conduit.region", "covers the whole mesh, and leaves no rock"));
    }
    Ok(is_conduit)
}
