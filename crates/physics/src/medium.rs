//! A rock with its two fluids, and their properties at given unknowns.

use fissura_lanes::Real;

use crate::pair::{Matrix, Pair};
use crate::{Curves, OIL, SATURATION, WATER};

#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    /// At the reference pressure (kg/m3).
    pub density: f64,
    /// Pa s
    pub viscosity: f64,
    /// 1/Pa
    pub compressibility: f64,
    /// Pa
    pub reference_pressure: f64,
}

impl Fluid {
    /// Density over reference density.
    #[inline(always)]
    pub fn compression<V: Real>(&self, pressure: V) -> V {
        exponential(self.compressibility, pressure - V::splat(self.reference_pressure))
    }

    /// Whether the fluid is still slightly compressed: its density within a factor e of the reference.
    pub fn is_valid_at(&self, pressure: f64) -> bool {
        (self.compressibility * (pressure - self.reference_pressure)).abs() <= 1.0
    }

    /// The pressure a given depth below a point of a column at rest; `fall` is gravity times that depth.
    pub fn hydrostatic(&self, pressure: f64, fall: f64) -> f64 {
        let weight = self.density * self.compression(pressure) * fall;
        let squeeze = self.compressibility * weight;
        pressure + if squeeze == 0.0 { weight } else { -weight * (-squeeze).ln_1p() / squeeze }
    }
}

/// `exp(rate * x)` by its series to the sixth power, since vector units have no exponential. That is always
/// positive, and its relative error is 2e-11 for exponents of 0.1, 6e-8 for 0.3, and 5e-4 for 1.
#[inline(always)]
fn exponential<V: Real>(rate: f64, x: V) -> V {
    let power = x * V::splat(rate);
    let square = power * power;
    // Grouped in pairs, which shortens the chain of dependent instructions.
    let high = power.times_plus(V::splat(1.0 / 120.0), V::splat(1.0 / 24.0));
    let middle = power.times_plus(V::splat(1.0 / 6.0), V::splat(0.5));
    let tail = square.times_plus(square.times_plus(V::splat(1.0 / 720.0), high), middle);
    square.times_plus(tail, power + V::splat(1.0))
}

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
            fluids,
            curves,
            compressibility,
            reference_pressure,
            fluidities: fluids.map(|fluid| 1.0 / fluid.viscosity),
        }
    }

    #[inline(always)]
    pub fn node<V: Real>(&self, [pressure, saturation]: Pair<V>) -> Node<V> {
        let curves = self.curves.values(saturation);
        let (water_pressure, water_pressure_slope) = (pressure - curves.capillary[0], -curves.capillary[1]);
        let mut water = self.phase(WATER, water_pressure, curves.water);
        let densening = V::splat(self.fluids[WATER].compressibility) * water_pressure_slope;
        water.mobility_slope = densening.times_plus(water.mobility, water.mobility_slope);
        Node { phases: [water, self.phase(OIL, pressure, curves.oil)], water_pressure_slope }
    }

    #[inline(always)]
    fn phase<V: Real>(&self, phase: usize, pressure: V, [relative, slope]: [V; 2]) -> Phase<V> {
        let fluid = &self.fluids[phase];
        let compression = fluid.compression(pressure);
        let fluidity = compression * V::splat(self.fluidities[phase]);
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
        let water = V::splat(self.fluids[WATER].compressibility);
        let by_pressure = [
            amount[WATER] * V::splat(self.fluids[WATER].compressibility + self.compressibility),
            amount[OIL] * V::splat(self.fluids[OIL].compressibility + self.compressibility),
        ];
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
