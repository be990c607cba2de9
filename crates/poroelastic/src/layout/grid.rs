//! The mesh of a case, and the cells that its names stand for.

use fissura_case::schema::poroelastic::{Description, Grid};
use fissura_case::schema::{Point as Coordinates, Region};
use fissura_case::{InputError, PoroelasticCase as Case, nearest, shortened};
use fissura_mesh::vector::{difference, length};
use fissura_mesh::{Group, Lattice, Mesh, Point, fitted_lines, gmsh};

/// The lines of a Cartesian grid.
pub(super) fn lattice(description: &Description) -> Option<Lattice> {
    let Grid { cells, size, origin, top, fit_regions, widths, .. } = &description.grid;
    let (cells, size) = (cells.as_ref()?, size.as_ref()?);
    let start = |axis: usize| {
        let given = origin.as_ref().and_then(|origin| origin.get(axis).copied());
        given.or(top.filter(|_| axis == 2)).unwrap_or_default().si
    };
    let lines = |axis: usize| {
        let (start, size, cells) = (start(axis), size[axis].si, cells[axis] as usize);
        if let Some(least) = fit_regions {
            let corners = description.regions.iter().flat_map(|region| &region.corners);
            let edges: Vec<f64> = corners.map(|corner: &Coordinates| corner[axis].si).collect();
            return fitted_lines([start, start + size], size / cells as f64, &edges, *least as usize);
        }
        let mut sums = vec![0.0];
        for width in widths
            .as_ref()
            .and_then(|widths| widths.along(axis))
            .unwrap_or(&vec![1.0])
            .iter()
            .cycle()
            .take(cells)
        {
            sums.push(sums[sums.len() - 1] + width);
        }
        sums.iter().map(|sum| start + size * sum / sums[cells]).collect()
    };
    Some(Lattice { lines: (0..cells.len()).map(lines).collect(), depth: start(2) })
}

pub(super) fn mesh(
    case: &Case,
    lattice: Option<&Lattice>,
    notes: &mut Vec<String>,
) -> Result<Mesh, InputError> {
    let (grid, regions) = (&case.description.grid, &case.description.regions);
    let is_cut = grid.simplices == Some(true);
    let Some(lattice) = lattice else {
        let path = case.file("grid.file", grid.file.as_deref().unwrap_or_default())?;
        let (mesh, more) = gmsh::read_solids(&path, grid.scale.map_or(1.0, |scale| scale.si))?;
        notes.extend(more);
        return Ok(if is_cut { mesh.triangulated() } else { mesh });
    };
    let is_alike = |centres: [Point; 4]| {
        regions
            .iter()
            .all(|region| centres.iter().filter(|&&centre| holds(region, centre, 0.0)).count() % 4 == 0)
    };
    Ok(match lattice.lines.len() {
        _ if is_cut => lattice.simplices(),
        3 => lattice.bricks(),
        _ if grid.hexagons == Some(true) => lattice.hexagons(is_alike),
        _ => lattice.rectangles(),
    })
}

pub(super) fn holds(region: &Region, point: Point, slack: f64) -> bool {
    let [low, high] = [&region.corners[0], &region.corners[1]];
    (0..low.len()).all(|axis| (low[axis].si - slack..=high[axis].si + slack).contains(&point[axis]))
}

/// A distance that only rounding makes, in a mesh with these bounds.
pub(crate) fn slack([low, high]: [Point; 2]) -> f64 {
    1e-10 * length(difference(high, low)) + 1e-15 * length(high)
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Zone<'a> {
    /// Twice the axis, and one more for the high side.
    Side(usize),
    Group(&'a Group),
    Box(&'a Region),
}

/// Every zone with its name. Where two have one name or overlap, the later rules.
pub(crate) fn zones<'a>(case: &'a Case, mesh: &'a Mesh) -> Vec<(&'a str, Zone<'a>)> {
    let sides = ["x-", "x+", "y-", "y+", "z-", "z+"].into_iter().zip((0..2 * mesh.dimension).map(Zone::Side));
    let groups = mesh.groups.iter().map(|group| (group.name.as_str(), Zone::Group(group)));
    let boxes = case.description.regions.iter().map(|region| (region.name.as_str(), Zone::Box(region)));
    sides.chain(groups).chain(boxes).collect()
}

/// The zone that `key` names.
pub(crate) fn zone<'a>(
    case: &'a Case,
    mesh: &'a Mesh,
    key: &str,
    name: &str,
) -> Result<Zone<'a>, InputError> {
    let zones = zones(case, mesh);
    zones.iter().rfind(|zone| zone.0 == name).map(|zone| zone.1).ok_or_else(|| {
        let names: Vec<&str> = zones.iter().map(|zone| zone.0).collect();
        let (similar, all) = (nearest(name, names.iter().copied()).unwrap_or_default(), names.join(", "));
        let help = format!("did you mean `{}`? The names are {}", shortened(similar), shortened(&all));
        case.error(key, format!("nothing is named `{}`", shortened(name))).help(help)
    })
}

impl Zone<'_> {
    pub fn cells(self, mesh: &Mesh) -> Vec<usize> {
        match self {
            Self::Side(_) => Vec::new(),
            Self::Group(group) => group.cells.iter().map(|&cell| cell as usize).collect(),
            Self::Box(region) => {
                (0..mesh.cells()).filter(|&cell| holds(region, mesh.centre(mesh.cell(cell)), 0.0)).collect()
            }
        }
    }
}

/// A point as messages show it.
pub(crate) fn shown(point: Point, dimension: usize) -> String {
    format!("{:?}", &point.map(|coordinate| coordinate as f32)[..dimension])
}

/// What can only be checked once the mesh has told its dimension.
pub(super) fn fits(case: &Case, dimension: usize) -> Result<(), InputError> {
    let description = &case.description;
    let mut wrong: Vec<String> = Vec::new();
    let mut add = |is_wrong: bool, key: String| wrong.extend(is_wrong.then_some(key));
    if dimension == 2 {
        for (index, entry) in description.boundaries.iter().enumerate() {
            entry
                .loads()
                .into_iter()
                .for_each(|(end, _)| add(end.ends_with(".z"), format!("boundaries.{index}.{end}")));
        }
        for (index, set) in description.fractures.iter().flat_map(|fractures| &fractures.sets).enumerate() {
            add(set.normal as usize == 2, format!("fractures.sets.{index}.normal"));
        }
        for (index, well) in description.wells.iter().enumerate() {
            add(well.depths.is_some(), format!("wells.{index}.depths"));
        }
        return wrong.first().map_or(Ok(()), |key| Err(case.error(key, "a plane mesh has no third axis")));
    }
    let for_plane = [
        ("grid.vertical", description.grid.vertical),
        ("mechanics.plane", description.mechanics.plane.is_some()),
    ];
    if let Some((key, _)) = for_plane.into_iter().find(|key| key.1) {
        return Err(case.error(key, "is for a plane mesh, and this one is solid"));
    }
    for (index, region) in description.regions.iter().enumerate() {
        add(region.corners[0].len() < 3, format!("regions.{index}.box"));
    }
    description
        .probes
        .iter()
        .enumerate()
        .for_each(|(index, probe)| add(probe.at.len() < 3, format!("probes.{index}.at")));
    for (index, line) in description.lines.iter().enumerate() {
        add(line.from.len().min(line.to.len()) < 3, format!("lines.{index}"));
    }
    wrong.first().map_or(Ok(()), |key| Err(case.error(key, "needs three coordinates in a solid mesh")))
}
