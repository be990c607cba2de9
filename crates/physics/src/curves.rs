//! Relative permeabilities and capillary pressure (Pa) against water saturation: linear between the rows
//! of a table, and constant beyond its ends.

use fissura_lanes::{Lanes, Real};

/// Equal intervals of saturation, each of which knows the first segment that reaches into it.
const BUCKETS: usize = 2048;
/// The most that one Newton iteration may change a saturation.
const LARGEST_CHANGE: f64 = 0.2;
/// A relative permeability that counts as none.
const IMMOBILE: f64 = 1e-12;
/// The saturation beyond the table over which a phase that still moves there comes to a stop.
const RUN_OUT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurvePoint {
    pub saturation: f64,
    pub water: f64,
    pub oil: f64,
    pub capillary: f64,
}

/// Why a table is no set of saturation curves.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct CurveError {
    /// Counted from 0.
    pub row: usize,
    pub cause: String,
}

#[derive(Clone, Debug)]
pub struct Curves {
    points: Vec<CurvePoint>,
    /// Start and end saturation, then value at the start and slope of each curve.
    segments: Vec<Lanes>,
    first_segment: Box<[u16; BUCKETS]>,
    buckets_per_saturation: f64,
    low: f64,
    high: f64,
    /// The least saturation above `low` at which the oil stops.
    pub(crate) flooded: f64,
}

/// The three curves at one saturation, each as its value and its slope.
pub(crate) struct CurveValues<V> {
    pub water: [V; 2],
    pub oil: [V; 2],
    pub capillary: [V; 2],
}

impl Curves {
    pub const MOST_ROWS: usize = 50_000;

    /// A phase that still moves at its end of the table is made to stop just beyond it. Otherwise it
    /// would drain from a cell that has none left.
    pub fn new(mut points: Vec<CurvePoint>) -> Result<Self, CurveError> {
        validate(&points)?;
        let (first, last) = (points[0], points[points.len() - 1]);
        if last.oil > IMMOBILE {
            points.push(CurvePoint {
                saturation: (last.saturation + RUN_OUT).min(1.0),
                oil: 0.0,
                water: last.water.max(IMMOBILE),
                ..last
            });
        }
        if first.water > IMMOBILE {
            points.insert(
                0,
                CurvePoint {
                    saturation: (first.saturation - RUN_OUT).max(0.0),
                    water: 0.0,
                    oil: first.oil.max(IMMOBILE),
                    ..first
                },
            );
        }
        let (low, high) = (points[0].saturation, points[points.len() - 1].saturation);
        let mut segments: Vec<Lanes> = points.windows(2).map(|pair| segment(pair[0], pair[1])).collect();
        // No look-up can then run past the last segment.
        segments[points.len() - 2].0[1] = f64::INFINITY;
        let buckets_per_saturation = (BUCKETS - 1) as f64 / (high - low);
        let first_segment = Box::new(std::array::from_fn(|bucket| {
            let start = low + bucket as f64 / buckets_per_saturation;
            segments.partition_point(|segment| segment.0[1] < start) as u16
        }));
        let flooded =
            points[1..].iter().find(|point| point.oil <= IMMOBILE).map_or(high, |point| point.saturation);
        Ok(Self { points, segments, first_segment, buckets_per_saturation, low, high, flooded })
    }

    pub fn points(&self) -> &[CurvePoint] {
        &self.points
    }

    /// The saturations of the first and the last row.
    #[inline(always)]
    pub fn range(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    pub fn at(&self, saturation: f64) -> CurvePoint {
        let CurveValues { water, oil, capillary } = self.values(saturation);
        CurvePoint { saturation, water: water[0], oil: oil[0], capillary: capillary[0] }
    }

    /// The least saturation at which the capillary pressure has fallen to the given one. Beyond the
    /// table's pressures the curve counts as vertical, so the answer is one of the table's ends.
    pub fn saturation_at(&self, capillary: f64) -> f64 {
        match self.points.partition_point(|point| point.capillary > capillary) {
            0 => self.low,
            row if row == self.points.len() => self.high,
            row => {
                let (drier, wetter) = (self.points[row - 1], self.points[row]);
                let share = (drier.capillary - capillary) / (drier.capillary - wetter.capillary);
                drier.saturation + share * (wetter.saturation - drier.saturation)
            }
        }
    }

    #[inline(always)]
    pub(crate) fn values<V: Real>(&self, saturation: V) -> CurveValues<V> {
        let low = V::splat(self.low);
        let within = saturation.between(low, V::splat(self.high));
        let bucket = (within - low) * V::splat(self.buckets_per_saturation);
        let [start, _, water, water_slope, oil, oil_slope, capillary, capillary_slope] =
            within.look_up(bucket, |saturation, bucket| self.segment_at(saturation, bucket));
        let (offset, inside) = (within - start, within.equals(saturation));
        CurveValues {
            water: [water_slope.times_plus(offset, water), water_slope.only(inside)],
            // Rounding must not leave a negative mobility at the end where the curve reaches zero.
            oil: [oil_slope.times_plus(offset, oil).greater(V::zero()), oil_slope.only(inside)],
            capillary: [capillary_slope.times_plus(offset, capillary), capillary_slope.only(inside)],
        }
    }

    #[inline(always)]
    fn segment_at(&self, saturation: f64, bucket: u32) -> &Lanes {
        let mut index = usize::from(self.first_segment[bucket as usize % BUCKETS]);
        // Runs only in the few buckets that hold a row of the table.
        while saturation > self.segments[index].0[1] {
            index += 1;
        }
        &self.segments[index]
    }

    /// A Newton update of a saturation, made safe: it is chopped, stays in [0, 1], and halts where it
    /// would leave the table, because the slopes that it was computed from end there.
    #[inline(always)]
    pub fn updated<V: Real>(&self, saturation: V, change: V) -> V {
        let (low, high) = (V::splat(self.low), V::splat(self.high));
        let floor = low.only(saturation.above(low));
        let ceiling = V::select(high.above(saturation), high, V::splat(1.0));
        let chopped = change.between(V::splat(-LARGEST_CHANGE), V::splat(LARGEST_CHANGE));
        (saturation + chopped).between(floor, ceiling)
    }
}

/// A Newton update that, if it turns back, undoes at most half of the last one.
#[inline(always)]
pub fn bisecting<V: Real>(change: V, last: V) -> V {
    let half = V::splat(0.5) * last.magnitude();
    V::select(V::zero().above(change * last), change.between(-half, half), change)
}

fn segment(start: CurvePoint, end: CurvePoint) -> Lanes {
    let slope = |from: f64, to: f64| (to - from) / (end.saturation - start.saturation);
    Lanes([
        start.saturation,
        end.saturation,
        start.water,
        slope(start.water, end.water),
        start.oil,
        slope(start.oil, end.oil),
        start.capillary,
        slope(start.capillary, end.capillary),
    ])
}

fn validate(points: &[CurvePoint]) -> Result<(), CurveError> {
    let refuse = |row, cause: String| Err(CurveError { row, cause });
    if !(2..=Curves::MOST_ROWS).contains(&points.len()) {
        return refuse(0, format!("curves need 2 to {} rows, not {}", Curves::MOST_ROWS, points.len()));
    }
    for (row, point) in points.iter().enumerate() {
        let &CurvePoint { saturation, water, oil, capillary } = point;
        let at = format_args!("at s = {saturation}");
        if !(0.0..=1.0).contains(&saturation) {
            return refuse(row, format!("the saturation {saturation} is not a fraction between 0 and 1"));
        }
        for (name, value) in [("krw", water), ("kro", oil)] {
            if !(0.0..=2.0).contains(&value) {
                return refuse(row, format!("{name} is {value} {at}: not a fraction between 0 and about 1"));
            }
        }
        if !capillary.is_finite() {
            return refuse(row, format!("the capillary pressure is {capillary} {at}"));
        }
        if water + oil == 0.0 {
            return refuse(row, format!("neither phase can move {at}: krw and kro are both 0"));
        }
        let Some(before) = row.checked_sub(1).map(|row| points[row]) else { continue };
        // Tables printed to a few digits wobble in the last one.
        let rises = |from: f64, to: f64| to - from > 1e-9 * (1.0 + from.abs());
        if saturation <= before.saturation {
            return refuse(
                row,
                format!("s must rise from row to row, but {saturation} follows {}", before.saturation),
            );
        } else if rises(water, before.water) {
            return refuse(row, format!("krw falls {at}; it must rise with the water saturation"));
        } else if rises(before.oil, oil) {
            return refuse(row, format!("kro rises {at}; it must fall as the water saturation rises"));
        } else if rises(before.capillary, capillary) {
            return refuse(row, format!("pc rises {at}; oil less water pressure must fall as s rises"));
        }
    }
    let (first, last) = (points[0], points[points.len() - 1]);
    if first.saturation == 0.0 && first.water > IMMOBILE {
        refuse(0, format!("krw is {} at s = 0, where there is no water to move", first.water))
    } else if last.saturation == 1.0 && last.oil > IMMOBILE {
        refuse(points.len() - 1, format!("kro is {} at s = 1, where there is no oil to move", last.oil))
    } else {
        Ok(())
    }
}
