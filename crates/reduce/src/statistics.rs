//! What an ensemble reports of one number.

/// The variance divides by one less than the count. A percentile is the value that so many percent of the samples
/// lie below, linear between neighbouring samples, with the least at 0 and the greatest at 100.
pub const STATISTICS: [&str; 5] = ["mean", "variance", "p10", "p50", "p90"];

/// Those of some samples, which are left in another order. They are not numbers if a sample is none.
pub fn statistics(samples: &mut [f64]) -> [f64; 5] {
    if samples.is_empty() || samples.iter().any(|sample| !sample.is_finite()) {
        return [f64::NAN; 5];
    }
    // From the first, so that what all samples share has no variance at all.
    let (count, first) = (samples.len() as f64, samples[0]);
    let mean = first + samples.iter().map(|sample| sample - first).sum::<f64>() / count;
    let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let [low, middle, high] = [0.1, 0.5, 0.9].map(|share| {
        let place = share * (count - 1.0);
        let (_, &mut below, above) = samples.select_nth_unstable_by(place as usize, f64::total_cmp);
        below + place.fract() * (above.iter().copied().reduce(f64::min).unwrap_or(below) - below)
    });
    [mean, variance, low, middle, high]
}

/// The place of each value in their order, as a unit vector about the mean place. The product of two such is
/// Spearman's correlation. Values that are all alike have none.
pub fn standardised_ranks(values: &[f64]) -> Option<Vec<f64>> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&one, &other| values[one].total_cmp(&values[other]));
    let (mut ranks, mut passed) = (vec![0.0; values.len()], 0);
    for alike in order.chunk_by(|&one, &other| values[one] == values[other]) {
        alike
            .iter()
            .for_each(|&place| ranks[place] = (2 * passed + alike.len()) as f64 - values.len() as f64);
        passed += alike.len();
    }
    let length = fissura_algebra::dot(&ranks, &ranks).sqrt();
    (length > 0.0 && values.iter().all(|value| value.is_finite()))
        .then(|| ranks.iter().map(|rank| rank / length).collect())
}
