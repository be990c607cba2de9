//! The cell properties of a waterflood.

use fissura_case::Case;
use fissura_case::schema::Description;
use fissura_parallel::{Communicator, Failure};

pub(super) use super::properties::Allowed;
use super::properties::{Ground, Properties};

pub(super) struct Sampler<'a> {
    pub case: &'a Case,
    pub description: &'a Description,
    pub communicator: &'a Communicator,

    /// For each well that is placed by a point: its cells, with the share of each that is open.
    pub pierced: Vec<Vec<(u64, f64)>>,
    properties: Properties<'a>,
}

pub(crate) fn ground(description: &Description) -> Ground<'_> {
    let (rock, table) = description.continuum();
    Ground {
        grid: &description.grid,
        regions: &description.regions,
        borders: description.boundaries.iter().map(|given| (&given.at, given.region.as_deref())).collect(),
        porosity: (table, Some(&rock.porosity)),
        skin: description.wells.first().map_or(0.0, |well| well.skin.si),
        mapped: description.network.as_ref().map(|network| super::Mapped {
            network,
            permeability: Some(&rock.permeability),
            conductivity: None,
        }),
    }
}

impl<'a> Sampler<'a> {
    /// Collective.
    pub(super) fn new(case: &'a Case, communicator: &'a Communicator) -> Result<Self, Failure> {
        let description = &case.description;
        let properties = Properties::new(case, communicator, ground(description))?;
        let places: Vec<_> = description.wells.iter().map(|well| Some((well.at?, well.depths))).collect();
        Ok(Self {
            case,
            description,
            communicator,
            pierced: properties.pierced(&properties.share, &places),
            properties,
        })
    }
}

impl<'a> std::ops::Deref for Sampler<'a> {
    type Target = Properties<'a>;

    fn deref(&self) -> &Properties<'a> {
        &self.properties
    }
}

impl std::ops::DerefMut for Sampler<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.properties
    }
}
