//! The linear solve of a step: FGMRES, with a factorisation or multigrid that is kept while it serves.

use fissura_algebra::{dot, zip_with};
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Operator, Sparse};
use fissura_reduce::multiscale::CoarseInverse;

use crate::Discrete;
use crate::span::fine_method;

/// The iterations that cost about as much as a new set-up.
const SET_UP_COST: usize = 20;
/// With multigrid, and with a factorisation.
const MOST_ITERATIONS: [usize; 2] = [600, 60];
/// Rounding may stall a solve at this share of the residual, as where a basis is nearly dependent.
const STALLED: f64 = 1e-7;

/// Since the process started.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub newton_iterations: u64,
    pub linear_iterations: u64,
    pub set_ups: u64,
    /// The steps that were attempted, and all of their time.
    pub steps: u64,
    pub seconds: f64,
    pub assembly_seconds: f64,
    pub linear_seconds: f64,
}

type Inverted<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>, Failure> + 'a>;

struct Prepared<'a> {
    inverse: Inverted<'a>,
    shift: f64,
    /// Of the rows, which differ by as many decades as the continua and the fractures do.
    weights: Vec<f64>,
    /// The iterations of the first solve, and those that later ones took beyond that.
    fresh: Option<usize>,
    extra: usize,
}

pub(crate) struct Solver<'a> {
    /// `None` for a coarse system.
    method: Option<Method>,
    prepared: Option<Prepared<'a>>,
    pub work: Work,
}

/// One linear system.
pub(crate) struct Problem<'b, 'a> {
    pub operator: Operator<'b>,
    pub matrix: &'b dyn Fn() -> Result<Sparse<'a>, Failure>,
    /// Whether the operator is just that matrix, and that depends on `shift` alone.
    pub is_plain: bool,
    pub shift: f64,
    pub tolerance: f64,
}

impl<'a> Solver<'a> {
    /// Collective.
    pub(crate) fn new(discrete: &Discrete, is_coarse: bool) -> Self {
        let unknowns = discrete.layout.world.count(discrete.initial.len() as u64);
        let method = (!is_coarse).then(|| fine_method(discrete.layout, unknowns));
        Self { method, prepared: None, work: Work::default() }
    }

    pub(crate) fn is_direct(&self) -> bool {
        !matches!(self.method, Some(Method::Multigrid(_)))
    }

    /// The solution, or why there is none. Collective.
    pub(crate) fn solve(
        &mut self,
        discrete: &Discrete<'a>,
        problem: Problem<'_, 'a>,
        right: &[f64],
    ) -> Result<Result<Vec<f64>, String>, Failure> {
        let (Problem { operator, shift, .. }, is_direct) = (&problem, self.is_direct());
        let serves =
            |old: &Prepared| old.extra < SET_UP_COST && (0.4 * old.shift..=2.5 * old.shift).contains(shift);
        let prepared = match self.prepared.take().filter(serves) {
            Some(prepared) => prepared,
            None => {
                let matrix = (problem.matrix)()?;
                let weights = matrix.diagonal()?.into_iter().map(|entry| entry.abs().powf(-0.5)).collect();
                self.work.set_ups += 1;
                let inverse: Inverted = if let Some(method) = self.method {
                    let inverse = Inverse::new(matrix, "pressure", method)?;
                    Box::new(move |rows| Ok(inverse.times(rows)?))
                } else {
                    let inverse = CoarseInverse::new(matrix, discrete.layout.survey.dimension)?;
                    Box::new(move |rows| inverse.times(rows))
                };
                Prepared { inverse, shift: *shift, weights, fresh: None, extra: 0 }
            }
        };
        let Prepared { inverse, weights, shift: prepared_for, fresh, extra } = self.prepared.insert(prepared);
        let weighed = |rows: &[f64]| zip_with(rows, weights, |row, weight| row * weight);
        let missed = |solution: &[f64]| {
            let miss = zip_with(right, &operator(solution)?, |wanted, found| wanted - found);
            let [miss, all] =
                discrete.layout.world.sum([weighed(&miss), weighed(right)].map(|rows| dot(&rows, &rows)));
            Ok::<_, Failure>((miss / (all + f64::MIN_POSITIVE)).sqrt())
        };
        // Users' options may have put any preconditioner in the factorisation's place, so its answer is checked.
        if is_direct && problem.is_plain && (*prepared_for - shift).abs() <= 1e-12 * shift {
            let solution = inverse(right)?;
            self.work.linear_iterations += 1;
            if missed(&solution)? <= 1e2 * problem.tolerance {
                *fresh = Some(1);
                return Ok(Ok(solution));
            }
        }
        let krylov = Krylov {
            petsc: discrete.petsc,
            communicator: discrete.layout.world,
            prefix: "",
            restart: 60,
            most_iterations: MOST_ITERATIONS[usize::from(is_direct)] + 2 * discrete.wells.len(),
        };
        let outcome = krylov.solve(
            [&|values| Ok(weighed(&operator(values)?)), &|rows| {
                inverse(&zip_with(rows, weights, |row, weight| row / weight))
            }],
            &weighed(right),
            problem.tolerance,
        )?;
        self.work.linear_iterations += outcome.iterations as u64;
        *extra += outcome.iterations.saturating_sub(*fresh.get_or_insert(outcome.iterations));
        Ok(match outcome.divergence {
            Some(why) if !(0.0..=STALLED).contains(&missed(&outcome.solution)?) => {
                Err(format!("the linear solver stopped after {} iterations: {why}", outcome.iterations))
            }
            _ => Ok(outcome.solution),
        })
    }
}
