//! The unknowns at the start.

use fissura_case::Property;
use fissura_case::schema::DatumPhase;
use fissura_parallel::Failure;
use fissura_physics::pair::Pair;
use fissura_physics::{Fluid, Medium, OIL, PRESSURE, SATURATION, WATER};

use super::refused;
use super::sampler::{Allowed, Sampler};

pub(super) struct Start {
    fluids: [Fluid; 2],
    /// The oil pressure at each cell's centre; then that in its blocks, if the case gives it.
    oil: Vec<Vec<f64>>,
    water: Water,
    /// Gravity times each cell's height, and the levels to average over. One level is the centre.
    heights: Vec<f64>,
    slices: usize,
}

enum Water {
    /// In the fractures, and then in each family or in all.
    Saturations(Vec<Vec<f64>>),
    /// The pressure of a water column at rest, at each cell's centre.
    Column(Vec<f64>),
}

fn sample_if<D>(
    sampler: &mut Sampler,
    name: &str,
    given: &Option<Property<D>>,
    cells: &[u64],
    allowed: Allowed,
) -> Result<Option<Vec<f64>>, Failure> {
    given.as_ref().map(|given| sampler.sample(&format!("initial.{name}"), given, cells, allowed)).transpose()
}

impl Start {
    pub(super) fn new(sampler: &mut Sampler, cells: &[u64], fluids: [Fluid; 2]) -> Result<Self, Failure> {
        let (initial, gravity) = (&sampler.description.initial, sampler.description.gravity.si);
        let mut oil = sampler.sample("initial.pressure", &initial.pressure, cells, Allowed::PRESSURE)?;
        let top = || initial.pressure.as_uniform().map(|_| Property::uniform(sampler.grid.top()));
        let datum = initial.datum.clone().or_else(top);
        let datum = sample_if(sampler, "datum", &datum, cells, Allowed::ANY)?;
        let contact = sample_if(sampler, "contact", &initial.contact, cells, Allowed::ANY)?;
        let contact_pc = sample_if(sampler, "contact_pc", &initial.contact_pc, cells, Allowed::PRESSURE)?;
        let in_blocks =
            sample_if(sampler, "block_pressure", &initial.block_pressure, cells, Allowed::PRESSURE)?;

        let along = |phase: usize, pressure: f64, from: f64, to: f64| {
            fluids[phase].hydrostatic(pressure, gravity * (to - from))
        };
        let mut water = Vec::new();
        for (cell, datum) in datum.into_iter().flatten().enumerate() {
            let (given, depth) = (oil[cell], sampler.grid.centre(cells[cell])[2]);
            oil[cell] = along(OIL, given, datum, depth);
            let Some(contact) = contact.as_ref().map(|contact| contact[cell]) else { continue };
            let pc = contact_pc.as_ref().map_or(0.0, |pc| pc[cell]);
            if initial.pressure_of == Some(DatumPhase::PhaseAtDatum) && datum > contact {
                oil[cell] = along(OIL, along(WATER, given, datum, contact) + pc, contact, depth);
                water.push(along(WATER, given, datum, depth));
            } else {
                water.push(along(WATER, along(OIL, given, datum, contact) - pc, contact, depth));
            }
        }

        let oil: Vec<Vec<f64>> = [oil].into_iter().chain(in_blocks).collect();
        let is_unsound = |pressure: &&f64| !fluids.iter().all(|fluid| fluid.is_valid_at(**pressure));
        let outcome = oil.iter().flatten().chain(&water).find(is_unsound).map_or(Ok(()), |pressure| {
            let cause = format!(
                "reaches {pressure:e} Pa, where a fluid's density is not within a factor e of its reference"
            );
            let help = "check the units of the compressibilities, and `datum`";
            Err(refused(sampler.case.error("initial.pressure", cause).help(help)))
        });
        sampler.communicator.agree(outcome)?;

        let mut saturations = Vec::new();
        if let Some(given) = &initial.water_saturation {
            let blocks =
                given.blocks.iter().flat_map(|blocks| blocks.as_slice()).map(|blocks| ("blocks", blocks));
            for (name, property) in [("fractures", &given.fractures)].into_iter().chain(blocks) {
                saturations.push(sampler.sample(
                    &format!("initial.water_saturation.{name}"),
                    property,
                    cells,
                    Allowed::FRACTION,
                )?);
            }
        }
        let slices = initial.slices.unwrap_or(1);
        let heights = cells
            .iter()
            .filter(|_| slices > 1)
            .map(|&cell| gravity * sampler.grid.extents(cell)[2])
            .collect();
        let water = if contact.is_some() { Water::Column(water) } else { Water::Saturations(saturations) };
        Ok(Self { fluids, oil, water, heights, slices })
    }

    pub(super) fn fracture(&self, medium: &Medium, cell: usize) -> Pair {
        self.averaged(medium, 0, cell, 0.0)
    }

    /// `fall` is gravity times the depth below the centre of the cell.
    pub(super) fn block(&self, medium: &Medium, family: usize, cell: usize, fall: f64) -> Pair {
        self.averaged(medium, 1 + family, cell, fall)
    }

    fn averaged(&self, medium: &Medium, continuum: usize, cell: usize, fall: f64) -> Pair {
        let centre = self.at(medium, continuum, cell, fall);
        let Some(height) = self.heights.get(cell) else { return centre };
        let level = |slice: usize| fall + height * ((slice as f64 + 0.5) / self.slices as f64 - 0.5);
        let sum: f64 =
            (0..self.slices).map(|slice| self.at(medium, continuum, cell, level(slice))[SATURATION]).sum();
        let [low, high] = medium.curves.range();
        // Rounding must not move a phase that is immobile at every level.
        let mean = [low, high].into_iter().find(|end| (sum / self.slices as f64 - end).abs() < 1e-12);
        [centre[PRESSURE], mean.unwrap_or(sum / self.slices as f64)]
    }

    fn at(&self, medium: &Medium, continuum: usize, cell: usize, fall: f64) -> Pair {
        let oil = self.fluids[OIL].hydrostatic(self.oil[continuum.min(self.oil.len() - 1)][cell], fall);
        match &self.water {
            Water::Saturations(all) => [oil, all[continuum.min(all.len() - 1)][cell]],
            Water::Column(water) => medium.at_rest(oil, self.fluids[WATER].hydrostatic(water[cell], fall)),
        }
    }
}
