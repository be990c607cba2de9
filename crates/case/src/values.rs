//! The kinds of value that keys take. Each serialises to the SI form that it would read back.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Formula;
use crate::units::{self, Area, Dimension};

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
            Self::ByRegion(values, elsewhere) => Property::ByRegion(
                values.iter().map(|(name, value)| (name.clone(), factor * value)).collect(),
                factor * elsewhere,
            ),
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

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, bound = "D: Dimension")]
#[schemars(bound = "D: Dimension")]
pub(crate) struct PropertyTable<D> {
    regions: Option<BTreeMap<String, Quantity<D>>>,
    elsewhere: Option<Quantity<D>>,
    file: Option<String>,
    keyword: Option<String>,
    unit: Option<String>,
    scale: Option<f64>,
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
            } => Ok(Property::ByRegion(
                values.into_iter().map(|(name, value)| (name, value.si)).collect(),
                elsewhere.si,
            )),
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
            regions: Option<BTreeMap<String, Quantity<Area>>>,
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
    [D: Dimension] Property<D>;
    [] Permeability;
    [T: for<'any> Deserialize<'any>] OneOrMany<T>;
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
