//! The Robin-Robin method (Chen, Gunzburger, Hua and Wang 2011). With w the velocity into the rock,
//!
//! ```text
//! the rock solves with       p + gamma_rock w       = eta_rock
//! the conduits solve with    gamma_conduit w - s    = eta_conduit       s = -n.T n
//! ```
//!
//! and each side's next data are its own expression in the other side's values. The full slip law takes the
//! rock's pressure as a third datum. One such sweep is `eta <- R eta + c`. The paper repeats it; by default
//! GMRES solves `(I - R) eta = c`, which converges whatever the parameters. The data live on the conduits' ranks.

use std::cell::Cell;

use fissura_algebra::{add_scaled, zip_with};
use fissura_case::schema::free_flow::{Interface, Iteration, Stop};
use fissura_parallel::Failure;
use fissura_petsc::Krylov;

use super::Pair;
use super::gammas::Gammas;
use crate::layout::{CONDUIT, ROCK};
use crate::sides::Coupled;

/// A plain iteration has diverged once its updates have grown by this much.
const DIVERGENCE: f64 = 1e6;
/// The velocity can stop changing far from the solution. It is believed if the sides differ by less than this.
const SETTLED: f64 = 0.05;
/// By how many tolerances the sides may differ once GMRES, whose norm is another, has converged.
const ALLOWANCE: f64 = 1e3;
const MOST_RESTARTS: usize = 4;

/// What the two solves gave.
struct Sweep {
    solution: Vec<f64>,
    /// The next data: the rock's, the conduits', and the pressure.
    data: Vec<f64>,
    /// At the wall, as the rock and as the conduits see them.
    speeds: [Vec<f64>; 2],
    pressures: [Vec<f64>; 2],
}

pub(super) struct Robin<'b, 'a> {
    pub coupled: &'b Coupled<'a>,
    pub pair: &'b Pair<'a>,
    pub shift: f64,
    pub tolerance: f64,
    /// Of the linear solver on this rank's sides.
    pub inner_iterations: Cell<usize>,
}

impl Robin<'_, '_> {
    fn settings(&self) -> &Interface {
        &self.coupled.setting.description.solver.interface
    }

    fn nodes(&self) -> usize {
        self.pair.gammas.rock.len()
    }

    fn solve_side(&self, side: usize, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let tolerance = (1e-2 * self.tolerance).min(self.coupled.setting.description.solver.tolerance);
        let (solution, iterations) =
            self.pair.solve_side(self.coupled, (side, self.shift), right, tolerance, &[])?;
        self.inner_iterations.update(|count| count + iterations);
        Ok(solution)
    }

    /// The rock's velocity and pressure at the wall. The velocity comes from the residual: in tight rock the
    /// Robin condition would give it as a difference of nearly equal pressures.
    fn rock_traces(&self, right: &[f64], solution: &[f64]) -> Result<[Vec<f64>; 2], Failure> {
        let Coupled { sides, trace, wall, .. } = self.coupled;
        let taken = sides[ROCK].as_ref().map_or(Ok(Vec::new()), |rock| rock.apply(self.shift, solution))?;
        let rates = trace.restrict(&zip_with(&taken, right, |taken, given| taken - given));
        Ok([
            wall.as_ref().map_or(Ok(Vec::new()), |wall| self.pair.gammas.speeds(wall, &rates))?,
            trace.restrict(solution),
        ])
    }

    /// With `last`, the conduits' speeds of the sweep before, the conduits wait for the rock's new values.
    fn sweep(&self, right: &[f64], data: &[f64], last: Option<&[f64]>) -> Result<Sweep, Failure> {
        let (coupled, gammas, count) = (self.coupled, &self.pair.gammas, self.nodes());
        let (to_rock, to_conduit) = right.split_at(coupled.range(ROCK).len());
        let [of_flux, of_pressure] = self.settings().weights.unwrap_or([1.0; 2]);
        let for_conduit = |[speeds, pressure]: &[Vec<f64>; 2], own: &[f64]| -> Vec<f64> {
            (0..count)
                .map(|node| {
                    gammas.conduit[node] * (of_flux * speeds[node] + (1.0 - of_flux) * own[node])
                        - pressure[node]
                })
                .collect()
        };
        let (mut given, mut slipping, mut traces) =
            (data[count..2 * count].to_vec(), data[2 * count..].to_vec(), None);

        let mut rock = self.solve_side(
            ROCK,
            &zip_with(to_rock, &gammas.intake(coupled, &data[..count])?, |own, more| own + more),
        );
        if let Some(last) = last {
            rock = coupled.world.agree(rock);
            let fresh = traces.insert(self.rock_traces(to_rock, rock.as_ref().map_err(Failure::clone)?)?);
            (given, slipping) = (for_conduit(fresh, last), fresh[1].clone());
        }
        let conduit = coupled.wall.as_ref().map_or(Ok::<_, Failure>(Default::default()), |wall| {
            let force = wall.force(&given.iter().map(|datum| -datum).collect::<Vec<f64>>(), &slipping)?;
            let solution = self.solve_side(CONDUIT, &zip_with(to_conduit, &force, |own, back| own - back))?;
            Ok((gammas.speeds(wall, &wall.flux.times(&solution)?)?, solution))
        });
        let (rock, (speeds, conduit)): (_, (Vec<f64>, Vec<f64>)) =
            coupled.world.agree(rock.and_then(|rock| Ok((rock, conduit?))))?;
        let traces = traces.map_or_else(|| self.rock_traces(to_rock, &rock), Ok)?;

        let stress: Vec<f64> =
            (0..count).map(|node| gammas.conduit[node] * speeds[node] - given[node]).collect();
        let for_rock = (0..count).map(|node| {
            gammas.rock[node] * speeds[node]
                + of_pressure * stress[node]
                + (1.0 - of_pressure) * traces[1][node]
        });
        let mut next: Vec<f64> = for_rock.chain(for_conduit(&traces, &speeds)).collect();
        next.extend(traces[1].iter().take(data.len() - 2 * count));
        let [rock_speeds, pressure] = traces;
        Ok(Sweep {
            solution: [rock, conduit].concat(),
            data: next,
            speeds: [rock_speeds, speeds],
            pressures: [pressure, stress],
        })
    }

    /// The L2 norm over the wall of one or more lists.
    fn norm(&self, values: &[f64]) -> f64 {
        let areas = self.coupled.wall.iter().flat_map(|wall| wall.areas.iter().cycle());
        self.coupled.world.sum([values.iter().zip(areas).map(|(value, area)| area * value * value).sum()])[0]
            .sqrt()
    }

    /// By how much the two sides differ at the wall, relative to the velocity and to the pressure there.
    fn mismatch(&self, Sweep { speeds, pressures, .. }: &Sweep) -> f64 {
        let Gammas { rock, conduit, .. } = Gammas::matched(self.coupled, self.shift);
        // Either may vanish, so each is also measured against what the other would drive.
        let driven = [
            zip_with(&pressures[0], &zip_with(&rock, &conduit, f64::max), |pressure, impedance| {
                pressure / impedance
            }),
            zip_with(&speeds[1], &zip_with(&rock, &conduit, f64::min), |speed, impedance| speed * impedance),
        ];
        let relative = |([one, other], driven): (&[Vec<f64>; 2], &Vec<f64>)| {
            self.norm(&zip_with(one, other, |one, other| one - other))
                / (self.norm(one).max(self.norm(driven)) + f64::MIN_POSITIVE)
        };
        [speeds, pressures].into_iter().zip(&driven).map(relative).sum()
    }

    fn give_up(&self, what: &str, iterations: usize, [mismatch, update]: [f64; 2]) -> Failure {
        let help = match self.settings().iteration {
            Iteration::Gmres => {
                "raise solver.interface.max_iterations, or set solver.coupling = \"monolithic\""
            }
            _ => "set solver.interface.iteration = \"gmres\", which converges for any parameters",
        };
        Failure::solver(format!(
            "the Robin-Robin iteration {what} after {iterations} iterations: the two sides differ at the wall by \
             {mismatch:.1e} of its values, and the last update is {update:.3e} Pa in L2\n  help: {help}"
        ))
    }

    /// Returns the solution and the iterations. Collective.
    pub(super) fn solve(&self, right: &[f64]) -> Result<(Vec<f64>, usize), Failure> {
        let has_slip = self.coupled.wall.as_ref().is_some_and(|wall| wall.slip.is_some());
        let start = vec![0.0; (2 + usize::from(has_slip)) * self.nodes()];
        let most = self.settings().max_iterations.unwrap_or(usize::MAX);
        if self.settings().iteration == Iteration::Gmres {
            self.accelerate(right, start, most)
        } else {
            self.repeat(right, start, most)
        }
    }

    fn repeat(&self, right: &[f64], mut data: Vec<f64>, most: usize) -> Result<(Vec<f64>, usize), Failure> {
        let (mut speeds, mut least, mut iterations) = (vec![0.0; self.nodes()], f64::INFINITY, 0);
        loop {
            let sweep = self.sweep(
                right,
                &data,
                (self.settings().iteration == Iteration::Serial).then_some(&speeds),
            )?;
            let (mismatch, update) =
                (self.mismatch(&sweep), self.norm(&zip_with(&sweep.data, &data, |new, old| new - old)));
            let change = self.norm(&zip_with(&sweep.speeds[1], &speeds, |new, old| new - old));
            let has_settled =
                self.settings().stop == Stop::Change && change < self.tolerance * self.norm(&sweep.speeds[1]);
            iterations += 1;
            if mismatch <= self.tolerance || has_settled && mismatch <= SETTLED {
                return Ok((sweep.solution, iterations));
            } else if has_settled {
                return Err(self.give_up(
                    "stopped changing, but is not converged,",
                    iterations,
                    [mismatch, update],
                ));
            } else if update > DIVERGENCE * least || !update.is_finite() {
                return Err(self.give_up("diverged", iterations, [mismatch, update]));
            } else if iterations == most {
                return Err(self.give_up("has not converged", iterations, [mismatch, update]));
            }
            // The first updates only start each side off, and may be of quite different sizes.
            least =
                if iterations < 3 { f64::INFINITY } else { least.min(update.max(self.norm(&sweep.data))) };
            (data, [_, speeds]) = (sweep.data, sweep.speeds);
        }
    }

    fn accelerate(
        &self,
        right: &[f64],
        mut data: Vec<f64>,
        most: usize,
    ) -> Result<(Vec<f64>, usize), Failure> {
        let roots: Vec<f64> = self
            .coupled
            .wall
            .iter()
            .flat_map(|wall| wall.areas.iter().cycle())
            .take(data.len())
            .map(|area| area.sqrt())
            .collect();
        let (nothing, mut iterations) = (vec![0.0; right.len()], 0);
        let weighed = |one: &[f64], other: &[f64]| -> Vec<f64> {
            (0..roots.len()).map(|node| roots[node] * (one[node] - other[node])).collect()
        };
        let mut sweep = self.sweep(right, &data, None)?;
        for restart in 0.. {
            let mismatch = self.mismatch(&sweep);
            let allowed = self.tolerance * if restart == 0 { 1.0 } else { ALLOWANCE };
            if mismatch <= allowed {
                break;
            } else if restart > MOST_RESTARTS || iterations >= most || !mismatch.is_finite() {
                let update = self.norm(&zip_with(&sweep.data, &data, |new, old| new - old));
                return Err(self.give_up("has not converged", iterations, [mismatch, update]));
            }
            let Coupled { petsc, world, .. } = self.coupled;
            let krylov = Krylov {
                petsc,
                communicator: world,
                prefix: "interface_",
                restart: most.min(400),
                most_iterations: most - iterations,
            };
            let operator = |data: &[f64]| Ok(weighed(data, &self.sweep(&nothing, data, None)?.data));
            let unweigh = |values: &[f64]| Ok(zip_with(values, &roots, |value, root| value / root));
            let reduction = if restart == 0 { self.tolerance } else { self.tolerance / mismatch };
            let outcome = krylov.solve([&operator, &unweigh], &weighed(&sweep.data, &data), reduction)?;
            add_scaled(&mut data, 1.0, &outcome.solution);
            iterations += outcome.iterations;
            sweep = self.sweep(right, &data, None)?;
        }
        Ok((sweep.solution, iterations))
    }
}
