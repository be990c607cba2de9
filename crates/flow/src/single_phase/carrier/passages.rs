//! Every way into a node, with its geometry. A solute also crosses the faces that no fluid does.

use std::collections::HashMap;

use fissura_mesh::vector::{difference, dot, scaled};
use fissura_mesh::{Face, Point};
use fissura_parallel::Failure;

use crate::setup::domain::Domain;
use crate::setup::properties::{Properties, along_axes};
use crate::single_phase::Field;
use crate::single_phase::graph::layers_across;

/// A face as one of its nodes sees it. One without an area has no geometry at all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facet {
    /// As in [`Face`].
    pub side: usize,
    pub area: f64,
    pub normal: Point,
    /// From the centre of the cell to that of the face, and the length that the way resists like.
    pub reach: Point,
    pub distance: f64,
}

impl Facet {
    fn new(face: &Face, centre: Point) -> Self {
        let (reach, distance) = (difference(face.centre, centre), face.halves[0].distance);
        Self { side: face.side, area: face.area, normal: face.normal, reach, distance }
    }

    /// Outward, as long as the face is large.
    pub(crate) fn vector(&self) -> Point {
        scaled(self.area, self.normal)
    }
}

/// Between an owned node and a later one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    pub nodes: [u32; 2],
    /// Seen from the first, and the second's reach and distance.
    pub facet: Facet,
    pub beyond: (Point, f64),
    /// Whether each is a cell of a mapped fracture.
    pub are_mapped: [bool; 2],
    pub(super) tie: Option<u32>,
    /// What each half resists the clean fluid by (Pa s/m3), and the tie's fall for it.
    pub(super) resistances: [f64; 2],
    pub(super) fall: f64,
}

impl Passage {
    #[inline]
    pub(crate) fn ends(&self) -> [usize; 2] {
        self.nodes.map(|node| node as usize)
    }
}

/// What feeds an opening in the flow's model.
#[derive(Clone, Copy, Debug)]
pub(super) enum Feed {
    Completion(usize),
    Outlet(usize),
    Source,
    None,
}

/// Where an owned node meets a well, an open side, or the rock's source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Opening {
    pub node: usize,
    /// Counts the wells, then the sides, then the source.
    pub account: usize,
    pub centre: Point,
    pub facet: Facet,
    pub(super) feed: Feed,
    /// For the clean fluid.
    pub(super) conductance: f64,
    pub(super) fall: f64,
}

pub(crate) struct Ways {
    pub passages: Vec<Passage>,
    pub openings: Vec<Opening>,
    /// The faces without a neighbour, open or not, each with its owned cell.
    pub walls: Vec<(usize, Facet)>,
}

impl Ways {
    /// `mobilities` are the fractures', for the local cells. Collective.
    pub(super) fn new(
        field: &Field,
        properties: &Properties,
        domain: &Domain,
        mobilities: &[Vec<f64>; 3],
    ) -> Result<Self, Failure> {
        let (grid, graph, layers) = (&field.grid, &field.graph, field.graph.layers);
        let ties: HashMap<[u32; 2], u32> = graph.ties.iter().map(|tie| tie.nodes).zip(0..).collect();
        let passage = |nodes: [usize; 2], facet: Facet, beyond: (Point, f64), share: f64| {
            let nodes = nodes.map(|node| node as u32);
            let tie = ties.get(&nodes).copied().filter(|&tie| graph.ties[tie as usize].conductance > 0.0);
            let (conductance, fall) =
                tie.map(|tie| graph.ties[tie as usize]).map_or((0.0, 0.0), |tie| (tie.conductance, tie.fall));
            Passage {
                nodes,
                facet,
                beyond,
                are_mapped: [false; 2],
                tie,
                resistances: [share, 1.0 - share].map(|own| own / conductance),
                fall,
            }
        };
        let (mut passages, mut walls) = (Vec::new(), Vec::new());
        for (first, &number) in domain.owned.iter().enumerate() {
            for face in grid.faces(number) {
                let facet = Facet::new(&face, grid.centre(number));
                match face.neighbour.and_then(|other| Some((other, domain.index(other)?))) {
                    Some((other, second)) if second > first => {
                        let [own, far] = [(0, first), (1, second)].map(|(end, cell)| {
                            face.halves[end].distance
                                / dot(face.halves[end].weights, along_axes(mobilities, cell))
                        });
                        let share = Some(own / (own + far)).filter(|share| share.is_finite());
                        let beyond = (difference(face.centre, grid.centre(other)), face.halves[1].distance);
                        let are_mapped = [number, other].map(|cell| grid.fracture_cell(cell).is_some());
                        passages.extend(layers_across(layers, are_mapped).map(|[own, far]| {
                            let share = share.filter(|_| own + far == 0).unwrap_or(0.5);
                            let nodes = [layers * first + own, layers * second + far];
                            Passage { are_mapped, ..passage(nodes, facet, beyond, share) }
                        }));
                    }
                    Some(_) => {}
                    None => walls.push((first, facet)),
                }
            }
            let within = |layer| [layers * first, layers * first + layer];
            passages.extend(
                (1..layers).map(|layer| passage(within(layer), Facet::default(), ([0.0; 3], 0.0), 0.0)),
            );
        }
        Ok(Self { passages, openings: openings(field, properties, domain)?, walls })
    }
}

fn openings(field: &Field, properties: &Properties, domain: &Domain) -> Result<Vec<Opening>, Failure> {
    let (sides, layers) = (&field.case.description.boundaries, field.graph.layers);
    let inside = |node: usize, account: usize, feed: Feed, conductance: f64| {
        let centre = field.grid.centre(domain.owned[node / layers]);
        Opening { node, account, centre, facet: Facet::default(), feed, conductance, fall: 0.0 }
    };
    let completions = field.completions.iter().enumerate();
    let mut openings: Vec<Opening> = completions
        .map(|(place, one)| inside(one.node, one.well, Feed::Completion(place), one.index))
        .collect();
    let name = |node: usize, side: usize, centre: Point| (node, side, centre.map(f64::to_bits));
    let outlets: HashMap<_, usize> =
        field.outlets.iter().map(|one| name(one.node, one.boundary, one.centre)).zip(0..).collect();
    for (side, given) in sides.iter().enumerate() {
        for (cell, face) in properties.open_faces(side, &given.at, &domain.owned)? {
            for node in layers * cell..layers * (cell + 1) {
                let place = outlets.get(&name(node, side, face.centre)).copied();
                let outlet = place.map(|place| &field.outlets[place]);
                openings.push(Opening {
                    node,
                    account: field.wells.len() + side,
                    centre: face.centre,
                    facet: Facet::new(&face, field.grid.centre(domain.owned[cell])),
                    feed: place.map_or(Feed::None, Feed::Outlet),
                    conductance: outlet.map_or(0.0, |outlet| outlet.conductance),
                    fall: outlet.map_or(0.0, |outlet| outlet.fall),
                });
            }
        }
    }
    let fed = (0..domain.owned.len()).filter(|_| !field.sources.is_empty());
    openings
        .extend(fed.map(|cell| inside(layers * cell, field.wells.len() + sides.len(), Feed::Source, 0.0)));
    Ok(openings)
}
