//! The generalised multiscale finite element method (Chung, Efendiev, Leung and Vasilyeva). Each coarse node has
//! the products of its partition of unity with a few functions on the cells around it: the constant, the lowest
//! modes, and the response to each well. A network of fractures shows as a mode with an eigenvalue near zero.

use std::collections::BTreeSet;

use fissura_algebra::Dense;

use super::modes::{Pencil, set_apart};
use super::{Basis, LinkKind, Partition, Patch, Region, Unity, Unknown, snapshots};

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

fn continua<'a>(unknowns: impl Iterator<Item = &'a Unknown>) -> Vec<u16> {
    unknowns.map(|unknown| unknown.continuum).collect::<BTreeSet<_>>().into_iter().collect()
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
            self.add_products(&mut basis, &patch, (&hat, &functions), group);
        }
        Ok(basis)
    }

    /// Adds the products of a node's function of the partition of unity with those of its patch.
    fn add_products(
        &self,
        basis: &mut Basis,
        patch: &Patch,
        (hat, functions): (&[f64], &Dense),
        group: Option<u16>,
    ) {
        // Continua that store fluid at different paces need coefficients of their own.
        let is_parted = self.count == Count::Ample && self.snapshots != Snapshots::Networks;
        let parts =
            if is_parted { continua(patch.unknowns()).into_iter().map(Some).collect() } else { vec![None] };
        let energy = patch.matrix(|_| 0.0);
        for part in parts {
            let counts =
                |own: &Unknown| !own.is(Unknown::FIXED) && part.is_none_or(|part| part == own.continuum);
            let hat: Vec<f64> =
                patch.unknowns().zip(hat).map(|(own, hat)| f64::from(counts(own)) * hat).collect();
            let product = |values: &[f64]| {
                let largest = fissura_algebra::largest(values.iter().copied()).max(f64::MIN_POSITIVE);
                values.iter().zip(&hat).map(|(value, hat)| value / largest * hat).collect()
            };
            for values in
                set_apart((0..functions.columns()).map(|own| product(functions.column(own))), &energy)
            {
                basis.add(2 * part.or(group).unwrap_or(0), patch.unknowns().zip(values));
            }
        }
    }

    /// On a node's patch, before the partition of unity.
    fn functions(&self, patch: &Patch, unity: &Unity, node: [usize; 3], group: Option<u16>) -> Option<Dense> {
        let size = patch.members.len();
        let leaks: Vec<f64> = patch.unknowns().map(|unknown| unknown.leak).collect();
        let pencil = Pencil::new(|diagonal| patch.matrix(diagonal), self.weights(patch, unity), &leaks);
        let mut functions = match self.snapshots {
            Snapshots::Networks => snapshots::networks(patch)?,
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
        let wells: BTreeSet<u32> = wells.collect();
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
                    let cells = region.lattice.widened(region.lattice.around(node), layers);
                    let wide = Patch::new(region, cells, group);
                    pencil.within(
                        snapshots::randomised(patch, &wide, node, tried + 1 + SPARE)?,
                        MOST_FUNCTIONS,
                    )?
                }
                Snapshots::Harmonic => pencil.within(snapshots::harmonic(patch)?, MOST_FUNCTIONS)?,
                _ => pencil.among_all(snapshots::random(node, patch.unknowns(), tried + SPARE))?,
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
