//! The linear solve of a step: FGMRES, with a factorisation or multigrid that is kept while it serves.

use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Operator, Sparse};

use crate::span::direct;
use crate::{Discrete, zip};

/// The most unknowns that are factorised, on a plane mesh and on a solid one.
const MOST_DIRECT: [u64; 2] = [400_000, 10_000];
/// The iterations that cost about as much as a new set-up.
const SET_UP_COST: usize = 20;
const MOST_ITERATIONS: usize = 600;

/// Since the process started.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub newton_iterations: u64,
    pub linear_iterations: u64,
    pub set_ups: u64,
    pub assembly_seconds: f64,
    pub linear_seconds: f64,
}

struct Prepared<'a> {
    inverse: Inverse<'a>,
    shift: f64,
    /// Of the rows, which differ by as many decades as the continua and the fractures do.
    weights: Vec<f64>,
    /// The iterations of the first solve, and those that later ones took beyond that.
    fresh: Option<usize>,
    extra: usize,
}

pub(crate) struct Solver<'a> {
    name: &'static str,
    method: Method,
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
    pub fn new(discrete: &Discrete, is_coarse: bool) -> Self {
        let (layout, dimension) = (discrete.layout, discrete.layout.survey.dimension);
        let is_small = layout.world.count(layout.space.owned() as u64) <= MOST_DIRECT[dimension - 2];
        Self {
            name: if is_coarse { "coarse" } else { "pressure" },
            method: if is_coarse || is_small { direct(discrete) } else { Method::Multigrid(dimension) },
            prepared: None,
            work: Work::default(),
        }
    }

    pub fn is_direct(&self) -> bool {
        !matches!(self.method, Method::Multigrid(_))
    }

    /// The solution, or why there is none. Collective.
    pub fn solve(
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
                let inverse = Inverse::new(matrix, self.name, self.method)?;
                Prepared { inverse, shift: *shift, weights, fresh: None, extra: 0 }
            }
        };
        let Prepared { inverse, weights, shift: prepared_for, fresh, extra } = self.prepared.insert(prepared);
        // Users' options may have put any preconditioner in the factorisation's place, so its answer is checked.
        let weighed = |rows: &[f64]| zip(rows, weights, |row, weight| row * weight);
        if is_direct && problem.is_plain && (*prepared_for - shift).abs() <= 1e-12 * shift {
            let solution = inverse.times(right)?;
            let miss = zip(right, &inverse.matrix().times(&solution)?, |wanted, found| wanted - found);
            let squares = [weighed(&miss), weighed(right)].map(|rows| crate::dot(&rows, &rows));
            let [miss, all] = discrete.layout.world.sum(squares);
            self.work.linear_iterations += 1;
            if miss <= 1e4 * problem.tolerance.powi(2) * all {
                *fresh = Some(1);
                return Ok(Ok(solution));
            }
        }
        let krylov = Krylov {
            petsc: discrete.petsc,
            communicator: discrete.layout.world,
            prefix: "",
            restart: 60,
            most_iterations: MOST_ITERATIONS,
        };
        let outcome = krylov.solve(
            [&|values| Ok(weighed(&operator(values)?)), &|rows| {
                Ok(inverse.times(&zip(rows, weights, |row, weight| row / weight))?)
            }],
            &weighed(right),
            problem.tolerance,
        )?;
        self.work.linear_iterations += outcome.iterations as u64;
        *extra += outcome.iterations.saturating_sub(*fresh.get_or_insert(outcome.iterations));
        Ok(match outcome.divergence {
            Some(why) => {
                Err(format!("the linear solver stopped after {} iterations: {why}", outcome.iterations))
            }
            None => Ok(outcome.solution),
        })
    }
}
