//! Checks of the continua's names, the exchanges between them, and the choice of their coupling.

use crate::resolve::blocks::region;
use crate::resolve::common::{Checked, absent, names};
use crate::schema::ShapeFactor;
use crate::schema::reduction::Method;
use crate::schema::single_phase::{Coupling, Description, GasScheme};
use crate::{Property, SinglePhaseCase as Case, nearest, shortened};

pub(super) fn check(case: &Case) -> Checked {
    let description = &case.description;
    let Description { blocks, exchanges, boundaries, solver, network, reduction, time, .. } = description;
    for (index, name) in
        blocks.iter().enumerate().filter_map(|(index, one)| Some((index, one.name.as_ref()?)))
    {
        let is_taken = ["rock", "fractures", "network"].contains(&name.as_str())
            || blocks[..index].iter().any(|earlier| earlier.name.as_ref() == Some(name));
        absent(case, &format!("blocks.{index}"), &[("name", is_taken)], "another continuum has this name")?;
    }
    // Names may become headings. Stand-ins keep the families in their places.
    let stand_ins: Vec<String> = (0..blocks.len()).map(|index| format!("unnamed_family_{index}")).collect();
    names(
        case,
        "blocks",
        blocks.iter().zip(&stand_ins).map(|(one, own)| one.name.as_deref().unwrap_or(own)),
    )?;

    let mut pairs = Vec::new();
    for (index, exchange) in exchanges.iter().enumerate() {
        let key = format!("exchanges.{index}.between");
        let [one, other] =
            [layer(case, &key, &exchange.between[0])?, layer(case, &key, &exchange.between[1])?];
        if one == other {
            return Err(case.error(&key, "needs two different continua"));
        } else if pairs.contains(&[one.min(other), one.max(other)]) {
            return Err(case.error(&key, "these two have an exchange already"));
        } else if exchange.coefficient.changes_in_time() {
            return Err(case.error(&format!("exchanges.{index}.coefficient"), "cannot depend on time"));
        }
        pairs.push([one.min(other), one.max(other)]);
    }
    for (index, boundary) in boundaries.iter().enumerate() {
        let table = format!("boundaries.{index}");
        let named = boundary.continuum.as_ref().filter(|name| network.is_none() || *name != "network");
        named.iter().try_for_each(|name| layer(case, &format!("{table}.continuum"), name).map(drop))?;
        if let Some(leakage) = &boundary.leakage {
            absent(
                case,
                &table,
                &[("flux", boundary.flux.is_some())],
                "a leakage needs a pressure or a head",
            )?;
            absent(case, &table, &[("leakage", leakage.changes_in_time())], "cannot depend on time")?;
            region(case, &table, (&description.grid, &description.regions), Some(boundary.at.name()))?;
        }
    }

    if solver.coupling == Coupling::Monolithic {
        return Ok(());
    }
    let needs = [
        (time.is_some(), "[time]"),
        (
            network.is_some() || blocks.iter().any(|family| family.connected),
            "a [network] or connected blocks",
        ),
        (solver.scheme == GasScheme::Implicit, "solver.scheme = \"implicit\""),
        (
            reduction.as_ref().is_none_or(|given| given.method == Method::Nlmc),
            "unknowns that belong to one continuum each: no reduction, or NLMC",
        ),
    ];
    needs.iter().find(|need| !need.0).map_or(Ok(()), |need| {
        Err(case.error("solver.coupling", format!("a decoupled scheme needs {}", need.1)))
    })
}

fn layer(case: &Case, key: &str, name: &str) -> Result<usize, crate::InputError> {
    case.description.layer(name).ok_or_else(|| {
        let known: Vec<&str> = case.description.layer_names().into_iter().flatten().collect();
        let help = nearest(name, known.iter().copied()).map_or(
            format!("the names are {}; a family needs a `name`, and `connected = true`", known.join(", ")),
            |similar| format!("did you mean `{similar}`?"),
        );
        case.error(key, format!("there is no continuum `{}`", shortened(name))).help(help)
    })
}

/// A family whose exchanges are all listed needs no shape.
pub(super) fn complete(description: &mut Description) {
    for index in 0..description.blocks.len() {
        if description.is_shapeless(&description.blocks[index]) {
            description.blocks[index].shape_factor = Some(ShapeFactor::Given(Property::uniform(0.0)));
        }
    }
}
