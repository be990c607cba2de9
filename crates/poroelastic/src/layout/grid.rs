//! The mesh of a case.

use fissura_case::schema::poroelastic::Description;
use fissura_case::{InputError, PoroelasticCase as Case};
use fissura_fem::Zones;
use fissura_fem::meshing::{self, Tiles};
use fissura_mesh::{Lattice, Mesh, gmsh};

/// The lines of a Cartesian grid.
pub(super) fn lattice(Description { grid, regions, .. }: &Description) -> Option<Lattice> {
    let widths = [0, 1, 2].map(|axis| Some(grid.widths.as_ref()?.along(axis)?.as_slice()));
    meshing::lattice(&grid.listed(), regions, widths)
}

pub(super) fn tiles(description: &Description) -> Tiles {
    Tiles::of(description.grid.simplices, description.grid.hexagons)
}

/// With its notes.
pub(super) fn mesh(case: &Case, lattice: Option<&Lattice>) -> Result<(Mesh, Vec<String>), InputError> {
    let (Description { grid, regions, .. }, tiles) = (&case.description, tiles(&case.description));
    if let Some(lattice) = lattice {
        return Ok((tiles.fill(lattice, regions), Vec::new()));
    }
    let (mesh, notes) = meshing::read(case, grid.file.as_deref(), grid.scale, gmsh::read_solids)?;
    Ok((if tiles == Tiles::Simplices { mesh.triangulated() } else { mesh }, notes))
}

/// The slack is finer than other models need, since a cell may be as thin as a fracture.
pub(super) fn zones<'a>(case: &'a Case, mesh: &'a Mesh) -> Zones<'a> {
    let bounds = mesh.bounds();
    Zones { case, regions: &case.description.regions, mesh, bounds, slack: meshing::slack(bounds, 1e-10) }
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
    wrong.first().map_or(Ok(()), |key| Err(case.error(key, "needs three coordinates in a solid mesh")))
}
