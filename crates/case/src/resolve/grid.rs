//! The checks of a finite-volume model's `[grid]` that need no cell.

use super::common::{Checked, absent, entries, headings, names, needed, within};
use crate::schema::{Grid, GridKind, Side};

use crate::{GridFile, OneOrMany, Origins, Property, nearest, shortened};

/// Cell numbers stay exact as floating-point numbers up to here.
const MOST_CELLS: f64 = 1e15;
const MOST_MULTIPLIER: f64 = 1e12;

/// Must come before any use of the grid's counts.
pub(crate) fn check(case: &Origins, grid: &Grid) -> Checked {
    foreign_keys(case, grid)?;
    absent(case, "grid", &[("simplices", grid.simplices.is_some())], super::common::ELEMENTS_ONLY)?;
    match grid.kind {
        GridKind::Cartesian => cartesian(case, grid)?,
        GridKind::Radial => radial(case, grid)?,
        GridKind::BlockCentred => block_centred(case, grid)?,
        GridKind::CornerPoint => corner_point(case, grid)?,
        GridKind::Gmsh => needed(case, "grid", "file", &grid.file).map(drop)?,
    }
    let total: f64 = grid.counts().iter().chain(&grid.copies()).map(|&count| count as f64).product();
    if total > MOST_CELLS {
        return Err(
            case.error("grid.cells", format!("{total:e} cells are more than the limit of {MOST_CELLS:e}"))
        );
    }
    for (key, length) in [("grid.scale", grid.scale), ("grid.thickness", grid.thickness)] {
        length.iter().try_for_each(|length| within(case, key, length.si, 1e-9, 1e9, "m"))?;
    }
    if let Some(origin) = &grid.origin {
        entries(case, "grid.origin", origin.len(), 1, 3)?;
        if grid.top.is_some() && origin.len() == 3 {
            return Err(case
                .error("grid.top", "`origin` gives the depth of the top already")
                .help("keep one of them"));
        }
    }
    alterations(case, grid)
}

/// For a model whose wells are not copied.
pub(crate) fn single_copy(case: &Origins, grid: &Grid) -> Checked {
    absent(case, "grid", &[("repeat", grid.repeat.is_some())], "is for model = \"two-phase\"")
}

/// Refuses the keys of other kinds of grid.
fn foreign_keys(case: &Origins, grid: &Grid) -> Checked {
    use GridKind::{BlockCentred, Cartesian, CornerPoint, Gmsh, Radial};
    const INDEXED: &[GridKind] = &[Cartesian, Radial, BlockCentred, CornerPoint];
    let keys: [(&str, bool, &[GridKind]); 22] = [
        ("cells", grid.cells.is_some(), INDEXED),
        ("size", grid.size.is_some(), &[Cartesian]),
        ("top", grid.top.is_some(), &[Cartesian, Radial, BlockCentred]),
        ("origin", grid.origin.is_some(), &[Cartesian, BlockCentred]),
        ("dip", grid.dip.is_some(), &[Cartesian]),
        ("repeat", grid.repeat.is_some(), &[Cartesian]),
        ("inner_radius", grid.inner_radius.is_some(), &[Radial]),
        ("outer_radius", grid.outer_radius.is_some(), &[Radial]),
        ("thickness", grid.thickness.is_some(), &[Radial, Gmsh]),
        ("dx", grid.dx.is_some(), &[BlockCentred]),
        ("dy", grid.dy.is_some(), &[BlockCentred]),
        ("dz", grid.dz.is_some(), &[BlockCentred]),
        ("tops", grid.tops.is_some(), &[BlockCentred]),
        ("file", grid.file.is_some(), &[CornerPoint, Gmsh]),
        ("scale", grid.scale.is_some(), &[CornerPoint, Gmsh]),
        ("map_axes", grid.map_axes.is_some(), &[CornerPoint]),
        ("coord", grid.coord.is_some(), &[CornerPoint]),
        ("zcorn", grid.zcorn.is_some(), &[CornerPoint]),
        ("multipliers", grid.multipliers.is_some(), INDEXED),
        ("pinch", grid.pinch.is_some(), INDEXED),
        ("faults", !grid.faults.is_empty(), INDEXED),
        ("connections", !grid.connections.is_empty(), INDEXED),
    ];
    let Some((key, _, kinds)) = keys.iter().find(|key| key.1 && !key.2.contains(&grid.kind)) else {
        return Ok(());
    };
    let name =
        |kind: &GridKind| ["Cartesian", "radial", "block-centred", "corner-point", "Gmsh"][*kind as usize];
    let kinds: Vec<&str> = kinds.iter().map(name).collect();
    Err(case.error(&format!("grid.{key}"), format!("is for a {} grid", kinds.join(" or "))))
}

fn counts(case: &Origins, grid: &Grid, fewest: usize) -> Checked {
    let counts = needed(case, "grid", "cells", &grid.cells)?.as_slice();
    entries(case, "grid.cells", counts.len(), fewest, 3)?;
    counts.iter().enumerate().try_for_each(|(axis, &cells)| {
        within(case, &format!("grid.cells.{axis}"), cells as f64, 1.0, MOST_CELLS, "")
    })
}

fn cartesian(case: &Origins, grid: &Grid) -> Checked {
    counts(case, grid, 1)?;
    let size = needed(case, "grid", "size", &grid.size)?;
    entries(case, "grid.size", size.len(), grid.dimension(), grid.dimension())?;
    for (axis, size) in size.iter().enumerate() {
        within(case, &format!("grid.size.{axis}"), size.si, 1e-9, 1e9, "m")?;
    }
    if let Some(repeat) = &grid.repeat {
        entries(case, "grid.repeat", repeat.len(), 1, 2)?;
        repeat.iter().try_for_each(|&copies| within(case, "grid.repeat", copies as f64, 1.0, 1e4, ""))?;
    }
    let dips = grid.dip.as_ref().map_or(&[][..], |dip| dip.as_slice());
    entries(case, "grid.dip", dips.len(), 0, 2)?;
    let steepness: f64 = dips.iter().map(|dip| dip.si.sin().powi(2)).sum();
    if steepness > 0.9999 || dips.iter().any(|dip| dip.si.abs() > std::f64::consts::FRAC_PI_2) {
        return Err(case
            .error("grid.dip", "the grid must dip by less than 89 degrees")
            .help("a bare number is in radians; write \"5 deg\""));
    }
    Ok(())
}

fn radial(case: &Origins, grid: &Grid) -> Checked {
    let cells = needed(case, "grid", "cells", &grid.cells)?.as_slice();
    entries(case, "grid.cells", cells.len(), 1, 2)?;
    cells.iter().try_for_each(|&count| within(case, "grid.cells", count as f64, 1.0, 1e5, ""))?;
    for (name, value) in [
        ("inner_radius", grid.inner_radius),
        ("outer_radius", grid.outer_radius),
        ("thickness", grid.thickness),
    ] {
        within(case, &format!("grid.{name}"), needed(case, "grid", name, &value)?.si, 1e-6, 1e9, "m")?;
    }
    let is_inverted =
        grid.outer_radius.zip(grid.inner_radius).is_some_and(|(outer, inner)| outer.si <= 1.001 * inner.si);
    absent(case, "grid", &[("outer_radius", is_inverted)], "must be larger than `inner_radius`")
}

fn block_centred(case: &Origins, grid: &Grid) -> Checked {
    counts(case, grid, 3)?;
    for ((name, widths), count) in
        [("dx", &grid.dx), ("dy", &grid.dy), ("dz", &grid.dz)].into_iter().zip(grid.counts())
    {
        let key = format!("grid.{name}");
        match needed(case, "grid", name, widths)? {
            OneOrMany::One(Property::Formula(_) | Property::ByRegion(..)) => {
                let help = "give a length, a list of lengths, or an array of a file";
                return Err(case.error(&key, "cannot depend on positions that it decides").help(help));
            }
            OneOrMany::One(_) => {}
            OneOrMany::Many(widths) => {
                entries(case, &key, widths.len(), count as usize, count as usize)?;
                for (index, width) in widths.iter().enumerate() {
                    let key = format!("{key}.{index}");
                    let width = width.as_uniform().ok_or_else(|| case.error(&key, "must be one length"))?;
                    within(case, &key, width, 0.0, 1e9, "m")?;
                }
            }
        }
    }
    let has_top = grid.top.is_some() || grid.origin.as_ref().is_some_and(|origin| origin.len() == 3);
    absent(
        case,
        "grid",
        &[("tops", grid.tops.is_some() && has_top)],
        "the depth of the top is given already",
    )?;
    let is_by_region = matches!(grid.tops, Some(Property::ByRegion(..)));
    absent(case, "grid", &[("tops", is_by_region)], "is a depth, a formula of x and y, or an array of a file")
}

fn corner_point(case: &Origins, grid: &Grid) -> Checked {
    let arrays = [("coord", &grid.coord), ("zcorn", &grid.zcorn)];
    if grid.file.is_some() || arrays.iter().all(|array| array.1.is_none()) {
        let path = case.file("grid.file", needed(case, "grid", "file", &grid.file)?)?;
        absent(case, "grid", &arrays.map(|(key, array)| (key, array.is_some())), "stands beside `file`")?;
        return match (GridFile::counts(&path)?, &grid.cells) {
            (None, None) => Err(case
                .error("grid.file", "has neither SPECGRID nor DIMENS")
                .help("give the counts as grid.cells")),
            (None, Some(_)) => counts(case, grid, 3),
            (Some(found), Some(given)) if given.as_slice() != found => {
                Err(case.error("grid.cells", format!("the file has {found:?} cells")))
            }
            (Some(found), _) => {
                grid.counts_in_file.get_or_init(|| found);
                Ok(())
            }
        };
    }
    absent(
        case,
        "grid",
        &[("scale", grid.scale.is_some()), ("map_axes", grid.map_axes.is_some())],
        "goes only with `file`",
    )?;
    for (name, array) in arrays {
        let is_other = matches!(
            needed(case, "grid", name, array)?,
            Property::Uniform(_) | Property::Formula(_) | Property::ByRegion(..)
        );
        absent(case, "grid", &[(name, is_other)], "must be an array of a file")?;
    }
    counts(case, grid, 3)
}

fn alterations(case: &Origins, grid: &Grid) -> Checked {
    if grid.repeat.is_some() {
        let listed = [("faults", !grid.faults.is_empty()), ("connections", !grid.connections.is_empty())];
        absent(case, "grid", &listed, "cannot be repeated")?;
    }
    let pinch = grid.pinch.as_ref();
    let sizes = [
        ("grid.min_pore_volume", grid.min_pore_volume.map(|volume| volume.si), "m3"),
        ("grid.pinch.threshold", pinch.map(|pinch| pinch.threshold.si), "m"),
        ("grid.pinch.max_gap", pinch.and_then(|pinch| Some(pinch.max_gap?.si)), "m"),
    ];
    for (key, size, unit) in sizes {
        size.iter().try_for_each(|&size| within(case, key, size, 0.0, 1e30, unit))?;
    }
    let counts = grid.counts();
    names(case, "grid.faults", grid.faults.iter().map(|fault| fault.name.as_str()))?;
    for (index, fault) in grid.faults.iter().enumerate() {
        within(case, &format!("grid.faults.{index}.multiplier"), fault.multiplier, 0.0, MOST_MULTIPLIER, "")?;
        for (place, faces) in fault.faces.iter().enumerate() {
            let key = |end: &str| format!("grid.faults.{index}.faces.{place}.{end}");
            one_of(case, &key("side"), &faces.side, &Side::NAMES[..6])?;
            for ((name, [first, last]), count) in
                [("i", faces.i), ("j", faces.j), ("k", faces.k)].into_iter().zip(counts)
            {
                if first < 1 || first > last || last > count {
                    return Err(case.error(&key(name), format!("needs [first, last] between 1 and {count}")));
                }
            }
        }
    }
    for (index, connection) in grid.connections.iter().enumerate() {
        let key = |end: &str| format!("grid.connections.{index}.{end}");
        let is_inside = |cell: &[u64; 3]| cell.iter().zip(counts).all(|(at, count)| (1..=count).contains(at));
        if !connection.cells.iter().all(is_inside) || connection.cells[0] == connection.cells[1] {
            return Err(
                case.error(&key("cells"), format!("needs two different cells from [1, 1, 1] to {counts:?}"))
            );
        }
        within(case, &key("transmissibility"), connection.transmissibility.si, 0.0, 1.0, "m3")?;
    }
    Ok(())
}

fn one_of(case: &Origins, key: &str, side: &Side, choices: &[&str]) -> Checked {
    if choices.contains(&side.name()) {
        return Ok(());
    }
    let similar = nearest(side.name(), choices.iter().copied()).unwrap_or_default();
    Err(case
        .error(key, format!("unknown choice `{}`", shortened(side.name())))
        .help(format!("did you mean `{similar}`? The choices here are {}", choices.join(", "))))
}

/// Checks the `at` and the `region` of each of `[[boundaries]]`, given with whether `at` is a region itself.
/// Other names are checked with the cells.
pub(crate) fn sides<'a>(
    case: &Origins,
    grid: &Grid,
    parts: impl Iterator<Item = (&'a Side, &'a Option<String>, bool)>,
) -> Checked {
    let parts: Vec<_> = parts.collect();
    for (index, &(side, region, is_region)) in parts.iter().enumerate() {
        let key = format!("boundaries.{index}.at");
        match grid.kind {
            _ if is_region => {}
            GridKind::Gmsh => {}
            GridKind::Radial => one_of(case, &key, side, &Side::NAMES[4..])?,
            _ => one_of(case, &key, side, &Side::NAMES[..6])?,
        }
        if parts[..index].iter().any(|earlier| earlier.0 == side && (region.is_none() || earlier.1 == region))
        {
            let help = "an entry with a `region` may follow that of the whole side, and overrides it there";
            return Err(case.error(&key, "this side has a condition already").help(help));
        }
    }
    let names: Vec<String> = parts.iter().map(|(side, region, _)| side.within(region.as_deref())).collect();
    headings(case, "boundaries", "at", names.iter().map(String::as_str))
}
