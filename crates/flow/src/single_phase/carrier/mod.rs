//! The flow that carries a solute: incompressible, so it is settled anew whenever a control or the fluid changes.
//!
//! ```text
//! div U = q,      U = -K / mu(c) (grad p - rho(c) g grad z)
//! ```
//!
//! It is the steady single-phase model, with each tie's conductance and weight rescaled.

mod holding;
mod mixed;
mod passages;

use bytemuck::Pod;
use fissura_mesh::Point;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;
use fissura_time::State;

use self::passages::Feed;
pub(crate) use self::passages::{Facet, Opening, Passage, Ways};
use super::graph::Graph;
use super::{Field, SinglePhase};
use crate::setup::Gauges;
use crate::setup::domain::Domain;
use crate::setup::properties::Properties;

/// By how much a solve reduces the residual: after a change of the controls, and after one of the fluid alone.
const GOALS: [f64; 2] = [1e-11, 1e-7];

/// The fluid in each local node, relative to the clean one.
pub(crate) struct Mixture {
    pub viscosities: Vec<f64>,
    pub densities: Vec<f64>,
}

/// In m3/s.
#[derive(Clone, Default)]
pub(crate) struct Flows {
    /// From the first node to the second.
    pub passages: Vec<f64>,
    /// Into the node.
    pub openings: Vec<f64>,
    /// Injected at the surface.
    pub wells: Vec<f64>,
}

pub(crate) struct Carrier<'a> {
    pub model: SinglePhase<'a>,
    pub ways: Ways,
    pub flows: Flows,
    /// Counts the solves.
    pub revision: u64,
    /// For each local node and axis: the fractures' share of the flow, if the blocks' flow is solved with theirs.
    pub shares: Option<Vec<Point>>,
    pub is_mixed: bool,
    /// How many changes of the controls the flows have behind them, if they are still good.
    period: Option<usize>,
}

impl<'a> Carrier<'a> {
    /// `mobilities` are the fractures', for the local cells. Collective.
    pub(crate) fn new(
        mut field: Field<'a>,
        (properties, domain): (&Properties, &Domain),
        mobilities: &[Vec<f64>; 3],
        petsc: &'a Petsc,
    ) -> Result<Self, Failure> {
        let ways = Ways::new(&field, properties, domain, mobilities)?;
        if !field.case.description.is_held() {
            holding::anchor(&mut field);
        }
        let flows = Flows {
            passages: vec![0.0; ways.passages.len()],
            openings: vec![0.0; ways.openings.len()],
            wells: vec![0.0; field.wells.len()],
        };
        let model = SinglePhase::new(field, petsc)?;
        Ok(Self { model, ways, flows, revision: 0, shares: None, is_mixed: false, period: None })
    }

    pub(crate) fn communicator(&self) -> &'a Communicator {
        self.model.communicator()
    }

    pub(crate) fn graph(&self) -> &Graph<'a> {
        &self.model.field.graph
    }

    pub(crate) fn gauges(&self) -> &Gauges {
        &self.model.field.gauges
    }

    /// The local values for the owned ones. Collective.
    pub(crate) fn spread<T: Pod>(&self, owned: &[T]) -> Vec<T> {
        self.graph().spread(owned)
    }

    /// How many changes of the wells' controls have come by a time.
    pub(crate) fn period_at(&self, time: f64) -> usize {
        let wells = self.model.field.wells.iter();
        wells.map(|well| well.controls.partition_point(|control| control.from <= time)).sum()
    }

    /// Whether a side or the source is a formula in time.
    pub(crate) fn drifts(&self) -> bool {
        let field = &self.model.field;
        let mut sides = 0..field.case.description.boundaries.len();
        sides.any(|side| field.course(side).is_some()) || field.has_changing_source()
    }

    /// Whether the flows are not those of a time, even if the fluid has not changed.
    pub(crate) fn is_stale(&self, time: f64) -> bool {
        self.period != Some(self.period_at(time)) || self.drifts()
    }

    /// Finds the flows at a time. Without a mixture the fluid is clean. Collective.
    pub(crate) fn solve(&mut self, time: f64, mixture: Option<&Mixture>) -> Result<(), Failure> {
        let is_new = self.period.replace(self.period_at(time)) != self.period;
        if is_new {
            self.open_a_well(time);
        }
        if mixture.is_some() || self.revision == 0 && self.shares.is_some() {
            self.rescale(mixture);
        }
        self.revision += 1;
        if self.is_mixed {
            self.settle_mixed(time, mixture)?;
        } else {
            self.weigh(mixture, &[]);
            self.settle(time, GOALS[usize::from(!is_new && mixture.is_some())])?;
        }
        if self.model.field.case.description.is_held() { Ok(()) } else { self.level(time) }
    }

    /// What a half of a passage or an opening resists by, over what it would for the clean fluid in the fractures.
    fn thickening(&self, mixture: Option<&Mixture>, node: usize, facet: &Facet) -> f64 {
        let share =
            self.shares.as_ref().filter(|_| facet.area > 0.0).map(|shares| shares[node][facet.side / 2]);
        mixture.map_or(1.0, |mixture| mixture.viscosities[node]) * share.unwrap_or(1.0)
    }

    /// Gives the ties, sides and wells the conductances for a mixture. Collective.
    fn rescale(&mut self, mixture: Option<&Mixture>) {
        for passage in &self.ways.passages {
            let Some(tie) = passage.tie else { continue };
            let half = |end: usize| {
                passage.resistances[end]
                    * self.thickening(mixture, passage.nodes[end] as usize, &passage.facet)
            };
            self.model.field.graph.ties[tie as usize].conductance = 1.0 / (half(0) + half(1));
        }
        let mut indices = vec![0.0; self.flows.wells.len()];
        for opening in &self.ways.openings {
            let conductance = opening.conductance / self.thickening(mixture, opening.node, &opening.facet);
            match opening.feed {
                Feed::Outlet(place) => self.model.field.outlets[place].conductance = conductance,
                Feed::Completion(place) => {
                    self.model.field.completions[place].index = conductance;
                    indices[opening.account] += conductance;
                }
                Feed::Source | Feed::None => {}
            }
        }
        let indices = self.communicator().sum_each(&indices);
        self.model.field.wells.iter_mut().zip(indices).for_each(|(well, index)| well.index = index);
        // Its matrix has the old conductances.
        self.model.solver = None;
    }

    /// Gives the ties and the sides their falls. `gains` are those of the mixed elements, or empty.
    fn weigh(&mut self, mixture: Option<&Mixture>, gains: &[Point]) {
        let (clean, density) = (self.model.field.fluid.density, |node: usize| {
            mixture.map_or(1.0, |mixture| mixture.densities[node])
        });
        // The fall that stands for the second term of a half cell's drop, from its centre to a face.
        let bend = |carrier: &Self, node: usize, facet: &Facet, resistance: f64| match gains.get(node) {
            Some(gain) if facet.area > 0.0 => {
                -gain[facet.side / 2] * resistance * carrier.thickening(mixture, node, facet) / (3.0 * clean)
            }
            _ => 0.0,
        };
        for passage in &self.ways.passages {
            let Some(tie) = passage.tie else { continue };
            let [one, other] = passage.ends();
            let bends = bend(self, one, &passage.facet, passage.resistances[0])
                - bend(self, other, &passage.facet, passage.resistances[1]);
            self.model.field.graph.ties[tie as usize].fall =
                passage.fall * density(one).midpoint(density(other)) + bends;
        }
        for opening in &self.ways.openings {
            let Feed::Outlet(place) = opening.feed else { continue };
            self.model.field.outlets[place].fall = opening.fall * density(opening.node)
                + bend(self, opening.node, &opening.facet, 1.0 / opening.conductance);
        }
    }

    /// Solves with the ties as they are, and reads the flows off the potentials.
    fn settle(&mut self, time: f64, goal: f64) -> Result<(), Failure> {
        self.model.field.set_time(time)?;
        // Only the anchor stores anything, and the step's length is its unit.
        self.model.settle_in([time - 0.5, 1.0], goal)?;
        let (field, ledger) = (&self.model.field, &self.model.ledger);
        let (local, weight) = (field.graph.spread(&field.potentials), field.fluid.density);
        for (flow, passage) in self.flows.passages.iter_mut().zip(&self.ways.passages) {
            let Some(tie) = passage.tie.map(|tie| &field.graph.ties[tie as usize]) else { continue };
            let [one, other] = tie.nodes.map(|node| local[node as usize]);
            *flow = tie.conductance * (one - other - weight * tie.fall);
        }
        for (flow, opening) in self.flows.openings.iter_mut().zip(&self.ways.openings) {
            let (inside, cell) = (local[opening.node], opening.node / field.graph.layers);
            *flow = match opening.feed {
                Feed::Completion(place) => {
                    let one = &field.completions[place];
                    one.index * (ledger.potentials[one.well] - inside + weight * one.fall)
                }
                Feed::Outlet(place) => field.inflow(&field.outlets[place], inside),
                Feed::Source => field.sources[0].rates[cell] * field.sources[0].volumes[cell],
                Feed::None => 0.0,
            };
        }
        self.flows.wells = ledger.rates[..field.wells.len()].into();
        Ok(())
    }

    /// The flow that rounding the potentials can cause in a tie. Collective.
    fn noise(&self) -> f64 {
        let field = &self.model.field;
        let flows = field
            .graph
            .ties
            .iter()
            .map(|tie| tie.conductance * field.potentials[tie.nodes[0] as usize].abs());
        1e3 * f64::EPSILON * self.communicator().max([flows.fold(0.0, f64::max)])[0]
    }

    /// On a Cartesian grid: each owned node's flow along each axis, through its low face and its high one.
    pub(crate) fn along_axes(&self, flows: &Flows) -> Vec<[[f64; 2]; 3]> {
        let mut fluxes = vec![[[0.0; 2]; 3]; self.graph().owned];
        let mut enter = |node: usize, side: usize, outflow: f64| {
            if let Some(own) = fluxes.get_mut(node) {
                own[side / 2][side % 2] = if side % 2 == 1 { outflow } else { -outflow };
            }
        };
        for (passage, &flow) in
            self.ways.passages.iter().zip(&flows.passages).filter(|own| own.0.facet.area > 0.0)
        {
            enter(passage.nodes[0] as usize, passage.facet.side, flow);
            enter(passage.nodes[1] as usize, passage.facet.side ^ 1, -flow);
        }
        for (opening, flow) in
            self.ways.openings.iter().zip(&flows.openings).filter(|own| own.0.facet.area > 0.0)
        {
            enter(opening.node, opening.facet.side, -flow);
        }
        fluxes
    }

    pub(crate) fn save(&self) -> State {
        self.model.save()
    }

    /// Takes a state that starts with one of [`Carrier::save`].
    pub(crate) fn restore(&mut self, state: &State) {
        self.model.restore(state);
        // Flows that never change need not be found again, and so stay the same to the last digit.
        self.period = self.period.filter(|_| self.period_at(f64::INFINITY) == self.period_at(0.0));
    }
}
