//! Reads a case's initial state, wells, sides and sources for this rank's cells.

mod exchanges;
mod start;
mod wells;

use fissura_case::Property;
use fissura_case::schema::single_phase::Description;
use fissura_diffusion::Fluid;
use fissura_mesh::Grid;
use fissura_parallel::Failure;

use super::field::Source;
use super::graph::Outlet;
use crate::setup::domain::Domain;
use crate::setup::properties::{Allowed, Properties, along_axes};
use crate::setup::refused;

/// All that set-up reads from.
pub(super) struct Survey<'b, 'a> {
    pub description: &'a Description,
    pub properties: &'b mut Properties<'a>,
    pub grid: &'b Grid,
    pub domain: &'b Domain,
    pub fluid: &'b Fluid,
}

impl Survey<'_, '_> {
    /// That of the pressure which a key gives, if the law holds there.
    fn potential(&self, key: &str, pressure: f64) -> Result<f64, Failure> {
        let (potential, [low, high]) = (self.fluid.potential(pressure), self.fluid.range());
        if low < potential && potential <= high {
            return Ok(potential);
        }
        let help = "a gas needs a positive pressure within its table, and a liquid one near fluid.reference_pressure";
        Err(refused(
            self.properties
                .case
                .error(key, format!("the fluid's law does not hold at {pressure:e} Pa"))
                .help(help),
        ))
    }

    /// A flux enters the fractures, and a pressure holds for connected blocks too. Collective.
    pub(super) fn outlets(
        &mut self,
        mobilities: &[[Vec<f64>; 3]],
        is_present: &[bool],
    ) -> Result<Vec<Outlet>, Failure> {
        let (description, grid, domain, mut outlets) = (self.description, self.grid, self.domain, Vec::new());
        for (boundary, given) in description.boundaries.iter().enumerate() {
            let before = outlets.len();
            let faces = match &given.leakage {
                Some(leakage) => {
                    outlets.extend(self.leakage(boundary, leakage, is_present)?);
                    Vec::new()
                }
                None => self.properties.open_faces(boundary, &given.at, &domain.owned)?,
            };
            for (cell, face) in faces {
                let (area, centre) = (face.area, face.centre);
                let fall = description.gravity.si * (grid.centre(domain.owned[cell])[2] - centre[2]);
                for (layer, mobility) in mobilities.iter().enumerate() {
                    let conductance = face.half(along_axes(mobility, cell));
                    let acts = self.acts_on(boundary, [cell, layer], layer == 0 || given.flux.is_none());
                    outlets.extend((acts && conductance > 0.0).then_some(Outlet {
                        node: mobilities.len() * cell + layer,
                        boundary,
                        centre,
                        area,
                        conductance,
                        fall,
                        value: 0.0,
                    }));
                }
            }
            if self.properties.communicator.count((outlets.len() - before) as u64) == 0 {
                return Err(self.properties.no_open_face(boundary));
            }
        }
        Ok(outlets)
    }

    /// `volumes` are what each owned cell has of the continuum. Collective.
    pub(super) fn source(
        &mut self,
        (table, given): (&str, &Property<fissura_case::units::PerTime>),
        layer: usize,
        volumes: Vec<f64>,
    ) -> Result<Source, Failure> {
        let key = format!("{table}.source");
        let rates = self.properties.sample(&key, given, &self.domain.owned, Allowed::ANY)?;
        Ok(Source { key, layer, changing: given.changes_in_time().then(|| given.bare()), rates, volumes })
    }
}
