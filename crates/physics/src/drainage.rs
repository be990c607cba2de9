//! Gravity between a lumped block and its fracture, as under ECLIPSE's GRAVDR.
//!
//! Each is taken to hold its mobile water below its oil, up to a share X of the block's height h. The water's
//! potential then rises, and the oil's falls, by
//!
//! ```text
//! (rho_w - rho_o) g h X / 2,   X = (s - s_connate) / (1 - s_residual_oil - s_connate), within [0, 1]
//! ```

use fissura_lanes::Real;

use crate::{Curves, Face, Flux, Medium, Node, OIL, PRESSURE, SATURATION, WATER};

impl Curves {
    /// X and its slope.
    #[inline(always)]
    pub fn water_level<V: Real>(&self, saturation: V) -> [V; 2] {
        let [low, flooded] = [self.range()[0], self.flooded];
        let (within, slope) =
            (saturation.between(V::splat(low), V::splat(flooded)), V::splat(1.0 / (flooded - low)));
        [(within - V::splat(low)) * slope, slope.only(within.equals(saturation))]
    }
}

impl Medium {
    /// [`Medium::flux`] between two nodes with the given water levels. `fall` is gravity times the height.
    #[inline(always)]
    pub fn draining_flux<V: Real>(
        &self,
        mut nodes: [Node<V>; 2],
        levels: [[V; 2]; 2],
        face: Face<V>,
        fall: V,
    ) -> Flux<V> {
        let water = V::splat(0.5 * self.fluids[WATER].density) * nodes[0].phases[WATER].compression;
        let head = fall
            * V::splat(0.5 * self.fluids[OIL].density).times_from(nodes[0].phases[OIL].compression, water);
        for side in 0..2 {
            let (node, [level, slope]) = (&mut nodes[side], levels[side]);
            node.phases[WATER].pressure = head.times_plus(level, node.phases[WATER].pressure);
            node.phases[OIL].pressure = head.times_from(level, node.phases[OIL].pressure);
            node.water_pressure_slope = head.times_plus(slope, node.water_pressure_slope);
        }
        let mut flux = self.flux(&nodes[0], &nodes[1], face);
        let (first, second) = (&mut flux.by_first[OIL], &mut flux.by_second[OIL]);
        first[SATURATION] = (head * levels[0][1]).times_from(first[PRESSURE], first[SATURATION]);
        second[SATURATION] = (head * levels[1][1]).times_from(second[PRESSURE], second[SATURATION]);
        flux
    }
}
