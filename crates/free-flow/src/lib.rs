//! Stokes flow in conduits, coupled to rock of single or dual porosity (Hou et al. 2016). In SI units,
//!
//! ```text
//! fractures  S_f p_f' - div(K_f grad p_f) - Q = q_f       K = k / mu,  S = porosity * compressibility
//! blocks     S_m p_m' - div(K_m grad p_m) + Q = q_m       Q = shape_factor K_m (p_m - p_f)
//! conduits   rho u' - div T = rho f,   div u = 0          T = 2 mu D(u) - p I,  or  mu grad u - p I
//! walls      u.n = -K_f grad p_f . n,   -n.T n = p_f,     -(T n)_t = beta (u + K_f grad p_f)_t
//! ```
//!
//! where n points into the rock. Saffman's law drops the last gradient. Every pressure inside this crate is
//! the excess over a column of fluid at rest, so gravity does not appear, and no datum swamps the small
//! differences in a conduit.
//!
//! [`Layout`] deals the mesh out, and [`FreeFlow`] assembles, solves and reports.

mod comparison;
mod errors;
mod fingerprints;
mod layout;
mod model;
mod observe;
mod reader;
mod setting;
mod sides;
mod solve;
mod system;

pub use comparison::Departure;
pub use errors::FieldError;
pub use fissura_fem::Balance;
pub use layout::{Layout, Resolution, Survey};
pub use model::FreeFlow;
pub use solve::Work;
