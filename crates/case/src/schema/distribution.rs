//! Distributions of block size (Ranjbar, Hassanzadeh and Chen 2013). A size is a share of the largest, and
//! a density is cut off and normalised between `smallest` and 1.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The densities are summed over this many intervals.
const SAMPLES: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SizeLaw {
    /// The listed `sizes` and `shares`.
    Discrete,
    /// `exp(-rate s)`.
    Exponential,
    /// With `mean` and `deviation`.
    Normal,
    /// With `slope`.
    Linear,
    /// With the `mean` and `deviation` of `ln s`.
    LogNormal,
}

/// What a density or a share counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Counting {
    /// Of rock.
    #[default]
    Volume,
    /// Of blocks.
    Number,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mixing {
    /// Classes that each keep their volume and their surface.
    #[default]
    Quadrature,
    /// One block of the mean size.
    MeanSize,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Distribution {
    /// The density of the size s, which is a share of the family's `size`.
    pub law: SizeLaw,
    /// Where a density is cut off, from 1e-4 to 0.999. Default: 0.1.
    pub smallest: Option<f64>,
    /// Of the discrete law: 1 to 64, each from 1e-4 to 1.
    pub sizes: Option<Vec<f64>>,
    /// One for each of `sizes`, from 1e-12 to 1e12. They are normalised.
    pub shares: Option<Vec<f64>>,
    /// Of the exponential law, from -500 to 500.
    pub rate: Option<f64>,
    /// Of the linear law's normalised density; within `2 / (1 - smallest)^2` of zero.
    pub slope: Option<f64>,
    /// Of the normal or log-normal law, from -20 to 20.
    pub mean: Option<f64>,
    /// Of the same, from 0.001 to 1000.
    pub deviation: Option<f64>,
    /// What the law counts.
    #[serde(default)]
    pub by: Counting,
    /// What stands for the distribution.
    #[serde(default)]
    pub method: Mixing,
    /// The classes of a density, from 1 to 1000; in a waterflood at most 64. Default: 200; a gas 8; a
    /// waterflood 6.
    pub points: Option<usize>,
}

impl Distribution {
    pub(crate) fn smallest(&self) -> f64 {
        self.smallest.unwrap_or(0.1)
    }

    /// Many sizes, each with its share as the law counts it.
    pub(crate) fn samples(&self) -> Vec<(f64, f64)> {
        let (low, [rate, slope, mean, deviation]) = (
            self.smallest(),
            [self.rate, self.slope, self.mean, self.deviation].map(Option::unwrap_or_default),
        );
        let bell = |at: f64| (-0.5 * ((at - mean) / deviation).powi(2)).exp();
        let density = |size: f64| match self.law {
            SizeLaw::Exponential => (-rate * (size - if rate > 0.0 { low } else { 1.0 })).exp(),
            SizeLaw::Normal => bell(size),
            SizeLaw::LogNormal => bell(size.ln()) / size,
            _ => 1.0 / (1.0 - low) + slope * (size - 0.5 * (1.0 + low)),
        };
        let samples: Vec<(f64, f64)> = match (&self.sizes, &self.shares) {
            (Some(sizes), Some(shares)) => sizes.iter().copied().zip(shares.iter().copied()).collect(),
            // Evenly in the logarithm, so that small blocks are told apart.
            _ => (0..SAMPLES)
                .map(|sample| low.powf(1.0 - (sample as f64 + 0.5) / SAMPLES as f64))
                .map(|size| (size, size * density(size)))
                .collect(),
        };
        normalised(samples)
    }

    /// The sizes that stand for it, with their shares of the volume, for blocks that are bounded in some
    /// directions. `points` serves unless the case gives its own.
    pub fn nodes(&self, directions: usize, points: usize) -> Vec<(f64, f64)> {
        let samples = self.samples();
        if self.method == Mixing::MeanSize {
            return vec![(samples.iter().map(|(size, share)| size * share).sum(), 1.0)];
        }
        let power = if self.by == Counting::Number { directions as i32 } else { 0 };
        let volumes =
            normalised(samples.into_iter().map(|(size, share)| (size, share * size.powi(power))).collect());
        if self.law == SizeLaw::Discrete {
            return volumes;
        }
        // Each class keeps its volume and its surface, which rule the late and the early exchange. Classes are
        // even in a blend of volume and of the logarithm of size, so that neither a peak nor a tail is lumped.
        let (points, mut passed) = (self.points.unwrap_or(points), 0.0);
        let mut classes = vec![[0.0; 2]; points];
        for (size, share) in volumes {
            passed += 0.5 * (share + 1.0 / SAMPLES as f64);
            let class = &mut classes[((passed * points as f64) as usize).min(points - 1)];
            *class = [class[0] + share, class[1] + share / size];
        }
        normalised(
            classes
                .into_iter()
                .filter(|class| class[0] > 1e-9)
                .map(|[volume, surface]| (volume / surface, volume))
                .collect(),
        )
    }
}

fn normalised(shares: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let total: f64 = shares.iter().map(|share| share.1).sum();
    shares.into_iter().map(|(size, share)| (size, share / total)).collect()
}
