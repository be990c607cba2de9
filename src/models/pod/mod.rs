//! One liquid or gas on the modes of earlier runs.

mod modes;

use std::path::Path;
use std::time::Instant;

use fissura_case::schema::pod::{Expansion, Settings};
use fissura_flow::Load;
use fissura_flow::single_phase::SinglePhase;
use fissura_flow::single_phase::pod::Pod;
use fissura_mesh::Grid;
use fissura_output::{Drawing, Folder, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{BlockProfile, Observation, Policy};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::accompanied::Accompanied;
use super::reduction::{self, Times};
use crate::console::{counted, rounded, word};
use crate::run::{Account, Simulation};

/// A spot check that finds more than this gives a warning.
const WORST_DEFECT: f64 = 0.05;

/// What the user is told of the modes, if there are any.
#[derive(Default)]
pub(super) struct Introduction {
    pub notes: Vec<String>,
    /// Of the case's description.
    pub line: Option<String>,
}

/// The model that a case asks for: on POD's modes, or as it is. `out` is the folder that a run will write.
/// Collective.
pub(super) fn or_full<'a>(
    full: SinglePhase<'a>,
    out: Option<&Path>,
) -> Result<(Box<dyn Simulation + 'a>, Introduction), Failure> {
    let Some(settings) = Settings::of(&full.field.case.description) else {
        return Ok((Box::new(full), Introduction::default()));
    };
    let model = Reduced::new(full, settings, out)?;
    let introduction = model.introduction();
    Ok((Box::new(model), introduction))
}

type Reduced<'a> = Accompanied<Pod<'a>, Offline>;

/// What is left of finding the modes.
struct Offline {
    grid: Grid,
    modes: usize,
    fingerprint: u64,
    notes: Vec<String>,
    /// Of reading, decomposing and projecting.
    seconds: f64,
}

impl<'a> Reduced<'a> {
    fn new(full: SinglePhase<'a>, settings: Settings, out: Option<&Path>) -> Result<Self, Failure> {
        let (started, field, communicator) = (Instant::now(), &full.field, full.communicator());
        let (key, folders) = modes::folders(&full, &settings)?;
        let out = out.and_then(|out| out.canonicalize().ok());
        let is_out = out.is_some() && folders.iter().any(|folder| folder.canonicalize().ok() == out);
        if communicator.count(is_out.into()) > 0 {
            let error = field.case.error(key, "is also the folder of --out, and would be replaced");
            return Err(Failure::input(error.help("name another folder for the results")));
        }
        let order = InputOrder::new(communicator, field.grid.cells(), &field.cells);
        let (found, grid) = (modes::find(&full, &settings, &order)?, field.grid.clone());
        let choices = json!([found.modes.columns(), settings.expansion, settings.clusters]).to_string();
        let (modes, fingerprint) =
            (found.modes.columns(), xxh3_64_with_seed(choices.as_bytes(), found.fingerprint));
        let model = Pod::new(full, settings, found.modes, found.spectrum)?;
        let seconds = started.elapsed().as_secs_f64();
        Ok(Self { model, extra: Offline { grid, modes, fingerprint, notes: found.notes, seconds } })
    }

    fn introduction(&self) -> Introduction {
        let Pod { settings, spectrum, .. } = &self.model;
        let notes: Vec<String> = self.extra.notes.iter().chain(self.model.notes()).cloned().collect();
        let line = format!(
            "  reduction   POD, {} of {} with all but {:.1e} of the energy; {} projection, {} steps",
            counted(self.extra.modes as u64, "mode"),
            counted(spectrum.snapshots as u64, "snapshot"),
            1.0 - spectrum.share(self.extra.modes),
            word(settings.projection),
            word(settings.stepping),
        );
        Introduction { notes, line: Some(line) }
    }
}

impl Simulation for Reduced<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Grid(&self.extra.grid)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        [self.model.lifted().fingerprints(), vec![("modes", self.extra.fingerprint)]].concat()
    }

    fn facts(&self) -> Value {
        let (mut facts, model) = (self.model.lifted().facts(), &self.model);
        let times =
            Times { offline: self.extra.seconds, online: Some(model.online_seconds), ..Times::default() };
        let table = reduction::facts(&mut facts, model.unknowns() as u64, times);
        table["modes"] = self.extra.modes.into();
        table["snapshots"] = model.spectrum.snapshots.into();
        table["energy"] = model.spectrum.share(self.extra.modes).into();
        table["spot_check"] = model.defect.into();
        table["check_seconds"] = model.check_seconds.into();
        facts
    }

    fn own_files(&self) -> Vec<String> {
        modes::FILES
            .iter()
            .filter(|_| self.model.settings.saved_modes.is_none())
            .map(|&name| name.into())
            .collect()
    }

    fn write_own_files(&self, folder: &Folder, cells: &InputOrder) -> Result<(), Failure> {
        if self.own_files().is_empty() {
            Ok(())
        } else {
            modes::save(&self.model, self.extra.modes, folder, cells)
        }
    }

    fn load(&self) -> Load {
        self.model.lifted().load()
    }

    fn policy(&self) -> Policy {
        Policy::Proportional
    }

    fn settle(&mut self) -> Result<(), Failure> {
        self.model.settle()
    }

    fn observe(&self) -> Observation {
        self.model.lifted().observe()
    }

    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        self.model.lifted().lines()
    }

    fn block_profiles(&self) -> Vec<BlockProfile> {
        self.model.lifted().block_profiles()
    }

    fn accounts(&self) -> Vec<Account> {
        self.model.lifted().accounts()
    }

    fn balance_advice(&self) -> &'static str {
        match self.model.settings.expansion {
            Expansion::Plain => {
                "plain modes do not keep the balance; reduction.expansion = \"balanced\" does"
            }
            Expansion::Balanced => "raise reduction.clusters, or take more modes",
        }
    }

    fn warning(&self) -> Option<String> {
        self.model.defect.filter(|&defect| defect > WORST_DEFECT).map(|defect| {
            format!(
                "a spot check by the full model differs from the modes by {}% of the largest change; take more \
                 modes, or snapshots of runs that are more like this one",
                rounded(100.0 * defect)
            )
        })
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![("newton_iterations", self.model.iterations), ("linear_iterations", 0)]
    }

    fn seconds(&self) -> [f64; 3] {
        [0.0, 0.0, self.model.online_seconds + self.model.check_seconds]
    }
}
