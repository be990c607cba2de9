//! Hands out a Gmsh mesh. The root reads it, and each rank keeps a share of its elements for all to ask for.

use std::rc::Rc;

use fissura_case::{InputError, Origins, schema};
use fissura_mesh::{CartesianGrid, Catalogue, Element, Grid, Groups, Mesh, gmsh};
use fissura_parallel::{Communicator, Directory, Failure};

use crate::setup::refused;

pub(super) struct Meshed {
    pub grid: Grid,
    pub share: Vec<Element>,
    /// On the root.
    pub mesh: Option<Mesh>,
}

fn catalogue(
    case: &Origins,
    given: &schema::Grid,
    remarks: &mut Vec<String>,
) -> Result<Catalogue, InputError> {
    let path = case.file("grid.file", given.file.as_deref().unwrap_or_default())?;
    let (mesh, notes) = gmsh::read_solids(&path, given.scale.map_or(1.0, |scale| scale.si))?;
    remarks.extend(notes);
    if mesh.dimension == 3 && given.thickness.is_some() {
        return Err(case.error("grid.thickness", "is for a plane mesh, and this one is solid"));
    }
    Catalogue::new(mesh, given.thickness.map_or(1.0, |thickness| thickness.si)).map_err(|place| {
        InputError::new(path.display(), format!("the cells at {place:?} do not meet face to face"))
            .help("do surfaces or volumes overlap? Join them with BooleanFragments")
    })
}

/// The root's lists, on every rank.
fn broadcast<T: bytemuck::Pod>(communicator: &Communicator, lists: Vec<&[T]>) -> Vec<Vec<T>> {
    let (mut lengths, mut joined): (Vec<usize>, _) =
        (lists.iter().map(|list| list.len()).collect(), lists.concat());
    communicator.broadcast(0, &mut lengths);
    communicator.broadcast(0, &mut joined);
    let mut values = joined.into_iter();
    lengths.into_iter().map(|length| values.by_ref().take(length).collect()).collect()
}

/// Only the root gets remarks. Collective.
pub(super) fn read(
    case: &Origins,
    communicator: &Communicator,
    given: &schema::Grid,
    remarks: &mut Vec<String>,
) -> Result<Meshed, Failure> {
    let whole = communicator.on_root(|| catalogue(case, given, remarks).map_err(refused))?;
    let sizes = whole.as_ref().map_or([0; 2], |whole| [whole.mesh.cells(), whole.mesh.dimension]);
    let [cells, dimension] = sizes.map(|size| communicator.count(size as u64));
    let names = whole.iter().flat_map(|whole| &whole.mesh.groups).map(|group| group.name.as_bytes());
    let names = broadcast(communicator, names.collect())
        .iter()
        .map(|name| String::from_utf8_lossy(name).into())
        .collect();
    let sets =
        broadcast(communicator, whole.iter().flat_map(|whole| &whole.sets).map(Vec::as_slice).collect());
    let mut have_cells: Vec<u8> = whole
        .iter()
        .flat_map(|whole| &whole.mesh.groups)
        .map(|group| (!group.cells.is_empty()).into())
        .collect();
    communicator.broadcast(0, &mut have_cells);
    let have_cells = have_cells.into_iter().map(|flag| flag > 0).collect();
    let mut grid = Grid::cartesian(CartesianGrid::new([cells, 1, 1], [1.0; 3], [0.0; 3], [0.0; 2]));
    grid.groups = Some(Rc::new(Groups { dimension: dimension as usize, names, have_cells, sets }));

    let Some(whole) = whole else {
        return Ok(Meshed { grid, share: bytemuck::cast_slice(&communicator.receive(0)).into(), mesh: None });
    };
    let directory = Directory::new(communicator, cells);
    let share =
        |rank: usize| directory.share_of(rank).map(|cell| whole.element(cell as usize)).collect::<Vec<_>>();
    (1..communicator.size()).for_each(|rank| communicator.send(rank, bytemuck::cast_slice(&share(rank))));
    Ok(Meshed { grid, share: share(0), mesh: Some(whole.mesh) })
}
