//! The checks of a miscible case that need no cell, and its defaults. What it has in common with a single-phase
//! case is checked as one.

mod flow;
mod schemes;
mod solutes;

use crate::schema::miscible::{Description, Inlet, PressureScheme, Scheme};
use crate::schema::single_phase::Transfer;
use crate::{Case, InputError, MiscibleCase, Origins, Quantity};

/// The cells from a block's centre to its surface if it is meshed whole, by the directions that bound it.
const WHOLE_BLOCK_CELLS: [usize; 3] = [16, 8, 4];
/// The widest of those cells over the thinnest.
const WHOLE_BLOCK_CONTRAST: f64 = 12.0;

pub(crate) fn case(mut description: Description, origins: Origins) -> Result<MiscibleCase, InputError> {
    let Description { rock, fractures, blocks, .. } = &description;
    super::common::one_continuum(&origins, [rock.is_some(), fractures.is_some(), !blocks.is_empty()])?;
    solutes::check(&origins, &description)?;
    schemes::check_time(&origins, &description)?;
    let mut notes = complete(&mut description, origins.has("time.scheme"));

    let mut flow = Case { description: flow::of(&description), notes: Vec::new(), origins };
    // The tolerances are this model's, and have been filled in.
    flow.revise()?;
    schemes::check(&flow, &description)?;
    // The flow has no time of its own: it is settled anew whenever something changes.
    description.time = flow.description.time.take();
    for (own, completed) in description.blocks.iter_mut().zip(&flow.description.blocks) {
        (own.cells, own.grading, own.regime) = (completed.cells, completed.grading, completed.regime);
    }
    notes.append(&mut flow.notes);
    Ok(MiscibleCase { description, notes, flow })
}

/// Returns notes for the user. `names_time_scheme` says whether the case has asked for backward Euler.
fn complete(description: &mut Description, names_time_scheme: bool) -> Vec<String> {
    let mut notes = Vec::new();
    let squeezes = [description.fluid.compressibility, description.continuum().0.compressibility];
    let squeezes = squeezes.into_iter().chain(description.blocks.iter().map(|family| family.compressibility));
    if squeezes.flatten().any(|given| given.si != 0.0) {
        notes.push("no compressibility is used: the flow that carries a solute is incompressible".into());
    }
    let inlets = description.inlets();
    let jumps: Vec<[f64; 2]> = inlets
        .iter()
        .flat_map(|inlet| inlet.1)
        .flat_map(|own| own.as_slice())
        .flat_map(Inlet::jumps)
        .collect();
    let are_whole: Vec<bool> =
        description.blocks.iter().map(|family| description.meshes_whole(family)).collect();

    let Description { grid, blocks, network, solver, time, .. } = description;
    for (family, _) in blocks.iter_mut().zip(are_whole).filter(|pair| pair.1) {
        let directions = family.directions();
        let cells = *family.cells.get_or_insert(WHOLE_BLOCK_CELLS[directions - 1]);
        family.grading.get_or_insert(WHOLE_BLOCK_CONTRAST.powf(1.0 / cells.max(4) as f64));
    }
    let has_own_rule = blocks.iter().any(|family| {
        matches!(family.transfer, Transfer::TruncatedConvolution | Transfer::TransientShapeFactor)
    });
    let is_second_order = solver.scheme == Scheme::Bounded && !names_time_scheme && time.is_some();
    if is_second_order && has_own_rule {
        notes.push(
            "the steps are of first order, since a family's `transfer` takes each of them whole".into(),
        );
    }
    solver.stages = if is_second_order && !has_own_rule { 2 } else { 1 };
    let is_bounded = matches!(solver.scheme, Scheme::Bounded | Scheme::Upwind);
    solver.tolerance.get_or_insert(if is_bounded && time.is_some() { 1e-5 } else { 1e-10 });
    let is_mixed = solver.scheme.has_elements()
        || solver.scheme == Scheme::Split && schemes::is_plain(grid) && network.is_none();
    solver.pressure.get_or_insert(if is_mixed { PressureScheme::Mixed } else { PressureScheme::TwoPoint });
    solver.first_pressure_after.get_or_insert((solver.pressure_every as f64).sqrt().round() as usize);
    if let Some(time) = time {
        // A step must end where an inlet jumps.
        time.report_at.extend(jumps.iter().map(|jump| Quantity::new(jump[0])));
        time.tolerance.get_or_insert(if solver.stages == 2 { 3e-3 } else { 1e-4 });
    }
    notes
}
