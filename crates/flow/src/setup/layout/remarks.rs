//! What the user should know of a grid: its irregular connections, and how far it is from orthogonal.

use fissura_mesh::vector::{cross, difference, dot, length};

use crate::setup::properties::Properties;

/// Beyond this mean angle, two-point fluxes err by more than a few percent (degrees).
const SKEWED: f64 = 10.0;

impl Properties<'_> {
    /// `cells` are this rank's share of the active ones. `crossed` counts all those whose corners lay out of
    /// order. Collective.
    pub(super) fn remark(&mut self, cells: &[u64], crossed: u64) {
        let (grid, is_meshed) = (&self.grid, self.grid.groups.is_some());
        let (mut faulted, mut pinched, mut area, mut angles, mut worst) = (0.0, 0.0, 0.0, 0.0, 0.0_f64);
        for &cell in cells.iter().filter(|_| grid.is_listed() || self.layout.given.pinch.is_some()) {
            for face in grid.faces(cell).into_iter().filter(|face| face.area > 0.0) {
                let Some(other) = face.neighbour.filter(|&other| other > cell && grid.is_active(other))
                else {
                    continue;
                };
                let layers = other / grid.columns() - cell / grid.columns();
                faulted += f64::from(face.axis() < 2 && layers > 0);
                pinched += f64::from(face.axis() == 2 && layers > 1);
                if is_meshed {
                    let way = difference(grid.centre(other), grid.centre(cell));
                    let angle = length(cross(way, face.normal)).atan2(dot(way, face.normal)).to_degrees();
                    (area, angles, worst) = (area + face.area, angles + face.area * angle, worst.max(angle));
                }
            }
        }
        let [faulted, pinched, area, angles] = self.communicator.sum([faulted, pinched, area, angles]);
        let ([worst], mean) = (self.communicator.max([worst]), angles / area);
        let remarks = [
            (crossed > 0)
                .then(|| format!("cells with corners above those over them, which were lowered: {crossed}")),
            (faulted + pinched > 0.0).then(|| {
                format!("connections between layers: {faulted} across faults, {pinched} across pinch-outs")
            }),
            (area > 0.0)
                .then(|| format!("off orthogonal by {mean:.1} degrees on average, and {worst:.1} at most")),
            (worst > 90.0).then(|| "some cells are tangled with their neighbours".into()),
            (mean > SKEWED)
                .then(|| "two-point fluxes do not converge on so skewed a mesh; see docs/grids.md".into()),
        ];
        self.remarks.extend(remarks.into_iter().flatten());
    }
}
