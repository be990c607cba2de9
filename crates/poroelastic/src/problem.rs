//! A case on a rank's cells, checked but not yet assembled.
//!
//! A vector has the displacements of the owned nodes, and then the changes of each owned cell's pressures.

use fissura_algebra::dot;
use fissura_case::schema::poroelastic::{Description, Stress};
use fissura_fem::Gauges;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use crate::Layout;
use crate::constraints::{self, Constraints};
use crate::coupling::{self, Coupling, Pair};
use crate::domain::Domain;
use crate::fingerprints::fingerprints;
use crate::flow::Flow;
use crate::gauges::{self, Average, Site};
use crate::materials::{Material, Materials};
use crate::samples::Samples;
use crate::wells::Wells;

pub struct Problem<'a> {
    pub(crate) description: &'a Description,
    pub(crate) world: &'a Communicator,
    pub(crate) domain: Domain<'a>,
    pub(crate) materials: Materials,
    pub(crate) coupling: Coupling,
    pub(crate) constraints: Constraints<'a>,
    pub(crate) flow: Flow,
    pub(crate) wells: Wells,
    pub(crate) gauges: Gauges<'a, Site>,
    pub(crate) averages: Vec<Average>,
    /// The total stress of each owned cell before the start, once it is known.
    pub(crate) first_stress: Vec<[f64; 6]>,
    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub(crate) fingerprints: Vec<(&'static str, u64)>,
}

/// The coefficients of the bulk in one cell, for the user to see.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Coefficients {
    pub stiffness: [[f64; 6]; 6],
    /// Of the fractures or the rock, and of the blocks.
    pub biot: [[f64; 6]; 2],
    pub storage: [[f64; 2]; 2],
    pub permeability: [[f64; 3]; 2],
}

impl<'a> Problem<'a> {
    /// Collective.
    pub fn new(layout: &'a Layout<'a>, petsc: &Petsc) -> Result<Self, Failure> {
        let (domain, description) = (Domain::new(layout), &layout.case.description);
        let samples = Samples::new(&domain)?;
        let materials = Materials::new(&samples, petsc)?;
        let flow = Flow::new(&samples, &materials);
        let keys = Stress::NAMES.map(|name| format!("stress.{name}"));
        let given =
            |cell: usize| keys.each_ref().map(|key| samples.row("initial", cell).get(key).unwrap_or(0.0));
        let problem = Self {
            first_stress: (0..domain.owned()).map(given).collect(),
            fingerprints: fingerprints(&samples),
            wells: Wells::new(&domain, &materials, &flow)?,
            gauges: gauges::gauges(&domain)?,
            averages: gauges::averages(&samples)?,
            coupling: Coupling::new(&domain, &materials),
            constraints: Constraints::new(&domain),
            world: layout.world,
            description,
            materials,
            flow,
            domain,
        };
        // So that a mistake in the data is found before a result is touched.
        constraints::tractions(&problem.domain, None)?;
        for time in [0.0, description.time.as_ref().map_or(0.0, |time| time.end.si)] {
            constraints::tractions(&problem.domain, Some(time))?;
            problem.flow.supply(&problem.domain, time)?;
            problem.constraints.impose(&problem.domain, time, &mut problem.domain.nodes.zeros())?;
        }
        problem.check_pressure_is_fixed().map(|()| problem)
    }

    fn check_pressure_is_fixed(&self) -> Result<(), Failure> {
        let Self { domain, description, materials, .. } = self;
        let holds = |well: usize| {
            description.wells[well].changes().all(|change| change.rate.is_none() && change.bhp.is_some())
        };
        let anchors =
            self.wells.taps.iter().filter(|tap| tap.index > 0.0 && holds(tap.well)).map(|tap| tap.cell);
        if description.time.is_none() {
            let cause = "nothing fixes the steady pressure; give a boundary that it can reach a `pressure`, or add [time]";
            let adrift = self.flow.adrift(domain, anchors);
            return self.world.agree(adrift.map_or(Ok(()), |cell| {
                Err(domain.layout.refuse("boundaries", domain.centroids[cell], cause))
            }));
        }
        // In time a pressure is fixed if raising it stores fluid, or moves a side.
        let mut forces = coupling::forces(domain, materials, &vec![[1.0; 2]; domain.owned()]);
        let (whole, mut sudden) = (dot(&forces, &forces), vec![0.0; forces.len()]);
        self.constraints.impose(domain, 0.0, &mut sudden)?;
        let [swelling, size] = self.world.sum([dot(&forces, &sudden), dot(&sudden, &sudden)]);
        self.constraints.project(&mut forces);
        let stores = materials
            .distinct
            .iter()
            .any(|one| one.storage.as_flattened().iter().sum::<f64>() * one.stiffness[0][0] > 1e-10);
        let is_open = self.flow.outlets.as_flattened().iter().any(|&conductance| conductance > 0.0)
            || anchors.count() > 0;
        let [whole, free, storing, open] =
            self.world.sum([whole, dot(&forces, &forces), stores.into(), is_open.into()]);
        let (cause, help) = match storing == 0.0 && free <= 1e-20 * whole {
            true if open == 0.0 => ("nothing fixes the pressure, since every side is closed and held", ""),
            true if swelling * swelling > 1e-20 * whole * size => (
                "the displacements change the volume at once, before any fluid can move",
                ", or let them grow from 0 in time",
            ),
            _ => return Ok(()),
        };
        let error = domain
            .layout
            .case
            .error("boundaries", format!("fluid and grains are incompressible, and {cause}"));
        Err(Failure::input(error.help(format!("give the fluid a compressibility{help}"))))
    }

    /// The length of a vector on this rank.
    pub fn unknowns(&self) -> usize {
        self.domain.nodes.unknowns() + self.description.continua() * self.domain.owned()
    }

    /// Those of the mesh's first cell. Collective.
    pub fn coefficients(&self) -> Coefficients {
        let own = self.domain.places.get(&0).map(|&cell| {
            let Material { stiffness, biot, storage, mobility, .. } = self.materials[cell];
            let permeability =
                mobility.map(|own| own.map(|along| along * self.description.fluid.viscosity.si));
            Coefficients { stiffness, biot, storage, permeability }
        });
        let all = self.world.sum_each(bytemuck::cast_slice(&[own.unwrap_or(bytemuck::Zeroable::zeroed())]));
        bytemuck::cast_slice(&all)[0]
    }

    /// The two parts of a vector, the second by cells.
    pub(crate) fn split<'v>(&self, values: &'v [f64]) -> (&'v [f64], Vec<Pair>) {
        let (displacement, pressures) = values[..self.unknowns()].split_at(self.domain.nodes.unknowns());
        let pair = |own: &[f64]| [own[0], own.get(1).copied().unwrap_or(0.0)];
        (displacement, pressures.chunks(self.description.continua()).map(pair).collect())
    }

    /// The reverse.
    pub(crate) fn join(&self, mut first: Vec<f64>, pairs: &[Pair]) -> Vec<f64> {
        let continua = self.description.continua();
        first.reserve(continua * pairs.len());
        pairs.iter().for_each(|pair| first.extend_from_slice(&pair[..continua]));
        first
    }

    /// The fluid that the owned cells have taken in (m3). Collective.
    pub(crate) fn content(&self, displacement: &[f64], changes: &[Pair]) -> Vec<Pair> {
        self.coupling.content(&self.domain, &self.materials, &self.domain.nodes.spread(displacement), changes)
    }
}
