//! Oil and water in porous rock: what a volume stores, and what crosses a face.
//!
//! For each phase a, water (w) and oil (o),
//!
//! ```text
//! d/dt (phi b_a s_a) - div( k b_a kr_a / mu_a (grad p_a - rho_a b_a g grad z) ) = q_a
//! s_w + s_o = 1,   p_o - p_w = pc(s_w),   b_a = exp(c_a (p_a - p_ref)),   phi = phi_0 exp(c_r (p_o - p_r))
//! ```
//!
//! with depth z (m), pressures (Pa), permeability k (m2), viscosity mu (Pa s), and reference density rho
//! (kg/m3). Amounts are volumes at the reference density (m3). The unknowns are the oil pressure and the
//! water saturation. Source: Douglas, Hensley and Arbogast (1991), section 2, with compressibility added.
//!
//! The same code serves a fracture cell, on one `f64`, and a batch of block cells, on a vector register.

mod curves;
mod drainage;
mod fluid;
mod flux;
pub mod laws;
mod medium;
pub mod pair;

pub use curves::{CurveError, CurvePoint, Curves, bisecting};
pub use fluid::{Fluid, Variation};
pub use flux::{Face, Flux, Weighting};
pub use medium::{Medium, Node, Phase, Storage};

/// The index of water in a pair of phases.
pub const WATER: usize = 0;
/// The index of oil in a pair of phases.
pub const OIL: usize = 1;
/// The index of the oil pressure in a pair of unknowns.
pub const PRESSURE: usize = 0;
/// The index of the water saturation in a pair of unknowns.
pub const SATURATION: usize = 1;

/// The least compressibility (1/Pa) that a Jacobian is given. It keeps the matrix of sealed incompressible
/// fluid regular, and is in no residual, so it changes no answer.
pub const LEAST_COMPRESSIBILITY: f64 = 1e-14;
