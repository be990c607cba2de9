//! The rock, its families of blocks, and the exchanges between them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::schema::{Distribution, Shape, ShapeFactor};
use crate::units::{Compressibility, Diffusivity, Length, PerLength, PerTime, Pressure, Pure, Velocity};
use crate::{OneOrMany, Permeability, Property, Quantity};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    /// Per bulk volume; above 0 and at most 1. Needed with `time`, unless there is a `specific_storage`.
    pub porosity: Option<Property<Pure>>,
    /// Per bulk volume, from 0 to 1e-4. Give this or `conductivity`.
    pub permeability: Option<Permeability>,
    /// Hydraulic: one, or one for each of three axes. From 0 to 1000.
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    /// Of the pores, from 0 to 1e-6.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// In place of that, and including the water's own compression. From 1e-20 to 100.
    pub specific_storage: Option<Property<PerLength>>,
    /// Volume per bulk volume and time. It may depend on `t`. Default: 0.
    pub source: Option<Property<PerTime>>,
    /// Of a gas in the pores, on finite elements; from 0 to 1. Default: 0.
    pub diffusion: Option<Property<Diffusivity>>,
    /// For the same: what a volume of solid holds over what a volume of pores does, from 0 to 10,000.
    /// Default: 0.
    pub adsorption: Option<Property<Pure>>,
    /// Of the adsorbed gas, from 0 to 1. Default: 0.
    pub surface_diffusion: Option<Property<Diffusivity>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transfer {
    /// Graded finite volumes.
    #[default]
    Resolved,
    /// Galerkin's method with polynomials.
    Spectral,
    /// Mixed elements of lowest order.
    Mixed,
    /// The exact series.
    Convolution,
    /// The same over the last `memory` steps. It needs `time.steps`.
    TruncatedConvolution,
    /// One node.
    WarrenRoot,
    /// One node that follows a closed form. Not for a box.
    TransientShapeFactor,
}

/// How the fractures' pressure is taken to change, for a shape factor that depends on time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Regime {
    /// One jump at the start; the only one for a slab.
    #[default]
    Constant,
    /// In proportion to the time.
    Linear,
    /// At the rate `decline`.
    Exponential,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    /// Of a connected family, for exchanges and boundaries. Not `rock`, `fractures` or `network`.
    pub name: Option<String>,
    /// Needed with `size`, unless `shape_factor` has a value or an exchange names the family.
    pub shape: Option<Shape>,
    /// The thickness or diameter, from 1e-6 to 1e5. A box takes three edges, one for a cube, or two for an
    /// endless column.
    pub size: Option<OneOrMany<Property<Length>>>,
    /// Several sizes, of which `size` is the largest. Not with `connected`, a transient shape factor or a
    /// value of `shape_factor`. Default: one size.
    pub distribution: Option<Distribution>,
    /// The model of a block. A gas takes `"resolved"`, but not in a box, and `"warren-root"`.
    #[serde(default)]
    pub transfer: Transfer,
    /// From the centre to the surface, at most 512; or the polynomials, at most 48. Of a box's three counts,
    /// the finest serves for every axis. Default: 32; spectral 16.
    #[serde(default, deserialize_with = "block_cells")]
    #[schemars(with = "Option<OneOrMany<usize>>")]
    pub cells: Option<usize>,
    /// The ratio of neighbouring widths, from 1 to 10; its power `cells` may not exceed a million. Default:
    /// as in a waterflood.
    pub grading: Option<f64>,
    /// For the first three methods: the surface resists like this many half-thicknesses of block, at most a
    /// million. Default: 0.
    pub skin: Option<f64>,
    /// The steps that a truncated convolution remembers, from 1 to 100,000. That method needs it.
    pub memory: Option<usize>,
    /// For `"warren-root"`: a value from 0 to 1e14, or an author's for n sets of fractures a distance L
    /// apart. Default: `"warren-root"`.
    pub shape_factor: Option<ShapeFactor>,
    /// How a transient shape factor takes the fractures' pressure to change. Default: `"constant"`.
    pub regime: Option<Regime>,
    /// The rate of the exponential regime, which needs it; from 1e-30 to 1e12.
    pub decline: Option<Quantity<PerTime>>,
    /// One phase is at rest in a block of any height, so `true` is refused. Default: `false`.
    pub gravity: Option<bool>,
    /// For `"warren-root"`, in at most 7 families: fluid also flows from block to block (dual permeability).
    #[serde(default)]
    pub connected: bool,
    /// The share of the bulk volume, from 0 to 1.
    #[serde(default = "crate::schema::rock::whole")]
    pub fraction: Property<Pure>,
    /// The one that has this family. Default: everywhere.
    pub region: Option<String>,
    /// Per block volume. This and the next keys are otherwise the rock's.
    pub porosity: Option<Property<Pure>>,
    /// Per block volume. Only a box or connected blocks may be anisotropic.
    pub permeability: Option<Permeability>,
    /// In its place.
    pub conductivity: Option<OneOrMany<Property<Velocity>>>,
    /// Of the pores.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// In its place.
    pub specific_storage: Option<Property<PerLength>>,
    /// For connected blocks: volume per volume and time. Default: 0.
    pub source: Option<Property<PerTime>>,
    /// Of a gas in the pores, on finite elements. Default: 0.
    pub diffusion: Option<Property<Diffusivity>>,
    /// Of a gas, on finite elements. Default: 0.
    pub adsorption: Option<Property<Pure>>,
    /// Of the adsorbed gas. Default: 0.
    pub surface_diffusion: Option<Property<Diffusivity>>,
    /// On finite elements: the family's share of the mapped fractures. The shares add up to at most 1.
    /// Default: 0.
    pub network_share: Option<Quantity<Pure>>,
    /// On finite elements: the family's own start. Default: `initial.block_pressure`.
    pub initial_pressure: Option<Property<Pressure>>,
}

/// A linear box is a product of like slabs, so of a waterflood's three counts it takes the finest.
pub(crate) fn block_cells<'de, S: serde::Deserializer<'de>>(source: S) -> Result<Option<usize>, S::Error> {
    match OneOrMany::<usize>::deserialize(source)?.as_slice() {
        cells @ ([_] | [_, _, _]) => Ok(Some(crate::resolve::blocks::layers(cells))),
        _ => Err(serde::de::Error::custom("needs one count, or three for a box")),
    }
}

impl Blocks {
    /// The keys that a family has in common with the rock.
    pub fn medium(&self) -> Rock {
        let Self { porosity, permeability, conductivity, compressibility, specific_storage, source, .. } =
            self.clone();
        let Self { diffusion, adsorption, surface_diffusion, .. } = self.clone();
        Rock {
            porosity,
            permeability,
            conductivity,
            compressibility,
            specific_storage,
            source,
            diffusion,
            adsorption,
            surface_diffusion,
        }
    }
}

/// Between two continua that conduct, in place of any that they have by default.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exchange {
    /// Two of `"rock"`, `"fractures"` and the names of connected families.
    pub between: [String; 2],
    /// A shape factor times a permeability, from 0 to 1e12; on finite elements to 1e10. The flow for each
    /// unit of bulk volume is this, over the viscosity, times the difference of the pressures.
    pub coefficient: Property<Pure>,
}
