//! The generalised multiscale finite element method (Chung, Efendiev, Leung and Vasilyeva). Each coarse node has
//! the products of its partition of unity with a few functions on the cells around it: the constant, the lowest
//! modes, and the response to each well. A network of fractures shows as a mode with an eigenvalue near zero.

use std::collections::BTreeSet;

use fissura_algebra::{Dense, components};
use xxhash_rust::xxh3::xxh3_64;

use super::modes::{Pencil, set_apart};

use super::{Basis, LinkKind, Partition, Patch, Region, Unity, Unknown};

/// Eigenvalues below this, times the squared width of a coarse cell, stand for networks.
const NETWORK: f64 = 1e-2;
/// By default, those below this are kept.
const SMOOTH: f64 = 6.0;
const MOST_FUNCTIONS: usize = 64;
/// Of random functions, beyond the modes that are wanted.
const SPARE: usize = 4;
/// The harmonic functions of a patch are dense.
const MOST_SNAPSHOTS: usize = 3000;

/// Where the modes are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snapshots {
    /// Among all functions (Ma).
    All,
    /// Among the harmonic ones.
    Harmonic,
    /// Among a few that are harmonic on some more layers of cells.
    Random { layers: usize },
    /// There are no modes, but a harmonic function for each network that reaches the border.
    Networks,
}

/// Of a node's functions, the constant included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Fixed(usize),
    /// So many more than it has networks.
    Beyond(i64),
    /// All smooth modes, and each in every continuum apart.
    Ample,
}

#[derive(Clone, Copy, Debug)]
pub struct Gmsfem {
    pub snapshots: Snapshots,
    pub count: Count,
    /// Whether the patches have all continua with their exchange, or one each.
    pub is_coupled: bool,
    /// Whether the weight has the gradients of the partition of unity in it, or only the permeability.
    pub weighs_gradients: bool,
    pub partition: Partition,
}

/// Numbers between -1 and 1 that depend on the node and the unknowns' names alone.
fn random<'a>(node: [usize; 3], unknowns: impl Iterator<Item = &'a Unknown>, columns: usize) -> Dense {
    let (names, [i, j, k]): (Vec<u64>, _) =
        (unknowns.map(|unknown| unknown.name).collect(), node.map(|at| at as u64));
    Dense::from_fn(names.len(), columns, |row, column| {
        xxh3_64(bytemuck::cast_slice(&[names[row], column as u64, i, j, k])) as i64 as f64 / i64::MAX as f64
    })
}

fn continua<'a>(unknowns: impl Iterator<Item = &'a Unknown>) -> Vec<u16> {
    unknowns.map(|unknown| unknown.continuum).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

impl Gmsfem {
    pub(super) fn basis(&self, region: &Region) -> Result<Basis, String> {
        let (unity, mut basis) = (Unity::new(region, self.partition), Basis::default());
        let groups: Vec<Option<u16>> = if self.is_coupled {
            vec![None]
        } else {
            continua(region.unknowns.iter()).into_iter().map(Some).collect()
        };
        for (node, &group) in
            region.lattice.nodes(region.own).flat_map(|node| groups.iter().map(move |group| (node, group)))
        {
            let patch = Patch::new(region, region.lattice.around(node), group);
            if patch.members.is_empty() {
                continue;
            } else if self.snapshots == Snapshots::Harmonic && patch.sources().len() > MOST_SNAPSHOTS {
                return Err(format!(
                    "a patch has more than {MOST_SNAPSHOTS} unknowns on its border; use more coarse cells, or another basis"
                ));
            }
            let functions = self
                .functions(&patch, &unity, node, group)
                .ok_or_else(|| format!("the patch of coarse node {:?} is singular", node.map(|at| at + 1)))?;
            let hat: Vec<f64> = patch.members.iter().map(|&member| unity.at(region, member, node)).collect();
            // Continua that store fluid at different paces need coefficients of their own.
            let is_parted = self.count == Count::Ample && self.snapshots != Snapshots::Networks;
            let parts = if is_parted {
                continua(patch.unknowns()).into_iter().map(Some).collect()
            } else {
                vec![None]
            };
            let energy = patch.matrix(|_| 0.0);
            for part in parts {
                let counts =
                    |own: &Unknown| !own.is(Unknown::FIXED) && part.is_none_or(|part| part == own.continuum);
                let hat: Vec<f64> =
                    patch.unknowns().zip(&hat).map(|(own, hat)| f64::from(counts(own)) * hat).collect();
                let product = |values: &[f64]| {
                    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
                    values.iter().zip(&hat).map(|(value, hat)| value / largest * hat).collect()
                };
                for values in
                    set_apart((0..functions.columns()).map(|own| product(functions.column(own))), &energy)
                {
                    basis.add(2 * part.or(group).unwrap_or(0), patch.unknowns().zip(values));
                }
            }
        }
        Ok(basis)
    }

    /// On a node's patch, before the partition of unity.
    fn functions(&self, patch: &Patch, unity: &Unity, node: [usize; 3], group: Option<u16>) -> Option<Dense> {
        let size = patch.members.len();
        let leaks: Vec<f64> = patch.unknowns().map(|unknown| unknown.leak).collect();
        let pencil = Pencil::new(|diagonal| patch.matrix(diagonal), self.weights(patch, unity), &leaks);
        let mut functions = match self.snapshots {
            Snapshots::Networks => networks(patch)?,
            _ => {
                let mut functions = Dense::from_values(size, 1, vec![1.0; size]);
                let modes = self.modes(patch, &pencil, node, group)?;
                (0..modes.columns()).for_each(|column| functions.push_column(modes.column(column)));
                functions
            }
        };
        // Modes and harmonic functions keep well-coupled continua together, but in time one lags behind another. So
        // each gets a constant of its own, in place of a last mode if the count is fixed.
        let (continua, mut room) = (continua(patch.unknowns()), usize::MAX);
        if let (Count::Fixed(count), false) = (self.count, self.snapshots == Snapshots::Networks) {
            room = count - 1;
            functions.truncate(functions.columns().min(count - room.min(continua.len() - 1)));
        }
        for &own in continua[1..].iter().take(room) {
            functions
                .push_column(&Vec::from_iter(patch.unknowns().map(|one| f64::from(one.continuum == own))));
        }
        let wells =
            patch.unknowns().filter(|unknown| unknown.is(Unknown::WELL)).map(|unknown| unknown.opening);
        let wells: std::collections::BTreeSet<u32> = wells.collect();
        if !wells.is_empty() {
            let factors = pencil.shifted.cholesky()?;
            for well in wells {
                let flows = patch
                    .unknowns()
                    .map(|unknown| if unknown.opening == well { unknown.weight } else { 0.0 });
                let mut response = factors.solved(&flows.collect::<Vec<f64>>());
                // Most of it is a constant, which the node has already.
                let lowest = response.iter().copied().fold(f64::MAX, f64::min);
                response.iter_mut().for_each(|value| *value -= lowest);
                functions.push_column(&response);
            }
        }
        Some(functions)
    }

    /// The lumped integral of the permeability over the squared coarse width, or times the squared gradients.
    fn weights(&self, patch: &Patch, unity: &Unity) -> Vec<f64> {
        let (region, mut weights) = (patch.region, vec![0.0; patch.members.len()]);
        let axes = || (0..3).filter(|&axis| region.lattice.spans[axis]);
        let scale =
            axes().count() as f64 * axes().map(|axis| region.lattice.width(axis)).fold(0.0, f64::max).powi(2);
        for edge in patch.edges.iter().filter(|edge| edge.kind != LinkKind::Exchange) {
            let ends = edge.ends.map(|end| patch.members[end as usize]);
            let [one, other] = ends.map(|end| region.unknowns[end].place);
            let square = match self.weighs_gradients {
                true => unity.variation(region, ends),
                false => axes().map(|axis| (one[axis] - other[axis]).powi(2) / scale).sum(),
            };
            edge.ends.iter().for_each(|&end| weights[end as usize] += 0.5 * edge.weight * square);
        }
        weights
    }

    /// How many modes are wanted beside the constant, given the lowest eigenvalues.
    fn wanted(&self, values: &[f64], dimension: usize) -> usize {
        let below = |limit: f64| values.iter().filter(|&&value| value < limit).count();
        let count = match self.count {
            Count::Fixed(count) => count - 1,
            Count::Beyond(extra) => (below(NETWORK) as i64 + extra).max(0) as usize,
            Count::Ample => below(SMOOTH).max(dimension + 1),
        };
        count.min(MOST_FUNCTIONS - 1)
    }

    fn modes(&self, patch: &Patch, pencil: &Pencil, node: [usize; 3], group: Option<u16>) -> Option<Dense> {
        let (region, dimension) = (patch.region, patch.region.lattice.dimension());
        let mut tried = self.wanted(&[0.0; 3], dimension);
        loop {
            let (values, mut modes) = match self.snapshots {
                Snapshots::Random { layers } => {
                    let wide = Patch::new(
                        region,
                        region.lattice.widened(region.lattice.around(node), layers),
                        group,
                    );
                    // The few functions are not spent on wells, which have their own, nor on given pressures.
                    let mut sources = wide.sources();
                    let unknown = |source: usize| &region.unknowns[wide.members[source]];
                    sources.retain(|&source| wide.is_border[source] || !unknown(source).is(Unknown::WELL));
                    let mut values =
                        random(node, sources.iter().map(|&source| unknown(source)), tried + 1 + SPARE);
                    for row in (0..sources.len()).filter(|&row| unknown(sources[row]).leak > 0.0) {
                        (0..values.columns()).for_each(|column| values[(row, column)] = 0.0);
                    }
                    let whole = wide.extended(&sources, &values)?;
                    let places: Vec<usize> = patch
                        .members
                        .iter()
                        .map(|member| wide.members.partition_point(|other| other < member))
                        .collect();
                    let span = Dense::from_fn(places.len(), whole.columns(), |row, column| {
                        whole[(places[row], column)]
                    });
                    pencil.within(span, MOST_FUNCTIONS)?
                }
                Snapshots::Harmonic => {
                    let sources = patch.sources();
                    pencil
                        .within(patch.extended(&sources, &Dense::identity(sources.len()))?, MOST_FUNCTIONS)?
                }
                _ => pencil.among_all(random(node, patch.unknowns(), tried + SPARE))?,
            };
            let wanted = self.wanted(&values, dimension);
            if wanted <= tried || self.snapshots == Snapshots::Harmonic {
                modes.truncate(wanted);
                return Some(modes);
            }
            tried = wanted + tried / 2;
        }
    }
}

/// For each continuum, the harmonic functions that are 1 on the border of one network, or on the rest of it.
fn networks(patch: &Patch) -> Option<Dense> {
    let fractures = || patch.edges.iter().filter(|edge| edge.kind == LinkKind::Fracture);
    let parts = components(patch.members.len(), fractures().map(|edge| edge.ends.map(|end| end as usize)));
    let mut is_fracture = vec![false; parts.len()];
    fractures().flat_map(|edge| edge.ends).for_each(|end| is_fracture[end as usize] = true);
    let sources = patch.sources();
    let key = |source: usize| {
        (patch.region.unknowns[patch.members[source]].continuum, is_fracture[source].then_some(parts[source]))
    };
    let keys: Vec<_> = sources
        .iter()
        .map(|&source| key(source))
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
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
