//! What has entered, left and decayed, and when. All ranks have the same ledger. Its numbers are sums over the
//! steps, so that parareal can correct them, and their order is part of the checkpoint format.

use bytemuck::{Pod, Zeroable};
use fissura_diffusion::Stages;
use fissura_time::Step;

use super::Setting;
use crate::single_phase::carrier::{Flows, Opening};

/// The rates into the model and out of it, for each well, each side, and the sources.
pub(super) type Rates = Vec<[f64; 2]>;

/// This rank's rates at a time, with their weight in an integral over the step.
pub(super) struct Sample {
    pub time: f64,
    pub weight: f64,
    pub rates: Rates,
}

/// What a step did to one solute on this rank.
#[derive(Default)]
pub(super) struct Moved {
    /// The last is at the end of the step.
    pub samples: Vec<Sample>,
    pub decayed: f64,
    /// The fractures' concentration in each owned cell after each stage.
    pub stages: Vec<Vec<f64>>,
}

pub(super) struct Passed {
    pub step: Step,
    pub fluid: Rates,
    pub solutes: Vec<Moved>,
}

/// Sorts what each opening lets in by the way that its fluid goes. What passes from one of a well's completions
/// to another never leaves, so its rates are those at the surface, where it gets the concentration `injected`.
pub(super) fn rates(
    setting: &Setting,
    flows: &Flows,
    inflows: impl Iterator<Item = f64>,
    injected: &[f64],
) -> Rates {
    let mut rates = vec![[0.0; 2]; flows.wells.len() + setting.case.description.boundaries.len() + 1];
    for ((opening, flow), inflow) in setting.carrier.ways.openings.iter().zip(&flows.openings).zip(inflows) {
        match *flow >= 0.0 && opening.account >= flows.wells.len() {
            true => rates[opening.account][0] += inflow,
            false => rates[opening.account][1] -= inflow,
        }
    }
    let wells = rates.iter_mut().zip(&flows.wells).zip(injected).filter(|_| setting.communicator.is_root());
    for ((own, rate), value) in wells {
        *own = own.map(|own| own + rate.max(0.0) * value);
    }
    rates
}

/// Those of the fluid itself.
pub(super) fn fluid_rates(setting: &Setting, flows: &Flows) -> Rates {
    rates(setting, flows, flows.openings.iter().copied(), &vec![1.0; flows.wells.len()])
}

/// The integrals over time of a rate, of that times t, and of that times t squared.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Moments(pub [f64; 3]);

impl Moments {
    fn add(&mut self, time: f64, amount: f64) {
        *self = self.plus(Self([amount, amount * time, amount * time * time]));
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|order| self.0[order] + other.0[order]))
    }

    /// The mean time and its variance.
    pub(super) fn spread(self) -> [f64; 2] {
        let mean = self.0[1] / self.0[0];
        [mean, self.0[2] / self.0[0] - mean * mean]
    }
}

/// One solute's passage through a well, a side or the sources.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tally {
    pub entered: Moments,
    pub left: Moments,
    /// At the end of the last step: the rates, and the concentration of what leaves.
    pub rates: [f64; 2],
    pub level: f64,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Totals {
    pub initial: f64,
    pub decayed: f64,
    /// In the last step.
    pub decay_rate: f64,
    /// The integral over time of the largest concentration anywhere.
    pub exposure: f64,
}

#[derive(Clone)]
pub(super) struct Book {
    pub totals: Totals,
    pub tallies: Vec<Tally>,
    /// Of each probe's concentration.
    pub probes: Vec<Moments>,
}

#[derive(Clone)]
pub(super) struct Ledger {
    /// The fluid's volumes, as its rates.
    pub fluid: Rates,
    pub books: Vec<Book>,
}

impl Book {
    /// Books what a step of some length has moved, with the fluid's rates over all ranks. Collective.
    fn enter(&mut self, setting: &Setting, moved: &Moved, (fluid, length): (&Rates, f64)) {
        let (communicator, trace) = (setting.communicator, 1e-9 * fluid.as_flattened().iter().sum::<f64>());
        let mut gains = vec![Tally::default(); self.tallies.len()];
        for Sample { time, weight, rates } in &moved.samples {
            for (gain, &rates) in gains.iter_mut().zip(rates) {
                gain.entered.add(*time, weight * rates[0]);
                gain.left.add(*time, weight * rates[1]);
                gain.rates = rates;
            }
        }
        let (gains, last) =
            (communicator.sum_each(bytemuck::cast_slice(&gains)), &moved.stages[moved.stages.len() - 1]);
        let [high, low] = communicator
            .max(last.iter().fold([f64::MIN; 2], |most, value| [most[0].max(*value), most[1].max(-value)]));
        let gains = bytemuck::cast_slice::<f64, Tally>(&gains).iter().zip(beside(setting, last));
        for ((tally, (gain, beside)), [_, outflow]) in self.tallies.iter_mut().zip(gains).zip(fluid) {
            // The rates are those of the stage, before it was brought within bounds.
            let level = if *outflow > trace { (gain.rates[1] / outflow).clamp(-low, high) } else { beside };
            *tally = Tally {
                entered: tally.entered.plus(gain.entered),
                left: tally.left.plus(gain.left),
                rates: gain.rates,
                level,
            };
        }
        let [decayed] = communicator.sum([moved.decayed]);
        (self.totals.decayed, self.totals.decay_rate) = (self.totals.decayed + decayed, decayed / length);
        self.totals.exposure += length * high.max(low);
    }

    /// Adds the probes' readings after each stage to their moments, and returns them. Collective.
    fn read_probes(&mut self, setting: &Setting, moved: &Moved, stages: Stages) -> Vec<Vec<f64>> {
        let probes = &setting.carrier.gauges().probes;
        let readings: Vec<Vec<f64>> = moved
            .stages
            .iter()
            .map(|values| probes.read(setting.communicator, |cell| values[cell]))
            .collect();
        for ([time, weight], values) in stages.points().into_iter().zip(&readings) {
            self.probes.iter_mut().zip(values).for_each(|(moments, value)| moments.add(time, weight * value));
        }
        readings
    }
}

impl Ledger {
    /// Takes each solute's amount, and its concentration in each owned cell. Collective.
    pub(super) fn new(setting: &Setting, solutes: impl Iterator<Item = (f64, Vec<f64>)>) -> Self {
        let book = |(amount, values): (f64, Vec<f64>)| Book {
            totals: Totals { initial: setting.communicator.sum([amount])[0], ..Totals::default() },
            tallies: beside(setting, &values)
                .into_iter()
                .map(|level| Tally { level, ..Tally::default() })
                .collect(),
            probes: vec![Moments::default(); setting.case.description.probes.len()],
        };
        Self {
            fluid: vec![[0.0; 2]; setting.case.description.inlets().len()],
            books: solutes.map(book).collect(),
        }
    }

    /// Books a step. Returns the probes' readings for each solute and stage. Collective.
    pub(super) fn enter(&mut self, setting: &Setting, passed: &Passed) -> Vec<Vec<Vec<f64>>> {
        let (communicator, length) = (setting.communicator, passed.step.length);
        let fluid: Rates = communicator.sum_each(passed.fluid.as_flattened()).as_chunks().0.into();
        self.fluid
            .as_flattened_mut()
            .iter_mut()
            .zip(fluid.as_flattened())
            .for_each(|(sum, rate)| *sum += length * rate);
        let books = self.books.iter_mut().zip(&passed.solutes).enumerate();
        books
            .map(|(solute, (book, moved))| {
                book.enter(setting, moved, (&fluid, length));
                book.read_probes(setting, moved, setting.stages(solute, passed.step))
            })
            .collect()
    }

    /// Every number, in a fixed order.
    pub(super) fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let books = self.books.iter_mut().flat_map(|Book { totals, tallies, probes }| {
            let totals: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(totals));
            [totals, bytemuck::cast_slice_mut(tallies), bytemuck::cast_slice_mut(probes)]
                .into_iter()
                .flatten()
        });
        self.fluid.as_flattened_mut().iter_mut().chain(books)
    }
}

/// For each account, the mean concentration of the cells that it touches. Collective.
fn beside(setting: &Setting, values: &[f64]) -> Vec<f64> {
    let (layers, mut sums) =
        (setting.carrier.graph().layers, vec![[0.0; 2]; setting.case.description.inlets().len()]);
    for Opening { node, account, .. } in &setting.carrier.ways.openings {
        sums[*account] = [sums[*account][0] + values[node / layers], sums[*account][1] + 1.0];
    }
    setting.communicator.sum_each(sums.as_flattened()).chunks(2).map(|sum| sum[0] / sum[1].max(1.0)).collect()
}
