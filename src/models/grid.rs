//! What `check` and `run` say of a finite-volume model's grid.

use fissura_case::schema::{Grid, GridKind};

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
