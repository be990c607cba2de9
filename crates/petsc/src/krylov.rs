//! Flexible GMRES (Saad 1993) for an operator and a preconditioner that are Rust functions.

use std::cell::OnceCell;
use std::ffi::CString;
use std::ptr::{null, null_mut};

use fissura_parallel::{Communicator, Failure};

use crate::session::{Error, call, check, index, text};
use crate::shell::{self, Apply, ShellMatrix};
use crate::vector::{self, Vector};
use crate::{Petsc, sys};

/// A linear map of the entries that this rank owns. It is called on all ranks together, and must fail on
/// all or none.
pub type Operator<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>, Failure>;

#[derive(Clone, Copy)]
pub struct Krylov<'a> {
    pub petsc: &'a Petsc<'a>,
    pub communicator: &'a Communicator,
    /// What its options have between the dash and `ksp_`.
    pub prefix: &'a str,
    pub restart: usize,
    pub most_iterations: usize,
}

pub struct Outcome {
    /// The best that was found.
    pub solution: Vec<f64>,
    pub iterations: usize,
    /// PETSc's reason, if it did not converge.
    pub divergence: Option<String>,
}

struct Callback<'a> {
    operator: Operator<'a>,
    failure: OnceCell<Failure>,
}

impl Apply for Callback<'_> {
    fn apply(&self, input: sys::Vec, output: sys::Vec) -> Result<(), Error> {
        match vector::read(input, self.operator)? {
            Ok(result) => vector::write(output, |output| output.copy_from_slice(&result)),
            Err(failure) => Err(Error(self.failure.get_or_init(|| failure).message.clone())),
        }
    }
}

struct Solver(sys::KSP);

impl Drop for Solver {
    fn drop(&mut self) {
        unsafe { sys::KSPDestroy(&mut self.0) };
    }
}

impl Krylov<'_> {
    /// Solves from zero until the norm of the residual has shrunk by `tolerance`. Collective.
    pub fn solve(
        &self,
        [operator, inverse]: [Operator; 2],
        right: &[f64],
        tolerance: f64,
    ) -> Result<Outcome, Failure> {
        let callbacks = [operator, inverse].map(|operator| Callback { operator, failure: OnceCell::new() });
        let outcome = self.iterate(&callbacks, right, tolerance);
        outcome.map_err(|error| {
            callbacks.into_iter().find_map(|callback| callback.failure.into_inner()).unwrap_or(error.into())
        })
    }

    fn iterate(
        &self,
        [operator, inverse]: &[Callback; 2],
        right: &[f64],
        tolerance: f64,
    ) -> Result<Outcome, Error> {
        // The callbacks outlive this function, and so the shells.
        let matrix = unsafe { ShellMatrix::new(self.communicator, right.len(), operator) }?;
        let (mut solver, mut preconditioner) = (Solver(null_mut()), null_mut());
        call!(KSPCreate(self.communicator.raw(), &mut solver.0));
        let (krylov, prefix) =
            (solver.0, CString::new(self.prefix).expect("our own prefix has no zero byte"));
        call!(KSPSetOptionsPrefix(krylov, prefix.as_ptr()));
        call!(KSPSetOperators(krylov, matrix.0, matrix.0));
        call!(KSPSetType(krylov, c"fgmres".as_ptr()));
        call!(KSPGMRESSetRestart(krylov, index(self.restart)?));
        let refinement = sys::KSPGMRESCGSRefinementType::KSP_GMRES_CGS_REFINE_IFNEEDED;
        call!(KSPGMRESSetCGSRefinementType(krylov, refinement));
        call!(KSPSetTolerances(krylov, tolerance.min(0.5), 1e-300, 1e10, index(self.most_iterations)?));
        call!(KSPGetPC(krylov, &mut preconditioner));
        call!(PCSetType(preconditioner, c"shell".as_ptr()));
        unsafe { shell::precondition_with(preconditioner, inverse) }?;
        call!(KSPSetFromOptions(krylov));

        let (known, unknown) = (Vector::like(matrix.0)?, Vector::like(matrix.0)?);
        let (mut iterations, mut reason, mut words) = (0, 0, null());
        vector::write(known.0, |known| known.copy_from_slice(right))?;
        check(unsafe { sys::KSPSolve(krylov, known.0, unknown.0) })?;
        call!(KSPGetIterationNumber(krylov, &mut iterations));
        call!(KSPGetConvergedReason(krylov, &mut reason));
        call!(KSPGetConvergedReasonString(krylov, &mut words));
        Ok(Outcome {
            solution: vector::read(unknown.0, <[f64]>::to_vec)?,
            iterations: iterations as usize,
            divergence: (reason < 0).then(|| unsafe { text(words) }),
        })
    }
}
