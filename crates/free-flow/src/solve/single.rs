//! The solver of one side, with a Robin condition on the open walls or a free one.

use fissura_algebra::zip_with;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Sparse};

use super::refine::{Kind, Scale};
use super::stokes::Stokes;
use crate::layout::ROCK;
use crate::sides::{Coupled, PRESSURE, Side};

/// The factors of a matrix whose rows and columns were first brought to one size, since pivoting goes by size.
pub(super) struct Factors<'a> {
    inverse: Inverse<'a>,
    balance: Vec<f64>,
}

impl<'a> Factors<'a> {
    pub(super) fn new(matrix: Sparse<'a>, dimension: usize, scales: &[Scale]) -> Result<Self, Failure> {
        // Size over weight is the diagonal, or for the conduits' pressure that of the Schur complement.
        let balance: Vec<f64> = scales.iter().map(|scale| (scale.weight / scale.size).sqrt()).collect();
        Ok(Self {
            inverse: Inverse::new(
                matrix.scaled(Some(&balance), Some(&balance))?,
                "direct",
                Method::Direct(dimension),
            )?,
            balance,
        })
    }

    pub(super) fn solve(&self, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let balanced = |values: &[f64]| zip_with(values, &self.balance, |value, balance| value * balance);
        Ok(balanced(&self.inverse.times(&balanced(right))?))
    }

    fn apply(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let plain = |values: &[f64]| zip_with(values, &self.balance, |value, balance| value / balance);
        Ok(plain(&self.inverse.matrix().times(&plain(values))?))
    }
}

/// The scales of a side's unknowns. `more` is what a Robin condition adds to the diagonal.
pub(super) fn scales(
    coupled: &Coupled,
    (number, side): (usize, &Side),
    shift: f64,
    more: Option<&Sparse>,
) -> Result<Vec<Scale>, Failure> {
    let (setting, plain) = (&coupled.setting, side.diagonal(shift)?);
    let more = more.map(Sparse::diagonal).transpose()?;
    let scale = |unknown: usize| {
        let diagonal = plain[unknown] + more.as_ref().map_or(0.0, |more| more[unknown]);
        let (volume, width) =
            (side.volumes[unknown], side.volumes[unknown].powf(1.0 / setting.dimension as f64));
        if number == ROCK {
            let kind =
                if unknown.is_multiple_of(setting.continua()) { Kind::Fractures } else { Kind::Blocks };
            Scale { kind, weight: plain[unknown] / diagonal, size: plain[unknown] }
        } else if side.space.range(PRESSURE).contains(&unknown) {
            Scale {
                kind: Kind::Continuity,
                weight: 1.0,
                size: volume / (setting.viscosity() + shift * setting.density() * width * width),
            }
        } else {
            Scale { kind: Kind::Momentum, weight: volume / width / diagonal, size: volume / width }
        }
    };
    Ok((0..plain.len()).map(scale).collect())
}

enum Inner<'a> {
    Direct(Factors<'a>),
    Rock(Inverse<'a>),
    Conduit(Sparse<'a>, Box<Stokes<'a>>),
}

pub(super) struct Single<'a> {
    inner: Inner<'a>,
    pub scales: Vec<Scale>,
}

impl<'a> Single<'a> {
    /// Collective over the side's ranks, like every method.
    pub(super) fn new(
        coupled: &Coupled<'a>,
        (number, side): (usize, &Side<'a>),
        shift: f64,
        robin: Option<&Sparse<'a>>,
    ) -> Result<Self, Failure> {
        let (matrix, scales) = (side.matrix(shift, robin)?, scales(coupled, (number, side), shift, robin)?);
        let inner = match &coupled.wall {
            _ if coupled.layout.survey.is_direct() => {
                Inner::Direct(Factors::new(matrix, coupled.setting.dimension, &scales)?)
            }
            Some(wall) if number != ROCK => {
                let stokes = Stokes::new(coupled, side, wall, &matrix)?;
                Inner::Conduit(matrix, Box::new(stokes))
            }
            _ => Inner::Rock(Inverse::new(matrix, "rock", Method::Multigrid(coupled.setting.dimension))?),
        };
        Ok(Self { inner, scales })
    }

    pub(super) fn apply(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        match &self.inner {
            Inner::Direct(factors) => factors.apply(values),
            Inner::Rock(inverse) => Ok(inverse.matrix().times(values)?),
            Inner::Conduit(matrix, _) => Ok(matrix.times(values)?),
        }
    }

    /// The result leaves what is prescribed alone.
    pub(super) fn approximate(&self, side: &Side, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let right = &side.constraints.project(right)?;
        side.constraints.project(&match &self.inner {
            Inner::Direct(factors) => factors.solve(right)?,
            Inner::Rock(inverse) => inverse.times(right)?,
            Inner::Conduit(_, stokes) => stokes.approximate(right)?,
        })
    }
}
