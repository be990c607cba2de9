//! The rock and its families of blocks.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BySolute, Inlet};
use crate::schema::single_phase::{Regime, Transfer};
use crate::schema::{Distribution, Shape, ShapeFactor};
use crate::units::{Compressibility, Density, Diffusivity, Length, PerTime, Pure, SpecificVolume, Velocity};
use crate::{OneOrMany, Permeability, Property, Quantity};

/// The keys of linear sorption, which the rock and the blocks have alike.
pub struct Sorption<'a> {
    pub retardation: &'a BySolute<Property<Pure>>,
    pub distribution_coefficient: &'a BySolute<Property<SpecificVolume>>,
    pub bulk_density: &'a Option<Property<Density>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    /// Per bulk volume; above 0 and at most 1.
    pub porosity: Property<Pure>,
    /// Per bulk volume, from 0 to 1e-4. Give this or `conductivity`.
    pub permeability: Option<Permeability>,
    /// Hydraulic: one, or one for each of three axes. From 0 to 1000.
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    /// Not used; a note says so unless it is 0.
    pub compressibility: Option<Quantity<Compressibility>>,
    /// Fluid per bulk volume and time. It may depend on `t`. Default: 0.
    pub source: Option<Property<PerTime>>,
    /// By solute: of that fluid, as a value or a history. Default: 0.
    pub concentration: BySolute<Inlet>,
    /// By solute, from 0.001 to 1e12. Default: 1.
    pub retardation: BySolute<Property<Pure>>,
    /// By solute, in its place: the retardation is `1 + bulk_density * distribution_coefficient / porosity`.
    /// From 0 to 1e6.
    pub distribution_coefficient: BySolute<Property<SpecificVolume>>,
    /// Needed with that coefficient; from 0.001 to 1e5.
    pub bulk_density: Option<Property<Density>>,
}

impl Rock {
    pub fn sorption(&self) -> Sorption<'_> {
        let Self { retardation, distribution_coefficient, bulk_density, .. } = self;
        Sorption { retardation, distribution_coefficient, bulk_density }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    /// Of a block.
    pub shape: Option<Shape>,
    /// Its thickness, diameter or edges.
    pub size: Option<OneOrMany<Property<Length>>>,
    /// Several sizes, of which `size` is the largest.
    pub distribution: Option<Distribution>,
    /// The model of a block. `"warren-root"` is exchange of first order.
    #[serde(default)]
    pub transfer: Transfer,
    /// From the centre to the surface. A block that [Arbogast's method](transport.md#arbogasts-method) meshes
    /// whole has 16, 8 or 4 by default, if it is bounded along one, two or three axes, and at most 40,000
    /// nodes.
    #[serde(default, deserialize_with = "crate::schema::single_phase::block_cells")]
    #[schemars(with = "Option<OneOrMany<usize>>")]
    pub cells: Option<usize>,
    /// The ratio of neighbouring widths. For a block that is meshed whole, the default is
    /// `12^(1 / max(cells, 4))`.
    pub grading: Option<f64>,
    /// The resistance of the surface.
    pub skin: Option<f64>,
    /// The steps that a truncated convolution remembers.
    pub memory: Option<usize>,
    /// For `"warren-root"`: a value, or an author's for n sets of fractures a distance L apart.
    pub shape_factor: Option<ShapeFactor>,
    /// How a transient shape factor takes the fractures' concentration to change.
    pub regime: Option<Regime>,
    /// The rate of the exponential regime.
    pub decline: Option<Quantity<PerTime>>,
    /// `true` is refused.
    pub gravity: Option<bool>,
    /// For `"warren-root"`: the blocks also carry solute from cell to cell.
    #[serde(default)]
    pub connected: bool,
    /// The share of the bulk volume.
    #[serde(default = "crate::schema::rock::whole")]
    pub fraction: Property<Pure>,
    /// The one that has this family.
    pub region: Option<String>,
    /// Per block volume.
    pub porosity: Property<Pure>,
    /// Per block volume, if fluid is to flow through the blocks. Default: 0.
    pub permeability: Option<Permeability>,
    /// In its place.
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    /// Not used; a note says so unless it is 0.
    pub compressibility: Option<Quantity<Compressibility>>,
    /// By solute: the pore diffusivity, from 0 to 1000. It is needed.
    pub diffusion: BySolute<Property<Diffusivity>>,
    /// For blocks that fluid flows through: along the flow, from 0 to 1e6. Default: 0.
    pub longitudinal_dispersivity: Option<Property<Length>>,
    /// The same across it. Default: 0.
    pub transverse_dispersivity: Option<Property<Length>>,
    /// By solute, as for the rock. Default: 1.
    pub retardation: BySolute<Property<Pure>>,
    /// By solute, in its place.
    pub distribution_coefficient: BySolute<Property<SpecificVolume>>,
    /// Needed with that coefficient.
    pub bulk_density: Option<Property<Density>>,
    /// Up to 100 distances below the surface, at most half the size, at which each probe reports the
    /// concentration. For slabs, cylinders and spheres of one size that are not lumped and have no skin or
    /// flow.
    #[serde(default)]
    pub depths: Vec<Quantity<Length>>,
}

impl Blocks {
    pub fn sorption(&self) -> Sorption<'_> {
        let Self { retardation, distribution_coefficient, bulk_density, .. } = self;
        Sorption { retardation, distribution_coefficient, bulk_density }
    }

    /// In how many directions the blocks are bounded.
    pub fn directions(&self) -> usize {
        let edges = self.size.as_ref().map_or(1, |size| size.as_slice().len().clamp(1, 3));
        self.shape.map_or(1, |shape| shape.directions(edges))
    }

    /// Of a block that is meshed whole.
    pub fn whole_nodes(&self) -> usize {
        (2 * self.cells.unwrap_or(1) + 1).pow(self.directions() as u32)
    }

    pub fn is_permeable(&self) -> bool {
        let is_tight = |given: &Permeability| {
            (0..3).filter_map(|axis| given.along(axis)).all(|along| along.0.as_uniform() == Some(0.0))
        };
        self.conductivity.is_some() || !self.permeability.as_ref().is_none_or(is_tight)
    }
}
