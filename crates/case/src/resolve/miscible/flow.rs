//! The flow that carries the solutes, as a single-phase case with the same keys.

use crate::schema::miscible::{Blocks, Boundary, Description, Initial, Rock, Well};
use crate::schema::{Scheme, Time, single_phase as flow};
use crate::{Permeability, Property};

pub(super) fn of(description: &Description) -> flow::Description {
    let Description { format, title, model, gravity, grid, regions, fluid, time, checkpoint, output, .. } =
        description.clone();
    let Initial { pressure, head, datum, .. } = description.initial.clone();
    let pressure = pressure.or(head.is_none().then_some(Property::uniform(0.0)));
    flow::Description {
        format,
        title,
        model,
        gravity,
        grid,
        regions,
        fluid: flow::Fluid {
            density: Some(fluid.density),
            viscosity: Some(fluid.viscosity),
            ..flow::Fluid::default()
        },
        rock: description.rock.as_ref().map(rock),
        fractures: description.fractures.as_ref().map(rock),
        blocks: description.blocks.iter().map(blocks).collect(),
        network: description.network.clone(),
        exchanges: Vec::new(),
        reduction: None,
        initial: Some(flow::Initial { pressure, head, datum, block_pressure: None }),
        wells: description.wells.iter().map(well).collect(),
        boundaries: description.boundaries.iter().map(boundary).collect(),
        // These keys have been refused in this model's own words.
        time: time.map(|time| Time { scheme: Scheme::BackwardEuler, ..time }),
        solver: flow::Solver::default(),
        checkpoint,
        output,
        probes: description.probes.clone(),
        lines: description.lines.clone(),
    }
}

fn rock(given: &Rock) -> flow::Rock {
    let Rock { porosity, permeability, conductivity, source, .. } = given.clone();
    flow::Rock {
        diffusion: None,
        adsorption: None,
        surface_diffusion: None,
        porosity: Some(porosity),
        permeability,
        conductivity,
        compressibility: Default::default(),
        specific_storage: None,
        source,
    }
}

fn blocks(given: &Blocks) -> flow::Blocks {
    let tight = given.conductivity.is_none().then_some(Permeability::Isotropic(Property::uniform(0.0)));
    let given = given.clone();
    flow::Blocks {
        name: None,
        diffusion: None,
        adsorption: None,
        surface_diffusion: None,
        network_share: None,
        initial_pressure: None,
        shape: given.shape,
        size: given.size,
        distribution: given.distribution,
        transfer: given.transfer,
        cells: given.cells,
        grading: given.grading,
        skin: given.skin,
        memory: given.memory,
        shape_factor: given.shape_factor,
        regime: given.regime,
        decline: given.decline,
        gravity: given.gravity,
        connected: given.connected,
        fraction: given.fraction,
        region: given.region,
        porosity: Some(given.porosity),
        permeability: given.permeability.or(tight),
        conductivity: given.conductivity,
        compressibility: Default::default(),
        specific_storage: None,
        source: None,
    }
}

fn well(given: &Well) -> flow::Well {
    let Well {
        name,
        kind,
        column,
        layers,
        at,
        depths,
        radius,
        skin,
        rate,
        bhp,
        head,
        schedule,
        concentration: _,
    } = given.clone();
    flow::Well {
        name,
        kind,
        column,
        layers,
        at,
        depths,
        radius,
        skin,
        storage: None,
        casing_radius: None,
        rate,
        bhp,
        head,
        schedule,
    }
}

/// A side with a concentration alone is closed to the fluid.
fn boundary(given: &Boundary) -> flow::Boundary {
    let Boundary { at, region, pressure, head, datum, flux, concentration, .. } = given.clone();
    let is_closed = pressure.is_none() && head.is_none() && concentration.is_some();
    let flux = flux.or(is_closed.then_some(Property::uniform(0.0)));
    flow::Boundary { at, region, pressure, head, datum, flux, continuum: None, leakage: None }
}
