//! The pore volumes and transmissibilities of the continuum that carries the flow, for users to compare.

use fissura_case::{AnyCase, Origins, Permeability};
use fissura_mesh::{Face, Grid};
use fissura_parallel::{Communicator, Failure};

use crate::setup::properties::{Allowed, Ground, Properties, along_axes};
use crate::setup::{refused, sampler};
use crate::single_phase;

pub struct Inventory {
    pub grid: Grid,
    /// The active ones, in order.
    pub cells: Vec<u64>,
    /// m3; empty if the case has no porosity.
    pub pores: Vec<f64>,
    permeability: [Vec<f64>; 3],
}

impl Inventory {
    /// `alone` has one rank.
    pub fn of(case: &AnyCase, alone: &Communicator) -> Result<Self, Failure> {
        match case {
            AnyCase::TwoPhase(case) => {
                let permeability = &case.description.continuum().0.permeability;
                Self::new(case, alone, sampler::ground(&case.description), Some(permeability))
            }
            AnyCase::SinglePhase(case) if case.description.has_elements() => {
                Err(refused(case.error("solver.discretisation", "has no finite volumes to list")))
            }
            AnyCase::SinglePhase(case) => {
                let permeability = case.description.continuum().0.permeability.as_ref();
                Self::new(case, alone, single_phase::ground(&case.description), permeability)
            }
            AnyCase::Miscible(case) => {
                let permeability = case.flow.description.continuum().0.permeability.as_ref();
                Self::new(case, alone, single_phase::ground(&case.flow.description), permeability)
            }
            AnyCase::Poroelastic(case) => Err(refused(case.error("model", "has no tables of its cells"))),
            AnyCase::PoreFlow(case) => Err(refused(case.error("model", "has no finite volumes to list"))),
            AnyCase::FreeFlow(case) => Err(refused(case.error("model", "has no finite volumes to list"))),
        }
    }

    fn new(
        case: &Origins,
        alone: &Communicator,
        ground: Ground,
        permeability: Option<&Permeability>,
    ) -> Result<Self, Failure> {
        if ground.mapped.is_some() {
            return Err(refused(case.error("network", "the tables do not list mapped fractures")));
        }
        let (table, porosity) = ground.porosity;
        let permeability = permeability.ok_or_else(|| {
            refused(case.error(table, "transmissibilities are listed only for a `permeability`"))
        })?;
        let mut properties = Properties::new(case, alone, ground)?;
        let (cells, mut pores) = (std::mem::take(&mut properties.share), Vec::new());
        if let Some(porosity) = porosity {
            pores = properties.sample(&format!("{table}.porosity"), porosity, &cells, Allowed::POROSITY)?;
            pores.iter_mut().zip(&cells).for_each(|(pores, &cell)| *pores *= properties.grid.volume(cell));
        }
        let permeability = properties.permeability(table, permeability, &cells)?;
        Ok(Self { grid: properties.grid, cells, pores, permeability })
    }

    /// The faces from the cell at a place in the list to later ones, each with that cell and its transmissibility (m3).
    pub fn connections(&self, place: usize) -> impl Iterator<Item = (u64, Face, f64)> {
        self.grid.faces(self.cells[place]).into_iter().filter_map(move |face| {
            let other = self.cells.binary_search(&face.neighbour?).ok().filter(|&other| other > place)?;
            let [own, beyond] = [place, other].map(|place| along_axes(&self.permeability, place));
            Some((self.cells[other], face, face.transmissibility(own, beyond) + face.added))
        })
    }
}
