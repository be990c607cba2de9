//! A case's `[reduction]`: its multiscale basis, built or read from a file, and what the record says of it.

use std::path::PathBuf;

use fissura_case::Origins;
use fissura_case::schema::reduction::{self as given, Reduction};
use fissura_output::Lists;
use fissura_parallel::{Communicator, Failure};
use fissura_reduce::multiscale::{Basis, Count, Fine, Gmsfem, Method, Partition, Snapshots};
use serde_json::{Value, json};

use crate::console::{say, word};

const LISTS: [&str; 3] = ["functions", "means", "labels"];

/// `None` if the reduction is not by a multiscale basis.
pub(crate) fn method(given: &Reduction) -> Option<Method> {
    let layers = given.layers.unwrap_or(1);
    let partition = match given.partition {
        Some(given::Partition::Bilinear) => Partition::Bilinear,
        Some(given::Partition::Oscillatory) => Partition::Oscillatory,
        _ => Partition::Multiscale,
    };
    let snapshots = match given.basis.unwrap_or_default() {
        given::Basis::Eigenfunctions => Snapshots::All,
        given::Basis::Spectral => Snapshots::Harmonic,
        given::Basis::Randomised => Snapshots::Random { layers },
        given::Basis::Simplified => Snapshots::Networks,
    };
    let gmsfem = Gmsfem {
        snapshots,
        count: given.functions.map(Count::Fixed).or(given.extra.map(Count::Beyond)).unwrap_or(Count::Ample),
        is_coupled: given.coupled.unwrap_or(true),
        weighs_gradients: given.weight == Some(given::Weight::Gradient),
        partition,
    };
    let methods = [
        (given::Method::Nlmc, Method::Nlmc { layers, splits: given.pieces != Some(given::Pieces::Continua) }),
        (given::Method::Gmsfem, Method::Gmsfem(gmsfem)),
        (given::Method::Msfem, Method::Msfem(partition)),
    ];
    methods.into_iter().find(|method| method.0 == given.method).map(|method| method.1)
}

/// The memory that a basis and its projection take for each fine unknown.
pub(crate) fn bytes_per_unknown(given: &Reduction) -> f64 {
    let Some((method, coarse)) = method(given).zip(given.coarse.as_ref()) else { return 0.0 };
    let entries = match method {
        Method::Nlmc { layers, .. } => {
            1.5 * coarse.iter().map(|&count| count.min(2 * layers as u64 + 1) as f64).product::<f64>()
        }
        Method::Gmsfem(_) => given.functions.unwrap_or(6) as f64 * 2_f64.powi(coarse.len() as i32),
        Method::Msfem(_) => 2_f64.powi(coarse.len() as i32),
    };
    600.0 + 60.0 * entries
}

/// The file of a case's basis, and whether it exists. Collective.
pub(crate) fn file(
    case: &Origins,
    given: &Reduction,
    group: &Communicator,
) -> Result<Option<(PathBuf, bool)>, Failure> {
    let Some(name) = &given.file else { return Ok(None) };
    let path = case.beside(name);
    let exists = group.count((group.is_root() && path.exists()).into()) > 0;
    let has_folder =
        std::path::absolute(&path).is_ok_and(|path| path.parent().is_some_and(|folder| folder.is_dir()));
    let error = || {
        Failure::input(
            case.error("reduction.file", "its folder does not exist")
                .help("paths are relative to the case file"),
        )
    };
    group.agree(if has_folder { Ok(Some((path, exists))) } else { Err(error()) })
}

/// Collective.
pub(crate) fn basis(
    case: &Origins,
    given: &Reduction,
    group: &Communicator,
    fine: &Fine,
    method: Method,
) -> Result<Basis, Failure> {
    let coarse = given.coarse.as_deref().unwrap_or_default();
    let build = || {
        let basis = method.basis(group, fine, coarse);
        basis.map_err(|failure| Failure::input(case.error("reduction.coarse", failure.message)))
    };
    let Some((path, exists)) = file(case, given, group)? else { return build() };
    let fingerprint = fine.fingerprint(group) ^ method.fingerprint(coarse);
    let misfit = || {
        let cause = "this basis was built for another grid, permeability, open sides, wells or reduction";
        Failure::input(case.error("reduction.file", cause).help("name another file, or remove this one"))
    };
    let stored = if exists {
        Lists::read(group, &path, LISTS, |found| if found == fingerprint { Ok(()) } else { Err(misfit()) })?
    } else {
        let mut basis = build()?;
        basis.name_rows(group, fine);
        let labels = basis.labels.iter().map(|&label| vec![(label.into(), 1.0)]).collect();
        let stored = Lists { fingerprint, lists: [basis.functions, basis.means, labels] };
        stored.write(group, &path, LISTS)?;
        stored
    };
    let [functions, means, labels] = stored.lists;
    let mut basis =
        Basis { functions, means, labels: labels.iter().flatten().map(|label| label.0 as u16).collect() };
    if basis.find_rows(group, fine) { Ok(basis) } else { Err(misfit()) }
}

/// What a reduced model has cost, in seconds.
#[derive(Default)]
pub(crate) struct Times {
    pub offline: f64,
    pub online: Option<f64>,
    /// Of the fine model, if that ran too.
    pub fine: Option<f64>,
    /// That those two took.
    pub steps: Option<u64>,
}

impl Times {
    /// The fine model's time is 0 if it did not run.
    pub(crate) fn of_steps([offline, online, fine]: [f64; 3], steps: u64) -> Self {
        Self { offline, online: Some(online), fine: (fine > 0.0).then_some(fine), steps: Some(steps) }
    }

    /// As a table of the record.
    pub(crate) fn table(&self) -> Value {
        let mut table = json!({ "offline_seconds": self.offline });
        self.online.into_iter().for_each(|online| table["online_seconds"] = online.into());
        self.fine.into_iter().for_each(|fine| table["fine_seconds"] = fine.into());
        if let Some((online, fine)) = self.online.zip(self.fine) {
            table["gain"] = (fine / online).into();
            if let Some(steps) = self.steps.filter(|&steps| steps > 0 && fine > online) {
                table["pays_after_steps"] =
                    ((self.offline * steps as f64 / (fine - online)).ceil() as u64).into();
            }
        }
        table
    }
}

/// Adds a reduced model's keys to those of the record. Returns its table there, for the keys of the method.
pub(crate) fn facts(facts: &mut Value, coarse_unknowns: u64, times: Times) -> &mut Value {
    facts["coarse_unknowns"] = coarse_unknowns.into();
    facts["reduction"] = times.table();
    &mut facts["reduction"]
}

pub(crate) fn describe(given: &Reduction) {
    let counts = given.coarse.iter().flatten().map(u64::to_string).collect::<Vec<_>>().join(" x ");
    let cells = if counts.is_empty() { counts } else { format!(" on {counts} coarse cells") };
    let beside = if given.compare { ", beside the fine model" } else { "" };
    say(format_args!("  reduction   {}{cells}{beside}", word(given.method)));
}
