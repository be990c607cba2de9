//! A slightly compressible liquid. With b its density over that at the reference pressure,
//!
//! ```text
//! b = exp(c (p - p_ref)),   mu = mu_ref exp(c_v (p - p_ref))
//! ```
//!
//! or b and b / mu are linear between the rows of a table and beyond its ends, as in ECLIPSE's PVDO.

use std::sync::Arc;

use fissura_lanes::{Lanes, Real};

/// The least share of its reference value that a table may fall to beyond its ends.
const FLOOR: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Fluid {
    /// At the reference pressure (kg/m3).
    pub density: f64,
    /// Pa s, at the reference pressure.
    pub viscosity: f64,
    /// 1/Pa, at the reference pressure.
    pub compressibility: f64,
    /// Pa
    pub reference_pressure: f64,
    pub variation: Variation,
}

/// What follows the pressure, beyond a density with a constant compressibility.
#[derive(Clone, Debug)]
pub enum Variation {
    None,
    /// 1/Pa
    Viscosibility(f64),
    /// For each segment: its first pressure, and the value and slope of b and of `b mu_ref / mu`.
    Table(Arc<[Lanes]>),
}

impl Fluid {
    /// From two or more rows of rising pressure, volume factor and viscosity, and the density at which the volume
    /// factor is 1. Also returns the volume factor at the reference pressure, which is kept within the table.
    pub fn tabulated(density: f64, reference_pressure: f64, rows: &[[f64; 3]]) -> (Self, f64) {
        let reference_pressure = reference_pressure.clamp(rows[0][0], rows[rows.len() - 1][0]);
        let segment = |pair: &[[f64; 3]]| {
            let [low, high] = [pair[0], pair[1]]
                .map(|[at, factor, viscosity]| [at, 1.0 / factor, 1.0 / (factor * viscosity)]);
            let slope = |column: usize| (high[column] - low[column]) / (high[0] - low[0]);
            Lanes([low[0], low[1], slope(1), low[2], slope(2), 0.0, 0.0, 0.0])
        };
        let mut segments: Vec<Lanes> = rows.windows(2).map(segment).collect();
        let Lanes([start, shrinkage, slope, ease, ease_slope, ..]) = *find(&segments, reference_pressure);
        let (shrinkage, ease) = (
            shrinkage + slope * (reference_pressure - start),
            ease + ease_slope * (reference_pressure - start),
        );
        for Lanes(segment) in &mut segments {
            (1..5).for_each(|column| segment[column] /= if column < 3 { shrinkage } else { ease });
        }
        let (compressibility, variation) = (slope / shrinkage, Variation::Table(segments.into()));
        let fluid = Self {
            density: density * shrinkage,
            viscosity: shrinkage / ease,
            compressibility,
            reference_pressure,
            variation,
        };
        (fluid, 1.0 / shrinkage)
    }

    /// b, `b mu_ref / mu`, and the relative rise of each with the pressure (1/Pa).
    fn properties(&self, pressure: f64) -> [f64; 4] {
        let rate = match &self.variation {
            Variation::None => self.compressibility,
            Variation::Viscosibility(rate) => self.compressibility - rate,
            Variation::Table(segments) => {
                let Lanes([start, compression, slope, ease, ease_slope, ..]) = *find(segments, pressure);
                let along = |value: f64, slope: f64| (value + slope * (pressure - start)).max(FLOOR);
                let (compression, ease) = (along(compression, slope), along(ease, ease_slope));
                return [compression, ease, slope / compression, ease_slope / ease];
            }
        };
        let excess = pressure - self.reference_pressure;
        [exponential(self.compressibility, excess), exponential(rate, excess), self.compressibility, rate]
    }

    /// The first three of those in some lanes. It stays out of line, where it costs the kernels no registers.
    #[cold]
    #[inline(never)]
    fn by_lane(&self, pressures: &[f64]) -> [Lanes; 3] {
        let mut columns = [Lanes::default(); 3];
        for (lane, &pressure) in pressures.iter().enumerate() {
            columns
                .iter_mut()
                .zip(self.properties(pressure))
                .for_each(|(column, value)| column.0[lane] = value);
        }
        columns
    }

    /// b, `b mu_ref / mu`, and the compressibility.
    #[inline(always)]
    pub(crate) fn factors<V: Real>(&self, pressure: V) -> [V; 3] {
        if let Variation::None = self.variation {
            let compression = exponential(self.compressibility, pressure - V::splat(self.reference_pressure));
            return [compression, compression, V::splat(self.compressibility)];
        }
        let mut pressures = Lanes::default();
        pressure.store(&mut pressures, 0);
        let columns = self.by_lane(&pressures.0[..V::WIDTH]);
        [V::load(&columns[0], 0), V::load(&columns[1], 0), V::load(&columns[2], 0)]
    }

    /// Density over reference density.
    #[inline(always)]
    pub fn compression<V: Real>(&self, pressure: V) -> V {
        self.factors(pressure)[0]
    }

    /// The relative rise of `b / mu` with the pressure (1/Pa).
    pub fn mobility_rate(&self, pressure: f64) -> f64 {
        self.properties(pressure)[3]
    }

    /// Whether the fluid is still slightly compressed: its density within a factor e of the reference.
    pub fn is_valid_at(&self, pressure: f64) -> bool {
        match self.variation {
            Variation::Table(_) => self.compression(pressure).ln().abs() <= 1.0,
            _ => (self.compressibility * (pressure - self.reference_pressure)).abs() <= 1.0,
        }
    }

    /// The pressure a given depth below a point of a column at rest; `fall` is gravity times that depth.
    pub fn hydrostatic(&self, pressure: f64, fall: f64) -> f64 {
        if let Variation::Table(_) = self.variation {
            let rise = |pressure: f64| self.density * self.compression(pressure) * fall / 16.0;
            return (0..16).fold(pressure, |pressure, _| pressure + rise(pressure + 0.5 * rise(pressure)));
        }
        let weight = self.density * self.compression(pressure) * fall;
        let squeeze = self.compressibility * weight;
        pressure + if squeeze == 0.0 { weight } else { -weight * (-squeeze).ln_1p() / squeeze }
    }
}

fn find(segments: &[Lanes], pressure: f64) -> &Lanes {
    &segments[segments.partition_point(|segment| segment.0[0] <= pressure).saturating_sub(1)]
}

/// `exp(rate * x)` by its series to the sixth power, since vector units have no exponential. That is always
/// positive, and its relative error is 2e-11 for exponents of 0.1, 6e-8 for 0.3, and 5e-4 for 1.
#[inline(always)]
pub(crate) fn exponential<V: Real>(rate: f64, x: V) -> V {
    let power = x * V::splat(rate);
    let square = power * power;
    // Grouped in pairs, which shortens the chain of dependent instructions.
    let high = power.times_plus(V::splat(1.0 / 120.0), V::splat(1.0 / 24.0));
    let middle = power.times_plus(V::splat(1.0 / 6.0), V::splat(0.5));
    let tail = square.times_plus(square.times_plus(V::splat(1.0 / 720.0), high), middle);
    square.times_plus(tail, power + V::splat(1.0))
}
