//! One liquid or gas in any number of continua, with fractures on the faces of the mesh, by continuous finite
//! elements (Chung, Efendiev, Leung and Vasilyeva 2017). In SI units, for each continuum s,
//!
//! ```text
//! amount_s' - div(k_s / mu grad u_s + D_s grad b_s) + sum over r of Q_sr (u_s - u_r) = source_s
//! ```
//!
//! where u is the potential of [`fissura_diffusion`], and b the density over its reference value. Only a gas
//! diffuses. A fracture adds its aperture times the same terms along its faces, and has no unknowns of its own.
//!
//! [`Layout`] deals the mesh out, [`Discrete`] assembles the equations, and [`Elements`] solves and reports them,
//! on the mesh or in a [`Coarse`] space.

mod coarse;
mod discrete;
mod equations;
mod errors;
mod law;
mod layout;
mod loads;
mod march;
mod media;
mod model;
mod observe;
mod parametric;
mod solver;
mod span;
mod wells;

pub use coarse::{Coarse, Finder, Macroscopic};
pub use discrete::Discrete;
pub use errors::FieldError;
pub use layout::{Layout, Survey};
pub use model::Elements;
pub use parametric::{Parametric, Pieces};
pub use solver::Work;
