//! One solute's storage: a node for each cell's fractures and connected families, and the other blocks' modes.

use fissura_diffusion::{Dispersion, Member, Modes, Store};
use fissura_parallel::Failure;

use crate::transport::media::{Pores, Survey};
use crate::transport::{Content, Setting};

/// The capacity of a family's node in a cell without it, which so keeps a value and holds nothing.
const ABSENT: f64 = 1e-200;

pub(super) struct Nodes {
    pub layers: usize,
    /// Of the owned nodes (m3), and their concentrations.
    pub capacities: Vec<f64>,
    pub values: Vec<f64>,
    /// Of the local nodes, per bulk volume.
    pub dispersions: Vec<Dispersion>,
    /// Between each owned node and its cell's fractures (m3/s).
    exchanges: Vec<f64>,
    /// Their members name nodes, not cells.
    pub stores: Vec<Box<dyn Store>>,
    /// The solute's own source in each owned cell at the start (1/s).
    pub source: Option<Vec<f64>>,
}

impl Nodes {
    /// Collective.
    pub(super) fn new(setting: &Setting, survey: &mut Survey) -> Result<Self, Failure> {
        let (field, layers, count) =
            (&setting.carrier.model.field, setting.carrier.graph().layers, setting.carrier.graph().owned);
        let (mut capacities, mut exchanges, mut dispersions) =
            (vec![ABSENT; count], vec![0.0; count], vec![Dispersion::default(); count]);
        let mut values: Vec<f64> =
            survey.start(false)?.into_iter().flat_map(|value| vec![value; layers]).collect();
        for (cell, Pores { capacity, dispersion }) in survey.fractures()?.into_iter().enumerate() {
            (capacities[layers * cell], dispersions[layers * cell]) =
                (capacity * field.grid.volume(field.cells[cell]), dispersion);
        }
        let (mut stores, mut layer) = (Vec::new(), 0);
        for (index, given) in setting.case.description.blocks.iter().enumerate() {
            let (mut family, pores) = survey.family(index)?;
            if !given.connected {
                family.members.iter_mut().for_each(|member| member.cell *= layers);
                stores.push(survey.store((index, family), (Modes::finite_volumes, None), &values)?);
                continue;
            }
            layer += 1;
            for (Member { cell, storage, conductance, potential }, own) in family.members.iter().zip(pores) {
                let node = layers * cell + layer;
                (capacities[node], exchanges[node], values[node]) =
                    (storage.capacity, *conductance, *potential);
                dispersions[node] = Dispersion {
                    diffusion: family.fractions[*cell] * own.dispersion.diffusion,
                    ..own.dispersion
                };
            }
        }
        let dispersions = setting.carrier.spread(&dispersions);
        Ok(Self { layers, capacities, values, dispersions, exchanges, stores, source: survey.source()? })
    }

    pub(super) fn exists(&self, node: usize) -> bool {
        self.capacities[node] > ABSENT
    }

    /// The conductance for diffusion of a passage without a face.
    pub(super) fn exchange(&self, [one, other]: [usize; 2]) -> f64 {
        if one / self.layers == other / self.layers { self.exchanges[other] } else { 0.0 }
    }

    /// For each owned node: what it and those of its blocks that `counts` picks hold, and would at the concentration 1.
    pub(super) fn holdings(&self, counts: impl Fn(&dyn Store) -> bool) -> Vec<[f64; 2]> {
        let own = self.capacities.iter().zip(&self.values);
        let mut holdings: Vec<[f64; 2]> =
            own.map(|(&capacity, value)| [capacity * value, capacity]).collect();
        self.stores
            .iter()
            .filter(|store| counts(store.as_ref()))
            .for_each(|store| store.add_holdings(&mut holdings));
        holdings
    }

    pub(super) fn contents(&self) -> Vec<Content> {
        let mut blocks = vec![[0.0; 2]; self.values.len()];
        self.stores.iter().for_each(|store| store.add_holdings(&mut blocks));
        let cell = |first: usize| {
            let connected = (first + 1..first + self.layers).filter(|&node| self.exists(node));
            let [in_blocks, block_capacity] = connected.fold(blocks[first], |[amount, capacity], node| {
                [amount + self.capacities[node] * self.values[node], capacity + self.capacities[node]]
            });
            Content {
                value: self.values[first],
                amount: self.capacities[first] * self.values[first],
                in_blocks,
                block_capacity,
            }
        };
        (0..self.values.len()).step_by(self.layers).map(cell).collect()
    }
}
