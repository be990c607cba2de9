//! The coupled equations as a linear system in time. A vector ends with the accounts (m3), which the scheme
//! integrates like any unknown; in a steady solve they are rates.

use std::time::Instant;

use fissura_algebra::{add_scaled, dot, zip_with};
use fissura_case::schema::free_flow::Coupling;
use fissura_case::units::Length;
use fissura_case::{Property, Quantity};
use fissura_fem::Rule;
use fissura_mesh::Point;
use fissura_parallel::{Failure, Fault};
use fissura_time::{Operator, Shift, System};

use crate::layout::{CONDUIT, ROCK};
use crate::sides::{Coupled, PRESSURE, Side, VELOCITY};
use crate::solve::Solver;

pub(crate) struct Equations<'a> {
    pub coupled: Coupled<'a>,
    pub solver: Solver<'a>,
    /// What a rise of each of the rock's owned pressures stores (m3/Pa).
    capacities: Vec<f64>,
    /// The sum of all flows through the boundary in the last solve, whichever way (m3/s).
    pub turnover: f64,
}

/// The values of one component of a field, and the key that gives them.
pub(crate) struct Known<'a> {
    pub key: &'static str,
    pub side: usize,
    pub field: usize,
    pub component: usize,
    pub at: Box<dyn Fn(Point) -> f64 + 'a>,
}

impl Known<'_> {
    pub(crate) fn is_velocity(&self) -> bool {
        (self.side, self.field) == (CONDUIT, VELOCITY)
    }
}

impl<'a> Equations<'a> {
    pub(crate) fn new(coupled: Coupled<'a>, solver: Solver<'a>) -> Result<Self, Failure> {
        let capacities = coupled.sides[ROCK]
            .as_ref()
            .map(|rock| rock.mass.times(&vec![1.0; rock.space.owned()]))
            .transpose()?;
        Ok(Self { coupled, solver, capacities: capacities.unwrap_or_default(), turnover: 0.0 })
    }

    /// What the rock holds beyond what it would at the datum (m3). Collective.
    pub(crate) fn stored(&self, values: &[f64]) -> f64 {
        self.coupled.world.sum([dot(&self.capacities, &values[..self.capacities.len()])])[0]
    }

    /// The fields of the exact solution at a time, or else the initial ones.
    pub(crate) fn known(&self, exact_at: Option<f64>) -> Vec<Known<'a>> {
        let (description, column) = (self.coupled.setting.description, self.coupled.setting.column);
        let (time, mut known) = (exact_at.unwrap_or(0.0), Vec::new());
        let (key, pressures, velocity, datum) = match (&description.exact, &description.initial) {
            (Some(exact), _) if exact_at.is_some() => (
                "exact",
                [
                    Some(&exact.fracture_pressure),
                    exact.block_pressure.as_ref(),
                    Some(&exact.conduit_pressure),
                ],
                &exact.velocity[..],
                None,
            ),
            (_, Some(initial)) => {
                let blocks = description
                    .blocks
                    .first()
                    .map(|_| initial.block_pressure.as_ref().unwrap_or(&initial.pressure));
                let datum = initial.datum.unwrap_or(Quantity::<Length>::new(column.top));
                (
                    "initial",
                    [Some(&initial.pressure), blocks, Some(&initial.pressure)],
                    initial.velocity.as_deref().unwrap_or_default(),
                    Some(datum),
                )
            }
            _ => return known,
        };
        for (pressure, (side, field, component)) in
            pressures.into_iter().zip([(ROCK, 0, 0), (ROCK, 0, 1), (CONDUIT, PRESSURE, 0)])
        {
            let Some(pressure) = pressure else { continue };
            let datum = datum.filter(|_| matches!(pressure, Property::Uniform(_)));
            known.push(Known {
                key,
                side,
                field,
                component,
                at: Box::new(move |point| pressure.at(point, time) - column.below(datum, point)),
            });
        }
        for (component, along) in velocity.iter().enumerate() {
            known.push(Known {
                key,
                side: CONDUIT,
                field: VELOCITY,
                component,
                at: Box::new(move |point| along.at(point, time)),
            });
        }
        known
    }

    /// The vector for [`Equations::known`], with nothing booked yet. Collective.
    pub(crate) fn interpolate(&self, exact_at: Option<f64>) -> Result<Vec<f64>, Failure> {
        let (Coupled { setting, world, .. }, known) = (&self.coupled, self.known(exact_at));
        let mut values = Vec::new();
        for (number, Side { patch, space, .. }) in self.coupled.present() {
            let mut local = vec![0.0; space.local()];
            for Known { key, field, component, at, .. } in known.iter().filter(|known| known.side == number) {
                let element = space.element(*field);
                let rule = Rule::new(2 * element.degree(patch.dimension) + 4);
                let checked = |point| setting.finite(key, at(point), point, exact_at.unwrap_or(0.0));
                for cell in patch.cells() {
                    let nodes = space.nodes(*field, cell).into_iter();
                    nodes
                        .zip(element.interpolate(cell, &rule, &checked))
                        .for_each(|(node, value)| local[node + component] = value);
                }
            }
            values.extend(&local[..space.owned()]);
        }
        world.agree(setting.verdict())?;
        Ok(self.with_baseline(values))
    }

    /// The unknowns, and accounts that have only what the rock stores.
    fn with_baseline(&self, mut values: Vec<f64>) -> Vec<f64> {
        let (stored, first) = (self.stored(&values), values.len());
        values.resize(first + self.shared(), 0.0);
        values[first + self.coupled.accounts.baseline()] = stored;
        values
    }

    /// What is added to a vector when the datum falls by `fall`. Collective.
    pub(crate) fn rise(&self, fall: f64) -> Vec<f64> {
        let mut values = vec![fall; self.coupled.owned()];
        let speeds = self.coupled.sides[CONDUIT].as_ref().map_or(0, |side| side.space.range(VELOCITY).len());
        values[self.coupled.range(CONDUIT)][..speeds].fill(0.0);
        self.with_baseline(values)
    }

    /// The unknowns of a vector, with the boundary values of a time. Collective.
    pub(crate) fn impose(&self, time: f64, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let Coupled { setting, world, .. } = &self.coupled;
        let imposed = self.coupled.by_side(values, |_, side, own| {
            side.constraints.impose(setting, side.patch, &side.space, time, own)
        })?;
        world.agree(setting.verdict()).map(|()| imposed)
    }

    /// This rank's part of the conduits' outflow to each account, and of their sizes' sum.
    fn outflows(&self, values: &[f64]) -> Vec<f64> {
        let (mut flows, own) = (vec![0.0; self.shared() + 1], &values[self.coupled.range(CONDUIT)]);
        for &(unknown, account, weight) in self.coupled.sides[CONDUIT].iter().flat_map(|side| &side.outflows)
        {
            flows[account] += weight * own[unknown];
            flows[self.shared()] += (weight * own[unknown]).abs();
        }
        flows
    }
}

impl System for Equations<'_> {
    fn shared(&self) -> usize {
        self.coupled.accounts.count()
    }

    fn is_decoupled(&self) -> bool {
        self.coupled.setting.description.solver.coupling == Coupling::Decoupled
    }

    fn apply(&self, operator: Operator, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let coupled = &self.coupled;
        let (mut product, accounts) = match operator {
            Operator::Mass => (
                coupled.by_side(values, |_, side, own| Ok(side.mass.times(own)?))?,
                values[coupled.owned()..].into(),
            ),
            Operator::Implicit => (
                coupled.apply(0.0, !self.is_decoupled(), values)?,
                coupled.world.sum_each(&self.outflows(values)),
            ),
            Operator::Lagged if self.is_decoupled() => (coupled.coupling(values)?, Vec::new()),
            Operator::Lagged => (vec![0.0; coupled.owned()], Vec::new()),
        };
        product.extend(accounts);
        product.resize(values.len(), 0.0);
        Ok(product)
    }

    fn load(&self, time: f64) -> Result<Vec<f64>, Failure> {
        let (Coupled { setting, world, .. }, mut load, mut accounts) =
            (&self.coupled, Vec::new(), vec![0.0; self.shared()]);
        for (_, side) in self.coupled.present() {
            let own = side.loads.at(setting, side.functions(), time);
            load.extend(&own[..side.space.owned()]);
            add_scaled(&mut accounts, 1.0, &own[side.space.owned()..]);
        }
        world.agree(setting.verdict())?;
        load.extend(world.sum_each(&accounts));
        Ok(load)
    }

    fn solve(&mut self, shifts: Shift, time: f64, right: &[f64], guess: &[f64]) -> Result<Vec<f64>, Failure> {
        let shift = shifts.now;
        let (started, coupled, is_coupled) = (Instant::now(), &self.coupled, !self.is_decoupled());
        let mut values = self.impose(time, guess)?;
        let residual = |values: &[f64]| {
            Ok::<_, Failure>(zip_with(right, &coupled.apply(shift, is_coupled, values)?, |wanted, found| {
                wanted - found
            }))
        };
        let first = residual(&values)?;
        self.solver.work.assembly_seconds += started.elapsed().as_secs_f64();
        let change =
            self.solver.solve(coupled, shifts, &first, &values).map_err(|failure| match failure.fault {
                Fault::Solver if shift > 0.0 => {
                    Failure::solver(format!("in the step to {time:.6e} s, {failure}"))
                }
                _ => failure,
            })?;
        add_scaled(&mut values, 1.0, &change);

        // What a prescribed pressure's row lacks is what the boundary supplies.
        let (mut outflows, count) = (self.outflows(&values), self.shared());
        let conductances = coupled.sides[ROCK]
            .as_ref()
            .filter(|_| shift == 0.0)
            .map(|rock| rock.diagonal(0.0))
            .transpose()?;
        for (unknown, lack) in residual(&values)?[coupled.range(ROCK)].iter().enumerate() {
            if let Some(account) = coupled.sides[ROCK]
                .as_ref()
                .and_then(|rock| coupled.accounts.of_tag(rock.constraints.tag(unknown)?))
            {
                outflows[account] += lack;
                // Where nothing flows, the scale is what would if the pressure fell to the datum over 100 cells.
                let idle = conductances
                    .as_ref()
                    .map_or(0.0, |conductances| 1e-2 * conductances[unknown] * values[unknown]);
                outflows[count] += lack.abs().max(idle.abs());
            }
        }
        let (outflows, given) = (coupled.world.sum_each(&outflows), &right[values.len()..]);
        self.turnover = outflows[count] + given.iter().map(|given| given.abs()).sum::<f64>();
        values.extend(zip_with(given, &outflows, |given, lost| {
            (given - lost) / if shift > 0.0 { shift } else { 1.0 }
        }));
        Ok(values)
    }

    fn exact(&self, time: f64) -> Result<Vec<f64>, Failure> {
        self.interpolate(Some(time))
    }

    fn prescribed(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        Ok(zip_with(values, &self.coupled.project(values)?, |whole, free| whole - free))
    }

    fn dot(&self, one: &[f64], other: &[f64]) -> f64 {
        let owned = self.coupled.owned();
        self.coupled.world.sum([dot(&one[..owned], &other[..owned])])[0]
    }

    /// In L2, by the nodes' volumes: the fractures' pressure, the blocks', and the velocity.
    fn norms(&self, values: &[f64]) -> Vec<f64> {
        let (mut squares, continua) = ([0.0; 3], self.coupled.setting.continua());
        for (number, side) in self.coupled.present() {
            let own =
                values[self.coupled.range(number)].iter().zip(&side.volumes).take(side.space.range(0).len());
            own.enumerate().for_each(|(unknown, (value, volume))| {
                squares[if number == ROCK { unknown % continua } else { 2 }] += volume * value * value
            });
        }
        self.coupled.world.sum(squares).map(f64::sqrt).into()
    }

    fn noise(&self, norms: &[f64]) -> Vec<f64> {
        let (survey, setting) = (&self.coupled.layout.survey, &self.coupled.setting);
        let share = 100.0 * setting.description.solver.tolerance;
        let pressure = norms[0].max(norms[1]) / survey.volumes[ROCK].sqrt();
        // Rounding the pressure drives a flow across a conduit.
        let stirred = 1e-14 * (pressure + setting.column.datum.abs()) * survey.volumes[CONDUIT]
            / (survey.wall_area * setting.viscosity());
        let in_rock = (share * pressure + 1e-14 * setting.column.datum.abs()) * survey.volumes[ROCK].sqrt();
        vec![in_rock, in_rock, share * norms[2] + stirred * survey.volumes[CONDUIT].sqrt()]
    }
}
