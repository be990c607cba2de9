//! The coarser lattices of a free-flow case: `[reduction]`, and `conduit.cells`.

use crate::resolve::common::{Checked, absent, entries, within};
use crate::schema::free_flow::{Description, GridKind, Method};
use crate::{FreeFlowCase as Case, InputError};

/// By dimension from 2: the cells of the grid along the edge of a coarse one, whose problem one rank factors.
const MOST_RATIO: [u64; 2] = [1024, 64];

/// Returns the cells of the grid along an edge.
fn ratio(case: &Case, key: &str, coarse: &[u64]) -> Result<u64, InputError> {
    let Description { grid, discretisation, .. } = &case.description;
    let is_even = grid.kind == GridKind::Cartesian && grid.fit_regions.is_none();
    let Some(fine) = grid.cells.as_ref().filter(|_| is_even && discretisation.method != Method::WeakGalerkin)
    else {
        return Err(case.error(key, "needs a Cartesian grid without `fit_regions`, and continuous elements"));
    };
    entries(case, key, coarse.len(), fine.len(), fine.len())?;
    for (axis, (&coarse, &fine)) in coarse.iter().zip(fine).enumerate() {
        within(case, &format!("{key}.{axis}"), coarse as f64, 1.0, fine as f64, "")?;
    }
    let (ratio, most) = (fine[0] / coarse[0], MOST_RATIO[fine.len() - 2]);
    if coarse.iter().zip(fine).any(|(coarse, fine)| ratio * coarse != *fine) {
        let cause = format!("must be the grid's {fine:?} divided by one whole number");
        return Err(case.error(key, cause).help("only then is a coarse simplex made of whole fine ones"));
    } else if ratio > most {
        return Err(case.error(key, format!("a coarse cell is {ratio} cells wide, and the limit is {most}")));
    }
    Ok(ratio)
}

pub(super) fn check(case: &Case) -> Checked {
    let Description { conduit, reduction, solver, time, .. } = &case.description;
    let of_fine = conduit.cells.as_ref().map_or(Ok(1), |cells| ratio(case, "conduit.cells", cells))?;
    let Some(reduction) = reduction else { return Ok(()) };
    let (rock, key) = (ratio(case, "reduction.coarse", &reduction.coarse)?, "reduction.conduit_cells");
    let own = reduction.conduit_cells.as_ref().map_or(Ok(rock), |cells| ratio(case, key, cells))?;
    if !rock.max(own).is_multiple_of(rock.min(own)) {
        return Err(case.error(key, "must be a multiple of `coarse`, or divide it"));
    } else if reduction.compare && !own.is_multiple_of(of_fine) {
        let cause = "for `compare`, this must be a multiple of the reduced model's cells in the conduits";
        return Err(case.error("conduit.cells", cause));
    }
    let is_weak = reduction.conduit_method == Some(Method::WeakGalerkin);
    absent(case, "reduction", &[("conduit_method", is_weak)], "is \"taylor-hood\" or \"mini\"")?;
    let is_sliced = time.as_ref().is_some_and(|time| time.parareal.is_some());
    absent(
        case,
        "reduction",
        &[("compare", reduction.compare && is_sliced)],
        "does not combine with parareal",
    )?;
    let cause = "in a reduced model every rank has some of each side";
    absent(case, "solver", &[("conduit_ranks", solver.conduit_ranks.is_some())], cause)
}
