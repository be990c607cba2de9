//! The fields of a page: each at a few times, on one scale of colours for all times and runs.

use fissura_case::ShownUnits;
use fissura_output::View;
use fissura_parallel::Failure;

use super::charts::{Chart, curve};
use super::html::{grid, note, text};
use super::measures::{Measure, Unit, unit};
use super::picture::{self, Scale};
use super::sheet::Sheet;
use super::stored::Stored;
use crate::console::rounded;

impl Sheet<'_> {
    fn when(&self, time: f64, units: &ShownUnits) -> String {
        if self.run.is_steady() { "steady".into() } else { unit("time_s", units).show(time) }
    }

    fn axis(&self, axis: usize) -> &'static str {
        if axis == 0 && self.is_radial { "radius" } else { ["x", "y", "depth"][axis] }
    }

    /// From a coordinate as it is drawn.
    fn metres(&self, axis: usize, drawn: f64) -> f64 {
        if axis == 0 && self.is_radial { 10_f64.powf(drawn) } else { drawn }
    }

    /// A field of a grid that is one row of cells, as curves.
    fn row(&self, field: &str, title: String, units: &ShownUnits) -> Result<String, Failure> {
        let view = &self.views[0];
        let curves =
            self.frames(field).iter().zip(&self.times).enumerate().map(|(colour, (frame, &time))| {
                // One point for each cell, at its middle.
                let mut end = 0;
                let points = self.stretches[0].iter().zip(&frame[0]).map(|(&(_, count), &value)| {
                    end += count;
                    let middle = view.place(0, end - count).midpoint(view.place(0, end - 1));
                    [self.metres(view.axes[0], middle), value]
                });
                curve(&self.when(time, units), colour, points)
            });
        let (across, is_logarithmic) = (self.axis(view.axes[0]), self.is_radial && view.axes[0] == 0);
        let curves = curves.collect();
        Chart { title, across, units: ["x_m", field].map(|name| unit(name, units)), is_logarithmic, curves }
            .figure()
    }

    fn explain(&self, view: &View, length: &Unit) -> String {
        let range = |direction: usize| {
            let axis = view.axes[direction];
            let [low, high] = view.ends[direction].map(|end| self.metres(axis, end));
            format!("{} from {} to {}", self.axis(axis), rounded(low / length.size), length.show(high))
        };
        let kind = match (view.axes, view.cut) {
            _ if self.run.case()["grid"]["vertical"] == true => "Section".into(),
            ([_, 1], _) if view.is_halfway => "Plan, halfway between top and bottom".into(),
            ([_, 1], _) => "Plan".into(),
            ([along, _], Some(cut)) => format!("Section at {} = {}", self.axis(1 - along), length.show(cut)),
            _ => "Section".into(),
        };
        let [across, down] =
            [0, 1].map(|way| (view.ends[way][1] - view.ends[way][0]) / view.size[way] as f64);
        let stretch = match across / down {
            _ if self.is_radial => "; the radius is logarithmic".into(),
            stretch if (stretch - 1.0).abs() < 0.02 => String::new(),
            stretch => format!("; the height is drawn {} times its size", rounded(stretch)),
        };
        let way = if view.axes[1] == 1 { "upwards" } else { "downwards" };
        format!("{kind}: {}, and {} {way}{stretch}. ", range(0), range(1))
    }

    fn pictures(&self, field: &str, scale: &Scale, units: &ShownUnits) -> Result<String, Failure> {
        let (mut figures, frames) = (String::new(), self.frames(field));
        // A field that does not change is shown once.
        let is_same = |pair: &[Vec<Vec<f64>>]| {
            let mut views = pair[0].iter().zip(&pair[1]);
            views.all(|(one, other)| {
                one.iter().zip(other).all(|(one, other)| one.to_bits() == other.to_bits())
            })
        };
        let skipped = if frames.windows(2).all(is_same) { frames.len() - 1 } else { 0 };
        for (frame, &time) in frames.iter().zip(&self.times).skip(skipped) {
            let when = text(&self.when(time, units));
            figures += &format!("<figure><figcaption>{when}</figcaption>");
            for ((view, stretches), values) in self.views.iter().zip(&self.stretches).zip(frame) {
                let share = |way: usize, place: f64| {
                    100.0 * (place - view.ends[way][0]) / (view.ends[way][1] - view.ends[way][0])
                };
                let well = |&(name, [x, y]): &(&str, [f64; 2])| {
                    let (left, bottom) = (share(0, x), share(1, y));
                    let side = if left > 50.0 { " class=\"left\"" } else { "" };
                    format!(
                        "<b{side} style=\"left:{left:.1}%;bottom:{bottom:.1}%\"><span>{}</span></b>",
                        text(name)
                    )
                };
                let wells: String = self.wells.iter().filter(|_| view.axes == [0, 1]).map(well).collect();
                let (source, name) = (picture::address(view, stretches, values, scale)?, text(field));
                let width = 100 * view.size[0] / view.size[0].max(view.size[1]);
                figures += &format!(
                    "<div class=\"map\" style=\"width:{width}%\"><img alt=\"{name}, {when}\" src=\"{source}\">{wells}</div>"
                );
            }
            figures += "</figure>\n";
        }
        Ok(format!("<div class=\"frames\">\n{figures}</div>\n"))
    }
}

pub(super) fn section(runs: &[Stored], units: &ShownUnits, most_cells: usize) -> Result<String, Failure> {
    let (mut sheets, mut body, mut rows) = (Vec::new(), String::new(), String::new());
    for run in runs {
        match Sheet::read(run, most_cells) {
            Ok(sheet) => sheets.extend((!sheet.views.is_empty()).then_some(sheet)),
            Err(cause) => body += &note(&format!("{}No maps: {cause}.", run.whose)),
        }
    }
    let (flat, sheets): (Vec<Sheet>, Vec<Sheet>) =
        sheets.into_iter().partition(|sheet| sheet.views[0].size[1] == 1);
    for sheet in &sheets {
        let views: String = sheet.views.iter().map(|view| sheet.explain(view, &unit("x_m", units))).collect();
        body += &note(&(sheet.run.whose.clone() + &views));
    }
    let mut fields: Vec<&str> =
        sheets.iter().chain(&flat).flat_map(|sheet| &sheet.fields).map(|own| &own.0[..]).collect();
    // Each field of the blocks follows that of the fractures.
    fields.sort_by_key(|&name| (name.contains("pressure"), name.replace("block_", ""), name.len(), name));
    fields.dedup();
    for field in fields {
        let measure = Measure::new(field, units);
        for sheet in &flat {
            rows += &sheet.row(field, sheet.run.whose.clone() + &measure.title(), units)?;
        }
        let values = sheets.iter().flat_map(|sheet| sheet.frames(field)).flatten().map(Vec::as_slice);
        let Some(scale) = Scale::of(values) else { continue };
        if let Some(value) = scale.uniform() {
            body +=
                &note(&format!("{}: {} throughout these views.", measure.title(), measure.unit.show(value)));
            continue;
        }
        body += &format!(
            "<h3>{}</h3>\n{}",
            text(&measure.unit.after(&measure.title())),
            scale.bar(&measure.unit)
        );
        for sheet in sheets.iter().filter(|sheet| !sheet.frames(field).is_empty()) {
            body += &if runs.len() == 1 {
                String::new()
            } else {
                format!("<h4>{}</h4>\n", text(&sheet.run.label))
            };
            body += &sheet.pictures(field, &scale, units)?;
        }
    }
    Ok(body + &grid(&rows))
}
