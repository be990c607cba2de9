//! The rock and the families of a case in this rank's cells. The first continuum and each connected family are a
//! *layer* of nodes; the other families are blocks behind the seam.

use fissura_case::schema::single_phase::Blocks as Given;
use fissura_diffusion::{Blocks, Storage};
use fissura_parallel::Failure;

use super::families::Family;
use super::field::Source;
use super::graph::Tie;
use super::media::medium;
use super::survey::Survey;
use crate::setup::Fingerprints;
use crate::setup::refused;

/// What a field has under the same names, and what its ties are made from.
#[derive(Default)]
pub(super) struct Continua {
    pub layers: usize,
    pub storages: Vec<Storage>,
    pub is_present: Vec<bool>,
    pub potentials: Vec<f64>,
    /// Per bulk volume, for each layer, axis and local cell.
    pub mobilities: Vec<[Vec<f64>; 3]>,
    /// Between each connected family and its cell's first node, by the shape factor.
    pub exchanges: Vec<Tie>,
    pub sources: Vec<Source>,
    pub blocks: Vec<Box<dyn Blocks>>,
    pub lost_storage: Option<f64>,
}

/// One number for a fingerprint, in which both parts show.
fn printed(storage: &Storage) -> f64 {
    storage.pores + 1e9 * storage.capacity
}

impl Continua {
    /// Collective.
    pub(super) fn new(survey: &mut Survey, prints: &mut Fingerprints) -> Result<Self, Failure> {
        let (description, fluid, domain) = (survey.description, survey.fluid, survey.domain);
        let (local, cells) = (domain.local(), &domain.owned);
        let starts = [survey.start(false)?, survey.start(true)?];
        let mut continua = Self::of_rock(survey, &local, &starts)?;
        let mut filled = vec![0.0; cells.len()];
        for (index, given) in description.blocks.iter().enumerate() {
            let (table, sampled) =
                (&format!("blocks.{index}")[..], if given.connected { &local } else { cells });
            let mut family = Family::new(survey.properties, (description, fluid), (table, given), sampled)?;
            family.members.retain(|member| member.cell < cells.len());
            family.members.iter_mut().for_each(|member| member.potential = starts[1][member.cell]);
            fissura_algebra::add_scaled(&mut filled, 1.0, &family.fractions);
            let is_overfull = filled.iter().any(|&filled| filled > 1.0 + 1e-6);
            if survey.properties.communicator.count(is_overfull.into()) > 0 {
                let cause = "the families of a cell fill more than its volume";
                let error = survey.properties.case.error(&format!("{table}.fraction"), cause);
                return Err(refused(error.help("each takes all of it by default")));
            }
            print_family(prints, (index, given), &family, cells.len());
            if given.connected {
                continua.connect(survey, (table, given), family)?;
            } else if description.time.is_some() {
                let (models, lost) =
                    family.models(survey.properties, (description, fluid), (table, given), &starts[0])?;
                continua.blocks.extend(models);
                continua.lost_storage = lost.into_iter().chain(continua.lost_storage).reduce(f64::max);
            }
        }
        let of_rock: Vec<f64> = continua.storages.iter().step_by(continua.layers).map(printed).collect();
        prints.add_cells("rock properties", 0, &of_rock);
        Ok(continua)
    }

    /// With the first layer filled. `starts` are the potentials of that, and of the others.
    fn of_rock(survey: &mut Survey, local: &[u64], starts: &[Vec<f64>; 2]) -> Result<Self, Failure> {
        let (description, fluid, (rock, table)) =
            (survey.description, survey.fluid, survey.description.continuum());
        let layers = 1 + description.blocks.iter().filter(|family| family.connected).count();
        let volumes: Vec<f64> = survey.domain.owned.iter().map(|&cell| survey.grid.volume(cell)).collect();
        let nodes = 0..layers * volumes.len();
        let own =
            medium(survey.properties, (fluid, fluid.density * description.gravity.si), (table, rock), local)?;
        let mut storages = vec![Storage::default(); nodes.len()];
        for (cell, (storage, &volume)) in own.storages.iter().zip(&volumes).enumerate() {
            storages[layers * cell] = storage.times(volume);
        }
        let source =
            rock.source.as_ref().map(|given| survey.source((table, given), 0, volumes)).transpose()?;
        Ok(Self {
            layers,
            storages,
            is_present: nodes.clone().map(|node| node % layers == 0).collect(),
            potentials: nodes.map(|node| starts[(node % layers).min(1)][node / layers]).collect(),
            mobilities: vec![own.mobilities],
            sources: source.into_iter().collect(),
            ..Self::default()
        })
    }

    /// Makes a family the next layer.
    fn connect(
        &mut self,
        survey: &mut Survey,
        (table, given): (&str, &Given),
        family: Family,
    ) -> Result<(), Failure> {
        let layer = self.mobilities.len();
        for member in &family.members {
            let nodes = [0, layer].map(|layer| self.layers * member.cell + layer);
            (self.storages[nodes[1]], self.is_present[nodes[1]]) = (member.storage, true);
            self.exchanges.push(Tie {
                nodes: nodes.map(|node| node as u32),
                conductance: member.conductance,
                fall: 0.0,
            });
        }
        if let Some(source) = &given.source {
            let cells = survey.domain.owned.iter().zip(&family.fractions);
            let volumes = cells.map(|(&cell, fraction)| survey.grid.volume(cell) * fraction).collect();
            self.sources.push(survey.source((table, source), layer, volumes)?);
        }
        self.mobilities.push(family.medium.mobilities.map(|along| {
            along.iter().zip(&family.fractions).map(|(mobility, fraction)| mobility * fraction).collect()
        }));
        Ok(())
    }
}

fn print_family(prints: &mut Fingerprints, (index, given): (usize, &Given), family: &Family, cells: usize) {
    let mut storages = vec![0.0; cells];
    family.members.iter().for_each(|member| storages[member.cell] = printed(&member.storage));
    prints.add_cells("rock properties", 1 + index as u64, &storages);
    let method = [
        given.transfer as usize as f64,
        given.shape.map_or(-1.0, |shape| shape as usize as f64),
        given.grading.unwrap_or(0.0),
        given.skin.unwrap_or(0.0),
    ];
    prints.add_shared("block families or their meshes", &method);
}
