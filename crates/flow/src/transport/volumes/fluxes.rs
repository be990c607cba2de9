//! What leaves each node by advection and dispersion. It is linear in the concentrations.
//!
//! The fluid carries the upstream cell's value, extended to the face by its gradient and bent towards the
//! downstream cell: van Leer's scheme, of second order for any kappa and of third along equal boxes with 1/3.
//! Dispersion is a two-point flux, plus a term in the mean of both gradients along the face for the tensor's
//! cross terms and the grid's skew.

use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot, length, moved, scaled};
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

use super::gradients::Gradients;
use super::nodes::Nodes;
use crate::single_phase::carrier::{Carrier, Facet, Opening, Passage};
use crate::transport::Setting;
use crate::transport::inlets::{Bores, Outside};

/// The skew of a face, as the tangent of its angle, is made up for only this far. More would be unstable.
const MOST_SKEW: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Advection {
    None,
    Upwind,
    Reconstructed,
}

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub advection: Advection,
    pub has_dispersion: bool,
}

/// A passage's flux is linear in its nodes' values and in their sums for the gradient.
struct Face {
    nodes: [u32; 2],
    values: [f64; 2],
    sums: [Point; 2],
}

/// An opening's inflow is `outside * the value there - inside * the node's`.
struct Port {
    outside: f64,
    inside: f64,
    /// What the difference of those values adds to the node's sum for the gradient.
    pull: Point,
    /// The tensor's cross terms: what that sum adds to the inflow through a side with a fixed concentration.
    cross: Point,
}

pub(super) struct Fluxes {
    faces: Vec<Face>,
    /// The coefficients of the values in each passage's upwind, two-point flux.
    pub plain: Vec<[f64; 2]>,
    ports: Vec<Port>,
    bores: Bores,
    needs_gradients: bool,
}

/// The Darcy flux in each local node, from the flows through its faces. Collective.
pub(super) fn velocities(carrier: &Carrier) -> Vec<Point> {
    let (field, mut sums) = (&carrier.model.field, vec![[0.0; 3]; carrier.graph().owned]);
    let mut add = |node: usize, outflow: f64, reach: Point| {
        sums.get_mut(node).into_iter().for_each(|sum| *sum = moved(*sum, outflow, reach));
    };
    for (passage, &flow) in
        carrier.ways.passages.iter().zip(&carrier.flows.passages).filter(|own| own.0.facet.area > 0.0)
    {
        add(passage.nodes[0] as usize, flow, passage.facet.reach);
        add(passage.nodes[1] as usize, -flow, passage.beyond.0);
    }
    for (opening, flow) in carrier.ways.openings.iter().zip(&carrier.flows.openings) {
        add(opening.node, -flow, opening.facet.reach);
    }
    let volume = |node: usize| field.grid.volume(field.cells[node / carrier.graph().layers]);
    carrier.spread(
        &sums.into_iter().enumerate().map(|(node, sum)| scaled(1.0 / volume(node), sum)).collect::<Vec<_>>(),
    )
}

/// The Darcy flux on a face: its own across it, and that of the cells along it.
fn on_face(facet: &Facet, outflow: f64, cells: Point) -> Point {
    moved(cells, outflow / facet.area - dot(cells, facet.normal), facet.normal)
}

/// A passage's two-point conductance, and the vector that the mean gradient adds to the difference of values by.
fn dispersion(nodes: &Nodes, passage: &Passage, flow: f64, velocities: &[Point]) -> (f64, Point) {
    let (ends, facet) = (passage.ends(), &passage.facet);
    if facet.area == 0.0 {
        return (nodes.exchange(ends), [0.0; 3]);
    }
    let along = match passage.are_mapped {
        [false, false] => scaled(0.5, moved(velocities[ends[0]], 1.0, velocities[ends[1]])),
        // The flow in a fracture stirs nothing in the rock beside it.
        [true, true] => [0.0; 3],
        [is_first, _] => velocities[ends[usize::from(is_first)]],
    };
    let flux = on_face(facet, flow, along);
    let [own, other] = ends.map(|node| nodes.dispersions[node].times(flux, facet.normal));
    let across = [own, other].map(|turned| dot(turned, facet.normal));
    if across[0] <= 0.0 || across[1] <= 0.0 {
        return (0.0, [0.0; 3]);
    }
    let step = difference(facet.reach, passage.beyond.0);
    let (height, along_face) = (dot(step, facet.normal).max(0.0), |whole: Point| {
        moved(whole, -dot(whole, facet.normal), facet.normal)
    });
    let (skew, cross) = (along_face(step), along_face(moved(own, 1.0, other)));
    let kept = (MOST_SKEW * height / (length(skew) + f64::MIN_POSITIVE)).min(1.0);
    let conductance = facet.area / (facet.distance / across[0] + passage.beyond.1 / across[1]);
    (conductance, moved(scaled(-kept, skew), height / (across[0] + across[1]), cross))
}

impl Face {
    fn new(
        gradients: &Gradients,
        passage: &Passage,
        (flow, advection): (f64, Advection),
        (conductance, bias): (f64, Point),
    ) -> Self {
        let (up, mut values) = (usize::from(flow < 0.0), [conductance, -conductance]);
        let mut slopes = [scaled(-0.5 * conductance, bias); 2];
        values[up] += flow;
        if advection == Advection::Reconstructed
            && passage.facet.area > 0.0
            && passage.are_mapped == [false; 2]
        {
            let reaches = [passage.facet.reach, passage.beyond.0];
            let step = difference(reaches[up], reaches[1 - up]);
            let bend = gradients.kappas[passage.nodes[up] as usize]
                * (dot(reaches[up], step) / dot(step, step)).clamp(0.0, 1.0);
            (values[up], values[1 - up]) = (values[up] - flow * bend, values[1 - up] + flow * bend);
            slopes[up] = moved(slopes[up], flow, moved(reaches[up], -bend, step));
        }
        let sums = [0, 1].map(|end| gradients.weights(passage.nodes[end] as usize, slopes[end]));
        Self { nodes: passage.nodes, values, sums }
    }
}

impl Port {
    /// `flow` is the inflow that advects, and `conductance` that of dispersion between the node and the face.
    fn new(opening: &Opening, flow: f64, (conductance, cross): (f64, Point), is_fixed: bool) -> Self {
        // The share of the value outside in that on the face. A fixed one reaches only as far upstream as it spreads.
        let share = match (is_fixed, flow >= 0.0) {
            (true, true) => f64::from(flow + conductance > 0.0),
            (true, false) => conductance / (conductance - flow),
            (false, _) => flow.max(0.0) / (flow.abs() + conductance + f64::MIN_POSITIVE),
        };
        let outside = if is_fixed { conductance + flow * share } else { flow.max(0.0) };
        Self {
            outside,
            inside: outside - flow,
            pull: scaled(2.0 * share, opening.facet.vector()),
            cross: scaled(is_fixed.into(), cross),
        }
    }
}

impl Fluxes {
    /// Collective.
    pub(super) fn new(
        setting: &Setting,
        (solute, nodes): (usize, &Nodes),
        (gradients, velocities): (&Gradients, &[Point]),
        terms: Terms,
    ) -> Self {
        let (Carrier { ways, flows, .. }, advects) =
            (&setting.carrier, f64::from(terms.advection != Advection::None));
        let (mut faces, mut plain) =
            (Vec::with_capacity(ways.passages.len()), Vec::with_capacity(ways.passages.len()));
        for (passage, &flow) in ways.passages.iter().zip(&flows.passages) {
            let spread = if terms.has_dispersion {
                dispersion(nodes, passage, flow, velocities)
            } else {
                (0.0, [0.0; 3])
            };
            faces.push(Face::new(gradients, passage, (advects * flow, terms.advection), spread));
            plain.push([advects * flow.max(0.0) + spread.0, advects * flow.min(0.0) - spread.0]);
        }
        let port = |(opening, &flow): (&Opening, &f64)| {
            let (facet, mut spread) = (&opening.facet, (0.0, [0.0; 3]));
            if terms.has_dispersion && facet.area > 0.0 {
                let turned = nodes.dispersions[opening.node]
                    .times(on_face(facet, -flow, velocities[opening.node]), facet.normal);
                let across = dot(turned, facet.normal);
                let cross = gradients.weights(opening.node, moved(turned, -across, facet.normal));
                spread = (facet.area * across / facet.distance, scaled(facet.area, cross));
            }
            Port::new(opening, advects * flow, spread, setting.inlets[solute].are_fixed[opening.account])
        };
        let has_sums = faces.iter().any(|face| face.sums != [[0.0; 3]; 2]);
        Self {
            ports: ways.openings.iter().zip(&flows.openings).map(port).collect(),
            bores: Bores::new(setting.communicator, &ways.openings, flows),
            needs_gradients: setting.communicator.count(has_sums.into()) > 0,
            faces,
            plain,
        }
    }

    /// What leaves through each opening for a unit of its node's concentration.
    pub(crate) fn draining(&self) -> impl Iterator<Item = f64> + '_ {
        self.ports.iter().map(|port| port.inside)
    }

    /// The values outside that reach a node.
    pub(crate) fn entering<'o>(&'o self, outside: &'o Outside) -> impl Iterator<Item = f64> + 'o {
        self.ports.iter().zip(&outside.openings).filter(|(port, _)| port.outside > 0.0).map(|own| *own.1)
    }

    /// The outflow of each owned node, and the inflow through each opening. Without `outside` all that enters is
    /// clean. Collective.
    pub(super) fn apply(
        &self,
        (carrier, gradients): (&Carrier, &Gradients),
        owned: &[f64],
        outside: Option<&Outside>,
    ) -> [Vec<f64>; 2] {
        let (values, mixed) =
            (carrier.spread(owned), self.bores.mixed_in(carrier.communicator(), |node| owned[node]));
        let mut sums =
            if self.needs_gradients { gradients.sums(&values) } else { vec![[0.0; 3]; values.len()] };
        let (mut outflows, mut inflows) = (vec![0.0; values.len()], Vec::with_capacity(self.ports.len()));
        for (place, (port, Opening { node, account, .. })) in
            self.ports.iter().zip(&carrier.ways.openings).enumerate()
        {
            let given = outside.map_or(0.0, |outside| outside.openings[place]);
            let beyond =
                mixed.get(*account).map_or(given, |mixed| mixed + self.bores.fresh(*account) * given);
            inflows.push(port.outside * beyond - port.inside * values[*node]);
            sums[*node] = moved(sums[*node], beyond - values[*node], port.pull);
        }
        for ((port, opening), inflow) in self.ports.iter().zip(&carrier.ways.openings).zip(&mut inflows) {
            *inflow += dot(port.cross, sums[opening.node]);
            outflows[opening.node] -= *inflow;
        }
        if self.needs_gradients {
            let (own, ghosts) = sums.split_at_mut(owned.len());
            carrier.graph().halo.exchange(own, ghosts, || ());
        }
        for face in &self.faces {
            let [one, other] = face.nodes.map(|node| node as usize);
            let flux = face.values[0] * values[one]
                + face.values[1] * values[other]
                + (dot(face.sums[0], sums[one]) + dot(face.sums[1], sums[other]));
            outflows[one] += flux;
            outflows[other] -= flux;
        }
        outflows.truncate(owned.len());
        [outflows, inflows]
    }

    /// The derivative of the upwind, two-point outflows. Collective.
    pub(super) fn matrix<'a>(&self, setting: &Setting<'a>) -> Result<Sparse<'a>, Failure> {
        let (carrier, mut diagonal) = (&setting.carrier, vec![0.0; setting.carrier.graph().owned]);
        self.ports
            .iter()
            .zip(&carrier.ways.openings)
            .for_each(|(port, opening)| diagonal[opening.node] += port.inside);
        let links = self
            .faces
            .iter()
            .zip(&self.plain)
            .map(|(face, &[one, other])| (face.nodes, [[one, other], [-other, -one]]));
        carrier.graph().matrix_of(setting.petsc, &diagonal, links)
    }
}
