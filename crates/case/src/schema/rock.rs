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
    pub porosity: Property<Pure>,
    pub permeability: Permeability,
    /// One for all rock types, or one for each.
    #[serde(default)]
    pub compressibility: OneOrMany<Quantity<Compressibility>>,
    pub reference_pressure: Option<Quantity<Pressure>>,
    pub curves: OneOrMany<Curves>,
    /// Which of the curves each cell has, from 1.
    pub rock_type: Option<Property<Pure>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Slab,
    Cylinder,
    Sphere,
    Box,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transfer {
    #[default]
    Resolved,
    WarrenRoot,
    Limit,
    Linear,
    ThinFissure,
    Superposed,
    SmallBlock,
}

impl Transfer {
    /// Whether it takes `cells` and `grading`.
    pub fn has_mesh(self) -> bool {
        matches!(self, Self::Resolved | Self::Superposed | Self::SmallBlock)
    }

    pub fn has_kernel(self) -> bool {
        matches!(self, Self::Linear | Self::ThinFissure)
    }

    pub fn is_linearised(self) -> bool {
        self.has_kernel() || matches!(self, Self::Superposed | Self::SmallBlock)
    }

    /// Whether it is one equation of capillary diffusion, which has no place for gravity.
    pub fn is_diffusion(self) -> bool {
        self.has_kernel() || self == Self::SmallBlock
    }
}

/// What stands for the capillary diffusivity in a memory kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Diffusivity {
    Constant,
    History,
}

/// The level of a box that lies at the centre of its cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Anchor {
    #[default]
    Top,
    #[serde(alias = "center", alias = "middle")]
    Centre,
    #[serde(alias = "base")]
    Bottom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mobility {
    Upstream,
    Mean,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    pub shape: Option<Shape>,
    pub size: Option<OneOrMany<Property<Length>>>,
    #[serde(default)]
    pub transfer: Transfer,
    pub cells: Option<OneOrMany<usize>>,
    pub grading: Option<f64>,
    pub mobility: Option<Mobility>,
    pub gravity: Option<bool>,
    #[serde(default)]
    pub anchor: Anchor,
    pub shape_factor: Option<super::ShapeFactor>,
    /// The height over which gravity acts on a lumped block.
    pub drainage_height: Option<Property<Length>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distribution: Option<super::Distribution>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub connected: bool,
    /// Between connected blocks, in place of the grid's multipliers and faults.
    pub multipliers: Option<super::Multipliers>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tall: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diffusivity: Option<Diffusivity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_resistance: Option<Quantity<Friction>>,
    #[serde(default = "whole")]
    pub fraction: Property<Pure>,
    pub region: Option<String>,
    pub porosity: Property<Pure>,
    pub permeability: Option<Permeability>,
    /// One for all rock types, or one for each.
    #[serde(default)]
    pub compressibility: OneOrMany<Quantity<Compressibility>>,
    pub reference_pressure: Option<Quantity<Pressure>>,
    pub curves: OneOrMany<Curves>,
    /// Which of the curves each cell has, from 1.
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
    Corey,
    BrooksCorey,
    Formulas,
    VanGenuchten,
    Table,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CurveLaw {
    pub law: Law,
    #[serde(default)]
    pub residual_water: Quantity<Pure>,
    #[serde(default)]
    pub residual_oil: Quantity<Pure>,
    pub krw_max: Option<f64>,
    pub kro_max: Option<f64>,
    pub water_exponent: Option<f64>,
    pub oil_exponent: Option<f64>,
    pub pc_max: Option<Quantity<Pressure>>,
    pub pc_min: Option<Quantity<Pressure>>,
    pub pc_exponent: Option<f64>,
    pub entry_pressure: Option<Quantity<Pressure>>,
    pub lambda: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n: Option<f64>,
    pub krw: Option<String>,
    pub kro: Option<String>,
    pub pc: Option<String>,
    pub rows: Option<Vec<CurveRow>>,
}

/// Saturation, krw, kro and pc.
pub type CurveRow = (Quantity<Pure>, f64, f64, Quantity<Pressure>);
