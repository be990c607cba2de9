//! The checks of a free-flow case that need no mesh, and its defaults.

mod nested;

use super::common::{self, Checked, absent, entries, needed, ranges, within};
use crate::schema::free_flow::{
    Blocks, Boundary, Coupling, Description, Iteration, Method, Slip, Stabiliser, Stop,
};
use crate::schema::{ErrorNorm, Shape, Transfer};
use crate::{FreeFlowCase as Case, OneOrMany, Permeability, Property};

const MOST_BOUNDARIES: usize = 1000;

pub(crate) fn check(case: &Case) -> Checked {
    let description = &case.description;
    common::gravity(case, description.gravity)?;
    grid(case)?;
    let dimension = description.grid.cells.as_ref().map_or(2, Vec::len);
    common::regions(case, &description.regions, dimension)?;
    super::listed::fluid(case, &description.fluid)?;
    rock(case)?;
    conduit(case)?;
    start(case)?;
    entries(case, "boundaries", description.boundaries.len(), 0, MOST_BOUNDARIES)?;
    common::headings(case, "boundaries", "at", description.boundaries.iter().map(|one| one.at.as_str()))?;
    for (index, entry) in description.boundaries.iter().enumerate() {
        boundary(case, &format!("boundaries.{index}"), entry)?;
    }
    super::time::check(case, description.controls())?;
    discretisation(case)?;
    solver(case)?;
    nested::check(case)?;
    common::observations(case, &description.probes, &description.lines, dimension)
}

/// Values that may change in space and time.
fn data<'a, D: 'a>(case: &Case, key: &str, values: impl IntoIterator<Item = &'a Property<D>>) -> Checked {
    if values.into_iter().any(Property::is_listed) {
        return Err(case.error(key, "in free flow a value is a quantity or a formula"));
    }
    Ok(())
}

/// Values that may change in space only.
fn coefficients<'a, D: 'a>(
    case: &Case,
    key: &str,
    values: impl IntoIterator<Item = &'a Property<D>> + Clone,
) -> Checked {
    if values.clone().into_iter().any(Property::changes_in_time) {
        return Err(case.error(key, "cannot depend on `t`; only sources and boundary values can"));
    }
    data(case, key, values)
}

fn grid(case: &Case) -> Checked {
    let grid = &case.description.grid;
    let is_weak = case.description.discretisation.method == Method::WeakGalerkin;
    if !is_weak && (grid.simplices == Some(false) || grid.hexagons == Some(true)) {
        let key = if grid.hexagons == Some(true) { "grid.hexagons" } else { "grid.simplices" };
        let help = "other polygons need discretisation.method = \"weak-galerkin\"";
        return Err(case.error(key, "these elements need triangles or tetrahedra").help(help));
    }
    super::listed::grid(case, grid)
}

fn permeability(case: &Case, table: &str, given: &Permeability) -> Checked {
    let along: Vec<_> = (0..3).filter_map(|axis| Some(given.along(axis)?.0)).collect();
    coefficients(case, &format!("{table}.permeability"), along)
}

fn rock(case: &Case) -> Checked {
    let description = &case.description;
    common::one_continuum(
        case,
        [description.rock.is_some(), description.fractures.is_some(), !description.blocks.is_empty()],
    )?;
    let (rock, table) = description.continuum();
    let blocks =
        description.blocks.iter().map(|one| ("blocks.0", &one.porosity, one.compressibility, &one.source));
    if description.blocks.len() > 1 {
        return Err(case.error("blocks.1", "free flow takes one family of blocks"));
    }
    for (table, porosity, compressibility, source) in
        blocks.chain([(table, &rock.porosity, rock.compressibility, &rock.source)])
    {
        if description.time.is_some() {
            needed(case, table, "porosity", porosity)?;
        }
        coefficients(case, &format!("{table}.porosity"), porosity)?;
        within(case, &format!("{table}.compressibility"), compressibility.si, 0.0, 1e6, "1/Pa")?;
        data(case, &format!("{table}.source"), source)?;
    }
    permeability(case, table, &rock.permeability)?;
    description.blocks.iter().try_for_each(|family| self::blocks(case, family))
}

fn blocks(case: &Case, blocks: &Blocks) -> Checked {
    if blocks.transfer != Transfer::WarrenRoot {
        let help = "write transfer = \"warren-root\"";
        return Err(case.error("blocks.0.transfer", "free flow has one pressure in its blocks").help(help));
    }
    permeability(case, "blocks.0", &blocks.permeability)?;
    coefficients(case, "blocks.0.fraction", [&blocks.fraction])?;
    coefficients(case, "blocks.0.shape_factor", &blocks.shape_factor)?;
    if blocks.shape_factor.is_none() {
        let help = "give `shape_factor`, or `shape` and `size`";
        let shape = needed(case, "blocks.0", "shape", &blocks.shape).map_err(|error| error.help(help))?;
        let size = needed(case, "blocks.0", "size", &blocks.size).map_err(|error| error.help(help))?;
        coefficients(case, "blocks.0.size", size.as_slice())?;
        if let OneOrMany::Many(edges) = size {
            let count = if *shape == Shape::Box { 3 } else { 1 };
            entries(case, "blocks.0.size", edges.len(), count, count)?;
        }
    }
    Ok(())
}

fn conduit(case: &Case) -> Checked {
    let conduit = &case.description.conduit;
    entries(case, "conduit.region", conduit.region.as_slice().len(), 1, 100_000)?;
    let is_both = conduit.alpha.is_some() && conduit.friction.is_some();
    absent(case, "conduit", &[("friction", is_both)], "stands beside `alpha`, which gives it; keep one")?;
    coefficients(case, "conduit.alpha", &conduit.alpha)?;
    coefficients(case, "conduit.friction", &conduit.friction)?;
    data(case, "conduit.force", conduit.force.iter().flatten())
}

fn start(case: &Case) -> Checked {
    let Description { initial, exact, time, blocks, .. } = &case.description;
    let no_blocks = "the case has no [[blocks]]";
    if let Some(initial) = initial {
        data(case, "initial.pressure", [&initial.pressure])?;
        data(case, "initial.block_pressure", &initial.block_pressure)?;
        data(case, "initial.velocity", initial.velocity.iter().flatten())?;
        absent(
            case,
            "initial",
            &[("block_pressure", initial.block_pressure.is_some() && blocks.is_empty())],
            no_blocks,
        )?;
        let is_formula = initial.datum.is_some() && initial.pressure.as_uniform().is_none();
        absent(case, "initial", &[("datum", is_formula)], "a formula holds as it stands, and has no datum")?;
    }
    if let Some(exact) = exact {
        data(
            case,
            "exact",
            [&exact.fracture_pressure, &exact.conduit_pressure].into_iter().chain(&exact.block_pressure),
        )?;
        data(case, "exact.velocity", &exact.velocity)?;
        absent(
            case,
            "exact",
            &[("block_pressure", exact.block_pressure.is_some() && blocks.is_empty())],
            no_blocks,
        )?;
        if !blocks.is_empty() {
            needed(case, "exact", "block_pressure", &exact.block_pressure)?;
        }
    }
    let Some(time) = time else { return Ok(()) };
    if initial.is_none() && exact.is_none() {
        return Err(case.error("time", "a transient case needs an [initial] or an [exact] table"));
    }
    let lacks_exact = time.exact_start == Some(true) && (exact.is_none() || initial.is_some());
    absent(case, "time", &[("exact_start", lacks_exact)], "needs an [exact] table, and no [initial]")
}

fn boundary(case: &Case, table: &str, entry: &Boundary) -> Checked {
    let pressures = [&entry.pressure, &entry.block_pressure, &entry.conduit_pressure];
    data(case, table, pressures.into_iter().flatten())?;
    data(case, table, entry.velocity.iter().flatten().chain(&entry.flux))?;
    data(case, table, &entry.rate)?;
    let of_conduit = [
        ("conduit_pressure", entry.conduit_pressure.is_some()),
        ("velocity", entry.velocity.is_some()),
        ("rate", entry.rate.is_some()),
    ];
    let of_rock = [
        ("pressure", entry.pressure.is_some()),
        ("flux", entry.flux.is_some()),
        ("block_pressure", entry.block_pressure.is_some()),
    ];
    let given = |keys: &[(&str, bool)]| keys.iter().filter(|key| key.1).count();
    if entry.cased == Some(true) {
        absent(
            case,
            table,
            &[of_conduit, of_rock].concat(),
            "nothing passes a casing; give this its own entry",
        )?;
    } else if entry.cased.is_none() && given(&of_conduit) + given(&of_rock) == 0 {
        return Err(case.error(table, "needs `pressure`, `flux`, `velocity`, `rate` or `cased`"));
    } else if given(&of_conduit) > 1 {
        return Err(case.error(table, "takes only one of `conduit_pressure`, `velocity` and `rate`"));
    } else if given(&of_rock[..2]) > 1 {
        return Err(case.error(table, "takes `pressure` or `flux`, not both"));
    }
    let is_connected = case.description.blocks.first().is_some_and(|blocks| blocks.connected);
    absent(
        case,
        table,
        &[("block_pressure", of_rock[2].1 && !is_connected)],
        "needs blocks that are `connected`",
    )?;
    let is_spatial =
        matches!(&entry.rate, Some(Property::Formula(rate)) if (0..3).any(|axis| rate.uses(axis)));
    absent(case, table, &[("rate", is_spatial)], "is the whole inflow, and may depend on `t` alone")?;
    let is_idle = entry.datum.is_some() && pressures.iter().all(|pressure| pressure.is_none());
    absent(case, table, &[("datum", is_idle)], "goes only with a pressure")
}

fn discretisation(case: &Case) -> Checked {
    let given = &case.description.discretisation;
    let (low, high) = match given.method {
        Method::TaylorHood => (2.0, 3.0),
        Method::Mini => (1.0, 1.0),
        Method::WeakGalerkin => (1.0, 3.0),
    };
    let [degree, rock_degree] = given.degrees().map(|degree| degree as f64);
    within(case, "discretisation.degree", degree, low, high, "")
        .map_err(|error| error.help("Taylor-Hood has degree 2 or 3, MINI 1, and weak Galerkin 1 to 3"))?;
    within(case, "discretisation.rock_degree", rock_degree, 1.0, 3.0, "")?;
    let is_idle = given.stabiliser.is_some() && given.method != Method::WeakGalerkin;
    absent(case, "discretisation", &[("stabiliser", is_idle)], "is for weak Galerkin")
}

fn solver(case: &Case) -> Checked {
    let Description { solver, time, .. } = &case.description;
    within(case, "solver.tolerance", solver.tolerance, 1e-14, 1e-2, "")?;
    within(case, "solver.max_iterations", solver.max_iterations as f64, 1.0, 1e6, "")?;
    solver
        .conduit_ranks
        .iter()
        .try_for_each(|&ranks| within(case, "solver.conduit_ranks", ranks as f64, 1.0, 1e7, ""))?;
    let is_steady = solver.coupling == Coupling::Decoupled && time.is_none();
    absent(
        case,
        "solver",
        &[("coupling", is_steady)],
        "\"decoupled\" lags the interface in time, so it needs [time]",
    )?;

    let interface = &solver.interface;
    let keys = [
        ("gamma_conduit", interface.gamma_conduit.map(|gamma| gamma.si), 1e-30, 1e30, ""),
        ("gamma_rock", interface.gamma_rock.map(|gamma| gamma.si), 1e-30, 1e30, ""),
        ("weights.0", interface.weights.map(|weights| weights[0]), 1e-3, 2.0, ""),
        ("weights.1", interface.weights.map(|weights| weights[1]), 1e-3, 2.0, ""),
        ("tolerance", interface.tolerance, 1e-14, 1e-2, ""),
        ("max_iterations", interface.max_iterations.map(|most| most as f64), 1.0, 1e6, ""),
    ];
    ranges(case, "solver.interface", &keys)?;
    let plain = [("stop", interface.stop == Stop::Change)];
    if interface.iteration == Iteration::Gmres {
        absent(case, "solver.interface", &plain, "is for iteration = \"parallel\" or \"serial\"")?;
    }
    Ok(())
}

/// Returns notes for the user.
pub(crate) fn complete(description: &mut Description) -> Vec<String> {
    let mut notes = Vec::new();
    let Description { grid, discretisation, conduit, solver, time, initial, reduction, .. } = description;
    if let Some(reduction) = reduction {
        reduction.conduit_cells.get_or_insert(reduction.coarse.clone());
        reduction.conduit_method.get_or_insert(discretisation.method);
    }
    let is_weak = discretisation.method == Method::WeakGalerkin;
    grid.simplices.get_or_insert(!is_weak);
    [discretisation.degree, discretisation.rock_degree] = discretisation.degrees().map(Some);
    if is_weak {
        discretisation.stabiliser.get_or_insert(Stabiliser::Scaled);
    }
    if conduit.friction.is_none() && conduit.slip != Slip::None {
        conduit.alpha.get_or_insert(Property::uniform(1.0));
    }
    if solver.coupling == Coupling::RobinRobin {
        solver.interface.tolerance.get_or_insert(solver.tolerance);
        solver.interface.max_iterations.get_or_insert(400);
    } else if solver.coupling == Coupling::Monolithic && solver.conduit_ranks.take().is_some() {
        notes.push(
            "solver.conduit_ranks is not used: in a monolithic solve every rank has some of each side".into(),
        );
    }
    let Some(time) = time else {
        notes.extend(
            initial.as_ref().map(|_| "[initial] is not used: without [time] the case is steady".into()),
        );
        return notes;
    };
    time.error_norm.get_or_insert(ErrorNorm::Relative);
    notes.extend(super::time::complete_schemes(time));
    notes
}
