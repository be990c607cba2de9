//! What the model holds, beside what has flowed in and out. All of it is collective.

use fissura_diffusion::Storage;
use fissura_fem::throughput;

use super::{Balance, SinglePhase};

impl SinglePhase<'_> {
    /// For each cell: what its blocks hold, their weight in a mean, and their weighted potential.
    pub(super) fn block_contents(&self, potentials: &[f64]) -> Vec<[f64; 3]> {
        let (field, layers) = (&self.field, self.field.graph.layers);
        let mut contents = vec![[0.0; 3]; field.cells.len()];
        let mut add = |cell: usize, storage: Storage, [amount, potential]: [f64; 2]| {
            let weight = if storage.pores > 0.0 { storage.pores } else { storage.capacity };
            contents[cell] = [
                contents[cell][0] + amount,
                contents[cell][1] + weight,
                contents[cell][2] + weight * potential,
            ];
        };
        for family in &field.blocks {
            family
                .members()
                .iter()
                .enumerate()
                .for_each(|(index, member)| add(member.cell, member.storage, family.content(index)));
        }
        for (node, (&storage, &potential)) in field
            .storages
            .iter()
            .zip(potentials)
            .enumerate()
            .filter(|&(node, _)| node % layers > 0 && field.is_present[node])
        {
            // A steady case needs no storage, and its mean must weigh something.
            let storage = if storage.pores + storage.capacity > 0.0 || field.case.description.time.is_some() {
                storage
            } else {
                Storage { pores: 0.0, capacity: f64::EPSILON }
            };
            add(node / layers, storage, [field.fluid.amount(storage, potential)[0], potential]);
        }
        contents
    }

    /// A well, a side or the sources count as injecting if their net flow is inward.
    pub fn balance(&self) -> Balance {
        let (field, ledger, is_steady) =
            (&self.field, &self.ledger, self.field.case.description.time.is_none());
        let held = self.held();
        let fractures = field
            .storages
            .iter()
            .zip(held.iter())
            .step_by(field.graph.layers)
            .map(|(&storage, &potential)| field.fluid.amount(storage, potential)[0]);
        let [in_fractures, in_blocks] = self
            .communicator()
            .sum([fractures.sum(), self.block_contents(&held).iter().map(|content| content[0]).sum()]);
        let in_bores: f64 = field
            .wells
            .iter()
            .zip(&ledger.potentials)
            .zip(&self.well_origins)
            .map(|((well, now), origin)| well.storage * (now - origin))
            .sum();
        let [injected, produced] = throughput(if is_steady { &ledger.rates } else { &ledger.totals });
        let in_place = in_fractures + in_blocks + in_bores;
        // Where nothing flows, the scale is what would if the potential fell to zero over a thousand cells.
        let idle = field
            .outlets
            .iter()
            .map(|outlet| 1e-3 * outlet.conductance * field.potentials[outlet.node].abs());
        let idle = idle
            .chain(field.completions.iter().map(|one| 1e-3 * one.index * field.potentials[one.node].abs()))
            .sum();
        let (stored, scale) = if is_steady {
            (0.0, self.communicator().sum([idle])[0])
        } else {
            (in_place - ledger.initial, in_place.abs().max(ledger.initial.abs()))
        };
        let error =
            (injected - produced - stored).abs() / (scale.max(injected + produced) + f64::MIN_POSITIVE);
        Balance {
            initial: if is_steady { in_place } else { ledger.initial },
            in_place,
            in_blocks,
            injected,
            produced,
            decayed: 0.0,
            error,
        }
    }
}
