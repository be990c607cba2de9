//! One monolithic solve of
//!
//! ```text
//! K u - D' p = f                          momentum (N)
//! a (D u + S p) + b T p = g               fluid (m3): content and outflow, with their weights
//! ```
//!
//! by FGMRES. The preconditioner is the upper block triangle, with the fixed-stress approximation of the Schur
//! complement (White, Castelletto and Tchelepi 2016). Each row is divided by the root of its diagonal, so both kinds
//! of residual are roots of energies, though their entries in SI lie twenty decades apart.

mod elastic;
mod pressure;

use std::time::Instant;

use fissura_algebra::{add_scaled, dot};
use fissura_parallel::Failure;
use fissura_petsc::{Krylov, Method, Operator, Petsc};

pub(crate) use self::elastic::Elastic;
use self::pressure::Pressure;
use crate::wells::Control;
use crate::{Problem, coupling};

const RESTART: usize = 100;
/// Of one solve, while it loses too much fluid.
const MOST_PASSES: usize = 3;
/// Up to these counts of cells, in two and in three dimensions, factors are not worth sharing among the ranks.
const MOST_SERIAL_CELLS: [u64; 2] = [10_000, 1000];
/// No change is sought below this share of the values themselves.
const ROUNDING: f64 = 1e-14;

/// Since the process started.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Of the coupled equations.
    pub solves: u64,
    pub linear_iterations: u64,
    /// Of the solves without fluid, for the first stress and for plates.
    pub drained_iterations: u64,
    /// Of the pressures' preconditioner.
    pub set_ups: u64,
    pub assembly_seconds: f64,
    pub linear_seconds: f64,
}

/// Of the fluid's balance. A step has 1 and its length; the undrained state has no flow, and the steady one no content.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weights {
    pub content: f64,
    pub flow: f64,
}

fn direct(problem: &Problem) -> Option<Method> {
    let survey = &problem.domain.layout.survey;
    let is_small = survey.cells <= MOST_SERIAL_CELLS[survey.dimension - 2];
    survey.is_direct().then_some(match problem.world.size() {
        1 if is_small || survey.dimension == 2 => Method::Alone,
        _ if is_small => Method::Everywhere,
        _ => Method::Direct(survey.dimension),
    })
}

fn krylov<'a>(problem: &Problem<'a>, petsc: &'a Petsc) -> Krylov<'a> {
    let most_iterations = problem.description.solver.max_iterations;
    Krylov { petsc, communicator: problem.world, prefix: "", restart: RESTART, most_iterations }
}

type Preconditioner<'a> = &'a dyn Fn(Vec<f64>) -> Result<Vec<f64>, Failure>;

/// Solves with each row times its scale, for a change of `background`. Returns the iterations too.
fn iterate(
    krylov: Krylov,
    (operator, inverse): (Operator, Preconditioner),
    scales: &[f64],
    right: Vec<f64>,
    (tolerance, background): (f64, &[f64]),
    when: &str,
) -> Result<(Vec<f64>, u64), Failure> {
    let scaled = |mut values: Vec<f64>| {
        values.iter_mut().zip(scales).for_each(|(value, scale)| *value *= scale);
        values
    };
    let unscaled =
        |values: &[f64]| values.iter().zip(scales).map(|(value, scale)| value / scale).collect::<Vec<f64>>();
    let (right, sizes) = (scaled(right), unscaled(background));
    let [residual, size] = krylov.communicator.sum([dot(&right, &right), dot(&sizes, &sizes)]).map(f64::sqrt);
    if residual <= ROUNDING * size {
        return Ok((vec![0.0; right.len()], 0));
    }
    let operators: [Operator; 2] =
        [&|values| operator(values).map(scaled), &|values| inverse(unscaled(values))];
    let outcome = krylov.solve(operators, &right, tolerance.max(ROUNDING * size / residual))?;
    match outcome.divergence {
        None => Ok((outcome.solution, outcome.iterations as u64)),
        Some(reason) => Err(Failure::solver(format!(
            "the linear solver gave up {when}, after {} iterations: {reason}\n  help: try solver.linear = \"direct\", \
             or raise solver.max_iterations",
            outcome.iterations
        ))),
    }
}

/// The fluid that a residual loses in all, over what is allowed: a share of what the change from the guess has stored,
/// or of the right side. Where exchange or flow dwarfs the storage, the scaled norm hardly sees this. Collective.
fn leak(
    problem: &Problem,
    weights: Weights,
    [residual, right]: [&[f64]; 2],
    [guess, pressures]: [&[f64]; 2],
) -> f64 {
    let (domain, continua) = (&problem.domain, problem.description.continua());
    let mut moved = 1e-2 * right.iter().map(|volume| volume.abs()).sum::<f64>();
    for (cell, (old, new)) in guess.chunks(continua).zip(pressures.chunks(continua)).enumerate() {
        let storage = problem.materials[cell].free_storage(domain.nodes.dimension);
        let stored = (0..continua).map(|own| storage[own][own] * (new[own] - old[own]).abs());
        moved += weights.content * domain.volumes[cell] * stored.sum::<f64>();
    }
    let [lost, moved] = problem.world.sum([residual.iter().sum(), moved]);
    lost.abs() / (3.0 * problem.description.solver.tolerance * moved)
}

pub(crate) struct Solver<'a> {
    pub petsc: &'a Petsc<'a>,
    pub elastic: Elastic<'a>,
    pressure: Option<Pressure<'a>>,
    pub work: Work,
}

impl<'a> Solver<'a> {
    /// Collective, like every method.
    pub(crate) fn new(problem: &Problem<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let mut work = Work::default();
        Ok(Self { petsc, elastic: Elastic::new(problem, petsc, &mut work)?, pressure: None, work })
    }

    /// The left side of the equations, on the free displacements.
    fn times(
        &self,
        problem: &Problem,
        (weights, controls): (Weights, &[Control]),
        values: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let (domain, (displacement, changes)) = (&problem.domain, problem.split(values));
        let mut forces = self.elastic.times(displacement)?;
        add_scaled(&mut forces, -1.0, &coupling::forces(domain, &problem.materials, &changes));
        problem.constraints.project(&mut forces);
        let changes = domain.spread(changes);
        let mut volumes = problem.flow.outflow(domain, &changes);
        problem.wells.outflow(domain, controls, &changes, &mut volumes);
        volumes.as_flattened_mut().iter_mut().for_each(|volume| *volume *= weights.flow);
        add_scaled(
            volumes.as_flattened_mut(),
            weights.content,
            problem.content(displacement, &changes).as_flattened(),
        );
        Ok(problem.join(forces, &volumes))
    }

    /// Corrects `values`, which meet the conditions on the displacement, so that they solve the equations.
    pub(crate) fn solve(
        &mut self,
        problem: &Problem<'a>,
        (weights, controls): (Weights, &[Control]),
        mut right: Vec<f64>,
        values: &mut [f64],
        when: &str,
    ) -> Result<(), Failure> {
        let (started, first) = (Instant::now(), problem.domain.nodes.unknowns());
        // Rounding the step, rather than keeping any matrix that is near enough, lets a resumed run repeat the unbroken one.
        let rounded = Weights { flow: ((2.0 * weights.flow.log2()).round() / 2.0).exp2(), ..weights };
        let purpose = (rounded, controls.iter().map(Control::is_rate).collect());
        if self.pressure.as_ref().is_none_or(|pressure| pressure.purpose != purpose) {
            self.pressure = None;
            self.pressure = Some(Pressure::new(problem, self.petsc, purpose)?);
            self.work.set_ups += 1;
        }
        let pressure = self.pressure.as_ref().expect("it was just made");
        problem.constraints.project(&mut right[..first]);

        let inverse = |mut residual: Vec<f64>| {
            let pressures = pressure.approximate(&residual[first..])?;
            residual[first..].copy_from_slice(&pressures);
            let mut forces =
                coupling::forces(&problem.domain, &problem.materials, &problem.split(&residual).1);
            add_scaled(&mut forces, 1.0, &residual);
            residual[..first].copy_from_slice(&self.elastic.approximate(problem, forces)?);
            Ok(residual)
        };
        let operator = |values: &[f64]| self.times(problem, (weights, controls), values);
        let (scales, guess) =
            ([&self.elastic.scales[..], &pressure.scales].concat(), values[first..].to_vec());
        let (mut tolerance, mut iterations) = (problem.description.solver.tolerance, 0);
        for pass in 0..MOST_PASSES {
            let mut residual = right.clone();
            add_scaled(&mut residual, -1.0, &operator(values)?);
            if pass > 0 {
                let excess =
                    leak(problem, weights, [&residual[first..], &right[first..]], [&guess, &values[first..]]);
                if excess <= 1.0 || excess.is_nan() {
                    break;
                }
                tolerance = (0.1 / excess).max(problem.description.solver.tolerance);
            }
            let (change, more) = iterate(
                krylov(problem, self.petsc),
                (&operator, &inverse),
                &scales,
                residual,
                (tolerance, values),
                when,
            )?;
            add_scaled(values, 1.0, &change);
            iterations += more;
        }
        self.work.solves += 1;
        self.work.linear_iterations += iterations;
        self.work.linear_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}
