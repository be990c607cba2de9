//! The shares of the normal and the beta law below a value, and the way back.

pub(super) fn normal_below(deviations: f64) -> f64 {
    0.5 * libm::erfc(-deviations / std::f64::consts::SQRT_2)
}

/// The regularised incomplete beta function, by its hypergeometric series, whose terms fall on this side of the
/// mean.
pub(super) fn beta_below([alpha, beta]: [f64; 2], value: f64) -> f64 {
    let series = |a: f64, b: f64, x: f64| {
        let logarithm =
            libm::lgamma(a + b) - libm::lgamma(a + 1.0) - libm::lgamma(b) + a * x.ln() + b * (-x).ln_1p();
        let terms = (0..).scan(1.0, |term, n: u32| {
            Some(std::mem::replace(term, *term * x * (a + b + f64::from(n)) / (a + 1.0 + f64::from(n))))
        });
        logarithm.exp() * terms.take_while(|term| *term > 1e-17).sum::<f64>()
    };
    match value < (alpha + 1.0) / (alpha + beta + 2.0) {
        true => series(alpha, beta, value),
        false => 1.0 - series(beta, alpha, 1.0 - value),
    }
}

/// Where a rising function reaches a share, by bisection.
pub(super) fn inverse(below: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2], share: f64) -> f64 {
    for _ in 0..56 {
        let middle = low.midpoint(high);
        match below(middle).total_cmp(&share) {
            std::cmp::Ordering::Less => low = middle,
            std::cmp::Ordering::Equal => return middle,
            std::cmp::Ordering::Greater => high = middle,
        }
    }
    low.midpoint(high)
}
