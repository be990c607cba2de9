//! Open faces of the grid, with a given oil pressure or a given inward flux (m/s at the reference density).
//!
//! Unless the saturation outside is given, what enters is water, what leaves does so by its mobility, and
//! the capillary pressure is the same on both sides, so that neither phase is held back at an outlet.

use fissura_physics::pair::{Matrix, Pair};
use fissura_physics::{Face, Medium, Node, OIL, PRESSURE, SATURATION, WATER, Weighting};

use crate::wells::injectivity;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Pressure(f64),
    Flux(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct OpenFace {
    pub cell: usize,
    /// Which of the case's boundaries it belongs to.
    pub boundary: usize,
    pub centre: [f64; 3],
    pub area: f64,
    /// From the centre of the cell to the face.
    pub transmissibility: f64,
    /// Gravity times the depth of the cell's centre below the face's.
    pub fall: f64,
    pub condition: Condition,
    pub outside_saturation: Option<f64>,
}

impl OpenFace {
    /// The flow out of the cell, and its derivatives by the cell's unknowns.
    pub(crate) fn outflow(&self, medium: &Medium, node: &Node) -> (Pair, Matrix) {
        match self.condition {
            Condition::Pressure(pressure) => self.at_pressure(medium, node, pressure),
            Condition::Flux(flux) if flux >= 0.0 => {
                let outside = self
                    .outside_saturation
                    .map(|saturation| medium.node([node.phases[OIL].pressure, saturation]));
                let share = outside.map_or(1.0, |outside| water_share(&outside).0);
                ([-flux * self.area * share, -flux * self.area * (1.0 - share)], [[0.0; 2]; 2])
            }
            Condition::Flux(flux) => {
                let (rate, (share, slope)) = (-flux * self.area, water_share(node));
                ([rate * share, rate * (1.0 - share)], [[0.0, rate * slope], [0.0, -rate * slope]])
            }
        }
    }

    fn at_pressure(&self, medium: &Medium, node: &Node, pressure: f64) -> (Pair, Matrix) {
        let face = Face {
            transmissibility: self.transmissibility,
            fall: Some(self.fall),
            weighting: Weighting::Upstream,
        };
        if let Some(saturation) = self.outside_saturation {
            let flux = medium.flux(node, &medium.node([pressure, saturation]), face);
            return (flux.value, flux.by_first);
        }
        let mut outside = *node;
        for (phase, fluid) in outside.phases.iter_mut().zip(&medium.fluids) {
            phase.pressure = pressure + (phase.pressure - node.phases[OIL].pressure);
            phase.compression = fluid.compression(phase.pressure);
        }
        (outside.phases[WATER].mobility, outside.phases[WATER].mobility_slope) = injectivity(node);
        (outside.phases[OIL].mobility, outside.phases[OIL].mobility_slope) = (0.0, 0.0);
        let flux = medium.flux(node, &outside, face);
        let row = |phase: usize| {
            [
                flux.by_first[phase][PRESSURE],
                flux.by_first[phase][SATURATION] + flux.by_second[phase][SATURATION],
            ]
        };
        (flux.value, [row(WATER), row(OIL)])
    }
}

/// The fractional flow of water, and its slope.
fn water_share(node: &Node) -> (f64, f64) {
    let [water, oil] = &node.phases;
    let total = water.mobility + oil.mobility;
    (
        water.mobility / total,
        (water.mobility_slope * oil.mobility - oil.mobility_slope * water.mobility) / (total * total),
    )
}
