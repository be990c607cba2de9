//! Solves until every kind of equation is satisfied on its own scale.
//!
//! The flows in fractures, blocks and conduits may lie ten decades apart, so one norm of the residual would
//! ignore some of them. Each row is put in m3/s, and each kind's residual is compared with that kind's flows.
//! Those are known only once there is a solution, hence the passes.

use fissura_algebra::{add_scaled, zip_with};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::{Krylov, Operator};

const MOST_PASSES: usize = 12;
/// The relative error with which a row is evaluated.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// How far from the tolerance a solve may stall and still count, since rounding differs from case to case.
const STALL_ALLOWANCE: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Fractures,
    Blocks,
    Momentum,
    Continuity,
}

const KINDS: [&str; 4] = ["fractures", "blocks", "conduits' momentum", "conduits' continuity"];

/// What one unknown and its row mean.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub kind: Kind,
    /// The flow for a unit of the row's residual, and for a unit of the unknown.
    pub weight: f64,
    pub size: f64,
}

/// For each kind, the norm of the values times some factor.
fn norms(
    communicator: &Communicator,
    scales: &[Scale],
    values: &[f64],
    factor: fn(&Scale) -> f64,
) -> [f64; 4] {
    let mut squares = [0.0; 4];
    scales
        .iter()
        .zip(values)
        .for_each(|(scale, value)| squares[scale.kind as usize] += (factor(scale) * value).powi(2));
    communicator.sum(squares).map(f64::sqrt)
}

pub(super) struct Refinement<'a> {
    pub krylov: Krylov<'a>,
    pub scales: &'a [Scale],
    pub tolerance: f64,
    /// The values that the solution is a change of. No change below their rounding is sought.
    pub background: &'a [f64],
}

impl Refinement<'_> {
    /// Returns the solution, and how often `inverse` was applied. Collective.
    pub(super) fn solve(
        &self,
        [operator, inverse]: [Operator; 2],
        right: &[f64],
    ) -> Result<(Vec<f64>, usize), Failure> {
        let (communicator, scales) = (self.krylov.communicator, self.scales);
        let background = norms(communicator, scales, self.background, |scale| scale.size);
        let (mut solution, mut iterations, mut best) = (inverse(right)?, 1, f64::INFINITY);
        for pass in 0.. {
            let residual = zip_with(right, &operator(&solution)?, |wanted, found| wanted - found);
            let sizes = norms(communicator, scales, &solution, |scale| scale.size);
            let [fractures, blocks, velocity, pressure] =
                [0, 1, 2, 3].map(|kind| ROUNDING * (sizes[kind] + background[kind]));
            let (flows, noise) = (
                [sizes[0], sizes[1], sizes[2], sizes[2]],
                [fractures, blocks, velocity + pressure, velocity],
            );
            // A kind that is at rest is judged against a trace of the others.
            let least = 1e-12 * flows.into_iter().fold(1e-100, f64::max);
            let allowed = [0, 1, 2, 3].map(|kind| self.tolerance * flows[kind].max(least) + noise[kind]);
            let excesses = zip_with(
                &norms(communicator, scales, &residual, |scale| scale.weight),
                &allowed,
                |found, allowed| found / allowed,
            );
            let excess = excesses.iter().map(|excess| excess * excess).sum::<f64>().sqrt();

            let is_spent = iterations > self.krylov.most_iterations;
            let is_stalled = pass > 1 && excess > 0.5 * best || pass == MOST_PASSES;
            if excess <= 1.0 || is_stalled && !is_spent && excess <= STALL_ALLOWANCE {
                break;
            } else if is_spent || pass == MOST_PASSES || !excess.is_finite() {
                let worst =
                    (0..4).max_by(|&one, &other| excesses[one].total_cmp(&excesses[other])).unwrap_or(0);
                return Err(Failure::solver(format!(
                    "the linear solver gave up after {iterations} iterations: the residual of the {} is {excess:.1e} times what \
                     solver.tolerance allows\n  help: try solver.linear = \"direct\", or raise solver.max_iterations",
                    KINDS[worst]
                )));
            }
            best = best.min(excess);
            let weights: Vec<f64> =
                scales.iter().map(|scale| scale.weight / allowed[scale.kind as usize]).collect();
            let weighed = |values: &[f64]| zip_with(values, &weights, |value, weight| value * weight);
            // The first guess tells the flows only roughly, so the first pass does not go all the way.
            let reduction = (0.5 / excess).max(if pass == 0 { 1e-7 } else { 1e-10 });
            let krylov =
                Krylov { most_iterations: self.krylov.most_iterations + 1 - iterations, ..self.krylov };
            let outcome = krylov.solve(
                [&|values| Ok(weighed(&operator(values)?)), &|values| {
                    inverse(&zip_with(values, &weights, |value, weight| value / weight))
                }],
                &weighed(&residual),
                reduction,
            )?;
            add_scaled(&mut solution, 1.0, &outcome.solution);
            iterations += outcome.iterations;
        }
        Ok((solution, iterations))
    }
}
