//! What leaves the nodes through ties, sides and wells, tested with the modes (m3/s). The terms are those of
//! `residual.rs` or, under its semi-implicit scheme, of `lagged.rs`.

use fissura_algebra::{Dense, add_scaled};
use fissura_case::schema::single_phase::GasScheme;
use fissura_reduce::pod::{Form, Test};

use super::super::Field;
use super::super::graph::Tie;
use super::space::Space;

pub(super) struct Flows {
    /// The terms that a semi-implicit step lags, and those whose tangent it takes.
    pub lagged: Form,
    pub touched: Form,
    /// For each well, what a unit of its potential returns to the tested equations. Its account holds what would
    /// enter it at no potential. The wells of Wang et al. have no potential of their own, and no column here.
    pub returns: Dense,
}

/// Whether the equations are those of Wang et al.
pub(super) fn is_lagged(field: &Field) -> bool {
    field.case.description.solver.scheme != GasScheme::Implicit
}

fn combined(one: &[f64], weight: f64, other: &[f64]) -> Vec<f64> {
    one.iter().zip(other).map(|(one, other)| one + weight * other).collect()
}

impl Flows {
    /// Collective.
    pub(super) fn new(field: &Field, space: &Space, accounts: usize) -> Self {
        let form = || Form::new(space.unknowns + accounts, space.unknowns, space.levels.standard.is_some());
        let returns = Dense::zeros(space.unknowns, if is_lagged(field) { 0 } else { field.wells.len() });
        let mut flows = Self { lagged: form(), touched: form(), returns };
        field.graph.ties.iter().for_each(|tie| flows.add_tie(field, space, tie));
        flows.add_outlets(field, space);
        flows.add_wells(field, space);
        let communicator = field.graph.communicator;
        flows.lagged.complete(communicator);
        flows.touched.complete(communicator);
        if flows.returns.columns() > 0 {
            let sums = communicator.sum_each(flows.returns.values());
            flows.returns.values_mut().copy_from_slice(&sums);
        }
        flows
    }

    fn add_tie(&mut self, field: &Field, space: &Space, tie: &Tie) {
        let ([one, other], fluid) = (tie.ends(), &field.fluid);
        // The owner of a ghost has the tie too, and adds that end.
        let weights =
            combined(space.weights(one), -f64::from(other < field.graph.owned), space.weights(other));
        let (test, drop) =
            (Test { weights: &weights, account: None }, combined(space.shape(one), -1.0, space.shape(other)));
        match space.levels.standard {
            None => test.add(&mut self.lagged.affine, tie.conductance, &drop),
            Some(standard) if is_lagged(field) && one / field.graph.layers == other / field.graph.layers => {
                self.lagged.add_product(test, tie.conductance / standard, &drop, space.shape(other))
            }
            Some(standard) => {
                let sum = combined(space.shape(one), 1.0, space.shape(other));
                self.lagged.add_product(test, 0.5 * tie.conductance / standard, &drop, &sum)
            }
        }
        if tie.fall == 0.0 {
            return;
        }
        let weight = -tie.conductance * fluid.density * tie.fall;
        let heaviness = [one, other].map(|node| space.heaviness(fluid, node));
        if fluid.is_liquid() {
            // The tangent at the start leaves out only the square of a liquid's compression.
            let is_linear = field.case.description.solver.linear_gravity;
            let first =
                [one, other].map(|node| if is_linear { 1.0 } else { fluid.heaviness(space.origins[node]) });
            (0..2)
                .for_each(|end| test.add(&mut self.lagged.affine, weight * first[1 - end], &heaviness[end]));
            test.add(&mut self.lagged.affine, -weight, &[first[0] * first[1]]);
        } else {
            (0..2).for_each(|end| {
                self.lagged.add_product(test, 0.5 * weight, &heaviness[end], &heaviness[1 - end])
            });
        }
    }

    /// The terms that do not depend on what is given outside.
    fn add_outlets(&mut self, field: &Field, space: &Space) {
        let description = &field.case.description;
        for outlet in
            field.outlets.iter().filter(|outlet| field.is_held(outlet.boundary) && !is_lagged(field))
        {
            let test = space.test(outlet.node, Some(field.wells.len() + outlet.boundary));
            space.add_potential(&mut self.touched, test, outlet.conductance, outlet.node);
            if description.solver.linear_gravity {
                let weight = -outlet.conductance * field.fluid.density * outlet.fall;
                test.add(&mut self.touched.affine, weight, &space.heaviness(&field.fluid, outlet.node));
                test.add(&mut self.touched.affine, -weight, &[1.0]);
            }
        }
    }

    fn add_wells(&mut self, field: &Field, space: &Space) {
        for one in &field.completions {
            let test = space.test(one.node, Some(one.well));
            if is_lagged(field) {
                let is_tangent = field.case.description.solver.well_tangent;
                let form = if is_tangent { &mut self.touched } else { &mut self.lagged };
                space.add_potential(form, test, 2.0 * one.index, one.node);
                continue;
            }
            // The weight of the bore's fluid, by its tangent at the start.
            let (origin, lifted) =
                (space.origins[one.node], |potential| field.fluid.hydrostatic(potential, -one.fall));
            let nudge = 1e-4 * (origin.abs() + 1e5);
            let slope = if one.fall == 0.0 { 1.0 } else { (lifted(origin + nudge) - lifted(origin)) / nudge };
            space.add_potential(&mut self.touched, test, one.index * slope, one.node);
            test.add(&mut self.touched.affine, one.index, &[lifted(origin) - slope * origin]);
            add_scaled(self.returns.column_mut(one.well), one.index, test.weights);
        }
    }
}
