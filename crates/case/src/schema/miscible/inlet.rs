//! The concentration of what enters, in time.

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess};
use serde::{Deserialize, Deserializer, Serialize};

use crate::units::{Pure, Time};
use crate::values::{Flexible, deserialize_by_type};
use crate::{Formula, Property, Quantity};

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Inlet {
    /// A quantity or a formula.
    Given(Property<Pure>),
    /// Clean before and after.
    Pulse { value: Quantity<Pure>, from: Quantity<Time>, until: Option<Quantity<Time>> },
    /// Each value holds from its time on, and the fluid is clean before the first.
    Steps { steps: Vec<(Quantity<Time>, Quantity<Pure>)> },
    /// Linear between the rows.
    File { file: String, column: Option<String> },
}

impl Inlet {
    /// The times at which it jumps, each with the value from then on. A formula or a file has none.
    pub fn jumps(&self) -> Vec<[f64; 2]> {
        match self {
            Self::Pulse { value, from, until } => {
                [[from.si, value.si]].into_iter().chain(until.map(|until| [until.si, 0.0])).collect()
            }
            Self::Steps { steps } => steps.iter().map(|(time, value)| [time.si, value.si]).collect(),
            _ => Vec::new(),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct InletTable {
    /// Of a pulse. The fluid is clean before and after it.
    value: Option<Quantity<Pure>>,
    /// When the pulse starts. Default: 0.
    from: Option<Quantity<Time>>,
    /// When it ends. Default: never.
    until: Option<Quantity<Time>>,
    /// In its place: up to 10,000 rows by ascending time. Each value holds from its time on, and the fluid is
    /// clean before the first.
    steps: Option<Vec<(Quantity<Time>, Quantity<Pure>)>>,
    /// In its place: a table with a column `time`, linear between its rows.
    file: Option<String>,
    /// Of that table's values. Default: `"concentration"`.
    column: Option<String>,
    /// In its place: a formula in `t`, and on a side also in the place.
    formula: Option<String>,
}

impl Flexible for Inlet {
    fn expected() -> String {
        "a concentration, or a table with `value`, `steps`, `file` or `formula`".into()
    }

    fn from_scalar<'de, S: Deserializer<'de>>(scalar: S) -> Result<Self, S::Error> {
        Property::from_scalar(scalar).map(Self::Given)
    }

    fn from_table<'de, A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        let InletTable { value, from, until, steps, file, column, formula } =
            InletTable::deserialize(MapAccessDeserializer::new(table))?;
        match ((value, from.or(until)), steps, (file, column), formula) {
            ((Some(value), _), None, (None, None), None) => {
                Ok(Self::Pulse { value, from: from.unwrap_or_default(), until })
            }
            ((None, None), Some(steps), (None, None), None) => Ok(Self::Steps { steps }),
            ((None, None), None, (Some(file), column), None) => Ok(Self::File { file, column }),
            ((None, None), None, (None, None), Some(text)) => Formula::parse(&text, Formula::FIELD)
                .map(|formula| Self::Given(Property::Formula(formula)))
                .map_err(Error::custom),
            _ => Err(Error::custom(
                "needs one of: `value` with `from` and `until`; `steps`; `file` with `column`; or `formula`",
            )),
        }
    }
}

deserialize_by_type! {
    [] Inlet;
}
