//! Lowest-order mixed elements on boxes (Raviart and Thomas 1977). Two-point fluxes are these with the
//! trapezoidal rule. Integrated exactly, a half cell's drop of pressure is
//!
//! ```text
//! resistance (flow through its face + (flow through the opposite one - that) / 3)
//! ```
//!
//! The second term is taken from the last iterate, as if it were the weight of the fluid.

use fissura_mesh::Point;
use fissura_parallel::Failure;

use super::{Carrier, Mixture};

/// The eigenvalues of the plain iteration lie between 0 and 2/3, so this halves the error each time.
const RELAXATION: f64 = 1.5;
const MOST_ITERATIONS: usize = 100;
const TOLERANCE: f64 = 1e-11;
/// Of each iterate's solve.
const GOAL: f64 = 1e-3;

impl Carrier<'_> {
    /// Collective.
    pub(super) fn settle_mixed(&mut self, time: f64, mixture: Option<&Mixture>) -> Result<(), Failure> {
        // The flows of the start count in the scale, since those of the end may all be zero.
        let (mut gains, mut largest): (Vec<Point>, f64) = (self.gains(), 0.0);
        for _ in 0..MOST_ITERATIONS {
            self.weigh(mixture, &self.spread(&gains));
            self.settle(time, GOAL)?;
            let mut apart: f64 = 0.0;
            for (gain, new) in gains.as_flattened_mut().iter_mut().zip(self.gains().as_flattened()) {
                apart = apart.max((new - *gain).abs());
                *gain += RELAXATION * (new - *gain);
            }
            largest = self
                .flows
                .passages
                .iter()
                .chain(&self.flows.openings)
                .fold(largest.max(apart), |most, flow| flow.abs().max(most));
            let [apart, largest] = self.communicator().max([apart, largest]);
            if apart <= TOLERANCE * largest + self.noise() {
                return Ok(());
            }
        }
        Err(Failure::solver(
            "the mixed elements' pressure does not converge; try solver.pressure = \"two-point\"",
        ))
    }

    /// What each owned node's flow along each axis gains between its two faces.
    fn gains(&self) -> Vec<Point> {
        let fluxes = self.along_axes(&self.flows);
        fluxes.into_iter().map(|own| own.map(|[low, high]| high - low)).collect()
    }
}
