//! Tells multigrid the motions that strain no rock, which its coarse levels must keep.

use std::ptr::null_mut;

use crate::session::{Error, call, check};
use crate::vector::{self, Vector};
use crate::{Sparse, sys};

impl Sparse<'_> {
    /// For a matrix whose groups are the components of a displacement. `points` are the coordinates of this rank's
    /// nodes, node by node. Collective.
    pub fn set_rigid_motions(&self, points: &[f64]) -> Result<(), Error> {
        let (coordinates, mut motions) = (Vector::like(self.raw)?, null_mut());
        vector::write(coordinates.0, |values| values.copy_from_slice(points))?;
        call!(MatNullSpaceCreateRigidBody(coordinates.0, &mut motions));
        let attached = check(unsafe { sys::MatSetNearNullSpace(self.raw, motions) });
        call!(MatNullSpaceDestroy(&mut motions));
        attached
    }
}
