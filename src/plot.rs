//! Panels of curves as SVG: side by side in one picture, or alone for a page.

use fissura_parallel::Failure;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::console::{printable, rounded};

/// The first seven stay apart for colour-blind readers (Okabe and Ito).
pub(crate) const COLOURS: [RGBColor; 12] = [
    BLACK,
    RGBColor(230, 159, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(150, 150, 150),
    RGBColor(120, 70, 220),
    RGBColor(120, 75, 30),
];
/// The most by which the ends of a logarithmic axis differ.
const MOST_SPAN: f64 = 1e8;
/// Coordinates are whole numbers, so a smooth curve needs several of them to a pixel.
const FINENESS: u32 = 8;

#[derive(Clone, Copy)]
pub(crate) enum Axis {
    /// From zero or below.
    Linear,
    /// Over the values alone.
    Fitted,
    Powers(f64),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Line,
    Marks,
    Both,
}

pub(crate) struct Curve {
    /// Without one, it is left out of the legend.
    pub name: String,
    pub colour: usize,
    pub stroke: Stroke,
    /// Those that an axis cannot show are left out.
    pub points: Vec<[f64; 2]>,
}

pub(crate) struct Panel<'a> {
    pub title: String,
    /// What lies along the horizontal axis.
    pub across: &'a str,
    pub axes: [Axis; 2],
    pub curves: Vec<Curve>,
}

impl Axis {
    fn place(self, value: f64) -> f64 {
        if let Self::Powers(base) = self { value.log(base) } else { value }
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Linear => rounded(place),
            // All digits, since neighbours may share the first four.
            Self::Fitted => (format!("{place:.9}").parse().unwrap_or(place) + 0.0).to_string(),
            Self::Powers(_) if (place - place.round()).abs() > 1e-9 => String::new(),
            Self::Powers(10.0) if place.abs() > 3.5 => format!("1e{}", place.round()),
            Self::Powers(base) => rounded(base.powf(place)),
        }
    }

    /// `room` is the share that is added above, for a legend.
    fn range(self, places: impl Iterator<Item = f64>, room: f64) -> std::ops::Range<f64> {
        let [low, high] =
            places.fold([f64::MAX, f64::MIN], |[low, high], place| [low.min(place), high.max(place)]);
        let [low, high] = match self {
            _ if low > high => [0.0, 1.0],
            Self::Linear => [low.min(0.0), high.max(low + 1e-9)],
            Self::Fitted => {
                let least = 1e-6 * low.abs().max(high.abs()).max(1.0);
                let margin = if high - low < least { 1e3 * least } else { 0.03 * (high - low) };
                let is_near_zero = (-1e-3 * margin..=4.0 * margin).contains(&low);
                [if is_near_zero { low.min(0.0) } else { low - margin }, high + margin]
            }
            Self::Powers(base) => [low.max(high - MOST_SPAN.log(base)).floor() - 0.2, high + 0.2],
        };
        low..high + room * (high - low)
    }
}

type Drawn = Result<(), Box<dyn std::error::Error>>;

fn picture(
    size: (u32, u32),
    fill: impl Fn(&DrawingArea<SVGBackend, Shift>) -> Drawn,
) -> Result<String, Failure> {
    let mut picture = String::new();
    let page = SVGBackend::with_string(&mut picture, size).into_drawing_area();
    let drawn = fill(&page).and_then(|()| Ok(page.present()?));
    drop(page);
    drawn.map_err(|error| Failure::output(format!("cannot draw the plot: {error}")))?;
    Ok(picture)
}

pub(crate) fn draw(panels: &[Panel]) -> Result<String, Failure> {
    picture((480 * panels.len() as u32, 460), |page| {
        page.fill(&WHITE)?;
        panels
            .iter()
            .zip(page.split_evenly((1, panels.len())))
            .try_for_each(|(panel, area)| panel.draw(&area, false))
    })
}

impl Panel<'_> {
    /// Without its title and legend, which a page sets as text that can wrap.
    pub(crate) fn bare(&self) -> Result<String, Failure> {
        picture((440 * FINENESS, 290 * FINENESS), |area| self.draw(area, true))
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>, is_bare: bool) -> Drawn {
        let (pixel, room) = if is_bare { (FINENESS, 0.0) } else { (1, 0.4) };
        let [across, up] = self.axes;
        let placed = |curve: &Curve| -> Vec<(f64, f64)> {
            curve
                .points
                .iter()
                .map(|&[x, y]| (across.place(x), up.place(y)))
                .filter(|(x, y)| (x + y).is_finite())
                .collect()
        };
        let all = || self.curves.iter().flat_map(placed);
        let mut chart = ChartBuilder::on(area);
        if !is_bare {
            chart.caption(printable(&self.title), ("sans-serif", 20));
        }
        let mut chart = chart
            .margin(14 * pixel)
            .x_label_area_size(42 * pixel)
            .y_label_area_size(52 * pixel)
            .build_cartesian_2d(
                across.range(all().map(|point| point.0), 0.0),
                up.range(all().map(|point| point.1), room),
            )?;
        let labels = if is_bare { 7 } else { 11 };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(labels)
            .y_labels(labels)
            .set_all_tick_mark_size(5 * pixel)
            .axis_style(BLACK.stroke_width(pixel))
            .bold_line_style(BLACK.mix(0.15).stroke_width(pixel))
            .label_style(("sans-serif", 15 * pixel))
            .x_desc(self.across)
            .x_label_formatter(&|place| across.label(*place))
            .y_label_formatter(&|place| up.label(*place))
            .draw()?;
        for curve in &self.curves {
            let (colour, mut points) = (COLOURS[curve.colour % COLOURS.len()], placed(curve));
            points.retain(|(x, y)| chart.x_range().contains(x) && chart.y_range().contains(y));
            let marks = points
                .iter()
                .filter(|_| curve.stroke != Stroke::Line)
                .map(|&point| Circle::new(point, 3 * pixel, colour.stroke_width(pixel)));
            chart.draw_series(marks)?;
            let line = points.into_iter().filter(|_| curve.stroke != Stroke::Marks);
            let line = chart.draw_series(LineSeries::new(line, colour.stroke_width(2 * pixel)))?;
            if !curve.name.is_empty() && !is_bare {
                line.label(printable(&curve.name))
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
            }
        }
        if is_bare {
            return Ok(());
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 14))
            .background_style(WHITE.mix(0.85))
            .draw()?)
    }
}
