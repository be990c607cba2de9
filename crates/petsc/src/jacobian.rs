//! A distributed matrix of 2x2 blocks, which each rank keeps once: as a matrix of its own, with the
//! [`Layer`] around its rows. That is assembled in place, multiplies, and is what the smoother factors.

use std::cell::RefCell;
use std::ops::Range;

use fissura_parallel::Communicator;

use crate::layer::Layer;
use crate::matrix::Matrix;
use crate::session::{Error, call};
use crate::shell::Apply;
use crate::vector::{self, Vector};
use crate::{Pattern, sys};

/// A 2x2 block, indexed `[column][row]` as PETSc stores it.
pub type Block = [[f64; 2]; 2];

pub(crate) struct Jacobian<'a> {
    local: RefCell<Matrix<2>>,
    layer: Layer<'a>,
    /// See [`Pattern::split_order`].
    split_order: Vec<Range<usize>>,
    factor: Vector,
    product: Vector,
}

impl<'a> Jacobian<'a> {
    /// Collective.
    pub(crate) fn new(communicator: &'a Communicator, pattern: &Pattern) -> Result<Self, Error> {
        let (layer, whole) = Layer::new(communicator, pattern);
        let local = Matrix::new(&Communicator::alone(), &whole)?;
        Ok(Self {
            factor: Vector::like(local.raw)?,
            product: Vector::like(local.raw)?,
            local: RefCell::new(local),
            layer,
            split_order: pattern.split_order(),
        })
    }

    /// This rank's rows and the layer's.
    pub(crate) fn local(&self) -> sys::Mat {
        self.local.borrow().raw
    }

    /// Of this rank's own rows.
    pub(crate) fn entry_count(&self) -> usize {
        self.layer.entries.own.len()
    }

    fn all_blocks<T>(&self, work: impl FnOnce(&mut [Block]) -> T) -> Result<T, Error> {
        self.local.borrow_mut().values(|[numbers, _]| work(numbers.as_chunks_mut().0.as_chunks_mut().0))
    }

    /// Lends the blocks of this rank's own rows, in the order of the pattern.
    pub(crate) fn blocks<T>(&self, work: impl FnOnce(&mut [Block]) -> T) -> Result<T, Error> {
        self.all_blocks(|all| work(&mut all[self.layer.entries.own.clone()]))
    }

    /// Fetches the layer's blocks, after the ranks have written their own. Collective.
    pub(crate) fn complete(&self) -> Result<(), Error> {
        self.all_blocks(|all| self.layer.entries.complete(all))?;
        self.local.borrow_mut().announce()
    }

    fn split<'b>(&'b self, blocks: &'b [Block]) -> impl Iterator<Item = &'b Block> {
        self.split_order.iter().flat_map(|run| &blocks[run.clone()])
    }

    /// The first entry of each block, for [`Matrix::fill`]. Checkpoints hold them in this order.
    pub(crate) fn pressure_entries(&self) -> Result<Vec<f64>, Error> {
        self.blocks(|blocks| self.split(blocks).map(|block| block[0][0]).collect())
    }

    /// `matrix` has the same pattern. Collective.
    pub(crate) fn copy_to(&self, matrix: &mut Matrix<2>) -> Result<(), Error> {
        self.blocks(|blocks| matrix.fill(self.split(blocks).flatten().flatten().copied()))?
    }

    /// Has `work` set this rank's rows in a vector of the local matrix, and fetches the layer's. Collective.
    pub(crate) fn extend(&self, local: &Vector, work: impl FnOnce(&mut [[f64; 2]])) -> Result<(), Error> {
        vector::write(local.0, |all| {
            let all = all.as_chunks_mut().0;
            work(&mut all[self.layer.rows.own.clone()]);
            self.layer.rows.complete(all);
        })
    }

    /// Lends this rank's rows in a vector of the local matrix, and those of a distributed vector to be set.
    pub(crate) fn restrict(
        &self,
        local: &Vector,
        distributed: sys::Vec,
        work: impl FnOnce(&[[f64; 2]], &mut [[f64; 2]]),
    ) -> Result<(), Error> {
        vector::read(local.0, |all| {
            let own = &all.as_chunks().0[self.layer.rows.own.clone()];
            vector::write(distributed, |result| work(own, result.as_chunks_mut().0))
        })?
    }
}

impl Apply for Jacobian<'_> {
    fn apply(&self, input: sys::Vec, output: sys::Vec) -> Result<(), Error> {
        vector::read(input, |input| {
            self.extend(&self.factor, |own| own.copy_from_slice(input.as_chunks().0))
        })??;
        call!(MatMult(self.local(), self.factor.0, self.product.0));
        self.restrict(&self.product, output, |own, output| output.copy_from_slice(own))
    }
}
