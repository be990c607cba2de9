//! Blocks of a liquid, by their modes. A mode y follows the fractures' potential u by `y' = rate (u - y)`, so
//! a step is `y = a y_old + b u_old + c u`. The uptake is affine in u: this is the superposition of Douglas
//! and Arbogast (1990), and costs the same at any time.

use crate::release::History;
use crate::{Blocks, Interior, Member, Modes, Uptake};

#[derive(Clone, Copy, Debug)]
pub enum Stepping {
    BackwardEuler,
    /// Exact for a potential that is linear in each step: the convolution of Alboin et al. (2001).
    Exact,
    /// So many steps of backward Euler, under a potential that is linear across them (Arbogast).
    Substeps(usize),
    /// One mode, whose rate at each time is that of a block of so many directions under a history, the
    /// exponential one having its rate in 1/s (Ranjbar, Hassanzadeh and Chen 2013).
    Transient(usize, History),
}

pub struct LinearBlocks {
    members: Vec<Member>,
    modes: Modes,
    stepping: Stepping,
    /// The modes of each member in turn.
    state: Vec<f64>,
    step: [f64; 2],
    /// For each member: the fractures' potential at the start, the uptake if it stays, and the derivative.
    responses: Vec<[f64; 3]>,
    /// The rate and the step that the lists below are for. Identical neighbours share them, step after step.
    factored: [f64; 3],
    /// `1 - a` and c of each mode, and the former times the weight.
    relaxed: Vec<f64>,
    followed: Vec<f64>,
    weighted: Vec<f64>,
    /// The weighted sum of c.
    prompt: f64,
    /// What a profile needs.
    pub interior: Option<Interior>,
}

impl LinearBlocks {
    pub fn new(members: Vec<Member>, modes: Modes, stepping: Stepping) -> Self {
        let state =
            members.iter().flat_map(|member| std::iter::repeat_n(member.potential, modes.0.len())).collect();
        let [relaxed, followed, weighted] = [(); 3].map(|()| vec![0.0; modes.0.len()]);
        let responses = vec![[0.0; 3]; members.len()];
        Self {
            members,
            modes,
            stepping,
            state,
            step: [0.0; 2],
            responses,
            factored: [f64::NAN; 3],
            relaxed,
            followed,
            weighted,
            prompt: 0.0,
            interior: None,
        }
    }

    fn factor(&mut self, member: usize) {
        let (rate, [from, length]) = (self.members[member].rate(), self.step);
        let wanted = [rate, length, if let Stepping::Transient(..) = self.stepping { from } else { 0.0 }];
        if std::mem::replace(&mut self.factored, wanted) == wanted {
            return;
        }
        for (mode, (own, weight)) in self.modes.0.iter().enumerate() {
            let span = own * rate * length;
            (self.relaxed[mode], self.followed[mode]) = match self.stepping {
                Stepping::BackwardEuler => (span / (1.0 + span), span / (1.0 + span)),
                Stepping::Exact if span < 1e-4 => (-(-span).exp_m1(), span * (0.5 - span / 6.0)),
                Stepping::Exact => (-(-span).exp_m1(), 1.0 + (-span).exp_m1() / span),
                Stepping::Substeps(count) => {
                    let relaxed = -(-(count as f64) * (span / count as f64).ln_1p()).exp_m1();
                    (relaxed, if span > 0.0 { 1.0 - relaxed / span } else { 0.0 })
                }
                Stepping::Transient(directions, history) => {
                    // The closed forms count time by the radius.
                    let share = history
                        .per(4.0 * rate)
                        .closing(directions, [from, from + length].map(|time| 4.0 * rate * time));
                    (share, share)
                }
            };
            self.weighted[mode] = weight * self.relaxed[mode];
        }
        self.prompt = self.modes.0.iter().zip(&self.followed).map(|(mode, followed)| mode.1 * followed).sum();
    }
}

impl Blocks for LinearBlocks {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn with_members(&self, members: Vec<Member>) -> Option<Box<dyn Blocks>> {
        Some(Box::new(Self::new(members, self.modes.clone(), self.stepping)))
    }

    fn begin(&mut self, from: f64, length: f64, before: &[f64]) {
        self.step = [from, length];
        for member in 0..self.members.len() {
            self.factor(member);
            let (Member { cell, storage, .. }, width) = (self.members[member], self.weighted.len());
            let lag: f64 = self.state[member * width..][..width]
                .iter()
                .zip(&self.weighted)
                .map(|(mode, weight)| weight * (before[cell] - mode))
                .sum();
            self.responses[member] = [before[cell], storage.capacity * lag, storage.capacity * self.prompt];
        }
    }

    fn linearize(&mut self, fractures: &[f64], uptakes: &mut [Uptake]) {
        for (Member { cell, .. }, [before, uptake, slope]) in self.members.iter().zip(&self.responses) {
            uptakes[*cell][0] += uptake + slope * (fractures[*cell] - before);
            uptakes[*cell][1] += slope;
        }
    }

    fn commit(&mut self, fractures: &[f64]) {
        for member in 0..self.members.len() {
            self.factor(member);
            let (before, width) = (self.responses[member][0], self.relaxed.len());
            let (change, factors) =
                (fractures[self.members[member].cell] - before, self.relaxed.iter().zip(&self.followed));
            for (mode, (relaxed, followed)) in self.state[member * width..][..width].iter_mut().zip(factors) {
                *mode += relaxed * (before - *mode) + followed * change;
            }
        }
    }

    fn content(&self, member: usize) -> [f64; 2] {
        let (storage, width) = (self.members[member].storage, self.state_width());
        let mean: f64 = self.state[member * width..][..width]
            .iter()
            .zip(&self.modes.0)
            .map(|(value, mode)| mode.1 * value)
            .sum();
        [storage.pores + storage.capacity * mean, mean]
    }

    fn profile(&self, member: usize, surface: f64) -> Vec<[f64; 2]> {
        let state = &self.state[member * self.state_width()..][..self.state_width()];
        let rates: Vec<f64> = self.modes.0.iter().map(|mode| mode.0).collect();
        self.interior.iter().flat_map(|interior| interior.profile(&rates, state, surface)).collect()
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn state_mut(&mut self) -> &mut [f64] {
        &mut self.state
    }

    fn state_width(&self) -> usize {
        self.modes.0.len()
    }
}
