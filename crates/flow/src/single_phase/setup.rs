//! From a case to this rank's nodes, ties, wells and blocks, at the start.

use fissura_case::SinglePhaseCase;
use fissura_case::schema::single_phase::Description;
use fissura_parallel::{Communicator, Failure};

use super::Field;
use super::continua::Continua;
use super::graph::Graph;
use super::media::fluid;
use super::survey::Survey;
use crate::setup::Fingerprints;
use crate::setup::domain::Domain;
use crate::setup::properties::{Ground, Properties};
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
        let mut prints = Fingerprints::new(&grid, &domain.owned);
        let Continua {
            layers,
            storages,
            is_present,
            potentials,
            mobilities,
            mut exchanges,
            sources,
            blocks,
            lost_storage,
        } = Continua::new(&mut survey, &mut prints)?;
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
            lost_storage,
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
