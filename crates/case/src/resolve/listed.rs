//! The checks that free flow and deforming rock share: of a mesh that lists its cells, and of a liquid of constant
//! density.

use super::common::{Checked, absent, entries, needed, ranges, within};
use crate::Origins;
use crate::schema::free_flow::{Fluid, Grid, GridKind};

/// What holds for any elements.
pub(super) fn grid(case: &Origins, grid: &Grid) -> Checked {
    if grid.kind == GridKind::Gmsh {
        let cartesian = [
            ("cells", grid.cells.is_some()),
            ("size", grid.size.is_some()),
            ("top", grid.top.is_some()),
            ("origin", grid.origin.is_some()),
            ("hexagons", grid.hexagons.is_some()),
            ("fit_regions", grid.fit_regions.is_some()),
        ];
        absent(case, "grid", &cartesian, "is for a Cartesian grid")?;
        grid.scale.iter().try_for_each(|scale| within(case, "grid.scale", scale.si, 1e-12, 1e9, "m"))?;
        return needed(case, "grid", "file", &grid.file).map(drop);
    }
    absent(
        case,
        "grid",
        &[("file", grid.file.is_some()), ("scale", grid.scale.is_some())],
        "is for a Gmsh mesh",
    )?;
    let (cells, size) =
        (needed(case, "grid", "cells", &grid.cells)?, needed(case, "grid", "size", &grid.size)?);
    entries(case, "grid.cells", cells.len(), 2, 3)?;
    entries(case, "grid.size", size.len(), cells.len(), cells.len())?;
    for (axis, (&cells, size)) in cells.iter().zip(size).enumerate() {
        within(case, &format!("grid.cells.{axis}"), cells as f64, 1.0, 1e7, "")?;
        within(case, &format!("grid.size.{axis}"), size.si, 1e-9, 1e9, "m")?;
    }
    grid.origin.iter().try_for_each(|origin| entries(case, "grid.origin", origin.len(), 1, 3))?;
    grid.fit_regions
        .iter()
        .try_for_each(|&cells| within(case, "grid.fit_regions", cells as f64, 1.0, 1e3, ""))?;
    let has_depth = grid.origin.as_ref().is_some_and(|origin| origin.len() == 3);
    absent(
        case,
        "grid",
        &[("top", grid.top.is_some() && has_depth)],
        "`origin` gives the depth of the top already",
    )?;
    let is_solid = grid.hexagons == Some(true) && cells.len() == 3;
    absent(case, "grid", &[("hexagons", is_solid)], "is for a plane grid")?;
    let is_both = grid.hexagons == Some(true) && grid.simplices == Some(true);
    absent(case, "grid", &[("hexagons", is_both)], "stands beside `simplices`")
}

pub(super) fn fluid(case: &Origins, fluid: &Fluid) -> Checked {
    let keys = [
        ("density", Some(fluid.density.si), 1e-3, 1e5, "kg/m3"),
        ("viscosity", Some(fluid.viscosity.si), 1e-12, 1e9, "Pa s"),
        ("compressibility", Some(fluid.compressibility.si), 0.0, 1e6, "1/Pa"),
    ];
    ranges(case, "fluid", &keys)
}
