//! A distributed vector, and access to the part of any vector that this rank holds.

use std::ptr::{null, null_mut};

use crate::session::{Error, call};
use crate::sys;

pub(crate) struct Vector(pub sys::Vec);

impl Vector {
    /// A vector that the matrix can multiply.
    pub(crate) fn like(matrix: sys::Mat) -> Result<Self, Error> {
        let mut vector = Self(null_mut());
        call!(MatCreateVecs(matrix, &mut vector.0, null_mut()));
        Ok(vector)
    }
}

/// Runs `work` on vectors that stand for the two slices. `input` must be left unchanged.
pub(crate) fn lend(
    [source, target]: [&Vector; 2],
    input: &[f64],
    output: &mut [f64],
    work: impl FnOnce(sys::Vec, sys::Vec) -> sys::PetscErrorCode,
) -> Result<(), Error> {
    assert_eq!(
        [length(source.0)?, length(target.0)?],
        [input.len(), output.len()],
        "the vectors fit the matrix"
    );
    call!(VecPlaceArray(source.0, input.as_ptr()));
    call!(VecPlaceArray(target.0, output.as_mut_ptr()));
    let outcome = crate::session::check(work(source.0, target.0));
    call!(VecResetArray(source.0));
    call!(VecResetArray(target.0));
    outcome
}

impl Drop for Vector {
    fn drop(&mut self) {
        unsafe { sys::VecDestroy(&mut self.0) };
    }
}

fn length(vector: sys::Vec) -> Result<usize, Error> {
    let mut length = 0;
    call!(VecGetLocalSize(vector, &mut length));
    Ok(length as usize)
}

pub(crate) fn read<T>(vector: sys::Vec, work: impl FnOnce(&[f64]) -> T) -> Result<T, Error> {
    let (length, mut values) = (length(vector)?, null());
    call!(VecGetArrayRead(vector, &mut values));
    // A rank without rows may be given a null pointer.
    let result = work(if length == 0 { &[] } else { unsafe { std::slice::from_raw_parts(values, length) } });
    call!(VecRestoreArrayRead(vector, &mut values));
    Ok(result)
}

/// The caller must not reach the same vector from inside `work`.
pub(crate) fn write<T>(vector: sys::Vec, work: impl FnOnce(&mut [f64]) -> T) -> Result<T, Error> {
    let (length, mut values) = (length(vector)?, null_mut());
    call!(VecGetArray(vector, &mut values));
    let result =
        work(if length == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(values, length) } });
    call!(VecRestoreArray(vector, &mut values));
    Ok(result)
}
