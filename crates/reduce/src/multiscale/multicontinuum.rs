//! The multicontinuum GMsFEM for elliptic problems (Al Kobaisi, Ammosov, Efendiev and Leung). A continuum is a set
//! of elements. On the cells around a coarse node with the hat function h,
//!
//! ```text
//! N_i      has the least energy among functions whose mean over continuum j is delta_ij in every cell
//! N_i h + z   has the least energy in each cell, where z has no means and vanishes on the cell's border
//! ```
//!
//! and the last is the node's function for continuum i. With a coordinate in place of h, z is the corrector M_i of
//! the macroscopic equation.

use std::collections::{BTreeMap, HashMap};

use bytemuck::{Pod, Zeroable};
use fissura_algebra::{Compressed, Dense, Saddle, largest};
use fissura_parallel::{Communicator, Failure};

use super::basis::function;
use super::{Basis, Cells, Fine, Lattice, Patch, Region, Unknown};

const MOST_IN_A_PATCH: usize = 2_000_000;
/// The most that a mean may be off, as a share of the function.
const MISS: f64 = 1e-9;

/// The integral of an unknown's function over one continuum in one coarse cell. Those alike are added.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Share {
    pub cell: u32,
    pub continuum: u32,
    pub row: u64,
    pub volume: f64,
}

/// Of a coarse cell, with `B_i = N_i I + grad M_i`.
pub struct Coefficients {
    pub cell: [usize; 3],
    /// The share of the cell that each continuum fills.
    pub fractions: Vec<f64>,
    /// The mean over the cell of k times the products of `grad N_i` and the columns of `B_i`. A continuum has
    /// one row for the first, and then one for each axis of the model.
    pub products: Dense,
}

#[derive(Clone, Copy)]
pub struct Multicontinuum {
    pub continua: usize,
    /// Of coarse cells around the patches on which N is found.
    pub layers: usize,
    /// Of a plane model.
    pub thickness: f64,
}

/// The functions, the node and the continuum of each, and on the root the coefficients of all cells.
type Built = (Basis, Owners, Vec<Coefficients>);
type Owners = Vec<([usize; 3], usize)>;

struct Builder<'a> {
    settings: Multicontinuum,
    region: &'a Region,
    /// For a cell and a continuum: the places of unknowns in the region, each with its volume there.
    means: BTreeMap<[u32; 2], BTreeMap<usize, f64>>,
    /// The last N, with its cells and their members. Patches that reach over the whole model are all the same.
    last: Option<(Cells, Vec<usize>, Dense)>,
}

impl Builder<'_> {
    /// For each column, the change that gives it the least energy on a patch. `mean` says what mean the change
    /// has, from the continuum and the column. Unless `is_open`, it is zero on the patch's border.
    fn minimised(
        &self,
        (patch, cells): (&Patch, Cells),
        is_open: bool,
        functions: &Dense,
        mean: impl Fn(usize, usize) -> f64,
    ) -> Result<Dense, String> {
        let is_fixed = |place: usize| patch.unknown(place).is(Unknown::FIXED);
        let is_free = |&place: &usize| (is_open || !patch.is_border[place]) && !is_fixed(place);
        let free: Vec<usize> = (0..patch.members.len()).filter(is_free).collect();
        let (members, count) =
            (Vec::from_iter(free.iter().map(|&place| patch.members[place])), functions.columns());
        let (mut entries, mut continua, mut changes) =
            (Vec::new(), Vec::new(), Dense::zeros(functions.rows(), count));
        if free.is_empty() {
            return Ok(changes);
        }
        for cell in cells.iter().map(|cell| self.region.lattice.number(cell) as u32) {
            for (&[_, continuum], shares) in self.means.range([cell, 0]..[cell + 1, 0]) {
                let (volume, before) = (shares.values().sum::<f64>(), entries.len());
                let entry = |(member, share): (&usize, &f64)| {
                    Some((continua.len(), members.binary_search(member).ok()?, share / volume))
                };
                entries.extend(shares.iter().filter_map(entry));
                // A mean that no free unknown enters cannot be asked for.
                continua.extend((entries.len() > before).then_some(continuum as usize));
            }
        }
        let failed = || {
            let cell = cells.0.map(|at| at + 1);
            format!(
                "the continua's means near coarse cell {cell:?} cannot be set apart; use fewer coarse cells"
            )
        };
        let (matrix, means) =
            (patch.matrix(|_| 0.0), Compressed::from_entries(continua.len(), free.len(), &entries));
        let (saddle, flows) =
            (Saddle::new(&matrix.part(&free, &free), &means).ok_or_else(failed)?, matrix.times(functions));
        let targets = Dense::from_fn(continua.len(), count, |row, column| mean(continua[row], column));
        let loads = Dense::from_fn(free.len(), count, |row, column| -flows[(free[row], column)]);
        let found = saddle.minimise(Some(&loads), &targets);
        // The factorisation does not pivot, and takes means that are nearly dependent without complaint.
        let size = largest(targets.values().iter().chain(functions.values()).copied());
        if !means
            .times(&found)
            .values()
            .iter()
            .zip(targets.values())
            .all(|(own, wanted)| (own - wanted).abs() <= MISS * size)
        {
            return Err(failed());
        }
        for column in 0..count {
            free.iter().zip(found.column(column)).for_each(|(&row, &value)| changes[(row, column)] = value);
        }
        Ok(changes)
    }

    /// Finds N on some cells and the layers around them.
    fn solve(&mut self, cells: Cells) -> Result<(), String> {
        let cells = self.region.lattice.widened(cells, self.settings.layers);
        if self.last.as_ref().is_some_and(|last| last.0 == cells) {
            return Ok(());
        }
        let patch = Patch::new(self.region, cells, None);
        if patch.members.len() > MOST_IN_A_PATCH {
            return Err(format!(
                "a patch has more than {MOST_IN_A_PATCH} unknowns; use more coarse cells, or fewer layers"
            ));
        }
        let nothing = Dense::zeros(patch.members.len(), self.settings.continua);
        let functions =
            self.minimised((&patch, cells), true, &nothing, |one, other| f64::from(one == other))?;
        self.last = Some((cells, patch.members, functions));
        Ok(())
    }

    /// The last N, at a member of the region that is in its patch.
    fn auxiliary(&self, member: usize, continuum: usize) -> f64 {
        let (_, members, functions) = self.last.as_ref().expect("a patch has been solved");
        members.binary_search(&member).map_or(0.0, |place| functions[(place, continuum)])
    }

    /// The z of each column, on the patch of one cell.
    fn corrections(&self, patch: &Patch, cell: [usize; 3], functions: &Dense) -> Result<Dense, String> {
        self.minimised((patch, Cells::one(cell)), false, functions, |_, _| 0.0)
    }

    /// A node's function for each continuum, by the members of the region.
    fn functions(&mut self, node: [usize; 3]) -> Result<Vec<BTreeMap<usize, f64>>, String> {
        let (region, count) = (self.region, self.settings.continua);
        self.solve(region.lattice.around(node))?;
        let mut functions = vec![BTreeMap::new(); count];
        for cell in region.lattice.around(node).iter() {
            let patch = Patch::new(region, Cells::one(cell), None);
            let plain = Dense::from_fn(patch.members.len(), count, |row, continuum| {
                let member = patch.members[row];
                self.auxiliary(member, continuum) * region.lattice.hat(node, region.unknowns[member].place)
            });
            let corrections = self.corrections(&patch, cell, &plain)?;
            for (continuum, function) in functions.iter_mut().enumerate() {
                let values = plain.column(continuum).iter().zip(corrections.column(continuum));
                function.extend(
                    patch.members.iter().zip(values).map(|(&member, (plain, z))| (member, plain + z)),
                );
            }
        }
        Ok(functions)
    }

    /// Of a continuum in a cell, if it is there.
    fn volume(&self, cell: [usize; 3], continuum: usize) -> Option<f64> {
        let shares = self.means.get(&[self.region.lattice.number(cell) as u32, continuum as u32])?;
        Some(shares.values().sum())
    }

    /// The cell's number, its fractions and its products.
    fn coefficients(&mut self, cell: [usize; 3], axes: usize) -> Result<Vec<f64>, String> {
        let (lattice, count) = (&self.region.lattice, self.settings.continua);
        self.solve(Cells::one(cell))?;
        let (patch, centre) = (Patch::new(self.region, Cells::one(cell), None), lattice.centre(cell));
        let places: Vec<[f64; 3]> = patch.unknowns().map(|unknown| unknown.place).collect();
        let plain = Dense::from_fn(places.len(), count, |row, continuum| {
            self.auxiliary(patch.members[row], continuum)
        });
        let sloped = Dense::from_fn(places.len(), count * axes, |row, column| {
            plain[(row, column / axes)] * (places[row][column % axes] - centre[column % axes])
        });
        let correctors = self.corrections(&patch, cell, &sloped)?;
        let steps = Dense::from_fn(patch.edges.len(), count * (axes + 1), |edge, column| {
            let ([one, other], own) = (patch.edges[edge].ends.map(|end| end as usize), column / (axes + 1));
            let Some(axis) = (column % (axes + 1)).checked_sub(1) else {
                return plain[(one, own)] - plain[(other, own)];
            };
            let corrector = correctors.column(own * axes + axis);
            0.5 * (plain[(one, own)] + plain[(other, own)]) * (places[one][axis] - places[other][axis])
                + corrector[one]
                - corrector[other]
        });
        let volume = self.settings.thickness * (0..axes).map(|axis| lattice.width(axis)).product::<f64>();
        let weighed = Dense::from_fn(steps.rows(), steps.columns(), |edge, column| {
            patch.edges[edge].weight / volume * steps[(edge, column)]
        });
        let fractions = (0..count).map(|continuum| self.volume(cell, continuum).unwrap_or(0.0) / volume);
        let products = steps.transposed_times(&weighed);
        Ok([lattice.number(cell) as f64]
            .into_iter()
            .chain(fractions)
            .chain(products.values().iter().copied())
            .collect())
    }

    /// The rank's own functions with their owners, and the numbers of its cells' coefficients.
    fn build(&mut self, axes: usize) -> Result<(Basis, Owners, Vec<f64>), String> {
        let (region, (mut basis, mut owners, mut numbers)) =
            (self.region, <(Basis, Vec<_>, Vec<_>)>::default());
        for node in region.lattice.nodes(region.own) {
            for (continuum, values) in self.functions(node)?.into_iter().enumerate() {
                let is_near =
                    region.lattice.around(node).iter().any(|cell| self.volume(cell, continuum).is_some());
                let own =
                    function(values.into_iter().map(|(member, value)| (&region.unknowns[member], value)));
                if is_near && own.iter().any(|entry| entry.1.abs() > 1e-9) {
                    basis.functions.push(own);
                    basis.labels.push(0);
                    owners.push((node, continuum));
                }
            }
        }
        for cell in region.own.iter() {
            if (0..self.settings.continua).any(|continuum| self.volume(cell, continuum).is_some()) {
                numbers.extend(self.coefficients(cell, axes)?);
            }
        }
        Ok((basis, owners, numbers))
    }
}

impl Multicontinuum {
    /// A function's coefficient is the macroscopic unknown at its node. Collective.
    pub fn basis(
        self,
        communicator: &Communicator,
        fine: &Fine,
        lattice: Lattice,
        shares: Vec<Share>,
    ) -> Result<Built, Failure> {
        let (reach, axes) = (self.layers + 2, if fine.bounds[1][2] > fine.bounds[0][2] { 3 } else { 2 });
        let readers = lattice.readers(communicator.size(), reach);
        let copies = |share: Share| readers[share.cell as usize].iter().map(move |&rank| (rank, share));
        let shares = communicator.route(shares.into_iter().flat_map(copies).collect());
        let region = Region::gather(communicator, fine, lattice, reach);
        let places: HashMap<u64, usize> =
            region.unknowns.iter().map(|unknown| unknown.row).zip(0..).collect();
        let mut builder = Builder { settings: self, region: &region, means: BTreeMap::new(), last: None };
        for (_, Share { cell, continuum, row, volume }) in shares {
            let Some(&member) = places.get(&row) else { continue };
            *builder.means.entry([cell, continuum]).or_default().entry(member).or_default() += volume;
        }
        let (basis, owners, numbers) = communicator.agree(builder.build(axes).map_err(Failure::input))?;

        let gathered = communicator.route(numbers.into_iter().map(|number| (0, number)).collect());
        let (numbers, size) =
            (Vec::from_iter(gathered.into_iter().map(|sent| sent.1)), self.continua * (axes + 1));
        let of_cell = |numbers: &[f64]| Coefficients {
            cell: region.lattice.indices(numbers[0] as usize),
            fractions: numbers[1..=self.continua].into(),
            products: Dense::from_values(size, size, numbers[1 + self.continua..].into()),
        };
        let mut coefficients: Vec<Coefficients> =
            numbers.chunks(1 + self.continua + size * size).map(of_cell).collect();
        coefficients.sort_by_key(|own| region.lattice.number(own.cell));
        Ok((basis, owners, coefficients))
    }
}
