//! The checks of a poroelastic case that need no mesh, and its defaults.

mod drives;
mod media;

use super::common::{self, Checked, absent, entries, within};
use crate::schema::poroelastic::{Description, GridKind};
use crate::schema::{Author, Scheme, ShapeFactor, Transfer};
use crate::{PoroelasticCase as Case, Property, Quantity};

const MOST_AVERAGES: usize = 200;
/// That of quartz (kg/m3).
const GRAIN_DENSITY: f64 = 2650.0;

pub(crate) fn check(case: &Case) -> Checked {
    let description @ Description { fluid, solver, probes, averages, .. } = &case.description;
    common::gravity(case, description.gravity)?;
    super::listed::fluid(case, fluid)?;
    within(case, "mechanics.stabilisation", description.mechanics.stabilisation, 0.0, 2.0, "")?;
    within(case, "solver.tolerance", solver.tolerance, 1e-14, 1e-2, "")?;
    within(case, "solver.max_iterations", solver.max_iterations as f64, 1.0, 1e6, "")?;
    grid(case)?;
    let dimension = description.grid.cells.as_ref().map_or(2, Vec::len);
    common::regions(case, &description.regions, dimension)?;
    media::check(case)?;
    start(case)?;
    drives::check(case)?;
    time(case)?;
    common::observations(case, probes, &description.lines, dimension)?;
    entries(case, "averages", averages.len(), 0, MOST_AVERAGES)?;
    common::names(case, "averages", averages.iter().map(|average| average.name.as_str()))?;
    match averages.iter().position(|average| probes.iter().any(|probe| probe.name == average.name)) {
        Some(index) => Err(case.error(&format!("averages.{index}.name"), "is also that of a probe")),
        None => Ok(()),
    }
}

fn grid(case: &Case) -> Checked {
    let grid = &case.description.grid;
    super::listed::grid(case, &grid.listed())?;
    let counts = grid.cells.as_deref().unwrap_or_default();
    let Some(widths) = &grid.widths else { return Ok(()) };
    absent(case, "grid", &[("widths", grid.kind == GridKind::Gmsh)], "is for a Cartesian grid")?;
    absent(case, "grid", &[("widths", grid.fit_regions.is_some())], "stands beside `fit_regions`")?;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let (Some(widths), key) = (widths.along(axis), format!("grid.widths.{name}")) else { continue };
        let count = counts.get(axis).ok_or_else(|| case.error(&key, "the grid is plane"))?;
        if !count.is_multiple_of(widths.len() as u64) {
            let cause =
                format!("has {} entries, which do not divide the {count} cells along {name}", widths.len());
            return Err(case.error(&key, cause));
        }
        widths.iter().try_for_each(|&width| within(case, &key, width, 1e-9, 1e9, ""))?;
        let [least, most] = [f64::min, f64::max].map(|pick| widths.iter().copied().fold(widths[0], pick));
        if most > 1e7 * least {
            return Err(case.error(&key, "the widest cell may be at most 1e7 times the thinnest"));
        }
    }
    Ok(())
}

fn start(case: &Case) -> Checked {
    let description @ Description { initial, time, blocks, boundaries, .. } = &case.description;
    if let Some(initial) = initial {
        let is_idle = initial.block_pressure.is_some() && blocks.is_empty();
        absent(case, "initial", &[("block_pressure", is_idle)], "the case has no [[blocks]]")?;
        let is_idle = initial.datum.is_some() && initial.pressure.as_uniform().is_none();
        absent(case, "initial", &[("datum", is_idle)], "goes only with one `pressure` for all cells")?;
        let is_idle = initial.stress.is_some() && !description.is_settled();
        absent(case, "initial", &[("stress", is_idle)], "rock that has not settled starts without stress")?;
    } else if time.is_some() {
        return Err(case.error("time", "a transient case needs an [initial] table"));
    }
    let Some(index) = boundaries.iter().position(|entry| entry.initial_traction.is_some()) else {
        return Ok(());
    };
    let key = format!("boundaries.{index}.initial_traction");
    match initial {
        _ if !description.is_settled() => Err(case.error(&key, "needs an [initial] state that has settled")),
        Some(initial) if initial.stress.is_some() => {
            Err(case.error(&key, "serves to find the first stress, which initial.stress gives already"))
        }
        _ => Ok(()),
    }
}

fn time(case: &Case) -> Checked {
    super::time::check(case, case.description.controls())?;
    let Some(time) = &case.description.time else { return Ok(()) };
    let others = [("error_norm", time.error_norm.is_some()), ("exact_start", time.exact_start.is_some())];
    absent(case, "time", &others, "is for free flow")?;
    let is_other = !matches!(time.scheme, Scheme::BackwardEuler | Scheme::Bdf2 | Scheme::Bdf3);
    let cause = "a sudden load needs a scheme that damps: \"backward-euler\", \"bdf2\" or \"bdf3\"";
    absent(case, "time", &[("scheme", is_other)], cause)?;
    let is_sliced = time.parareal.is_some() && time.scheme != Scheme::BackwardEuler;
    absent(case, "time", &[("scheme", is_sliced)], "with parareal this model steps by backward Euler")
}

/// Returns notes for the user.
pub(crate) fn complete(description: &mut Description) -> Vec<String> {
    let (events, method) = (description.events(), media::method(description));
    let Description { rock, fractures, blocks, bulk, time, initial, .. } = description;
    for medium in rock.iter_mut().chain(fractures).chain(blocks.iter_mut()) {
        medium.grain_density.get_or_insert(Property::uniform(GRAIN_DENSITY));
    }
    for blocks in blocks {
        blocks.transfer = Some(Transfer::WarrenRoot);
        blocks.connected.get_or_insert(false);
        blocks.shape_factor.get_or_insert(ShapeFactor::Named(Author::LimAziz));
        let bulk = bulk.get_or_insert_default();
        bulk.method = bulk.elasticity().key().is_none().then_some(method);
    }
    initial.iter_mut().for_each(|initial| initial.settled = initial.settled.or(Some(true)));
    let Some(time) = time else { return Vec::new() };
    // A step must end where a well or a load changes.
    time.report_at.extend(events.into_iter().map(Quantity::new));
    super::time::complete_schemes(time).into_iter().collect()
}
