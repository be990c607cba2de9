//! The points in the space of the inputs that the method works on.

use fissura_algebra::Dense;
use fissura_case::schema::ensemble::Sampling;
use fissura_elements::Parametric;
use fissura_parallel::Failure;

use super::Study;

/// The samples and then the training points that make valid cases.
pub(super) struct Points {
    pub draws: Vec<Vec<f64>>,
    /// Of each sample among those, from 0.
    pub numbers: Vec<usize>,
    pub failed: Vec<(usize, String)>,
}

impl Points {
    /// Leaves out those with a negative coefficient, and returns the `weights` of the others.
    pub(super) fn discard(&mut self, are_negative: &[bool], weights: &Dense) -> Dense {
        let Self { draws, numbers, failed } = self;
        let kept = || (0..are_negative.len()).filter(|&point| !are_negative[point]);
        let lost = numbers.iter().zip(are_negative).filter(|sample| *sample.1);
        failed.extend(lost.map(|(&sample, _)| (sample, "a coefficient of the rock is negative".into())));
        failed.sort();
        *draws = kept().map(|point| std::mem::take(&mut draws[point])).collect();
        *numbers = kept().filter_map(|point| numbers.get(point).copied()).collect();
        let mut left = Dense::zeros(weights.rows(), 0);
        kept().for_each(|point| left.push_column(weights.column(point)));
        left
    }
}

impl Study<'_> {
    /// Refuses points that lack either kind.
    pub(super) fn require_both(&self, points: &Points) -> Result<(), Failure> {
        if !points.numbers.is_empty() && points.numbers.len() < points.draws.len() {
            return Ok(());
        }
        let reason = points.failed.first().map_or(String::new(), |failure| format!(": {}", failure.1));
        let cause = format!("no sample, or no training point, is a valid case{reason}");
        Err(Failure::input(self.ensemble.error("random", cause)))
    }

    /// No sample is assembled, so those that are no valid case are sought from each input's two ends inwards.
    /// Collective.
    pub(super) fn points(&self, parametric: &Parametric, training: usize) -> Result<Points, Failure> {
        let draws = [self.draws.clone(), self.ensemble.draws(1, training, Sampling::LatinHypercube)].concat();
        let factors = self.ensemble.factors_at(&draws).map_err(Failure::input)?;
        let unfit = |own: &Vec<f64>| {
            own.iter().any(|factor| !factor.is_finite()).then(|| Err("a formula has no value".to_owned()))
        };
        let mut verdicts: Vec<Option<Result<(), String>>> = factors.iter().map(unfit).collect();
        let central = &parametric.central.case.description.fluid;
        for (input, sign) in (0..self.ensemble.inputs().len()).flat_map(|input| [(input, 1.0), (input, -1.0)])
        {
            let mut order: Vec<usize> = (0..draws.len()).collect();
            let value = |point: usize| sign * self.ensemble.inputs()[input].shown(draws[point][input]);
            order.sort_by(|&one, &other| value(one).total_cmp(&value(other)));
            for point in order {
                if verdicts[point].is_none() {
                    let case = self.single_phase(&draws[point]);
                    if case.as_ref().is_ok_and(|case| {
                        case.description.fluid.reference_pressure != central.reference_pressure
                    }) {
                        let cause = "needs a `reference_pressure`, since the initial one is random";
                        return Err(Failure::input(self.ensemble.error("fluid", cause)));
                    }
                    verdicts[point] = Some(
                        case.and_then(|case| parametric.assemble(&case).map(drop))
                            .map_err(|failure| failure.message),
                    );
                }
                if verdicts[point] == Some(Ok(())) {
                    break;
                }
            }
        }
        let mut points = Points { draws: Vec::new(), numbers: Vec::new(), failed: Vec::new() };
        for (point, (draws, verdict)) in draws.into_iter().zip(verdicts).enumerate() {
            let sample = (point < self.draws.len()).then_some(point);
            if let Some(Err(reason)) = verdict {
                points.failed.extend(sample.map(|sample| (sample, reason)));
            } else {
                points.draws.push(draws);
                points.numbers.extend(sample);
            }
        }
        self.require_both(&points).map(|()| points)
    }
}
