//! The checks that need no cell, and the defaults that depend on other keys.

mod blocks;
mod defaults;

pub(crate) use self::defaults::complete;
use crate::error::shortened;
use crate::schema::{Description, Fluid, Point, Time};
use crate::{Case, InputError, Property};

type Checked = Result<(), InputError>;

/// Cell numbers stay exact as floating-point numbers up to here.
const MOST_CELLS: f64 = 1e15;
const MOST_WELLS: f64 = 1e5;
const MOST_LINE_POINTS: usize = 1_000_000;
const LONGEST_NAME: usize = 64;

pub(crate) fn check(case: &Case) -> Checked {
    let description = &case.description;
    within(case, "gravity", description.gravity.si, 0.0, 1e6, "m/s2")?;
    grid(case)?;
    fluid(case, "water", &description.water)?;
    fluid(case, "oil", &description.oil)?;
    blocks::check(case)?;
    initial(case)?;
    wells(case)?;
    boundaries(case)?;
    time(case)?;
    within(case, "solver.tolerance", description.solver.tolerance, 1e-12, 0.1, "")?;
    within(case, "solver.max_iterations", description.solver.max_iterations as f64, 1.0, 1000.0, "")?;
    observations(case)
}

fn within(case: &Case, key: &str, value: f64, low: f64, high: f64, unit: &str) -> Checked {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    let shown = |value: f64| {
        if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
            format!("{value}")
        } else {
            format!("{value:e}")
        }
    };
    let gap = if unit.is_empty() { "" } else { " " };
    let error = case.error(
        key,
        format!("{}{gap}{unit} is not between {} and {}{gap}{unit}", shown(value), shown(low), shown(high)),
    );
    Err(if unit.is_empty() {
        error
    } else {
        error.help("a bare number is in SI; for other units write a string such as \"2 ft\"")
    })
}

fn entries(case: &Case, key: &str, count: usize, low: usize, high: usize) -> Checked {
    let wanted = if low == high { low.to_string() } else { format!("{low} to {high}") };
    if (low..=high).contains(&count) {
        Ok(())
    } else {
        Err(case.error(key, format!("needs {wanted} entries, not {count}")))
    }
}

fn grid(case: &Case) -> Checked {
    let grid = &case.description.grid;
    entries(case, "grid.cells", grid.cells.len(), 1, 3)?;
    entries(case, "grid.size", grid.size.len(), grid.cells.len(), grid.cells.len())?;
    for (axis, (&cells, size)) in grid.cells.iter().zip(&grid.size).enumerate() {
        within(case, &format!("grid.cells.{axis}"), cells as f64, 1.0, MOST_CELLS, "")?;
        within(case, &format!("grid.size.{axis}"), size.si, 1e-9, 1e9, "m")?;
    }
    if let Some(repeat) = &grid.repeat {
        entries(case, "grid.repeat", repeat.len(), 1, 2)?;
        repeat.iter().try_for_each(|&copies| within(case, "grid.repeat", copies as f64, 1.0, 1e4, ""))?;
    }
    let total: f64 = grid.counts().iter().chain(&grid.copies()).map(|&count| count as f64).product();
    if total > MOST_CELLS {
        return Err(
            case.error("grid.cells", format!("{total:e} cells are more than the limit of {MOST_CELLS:e}"))
        );
    }
    if let Some(origin) = &grid.origin {
        entries(case, "grid.origin", origin.len(), 1, 3)?;
        if grid.top.is_some() && origin.len() == 3 {
            return Err(case
                .error("grid.top", "`origin` gives the depth of the top already")
                .help("keep one of them"));
        }
    }
    let dips = grid.dip.as_ref().map_or(&[][..], |dip| dip.as_slice());
    entries(case, "grid.dip", dips.len(), 0, 2)?;
    let steepness: f64 = dips.iter().map(|dip| dip.si.sin().powi(2)).sum();
    if steepness > 0.9999 || dips.iter().any(|dip| dip.si.abs() > std::f64::consts::FRAC_PI_2) {
        return Err(case
            .error("grid.dip", "the grid must dip by less than 89 degrees")
            .help("a bare number is in radians; write \"5 deg\""));
    }
    let regions = &case.description.regions;
    names(case, "regions", regions.iter().map(|region| region.name.as_str()))?;
    for (index, region) in regions.iter().enumerate() {
        let key = format!("regions.{index}.box");
        entries(case, &key, region.corners.len(), 2, 2)?;
        let (low, high) = (&region.corners[0], &region.corners[1]);
        point(case, &key, low)?;
        entries(case, &key, high.len(), low.len(), low.len())?;
        if low.iter().zip(high).any(|(low, high)| low.si > high.si) {
            return Err(case.error(&key, "the low corner must come first"));
        }
    }
    Ok(())
}

fn point(case: &Case, key: &str, point: &Point) -> Checked {
    entries(case, key, point.len(), case.description.grid.cells.len(), 3)
}

fn fluid(case: &Case, name: &str, fluid: &Fluid) -> Checked {
    within(case, &format!("{name}.density"), fluid.density.si, 1e-3, 1e5, "kg/m3")?;
    within(case, &format!("{name}.viscosity"), fluid.viscosity.si, 1e-9, 1e6, "Pa s")?;
    compressibility(case, name, fluid.compressibility.si)?;
    if fluid.compressibility.si > 0.0 && fluid.reference_pressure.is_none() {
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
    if initial.pressure.as_uniform().is_none() && (initial.datum.is_some() || initial.contact.is_some()) {
        let cause =
            "a pressure given cell by cell holds as it stands, and goes with neither `datum` nor `contact`";
        return Err(case.error("initial.pressure", cause));
    }
    match (&initial.water_saturation, initial.contact) {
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

/// Names become column headings, so they must be distinct and must not read as spreadsheet formulas.
fn names<'a>(case: &Case, table: &str, names: impl Iterator<Item = &'a str>) -> Checked {
    let mut seen = std::collections::HashSet::new();
    for (index, name) in names.enumerate() {
        let refuse = |cause: &str| {
            Err(case.error(&format!("{table}.{index}.name"), format!("`{}` {cause}", shortened(name))))
        };
        if name.is_empty() || name.chars().count() > LONGEST_NAME || name.chars().any(char::is_control) {
            return refuse(&format!("must be 1 to {LONGEST_NAME} printable characters"));
        } else if name.starts_with(['=', '+', '-', '@', ' ']) {
            return refuse("would be run as a formula by a spreadsheet; start it with a letter or a digit");
        } else if !seen.insert(name) {
            return refuse("is used twice");
        }
    }
    Ok(())
}

fn wells(case: &Case) -> Checked {
    let Description { grid, wells, .. } = &case.description;
    let counts = grid.counts();
    names(case, "wells", wells.iter().map(|well| well.name.as_str()))?;
    if wells.len() as f64 * grid.copies().iter().product::<u64>() as f64 > MOST_WELLS {
        return Err(case.error("wells", format!("there are more wells than the limit of {MOST_WELLS}")));
    }
    for (index, well) in wells.iter().enumerate() {
        let (key, name) = (|end: &str| format!("wells.{index}.{end}"), &well.name);
        entries(case, &key("column"), well.column.len(), grid.cells.len().min(2), 2)?;
        if well.column.iter().zip(counts).any(|(&at, count)| !(1..=count).contains(&at)) {
            let help = format!("the columns run from [1, 1] to [{}, {}]", counts[0], counts[1]);
            return Err(case
                .error(&key("column"), format!("well {name} at {:?} is outside the grid", well.column))
                .help(help));
        }
        if let Some(layers) = &well.layers {
            entries(case, &key("layers"), layers.len(), 2, 2)?;
            if !(1 <= layers[0] && layers[0] <= layers[1] && layers[1] <= counts[2]) {
                let help = format!("give [first, last] between 1 and {}", counts[2]);
                return Err(case
                    .error(&key("layers"), format!("well {name} cannot be completed in {layers:?}"))
                    .help(help));
            }
        }
        within(case, &key("radius"), well.radius.si, 1e-9, 1e3, "m")?;
        if well.rate.is_none() && well.bhp.is_none() {
            return Err(
                case.error(&format!("wells.{index}"), format!("well {name} needs `rate`, `bhp` or both"))
            );
        }
        if well.rate.is_some_and(|rate| rate.si < 0.0) {
            return Err(case
                .error(&key("rate"), format!("well {name} has a negative rate"))
                .help("`kind` gives the direction"));
        }
        well.bhp.iter().try_for_each(|bhp| within(case, &key("bhp"), bhp.si, -1e10, 1e10, "Pa"))?;
    }
    Ok(())
}

fn boundaries(case: &Case) -> Checked {
    let boundaries = &case.description.boundaries;
    for (index, boundary) in boundaries.iter().enumerate() {
        let key = format!("boundaries.{index}");
        if boundaries[..index].iter().any(|other| other.at == boundary.at) {
            return Err(case.error(&format!("{key}.at"), "this side has a condition already"));
        }
        if boundary.pressure.is_some() == boundary.flux.is_some() {
            return Err(case.error(&key, "needs either `pressure` or `flux`"));
        }
        if matches!(boundary.pressure, Some(Property::File(_)))
            || matches!(boundary.flux, Some(Property::File(_)))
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

fn time(case: &Case) -> Checked {
    let Description { time, checkpoint, .. } = &case.description;
    let durations = [
        ("time.end", Some(time.end)),
        ("time.report_every", time.report_every),
        ("time.max_step", time.max_step),
        ("time.first_step", time.first_step),
        ("time.min_step", time.min_step),
        ("checkpoint.every", checkpoint.every),
        ("checkpoint.wall_every", Some(checkpoint.wall_every)),
    ];
    for (key, duration) in durations {
        duration.iter().try_for_each(|duration| within(case, key, duration.si, 1e-12, 1e18, "s"))?;
    }
    time.report_at.iter().try_for_each(|at| within(case, "time.report_at", at.si, 0.0, 1e18, "s"))?;
    time.steps.iter().try_for_each(|&steps| within(case, "time.steps", steps as f64, 1.0, 1e9, ""))?;
    within(case, "time.tolerance", time.tolerance(), 1e-9, 1.0, "")?;
    let regular = time.report_every.map_or(0.0, |every| time.end.si / every.si);
    if regular + time.report_at.len() as f64 > Time::MOST_REPORTS as f64 {
        let cause = format!("gives more reports than the limit of {}", Time::MOST_REPORTS);
        return Err(case
            .error("time.report_every", cause)
            .help("a bare number is in seconds; write \"30 d\" for days"));
    }
    if time.steps.is_none() && time.max_step.is_some_and(|most| time.end.si / most.si > 1e7) {
        let help = "a bare number is in seconds; write \"10 d\" for days";
        return Err(case.error("time.max_step", "gives more steps than the limit of 10 million").help(help));
    }
    if time.min_step.zip(time.max_step).is_some_and(|(least, most)| least.si > most.si) {
        return Err(case.error("time.min_step", "is longer than `max_step`"));
    }
    Ok(())
}

fn observations(case: &Case) -> Checked {
    let Description { probes, lines, .. } = &case.description;
    names(case, "probes", probes.iter().map(|probe| probe.name.as_str()))?;
    names(case, "lines", lines.iter().map(|line| line.name.as_str()))?;
    for (index, probe) in probes.iter().enumerate() {
        point(case, &format!("probes.{index}.at"), &probe.at)?;
    }
    for (index, line) in lines.iter().enumerate() {
        let key = |end: &str| format!("lines.{index}.{end}");
        let is_plain = line.name.chars().all(|letter| letter.is_alphanumeric() || "-_ ".contains(letter));
        if !is_plain || line.name.eq_ignore_ascii_case("summary") {
            let help = "use letters, digits, `-` and `_`, and not `summary`";
            return Err(case.error(&key("name"), "cannot be the name of a result file").help(help));
        }
        point(case, &key("from"), &line.from)?;
        point(case, &key("to"), &line.to)?;
        within(case, &key("points"), line.points as f64, 2.0, MOST_LINE_POINTS as f64, "")?;
    }
    Ok(())
}
