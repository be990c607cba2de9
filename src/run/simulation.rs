//! What the driver needs of a model beyond its evolution.

use fissura_flow::{Load, Observation, TwoPhase};
use fissura_mesh::CartesianGrid;
use fissura_time::{CellArray, Evolution};

/// A line of the closing balance, in m3.
pub struct Account {
    pub name: &'static str,
    pub initial: f64,
    pub injected: f64,
    pub produced: f64,
    pub in_place: f64,
    pub error: f64,
}

/// Methods that read the state are collective.
pub trait Simulation: Evolution {
    fn grid(&self) -> &CartesianGrid;
    /// Hashes of what a saved state depends on.
    fn fingerprints(&self) -> Vec<(String, u64)>;
    /// Facts for the record that no step changes.
    fn facts(&self) -> serde_json::Value;
    fn load(&self) -> Load;

    /// The summary must have a column `mass_balance_error`.
    fn observe(&self) -> Observation;
    /// The columns of each of the case's lines.
    fn lines(&self, fields: &[CellArray]) -> Vec<Vec<(String, Vec<f64>)>>;
    fn accounts(&self) -> Vec<Account>;

    /// Counts of work since the process started, the same on every rank.
    fn counts(&self) -> Vec<(&'static str, u64)>;
    /// Factorisations of blocks on this rank.
    fn block_work(&self) -> u64;
    /// This rank's time in the blocks, the assembly and the linear solver.
    fn seconds(&self) -> [f64; 3];
}

impl Simulation for TwoPhase<'_> {
    fn grid(&self) -> &CartesianGrid {
        &self.reservoir.grid
    }

    fn fingerprints(&self) -> Vec<(String, u64)> {
        self.reservoir.survey.fingerprints.iter().map(|&(subject, hash)| (subject.into(), hash)).collect()
    }

    fn facts(&self) -> serde_json::Value {
        let (survey, path) = (&self.reservoir.survey, self.reservoir.vector_path.name());
        serde_json::json!({ "cells": survey.cells, "block_cells": survey.block_cells, "vector_path": path })
    }

    fn load(&self) -> Load {
        self.reservoir.load
    }

    fn observe(&self) -> Observation {
        self.observe()
    }

    fn lines(&self, fields: &[CellArray]) -> Vec<Vec<(String, Vec<f64>)>> {
        self.lines(fields)
    }

    fn accounts(&self) -> Vec<Account> {
        let balance = self.balance();
        let account = |(phase, name): (usize, &'static str)| Account {
            name,
            initial: balance.initial[phase],
            injected: balance.injected[phase],
            produced: balance.produced[phase],
            in_place: balance.in_place[phase],
            error: balance.errors()[phase],
        };
        ["water", "oil"].into_iter().enumerate().map(account).collect()
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("newton_iterations", self.work.newton_iterations),
            ("linear_iterations", self.work.linear_iterations),
            ("multigrid_set_ups", self.work.multigrid_set_ups),
            ("halo_exchanges", self.work.halo_exchanges),
        ]
    }

    fn block_work(&self) -> u64 {
        self.work.block_factorisations
    }

    fn seconds(&self) -> [f64; 3] {
        [self.work.block_seconds, self.work.assembly_seconds, self.work.linear_seconds]
    }
}
