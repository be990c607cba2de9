//! One figure of curves in the user's units.

use fissura_parallel::Failure;

use super::html::{key, text};
use super::measures::Unit;
use crate::plot::{Axis, Curve, Panel, Stroke};

/// A longer curve keeps the highest and the lowest point of each of this many stretches.
const STRETCHES: usize = 300;
/// With no more points than this, each gets a mark.
const FEW: usize = 12;

pub(super) struct Chart {
    pub title: String,
    /// What lies along the horizontal axis.
    pub across: &'static str,
    pub units: [Unit; 2],
    pub is_logarithmic: bool,
    /// In SI.
    pub curves: Vec<Curve>,
}

/// Points that are not finite are left out.
pub(super) fn curve(name: &str, colour: usize, points: impl Iterator<Item = [f64; 2]>) -> Curve {
    let points: Vec<[f64; 2]> =
        points.filter(|point| point.iter().all(|value| value.abs() < 1e100)).collect();
    let stroke = if points.len() <= FEW { Stroke::Both } else { Stroke::Line };
    Curve { name: name.into(), colour, stroke, points }
}

fn thinned(points: &[[f64; 2]], is_logarithmic: bool) -> Vec<[f64; 2]> {
    let place = |point: &[f64; 2]| if is_logarithmic { point[0].ln() } else { point[0] };
    let ([first, .., last], true) = (points, points.len() > 2 * STRETCHES) else { return points.into() };
    let stretch = |point: &[f64; 2]| {
        (STRETCHES as f64 * (place(point) - place(first)) / (place(last) - place(first))) as i64
    };
    let extremes = points.chunk_by(|one, other| stretch(one) == stretch(other)).flat_map(|chunk| {
        let by_height = |one: &usize, other: &usize| chunk[*one][1].total_cmp(&chunk[*other][1]);
        let mut kept = [(0..chunk.len()).min_by(by_height), (0..chunk.len()).max_by(by_height)];
        kept.sort_unstable();
        kept.map(|place| chunk[place.unwrap_or(0)])
    });
    let mut kept: Vec<[f64; 2]> = [*first].into_iter().chain(extremes).chain([*last]).collect();
    kept.dedup();
    kept
}

impl Chart {
    /// Empty if no curve has a point.
    pub(super) fn figure(mut self) -> Result<String, Failure> {
        for curve in &mut self.curves {
            curve.points.retain(|point| !self.is_logarithmic || point[0] > 0.0);
            curve.points = thinned(&curve.points, self.is_logarithmic);
        }
        self.curves.retain(|curve| !curve.points.is_empty());
        if self.curves.is_empty() {
            return Ok(String::new());
        }
        let units = [0, 1].map(|axis| {
            let sizes = self.curves.iter().flat_map(|curve| &curve.points).map(|point| point[axis].abs());
            let largest = if axis == 0 && self.is_logarithmic { 0.0 } else { sizes.fold(0.0, f64::max) };
            self.units[axis].fitted(largest)
        });
        for point in self.curves.iter_mut().flat_map(|curve| &mut curve.points) {
            *point = [0, 1].map(|axis| point[axis] / units[axis].size);
        }
        let named = self.curves.iter().filter(|curve| !curve.name.is_empty());
        let legend: String = named.map(|curve| key(curve.colour, &curve.name)).collect();
        let panel = Panel {
            title: text(&units[1].after(&self.title)),
            across: &units[0].after(self.across),
            axes: [if self.is_logarithmic { Axis::Powers(10.0) } else { Axis::Fitted }, Axis::Fitted],
            curves: self.curves,
        };
        let (title, picture) = (&panel.title, panel.bare()?);
        Ok(format!(
            "<figure><figcaption>{title}</figcaption><div role=\"img\" aria-label=\"{title}\">{picture}</div>\
             <p class=\"legend\">{legend}</p></figure>\n"
        ))
    }
}
