//! Gaussian random fields of mean 0 and variance 1, as sums of waves (Kraichnan's randomisation):
//!
//! ```text
//! field(x) = sqrt(2 / N) * sum of cos(k . x + phase)
//! ```
//!
//! The wave vectors k are drawn from the spectrum of the covariance, so over the seeds the covariance is exact. A
//! value depends on the seed and the point alone, and so on no grid or partition.

use std::cell::RefCell;
use std::f64::consts::{SQRT_2, TAU};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::random::share;

const WAVES: u64 = 512;
/// The fields whose waves are kept.
const MOST_KEPT: usize = 64;

/// Between points a distance r apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Covariance {
    /// `exp(-r)`.
    #[default]
    Exponential,
    /// `exp(-r^2)`.
    Gaussian,
}

/// The wave vector and the phase of each.
type Waves = Vec<[f64; 4]>;

thread_local! {
    static KEPT: RefCell<Vec<(Covariance, u64, Waves)>> = const { RefCell::new(Vec::new()) };
}

impl Covariance {
    pub(super) const ALL: [Self; 2] = [Self::Exponential, Self::Gaussian];

    /// In a formula.
    pub(crate) fn function(self) -> &'static str {
        match self {
            Self::Exponential => "exponential_field",
            Self::Gaussian => "gaussian_field",
        }
    }

    fn waves(self, seed: u64) -> Waves {
        let wave = |wave: u64| {
            let draw = |place: u64| share(&[seed, wave, place]);
            // By Box and Muller.
            let normal =
                |place: u64| (-2.0 * draw(2 * place).ln()).sqrt() * (TAU * draw(2 * place + 1)).cos();
            // The exponential's spectrum is Cauchy's law.
            let scale = if self == Self::Gaussian { SQRT_2 } else { 1.0 / normal(3).abs().max(1e-9) };
            [scale * normal(0), scale * normal(1), scale * normal(2), TAU * draw(8)]
        };
        (0..WAVES).map(wave).collect()
    }

    /// At a point, in correlation lengths.
    pub(super) fn field(self, seed: f64, [x, y, z]: [f64; 3]) -> f64 {
        KEPT.with_borrow_mut(|kept| {
            let place =
                kept.iter().position(|own| (own.0, own.1) == (self, seed.to_bits())).unwrap_or_else(|| {
                    kept.truncate(MOST_KEPT - 1);
                    kept.insert(0, (self, seed.to_bits(), self.waves(seed.to_bits())));
                    0
                });
            let sum: f64 =
                kept[place].2.iter().map(|[a, b, c, phase]| (a * x + b * y + c * z + phase).cos()).sum();
            sum * (2.0 / WAVES as f64).sqrt()
        })
    }
}
