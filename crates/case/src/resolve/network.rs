//! What `[network]` may be combined with. Its file is checked as it is read.

use super::common::{Checked, absent, within};
use crate::Origins;
use crate::network::{APERTURE, CONDUCTIVITY, PERMEABILITY, POROSITY};
use crate::schema::{Grid, GridKind, Network};

/// `has_conductivity` is said of the rock. `tall` is the first family of tall blocks.
pub(super) fn check(
    case: &Origins,
    (network, grid): (&Option<Network>, &Grid),
    has_conductivity: bool,
    tall: Option<usize>,
) -> Checked {
    let Some(network) = network else { return Ok(()) };
    absent(case, "network", &[("group", network.group.is_some())], super::common::ELEMENTS_ONLY)?;
    if network.file.is_empty() {
        return Err(case.error("network", "the key `file` is missing"));
    } else if grid.kind != GridKind::Cartesian
        || grid.is_held()
        || grid.dip.is_some()
        || grid.copies() != [1, 1]
    {
        let help = "it may have inactive cells, but no dip, copies, multipliers, net-to-gross, faults, \
                    connections, pinch-outs or least pore volume";
        return Err(case.error("network", "needs a plain Cartesian grid").help(help));
    } else if let Some(family) = tall {
        let cause = "tall blocks do not combine with [network]";
        return Err(case.error(&format!("blocks.{family}"), cause));
    }
    values(case, network, has_conductivity)
}

pub(super) fn values(case: &Origins, network: &Network, has_conductivity: bool) -> Checked {
    let unlike = [
        ("permeability", has_conductivity && network.permeability.is_some()),
        ("conductivity", !has_conductivity && network.conductivity.is_some()),
    ];
    absent(
        case,
        "network",
        &unlike,
        "the network and the rock need both a `permeability`, or both a `conductivity`",
    )?;
    let values = [
        (APERTURE, network.aperture.map(|given| given.si)),
        (PERMEABILITY, network.permeability.map(|given| given.si)),
        (CONDUCTIVITY, network.conductivity.map(|given| given.si)),
        (POROSITY, Some(network.porosity.si)),
        (("distance", [1e-9, 1e9], "m"), network.distance.map(|given| given.si)),
    ];
    for ((name, [low, high], unit), value) in values {
        value
            .iter()
            .try_for_each(|&value| within(case, &format!("network.{name}"), value, low, high, unit))?;
    }
    Ok(())
}
