//! The unknowns at the start.

use fissura_case::Property;
use fissura_parallel::Failure;
use fissura_physics::pair::Pair;
use fissura_physics::{Fluid, Medium, OIL, WATER};

use super::refused;
use super::sampler::{Allowed, Sampler};

pub(super) struct Start {
    fluids: [Fluid; 2],
    /// The oil pressure at each cell's centre.
    oil: Vec<f64>,
    water: Water,
}

enum Water {
    /// In the fractures, and then in each family or in all.
    Saturations(Vec<Vec<f64>>),
    /// The pressure of a water column at rest, at each cell's centre.
    Column(Vec<f64>),
}

impl Start {
    pub fn new(sampler: &mut Sampler, cells: &[u64], fluids: [Fluid; 2]) -> Result<Self, Failure> {
        let (initial, gravity) = (&sampler.description.initial, sampler.description.gravity.si);
        let mut oil = sampler.sample("initial.pressure", &initial.pressure, cells, Allowed::PRESSURE)?;
        let column = |phase: usize, pressure: f64, depth: f64| -> Vec<f64> {
            cells
                .iter()
                .map(|&cell| {
                    fluids[phase].hydrostatic(pressure, gravity * (sampler.grid.centre(cell)[2] - depth))
                })
                .collect()
        };
        let mut water_column = None;
        if let Property::Uniform(pressure) = &initial.pressure {
            let datum = initial.datum.map_or(sampler.grid.top(), |datum| datum.si);
            oil = column(OIL, pressure.si, datum);
            water_column = initial.contact.map(|contact| {
                column(
                    WATER,
                    fluids[OIL].hydrostatic(pressure.si, gravity * (contact.si - datum)),
                    contact.si,
                )
            });
        }

        let is_sound = |pressure: &f64| fluids.iter().all(|fluid| fluid.is_valid_at(*pressure));
        let outcome = match oil
            .iter()
            .chain(water_column.iter().flatten())
            .find(|pressure| !is_sound(pressure))
        {
            None => Ok(()),
            Some(pressure) => {
                let cause = format!(
                    "reaches {pressure:e} Pa, where a fluid's density is not within a factor e of its reference"
                );
                Err(refused(
                    sampler
                        .case
                        .error("initial.pressure", cause)
                        .help("check the units of the compressibilities, and `datum`"),
                ))
            }
        };
        sampler.communicator.agree(outcome)?;

        let mut saturations = Vec::new();
        if let Some(given) = &initial.water_saturation {
            saturations.push(sampler.sample(
                "initial.water_saturation.fractures",
                &given.fractures,
                cells,
                Allowed::FRACTION,
            )?);
            for property in given.blocks.iter().flat_map(|blocks| blocks.as_slice()) {
                saturations.push(sampler.sample(
                    "initial.water_saturation.blocks",
                    property,
                    cells,
                    Allowed::FRACTION,
                )?);
            }
        }
        Ok(Self { fluids, oil, water: water_column.map_or(Water::Saturations(saturations), Water::Column) })
    }

    pub fn fracture(&self, medium: &Medium, cell: usize) -> Pair {
        self.at(medium, 0, cell, 0.0)
    }

    /// `fall` is gravity times the depth below the centre of the cell.
    pub fn block(&self, medium: &Medium, family: usize, cell: usize, fall: f64) -> Pair {
        self.at(medium, 1 + family, cell, fall)
    }

    fn at(&self, medium: &Medium, continuum: usize, cell: usize, fall: f64) -> Pair {
        let oil = self.fluids[OIL].hydrostatic(self.oil[cell], fall);
        match &self.water {
            Water::Saturations(all) => [oil, all[continuum.min(all.len() - 1)][cell]],
            Water::Column(water) => medium.at_rest(oil, self.fluids[WATER].hydrostatic(water[cell], fall)),
        }
    }
}
