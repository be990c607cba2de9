//! A basis as a distributed matrix, the projections onto it, and the inverses of those.

use fissura_parallel::{Communicator, Failure};
use fissura_petsc::{Inverse, Method, Petsc, Sparse};

use super::Basis;

/// Functions of neighbouring nodes may be dependent, so a coarse matrix's diagonal is raised by this share
/// before it is factorised. The iteration around the inverse takes that back.
const SHIFT: f64 = 1e-11;
/// Up to this many unknowns on one rank, PETSc's own factorisation is the quickest.
const MOST_ALONE: usize = 1500;

pub struct Space<'a> {
    /// A row for each function, and a column for each fine unknown.
    pub functions: Sparse<'a>,
    /// For NLMC, like that: the weights of the means, and ones in their places.
    pub pieces: Option<[Sparse<'a>; 2]>,
    /// Of this rank's functions.
    pub labels: Vec<u16>,
    /// Of the functions on all ranks.
    pub size: u64,
}

impl<'a> Space<'a> {
    /// `rows` counts this rank's rows of the fine matrix. Collective.
    pub fn new(
        petsc: &'a Petsc,
        communicator: &'a Communicator,
        basis: Basis,
        rows: usize,
    ) -> Result<Self, Failure> {
        let Basis { functions, labels, means } = basis;
        let size = communicator.count(functions.len() as u64);
        let mut functions = Sparse::new(petsc, communicator, functions, rows)?;
        if communicator.count(means.len() as u64) == 0 {
            return Ok(Self { functions, pieces: None, labels, size });
        }
        let ones = means.iter().map(|mean| mean.iter().map(|entry| (entry.0, 1.0)).collect()).collect();
        let pieces =
            [Sparse::new(petsc, communicator, means, rows)?, Sparse::new(petsc, communicator, ones, rows)?];
        // Functions that were cut off do not add up to 1, so their matrix would leak. Each takes what is lacking
        // on its own piece, which changes no mean, and keeps the matrix semidefinite.
        let lacks: Vec<f64> =
            functions.transposed_times(&vec![1.0; labels.len()])?.iter().map(|sum| 1.0 - sum).collect();
        functions = functions.plus(1.0, &pieces[1].copy()?.scaled(None, Some(&lacks))?)?;
        Ok(Self { functions, pieces: Some(pieces), labels, size })
    }

    /// Galerkin's matrix for a fine one. Collective.
    pub fn project(&self, matrix: &Sparse<'a>) -> Result<Sparse<'a>, Failure> {
        let applied = matrix.product(&self.functions.transposed()?)?;
        Ok(self.functions.product(&applied)?)
    }
}

/// The inverse of a symmetric, semidefinite coarse matrix, to about ten digits. Its options start with `-coarse_`.
pub struct CoarseInverse<'a> {
    inverse: Inverse<'a>,
    scales: Vec<f64>,
}

impl<'a> CoarseInverse<'a> {
    /// Collective.
    pub fn new(matrix: Sparse<'a>, dimension: usize) -> Result<Self, Failure> {
        let diagonal = matrix.diagonal()?;
        let scales: Vec<f64> =
            diagonal.iter().map(|&entry| if entry > 0.0 { entry.powf(-0.5) } else { 0.0 }).collect();
        let shifts: Vec<f64> = diagonal.iter().map(|&entry| if entry > 0.0 { SHIFT } else { 1.0 }).collect();
        let (shifts, is_small) =
            (matrix.diagonal_like(&shifts)?, matrix.communicator().size() == 1 && scales.len() <= MOST_ALONE);
        let matrix = matrix.scaled(Some(&scales), Some(&scales))?.plus(1.0, &shifts)?;
        let inverse =
            Inverse::new(matrix, "coarse", if is_small { Method::Alone } else { Method::Direct(dimension) })?;
        Ok(Self { inverse, scales })
    }

    /// Collective.
    pub fn times(&self, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let scaled = |values: &[f64]| {
            values.iter().zip(&self.scales).map(|(value, scale)| value * scale).collect::<Vec<f64>>()
        };
        Ok(scaled(&self.inverse.times(&scaled(right))?))
    }
}
