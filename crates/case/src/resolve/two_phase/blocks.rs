//! Checks of the rock, the blocks and their curves.

use super::curves::rock_types;
use crate::resolve::blocks::{MOST_FAMILIES, layers, region};
use crate::resolve::common::{Checked, entries, one_continuum, within};
use crate::schema::{Anchor, Blocks, Description, Shape, ShapeFactor, Transfer};
use crate::{Case, OneOrMany, Permeability};

const MOST_SHELLS: usize = 4096;
const MOST_ALONG_EDGE: usize = 512;
const MOST_IN_BOX: usize = 65_536;
/// The widest cell of a block over its thinnest; past this, rounding swamps the thin cells' balance.
const WIDEST_RATIO: f64 = 1e7;

pub(super) fn check(case: &Case) -> Checked {
    let description = &case.description;
    let Description { rock, fractures, blocks, .. } = description;
    one_continuum(case, [rock.is_some(), fractures.is_some(), !blocks.is_empty()])?;
    let (rock, key) = description.continuum();
    rock_types(case, key, (&rock.curves, &rock.compressibility), rock.rock_type.is_some())?;
    // A well draws along x and y, even where the grid has a single row.
    let needed = description.grid.dimension().max(if description.wells.is_empty() { 1 } else { 2 });
    let open_sides = description.boundaries.iter().filter_map(|boundary| boundary.at.axis());
    for axis in (0..3).filter(|&axis| axis < needed || description.grid.extends_along(axis)).chain(open_sides)
    {
        has_axis(case, key, &rock.permeability, axis)?;
    }
    entries(case, "blocks", description.blocks.len(), 0, MOST_FAMILIES)?;
    description
        .blocks
        .iter()
        .enumerate()
        .try_for_each(|(index, blocks)| family(case, &format!("blocks.{index}"), blocks))
}

fn has_axis(case: &Case, table: &str, permeability: &Permeability, axis: usize) -> Checked {
    let missing = || {
        case.error(
            &format!("{table}.permeability"),
            format!("the key `{}` is missing", ["x", "y", "z"][axis]),
        )
    };
    permeability.along(axis).map(drop).ok_or_else(missing)
}

fn family(case: &Case, table: &str, blocks: &Blocks) -> Checked {
    let key = |end: &str| format!("{table}.{end}");
    let missing = |name: &str| case.error(table, format!("the key `{name}` is missing"));
    rock_types(case, table, (&blocks.curves, &blocks.compressibility), blocks.rock_type.is_some())?;
    region(case, table, (&case.description.grid, &case.description.regions), blocks.region.as_deref())?;
    validity(case, table, blocks)?;
    if blocks.transfer == Transfer::Limit {
        let cause = "the limit model has no size to distribute";
        return blocks.distribution.as_ref().map_or(Ok(()), |_| Err(case.error(&key("distribution"), cause)));
    }

    let permeability = blocks.permeability.as_ref().ok_or_else(|| missing("permeability"))?;
    let has_factor =
        blocks.transfer == Transfer::WarrenRoot && matches!(blocks.shape_factor, Some(ShapeFactor::Given(_)));
    if let Some(distribution) = &blocks.distribution {
        crate::resolve::distribution::check(case, table, distribution)?;
        if has_factor || blocks.size.is_none() || blocks.leaves_its_cell() {
            let cause =
                "needs blocks with a `size` and no value of `shape_factor`, neither `tall` nor `connected`";
            return Err(case.error(&format!("{table}.distribution"), cause));
        } else if distribution.points.or(distribution.sizes.as_ref().map(Vec::len)) > Some(MOST_FAMILIES) {
            return Err(case.error(
                &format!("{table}.distribution"),
                format!("each size is a family, and there may be {MOST_FAMILIES}"),
            ));
        }
    }
    let is_box = blocks.shape == Some(Shape::Box);
    if matches!(permeability, Permeability::ByAxis { .. })
        && (has_factor || !is_box)
        && !(has_factor && blocks.connected)
    {
        let help = "only a box without `shape_factor`, or connected blocks, can be anisotropic";
        return Err(case.error(&key("permeability"), "these blocks take one permeability").help(help));
    }
    (0..3).try_for_each(|axis| has_axis(case, table, permeability, axis))?;
    if blocks.drainage_height.is_some() && blocks.distribution.is_some() {
        return Err(case
            .error(&key("drainage_height"), "is one height, and the blocks have a `distribution` of sizes"));
    }
    if has_factor {
        return Ok(());
    }
    blocks.shape.ok_or_else(|| missing("shape"))?;
    match blocks.size.as_ref().ok_or_else(|| missing("size"))? {
        OneOrMany::Many(edges) if is_box => entries(case, &key("size"), edges.len(), 3, 3)?,
        OneOrMany::Many(_) => {
            return Err(case.error(&key("size"), "this shape takes one size: its thickness or diameter"));
        }
        OneOrMany::One(_) => {}
    }
    if blocks.tall {
        tall(case, table, blocks)?;
    }
    if blocks.transfer.has_mesh() { mesh(case, table, blocks, is_box) } else { Ok(()) }
}

/// Refuses what a transfer has no way to honour.
fn validity(case: &Case, table: &str, blocks: &Blocks) -> Checked {
    let refuse =
        |key: &str, cause: &str, help: &str| Err(case.error(&format!("{table}.{key}"), cause).help(help));
    let is_resolved = blocks.transfer == Transfer::Resolved;
    if blocks.connected && blocks.transfer != Transfer::WarrenRoot {
        let cause = if is_resolved {
            "fractures surround a resolved block, so it touches no other"
        } else {
            "these blocks have no pressure of their own to drive a flow between them"
        };
        refuse("connected", cause, "use transfer = \"warren-root\"")
    } else if blocks.tall && !(is_resolved && blocks.shape == Some(Shape::Box)) {
        refuse(
            "tall",
            "only a resolved box has a height to span layers with",
            "use shape = \"box\" and transfer = \"resolved\"",
        )
    } else if blocks.transfer.is_diffusion() && blocks.gravity == Some(true) {
        refuse(
            "gravity",
            "this `transfer` is capillary diffusion alone, and has no gravity inside",
            "use transfer = \"resolved\"",
        )
    } else if blocks.diffusivity.is_some() && !blocks.transfer.has_kernel() {
        refuse(
            "diffusivity",
            "only a memory kernel has one diffusivity",
            "use transfer = \"linear\" or \"thin-fissure\"",
        )
    } else if let Some(resistance) = blocks.surface_resistance {
        if !is_resolved || blocks.tall {
            let cause = "needs the surface of a resolved block that lies within one cell";
            return refuse("surface_resistance", cause, "use transfer = \"resolved\", without `tall`");
        }
        within(case, &format!("{table}.surface_resistance"), resistance.si, 0.0, 1e30, "Pa s/m")
    } else {
        Ok(())
    }
}

fn tall(case: &Case, table: &str, blocks: &Blocks) -> Checked {
    let key = |end: &str| format!("{table}.{end}");
    let is_whole = |layers: f64| layers > 0.5 && (layers - layers.round()).abs() < 1e-6;
    if case.description.grid.size.is_none() {
        Err(case.error(&key("tall"), "needs the equal layers of a Cartesian grid"))
    } else if !blocks.layers(&case.description.grid).is_some_and(is_whole) {
        let cause = "the height of a tall block must be one whole number of the grid's layers";
        Err(case.error(&key("size"), cause).help("change the last edge, or grid.cells"))
    } else if blocks.gravity == Some(false) && case.description.gravity.si > 0.0 {
        Err(case.error(&key("gravity"), "a tall block feels the gravity that its fractures feel"))
    } else if blocks.anchor != Anchor::Top {
        Err(case.error(&key("anchor"), "a tall block lies where its layers do, and has no anchor"))
    } else if matches!(&blocks.cells, Some(OneOrMany::Many(cells)) if cells.get(2).is_some_and(|&cells| cells != 1))
    {
        let help = "write 1 for the last count, and refine grid.cells instead";
        Err(case.error(&key("cells"), "a tall block has one level of cells in each layer").help(help))
    } else {
        Ok(())
    }
}

fn mesh(case: &Case, table: &str, blocks: &Blocks, is_box: bool) -> Checked {
    let key = |end: &str| format!("{table}.{end}");
    if blocks.gravity == Some(true) && !is_box {
        return Err(case.error(&key("gravity"), "only a box has gravity inside").help("use shape = \"box\""));
    }
    match &blocks.cells {
        Some(OneOrMany::Many(cells)) if is_box => entries(case, &key("cells"), cells.len(), 3, 3)?,
        Some(OneOrMany::Many(_)) => {
            return Err(case.error(&key("cells"), "this shape takes one number of cells"));
        }
        _ => {}
    }
    let most = if is_box { MOST_ALONG_EDGE } else { MOST_SHELLS };
    for &cells in blocks.cells.iter().flat_map(OneOrMany::as_slice) {
        within(case, &key("cells"), cells as f64, 1.0, most as f64, "")?;
    }
    let cells = super::defaults::cells(blocks);
    let total: usize = cells.iter().product();
    if total > MOST_IN_BOX {
        return Err(case.error(
            &key("cells"),
            format!("{total} cells in a block are more than the limit of {MOST_IN_BOX}"),
        ));
    }
    let Some(grading) = blocks.grading else { return Ok(()) };
    within(case, &key("grading"), grading, 1.0, 10.0, "")?;
    let ratio = grading.powi(layers(&cells) as i32 - 1);
    if ratio > WIDEST_RATIO {
        let cause =
            format!("makes the widest cell {ratio:.1e} times the thinnest; the limit is {WIDEST_RATIO:e}");
        return Err(case.error(&key("grading"), cause).help("more cells need a grading nearer to 1"));
    }
    Ok(())
}
