//! Multiscale bases for a symmetric matrix whose rows add up to zero, given as [`Link`]s between its unknowns.
//!
//! A lattice of coarse cells is laid over the unknowns and dealt out to the ranks. Each gathers the [`Region`]
//! around its own cells once, and solves their [`Patch`] problems alone. A patch is the same, bit for bit, on any
//! count of ranks. The functions then become the rows of a distributed matrix, a [`Space`].

mod basis;
mod fine;
mod gmsfem;
mod lattice;
mod modes;
mod multicontinuum;
mod nlmc;
mod patch;
mod region;
mod snapshots;
mod space;
mod unity;

use fissura_parallel::{Communicator, Failure};

pub use self::basis::Basis;
pub use self::fine::{Fine, Layout, Link, LinkKind, Unknown};
pub use self::gmsfem::{Count, Gmsfem, Snapshots};
use self::lattice::Cells;
pub use self::lattice::Lattice;
pub use self::multicontinuum::{Coefficients, Multicontinuum, Share};
use self::patch::Patch;
use self::region::Region;
pub use self::space::{CoarseInverse, Space};
pub use self::unity::Partition;
use self::unity::Unity;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// With so many layers of coarse cells around each. Without `splits`, a continuum has one mean in a cell.
    Nlmc {
        layers: usize,
        splits: bool,
    },
    Gmsfem(Gmsfem),
    /// The partition of unity itself (Hou and Wu 1997).
    Msfem(Partition),
}

impl Method {
    /// A hash of the settings. It is part of the format of a stored basis.
    pub fn fingerprint(&self, coarse: &[u64]) -> u64 {
        let settings = match *self {
            Self::Nlmc { layers, splits } => vec![0, layers as u64, splits.into()],
            Self::Msfem(partition) => vec![1, partition as u64],
            Self::Gmsfem(Gmsfem { snapshots, count, is_coupled, weighs_gradients, partition }) => {
                let snapshots = match snapshots {
                    Snapshots::All => 0,
                    Snapshots::Harmonic => 1,
                    Snapshots::Networks => 2,
                    Snapshots::Random { layers } => 3 + layers as u64,
                };
                let [rule, count] = match count {
                    Count::Ample => [0, 0],
                    Count::Fixed(count) => [1, count as u64],
                    Count::Beyond(extra) => [2, extra as u64],
                };
                vec![2, partition as u64, snapshots, rule, count, is_coupled.into(), weighs_gradients.into()]
            }
        };
        xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&[&settings, coarse].concat()))
    }

    /// For two or three counts of coarse cells. A failure is one that other settings would mend. Collective.
    pub fn basis(&self, communicator: &Communicator, fine: &Fine, coarse: &[u64]) -> Result<Basis, Failure> {
        let reach = match self {
            Self::Nlmc { layers, .. } => layers + 1,
            Self::Gmsfem(Gmsfem { snapshots: Snapshots::Random { layers }, .. }) => layers + 2,
            _ => 2,
        };
        let region = Region::gather(communicator, fine, Lattice::new(fine, coarse), reach);
        let basis = match *self {
            Self::Nlmc { layers, splits } => nlmc::basis(&region, layers, splits),
            Self::Gmsfem(settings) => settings.basis(&region),
            Self::Msfem(partition) => Ok(Unity::new(&region, partition).basis(&region)),
        };
        communicator.agree(basis.map_err(Failure::input))
    }
}
