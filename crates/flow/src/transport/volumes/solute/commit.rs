//! Makes a solved step the state: commits the blocks, and brings all within bounds.

use std::time::Instant;

use fissura_case::schema::miscible::Scheme;
use fissura_time::Step;

use super::{Solute, Trial};
use crate::single_phase::carrier::{Carrier, Opening};
use crate::transport::Setting;
use crate::transport::ledger::{Moved, Sample, rates};
use crate::transport::volumes::repair::{around, repair};

impl Solute<'_> {
    /// A step that fills or empties the whole model overshoots everywhere, since too little has left in it. This
    /// lets the rest leave by the ways that solute does. Collective.
    fn expel(&self, setting: &Setting, step: Step, amount: f64, moved: &mut Moved) {
        let fluxes = &self.operators.as_ref().expect("a flow has been followed").implicit;
        let capacity: f64 = self.nodes.holdings(|_| true).iter().map(|own| own[1]).sum();
        let decaying = setting.stages(self.index, step).decay * capacity;
        // What enters the bore of a well that does not produce comes back.
        let Carrier { ways, flows, .. } = &setting.carrier;
        let leaves = |opening: &Opening| flows.wells.get(opening.account).is_none_or(|rate| *rate < 0.0);
        let draining =
            || fluxes.draining().zip(&ways.openings).map(|(own, opening)| own * f64::from(leaves(opening)));
        let [all] = setting.communicator.sum([decaying + draining().sum::<f64>()]);
        let share = if all > 0.0 { amount / all } else { 0.0 };
        let inflows = draining().map(|own| -share * own / step.length);
        let rates = rates(setting, &setting.carrier.flows, inflows, &[]);
        moved.samples.insert(0, Sample { time: step.middle(), weight: step.length, rates });
        moved.decayed += share * decaying;
    }

    /// Collective.
    pub(crate) fn accept(&mut self, setting: &mut Setting, step: Step) -> Moved {
        let (Trial { values, amounts, surplus, bounds, mut moved, .. }, started) =
            (std::mem::take(&mut self.trial), Instant::now());
        let (description, last) = (&setting.case.description, &values[values.len() - 1]);
        let is_bounded = description.solver.scheme != Scheme::Split;
        let [low, high] = if is_bounded { bounds } else { [f64::MIN, f64::MAX] };
        let before = (self.nodes.holdings(|_| true), std::mem::take(&mut self.nodes.values));
        self.nodes.stores.iter_mut().for_each(|store| store.commit([&values[0], last], [low, high]));
        self.nodes.values = last.iter().map(|value| value.clamp(low, high)).collect();
        setting.work.block_seconds += started.elapsed().as_secs_f64();
        let started = Instant::now();
        // A steady state has no amount to keep.
        if is_bounded && description.time.is_some() {
            let held = self.nodes.holdings(|_| true);
            let excesses =
                amounts[amounts.len() - 1].iter().zip(held).map(|(wanted, held)| wanted - held[0]).collect();
            let plain = &self.operators.as_ref().expect("a flow has been followed").implicit.plain;
            let homeless = repair(
                (&setting.carrier, &|passage| plain[passage] != [0.0; 2]),
                &mut self.nodes,
                bounds,
                (excesses, -surplus),
            );
            if homeless != 0.0 {
                self.expel(setting, step, homeless, &mut moved);
            }
        }
        for (node, [amount, capacity]) in self.nodes.holdings(|_| true).into_iter().enumerate() {
            self.changes[node] =
                [self.nodes.values[node] - before.1[node], (amount - before.0[node][0]) / capacity];
        }
        let moves: Vec<f64> =
            self.nodes.values.iter().zip(last).map(|(kept, free)| (kept - free).abs()).collect();
        (self.bounds, self.repairs) = (bounds, around(&setting.carrier, moves));
        let stages = values[..values.len() - 1].iter().chain([&self.nodes.values]);
        moved.stages =
            stages.map(|values| values.iter().step_by(self.nodes.layers).copied().collect()).collect();
        setting.work.assembly_seconds += started.elapsed().as_secs_f64();
        moved
    }
}
