//! Checks of a waterflood's wells.

use crate::Case;
use crate::resolve::common::{Checked, absent, entries, names, needed, ranges, within};
use crate::schema::{Completion, Description, GridKind, Well, WellKind, WellLimits, WellPeriod, WellStatus};

const MOST_WELLS: f64 = 1e5;

pub(super) fn check(case: &Case) -> Checked {
    let Description { grid, wells, .. } = &case.description;
    names(case, "wells", wells.iter().map(|well| well.name.as_str()))?;
    if wells.len() as f64 * grid.copies().iter().product::<u64>() as f64 > MOST_WELLS {
        return Err(case.error("wells", format!("there are more wells than the limit of {MOST_WELLS}")));
    }
    for (index, well) in wells.iter().enumerate() {
        let table = format!("wells.{index}");
        let indexed = [well.column.is_some(), well.layers.is_some()];
        if crate::resolve::placing::is_at_point(case, grid, &table, [well.at, well.depths], indexed)? {
            needed(case, &table, "radius", &well.radius)?;
            let is_listed = grid.kind == GridKind::Gmsh && !well.completions.is_empty();
            absent(
                case,
                &table,
                &[("completions", is_listed)],
                "name cells by indices, which a Gmsh mesh lacks",
            )?;
        } else if grid.kind == GridKind::Radial {
            entries(case, "wells", wells.len(), 0, 1)?;
            let is_off = well.column.iter().flatten().any(|&index| index != 1);
            absent(
                case,
                &table,
                &[("column", is_off), ("completions", !well.completions.is_empty())],
                "the well of a radial grid is on its axis",
            )?;
            crate::resolve::placing::axial_well(case, grid, &table, well.radius, well.skin.si)?;
            layers(case, &table, well)?;
        } else if well.completions.is_empty() || well.column.is_some() || well.layers.is_some() {
            vertical(case, &table, well)?;
        }
        well.radius
            .iter()
            .try_for_each(|radius| within(case, &format!("{table}.radius"), radius.si, 1e-9, 1e3, "m"))?;
        well.datum
            .iter()
            .try_for_each(|datum| within(case, &format!("{table}.datum"), datum.si, -1e7, 1e7, "m"))?;
        for (index, given) in well.completions.iter().enumerate() {
            completion(case, &format!("{table}.completions.{index}"), well, given)?;
        }
        let periods = well.periods();
        period(case, &table, &well.name, &periods[0])?;
        for (index, pair) in periods.windows(2).enumerate() {
            let entry = format!("{table}.schedule.{index}");
            let is_early = pair[1].from < pair[0].from || index > 0 && pair[1].from == pair[0].from;
            absent(
                case,
                &entry,
                &[("at", is_early)],
                "must be later than the entry before it, and not before the start",
            )?;
            let is_stale = pair[1].kind != pair[0].kind
                && pair[1].limits == pair[0].limits
                && well.schedule[index].bhp.is_none()
                && well.schedule[index].rate.is_none();
            absent(case, &entry, &[("kind", is_stale)], "a well that changes its kind needs new limits")?;
            period(case, &entry, &well.name, &pair[1])?;
        }
    }
    Ok(())
}

fn vertical(case: &Case, table: &str, well: &Well) -> Checked {
    let (grid, name, key) = (&case.description.grid, &well.name, |end: &str| format!("{table}.{end}"));
    let (column, counts) = (needed(case, table, "column", &well.column)?, grid.counts());
    needed(case, table, "radius", &well.radius)?;
    entries(case, &key("column"), column.len(), grid.dimension().min(2), 2)?;
    if column.iter().zip(counts).any(|(&at, count)| !(1..=count).contains(&at)) {
        let help = format!("the columns run from [1, 1] to [{}, {}]", counts[0], counts[1]);
        return Err(case
            .error(&key("column"), format!("well {name} at {column:?} is outside the grid"))
            .help(help));
    }
    layers(case, table, well)
}

fn layers(case: &Case, table: &str, well: &Well) -> Checked {
    let (counts, name, key) = (case.description.grid.counts(), &well.name, format!("{table}.layers"));
    let Some(layers) = &well.layers else { return Ok(()) };
    entries(case, &key, layers.len(), 2, 2)?;
    if !(1 <= layers[0] && layers[0] <= layers[1] && layers[1] <= counts[2]) {
        let help = format!("give [first, last] between 1 and {}", counts[2]);
        return Err(case.error(&key, format!("well {name} cannot be completed in {layers:?}")).help(help));
    }
    Ok(())
}

fn completion(case: &Case, table: &str, well: &Well, given: &Completion) -> Checked {
    let counts = case.description.grid.counts();
    let is_outside = given.cell.iter().zip(counts).any(|(&at, count)| !(1..=count).contains(&at));
    absent(case, table, &[("cell", is_outside)], &format!("is not between [1, 1, 1] and {counts:?}"))?;
    if given.index.is_none() {
        needed(case, table, "radius", &given.radius.or(well.radius))?;
    }
    let is_connected = case.description.blocks.iter().any(|blocks| blocks.connected);
    absent(
        case,
        table,
        &[("blocks", given.blocks && !is_connected)],
        "only connected blocks can be completed",
    )?;
    let from = given.from.map(|time| time.si);
    let keys = [
        ("radius", given.radius.map(|radius| radius.si), 1e-9, 1e3, "m"),
        ("equivalent_radius", given.equivalent_radius.map(|radius| radius.si), 1e-9, 1e9, "m"),
        ("index", given.index.map(|index| index.si), 0.0, 1.0, "m3"),
        ("kh", given.kh.map(|kh| kh.si), 0.0, 1.0, "m3"),
        ("multiplier", given.multiplier.map(|factor| factor.si), 0.0, 1e9, ""),
        ("from", from, 0.0, 1e18, "s"),
        ("until", given.until.map(|time| time.si), from.unwrap_or(0.0), 1e18, "s"),
    ];
    ranges(case, table, &keys)
}

fn period(case: &Case, table: &str, name: &str, period: &WellPeriod) -> Checked {
    let WellLimits { rate, oil, water, reservoir, voidage, pressure } = period.limits;
    let is_bounded = rate.or(reservoir).or(pressure).is_some() || voidage.is_some();
    if period.status == WellStatus::Open && !is_bounded {
        let beside = if oil.or(water).is_some() { ", for the time when that phase runs out" } else { "" };
        return Err(case.error(table, format!("well {name} needs `rate`, `bhp` or both{beside}")));
    }
    let least = voidage.map(|rates| rates.oil.si.min(rates.water.si));
    let rates = [
        ("oil_rate", oil),
        ("water_rate", water),
        ("voidage", least),
        ("rate", rate),
        ("reservoir_rate", reservoir),
    ];
    let negative = rates.map(|(key, rate)| (key, rate.is_some_and(|rate| rate < 0.0)));
    absent(case, table, &negative, &format!("well {name} has a negative rate"))
        .map_err(|error| error.help("`kind` gives the direction"))?;
    let foreign = rates.map(|(key, rate)| (key, rate.is_some() && period.kind == WellKind::Injector));
    absent(case, table, &foreign[..3], "is for a producer; an injector takes `rate` or `reservoir_rate`")?;
    within(case, &format!("{table}.efficiency"), period.efficiency, 0.0, 1.0, "")?;
    pressure.iter().try_for_each(|&bhp| within(case, &format!("{table}.bhp"), bhp, -1e10, 1e10, "Pa"))
}
