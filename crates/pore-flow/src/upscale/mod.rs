//! MC-GMsFEM on a slab: a row of blocks along x, with a velocity for each continuum on each edge between them.
//!
//! The continua are the first phase (0), the second (1), and the first's ganglia (2 and on). They are read from the
//! fine flow at every step, and so are the velocities on the slab's ends.

mod basis;
mod coarse;
mod ganglia;
mod transport;

use std::ops::Range;

use fissura_case::InputError;
use fissura_case::schema::pore_flow::Reduction;

pub(crate) use self::coarse::Upscaled;
pub(crate) use self::transport::{Amounts, Carrier};
use crate::Pores;
use crate::element::{Filling, SIMPSON};
use crate::stokes::{Mean, Velocity};

pub(crate) struct Slab<'a> {
    pub pores: &'a Pores<'a>,
    pub given: &'a Reduction,
    /// The column that starts at each edge.
    pub edges: Vec<usize>,
}

/// The part of an edge that one continuum has.
pub(crate) struct Gate {
    pub edge: usize,
    pub continuum: usize,
    pub length: f64,
    /// Of the velocity along x.
    mean: Mean,
}

impl Gate {
    fn mean(&self, axis: usize) -> Mean {
        self.mean.iter().map(|&(slot, weight)| (slot + axis, weight)).collect()
    }

    pub(crate) fn velocity(&self, velocity: &Velocity) -> [f64; 2] {
        [0, 1].map(|axis| self.mean.iter().map(|&(slot, weight)| weight * velocity[slot + axis]).sum())
    }
}

/// The continua at one time.
pub(crate) struct Continua {
    /// Of each cell. Outside the slab they are the phases.
    pub labels: Vec<usize>,
    pub count: usize,
    /// By edge, and then by continuum. One that is absent from an edge has none there.
    pub gates: Vec<Gate>,
}

impl Continua {
    /// The places of the gates on some edges.
    fn on(&self, edges: Range<usize>) -> Range<usize> {
        let [first, end] =
            [edges.start, edges.end].map(|edge| self.gates.partition_point(|gate| gate.edge < edge));
        first..end
    }
}

impl<'a> Slab<'a> {
    pub(crate) fn new(pores: &'a Pores<'a>, given: &'a Reduction) -> Result<Self, InputError> {
        let (lines, blocks) = (&pores.lines[0], given.coarse[0] as usize);
        let [from, to] =
            given.span.as_ref().map_or([lines[0], lines[lines.len() - 1]], |span| [span[0].si, span[1].si]);
        let key = if given.span.is_some() { "reduction.span" } else { "reduction.coarse" };
        let refuse = |cause: String, help: &str| Err(pores.case.error(key, cause).help(help));
        let mut slab = Self { pores, given, edges: Vec::new() };
        for edge in 0..=blocks {
            let at = from + (to - from) * edge as f64 / blocks as f64;
            match lines.iter().position(|line| (line - at).abs() < 1e-3 * pores.narrowest()) {
                None => {
                    return refuse(
                        format!("the edge at x = {} is no line of the grid", at as f32),
                        "the blocks are equally wide, and made of whole cells",
                    );
                }
                Some(line) if slab.edges.last().is_some_and(|last| line < last + 2) => {
                    return refuse(
                        "a block must be two cells wide at least".into(),
                        "give the lower end first, and take fewer blocks",
                    );
                }
                Some(line) => slab.edges.push(line),
            }
            if slab.faces(edge).next().is_none() {
                return refuse(
                    format!("no fluid can cross the edge at x = {}", at as f32),
                    "let reduction.span end where pores are open",
                );
            }
        }
        for block in 0..blocks {
            let reached =
                pores.reached(slab.columns(block), pores.within(slab.columns(block)).take(1).collect());
            if let Some(cell) = pores.within(slab.columns(block)).find(|&cell| !reached[cell]) {
                let cause = format!(
                    "the pores of block {} are not joined within it, at {:?}",
                    block + 1,
                    pores.centre(cell).map(|at| at as f32)
                );
                return refuse(cause, "a block has one pressure; move its edges, or take fewer blocks");
            }
        }
        Ok(slab)
    }

    pub(crate) fn blocks(&self) -> usize {
        self.edges.len() - 1
    }

    pub(crate) fn columns(&self, block: usize) -> Range<usize> {
        self.edges[block]..self.edges[block + 1]
    }

    pub(crate) fn cells(&self, block: usize) -> impl Iterator<Item = usize> {
        self.pores.within(self.columns(block))
    }

    /// The x of an edge.
    pub(crate) fn place(&self, edge: usize) -> f64 {
        self.pores.lines[0][self.edges[edge]]
    }

    /// The open faces of an edge, each as the cell on its left and that cell's side. On the grid's first line the
    /// cell on the right stands in.
    fn faces(&self, edge: usize) -> impl Iterator<Item = (usize, usize)> {
        let (column, side) = self.edges[edge].checked_sub(1).map_or((0, 0), |column| (column, 1));
        let cells = self.pores.within(column..column + 1);
        cells.filter(move |&cell| !self.pores.is_wall(cell, side)).map(move |cell| (cell, side))
    }

    pub(crate) fn continua(&self, filling: Filling, with_ganglia: bool) -> Continua {
        let mut labels: Vec<usize> = filling.is_second.iter().map(|&is| is.into()).collect();
        let count = 2 + if with_ganglia { ganglia::separate(self, &mut labels) } else { 0 };
        let mut gates = Vec::new();
        for edge in 0..self.edges.len() {
            let mut own: Vec<Gate> =
                (0..count).map(|continuum| Gate { edge, continuum, length: 0.0, mean: Vec::new() }).collect();
            for (cell, side) in self.faces(edge) {
                let (gate, height) = (&mut own[labels[cell]], self.pores.widths(cell)[1]);
                gate.length += height;
                gate.mean.extend(
                    self.pores
                        .face(cell, side)
                        .into_iter()
                        .zip(SIMPSON)
                        .map(|(node, share)| (2 * node, share * height)),
                );
            }
            own.retain(|gate| gate.length > 0.0);
            own.iter_mut()
                .for_each(|Gate { mean, length, .. }| mean.iter_mut().for_each(|entry| entry.1 /= *length));
            gates.extend(own);
        }
        Continua { labels, count, gates }
    }
}
