//! `run.json`, and the closing table that shows it.

use fissura_case::Case;
use fissura_parallel::Communicator;
use fissura_time::Controller;
use serde_json::{Map, Value, json};

use super::simulation::{Account, Simulation};
use crate::console::{self, counted, rounded, say};
use crate::memory;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
pub const PHASES: [&str; 5] = ["setup", "blocks", "assembly", "linear_solve", "output"];

/// The case in SI, with its defaults filled in.
pub fn resolved(case: &Case) -> Value {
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
    let mut value = json!(case.description);
    prune(&mut value);
    value
}

pub struct Closing<'a> {
    pub status: &'static str,
    /// Why the run stopped or failed.
    pub reason: Option<String>,
    pub controller: Controller,
    /// Over all of the run's processes; `mass_balance_error` is among them.
    pub tallies: Vec<(String, f64)>,
    pub case: &'a Value,
    /// In this process: set-up, output, and all.
    pub seconds: [f64; 3],
}

impl Closing<'_> {
    /// Collective.
    pub fn record(self, world: &Communicator, model: &dyn Simulation) -> Value {
        let mut record = Map::new();
        let mut add = |more: Value| record.extend(more.as_object().cloned().unwrap_or_default());
        add(json!({ "status": self.status }));
        self.reason.iter().for_each(|reason| add(json!({ "reason": reason })));
        add(json!({ "version": VERSION, "ranks": world.size() }));
        add(model.facts());
        let Controller { time, steps, cuts, rejections, .. } = self.controller;
        add(json!({ "time_s": time, "steps": steps, "steps_cut": cuts, "steps_rejected": rejections }));
        for (name, value) in self.tallies {
            add(if name == "mass_balance_error" {
                json!({ name: value })
            } else {
                json!({ name: value as u64 })
            });
        }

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
            "peak_memory_bytes": world.gather_all(memory::peak()),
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
            "case": self.case,
        }));
        Value::Object(record)
    }
}

pub fn print(record: &Value, accounts: &[Account]) {
    say(format_args!(
        "\n  {:<8}{:>13}{:>13}{:>13}{:>13}{:>11}",
        "m3", "at start", "injected", "produced", "in place", "error"
    ));
    for Account { name, initial, injected, produced, in_place, error } in accounts {
        let volumes: String = [initial, injected, produced, in_place]
            .map(|volume| format!("{:>13}", rounded(*volume)))
            .concat();
        say(format_args!("  {name:<8}{volumes}{error:>11.1e}"));
    }
    let names = || PHASES.into_iter().chain(["total"]);
    say(format_args!(
        "\n  {:<8}{}",
        "",
        names()
            .map(|name| format!("{:>w$}", name.replace('_', " "), w = name.len().max(7) + 3))
            .collect::<String>()
    ));
    let time = |name: &str| {
        format!("{:>w$.2}", record["seconds"][name].as_f64().unwrap_or_default(), w = name.len().max(7) + 3)
    };
    say(format_args!("  {:<8}{}", "seconds", names().map(time).collect::<String>()));
    let count = |name: &str| record[name].as_u64().unwrap_or_default();
    let peak: f64 =
        record["peak_memory_bytes"].as_array().into_iter().flatten().filter_map(Value::as_f64).sum();
    say(format_args!(
        "\n  {} ({} cut, {} rejected), {} Newton and {} linear iterations, {}",
        counted(count("steps"), "step"),
        count("steps_cut"),
        count("steps_rejected"),
        count("newton_iterations"),
        count("linear_iterations"),
        console::memory(peak),
    ));
}
