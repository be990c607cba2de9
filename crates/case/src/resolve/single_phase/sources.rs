//! Checks of the start, the wells and the boundaries.

use crate::resolve::common::{Checked, absent, entries, names, needed, within};
use crate::schema::single_phase::{Description, FluidKind, Well};
use crate::schema::{GridKind, Model};
use crate::{Property, SinglePhaseCase as Case};

const MOST_WELLS: usize = 10_000;

pub(super) fn check(case: &Case) -> Checked {
    let Description { wells, boundaries, initial, time, grid, blocks, .. } = &case.description;
    if let Some(initial) = initial {
        if initial.pressure.is_some() == initial.head.is_some() {
            return Err(case.error("initial", "needs either `pressure` or `head`"));
        }
        let is_idle =
            initial.datum.is_some() && initial.pressure.as_ref().and_then(Property::as_uniform).is_none();
        absent(case, "initial", &[("datum", is_idle)], "goes only with one `pressure` for all cells")?;
        absent(
            case,
            "initial",
            &[("block_pressure", initial.block_pressure.is_some() && blocks.is_empty())],
            "the case has no [[blocks]]",
        )?;
    } else if time.is_some() {
        return Err(case.error("time", "a transient case needs an [initial] table"));
    }
    entries(case, "wells", wells.len(), 0, if grid.kind == GridKind::Radial { 1 } else { MOST_WELLS })?;
    names(case, "wells", wells.iter().map(|well| well.name.as_str()))?;
    wells.iter().enumerate().try_for_each(|(index, one)| well(case, &format!("wells.{index}"), one))?;

    let sides =
        boundaries.iter().map(|boundary| (&boundary.at, &boundary.region, boundary.leakage.is_some()));
    if !case.description.has_elements() {
        crate::resolve::grid::sides(case, grid, sides)?;
    }
    for (index, boundary) in boundaries.iter().enumerate() {
        let table = format!("boundaries.{index}");
        let is_both = boundary.region.is_some() && boundary.leakage.is_some();
        absent(case, &table, &[("region", is_both)], "with `leakage`, `at` names the region")?;
        let values = [
            boundary.pressure.as_ref().map(Property::bare),
            boundary.head.as_ref().map(Property::bare),
            boundary.flux.as_ref().map(Property::bare),
        ];
        match &values.into_iter().flatten().collect::<Vec<_>>()[..] {
            [Property::Uniform(_) | Property::Formula(_)] => {}
            [_] => return Err(case.error(&table, "a boundary value is a quantity or a formula")),
            _ => return Err(case.error(&table, "needs one of `pressure`, `head` and `flux`")),
        }
        absent(
            case,
            &table,
            &[("datum", boundary.datum.is_some() && boundary.pressure.is_none())],
            "goes only with `pressure`",
        )?;
    }

    let stores = case.description.stores();
    // The flow of a miscible case keeps its mean pressure if nothing else holds it.
    if !(case.description.is_held() || case.description.model == Model::Miscible || stores && time.is_some())
    {
        let help =
            "give a boundary a `pressure` or a well a `bhp` alone; in time, a compressibility does as well";
        return Err(case.error("boundaries", "nothing fixes the pressure").help(help));
    }
    Ok(())
}

fn well(case: &Case, table: &str, well: &Well) -> Checked {
    let (Description { grid, time, gravity, .. }, key) =
        (&case.description, |end: &str| format!("{table}.{end}"));
    let (counts, name) = (grid.counts(), &well.name);
    let indexed = [well.column.is_some(), well.layers.is_some()];
    if crate::resolve::placing::is_at_point(case, grid, table, [well.at, well.depths], indexed)? {
        within(case, &key("radius"), needed(case, table, "radius", &well.radius)?.si, 1e-9, 1e3, "m")?;
    } else if grid.kind == GridKind::Radial {
        absent(
            case,
            table,
            &[("column", well.column.is_some())],
            "the well of a radial grid is on its axis",
        )?;
        crate::resolve::placing::axial_well(case, grid, table, well.radius, well.skin.si)?;
    } else {
        let column = needed(case, table, "column", &well.column)?;
        entries(case, &key("column"), column.len(), grid.dimension().min(2), 2)?;
        let is_outside = column.iter().zip(counts).any(|(at, count)| !(1..=count).contains(at));
        absent(
            case,
            table,
            &[("column", is_outside)],
            &format!("well {name} is outside the columns from [1, 1] to [{}, {}]", counts[0], counts[1]),
        )?;
        within(case, &key("radius"), needed(case, table, "radius", &well.radius)?.si, 1e-9, 1e3, "m")?;
    }
    let is_outside = well.layers.is_some_and(|[first, last]| first < 1 || first > last || last > counts[2]);
    absent(
        case,
        table,
        &[("layers", is_outside)],
        &format!("well {name} needs [first, last] between 1 and {}", counts[2]),
    )?;
    within(case, &key("skin"), well.skin.si, -1e6, 1e6, "")?;
    well.storage
        .iter()
        .try_for_each(|storage| within(case, &key("storage"), storage.si, 0.0, 1.0, "m3/Pa"))?;
    well.casing_radius
        .iter()
        .try_for_each(|radius| within(case, &key("casing_radius"), radius.si, 0.0, 1e2, "m"))?;
    let is_idle = well.casing_radius.is_some()
        && (well.storage.is_some() || gravity.si == 0.0 || case.description.fluid.kind != FluidKind::Liquid);
    absent(
        case,
        table,
        &[("casing_radius", is_idle)],
        "gives the storage of a free liquid level; it needs gravity, and no `storage`",
    )?;
    controls(case, table, well, time.is_some())
}

/// A well's limits and its schedule.
pub(crate) fn controls(case: &crate::Origins, table: &str, well: &Well, has_time: bool) -> Checked {
    let (name, key) = (&well.name, |end: &str| format!("{table}.{end}"));
    absent(case, table, &[("schedule", !well.schedule.is_empty() && !has_time)], "needs [time]")?;
    entries(case, &key("schedule"), well.schedule.len(), 0, 10_000)?;

    let mut last = f64::NEG_INFINITY;
    for (place, change) in well.changes().enumerate() {
        let table = if place == 0 { table.into() } else { key(&format!("schedule.{}", place - 1)) };
        absent(
            case,
            &table,
            &[("rate", change.rate.is_some_and(|rate| rate.si < 0.0))],
            "is negative; `kind` gives the direction",
        )?;
        absent(
            case,
            &table,
            &[("head", change.head.is_some() && change.bhp.is_some())],
            "stands beside `bhp`",
        )?;
        if place > 0 {
            absent(
                case,
                &table,
                &[("from", change.from.si < 0.0 || change.from.si <= last)],
                "the times of a schedule must ascend from 0",
            )?;
            last = change.from.si;
        }
        if change.rate.is_none()
            && change.bhp.is_none()
            && change.head.is_none()
            && (place > 0 || well.schedule.is_empty())
        {
            return Err(case
                .error(&table, format!("well {name} needs `rate`, `bhp` or both"))
                .help("rate = 0 shuts it"));
        }
    }
    Ok(())
}
