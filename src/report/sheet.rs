//! What is read of a run's fields to draw them.

use fissura_output::{Atlas, Folder, View};

use super::stored::{Stored, list};

/// The shares of the reports after which a field is shown.
const MOMENTS: [f64; 3] = [0.15, 0.5, 1.0];
const MOST_FIELDS: usize = 12;
const MOST_WELLS: usize = 60;

type Drawn<T> = Result<T, Box<dyn std::error::Error>>;

/// What is drawn of one run.
pub(super) struct Sheet<'a> {
    pub run: &'a Stored,
    pub is_radial: bool,
    pub views: Vec<View>,
    /// Those of each view.
    pub stretches: Vec<Vec<(u32, usize)>>,
    pub times: Vec<f64>,
    /// For each field, time and view, the value along each stretch.
    pub fields: Vec<(String, Vec<Vec<Vec<f64>>>)>,
    /// Names and places.
    pub wells: Vec<(&'a str, [f64; 2])>,
}

impl<'a> Sheet<'a> {
    pub(super) fn read(run: &'a Stored, most_cells: usize) -> Drawn<Self> {
        let (path, is_radial) = (run.folder.join(Folder::FIELDS), run.case()["grid"]["kind"] == "radial");
        if !path.is_file() {
            return Err(format!("there is no {}", Folder::FIELDS).into());
        }
        let mut atlas = Atlas::open(&path, is_radial)?;
        if atlas.cells > most_cells {
            let advice = if most_cells < super::MOST_CELLS { "; `fissura report` draws them" } else { "" };
            return Err(format!("there are more than {most_cells} cells{advice}").into());
        }
        if !run.case()["network"].is_null() && run.case()["solver"]["discretisation"] != "elements" {
            let counts = list(&run.case()["grid"]["cells"]).filter_map(|count| count.as_i64());
            let rock = counts.fold(1, i64::saturating_mul);
            atlas.thin_cells = atlas.numbers()?.into_iter().filter(|&number| number > rock).count();
        }
        let last = atlas.times.len().checked_sub(1).ok_or("no fields were written")?;
        let mut reports = MOMENTS.map(|share| (share * last as f64).ceil() as usize).to_vec();
        reports.dedup();
        let (views, mut fields) = (atlas.views()?, Vec::new());
        let stretches: Vec<_> = views.iter().map(View::stretches).collect();
        // An ensemble has five statistics of each.
        let most = if run.is_ensemble() { 5 * MOST_FIELDS } else { MOST_FIELDS };
        for name in atlas.fields.iter().take(if views.is_empty() { 0 } else { most }) {
            let mut frames = Vec::new();
            for &report in &reports {
                let values = atlas.values(name, report)?;
                let value =
                    |&(cell, _): &(u32, usize)| values.get(cell as usize).copied().unwrap_or(f64::NAN);
                frames.push(stretches.iter().map(|view| view.iter().map(value).collect()).collect());
            }
            fields.push((name.clone(), frames));
        }
        let times = reports.iter().map(|&report| atlas.times[report]).collect();
        Ok(Self { run, is_radial, views, stretches, times, fields, wells: wells(run, &atlas)? })
    }

    pub(super) fn frames(&self, field: &str) -> &[Vec<Vec<f64>>] {
        self.fields.iter().find(|own| own.0 == field).map_or(&[], |own| &own.1)
    }
}

/// Each at its point, or at the first active cell of its column.
fn wells<'a>(run: &'a Stored, atlas: &Atlas) -> Drawn<Vec<(&'a str, [f64; 2])>> {
    let (grid, wells) = (&run.case()["grid"], list(&run.case()["wells"]).collect::<Vec<_>>());
    if !(1..=MOST_WELLS).contains(&wells.len()) || !grid["repeat"].is_null() {
        return Ok(Vec::new());
    }
    // Earlier releases recorded only the case's.
    let counts = run.record.get("grid_cells").unwrap_or(&grid["cells"]);
    let [nx, ny] = [0, 1].map(|axis| counts[axis].as_i64().unwrap_or(1).max(1));
    let (numbers, mut found) = (atlas.numbers()?, Vec::new());
    for well in wells {
        let name = well["name"].as_str().unwrap_or_default();
        let column = well.get("column").unwrap_or(&well["completions"][0]["cell"]);
        if let Ok(point) = serde_json::from_value(well["at"].clone()) {
            found.push((name, point));
        } else if let (Some(i @ 1..), Some(j @ 1..)) = (column[0].as_i64(), column[1].as_i64()) {
            let (first, layer) = (nx.saturating_mul(j - 1).saturating_add(i), nx.saturating_mul(ny));
            let layers = counts[2].as_i64().unwrap_or(1).min(1 << 20);
            let mut below = (0..layers).map(|k| first.saturating_add(k.saturating_mul(layer)));
            if let Some(cell) = below.find_map(|number| numbers.binary_search(&number).ok()) {
                let [x, y, _] = atlas.centre(cell)?;
                found.push((name, [x, y]));
            }
        }
    }
    Ok(found)
}
