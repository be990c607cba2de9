//! Deforming rock of single or dual porosity (Ashworth and Doster 2020). In SI units, with tension positive,
//!
//! ```text
//! momentum   div S + rho g = 0,    S = C E - sum_a B_a p_a,    E = sym grad u
//! each fluid (B_a : E + sum_b p_b / M_ab)' - div(k_a / mu (grad p_a - rho_l g)) = sum_b x (p_b - p_a) + q_a
//! ```
//!
//! for the continua a and b: the fractures or the rock, which are number 0, and the blocks. The unknowns are the
//! changes since the initial state: displacements at the vertices, by virtual elements of first order, and
//! pressures in the cells, by two-point finite volumes.
//!
//! [`Layout`] deals the mesh out, [`Problem`] puts the case on it, and [`Poroelastic`] solves and reports.

mod assembly;
mod constraints;
mod coupling;
mod domain;
pub mod element;
mod fingerprints;
mod flow;
mod gauges;
pub mod law;
mod layout;
mod materials;
mod model;
mod nodes;
mod observe;
pub mod period;
mod problem;
mod reader;
mod samples;
mod solver;
mod system;
mod wells;

pub use fissura_fem::Balance;
pub use layout::{Layout, Survey};
pub use model::Poroelastic;
pub use problem::{Coefficients, Problem};
pub use solver::Work;
