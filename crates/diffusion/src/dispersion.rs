//! Hydrodynamic dispersion (Scheidegger 1961), per unit of a continuum's section. For the Darcy flux u,
//!
//! ```text
//! D = diffusion I + across |u| I + (along - across) u u^T / |u|
//! ```

#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Dispersion {
    /// Porosity times the pore diffusivity (m2/s).
    pub diffusion: f64,
    /// The dispersivities (m).
    pub along: f64,
    pub across: f64,
}

impl Dispersion {
    /// D times a direction.
    #[inline]
    pub fn times(&self, flux: [f64; 3], direction: [f64; 3]) -> [f64; 3] {
        let with = |other: [f64; 3]| flux[0] * other[0] + flux[1] * other[1] + flux[2] * other[2];
        let speed = with(flux).sqrt();
        let lengthwise = if speed > 0.0 { (self.along - self.across) * with(direction) / speed } else { 0.0 };
        std::array::from_fn(|axis| {
            (self.diffusion + self.across * speed) * direction[axis] + lengthwise * flux[axis]
        })
    }
}
