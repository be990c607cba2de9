//! Checks of the solutes, their sorption and their inlets.

use crate::resolve::common::{Checked, absent, entries, names, needed, ranges, within};
use crate::schema::miscible::{BySolute, Description, Entry, Inlet, Sorption};
use crate::schema::single_phase::Transfer;
use crate::schema::{Shape, WellKind};
use crate::{OneOrMany, Origins, Property};

const MOST_SOLUTES: usize = 64;
const MOST_JUMPS: usize = 10_000;
const MOST_DEPTHS: usize = 100;

pub(super) fn check(case: &Origins, description: &Description) -> Checked {
    let (solutes, initial) = (description.solutes(), &description.initial);
    entries(case, "solute", solutes.len(), 1, MOST_SOLUTES)?;
    (0..solutes.len()).try_for_each(|solute| own_keys(case, description, solute))?;
    if solutes.len() > 1 {
        names(case, "solute", solutes.iter().filter_map(|solute| solute.name.as_deref()))?;
    }
    let lists = Lists { case, solutes: solutes.len() };
    lists.check("initial", "concentration", &initial.concentration)?;
    lists.check("initial", "block_concentration", &initial.block_concentration)?;
    let is_idle = initial.block_concentration.is_some() && description.blocks.is_empty();
    absent(case, "initial", &[("block_concentration", is_idle)], "the case has no [[blocks]]")?;

    let (rock, table) = description.continuum();
    lists.sorption(table, rock.sorption())?;
    let is_idle = rock.concentration.is_some() && rock.source.is_none();
    absent(case, table, &[("concentration", is_idle)], "is that of a `source`; the start is in [initial]")?;
    for (index, family) in description.blocks.iter().enumerate() {
        let table = &format!("blocks.{index}");
        needed(case, table, "diffusion", &family.diffusion)?;
        lists.check(table, "diffusion", &family.diffusion)?;
        lists.sorption(table, family.sorption())?;
        depths(case, description, index)?;
    }
    for (table, given) in description.inlets() {
        lists.check(&table, "concentration", given)?;
        for (solute, own) in given.iter().flat_map(|given| given.as_slice().iter().enumerate()) {
            let place =
                if let Some(OneOrMany::Many(_)) = given { format!(".{solute}") } else { String::new() };
            inlet(case, &format!("{table}.concentration{place}"), own, description.time.is_some())?;
        }
    }
    for (index, well) in description.wells.iter().enumerate() {
        let is_idle = well.kind == WellKind::Producer && well.concentration.is_some();
        absent(case, &format!("wells.{index}"), &[("concentration", is_idle)], "is for an injector")?;
    }
    description.boundaries.iter().enumerate().try_for_each(|(index, side)| {
        let is_closed = side.pressure.is_none() && side.head.is_none() && side.flux.is_none();
        let is_idle = side.inlet == Entry::Flux && is_closed;
        absent(case, &format!("boundaries.{index}"), &[("inlet", is_idle)], "no fluid crosses this side")
    })
}

fn own_keys(case: &Origins, description: &Description, index: usize) -> Checked {
    let (solute, table) = (&description.solutes()[index], &description.solute_table(index));
    if description.solutes().len() > 1 {
        needed(case, table, "name", &solute.name)?;
    }
    let is_plain =
        |name: &String| name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter));
    let cause = "becomes part of the names of results; use letters, digits, `-` and `_`";
    absent(case, table, &[("name", !solute.name.as_ref().is_none_or(is_plain))], cause)?;
    let is_twice = solute.decay.is_some() && solute.half_life.is_some();
    absent(case, table, &[("half_life", is_twice)], "stands beside `decay`")?;
    let keys = [
        ("decay", solute.decay.map(|given| given.si), 0.0, 1e9, "1/s"),
        ("half_life", solute.half_life.map(|given| given.si), 1e-9, 1e30, "s"),
        ("viscosity", solute.viscosity.map(|given| given.si), 1e-9, 1e6, "Pa s"),
        ("density", solute.density.map(|given| given.si), 1e-3, 1e5, "kg/m3"),
    ];
    ranges(case, table, &keys)
}

/// Checks the keys that may have a value for each solute.
struct Lists<'a> {
    case: &'a Origins,
    solutes: usize,
}

impl Lists<'_> {
    fn check<T>(&self, table: &str, key: &str, given: &BySolute<T>) -> Checked {
        let Some(OneOrMany::Many(values)) = given else { return Ok(()) };
        entries(self.case, &format!("{table}.{key}"), values.len(), self.solutes, self.solutes).map_err(
            |error| {
                error.help(
                    "a list has a value for each solute; a history is `{ steps = [[time, value], ...] }`",
                )
            },
        )
    }

    fn sorption(&self, table: &str, given: Sorption) -> Checked {
        let Sorption { retardation, distribution_coefficient: coefficient, bulk_density } = given;
        self.check(table, "retardation", retardation)?;
        self.check(table, "distribution_coefficient", coefficient)?;
        let is_twice = retardation.is_some() && coefficient.is_some();
        absent(self.case, table, &[("distribution_coefficient", is_twice)], "stands beside `retardation`")?;
        if coefficient.is_some() {
            return needed(self.case, table, "bulk_density", bulk_density).map(drop);
        }
        let cause = "is for a `distribution_coefficient`";
        absent(self.case, table, &[("bulk_density", bulk_density.is_some())], cause)
    }
}

fn inlet(case: &Origins, key: &str, inlet: &Inlet, is_transient: bool) -> Checked {
    let jumps = inlet.jumps();
    entries(case, key, jumps.len(), matches!(inlet, Inlet::Steps { .. }).into(), MOST_JUMPS)?;
    if jumps.iter().any(|jump| jump[0] < 0.0) || jumps.windows(2).any(|pair| pair[1][0] <= pair[0][0]) {
        Err(case.error(key, "the times must ascend from 0"))
    } else if !is_transient && !matches!(inlet, Inlet::Given(given) if !given.changes_in_time()) {
        Err(case.error(key, "a history needs [time]"))
    } else {
        Ok(())
    }
}

fn depths(case: &Origins, description: &Description, index: usize) -> Checked {
    let (family, table) = (&description.blocks[index], &format!("blocks.{index}"));
    if family.depths.is_empty() {
        return Ok(());
    }
    let key = &format!("{table}.depths");
    entries(case, key, family.depths.len(), 1, MOST_DEPTHS)?;
    let size = family.size.as_ref().and_then(|size| size.as_slice().first()).and_then(Property::as_uniform);
    let is_simple = family.shape.is_some_and(|shape| shape != Shape::Box)
        && family.distribution.is_none()
        && family.skin.is_none_or(|skin| skin == 0.0)
        && !matches!(family.transfer, Transfer::WarrenRoot | Transfer::TransientShapeFactor)
        && !description.meshes_whole(family);
    let Some(size) = size.filter(|_| is_simple) else {
        let cause =
            "needs slabs, cylinders or spheres of one size, that are not lumped and have no skin or flow";
        return Err(case.error(key, cause));
    };
    absent(
        case,
        table,
        &[("depths", description.probes.is_empty())],
        "is for [[probes]], and there are none",
    )?;
    family.depths.iter().try_for_each(|depth| within(case, key, depth.si, 0.0, 0.5 * size, "m"))
}
