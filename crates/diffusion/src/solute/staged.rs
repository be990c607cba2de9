//! A solute's blocks as modes. Each mode y follows the fractures' concentration c by `y' + lambda y = rate (c - y)`.

use super::{Stages, Store};
use crate::{Interior, Member, Modes};

/// In separate sums, which the compiler may keep in vector lanes.
fn dot(one: &[f64], other: &[f64]) -> f64 {
    let ((ones, rest), (others, other_rest)) = (one.as_chunks::<8>(), other.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (one, other) in ones.iter().zip(others) {
        (0..8).for_each(|lane| sums[lane] += one[lane] * other[lane]);
    }
    sums.iter().sum::<f64>() + rest.iter().zip(other_rest).map(|(one, other)| one * other).sum::<f64>()
}

/// How the modes of one rate pass a step. Identical neighbours share them.
#[derive(Default)]
struct Factors {
    made_for: (f64, Stages),
    /// At the end, each mode is the sum of these times its start, the first stage's concentration and the last's.
    kept: Vec<f64>,
    early: Vec<f64>,
    late: Vec<f64>,
    /// The share of each mode's start in the mean after the first stage, and after the last.
    weighted: [Vec<f64>; 2],
    /// The weighted sums of `early` and `late`.
    sums: [f64; 2],
}

impl Factors {
    fn make(&mut self, [rates, weights]: &[Vec<f64>; 2], member: &Member, stages: Stages) {
        let rate = member.rate();
        if std::mem::replace(&mut self.made_for, (rate, stages)) == (rate, stages) {
            return;
        }
        let Self { kept, early, late, weighted: [first, last], sums, .. } = self;
        let (count, span, damping) = (rates.len(), rate * stages.span(), stages.damping());
        let [kept, early, late, first, last] = [kept, early, late, first, last].map(|list| {
            list.resize(count, 0.0);
            &mut list[..count]
        });
        let (stretch, weights) = (stages.stretch(), &weights[..count]);
        for mode in 0..count {
            let lag = 1.0 / (1.0 + rates[mode] * span);
            let (left, taken) = (damping * lag, rates[mode] * span * lag);
            (kept[mode], early[mode], late[mode]) =
                (left * (1.0 + stretch * (left - 1.0)), left * stretch * taken, taken);
            (first[mode], last[mode]) = (weights[mode] * left, weights[mode] * kept[mode]);
        }
        *sums = [dot(weights, early), dot(weights, late)];
    }
}

/// Blocks as modes, which take the same stages as the fractures. A step passes over their state twice.
pub struct StagedBlocks {
    members: Vec<Member>,
    /// The modes' rates, and their weights.
    modes: [Vec<f64>; 2],
    state: Vec<f64>,
    means: Vec<f64>,
    stages: Stages,
    factors: Factors,
    /// For each member: what is left of its start after each stage, and the factors' sums.
    responses: Vec<[[f64; 2]; 2]>,
    /// What a profile needs.
    pub interior: Option<Interior>,
}

impl StagedBlocks {
    pub fn new(members: Vec<Member>, modes: &Modes) -> Self {
        let (rates, weights) = modes.0.iter().copied().unzip();
        let mut blocks = Self {
            state: members.iter().flat_map(|member| vec![member.potential; modes.0.len()]).collect(),
            means: Vec::new(),
            responses: vec![[[0.0; 2]; 2]; members.len()],
            modes: [rates, weights],
            stages: Stages::default(),
            factors: Factors::default(),
            interior: None,
            members,
        };
        blocks.find_means();
        blocks
    }

    fn find_means(&mut self) {
        self.means = self.state.chunks(self.state_width()).map(|own| dot(own, &self.modes[1])).collect();
    }
}

impl Store for StagedBlocks {
    fn profile(&self, member: usize, surface: f64) -> Vec<[f64; 2]> {
        let state = &self.state[member * self.state_width()..][..self.state_width()];
        self.interior.iter().flat_map(|interior| interior.profile(&self.modes[0], state, surface)).collect()
    }

    fn members(&self) -> &[Member] {
        &self.members
    }

    fn begin(&mut self, stages: Stages, _: &[f64]) {
        self.stages = stages;
        let states = self.state.chunks(self.modes[0].len());
        for ((member, own), response) in self.members.iter().zip(states).zip(&mut self.responses) {
            self.factors.make(&self.modes, member, stages);
            *response = [self.factors.weighted.each_ref().map(|shares| dot(shares, own)), self.factors.sums];
        }
    }

    fn add_contents(&self, first: Option<&[f64]>, contents: &mut [[f64; 2]]) {
        for (Member { cell, storage, .. }, [left, [early, late]]) in self.members.iter().zip(&self.responses)
        {
            let mean = first.map_or(left[0], |first| left[1] + early * first[*cell]);
            contents[*cell][0] += storage.capacity * mean;
            contents[*cell][1] += storage.capacity * late;
        }
    }

    fn commit(&mut self, [first, last]: [&[f64]; 2], [low, high]: [f64; 2]) {
        let states = self.state.chunks_mut(self.modes[0].len());
        for ((member, own), mean) in self.members.iter().zip(states).zip(&mut self.means) {
            self.factors.make(&self.modes, member, self.stages);
            let (Factors { kept, early, late, .. }, first, last) =
                (&self.factors, first[member.cell], last[member.cell]);
            for (((mode, kept), early), late) in own.iter_mut().zip(kept).zip(early).zip(late) {
                let free = kept * *mode + early * first + late * last;
                // Unlike `clamp`, these are single instructions.
                let raised = if free > low { free } else { low };
                *mode = if raised < high { raised } else { high };
            }
            *mean = dot(own, &self.modes[1]);
        }
    }

    fn means(&self) -> &[f64] {
        &self.means
    }

    fn is_adjustable(&self) -> bool {
        true
    }

    fn adjust(&mut self, changes: &[[f64; 2]]) {
        let states = self.state.chunks_mut(self.modes[0].len());
        for ((member, own), mean) in self.members.iter().zip(states).zip(&mut self.means) {
            let [kept, added] = changes[member.cell];
            if [kept, added] != [1.0, 0.0] {
                own.iter_mut().for_each(|mode| *mode = kept * *mode + added);
                *mean = dot(own, &self.modes[1]);
            }
        }
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn set_state(&mut self, state: &[f64]) {
        self.state.copy_from_slice(state);
        self.find_means();
    }

    fn state_width(&self) -> usize {
        self.modes[0].len()
    }
}
