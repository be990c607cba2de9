//! Grids as cells and faces. Lengths are in metres, and z is depth.
//!
//! Finite volumes see a [`Grid`], of any kind. A [`CartesianGrid`] answers questions about any cell by its 64-bit
//! number in the input's order, and stores nothing that grows with the model, so every rank can have it. A
//! [`Mesh`] lists its cells; one rank holds it and hands out the parts.

mod cartesian;
pub mod gmsh;
mod grid;
mod lattice;
mod listed;
mod solid;
mod tiling;
pub mod vector;

pub use cartesian::CartesianGrid;
pub use grid::{
    Blocks, Border, Catalogue, Crossing, Cutting, Element, Face, FractureCell, Grid, Groups, Half, Held,
    Network, Pillars, Shapes, Sketch, Status,
};
pub use lattice::{Lattice, fitted_lines};
pub use listed::{FaceKey, Group, Mesh, SharedFace, face_key};
pub use solid::{chord as solid_chord, faces as solid_faces};
pub use tiling::Tiling;

pub type Point = [f64; 3];
