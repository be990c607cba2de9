//! A quantity of any dimension. The key that a drawn value is written to finds out whether it is the right one.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::shortened;
use crate::units::{self, Dimension, Powers, Pure, Temperature};
use crate::values::{Flexible, Scalar, deserialize_by_type};

#[derive(Clone, Debug)]
pub struct Amount {
    pub si: f64,
    pub(crate) unit: Option<Unit>,
}

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub spelling: String,
    /// In SI.
    pub size: f64,
    pub powers: Powers,
    /// Whether it was written on a scale whose zero is not nothing.
    pub is_shifted: bool,
}

impl Amount {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let digits = text.find(|letter: char| !letter.is_ascii_digit() && !"+-−.eE".contains(letter));
        let (number, spelling) = text.split_at(digits.unwrap_or(text.len()));
        let number = crate::text::number(number)
            .ok_or_else(|| format!("`{}` does not start with a number", shortened(text)))?;
        let (si, unit) = match (
            units::readings(spelling, |known, name| known == name),
            units::quantity::<Temperature>(text),
        ) {
            (Ok(readings), _) => {
                let (size, powers) = readings[0];
                (number * size, Unit { spelling: spelling.trim().into(), size, powers, is_shifted: false })
            }
            (_, Ok(kelvin)) => (
                kelvin,
                Unit { spelling: "K".into(), size: 1.0, powers: Temperature::POWERS, is_shifted: true },
            ),
            (Err(cause), _) => return Err(cause),
        };
        let is_finite = si.is_finite() && unit.size.is_normal();
        let unit = Some(unit).filter(|unit| unit.powers != Pure::POWERS);
        if is_finite { Ok(Self { si, unit }) } else { Err(format!("`{}` is too large", shortened(text))) }
    }
}

impl Flexible for Amount {
    fn expected() -> String {
        "a number in SI, or a quantity such as \"50 mD\"".into()
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        match Scalar::deserialize(scalar)? {
            Scalar::Number(si) if si.is_finite() => Ok(Self { si, unit: None }),
            Scalar::Number(value) => Err(Error::custom(format!("{value} is not a finite number"))),
            Scalar::Text(text) => Self::parse(&text).map_err(Error::custom),
        }
    }
}

deserialize_by_type! {
    [] Amount;
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_f64(self.si)
    }
}
