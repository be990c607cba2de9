//! What a case's `[time]` asks of a linear model's [`fissura_time::Integrator`]. A steady case has no such table.

use fissura_case::schema::{ErrorNorm, PararealMethod, Scheme as Named, Time};
use fissura_time::{Policy, Scheme, Settings, Start};

fn scheme(time: Option<&Time>) -> Scheme {
    match time.map(|time| time.scheme).unwrap_or_default() {
        Named::BackwardEuler => Scheme::Backward(1),
        Named::CrankNicolson => Scheme::CrankNicolson,
        Named::Bdf2 => Scheme::Backward(2),
        Named::Bdf3 => Scheme::Backward(3),
        Named::Bdf2Filtered => Scheme::Filtered(2),
        Named::Bdf3Filtered => Scheme::Filtered(3),
        Named::DeferredCorrection => Scheme::DeferredCorrection,
    }
}

pub fn settings(time: Option<&Time>, start: Start) -> Settings {
    let parareal = time.and_then(|time| time.parareal.as_ref());
    Settings {
        scheme: scheme(time),
        start,
        is_adaptive: time.is_some_and(|time| time.steps.is_none() && time.step.is_none()),
        is_absolute: time.is_some_and(|time| time.error_norm == Some(ErrorNorm::Absolute)),
        is_sweeping: parareal.is_some_and(|parareal| parareal.method == PararealMethod::ParaSdc),
    }
}

/// How steps follow from errors.
pub fn policy(time: Option<&Time>) -> Policy {
    let growth = time.and_then(|time| time.max_growth).unwrap_or(1.0);
    Policy::Banded { power: scheme(time).error_power(), growth }
}
