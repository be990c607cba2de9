//! `[fluid]`, and the solutes in it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::{self, Compressibility, Density, Diffusivity, Length, PerTime, Pressure, Viscosity};
use crate::{Property, Quantity};

/// What is linear in the concentration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mixing {
    /// The viscosity to the power -1/4.
    #[default]
    QuarterPower,
    /// The viscosity itself.
    Linear,
    /// Its logarithm.
    Logarithmic,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Fluid {
    /// From 0.001 to 1e5.
    pub density: Quantity<Density>,
    /// From 1e-9 to 1e6.
    pub viscosity: Quantity<Viscosity>,
    /// What is linear in the concentration, if a solute has a `viscosity`.
    pub mixing: Mixing,
    /// Not used; a note says so unless it is 0.
    pub compressibility: Option<Quantity<Compressibility>>,
    /// Not used, since the flow is incompressible.
    pub reference_pressure: Option<Quantity<Pressure>>,
}

impl Default for Fluid {
    fn default() -> Self {
        Self {
            density: Quantity::new(1000.0),
            viscosity: Quantity::new(1e-3),
            mixing: Mixing::default(),
            compressibility: None,
            reference_pressure: None,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Solute {
    /// Needed if there are several: letters, digits, `-` and `_`.
    pub name: Option<String>,
    /// The pore diffusivity in the fractures, from 0 to 1000. Default: 0.
    pub diffusion: Option<Property<Diffusivity>>,
    /// Along the flow, from 0 to 1e6. Default: 0.
    pub longitudinal_dispersivity: Option<Property<Length>>,
    /// Across it, from 0 to 1e6. Default: 0.
    pub transverse_dispersivity: Option<Property<Length>>,
    /// Its rate, in the fluid and on the rock alike; from 0 to 1e9. Default: 0.
    pub decay: Option<Quantity<PerTime>>,
    /// In its place; from 1e-9 to 1e30.
    pub half_life: Option<Quantity<units::Time>>,
    /// Of the fluid at the concentration 1, from 1e-9 to 1e6. It couples the flow to the solute, whose
    /// concentrations must then lie between 0 and 1. Default: the fluid's.
    pub viscosity: Option<Quantity<Viscosity>>,
    /// Of the fluid at the concentration 1, from 0.001 to 1e5. It couples them too. Default: the fluid's.
    pub density: Option<Quantity<Density>>,
    /// Solute without fluid, per bulk volume and time. It may depend on `t`. Default: 0.
    pub source: Option<Property<PerTime>>,
}

impl Solute {
    /// 1/s
    pub fn decay(&self) -> f64 {
        self.half_life.map_or(self.decay.unwrap_or_default().si, |life| std::f64::consts::LN_2 / life.si)
    }
}
