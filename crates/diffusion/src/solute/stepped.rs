//! The blocks of a liquid as those of a solute, whose equation differs only by the decay.

use super::{Stages, Store};
use crate::{Blocks, Member};

/// Linear blocks with a rule of their own for a step, which must have one stage. They decay before they take it.
pub struct SteppedBlocks {
    blocks: Box<dyn Blocks>,
    committed: Vec<f64>,
    means: Vec<f64>,
    /// For each cell.
    contents: Vec<[f64; 2]>,
}

impl SteppedBlocks {
    pub fn new(blocks: Box<dyn Blocks>) -> Self {
        let mut store = Self { blocks, committed: Vec::new(), means: Vec::new(), contents: Vec::new() };
        store.keep();
        store
    }

    fn keep(&mut self) {
        self.committed = self.blocks.state().into();
        self.means = (0..self.members().len()).map(|member| self.blocks.content(member)[1]).collect();
    }
}

impl Store for SteppedBlocks {
    fn profile(&self, member: usize, surface: f64) -> Vec<[f64; 2]> {
        self.blocks.profile(member, surface)
    }

    fn members(&self) -> &[Member] {
        self.blocks.members()
    }

    fn begin(&mut self, stages: Stages, before: &[f64]) {
        assert_eq!(stages.count, 1, "these blocks take a step whole");
        let damping = stages.damping();
        self.blocks.state_mut().iter_mut().zip(&self.committed).for_each(|(own, old)| *own = damping * old);
        let before: Vec<f64> = before.iter().map(|value| damping * value).collect();
        self.blocks.begin(stages.from, stages.length, &before);
        self.contents = vec![[0.0; 2]; before.len()];
        self.blocks.linearize(&vec![0.0; before.len()], &mut self.contents);
        for (member, mean) in self.blocks.members().iter().zip(&self.means) {
            self.contents[member.cell][0] += member.storage.capacity * damping * mean;
        }
    }

    fn add_contents(&self, _: Option<&[f64]>, contents: &mut [[f64; 2]]) {
        for (sum, own) in contents.iter_mut().zip(&self.contents) {
            *sum = [sum[0] + own[0], sum[1] + own[1]];
        }
    }

    fn commit(&mut self, [_, last]: [&[f64]; 2], _: [f64; 2]) {
        self.blocks.commit(last);
        self.keep();
    }

    fn means(&self) -> &[f64] {
        &self.means
    }

    fn is_adjustable(&self) -> bool {
        false
    }

    fn adjust(&mut self, _: &[[f64; 2]]) {}

    fn state(&self) -> &[f64] {
        &self.committed
    }

    fn set_state(&mut self, state: &[f64]) {
        self.blocks.state_mut().copy_from_slice(state);
        self.keep();
    }

    fn state_width(&self) -> usize {
        self.blocks.state_width()
    }
}
