//! Whole runs of a generated field, as ratios: the price of resolving the blocks, of the scalar path, and
//! the gain from a second rank. Also draws accuracy against cost, into the folder that it names.

mod support;

use std::fmt::Write;
use std::fs;
use std::path::Path;

use plotters::prelude::*;

use crate::support::{Outcome, scratch};

/// The size, rock and rates of the Egg model (Jansen et al. 2014), with channels made by a formula.
const FIELD: &str = r#"
format = 1
model = "two-phase"
grid = { kind = "cartesian", cells = [52, 52, 7], size = [416, 416, 28], top = 4000 }
water = { density = 1000, viscosity = "1 cP", compressibility = 1e-10, reference_pressure = "400 bar" }
oil = { density = 900, viscosity = "5 cP", compressibility = 1e-10, reference_pressure = "400 bar" }
initial = { pressure = "400 bar", water_saturation = { fractures = 0, blocks = 0.2 } }
time = { end = "1200 d", report_every = "120 d", max_step = "30 d" }

[fractures]
porosity = 0.02
permeability.x.formula = "8e-13 * exp(1.3 * sin(x / 17 + 1.5 * sin(y / 45 + z / 9)))"
permeability.y.formula = "8e-13 * exp(1.3 * sin(x / 17 + 1.5 * sin(y / 45 + z / 9)))"
permeability.z = "80 mD"
curves = { law = "corey", water_exponent = 1, oil_exponent = 1 }

[[blocks]]
shape = "sphere"
size = "2 m"
cells = 12
porosity = 0.18
permeability = "1 mD"
curves = "water-wet-block.csv"
"#;

/// How often two runs take turns. A shared machine's speed drifts by more than the differences sought.
const TURNS: usize = 5;

/// A count of ranks, and overrides.
type Variant<'a> = (usize, &'a [&'a str]);

struct Compared {
    /// The time over the other run's.
    cost: f64,
    oil: Vec<f64>,
}

fn write_case(folder: &Path) -> Outcome<()> {
    let mut text = FIELD.to_owned();
    let injectors = [3, 26, 50]
        .into_iter()
        .flat_map(|i| [3, 26, 50].map(|j| ([i, j], "injector", "rate = \"70 m3/d\"\nbhp = \"420 bar\"")));
    let producers =
        [14, 38].into_iter().flat_map(|i| [14, 38].map(|j| ([i, j], "producer", "bhp = \"395 bar\"")));
    for (number, (column, kind, control)) in injectors.chain(producers).enumerate() {
        writeln!(
            text,
            "\n[[wells]]\nname = \"W{number}\"\nkind = \"{kind}\"\ncolumn = {column:?}\nradius = 0.1\n{control}"
        )?;
    }
    fs::create_dir_all(folder)?;
    fs::write(folder.join("water-wet-block.csv"), include_str!("../cases/curves/water-wet-block.csv"))?;
    Ok(fs::write(folder.join("field.toml"), text)?)
}

fn run(folder: &Path, (ranks, overrides): Variant) -> Outcome<f64> {
    support::run(&folder.join("field.toml"), &folder.join("out"), ranks, overrides)
}

/// Of the last run.
fn oil(folder: &Path) -> Outcome<Vec<f64>> {
    support::column(&folder.join("out"), "oil_produced_m3")
}

/// The median over the turns.
fn compare(folder: &Path, variant: Variant, other: Variant) -> Outcome<Compared> {
    let turn = |_| run(folder, other).and_then(|seconds| Ok(run(folder, variant)? / seconds));
    let mut costs = (0..TURNS).map(turn).collect::<Outcome<Vec<f64>>>()?;
    costs.sort_by(f64::total_cmp);
    Ok(Compared { cost: costs[TURNS / 2], oil: oil(folder)? })
}

/// A label, a cost and an error.
type Point = (String, f64, f64);

fn draw(path: &Path, curves: &[(&str, Vec<Point>)]) -> Outcome<()> {
    let page = SVGBackend::new(path, (720, 440)).into_drawing_area();
    page.fill(&WHITE)?;
    let dearest = curves.iter().flat_map(|curve| &curve.1).map(|point| point.1).fold(1.0, f64::max);
    let mut builder = ChartBuilder::on(&page);
    let mut chart = builder
        .margin(16)
        .x_label_area_size(46)
        .y_label_area_size(64)
        .build_cartesian_2d(0.8..dearest + 0.15, (3e-3..30.0).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).label_style(("sans-serif", 16)).y_label_formatter(&|error| format!("{error:.2}"));
    mesh.x_desc("time over that with Warren-Root blocks")
        .y_desc("largest error of cumulative oil, %")
        .draw()?;
    for ((name, points), colour) in curves.iter().zip([BLACK, RGBColor(213, 94, 0), RGBColor(0, 114, 178)]) {
        let line =
            LineSeries::new(points.iter().map(|point| (point.1, point.2)), colour.filled()).point_size(4);
        chart
            .draw_series(line)?
            .label(*name)
            .legend(move |(x, y)| Circle::new((x + 8, y), 4, colour.filled()));
        let style = ("sans-serif", 15).into_font().color(&colour);
        chart.draw_series(points.iter().map(|point| {
            EmptyElement::at((point.1, point.2)) + Text::new(point.0.clone(), (7, -14), style.clone())
        }))?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}

fn main() -> Outcome<()> {
    let folder = scratch("whole-run");
    write_case(&folder)?;
    let lumped = "blocks.0.transfer=warren-root";
    let ratios: [(&str, Variant, Variant); 3] = [
        ("12-cell blocks over Warren-Root blocks", (1, &[]), (1, &[lumped])),
        ("scalar path over vector path", (1, &["solver.vector_path=scalar"]), (1, &[])),
        ("one rank over two", (1, &[]), (2, &[])),
    ];
    for (name, variant, other) in ratios {
        println!("{name:<40}{:.2}", compare(&folder, variant, other)?.cost);
    }

    // Equal steps, so that only the blocks' error is seen.
    let steps = r#"time={ end = "1200 d", report_every = "120 d", steps = 50 }"#;
    run(&folder, (1, &[steps, "blocks.0.cells=64", "blocks.0.mobility=mean"]))?;
    let (reference, base) = (oil(&folder)?, (1, &[steps, lumped][..]));
    println!("\n{:<24}{:>6}{:>8}{:>10}", "blocks", "cells", "cost", "error, %");
    let point = |name: &str, label: String, Compared { cost, oil }: Compared| {
        let errors = oil.iter().zip(&reference).map(|(oil, exact)| 100.0 * (oil / exact - 1.0).abs());
        let error = errors.fold(0.0, f64::max);
        println!("{name:<24}{label:>6}{cost:>8.2}{error:>10.3}");
        (label, cost, error)
    };
    run(&folder, base)?;
    let first = point("Warren-Root", String::new(), Compared { cost: 1.0, oil: oil(&folder)? });
    let mut curves = vec![("Warren-Root", vec![first])];
    for (name, mobility) in [("upstream mobility", "upstream"), ("mean mobility", "mean")] {
        let points = [2, 4, 8, 12, 20, 32].into_iter().map(|cells| {
            let overrides =
                [steps, &format!("blocks.0.cells={cells}"), &format!("blocks.0.mobility={mobility}")];
            Ok(point(name, cells.to_string(), compare(&folder, (1, &overrides), base)?))
        });
        curves.push((name, points.collect::<Outcome<_>>()?));
    }
    let plot = folder.join("accuracy-against-cost.svg");
    draw(&plot, &curves)?;
    println!("\nThe plot is {}", plot.display());
    Ok(())
}
