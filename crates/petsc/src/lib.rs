//! The part of PETSc that fissura uses, behind safe types.
//!
//! Nothing here assumes the width of PETSc's integers. Every object borrows the [`Petsc`] session, because
//! destroying one after PETSc has ended aborts the process.
//!
//! All `unsafe` in this crate is calls into PETSc. They pass handles that the calling type owns and keeps
//! alive, and pointers to live Rust data of the length that PETSc is told; other reasons are given in place.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod cpr;
mod inverse;
mod jacobian;
mod krylov;
mod layer;
mod matrix;
mod pattern;
mod rigid;
mod session;
mod shell;
mod solver;
mod sparse;
mod vector;

#[allow(warnings, clippy::all)]
mod sys {
    use mpi_sys::*;
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

pub use inverse::{Inverse, Method};
pub use jacobian::Block;
pub use krylov::{Krylov, Operator, Outcome};
pub use pattern::Pattern;
pub use session::{Error, Petsc, version};
pub use solver::{CprSolver, Solved};
pub use sparse::Sparse;

pub const INDEX_BITS: u32 = sys::PetscInt::BITS;
