//! Rings whose radii rise geometrically, numbered like a row of boxes of width 1 along x. Steady radial flow
//! between their centres is exact.

use std::f64::consts::TAU;

use super::Face;
use crate::{CartesianGrid, Point};

#[derive(Clone, Copy, Debug)]
pub(super) struct Rings {
    pub inner: f64,
    /// The logarithm of the ratio of neighbouring radii.
    pub step: f64,
}

impl Rings {
    /// The point that one of the boxes stands for. A ring is seen along x.
    pub(super) fn placed(self, [x, _, z]: Point) -> Point {
        [self.inner * (self.step * x).exp(), 0.0, z]
    }

    /// The reverse. x is the radius, and y does not count.
    pub(crate) fn on_lattice(self, [x, _, z]: Point) -> Point {
        [(x / self.inner).ln() / self.step, 0.5, z]
    }

    /// The area of a ring, seen from above.
    pub(super) fn plan(self, lattice: &CartesianGrid, cell: u64) -> f64 {
        TAU * self.placed(lattice.centre(cell))[0].powi(2) * self.step.sinh()
    }

    pub(super) fn faces(self, lattice: &CartesianGrid, cell: u64) -> Vec<Face> {
        let bent = |mut face: Face| {
            face.centre = self.placed(face.centre);
            if face.axis() == 0 {
                face.area *= TAU * face.centre[0];
                face.halves.iter_mut().for_each(|half| half.distance *= self.step * face.centre[0]);
            } else {
                face.area *= self.plan(lattice, cell);
            }
            face
        };
        lattice.faces(cell).into_iter().filter(|face| face.axis() != 1).map(bent).collect()
    }
}
