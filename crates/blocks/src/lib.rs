//! Matrix blocks: the rock between the fractures.
//!
//! Each fracture cell owns one block of every family, and a block touches nothing but its own cell. So a
//! [`BlockModel`] eliminates its unknowns where they live, and hands the fracture solver only what the
//! blocks take up in a step and how that depends on the cell's unknowns.
//!
//! Amounts are m3 at the reference density, water first. Source: Douglas, Hensley and Arbogast (1991).

mod contact;
mod elimination;
mod geometry;
mod limit;
mod linear;
mod meshed;
mod patchwork;

use fissura_physics::pair::{Matrix, Pair};

pub use geometry::{BlockMesh, BoxSymmetry, Shape};
pub use limit::LimitBlocks;
pub use linear::{Clock, Convolution, Diffusion, Frozen, LinearBlocks, Reach, Unknown, rising_root};
pub use meshed::{MeshedBlocks, Settings};
pub use patchwork::Patchwork;

/// The block of one fracture cell.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The index of the cell in the slices that a [`BlockModel`] is given.
    pub cell: usize,
    /// The pore volume of all the cell's blocks of this family (m3).
    pub pores: f64,
    /// Permeability over porosity and squared edge length, along each axis of the mesh.
    pub conductance: [f64; 3],
    /// Gravity times height (m2/s2).
    pub fall: f64,
    /// The depth of the block's top below the centre of its cell, in block heights.
    pub top: f64,
}

/// What a cell's blocks take from it during the step, and the derivatives by the cell's unknowns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    pub amount: Pair,
    pub derivative: Matrix,
}

/// What a cell's blocks hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Content {
    pub amount: Pair,
    pub pores: f64,
    /// The integrals of oil pressure and water saturation over the pores.
    pub unknowns: Pair,
}

/// The block whose saturation differs most between centre and surface.
#[derive(Clone, Debug)]
pub struct Uneven {
    pub cell: usize,
    pub spread: f64,
    /// Shares of the way to the surface, with their saturations: outwards and, in a box, upwards and downwards.
    pub rays: Vec<Vec<[f64; 2]>>,
}

/// How the fracture solver wants the blocks linearised.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// A block is solved when no Newton update would change a saturation by more than this.
    pub tolerance: f64,
    /// The water that each cell would store or pass on in the step for a unit rise of its saturation.
    ///
    /// Given that, the model may move a cell's saturation until cell and blocks together take the water
    /// that the last linearisation promised to take. That removes the strongest nonlinearity from the
    /// global iteration.
    pub stiffness: Option<&'a [f64]>,
}

/// What one call of [`BlockModel::linearize`] did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// Blocks whose equations are not solved yet.
    pub unsettled: usize,
    /// Factorisations, counted once for each block.
    pub factorisations: usize,
}

impl std::iter::Sum for Effort {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            unsettled: sum.unsettled + part.unsettled,
            factorisations: sum.factorisations + part.factorisations,
        })
    }
}

/// One family of blocks on one rank. Slices hold a value for each fracture cell.
///
/// A step is `begin`, then `linearize` until the fracture solver is content, then `commit`. Calling `begin`
/// again before `commit` rolls the step back.
pub trait BlockModel {
    /// Starts a step of `step` seconds from the committed state. The first guess repeats `extrapolation`
    /// times the change of the last committed step.
    fn begin(&mut self, step: f64, extrapolation: f64);

    /// Follows the fractures to their present unknowns, and adds the blocks' uptake there to `exchange`.
    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort;

    /// Ends the step, and adds to `taken` exactly what the blocks' content has risen by.
    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]);

    /// Changes the committed saturation throughout each cell's block by a small amount.
    fn shift_saturations(&mut self, shifts: &[f64]);

    /// Adds the committed content to `contents`.
    fn survey(&self, contents: &mut [Content]);

    /// How many blocks have taken up too much for a model that never lets them fill.
    fn overdrawn(&self) -> usize {
        0
    }

    /// `None` for blocks without a mesh.
    fn most_uneven(&self) -> Option<Uneven> {
        None
    }

    /// How many numbers the committed state has for each cell.
    fn state_width(&self) -> usize;

    /// Writes the committed state, `state_width` numbers a cell; cells without a block are left alone.
    fn save(&self, state: &mut [f64]);

    fn restore(&mut self, state: &[f64]);
}
