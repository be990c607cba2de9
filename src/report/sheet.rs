//! What is read of a run's fields to draw them.

use fissura_output::{Atlas, Folder, View};

use super::stored::Stored;

/// The shares of the reports after which a field is shown.
const MOMENTS: [f64; 3] = [0.15, 0.5, 1.0];
const MOST_FIELDS: usize = 12;
const MOST_WELLS: usize = 60;

type Drawn<T> = Result<T, Box<dyn std::error::Error>>;

/// What is drawn of one run.
pub struct Sheet<'a> {
    pub run: &'a Stored,
    pub is_radial: bool,
    pub views: Vec<View>,
    /// Those of each view.
    pub stretches: Vec<Vec<(u32, usize)>>,
    pub times: Vec<f64>,
    /// For each field, time and view, the value along each stretch.
    pub fields: Vec<(String, Vec<Vec<Vec<f64>>>)>,
    /// Names and places.
    pub wells: Vec<(&'a str, [f64; 3])>,
}

impl<'a> Sheet<'a> {
    pub fn read(run: &'a Stored, most_cells: usize) -> Drawn<Self> {
        let (path, is_radial) = (run.folder.join(Folder::FIELDS), run.case()["grid"]["kind"] == "radial");
        if !path.is_file() {
            return Err(format!("there is no {}", Folder::FIELDS).into());
        }
        let atlas = Atlas::open(&path, is_radial)?;
        if atlas.cells > most_cells {
            let advice = if most_cells < super::MOST_CELLS { "; `fissura report` draws them" } else { "" };
            return Err(format!("there are more than {most_cells} cells{advice}").into());
        }
        let last = atlas.times.len().checked_sub(1).ok_or("no fields were written")?;
        let mut reports = MOMENTS.map(|share| (share * last as f64).ceil() as usize).to_vec();
        reports.dedup();
        let (views, mut fields) = (atlas.views()?, Vec::new());
        let stretches: Vec<_> = views.iter().map(View::stretches).collect();
        for name in atlas.fields.iter().take(if views.is_empty() { 0 } else { MOST_FIELDS }) {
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

    pub fn frames(&self, field: &str) -> &[Vec<Vec<f64>>] {
        self.fields.iter().find(|own| own.0 == field).map_or(&[], |own| &own.1)
    }
}

/// Those that the case places by their column.
fn wells<'a>(run: &'a Stored, atlas: &Atlas) -> Drawn<Vec<(&'a str, [f64; 3])>> {
    let (grid, mut found) = (&run.case()["grid"], Vec::new());
    let wells =
        run.case()["wells"].as_array().filter(|wells| wells.len() <= MOST_WELLS && grid["repeat"].is_null());
    let (Some(wells), Some(nx @ 1..), Some(ny @ 1..)) =
        (wells, grid["cells"][0].as_u64(), grid["cells"][1].as_u64())
    else {
        return Ok(found);
    };
    let (numbers, layer) = (atlas.numbers()?, nx.saturating_mul(ny));
    for well in wells {
        let at = if well["column"].is_null() { &well["completions"][0]["cell"] } else { &well["column"] };
        let (Some(name), Some(i @ 1..), Some(j @ 1..)) =
            (well["name"].as_str(), at[0].as_u64(), at[1].as_u64())
        else {
            continue;
        };
        let first = nx.saturating_mul(j - 1).saturating_add(i);
        let column = (0..grid["cells"][2].as_u64().unwrap_or(1).min(1 << 20))
            .map(|k| first.saturating_add(k.saturating_mul(layer)));
        if let Some(cell) = column.filter_map(|number| numbers.binary_search(&(number as i64)).ok()).next() {
            found.push((name, atlas.centre(cell)?));
        }
    }
    Ok(found)
}
