//! Checks of `[reduction]`, and its defaults.

use crate::SinglePhaseCase as Case;
use crate::resolve::common::{Checked, absent, entries, faultless, needed, ranges, within};
use crate::schema::GridKind;
use crate::schema::reduction::{Basis, Method, Partition, Reduction};
use crate::schema::single_phase::{Description, GasScheme};

const MOST_COARSE_CELLS: u64 = 1_000_000;

pub(super) fn check(case: &Case) -> Checked {
    let Some(given) = &case.description.reduction else { return Ok(()) };
    super::elements::reduction(case, given)?;
    match given.method {
        Method::McGmsfem => multiscale(case, &Reduction { layers: None, ..given.clone() }),
        Method::Nlmc | Method::Gmsfem | Method::Msfem => multiscale(case, given),
        Method::Pod => Ok(()),
    }
}

fn multiscale(case: &Case, given: &Reduction) -> Checked {
    let Description { grid, solver, time, .. } = &case.description;
    if grid.kind == GridKind::Radial {
        return Err(case.error("reduction.method", "a radial grid has no coarse cells"));
    }
    let coarse = needed(case, "reduction", "coarse", &given.coarse)?;
    entries(case, "reduction.coarse", coarse.len(), grid.dimension().min(2), 3)?;
    // The cells of a mesh are known only when it is read.
    let fine = if grid.kind == GridKind::Gmsh { [MOST_COARSE_CELLS; 3] } else { grid.counts() };
    for (&count, fine) in coarse.iter().zip(fine) {
        within(case, "reduction.coarse", count as f64, 1.0, fine as f64, "")?;
    }
    if coarse.iter().map(|&count| count as f64).product::<f64>() > MOST_COARSE_CELLS as f64 {
        return Err(
            case.error("reduction.coarse", format!("at most {MOST_COARSE_CELLS} coarse cells in all"))
        );
    }

    let (is_nlmc, is_gmsfem) = (given.method == Method::Nlmc, given.method == Method::Gmsfem);
    let modal = [
        ("functions", given.functions.is_some()),
        ("extra", given.extra.is_some()),
        ("weight", given.weight.is_some()),
    ];
    if is_gmsfem && given.basis == Some(Basis::Simplified) {
        absent(case, "reduction", &modal, "the simplified basis solves no eigenproblem")?;
    } else if !is_gmsfem {
        let more = [("basis", given.basis.is_some()), ("coupled", given.coupled.is_some())];
        absent(case, "reduction", &[&modal[..], &more].concat(), "is for method = \"gmsfem\"")?;
    }
    let oversamples = is_nlmc || given.basis == Some(Basis::Randomised);
    let faults = [
        ("pieces", given.pieces.is_some() && !is_nlmc, "is for method = \"nlmc\""),
        ("partition", given.partition.is_some() && is_nlmc, "is for method = \"gmsfem\" or \"msfem\""),
        ("layers", given.layers.is_some() && !oversamples, "is for NLMC, or basis = \"randomised\""),
        ("extra", given.extra.is_some() && given.functions.is_some(), "stands beside `functions`"),
        ("file", given.file.as_ref().is_some_and(|file| file.trim().is_empty()), "is empty"),
        ("method", solver.scheme != GasScheme::Implicit, "needs solver.scheme = \"implicit\""),
        (
            "compare",
            given.compare && time.as_ref().is_some_and(|time| time.parareal.is_some()),
            "does not combine with parareal",
        ),
    ];
    faultless(case, "reduction", &faults)?;
    let counts = [
        ("layers", given.layers.map(|count| count as f64), 1.0, 12.0, ""),
        ("functions", given.functions.map(|count| count as f64), 1.0, 64.0, ""),
        ("extra", given.extra.map(|count| count as f64), -8.0, 64.0, ""),
    ];
    ranges(case, "reduction", &counts)
}

pub(super) fn complete(description: &mut Description) {
    let Some(given) = &mut description.reduction else { return };
    if given.method == Method::Nlmc {
        given.layers.get_or_insert(4);
        given.pieces.get_or_insert_default();
    } else if given.method == Method::Msfem {
        given.partition.get_or_insert(Partition::Oscillatory);
    } else if given.method == Method::Gmsfem {
        let basis = *given.basis.get_or_insert_default();
        given.partition.get_or_insert(Partition::Multiscale);
        given.coupled.get_or_insert(true);
        given.layers = given.layers.or((basis == Basis::Randomised).then_some(1));
        given.weight = given.weight.or((basis != Basis::Simplified).then(Default::default));
    }
}
