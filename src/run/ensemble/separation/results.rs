//! The statistics of the samples, from their coefficients.

use std::time::Instant;

use fissura_algebra::Dense;
use fissura_case::schema::ensemble::Fields;
use fissura_elements::Parametric;
use fissura_output::{Drawing, FieldSeries, Folder};
use fissura_parallel::Failure;
use fissura_reduce::separation::{Expansion, System};
use fissura_reduce::statistics::statistics;
use fissura_time::CellArray;
use serde_json::json;

use super::Setting;
use super::greedy::Greedy;
use crate::console::{counted, rounded, say};
use crate::models::{self, reduction::Times};
use crate::run::BALANCE;
use crate::run::ensemble::fields;
use crate::run::ensemble::tables::{self, Table};

/// The numbers that are held at a time.
const NUMBERS_AT_ONCE: usize = 1 << 18;
/// A check that finds an error above this share of the samples' spread gives a warning.
const WORST_ERROR: f64 = 0.01;

impl Setting<'_, '_> {
    /// `samples` has a column of weights and coefficients for each. Collective.
    fn write_fields(&self, expansion: &Expansion, samples: &Dense) -> Result<(), Failure> {
        let (study, layout) = (self.study, self.parametric.central.layout);
        let skipped =
            if study.ensemble.tables.ensemble.fields == Fields::All { 0 } else { self.reports.len() - 1 };
        let (reports, [order, _], mut series) =
            (&self.reports[skipped..], models::elements::orders(layout), None);
        let times: Vec<f64> = reports
            .iter()
            .map(|report| report.checked_sub(1).map_or(0.0, |step| self.steps[step][0]))
            .collect();
        for &report in reports {
            let (central, matrix) = self.pieces.fields(expansion, report)?;
            let (matrix, mut found) = (matrix.transposed(), Vec::new());
            for some in matrix.values().chunks(matrix.rows() * NUMBERS_AT_ONCE.div_ceil(samples.columns())) {
                let mut values = samples.transposed_times(&Dense::from_values(
                    matrix.rows(),
                    some.len() / matrix.rows(),
                    some.into(),
                ));
                found.extend(values.values_mut().chunks_mut(samples.columns()).map(statistics));
            }
            let mut arrays = Vec::new();
            for (place, field) in central.iter().enumerate() {
                let own = &found[place * field.values.len()..][..field.values.len()];
                let array = |(statistic, name)| {
                    CellArray::new(name, 1, own.iter().map(|all: &[f64; 5]| all[statistic]).collect())
                };
                arrays.extend((0_usize..).zip(fields::names(&field.name)).map(array));
            }
            let open = || {
                FieldSeries::open(
                    &study.launch.out().join(Folder::FIELDS),
                    &order,
                    Drawing::Mesh(layout.mesh()),
                    &arrays,
                    None,
                    &times,
                )
            };
            let opened = series.take().map_or_else(open, Ok)?;
            series.insert(opened).append(&arrays)?;
        }
        Ok(())
    }

    /// `table` gives a point's summary or, from 1 on, its lines. Returns the worst error of a balance. For the root alone.
    fn write_tables(&self, table: &dyn Fn(usize, usize) -> Table) -> Result<f64, Failure> {
        let (study, numbers, out) = (self.study, &self.points.numbers, self.study.launch.out());
        let summary = |number: usize| Ok(numbers.binary_search(&number).ok().map(|point| table(0, point)));
        tables::write_samples(out, (study.ensemble, &study.draws), &summary)?;
        for (number, (stem, fixed)) in study.tables().into_iter().enumerate() {
            tables::write((out, &stem, fixed), numbers.len(), &|point| Ok(table(number, point)))?;
        }
        let columns = (0..numbers.len()).flat_map(|point| table(0, point));
        Ok(columns.filter(|column| column.0 == BALANCE).flat_map(|column| column.1).fold(0.0, f64::max))
    }

    /// Collective.
    pub(super) fn report(
        &self,
        Greedy { expansion, terms, estimate, worst: point }: &Greedy,
    ) -> Result<u8, Failure> {
        let (study, central, numbers) = (self.study, &self.parametric.central, &self.points.numbers);
        let (world, description) = (study.launch.world, &central.case.description);
        let readings = self.pieces.readings(expansion, self.reports)?;
        let (offline, started, pieces) =
            (self.started.elapsed().as_secs_f64(), Instant::now(), self.pieces.pieces());
        let mut samples = Dense::zeros(pieces + expansion.parts(), 0);
        for weights in (0..numbers.len()).map(|point| self.weights.column(point)) {
            samples.push_column(&[weights, &expansion.coefficients(weights)].concat());
        }
        let table = |number: usize, point: usize| {
            let sample = samples.column(point).split_at(pieces).into();
            if number == 0 { readings.summary(sample) } else { readings.line(number - 1, sample) }
        };
        let lost = world.on_root(|| self.write_tables(&table))?.unwrap_or_default();
        let (online, started) = (started.elapsed().as_secs_f64(), Instant::now());
        description.output.fields.then(|| self.write_fields(expansion, &samples)).transpose()?;
        let (field_seconds, started) = (started.elapsed().as_secs_f64(), Instant::now());

        let (errors, mut warnings) = (self.errors(expansion, self.parametric)?, Vec::new());
        let worst = errors.values().filter_map(|own| own["of_spread"].as_f64()).fold(0.0, f64::max);
        let checks = counted(self.settings.checks.min(numbers.len()) as u64, "sample");
        if worst > WORST_ERROR {
            warnings.push(format!(
                "the terms miss the direct solution of {checks} by {}% of the spread; raise ensemble.terms or \
                 ensemble.training",
                rounded(100.0 * worst)
            ));
        } else if errors.is_empty() && *estimate > WORST_ERROR {
            warnings.push(format!(
                "the largest estimate is still {estimate:.1e} of the first; raise ensemble.terms"
            ));
        }
        (study.speaks() && !errors.is_empty())
            .then(|| say(format_args!("  checked     {checks}, which are off by {worst:.1e} of the spread")));
        let mut separation = Times { offline, online: Some(online), ..Times::default() }.table();
        separation["field_seconds"] = field_seconds.into();
        separation["pieces"] = pieces.into();
        separation["misfit"] = self.misfit.into();
        separation["terms"] = json!(terms);
        separation["errors"] = errors.into();
        separation["estimator_ratio"] = self.estimator_ratio(expansion, *point)?.into();
        let mut facts = json!({
            "cells": central.layout.survey.cells,
            "steps": description.time.as_ref().map_or(0, |_| self.steps.len()),
            BALANCE: lost,
            "separation": separation,
        });
        if let Some(reduction) = &description.reduction {
            facts["coarse_unknowns"] = self.parametric.unknowns().into();
            if reduction.compare {
                facts["errors"] =
                    self.errors(expansion, &Parametric::new(central.clone(), None, self.steps)?)?.into();
            }
        }
        facts["separation"]["check_seconds"] = started.elapsed().as_secs_f64().into();
        study.conclude(facts, &self.points.failed, warnings)
    }
}
