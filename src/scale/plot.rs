//! A study's measured figures as one SVG picture.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::measure::Measured;
use crate::console::rounded;
use crate::run::PHASES;

/// Colours that stay apart for colour-blind readers (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    BLACK,
    RGBColor(230, 159, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
];

type Drawn = Result<(), Box<dyn std::error::Error>>;
/// A name, and a value for each run.
type Curve = (String, Vec<f64>);

pub(super) fn draw(runs: &[Measured], is_weak: bool) -> Result<String, Box<dyn std::error::Error>> {
    let curve = |name: &str, value: &dyn Fn(&Measured) -> f64| {
        (name.replace('_', " "), runs.iter().map(value).collect())
    };
    let time = |run: &Measured, seconds: f64| if run.shares_processors { f64::NAN } else { seconds };
    let mut times = vec![curve("total", &|run| time(run, run.total))];
    times.extend(
        PHASES.iter().enumerate().map(|(phase, name)| curve(name, &|run| time(run, run.phases[phase]))),
    );
    let efficiency = [
        curve("efficiency", &|run| run.efficiency(&runs[0], is_weak)),
        curve("load balance", &|run| 1.0 / run.imbalance),
    ];
    let iterations = [
        curve("steps", &|run| run.steps),
        curve("Newton", &|run| run.newton),
        curve("linear", &|run| run.linear),
    ];

    let mut picture = String::new();
    {
        let page = SVGBackend::with_string(&mut picture, (1260, 420)).into_drawing_area();
        page.fill(&WHITE)?;
        let panels = page.split_evenly((1, 3));
        panel(&panels[0], "Seconds by phase", runs, &times)?;
        panel(&panels[1], if is_weak { "Weak scaling" } else { "Strong scaling" }, runs, &efficiency)?;
        panel(&panels[2], "Iterations", runs, &iterations)?;
        page.present()?;
    }
    Ok(picture)
}

/// Rank counts go on a logarithmic axis; values that are not numbers are left out.
fn panel(area: &DrawingArea<SVGBackend, Shift>, title: &str, runs: &[Measured], curves: &[Curve]) -> Drawn {
    let places: Vec<f64> = runs.iter().map(|run| run.ranks.log2()).collect();
    let highest = curves.iter().flat_map(|curve| &curve.1).copied().fold(1e-9, f64::max);
    let across = places[0] - 0.2..places[places.len() - 1] + 0.2;
    let mut chart = ChartBuilder::on(area)
        .caption(title, ("sans-serif", 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(52)
        .build_cartesian_2d(across, 0.0..1.5 * highest)?;
    let ranks = |place: &f64| {
        if (place - place.round()).abs() < 1e-9 { rounded(place.exp2()) } else { String::new() }
    };
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .label_style(("sans-serif", 15))
        .x_desc("ranks")
        .x_label_formatter(&ranks)
        .y_label_formatter(&|value| rounded(*value))
        .draw()?;
    for ((name, values), colour) in curves.iter().zip(COLOURS) {
        let points = places.iter().copied().zip(values.iter().copied()).filter(|point| point.1.is_finite());
        let line =
            chart.draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3))?;
        line.label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
    }
    let mut legend = chart.configure_series_labels();
    Ok(legend
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 14))
        .background_style(WHITE.mix(0.85))
        .draw()?)
}
