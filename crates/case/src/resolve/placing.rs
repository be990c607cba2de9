//! The checks of where a well lies that depend on the kind of grid, for every model.

use super::common::{Checked, absent, within};
use crate::schema::{Grid, GridKind};
use crate::units::Length;
use crate::{InputError, Origins, Quantity};

/// Checks a well's `at` and `depths`, against whether it has a `column` and `layers`. Returns whether they place it.
pub(crate) fn is_at_point(
    case: &Origins,
    grid: &Grid,
    table: &str,
    [at, depths]: [Option<[Quantity<Length>; 2]>; 2],
    [column, layers]: [bool; 2],
) -> Result<bool, InputError> {
    if at.is_none() && grid.kind == GridKind::Gmsh {
        return Err(case.error(table, "a well in a Gmsh mesh needs `at = [x, y]`"));
    } else if at.is_none() {
        return absent(case, table, &[("depths", depths.is_some())], "goes only with `at`").map(|()| false);
    }
    absent(
        case,
        table,
        &[("at", grid.kind == GridKind::Radial)],
        "the well of a radial grid is on its axis",
    )?;
    absent(
        case,
        table,
        &[("column", column), ("layers", layers)],
        "stands beside `at`, which goes with `depths`",
    )?;
    let is_inverted = depths.is_some_and(|[top, bottom]| top.si >= bottom.si);
    absent(case, table, &[("depths", is_inverted)], "needs [top, bottom], the smaller depth first")
        .map(|()| true)
}

/// The well of a radial grid, which a negative skin widens.
pub(crate) fn axial_well(
    case: &Origins,
    grid: &Grid,
    table: &str,
    radius: Option<Quantity<Length>>,
    skin: f64,
) -> Checked {
    let [inner, outer] = [grid.inner_radius, grid.outer_radius].map(|radius| radius.unwrap_or_default().si);
    let is_other = radius.is_some_and(|radius| (radius.si / inner - 1.0).abs() > 1e-9);
    absent(case, table, &[("radius", is_other)], "must be the grid's `inner_radius`, or be left out")?;
    within(case, &format!("{table}.skin"), skin, -(0.5 * outer / inner).ln().max(0.0), 1e6, "")
}
