//! One fluid in matrix blocks. Nothing here knows of MPI or PETSc.
//!
//! The unknown is the *potential* `u = mu_0 integral of b / mu dp` (Pa), where b is the density over the
//! reference density. The flux is then `-k / mu_0 grad u` for a liquid and a gas alike, and a block obeys
//!
//! ```text
//! d/dt amount(u) = div(k / mu_0 grad u),      u = the fractures' on its surface
//! ```
//!
//! A liquid's amount is linear in u (Douglas and Arbogast 1990), so its blocks are sums of [`Modes`]. A gas's
//! are solved as a [`Chain`]. A solute diffuses by the same modes, behind the trait [`Store`].

mod brick;
mod chain;
mod dispersion;
mod fluid;
mod gas;
mod interior;
mod linear;
mod modes;
mod quadrature;
pub mod release;
mod shells;
mod solute;
mod truncated;
mod whole;

pub use brick::{Brick, Faces, flux_at};
pub use chain::Chain;
pub use dispersion::Dispersion;
pub use fluid::{Fluid, Law, Storage};
pub use gas::{GasTable, natural_gas};
pub use interior::Interior;
pub use linear::{LinearBlocks, Stepping};
pub use modes::Modes;
pub use shells::Shells;
pub use solute::{StagedBlocks, Stages, SteppedBlocks, Store};
pub use truncated::TruncatedBlocks;
pub use whole::{Drive, Exchange, Lattice, Row, Solve, Substeps, Trace, WholeBlocks};

/// The blocks of one family in one fracture cell.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub cell: usize,
    /// Of all of them together.
    pub storage: Storage,
    /// What their exchange is a multiple of: volume times permeability over viscosity and squared size (m3/(Pa s)).
    pub conductance: f64,
    /// At the start.
    pub potential: f64,
}

impl Member {
    /// The diffusivity over the squared size (1/s). Its last bits are cleared, so that rounding does not tell equal
    /// blocks apart. Blocks that store nothing keep up with the fractures.
    #[inline]
    fn rate(&self) -> f64 {
        f64::from_bits((self.conductance / self.storage.capacity).min(1e100).to_bits() >> 12 << 12)
    }
}

/// What a cell's blocks take in the step (m3), and the derivative by the cell's potential.
pub type Uptake = [f64; 2];

/// The block seam for one fluid: one family on one rank. Slices hold a value for each fracture cell.
///
/// A step is `begin`, then `linearize` until the fracture solver is content, then `commit` at the potentials of
/// the last `linearize`. Calling `begin` again before `commit` rolls the step back.
pub trait Blocks {
    fn members(&self) -> &[Member];

    /// The same kind of block for other members, if the method allows that.
    fn with_members(&self, _members: Vec<Member>) -> Option<Box<dyn Blocks>> {
        None
    }

    /// `before` has the fractures' potentials at the start of the step.
    fn begin(&mut self, from: f64, length: f64, before: &[f64]);

    /// Adds to `uptakes`.
    fn linearize(&mut self, fractures: &[f64], uptakes: &mut [Uptake]);

    fn commit(&mut self, fractures: &[f64]);

    /// What a member holds (m3), and its mean potential.
    fn content(&self, member: usize) -> [f64; 2];

    /// Shares of a member's radius with their potentials, given the fractures'. Empty if it has no inside.
    fn profile(&self, _member: usize, _surface: f64) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// The committed state, with the same count of numbers for each member.
    fn state(&self) -> &[f64];

    fn state_mut(&mut self) -> &mut [f64];

    fn state_width(&self) -> usize;
}
