//! Boxes that are meshed whole, since fluid flows through them or their surface is not at one concentration
//! (Arbogast 1989). With y measured from the block's centre,
//!
//! ```text
//! phi R (dc/dt + lambda c) = div q,      q = D(u) grad c - c u,      c = C + y . grad C on the surface
//! ```
//!
//! The fractures lose the mean of the left side times 1 and times y, plus the mean of q. Galerkin's method and
//! backward Euler make that affine in the *trace* (C, grad C): one problem with the old trace, and one for a unit
//! change of each of its parts. The caller factorises, so that all blocks of a rank can go to a library at once.

mod darcy;
mod lattice;

use std::rc::Rc;

pub use self::darcy::Drive;
pub use self::lattice::Lattice;
use self::lattice::Stencils;
use crate::{Dispersion, Faces, Member};

/// A concentration and its gradient; or what they are multiplied by.
pub type Trace = [f64; 4];
/// Columns and entries, in any order.
pub type Row = Vec<(usize, f64)>;
pub type Solve<'a, E> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>, E> + 'a>;
pub(crate) type Factorise<'f, 'a, E> = &'f dyn Fn(Vec<Row>) -> Result<Solve<'a, E>, E>;

/// What a block takes in a step, times 1 and times y (m3, m4): `base + sum of slopes[part] * change of the trace`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    pub base: Trace,
    pub slopes: [Trace; 4],
}

/// The substeps of a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Substeps {
    pub count: usize,
    pub length: f64,
    pub decay: f64,
}

/// One problem's solution at the end of a step, and what each block has taken in it.
#[derive(Default)]
struct Solution {
    values: Vec<f64>,
    taken: Vec<Trace>,
}

/// One family and solute on one rank.
pub struct WholeBlocks<'a, E> {
    pub lattice: Rc<Lattice>,
    pub members: Vec<Member>,
    /// Each member's porosity times retardation, and its dispersion.
    pores: Vec<(f64, Dispersion)>,
    /// The parts of the trace that the blocks see.
    parts: Vec<usize>,
    /// The nodes of each member in turn.
    pub state: Vec<f64>,
    substeps: Substeps,
    /// The operator that has been factorised, and by how much the present one differs from it.
    factored: Option<(Stencils, Solve<'a, E>)>,
    lagged: Option<Stencils>,
    frozen: Solution,
    /// For each part; empty if they are out of date.
    responses: Vec<Solution>,
}

impl<'a, E> WholeBlocks<'a, E> {
    /// `axes` are those along which the blocks see the gradient. `start` gives a member's trace, which holds throughout.
    pub fn new(
        lattice: Rc<Lattice>,
        (members, pores): (Vec<Member>, Vec<(f64, Dispersion)>),
        axes: &[usize],
        start: impl Fn(&Member) -> Trace,
    ) -> Self {
        let parts: Vec<usize> = [0].into_iter().chain(axes.iter().map(|axis| 1 + axis)).collect();
        let functions = lattice.linear_functions();
        let filled = |trace: Trace| {
            functions
                .iter()
                .map(|own| parts.iter().map(|&part| trace[part] * own[part]).sum())
                .collect::<Vec<f64>>()
        };
        let state = members.iter().map(start).flat_map(filled).collect();
        let (substeps, frozen) = Default::default();
        Self {
            lattice,
            members,
            pores,
            parts,
            state,
            substeps,
            factored: None,
            lagged: None,
            frozen,
            responses: Vec::new(),
        }
    }

    fn operator(&self, flows: Option<&[Faces]>) -> Stencils {
        let cells = self.lattice.cell_count();
        let own = |(member, pores): (usize, &(f64, Dispersion))| {
            self.lattice.transport(&pores.1, flows.map(|flows| &flows[member * cells..][..cells]))
        };
        self.pores.iter().enumerate().flat_map(own).collect()
    }

    /// Factorises for some flows, which are those of each member's cells.
    pub fn factor(
        &mut self,
        substeps: Substeps,
        flows: Option<&[Faces]>,
        factorise: Factorise<'_, 'a, E>,
    ) -> Result<(), E> {
        (self.factored, self.lagged, self.responses, self.substeps) = (None, None, Vec::new(), substeps);
        let (operator, offsets, nodes) = (self.operator(flows), self.lattice.offsets(), self.lattice.nodes());
        let row = |(row, entries): (usize, &[f64])| {
            if self.lattice.is_on_surface(row % nodes) {
                return vec![(row, 1.0)];
            }
            let storage = self.pores[row / nodes].0 * (1.0 + substeps.decay * substeps.length);
            let masses = &self.lattice.mass[row % nodes * offsets.len()..];
            let entry = |place: usize| storage * masses[place] + substeps.length * entries[place];
            offsets
                .iter()
                .enumerate()
                .map(|(place, &offset)| (row.wrapping_add_signed(offset), entry(place)))
                .collect()
        };
        let solve = factorise(operator.chunks(offsets.len()).enumerate().map(row).collect())?;
        self.factored = Some((operator, solve));
        Ok(())
    }

    /// Takes the flows of the coming step, whose difference from the factorised ones acts explicitly. Returns how
    /// large that is beside the implicit part; near 1 it would be unstable.
    pub fn follow(&mut self, flows: &[Faces]) -> f64 {
        let (mut lagged, width, nodes) =
            (self.operator(Some(flows)), self.lattice.offsets().len(), self.lattice.nodes());
        let factored = &self.factored.as_ref().expect("the blocks have been factorised").0;
        lagged.iter_mut().zip(factored).for_each(|(now, then)| *now -= then);
        let ratio = |(row, entries): (usize, &[f64])| {
            let stored = self.pores[row / nodes].0 * self.lattice.mass[row % nodes * width + width / 2]
                / self.substeps.length;
            0.5 * entries.iter().map(|entry| entry.abs()).sum::<f64>()
                / (stored + factored[row * width + width / 2].abs())
        };
        let inner =
            lagged.chunks(width).enumerate().filter(|(row, _)| !self.lattice.is_on_surface(row % nodes));
        let largest = inner.map(ratio).fold(0.0, f64::max);
        (self.lagged, self.responses) = (Some(lagged), Vec::new());
        largest
    }

    /// The product with all members' values. A matrix of one block serves each.
    fn times(&self, stencils: &[f64], values: &[f64]) -> Vec<f64> {
        let offsets = self.lattice.offsets();
        // An entry that points outside its block is zero.
        let product = |(row, entries): (usize, &[f64])| {
            let value = |offset: isize| values.get(row.wrapping_add_signed(offset)).copied().unwrap_or(0.0);
            entries.iter().zip(&offsets).map(|(entry, &offset)| entry * value(offset)).sum()
        };
        (0..values.len()).zip(stencils.chunks(offsets.len()).cycle()).map(product).collect()
    }

    /// Takes the substeps from some values. `trace` gives a member's at a share of the step.
    fn solve(&self, mut values: Vec<f64>, trace: impl Fn(usize, f64) -> Trace) -> Result<Solution, E> {
        let ((operator, solve), Substeps { count, length, decay }) =
            (self.factored.as_ref().expect("the blocks have been factorised"), self.substeps);
        let (functions, nodes) = (self.lattice.linear_functions(), self.lattice.nodes());
        let surface: Vec<usize> = (0..nodes).filter(|&node| self.lattice.is_on_surface(node)).collect();
        let mut taken = vec![[0.0; 4]; self.members.len()];
        for substep in 1..=count {
            let mut known = self.times(&self.lattice.mass, &values);
            known.iter_mut().enumerate().for_each(|(row, own)| *own *= self.pores[row / nodes].0);
            if let Some(lagged) = &self.lagged {
                known
                    .iter_mut()
                    .zip(self.times(lagged, &values))
                    .for_each(|(own, late)| *own -= length * late);
            }
            let mut right = known.clone();
            for (member, own) in right.chunks_mut(nodes).enumerate() {
                let trace = trace(member, substep as f64 / count as f64);
                surface.iter().for_each(|&node| {
                    own[node] = self.parts.iter().map(|&part| trace[part] * functions[node][part]).sum()
                });
            }
            values = solve(&right)?;
            // The inner nodes' equations hold, so those of the surface are what the block takes.
            let (stored, moved) = (self.times(&self.lattice.mass, &values), self.times(operator, &values));
            for (member, (taken, (capacity, _))) in taken.iter_mut().zip(&self.pores).enumerate() {
                let volume = self.members[member].storage.capacity / capacity;
                for (&node, row) in surface.iter().map(|node| (node, member * nodes + node)) {
                    let lack =
                        capacity * (1.0 + decay * length) * stored[row] + length * moved[row] - known[row];
                    self.parts.iter().for_each(|&part| taken[part] += volume * lack * functions[node][part]);
                }
            }
        }
        Ok(Solution { values, taken })
    }

    /// Each member's exchange in the coming step. `before` has the trace at each fracture point.
    pub fn respond(&mut self, before: &[Trace]) -> Result<Vec<Exchange>, E> {
        self.frozen = self.solve(self.state.clone(), |member, _| before[self.members[member].cell])?;
        if self.responses.is_empty() {
            let unit = |&part: &usize| {
                self.solve(vec![0.0; self.state.len()], |_, share| {
                    std::array::from_fn(|other| if other == part { share } else { 0.0 })
                })
            };
            self.responses = self.parts.iter().map(unit).collect::<Result<_, E>>()?;
        }
        let exchange = |(member, &base): (usize, &Trace)| {
            let mut slopes = [[0.0; 4]; 4];
            self.parts
                .iter()
                .zip(&self.responses)
                .for_each(|(&part, response)| slopes[part] = response.taken[member]);
            Exchange { base, slopes }
        };
        Ok(self.frozen.taken.iter().enumerate().map(exchange).collect())
    }

    /// Takes the step's change of the trace at each fracture point.
    pub fn commit(&mut self, changes: &[Trace]) {
        self.state = std::mem::take(&mut self.frozen.values);
        let nodes = self.lattice.nodes();
        for (&part, response) in self.parts.iter().zip(&self.responses) {
            for (row, (value, unit)) in self.state.iter_mut().zip(&response.values).enumerate() {
                *value += changes[self.members[row / nodes].cell][part] * unit;
            }
        }
    }

    /// Adds what each point's blocks hold, and what they would at the concentration 1.
    pub fn add_holdings(&self, holdings: &mut [[f64; 2]]) {
        let shares: Vec<f64> =
            self.lattice.mass.chunks(self.lattice.offsets().len()).map(|row| row.iter().sum()).collect();
        for (Member { cell, storage, .. }, own) in self.members.iter().zip(self.state.chunks(shares.len())) {
            holdings[*cell][0] +=
                storage.capacity * own.iter().zip(&shares).map(|(value, share)| value * share).sum::<f64>();
            holdings[*cell][1] += storage.capacity;
        }
    }
}
