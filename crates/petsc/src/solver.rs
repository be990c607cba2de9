//! FGMRES with CPR. The multigrid set-up costs many iterations, so it is kept until they start to suffer.

use std::ptr::{null, null_mut};
use std::rc::Rc;

use fissura_parallel::{Communicator, Failure};

use crate::cpr::Cpr;
use crate::session::{Error, call, text};
use crate::vector::{self, Vector};
use crate::{BlockMatrix, Pattern, Petsc, sys};

const MOST_ITERATIONS: sys::PetscInt = 200;
/// After this many, the solve starts again with a new hierarchy.
const MOST_WITH_OLD_HIERARCHY: sys::PetscInt = 32;
/// Nearly every solve ends well before this, and each iteration keeps two vectors.
const RESTART: sys::PetscInt = 16;
/// What a multigrid set-up costs, in iterations.
const SET_UP_COST: f64 = 12.0;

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
    /// Boxed because PETSc holds its address. `None` if the user chose another preconditioner.
    cpr: Option<Box<Cpr<'a>>>,
    matrix: BlockMatrix<'a>,
    right: Vector,
    solution: Vector,
    /// Whether the user's options fix the tolerance.
    has_own_tolerance: bool,
    memory: Memory,
    marked: Memory,
    /// The pressure matrix that the hierarchy was last built for.
    built: Option<Rc<Vec<f64>>>,
}

impl<'a> CprSolver<'a> {
    /// Fails if PETSc cannot follow the user's options. Collective, like every method but `matrix`.
    pub fn new(petsc: &'a Petsc, communicator: &'a Communicator, pattern: &Pattern) -> Result<Self, Error> {
        let matrix = BlockMatrix::new(petsc, communicator, pattern)?;
        let raw = matrix.matrix.raw;
        let mut solver = Self {
            communicator,
            krylov: null_mut(),
            cpr: None,
            right: Vector::like(raw)?,
            solution: Vector::like(raw)?,
            matrix,
            has_own_tolerance: petsc.has_option(c"-ksp_rtol")?,
            memory: Memory::default(),
            marked: Memory::default(),
            built: None,
        };
        let (mut shell, mut kind) = (null_mut(), null());
        call!(KSPCreate(communicator.raw(), &mut solver.krylov));
        call!(KSPSetOperators(solver.krylov, raw, raw));
        call!(KSPSetType(solver.krylov, c"fgmres".as_ptr()));
        call!(KSPGMRESSetRestart(solver.krylov, RESTART));
        call!(KSPSetTolerances(solver.krylov, 1e-2, 1e-300, 1e10, MOST_ITERATIONS));
        call!(KSPGetPC(solver.krylov, &mut shell));
        call!(PCSetType(shell, c"shell".as_ptr()));
        call!(KSPSetFromOptions(solver.krylov));
        call!(PCGetType(shell, &mut kind));
        if unsafe { text(kind) } == "shell" {
            let cpr = solver.cpr.insert(Box::new(Cpr::new(petsc, communicator, pattern, raw)?));
            call!(PCShellSetName(shell, c"CPR (options -pressure_pc_* and -smoother_pc_*)".as_ptr()));
            call!(PCShellSetContext(shell, (&raw mut **cpr).cast()));
            call!(PCShellSetApply(shell, Some(Cpr::callback)));
        }
        Ok(solver)
    }

    pub fn matrix(&mut self) -> &mut BlockMatrix<'a> {
        &mut self.matrix
    }

    /// Replaces the right-hand side by the solution, found until the residual has shrunk by `tolerance`.
    pub fn solve(&mut self, values: &mut [[f64; 2]], tolerance: f64) -> Result<Solved, Error> {
        self.matrix.matrix.announce()?;
        vector::write(self.right.0, |right| right.copy_from_slice(values.as_flattened()))?;
        if let Some(cpr) = &mut self.cpr {
            // A factorisation may fail on one rank alone.
            let factored = cpr.set_up_smoother(&mut self.matrix).map_err(|error| Failure::solver(error.0));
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
        let Some(cpr) = &mut self.cpr else { return Ok(0) };
        let pressure = match &self.memory.pressure {
            Some(pressure) if self.built.as_ref().is_some_and(|built| Rc::ptr_eq(built, pressure)) => {
                return Ok(0);
            }
            Some(pressure) => pressure.clone(),
            None => {
                let entries = self
                    .matrix
                    .blocks(|[near, far]| near.iter().chain(&*far).map(|block| block[0][0]).collect())?;
                let pressure = Rc::new(entries);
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
        saved.len() == 2 + self.matrix.matrix.counts.iter().sum::<usize>()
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
