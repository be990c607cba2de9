//! The cells of vertical wells that a case places by a point.

use fissura_case::Quantity;
use fissura_case::units::Length;
use fissura_mesh::Point;

use super::properties::Properties;

/// A well's `at`, and its `depths`.
pub(crate) type Place = ([Quantity<Length>; 2], Option<[Quantity<Length>; 2]>);

impl Properties<'_> {
    /// For each well that has a place, the active cells that it passes from the top down, with the length that
    /// it has in each over that cell's height. `cells` are this rank's share, or its own. Collective.
    pub(crate) fn pierced(&self, cells: &[u64], wells: &[Option<Place>]) -> Vec<Vec<(u64, f64)>> {
        let (grid, mut found) = (&self.grid, vec![Vec::new(); wells.len()]);
        let placed: Vec<(usize, Place)> =
            wells.iter().enumerate().filter_map(|(well, place)| Some((well, (*place)?))).collect();
        if placed.is_empty() {
            return found;
        }
        let [low, high] = grid
            .bounds
            .unwrap_or([0, grid.lattice().vertices() - 1].map(|vertex| grid.lattice().vertex(vertex)));
        // A well on a face or an edge must be in one cell only, so it moves inwards by a hair, along no diagonal.
        let nudged = |at: [Quantity<Length>; 2]| -> Point {
            let hair = |axis: usize| [1e-7, 6.18e-8][axis] * (high[axis] - low[axis]);
            let [x, y] = [0, 1]
                .map(|axis| at[axis].si + hair(axis).copysign(low[axis] + high[axis] - 2.0 * at[axis].si));
            [x, y, f64::NAN]
        };
        let points: Vec<Point> = placed.iter().map(|(_, place)| nudged(place.0)).collect();
        let mut sent = Vec::new();
        for crossing in grid.crossings(cells, &points) {
            let (well, (_, depths)) = placed[crossing.point];
            let [top, bottom] = depths.map_or([f64::MIN, f64::MAX], |depths| depths.map(|depth| depth.si));
            let share = (crossing.depths[1].min(bottom) - crossing.depths[0].max(top))
                / grid.extents(crossing.cell)[2];
            sent.extend(
                (share > 1e-9).then_some((0, [well as f64, crossing.depths[0], crossing.cell as f64, share])),
            );
        }
        let mut all: Vec<[f64; 4]> = self.communicator.route(sent).into_iter().map(|sent| sent.1).collect();
        self.communicator.broadcast(0, &mut all);
        all.sort_by(|one, other| one[1].total_cmp(&other[1]).then(one[2].total_cmp(&other[2])));
        all.into_iter().for_each(|[well, _, cell, share]| found[well as usize].push((cell as u64, share)));
        found
    }
}
