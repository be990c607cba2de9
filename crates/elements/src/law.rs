//! What an unknown stands for.
//!
//! A liquid's is the potential that it would have at the top of the mesh, in a column at rest. Gravity then drops
//! out of the equations, and every state of rest is exact. What is neglected is the change of its density with
//! depth, as a factor of the mobility and the storage. A gas's unknown is its pressure, and it has no weight.

use fissura_case::SinglePhaseCase as Case;
use fissura_diffusion::{Fluid, Storage};
use fissura_flow::single_phase::{fluid, from_head, to_head};
use fissura_parallel::Failure;

use crate::Layout;

pub(crate) struct Law {
    pub fluid: Fluid,
    gravity: f64,
    pub top: f64,
}

/// The functions of a gas's pressure that the matrices multiply.
#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    Potential,
    Density,
    /// The density times the excess over the reference pressure.
    Swelling,
}

impl Law {
    /// Collective.
    pub(crate) fn new(case: &Case, layout: &Layout) -> Result<Self, Failure> {
        let (fluid, gravity) =
            (layout.world.agree(fluid(case).map_err(Failure::input))?, case.description.gravity.si);
        if !fluid.is_liquid() && gravity > 0.0 && layout.survey.dimension == 3 {
            let help = "set gravity = 0, or take solver.discretisation = \"volumes\"";
            return Err(Failure::input(case.error("gravity", "elements give a gas no weight").help(help)));
        }
        Ok(Self {
            gravity: if fluid.is_liquid() { gravity } else { 0.0 },
            top: layout.survey.bounds[0][2],
            fluid,
        })
    }

    /// Of the fluid at its reference density (Pa/m).
    pub(crate) fn weight(&self) -> f64 {
        self.fluid.density * self.gravity
    }

    /// For a pressure at a depth, if the fluid's law holds there.
    pub(crate) fn unknown(&self, pressure: f64, depth: f64) -> Option<f64> {
        let (potential, [low, high]) = (self.fluid.potential(pressure), self.fluid.range());
        (low < potential && potential <= high && potential.is_finite()).then(|| {
            match self.fluid.is_liquid() {
                true => self.fluid.hydrostatic(potential, self.gravity * (self.top - depth)),
                false => pressure,
            }
        })
    }

    pub(crate) fn pressure(&self, unknown: f64, depth: f64) -> f64 {
        if self.fluid.is_liquid() { self.pressure_of(unknown, depth) } else { unknown }
    }

    /// From the potential at the top.
    pub(crate) fn pressure_of(&self, potential: f64, depth: f64) -> f64 {
        self.fluid.pressure(self.fluid.hydrostatic(potential, self.gravity * (depth - self.top)))
    }

    pub(crate) fn under_head(&self, head: f64) -> f64 {
        from_head(&self.fluid, self.gravity, head, self.top)
    }

    pub(crate) fn head(&self, unknown: f64) -> f64 {
        to_head(&self.fluid, self.gravity, unknown, self.top)
    }

    pub(crate) fn potential(&self, unknown: f64) -> f64 {
        if self.fluid.is_liquid() { unknown } else { self.fluid.potential(unknown) }
    }

    /// A quantity of a gas, and its derivative by the pressure; not numbers where the law does not hold.
    pub(crate) fn of_gas(&self, quantity: Quantity, pressure: f64) -> [f64; 2] {
        let (fluid, potential) = (&self.fluid, self.fluid.potential(pressure));
        if !(pressure > 0.0 && potential <= fluid.range()[1]) {
            return [f64::NAN; 2];
        }
        let rise = fluid.heaviness(potential).powi(2) / fluid.expansion(potential);
        let storage = match quantity {
            Quantity::Potential => return [potential, rise],
            Quantity::Density => Storage { pores: 1.0, capacity: 0.0 },
            Quantity::Swelling => Storage { pores: 0.0, capacity: 1.0 },
        };
        let [amount, slope] = fluid.amount(storage, potential);
        [amount, slope * rise]
    }
}
