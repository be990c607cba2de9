//! Checks of the rock's tables.

use crate::resolve::common::{self, Checked, absent, entries, needed, within};
use crate::schema::poroelastic::{Description, Elasticity, Homogenisation, Medium, Plane};
use crate::schema::{Shape, ShapeFactor, Transfer};
use crate::{OneOrMany, PoroelasticCase as Case, Property};

pub(super) fn check(case: &Case) -> Checked {
    let description @ Description { rock, fractures, blocks, bulk, .. } = &case.description;
    common::one_continuum(case, [rock.is_some(), fractures.is_some(), !blocks.is_empty()])?;
    if blocks.len() > 1 {
        return Err(case.error("blocks.1", "the poroelastic model takes one family of blocks"));
    } else if blocks.is_empty() && bulk.is_some() {
        return Err(case.error("bulk", "is for [fractures] with [[blocks]]; give the rock's own stiffness"));
    }
    description.media().try_for_each(|(given, table)| medium(case, table, given))?;
    for given in description.sampled() {
        let (key, (low, high, unit)) = (format!("{}.{}", given.table, given.name), given.range);
        if given.value.changes_in_time() {
            return Err(case.error(&key, "cannot depend on `t`; only sources and boundary values can"));
        }
        given.value.as_uniform().iter().try_for_each(|&value| within(case, &key, value, low, high, unit))?;
    }
    match (fractures, blocks.first()) {
        (Some(fractures), Some(blocks)) => {
            sets(case, fractures)?;
            exchange(case, fractures, blocks)?;
            composite(case, fractures, blocks)
        }
        _ => Ok(()),
    }
}

/// `may_be_plane` allows a stiffness without the third axis.
fn elasticity(case: &Case, table: &str, given: Elasticity, may_be_plane: bool) -> Checked {
    let first = given.key().unwrap_or_default();
    let others = given.ways().map(|(key, is_given)| (key, is_given && key != first));
    absent(case, table, &others, &format!("stands beside `{first}`; keep one"))?;
    if given.young_modulus.is_some() {
        needed(case, table, "poisson_ratio", given.poisson_ratio)?;
    }
    let help = "only [bulk] in plane stress may leave the third axis out";
    if let Some(given) = given.orthotropic {
        let (key, young) = (format!("{table}.orthotropic"), &given.young_modulus);
        needed(case, &format!("{key}.young_modulus"), "x", &young.x)?;
        needed(case, &format!("{key}.young_modulus"), "y", &young.y)?;
        let (ratio, shear) = (&given.poisson_ratio, &given.shear_modulus);
        let third = [
            young.z.is_some(),
            ratio.xz.is_some(),
            ratio.yz.is_some(),
            shear.xz.is_some(),
            shear.yz.is_some(),
        ];
        if third.contains(&false) && (third.contains(&true) || !may_be_plane) {
            let cause = "needs `z` in young_modulus, and `xz` and `yz` in the other two";
            return Err(case.error(&key, cause).help(help));
        }
    }
    if let Some(rows) = given.stiffness {
        let size = if may_be_plane && rows.len() == 3 { 3 } else { 6 };
        entries(case, &format!("{table}.stiffness"), rows.len(), size, size)
            .map_err(|error| error.help(help))?;
        for (place, row) in rows.iter().enumerate() {
            entries(case, &format!("{table}.stiffness.{place}"), row.len(), size, size)?;
        }
    }
    Ok(())
}

fn medium(case: &Case, table: &str, given: &Medium) -> Checked {
    let (is_blocks, is_dual) = (table == "blocks.0", !case.description.blocks.is_empty());
    let of_blocks = [
        ("transfer", given.transfer.is_some()),
        ("shape", given.shape.is_some()),
        ("size", given.size.is_some()),
        ("shape_factor", given.shape_factor.is_some()),
        ("connected", given.connected.is_some()),
        ("fraction", given.fraction.is_some()),
    ];
    absent(case, table, if is_blocks { &[] } else { &of_blocks }, "is a key of [[blocks]]")?;
    let is_misplaced = !given.sets.is_empty() && (is_blocks || !is_dual);
    absent(case, table, &[("sets", is_misplaced)], "is for [fractures] with [[blocks]]")?;
    if given.sets.is_empty() {
        needed(case, table, "porosity", &given.porosity)?;
        needed(case, table, "permeability", &given.permeability)?;
    }
    let is_listed = given.source.as_ref().is_some_and(Property::is_listed);
    absent(case, table, &[("source", is_listed)], "is a quantity or a formula")?;
    elasticity(case, table, given.elasticity(), false)?;
    if let Some(OneOrMany::Many(axes)) = &given.biot {
        entries(case, &format!("{table}.biot"), axes.len(), 3, 3)?;
    }
    if !given.is_stiff() && (is_blocks || !is_dual) {
        let help = "or give `orthotropic` or `stiffness`";
        return needed(case, table, "young_modulus", &given.young_modulus)
            .map(drop)
            .map_err(|error| error.help(help));
    }
    let is_idle = given.poisson_ratio.is_some()
        && given.young_modulus.is_none()
        && given.sets.iter().all(|set| set.young_modulus.is_none());
    absent(case, table, &[("poisson_ratio", is_idle)], "goes only with `young_modulus`")?;
    let of_filling = [("biot", given.biot.is_some()), ("grain_modulus", given.grain_modulus.is_some())];
    let cause = "is for filled fractures; without a stiffness they are empty";
    absent(case, table, if given.is_stiff() { &[] } else { &of_filling }, cause)
}

fn sets(case: &Case, fractures: &Medium) -> Checked {
    for (index, set) in fractures.sets.iter().enumerate() {
        let table = format!("fractures.sets.{index}");
        let is_repeated = fractures.sets[..index].iter().any(|other| other.normal == set.normal);
        absent(case, &table, &[("normal", is_repeated)], "another set lies across that axis")?;
        if set.young_modulus.is_some() {
            needed(
                case,
                &table,
                "poisson_ratio",
                &set.poisson_ratio.as_ref().or(fractures.poisson_ratio.as_ref()),
            )?;
        } else if fractures.is_stiff() && fractures.elasticity().key().is_none() {
            needed(case, &table, "young_modulus", &set.young_modulus)?;
        }
        let is_idle = set.poisson_ratio.is_some() && set.young_modulus.is_none();
        absent(case, &table, &[("poisson_ratio", is_idle)], "goes only with the set's own `young_modulus`")?;
    }
    Ok(())
}

fn exchange(case: &Case, fractures: &Medium, blocks: &Medium) -> Checked {
    if blocks.transfer.is_some_and(|transfer| transfer != Transfer::WarrenRoot) {
        let help = "write transfer = \"warren-root\", or leave the key out";
        return Err(case.error("blocks.0.transfer", "deforming blocks have one pressure").help(help));
    }
    let is_given = matches!(blocks.shape_factor, Some(ShapeFactor::Given(_)));
    let is_of_sets = !fractures.sets.is_empty() && blocks.shape.is_none() && blocks.size.is_none();
    if !is_given && !is_of_sets {
        let help = "give `shape_factor`, or `shape` and `size`, or the fractures' `sets`";
        needed(case, "blocks.0", "shape", &blocks.shape).map_err(|error| error.help(help))?;
        needed(case, "blocks.0", "size", &blocks.size).map_err(|error| error.help(help))?;
    }
    match &blocks.size {
        Some(OneOrMany::Many(edges)) => entries(
            case,
            "blocks.0.size",
            edges.len(),
            1,
            if blocks.shape == Some(Shape::Box) { 3 } else { 1 },
        ),
        _ => Ok(()),
    }
}

fn composite(case: &Case, fractures: &Medium, blocks: &Medium) -> Checked {
    let bulk = case.description.bulk.clone().unwrap_or_default();
    elasticity(case, "bulk", bulk.elasticity(), case.description.mechanics.plane == Some(Plane::Stress))?;
    let is_idle = bulk.poisson_ratio.is_some() && bulk.young_modulus.is_none();
    absent(case, "bulk", &[("poisson_ratio", is_idle)], "goes only with `young_modulus`")?;
    if let Some(key) = bulk.elasticity().key() {
        return absent(case, "bulk", &[("method", bulk.method.is_some())], &format!("stands beside `{key}`"));
    } else if !fractures.is_stiff() {
        let help = "give the fractures a `young_modulus`, or give the stiffness of the whole in [bulk]";
        return Err(case.error("fractures", "empty fractures would leave the rock no stiffness").help(help));
    }
    let refuse = |cause: &str| Err(case.error("bulk.method", cause));
    let is_isotropic = |medium: &Medium| medium.orthotropic.is_none() && medium.stiffness.is_none();
    match method(&case.description) {
        Homogenisation::HashinShtrikman | Homogenisation::Mixture
            if !is_isotropic(fractures) || !is_isotropic(blocks) =>
        {
            refuse(
                "the bound and the mixture rules need isotropic materials; use \"periodic-cell\" with `sets`",
            )
        }
        Homogenisation::HashinShtrikman => Ok(()),
        Homogenisation::Mixture if fractures.sets.len() != 1 => {
            refuse("the mixture rules need exactly one entry of [[fractures.sets]]")
        }
        Homogenisation::Mixture => Ok(()),
        _ if fractures.sets.is_empty() => {
            refuse("a cell is made from [[fractures.sets]], and there are none")
        }
        _ => {
            let matters = |name: &str| {
                ["young", "poisson", "orthotropic", "stiffness", "spacing", "aperture"]
                    .iter()
                    .any(|start| name.starts_with(start))
            };
            let varies = |value: &Property<_>| matches!(value, Property::Formula(_) | Property::File(_));
            let sampled = case.description.sampled();
            sampled.iter().find(|given| matters(&given.name) && varies(&given.value)).map_or(
                Ok(()),
                |given| {
                    let cause = "a computed stiffness allows one value, or one for each region";
                    let help = "or choose bulk.method = \"hashin-shtrikman\" or \"mixture\"";
                    Err(case.error(&format!("{}.{}", given.table, given.name), cause).help(help))
                },
            )
        }
    }
}

/// Of a dual model whose stiffness is not given.
pub(super) fn method(description: &Description) -> Homogenisation {
    let has_sets = description.fractures.iter().any(|fractures| !fractures.sets.is_empty());
    let usual = if has_sets { Homogenisation::PeriodicCell } else { Homogenisation::HashinShtrikman };
    description.bulk.as_ref().and_then(|bulk| bulk.method).unwrap_or(usual)
}
