//! `[water]` and `[oil]`.

use schemars::JsonSchema;
use serde::de::value::SeqAccessDeserializer;
use serde::{Deserialize, Serialize};

use crate::Quantity;
use crate::units::{Compressibility, Density, Pressure, Pure, Viscosity};
use crate::values::{Flexible, deserialize_by_type};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fluid {
    /// At the surface, where all wells' rates and all reported volumes are measured. From 0.001 to 1e5.
    pub density: Quantity<Density>,
    /// At the reference pressure, from 1e-9 to 1e6. Needed unless there is a `pvt`.
    pub viscosity: Option<Quantity<Viscosity>>,
    /// From 0 to 1e-6. In the rock the density is `density / volume_factor *
    /// exp(compressibility * (p - reference_pressure))`, at the phase's own
    /// pressure. The exponent must stay between -1 and 1.
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    /// Needed with a compressibility or a viscosibility.
    pub reference_pressure: Option<Quantity<Pressure>>,
    /// The volume at the reference pressure over that at the surface, from 0.01 to 100. Default: 1.
    pub volume_factor: Option<Quantity<Pure>>,
    /// The viscosity is exponential in the pressure at this rate; within 1e-6 of zero. Default: 0.
    pub viscosibility: Option<Quantity<Compressibility>>,
    /// In place of all but `density`: rows of pressure, volume factor B and viscosity mu, or a CSV file with
    /// the columns `pressure`, `volume_factor` and `viscosity`. 1/B and 1/(B mu) are linear between the rows
    /// and beyond their ends.
    pub pvt: Option<Pvt>,
}

/// Pressure, volume factor and viscosity.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Pvt {
    File(String),
    Rows(Vec<(Quantity<Pressure>, Quantity<Pure>, Quantity<Viscosity>)>),
}

impl Flexible for Pvt {
    fn expected() -> String {
        "the name of a CSV file, or a list of [pressure, volume factor, viscosity]".into()
    }

    fn from_scalar<'de, S: serde::Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        String::deserialize(scalar).map(Self::File)
    }

    fn from_list<'de, A: serde::de::SeqAccess<'de>>(list: A) -> Result<Self, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Self::Rows)
    }
}

deserialize_by_type! { [] Pvt; }
