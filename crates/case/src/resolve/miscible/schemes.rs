//! Checks of which scheme may be used with what.

use crate::resolve::common::{Checked, absent, within};
use crate::schema::miscible::{Coupling, Description, PressureScheme, Scheme};
use crate::schema::single_phase::Transfer;
use crate::schema::{Grid, GridKind, Shape};
use crate::{Origins, Property};

/// The most nodes in a block that is meshed whole.
const MOST_BLOCK_NODES: usize = 40_000;

pub(super) fn check_time(case: &Origins, description: &Description) -> Checked {
    let solver = &description.solver;
    solver
        .tolerance
        .iter()
        .try_for_each(|&given| within(case, "solver.tolerance", given, 1e-14, 1e-2, ""))?;
    let counts = [
        ("block_steps", solver.block_steps),
        ("pressure_every", solver.pressure_every),
        ("first_pressure_after", solver.first_pressure_after.unwrap_or(1)),
    ];
    for (name, count) in counts {
        within(case, &format!("solver.{name}"), count as f64, 1.0, 1e6, "")?;
    }
    if !solver.scheme.has_elements() {
        let given = counts.map(|count| (count.0, count.1 != 1));
        let given = [&given[..], &[("coupling", solver.coupling != Coupling::ZerothOrder)]].concat();
        absent(case, "solver", &given, "is for scheme = \"characteristics\" or \"galerkin\"")?;
    }
    let Some(time) = &description.time else {
        let is_timed = !matches!(solver.scheme, Scheme::Bounded | Scheme::Upwind);
        return absent(case, "solver", &[("scheme", is_timed)], "needs [time]");
    };
    crate::resolve::time::only_backward_euler(case, time)
        .map_err(|error| error.help("this model's steps are of second order, or \"backward-euler\""))?;
    let is_sliced = time.parareal.is_some() && solver.scheme.has_elements();
    absent(case, "time", &[("parareal", is_sliced)], "does not combine with Arbogast's nested steps")
}

/// Whether its cells are equal boxes, joined by their faces alone.
pub(super) fn is_plain(grid: &Grid) -> bool {
    grid.kind == GridKind::Cartesian && !grid.is_held()
}

/// Of a case whose flow has been checked.
pub(super) fn check(case: &Origins, description: &Description) -> Checked {
    let Description { grid, solver, blocks, .. } = description;
    if description.network.is_some() {
        let unfit = [
            ("scheme", solver.scheme.has_elements()),
            ("pressure", solver.pressure == Some(PressureScheme::Mixed)),
        ];
        absent(case, "solver", &unfit, "does not combine with [network]; the default does")?;
    }
    for (index, side) in description.boundaries.iter().enumerate().filter(|_| solver.scheme.has_elements()) {
        let cause = "this solver.scheme takes whole sides; the default takes parts of them";
        absent(case, &format!("boundaries.{index}"), &[("region", side.region.is_some())], cause)?;
    }
    let is_plain = is_plain(grid);
    let cause = "needs a Cartesian grid without multipliers, faults or connections";
    let is_boxed = is_plain && grid.active.is_none() && grid.dip.is_none();
    let help = "the default scheme serves every grid";
    absent(case, "solver", &[("scheme", solver.scheme.has_elements() && !is_boxed)], cause)
        .map_err(|error| error.help(format!("it must not dip or have inactive cells either; {help}")))?;
    absent(
        case,
        "solver",
        &[("pressure", solver.pressure == Some(PressureScheme::Mixed) && !is_plain)],
        cause,
    )?;
    (0..blocks.len()).try_for_each(|index| family(case, description, index))
}

fn family(case: &Origins, description: &Description, index: usize) -> Checked {
    let (family, table) = (&description.blocks[index], &format!("blocks.{index}"));
    let (has_elements, is_whole) =
        (description.solver.scheme.has_elements(), description.meshes_whole(family));
    let dispersivities = [
        ("longitudinal_dispersivity", family.longitudinal_dispersivity.is_some()),
        ("transverse_dispersivity", family.transverse_dispersivity.is_some()),
    ];
    if !is_whole && !family.connected {
        return absent(case, table, &dispersivities, "is for blocks that fluid flows through");
    }
    let cause =
        "is for the finite-volume schemes; Arbogast's has solver.coupling = \"first-order\" in its place";
    absent(case, table, &[("connected", has_elements && family.connected)], cause)?;
    if !is_whole {
        return Ok(());
    }
    let sizes = family.size.as_ref().map_or(&[][..], |size| size.as_slice());

    let unfit = [
        ("transfer", family.transfer != Transfer::Resolved),
        ("shape", !matches!(family.shape, Some(Shape::Box | Shape::Slab))),
        ("size", sizes.iter().any(|size| Property::as_uniform(size).is_none())),
        ("distribution", family.distribution.is_some()),
        ("skin", family.skin.is_some_and(|skin| skin > 0.0)),
    ];
    let cause =
        "blocks with a flow or a first-order coupling are resolved slabs or boxes of one size, without skin";
    absent(case, table, &unfit, cause)?;
    let is_endless = description.axes().iter().any(|&axis| axis >= family.directions());
    let cause = "must be bounded along each axis of the grid: a slab is along x, and a box of two edges along x and y";
    absent(case, table, &[("shape", is_endless)], cause)?;
    let nodes = family.whole_nodes();
    let cause = format!("gives a block {nodes} nodes, and the limit is {MOST_BLOCK_NODES}");
    absent(case, table, &[("cells", nodes > MOST_BLOCK_NODES)], &cause)
}
