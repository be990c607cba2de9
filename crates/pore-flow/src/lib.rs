//! Two phases in the pores of a plane sample, 1 m thick, and their upscaling by MC-GMsFEM (Al Kobaisi, Ammosov,
//! Efendiev and Leung). In SI units,
//!
//! ```text
//! pores   -div(2 mu D(v) - p I) = rho f,   div v = 0,   dc/dt + v . grad c = 0
//! walls   v.n = 0,   shear stress + (mu / slip length) v_t = 0
//! ```
//!
//! The concentration c says which phase a cell has, and so its mu and rho. There is no surface tension.
//!
//! Every rank holds the grid and the velocity. The rows of each large system, the particles and the coarse blocks are
//! shared out.

mod comparison;
mod element;
mod flow;
mod model;
mod observe;
mod particles;
mod pores;
mod stokes;
mod upscale;

pub use comparison::Comparison;
pub use fissura_fem::Balance;
pub use model::PoreFlow;
pub use pores::Pores;
