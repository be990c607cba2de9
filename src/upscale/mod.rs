//! `fissura upscale`: the effective tensors of a periodic set of fractures.

mod arguments;
mod stiffness;

use fissura_case::Formula;
use fissura_flow::cell_problem::{Cell, Effective};
use fissura_parallel::{Failure, Session};
use fissura_petsc::Petsc;
use serde_json::json;

pub(crate) use self::arguments::Arguments;
use self::stiffness::Materials;
use crate::console::{rounded, say};
use crate::status;

/// Every rank holds the whole cell.
const MOST_VOLUMES: f64 = 8e6;

/// The cell on a grid of so many volumes along each axis, and on one of half as many.
fn cells(arguments: &Arguments) -> Result<[Cell; 2], Failure> {
    let (periods, axes) = (&arguments.size, arguments.size.len());
    if !(2..=3).contains(&axes) {
        return Err(Failure::input("--size: give two lengths or three"));
    }
    let count = arguments.cells.map_or(if axes == 2 { 192 } else { 48 }, usize::from);
    if (count as f64).powi(axes as i32) > MOST_VOLUMES {
        return Err(Failure::input("--cells: the cell may have at most 8 million volumes"));
    }
    if let Some(text) = &arguments.block {
        let inside = Formula::parse(text, &["x", "y", "z"][..axes])
            .map_err(|cause| Failure::input(format!("--block: {cause}")))?;
        let is_defined = std::cell::Cell::new(true);
        let cells = [count, count / 2].map(|count| {
            Cell::shaped(periods, count, |centre| {
                let value = inside.evaluate(
                    &[0, 1, 2].map(|axis| centre.get(axis).map_or(0.0, |place| place - 0.5 * periods[axis])),
                );
                is_defined.set(is_defined.get() && !value.is_nan());
                value <= 0.0
            })
        });
        return if is_defined.get() {
            Ok(cells)
        } else {
            Err(Failure::input("--block: the formula has no value in part of the cell"))
        };
    }
    let apertures =
        if let [one] = arguments.aperture[..] { vec![one; axes] } else { arguments.aperture.clone() };
    let fits =
        |(aperture, period): (&f64, &f64)| *aperture == 0.0 || (1e-6..1.0).contains(&(aperture / period));
    if apertures.len() != axes || !apertures.iter().zip(periods).all(fits) {
        return Err(Failure::input(
            "--aperture: give one length, or one for each axis: 0, or from a millionth of the size up to it",
        ));
    }
    Ok([2, 1].map(|fineness| Cell::boxed(periods, &apertures, fineness * count.div_ceil(12))))
}

/// The best estimate from a fine solution and a coarse one, and the most by which their tensors differ.
fn extrapolated(arguments: &Arguments, [fine, coarse]: [Effective; 2]) -> (Effective, f64) {
    let Effective { porosity, mut tensor } = fine;
    let mut change: f64 = 0.0;
    for (fine, coarse) in tensor.iter_mut().flatten().zip(coarse.tensor.iter().flatten()) {
        change = change.max((*fine - coarse).abs());
        // Richardson's rule. A staircase does not converge evenly enough for it.
        *fine += if arguments.block.is_none() { (*fine - coarse) / 3.0 } else { 0.0 };
        // Below the solver's error.
        *fine = if fine.abs() < 1e-9 * porosity { 0.0 } else { *fine };
    }
    (Effective { porosity, tensor }, change)
}

pub(crate) fn command(session: &Session, arguments: &Arguments) -> Result<u8, Failure> {
    let (world, [fine, coarse]) = (session.world(), cells(arguments)?);
    let materials = Materials::of(arguments)?;
    let petsc = world.agree(Petsc::start(session, &[]).map_err(Failure::input))?;
    let (Effective { porosity, tensor }, change) =
        extrapolated(arguments, [fine.solve(&petsc, world)?, coarse.solve(&petsc, world)?]);
    let mut apertures = arguments.aperture.iter().filter(|aperture| **aperture > 0.0);
    let cubic_law = apertures
        .next()
        .filter(|first| apertures.all(|other| other == *first))
        .map(|aperture| aperture * aperture / 12.0);
    let scaled = |factor: f64| -> Vec<Vec<f64>> {
        tensor.iter().map(|row| row.iter().map(|entry| factor * entry).collect()).collect()
    };
    let tensors = [
        ("relative", "Over the fractures' own value", Some(scaled(1.0))),
        ("permeability_m2", "Permeability (m2)", arguments.permeability.or(cubic_law).map(scaled)),
        ("diffusion_m2_per_s", "Diffusion (m2/s)", arguments.diffusivity.map(scaled)),
    ];
    let mut record = json!({ "porosity": porosity, "change_from_half_the_cells": change });
    let mut text = format!("Fracture porosity {}\n", rounded(porosity));
    for (key, title, rows) in tensors.into_iter().filter_map(|(key, title, rows)| Some((key, title, rows?))) {
        text += &format!("\n{title}, per bulk area\n");
        rows.iter().for_each(|row| {
            text += &(row.iter().map(|entry| format!("{:>14}", rounded(*entry))).collect::<String>() + "\n")
        });
        record[key] = json!(rows);
    }
    let elastic =
        world.on_root(|| materials.map(|given| given.report(arguments, porosity, &petsc)).transpose())?;
    if let Some((stiffness, words)) = elastic.flatten() {
        (record["stiffness"], text) = (stiffness, text + &words);
    }
    if world.is_root() && arguments.json {
        say(format_args!("{record:#}"));
    } else if world.is_root() {
        say(format_args!("{text}\nWith half the cells, the first tensor differs by {change:.1e}."));
    }
    Ok(status::DONE)
}
