//! Finite elements on a distributed mesh, for any equation, and what all models on such a mesh need of a case.
//!
//! The root makes the mesh ([`meshing`]), finds what the case's names stand for ([`Zones`]), and deals each rank a
//! [`Patch`] of cells. An [`Element`] gives the basis on a cell or on one of its faces, and names each basis function
//! by a key that every rank would give it. A [`Space`] numbers the keys across the ranks, and an [`Assembly`] sums
//! local matrices into a PETSc one. No rank needs a cell of another. [`Gauges`] and a [`Balance`] report the result.

mod assembly;
mod balance;
mod element;
mod gauges;
mod lagrange;
mod locate;
pub mod meshing;
mod multilinear;
mod partition;
mod patch;
mod quadrature;
mod space;
pub mod stepping;
mod trace;
mod weak;
mod zones;

pub use assembly::{Assembly, compress};
pub use balance::{Balance, throughput};
pub use element::{Basis, Element};
pub use gauges::{Columns, Gauges, Stations};
pub use locate::{PointSearch, locate};
pub use multilinear::{Local, Multilinear};
pub use partition::{Partition, share_out};
pub use patch::{Border, Corner, Patch, Shape};
pub use quadrature::{Quadrature, Rule};
pub use space::Space;
pub use trace::Trace;
pub use zones::{Zone, Zones, array_values, holds, unknown_name};
