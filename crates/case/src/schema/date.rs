//! The date at which a run's time is zero.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::value::Datetime;

use crate::error::shortened;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub struct Date(Datetime);

impl Date {
    /// Year, month, day, hour, minute and second.
    pub fn parts(self) -> [i32; 6] {
        let [year, month, day] =
            self.0.date.map_or([0; 3], |date| [date.year.into(), date.month.into(), date.day.into()]);
        let [hour, minute, second] =
            self.0.time.map_or([0; 3], |time| [time.hour, time.minute, time.second].map(i32::from));
        [year, month, day, hour, minute, second]
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let given = text.trim().parse().ok();
        given.filter(|given: &Datetime| given.date.is_some() && given.offset.is_none()).map(Self).ok_or_else(
            || format!("`{}` is no date like \"2011-06-15\" or \"2011-06-15 08:30:00\"", shortened(&text)),
        )
    }
}

impl From<Date> for String {
    fn from(date: Date) -> Self {
        date.0.to_string()
    }
}
