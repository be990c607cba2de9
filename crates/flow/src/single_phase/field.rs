//! One rank's part of a single-phase model: its nodes with their storage and potentials, and all that touches them.

use fissura_case::units::Pure;
use fissura_case::{Property, SinglePhaseCase};
use fissura_diffusion::{Blocks, Fluid, Storage};

use super::graph::{Graph, Outlet};
use super::wells::{Completion, Well};
use crate::setup::Gauges;

/// A source in one layer of the owned cells.
pub(super) struct Source {
    pub key: String,
    pub layer: usize,
    /// If it depends on time.
    pub changing: Option<Property<Pure>>,
    /// 1/s, and the volumes that they act in.
    pub rates: Vec<f64>,
    pub volumes: Vec<f64>,
}

impl Source {
    /// The node of each owned cell, and what it is given (m3/s).
    pub(super) fn inflows(&self, layers: usize) -> impl Iterator<Item = (usize, f64)> {
        let flows = self.rates.iter().zip(&self.volumes).map(|(rate, volume)| rate * volume);
        (self.layer..).step_by(layers).zip(flows)
    }
}

/// This rank's part of a model.
pub struct Field<'a> {
    pub case: &'a SinglePhaseCase,
    pub grid: fissura_mesh::Grid,
    /// What the user should know of it.
    pub remarks: Vec<String>,
    /// The numbers of the owned cells.
    pub cells: Vec<u64>,
    pub active_cells: u64,
    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fingerprints: Vec<(&'static str, u64)>,
    /// The largest share of a family's storage that a truncated convolution never fills.
    pub lost_storage: Option<f64>,
    pub fluid: Fluid,
    /// Those that are not connected. A steady case has none, since they are then at rest.
    pub blocks: Vec<Box<dyn Blocks>>,
    pub(super) graph: Graph<'a>,
    /// Of the owned nodes.
    pub(super) storages: Vec<Storage>,
    /// Whether its cell has that continuum.
    pub(super) is_present: Vec<bool>,
    pub potentials: Vec<f64>,
    pub(super) sources: Vec<Source>,
    pub(super) wells: Vec<Well>,
    pub(super) completions: Vec<Completion>,
    pub(super) outlets: Vec<Outlet>,
    pub(super) gauges: Gauges,
}

impl Field<'_> {
    /// The nodes in a cell.
    pub fn layers(&self) -> usize {
        self.graph.layers
    }

    /// The fractures' part of the values of the owned nodes.
    pub(crate) fn of_fractures(&self, values: &[f64]) -> Vec<f64> {
        values.iter().step_by(self.graph.layers).copied().collect()
    }

    /// Of the grid, as solvers are told it.
    pub(crate) fn dimension(&self) -> usize {
        if self.grid.is_solid() { 3 } else { 2 }
    }

    /// Twice an owned node's layer, and one more for a mapped fracture.
    pub(super) fn label(&self, node: usize) -> u16 {
        let layers = self.graph.layers;
        let is_mapped =
            node.is_multiple_of(layers) && self.grid.fracture_cell(self.cells[node / layers]).is_some();
        2 * (node % layers) as u16 + u16::from(is_mapped)
    }

    pub(super) fn labels(&self) -> Vec<u16> {
        (0..self.graph.owned).map(|node| self.label(node)).collect()
    }

    /// Whether a boundary has a given pressure or head, and not a flux.
    pub(super) fn is_held(&self, boundary: usize) -> bool {
        self.case.description.boundaries[boundary].flux.is_none()
    }

    /// What is given on a boundary, if that changes in time.
    pub(super) fn course(&self, boundary: usize) -> Option<Property<Pure>> {
        let given = &self.case.description.boundaries[boundary];
        let values = [
            given.pressure.as_ref().map(Property::bare),
            given.head.as_ref().map(Property::bare),
            given.flux.as_ref().map(Property::bare),
        ];
        values.into_iter().flatten().find(Property::changes_in_time)
    }

    pub(super) fn has_changing_source(&self) -> bool {
        self.sources.iter().any(|source| source.changing.is_some())
    }
}
