//! Both sides in one system, on all ranks: factored whole, or preconditioned by one inexact Robin-Robin sweep
//! through the rock, the conduits and the rock again.
//!
//! A plain block-triangular preconditioner would leave the conduits' walls free to move. In tight rock they
//! are nearly rigid, and the Robin condition tells the conduits so.

use fissura_algebra::{add_scaled, zip_with};
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

use super::Pair;
use super::gammas::Gammas;
use super::refine::Scale;
use super::single::{Factors, scales};
use crate::layout::{CONDUIT, ROCK};
use crate::sides::{Coupled, Side, Wall};

enum Inner<'a> {
    Direct(Factors<'a>),
    Sweep(Box<Pair<'a>>),
}

pub(super) struct Monolithic<'a> {
    inner: Inner<'a>,
    pub scales: Vec<Scale>,
}

fn parts<'b, 'a>(coupled: &'b Coupled<'a>) -> (&'b Side<'a>, &'b Side<'a>, &'b Wall<'a>) {
    let ([Some(rock), Some(conduit)], Some(wall)) = (&coupled.sides, &coupled.wall) else {
        unreachable!("in a monolithic solve every rank has both sides")
    };
    (rock, conduit, wall)
}

fn whole_matrix<'a>(coupled: &Coupled<'a>, shift: f64) -> Result<Sparse<'a>, Failure> {
    let (rock, conduit, wall) = parts(coupled);
    let first = coupled.world.count_before(rock.space.owned() as u64);
    let columns =
        coupled.trace.restrict(&(first..).take(rock.space.owned()).map(|row| row as f64).collect::<Vec<_>>());
    let rows = columns.iter().zip(&wall.free).map(|(&column, &free)| vec![(column as u64, free)]).collect();
    let trace = Sparse::new(coupled.petsc, coupled.world, rows, rock.space.owned())?;

    let projector = &conduit.constraints.projector;
    let intake = trace
        .transposed()?
        .product(&wall.flux.product(projector)?)?
        .scaled(Some(&vec![-1.0; rock.space.owned()]), None)?;
    let force = wall.slip.iter().try_fold(wall.flux.transposed()?, |normal, slip| normal.plus(1.0, slip))?;
    let force = projector.product(&force.product(&trace)?)?;
    Ok(Sparse::joined([[&rock.matrix(shift, None)?, &intake], [&force, &conduit.matrix(shift, None)?]])?)
}

impl<'a> Monolithic<'a> {
    /// Collective, like every method.
    pub(super) fn new(coupled: &Coupled<'a>, shift: f64) -> Result<Self, Failure> {
        let ((rock, conduit, _), gammas) = (parts(coupled), Gammas::cautious(coupled, shift));
        let [_, resistance] = gammas.terms(coupled)?;
        let of_rock = scales(coupled, (ROCK, rock), shift, None)?;
        let scales = [of_rock, scales(coupled, (CONDUIT, conduit), shift, resistance.as_ref())?].concat();
        let inner = match coupled.layout.survey.is_direct() {
            true => Inner::Direct(Factors::new(
                whole_matrix(coupled, shift)?,
                coupled.setting.dimension,
                &scales,
            )?),
            false => Inner::Sweep(Box::new(Pair::new(coupled, shift, Some(gammas))?)),
        };
        Ok(Self { inner, scales })
    }

    pub(super) fn approximate(&self, coupled: &Coupled, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let (gammas, [Some(in_rock), Some(in_conduit)]) = (match &self.inner {
            Inner::Direct(factors) => return coupled.project(&factors.solve(right)?),
            Inner::Sweep(pair) => (&pair.gammas, &pair.singles),
        }) else {
            unreachable!("in a monolithic solve every rank has both sides")
        };
        let ((rock, conduit, wall), (to_rock, to_conduit)) =
            (parts(coupled), right.split_at(coupled.range(ROCK).len()));
        let mut first = in_rock.approximate(rock, to_rock)?;
        let pressure = coupled.trace.restrict(&first);
        let nodes = || 0..pressure.len();
        let stress: Vec<f64> =
            nodes().map(|node| (1.0 + gammas.conduit[node] / gammas.rock[node]) * pressure[node]).collect();
        let second = in_conduit.approximate(
            conduit,
            &zip_with(to_conduit, &wall.force(&stress, &pressure)?, |given, back| given - back),
        )?;
        let speeds = wall.per_area(&wall.flux.times(&second)?);
        let data: Vec<f64> = nodes()
            .map(|node| (gammas.conduit[node] + gammas.rock[node]) * speeds[node] + stress[node])
            .collect();
        add_scaled(&mut first, 1.0, &in_rock.approximate(rock, &gammas.intake(coupled, &data)?)?);
        Ok([first, second].concat())
    }
}
