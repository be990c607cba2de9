//! The two-point flux of each phase from a first point to a second:
//!
//! ```text
//! F_a = T lambda_a (p_a,1 - p_a,2 - rho_a (b_a,1 + b_a,2) / 2 g (z_1 - z_2))
//! ```

use fissura_lanes::Real;

use crate::pair::{Matrix, Pair};
use crate::{Medium, Node, OIL, WATER};

/// Which mobility a face takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weighting {
    /// That of the side which the phase leaves: monotone, and of first order.
    Upstream,
    /// The mean of both sides, but never more than the upstream one, so that a phase cannot leave where it
    /// is immobile. In imbibition each phase flows towards its lower mobility, and this is of second order.
    /// Its derivatives by the saturations are exact only where the two mobilities are close.
    Mean,
}

#[derive(Clone, Copy, Debug)]
pub struct Face<V = f64> {
    /// Permeability times area over distance, in any scale: the flux has the same.
    pub transmissibility: V,
    /// Gravity times the depth of the first point below the second (m2/s2); `None` spares the work.
    pub fall: Option<V>,
    pub weighting: Weighting,
}

/// The flux of each phase, and its derivatives by the unknowns at each side.
#[derive(Clone, Copy, Debug)]
pub struct Flux<V = f64> {
    pub value: Pair<V>,
    pub by_first: Matrix<V>,
    pub by_second: Matrix<V>,
}

impl Medium {
    /// The two nodes may lie in different rocks: only the fluids of `self` are read.
    #[inline(always)]
    pub fn flux<V: Real>(&self, first: &Node<V>, second: &Node<V>, face: Face<V>) -> Flux<V> {
        let (water, water_by_first, water_by_second) = self.phase_flux::<V, WATER>(first, second, face);
        let (oil, oil_by_first, oil_by_second) = self.phase_flux::<V, OIL>(first, second, face);
        Flux {
            value: [water, oil],
            by_first: [water_by_first, oil_by_first],
            by_second: [water_by_second, oil_by_second],
        }
    }

    #[inline(always)]
    fn phase_flux<V: Real, const PHASE: usize>(
        &self,
        first_node: &Node<V>,
        second_node: &Node<V>,
        face: Face<V>,
    ) -> (V, Pair<V>, Pair<V>) {
        let (first, second) = (&first_node.phases[PHASE], &second_node.phases[PHASE]);
        let compressibility = V::splat(self.fluids[PHASE].compressibility);
        let mut drop = first.pressure - second.pressure;
        let mut weights = None;
        if let Some(fall) = face.fall {
            let half = V::splat(0.5 * self.fluids[PHASE].density) * fall;
            let both = [half * first.compression, half * second.compression];
            drop = drop - (both[0] + both[1]);
            weights = Some(both);
        }

        let forward = drop.above(V::zero());
        let whole = face.transmissibility;
        let first_share = match face.weighting {
            Weighting::Upstream => whole.only(forward),
            Weighting::Mean => {
                let (half, falls) = (whole * V::splat(0.5), first.mobility.above(second.mobility));
                V::select(forward, V::select(falls, half, whole), V::select(falls, V::zero(), half))
            }
        };
        let second_share = whole - first_share;
        let (from_first, from_second) = (first_share * first.mobility, second_share * second.mobility);
        let conductance = from_first + from_second;

        let mut by_pressure = [conductance, -conductance];
        if let Some(weights) = weights {
            let squeeze = conductance * compressibility;
            by_pressure[0] = squeeze.times_from(weights[0], by_pressure[0]);
            by_pressure[1] = squeeze.times_from(weights[1], by_pressure[1]);
        }
        let mut by_saturation =
            [first_share * drop * first.mobility_slope, second_share * drop * second.mobility_slope];
        if face.weighting == Weighting::Mean {
            // Newton's method is given the upstream scheme's slopes. With the true ones it diverges on fine
            // meshes, where an overshoot makes the Jacobian indefinite.
            let slope = whole * drop;
            by_saturation = [
                (slope * first.mobility_slope).only(forward),
                V::select(forward, V::zero(), slope * second.mobility_slope),
            ];
        }
        if PHASE == WATER {
            by_saturation[0] = by_pressure[0].times_plus(first_node.water_pressure_slope, by_saturation[0]);
            by_saturation[1] = by_pressure[1].times_plus(second_node.water_pressure_slope, by_saturation[1]);
        }
        let densening = V::splat(self.mobility_rates[PHASE]) * drop;
        (
            conductance * drop,
            [densening.times_plus(from_first, by_pressure[0]), by_saturation[0]],
            [densening.times_plus(from_second, by_pressure[1]), by_saturation[1]],
        )
    }
}
