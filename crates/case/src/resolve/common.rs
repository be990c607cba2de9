//! The checks that every model makes.

use crate::error::shortened;
use crate::schema::{Line, Point, Probe, Region};
use crate::units::Acceleration;
use crate::{InputError, Origins, Quantity};

pub(crate) type Checked = Result<(), InputError>;

pub(super) const ELEMENTS_ONLY: &str = "is for single-phase flow with solver.discretisation = \"elements\"";

const MOST_LINE_POINTS: usize = 1_000_000;
const LONGEST_NAME: usize = 64;

pub(crate) fn within(case: &Origins, key: &str, value: f64, low: f64, high: f64, unit: &str) -> Checked {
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

/// A key of a table, its value if it is given, its least and its greatest, and their unit.
pub(crate) type Bounded<'a> = (&'a str, Option<f64>, f64, f64, &'a str);

/// [`within`], for each of a table's keys that is given.
pub(crate) fn ranges(case: &Origins, table: &str, keys: &[Bounded]) -> Checked {
    for &(name, value, low, high, unit) in keys {
        if let Some(value) = value {
            within(case, &format!("{table}.{name}"), value, low, high, unit)?;
        }
    }
    Ok(())
}

/// A key, its value, the laws that take it, whether they need it, and its least and greatest value.
pub(super) type LawKey<'a, L> = (&'a str, Option<f64>, &'a [L], bool, f64, f64);

/// Of a table whose `law` decides which other keys it has.
pub(super) fn law_keys<L: PartialEq>(case: &Origins, table: &str, law: L, keys: &[LawKey<L>]) -> Checked {
    for &(name, value, laws, is_needed, low, high) in keys {
        if laws.contains(&law) {
            if is_needed {
                needed(case, table, name, &value)?;
            }
            ranges(case, table, &[(name, value, low, high, "")])?;
        } else {
            absent(case, table, &[(name, value.is_some())], "does not belong to this `law`")?;
        }
    }
    Ok(())
}

pub(super) fn gravity(case: &Origins, gravity: Quantity<Acceleration>) -> Checked {
    within(case, "gravity", gravity.si, 0.0, 1e6, "m/s2")
}

pub(crate) fn entries(case: &Origins, key: &str, count: usize, low: usize, high: usize) -> Checked {
    let wanted = if low == high { low.to_string() } else { format!("{low} to {high}") };
    if (low..=high).contains(&count) {
        Ok(())
    } else {
        Err(case.error(key, format!("needs {wanted} entries, not {count}")))
    }
}

/// Names become column headings, so they must be distinct and must not read as spreadsheet formulas.
pub(super) fn names<'a>(case: &Origins, table: &str, names: impl Iterator<Item = &'a str>) -> Checked {
    headings(case, table, "name", names)
}

/// As [`names`], where the name is the value of another key.
pub(super) fn headings<'a>(
    case: &Origins,
    table: &str,
    key: &str,
    names: impl Iterator<Item = &'a str>,
) -> Checked {
    let mut seen = std::collections::HashSet::new();
    for (index, name) in names.enumerate() {
        let refuse = |cause: &str| {
            Err(case.error(&format!("{table}.{index}.{key}"), format!("`{}` {cause}", shortened(name))))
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

pub(super) fn regions(case: &Origins, regions: &[Region], dimension: usize) -> Checked {
    names(case, "regions", regions.iter().map(|region| region.name.as_str()))?;
    for (index, region) in regions.iter().enumerate() {
        let key = format!("regions.{index}.box");
        entries(case, &key, region.corners.len(), 2, 2)?;
        let (low, high) = (&region.corners[0], &region.corners[1]);
        entries(case, &key, low.len(), dimension, 3)?;
        entries(case, &key, high.len(), low.len(), low.len())?;
        if low.iter().zip(high).any(|(low, high)| low.si > high.si) {
            return Err(case.error(&key, "the low corner must come first"));
        }
    }
    Ok(())
}

pub(super) fn observations(case: &Origins, probes: &[Probe], lines: &[Line], dimension: usize) -> Checked {
    let point = |key: &str, point: &Point| entries(case, key, point.len(), dimension, 3);
    names(case, "probes", probes.iter().map(|probe| probe.name.as_str()))?;
    names(case, "lines", lines.iter().map(|line| line.name.as_str()))?;
    for (index, probe) in probes.iter().enumerate() {
        point(&format!("probes.{index}.at"), &probe.at)?;
    }
    for (index, line) in lines.iter().enumerate() {
        let key = |end: &str| format!("lines.{index}.{end}");
        let is_plain = line.name.chars().all(|letter| letter.is_alphanumeric() || "-_ ".contains(letter));
        if !is_plain || line.name.eq_ignore_ascii_case("summary") {
            let help = "use letters, digits, `-` and `_`, and not `summary`";
            return Err(case.error(&key("name"), "cannot be the name of a result file").help(help));
        }
        point(&key("from"), &line.from)?;
        point(&key("to"), &line.to)?;
        within(case, &key("points"), line.points as f64, 2.0, MOST_LINE_POINTS as f64, "")?;
    }
    Ok(())
}

/// Refuses the first of the keys that is given.
pub(crate) fn absent(case: &Origins, table: &str, keys: &[(&str, bool)], cause: &str) -> Checked {
    keys.iter().find(|key| key.1).map_or(Ok(()), |key| Err(case.error(&format!("{table}.{}", key.0), cause)))
}

/// The same with a cause for each: a key, whether it is at fault, and why.
pub(super) fn faultless(case: &Origins, table: &str, faults: &[(&str, bool, &str)]) -> Checked {
    faults.iter().try_for_each(|&(key, is_at_fault, cause)| absent(case, table, &[(key, is_at_fault)], cause))
}

pub(crate) fn needed<'a, T>(
    case: &Origins,
    table: &str,
    name: &str,
    value: &'a Option<T>,
) -> Result<&'a T, InputError> {
    value.as_ref().ok_or_else(|| case.error(table, format!("the key `{name}` is missing")))
}

/// Takes whether the case has `[rock]`, `[fractures]` and `[[blocks]]`.
pub(super) fn one_continuum(case: &Origins, given: [bool; 3]) -> Checked {
    match given {
        [true, true, _] => Err(case
            .error("rock", "stands beside [fractures]")
            .help("keep one: the matrix goes in [[blocks]]")),
        [false, false, _] => Err(case.error("", "the case needs a [rock] or a [fractures] table")),
        [true, _, true] => Err(case
            .error("rock", "is for unfractured rock")
            .help("with [[blocks]], call this table [fractures]")),
        _ => Ok(()),
    }
}
