//! Adds the cells of `[network]` to the grid, and gives them their properties.

use std::collections::BTreeSet;
use std::rc::Rc;

use fissura_case::units::Velocity;
use fissura_case::{InputError, OneOrMany, Permeability, Property, schema};
use fissura_mesh::{Cutting, Point};
use fissura_parallel::Failure;

use crate::setup::properties::{Allowed, Properties, along_axes};
use crate::setup::refused;

/// A case's network, and what the rock around it conducts by.
#[derive(Clone, Copy)]
pub(crate) struct Mapped<'a> {
    pub network: &'a schema::Network,
    pub permeability: Option<&'a Permeability>,
    pub conductivity: Option<&'a OneOrMany<Property<Velocity>>>,
}

impl Properties<'_> {
    /// Collective.
    pub(crate) fn embed(&mut self, mapped: Mapped) -> Result<(), Failure> {
        let read = || {
            let (path, fractures) = mapped.network.read(self.case, mapped.conductivity.is_some())?;
            let cutting = Cutting::new(self.grid.lattice(), &fractures);
            Ok((cutting.map_err(|(line, cause)| InputError::at_line(&path, line, cause))?, fractures.len()))
        };
        let (cutting, listed) = self.communicator.agree(read().map_err(refused))?;
        let hosts: BTreeSet<u64> = cutting.cells().iter().map(|cell| cell.host).collect();
        let hosts = self.active(hosts.into_iter().collect())?;
        let (table, mut along) = (self.ground.porosity.0, [(); 3].map(|()| vec![0.0; hosts.len()]));
        if let Some(given) = mapped.permeability {
            along = self.permeability(table, given, &hosts)?;
        }
        for (values, given) in
            along.iter_mut().zip(mapped.conductivity.iter().flat_map(|given| given.as_slice().iter().cycle()))
        {
            *values = self.sample(&format!("{table}.conductivity"), given, &hosts, Allowed::CONDUCTIVITY)?;
        }
        let places: Vec<_> =
            cutting.cells().iter().map(|cell| hosts.binary_search(&cell.host).ok()).collect();
        let rock: Vec<Point> =
            places.iter().map(|place| place.map_or([0.0; 3], |place| along_axes(&along, place))).collect();

        let active = || cutting.cells().iter().zip(&places).filter(|cell| cell.1.is_some());
        let inside = active().map(|cell| cell.0.fracture).collect::<BTreeSet<_>>().len();
        if inside == 0 {
            let help =
                "its coordinates are the grid's, in metres unless their headings have a unit; z is depth";
            return Err(refused(
                self.case.error("network.file", "no fracture lies in an active cell").help(help),
            ));
        }
        self.remarks.push(format!(
            "of which {} are cells of mapped fractures: {inside} of the {listed} listed",
            active().count()
        ));
        self.grid.network =
            Some(Rc::new(cutting.tied(&rock, mapped.network.distance.map(|distance| distance.si))));
        Ok(())
    }

    /// A fracture cell has the values of its host, which `values` are; but its own pores and permeability, and
    /// no blocks.
    pub(crate) fn give_fractures(&self, key: &str, cells: &[u64], values: &mut [f64]) {
        let Some(network) = &self.grid.network else { return };
        let of_rock = key.strip_prefix(self.ground.porosity.0).and_then(|rest| rest.split('.').nth(1));
        let is_fraction = key.starts_with("blocks.") && key.ends_with(".fraction");
        for (&cell, value) in cells.iter().zip(values) {
            match (self.grid.fracture_cell(cell).map(|cell| network.fracture(cell)), of_rock) {
                (Some(fracture), Some("porosity")) => *value = fracture.porosity,
                (Some(fracture), Some("permeability" | "conductivity")) => *value = fracture.permeability,
                (Some(_), _) if is_fraction => *value = 0.0,
                _ => {}
            }
        }
    }
}
