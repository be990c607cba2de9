//! `[fluid]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Compressibility, Density, MolarMass, Pressure, Temperature, Viscosity};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FluidKind {
    /// Its density is exponential in the pressure.
    #[default]
    Liquid,
    /// With one viscosity.
    IdealGas,
    /// By a `table`, or by correlations.
    RealGas,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Fluid {
    /// A key of another kind is refused.
    pub kind: FluidKind,
    /// Of a liquid at the reference pressure, from 0.001 to 1e5. Default: 1000 in a case with a head, a
    /// conductivity or a specific storage; else needed.
    pub density: Option<Quantity<Density>>,
    /// Of a liquid or an ideal gas, from 1e-9 to 1e6. Default: 0.001 where a liquid's density has one;
    /// else needed.
    pub viscosity: Option<Quantity<Viscosity>>,
    /// Of a liquid, from 0 to 1e-6. Default: 0.
    pub compressibility: Option<Quantity<Compressibility>>,
    /// Where a liquid's density and the porosities hold. Default: `initial.pressure` if that is one quantity,
    /// or else 0.
    pub reference_pressure: Option<Quantity<Pressure>>,
    /// Of a gas, from 0.001 to 0.5. Give this or `gas_gravity`.
    pub molar_mass: Option<Quantity<MolarMass>>,
    /// The molar mass over that of air, from 0.05 to 3.
    pub gas_gravity: Option<f64>,
    /// Of a gas, which needs it; from 150 to 2000.
    pub temperature: Option<Quantity<Temperature>>,
    /// At which a gas's volumes are measured, from 1000 to 1e8. Default: 101,325.
    pub standard_pressure: Option<Quantity<Pressure>>,
    /// The same, from 150 to 2000. Default: 288.7.
    pub standard_temperature: Option<Quantity<Temperature>>,
    /// Of a real gas: a CSV file with the columns `pressure`, `z` and `viscosity`. Default: correlations.
    pub table: Option<String>,
}
