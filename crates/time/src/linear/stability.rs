//! Notices when a lagged coupling makes the steps unstable.
//!
//! The rate of change v obeys the equation too, driven by the rate of the data. So its energy over a step of
//! length k, `v.Mv/2 + k v.Av`, can grow only by the work that the sources and the boundary do on it; the
//! coupling itself does none. The watch keeps that budget, and calls the steps unstable when the energy far
//! exceeds it.

use fissura_algebra::add_scaled;
use fissura_parallel::Failure;

use super::{Operator, System, blend};

/// Over the budget. A stable scheme that hardly resolves the coupling overshoots a few times.
const EXCESS: f64 = 30.0;
/// The share of an unspent budget that is left after a step, so that an early transient hides no later growth.
const CARRIED: f64 = 0.8;
/// A change in a step of less than this share of the values may be the linear solver's error.
const NOISE: f64 = 1e-8;

/// Takes the budget after the last step, which is zero before the first, and returns that after this one.
pub(super) fn watch(
    system: &impl System,
    budget: f64,
    [old, new]: [&[f64]; 2],
    [time, length]: [f64; 2],
) -> Result<f64, Failure> {
    let rate = blend(&[1.0 / length, -1.0 / length], &[new, old]);
    let mut force = blend(&[0.5], &[system.apply(Operator::Mass, &rate)?]);
    add_scaled(&mut force, length, &system.apply(Operator::Implicit, &rate)?);
    let push = blend(&[1.0, -1.0], &[system.load(time)?, system.load((time - length).max(0.0))?]);
    let noise = (NOISE / length).powi(2) * system.dot(new, &system.apply(Operator::Mass, new)?);

    let energy = system.dot(&rate, &force);
    let supply = system.dot(&rate, &push).abs() + 2.0 * system.dot(&system.prescribed(&rate)?, &force).abs();
    let allowed = if budget > 0.0 { budget + supply + noise } else { energy };
    if energy.abs() <= EXCESS * allowed.abs() {
        return Ok(energy.max(CARRIED * allowed).min(allowed));
    }
    Err(Failure::solver(format!(
        "the decoupled scheme is unstable with steps of {length:.3e} s: at {time:.6e} s the changes have {:.1e} times the \
         energy that the data can have given them\n  help: set solver.coupling to \"monolithic\" or \"robin-robin\", or \
         take much shorter steps",
        energy / allowed
    )))
}
