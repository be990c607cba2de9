//! A family's blocks in the grid's first active cell, with the fractures' potential given.

use fissura_case::{Property, Series, SinglePhaseCase};
use fissura_diffusion::{Blocks, Chain, Fluid, Member, Shells};
use fissura_parallel::{Communicator, Failure};

use super::families::Family;
use super::media::fluid;
use super::setup::ground;
use crate::setup::properties::Properties;

pub struct LoneBlock {
    pub fluid: Fluid,
    /// The potential at the start.
    pub start: f64,
    whole: Member,
    parts: Vec<Box<dyn Blocks>>,
}

impl LoneBlock {
    /// `alone` has one rank.
    pub fn new(case: &SinglePhaseCase, alone: &Communicator, family: usize) -> Result<Self, Failure> {
        let (description, fluid, table) =
            (&case.description, fluid(case).map_err(Failure::input)?, &format!("blocks.{family}")[..]);
        let mut given = description.blocks[family].clone();
        (given.region, given.fraction) = (None, Property::uniform(1.0));
        let initial = description
            .initial
            .as_ref()
            .and_then(|initial| initial.block_pressure.as_ref().or(initial.pressure.as_ref()));
        let start = fluid.potential(initial.and_then(Property::as_uniform).unwrap_or(fluid.reference));
        if !(fluid.range()[0] < start && start <= fluid.range()[1]) {
            return Err(Failure::input(
                case.error("initial", "one block needs one pressure, at which the fluid's law holds"),
            ));
        }
        let mut properties = Properties::new(case, alone, ground(description))?;
        let first = properties
            .share
            .first()
            .copied()
            .ok_or_else(|| Failure::input(case.error("grid.active", "no cell is active")))?;
        let mut family = Family::new(&mut properties, (description, &fluid), (table, &given), &[first])?;
        family.members[0].potential = start;
        let (whole, (parts, _)) = (
            family.members[0],
            family.models(&properties, (description, &fluid), (table, &given), &[start])?,
        );
        Ok(Self { fluid, start, whole, parts })
    }

    /// What the block takes on the way to a potential (m3).
    fn exchange(&self, target: f64) -> f64 {
        self.fluid.amount(self.whole.storage, target)[0]
            - self.fluid.amount(self.whole.storage, self.start)[0]
    }

    /// The mean diffusivity on the way to a potential over the squared size (1/s), if the block is not lumped.
    pub fn rate(&self, target: f64) -> f64 {
        self.whole.conductance * (target - self.start) / self.exchange(target)
    }

    /// The same with the diffusivity at that potential.
    pub fn rate_at(&self, potential: f64) -> f64 {
        self.whole.conductance / self.fluid.amount(self.whole.storage, potential)[1]
    }

    /// The potentials of some shells, from the centre out, after the steps of [`LoneBlock::follow`].
    pub fn profile(
        &self,
        shells: &Shells,
        steps: Vec<f64>,
        target: f64,
        share: impl Fn(f64) -> f64,
    ) -> Vec<f64> {
        let chain = Chain::new(self.fluid.clone(), vec![self.whole], shells.volumes(), shells.conductances());
        let mut meshed = Self { fluid: self.fluid.clone(), parts: vec![Box::new(chain)], ..*self };
        meshed.follow(steps, target, share);
        meshed.parts[0].state().into()
    }

    /// The share of the exchange that is done at the end of each step, when the fractures have gone a share
    /// of the way to `target`.
    pub fn follow(&mut self, steps: Vec<f64>, target: f64, share: impl Fn(f64) -> f64) -> Series {
        let (mut course, mut before, whole) =
            (Series { times: vec![0.0], values: vec![0.0] }, [self.start], self.exchange(target));
        for (step, time) in steps.into_iter().enumerate() {
            let (now, mut uptake) = ([self.start + share(time) * (target - self.start)], [[0.0; 2]]);
            for part in &mut self.parts {
                part.begin(course.times[step], time - course.times[step], &before);
                part.linearize(&now, &mut uptake);
                part.commit(&now);
            }
            course.times.push(time);
            course.values.push(course.values[step] + uptake[0][0] / whole);
            before = now;
        }
        course
    }
}
