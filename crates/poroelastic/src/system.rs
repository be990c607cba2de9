//! The equations as `M x' + A x = f`, for the time schemes. Only the fluid's rows have mass.
//!
//! After its own unknowns, every rank has the volumes that have entered through each entry of the boundaries, the
//! sources and each well. They follow the same scheme as the content, so the two balance exactly.

use fissura_algebra::{add_scaled, dot};
use fissura_mesh::vector::{difference, length};
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{Operator, Shift, System};

use crate::coupling::{self, Pair};
use crate::law::tensor::inner;
use crate::solver::{Solver, Weights};
use crate::wells::Control;
use crate::{Problem, constraints};

/// The most solves of one step, while wells change from one limit to another.
const MOST_PASSES: usize = 30;
/// A change of a field below this share of its size may be the linear solver's error.
const NOISE: f64 = 1e-7;

pub(crate) struct Equations<'a> {
    pub problem: Problem<'a>,
    pub solver: Solver<'a>,
    /// The forces of a weight that comes on at the start, and the fluid that it adds to the content.
    weight: Vec<f64>,
    pub weighed_content: Vec<Pair>,
    /// The displacement that a unit of stress makes in the stiffest rock, across the mesh (m/Pa).
    compliance: f64,
}

impl<'a> Equations<'a> {
    /// Collective, like every method.
    pub(crate) fn new(mut problem: Problem<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let mut solver = Solver::new(&problem, petsc)?;
        let Problem { domain, materials, description, .. } = &problem;
        let (mut weight, mut weighed_content) =
            (constraints::weight(domain, materials), vec![[0.0; 2]; domain.owned()]);
        let [stiffest] =
            problem.world.max([materials.distinct.iter().map(|one| one.stiffness[0][0]).fold(0.0, f64::max)]);
        let compliance =
            length(difference(domain.layout.survey.bounds[1], domain.layout.survey.bounds[0])) / stiffest;
        if !description.is_settled() {
            weighed_content = problem.coupling.weighed_content(domain, materials);
            return Ok(Self { problem, solver, weight, weighed_content, compliance });
        }
        if description.initial.as_ref().is_some_and(|initial| initial.stress.is_none()) {
            let pressures: Vec<Pair> =
                (0..domain.owned()).map(|cell| problem.flow.start_pressures(domain, cell)).collect();
            add_scaled(&mut weight, 1.0, &constraints::tractions(domain, None)?);
            add_scaled(&mut weight, 1.0, &coupling::forces(domain, materials, &pressures));
            let settled =
                domain.nodes.spread(&solver.elastic.solve(&problem, petsc, weight, &mut solver.work)?);
            let strain = |cell: usize| coupling::strain(domain.nodes.dimension, domain.basis(cell), &settled);
            problem.first_stress = (0..domain.owned())
                .map(|cell| materials[cell].stress(&strain(cell), pressures[cell]))
                .collect();
        }
        Ok(Self { problem, solver, weight: Vec::new(), weighed_content, compliance })
    }

    pub(crate) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.problem.unknowns() + self.shared()]
    }

    fn forces(&self, time: f64) -> Result<Vec<f64>, Failure> {
        let mut forces = constraints::tractions(&self.problem.domain, Some(time))?;
        add_scaled(&mut forces, 1.0, &self.weight);
        Ok(forces)
    }

    /// The state just after the loads have come on, before any fluid has moved.
    pub(crate) fn undrained(&mut self) -> Result<Vec<f64>, Failure> {
        let (problem, mut values) = (&self.problem, self.zeros());
        problem.constraints.impose(&problem.domain, 0.0, &mut values)?;
        let lacking: Vec<Pair> = self.weighed_content.iter().map(|pair| pair.map(|volume| -volume)).collect();
        let (right, closed) = (
            problem.join(self.forces(0.0)?, &lacking),
            vec![Control::Rate(0.0); problem.wells.indices.len()],
        );
        let equations = (Weights { content: 1.0, flow: 0.0 }, &closed[..]);
        self.solver.solve(
            problem,
            equations,
            right,
            &mut values[..problem.unknowns()],
            "on the undrained state",
        )?;
        Ok(values)
    }

    /// The limit that binds each well at some pressures, and the mean change of its cells'.
    pub(crate) fn controls(&self, time: f64, changes: &[Pair], last: &[Control]) -> (Vec<Control>, Vec<f64>) {
        let Problem { domain, wells, .. } = &self.problem;
        let means = wells.means(domain, |cell| changes[cell][0]);
        let control = |well: usize| wells.control(domain, well, (time, means[well]), last.get(well).copied());
        ((0..means.len()).map(control).collect(), means)
    }

    /// What enters through each entry of the boundaries, and through the sources (m3/s).
    pub(crate) fn inflows(&self, time: f64, changes: &[Pair]) -> Result<Vec<f64>, Failure> {
        let Problem { domain, flow, description, world, .. } = &self.problem;
        let mut rates = vec![0.0; description.boundaries.len() + 1];
        flow.inflows(
            domain,
            time,
            |cell| changes[cell],
            |account, _, own| rates[account] += own[0] + own[1],
        )?;
        Ok(world.sum_each(&rates))
    }

    /// For a steady case, a time in which flow moves about as much as the cells store, to weigh it against the forces.
    fn steady_weight(&self) -> f64 {
        let Problem { domain, materials, flow, world, .. } = &self.problem;
        let stored = (0..domain.owned())
            .map(|cell| domain.volumes[cell] * materials[cell].free_storage(domain.nodes.dimension)[0][0]);
        let moved = flow
            .links
            .iter()
            .chain(&flow.outlets)
            .flatten()
            .chain(self.problem.wells.taps.iter().map(|tap| &tap.index));
        let [stored, moved] = world.sum([stored.sum(), moved.sum()]);
        stored / moved * domain.layout.survey.cells as f64
    }
}

impl System for Equations<'_> {
    fn shared(&self) -> usize {
        self.problem.description.boundaries.len() + 1 + self.problem.description.wells.len()
    }

    fn is_decoupled(&self) -> bool {
        false
    }

    fn apply(&self, operator: Operator, values: &[f64]) -> Result<Vec<f64>, Failure> {
        match operator {
            Operator::Lagged => Ok(self.zeros()),
            Operator::Implicit => Err(Failure::solver("the poroelastic model takes only backward formulas")),
            Operator::Mass => {
                let (displacement, changes) = self.problem.split(values);
                let mass = self
                    .problem
                    .join(vec![0.0; displacement.len()], &self.problem.content(displacement, &changes));
                Ok([&mass, &values[mass.len()..]].concat())
            }
        }
    }

    fn load(&self, time: f64) -> Result<Vec<f64>, Failure> {
        let mut load =
            self.problem.join(self.forces(time)?, &self.problem.flow.supply(&self.problem.domain, time)?);
        load.resize(load.len() + self.shared(), 0.0);
        Ok(load)
    }

    fn solve(&mut self, shift: Shift, time: f64, right: &[f64], guess: &[f64]) -> Result<Vec<f64>, Failure> {
        let (own, is_steady) = (self.problem.unknowns(), shift.now == 0.0);
        let (weights, when) = match is_steady {
            true => (Weights { content: 0.0, flow: self.steady_weight() }, "on the steady state".into()),
            false => {
                (Weights { content: 1.0, flow: 1.0 / shift.now }, format!("in the step to {time:.6e} s"))
            }
        };
        let mut values = guess[..own].to_vec();
        self.problem.constraints.impose(&self.problem.domain, time, &mut values)?;
        let mut controls = self.controls(time, &self.problem.split(&values).1, &[]).0;
        for pass in 0..MOST_PASSES {
            let (problem, (forces, mut volumes)) = (&self.problem, self.problem.split(right));
            problem.wells.supply(&problem.flow, &controls, &mut volumes);
            volumes.as_flattened_mut().iter_mut().for_each(|volume| *volume *= weights.flow);
            self.solver.solve(
                problem,
                (weights, &controls),
                problem.join(forces.into(), &volumes),
                &mut values,
                &when,
            )?;

            let changes = problem.split(&values).1;
            let (wanted, means) = self.controls(time, &changes, &controls);
            let state =
                |well: usize, controls: &[Control]| problem.wells.state(well, controls[well], means[well]);
            let stands = |well: usize| {
                let [used, wanted] = [&controls, &wanted].map(|controls| state(well, controls)[0]);
                (used - wanted).abs() <= NOISE * used.abs().max(means[well].abs())
            };
            if !(0..means.len()).all(stands) {
                controls = wanted;
            } else if pass > 0 || !is_steady {
                // A steady state takes a second pass, because its first residual is that of the whole solution.
                let rates = self
                    .inflows(time, &changes)?
                    .into_iter()
                    .chain((0..means.len()).map(|well| state(well, &controls)[1]));
                values.extend(
                    rates
                        .zip(&right[own..])
                        .map(|(rate, past)| if is_steady { rate } else { (rate + past) / shift.now }),
                );
                return Ok(values);
            }
        }
        Err(Failure::solver(format!(
            "the wells keep changing between their limits {when}\n  help: shorten the steps"
        )))
    }

    fn exact(&self, _: f64) -> Result<Vec<f64>, Failure> {
        Err(Failure::solver("the poroelastic model has no exact start"))
    }

    fn prescribed(&self, _: &[f64]) -> Result<Vec<f64>, Failure> {
        Ok(self.zeros())
    }

    fn dot(&self, one: &[f64], other: &[f64]) -> f64 {
        let owned = self.problem.unknowns();
        self.problem.world.sum([dot(&one[..owned], &other[..owned])])[0]
    }

    /// The root mean squares of the pressures, by volume, and of the displacement.
    fn norms(&self, values: &[f64]) -> Vec<f64> {
        let (domain, (displacement, changes)) = (&self.problem.domain, self.problem.split(values));
        let squares = changes.iter().zip(&domain.volumes).map(|(pair, volume)| volume * inner(pair, pair));
        let own = [
            squares.sum(),
            domain.volumes[..domain.owned()].iter().sum(),
            dot(displacement, displacement),
            domain.nodes.owned as f64,
        ];
        self.problem.world.sum(own).chunks(2).map(|sums| (sums[0] / sums[1]).sqrt()).collect()
    }

    /// Either field may be zero in truth, and is then known only as well as the other allows.
    fn noise(&self, norms: &[f64]) -> Vec<f64> {
        vec![
            NOISE * norms[0].max(norms[1] / self.compliance),
            NOISE * norms[1].max(norms[0] * self.compliance),
        ]
    }
}
