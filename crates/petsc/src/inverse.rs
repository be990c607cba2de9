//! The inverse of a sparse matrix, exact or approximate, which users' options may replace.

use std::ffi::CString;
use std::ptr::null_mut;

use crate::session::{Error, call};
use crate::{Petsc, Sparse, sys, vector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// A parallel factorisation with pivoting, for a problem in this many dimensions.
    Direct(usize),
    /// The same for a symmetric matrix, which need not be definite, at about half the cost.
    Symmetric(usize),
    /// One cycle of algebraic multigrid, for a problem in this many dimensions.
    Multigrid(usize),
    /// One symmetric sweep of Gauss-Seidel on each rank.
    Relaxation,
    /// A factorisation without pivoting, on one rank; for a small matrix it costs next to nothing.
    Alone,
    /// The same on every rank, of the whole matrix, which then costs one message to apply.
    Everywhere,
    /// An incomplete factorisation of each rank's own rows and columns.
    Incomplete,
    /// A factorisation of those without pivoting, for a matrix that ties no rank to another.
    Apart,
}

const HYPRE: &[(&str, &str)] = &[
    ("pc_type", "hypre"),
    ("pc_hypre_boomeramg_coarsen_type", "HMIS"),
    ("pc_hypre_boomeramg_interp_type", "ext+i"),
    ("pc_hypre_boomeramg_P_max", "4"),
    ("pc_hypre_boomeramg_no_CF", "true"),
    // The plain hybrid smoother can diverge where a rank has few rows.
    ("pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel"),
    ("pc_hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel"),
];

pub struct Inverse<'a> {
    raw: sys::PC,
    matrix: Sparse<'a>,
}

impl Petsc<'_> {
    /// The package for [`Method::Direct`], if this PETSc has one.
    fn direct_package(&self) -> Result<Option<&'static str>, Error> {
        for (package, name) in [(c"mumps", "mumps"), (c"superlu_dist", "superlu_dist")] {
            if self.has_package(package)? {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}

impl<'a> Inverse<'a> {
    /// Its options start with `-NAME_`. Collective.
    pub fn new(matrix: Sparse<'a>, name: &str, method: Method) -> Result<Self, Error> {
        let petsc = matrix.petsc;
        let defaults = match (method, petsc.direct_package()?) {
            (Method::Direct(dimension) | Method::Symmetric(dimension), Some(package)) => {
                let is_halved = method == Method::Symmetric(dimension) && package == "mumps";
                // Pivoting fills more than MUMPS's own estimate allows for.
                let all = [
                    ("pc_type", if is_halved { "cholesky" } else { "lu" }),
                    ("pc_factor_mat_solver_type", package),
                    ("mat_mumps_icntl_14", "100"),
                ];
                // In a plane, approximate minimum fill orders as well as dissection, in a fifth of the time.
                all.into_iter().chain((dimension < 3).then_some(("mat_mumps_icntl_7", "2"))).collect()
            }
            (Method::Alone, _) => vec![("pc_type", "lu"), ("pc_factor_zeropivot", "0")],
            (Method::Incomplete, _) => vec![("pc_type", "bjacobi"), ("sub_pc_factor_zeropivot", "0")],
            (Method::Apart, _) => {
                vec![("pc_type", "bjacobi"), ("sub_pc_type", "lu"), ("sub_pc_factor_zeropivot", "0")]
            }
            (Method::Everywhere, _) => vec![("pc_type", "redundant"), ("redundant_pc_factor_zeropivot", "0")],
            (Method::Relaxation, _) => vec![("pc_type", "sor")],
            (Method::Direct(_) | Method::Symmetric(_), None) => vec![("pc_type", "redundant")],
            (Method::Multigrid(dimension), _) if petsc.has_package(c"hypre")? => {
                let threshold =
                    ("pc_hypre_boomeramg_strong_threshold", if dimension == 2 { "0.25" } else { "0.5" });
                [HYPRE, &[threshold]].concat()
            }
            (Method::Multigrid(_), _) => vec![("pc_type", "gamg")],
        };
        let plain = |text: String| CString::new(text).expect("our own options have no zero byte");
        for (option, value) in defaults {
            petsc.prefer(&plain(format!("-{name}_{option}")), &plain(value.into()))?;
        }
        let mut inverse = Self { raw: null_mut(), matrix };
        let (prefix, mut reason) = (plain(format!("{name}_")), 0);
        call!(PCCreate(inverse.matrix.communicator.raw(), &mut inverse.raw));
        call!(PCSetOptionsPrefix(inverse.raw, prefix.as_ptr()));
        call!(PCSetOperators(inverse.raw, inverse.matrix.raw, inverse.matrix.raw));
        call!(PCSetFromOptions(inverse.raw));
        call!(PCSetUp(inverse.raw));
        call!(PCSetUpOnBlocks(inverse.raw));
        // A factorisation that fails is no error to PETSc.
        call!(PCGetFailedReason(inverse.raw, &mut reason));
        if inverse.matrix.communicator.count((reason != 0).into()) > 0 {
            return Err(Error(format!(
                "the factorisation `{name}` failed: the matrix is singular, or memory ran out"
            )));
        }
        Ok(inverse)
    }

    pub fn matrix(&self) -> &Sparse<'a> {
        &self.matrix
    }

    /// Collective.
    pub fn times(&self, input: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut output, [row, column]) = (vec![0.0; input.len()], &self.matrix.vectors);
        vector::lend([column, row], input, &mut output, |x, y| unsafe { sys::PCApply(self.raw, x, y) })?;
        Ok(output)
    }
}

impl Drop for Inverse<'_> {
    fn drop(&mut self) {
        unsafe { sys::PCDestroy(&mut self.raw) };
    }
}
