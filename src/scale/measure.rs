//! What the records of a study's runs say.

use std::path::Path;

use fissura_output::Folder;
use serde_json::Value;

use super::Table;
use crate::run::PHASES;

/// FGMRES reduces twice in an iteration, to orthogonalise and to normalise, and once to start a solve.
const KRYLOV_REDUCTIONS: f64 = 2.0;

pub(super) struct Measured {
    pub ranks: f64,
    pub cells: f64,
    pub shares_processors: bool,
    pub total: f64,
    /// In the order of [`PHASES`].
    pub phases: [f64; 5],
    pub steps: f64,
    pub newton: f64,
    pub linear: f64,
    /// The largest rank's work over the mean.
    pub imbalance: f64,
    /// The most that a rank has of each.
    pub neighbours: f64,
    pub halo_bytes: f64,
    pub memory: f64,
    /// Not a number if the model does not count them.
    pub halo_exchanges: f64,
    /// Those of the Krylov method included. Not a number for a steady run or one by parareal.
    pub reductions: f64,
}

impl Measured {
    /// `None` unless the folder holds a finished run.
    pub(super) fn read(folder: &Path, processors: Option<usize>) -> Option<Self> {
        let record = Folder::record(folder)?;
        let number = |name: &str| record[name].as_f64();
        let each = |list: &Value| Some(list.as_array()?.iter().filter_map(Value::as_f64).collect::<Vec<_>>());
        let most = |list: &Value| each(list)?.into_iter().reduce(f64::max);
        let (ranks, partition) = (number("ranks")?, &record["partition"]);
        let (newton, linear) = (number("newton_iterations")?, number("linear_iterations")?);
        let run = Self {
            ranks,
            cells: number("cells")?,
            shares_processors: processors.is_some_and(|processors| ranks > processors as f64),
            total: record["seconds"]["total"].as_f64()?,
            phases: PHASES.map(|phase| record["seconds"][phase].as_f64().unwrap_or(f64::NAN)),
            steps: number("steps")?,
            newton,
            linear,
            imbalance: most(&partition["cost"])? * ranks / each(&partition["cost"])?.iter().sum::<f64>(),
            neighbours: most(&partition["neighbours"])?,
            halo_bytes: most(&partition["halo_bytes"])?,
            memory: most(&record["peak_memory_bytes"])?,
            halo_exchanges: number("halo_exchanges").unwrap_or(f64::NAN),
            reductions: number("reductions").unwrap_or(f64::NAN) + KRYLOV_REDUCTIONS * linear + newton,
        };
        (record["status"] == "finished").then_some(run)
    }

    /// Against the study's first run; not a number if the ranks shared processors.
    pub(super) fn efficiency(&self, first: &Self, is_weak: bool) -> f64 {
        let ideal = if is_weak { first.total } else { first.total * first.ranks / self.ranks };
        if self.shares_processors { f64::NAN } else { ideal / self.total }
    }
}

pub(super) fn table(runs: &[Measured], is_weak: bool) -> Table {
    let column =
        |name, label, value: &dyn Fn(&Measured) -> f64| (name, label, runs.iter().map(value).collect());
    Table(vec![
        column("ranks", "ranks", &|run| run.ranks),
        column("cells", "cells", &|run| run.cells),
        column("total_s", "seconds", &|run| run.total),
        column("setup_s", "  set-up", &|run| run.phases[0]),
        column("blocks_s", "  blocks", &|run| run.phases[1]),
        column("assembly_s", "  assembly", &|run| run.phases[2]),
        column("linear_solve_s", "  linear solve", &|run| run.phases[3]),
        column("output_s", "  output", &|run| run.phases[4]),
        column("efficiency", "efficiency", &|run| run.efficiency(&runs[0], is_weak)),
        column("steps", "steps", &|run| run.steps),
        column("newton_iterations", "Newton iterations", &|run| run.newton),
        column("linear_iterations", "linear iterations", &|run| run.linear),
        column("imbalance", "largest load over the mean", &|run| run.imbalance),
        column("neighbours", "most neighbours", &|run| run.neighbours),
        column("halo_bytes", "largest halo, bytes", &|run| run.halo_bytes),
        column("reductions_per_step", "reductions a step", &|run| run.reductions / run.steps),
        column("memory_per_rank_bytes", "largest rank, bytes", &|run| run.memory),
    ])
}
