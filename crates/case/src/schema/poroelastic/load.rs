//! A boundary's value in space and time.

use serde::de::value::SeqAccessDeserializer;
use serde::de::{MapAccess, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize};

use crate::units::{Dimension, Pure, Time};
use crate::values::{Flexible, deserialize_by_type};
use crate::{Property, Quantity};

#[derive(Clone, Debug, Serialize)]
#[serde(untagged, bound = "")]
pub enum Load<D> {
    /// A quantity or a formula.
    Given(Property<D>),
    /// Linear between the rows, and constant beyond them. Two rows of one time make a jump.
    History(Vec<(Quantity<Time>, Quantity<D>)>),
}

impl<D> Load<D> {
    /// At a jump it is the value before, which is that of the step that ends there; at the start, the one after.
    pub fn at(&self, point: [f64; 3], time: f64) -> f64 {
        let rows = match self {
            Self::Given(given) => return given.at(point, time),
            Self::History(rows) => rows,
        };
        match rows.partition_point(|row| row.0.si < time * (1.0 - 1e-12) || row.0.si == 0.0) {
            0 => rows[0].1.si,
            next if next == rows.len() => rows[next - 1].1.si,
            next => {
                let [(from, old), (to, new)] = [&rows[next - 1], &rows[next]];
                old.si + ((time - from.si) / (to.si - from.si)).min(1.0) * (new.si - old.si)
            }
        }
    }

    /// Those of its rows.
    pub fn times(&self) -> Vec<f64> {
        if let Self::History(rows) = self { rows.iter().map(|row| row.0.si).collect() } else { Vec::new() }
    }

    /// The same without its dimension.
    pub fn bare(&self) -> Load<Pure> {
        match self {
            Self::Given(given) => Load::Given(given.bare()),
            Self::History(rows) => {
                Load::History(rows.iter().map(|row| (row.0, Quantity::new(row.1.si))).collect())
            }
        }
    }
}

impl<D: Dimension> Flexible for Load<D> {
    fn expected() -> String {
        Quantity::<D>::expected() + ", a table with `formula`, or a list of [time, value]"
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        Property::from_scalar(scalar).map(Self::Given)
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        Property::from_table(table).map(Self::Given)
    }

    fn from_list<'de, A: SeqAccess<'de>>(list: A) -> Result<Self, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Self::History)
    }
}

deserialize_by_type! { [D: Dimension] Load<D>; }
