//! What `check` and `run` say of a finite-volume model's grid.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use fissura_case::AnyCase;
use fissura_case::schema::{Grid, GridKind};
use fissura_flow::Inventory;
use fissura_parallel::{Communicator, Failure};

use crate::console::say;

/// `found` is the count of active cells and the grid's remarks, if the cells were read.
pub fn say_grid(grid: &Grid, found: Option<(u64, &[String])>) {
    let ([nx, ny, nz], [across, along]) = (grid.counts(), grid.copies());
    let cells = match grid.kind {
        GridKind::Cartesian => format!("{} x {} x {nz} cells", nx * across, ny * along),
        GridKind::Radial => format!("radial, {nx} x {nz} cells"),
        GridKind::BlockCentred => format!("block-centred, {nx} x {ny} x {nz} cells"),
        GridKind::CornerPoint => format!("corner-point, {nx} x {ny} x {nz} cells"),
        GridKind::Gmsh => "Gmsh cells".into(),
    };
    let active = found.map(|found| format!(", {} active", found.0)).unwrap_or_default();
    say(format_args!("  grid        {cells}{active}"));
    found.iter().flat_map(|found| found.1).for_each(|remark| say(format_args!("              {remark}")));
}

/// Writes the cells and the connections into new files. One rank does it alone.
pub fn tabulate(case: &AnyCase, folder: &Path) -> Result<(), Failure> {
    let paths = ["cells.csv", "connections.csv"].map(|name| folder.join(name));
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Failure::input(format!(
            "{}: exists already\n  help: remove it, or name another folder",
            path.display()
        )));
    }
    let inventory = Inventory::of(case, &Communicator::alone())?;
    let grid = &inventory.grid;
    let named = |cell: u64| {
        let [i, j, k] = grid.indices(cell).map(|index| index + 1);
        format!("{i},{j},{k}")
    };
    let write = || -> io::Result<()> {
        fs::create_dir_all(folder)?;
        let mut cells = BufWriter::new(File::create_new(&paths[0])?);
        let mut connections = BufWriter::new(File::create_new(&paths[1])?);
        writeln!(cells, "i,j,k,x_m,y_m,z_m,bulk_volume_m3,pore_volume_m3")?;
        writeln!(connections, "i1,j1,k1,i2,j2,k2,area_m2,transmissibility_m3")?;
        for (place, &cell) in inventory.cells.iter().enumerate() {
            let ([x, y, z], bulk) = (grid.centre(cell), grid.bulk_volume(cell));
            let pores = inventory.pores.get(place).map(|pores| format!("{pores:e}")).unwrap_or_default();
            writeln!(cells, "{},{x},{y},{z},{bulk:e},{pores}", named(cell))?;
            for (other, face, transmissibility) in inventory.connections(place) {
                writeln!(
                    connections,
                    "{},{},{:e},{transmissibility:e}",
                    named(cell),
                    named(other),
                    face.area
                )?;
            }
        }
        cells.flush().and(connections.flush())
    };
    write().map_err(|error| Failure::input(format!("{}: cannot be written: {error}", folder.display())))
}
