//! Solves `(shift M + A) change = residual` for a change that leaves what is prescribed alone.

mod consistent;
mod gammas;
mod monolithic;
mod pair;
mod refine;
mod robin;
mod single;
mod stokes;

use std::cell::Cell;
use std::time::Instant;

use fissura_case::schema::free_flow::Coupling;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Krylov;
use fissura_time::Shift;

use self::gammas::Gammas;
use self::monolithic::Monolithic;
use self::pair::Pair;
use self::refine::Refinement;
use self::robin::Robin;
use crate::sides::Coupled;

/// Equal steps differ by rounding, and share a set-up.
const SAME_SHIFT: f64 = 1e-10;
/// A set-up serves as a preconditioner for shifts within this factor of its own.
const NEAR_SHIFT: f64 = 1.4;
/// What a factorisation costs, in solves with it.
const SET_UP_COST: u64 = 16;

/// What a run has cost so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub solves: u64,
    pub set_ups: u64,
    /// On this rank's sides.
    pub linear_iterations: u64,
    pub interface_iterations: u64,
    /// In one solve.
    pub most_interface_iterations: u64,
    pub assembly_seconds: f64,
    pub linear_seconds: f64,
}

fn is_same(one: f64, other: f64) -> bool {
    (one - other).abs() <= SAME_SHIFT * other
}

fn krylov<'a>(coupled: &Coupled<'a>, communicator: &'a Communicator) -> Krylov<'a> {
    let most_iterations = coupled.setting.description.solver.max_iterations;
    Krylov { petsc: coupled.petsc, communicator, prefix: "", restart: 100, most_iterations }
}

enum Prepared<'a> {
    Monolithic(Monolithic<'a>),
    Apart(Box<Pair<'a>>),
}

struct SetUp<'a> {
    shift: f64,
    prepared: Prepared<'a>,
    /// The iterations that it has taken for steps of another length.
    wasted: u64,
}

pub(crate) struct Solver<'a> {
    /// The last used first.
    set_ups: Vec<SetUp<'a>>,
    /// How many are kept.
    room: usize,
    pub work: Work,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(room: usize) -> Self {
        Self { set_ups: Vec::new(), room, work: Work::default() }
    }

    /// `background` is what the change will be added to. Collective.
    pub(crate) fn solve(
        &mut self,
        coupled: &Coupled<'a>,
        shift: Shift,
        residual: &[f64],
        background: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let (started, before) = (Instant::now(), self.work.linear_iterations);
        let change =
            self.prepare(coupled, shift).and_then(|()| self.apply(coupled, shift.now, residual, background));
        if change.is_ok() && coupled.layout.survey.is_direct() && !is_same(self.set_ups[0].shift, shift.usual)
        {
            self.set_ups[0].wasted +=
                coupled.world.max([(self.work.linear_iterations - before) as f64])[0] as u64;
        }
        self.work.linear_seconds += started.elapsed().as_secs_f64();
        self.work.solves += 1;
        // PETSc may have failed on some ranks only.
        change.map_err(|failure| coupled.world.confirm(failure))
    }

    /// Like renting before buying: factors for another length serve until they have cost as much as new ones.
    fn prepare(&mut self, coupled: &Coupled<'a>, Shift { now, usual }: Shift) -> Result<(), Failure> {
        // Robin-Robin solves many times in a step, so there exact factors always pay.
        let is_exacting = coupled.layout.survey.is_direct()
            && coupled.setting.description.solver.coupling == Coupling::RobinRobin;
        let shift = if is_exacting { now } else { usual };
        let is_near = |known: &SetUp| {
            !is_exacting && known.wasted < SET_UP_COST && (known.shift / shift).ln().abs() < NEAR_SHIFT.ln()
        };
        if let Some(place) = self
            .set_ups
            .iter()
            .position(|known| is_same(known.shift, shift))
            .or(self.set_ups.iter().position(is_near))
        {
            self.set_ups[..=place].rotate_right(1);
            return Ok(());
        }
        self.set_ups.truncate(self.room - 1);
        let prepared = match coupled.setting.description.solver.coupling {
            Coupling::Monolithic => Prepared::Monolithic(Monolithic::new(coupled, shift)?),
            Coupling::RobinRobin => {
                Prepared::Apart(Box::new(Pair::new(coupled, shift, Some(Gammas::chosen(coupled, shift)?))?))
            }
            Coupling::Decoupled => Prepared::Apart(Box::new(Pair::new(coupled, shift, None)?)),
        };
        self.set_ups.insert(0, SetUp { shift, prepared, wasted: 0 });
        self.work.set_ups += 1;
        Ok(())
    }

    fn apply(
        &mut self,
        coupled: &Coupled<'a>,
        shift: f64,
        residual: &[f64],
        background: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let (prepared, settings) = (&self.set_ups[0].prepared, &coupled.setting.description.solver);
        let (tolerance, right) = (settings.tolerance, &coupled.project(residual)?);
        let (change, iterations) = match (prepared, settings.coupling) {
            (Prepared::Monolithic(whole), _) => {
                let refinement = Refinement {
                    krylov: krylov(coupled, coupled.world),
                    scales: &whole.scales,
                    tolerance,
                    background,
                };
                let operator = |values: &[f64]| coupled.project(&coupled.apply(shift, true, values)?);
                refinement.solve([&operator, &|right| whole.approximate(coupled, right)], right)?
            }
            (Prepared::Apart(pair), Coupling::RobinRobin) => {
                let tolerance = settings.interface.tolerance.unwrap_or(tolerance);
                let robin = Robin { coupled, pair, shift, tolerance, inner_iterations: 0.into() };
                let (change, iterations) = robin.solve(right)?;
                self.work.interface_iterations += iterations as u64;
                self.work.most_interface_iterations =
                    self.work.most_interface_iterations.max(iterations as u64);
                (change, robin.inner_iterations.get())
            }
            (Prepared::Apart(pair), _) => {
                let count = Cell::new(0);
                let change = coupled.by_side(right, |number, _, right| {
                    let (change, iterations) = pair.solve_side(
                        coupled,
                        (number, shift),
                        right,
                        tolerance,
                        &background[coupled.range(number)],
                    )?;
                    count.update(|count| count + iterations);
                    Ok(change)
                });
                (coupled.world.agree(change)?, count.get())
            }
        };
        self.work.linear_iterations += iterations as u64;
        Ok(change)
    }
}
