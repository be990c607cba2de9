//! `[[exchanges]]` between the continua of a cell, and leakages to a pressure outside. For either,
//!
//! ```text
//! flow = coefficient / viscosity * bulk volume * (difference of the potentials)        (m3/s)
//! ```

use fissura_case::Property;
use fissura_case::units::Pure;
use fissura_parallel::Failure;

use super::Survey;
use crate::setup::properties::Allowed;
use crate::single_phase::graph::{Outlet, Tie};

impl Survey<'_, '_> {
    /// For each owned cell. Collective.
    fn conductances(&mut self, key: &str, given: &Property<Pure>) -> Result<Vec<f64>, Failure> {
        let coefficients = self.properties.sample(key, given, &self.domain.owned, Allowed::EXCHANGE)?;
        let conductance = |(&cell, coefficient)| coefficient / self.fluid.viscosity * self.grid.volume(cell);
        Ok(self.domain.owned.iter().zip(coefficients).map(conductance).collect())
    }

    /// Puts the listed exchanges in the place of the default ones. `is_present` is said of the owned nodes.
    /// Collective.
    pub(crate) fn exchanges(&mut self, ties: &mut Vec<Tie>, is_present: &[bool]) -> Result<(), Failure> {
        let (description, layers) = (self.description, self.description.layer_names().len());
        for (index, given) in description.exchanges.iter().enumerate() {
            let mut pair = given.between.each_ref().map(|name| description.layer(name).unwrap_or_default());
            pair.sort_unstable();
            ties.retain(|tie| tie.nodes.map(|node| node as usize % layers) != pair);
            let conductances =
                self.conductances(&format!("exchanges.{index}.coefficient"), &given.coefficient)?;
            for (cell, conductance) in conductances.into_iter().enumerate() {
                let nodes = pair.map(|layer| layers * cell + layer);
                if conductance > 0.0 && nodes.iter().all(|&node| is_present[node]) {
                    ties.push(Tie { nodes: nodes.map(|node| node as u32), conductance, fall: 0.0 });
                }
            }
        }
        Ok(())
    }

    /// Whether a boundary acts on a layer of an owned cell. `by_default` is the answer if it names no continuum.
    pub(crate) fn acts_on(&self, boundary: usize, [cell, layer]: [usize; 2], by_default: bool) -> bool {
        match self.description.boundaries[boundary].continuum.as_deref() {
            None => by_default,
            Some("network") => layer == 0 && self.grid.fracture_cell(self.domain.owned[cell]).is_some(),
            Some(name) => self.description.layer(name) == Some(layer),
        }
    }

    /// The outlets of a boundary that is a region. Collective.
    pub(crate) fn leakage(
        &mut self,
        boundary: usize,
        given: &Property<Pure>,
        is_present: &[bool],
    ) -> Result<Vec<Outlet>, Failure> {
        let (key, cells) = (|end: &str| format!("boundaries.{boundary}.{end}"), &self.domain.owned);
        let (region, layers) =
            (self.description.boundaries[boundary].at.name(), self.description.layer_names().len());
        let mut conductances = self.conductances(&key("leakage"), given)?;
        self.properties.confine(&key("at"), region, cells, &mut conductances)?;
        let outlet = |node: usize| {
            let (cell, layer) = (node / layers, node % layers);
            let (centre, conductance) = (self.grid.centre(cells[cell]), conductances[cell]);
            (conductance > 0.0 && is_present[node] && self.acts_on(boundary, [cell, layer], layer == 0))
                .then_some(Outlet { node, boundary, centre, area: 0.0, conductance, fall: 0.0, value: 0.0 })
        };
        Ok((0..is_present.len()).filter_map(outlet).collect())
    }
}
