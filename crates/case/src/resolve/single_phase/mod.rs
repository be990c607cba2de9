//! The checks of a single-phase case that need no cell, and its defaults.

mod continua;
mod elements;
mod media;
mod pod;
mod reduction;
mod sources;

pub(super) use self::sources::controls;
use super::common::{self, Checked, absent, needed, ranges, within};
use crate::schema::single_phase::{Description, FluidKind, GasScheme, Regime, Transfer};
use crate::{Quantity, SinglePhaseCase as Case};

pub(crate) fn check(case: &Case) -> Checked {
    let description = &case.description;
    common::gravity(case, description.gravity)?;
    let has_elements = description.has_elements();
    if has_elements { elements::grid(case) } else { super::grid::check(case, &description.grid) }?;
    super::grid::single_copy(case, &description.grid)?;
    let dimension = description.grid.dimension();
    common::regions(case, &description.regions, dimension)?;
    fluid(case)?;
    media::check(case)?;
    super::network::check(
        case,
        (if has_elements { &None } else { &description.network }, &description.grid),
        description.continuum().0.conductivity.is_some(),
        None,
    )?;
    let has_curves = description.network.as_ref().is_some_and(|network| network.curves.is_some());
    absent(case, "network", &[("curves", has_curves)], "is for the waterflood")?;
    elements::check(case)?;
    sources::check(case)?;
    description.time.iter().try_for_each(|time| super::time::only_backward_euler(case, time))?;
    super::time::check(case, description.controls())?;
    solver(case)?;
    continua::check(case)?;
    pod::check(case)?;
    reduction::check(case)?;
    common::observations(case, &description.probes, &description.lines, dimension)
}

fn fluid(case: &Case) -> Checked {
    let (description, fluid) = (&case.description, &case.description.fluid);
    let of_gas = [
        ("molar_mass", fluid.molar_mass.map(|mass| mass.si), 1e-3, 0.5, "kg/mol"),
        ("gas_gravity", fluid.gas_gravity, 0.05, 3.0, ""),
        ("temperature", fluid.temperature.map(|given| given.si), 150.0, 2000.0, "K"),
        ("standard_temperature", fluid.standard_temperature.map(|given| given.si), 150.0, 2000.0, "K"),
        ("standard_pressure", fluid.standard_pressure.map(|given| given.si), 1e3, 1e8, "Pa"),
        ("table", fluid.table.as_ref().map(|_| 0.0), 0.0, 0.0, ""),
    ];
    let of_liquid = [
        ("density", fluid.density.map(|given| given.si), 1e-3, 1e5, "kg/m3"),
        ("compressibility", fluid.compressibility.map(|given| given.si), 0.0, 1e-6, "1/Pa"),
    ];
    let viscosity = [("viscosity", fluid.viscosity.map(|given| given.si), 1e-9, 1e6, "Pa s")];
    ranges(case, "fluid", &[&of_gas[..], &of_liquid, &viscosity].concat())?;
    if description.speaks_of_heads() && (description.gravity.si == 0.0 || fluid.kind != FluidKind::Liquid) {
        let key = if fluid.kind == FluidKind::Liquid { "gravity" } else { "fluid.kind" };
        return Err(case.error(key, "heads, conductivities and specific storages need a liquid, and gravity"));
    } else if fluid.kind == FluidKind::Liquid {
        absent(
            case,
            "fluid",
            &of_gas.map(|key| (key.0, key.1.is_some())),
            "is for a gas; set kind = \"ideal-gas\" or \"real-gas\"",
        )?;
        if !description.speaks_of_heads() {
            needed(case, "fluid", "density", &fluid.density)?;
            needed(case, "fluid", "viscosity", &fluid.viscosity)?;
        }
        return Ok(());
    }
    absent(
        case,
        "fluid",
        &of_liquid.map(|key| (key.0, key.1.is_some())),
        "is for a liquid; a gas has it from its pressure",
    )?;
    needed(case, "fluid", "temperature", &fluid.temperature)?;
    if fluid.molar_mass.is_some() == fluid.gas_gravity.is_some() {
        return Err(case.error("fluid", "needs either `molar_mass` or `gas_gravity`"));
    } else if fluid.kind == FluidKind::RealGas {
        return absent(
            case,
            "fluid",
            &[("viscosity", fluid.viscosity.is_some())],
            "of a real gas comes from its `table`, or from correlations",
        );
    }
    absent(case, "fluid", &[("table", fluid.table.is_some())], "is for kind = \"real-gas\"")?;
    needed(case, "fluid", "viscosity", &fluid.viscosity).map(drop)
}

fn solver(case: &Case) -> Checked {
    let Description { solver, fluid, blocks, time, wells, boundaries, gravity, .. } = &case.description;
    within(case, "solver.tolerance", solver.tolerance, 1e-14, 1e-2, "")?;
    within(case, "solver.max_iterations", solver.max_iterations as f64, 1.0, 1000.0, "")?;
    absent(
        case,
        "solver",
        &[("linear_gravity", solver.linear_gravity && fluid.kind != FluidKind::Liquid)],
        "is for a liquid",
    )?;
    if solver.scheme == GasScheme::Implicit {
        let options = [("mass_correction", solver.mass_correction), ("well_tangent", !solver.well_tangent)];
        return absent(
            case,
            "solver",
            &options,
            "is for scheme = \"semi-implicit\" or \"split\"; the implicit scheme conserves mass as it is",
        );
    }
    let rock = case.description.continuum().0;
    let needs = [
        (fluid.kind == FluidKind::IdealGas, "an ideal gas"),
        (gravity.si == 0.0, "gravity = 0"),
        (blocks.len() == 1 && blocks[0].connected, "one family of connected blocks"),
        (
            blocks.iter().all(|family| family.compressibility.si == 0.0) && rock.compressibility.si == 0.0,
            "rigid rock",
        ),
        (time.as_ref().is_some_and(|time| time.steps.is_some() || time.step.is_some()), "`time.steps`"),
        (
            wells.iter().all(|well| {
                well.storage.is_none()
                    && well.changes().all(|change| change.rate.is_none() && change.bhp.is_some())
            }),
            "wells with `bhp` alone",
        ),
        (
            !solver.mass_correction || boundaries.iter().all(|boundary| boundary.flux.is_some()),
            "no boundary `pressure`, if the mass is corrected",
        ),
    ];
    needs.iter().find(|need| !need.0).map_or(Ok(()), |need| {
        Err(case.error("solver.scheme", format!("the schemes of Wang et al. need {}", need.1)))
    })
}

/// Returns notes for the user.
pub(crate) fn complete(description: &mut Description) -> Vec<String> {
    continua::complete(description);
    reduction::complete(description);
    pod::complete(description);
    let (mut notes, Description { fluid, initial, blocks, time, wells, grid, .. }) =
        (Vec::new(), description);
    let start = initial.as_ref().and_then(|initial| initial.pressure.as_ref()?.as_uniform());
    fluid.reference_pressure.get_or_insert(Quantity::new(start.unwrap_or(0.0)));
    if fluid.kind == FluidKind::Liquid {
        fluid.density.get_or_insert(Quantity::new(1000.0));
        fluid.viscosity.get_or_insert(Quantity::new(1e-3));
        fluid.compressibility.get_or_insert_default();
    } else {
        fluid.standard_pressure.get_or_insert(Quantity::new(101_325.0));
        fluid.standard_temperature.get_or_insert(Quantity::new(288.7));
    }
    for well in wells.iter_mut() {
        well.radius = well.radius.or(grid.inner_radius);
        well.layers = well.layers.or(well.at.is_none().then_some([1, grid.counts()[2]]));
    }
    for (index, family) in blocks.iter_mut().enumerate() {
        let cells = match family.transfer {
            Transfer::Resolved | Transfer::Mixed => Some(family.cells.unwrap_or(32)),
            Transfer::Spectral => Some(family.cells.unwrap_or(16)),
            _ => None,
        };
        let graded = cells.filter(|_| family.transfer != Transfer::Spectral);
        (family.cells, family.grading) =
            (cells, graded.map(|cells| family.grading.unwrap_or(super::blocks::grading(cells))));
        family.regime = (family.transfer == Transfer::TransientShapeFactor)
            .then(|| family.regime.unwrap_or(Regime::Constant));
        if family.transfer != Transfer::WarrenRoot && family.shape_factor.take().is_some() {
            notes.push(format!(
                "blocks.{index}.shape_factor is not used: it is for transfer = \"warren-root\""
            ));
        }
    }
    let Some(time) = time else { return notes };
    // A step must end where a well changes.
    time.report_at.extend(wells.iter().flat_map(|well| &well.schedule).map(|change| change.from));
    time.tolerance.get_or_insert(3e-5);
    notes.extend(super::time::fixed_steps(time));
    notes
}
