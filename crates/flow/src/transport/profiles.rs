//! The concentration at depths inside the blocks at each probe. A family's modes know only its mean, so the series
//! of the continuous block (Crank 1975) follows each probe's concentration beside them.

use fissura_diffusion::{Member, Modes, StagedBlocks, Stages, Storage, Store};

use super::Setting;
use crate::single_phase::directions;

/// Faster modes are taken to keep up with the fractures.
const TERMS: usize = 300;

/// Of one family and solute. All ranks have it alike.
pub(super) struct Profile {
    pub solute: usize,
    pub blocks: StagedBlocks,
    /// Each mode's weight at each depth.
    weights: Vec<Vec<f64>>,
}

impl Profile {
    /// `members` are in the owned cells. Collective.
    pub(super) fn new(setting: &Setting, (solute, family): (usize, usize), members: &[Member]) -> Self {
        let given = &setting.case.flow.description.blocks[family];
        let mut cells = vec![[0.0; 3]; setting.carrier.model.field.cells.len()];
        for Member { cell, storage, conductance, potential } in members {
            cells[*cell] = [storage.capacity, *conductance, storage.capacity * potential];
        }
        let [capacities, conductances, amounts] = [0, 1, 2]
            .map(|part| setting.carrier.gauges().probes.read(setting.communicator, |cell| cells[cell][part]));
        let member = |probe: usize| {
            let capacity = capacities[probe] + f64::MIN_POSITIVE;
            let storage = Storage { pores: 0.0, capacity };
            Member {
                cell: probe,
                storage,
                conductance: conductances[probe],
                potential: amounts[probe] / capacity,
            }
        };
        let mut modes = Modes::exact(directions(given));
        modes.0.truncate(TERMS);
        let size = given
            .size
            .as_ref()
            .and_then(|size| size.as_slice()[0].as_uniform())
            .expect("it has been checked");
        let depths = setting.case.description.blocks[family].depths.iter();
        Self {
            solute,
            weights: depths
                .map(|depth| modes.weights_at(directions(given), 1.0 - 2.0 * depth.si / size))
                .collect(),
            blocks: StagedBlocks::new((0..capacities.len()).map(member).collect(), &modes),
        }
    }

    /// Takes the probes' readings after each stage.
    pub(super) fn advance(&mut self, stages: Stages, readings: &[Vec<f64>]) {
        self.blocks.begin(stages, &[]);
        self.blocks.commit([&readings[0], &readings[readings.len() - 1]], [f64::MIN, f64::MAX]);
    }

    /// At each depth, given the concentration in the probe's fractures.
    pub(super) fn read(&self, probe: usize, surface: f64) -> impl Iterator<Item = f64> {
        let modes = &self.blocks.state()[probe * TERMS..][..TERMS];
        let value = move |weights: &Vec<f64>| {
            surface + weights.iter().zip(modes).map(|(weight, mode)| weight * (mode - surface)).sum::<f64>()
        };
        self.weights.iter().map(value)
    }
}
