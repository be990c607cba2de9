//! Finite elements on a distributed mesh, for any equation.
//!
//! The root deals each rank a [`Patch`] of cells. An [`Element`] gives the basis on a cell or on one of its
//! faces, and names each basis function by a key that every rank would give it. A [`Space`] numbers the
//! keys across the ranks, and an [`Assembly`] sums local matrices into a PETSc one. No rank needs a cell of
//! another.

mod assembly;
mod element;
mod lagrange;
mod locate;
mod multilinear;
mod patch;
mod quadrature;
mod space;
mod trace;
mod weak;

pub use assembly::Assembly;
pub use element::{Basis, Element};
pub use locate::locate;
pub use multilinear::{Local, Multilinear};
pub use patch::{Border, Corner, Patch, Shape, share_out};
pub use quadrature::{Quadrature, Rule};
pub use space::Space;
pub use trace::Trace;
