//! What `solver.discretisation = "elements"` takes, and the keys that need it.

use crate::SinglePhaseCase as Case;
use crate::resolve::common::{Checked, ELEMENTS_ONLY, absent, headings, needed, within};
use crate::schema::reduction::{Method, Reduction};
use crate::schema::single_phase::{Coupling, Description, FluidKind, GasScheme, Rock};
use crate::schema::{Grid, GridKind};

const VOLUMES_ONLY: &str = "is for solver.discretisation = \"volumes\"";

fn tables(description: &Description) -> impl Iterator<Item = (String, Rock)> {
    let (rock, table) = description.continuum();
    let families =
        description.blocks.iter().enumerate().map(|(index, own)| (format!("blocks.{index}"), own.medium()));
    [(table.into(), rock.clone())].into_iter().chain(families)
}

/// Comes after the checks of the media.
pub(super) fn check(case: &Case) -> Checked {
    let Description { blocks, solver, fluid, network, initial, .. } = &case.description;
    let has_elements = case.description.has_elements();
    for (table, rock) in tables(&case.description) {
        let of_gas = [
            ("diffusion", rock.diffusion.is_some()),
            ("adsorption", rock.adsorption.is_some()),
            ("surface_diffusion", rock.surface_diffusion.is_some()),
        ];
        if !has_elements {
            absent(case, &table, &of_gas, ELEMENTS_ONLY)?;
        } else if fluid.kind == FluidKind::Liquid {
            absent(case, &table, &of_gas, "is for a gas")?;
        } else if of_gas.iter().any(|key| key.1) {
            needed(case, &table, "porosity", &rock.porosity)?;
            absent(
                case,
                &table,
                &[("surface_diffusion", of_gas[2].1 && !of_gas[1].1)],
                "needs `adsorption`",
            )?;
        }
    }
    let mut shared = 0.0;
    for (index, family) in blocks.iter().enumerate() {
        let table = format!("blocks.{index}");
        let own = [
            ("network_share", family.network_share.is_some()),
            ("initial_pressure", family.initial_pressure.is_some()),
        ];
        if !has_elements {
            absent(case, &table, &own, ELEMENTS_ONLY)?;
            continue;
        } else if !family.connected {
            let help =
                "set transfer = \"warren-root\" and connected = true; volumes take blocks of every kind";
            return Err(case.error(&table, "elements take only connected blocks").help(help));
        }
        absent(case, &table, &[(own[0].0, own[0].1 && network.is_none())], "the case has no [network]")?;
        absent(case, &table, &[(own[1].0, own[1].1 && initial.is_none())], "the case has no [initial]")?;
        let share = family.network_share.unwrap_or_default().si;
        within(case, &format!("{table}.network_share"), share, 0.0, 1.0, "")?;
        shared += share;
        absent(
            case,
            &table,
            &[(own[0].0, shared > 1.0 + 1e-9)],
            "the families' shares add up to more than 1",
        )?;
    }
    if !has_elements {
        return absent(case, "solver", &[("lumped_mass", solver.lumped_mass)], ELEMENTS_ONLY);
    }
    let lagged = [
        ("scheme", solver.scheme != GasScheme::Implicit),
        ("linear_gravity", solver.linear_gravity),
        ("coupling", solver.coupling != Coupling::Monolithic),
    ];
    absent(case, "solver", &lagged, VOLUMES_ONLY)?;
    fractures(case)?;
    places(case)
}

pub(super) fn grid(case: &Case) -> Checked {
    let grid = &case.description.grid;
    if !matches!(grid.kind, GridKind::Cartesian | GridKind::Gmsh) {
        return Err(case.error("grid.kind", "elements need a Cartesian grid or a Gmsh mesh"));
    }
    let alterations = [
        ("dip", grid.dip.is_some()),
        ("net_to_gross", grid.net_to_gross.is_some()),
        ("pore_multiplier", grid.pore_multiplier.is_some()),
        ("min_pore_volume", grid.min_pore_volume.is_some()),
        ("multipliers", grid.multipliers.is_some()),
        ("pinch", grid.pinch.is_some()),
        ("faults", !grid.faults.is_empty()),
        ("connections", !grid.connections.is_empty()),
    ];
    absent(case, "grid", &alterations, VOLUMES_ONLY)?;
    let is_idle = grid.simplices.is_some() && grid.kind == GridKind::Gmsh;
    absent(case, "grid", &[("simplices", is_idle)], "is for a Cartesian grid")?;
    crate::resolve::grid::check(case, &Grid { simplices: None, ..grid.clone() })
}

pub(super) fn reduction(case: &Case, given: &Reduction) -> Checked {
    let (Description { blocks, wells, time, fluid, network, .. }, table) = (&case.description, "reduction");
    let has_elements = case.description.has_elements();
    let is_foreign = has_elements && matches!(given.method, Method::Nlmc | Method::Pod);
    absent(case, table, &[("method", is_foreign)], VOLUMES_ONLY)?;
    if given.method != Method::McGmsfem {
        return absent(
            case,
            table,
            &[("continua", given.continua.is_some())],
            "is for method = \"mc-gmsfem\"",
        );
    }
    absent(case, table, &[("method", !has_elements)], ELEMENTS_ONLY)?;
    let is_elliptic = time.is_none()
        && fluid.kind == FluidKind::Liquid
        && network.is_none()
        && blocks.len() + wells.len() == 0;
    absent(
        case,
        table,
        &[("method", !is_elliptic)],
        "MC-GMsFEM needs a steady liquid, without blocks, a network or wells",
    )?;
    let idle = [("partition", given.partition.is_some()), ("file", given.file.is_some())];
    absent(case, table, &idle, "is for method = \"gmsfem\" or \"msfem\"")?;
    needed(case, table, "continua", &given.continua)?;
    within(case, "reduction.layers", given.layers.unwrap_or(0) as f64, 0.0, 1000.0, "")
}

fn fractures(case: &Case) -> Checked {
    let Some(network) = &case.description.network else { return Ok(()) };
    let has_conductivity = case.description.continuum().0.conductivity.is_some();
    if network.group.is_some() != network.file.is_empty() {
        return Err(case.error("network", "needs either `file` or `group`"));
    } else if let Some(groups) = &network.group {
        let is_idle = case.description.grid.kind != GridKind::Gmsh || groups.as_slice().is_empty();
        absent(case, "network", &[("group", is_idle)], "needs the name of a physical group of a Gmsh mesh")?;
        needed(case, "network", "aperture", &network.aperture)?;
        match has_conductivity {
            true => needed(case, "network", "conductivity", &network.conductivity).map(drop)?,
            false => needed(case, "network", "permeability", &network.permeability).map(drop)?,
        }
    }
    crate::resolve::network::values(case, network, has_conductivity)
}

/// What a boundary's name stands for is found on the mesh.
fn places(case: &Case) -> Checked {
    let Description { boundaries, wells, .. } = &case.description;
    let mut names = Vec::new();
    for (index, boundary) in boundaries.iter().enumerate() {
        let (table, name) = (format!("boundaries.{index}"), boundary.name());
        absent(case, &table, &[("leakage", boundary.leakage.is_some())], VOLUMES_ONLY)?;
        let is_network = boundary.continuum.as_deref() == Some("network");
        absent(
            case,
            &table,
            &[("continuum", is_network)],
            "with elements the fractures have no pressure of their own",
        )?;
        names.push(
            boundary.continuum.as_ref().map_or(name.clone(), |continuum| format!("{name}.{continuum}")),
        );
    }
    headings(case, "boundaries", "at", names.iter().map(String::as_str))?;
    let indexed = wells.iter().position(|well| well.at.is_none());
    indexed.map_or(Ok(()), |index| {
        Err(case
            .error(&format!("wells.{index}"), "with elements a well lies on a node, and needs `at = [x, y]`"))
    })
}
