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
    /// Where the volume factor is 1.
    pub density: Quantity<Density>,
    pub viscosity: Option<Quantity<Viscosity>>,
    #[serde(default)]
    pub compressibility: Quantity<Compressibility>,
    pub reference_pressure: Option<Quantity<Pressure>>,
    /// The volume at the reference pressure over that at the surface.
    pub volume_factor: Option<Quantity<Pure>>,
    pub viscosibility: Option<Quantity<Compressibility>>,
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
