//! The residual of a step, and the diagonal that joins the ties' matrix in its derivative.

use fissura_diffusion::Uptake;
use fissura_parallel::Failure;

use super::wells::Flowing;
use super::{Field, from_head};
use crate::setup::refused;

/// The share of its index by which a shut well still holds the pressure in the preconditioner.
const SLACK: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Residual {
    /// For the owned nodes (m3/s), and its derivative but for the ties and the wells' own response.
    pub values: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// Of the owned cells' blocks.
    pub uptakes: Vec<Uptake>,
    pub wells: Vec<Flowing>,
    /// This rank's part of the inflow of each boundary, and then of the sources.
    pub inflows: Vec<f64>,
}

impl Field<'_> {
    /// What an outlet's `value` is at a time.
    pub(super) fn side_value(&self, outlet: &super::Outlet, time: f64) -> f64 {
        let (description, fluid) = (&self.case.description, &self.fluid);
        let (given, centre, gravity) =
            (&description.boundaries[outlet.boundary], outlet.centre, description.gravity.si);
        match (&given.pressure, &given.head, &given.flux) {
            (Some(pressure), ..) => fluid.hydrostatic(
                fluid.potential(pressure.at(centre, time)),
                given.datum.map_or(0.0, |datum| gravity * (centre[2] - datum.si)),
            ),
            (_, Some(head), _) => from_head(fluid, gravity, head.at(centre, time), centre[2]),
            (.., flux) => flux.as_ref().map_or(0.0, |flux| flux.at(centre, time)),
        }
    }

    /// Gives the sides and the sources their values at a time. Collective.
    pub(super) fn set_time(&mut self, time: f64) -> Result<(), Failure> {
        let mut wrong = None;
        for place in 0..self.outlets.len() {
            let value = self.side_value(&self.outlets[place], time);
            let outlet = &mut self.outlets[place];
            outlet.value = value;
            wrong = wrong
                .or((!value.is_finite()).then(|| (format!("boundaries.{}", outlet.boundary), outlet.centre)));
        }
        for source in &mut self.sources {
            let Some(given) = &source.changing else { continue };
            for (rate, centre) in
                source.rates.iter_mut().zip(self.cells.iter().map(|&cell| self.grid.centre(cell)))
            {
                *rate = given.at(centre, time);
                wrong = wrong.or((!rate.is_finite()).then(|| (source.key.clone(), centre)));
            }
        }
        let error = |(key, place): (String, _)| {
            refused(self.case.error(&key, format!("the value at {place:?} and t = {time} s is not finite, or is a pressure that the fluid's law does not reach")))
        };
        self.graph.communicator.agree(wrong.map(error).map_or(Ok(()), Err))
    }

    /// What the weight of the fluid adds to the potential over a fall between two potentials.
    fn weight(&self, fall: f64, [one, other]: [f64; 2]) -> f64 {
        if fall == 0.0 {
            return 0.0;
        }
        let [one, other] = [one, other].map(|potential| self.fluid.heaviness(potential));
        self.fluid.density
            * fall
            * if self.case.description.solver.linear_gravity { one + other - 1.0 } else { one * other }
    }

    /// Through an outlet, at the potential of its node.
    pub(super) fn inflow(&self, outlet: &super::Outlet, inside: f64) -> f64 {
        if self.is_held(outlet.boundary) {
            outlet.conductance * (outlet.value - inside + self.weight(outlet.fall, [inside, outlet.value]))
        } else {
            outlet.area * outlet.value
        }
    }

    /// At the given potentials of the owned nodes; `wells` are those of the wells at the start of the step. A
    /// steady state has an endless step. Collective.
    pub(super) fn residual(
        &mut self,
        [from, length]: [f64; 2],
        potentials: &[f64],
        wells: &[f64],
        uptakes: Vec<Uptake>,
    ) -> Residual {
        let (layers, owned) = (self.graph.layers, self.graph.owned);
        let mut flows = self.no_flows(owned);
        let Residual { values, diagonal, .. } = &mut flows;
        for node in 0..owned {
            let [own, blocks] = [
                self.fluid.gain(self.storages[node], self.potentials[node], potentials[node]),
                if node % layers == 0 { uptakes[node / layers] } else { [0.0; 2] },
            ];
            (values[node], diagonal[node]) = ((own[0] + blocks[0]) / length, (own[1] + blocks[1]) / length);
        }
        let local = self.graph.spread(potentials);
        for tie in &self.graph.ties {
            let [one, other] = tie.ends();
            let flow = tie.conductance
                * (local[one] - local[other] - self.weight(tie.fall, [local[one], local[other]]));
            values[one] += flow;
            values.get_mut(other).into_iter().for_each(|value| *value -= flow);
        }
        self.through_sides(potentials, &mut flows, |node| node);
        for source in &self.sources {
            for (node, inflow) in source.inflows(layers) {
                flows.values[node] -= inflow;
                flows.inflows[self.case.description.boundaries.len()] += inflow;
            }
        }
        self.through_wells([from, length], [potentials, wells], &mut flows, |node| node);
        Residual { uptakes, ..flows }
    }

    /// For so many nodes.
    pub(super) fn no_flows(&self, count: usize) -> Residual {
        let inflows = vec![0.0; self.case.description.boundaries.len() + 1];
        Residual { values: vec![0.0; count], diagonal: vec![0.0; count], inflows, ..Residual::default() }
    }

    /// Adds the open sides' part. Here and below, `place` says where a node is in the lists.
    pub(super) fn through_sides(
        &self,
        potentials: &[f64],
        flows: &mut Residual,
        place: impl Fn(usize) -> usize,
    ) {
        for outlet in &self.outlets {
            let (at, is_held) = (place(outlet.node), self.is_held(outlet.boundary));
            let inflow = self.inflow(outlet, potentials[at]);
            flows.values[at] -= inflow;
            flows.diagonal[at] += if is_held { outlet.conductance } else { 0.0 };
            flows.inflows[outlet.boundary] += inflow;
        }
    }

    /// Solves the wells, and adds their part. Collective.
    pub(super) fn through_wells(
        &self,
        [from, length]: [f64; 2],
        [potentials, wells]: [&[f64]; 2],
        flows: &mut Residual,
        place: impl Fn(usize) -> usize,
    ) {
        // The bore's fluid weighs what the rock's does beside it.
        let drive = |completion: &super::Completion| {
            self.fluid.hydrostatic(potentials[place(completion.node)], -completion.fall)
                - wells[completion.well]
        };
        let mut drawn = vec![0.0; wells.len()];
        self.completions
            .iter()
            .for_each(|completion| drawn[completion.well] += completion.index * drive(completion));
        let drawn = if wells.is_empty() { drawn } else { self.graph.communicator.sum_each(&drawn) };
        let middle = if length.is_finite() { from + 0.5 * length } else { 0.0 };
        flows.wells = self
            .wells
            .iter()
            .zip(wells)
            .zip(drawn)
            .map(|((well, &old), inflow)| well.solve(well.control(middle), old, inflow, length))
            .collect();
        for completion in &self.completions {
            let (at, rise) =
                (place(completion.node), flows.wells[completion.well].potential - wells[completion.well]);
            flows.values[at] += completion.index * (drive(completion) - rise);
            flows.diagonal[at] += completion.index;
        }
    }

    /// Takes from a diagonal the part of the wells' response that lies on it, for a preconditioner.
    pub(super) fn with_wells(
        &self,
        flows: &Residual,
        mut diagonal: Vec<f64>,
        place: impl Fn(usize) -> usize,
    ) -> Vec<f64> {
        for one in &self.completions {
            // When a steady flow stops, rounding may shut the one well that holds its pressure.
            let well = flows.wells[one.well];
            let is_idle = well.production == 0.0 && self.case.description.time.is_none();
            diagonal[place(one.node)] -=
                one.index * one.index * well.give * if is_idle { 1.0 - SLACK } else { 1.0 };
        }
        diagonal
    }

    /// Takes from the outflows that a change causes what the wells give way by. Collective.
    pub(super) fn give_way(
        &self,
        flows: &Residual,
        change: &[f64],
        outflows: &mut [f64],
        place: impl Fn(usize) -> usize,
    ) {
        if self.wells.is_empty() {
            return;
        }
        let mut drawn = vec![0.0; self.wells.len()];
        self.completions.iter().for_each(|one| drawn[one.well] += one.index * change[place(one.node)]);
        let drawn = self.graph.communicator.sum_each(&drawn);
        for one in &self.completions {
            outflows[place(one.node)] -= one.index * flows.wells[one.well].give * drawn[one.well];
        }
    }
}
