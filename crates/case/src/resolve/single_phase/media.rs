//! Checks of the rock and the blocks, and of which method may be used with what.

use crate::Permeability;
use crate::SinglePhaseCase as Case;
use crate::resolve::blocks::{MOST_FAMILIES, region};
use crate::resolve::common::{Checked, absent, entries, faultless, needed, ranges, within};
use crate::schema::single_phase::{Blocks, Description, FluidKind, Regime, Rock, Transfer};
use crate::schema::{GridKind, Shape, ShapeFactor};

const MOST_CONNECTED: usize = 7;

pub(super) fn check(case: &Case) -> Checked {
    let Description { rock, fractures, blocks, grid, wells, boundaries, .. } = &case.description;
    crate::resolve::common::one_continuum(case, [rock.is_some(), fractures.is_some(), !blocks.is_empty()])?;
    let is_radial = grid.kind == GridKind::Radial;
    let is_used = [0, 1, 2].map(|axis| {
        let is_open = boundaries.iter().any(|boundary| boundary.at.axis() == Some(axis));
        grid.extends_along(axis) || is_open || !wells.is_empty() && axis < 2 - usize::from(is_radial)
    });
    let (rock, table) = case.description.continuum();
    medium(case, table, rock, is_used)?;
    entries(case, "blocks", blocks.len(), 0, MOST_FAMILIES)?;
    if blocks.iter().filter(|family| family.connected).count() > MOST_CONNECTED {
        return Err(case.error("blocks", format!("at most {MOST_CONNECTED} families can be connected")));
    }
    for (index, family) in blocks.iter().enumerate() {
        let table = format!("blocks.{index}");
        let bounded = family.shape.filter(|shape| *shape == Shape::Box).zip(family.size.as_ref());
        let bounded = bounded.map_or(1, |(shape, size)| shape.directions(size.as_slice().len()));
        medium(
            case,
            &table,
            &family.medium(),
            [0, 1, 2].map(|axis| axis < bounded || family.connected && is_used[axis]),
        )?;
        geometry(case, &table, family)?;
        method(case, &table, family)?;
    }
    Ok(())
}

/// `is_used` says along which axes fluid flows.
fn medium(case: &Case, table: &str, rock: &Rock, is_used: [bool; 3]) -> Checked {
    within(case, &format!("{table}.compressibility"), rock.compressibility.si, 0.0, 1e-6, "1/Pa")?;
    match (&rock.permeability, &rock.conductivity) {
        (Some(given), None) => {
            let missing = (0..3).find(|&axis| is_used[axis] && given.along(axis).is_none());
            missing.iter().try_for_each(|&axis| {
                needed::<()>(case, &format!("{table}.permeability"), ["x", "y", "z"][axis], &None).map(drop)
            })?;
        }
        (None, Some(given)) if given.as_slice().len() != 1 => {
            entries(case, &format!("{table}.conductivity"), given.as_slice().len(), 3, 3)?
        }
        (None, Some(_)) => {}
        _ => return Err(case.error(table, "needs either `permeability` or `conductivity`")),
    }
    let is_both = rock.specific_storage.is_some() && rock.compressibility.si > 0.0;
    absent(case, table, &[("compressibility", is_both)], "is part of `specific_storage` already")?;
    if case.description.time.is_some() && rock.specific_storage.is_none() {
        needed(case, table, "porosity", &rock.porosity)?;
    }
    Ok(())
}

fn geometry(case: &Case, table: &str, blocks: &Blocks) -> Checked {
    region(case, table, (&case.description.grid, &case.description.regions), blocks.region.as_deref())?;
    blocks
        .distribution
        .iter()
        .try_for_each(|given| crate::resolve::distribution::check(case, table, given))?;
    let has_factor = matches!(blocks.shape_factor, Some(ShapeFactor::Given(_)));
    if blocks.transfer == Transfer::WarrenRoot && has_factor || case.description.is_shapeless(blocks) {
        return absent(
            case,
            table,
            &[("distribution", blocks.distribution.is_some())],
            "needs `shape` and `size`, and no value of `shape_factor`",
        );
    }
    let (shape, sizes) =
        (needed(case, table, "shape", &blocks.shape)?, needed(case, table, "size", &blocks.size)?);
    entries(
        case,
        &format!("{table}.size"),
        sizes.as_slice().len(),
        1,
        if *shape == Shape::Box { 3 } else { 1 },
    )?;
    let is_anisotropic = matches!(blocks.permeability, Some(Permeability::ByAxis { .. }))
        || blocks.conductivity.as_ref().is_some_and(|given| given.as_slice().len() > 1);
    let key = if blocks.permeability.is_some() { "permeability" } else { "conductivity" };
    absent(
        case,
        table,
        &[(key, is_anisotropic && *shape != Shape::Box && !blocks.connected)],
        "only a box can be anisotropic",
    )
}

fn method(case: &Case, table: &str, blocks: &Blocks) -> Checked {
    let Description { fluid, time, wells, .. } = &case.description;
    let (transfer, is_gas, is_box) =
        (blocks.transfer, fluid.kind != FluidKind::Liquid, blocks.shape == Some(Shape::Box));
    let most = if transfer == Transfer::Spectral { 48.0 } else { 512.0 };
    let steepest = 1e6_f64.powf(1.0 / blocks.cells.unwrap_or(32) as f64).min(10.0);
    let keys = [
        ("cells", blocks.cells.map(|cells| cells as f64), 1.0, most, ""),
        ("grading", blocks.grading, 1.0, (100.0 * steepest).floor() / 100.0, ""),
        ("skin", blocks.skin, 0.0, 1e6, ""),
        ("memory", blocks.memory.map(|steps| steps as f64), 1.0, 1e5, ""),
        ("decline", blocks.decline.map(|decline| decline.si), 1e-30, 1e12, "1/s"),
    ];
    ranges(case, table, &keys)?;

    let is_meshed = matches!(transfer, Transfer::Resolved | Transfer::Spectral | Transfer::Mixed);
    let (is_transient, is_truncated) =
        (transfer == Transfer::TransientShapeFactor, transfer == Transfer::TruncatedConvolution);
    let regime = blocks.regime.unwrap_or_default();
    let is_on_grid = time.as_ref().is_none_or(|time| {
        let stops = time
            .reports()
            .into_iter()
            .chain(wells.iter().flat_map(|well| &well.schedule).map(|change| change.from.si));
        time.steps.is_some_and(|steps| {
            stops
                .map(|stop| stop * steps as f64 / time.end.si)
                .all(|count| (count - count.round()).abs() < 1e-6)
        })
    });
    let faults = [
        (
            "gravity",
            blocks.gravity == Some(true),
            "one phase is at rest in a block whatever its height, and a kernel cannot hold gravity; remove this key",
        ),
        (
            "connected",
            blocks.connected && transfer != Transfer::WarrenRoot,
            "needs transfer = \"warren-root\": only a block with one pressure has one to flow by",
        ),
        (
            "distribution",
            blocks.distribution.is_some() && (blocks.connected || is_transient),
            "needs blocks that are neither connected nor of a transient shape factor",
        ),
        ("source", blocks.source.is_some() && !blocks.connected, "needs blocks that are `connected`"),
        (
            "skin",
            blocks.skin.is_some_and(|skin| skin > 0.0) && !is_meshed,
            "needs a meshed block: \"resolved\", \"spectral\" or \"mixed\"",
        ),
        (
            "transfer",
            is_gas && !matches!(transfer, Transfer::Resolved | Transfer::WarrenRoot),
            "rests on superposition, which does not hold for a gas; use \"resolved\"",
        ),
        (
            "shape",
            is_gas && is_box && transfer == Transfer::Resolved,
            "a gas is resolved in one dimension; use the sphere or the cylinder of the same volume",
        ),
        ("shape", is_transient && is_box, "the transient shape factors are for slabs, cylinders and spheres"),
        (
            "regime",
            is_transient && regime != Regime::Constant && blocks.shape == Some(Shape::Slab),
            "a slab has a transient shape factor for the constant regime only",
        ),
        (
            "decline",
            is_transient && (regime == Regime::Exponential) != blocks.decline.is_some(),
            "is the rate of regime = \"exponential\", which needs it",
        ),
        ("transfer", is_truncated && blocks.memory.is_none(), "needs `memory`, the steps that it remembers"),
        (
            "transfer",
            is_truncated && !is_on_grid,
            "needs equal steps: give `time.steps`, with every report at the end of one",
        ),
        (
            "transfer",
            is_truncated && time.as_ref().is_some_and(|time| time.parareal.is_some()),
            "needs equal steps, and parareal's coarse ones are longer",
        ),
    ];
    faultless(case, table, &faults)
}
