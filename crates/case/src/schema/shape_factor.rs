//! The shape factor of a lumped block: a value, or an author's formula.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{IntoDeserializer, MapAccess};
use serde::{Deserialize, Serialize};

use super::Shape;
use crate::Property;
use crate::units::PerArea;
use crate::values::{Flexible, Scalar, deserialize_by_type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Author {
    /// `4 n (n + 2) / L^2`: 12, 32 and 60 for a slab, a cylinder, and a sphere or a box. L is the harmonic
    /// mean of a box's edges.
    WarrenRoot,
    /// `4 n / L^2`.
    Kazemi,
    /// `8 n / L^2`.
    Coats,
    /// That of the block's slowest mode.
    LimAziz,
}

impl Author {
    /// The factor (1/m2) of a block with these edges, or this thickness or diameter. Only Lim and Aziz have
    /// cylinders and spheres; the others take the square and the cube around them.
    pub fn factor(self, shape: Shape, edges: &[f64]) -> f64 {
        let sets = shape.directions(edges.len()) as f64;
        let mean = |power: i32| edges.iter().map(|edge| edge.powi(-power)).sum::<f64>() / edges.len() as f64;
        match (self, shape) {
            (Self::WarrenRoot, _) => 4.0 * sets * (sets + 2.0) * mean(1).powi(2),
            (Self::Kazemi, _) => 4.0 * sets * mean(2),
            (Self::Coats, _) => 8.0 * sets * mean(2),
            // The slowest mode; 2.4048 is the first zero of Bessel's J0.
            (Self::LimAziz, Shape::Cylinder) => 4.0 * 2.404_825_557_695_773_f64.powi(2) * mean(2),
            (Self::LimAziz, Shape::Sphere) => 4.0 * PI * PI * mean(2),
            (Self::LimAziz, _) => PI * PI * sets * mean(2),
        }
    }
}

impl Shape {
    /// In how many directions a block with this many sizes is bounded. A box with one is a cube.
    pub fn directions(self, sizes: usize) -> usize {
        match self {
            Self::Slab => 1,
            Self::Cylinder => 2,
            Self::Box if sizes == 2 => 2,
            Self::Sphere | Self::Box => 3,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum ShapeFactor {
    Named(Author),
    Given(Property<PerArea>),
}

impl Flexible for ShapeFactor {
    fn expected() -> String {
        "an inverse area, or \"warren-root\", \"kazemi\", \"coats\" or \"lim-aziz\"".into()
    }

    fn from_scalar<'de, S: serde::Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        match Scalar::deserialize(scalar)? {
            Scalar::Text(name) if name.starts_with(char::is_alphabetic) => {
                Author::deserialize(name.into_deserializer()).map(Self::Named)
            }
            Scalar::Text(text) => Property::deserialize(text.into_deserializer()).map(Self::Given),
            Scalar::Number(value) => Property::deserialize(value.into_deserializer()).map(Self::Given),
        }
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        Property::deserialize(MapAccessDeserializer::new(table)).map(Self::Given)
    }
}

deserialize_by_type! { [] ShapeFactor; }
