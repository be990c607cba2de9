//! `run.json`, and the closing table that shows it.

use fissura_case::ShownUnits;
use fissura_parallel::Communicator;
use fissura_time::{BlockProfile, Controller};
use serde_json::{Map, Value, json};

use super::simulation::{Account, Simulation};
use crate::console::{self, counted, rounded, say};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
pub const PHASES: [&str; 5] = ["setup", "blocks", "assembly", "linear_solve", "output"];

/// The case in SI, with its defaults filled in.
pub fn resolved(description: &impl serde::Serialize) -> Value {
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

pub struct Closing<'a> {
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
    pub fn record(self, world: &Communicator, model: &dyn Simulation) -> Value {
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
            add(if name == "mass_balance_error" {
                json!({ name: value })
            } else {
                json!({ name: value as u64 })
            });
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

pub fn print(record: &Value, accounts: &[Account]) {
    let is_steady = record["case"]["time"].is_null();
    let shown = 4 + usize::from(accounts.iter().any(|account| account.decayed != 0.0));
    let width = accounts.iter().map(|account| account.name.chars().count()).fold(8, usize::max);
    let headings =
        ["at start", "injected", "produced", "in place", "decayed"].map(|name| format!("{name:>13}"));
    let unit = if is_steady { "m3/s" } else { "m3" };
    say(format_args!("\n  {unit:<width$}{}{:>11}", headings[..shown].concat(), "error"));
    for Account { name, initial, injected, produced, decayed, in_place, error } in accounts {
        let volumes = [initial, injected, produced, in_place, decayed]
            .map(|volume| format!("{:>13}", rounded(*volume)));
        say(format_args!("  {name:<width$}{}{error:>11.1e}", volumes[..shown].concat()));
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
    let steps = match is_steady {
        true => "steady".into(),
        false => format!(
            "{} ({} cut, {} rejected)",
            counted(count("steps"), "step"),
            count("steps_cut"),
            count("steps_rejected")
        ),
    };
    let kinds = [("newton_iterations", "Newton"), ("interface_iterations", "interface")];
    let outer = kinds
        .into_iter()
        .filter(|kind| count(kind.0) > 0)
        .map(|(key, kind)| format!("{} {kind} and ", count(key)));
    let (outer, linear) = (outer.collect::<String>(), count("linear_iterations"));
    say(format_args!("\n  {steps}, {outer}{linear} linear iterations, {}", console::memory(peak)));
    let parareal = &record["parareal"];
    if let [Some(gain), Some(bound)] =
        ["estimated_speed_up", "speed_up_bound"].map(|key| parareal[key].as_f64())
    {
        let iterations = counted(count("parareal_iterations"), "iteration");
        say(format_args!(
            "  parareal: {iterations}, about {gain:.2} times as fast as one group without it; the bound is {bound:.2}"
        ));
    }
    if let Some(unknowns) = record["coarse_unknowns"].as_u64() {
        let figure = |key: &str| record["reduction"][key].as_f64();
        let parts = [
            Some(counted(unknowns, "coarse unknown")),
            figure("offline_seconds").map(|time| format!("{time:.2} s offline")),
            figure("gain").map(|gain| format!("{} times as fast as the fine model", rounded(gain))),
            figure("pays_after_steps")
                .map(|steps| format!("which pays after {}", counted(steps as u64, "step"))),
        ];
        say(format_args!("  {}", parts.into_iter().flatten().collect::<Vec<String>>().join(", ")));
    }
    if let Some(defect) = record["mass_defect"].as_f64() {
        say(format_args!("  the decoupled scheme's mass defect is {defect:.2e} of what came and went"));
    }
    for (field, error) in record["errors"].as_object().into_iter().flatten() {
        let [l2, h1] = ["l2", "h1"].map(|norm| error[norm].as_f64().unwrap_or(f64::NAN));
        say(format_args!("  error of {field:<18} {l2:.4e} in L2, {h1:.4e} in the gradient"));
    }
}
