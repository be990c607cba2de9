//! The constrained pressure residual preconditioner of Wallis, Kendall and Little (1985).
//!
//! The first equation of each block row must be the pressure equation, and the first unknown the pressure.
//! Multigrid corrects the pressure; block ILU then smooths what is left of the whole residual.

use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

use fissura_parallel::Communicator;

use crate::matrix::{BlockMatrix, Matrix, Pattern};
use crate::overlap::Overlap;
use crate::session::{Error, call};
use crate::vector::{self, Vector};
use crate::{Petsc, sys};

/// BoomerAMG with sparse coarse levels and one Gauss-Seidel sweep each way: the outer iteration needs a
/// cheap cycle more than a strong one.
const HYPRE: &[(&CStr, &CStr)] = &[
    (c"-pressure_pc_type", c"hypre"),
    (c"-pressure_pc_hypre_boomeramg_coarsen_type", c"HMIS"),
    (c"-pressure_pc_hypre_boomeramg_interp_type", c"ext+i"),
    (c"-pressure_pc_hypre_boomeramg_P_max", c"3"),
    (c"-pressure_pc_hypre_boomeramg_agg_nl", c"1"),
    (c"-pressure_pc_hypre_boomeramg_strong_threshold", c"0.25"),
    (c"-pressure_pc_hypre_boomeramg_relax_type_down", c"SOR/Jacobi"),
    (c"-pressure_pc_hypre_boomeramg_relax_type_up", c"backward-SOR/Jacobi"),
    (c"-pressure_pc_hypre_boomeramg_no_CF", c"true"),
];
const WITHOUT_HYPRE: &[(&CStr, &CStr)] = &[(c"-pressure_pc_type", c"gamg")];

struct Stage(sys::PC);

impl Stage {
    fn new(communicator: &Communicator, prefix: &CStr, matrix: sys::Mat) -> Result<Self, Error> {
        let mut stage = Self(null_mut());
        call!(PCCreate(communicator.raw(), &mut stage.0));
        call!(PCSetOptionsPrefix(stage.0, prefix.as_ptr()));
        call!(PCSetOperators(stage.0, matrix, matrix));
        call!(PCSetFromOptions(stage.0));
        Ok(stage)
    }

    fn set_up(&self) -> Result<(), Error> {
        call!(PCSetUp(self.0));
        call!(PCSetUpOnBlocks(self.0));
        Ok(())
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        unsafe { sys::PCDestroy(&mut self.0) };
    }
}

pub(crate) struct Cpr<'a> {
    multigrid: Stage,
    smoother: Stage,
    pressure: Matrix<1>,
    /// Borrowed from the solver that owns this.
    jacobian: sys::Mat,
    pressure_residual: Vector,
    pressure_correction: Vector,
    remainder: Vector,
    /// On several ranks: the smoother's matrix, with its residual and its correction.
    overlap: Option<(Overlap<'a>, Vector, Vector)>,
}

impl<'a> Cpr<'a> {
    pub fn new(
        petsc: &Petsc,
        communicator: &'a Communicator,
        pattern: &Pattern,
        jacobian: sys::Mat,
    ) -> Result<Self, Error> {
        for (name, value) in if petsc.has_package(c"hypre")? { HYPRE } else { WITHOUT_HYPRE } {
            petsc.prefer(name, value)?;
        }
        petsc.prefer(c"-smoother_pc_type", c"ilu")?;
        let (pressure, alone, mut overlap) =
            (Matrix::new(communicator, pattern)?, Communicator::alone(), None);
        if communicator.size() > 1 {
            let layered = Overlap::new(communicator, &alone, pattern)?;
            let vectors = (Vector::like(layered.matrix.raw)?, Vector::like(layered.matrix.raw)?);
            overlap = Some((layered, vectors.0, vectors.1));
        }
        let smoother = match &overlap {
            Some((overlap, ..)) => Stage::new(&alone, c"smoother_", overlap.matrix.raw),
            None => Stage::new(communicator, c"smoother_", jacobian),
        };
        Ok(Self {
            multigrid: Stage::new(communicator, c"pressure_", pressure.raw)?,
            smoother: smoother?,
            jacobian,
            pressure_residual: Vector::like(pressure.raw)?,
            pressure_correction: Vector::like(pressure.raw)?,
            remainder: Vector::like(jacobian)?,
            pressure,
            overlap,
        })
    }

    /// Builds the multigrid hierarchy for the pressure matrix with these near, then far, entries.
    pub fn set_up_multigrid(&mut self, entries: &[f64]) -> Result<(), Error> {
        self.pressure.values(|[near, far]| {
            near.copy_from_slice(&entries[..near.len()]);
            far.copy_from_slice(&entries[near.len()..]);
        })?;
        self.pressure.announce()?;
        self.multigrid.set_up()
    }

    pub fn set_up_smoother(&mut self, jacobian: &mut BlockMatrix) -> Result<(), Error> {
        self.overlap.iter_mut().try_for_each(|(overlap, ..)| overlap.refresh(jacobian))?;
        self.smoother.set_up()
    }

    fn apply(&mut self, residual: sys::Vec, correction: sys::Vec) -> Result<(), Error> {
        let insert = sys::InsertMode::INSERT_VALUES;
        call!(VecStrideGather(residual, 0, self.pressure_residual.0, insert));
        call!(PCApply(self.multigrid.0, self.pressure_residual.0, self.pressure_correction.0));
        vector::read(self.pressure_correction.0, |pressures| {
            vector::write(correction, |values| {
                values
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(pressures)
                    .for_each(|(pair, &pressure)| *pair = [pressure, 0.0]);
            })
        })??;
        call!(MatResidual(self.jacobian, residual, correction, self.remainder.0));
        if let Some((overlap, right, solution)) = &mut self.overlap {
            vector::read(self.remainder.0, |own| {
                vector::write(right.0, |all| overlap.extend(own.as_chunks().0, all.as_chunks_mut().0))
            })??;
            call!(PCApply(self.smoother.0, right.0, solution.0));
            vector::read(solution.0, |all| {
                vector::write(correction, |own| own.copy_from_slice(&all[2 * overlap.lower..][..own.len()]))
            })??;
        } else {
            call!(PCApply(self.smoother.0, self.remainder.0, correction));
        }
        call!(VecStrideScatter(self.pressure_correction.0, 0, correction, sys::InsertMode::ADD_VALUES));
        Ok(())
    }

    /// The callback of a shell preconditioner whose context is a `Cpr`.
    pub unsafe extern "C" fn callback(
        shell: sys::PC,
        residual: sys::Vec,
        correction: sys::Vec,
    ) -> sys::PetscErrorCode {
        let mut context: *mut c_void = null_mut();
        let code = unsafe { sys::PCShellGetContext(shell, (&raw mut context).cast()) };
        if code != 0 {
            return code;
        }
        // The solver that owns the shell owns the context, and does not touch it during a solve.
        match unsafe { &mut *context.cast::<Self>() }.apply(residual, correction) {
            Ok(()) => 0,
            Err(error) => error.raise(),
        }
    }
}
