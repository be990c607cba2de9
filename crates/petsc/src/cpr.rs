//! The constrained pressure residual preconditioner of Wallis, Kendall and Little (1985).
//!
//! The first equation of each block row must be the pressure equation, and the first unknown the pressure.
//! Multigrid corrects the pressure; block ILU then smooths what is left of the whole residual.

use std::cell::RefCell;
use std::ffi::CStr;
use std::ptr::null_mut;
use std::rc::Rc;

use fissura_parallel::Communicator;

use crate::jacobian::Jacobian;
use crate::matrix::Matrix;
use crate::session::{Error, call};
use crate::shell::Apply;
use crate::vector::{self, Vector};
use crate::{Pattern, Petsc, sys};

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
    pressure: RefCell<Matrix<1>>,
    jacobian: Rc<Jacobian<'a>>,
    pressure_residual: Vector,
    pressure_correction: Vector,
    /// These two have the rows of the Jacobian's local matrix.
    remainder: Vector,
    correction: Vector,
}

impl<'a> Cpr<'a> {
    pub(crate) fn new(
        petsc: &Petsc,
        communicator: &Communicator,
        pattern: &Pattern,
        jacobian: Rc<Jacobian<'a>>,
    ) -> Result<Self, Error> {
        for (name, value) in if petsc.has_package(c"hypre")? { HYPRE } else { WITHOUT_HYPRE } {
            petsc.prefer(name, value)?;
        }
        petsc.prefer(c"-smoother_pc_type", c"ilu")?;
        let (pressure, local) = (Matrix::new(communicator, pattern)?, jacobian.local());
        Ok(Self {
            multigrid: Stage::new(communicator, c"pressure_", pressure.raw)?,
            smoother: Stage::new(&Communicator::alone(), c"smoother_", local)?,
            pressure_residual: Vector::like(pressure.raw)?,
            pressure_correction: Vector::like(pressure.raw)?,
            remainder: Vector::like(local)?,
            correction: Vector::like(local)?,
            pressure: RefCell::new(pressure),
            jacobian,
        })
    }

    /// Builds the multigrid hierarchy for what [`Jacobian::pressure_entries`] gave.
    pub(crate) fn set_up_multigrid(&self, entries: &[f64]) -> Result<(), Error> {
        self.pressure.borrow_mut().fill(entries.iter().copied())?;
        self.multigrid.set_up()
    }

    pub(crate) fn set_up_smoother(&self) -> Result<(), Error> {
        self.smoother.set_up()
    }
}

impl Apply for Cpr<'_> {
    fn apply(&self, residual: sys::Vec, result: sys::Vec) -> Result<(), Error> {
        let Self { jacobian, pressure_correction, remainder, correction, .. } = self;
        vector::read(residual, |residual| {
            vector::write(self.pressure_residual.0, |firsts| {
                firsts.iter_mut().zip(residual.as_chunks::<2>().0).for_each(|(first, pair)| *first = pair[0]);
            })
        })??;
        call!(PCApply(self.multigrid.0, self.pressure_residual.0, pressure_correction.0));
        vector::read(pressure_correction.0, |pressures| {
            jacobian.extend(correction, |own| {
                own.iter_mut().zip(pressures).for_each(|(pair, &pressure)| *pair = [pressure, 0.0]);
            })
        })??;
        call!(MatMult(jacobian.local(), correction.0, remainder.0));
        vector::read(residual, |residual| {
            jacobian.extend(remainder, |own| {
                own.as_flattened_mut()
                    .iter_mut()
                    .zip(residual)
                    .for_each(|(left, whole)| *left = whole - *left);
            })
        })??;
        call!(PCApply(self.smoother.0, remainder.0, correction.0));
        vector::read(pressure_correction.0, |pressures| {
            jacobian.restrict(correction, result, |smoothed, result| {
                for ((result, smoothed), pressure) in result.iter_mut().zip(smoothed).zip(pressures) {
                    *result = [smoothed[0] + pressure, smoothed[1]];
                }
            })
        })?
    }
}
