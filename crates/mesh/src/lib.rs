//! Grids as cells and faces. Lengths are in metres, and z is depth.
//!
//! A grid answers questions about any cell by its 64-bit number in the input's order, and stores nothing
//! that grows with the model, so every rank can have it.

mod cartesian;
mod tiling;

pub use cartesian::{CartesianGrid, Face};
pub use tiling::Tiling;

pub type Point = [f64; 3];
