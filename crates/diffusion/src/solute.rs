//! A solute in blocks. With the pore diffusivity d, the retardation R and the decay rate lambda,
//!
//! ```text
//! R (dc/dt + lambda c) = d lap c,      c = the fractures' on the surface
//! ```
//!
//! A member's `capacity` is its pore volume times R, and its `potential` a concentration. Amounts are in m3 of
//! fluid at the concentration 1.

use crate::{Blocks, Interior, Member, Modes};

/// A step of backward Euler, or of the L-stable method of two stages and second order (Alexander 1977). Each
/// stage solves `amount - damping * start + span * outflow = 0`, which has the decay in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stages {
    pub from: f64,
    pub length: f64,
    /// 1 or 2.
    pub count: usize,
    pub decay: f64,
}

impl Stages {
    /// The share of the step at which the first stage lies.
    pub fn share(&self) -> f64 {
        if self.count == 1 { 1.0 } else { 1.0 - std::f64::consts::FRAC_1_SQRT_2 }
    }

    /// The time of each stage, and its weight in an integral over the step.
    pub fn points(&self) -> Vec<[f64; 2]> {
        let (first, end) = (self.share() * self.length, self.from + self.length);
        [[self.from + first, self.length - first], [end, first]][2 - self.count..].into()
    }

    pub fn damping(&self) -> f64 {
        1.0 / (1.0 + self.decay * self.share() * self.length)
    }

    pub fn span(&self) -> f64 {
        self.share() * self.length * self.damping()
    }

    /// The second stage starts from the step's start plus this many times the change of the first.
    pub fn stretch(&self) -> f64 {
        1.0 / self.share() - 1.0
    }
}

/// The block seam for a solute: one family on one rank. Slices hold a value for each fracture cell.
///
/// The state stays as it is until `commit`.
pub trait Store {
    fn members(&self) -> &[Member];

    /// `before` has the fractures' concentrations at the start of the step.
    fn begin(&mut self, stages: Stages, before: &[f64]);

    /// Adds what the blocks hold after a stage if the fractures are then clean, and the derivative by their
    /// concentration. The second stage is given the concentrations of the first.
    fn add_contents(&self, first: Option<&[f64]>, contents: &mut [[f64; 2]]);

    /// Takes the concentrations of the first and the last stage. An adjustable store is cut off at the bounds.
    fn commit(&mut self, stages: [&[f64]; 2], bounds: [f64; 2]);

    /// Each member's mean concentration.
    fn means(&self) -> &[f64];

    /// Adds what each cell's blocks hold, and what they would at the concentration 1.
    fn add_holdings(&self, holdings: &mut [[f64; 2]]) {
        for (Member { cell, storage, .. }, mean) in self.members().iter().zip(self.means()) {
            holdings[*cell][0] += storage.capacity * mean;
            holdings[*cell][1] += storage.capacity;
        }
    }

    /// As [`Blocks::profile`].
    fn profile(&self, _member: usize, _surface: f64) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// Whether [`Store::adjust`] has any effect.
    fn is_adjustable(&self) -> bool;

    /// Turns every concentration c in a cell's blocks into `kept * c + added`, given as that pair.
    fn adjust(&mut self, changes: &[[f64; 2]]);

    /// The same count of numbers for each member.
    fn state(&self) -> &[f64];

    fn set_state(&mut self, state: &[f64]);

    fn state_width(&self) -> usize;
}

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
        // Rounding must not tell equal blocks apart.
        let rate = f64::from_bits((member.conductance / member.storage.capacity).to_bits() >> 12 << 12);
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
