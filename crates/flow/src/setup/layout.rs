//! From a case's `[grid]` to the cells that a rank holds.

use fissura_case::schema::{self, GridKind};
use fissura_mesh::{CartesianGrid, Grid};

/// The grid as far as the case itself tells. No thin skin can resist less than nothing, so a negative one
/// widens the well of a radial grid instead.
pub(crate) fn outline(given: &schema::Grid, skin: f64) -> Grid {
    let (counts, copies) = (given.counts(), given.copies());
    let mut origin =
        std::array::from_fn(|axis| given.origin.iter().flatten().nth(axis).map_or(0.0, |at| at.si));
    origin[2] = given.top.map_or(origin[2], |top| top.si);
    if given.kind == GridKind::Radial {
        let [inner, outer, thickness] = [given.inner_radius, given.outer_radius, given.thickness]
            .map(|length| length.unwrap_or_default().si);
        return Grid::radial(
            [counts[0], counts[2]],
            [inner * (-skin.min(0.0)).exp(), outer],
            [origin[2], thickness],
        );
    }
    let size = |axis: usize| given.size.iter().flatten().nth(axis).map(|size| size.si);
    let spacing = std::array::from_fn(|axis| size(axis).unwrap_or(1.0) / counts[axis] as f64);
    let dip = std::array::from_fn(|axis| {
        given.dip.as_ref().and_then(|dip| dip.as_slice().get(axis)).map_or(0.0, |dip| dip.si)
    });
    let counts = [counts[0] * copies[0], counts[1] * copies[1], counts[2]];
    Grid::cartesian(CartesianGrid::new(counts, spacing, origin, dip))
}
