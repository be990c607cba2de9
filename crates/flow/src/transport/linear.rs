//! Solves a step's linear system by FGMRES. The rows are divided by their diagonals, so that the residual is a
//! concentration in large cells and small ones alike.

use std::time::Instant;

use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Operator, Sparse};

use super::Setting;

/// Beyond this ratio of the cells' ties to their storage, multigrid costs less than an incomplete factorisation.
const STIFF: f64 = 150.0;
const MOST_ITERATIONS: usize = 300;

/// The approximate inverse of a matrix near the system's.
pub(super) struct Preconditioner<'a> {
    inverse: Inverse<'a>,
    diagonal: Vec<f64>,
}

impl<'a> Preconditioner<'a> {
    /// `storages` are the part of its diagonal that does not come from ties. Collective.
    pub(super) fn new(
        setting: &mut Setting<'a>,
        matrix: Sparse<'a>,
        storages: &[f64],
    ) -> Result<Self, Failure> {
        let (started, diagonal) = (Instant::now(), matrix.diagonal()?);
        // By the logarithm, since a few tiny cells do no harm.
        let excess = diagonal.iter().zip(storages).map(|(whole, own)| (whole / own).ln()).sum();
        let [excess, rows] = setting.communicator.sum([excess, diagonal.len() as f64]);
        let grid = &setting.carrier.model.field.grid;
        let is_chain = setting.case.flow.description.grid.counts().iter().filter(|&&count| count > 1).count()
            == 1
            && grid.network.is_none();
        let method = match excess / rows > STIFF.ln() && !is_chain {
            true => Method::Multigrid(setting.carrier.model.field.dimension()),
            false => Method::Incomplete,
        };
        let name = if method == Method::Incomplete { "solute" } else { "stiff_solute" };
        let inverse = Inverse::new(matrix, name, method)?;
        setting.work.multigrid_set_ups += u64::from(method != Method::Incomplete);
        setting.work.linear_seconds += started.elapsed().as_secs_f64();
        Ok(Self { inverse, diagonal })
    }

    pub(super) fn matrix(&self) -> &Sparse<'a> {
        self.inverse.matrix()
    }

    /// Improves `values`, whose residual is given, by `solver.tolerance`. `operator` is the residual's derivative,
    /// and `size` that of the concentrations. Returns the iterations, or why they failed. Collective.
    pub(super) fn solve(
        &self,
        setting: &Setting,
        operator: Operator,
        (values, residual): (&mut [f64], Vec<f64>),
        size: f64,
    ) -> Result<Result<u64, String>, Failure> {
        let (Setting { communicator, petsc, case, .. }, scales) = (setting, &self.diagonal);
        let scaled = |mut rows: Vec<f64>| {
            rows.iter_mut().zip(scales).for_each(|(row, scale)| *row /= scale);
            rows
        };
        let right = scaled(residual);
        let [squares, rows] = communicator.sum([right.iter().map(|row| row * row).sum(), right.len() as f64]);
        let noise = 20.0 * f64::EPSILON * size * rows.sqrt() + f64::MIN_POSITIVE.sqrt();
        if squares.sqrt() <= noise {
            return Ok(Ok(0));
        } else if !squares.is_finite() {
            return Ok(Err("the solute's residual is not finite".into()));
        }
        let tolerance = case.description.solver.tolerance.unwrap_or_default().max(noise / squares.sqrt());
        let unscaled =
            |rows: &[f64]| rows.iter().zip(scales).map(|(row, scale)| row * scale).collect::<Vec<_>>();
        let krylov = Krylov {
            petsc,
            communicator,
            prefix: "transport_",
            restart: 30,
            most_iterations: MOST_ITERATIONS,
        };
        let outcome = krylov
            .solve(
                [&|change| operator(change).map(scaled), &|rows| Ok(self.inverse.times(&unscaled(rows))?)],
                &right,
                tolerance,
            )
            .map_err(|failure| communicator.confirm(failure))?;
        values.iter_mut().zip(&outcome.solution).for_each(|(value, excess)| *value -= excess);
        let failure = |reason| Err(format!("the solute's linear solver ended with {reason}"));
        Ok(outcome.divergence.map_or(Ok(outcome.iterations as u64), failure))
    }
}
