//! Reads the values that may be written in several ways: as a number, a text, a table or a list.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{ArrayFile, OneOrMany, Permeability, Property, Quantity};
use crate::Formula;
use crate::units::{self, Area, Dimension};

/// A value whose meaning depends on its TOML type. Unlike an untagged enum, this keeps the inner error.
pub(crate) trait Flexible: Sized {
    fn expected() -> String;

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error>;

    fn from_table<'de, A: MapAccess<'de>>(_: A) -> Result<Self, A::Error> {
        Err(Error::custom(format!("expected {}, not a table", Self::expected())))
    }

    fn from_list<'de, A: SeqAccess<'de>>(_: A) -> Result<Self, A::Error> {
        Err(Error::custom(format!("expected {}, not a list", Self::expected())))
    }

    fn read<'de, S: Deserializer<'de>>(source: S) -> Result<Self, S::Error> {
        source.deserialize_any(ByType(PhantomData))
    }
}

struct ByType<T>(PhantomData<T>);

impl<'de, T: Flexible> Visitor<'de> for ByType<T> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&T::expected())
    }
    fn visit_i64<E: Error>(self, value: i64) -> Result<T, E> {
        T::from_scalar(value.into_deserializer())
    }
    fn visit_f64<E: Error>(self, value: f64) -> Result<T, E> {
        T::from_scalar(value.into_deserializer())
    }
    fn visit_str<E: Error>(self, value: &str) -> Result<T, E> {
        T::from_scalar(value.into_deserializer())
    }
    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<T, A::Error> {
        T::from_table(table)
    }
    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
        T::from_list(list)
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(crate) enum Scalar {
    Number(f64),
    Text(String),
}

impl<D: Dimension> Flexible for Quantity<D> {
    fn expected() -> String {
        format!("{} such as {}", D::NAME, D::EXAMPLE)
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        match Scalar::deserialize(scalar)? {
            Scalar::Number(value) if value.is_finite() => Ok(Self::new(value)),
            Scalar::Number(value) => Err(Error::custom(format!("{value} is not a finite number"))),
            Scalar::Text(text) => units::quantity::<D>(&text).map(Self::new).map_err(Error::custom),
        }
    }
}

/// Quantities by name. In SI they need no map for each dimension.
struct ByName<D>(BTreeMap<String, f64>, PhantomData<D>);

impl<D: Dimension> Flexible for ByName<D> {
    fn expected() -> String {
        "a table with a value for each region's name".into()
    }

    fn from_scalar<'de, S: Deserializer<'de>>(_: S) -> Result<Self, S::Error> {
        Err(Error::custom(format!("expected {}", Self::expected())))
    }

    fn from_table<'de, A: MapAccess<'de>>(mut table: A) -> Result<Self, A::Error> {
        let mut values = BTreeMap::new();
        while let Some((name, value)) = table.next_entry::<String, Quantity<D>>()? {
            values.insert(name, value.si);
        }
        Ok(Self(values, PhantomData))
    }
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, bound = "D: Dimension")]
#[schemars(bound = "D: Dimension")]
pub(crate) struct PropertyTable<D> {
    /// A quantity under the name of each region. It goes with `elsewhere` alone.
    #[schemars(with = "Option<BTreeMap<String, Quantity<D>>>")]
    regions: Option<ByName<D>>,
    /// The quantity in the cells of no such region.
    elsewhere: Option<Quantity<D>>,
    /// In their place: a GRDECL file with a number for every cell. It needs `keyword`.
    file: Option<String>,
    /// The array in that file.
    keyword: Option<String>,
    /// That of the array's numbers. Default: SI.
    unit: Option<String>,
    /// Multiplies them. Default: 1.
    scale: Option<f64>,
    /// In place of all those: a formula in SI.
    formula: Option<String>,
}

impl<D: Dimension> PropertyTable<D> {
    fn property(self) -> Result<Property<D>, String> {
        match self {
            Self {
                regions: Some(values),
                elsewhere: Some(elsewhere),
                formula: None,
                file: None,
                keyword: None,
                unit: None,
                scale: None,
            } => Ok(Property::ByRegion(values.0, elsewhere.si)),
            Self { regions: Some(_), .. } | Self { elsewhere: Some(_), .. } => {
                Err("`regions` and `elsewhere` go together, and alone".into())
            }
            Self { formula: Some(text), file: None, keyword: None, unit: None, scale: None, .. } => {
                Formula::parse(&text, Formula::FIELD).map(Property::Formula)
            }
            Self { formula: Some(_), .. } => {
                Err("a formula is in SI and stands alone: remove the keys beside it".into())
            }
            Self { file: Some(file), keyword: Some(keyword), unit, scale, .. } => {
                let scale = scale.unwrap_or(1.0) * unit.map_or(Ok(1.0), |unit| units::factor::<D>(&unit))?;
                Ok(Property::File(ArrayFile { file, keyword, scale }))
            }
            _ => {
                Err("a table here needs `file` and `keyword`, `formula`, or `regions` and `elsewhere`".into())
            }
        }
    }
}

impl<D: Dimension> Flexible for Property<D> {
    fn expected() -> String {
        Quantity::<D>::expected() + ", or a table with `file` or `formula`"
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        Quantity::from_scalar(scalar).map(Self::Uniform)
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        PropertyTable::deserialize(MapAccessDeserializer::new(table))?.property().map_err(Error::custom)
    }
}

impl Flexible for Permeability {
    fn expected() -> String {
        Quantity::<Area>::expected() + ", or a table of `x`, `y` and `z`"
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        Property::from_scalar(scalar).map(Self::Isotropic)
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            x: Option<Property<Area>>,
            y: Option<Property<Area>>,
            z: Option<Property<Area>>,
            file: Option<String>,
            keyword: Option<String>,
            unit: Option<String>,
            scale: Option<f64>,
            formula: Option<String>,
            regions: Option<ByName<Area>>,
            elsewhere: Option<Quantity<Area>>,
        }
        let Keys { x, y, z, file, keyword, unit, scale, formula, regions, elsewhere } =
            Keys::deserialize(MapAccessDeserializer::new(table))?;
        let has_own_keys = [&file, &keyword, &unit, &formula].iter().any(|key| key.is_some())
            || scale.is_some()
            || regions.is_some()
            || elsewhere.is_some();
        match (x, y, z) {
            (None, None, None) => PropertyTable { file, keyword, unit, scale, formula, regions, elsewhere }
                .property()
                .map(Self::Isotropic)
                .map_err(Error::custom),
            _ if has_own_keys => {
                Err(Error::custom("with `x`, `y` and `z`, the other keys belong inside each of them"))
            }
            (Some(x), y, z) => Ok(Self::ByAxis { x, y, z }),
            _ => Err(Error::missing_field("x")),
        }
    }
}

impl<T: for<'de> Deserialize<'de>> Flexible for OneOrMany<T> {
    fn expected() -> String {
        "one value or a list".into()
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        T::deserialize(scalar).map(Self::One)
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(Self::One)
    }

    fn from_list<'de, A: SeqAccess<'de>>(list: A) -> Result<Self, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Self::Many)
    }
}

macro_rules! deserialize_by_type {
    ($([$($generics:tt)*] $kind:ty;)*) => {$(
        impl<'de, $($generics)*> serde::Deserialize<'de> for $kind {
            fn deserialize<S: serde::Deserializer<'de>>(source: S) -> Result<Self, S::Error> {
                <Self as $crate::values::Flexible>::read(source)
            }
        }
    )*};
}
pub(crate) use deserialize_by_type;

deserialize_by_type! {
    [D: Dimension] Quantity<D>;
    [D: Dimension] ByName<D>;
    [D: Dimension] Property<D>;
    [] Permeability;
    [T: for<'any> Deserialize<'any>] OneOrMany<T>;
}
