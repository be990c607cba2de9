//! From a case to this rank's nodes, ties, wells and blocks, at the start.

use fissura_case::SinglePhaseCase;
use fissura_case::schema::single_phase::Description;
use fissura_diffusion::Storage;
use fissura_parallel::{Communicator, Failure};

use super::families::Family;

use super::graph::{Graph, Tie};
use super::media::{fluid, medium};
use super::survey::Survey;
use super::{Field, Source};
use crate::setup::domain::Domain;
use crate::setup::properties::{Ground, Properties};
use crate::setup::sampler::Fingerprints;
use crate::setup::{Gauges, Mapped, refused};

pub(crate) fn ground(description: &Description) -> Ground<'_> {
    let (rock, table) = description.continuum();
    Ground {
        grid: &description.grid,
        regions: &description.regions,
        borders: description.boundaries.iter().map(|given| (&given.at, given.region.as_deref())).collect(),
        porosity: (table, rock.porosity.as_ref()),
        skin: description.wells.first().map_or(0.0, |well| well.skin.si),
        mapped: description.network.as_ref().map(|network| Mapped {
            network,
            permeability: rock.permeability.as_ref(),
            conductivity: rock.conductivity.as_ref(),
        }),
    }
}

impl<'a> Field<'a> {
    /// Collective. `admit` is told the number of active cells before anything large is allocated.
    pub fn new(
        case: &'a SinglePhaseCase,
        communicator: &'a Communicator,
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let mut properties = Properties::new(case, communicator, ground(&case.description))?;
        // A cell's work hardly depends on its blocks.
        let domain = Domain::even(&mut properties, admit)?;
        Self::on(case, &mut properties, &domain)
    }

    /// The same on cells that have been dealt out. Collective.
    pub(crate) fn on(
        case: &'a SinglePhaseCase,
        properties: &mut Properties<'a>,
        domain: &Domain,
    ) -> Result<Self, Failure> {
        let (communicator, grid) = (properties.communicator, properties.grid.clone());
        let (description, fluid) = (&case.description, communicator.agree(fluid(case).map_err(refused))?);
        let mut survey = Survey { description, properties, grid: &grid, domain, fluid: &fluid };
        let ((rock, table), local, cells) = (description.continuum(), domain.local(), &domain.owned);
        let volumes: Vec<f64> = cells.iter().map(|&cell| grid.volume(cell)).collect();
        let layers = 1 + description.blocks.iter().filter(|family| family.connected).count();

        let (starts, mut prints) =
            ([survey.start(false)?, survey.start(true)?], Fingerprints::new(&grid, cells));
        let fractures = medium(
            survey.properties,
            (&fluid, fluid.density * description.gravity.si),
            (table, rock),
            &local,
        )?;
        let (mut storages, mut potentials) =
            (vec![Storage::default(); layers * cells.len()], vec![0.0; layers * cells.len()]);
        for (cell, (Storage { pores, capacity }, volume)) in
            fractures.storages.iter().zip(&volumes).enumerate()
        {
            storages[layers * cell] = Storage { pores: volume * pores, capacity: volume * capacity };
            (0..layers).for_each(|layer| potentials[layers * cell + layer] = starts[layer.min(1)][cell]);
        }
        let mut sources: Vec<Source> = rock
            .source
            .iter()
            .map(|given| survey.source((table, given), 0, volumes.clone()))
            .collect::<Result<_, _>>()?;
        let (mut mobilities, mut exchanges, mut blocks, mut lost, mut filled) =
            (vec![fractures.mobilities], Vec::new(), Vec::new(), None, vec![0.0; cells.len()]);
        let mut is_present: Vec<bool> = (0..storages.len()).map(|node| node % layers == 0).collect();
        for (index, given) in description.blocks.iter().enumerate() {
            let table = &format!("blocks.{index}")[..];
            let mut family = Family::new(
                survey.properties,
                (description, &fluid),
                (table, given),
                if given.connected { &local } else { cells },
            )?;
            family.members.retain(|member| member.cell < cells.len());
            family.members.iter_mut().for_each(|member| member.potential = starts[1][member.cell]);
            filled.iter_mut().zip(&family.fractions).for_each(|(filled, fraction)| *filled += fraction);
            let is_overfull = communicator.count(filled.iter().any(|&filled| filled > 1.0 + 1e-6).into()) > 0;
            if is_overfull {
                return Err(refused(
                    case.error(
                        &format!("{table}.fraction"),
                        "the families of a cell fill more than its volume",
                    )
                    .help("each takes all of it by default"),
                ));
            }
            let mut capacities = vec![0.0; cells.len()];
            family.members.iter().for_each(|member| {
                capacities[member.cell] = member.storage.pores + 1e9 * member.storage.capacity
            });
            prints.add_cells("rock properties", 1 + index as u64, &capacities);
            prints.add_shared(
                "block families or their meshes",
                &[
                    given.transfer as usize as f64,
                    given.shape.map_or(-1.0, |shape| shape as usize as f64),
                    given.grading.unwrap_or(0.0),
                    given.skin.unwrap_or(0.0),
                ],
            );
            if given.connected {
                let layer = mobilities.len();
                for member in &family.members {
                    storages[layers * member.cell + layer] = member.storage;
                    is_present[layers * member.cell + layer] = true;
                    exchanges.push(Tie {
                        nodes: [0, layer].map(|layer| (layers * member.cell + layer) as u32),
                        conductance: member.conductance,
                        fall: 0.0,
                    });
                }
                let shares = || {
                    volumes
                        .iter()
                        .zip(&family.fractions)
                        .map(|(volume, fraction)| volume * fraction)
                        .collect()
                };
                sources.extend(
                    given
                        .source
                        .as_ref()
                        .map(|given| survey.source((table, given), layer, shares()))
                        .transpose()?,
                );
                mobilities.push(family.medium.mobilities.map(|along| {
                    along
                        .iter()
                        .zip(&family.fractions)
                        .map(|(mobility, fraction)| mobility * fraction)
                        .collect()
                }));
            } else if description.time.is_some() {
                let (models, loss) =
                    family.models(survey.properties, (description, &fluid), (table, given), &starts[0])?;
                blocks.extend(models);
                lost = loss.into_iter().chain(lost).reduce(f64::max);
            }
        }
        prints.add_cells(
            "rock properties",
            0,
            &storages
                .iter()
                .step_by(layers)
                .map(|storage| storage.pores + 1e9 * storage.capacity)
                .collect::<Vec<_>>(),
        );
        prints.add_shared(
            "fluids or saturation curves",
            &[fluid.density, fluid.reference, fluid.potential(1e7), fluid.expansion(1e6)],
        );

        let (wells, completions) = survey.wells(&mobilities[0], layers)?;
        prints.add_shared("rock properties", &wells.iter().map(|well| well.storage).collect::<Vec<_>>());
        let outlets = survey.outlets(&mobilities, &is_present)?;
        survey.exchanges(&mut exchanges, &is_present)?;
        let mut graph =
            Graph::new(communicator, (&grid, fluid.viscosity), domain, &mobilities, description.gravity.si);
        graph.ties.extend(exchanges);
        let gauges = Gauges::of(properties, domain, (&description.probes, &description.lines))?;
        Ok(Self {
            fingerprints: prints.finish(communicator),
            remarks: domain.remarks.clone(),
            active_cells: domain.active_cells,
            cells: domain.owned.clone(),
            lost_storage: lost,
            case,
            grid,
            fluid,
            graph,
            storages,
            is_present,
            potentials,
            blocks,
            sources,
            wells,
            completions,
            outlets,
            gauges,
        })
    }
}
