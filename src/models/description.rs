//! The lines that several models share in what `check` and `run` say of a case.

use fissura_case::schema::{Grid, GridKind, Time};

use crate::console::{counted, duration, printable, say};

pub(super) fn say_title(title: &str) {
    say(printable(if title.is_empty() { "Untitled case" } else { title }));
}

pub(super) fn say_time(time: Option<&Time>) {
    let Some(time) = time else { return say("  time        steady") };
    let steps = match (time.steps, &time.step, time.max_step) {
        (Some(steps), ..) => counted(steps, "equal step"),
        (None, Some(_), _) => "steps as given".into(),
        (None, None, Some(longest)) => format!("steps by error control, of at most {}", duration(longest.si)),
        (None, None, None) => "steps by error control".into(),
    };
    let (reports, way) = (
        counted(time.reports().len() as u64, "report"),
        if time.parareal.is_some() { ", by parareal" } else { "" },
    );
    say(format_args!("  time        {}, {reports}, {steps}{way}", duration(time.end.si)));
}

/// `found` is the count of active cells and the grid's remarks, if the cells were read.
pub(super) fn say_grid(grid: &Grid, found: Option<(u64, &[String])>) {
    let ([nx, ny, nz], [across, along]) = (grid.counts(), grid.copies());
    let cells = match grid.kind {
        GridKind::Cartesian => format!("{} x {} x {nz} cells", nx * across, ny * along),
        GridKind::Radial => format!("radial, {nx} x {nz} cells"),
        GridKind::BlockCentred => format!("block-centred, {nx} x {ny} x {nz} cells"),
        GridKind::CornerPoint => format!("corner-point, {nx} x {ny} x {nz} cells"),
        GridKind::Gmsh => "Gmsh cells".into(),
    };
    let active = found.map(|found| format!(", {} active", found.0)).unwrap_or_default();
    say(format_args!("  grid        {cells}{active}"));
    found.iter().flat_map(|found| found.1).for_each(|remark| say(format_args!("              {remark}")));
}
