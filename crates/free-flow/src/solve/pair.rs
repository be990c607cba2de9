//! The solvers of the sides that a rank has, for a coupling that solves them one at a time.

use fissura_algebra::add_scaled;
use fissura_parallel::Failure;

use super::gammas::Gammas;
use super::krylov;
use super::refine::Refinement;
use super::single::Single;
use crate::sides::Coupled;

pub(super) struct Pair<'a> {
    pub singles: [Option<Single<'a>>; 2],
    pub gammas: Gammas<'a>,
    /// That they were set up for.
    shift: f64,
}

impl<'a> Pair<'a> {
    /// Without `gammas` the walls are free. Collective.
    pub(super) fn new(
        coupled: &Coupled<'a>,
        shift: f64,
        gammas: Option<Gammas<'a>>,
    ) -> Result<Self, Failure> {
        let (terms, mut singles) = (
            gammas.as_ref().map(|gammas| gammas.terms(coupled)).transpose()?.unwrap_or_default(),
            [None, None],
        );
        coupled.world.agree(coupled.present().try_for_each(|(number, side)| {
            singles[number] = Some(Single::new(coupled, (number, side), shift, terms[number].as_ref())?);
            Ok(())
        }))?;
        Ok(Self { singles, gammas: gammas.unwrap_or_default(), shift })
    }

    /// Does nothing on a rank without the side. Collective over the side's ranks.
    pub(crate) fn solve_side(
        &self,
        coupled: &Coupled<'a>,
        (number, shift): (usize, f64),
        right: &[f64],
        tolerance: f64,
        background: &[f64],
    ) -> Result<(Vec<f64>, usize), Failure> {
        let (Some(side), Some(single)) = (&coupled.sides[number], &self.singles[number]) else {
            return Ok(Default::default());
        };
        let refinement = Refinement {
            krylov: krylov(coupled, side.space.communicator),
            scales: &single.scales,
            tolerance,
            background,
        };
        let operator = |values: &[f64]| {
            let mut product = single.apply(values)?;
            if shift != self.shift {
                add_scaled(
                    &mut product,
                    shift - self.shift,
                    &side.constraints.project(&side.mass.times(values)?)?,
                );
            }
            Ok(product)
        };
        refinement
            .solve([&operator, &|right| single.approximate(side, right)], &side.constraints.project(right)?)
    }
}
