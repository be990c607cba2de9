//! The paper's own form of the Robin terms, `<p, s> / gamma` and `gamma <u.n, v.n>`.
//!
//! They speak of the same flux only if `u.n` is a trace of the rock's elements, as on a flat wall between
//! elements of one degree. Where that holds they replace the lumped terms, so that given parameters act as
//! they do in the literature.

use fissura_algebra::zip_with;
use fissura_fem::{Assembly, Border, Patch, Rule, Space};
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Sparse};

use crate::layout::{CONDUIT, OPEN, ROCK};
use crate::sides::{Coupled, Wall};

pub(super) struct Consistent<'a> {
    /// For each side that this rank has, its term for a parameter of 1.
    pub terms: [Option<Sparse<'a>>; 2],
    /// Of the trace's mass matrix, which is the identity where the pressure is prescribed.
    pub mass: Option<Inverse<'a>>,
}

/// The mass matrix on the open walls of the first field's component along `direction`.
fn mass<'a>(
    coupled: &Coupled<'a>,
    patch: &Patch,
    space: &Space<'a>,
    direction: fn(&Border) -> [f64; 3],
) -> Result<Sparse<'a>, Failure> {
    let (element, mut matrix) = (space.element(0), Assembly::new(space, space));
    let rule = Rule::new(2 * element.degree(patch.dimension));
    for border in patch.tagged(OPEN) {
        let (quadrature, nodes, along) =
            (rule.on(border.shape()), &space.nodes(0, border.shape())[..], direction(border));
        let block = quadrature.mass(&element.basis(border.shape(), &quadrature.offsets), |_| 1.0);
        for (test, trial) in
            (0..9).map(|pair| (pair / 3, pair % 3)).filter(|pair| pair.0.max(pair.1) < space.components(0))
        {
            matrix.add_block((nodes, test), (nodes, trial), along[test] * along[trial], &block);
        }
    }
    Ok(matrix.finish(coupled.petsc)?)
}

impl<'a> Consistent<'a> {
    /// `None` where the two terms would disagree. Collective.
    pub(super) fn new(coupled: &Coupled<'a>) -> Result<Option<Self>, Failure> {
        if !coupled.setting.resolution.is_matching() {
            return Ok(None);
        }
        let first = |_: &Border| [1.0, 0.0, 0.0];
        let rock = coupled.sides[ROCK]
            .as_ref()
            .map(|side| mass(coupled, side.patch, &side.space, first))
            .transpose()?;
        let (mut own, mut squares) = (Self { terms: [rock, None], mass: None }, [0.0; 2]);
        if let (Some(side), Some(wall)) = (&coupled.sides[CONDUIT], &coupled.wall) {
            let free =
                mass(coupled, side.patch, &wall.space, first)?.scaled(Some(&wall.free), Some(&wall.free))?;
            let fixed = free.diagonal_like(&wall.free.iter().map(|free| 1.0 - free).collect::<Vec<f64>>())?;
            own.mass = Some(Inverse::new(free.plus(1.0, &fixed)?, "trace", Method::Direct(2))?);
            let term = mass(coupled, side.patch, &side.space, |border| border.normal)?;

            let probe = side
                .constraints
                .project(&side.space.names.iter().map(|&name| (name as f64).sin()).collect::<Vec<f64>>())?;
            let through_rock = wall.flux.transposed_times(&own.per_area(wall, &wall.flux.times(&probe)?)?)?;
            let [wanted, found] =
                [side.constraints.project(&term.times(&probe)?)?, side.constraints.project(&through_rock)?];
            squares = [
                zip_with(&wanted, &found, |one, other| (one - other).powi(2)).iter().sum(),
                wanted.iter().map(|one| one * one).sum(),
            ];
            own.terms[CONDUIT] = Some(term);
        }
        let [apart, whole] = coupled.world.sum(squares);
        Ok((apart <= 1e-26 * whole).then_some(own))
    }

    /// The velocity at the free nodes that has these rates. Collective over the conduits' ranks.
    pub(super) fn per_area(&self, wall: &Wall, rates: &[f64]) -> Result<Vec<f64>, Failure> {
        let mass = self.mass.as_ref().expect("the wall and its mass matrix are on the same ranks");
        Ok(mass.times(&zip_with(rates, &wall.free, |rate, free| rate * free))?)
    }
}
