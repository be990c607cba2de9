//! POD's modes: found from earlier runs' fields, saved in a run's folder, and read from there.
//!
//! | File | Content |
//! |---|---|
//! | `modes.vtkhdf` | A field series whose time is the mode's number, with `mode` and, for connected blocks, `block_mode` |
//! | `modes.json` | [`Saved`] |

use std::fs;
use std::path::{Path, PathBuf};

use fissura_algebra::Dense;
use fissura_case::schema::pod::{Expansion, Settings};
use fissura_flow::single_phase::pod::{Pod, is_centred};
use fissura_flow::single_phase::{Field, SinglePhase};
use fissura_output::{Drawing, FieldSeries, Folder, InputOrder, StoredSeries, replace_json};
use fissura_parallel::{Communicator, Failure};
use fissura_reduce::pod::{Decomposition, Spectrum};
use fissura_time::CellArray;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::console::counted;

const FORMAT: u32 = 1;
pub(super) const FILES: [&str; 2] = ["modes.json", "modes.vtkhdf"];
const MODES: [&str; 2] = ["mode", "block_mode"];
const PRESSURES: [&str; 2] = ["pressure_Pa", "block_pressure_Pa"];

#[derive(Deserialize, Serialize)]
struct Saved {
    format: u32,
    expansion: Expansion,
    is_gas: bool,
    has_connected_blocks: bool,
    grid_cells: [u64; 3],
    modes: usize,
    snapshots: usize,
    /// Of all modes that were found (Pa).
    singular_values: Vec<f64>,
    /// The sum of the snapshots' squared norms, and the largest norm.
    energy: f64,
    largest_snapshot: f64,
}

pub(super) struct Found {
    pub modes: Dense,
    pub spectrum: Spectrum,
    /// Of the numbers that were read, on any partition.
    pub fingerprint: u64,
    pub notes: Vec<String>,
}

struct Reader<'a> {
    field: &'a Field<'a>,
    communicator: &'a Communicator,
    order: &'a InputOrder<'a>,
    key: &'static str,
    /// This rank's part of the fingerprint, and the reports in it.
    hash: [u64; 2],
}

impl Reader<'_> {
    fn refuse(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::input(self.field.case.error(self.key, cause.to_string()))
    }

    /// The file of that name, on all ranks; nothing if it is missing.
    fn json(&self, path: &Path) -> Result<Value, Failure> {
        let mut bytes =
            self.communicator.is_root().then(|| fs::read(path).ok()).flatten().unwrap_or_default();
        self.communicator.broadcast(0, &mut bytes);
        let wrong = |error| self.refuse(format!("{} is damaged: {error}", path.display()));
        if bytes.is_empty() { Ok(Value::Null) } else { serde_json::from_slice(&bytes).map_err(wrong) }
    }

    fn same_grid(&self, folder: &Path, counts: Option<[u64; 3]>) -> Result<(), Failure> {
        let own = self.field.grid.counts();
        let other = counts.filter(|counts| *counts != own);
        other.map_or(Ok(()), |counts| {
            Err(self.refuse(format!(
                "{} has a grid of {counts:?} cells, and this case {own:?}",
                folder.display()
            )))
        })
    }

    /// Shows `visitor` the values of each report, node by node after `convert`, and the count of reports.
    fn visit(
        &mut self,
        (path, names): (&Path, [&str; 2]),
        convert: impl Fn(f64) -> f64,
        mut visitor: impl FnMut(Vec<f64>, usize),
    ) -> Result<(), Failure> {
        let (layers, cells, communicator) = (self.field.layers(), &self.field.cells, self.communicator);
        let series =
            StoredSeries::open(path, self.order, &names[..layers]).map_err(|failure| self.refuse(failure))?;
        let mut hash = self.hash;
        let visited = series.visit(&names[..layers], &mut |fields| {
            let stored = |node: usize| fields[node % layers][node / layers];
            let nodes = 0..layers * cells.len();
            let words =
                |node: usize| [hash[1], cells[node / layers], (node % layers) as u64, stored(node).to_bits()];
            let own = nodes.clone().fold(0, |all, node| all ^ xxh3_64(bytemuck::bytes_of(&words(node))));
            hash = [hash[0] ^ own, hash[1] + 1];
            let values: Vec<f64> = nodes.map(|node| convert(stored(node))).collect();
            if communicator.count(values.iter().any(|value| value.is_nan() || value.abs() > 1e100).into()) > 0
            {
                let cause =
                    "holds a value that is not finite, or a pressure that this fluid's law does not reach";
                return Err(Failure::input(format!("{}: {cause}", path.display())));
            }
            visitor(values, series.reports);
            Ok(())
        });
        self.hash = hash;
        visited.map_err(|failure| self.refuse(failure))
    }

    fn decompose(&mut self, folders: &[PathBuf], expansion: Expansion) -> Result<(Dense, Spectrum), Failure> {
        let field = self.field;
        let mut decomposition = Decomposition::new(self.communicator, field.potentials.len());
        for folder in folders {
            let (record, path) = (self.json(&folder.join(Folder::RECORD))?, folder.join(Folder::FIELDS));
            self.same_grid(folder, serde_json::from_value(record["grid_cells"].clone()).ok())?;
            if self.communicator.count((!path.is_file()).into()) > 0 {
                let help = "name the folder that `fissura run --out` wrote, with output.fields = true";
                return Err(self.refuse(format!(
                    "{} has no {}\n  help: {help}",
                    folder.display(),
                    Folder::FIELDS
                )));
            }
            let mut origin: Option<Vec<f64>> = None;
            let level = |pressure: f64| field.level(field.fluid.potential(pressure));
            self.visit((&path, PRESSURES), level, |mut levels, reports| {
                if is_centred(field, expansion) {
                    // A run's first report is its start. A steady one has none, and counts from that of this case.
                    let own = || field.potentials.iter().map(|&potential| field.level(potential)).collect();
                    let origin =
                        origin.get_or_insert_with(|| if reports > 1 { levels.clone() } else { own() });
                    levels.iter_mut().zip(origin).for_each(|(level, origin)| *level -= *origin);
                }
                decomposition.add(levels);
            })?;
        }
        Ok(decomposition.finish())
    }

    fn load(&mut self, folder: &Path, expansion: Expansion) -> Result<(Dense, Spectrum), Failure> {
        let (path, field) = (folder.join(FILES[0]), self.field);
        let (record, shown) = (self.json(&path)?, path.display());
        if record.is_null() {
            return Err(self.refuse(format!(
                "{} has no {}\n  help: name the folder of a run with POD",
                folder.display(),
                FILES[0]
            )));
        } else if record["format"] != FORMAT {
            return Err(self
                .refuse(format!("{shown} is not of format {FORMAT}, which this version of fissura reads")));
        }
        let saved: Saved = serde_json::from_value(record)
            .map_err(|error| self.refuse(format!("{shown} is damaged: {error}")))?;
        self.same_grid(folder, Some(saved.grid_cells))?;
        let differences = [
            (saved.expansion != expansion, "`expansion`"),
            (saved.is_gas == field.fluid.is_liquid(), "kind of fluid"),
            (saved.has_connected_blocks != (field.layers() > 1), "count of connected blocks"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|difference| difference.0) {
            return Err(
                self.refuse(format!("the modes in {} were made for another {what}", folder.display()))
            );
        }
        let mut modes = Dense::zeros(field.potentials.len(), 0);
        self.visit((&folder.join(FILES[1]), MODES), |value| value, |mode, _| modes.push_column(&mode))?;
        let count = modes.columns();
        let is_orthonormal = || {
            let products = self.communicator.sum_each(modes.transposed_times(&modes).values());
            products
                .iter()
                .zip(Dense::identity(count).values())
                .all(|(found, wanted)| (found - wanted).abs() < 1e-8)
        };
        let is_complete = count == saved.modes && (1..=saved.singular_values.len()).contains(&count);
        if !(is_complete && saved.snapshots > 0 && saved.energy > 0.0 && is_orthonormal()) {
            return Err(self.refuse(format!("the modes in {} are damaged or incomplete", folder.display())));
        }
        let Saved { singular_values, snapshots, energy, largest_snapshot: largest, .. } = saved;
        Ok((modes, Spectrum { singular_values, snapshots, energy, largest }))
    }
}

/// The key that names the folders to read, and those. Collective.
pub(super) fn folders(
    full: &SinglePhase,
    settings: &Settings,
) -> Result<(&'static str, Vec<PathBuf>), Failure> {
    let (key, names) = match &settings.saved_modes {
        Some(name) => ("reduction.saved_modes", std::slice::from_ref(name)),
        None => ("reduction.snapshots", &settings.snapshots[..]),
    };
    let found: Result<_, _> = names.iter().map(|name| full.field.case.folder(key, name)).collect();
    Ok((key, full.communicator().agree(found.map_err(Failure::input))?))
}

/// Collective.
pub(super) fn find(full: &SinglePhase, settings: &Settings, order: &InputOrder) -> Result<Found, Failure> {
    let ((key, folders), communicator) = (folders(full, settings)?, full.communicator());
    let mut reader = Reader { field: &full.field, communicator, order, key, hash: [0; 2] };
    let (mut modes, spectrum) = match settings.saved_modes {
        Some(_) => reader.load(&folders[0], settings.expansion)?,
        None => reader.decompose(&folders, settings.expansion)?,
    };
    if modes.columns() == 0 {
        return Err(reader.refuse("nothing happens in these snapshots, so they have no modes"));
    }
    let all = settings.saved_modes.as_ref().map(|_| modes.columns()).filter(|_| settings.energy.is_none());
    let wanted = settings
        .modes
        .or(all)
        .unwrap_or_else(|| spectrum.modes_for(settings.energy.unwrap_or(Settings::ENERGY)));
    let count = wanted.min(modes.columns()).min(Settings::most_modes(full.field.fluid.is_liquid()));
    let note = (count < wanted).then(|| {
        let limit = if count < modes.columns() { "the limit is" } else { "the snapshots give only" };
        format!("POD takes fewer modes than {wanted}: {limit} {}", counted(count as u64, "mode"))
    });
    // The spot check cannot tell, since the modes then fit the reports themselves exactly.
    let is_sparse = full.field.case.description.time.is_some() && count + folders.len() >= spectrum.snapshots;
    let sparse = is_sparse.then(|| {
        "every snapshot gives a mode, so more happens than they show; let their runs report more often".into()
    });
    modes.truncate(count);
    Ok(Found {
        modes,
        spectrum,
        fingerprint: communicator.xor(reader.hash[0]),
        notes: note.into_iter().chain(sparse).collect(),
    })
}

/// Writes the first modes of a model. Collective.
pub(super) fn save(model: &Pod, modes: usize, folder: &Folder, order: &InputOrder) -> Result<(), Failure> {
    let (full, Spectrum { singular_values, snapshots, energy, largest }) =
        (model.lifted(), model.spectrum.clone());
    let (field, layers) = (&full.field, full.field.layers());
    let fields = |mode: usize| -> Vec<CellArray> {
        let values = model.mode(mode);
        let part = |layer: usize| values.iter().skip(layer).step_by(layers).copied().collect();
        (0..layers).map(|layer| CellArray::new(MODES[layer], 1, part(layer))).collect()
    };
    let numbers: Vec<f64> = (1..=modes).map(|mode| mode as f64).collect();
    let mut series = FieldSeries::open(
        &folder.file(FILES[1]),
        order,
        Drawing::Grid(&field.grid),
        &fields(0),
        None,
        &numbers,
    )?;
    (0..modes).try_for_each(|mode| series.append(&fields(mode)))?;
    let saved = Saved {
        format: FORMAT,
        expansion: model.settings.expansion,
        is_gas: !field.fluid.is_liquid(),
        has_connected_blocks: layers > 1,
        grid_cells: field.grid.counts(),
        largest_snapshot: largest,
        modes,
        snapshots,
        singular_values,
        energy,
    };
    full.communicator().on_root(|| replace_json(&folder.file(FILES[0]), &serde_json::json!(saved))).map(drop)
}
