//! The checks of a pore-flow case that need no cell, and its defaults.

use super::common::{self, Checked, absent, entries, needed, within};
use crate::schema::pore_flow::{Boundary, Description, Reduction, TABLES};
use crate::schema::{Line, Scheme, Side};
use crate::{PoreFlowCase as Case, Property};

/// Every rank holds the whole grid.
const MOST_CELLS: u64 = 1_000_000;
/// The coarse system is dense.
const MOST_BLOCKS: f64 = 200.0;

pub(crate) fn check(case: &Case) -> Checked {
    let Description { regions, phases, pores, particles, boundaries, probes, lines, reduction, .. } =
        &case.description;
    grid(case)?;
    common::regions(case, regions, 2)?;
    entries(case, "phases", phases.len(), 1, 2)?;
    for (index, phase) in phases.iter().enumerate() {
        let table = format!("phases.{index}");
        within(case, &format!("{table}.viscosity"), phase.viscosity.si, 1e-9, 1e6, "Pa s")?;
        if pores.force.is_some() {
            needed(case, &table, "density", &phase.density)
                .map_err(|error| error.help("pores.force needs it"))?;
        }
        phase
            .density
            .iter()
            .try_for_each(|given| within(case, &format!("{table}.density"), given.si, 1e-3, 1e5, "kg/m3"))?;
    }
    within(case, "pores.slip_length", pores.slip_length.si, 0.0, 1e6, "m")?;
    within(case, "pores.threshold", pores.threshold, 0.0, 1.0, "")?;
    pores.force.iter().try_for_each(|force| entries(case, "pores.force", force.len(), 2, 2))?;
    within(case, "particles.across", particles.across as f64, 1.0, 16.0, "")?;
    within(case, "particles.courant", particles.courant, 1e-3, 1.0, "")?;
    (0..boundaries.len()).try_for_each(|index| boundary(case, index, &boundaries[index]))?;
    if boundaries.iter().all(|entry| entry.pressure.is_none()) {
        return Err(case
            .error("boundaries", "nothing fixes the pressure")
            .help("give the outlet a `pressure`"));
    }
    time(case)?;
    common::observations(case, probes, lines, 2)?;
    reduction.iter().try_for_each(|given| self::reduction(case, given))
}

fn grid(case: &Case) -> Checked {
    let grid = &case.description.grid;
    entries(case, "grid.cells", grid.cells.len(), 2, 2).map_err(|error| error.help("pore flow is plane"))?;
    entries(case, "grid.size", grid.size.len(), 2, 2)?;
    grid.origin.iter().try_for_each(|origin| entries(case, "grid.origin", origin.len(), 2, 2))?;
    grid.widths.iter().try_for_each(|widths| entries(case, "grid.widths", widths.len(), 2, 2))?;
    for axis in 0..2 {
        let (cells, size) = (grid.cells[axis], grid.size[axis].si);
        within(case, &format!("grid.cells.{axis}"), cells as f64, 2.0, MOST_CELLS as f64, "")?;
        within(case, &format!("grid.size.{axis}"), size, 1e-9, 1e6, "m")?;
        let (key, far) = (format!("grid.origin.{axis}"), 1e6 * size);
        grid.origin.iter().try_for_each(|origin| within(case, &key, origin[axis].si, -far, far, "m"))?;
        if let Some(widths) = grid.widths.as_ref().map(|widths| &widths[axis]) {
            let key = format!("grid.widths.{axis}");
            if !cells.is_multiple_of(widths.len() as u64) {
                return Err(case
                    .error(&key, format!("{} widths do not repeat evenly in {cells} cells", widths.len())));
            }
            let widest = widths.iter().copied().fold(f64::MIN_POSITIVE, f64::max).min(1e30);
            widths.iter().try_for_each(|&width| within(case, &key, width, 1e-4 * widest, widest, ""))?;
        }
    }
    if grid.cells[0] * grid.cells[1] > MOST_CELLS {
        return Err(case.error("grid.cells", format!("pore flow takes at most {MOST_CELLS} cells")));
    }
    let is_timed = grid.active.as_ref().is_some_and(Property::changes_in_time);
    absent(case, "grid", &[("active", is_timed)], "cannot depend on `t`")
}

fn boundary(case: &Case, index: usize, entry: &Boundary) -> Checked {
    let (table, sides) = (format!("boundaries.{index}"), &Side::NAMES[..4]);
    if !sides.contains(&entry.at.name()) {
        return Err(case.error(&format!("{table}.at"), format!("is one of {}", sides.join(", "))));
    } else if case.description.boundaries[..index].iter().any(|earlier| earlier.at == entry.at) {
        return Err(case.error(&format!("{table}.at"), "this side has a condition already"));
    } else if entry.velocity.is_some() == entry.pressure.is_some() {
        return Err(case.error(&table, "needs either `velocity` or `pressure`"));
    } else if entry.velocity.iter().flatten().any(Property::is_listed)
        || entry.pressure.iter().any(Property::is_listed)
    {
        return Err(case.error(&table, "a boundary value is a quantity or a formula"));
    }
    entry
        .velocity
        .iter()
        .try_for_each(|given| entries(case, &format!("{table}.velocity"), given.len(), 2, 2))?;
    absent(
        case,
        &table,
        &[("straight", entry.straight && entry.pressure.is_none())],
        "goes only with `pressure`",
    )?;
    entry
        .concentration
        .iter()
        .try_for_each(|given| within(case, &format!("{table}.concentration"), given.si, 0.0, 1.0, ""))
}

fn time(case: &Case) -> Checked {
    super::time::check(case, case.description.controls())?;
    let Some(time) = &case.description.time else { return Ok(()) };
    let given = [
        ("steps", time.steps.is_some()),
        ("step", time.step.is_some()),
        ("first_step", time.first_step.is_some()),
        ("min_step", time.min_step.is_some()),
        ("tolerance", time.tolerance.is_some()),
        ("scheme", time.scheme != Scheme::default() || case.has("time.scheme")),
        ("max_growth", time.max_growth.is_some()),
        ("error_norm", time.error_norm.is_some()),
        ("exact_start", time.exact_start.is_some()),
        ("parareal", time.parareal.is_some()),
    ];
    absent(case, "time", &given, "does not apply to pore flow").map_err(|error| {
        error.help("particles take explicit steps; limit them by particles.courant or time.max_step")
    })
}

fn reduction(case: &Case, given: &Reduction) -> Checked {
    let Description { boundaries, lines, time, .. } = &case.description;
    entries(case, "reduction.coarse", given.coarse.len(), 2, 2)?;
    within(case, "reduction.coarse.0", given.coarse[0] as f64, 2.0, MOST_BLOCKS, "")?;
    absent(
        case,
        "reduction.coarse",
        &[("1", given.coarse[1] != 1)],
        "must be 1: the blocks form one row along x",
    )?;
    given.span.iter().try_for_each(|span| entries(case, "reduction.span", span.len(), 2, 2))?;
    within(case, "reduction.ganglia.length", given.ganglia.length, 0.0, MOST_BLOCKS, "")?;
    within(case, "reduction.ganglia.gap", given.ganglia.gap as f64, 0.0, 10.0, "")?;
    let starts = [("start", given.start.is_some()), ("start_front", given.start_front.is_some())];
    match time {
        Some(time) => given
            .start
            .iter()
            .try_for_each(|start| within(case, "reduction.start", start.si, 0.0, time.end.si, "s"))?,
        None => absent(case, "reduction", &starts, "needs [time]")?,
    }
    if let Some(index) = boundaries.iter().position(|entry| entry.at.axis() == Some(1)) {
        return Err(case.error(
            &format!("boundaries.{index}.at"),
            "with [reduction], the sides along the slab are walls",
        ));
    }
    match lines.iter().position(|line| TABLES.iter().any(|table| table.eq_ignore_ascii_case(&line.name))) {
        Some(index) => {
            Err(case.error(&format!("lines.{index}.name"), "is the name of a file that [reduction] writes"))
        }
        None => Ok(()),
    }
}

/// Returns notes for the user.
pub(crate) fn complete(description: &mut Description) -> Vec<String> {
    let table = |name: &str| Line { name: name.into(), from: Vec::new(), to: Vec::new(), points: 0 };
    let tables = description.reduction.iter().flat_map(|_| TABLES.map(table));
    description.files = description.lines.iter().cloned().chain(tables).collect();
    Vec::new()
}
