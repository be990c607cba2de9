//! FGMRES with CPR. The multigrid set-up costs many iterations, so it is kept until they start to suffer.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::ptr::{null, null_mut};
use std::rc::Rc;

use fissura_parallel::{Communicator, Failure};

use crate::cpr::Cpr;
use crate::jacobian::Jacobian;
use crate::matrix::Matrix;
use crate::session::{Error, call, text};
use crate::shell::{self, ShellMatrix};
use crate::vector::{self, Vector};
use crate::{Block, Pattern, Petsc, sys};

const MOST_ITERATIONS: sys::PetscInt = 200;
/// After this many, the solve starts again with a new hierarchy.
const MOST_WITH_OLD_HIERARCHY: sys::PetscInt = 32;
/// Nearly every solve ends well before this, and each iteration keeps two vectors.
const RESTART: sys::PetscInt = 16;
/// What a multigrid set-up costs, in iterations.
const SET_UP_COST: f64 = 12.0;

/// Options that need the entries of the whole Jacobian in a matrix of PETSc's.
const NEED_ENTRIES: [&CStr; 4] = [c"-pc_type", c"-ksp_view_mat", c"-ksp_view_pmat", c"-ksp_diagonal_scale"];

/// The Jacobian as the Krylov method sees it.
enum Operator {
    Product(ShellMatrix),
    /// A copy, made before each solve.
    Entries(Matrix<2>),
}

/// How a linear solve ended. One that did not converge still leaves its best solution.
#[derive(Clone, Debug)]
pub struct Solved {
    pub iterations: usize,
    pub set_ups: usize,
    /// PETSc's reason, if it did not converge.
    pub divergence: Option<String>,
}

/// All that one solve passes on to the next.
#[derive(Clone, Default)]
struct Memory {
    /// The pressure matrix of the present multigrid hierarchy; empty if a new one is due.
    pressure: Option<Rc<Vec<f64>>>,
    /// The best iterations for each factor of ten since that set-up.
    best_pace: f64,
    /// The iterations since then beyond that pace.
    excess: f64,
}

pub struct CprSolver<'a> {
    communicator: &'a Communicator,
    krylov: sys::KSP,
    /// On the heap because PETSc holds its address. `None` if the user chose another preconditioner.
    cpr: Option<Rc<Cpr<'a>>>,
    operator: Operator,
    jacobian: Rc<Jacobian<'a>>,
    right: Vector,
    solution: Vector,
    /// Whether the user's options fix the tolerance.
    has_own_tolerance: bool,
    memory: Memory,
    marked: Memory,
    /// The pressure matrix that the hierarchy was last built for.
    built: Option<Rc<Vec<f64>>>,
    session: PhantomData<&'a Petsc<'a>>,
}

impl<'a> CprSolver<'a> {
    /// Fails if PETSc cannot follow the user's options. Collective, like every method but `fill`.
    pub fn new(petsc: &'a Petsc, communicator: &'a Communicator, pattern: &Pattern) -> Result<Self, Error> {
        let jacobian = Rc::new(Jacobian::new(communicator, pattern)?);
        let mut needs_entries = false;
        for option in NEED_ENTRIES {
            needs_entries |= petsc.has_option(option)?;
        }
        let operator = if needs_entries {
            Operator::Entries(Matrix::new(communicator, pattern)?)
        } else {
            // The solver keeps the Jacobian for as long as the shell.
            Operator::Product(unsafe { ShellMatrix::new(communicator, 2 * pattern.row_count(), &*jacobian) }?)
        };
        let (Operator::Product(ShellMatrix(raw)) | Operator::Entries(Matrix { raw, .. })) = operator;
        let mut solver = Self {
            communicator,
            krylov: null_mut(),
            cpr: None,
            right: Vector::like(raw)?,
            solution: Vector::like(raw)?,
            operator,
            jacobian,
            has_own_tolerance: petsc.has_option(c"-ksp_rtol")?,
            memory: Memory::default(),
            marked: Memory::default(),
            built: None,
            session: PhantomData,
        };
        let (mut preconditioner, mut kind) = (null_mut(), null());
        call!(KSPCreate(communicator.raw(), &mut solver.krylov));
        call!(KSPSetOperators(solver.krylov, raw, raw));
        call!(KSPSetType(solver.krylov, c"fgmres".as_ptr()));
        call!(KSPGMRESSetRestart(solver.krylov, RESTART));
        call!(KSPSetTolerances(solver.krylov, 1e-2, 1e-300, 1e10, MOST_ITERATIONS));
        call!(KSPGetPC(solver.krylov, &mut preconditioner));
        call!(PCSetType(preconditioner, c"shell".as_ptr()));
        call!(KSPSetFromOptions(solver.krylov));
        call!(PCGetType(preconditioner, &mut kind));
        if unsafe { text(kind) } == "shell" {
            let cpr = Cpr::new(petsc, communicator, pattern, Rc::clone(&solver.jacobian))?;
            call!(PCShellSetName(
                preconditioner,
                c"CPR (options -pressure_pc_* and -smoother_pc_*)".as_ptr()
            ));
            // The solver destroys the Krylov method before it drops its fields.
            unsafe { shell::precondition_with(preconditioner, &**solver.cpr.insert(Rc::new(cpr))) }?;
        }
        Ok(solver)
    }

    /// Lends the Jacobian's blocks, in the order of the pattern.
    pub fn fill<T>(&mut self, work: impl FnOnce(&mut [Block]) -> T) -> Result<T, Error> {
        self.jacobian.blocks(work)
    }

    /// Replaces the right-hand side by the solution, found until the residual has shrunk by `tolerance`.
    pub fn solve(&mut self, values: &mut [[f64; 2]], tolerance: f64) -> Result<Solved, Error> {
        self.jacobian.complete()?;
        if let Operator::Entries(matrix) = &mut self.operator {
            self.jacobian.copy_to(matrix)?;
        }
        vector::write(self.right.0, |right| right.copy_from_slice(values.as_flattened()))?;
        if let Some(cpr) = &self.cpr {
            // A factorisation may fail on one rank alone.
            let factored = cpr.set_up_smoother().map_err(|error| Failure::solver(error.0));
            self.communicator.agree(factored).map_err(|failure| Error(failure.message))?;
        }
        let is_fresh = self.memory.pressure.is_none();
        let mut solved = self.attempt(tolerance)?;
        if solved.divergence.is_some() && !is_fresh && self.cpr.is_some() {
            let wasted = solved.iterations;
            solved = self.attempt(tolerance)?;
            solved.iterations += wasted;
        }
        vector::read(self.solution.0, |solution| values.as_flattened_mut().copy_from_slice(solution))?;
        Ok(solved)
    }

    fn attempt(&mut self, tolerance: f64) -> Result<Solved, Error> {
        let (mut relative, mut absolute, mut divergence, mut most) = (0.0, 0.0, 0.0, 0);
        call!(KSPGetTolerances(self.krylov, &mut relative, &mut absolute, &mut divergence, &mut most));
        let relative = if self.has_own_tolerance { relative } else { tolerance };
        let allowed = if self.memory.pressure.is_some() { most.min(MOST_WITH_OLD_HIERARCHY) } else { most };
        call!(KSPSetTolerances(self.krylov, relative, absolute, divergence, allowed));
        let set_ups = self.set_up_multigrid()?;
        let (mut iterations, mut reason, mut words) = (0, 0, null());
        call!(KSPSolve(self.krylov, self.right.0, self.solution.0));
        call!(KSPSetTolerances(self.krylov, relative, absolute, divergence, most));
        call!(KSPGetIterationNumber(self.krylov, &mut iterations));
        // A solve that fails to converge is no error to PETSc.
        call!(KSPGetConvergedReason(self.krylov, &mut reason));
        call!(KSPGetConvergedReasonString(self.krylov, &mut words));

        // Like renting before buying: set up anew once the extra iterations have cost as much as that would.
        let (memory, spent, decades) = (&mut self.memory, iterations as f64, -tolerance.log10());
        memory.best_pace = memory.best_pace.min(spent.max(1.0) / decades);
        memory.excess += (spent - 1.0 - memory.best_pace * decades).max(0.0);
        if memory.excess > SET_UP_COST || reason < 0 {
            memory.pressure = None;
        }
        Ok(Solved {
            iterations: iterations as usize,
            set_ups,
            divergence: (reason < 0).then(|| unsafe { text(words) }),
        })
    }

    fn set_up_multigrid(&mut self) -> Result<usize, Error> {
        let Some(cpr) = &self.cpr else { return Ok(0) };
        let pressure = match &self.memory.pressure {
            Some(pressure) if self.built.as_ref().is_some_and(|built| Rc::ptr_eq(built, pressure)) => {
                return Ok(0);
            }
            Some(pressure) => pressure.clone(),
            None => {
                let pressure = Rc::new(self.jacobian.pressure_entries()?);
                self.memory = Memory { pressure: Some(Rc::clone(&pressure)), best_pace: 1e9, excess: 0.0 };
                pressure
            }
        };
        cpr.set_up_multigrid(self.built.insert(pressure))?;
        Ok(1)
    }

    /// Notes the present memory as the one that [`CprSolver::save`] gives.
    pub fn mark(&mut self) {
        self.marked = self.memory.clone();
    }

    /// The memory at the last mark. With it, a solver with the same pattern repeats this one's solves exactly.
    pub fn save(&self) -> Vec<f64> {
        let Memory { pressure, best_pace, excess } = &self.marked;
        pressure.as_ref().map(|pressure| [&[*best_pace, *excess], &pressure[..]].concat()).unwrap_or_default()
    }

    /// Whether this has the length of something that [`CprSolver::save`] gave here.
    pub fn fits(&self, saved: &[f64]) -> bool {
        saved.len() == 2 + self.jacobian.entry_count()
    }

    /// Takes what [`CprSolver::save`] gave on every rank, or nothing on every rank to start afresh.
    pub fn restore(&mut self, saved: &[f64]) {
        self.memory = match saved {
            [best_pace, excess, pressure @ ..] => {
                Memory { pressure: Some(Rc::new(pressure.to_vec())), best_pace: *best_pace, excess: *excess }
            }
            _ => Memory::default(),
        };
        self.mark();
    }
}

impl Drop for CprSolver<'_> {
    fn drop(&mut self) {
        unsafe { sys::KSPDestroy(&mut self.krylov) };
    }
}
