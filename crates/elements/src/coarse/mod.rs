//! The coarse space of `[reduction]`: a multiscale basis, and a lift of the fixed values.

mod continua;
mod lift;
mod links;

use fissura_case::schema::reduction::{Method as Named, Reduction};
use fissura_parallel::Failure;
use fissura_petsc::Sparse;
use fissura_reduce::multiscale::{Basis, Fine, Lattice, Space};

pub use self::continua::Macroscopic;
use self::lift::Spreading;
use crate::Discrete;

/// Builds a basis of GMsFEM or MsFEM, or reads it from a file.
pub type Finder<'b> = &'b dyn Fn(&Fine) -> Result<Basis, Failure>;

pub struct Coarse<'a> {
    pub(crate) space: Space<'a>,
    spreading: Option<Spreading<'a>>,
    /// Of MC-GMsFEM.
    pub macroscopic: Option<Macroscopic>,
}

impl<'a> Coarse<'a> {
    /// Collective.
    pub fn new(discrete: &Discrete<'a>, given: &Reduction, find: Finder) -> Result<Self, Failure> {
        let (Discrete { case, layout, petsc, .. }, fine) = (discrete, discrete.linked());
        let counts = given.coarse.as_deref().unwrap_or_default();
        let refuse = |cause: &str| Failure::input(case.error("reduction.coarse", cause));
        let lattice = Lattice::new(&fine, counts);
        if lattice.counts.iter().product::<usize>() as u64 > layout.survey.cells {
            return Err(refuse("there are more coarse cells than elements"));
        }
        let (basis, macroscopic) = match given.method {
            Named::McGmsfem => {
                continua::basis(discrete, given, &fine, &lattice).map(|(basis, own)| (basis, Some(own)))?
            }
            _ => (find(&fine)?, None),
        };
        drop(fine);
        let space = Space::new(petsc, layout.world, basis, discrete.initial.len())?;
        if space.size == 0 {
            return Err(refuse("boundaries hold every node, so there is nothing to reduce"));
        }
        Ok(Self { spreading: Spreading::new(discrete, &space, &lattice)?, space, macroscopic })
    }

    /// A row for each function, which is zero at the fixed unknowns.
    pub fn functions(&self) -> &Sparse<'a> {
        &self.space.functions
    }

    /// Owned unknowns that have the fixed values of a time. A solution is this plus a sum of the functions.
    /// Collective.
    pub fn lift(&self, discrete: &Discrete, time: f64) -> Result<Vec<f64>, Failure> {
        self.lift_of(discrete, discrete.fixed(time)?)
    }

    /// The same for any fixed values. Collective.
    pub(crate) fn lift_of(&self, discrete: &Discrete, fixed: Vec<f64>) -> Result<Vec<f64>, Failure> {
        match (&self.macroscopic, &self.spreading) {
            (Some(macroscopic), _) => Ok(vec![macroscopic.level; fixed.len()]),
            (_, Some(spreading)) => spreading.spread(discrete, &self.space, fixed),
            _ => Ok(fixed),
        }
    }
}
