//! Measured values against time.

use std::path::Path;

use crate::units::{Dimension, Length, Powers, Pressure, Pure, Rate, Time, Velocity, Volume};
use crate::{Column, InputError, Table};

/// How the name of a summary's column may end.
const UNITS: [(&str, Powers); 5] = [
    ("_m3_per_s", Rate::POWERS),
    ("_m_per_s", Velocity::POWERS),
    ("_m3", Volume::POWERS),
    ("_Pa", Pressure::POWERS),
    ("_m", Length::POWERS),
];

/// In SI, by ascending time.
#[derive(Clone, Debug)]
pub struct Series {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Series {
    /// The end of a column's name that is its unit.
    pub fn unit(column: &str) -> &'static str {
        UNITS.into_iter().map(|unit| unit.0).find(|end| column.ends_with(end)).unwrap_or_default()
    }

    /// Reads the values that stand for a column of a summary, such as `W.bhp_Pa`. The file's own column is
    /// named like that, or `bhp`, with any unit.
    pub fn read(path: &Path, column: &str) -> Result<Self, InputError> {
        let (stem, powers) = UNITS
            .into_iter()
            .find_map(|(end, powers)| Some((column.strip_suffix(end)?, powers)))
            .unwrap_or((column, Pure::POWERS));
        let quantity = stem.rsplit('.').next().unwrap_or(stem);
        let plain = if quantity.ends_with("_concentration") { "concentration" } else { "value" };
        let names = [quantity, stem, if quantity == "bhp" { "pressure" } else { plain }];
        let table = Table::read(
            path,
            &[Column::new::<Time>(&["time", "t"]), Column { names: &names, powers, may_be_bare: false }],
        )?;
        let (times, values): (Vec<f64>, _) = table.rows.iter().map(|&[time, value]| (time, value)).unzip();
        match (0..times.len()).find(|&row| times[row] < row.checked_sub(1).map_or(0.0, |last| times[last])) {
            Some(row) => Err(InputError::at_line(path, table.lines[row], "the times must ascend from 0")),
            None => Ok(Self { times, values }),
        }
    }

    /// Linear between the rows, and constant beyond them.
    pub fn at(&self, time: f64) -> f64 {
        match self.times.partition_point(|&row| row <= time) {
            0 => self.values[0],
            next if next == self.times.len() => self.values[next - 1],
            next => {
                let share = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
                self.values[next - 1] + share * (self.values[next] - self.values[next - 1])
            }
        }
    }
}
