//! A liquid's equations for many cases that differ in their coefficients and data, on the same steps and in the same
//! span. A case's solution is the lift of its own fixed values, plus the central case's free part, plus a deviation
//! w that starts from nothing. Every method is collective.

mod pieces;
mod readings;

use std::rc::Rc;

use fissura_algebra::{Dense, add_scaled, zip_with};
use fissura_case::SinglePhaseCase as Case;
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

pub use self::pieces::Pieces;
use crate::solver::{Problem, Solver};
use crate::span::Span;
use crate::{Coarse, Discrete, Finder};

/// Of the linear solves. What they leave is in the residual, so the next term takes it up.
const TOLERANCE: f64 = 1e-11;

pub struct Parametric<'a> {
    pub central: Rc<Discrete<'a>>,
    span: Span<'a>,
    /// When each step ends, and its length.
    times: Vec<f64>,
    lengths: Vec<f64>,
    /// The central case's free part at each.
    base: Dense,
    labels: Vec<usize>,
}

/// One case's equations for the deviation.
pub struct Piece<'a> {
    discrete: Rc<Discrete<'a>>,
    /// The mass and the stiffness within the span.
    matrices: [Sparse<'a>; 2],
    /// At each step.
    lifts: Vec<Rc<Vec<f64>>>,
    load: Dense,
}

impl<'a> Parametric<'a> {
    /// Solves the central case, on a coarse basis if there is a way to `find` it. `steps` are ends and lengths.
    pub fn new(central: Rc<Discrete<'a>>, find: Option<Finder>, steps: &[[f64; 2]]) -> Result<Self, Failure> {
        let span = match central.case.description.reduction.as_ref().zip(find) {
            Some((given, find)) => Span::of(&central, Coarse::new(&central, given, find)?)?,
            None => Span::free(&central),
        };
        let continua = central.layout.continua;
        let labels: Vec<usize> = match &span {
            Span::Free(free) => free.iter().map(|unknown| unknown % continua).collect(),
            Span::Basis(basis) => {
                basis.coarse.space.labels.iter().map(|&label| usize::from(label) % continua).collect()
            }
        };
        let (times, lengths) = steps.iter().map(|&[end, length]| (end, length)).unzip();
        let mut parametric =
            Self { base: Dense::zeros(labels.len(), steps.len()), central, span, times, lengths, labels };
        let piece = parametric.piece_of(parametric.central.clone())?;
        parametric.base = parametric.march(&piece.matrices, &piece.load)?;
        Ok(parametric)
    }

    /// Over all ranks.
    pub fn unknowns(&self) -> u64 {
        self.central.layout.world.count(self.labels.len() as u64)
    }

    /// The equations of a case on the same mesh.
    pub fn assemble<'c>(&self, case: &'c Case) -> Result<Discrete<'c>, Failure>
    where
        'a: 'c,
    {
        let (discrete, world) =
            (Discrete::new(case, self.central.layout, self.central.petsc)?, self.central.layout.world);
        if world.count((discrete.is_fixed != self.central.is_fixed).into()) > 0 {
            return Err(Failure::input(
                case.error(
                    "random",
                    "the continua are not present in the same places as in the central case",
                ),
            ));
        }
        Ok(discrete)
    }

    pub fn piece(&self, case: &'a Case) -> Result<Piece<'a>, Failure> {
        self.piece_of(Rc::new(self.assemble(case)?))
    }

    fn piece_of(&self, discrete: Rc<Discrete<'a>>) -> Result<Piece<'a>, Failure> {
        let matrices = [self.span.project(&discrete.mass)?, self.span.project(&discrete.stiffness)?];
        let mut piece =
            Piece { matrices, lifts: Vec::new(), load: Dense::zeros(self.labels.len(), 0), discrete };
        let mut before = piece.discrete.initial.clone();
        for (step, &time) in self.times.iter().enumerate() {
            let lift = match piece.lifts.last() {
                Some(lift) if !piece.discrete.changes_in_time() => lift.clone(),
                // With the central stiffness, so that the lift is linear in the fixed values.
                _ => Rc::new(match (self.span.coarse(), piece.discrete.fixed(time)?) {
                    (Some(coarse), fixed) => coarse.lift_of(&self.central, fixed)?,
                    (None, fixed) => fixed,
                }),
            };
            piece.lifts.push(lift);
            let now = self.values(&piece, step, None)?;
            let lack = zip_with(
                &piece.discrete.load(time)?,
                &self.outflow(&piece, step, [&before, &now])?,
                |load, out| load - out,
            );
            piece.load.push_column(&self.span.test(&lack)?);
            before = now;
        }
        Ok(piece)
    }

    /// What each row of the mesh stores and passes on in a step between two solutions.
    fn outflow(&self, piece: &Piece, step: usize, [before, now]: [&[f64]; 2]) -> Result<Vec<f64>, Failure> {
        let mut outflow = piece.discrete.stiffness.times(now)?;
        add_scaled(
            &mut outflow,
            1.0 / self.lengths[step],
            &piece.discrete.mass.times(&zip_with(now, before, |now, before| now - before))?,
        );
        Ok(outflow)
    }

    /// The owned unknowns of the mesh after a step, with or without a deviation.
    pub fn values(&self, piece: &Piece, step: usize, deviation: Option<&[f64]>) -> Result<Vec<f64>, Failure> {
        let mut free = self.base.column(step).to_vec();
        add_scaled(&mut free, 1.0, deviation.unwrap_or_default());
        self.span.expand(&free, piece.lifts[step].to_vec())
    }

    /// Values at every step on the owned unknowns of the mesh, from those in the span.
    pub fn expanded(&self, history: &Dense) -> Result<Dense, Failure> {
        let rows = self.central.initial.len();
        let columns =
            (0..history.columns()).map(|step| self.span.expand(history.column(step), vec![0.0; rows]));
        Ok(Dense::from_values(rows, history.columns(), columns.collect::<Result<Vec<_>, _>>()?.concat()))
    }

    /// The reverse.
    pub fn fitted(&self, history: &Dense) -> Result<Dense, Failure> {
        let columns = (0..history.columns()).map(|step| self.span.fit(&self.central, history.column(step)));
        Ok(Dense::from_values(
            self.labels.len(),
            history.columns(),
            columns.collect::<Result<Vec<_>, _>>()?.concat(),
        ))
    }

    /// The deviation of a case, by its own equations.
    pub fn deviation(&self, piece: &Piece<'a>) -> Result<Dense, Failure> {
        self.march(&piece.matrices, &piece.load)
    }

    fn solver(&self) -> Solver<'a> {
        Solver::new(&self.central, self.span.coarse().is_some())
    }

    fn invert(
        &self,
        solver: &mut Solver<'a>,
        (matrix, shift): (&Sparse<'a>, f64),
        right: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        if self.central.layout.world.count(right.iter().any(|entry| *entry != 0.0).into()) == 0 {
            return Ok(right.into());
        }
        let problem = Problem {
            operator: &|vector| Ok(matrix.times(vector)?),
            matrix: &|| Ok(matrix.copy()?),
            is_plain: true,
            tolerance: TOLERANCE,
            shift,
        };
        solver.solve(&self.central, problem, right)?.map_err(Failure::solver)
    }

    fn march(&self, [mass, stiffness]: &[Sparse<'a>; 2], load: &Dense) -> Result<Dense, Failure> {
        let (mut solver, mut history) = (self.solver(), Dense::zeros(load.rows(), 0));
        let (mut now, mut kept) = (vec![0.0; load.rows()], None::<(Sparse, f64)>);
        for (step, length) in self.lengths.iter().enumerate() {
            let (matrix, shift) =
                match kept.take().filter(|kept| (kept.1 - 1.0 / length).abs() <= 1e-12 * kept.1) {
                    Some(same) => kept.insert(same),
                    None => kept.insert((stiffness.copy()?.plus(1.0 / length, mass)?, 1.0 / length)),
                };
            let right =
                zip_with(load.column(step), &mass.times(&now)?, |load, stored| load + *shift * stored);
            now = self.invert(&mut solver, (matrix, *shift), &right)?;
            history.push_column(&now);
        }
        Ok(history)
    }
}
