//! The files in `verification/`: runs of bundled cases, each with figures and what they should be.

use std::path::Path;

use fissura_output::{Folder, csv_columns};
use serde::Deserialize;

use crate::bundle;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Topic {
    pub title: String,
    pub experiments: Vec<Experiment>,
    /// Published figures that are not reproduced, and why.
    #[serde(default)]
    pub unreproduced: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Experiment {
    pub title: String,
    /// Of the references: a paper's table, an exact solution, or a separate computation.
    pub source: String,
    /// By its path under `cases/`, without the extension.
    pub case: String,
    /// Overrides, in which `EARLIER` stands for the results of the topic's previous experiment.
    #[serde(default)]
    pub set: Vec<String>,
    /// Whether it is too slow for the quick set.
    #[serde(default)]
    pub full: bool,
    /// None, if it is run only for the next experiment.
    #[serde(default)]
    pub figures: Vec<Figure>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Figure {
    pub name: String,
    /// A JSON pointer into `run.json`, or a column of `summary.csv`: at the time `at`, or else at the end.
    from: String,
    at: Option<f64>,
    /// The figure is `(value + shift) * scale`.
    #[serde(default)]
    shift: f64,
    scale: Option<f64>,
    pub reference: f64,
    pub tolerance: Tolerance,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Tolerance {
    Relative(f64),
    Absolute(f64),
    /// The reference is a bound.
    AtMost,
    AtLeast,
}

/// Each with the name of its file.
pub(super) fn topics() -> Vec<(&'static str, Topic)> {
    let read = |(name, text)| {
        (name, toml::from_str(text).unwrap_or_else(|error| panic!("verification/{name}: {error}")))
    };
    bundle::documents("verification").map(read).collect()
}

impl Figure {
    /// From a run's results.
    pub(super) fn measure(&self, folder: &Path) -> Option<f64> {
        let value = if self.from.starts_with('/') {
            Folder::record(folder)?.pointer(&self.from)?.as_f64()?
        } else {
            let summary = csv_columns(&folder.join(Folder::SUMMARY)).ok()?;
            let is_wanted = |time: &f64| self.at.is_none_or(|at| (time - at).abs() <= 1e-6 * at);
            let row = summary.first()?.1.iter().rposition(is_wanted)?;
            summary.iter().find(|column| column.0 == self.from)?.1[row]
        };
        Some((value + self.shift) * self.scale.unwrap_or(1.0))
    }

    pub(super) fn admits(&self, found: f64) -> bool {
        match self.tolerance {
            Tolerance::Relative(share) => (found - self.reference).abs() <= share * self.reference.abs(),
            Tolerance::Absolute(margin) => (found - self.reference).abs() <= margin,
            Tolerance::AtMost => found <= self.reference,
            Tolerance::AtLeast => found >= self.reference,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_that_is_off_or_no_number_is_not_admitted() {
        for (tolerance, good, bad) in [
            ("{ relative = 0.01 }", 2.019, 2.021),
            ("{ absolute = 0.1 }", 1.91, 1.89),
            ("'at-most'", 0.0, 2.1),
            ("'at-least'", 3.0, 1.9),
        ] {
            let figure: Figure =
                toml::from_str(&format!("name = ''\nfrom = ''\nreference = 2\ntolerance = {tolerance}"))
                    .unwrap();
            assert!(figure.admits(good) && !figure.admits(bad) && !figure.admits(f64::NAN), "{tolerance}");
        }
    }

    #[test]
    fn every_experiment_is_of_a_bundled_case() {
        for experiment in topics().iter().flat_map(|topic| &topic.1.experiments) {
            assert!(bundle::documents("cases").any(|case| case.0 == experiment.case), "{}", experiment.case);
        }
    }
}
