//! A solute in blocks. With the pore diffusivity d, the retardation R and the decay rate lambda,
//!
//! ```text
//! R (dc/dt + lambda c) = d lap c,      c = the fractures' on the surface
//! ```
//!
//! A member's `capacity` is its pore volume times R, and its `potential` a concentration. Amounts are in m3 of
//! fluid at the concentration 1.

mod staged;
mod stepped;

pub use self::staged::StagedBlocks;
pub use self::stepped::SteppedBlocks;
use crate::Member;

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

    /// As [`crate::Blocks::profile`].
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
