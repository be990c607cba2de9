//! The rock and the conduits as discrete equations, each on its own ranks.
//!
//! Vectors and matrices have all unknowns, the prescribed ones too, so that the flow through a boundary is
//! the residual of its rows.

mod conduit;
mod constraints;
mod coupled;
mod loads;
mod multiscale;
mod rock;
mod wall;

use fissura_algebra::add_scaled;
use fissura_fem::{Basis, Patch, Quadrature, Rule, Shape, Space};
use fissura_mesh::Point;
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

pub(crate) use self::conduit::{Block, PRESSURE, VELOCITY, conduit, friction, viscous};
pub(crate) use self::constraints::Constraints;
pub(crate) use self::coupled::Coupled;
pub(crate) use self::loads::Loads;
pub(crate) use self::multiscale::Multiscale;
pub(crate) use self::rock::{diffusion, rock};
pub(crate) use self::wall::Wall;
use crate::layout::{EXACT, OPEN, on_face};

/// Where volumes are booked. The `[[boundaries]]` come first, each by its number.
#[derive(Clone, Copy)]
pub(crate) struct Accounts {
    pub boundaries: usize,
}

impl Accounts {
    /// What passes the faces that take the exact solution.
    pub(crate) fn exact(self) -> usize {
        self.boundaries
    }

    pub(crate) fn sources(self) -> usize {
        self.boundaries + 1
    }

    /// What passes from the rock into the conduits. Those before it are inflows to the whole model.
    pub(crate) fn exchange(self) -> usize {
        self.boundaries + 2
    }

    /// What the rock stored at the start.
    pub(crate) fn baseline(self) -> usize {
        self.boundaries + 3
    }

    pub(crate) fn count(self) -> usize {
        self.boundaries + 4
    }

    pub(crate) fn of_tag(self, tag: u32) -> Option<usize> {
        match tag {
            EXACT => Some(self.exact()),
            OPEN => Some(self.exchange()),
            _ => Some(tag as usize).filter(|&number| number < self.boundaries),
        }
    }
}

pub(crate) struct Side<'a> {
    pub patch: &'a Patch,
    pub space: Space<'a>,
    /// Of the rock in a reduced model: the functions that replace its linear ones.
    pub multiscale: Option<Multiscale<'a>>,
    pub mass: Sparse<'a>,
    pub stiffness: Sparse<'a>,
    /// The volume that each owned unknown stands for (m3).
    pub volumes: Vec<f64>,
    pub constraints: Constraints<'a>,
    pub loads: Loads,
    /// Of the conduits: the outflow for a unit of an owned unknown, with that unknown and the account.
    pub outflows: Vec<(usize, usize, f64)>,
    /// Of the conduits: the mass matrix of the pressure alone.
    pub pressure_mass: Option<Sparse<'a>>,
}

/// The functions of a side.
#[derive(Clone, Copy)]
pub(crate) struct Functions<'b, 'a> {
    pub patch: &'b Patch,
    pub space: &'b Space<'a>,
    pub multiscale: Option<&'b Multiscale<'a>>,
}

impl Functions<'_, '_> {
    /// Those of one component of a field, at offsets from the first corner of a cell or a face.
    pub(crate) fn basis(self, field: usize, component: usize, shape: Shape, offsets: &[Point]) -> Basis {
        match self.multiscale.filter(|_| !shape.is_face) {
            Some(multiscale) => multiscale.basis(component, shape, offsets),
            None => self.space.element(field).basis(shape, offsets),
        }
    }

    /// A rule on each part of a cell or a face where they are polynomials, in one or more batches.
    pub(crate) fn integrate(self, rule: &Rule, shape: Shape, mut work: impl FnMut(&Quadrature)) {
        match self.multiscale {
            Some(multiscale) if shape.is_face => work(&on_face(rule, shape, multiscale.subgrid.ratio)),
            Some(multiscale) => multiscale.subgrid.on_pieces(rule, shape, work),
            None => work(&rule.on(shape)),
        }
    }
}

impl<'a> Side<'a> {
    pub(crate) fn functions(&self) -> Functions<'_, 'a> {
        Functions { patch: self.patch, space: &self.space, multiscale: self.multiscale.as_ref() }
    }

    /// `(shift M + A) values`
    pub(crate) fn apply(&self, shift: f64, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut product = self.stiffness.times(values)?;
        if shift != 0.0 {
            add_scaled(&mut product, shift, &self.mass.times(values)?);
        }
        Ok(product)
    }

    pub(crate) fn diagonal(&self, shift: f64) -> Result<Vec<f64>, Failure> {
        let mut diagonal = self.stiffness.diagonal()?;
        add_scaled(&mut diagonal, shift, &self.mass.diagonal()?);
        Ok(diagonal)
    }

    /// `shift M + A + more`, for changes that leave what is prescribed alone.
    pub(crate) fn matrix(&self, shift: f64, more: Option<&Sparse<'a>>) -> Result<Sparse<'a>, Failure> {
        let mut whole = self.stiffness.copy()?;
        for (weight, term) in
            (shift != 0.0).then_some((shift, &self.mass)).into_iter().chain(more.map(|more| (1.0, more)))
        {
            whole = whole.plus(weight, term)?;
        }
        self.constraints.reduce(whole)
    }
}
