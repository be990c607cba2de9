//! `run.json`.

use fissura_case::ShownUnits;
use fissura_parallel::Communicator;
use fissura_time::{BlockProfile, Controller};
use serde_json::{Map, Value, json};

use super::simulation::{Account, BALANCE, Simulation};

pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");
pub(crate) const PHASES: [&str; 5] = ["setup", "blocks", "assembly", "linear_solve", "output"];

/// The case in SI, with its defaults filled in.
pub(crate) fn resolved(description: &impl serde::Serialize) -> Value {
    fn prune(value: &mut Value) {
        match value {
            Value::Object(table) => {
                table.retain(|_, value| !value.is_null());
                table.values_mut().for_each(prune);
            }
            Value::Array(list) => list.iter_mut().for_each(prune),
            _ => {}
        }
    }
    let mut value = json!(description);
    prune(&mut value);
    value
}

pub(super) struct Closing<'a> {
    pub status: &'static str,
    /// Why the run stopped or failed.
    pub reason: Option<String>,
    pub controller: Controller,
    /// Over all of the run's processes; `mass_balance_error` is among them.
    pub tallies: Vec<(String, f64)>,
    pub case: &'a Value,
    pub units: &'a ShownUnits,
    pub accounts: &'a [Account],
    pub warnings: &'a [String],
    /// In this process: set-up, output, and all.
    pub seconds: [f64; 3],
    /// Of every rank, in every time group.
    pub peaks: Vec<u64>,
    /// Further keys.
    pub more: Value,
}

impl Closing<'_> {
    /// Collective.
    pub(super) fn record(self, world: &Communicator, model: &dyn Simulation) -> Value {
        let mut record = Map::new();
        let mut add = |more: Value| record.extend(more.as_object().cloned().unwrap_or_default());
        add(json!({ "status": self.status }));
        self.reason.iter().for_each(|reason| add(json!({ "reason": reason })));
        add(json!({ "version": VERSION, "ranks": self.peaks.len() }));
        add(model.facts());
        model.grid_cells().iter().for_each(|counts| add(json!({ "grid_cells": counts })));
        let Controller { time, steps, cuts, rejections, .. } = self.controller;
        add(json!({ "time_s": time, "steps": steps, "steps_cut": cuts, "steps_rejected": rejections }));
        for (name, value) in self.tallies {
            add(if name == BALANCE { json!({ name: value }) } else { json!({ name: value as u64 }) });
        }

        add(json!({ "balance": self.accounts, "warnings": self.warnings }));
        add(self.more);

        let ([setup, output, total], [blocks, assembly, linear]) = (self.seconds, model.seconds());
        let means = world.sum([setup, blocks, assembly, linear, output]).map(|sum| sum / world.size() as f64);
        let phases = PHASES.into_iter().zip(means);
        let seconds: Map<String, Value> = [("total", total)]
            .into_iter()
            .chain(phases)
            .map(|(name, time)| (name.into(), json!(time)))
            .collect();
        let loads = world.gather_all(model.load());
        add(json!({
            "seconds": seconds,
            "peak_memory_bytes": self.peaks,
            "partition": {
                "cells": loads.iter().map(|load| load.cells).collect::<Vec<_>>(),
                "cost": loads.iter().map(|load| load.cost).collect::<Vec<_>>(),
                "neighbours": loads.iter().map(|load| load.neighbours).collect::<Vec<_>>(),
                "halo_bytes": loads.iter().map(|load| load.halo_bytes).collect::<Vec<_>>(),
            },
            "libraries": {
                "mpi": fissura_parallel::library_version(),
                "petsc": fissura_petsc::version(),
                "hdf5": fissura_output::hdf5_version(),
            },
            "block_profiles": model.block_profiles().iter().map(profile).collect::<Vec<_>>(),
            "report_units": self.units,
            "case": self.case,
        }));
        Value::Object(record)
    }
}

fn profile(BlockProfile { cell, quantity, rays }: &BlockProfile) -> Value {
    let rays: Map<String, Value> =
        rays.iter().map(|(name, points)| (name.to_string(), json!(points))).collect();
    json!({ "cell": cell, "quantity": quantity, "rays": rays })
}
