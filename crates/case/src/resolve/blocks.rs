//! What the families of blocks have alike in every finite-volume model.

use super::common::Checked;
use crate::schema::{Grid, GridKind, Region};
use crate::{Origins, nearest};

pub(super) const MOST_FAMILIES: usize = 64;

/// That a family's region, if it names one, is defined.
pub(super) fn region(
    case: &Origins,
    table: &str,
    (grid, regions): (&Grid, &[Region]),
    name: Option<&str>,
) -> Checked {
    // The physical groups of a mesh are known only when it is read.
    let name = name.filter(|_| grid.kind != GridKind::Gmsh);
    let names = || regions.iter().map(|region| region.name.as_str());
    let Some(name) = name.filter(|name| names().all(|known| known != *name)) else { return Ok(()) };
    let help = nearest(name, names())
        .map_or("define it in [[regions]]".into(), |similar| format!("did you mean `{similar}`?"));
    Err(case.error(&format!("{table}.region"), "there is no such region").help(help))
}

/// The most cells between the centre and the surface.
pub(crate) fn layers(cells: &[usize]) -> usize {
    if let [x, y, z] = *cells { x.max(y).max(z.div_ceil(2)) } else { cells[0] }
}

/// The widest cell over the thinnest grows with the count, so that refining shrinks every cell and brings
/// the ratio of neighbours towards 1.
pub(super) fn grading(layers: usize) -> f64 {
    let layers = layers as f64;
    if layers > 1.0 { (0.6 * layers * layers).max(100.0).powf(1.0 / (layers - 1.0)).min(2.5) } else { 1.0 }
}
