//! `[rock]`, `[fractures]` and `[[blocks]]`.

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Serialize};

use super::Grid;
use crate::units::{Compressibility, Friction, Length, Pressure, Pure};
use crate::values::{Flexible, deserialize_by_type};
use crate::{OneOrMany, Permeability, Property, Quantity};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rock {
    /// Per bulk volume; above 0 and at most 1.
    pub porosity: Property<Pure>,
    /// Per bulk volume, from 0 to 1e-4.
    pub permeability: Permeability,
    /// Of the pores, exponential like the fluids'; from 0 to 1e-6. A list has one for each entry of `curves`.
    #[serde(default)]
    pub compressibility: OneOrMany<Quantity<Compressibility>>,
    /// Where the porosity holds. Default: `initial.pressure` if that is one quantity, or else the oil's.
    pub reference_pressure: Option<Quantity<Pressure>>,
    /// The [saturation curves](case-reference.md#curves): a CSV file or a law. A list has one for each rock
    /// type, at most 10,000.
    pub curves: OneOrMany<Curves>,
    /// Which entry of `curves` a cell has, from 1. Needed if there are several.
    pub rock_type: Option<Property<Pure>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// Between two parallel fractures.
    Slab,
    /// Endless along its axis.
    Cylinder,
    /// Bounded all round.
    Sphere,
    /// With edges along the axes.
    Box,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transfer {
    /// The block is meshed.
    #[default]
    Resolved,
    /// It has one node.
    WarrenRoot,
    /// It is in capillary equilibrium with its fracture.
    Limit,
    /// A memory kernel with one diffusivity.
    Linear,
    /// That kernel's limit, a half-space behind each face.
    ThinFissure,
    /// Meshed, with coefficients frozen for a step.
    Superposed,
    /// The same with one equation of capillary diffusion.
    SmallBlock,
}

impl Transfer {
    /// Whether it takes `cells` and `grading`.
    pub(crate) fn has_mesh(self) -> bool {
        matches!(self, Self::Resolved | Self::Superposed | Self::SmallBlock)
    }

    pub(crate) fn has_kernel(self) -> bool {
        matches!(self, Self::Linear | Self::ThinFissure)
    }

    pub fn is_linearised(self) -> bool {
        self.has_kernel() || matches!(self, Self::Superposed | Self::SmallBlock)
    }

    /// Whether it is one equation of capillary diffusion, which has no place for gravity.
    pub(crate) fn is_diffusion(self) -> bool {
        self.has_kernel() || self == Self::SmallBlock
    }
}

/// What stands for the capillary diffusivity in a memory kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Diffusivity {
    /// Over all saturations.
    Constant,
    /// Over those that the block's surface has seen.
    History,
}

/// The level of a box that lies at the centre of its cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Anchor {
    /// As in the papers.
    #[default]
    Top,
    /// Also written `"center"` or `"middle"`.
    #[serde(alias = "center", alias = "middle")]
    Centre,
    /// Also written `"base"`.
    #[serde(alias = "base")]
    Bottom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mobility {
    /// As other simulators have it.
    Upstream,
    /// Far more accurate on the same mesh.
    Mean,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    /// Needed with `size`, unless the transfer is `"limit"` or has a value of `shape_factor`.
    pub shape: Option<Shape>,
    /// The thickness or diameter, from 1e-6 to 1e5. A box takes three edges, or one for a cube.
    pub size: Option<OneOrMany<Property<Length>>>,
    /// The model of a block. Keys of the mesh or the size that a choice does not need are ignored.
    #[serde(default)]
    pub transfer: Transfer,
    /// From the centre to the surface, at most 4096. For a box: over half of each horizontal edge and over
    /// the whole height, each at most 512; `n` means `[n, n, 2n]`. Default: 20; a box `[6, 6, 14]`, or
    /// `[6, 6, 12]` with `gravity = false`.
    pub cells: Option<OneOrMany<usize>>,
    /// The ratio of neighbouring widths, thinnest at the surface; from 1 to 10. Default: for n cells from
    /// centre to surface, what makes the widest `max(100, 0.6 n^2)` times the thinnest, but at most 2.5.
    pub grading: Option<f64>,
    /// Between the cells of a resolved block. Default: `"mean"`, or `"upstream"` if `cells` is given.
    pub mobility: Option<Mobility>,
    /// Whether it acts inside a meshed box. `"linear"`, `"thin-fissure"` and `"small-block"` have none, and
    /// refuse `true`. Default: `true` for a box.
    pub gravity: Option<bool>,
    /// Which level of a box lies at its cell's centre. This sets the final recovery.
    #[serde(default)]
    pub anchor: Anchor,
    /// For `"warren-root"`: the exchange is this times `k kr / mu` times the difference of phase pressure. A
    /// value from 0 to 1e14, or an author's for n sets of fractures a distance L apart. Default:
    /// `"warren-root"`.
    pub shape_factor: Option<super::ShapeFactor>,
    /// For `"warren-root"`: the height over which [gravity acts](model.md#gravity-in-a-lumped-block), from 0
    /// to 1e9. Not with `distribution`. Default: none.
    pub drainage_height: Option<Property<Length>>,
    /// Several sizes, of which `size` is the largest. Each becomes a family. Not with `connected`, `tall` or
    /// a value of `shape_factor`. Default: one size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distribution: Option<super::Distribution>,
    /// For `"warren-root"`: fluid also flows between the blocks of neighbouring cells (dual permeability).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub connected: bool,
    /// Between connected blocks, in place of the grid's multipliers and faults. Default: the grid's.
    pub multipliers: Option<super::Multipliers>,
    /// For a resolved box whose height is one whole number of a Cartesian grid's layers: it spans them.
    /// `cells` is then for each layer: `[6, 6, 1]` by default, and `n` means `[n, n, 1]`. It has gravity and
    /// no `anchor`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tall: bool,
    /// For the memory kernels: which mean of the capillary diffusivity they take. Default: `"history"`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diffusivity: Option<Diffusivity>,
    /// For `"resolved"` without `tall`: the jump of capillary pressure across the surface over the flux of
    /// oil, from 0 to 1e30. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_resistance: Option<Quantity<Friction>>,
    /// The share of the bulk volume. The families of a cell may not exceed 1.
    #[serde(default = "whole")]
    pub fraction: Property<Pure>,
    /// The one that has this family. Default: everywhere.
    pub region: Option<String>,
    /// Per block volume; above 0 and at most 1.
    pub porosity: Property<Pure>,
    /// Per block volume, from 0 to 1e-4. Needed but for `"limit"`. Only a box without a value of
    /// `shape_factor` may be anisotropic, or connected blocks with one, which exchange by `x`.
    pub permeability: Option<Permeability>,
    /// Of the pores, as for the fractures.
    #[serde(default)]
    pub compressibility: OneOrMany<Quantity<Compressibility>>,
    /// Where the porosity holds. Default: as for the fractures.
    pub reference_pressure: Option<Quantity<Pressure>>,
    /// The blocks' own, written like the fractures'.
    pub curves: OneOrMany<Curves>,
    /// Which entry of `curves` a cell's blocks have, from 1. Needed if there are several.
    pub rock_type: Option<Property<Pure>>,
}

impl Blocks {
    /// Whether fluid passes from cell to cell inside these blocks.
    pub fn leaves_its_cell(&self) -> bool {
        self.connected || self.tall
    }

    /// The height of a tall block in layers of the grid, if that is the same everywhere.
    pub fn layers(&self, grid: &Grid) -> Option<f64> {
        let height = self.size.as_ref().filter(|_| self.tall)?.as_slice().last()?.as_uniform()?;
        Some(height * grid.counts()[2] as f64 / grid.size.as_ref()?.get(2).map_or(1.0, |size| size.si))
    }
}

pub(super) fn whole() -> Property<Pure> {
    Property::uniform(1.0)
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Curves {
    File(String),
    Law(Box<CurveLaw>),
}

impl Flexible for Curves {
    fn expected() -> String {
        "the name of a CSV file, or a table with `law`".into()
    }

    fn from_scalar<'de, S: serde::Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        String::deserialize(scalar).map(Self::File)
    }

    fn from_table<'de, A: serde::de::MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(table)).map(Self::Law)
    }
}

deserialize_by_type! { [] Curves; }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Law {
    /// Powers.
    Corey,
    /// With `entry_pressure` and `lambda`.
    BrooksCorey,
    /// With `krw`, `kro` and `pc`.
    Formulas,
    /// With `entry_pressure` and `n`.
    VanGenuchten,
    /// With `rows`.
    Table,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CurveLaw {
    /// The case reference has [their formulas](case-reference.md#curves). A key of another law is refused.
    pub law: Law,
    /// The saturation at which the water stops. With `residual_oil`, at most 0.99. Not for a table.
    #[serde(default)]
    pub residual_water: Quantity<Pure>,
    /// The oil's saturation at which it stops.
    #[serde(default)]
    pub residual_oil: Quantity<Pure>,
    /// Corey, Brooks-Corey or van Genuchten: the water's end point, from 1e-6 to 2. Default: 1.
    pub krw_max: Option<f64>,
    /// The oil's, likewise. Default: 1.
    pub kro_max: Option<f64>,
    /// Corey, which needs it: from 0.5 to 20.
    pub water_exponent: Option<f64>,
    /// The oil's, likewise.
    pub oil_exponent: Option<f64>,
    /// Corey: the capillary pressure at residual water, from `pc_min` to 1e10. Default: 0.
    pub pc_max: Option<Quantity<Pressure>>,
    /// Corey: that at residual oil, at least -1e10. Default: 0.
    pub pc_min: Option<Quantity<Pressure>>,
    /// Corey: from 0.1 to 20. Default: 1.
    pub pc_exponent: Option<f64>,
    /// Brooks-Corey or van Genuchten, which need it: from 0 to 1e10.
    pub entry_pressure: Option<Quantity<Pressure>>,
    /// Brooks-Corey, which needs it: the index of pore sizes, from 0.2 to 100.
    pub lambda: Option<f64>,
    /// Van Genuchten, which needs it: from 1.1 to 20.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n: Option<f64>,
    /// Formulas, which needs it: the water's relative permeability in `s` and `se`.
    pub krw: Option<String>,
    /// The oil's, likewise.
    pub kro: Option<String>,
    /// Formulas: the capillary pressure in Pa. Default: `"0"`.
    pub pc: Option<String>,
    /// Table, which needs it: each is `[s, krw, kro, pc]`, read like a file's.
    pub rows: Option<Vec<CurveRow>>,
}

/// Saturation, krw, kro and pc.
pub type CurveRow = (Quantity<Pure>, f64, f64, Quantity<Pressure>);
