//! A rock with its two fluids, and their properties at given unknowns.

use fissura_lanes::Real;

use crate::fluid::exponential;
use crate::pair::{Matrix, Pair};
use crate::{Curves, Fluid, OIL, SATURATION, WATER};

#[derive(Clone, Debug)]
pub struct Medium {
    /// Water, then oil.
    pub fluids: [Fluid; 2],
    pub curves: Curves,
    /// Of the pore volume (1/Pa).
    pub compressibility: f64,
    /// The oil pressure at which the porosity is the stated one (Pa).
    pub reference_pressure: f64,
    /// One over each viscosity.
    fluidities: [f64; 2],
    /// Each fluid's [`Fluid::mobility_rate`] at its reference pressure, which is near enough for a Jacobian.
    pub(crate) mobility_rates: [f64; 2],
}

/// One phase at one point. A name that ends in `_slope` is a derivative by the water saturation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phase<V = f64> {
    pub pressure: V,
    /// Density over reference density.
    pub compression: V,
    /// `compression * kr / viscosity`
    pub mobility: V,
    pub mobility_slope: V,
}

/// Both phases at one point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node<V = f64> {
    pub phases: [Phase<V>; 2],
    /// The derivative of the water pressure by the water saturation.
    pub water_pressure_slope: V,
}

/// What a volume holds of each phase, and the derivatives by the unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Storage<V = f64> {
    pub amount: Pair<V>,
    pub derivative: Matrix<V>,
}

impl Medium {
    pub fn new(fluids: [Fluid; 2], curves: Curves, compressibility: f64, reference_pressure: f64) -> Self {
        Self {
            fluidities: fluids.each_ref().map(|fluid| 1.0 / fluid.viscosity),
            mobility_rates: fluids.each_ref().map(|fluid| fluid.mobility_rate(fluid.reference_pressure)),
            fluids,
            curves,
            compressibility,
            reference_pressure,
        }
    }

    #[inline(always)]
    pub fn node<V: Real>(&self, [pressure, saturation]: Pair<V>) -> Node<V> {
        let curves = self.curves.values(saturation);
        let (water_pressure, water_pressure_slope) = (pressure - curves.capillary[0], -curves.capillary[1]);
        let mut water = self.phase(WATER, water_pressure, curves.water);
        let densening = V::splat(self.mobility_rates[WATER]) * water_pressure_slope;
        water.mobility_slope = densening.times_plus(water.mobility, water.mobility_slope);
        Node { phases: [water, self.phase(OIL, pressure, curves.oil)], water_pressure_slope }
    }

    #[inline(always)]
    fn phase<V: Real>(&self, phase: usize, pressure: V, [relative, slope]: [V; 2]) -> Phase<V> {
        let [compression, ease, _] = self.fluids[phase].factors(pressure);
        let fluidity = ease * V::splat(self.fluidities[phase]);
        Phase { pressure, compression, mobility: fluidity * relative, mobility_slope: fluidity * slope }
    }

    /// `pores` is the pore volume at the rock's reference pressure.
    #[inline(always)]
    pub fn storage<V: Real>(&self, node: &Node<V>, saturation: V, pores: V) -> Storage<V> {
        let mut pores = pores;
        if self.compressibility != 0.0 {
            let excess = node.phases[OIL].pressure - V::splat(self.reference_pressure);
            pores = pores * exponential(self.compressibility, excess);
        }
        let full = [pores * node.phases[WATER].compression, pores * node.phases[OIL].compression];
        let amount = [full[WATER] * saturation, full[OIL].times_from(saturation, full[OIL])];
        let water = self.fluids[WATER].factors(node.phases[WATER].pressure)[2];
        let (oil, rock) =
            (self.fluids[OIL].factors(node.phases[OIL].pressure)[2], V::splat(self.compressibility));
        let by_pressure = [amount[WATER] * (water + rock), amount[OIL] * (oil + rock)];
        let water_by_saturation = (water * node.water_pressure_slope).times_plus(amount[WATER], full[WATER]);
        Storage {
            amount,
            derivative: [[by_pressure[WATER], water_by_saturation], [by_pressure[OIL], -full[OIL]]],
        }
    }

    #[inline(always)]
    pub fn storage_at<V: Real>(&self, unknowns: Pair<V>, pores: V) -> Storage<V> {
        self.storage(&self.node(unknowns), unknowns[SATURATION], pores)
    }

    /// The unknowns at rest, where the oil and the water column have the given pressures. Beyond the
    /// capillary pressures of the curves, only the phase that can still move follows its column.
    pub fn at_rest(&self, oil_pressure: f64, water_pressure: f64) -> Pair {
        let saturation = self.curves.saturation_at(oil_pressure - water_pressure);
        let capillary = self.curves.at(saturation).capillary;
        [oil_pressure.max(water_pressure + capillary), saturation]
    }
}
