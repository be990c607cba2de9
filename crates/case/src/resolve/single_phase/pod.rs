//! Checks of `[reduction]` for POD, and its defaults.

use crate::SinglePhaseCase as Case;
use crate::resolve::common::{Checked, absent, entries, faultless, ranges};
use crate::schema::pod::{Projection, Settings, Stepping};
use crate::schema::reduction::{Method, Reduction};
use crate::schema::single_phase::{Coupling, Description, FluidKind, GasScheme, Transfer};

const KEYS: [&str; 9] = [
    "snapshots",
    "saved_modes",
    "modes",
    "energy",
    "expansion",
    "projection",
    "stepping",
    "clusters",
    "checks",
];
const MOST_RUNS: usize = 10_000;

/// Under any method.
pub(super) fn check(case: &Case) -> Checked {
    let Some(given) = &case.description.reduction else { return Ok(()) };
    let is_pod = given.method == Method::Pod;
    let written = toml::Table::try_from(given).unwrap_or_default();
    let is_foreign = |(key, value): &(&String, &toml::Value)| {
        *key != "method" && value.as_bool() != Some(false) && KEYS.contains(&key.as_str()) != is_pod
    };
    if let Some((key, _)) = written.iter().find(is_foreign) {
        let cause = if is_pod {
            format!("is not for POD, whose keys are {}", KEYS.join(", "))
        } else {
            "is for method = \"pod\"".into()
        };
        return Err(case.error(&format!("reduction.{key}"), cause));
    }
    if is_pod { own_keys(case, given).and_then(|()| model(case, given)) } else { Ok(()) }
}

fn own_keys(case: &Case, given: &Reduction) -> Checked {
    if given.snapshots.is_some() == given.saved_modes.is_some() {
        let error = case.error("reduction", "POD needs either `snapshots` or `saved_modes`");
        return Err(
            error.help("the first names the folders of full runs, and the second that of a run with POD")
        );
    }
    if let Some(names) = &given.snapshots {
        entries(case, "reduction.snapshots", names.as_slice().len(), 1, MOST_RUNS)?;
    }
    absent(
        case,
        "reduction",
        &[("energy", given.energy.is_some() && given.modes.is_some())],
        "stands beside `modes`",
    )?;
    let most = Settings::most_modes(case.description.fluid.kind == FluidKind::Liquid) as f64;
    let keys = [
        ("modes", given.modes.map(|count| count as f64), 1.0, most, ""),
        ("energy", given.energy, 0.5, 1.0, ""),
        ("clusters", given.clusters.map(|count| count as f64), 1.0, 1e5, ""),
        ("checks", given.checks.map(|count| count as f64), 0.0, 1e6, ""),
    ];
    ranges(case, "reduction", &keys)
}

fn model(case: &Case, given: &Reduction) -> Checked {
    let Description { blocks, time, solver, .. } = &case.description;
    let is_connected = blocks.iter().any(|family| family.connected);
    let has_steps = time.as_ref().is_some_and(|time| time.steps.is_some() || time.step.is_some());
    let faults = [
        (
            "method",
            is_connected && blocks.len() > 1,
            "POD takes no other family beside a connected one, since a run's fields hold only their mean",
        ),
        (
            "method",
            blocks.iter().any(|family| family.transfer == Transfer::TruncatedConvolution),
            "POD does not take a truncated convolution",
        ),
        (
            "method",
            solver.scheme == GasScheme::Split
                || solver.mass_correction
                || solver.coupling != Coupling::Monolithic,
            "POD solves all continua together, without a split scheme or a correction",
        ),
        (
            "method",
            time.as_ref().is_some_and(|time| time.parareal.is_some()),
            "POD does not combine with parareal",
        ),
        (
            "projection",
            !is_connected && given.projection.unwrap_or_default() != Projection::Standard,
            "needs a family of connected blocks",
        ),
        (
            "stepping",
            time.is_none() && given.stepping.is_some_and(|stepping| stepping != Stepping::Implicit),
            "must be \"implicit\" in a steady case",
        ),
        (
            "stepping",
            given.stepping == Some(Stepping::Explicit) && !has_steps,
            "needs `time.steps`, if it is explicit",
        ),
    ];
    faultless(case, "reduction", &faults)
}

pub(super) fn complete(description: &mut Description) {
    let Some(given) = description.reduction.as_mut().filter(|given| given.method == Method::Pod) else {
        return;
    };
    let is_implicit = description.solver.scheme == GasScheme::Implicit;
    given.stepping.get_or_insert(if is_implicit { Stepping::Implicit } else { Stepping::SemiImplicit });
    given.expansion.get_or_insert_default();
    given.projection.get_or_insert_default();
    given.clusters.get_or_insert(256);
    // A steady case's check is the whole full run.
    given.checks.get_or_insert(description.time.is_some().into());
}
