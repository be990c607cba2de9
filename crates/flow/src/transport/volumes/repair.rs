//! Brings a step within bounds without losing solute (Shashkov and Wendroff 2004).
//!
//! No linear scheme of second order keeps bounds, and a flux limiter falls back to first order once a step
//! carries the fluid across several cells, as steps in fractures do. So values are cut off at the bounds. What
//! that cuts goes into the cell's own blocks, then to neighbours with room, and what is left to the cells between
//! the bounds, which are those of the fronts. A smooth solution is not touched.

use super::nodes::Nodes;
use crate::single_phase::carrier::Carrier;

const SWEEPS: usize = 4;
/// An excess of less than this share of a node's range is not worth a sweep.
const NEGLIGIBLE: f64 = 1e-7;

struct Room {
    /// For each owned node: what it can still lose and gain, and what it has been given.
    spare: Vec<[f64; 2]>,
    given: Vec<f64>,
}

impl Room {
    /// Keeps as much of an amount as fits, and returns the rest.
    fn take(&mut self, node: usize, amount: f64) -> f64 {
        let [down, up] = self.spare[node];
        let kept = amount.max(-down).min(up);
        self.spare[node] = [down + kept, up - kept];
        self.given[node] += kept;
        amount - kept
    }

    /// Hands each excess to the node's neighbours, by their room for it. Collective.
    fn sweep(&mut self, carrier: &Carrier, is_open: &dyn Fn(usize) -> bool, excesses: &mut [f64]) {
        let open = carrier.ways.passages.iter().enumerate().filter(|(place, _)| is_open(*place));
        let pairs = open
            .flat_map(|(_, passage)| [0, 1].map(|end| [end, 1 - end].map(|end| passage.nodes[end] as usize)));
        let (spare, mut around) = (carrier.spread(&self.spare), vec![0.0; excesses.len()]);
        for [own, other] in pairs.clone().filter(|pair| pair[0] < excesses.len()) {
            around[own] += spare[other][usize::from(excesses[own] > 0.0)];
        }
        // Each offer is what a unit of a neighbour's room gets.
        let offer = |(excess, room): (&mut f64, f64)| {
            if room > 1e-9 * excess.abs() { std::mem::take(excess) / room } else { 0.0 }
        };
        let offers = carrier.spread(&excesses.iter_mut().zip(around).map(offer).collect::<Vec<_>>());
        for [own, other] in pairs.filter(|pair| pair[0] < spare.len().min(self.spare.len())) {
            excesses[own] += offers[other] * spare[own][usize::from(offers[other] > 0.0)];
        }
        (0..excesses.len()).for_each(|node| excesses[node] = self.take(node, excesses[node]));
    }

    /// Spreads the sum of all ranks' amounts over them, and returns what finds no room. Collective.
    fn spread(&mut self, carrier: &Carrier, own: f64) -> f64 {
        let between = |[down, up]: [f64; 2]| down * up / (down + up + f64::MIN_POSITIVE);
        let sums = self.spare.iter().fold([own, 0.0, 0.0, 0.0], |sums, &spare| {
            [own, sums[1] + between(spare), sums[2] + spare[0], sums[3] + spare[1]]
        });
        let [amount, fronts, down, up] = carrier.communicator().sum(sums);
        let (way, all) = if amount > 0.0 { (1, up) } else { (0, down) };
        for node in 0..self.spare.len() {
            let spare = self.spare[node];
            let share = if fronts > amount.abs() {
                between(spare) / fronts
            } else {
                spare[way] / (all + f64::MIN_POSITIVE)
            };
            self.take(node, amount * share);
        }
        amount - amount.max(-down).min(up)
    }
}

/// The nodes and their blocks are within the bounds, but each owned node ought to hold `excesses` more, and all of
/// them together `defect` beyond that. `is_open` says whether solute crosses a passage. Returns what
/// the whole model has no room for. Collective.
pub(super) fn repair(
    (carrier, is_open): (&Carrier, &dyn Fn(usize) -> bool),
    nodes: &mut Nodes,
    [low, high]: [f64; 2],
    (mut excesses, defect): (Vec<f64>, f64),
) -> f64 {
    let holdings = nodes.holdings(|store| store.is_adjustable());
    let spare: Vec<[f64; 2]> = holdings
        .iter()
        .map(|[amount, capacity]| {
            [amount - low * capacity, high * capacity - amount].map(|room| room.max(0.0))
        })
        .collect();
    let mut room = Room { spare: spare.clone(), given: vec![0.0; spare.len()] };
    (0..spare.len()).for_each(|node| excesses[node] = room.take(node, excesses[node]));
    for _ in 0..SWEEPS {
        let matters = |(excess, [down, up]): (&f64, &[f64; 2])| excess.abs() > NEGLIGIBLE * (down + up);
        if carrier.communicator().count(excesses.iter().zip(&spare).any(matters).into()) == 0 {
            break;
        }
        room.sweep(carrier, is_open, &mut excesses);
    }
    let homeless = room.spread(carrier, defect + excesses.iter().sum::<f64>());

    // Every value in a node moves towards the bound by the same share of its distance.
    let change = |(given, [down, up]): (f64, [f64; 2])| {
        let (bound, room) = if given > 0.0 { (high, up) } else { (low, down) };
        let share = (given.abs() / (room + f64::MIN_POSITIVE)).min(1.0);
        [1.0 - share, share * bound]
    };
    let changes: Vec<[f64; 2]> = room.given.into_iter().zip(spare).map(change).collect();
    nodes
        .values
        .iter_mut()
        .zip(&changes)
        .for_each(|(value, [kept, added])| *value = (kept * *value + added).clamp(low, high));
    nodes.stores.iter_mut().for_each(|store| store.adjust(&changes));
    homeless
}

/// For each owned node, the largest of its value and its neighbours'. Collective.
pub(super) fn around(carrier: &Carrier, owned: Vec<f64>) -> Vec<f64> {
    let values = carrier.spread(&owned);
    let mut largest = values.clone();
    for [one, other] in carrier.ways.passages.iter().map(|passage| passage.ends()) {
        (largest[one], largest[other]) = (largest[one].max(values[other]), largest[other].max(values[one]));
    }
    largest.truncate(owned.len());
    largest
}
