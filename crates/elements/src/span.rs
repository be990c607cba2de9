//! The functions among which the solution is sought: those of all free unknowns, or the columns of a basis R.
//! A solution is a lift of the fixed values plus one of them. Every method is collective.

use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Sparse};

use crate::{Discrete, dot, zip};

pub(crate) enum Span<'a> {
    /// The free unknowns, ascending.
    Free(Vec<usize>),
    Basis {
        /// Zero in the rows of the fixed unknowns.
        columns: Sparse<'a>,
        /// Of the products of the columns in L2.
        products: Inverse<'a>,
    },
}

/// The factorisation that suits some ranks.
pub(crate) fn direct(discrete: &Discrete) -> Method {
    let layout = discrete.layout;
    if layout.world.size() == 1 && layout.survey.dimension == 2 {
        Method::Alone
    } else {
        Method::Direct(layout.survey.dimension)
    }
}

impl<'a> Span<'a> {
    pub fn free(discrete: &Discrete) -> Self {
        Self::Free((0..discrete.is_fixed.len()).filter(|&unknown| !discrete.is_fixed[unknown]).collect())
    }

    pub fn of(discrete: &Discrete<'a>, columns: Sparse<'a>) -> Result<Self, Failure> {
        let weighed = columns.copy()?.scaled(Some(&discrete.volumes), None)?;
        let products =
            Inverse::new(columns.transposed()?.product(&weighed)?, "projection", direct(discrete))?;
        Ok(Self::Basis { columns, products })
    }

    /// The function with these coefficients, added to `lift`.
    pub fn expand(&self, coefficients: &[f64], mut lift: Vec<f64>) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(free) => {
                free.iter().zip(coefficients).for_each(|(&unknown, value)| lift[unknown] += value)
            }
            Self::Basis { columns, .. } => crate::add(&mut lift, 1.0, &columns.times(coefficients)?),
        }
        Ok(lift)
    }

    /// Tests the rows of the fine equations with each function.
    pub fn test(&self, rows: &[f64]) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(free) => Ok(free.iter().map(|&unknown| rows[unknown]).collect()),
            Self::Basis { columns, .. } => Ok(columns.transposed_times(rows)?),
        }
    }

    /// Galerkin's projection of a matrix.
    pub fn project(&self, matrix: &Sparse<'a>) -> Result<Sparse<'a>, Failure> {
        match self {
            Self::Free(free) => Ok(matrix.part(free, free, 1)?),
            Self::Basis { columns, .. } => Ok(columns.transposed()?.product(&matrix.product(columns)?)?),
        }
    }

    /// The coefficients of the function that is nearest in L2.
    pub fn fit(&self, discrete: &Discrete, values: &[f64]) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Free(_) => self.test(values),
            Self::Basis { products, .. } => {
                Ok(products
                    .times(&self.test(&zip(values, &discrete.volumes, |value, volume| value * volume))?)?)
            }
        }
    }

    /// In L2, of the function with these coefficients.
    pub fn norm(&self, discrete: &Discrete, coefficients: &[f64]) -> Result<f64, Failure> {
        let square = match self {
            Self::Free(free) => {
                free.iter().zip(coefficients).map(|(&at, own)| discrete.volumes[at] * own * own).sum()
            }
            Self::Basis { products, .. } => dot(coefficients, &products.matrix().times(coefficients)?),
        };
        Ok(discrete.layout.world.sum([square])[0].abs().sqrt())
    }
}
