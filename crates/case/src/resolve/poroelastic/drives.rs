//! Checks of the boundaries and the wells.

use crate::PoroelasticCase as Case;
use crate::resolve::common::{self, Checked, absent, entries, needed, within};
use crate::schema::poroelastic::{Boundary, Description, GridKind, Load, Traction, Well};

const MOST_BOUNDARIES: usize = 1000;
const MOST_WELLS: usize = 1000;
const MOST_ROWS: usize = 10_000;
/// Each keeps a displacement of the whole mesh.
const MOST_PLATES: usize = 8;

pub(super) fn check(case: &Case) -> Checked {
    let Description { boundaries, wells, .. } = &case.description;
    entries(case, "boundaries", boundaries.len(), 0, MOST_BOUNDARIES)?;
    common::headings(case, "boundaries", "at", boundaries.iter().map(|entry| entry.at.as_str()))?;
    if boundaries.iter().filter(|entry| entry.rigid).count() > MOST_PLATES {
        return Err(case.error("boundaries", format!("at most {MOST_PLATES} may be `rigid`")));
    }
    for (index, entry) in boundaries.iter().enumerate() {
        boundary(case, &format!("boundaries.{index}"), entry)?;
    }
    entries(case, "wells", wells.len(), 0, MOST_WELLS)?;
    common::names(case, "wells", wells.iter().map(|well| well.name.as_str()))?;
    wells.iter().enumerate().try_for_each(|(index, one)| well(case, &format!("wells.{index}"), one))
}

fn boundary(case: &Case, table: &str, entry: &Boundary) -> Checked {
    let loads = entry.loads();
    if loads.is_empty() {
        return Err(case.error(table, "needs `displacement`, `traction`, `pressure` or `flux`"));
    } else if entry.pressure.is_some() && entry.flux.is_some() {
        return Err(case.error(table, "takes `pressure` or `flux`, not both"));
    }
    let is_idle = entry.datum.is_some() && entry.pressure.is_none();
    absent(case, table, &[("datum", is_idle)], "goes only with `pressure`")?;
    for (end, load) in &loads {
        let (key, times) = (format!("{table}.{end}"), load.times());
        let changes = match load {
            Load::Given(given) if given.is_listed() => {
                return Err(case.error(&key, "is a quantity, a formula or a list of [time, value]"));
            }
            Load::Given(given) => given.changes_in_time(),
            Load::History(rows) => entries(case, &key, rows.len(), 1, MOST_ROWS).map(|()| true)?,
        };
        if changes && end.starts_with("initial") {
            return Err(case.error(&key, "is the load before the start, and cannot change in time"));
        } else if !times.is_empty() && case.description.time.is_none() {
            return Err(case.error(&key, "a history needs [time]"));
        } else if !times.is_sorted() || times.first().is_some_and(|&first| first < 0.0) {
            return Err(case.error(&key, "the times must ascend from 0"));
        }
    }
    let pushes = entry.traction.as_ref().map(Traction::components).unwrap_or_default();
    if let Some(axis) = (0..3).find(|&axis| pushes[axis].is_some() && entry.displacement(axis).is_some()) {
        let key = format!("{table}.traction.{}", Traction::NAMES[axis]);
        return Err(case.error(&key, "stands beside a displacement along the same axis; keep one"));
    }
    let is_aimless = entry.rigid && (pushes[3].is_some() || pushes.iter().all(Option::is_none));
    absent(case, table, &[("rigid", is_aimless)], "needs a `traction` along x, y or z, even if that is 0")
}

fn well(case: &Case, table: &str, well: &Well) -> Checked {
    let (grid, key) = (&case.description.grid, |end: &str| format!("{table}.{end}"));
    let foreign = [
        ("storage", well.storage.is_some()),
        ("casing_radius", well.casing_radius.is_some()),
        ("head", well.changes().any(|change| change.head.is_some())),
    ];
    absent(case, table, &foreign, "is for the single-phase model")?;
    within(case, &key("radius"), needed(case, table, "radius", &well.radius)?.si, 1e-9, 1e3, "m")?;
    if well.at.is_some() {
        let indexed = [("column", well.column.is_some()), ("layers", well.layers.is_some())];
        absent(case, table, &indexed, "stands beside `at`, which goes with `depths`")?;
        let is_inverted = well.depths.is_some_and(|[top, bottom]| top.si >= bottom.si);
        absent(case, table, &[("depths", is_inverted)], "needs [top, bottom], the smaller depth first")?;
    } else if grid.kind == GridKind::Gmsh || grid.fit_regions.is_some() || grid.simplices == Some(true) {
        return Err(case.error(
            table,
            "in a mesh from Gmsh, of simplices or fitted to regions, a well needs `at = [x, y]`",
        ));
    } else {
        absent(case, table, &[("depths", well.depths.is_some())], "goes only with `at`")?;
        let (column, counts) =
            (needed(case, table, "column", &well.column)?, grid.cells.as_deref().unwrap_or_default());
        entries(case, &key("column"), column.len(), 2, 2)?;
        let is_outside = column.iter().zip(counts).any(|(at, count)| !(1..=*count).contains(at));
        let cause = format!("is not between [1, 1] and {:?}", &counts[..2]);
        absent(case, table, &[("column", is_outside)], &cause)?;
        let layers = counts.get(2).copied().unwrap_or(1);
        let is_outside = well.layers.is_some_and(|[first, last]| first < 1 || first > last || last > layers);
        absent(
            case,
            table,
            &[("layers", is_outside)],
            &format!("needs [first, last] between 1 and {layers}"),
        )?;
    }
    crate::resolve::single_phase::controls(case, table, well, case.description.time.is_some())?;
    within(case, &key("skin"), well.skin.si, -1e6, 1e6, "")
}
