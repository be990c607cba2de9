//! The coarse velocities. Each gate has one for each axis, whose mean is the unit vector there and zero on every
//! other gate, and which lives on the blocks beside its edge. Blocks and edges go to the ranks in turn.
//!
//! - *Global:* N solves Stokes's equations on the slab, with that mean on all gates of one continuum. In each block
//!   the function solves them again, with N on its own edge and zero on the other.
//! - *Darcy:* the function is N times the edge's hat function, which leaves out the terms in the gradient.
//! - *Local:* it solves them on both blocks at once, with zero on their far edges.
//!
//! In every solve the divergence is constant in each block, at the value that the means leave no choice about.

use std::ops::Range;

use fissura_case::schema::pore_flow::Basis;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use super::{Continua, Slab};
use crate::element::Filling;
use crate::stokes::{Conditions, Data, Stokes, Velocity};

pub(super) struct Builder<'a> {
    pub petsc: &'a Petsc<'a>,
    pub world: &'a Communicator,
    pub slab: &'a Slab<'a>,
    pub filling: Filling<'a>,
    pub continua: &'a Continua,
}

impl Builder<'_> {
    /// Of the blocks or edges up to some count.
    fn own(&self, count: usize) -> impl Iterator<Item = usize> {
        (self.world.rank()..count).step_by(self.world.size())
    }

    /// An unknown is twice a gate plus an axis. These are a block's, from both of its edges.
    pub(super) fn unknowns(&self, block: usize) -> Range<usize> {
        let gates = self.continua.on(block..block + 2);
        2 * gates.start..2 * gates.end
    }

    /// Out of a block, for a unit of an unknown (m2).
    pub(super) fn outflow(&self, block: usize, unknown: usize) -> f64 {
        let gate = &self.continua.gates[unknown / 2];
        gate.length
            * f64::from(unknown.is_multiple_of(2))
            * (f64::from(gate.edge == block + 1) - f64::from(gate.edge == block))
    }

    /// By column, for a velocity whose means are 1 for some unknowns and 0 for the others.
    fn divergence(&self, blocks: Range<usize>, unknowns: &[usize]) -> impl Fn(usize) -> f64 + use<> {
        let mut values = vec![0.0; self.slab.pores.counts[0]];
        for block in blocks {
            let area: f64 = self.slab.cells(block).map(|cell| self.slab.pores.area(cell)).sum();
            values[self.slab.columns(block)]
                .fill(unknowns.iter().map(|&unknown| self.outflow(block, unknown)).sum::<f64>() / area);
        }
        move |column| values[column]
    }

    fn on_edge(&self, edge: usize) -> Range<usize> {
        self.slab.pores.slots(self.slab.edges[edge]..self.slab.edges[edge])
    }

    /// Solves on some blocks with the means given on some of their edges, and zero on the others. The means are 1 for
    /// each of `sets` of unknowns in turn.
    fn with_means(
        &self,
        communicator: &Communicator,
        [blocks, edges]: [Range<usize>; 2],
        sets: &[Vec<usize>],
    ) -> Result<Vec<Velocity>, Failure> {
        let (columns, gates) =
            (self.slab.edges[blocks.start]..self.slab.edges[blocks.end], self.continua.on(edges.clone()));
        let unknowns = 2 * gates.start..2 * gates.end;
        let closed: Vec<_> = (blocks.start..=blocks.end)
            .filter(|edge| !edges.contains(edge))
            .map(|edge| self.on_edge(edge))
            .collect();
        let conditions = Conditions {
            columns: columns.clone(),
            is_given: &|slot| closed.iter().any(|slots| slots.contains(&slot)),
            means: unknowns
                .clone()
                .map(|unknown| self.continua.gates[unknown / 2].mean(unknown % 2))
                .collect(),
            is_enclosed: true,
        };
        let stokes = Stokes::new(self.petsc, communicator, self.filling, conditions)?;
        let solve = |set: &Vec<usize>| {
            let data = Data {
                given: Velocity::zero(self.slab.pores.slots(columns.clone())),
                load: None,
                targets: unknowns.clone().map(|unknown| set.contains(&unknown).into()).collect(),
                divergence: &self.divergence(blocks.clone(), set),
            };
            Ok(stokes.solve(data)?.0)
        };
        sets.iter().map(solve).collect()
    }

    /// N, for each continuum and axis.
    fn auxiliary(&self) -> Result<Vec<Velocity>, Failure> {
        let (gates, blocks) = (&self.continua.gates, self.slab.blocks());
        let set = |own: usize| {
            (0..gates.len())
                .filter(|&gate| gates[gate].continuum == own / 2)
                .map(|gate| 2 * gate + own % 2)
                .collect()
        };
        self.with_means(
            self.world,
            [0..blocks, 0..blocks + 1],
            &(0..2 * self.continua.count).map(set).collect::<Vec<_>>(),
        )
    }

    /// The function of every unknown, on every rank.
    fn local(&self) -> Result<Vec<Velocity>, Failure> {
        let (slab, alone) = (self.slab, Communicator::alone());
        let beside = |edge: usize| edge.saturating_sub(1)..(edge + 1).min(slab.blocks());
        let zero = |unknown: usize| {
            let blocks = beside(self.continua.gates[unknown / 2].edge);
            Velocity::zero(slab.pores.slots(slab.edges[blocks.start]..slab.edges[blocks.end]))
        };
        let mut all: Vec<Velocity> = (0..2 * self.continua.gates.len()).map(zero).collect();
        self.world.agree(self.own(slab.edges.len()).try_for_each(|edge| {
            let gates = self.continua.on(edge..edge + 1);
            let sets: Vec<_> = (2 * gates.start..2 * gates.end).map(|unknown| vec![unknown]).collect();
            let found = self.with_means(&alone, [beside(edge), edge..edge + 1], &sets)?;
            all.splice(2 * gates.start..2 * gates.end, found);
            Ok(())
        }))?;
        all.iter_mut().for_each(|function| function.values = self.world.sum_each(&function.values));
        Ok(all)
    }

    /// For each of this rank's blocks, the functions of its unknowns there. Collective.
    pub(super) fn functions(&self) -> Result<Vec<(usize, Vec<Velocity>)>, Failure> {
        let (slab, basis, alone) = (self.slab, self.slab.given.basis, Communicator::alone());
        let wide = if basis == Basis::Local { self.local()? } else { self.auxiliary()? };
        let in_block = |block: usize| {
            let (slots, ends) =
                (slab.pores.slots(slab.columns(block)), [block, block + 1].map(|edge| self.on_edge(edge)));
            let is_given = &|slot| ends.iter().any(|slots| slots.contains(&slot));
            let conditions =
                Conditions { columns: slab.columns(block), is_given, means: Vec::new(), is_enclosed: true };
            let stokes = (basis == Basis::Global)
                .then(|| Stokes::new(self.petsc, &alone, self.filling, conditions))
                .transpose()?;
            let function = |unknown: usize| {
                let (gate, mut own) = (&self.continua.gates[unknown / 2], Velocity::zero(slots.clone()));
                let source =
                    &wide[if basis == Basis::Local { unknown } else { 2 * gate.continuum + unknown % 2 }];
                let [near, far] = [gate.edge, 2 * block + 1 - gate.edge].map(|edge| slab.place(edge));
                for slot in if stokes.is_some() { self.on_edge(gate.edge) } else { slots.clone() } {
                    let hat = (slab.pores.place(slot / 2)[0] - far) / (near - far);
                    own[slot] = source[slot] * if basis == Basis::Darcy { hat } else { 1.0 };
                }
                let Some(stokes) = &stokes else { return Ok(own) };
                let divergence = &self.divergence(block..block + 1, &[unknown]);
                Ok(stokes.solve(Data { given: own, load: None, targets: Vec::new(), divergence })?.0)
            };
            Ok((block, self.unknowns(block).map(function).collect::<Result<_, Failure>>()?))
        };
        self.world.agree(self.own(slab.blocks()).map(in_block).collect())
    }
}
