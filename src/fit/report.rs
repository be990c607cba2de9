//! What a fit tells: a table, a record, the series, and the log-log plot of well testing.

use fissura_case::Series;
use fissura_output::{Folder, csv_text, replace_json};
use fissura_parallel::Failure;
use serde_json::{Value, json};

use super::least_squares::Optimum;
use super::{Fitting, Measured};
use crate::console::{self, printable, rounded, say};
use crate::plot::{self, Axis, Curve, Panel, Stroke};

pub(super) const FILES: [&str; 3] = ["fit.json", "fit.csv", "fit.svg"];
/// A derivative takes the nearest points that are this far off in the logarithm of time.
const WINDOW: f64 = 0.3;

/// The derivative by the logarithm of time (Bourdet, Ayoub and Pirard 1989).
fn derivative(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let at = |(place, &[time, value]): (usize, &[f64; 2])| {
        let slope = |&[other, its]: &[f64; 2]| {
            Some(((other / time).ln().abs(), (its - value) / (other / time).ln()))
                .filter(|found| found.0 >= WINDOW)
        };
        let (before, after) =
            (points[..place].iter().rev().find_map(slope)?, points[place..].iter().find_map(slope)?);
        Some([time, (before.1 * after.0 + after.1 * before.0) / (before.0 + after.0)])
    };
    points.iter().enumerate().filter_map(at).collect()
}

fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

/// The change since the start, and its derivative: as measured and as fitted.
fn panel(measured: &Measured, start: f64, fitted: &[f64]) -> Panel<'static> {
    let Series { times, values } = &measured.series;
    let (sign, mut curves) = (fitted.iter().map(|value| value - start).sum::<f64>().signum(), Vec::new());
    for (values, stroke, names) in [
        (&values[..], Stroke::Marks, ["", ""]),
        (fitted, Stroke::Line, ["change (marks are measured)", "derivative by ln t"]),
    ] {
        let points: Vec<[f64; 2]> = times
            .iter()
            .zip(values)
            .filter(|point| *point.0 > 0.0)
            .map(|(&time, value)| [time, sign * (value - start)])
            .collect();
        curves.push(Curve { name: names[1].into(), colour: 4, stroke, points: derivative(&points) });
        curves.push(Curve { name: names[0].into(), colour: 2, stroke, points });
    }
    Panel { title: measured.column.into(), across: "time (s)", axes: [Axis::Powers(10.0); 2], curves }
}

impl Fitting<'_> {
    /// The root mean square of the best run's weighted residuals.
    pub(super) fn error(&self) -> f64 {
        self.misfit(&self.best).map_or(f64::NAN, |misfit| root_mean_square(misfit.as_slice()))
    }

    /// Prints each key's value and interval, and returns them for the record.
    fn estimates(&self, optimum: &Optimum) -> Vec<Value> {
        let mut keys = Vec::new();
        say(format_args!("\n  {:<32}{:>12}   95% interval", "key", "value, SI"));
        for ((varied, &unknown), reach) in self.varied.iter().zip(&optimum.unknowns).zip(&optimum.reaches) {
            let [value, one, other] = [0.0, -reach, *reach].map(|change| varied.value(unknown + change));
            let (low, high) = (one.min(other), one.max(other));
            say(format_args!(
                "  {:<32}{:>12}   {} to {}",
                printable(varied.key),
                rounded(value),
                rounded(low),
                rounded(high)
            ));
            if *reach > 10.0_f64.ln() && varied.scale.is_none() {
                console::complain(format_args!(
                    "warning: the data do not determine {} within a factor of ten",
                    printable(varied.key)
                ));
            }
            keys.push(
                json!({ "key": varied.key, "start": varied.start, "value": value, "low": low, "high": high }),
            );
        }
        keys
    }

    pub(super) fn report(&self, optimum: &Optimum, folder: &Folder) -> Result<(), Failure> {
        let (keys, mut series, mut rows, mut panels) =
            (self.estimates(optimum), Vec::new(), Vec::new(), Vec::new());
        say("");
        for (number, (measured, (start, fitted))) in self.measured.iter().zip(&self.best.values).enumerate() {
            let Series { times, values } = &measured.series;
            let error = root_mean_square(
                &fitted.iter().zip(values).map(|(fitted, given)| fitted - given).collect::<Vec<f64>>(),
            );
            say(format_args!(
                "  {:<32}{:>12}   root-mean-square error of {} values",
                printable(measured.column),
                rounded(error),
                times.len()
            ));
            series.push(json!({ "column": measured.column, "count": times.len(), "weight": measured.weight, "rms_error": error }));
            rows.extend((0..times.len()).map(|row| [number as f64, times[row], values[row], fitted[row]]));
            panels.push(panel(measured, *start, fitted));
        }
        say(format_args!(
            "  {:<32}{:>12}\n\nThe results are in {}",
            "together",
            rounded(self.error()),
            self.arguments.output.out.display()
        ));
        let (covariance, count) = (&optimum.covariance, self.varied.len());
        let correlation = |row: usize, column: usize| {
            covariance[(row, column)] / (covariance[(row, row)] * covariance[(column, column)]).sqrt()
        };
        let record = json!({
            "converged": optimum.has_converged,
            "iterations": optimum.iterations,
            "runs": self.runs,
            "rms_error": self.error(),
            "keys": keys,
            "correlations": (0..count).map(|row| (0..count).map(|column| correlation(row, column)).collect()).collect::<Vec<Vec<f64>>>(),
            "series": series,
            "set": ([&self.arguments.case.set[..], &self.overrides(&optimum.unknowns)].concat()),
        });
        replace_json(&folder.file(FILES[0]), &record)?;
        folder.write(
            FILES[1],
            &csv_text(
                &["series", "time_s", "measured", "fitted"].map(String::from),
                rows.iter().map(|row| &row[..]),
            ),
        )?;
        folder.write(FILES[2], plot::draw(&panels)?.as_bytes())
    }
}
