//! Fills in the defaults that depend on other keys, so that a run records the case that it solved.

use crate::resolve::blocks::{grading, layers};
use crate::resolve::time::fixed_steps;
use crate::schema::{Blocks, Description, Diffusivity, Mobility, Shape, Transfer};
use crate::{OneOrMany, Property, Quantity};

const SHELLS: usize = 20;
const SIZES: usize = 6;
const BOX: [usize; 3] = [6, 6, 14];

/// The cells of a resolved block: one count, or three for a box.
pub(super) fn cells(blocks: &Blocks) -> Vec<usize> {
    match (&blocks.cells, blocks.shape == Some(Shape::Box)) {
        (Some(OneOrMany::One(cells)), true) if blocks.tall => vec![*cells, *cells, 1],
        (None, true) if blocks.tall => vec![BOX[0], BOX[1], 1],
        (Some(OneOrMany::One(cells)), true) => vec![*cells, *cells, 2 * cells],
        (Some(given), _) => given.as_slice().to_vec(),
        (None, true) if blocks.gravity == Some(false) => vec![BOX[0], BOX[0], 2 * BOX[0]],
        (None, true) => BOX.to_vec(),
        (None, false) => vec![SHELLS],
    }
}

/// Returns notes for the user.
pub(crate) fn complete(description: &mut Description) -> Vec<String> {
    let mut notes = Vec::new();
    let Description { gravity, grid, water, oil, rock, fractures, blocks, initial, time, wells, .. } =
        description;
    let pressure = initial.pressure.as_uniform().map(Quantity::new);
    if pressure.is_some() {
        initial.datum = initial.datum.take().or(grid.known_top().map(Property::Uniform));
    }
    let reference = pressure.or(oil.reference_pressure).or(water.reference_pressure).unwrap_or_default();
    let rocks = rock.iter_mut().chain(fractures).map(|rock| &mut rock.reference_pressure);
    for pressure in rocks.chain([&mut water.reference_pressure, &mut oil.reference_pressure]) {
        pressure.get_or_insert(reference);
    }
    for well in wells.iter_mut().filter(|_| grid.inner_radius.is_some()) {
        (well.column, well.radius) = (Some(vec![1, 1]), grid.inner_radius);
    }
    for well in wells.iter_mut().filter(|well| well.column.is_some()) {
        well.layers.get_or_insert(vec![1, grid.counts()[2]]);
    }
    // Steps land on reports, and so none straddles a change of a well.
    let reports = time.reports();
    let is_new = |event: &f64| {
        let next = reports.get(reports.partition_point(|report| *report < event * (1.0 - 1e-9)));
        *event > 0.0 && next.is_some_and(|next| *next > event * (1.0 + 1e-9))
    };
    let mut events: Vec<f64> = wells.iter().flat_map(|well| well.events()).filter(is_new).collect();
    events.sort_unstable_by(f64::total_cmp);
    events.dedup();
    time.report_at.extend(events.into_iter().map(Quantity::new));

    for (index, family) in blocks.iter_mut().enumerate() {
        family.reference_pressure.get_or_insert(reference);
        family.multipliers.take_if(|_| !family.connected);
        family.drainage_height.take_if(|_| family.transfer != Transfer::WarrenRoot);
        if family.transfer.is_diffusion() {
            if family.shape == Some(Shape::Box) && gravity.si > 0.0 && family.gravity.is_none() {
                notes.push(format!("blocks.{index}.transfer has no gravity inside the blocks"));
            }
            family.gravity = Some(false);
        }
        if family.transfer.has_kernel() {
            family.diffusivity.get_or_insert(Diffusivity::History);
            if family.shape_factor.take().is_some() {
                notes.push(format!(
                    "blocks.{index}.shape_factor is not used: these blocks have a memory kernel"
                ));
            }
        }
        if !family.transfer.has_mesh() {
            (family.cells, family.grading, family.mobility, family.gravity) = (None, None, None, None);
            continue;
        }
        if family.shape_factor.take().is_some() {
            notes.push(format!("blocks.{index}.shape_factor is not used: these blocks are resolved"));
        }
        let is_box = family.shape == Some(Shape::Box);
        family.gravity = Some(is_box && gravity.si > 0.0 && family.gravity != Some(false));
        // A mesh that the user gives behaves as in other simulators; ours takes the more accurate mobility.
        family.mobility.get_or_insert(if family.cells.is_some() {
            Mobility::Upstream
        } else {
            Mobility::Mean
        });
        family.mobility.take_if(|_| family.transfer != Transfer::Resolved);
        let cells = cells(family);
        family.grading.get_or_insert(grading(layers(&cells)));
        family.cells = Some(if is_box { OneOrMany::Many(cells) } else { OneOrMany::One(cells[0]) });
    }

    for index in 0..blocks.len() {
        let mut sizes = sizes(&mut blocks[index]).into_iter();
        blocks[index] = sizes.next().expect("a distribution has a size");
        // At the end, so that the families of the case keep their numbers.
        for family in sizes {
            blocks.push(family);
            if let Some(OneOrMany::Many(each)) =
                initial.water_saturation.as_mut().and_then(|given| given.blocks.as_mut())
            {
                each.extend((each.len() > 1).then(|| each[index].clone()));
            }
        }
    }

    time.tolerance = Some(time.tolerance());
    notes.extend(fixed_steps(time));
    notes
}

/// A family for each size that stands for the distribution, if there is one.
fn sizes(family: &mut Blocks) -> Vec<Blocks> {
    let (Some(distribution), Some(largest)) = (family.distribution.take(), &family.size) else {
        return vec![family.clone()];
    };
    let directions = family.shape.unwrap_or(Shape::Slab).directions(largest.as_slice().len());
    let of_size = |(size, share): (f64, f64)| {
        let edges: Vec<_> = largest.as_slice().iter().map(|edge| edge.scaled(size)).collect();
        let size =
            Some(if let [one] = &edges[..] { OneOrMany::One(one.clone()) } else { OneOrMany::Many(edges) });
        Blocks { size, fraction: family.fraction.scaled(share), ..family.clone() }
    };
    distribution.nodes(directions, SIZES).into_iter().map(of_size).collect()
}
