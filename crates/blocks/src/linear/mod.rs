//! Linearised blocks. Within a step their mean saturation is a known rising function of one value on their
//! surface, so they need no iteration of their own:
//!
//! ```text
//! mean s = mean s before + rise(u),   u = pc^-1(Pc(S)), or -Pc(S) itself
//! ```
//!
//! Water and oil only change places inside them, and they have their fracture's oil pressure. Where the
//! fracture runs out of a phase, u leaves that law and takes the value at which the block gets what there is.

mod factors;
mod frozen;
mod kernel;
mod memory;
mod potential;

use fissura_physics::pair::{self, Pair};
use fissura_physics::{Curves, Medium, OIL, PRESSURE, SATURATION, WATER};

pub use self::frozen::{Frozen, Unknown};
pub use self::memory::{Clock, Convolution, Diffusion, Reach};
use crate::contact::{Contact, Member};
use crate::{Block, BlockModel, Content, Effort, Exchange, Request};

/// With a copy of its pressure and mean saturation, which are saved before the interior.
const BYTES_PER_MEMBER: usize = size_of::<Member>() + size_of::<Pair>();

/// How a family's blocks answer to their surface value u, which is of the order of 1.
pub trait Interior {
    /// What one block has.
    type Inside;

    /// Readies a block for a step, given its mean saturation and a first guess of its surface's. Returns the
    /// factorisations.
    fn prepare(&mut self, inside: &mut Self::Inside, step: f64, saturations: Pair) -> usize;

    /// u and its slope at a fracture's saturation, unless u is the saturation in equilibrium with that.
    fn surface(&self, _fracture: f64) -> Option<(f64, f64)> {
        None
    }

    /// The rise of the mean saturation in the step, and its derivative by u.
    fn rise(&self, inside: &Self::Inside, surface: f64) -> (f64, f64);

    /// The values of u between which the block may be at rest.
    fn bounds(&self, inside: &Self::Inside) -> Pair;

    /// Ends the step.
    fn advance(&self, inside: &mut Self::Inside, surface: f64);

    /// Changes the saturation throughout by a small amount.
    fn shift(&self, inside: &mut Self::Inside, change: f64);

    /// See [`BlockModel::overdrawn`].
    fn is_overdrawn(&self, _inside: &Self::Inside, _mean: f64) -> bool {
        false
    }

    fn state_width(&self) -> usize;
    fn save(&self, inside: &Self::Inside, state: &mut [f64]);
    fn restore(&self, inside: &mut Self::Inside, state: &[f64]);
}

pub struct LinearBlocks<I: Interior> {
    contact: Contact,
    interior: I,
    blocks: Vec<(Member, I::Inside)>,
    /// The step's length, until its first linearisation has prepared the blocks.
    new_step: Option<f64>,
}

impl<I: Interior> LinearBlocks<I> {
    /// Each block comes with its pressure and mean saturation.
    fn new(
        medium: Medium,
        fracture: &Curves,
        interior: I,
        blocks: impl Iterator<Item = (Block, Pair, I::Inside)>,
    ) -> Self {
        let member = |(Block { cell, pores, .. }, unknowns, inside)| {
            (Member { cell, pores, unknowns, last: None }, inside)
        };
        Self {
            contact: Contact::new(medium, fracture),
            interior,
            blocks: blocks.map(member).collect(),
            new_step: None,
        }
    }

    fn surface(&self, saturation: f64) -> (f64, f64) {
        self.interior.surface(saturation).unwrap_or_else(|| self.contact.balanced(saturation))
    }

    /// The mean saturation and its slope at a fracture's, were there no limit to what the fracture supplies.
    fn wanted(&self, (member, inside): &(Member, I::Inside), saturation: f64) -> (f64, f64) {
        let (surface, slope) = self.surface(saturation);
        let (rise, by_surface) = self.interior.rise(inside, surface);
        (member.unknowns[SATURATION] + rise, by_surface * slope)
    }

    /// The fracture saturation at which cell and block together take the water that was promised.
    fn share_out(&self, block: &(Member, I::Inside), fracture: Pair, stiffness: f64) -> f64 {
        let member = &block.0;
        let Some(mean) = member.promised(fracture) else { return fracture[SATURATION] };
        let promised = stiffness * fracture[SATURATION] + member.pores * mean;
        let balanced = rising_root([0.0, 1.0], fracture[SATURATION], |saturation| {
            let (mean, slope) = self.wanted(block, saturation);
            (stiffness * saturation + member.pores * mean - promised, stiffness + member.pores * slope)
        });
        self.contact.onto_branch(member, fracture[PRESSURE], balanced, [stiffness, promised])
    }
}

/// The zero of a rising function that also gives its slope, or the bound beyond which it lies. Newton's
/// method, which bisects whenever it would leave what is known to hold the zero.
pub fn rising_root(mut bounds: Pair, start: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut at, mut is_tried) = (start.clamp(bounds[0], bounds[1]), [false; 2]);
    for iteration in 0..100 {
        let (value, slope) = function(at);
        if value == 0.0 {
            break;
        }
        let (behind, ahead) = if value < 0.0 { (0, 1) } else { (1, 0) };
        (bounds[behind], is_tried[behind]) = (at, true);
        let newton = at - value / slope;
        if (newton - at).abs() < 1e-13 || bounds[1] - bounds[0] < 1e-13 {
            return newton.max(bounds[0]).min(bounds[1]);
        }
        at = if bounds[0] < newton && newton < bounds[1] && iteration % 8 != 7 {
            newton
        } else if is_tried[ahead] {
            bounds[0].midpoint(bounds[1])
        } else {
            bounds[ahead]
        };
    }
    at
}

impl<I: Interior> BlockModel for LinearBlocks<I> {
    fn begin(&mut self, step: f64, _: f64) {
        self.new_step = Some(step);
    }

    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort {
        let (new_step, mut effort) = (self.new_step.take(), Effort::default());
        for index in 0..self.blocks.len() {
            let (member, inside) = &mut self.blocks[index];
            let (cell, fracture) = (member.cell, &mut fractures[member.cell]);
            if let Some(step) = new_step {
                member.last = None;
                let saturations =
                    [member.unknowns[SATURATION], self.contact.balanced(fracture[SATURATION]).0];
                effort.factorisations += self.interior.prepare(inside, step, saturations);
            }
            let (block, total) = (&self.blocks[index], &mut exchange[cell]);
            if let Some(stiffness) = request.stiffness {
                fracture[SATURATION] = self.share_out(block, *fracture, stiffness[cell]);
            }
            let response =
                self.contact.limited(&block.0, *fracture, self.wanted(block, fracture[SATURATION]));
            let own = self.contact.exchange(&block.0, fracture[PRESSURE], response);
            total.amount = [WATER, OIL].map(|phase| total.amount[phase] + own.amount[phase]);
            total.derivative = pair::sum(total.derivative, own.derivative);
            self.blocks[index].0.last = Some((*fracture, response));
        }
        effort
    }

    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]) {
        for index in 0..self.blocks.len() {
            let fracture = fractures[self.blocks[index].0.cell];
            let (wanted, mut surface) = (
                self.wanted(&self.blocks[index], fracture[SATURATION]),
                self.surface(fracture[SATURATION]).0,
            );
            let (member, inside) = &mut self.blocks[index];
            let response = self.contact.limited(member, fracture, wanted);
            let (given, mut left) = (response.0 - member.unknowns[SATURATION], 0.0);
            if response.0 != wanted.0 {
                let surplus = |surface: f64| {
                    let (rise, slope) = self.interior.rise(inside, surface);
                    (rise - given, slope)
                };
                surface = rising_root(self.interior.bounds(inside), member.unknowns[SATURATION], surplus);
                left = -surplus(surface).0;
            }
            self.interior.advance(inside, surface);
            if left != 0.0 {
                // Compression can take a sealed block to where no surface value would.
                self.interior.shift(inside, left);
            }
            let rise = self.contact.exchange(member, fracture[PRESSURE], response).amount;
            taken[member.cell] = [WATER, OIL].map(|phase| taken[member.cell][phase] + rise[phase]);
            member.unknowns = [fracture[PRESSURE], response.0];
        }
    }

    fn shift_saturations(&mut self, shifts: &[f64]) {
        for (Member { cell, unknowns, .. }, inside) in
            self.blocks.iter_mut().filter(|block| shifts[block.0.cell] != 0.0)
        {
            let before = unknowns[SATURATION];
            // A half-space may be past full already, and must not be pulled back.
            unknowns[SATURATION] = (before + shifts[*cell]).clamp(before.min(0.0), before.max(1.0));
            self.interior.shift(inside, unknowns[SATURATION] - before);
        }
    }

    fn survey(&self, contents: &mut [Content]) {
        self.blocks.iter().for_each(|(member, _)| self.contact.survey(member, &mut contents[member.cell]));
    }

    fn overdrawn(&self) -> usize {
        self.blocks
            .iter()
            .filter(|(member, inside)| self.interior.is_overdrawn(inside, member.unknowns[SATURATION]))
            .count()
    }

    fn state_width(&self) -> usize {
        2 + self.interior.state_width()
    }

    fn save(&self, state: &mut [f64]) {
        let width = self.state_width();
        for (member, inside) in &self.blocks {
            let (unknowns, rest) = state[member.cell * width..][..width].split_at_mut(2);
            unknowns.copy_from_slice(&member.unknowns);
            self.interior.save(inside, rest);
        }
    }

    fn restore(&mut self, state: &[f64]) {
        let width = self.state_width();
        for (member, inside) in &mut self.blocks {
            let saved = &state[member.cell * width..][..width];
            member.unknowns = [saved[PRESSURE], saved[SATURATION]];
            self.interior.restore(inside, &saved[2..]);
        }
    }
}
