//! What a rank knows of the cells that it holds. It holds whole columns, because a fault or a pinch-out may
//! join a cell to any layer. In a Gmsh mesh each cell is a column.

use std::collections::BTreeMap;

use fissura_case::schema::Pinch;

use super::blocks::Blocks;
use super::elements::Element;
use super::pillars::Pillars;
use super::{Face, Grid};
use crate::vector::{difference, length, mean, scaled};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Active,
    Inactive,
    /// Inactive because it has pores, but too few.
    Small,
}

#[derive(Clone, Debug, Default)]
pub enum Shapes {
    /// The grid's kind tells them.
    #[default]
    Implied,
    Blocks(Blocks),
    Pillars(Pillars),
    Elements(Vec<Element>),
}

/// Arrays run down each column in turn. One that is empty changes nothing.
#[derive(Clone, Debug, Default)]
pub struct Held {
    /// Ascending; `i + nx j`.
    pub columns: Vec<u64>,
    pub shapes: Shapes,
    pub statuses: Vec<Status>,
    pub net_to_gross: Vec<f64>,
    pub pore_multipliers: Vec<f64>,
    /// Of the transmissibility through each side.
    pub multipliers: [Vec<f64>; 6],
    pub pinch: Option<Pinch>,
    /// The transmissibilities that the case lists, under both orders of their cells.
    pub connections: BTreeMap<[u64; 2], f64>,
}

fn factor(values: &[f64], place: usize) -> f64 {
    values.get(place).copied().unwrap_or(1.0)
}

impl Grid {
    pub fn columns(&self) -> u64 {
        self.counts()[0] * self.counts()[1]
    }

    /// Where a cell that this rank holds lies in the arrays of [`Held`].
    pub fn place(&self, cell: u64) -> usize {
        let column =
            self.held.columns.binary_search(&(cell % self.columns())).expect("the rank holds the cell");
        column * self.counts()[2] as usize + (cell / self.columns()) as usize
    }

    /// In the order of those arrays.
    pub fn held_cells(&self) -> Vec<u64> {
        let (columns, layers) = (self.columns(), self.counts()[2]);
        self.held.columns.iter().flat_map(|column| (0..layers).map(move |k| column + k * columns)).collect()
    }

    /// False only for a held cell that is known to be inactive.
    pub fn is_active(&self, cell: u64) -> bool {
        self.held.statuses.is_empty() || self.held.statuses[self.place(cell)] == Status::Active
    }

    /// A cell's value in one of the arrays of [`Held`].
    pub(super) fn factor(&self, values: &[f64], cell: u64) -> f64 {
        if values.is_empty() { 1.0 } else { values[self.place(cell)] }
    }

    /// A mark of a cell's multipliers, for fingerprints; `None` if the case has none.
    pub fn mark(&self, cell: u64) -> Option<f64> {
        let given = self.held.multipliers.iter().zip(1..).filter(|side| !side.0.is_empty());
        given
            .map(|(values, weight)| f64::from(weight) * values[self.place(cell)])
            .reduce(|sum, term| sum + term)
    }

    /// The mean depths of the top and the bottom of a held cell.
    pub(super) fn depths(&self, place: usize) -> [f64; 2] {
        match &self.held.shapes {
            Shapes::Blocks(blocks) => blocks.depths(place),
            Shapes::Pillars(pillars) => pillars.mean_depths(place),
            _ => [place, place + 1].map(|place| place as f64 * self.lattice.spacing()[2]),
        }
    }

    /// The cell above or below: the next one, or the one beyond a pinch-out. `None` if only cells without
    /// thickness lie that way.
    pub(super) fn stacked(&self, cell: u64, is_below: bool) -> Option<u64> {
        let (place, layer, held) = (self.place(cell), (cell / self.columns()) as usize, &self.held);
        let room = if is_below { self.counts()[2] as usize - 1 - layer } else { layer };
        let at = |steps: usize| if is_below { place + steps } else { place - steps };
        let number =
            |steps: usize| cell % self.columns() + (layer + at(steps) - place) as u64 * self.columns();
        let thickness = |place: usize| self.depths(place)[1] - self.depths(place)[0];
        let Some(steps) = (1..=room).find(|&steps| held.statuses[at(steps)] == Status::Active) else {
            return (1..=room).any(|steps| thickness(at(steps)) > 0.0).then(|| number(1));
        };
        let Some(pinch) = held.pinch.as_ref().filter(|_| steps > 1) else { return Some(number(1)) };
        // From the top down, so that both cells find the same sums.
        let [upper, lower] = [place.min(at(steps)), place.max(at(steps))];
        let barring =
            (upper + 1..lower).filter(|&place| !(pinch.gap && held.statuses[place] == Status::Small));
        let empty: f64 = (upper..lower).map(|place| self.depths(place + 1)[0] - self.depths(place)[1]).sum();
        let is_bridged = barring.map(thickness).sum::<f64>() <= pinch.threshold.si
            && pinch.max_gap.is_none_or(|most| empty <= most.si);
        Some(number(if is_bridged { steps } else { 1 }))
    }

    /// Applies the multipliers, and adds the listed connections.
    pub(super) fn alter(&self, cell: u64, faces: &mut Vec<Face>) {
        let (held, own) = (&*self.held, self.place(cell));
        let is_least = held.pinch.as_ref().is_some_and(|pinch| pinch.least_multiplier);
        for face in faces.iter_mut().filter(|_| held.multipliers.iter().any(|side| !side.is_empty())) {
            face.multiplier = match face.neighbour.map(|other| self.place(other)) {
                None => factor(&held.multipliers[face.side], own),
                Some(other) if is_least && face.axis() == 2 => {
                    (own.min(other)..own.max(other))
                        .map(|place| factor(&held.multipliers[5], place))
                        .fold(f64::INFINITY, f64::min)
                        * factor(&held.multipliers[4], own.max(other))
                }
                Some(other) => {
                    factor(&held.multipliers[face.side], own)
                        * factor(&held.multipliers[face.side ^ 1], other)
                }
            };
        }
        for (&[_, other], &added) in held.connections.range([cell, 0]..=[cell, u64::MAX]) {
            if let Some(face) = faces.iter_mut().find(|face| face.neighbour == Some(other)) {
                face.added = added;
                continue;
            }
            let centres = [cell, other].map(|cell| self.centre(cell));
            let way = difference(centres[1], centres[0]);
            let normal = scaled(1.0 / length(way).max(f64::MIN_POSITIVE), way);
            let side = usize::from(other > cell);
            faces.push(Face {
                side,
                neighbour: Some(other),
                normal,
                centre: mean(centres),
                added,
                ..Face::default()
            });
        }
    }

    /// Lengthens the ways through the sides of cells that are not all reservoir.
    pub(super) fn thin(&self, cell: u64, faces: &mut [Face]) {
        let net = &self.held.net_to_gross;
        for face in faces.iter_mut().filter(|face| !net.is_empty() && face.axis() < 2) {
            face.halves[0].distance /= self.factor(net, cell);
            face.halves[1].distance /= self.factor(net, face.neighbour.unwrap_or(cell));
        }
    }
}
