//! The functions of a patch among which GMsFEM looks for its modes (Chung, Efendiev, Leung and Vasilyeva). Each is
//! harmonic, `A u = 0`, but for some unknowns at which its values are given.

use std::collections::BTreeSet;

use fissura_algebra::{Dense, components};
use xxhash_rust::xxh3::xxh3_64;

use super::{LinkKind, Patch, Unknown};

/// Numbers between -1 and 1 that depend on the node and the unknowns' names alone.
pub(super) fn random<'a>(
    node: [usize; 3],
    unknowns: impl Iterator<Item = &'a Unknown>,
    columns: usize,
) -> Dense {
    let (names, [i, j, k]): (Vec<u64>, _) =
        (unknowns.map(|unknown| unknown.name).collect(), node.map(|at| at as u64));
    Dense::from_fn(names.len(), columns, |row, column| {
        xxh3_64(bytemuck::cast_slice(&[names[row], column as u64, i, j, k])) as i64 as f64 / i64::MAX as f64
    })
}

/// One function for each of the patch's sources.
pub(super) fn harmonic(patch: &Patch) -> Option<Dense> {
    let sources = patch.sources();
    patch.extended(&sources, &Dense::identity(sources.len()))
}

/// So many functions that are harmonic on a wider patch, with random values on its border.
pub(super) fn randomised(patch: &Patch, wide: &Patch, node: [usize; 3], count: usize) -> Option<Dense> {
    // The few functions are not spent on wells, which have their own, nor on given pressures.
    let mut sources = wide.sources();
    sources.retain(|&source| wide.is_border[source] || !wide.unknown(source).is(Unknown::WELL));
    let mut values = random(node, sources.iter().map(|&source| wide.unknown(source)), count);
    for row in (0..sources.len()).filter(|&row| wide.unknown(sources[row]).leak > 0.0) {
        (0..count).for_each(|column| values[(row, column)] = 0.0);
    }
    let whole = wide.extended(&sources, &values)?;
    let place = |member: &usize| wide.members.partition_point(|other| other < member);
    let places: Vec<usize> = patch.members.iter().map(place).collect();
    Some(Dense::from_fn(places.len(), count, |row, column| whole[(places[row], column)]))
}

/// For each continuum, the harmonic functions that are 1 on the border of one network, or on the rest of it.
pub(super) fn networks(patch: &Patch) -> Option<Dense> {
    let fractures = || patch.edges.iter().filter(|edge| edge.kind == LinkKind::Fracture);
    let parts = components(patch.members.len(), fractures().map(|edge| edge.ends.map(|end| end as usize)));
    let mut is_fracture = vec![false; parts.len()];
    fractures().flat_map(|edge| edge.ends).for_each(|end| is_fracture[end as usize] = true);
    let sources = patch.sources();
    let key = |source: usize| (patch.unknown(source).continuum, is_fracture[source].then_some(parts[source]));
    let keys: Vec<_> =
        sources.iter().map(|&source| key(source)).collect::<BTreeSet<_>>().into_iter().collect();
    let values =
        Dense::from_fn(sources.len(), keys.len(), |row, column| f64::from(key(sources[row]) == keys[column]));
    let mut functions = patch.extended(&sources, &values)?;
    // They add up to 1 only where the border reaches, so the constant stands in for the first.
    match keys.is_empty() {
        true => functions.push_column(&vec![1.0; parts.len()]),
        false => functions.column_mut(0).fill(1.0),
    }
    Some(functions)
}
