//! The true error of the terms, from direct solves of the first samples.

use fissura_algebra::{Dense, add_scaled};
use fissura_elements::Parametric;
use fissura_parallel::Failure;
use fissura_reduce::separation::{Expansion, System};
use serde_json::{Map, Value, json};

use super::Setting;

fn ratio(miss: f64, size: f64) -> f64 {
    if size > 0.0 { (miss / size).sqrt() } else { 0.0 }
}

impl Setting<'_, '_> {
    /// For each continuum, the square in L2 of the difference of two solutions. Collective.
    fn squares(&self, one: &[f64], other: Option<&[f64]>) -> Vec<f64> {
        let (central, mut sums) = (&self.parametric.central, vec![0.0; self.pieces.continua()]);
        for (unknown, volume) in central.volumes.iter().enumerate() {
            sums[unknown % central.layout.continua] +=
                volume * (one[unknown] - other.map_or(0.0, |other| other[unknown])).powi(2);
        }
        central.layout.world.sum_each(&sums)
    }

    /// Against the solutions in a span, for each continuum's field: `l2` at the end and `worst_l2` of any step, each
    /// relative and a mean over the samples; and `of_spread`, over the samples' distance from the central case.
    /// Collective.
    pub(super) fn errors(
        &self,
        expansion: &Expansion,
        truth: &Parametric,
    ) -> Result<Map<String, Value>, Failure> {
        let (count, continua) = (self.settings.checks.min(self.points.numbers.len()), self.pieces.continua());
        let (mut errors, mut sums) = (Dense::zeros(continua, self.steps.len()), Dense::zeros(continua, 2));
        let middle = truth.piece(truth.central.case)?;
        for point in 0..count {
            let (case, weights) =
                (self.study.single_phase(&self.points.draws[point])?, self.weights.column(point));
            let (piece, coefficients) = (truth.piece(&case)?, expansion.coefficients(weights));
            let deviation = truth.deviation(&piece)?;
            for step in 0..self.steps.len() {
                let wanted = truth.values(&piece, step, Some(deviation.column(step)))?;
                let found = self.pieces.values(
                    weights,
                    step,
                    &expansion.values(&self.pieces, &coefficients, step),
                )?;
                let [misses, sizes, spreads] =
                    [Some(&found[..]), None, Some(&truth.values(&middle, step, None)?)]
                        .map(|other| self.squares(&wanted, other));
                (0..continua)
                    .for_each(|own| errors[(own, step)] += ratio(misses[own], sizes[own]) / count as f64);
                add_scaled(sums.column_mut(0), 1.0, &misses);
                add_scaled(sums.column_mut(1), 1.0, &spreads);
                // A continuum that the inputs do not reach has a spread that is all rounding.
                add_scaled(sums.column_mut(1), 1e-14, &sizes);
            }
        }
        let entry = |own: usize| {
            let name = match own {
                0 => "pressure".into(),
                _ if continua == 2 => "block_pressure".into(),
                _ => format!("block_{own}_pressure"),
            };
            let worst = (0..self.steps.len()).map(|step| errors[(own, step)]).fold(0.0, f64::max);
            let of_spread = ratio(sums[(own, 0)], sums[(own, 1)]);
            (
                name,
                json!({ "l2": errors[(own, self.steps.len() - 1)], "worst_l2": worst, "of_spread": of_spread }),
            )
        };
        Ok((0..continua).filter(|_| count > 0).map(entry).collect())
    }

    /// The estimator's value at a point, over the norm of the residual itself. Collective.
    pub(super) fn estimator_ratio(&self, expansion: &Expansion, point: usize) -> Result<f64, Failure> {
        let (weights, mut square) = (self.weights.column(point), 0.0);
        let residual = expansion.residual(&self.pieces, weights)?;
        for &(step, span) in &expansion.estimator.steps {
            square += span
                * fissura_algebra::dot(residual.column(step), &self.pieces.represent(residual.column(step))?);
        }
        Ok(ratio(expansion.estimate(weights).powi(2), self.pieces.communicator().sum([square])[0]))
    }
}
