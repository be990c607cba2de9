//! The table, the plot and the profile of a comparison.

use fissura_case::schema::Shape;
use fissura_case::schema::single_phase::Blocks as Given;
use fissura_diffusion::Shells;
use fissura_flow::single_phase::{LoneBlock, directions};
use fissura_output::{Folder, csv_text};
use fissura_parallel::Failure;

use super::forms::ClosedForm;
use super::{Drive, ROWS_PER_DECADE};
use crate::console::{duration, rounded, say};
use crate::plot::{self, Axis, Curve, Panel, Stroke};

pub(super) const FILES: [&str; 3] = ["block.csv", "block.svg", "profile.csv"];
const SHELLS: usize = 200;

pub(super) struct Comparison<'a> {
    pub block: &'a LoneBlock,
    pub given: &'a Given,
    pub drive: &'a Drive,
    pub target: f64,
    pub times: Vec<f64>,
    /// The reference first.
    pub curves: Vec<(String, Vec<f64>)>,
}

impl Comparison<'_> {
    pub(super) fn report(&self, folder: &Folder) -> Result<(), Failure> {
        let &Self { block, given, drive, target, ref times, ref curves } = self;
        // Diffusivity over the square of volume per area, by which all shapes start alike.
        let pace = 4.0 * block.rate(target) * directions(given).pow(2) as f64;
        let [from, to] = [block.start, target].map(|potential| rounded(block.fluid.pressure(potential)));
        say(format_args!("The share of the exchange between {from} and {to} Pa that is done after\n"));
        let shown: Vec<usize> =
            (ROWS_PER_DECADE as usize..times.len()).step_by(ROWS_PER_DECADE as usize).collect();
        let cells = |cell: &dyn Fn(usize) -> String| {
            shown.iter().map(|&row| format!("{:>12}", cell(row))).collect::<String>()
        };
        say(format_args!("  {:<26}{}{:>15}", "", cells(&|row| duration(times[row])), "largest error"));
        for (name, values) in curves {
            let error = values
                .iter()
                .zip(&curves[0].1)
                .map(|(value, reference)| (value - reference).abs())
                .fold(0.0, f64::max);
            say(format_args!("  {name:<26}{}{error:>15.1e}", cells(&|row| rounded(values[row]))));
        }
        let header: Vec<String> = ["time_s", "scaled_time", "fracture_pressure_Pa"]
            .map(String::from)
            .into_iter()
            .chain(curves.iter().map(|curve| curve.0.replace(' ', "_")))
            .collect();
        let row = |(row, &time): (usize, &f64)| {
            let pressure = block.fluid.pressure(block.start + drive.at(time) * (target - block.start));
            [time, pace * time, pressure].into_iter().chain(curves.iter().map(|curve| curve.1[row])).collect()
        };
        let rows: Vec<Vec<f64>> = times.iter().enumerate().map(row).collect();
        folder.write(FILES[0], &csv_text(&header, rows.iter().map(Vec::as_slice)))?;
        let panel = |title: &str, up: Axis, point: &dyn Fn(&[f64], usize) -> [f64; 2]| {
            let curve = |(colour, (name, values)): (usize, &(String, Vec<f64>))| Curve {
                name: name.clone(),
                colour,
                stroke: if colour == 0 { Stroke::Marks } else { Stroke::Line },
                points: (1..times.len()).map(|row| point(values, row)).collect(),
            };
            Panel {
                title: title.into(),
                across: "time (s)",
                axes: [Axis::Powers(10.0), up],
                curves: curves.iter().enumerate().map(curve).collect(),
            }
        };
        let rate = |values: &[f64], row: usize| {
            [
                (times[row] * times[row - 1]).sqrt(),
                (values[row] - values[row - 1]).abs() / (times[row] - times[row - 1]),
            ]
        };
        let panels = [
            panel("Share exchanged", Axis::Linear, &|values, row| [times[row], values[row]]),
            panel("Its rate (1/s)", Axis::Powers(10.0), &rate),
        ];
        folder.write(FILES[1], plot::draw(&panels)?.as_bytes())
    }

    /// The pressure along the radius after the last step. Boxes and mixtures have no one radius, and get no rows.
    pub(super) fn profile(
        &self,
        folder: &Folder,
        form: Option<ClosedForm>,
        steps: Vec<f64>,
    ) -> Result<(), Failure> {
        let &Self { block, given, drive, target, .. } = self;
        let (shells, end) =
            (Shells::new(directions(given), SHELLS, 1.0, given.skin.unwrap_or(0.0)), steps[steps.len() - 1]);
        let has_radius = given.shape != Some(Shape::Box) && given.distribution.is_none();
        let meshed = if has_radius {
            block.profile(&shells, steps, target, |time| drive.at(time))
        } else {
            Vec::new()
        };
        let row = |(shell, potential): (usize, f64)| {
            let radius = (shell as f64 + 0.5) / SHELLS as f64;
            let share = form.as_ref().and_then(|form| form.profile(end, radius)).unwrap_or(f64::NAN);
            [
                radius,
                block.fluid.pressure(potential),
                if share.is_nan() {
                    share
                } else {
                    block.fluid.pressure(block.start + share * (target - block.start))
                },
            ]
        };
        let rows: Vec<[f64; 3]> = meshed.into_iter().enumerate().map(row).collect();
        folder.write(
            FILES[2],
            &csv_text(
                &["radius", "pressure_Pa", "closed_form_Pa"].map(String::from),
                rows.iter().map(|row| &row[..]),
            ),
        )
    }
}
