//! Sums the elements' stiffness into distributed matrices, a block for each pair of nodes.

use bytemuck::{Pod, Zeroable};
use fissura_petsc::{Error, Petsc, Sparse};

use crate::element::{Block, add_block};
use crate::nodes::Nodes;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    row: u64,
    column: u64,
    block: Block,
}

/// For each local node, the blocks of its row by their global nodes.
struct Rows(Vec<Vec<(u64, Block)>>);

impl Rows {
    fn add(&mut self, node: usize, column: u64, block: &Block) {
        let row = &mut self.0[node];
        match row.iter_mut().find(|entry| entry.0 == column) {
            Some(entry) => add_block(&mut entry.1, 1.0, block),
            None => row.push((column, *block)),
        }
    }

    fn finish<'a>(mut self, petsc: &'a Petsc, nodes: &Nodes<'a>) -> Result<Sparse<'a>, Error> {
        let (axes, mut sent) = (nodes.dimension, Vec::new());
        for (ghost, entries) in self.0.split_off(nodes.owned).into_iter().enumerate() {
            let (rank, row) = (nodes.owners[ghost], nodes.rows[nodes.owned + ghost]);
            sent.extend(entries.into_iter().map(|(column, block)| (rank, Entry { row, column, block })));
        }
        for (_, Entry { row, column, block }) in nodes.communicator.route(sent) {
            self.add((row - nodes.rows[0]) as usize, column, &block);
        }
        let rows = self.0.into_iter().flat_map(|mut blocks| {
            blocks.sort_unstable_by_key(|entry| entry.0);
            (0..axes).map(move |axis| {
                let mut row = Vec::with_capacity(axes * blocks.len());
                for (node, block) in &blocks {
                    row.extend((node * axes as u64..).zip(block[axis]).take(axes));
                }
                row
            })
        });
        Sparse::in_groups(petsc, nodes.communicator, rows, [nodes.unknowns(); 2], axes)
    }
}

/// The stiffness in two parts. The first ties only free unknowns, and has the whole diagonal, so it has an inverse.
pub(crate) struct Assembly<'n, 'a> {
    nodes: &'n Nodes<'a>,
    /// For each local unknown.
    is_held: &'n [bool],
    parts: [Rows; 2],
}

impl<'n, 'a> Assembly<'n, 'a> {
    pub(crate) fn new(nodes: &'n Nodes<'a>, is_held: &'n [bool]) -> Self {
        Self { nodes, is_held, parts: [(); 2].map(|()| Rows(vec![Vec::new(); nodes.vertices.len()])) }
    }

    /// `corners` are the element's local nodes.
    pub(crate) fn add(&mut self, corners: &[u32], blocks: &[Block]) {
        let axes = self.nodes.dimension;
        let held = |node: u32| &self.is_held[axes * node as usize..][..axes];
        for (&row, blocks) in corners.iter().zip(blocks.chunks(corners.len())) {
            for (&column, &(mut free)) in corners.iter().zip(blocks) {
                let number = self.nodes.rows[column as usize];
                if held(row).contains(&true) || held(column).contains(&true) {
                    let mut rest = Block::default();
                    for (i, j) in (0..axes).flat_map(|i| (0..axes).map(move |j| (i, j))) {
                        if (held(row)[i] || held(column)[j]) && (row, i) != (column, j) {
                            rest[i][j] = std::mem::take(&mut free[i][j]);
                        }
                    }
                    self.parts[1].add(row as usize, number, &rest);
                }
                self.parts[0].add(row as usize, number, &free);
            }
        }
    }

    /// Collective.
    pub(crate) fn finish(self, petsc: &'a Petsc) -> Result<[Sparse<'a>; 2], Error> {
        let [free, rest] = self.parts;
        Ok([free.finish(petsc, self.nodes)?, rest.finish(petsc, self.nodes)?])
    }
}
