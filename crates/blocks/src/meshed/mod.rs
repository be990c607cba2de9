//! Blocks with a mesh, from the single node of Warren and Root (1963) to a box with gravity inside.
//!
//! Each node keeps the balance of [`fissura_physics`] by backward Euler, divided by the block's pore
//! volume. At the surface each phase has the potential that it has in the fracture cell.
//!
//! A surface may instead resist the oil: outward oil flux = (pc - Pc) / r, with r in Pa s/m. That is the Robin
//! condition in Douglas and Arbogast (1990), section 6, with the sign that lets oil leave an imbibing block.

mod chain;
mod layout;
mod network;
mod problem;
mod profile;
mod sweep;

use fissura_lanes::{LANES, Lanes, Path};
use fissura_physics::pair::Pair;
use fissura_physics::{Medium, SATURATION, Weighting};

use self::layout::{Affine, Batch, Committed, Working};
use self::network::Network;
use crate::{Block, BlockMesh, BlockModel, Content, Effort, Exchange, Request, Uneven};

/// Saved for each node: pressure, saturation, and the last step's change of each.
const NODE_STATE: usize = 4;

/// What all blocks of a family share.
#[derive(Clone, Debug)]
pub struct Settings {
    pub medium: Medium,
    pub fracture_medium: Medium,
    /// For the faces inside the block; the surface is always upstream.
    pub weighting: Weighting,

    pub path: Path,
}

enum Solver {
    Chain(Vec<Affine<Lanes>>),
    Network(Box<Network>),
}

pub struct MeshedBlocks {
    settings: Settings,
    mesh: BlockMesh,
    solver: Solver,
    batches: Vec<Batch>,
    /// For each batch, what [`MeshedBlocks::resisting`] was given; empty if the surface does not resist.
    surfaces: Vec<[Lanes; 3]>,
    /// The nodes of the first batch, then those of the next.
    working: Vec<Working>,
    committed: Vec<Committed>,
    step: f64,
    /// The extrapolation, until the step's first linearisation has used it.
    first_guess: Option<f64>,
}

impl MeshedBlocks {
    /// `initial` gives the unknowns of a block at a point where gravity times the depth below the centre
    /// of the cell has the given value.
    pub fn new(
        settings: Settings,
        mesh: BlockMesh,
        blocks: &[Block],
        initial: impl Fn(&Block, f64) -> Pair,
    ) -> Self {
        let mut batches = Vec::with_capacity(blocks.len().div_ceil(LANES));
        let mut committed = Vec::with_capacity(batches.capacity() * mesh.nodes());
        for chunk in blocks.chunks(LANES) {
            let lanes: [&Block; LANES] = std::array::from_fn(|lane| &chunk[lane.min(chunk.len() - 1)]);
            batches.push(Batch {
                cells: lanes.map(|block| block.cell as u32),
                filled: chunk.len(),
                pores: Lanes(lanes.map(|block| block.pores)),
                conductance: [0, 1, 2].map(|axis| Lanes(lanes.map(|block| block.conductance[axis]))),
                fall: Lanes(lanes.map(|block| block.fall)),
                top: Lanes(lanes.map(|block| block.top)),
                ..Batch::default()
            });
            let start = |depth: Option<&f64>| {
                let values = lanes
                    .map(|block| initial(block, depth.map_or(0.0, |depth| block.fall * (block.top + depth))));
                let unknowns = [0, 1].map(|unknown| Lanes(values.map(|pair| pair[unknown])));
                Committed { unknowns, ..Committed::default() }
            };
            if mesh.depths.is_empty() {
                committed.extend(std::iter::repeat_n(start(None), mesh.nodes()));
            } else {
                committed.extend(mesh.depths.iter().map(|depth| start(Some(depth))));
            }
        }
        let solver = if mesh.is_chain {
            Solver::Chain(vec![Affine::default(); mesh.nodes()])
        } else {
            Solver::Network(Box::new(Network::new(&mesh)))
        };
        let working = vec![Working::default(); committed.len()];
        let surfaces = Vec::new();
        let mut model = Self {
            settings,
            mesh,
            solver,
            batches,
            surfaces,
            working,
            committed,
            step: 0.0,
            first_guess: None,
        };
        model.settings.path.run(sweep::Weigh(&mut model));
        model
    }

    /// Makes the surface resist the oil. For each block and axis, `conductances` has one over the product of
    /// resistance, porosity and edge length. An empty list leaves the surface open.
    pub fn resisting(mut self, conductances: &[[f64; 3]]) -> Self {
        let batch = |chunk: &[[f64; 3]]| {
            [0, 1, 2].map(|axis| Lanes(std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)][axis])))
        };
        self.surfaces = conductances.chunks(LANES).map(batch).collect();
        self
    }

    /// The memory of one block with this many nodes, and of a copy of its state.
    pub fn bytes_per_block(nodes: usize) -> usize {
        let stored = size_of::<Batch>() + nodes * (size_of::<Working>() + size_of::<Committed>());
        stored / LANES + nodes * NODE_STATE * size_of::<f64>()
    }
}

impl BlockModel for MeshedBlocks {
    fn begin(&mut self, step: f64, extrapolation: f64) {
        (self.step, self.first_guess) = (step, Some(extrapolation));
    }

    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort {
        self.settings.path.run(sweep::Linearize { blocks: self, fractures, request, exchange })
    }

    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]) {
        self.settings.path.run(sweep::Commit { blocks: self, fractures, taken });
    }

    fn shift_saturations(&mut self, shifts: &[f64]) {
        for (batch, nodes) in self.batches.iter().zip(self.committed.chunks_exact_mut(self.mesh.nodes())) {
            for node in nodes {
                for (saturation, cell) in node.unknowns[SATURATION].0.iter_mut().zip(batch.cells) {
                    *saturation = (*saturation + shifts[cell as usize]).clamp(0.0, 1.0);
                }
            }
        }
        self.settings.path.run(sweep::Weigh(self));
    }

    fn survey(&self, contents: &mut [Content]) {
        let count = self.mesh.nodes();
        let nodes = self.working.chunks_exact(count).zip(self.committed.chunks_exact(count));
        for (batch, (working, committed)) in self.batches.iter().zip(nodes) {
            let (mut amount, mut unknowns) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
            for ((working, committed), volume) in working.iter().zip(committed).zip(&self.mesh.volumes) {
                for index in 0..2 {
                    for lane in 0..LANES {
                        amount[index][lane] += working.held[index].0[lane];
                        unknowns[index][lane] += volume * committed.unknowns[index].0[lane];
                    }
                }
            }
            for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                let (content, pores) = (&mut contents[cell as usize], batch.pores.0[lane]);
                content.pores += pores;
                for index in 0..2 {
                    content.amount[index] += pores * amount[index][lane];
                    content.unknowns[index] += pores * unknowns[index][lane];
                }
            }
        }
    }

    fn most_uneven(&self) -> Option<Uneven> {
        self.steepest()
    }

    fn state_width(&self) -> usize {
        NODE_STATE * self.mesh.nodes()
    }

    fn save(&self, state: &mut [f64]) {
        let width = self.state_width();
        for (batch, nodes) in self.batches.iter().zip(self.committed.chunks_exact(self.mesh.nodes())) {
            for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                let saved = state[cell as usize * width..][..width].as_chunks_mut::<NODE_STATE>().0;
                for (saved, Committed { unknowns, increment }) in saved.iter_mut().zip(nodes) {
                    let change = increment.map(|change| f64::from(change.0[lane]));
                    *saved = [unknowns[0].0[lane], unknowns[1].0[lane], change[0], change[1]];
                }
            }
        }
    }

    fn restore(&mut self, state: &[f64]) {
        let width = self.state_width();
        for (batch, nodes) in self.batches.iter().zip(self.committed.chunks_exact_mut(self.mesh.nodes())) {
            for (lane, &cell) in batch.cells.iter().enumerate() {
                let saved = state[cell as usize * width..][..width].as_chunks::<NODE_STATE>().0;
                for (saved, Committed { unknowns, increment }) in saved.iter().zip(nodes.iter_mut()) {
                    (unknowns[0].0[lane], unknowns[1].0[lane]) = (saved[0], saved[1].clamp(0.0, 1.0));
                    (increment[0].0[lane], increment[1].0[lane]) = (saved[2] as f32, saved[3] as f32);
                }
            }
        }
        self.settings.path.run(sweep::Weigh(self));
    }
}
