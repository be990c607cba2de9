//! What holds the pressure of an incompressible fluid where no side does: a well, or else its mean.

use fissura_parallel::Failure;

use super::Carrier;
use crate::setup::refused;
use crate::single_phase::wells::Well;
use crate::single_phase::{Field, SinglePhase};

/// The share of all rates by which those of a closed model may fail to cancel.
const IMBALANCE: f64 = 1e-6;
/// How far the pressure is moved to open a well that holds it (Pa).
const NUDGE: f64 = 1e3;

impl Carrier<'_> {
    /// A well that its limit would reverse is shut, and if it alone holds the pressure, then nothing would.
    pub(super) fn open_a_well(&mut self, time: f64) {
        let field = &mut self.model.field;
        let holds = |(number, well): (usize, &Well)| {
            let control = well.control(time);
            control.limit.filter(|_| control.rate.is_none()).map(|limit| (number, limit + well.sign * NUDGE))
        };
        let has_side = field.case.description.boundaries.iter().any(|side| side.flux.is_none());
        let Some((well, wanted)) = field.wells.iter().enumerate().find_map(holds).filter(|_| !has_side)
        else {
            return;
        };
        let own = field.completions.iter().filter(|one| one.well == well);
        let sum =
            own.map(|one| one.index * field.fluid.hydrostatic(field.potentials[one.node], -one.fall)).sum();
        let lack = wanted - field.graph.communicator.sum([sum])[0] / field.wells[well].index;
        if field.wells[well].sign * lack > 0.0 {
            field.potentials.iter_mut().for_each(|potential| *potential += lack);
        }
    }

    /// Makes sure that the anchor of a closed model takes nothing, and keeps the mean pressure of the start.
    pub(super) fn level(&mut self, time: f64) -> Result<(), Failure> {
        let SinglePhase { field, ledger, origins, .. } = &mut self.model;
        let (mut sums, layers) = ([0.0; 4], field.graph.layers);
        for (cell, &number) in field.cells.iter().enumerate() {
            let volume = field.grid.volume(number);
            sums[0] += volume;
            sums[1] += volume * (origins[layers * cell] - field.potentials[layers * cell]);
        }
        self.flows
            .openings
            .iter()
            .for_each(|flow| (sums[2], sums[3]) = (sums[2] + flow, sums[3] + flow.abs()));
        let [volume, lack, net, gross] = field.graph.communicator.sum(sums);
        field
            .potentials
            .iter_mut()
            .chain(&mut ledger.potentials)
            .for_each(|potential| *potential += lack / volume);
        // When all wells are shut, what is left is the rounding of their earlier flows.
        let rates = field.wells.iter().flat_map(|well| &well.controls).filter_map(|control| control.rate);
        if net.abs() <= IMBALANCE * gross.max(IMBALANCE * rates.fold(0.0, f64::max)) + self.noise() {
            return Ok(());
        }
        let cause =
            format!("the fluid is incompressible, but at {time:e} s the rates add up to {net:e} m3/s");
        let help = "make them cancel, or give a boundary a `pressure` or a well a `bhp` alone";
        let key = if self.flows.wells.is_empty() { "boundaries" } else { "wells" };
        Err(refused(self.model.field.case.error(key, cause).help(help)))
    }
}

/// Fixes the pressure of a closed model, by letting its best connected node store fluid. Collective.
pub(super) fn anchor(field: &mut Field) {
    let ties = field.graph.ties.iter().map(|tie| (tie.conductance, tie.nodes[0] as usize));
    let lone = (field.graph.owned > 0).then_some((f64::EPSILON, 0));
    let best = ties.max_by(|one, other| one.0.total_cmp(&other.0)).or(lone);
    let [strongest] = field.graph.communicator.max([best.map_or(0.0, |best| best.0)]);
    let best = best.filter(|best| best.0 == strongest);
    if let (0, Some((conductance, node))) =
        (field.graph.communicator.count_before(best.is_some().into()), best)
    {
        field.storages[node].capacity = conductance;
    }
}
