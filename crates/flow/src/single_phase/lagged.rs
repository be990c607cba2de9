//! The schemes of Wang, Sun and Gong for an ideal gas in two connected continua. A step is one linear solve for
//! the pressures, with those in the mobilities taken from the old level (o):
//!
//! ```text
//! between cells   K (p_1 + p_2)^o / 2 (p_1 - p_2)         exchange   alpha K p_M^o (p_M - p_F)
//! well            C p (p^o - p_bh),   or its tangent   C ((2 p^o - p_bh) p - (p^o)^2)
//! ```
//!
//! The split scheme solves the matrix first, against the fractures' old pressure. Its two equations then have
//! different exchanges, and lose mass. The correction shifts each field by a constant that restores its total.

use fissura_algebra::largest;
use fissura_case::schema::single_phase::GasScheme;
use fissura_diffusion::Law;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Outcome, Petsc};
use fissura_time::Step;

use super::graph::Tie;
use super::linear::{Solver, krylov};
use super::residual::Residual;
use super::wells::Flowing;
use super::{Field, SinglePhase};

/// A cell has two nodes: its fractures', and then its matrix's.
fn is_exchange(tie: &Tie) -> bool {
    tie.nodes[0] / 2 == tie.nodes[1] / 2
}

/// A way out of the model.
struct Leak {
    /// As in the ledger.
    account: usize,
    node: usize,
    /// At the old level, and its derivative by the node's pressure.
    flow: f64,
    slope: f64,
}

/// One step. Everything here is in pressures, and flows are times the standard pressure.
struct Lagged<'f, 'a> {
    field: &'f Field<'a>,
    length: f64,
    standard: f64,
    /// Of the local nodes, and of the wells.
    old: Vec<f64>,
    bottoms: Vec<f64>,
}

impl<'a> Lagged<'_, 'a> {
    /// The completions come first.
    fn leaks(&self) -> Vec<Leak> {
        let (Self { field, old, standard, .. }, description) = (self, &self.field.case.description);
        let mut leaks = Vec::new();
        for one in &field.completions {
            let (here, drop) = (old[one.node], old[one.node] - self.bottoms[one.well]);
            let slope = one.index * (drop + if description.solver.well_tangent { here } else { 0.0 });
            leaks.push(Leak { account: one.well, node: one.node, flow: one.index * here * drop, slope });
        }
        for outlet in &field.outlets {
            let (flow, slope) = if field.is_held(outlet.boundary) {
                let outside = field.fluid.pressure(outlet.value);
                (outlet.conductance * outside * (old[outlet.node] - outside), outlet.conductance * outside)
            } else {
                (-standard * outlet.area * outlet.value, 0.0)
            };
            leaks.push(Leak { account: field.wells.len() + outlet.boundary, node: outlet.node, flow, slope });
        }
        let account = field.wells.len() + description.boundaries.len();
        for (node, inflow) in field.sources.iter().flat_map(|source| source.inflows(2)) {
            leaks.push(Leak { account, node, flow: -standard * inflow, slope: 0.0 });
        }
        leaks
    }

    /// A tie's flow over the difference of its pressures.
    fn conductance(&self, tie: &Tie) -> f64 {
        let [one, other] = tie.ends().map(|node| self.old[node]);
        tie.conductance * if is_exchange(tie) { other } else { 0.5 * (one + other) }
    }

    /// Solves for the change of the owned nodes' pressures. Collective.
    fn solve(&self, petsc: &'a Petsc, leaks: &[Leak]) -> Result<Outcome, Failure> {
        let (Self { field, old, .. }, settings) = (self, &self.field.case.description.solver);
        let mut diagonal: Vec<f64> = field
            .storages
            .iter()
            .map(|storage| (storage.pores / self.length).max(f64::MIN_POSITIVE))
            .collect();
        let mut right = vec![0.0; old.len()];
        for leak in leaks {
            right[leak.node] -= leak.flow;
            diagonal[leak.node] += leak.slope;
        }
        for tie in &field.graph.ties {
            let [one, other] = tie.ends();
            let flow = self.conductance(tie) * (old[one] - old[other]);
            right[one] -= flow;
            right[other] += flow;
        }
        let slopes = |tie: &Tie, end: usize| {
            let is_cut = settings.scheme == GasScheme::Split && end == 1 && is_exchange(tie);
            [self.conductance(tie), if is_cut { 0.0 } else { -self.conductance(tie) }]
        };
        let inverse =
            Inverse::new(field.graph.matrix(petsc, &diagonal, slopes)?, "pressure", Solver::method(field))?;
        krylov(petsc, field.graph.communicator).solve(
            [&|change| Ok(inverse.matrix().times(change)?), &|right| Ok(inverse.times(right)?)],
            &right[..diagonal.len()],
            settings.tolerance,
        )
    }

    /// The constants that restore the totals of the fractures and of the matrix, by Newton's method. The `flows` of
    /// the leaks become those of the shifted pressures. Collective.
    fn shifts(&self, new: &[f64], leaks: &[Leak], flows: &mut [f64]) -> [f64; 2] {
        let (Self { field, old, .. }, communicator) = (self, self.field.graph.communicator);
        let (mut shifts, [highest]) = ([0.0; 2], communicator.max([largest(old.iter().copied())]));
        for _ in 0..field.case.description.solver.max_iterations {
            // For the fractures and the matrix: the imbalance, and its derivatives by the two shifts.
            let (mut sums, at) = ([[0.0; 3]; 2], |node: usize| new[node] + shifts[node % 2]);
            for (node, storage) in field.storages.iter().enumerate() {
                sums[node % 2][0] += storage.pores * (at(node) - old[node]) / self.length;
                sums[node % 2][1 + node % 2] += storage.pores / self.length;
            }
            for tie in field.graph.ties.iter().filter(|tie| is_exchange(tie)) {
                let [fracture, matrix] = tie.ends().map(at);
                let terms = [matrix * (matrix - fracture), -matrix, 2.0 * matrix - fracture];
                for (place, term) in terms.into_iter().enumerate() {
                    sums[0][place] -= tie.conductance * term;
                    sums[1][place] += tie.conductance * term;
                }
            }
            for (flow, one) in flows.iter_mut().zip(&field.completions) {
                *flow = one.index * at(one.node) * (at(one.node) - self.bottoms[one.well]);
                sums[0][1] += one.index * (2.0 * at(one.node) - self.bottoms[one.well]);
            }
            leaks.iter().zip(&*flows).for_each(|(leak, flow)| sums[leak.node % 2][0] += flow);
            let [f, a, b, g, c, d] = communicator.sum::<6>(bytemuck::cast(sums));
            let update = [b * g - d * f, c * f - a * g].map(|part| part / (a * d - b * c));
            if update[0].abs() + update[1].abs() <= 1e-13 * highest {
                break;
            }
            shifts = [shifts[0] + update[0], shifts[1] + update[1]];
        }
        shifts
    }
}

impl SinglePhase<'_> {
    /// Returns the potentials after the step, and their flows. Collective.
    pub(super) fn lagged_step(&mut self, step: Step) -> Result<(Vec<f64>, Residual), Failure> {
        let field = &self.field;
        let Law::IdealGas { standard } = field.fluid.law else {
            unreachable!("a checked case has an ideal gas")
        };
        let limits: Vec<f64> =
            field.wells.iter().map(|well| well.control(step.middle()).limit.unwrap_or(0.0)).collect();
        let [old, bottoms] = [&field.graph.spread(&field.potentials), &limits]
            .map(|potentials| potentials.iter().map(|&potential| field.fluid.pressure(potential)).collect());
        let lagged = Lagged { field, length: step.length, standard, old, bottoms };
        let leaks = lagged.leaks();
        let outcome = lagged.solve(self.petsc, &leaks)?;
        let mut new: Vec<f64> =
            lagged.old.iter().zip(&outcome.solution).map(|(old, change)| old + change).collect();
        let mut flows: Vec<f64> =
            leaks.iter().map(|leak| leak.flow + leak.slope * outcome.solution[leak.node]).collect();
        if field.case.description.solver.mass_correction {
            let shifts = lagged.shifts(&new, &leaks, &mut flows);
            new.iter_mut().enumerate().for_each(|(node, pressure)| *pressure += shifts[node % 2]);
        }

        let mut inflows = vec![0.0; self.ledger.rates.len()];
        leaks.iter().zip(flows).for_each(|(leak, flow)| inflows[leak.account] -= flow / standard);
        let wells = self.communicator().sum_each(&inflows[..limits.len()]).into_iter().zip(&limits);
        let residual = Residual {
            wells: wells
                .map(|(inflow, &potential)| Flowing { potential, production: -inflow, give: 0.0 })
                .collect(),
            inflows: inflows.split_off(limits.len()),
            uptakes: vec![[0.0; 2]; field.cells.len()],
            ..Residual::default()
        };
        let potentials: Vec<f64> = new.into_iter().map(|pressure| field.fluid.potential(pressure)).collect();
        if outcome.divergence.is_some() || self.within_law(&potentials, &residual).is_err() {
            let (time, help) = (step.end(), "set solver.well_tangent = true, or use the implicit scheme");
            return Err(Failure::solver(format!(
                "the scheme of Wang et al. broke down at {time:.6e} s: a pressure is negative, or was not found\n  help: {help}"
            )));
        }
        self.work.newton_iterations += 1;
        self.work.linear_iterations += outcome.iterations as u64;
        Ok((potentials, residual))
    }
}
