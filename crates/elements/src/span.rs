//! The functions among which the solution is sought: those of all free unknowns, or a multiscale basis. A solution
//! is a lift of the fixed values plus one of them. Every method is collective.

use fissura_algebra::{add_scaled, dot, zip_with};
use fissura_parallel::Failure;
use fissura_petsc::{Method, Sparse};
use fissura_reduce::multiscale::CoarseInverse;

use crate::{Coarse, Discrete, Layout};

/// The most unknowns that are factorised, on a plane mesh and on a solid one.
const MOST_DIRECT: [u64; 2] = [400_000, 10_000];

pub(crate) enum Span<'a> {
    /// The free unknowns, ascending.
    Free(Vec<usize>),
    Basis(Box<Basis<'a>>),
}

pub(crate) struct Basis<'a> {
    pub coarse: Coarse<'a>,
    /// The functions' products in L2, and the inverse of those.
    products: Sparse<'a>,
    inverse: CoarseInverse<'a>,
}

/// How a matrix of so many of the mesh's unknowns is inverted.
pub(crate) fn fine_method(layout: &Layout, unknowns: u64) -> Method {
    match layout.survey.dimension {
        dimension if unknowns > MOST_DIRECT[dimension - 2] => Method::Multigrid(dimension),
        2 if layout.world.size() == 1 => Method::Alone,
        dimension => Method::Direct(dimension),
    }
}

impl<'a> Span<'a> {
    pub(crate) fn free(discrete: &Discrete) -> Self {
        Self::Free((0..discrete.is_fixed.len()).filter(|&unknown| !discrete.is_fixed[unknown]).collect())
    }

    pub(crate) fn of(discrete: &Discrete<'a>, coarse: Coarse<'a>) -> Result<Self, Failure> {
        let products = coarse.space.project(&discrete.mass.diagonal_like(&discrete.volumes)?)?;
        let inverse = CoarseInverse::new(products.copy()?, discrete.layout.survey.dimension)?;
        Ok(Self::Basis(Box::new(Basis { coarse, products, inverse })))
    }

    pub(crate) fn coarse(&self) -> Option<&Coarse<'a>> {
        if let Self::Basis(basis) = self { Some(&basis.coarse) } else { None }
    }

    pub(crate) fn lift(&self, discrete: &Discrete, time: f64) -> Result<Vec<f64>, Failure> {
        self.coarse().map_or_else(|| discrete.fixed(time), |coarse| coarse.lift(discrete, time))
    }

    /// The function with these coefficients, added to `lift`.
    pub(crate) fn expand(&self, coefficients: &[f64], mut lift: Vec<f64>) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(free) => {
                free.iter().zip(coefficients).for_each(|(&unknown, value)| lift[unknown] += value)
            }
            Self::Basis(basis) => {
                add_scaled(&mut lift, 1.0, &basis.coarse.functions().transposed_times(coefficients)?)
            }
        }
        Ok(lift)
    }

    /// Tests the rows of the fine equations with each function.
    pub(crate) fn test(&self, rows: &[f64]) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(free) => Ok(free.iter().map(|&unknown| rows[unknown]).collect()),
            Self::Basis(basis) => Ok(basis.coarse.functions().times(rows)?),
        }
    }

    /// Galerkin's projection of a matrix.
    pub(crate) fn project(&self, matrix: &Sparse<'a>) -> Result<Sparse<'a>, Failure> {
        match self {
            Self::Free(free) => Ok(matrix.part(free, free, 1)?),
            Self::Basis(basis) => basis.coarse.space.project(matrix),
        }
    }

    /// The coefficients of the function that is nearest in L2.
    pub(crate) fn fit(&self, discrete: &Discrete, values: &[f64]) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(_) => self.test(values),
            Self::Basis(basis) => {
                basis
                    .inverse
                    .times(&self.test(&zip_with(values, &discrete.volumes, |value, volume| value * volume))?)
            }
        }
    }

    /// In L2, of the function with these coefficients.
    pub(crate) fn norm(&self, discrete: &Discrete, coefficients: &[f64]) -> Result<f64, Failure> {
        let square = match self {
            Self::Free(free) => {
                free.iter().zip(coefficients).map(|(&at, own)| discrete.volumes[at] * own * own).sum()
            }
            Self::Basis(basis) => dot(coefficients, &basis.products.times(coefficients)?),
        };
        Ok(discrete.layout.world.sum([square])[0].abs().sqrt())
    }
}
