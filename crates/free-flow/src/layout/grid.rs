//! The mesh of a case, and the cells that its names stand for.

use fissura_case::schema::free_flow::{Description, Grid, GridKind, Method};
use fissura_case::schema::{Point as Coordinates, Region};
use fissura_case::{FreeFlowCase, InputError, nearest, shortened};
use fissura_mesh::vector::{difference, length};
use fissura_mesh::{Lattice, Mesh, Point, fitted_lines, gmsh};

/// Whether a box holds a point, or comes within `slack` of it.
pub(super) fn holds(region: &Region, point: Point, slack: f64) -> bool {
    let mut ranges = region.corners[0].iter().zip(&region.corners[1]).zip(point);
    ranges.all(|((low, high), at)| low.si - slack <= at && at <= high.si + slack)
}

/// A distance that only rounding makes.
pub(super) fn slack(mesh: &Mesh) -> f64 {
    let [low, high] = mesh.bounds();
    1e-9 * length(difference(high, low)) + 1e-15 * length(high)
}

/// Every `ratio`-th of the lines of a Cartesian grid.
pub(super) fn lattice(description: &Description, ratio: u32) -> Option<Lattice> {
    let Grid { cells: Some(cells), size: Some(size), origin, top, fit_regions, .. } = &description.grid
    else {
        return None;
    };
    let given = |axis: usize| origin.as_ref().and_then(|origin| origin.get(axis).copied());
    let origin = [given(0), given(1), given(2).or(*top)].map(|start| start.unwrap_or_default().si);
    let lines = |axis: usize| {
        let (start, size, cells) = (origin[axis], size[axis].si, cells[axis] / u64::from(ratio));
        let edge = |corner: &Coordinates| corner[axis].si;
        let edges: Vec<f64> =
            description.regions.iter().flat_map(|region| &region.corners).map(edge).collect();
        match fit_regions {
            Some(least) => fitted_lines([start, start + size], size / cells as f64, &edges, *least as usize),
            None => (0..=cells).map(|line| start + size * line as f64 / cells as f64).collect(),
        }
    };
    Some(Lattice { lines: (0..cells.len()).map(lines).collect(), depth: origin[2] })
}

/// How many cells a lattice will have.
pub(super) fn cells(description: &Description, lattice: &Lattice) -> f64 {
    let is_cut = description.grid.simplices == Some(true);
    let each = if lattice.lines.len() == 3 { 6.0 } else { 1.0 + f64::from(is_cut) };
    lattice.lines.iter().fold(each, |cells, lines| cells * (lines.len() - 1) as f64)
}

pub(super) fn mesh(case: &FreeFlowCase, ratio: u32, notes: &mut Vec<String>) -> Result<Mesh, InputError> {
    let Description { grid, regions, discretisation, conduit, boundaries, .. } = &case.description;
    let is_cut = grid.simplices == Some(true);
    let mesh = match (lattice(&case.description, ratio), grid.kind) {
        (Some(lattice), GridKind::Cartesian) => {
            for (index, region) in regions.iter().enumerate() {
                let is_off = |(at, lines): (f64, &Vec<f64>)| {
                    let ends = [lines[0], lines[lines.len() - 1]];
                    lines
                        .iter()
                        .all(|line| (line - at.clamp(ends[0], ends[1])).abs() > 1e-7 * (ends[1] - ends[0]))
                };
                if region
                    .corners
                    .iter()
                    .any(|corner| corner.iter().map(|at| at.si).zip(&lattice.lines).any(is_off))
                {
                    let name = shortened(&region.name);
                    let is_conduit = conduit.region.as_slice().contains(&region.name);
                    if is_conduit && ratio > 1 {
                        let cause =
                            format!("the conduit `{name}` does not end on the lines of the coarse grid");
                        let help = format!(
                            "those are every {ratio} cells of the grid, and a cell is all rock or all conduit"
                        );
                        return Err(case.error(&format!("regions.{index}.box"), cause).help(help));
                    } else if is_conduit {
                        notes.push(format!("region `{name}` does not end on grid lines, so its wall is ragged; see grid.fit_regions"));
                    } else if ratio > 1 && boundaries.iter().any(|entry| entry.at == region.name) {
                        notes.push(format!(
                            "boundary `{name}` does not end on coarse lines, and takes whole coarse faces"
                        ));
                    }
                }
            }
            let is_uniform = |centres: [Point; 4]| {
                regions.iter().all(|region| {
                    centres.iter().all(|&centre| holds(region, centre, 0.0) == holds(region, centres[0], 0.0))
                })
            };
            match (is_cut || lattice.lines.len() == 3, grid.hexagons) {
                (true, _) => lattice.simplices(),
                (false, Some(true)) => lattice.hexagons(is_uniform),
                (false, _) => lattice.rectangles(),
            }
        }
        _ => {
            let path = case.file("grid.file", grid.file.as_deref().unwrap_or_default())?;
            let (mesh, more) = gmsh::read(&path, grid.scale.map_or(1.0, |scale| scale.si))?;
            notes.extend(more);
            if is_cut { mesh.triangulated() } else { mesh }
        }
    };
    if mesh.dimension == 3 && discretisation.method == Method::WeakGalerkin {
        return Err(case
            .error("discretisation.method", "weak Galerkin is for plane meshes")
            .help("use \"taylor-hood\" or \"mini\""));
    }
    Ok(mesh)
}

/// The error for a name that is neither one of `others` nor a region or a physical group.
pub(super) fn unknown_name(
    case: &FreeFlowCase,
    mesh: &Mesh,
    key: &str,
    name: &str,
    others: &[&str],
) -> InputError {
    let regions = case.description.regions.iter().map(|region| region.name.as_str());
    let names: Vec<&str> = others
        .iter()
        .copied()
        .chain(regions)
        .chain(mesh.groups.iter().map(|group| group.name.as_str()))
        .collect();
    let help = nearest(name, names.iter().copied()).map_or("define it in [[regions]]".into(), |similar| {
        format!("did you mean `{}`? The names are {}", shortened(similar), shortened(&names.join(", ")))
    });
    case.error(key, format!("nothing is named `{}`", shortened(name))).help(help)
}

/// Whether each cell is in a conduit.
pub(super) fn conduit_cells(case: &FreeFlowCase, mesh: &Mesh) -> Result<Vec<bool>, InputError> {
    let (mut is_conduit, slack) = (vec![false; mesh.cells()], slack(mesh));
    for name in case.description.conduit.region.as_slice() {
        let region = case.description.regions.iter().find(|region| region.name == *name);
        let group = mesh.groups.iter().find(|group| group.name == *name);
        if region.is_none() && group.is_none() {
            return Err(unknown_name(case, mesh, "conduit.region", name, &[]));
        }
        let boxed = region.into_iter().flat_map(|region| {
            (0..mesh.cells()).filter(|&cell| holds(region, mesh.centre(mesh.cell(cell)), slack))
        });
        let cells = boxed.chain(group.into_iter().flat_map(|group| &group.cells).map(|&cell| cell as usize));
        if cells.map(|cell| is_conduit[cell] = true).count() == 0 {
            let help = match region {
                Some(_) => "a cell belongs to a box by its centre; refine the grid, or set grid.fit_regions",
                None => {
                    "that physical group has faces only; a conduit is a group of surfaces in 2-D, and of volumes in 3-D"
                }
            };
            return Err(case
                .error("conduit.region", format!("`{}` holds no cell", shortened(name)))
                .help(help));
        }
    }
    if is_conduit.iter().all(|&is| is) {
        return Err(case.error("conduit.region", "covers the whole mesh, and leaves no rock"));
    }
    Ok(is_conduit)
}
