//! `fissura check --tables`: the pore volumes and transmissibilities of a finite-volume grid.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use fissura_case::AnyCase;
use fissura_flow::Inventory;
use fissura_parallel::{Communicator, Failure};

/// Writes the cells and the connections into new files. One rank does it alone.
pub(super) fn write(case: &AnyCase, folder: &Path) -> Result<(), Failure> {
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
