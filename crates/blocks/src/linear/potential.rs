//! The Kirchhoff potential of counter-current imbibition, from a medium's curves:
//!
//! ```text
//! alpha(s) = lam_w lam_o / (lam_w + lam_o) |pc'(s)|   (1/s),   lam = kr / mu,   beta(s) = integral of alpha
//! ```

use fissura_physics::{Medium, OIL, WATER};

/// The widest interval of saturation over which beta is taken to be straight.
const WIDEST: f64 = 1e-3;
/// A range of saturations so narrow that a difference of beta over it would be mostly rounding.
const NARROW: f64 = 1e-8;

pub(super) struct Potential {
    /// Rising saturations, with one beyond each end of the curves, and beta there.
    rows: Vec<(f64, f64)>,
}

impl Potential {
    pub(super) fn new(medium: &Medium) -> Self {
        let mobility = |saturation: f64| {
            let point = medium.curves.at(saturation);
            let (water, oil) =
                (point.water / medium.fluids[WATER].viscosity, point.oil / medium.fluids[OIL].viscosity);
            water * oil / (water + oil)
        };
        let (points, mut total) = (medium.curves.points(), 0.0);
        let mut rows = vec![(-1.0, 0.0), (points[0].saturation, 0.0)];
        for pair in points.windows(2) {
            let width = pair[1].saturation - pair[0].saturation;
            let parts = (width / WIDEST).ceil();
            for part in 0..parts as usize {
                let at = |share: f64| pair[0].saturation + width * (part as f64 + share) / parts;
                let simpson = (mobility(at(0.0)) + 4.0 * mobility(at(0.5)) + mobility(at(1.0))) / 6.0;
                total += simpson * (pair[0].capillary - pair[1].capillary).max(0.0) / parts;
                rows.push((at(1.0), total));
            }
        }
        rows.push((2.0, total));
        Self { rows }
    }

    /// Beta and alpha.
    pub(super) fn at(&self, saturation: f64) -> (f64, f64) {
        let row = self.rows.partition_point(|row| row.0 <= saturation).clamp(1, self.rows.len() - 1);
        let (start, end) = (self.rows[row - 1], self.rows[row]);
        let slope = (end.1 - start.1) / (end.0 - start.0);
        (start.1 + slope * (saturation - start.0), slope)
    }

    pub(super) fn total(&self) -> f64 {
        self.rows[self.rows.len() - 1].1
    }

    /// The mean of alpha over a range that is widened to hold `saturation`, and its derivative by that.
    pub(super) fn mean(&self, [low, high]: [f64; 2], saturation: f64) -> (f64, f64) {
        let (from, to) = (low.min(saturation), high.max(saturation));
        if to - from < NARROW {
            return (self.at(from.midpoint(to)).1, 0.0);
        }
        let (start, end) = (self.at(from), self.at(to));
        let mean = (end.0 - start.0) / (to - from);
        let pull = if saturation > high {
            end.1 - mean
        } else if saturation < low {
            mean - start.1
        } else {
            0.0
        };
        (mean, pull / (to - from))
    }
}
