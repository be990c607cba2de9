//! The checks of a waterflood that need no cell, and its defaults.

mod blocks;
mod curves;
mod defaults;
mod wells;

pub(crate) use self::defaults::complete;
use super::common::{self, Checked, absent, entries, needed, within};
use super::{grid, network, time};
use crate::schema::{Description, Fluid};
use crate::{Case, Property};

pub(crate) fn check(case: &Case) -> Checked {
    let description = &case.description;
    common::gravity(case, description.gravity)?;
    grid::check(case, &description.grid)?;
    common::regions(case, &description.regions, description.grid.dimension())?;
    fluid(case, "water", &description.water)?;
    fluid(case, "oil", &description.oil)?;
    blocks::check(case)?;
    let tall = description.blocks.iter().position(|family| family.tall);
    network::check(case, (&description.network, &description.grid), false, tall)?;
    let mut own = description.network.iter().flat_map(|network| &network.curves);
    own.try_for_each(|given| curves::curves(case, "network.curves", given))?;
    initial(case)?;
    wells::check(case)?;
    boundaries(case)?;
    time::only_backward_euler(case, &description.time)?;
    time::check(case, description.controls())?;
    within(case, "solver.tolerance", description.solver.tolerance, 1e-12, 0.1, "")?;
    within(case, "solver.max_iterations", description.solver.max_iterations as f64, 1.0, 1000.0, "")?;
    common::observations(case, &description.probes, &description.lines, description.grid.dimension())
}

fn fluid(case: &Case, name: &str, fluid: &Fluid) -> Checked {
    within(case, &format!("{name}.density"), fluid.density.si, 1e-3, 1e5, "kg/m3")?;
    if fluid.pvt.is_some() {
        let given = [
            ("viscosity", fluid.viscosity.is_some()),
            ("compressibility", fluid.compressibility.si != 0.0),
            ("volume_factor", fluid.volume_factor.is_some()),
            ("viscosibility", fluid.viscosibility.is_some()),
        ];
        return absent(case, name, &given, "stands beside `pvt`, which gives it");
    }
    let (viscosity, viscosibility) =
        (needed(case, name, "viscosity", &fluid.viscosity)?, fluid.viscosibility.unwrap_or_default());
    within(case, &format!("{name}.viscosity"), viscosity.si, 1e-9, 1e6, "Pa s")?;
    within(case, &format!("{name}.viscosibility"), viscosibility.si, -1e-6, 1e-6, "1/Pa")?;
    fluid
        .volume_factor
        .iter()
        .try_for_each(|factor| within(case, &format!("{name}.volume_factor"), factor.si, 0.01, 100.0, ""))?;
    compressibility(case, name, fluid.compressibility.si)?;
    if (fluid.compressibility.si > 0.0 || viscosibility.si != 0.0) && fluid.reference_pressure.is_none() {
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
    if initial.pressure.as_uniform().is_none() && initial.datum.is_none() && initial.contact.is_some() {
        let cause =
            "a pressure given cell by cell holds as it stands, and goes with `contact` only at a `datum`";
        return Err(case.error("initial.pressure", cause));
    }
    if initial.contact.is_none() {
        let given = [
            ("contact_pc", initial.contact_pc.is_some()),
            ("slices", initial.slices.is_some()),
            ("pressure_of", initial.pressure_of.is_some()),
        ];
        absent(case, "initial", &given, "goes only with `contact`")?;
    } else {
        absent(
            case,
            "initial",
            &[("block_pressure", initial.block_pressure.is_some())],
            "does not go with a start at rest",
        )?;
    }
    initial
        .slices
        .iter()
        .try_for_each(|&slices| within(case, "initial.slices", slices as f64, 1.0, 1000.0, ""))?;
    match (&initial.water_saturation, &initial.contact) {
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

fn boundaries(case: &Case) -> Checked {
    let boundaries = &case.description.boundaries;
    grid::sides(
        case,
        &case.description.grid,
        boundaries.iter().map(|boundary| (&boundary.at, &boundary.region, false)),
    )?;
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
