//! Matrices and preconditioners of PETSc's that call back into Rust.

use std::ffi::c_void;
use std::ptr::{from_ref, null_mut};

use fissura_parallel::Communicator;

use crate::session::{Error, call, index};
use crate::sys;

/// A linear map of PETSc's vectors. It is called on all ranks together.
pub(crate) trait Apply {
    fn apply(&self, input: sys::Vec, output: sys::Vec) -> Result<(), Error>;
}

/// A matrix that can only multiply.
pub(crate) struct ShellMatrix(pub sys::Mat);

impl ShellMatrix {
    /// `map` must stay where it is for as long as PETSc may use the matrix. Collective.
    pub(crate) unsafe fn new<T: Apply>(
        communicator: &Communicator,
        rows: usize,
        map: &T,
    ) -> Result<Self, Error> {
        let (own, all) = (index(rows)?, index(communicator.count(rows as u64))?);
        let mut matrix = Self(null_mut());
        call!(MatCreateShell(communicator.raw(), own, own, all, all, context(map), &mut matrix.0));
        // PETSc takes every operation as a function without arguments, and calls it by its true type.
        let operation =
            unsafe { std::mem::transmute::<*const (), unsafe extern "C" fn()>(multiply::<T> as *const ()) };
        call!(MatShellSetOperation(matrix.0, sys::MatOperation::MATOP_MULT, Some(operation)));
        Ok(matrix)
    }
}

impl Drop for ShellMatrix {
    fn drop(&mut self) {
        unsafe { sys::MatDestroy(&mut self.0) };
    }
}

/// `map` must stay where it is for as long as PETSc may use the preconditioner, whose type is `shell`.
pub(crate) unsafe fn precondition_with<T: Apply>(preconditioner: sys::PC, map: &T) -> Result<(), Error> {
    call!(PCShellSetContext(preconditioner, context(map)));
    call!(PCShellSetApply(preconditioner, Some(precondition::<T>)));
    Ok(())
}

/// PETSc only hands the address back, so nothing is written through it.
fn context<T>(map: &T) -> *mut c_void {
    from_ref(map).cast_mut().cast()
}

unsafe extern "C" fn multiply<T: Apply>(
    matrix: sys::Mat,
    input: sys::Vec,
    output: sys::Vec,
) -> sys::PetscErrorCode {
    let mut map: *mut T = null_mut();
    match unsafe { sys::MatShellGetContext(matrix, (&raw mut map).cast()) } {
        0 => unsafe { &*map }.apply(input, output).map_or_else(Error::raise, |()| 0),
        code => code,
    }
}

unsafe extern "C" fn precondition<T: Apply>(
    preconditioner: sys::PC,
    input: sys::Vec,
    output: sys::Vec,
) -> sys::PetscErrorCode {
    let mut map: *mut T = null_mut();
    match unsafe { sys::PCShellGetContext(preconditioner, (&raw mut map).cast()) } {
        0 => unsafe { &*map }.apply(input, output).map_or_else(Error::raise, |()| 0),
        code => code,
    }
}
