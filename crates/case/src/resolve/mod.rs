//! The checks that need no cell, and the defaults that depend on other keys. This file has the waterflood's.

mod blocks;
mod common;
mod defaults;
mod distribution;
pub(crate) mod free_flow;
mod grid;
pub(crate) mod miscible;
pub(crate) mod single_phase;
mod time;

use self::common::{Checked, entries, names, within};
pub(crate) use self::defaults::complete;
use crate::schema::{Description, Fluid};
use crate::{Case, Property};

const MOST_WELLS: f64 = 1e5;

pub(crate) fn check(case: &Case) -> Checked {
    let description = &case.description;
    within(case, "gravity", description.gravity.si, 0.0, 1e6, "m/s2")?;
    grid::check(case, &description.grid)?;
    common::regions(case, &description.regions, description.grid.dimension())?;
    fluid(case, "water", &description.water)?;
    fluid(case, "oil", &description.oil)?;
    blocks::check(case)?;
    initial(case)?;
    wells(case)?;
    boundaries(case)?;
    time::only_backward_euler(case, &description.time)?;
    time::check(case, description.controls())?;
    within(case, "solver.tolerance", description.solver.tolerance, 1e-12, 0.1, "")?;
    within(case, "solver.max_iterations", description.solver.max_iterations as f64, 1.0, 1000.0, "")?;
    common::observations(case, &description.probes, &description.lines, description.grid.dimension())
}

fn fluid(case: &Case, name: &str, fluid: &Fluid) -> Checked {
    within(case, &format!("{name}.density"), fluid.density.si, 1e-3, 1e5, "kg/m3")?;
    within(case, &format!("{name}.viscosity"), fluid.viscosity.si, 1e-9, 1e6, "Pa s")?;
    compressibility(case, name, fluid.compressibility.si)?;
    if fluid.compressibility.si > 0.0 && fluid.reference_pressure.is_none() {
        let help = "add the pressure at which the fluid has its `density`";
        return Err(case.error(name, "a compressible fluid needs `reference_pressure`").help(help));
    }
    Ok(())
}

fn compressibility(case: &Case, table: &str, value: f64) -> Checked {
    within(case, &format!("{table}.compressibility"), value, 0.0, 1e-6, "1/Pa")
}

fn initial(case: &Case) -> Checked {
    let Description { initial, blocks, .. } = &case.description;
    if initial.pressure.as_uniform().is_none() && (initial.datum.is_some() || initial.contact.is_some()) {
        let cause =
            "a pressure given cell by cell holds as it stands, and goes with neither `datum` nor `contact`";
        return Err(case.error("initial.pressure", cause));
    }
    match (&initial.water_saturation, initial.contact) {
        (Some(_), Some(_)) => Err(case
            .error("initial.contact", "sets the saturations itself")
            .help("remove it or `water_saturation`")),
        (None, None) => {
            Err(case.error("initial", "needs `water_saturation`, or `contact` for a start at rest"))
        }
        (Some(given), None) if !blocks.is_empty() => {
            match given.blocks.as_ref().map(|given| given.as_slice().len()) {
                None => Err(case.error("initial.water_saturation", "the key `blocks` is missing")),
                Some(1) => Ok(()),
                Some(count) => {
                    entries(case, "initial.water_saturation.blocks", count, blocks.len(), blocks.len())
                }
            }
        }
        _ => Ok(()),
    }
}

fn wells(case: &Case) -> Checked {
    let Description { grid, wells, .. } = &case.description;
    let counts = grid.counts();
    names(case, "wells", wells.iter().map(|well| well.name.as_str()))?;
    if wells.len() as f64 * grid.copies().iter().product::<u64>() as f64 > MOST_WELLS {
        return Err(case.error("wells", format!("there are more wells than the limit of {MOST_WELLS}")));
    }
    for (index, well) in wells.iter().enumerate() {
        let (key, name) = (|end: &str| format!("wells.{index}.{end}"), &well.name);
        entries(case, &key("column"), well.column.len(), grid.dimension().min(2), 2)?;
        if well.column.iter().zip(counts).any(|(&at, count)| !(1..=count).contains(&at)) {
            let help = format!("the columns run from [1, 1] to [{}, {}]", counts[0], counts[1]);
            return Err(case
                .error(&key("column"), format!("well {name} at {:?} is outside the grid", well.column))
                .help(help));
        }
        if let Some(layers) = &well.layers {
            entries(case, &key("layers"), layers.len(), 2, 2)?;
            if !(1 <= layers[0] && layers[0] <= layers[1] && layers[1] <= counts[2]) {
                let help = format!("give [first, last] between 1 and {}", counts[2]);
                return Err(case
                    .error(&key("layers"), format!("well {name} cannot be completed in {layers:?}"))
                    .help(help));
            }
        }
        within(case, &key("radius"), well.radius.si, 1e-9, 1e3, "m")?;
        if well.rate.is_none() && well.bhp.is_none() {
            return Err(
                case.error(&format!("wells.{index}"), format!("well {name} needs `rate`, `bhp` or both"))
            );
        }
        if well.rate.is_some_and(|rate| rate.si < 0.0) {
            return Err(case
                .error(&key("rate"), format!("well {name} has a negative rate"))
                .help("`kind` gives the direction"));
        }
        well.bhp.iter().try_for_each(|bhp| within(case, &key("bhp"), bhp.si, -1e10, 1e10, "Pa"))?;
    }
    Ok(())
}

fn boundaries(case: &Case) -> Checked {
    let boundaries = &case.description.boundaries;
    grid::sides(case, &case.description.grid, boundaries.iter().map(|boundary| &boundary.at))?;
    for (index, boundary) in boundaries.iter().enumerate() {
        let key = format!("boundaries.{index}");
        if boundary.pressure.is_some() == boundary.flux.is_some() {
            return Err(case.error(&key, "needs either `pressure` or `flux`"));
        }
        if boundary.pressure.as_ref().is_some_and(Property::is_listed)
            || boundary.flux.as_ref().is_some_and(Property::is_listed)
        {
            return Err(case.error(&key, "a boundary value is a quantity or a formula, not a file"));
        }
        if boundary.datum.is_some() && boundary.pressure.is_none() {
            return Err(case.error(&format!("{key}.datum"), "goes only with `pressure`"));
        }
        boundary
            .water_saturation
            .iter()
            .try_for_each(|given| within(case, &format!("{key}.water_saturation"), given.si, 0.0, 1.0, ""))?;
    }
    Ok(())
}
