//! The kinds of value that keys take. Each serialises to the SI form that it would read back.

mod reading;

use std::collections::BTreeMap;
use std::marker::PhantomData;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

pub(crate) use self::reading::{Flexible, PropertyTable, Scalar, deserialize_by_type};
use crate::Formula;
use crate::units::{self, Area};

/// A finite number in SI.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quantity<D> {
    pub si: f64,
    dimension: PhantomData<D>,
}

impl<D> Quantity<D> {
    pub const fn new(si: f64) -> Self {
        Self { si, dimension: PhantomData }
    }
}

/// One array of a GRDECL file.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ArrayFile {
    pub file: String,
    pub keyword: String,
    /// Turns the file's numbers into SI.
    pub scale: f64,
}

/// A value that may differ from cell to cell.
#[derive(Clone, Debug, PartialEq)]
pub enum Property<D> {
    Uniform(Quantity<D>),
    File(ArrayFile),
    Formula(Formula),
    /// The value in each named region, and that elsewhere.
    ByRegion(BTreeMap<String, f64>, f64),
}

impl<D> Property<D> {
    pub const fn uniform(si: f64) -> Self {
        Self::Uniform(Quantity::new(si))
    }

    /// The value of a quantity or a formula at a point and a time. The others have none.
    pub fn at(&self, [x, y, z]: [f64; 3], time: f64) -> f64 {
        match self {
            Self::Uniform(value) => value.si,
            Self::Formula(formula) => formula.evaluate(&[x, y, z, time]),
            Self::File(_) | Self::ByRegion(..) => f64::NAN,
        }
    }

    /// The same without its dimension.
    pub fn bare(&self) -> Property<units::Pure> {
        self.scaled(1.0)
    }

    /// The same times a factor.
    pub fn scaled<E>(&self, factor: f64) -> Property<E> {
        match self {
            Self::Uniform(value) => Property::uniform(factor * value.si),
            Self::Formula(formula) => Property::Formula(formula.scaled(factor)),
            Self::File(file) => Property::File(ArrayFile { scale: factor * file.scale, ..file.clone() }),
            Self::ByRegion(values, elsewhere) => {
                let mut values = values.clone();
                values.values_mut().for_each(|value| *value *= factor);
                Property::ByRegion(values, factor * elsewhere)
            }
        }
    }

    /// Whether it has values for cells only, and none for a point.
    pub fn is_listed(&self) -> bool {
        matches!(self, Self::File(_) | Self::ByRegion(..))
    }

    pub fn changes_in_time(&self) -> bool {
        matches!(self, Self::Formula(formula) if formula.uses(Formula::TIME))
    }

    pub fn as_uniform(&self) -> Option<f64> {
        if let Self::Uniform(value) = self { Some(value.si) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Permeability {
    Isotropic(Property<Area>),
    ByAxis { x: Property<Area>, y: Option<Property<Area>>, z: Option<Property<Area>> },
}

impl Permeability {
    /// The value along an axis, and the end of its key. An axis that was left out has none.
    pub fn along(&self, axis: usize) -> Option<(&Property<Area>, &'static str)> {
        match self {
            Self::Isotropic(value) => Some((value, "")),
            Self::ByAxis { x, y, z } => {
                [Some(x), y.as_ref(), z.as_ref()][axis].zip(Some([".x", ".y", ".z"][axis]))
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum OneOrMany<T> {
    One(T),
    Many(Vec<T>),
}

impl<T: Default> Default for OneOrMany<T> {
    fn default() -> Self {
        Self::One(T::default())
    }
}

impl<T> OneOrMany<T> {
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::Many(values) => values,
        }
    }
}

impl<D> Serialize for Quantity<D> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_f64(self.si)
    }
}

impl<D> Serialize for Property<D> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Uniform(value) => value.serialize(out),
            Self::File(file) => file.serialize(out),
            Self::ByRegion(values, elsewhere) => {
                let mut table = out.serialize_map(Some(2))?;
                table.serialize_entry("regions", values)?;
                table.serialize_entry("elsewhere", elsewhere)?;
                table.end()
            }
            Self::Formula(formula) => {
                let mut table = out.serialize_map(Some(1))?;
                table.serialize_entry("formula", formula.text())?;
                table.end()
            }
        }
    }
}
