//! Deforming rock.

use fissura_case::PoroelasticCase;
use fissura_case::schema::poroelastic::{Homogenisation, Plane};
use fissura_flow::Load;
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_poroelastic::{Coefficients, Layout, Poroelastic, Problem};
use fissura_time::{Observation, Policy};
use serde_json::{Value, json};

use super::description::{say_time, say_title};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, rounded, say};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

/// With fewer cells than this, a rank waits for messages more than it computes.
const FEWEST_CELLS_PER_RANK: f64 = 5000.0;
/// Roughly, for a mesh that could not be loaded.
const BYTES_PER_CELL: f64 = 1e4;

/// What is said of a case that has been put on its mesh. Collective.
fn findings(problem: &Problem, layout: &Layout) -> (u64, Coefficients) {
    (layout.world.count(problem.unknowns() as u64), problem.coefficients())
}

pub(super) fn set_up<T>(
    case: &PoroelasticCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let (group, budget) = (site.group, Budget::new(site.group, case));
    let layout = group.agree(Layout::new(case, group, &mut |bytes| budget.admit(bytes)))?;
    let problem = group.agree(Problem::new(&layout, site.petsc))?;
    let found = findings(&problem, &layout);
    let mut model = group.agree(Poroelastic::new(problem, site.petsc))?;
    let cells = InputOrder::new(group, layout.survey.cells, &layout.cells());
    let unknowns = InputOrder::new(group, layout.survey.names(), &model.unknowns());
    Ok(work(Ready {
        model: &mut model,
        orders: [&cells, &unknowns],
        notes: [&case.notes[..], &layout.notes].concat(),
        describe: &|| describe(case, Some((&layout, found))),
        use_of_ranks: String::new(),
    }))
}

pub(super) fn check(inspector: &Inspector, case: &PoroelasticCase) -> Result<(), Failure> {
    let layout = inspector.loaded(Layout::new(case, inspector.world, &mut |bytes| inspector.admit(bytes)))?;
    let mut found = None;
    if let Some(layout) = &layout {
        found = Some((layout, findings(&Problem::new(layout, &inspector.petsc()?)?, layout)));
    }
    let cells =
        layout.as_ref().map_or(inspector.bytes() / BYTES_PER_CELL, |layout| layout.survey.cells as f64);
    inspector.conclude(Inspection {
        bytes: inspector.bytes(),
        useful_ranks: (cells / FEWEST_CELLS_PER_RANK) as u64,
        notes: case.notes.iter().chain(layout.iter().flat_map(|layout| &layout.notes)).cloned().collect(),
        describe: &|| describe(case, found),
    })
}

/// Prints what the case is; nothing was found if its mesh does not fit the machine.
fn describe(case: &PoroelasticCase, found: Option<(&Layout, (u64, Coefficients))>) {
    let description = &case.description;
    say_title(&description.title);
    if let Some((Layout { survey, .. }, (unknowns, first))) = found {
        let kind = match (survey.dimension, description.mechanics.plane) {
            (3, _) => "3-D",
            (_, Some(Plane::Stress)) => "plane stress",
            _ => "plane strain",
        };
        say(format_args!("  mesh        {kind}, {}, {unknowns} unknowns", counted(survey.cells, "cell")));
        let rock = match description.bulk.as_ref().map(|bulk| bulk.method) {
            None => "single porosity",
            Some(None) => "dual porosity, of a given stiffness",
            Some(Some(Homogenisation::HashinShtrikman)) => "dual porosity, by Hashin and Shtrikman's bound",
            Some(Some(Homogenisation::Mixture)) => "dual porosity, by mixture rules",
            Some(Some(Homogenisation::PeriodicCell)) => "dual porosity, computed in a periodic cell",
            Some(Some(Homogenisation::LinearCell)) => "dual porosity, computed in a cell with linear sides",
        };
        say(format_args!("  rock        {rock}; along each axis, the first cell has"));
        let along = |value: &dyn Fn(usize) -> f64| {
            (0..survey.dimension).map(value).map(rounded).collect::<Vec<_>>().join(", ")
        };
        say(format_args!(
            "              a drained stiffness of {} GPa",
            along(&|axis| first.stiffness[axis][axis] / 1e9)
        ));
        for (biot, (_, table)) in first.biot.iter().zip(description.media()) {
            let (biot, table) = (along(&|axis| biot[axis]), table.trim_end_matches(".0"));
            say(format_args!("              Biot coefficients of {biot} for the {table}"));
        }
        say(format_args!(
            "  solver      monolithic, with {}",
            if survey.is_direct() { "factorised blocks" } else { "multigrid" }
        ));
    }
    say_time(description.time.as_ref());
}

impl Simulation for Poroelastic<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Mesh(&self.layout().mesh)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.fingerprints()
    }

    fn facts(&self) -> Value {
        let (layout, continua) = (self.layout(), self.layout().case.description.continua());
        let (unknowns, first) = findings(self.problem(), layout);
        json!({
            "cells": layout.survey.cells,
            "unknowns": unknowns,
            "linear_solver": if layout.survey.is_direct() { "direct" } else { "iterative" },
            "first_cell": {
                "stiffness_Pa": first.stiffness,
                "biot": first.biot[..continua],
                "storage_per_Pa": first.storage[..continua].iter().map(|row| &row[..continua]).collect::<Vec<_>>(),
                "permeability_m2": first.permeability[..continua],
            },
        })
    }

    fn load(&self) -> Load {
        let ([neighbours, halo_bytes], cells) =
            (self.halo().map(|count| count as u64), self.layout().cells().len());
        Load { cells: cells as u64, cost: self.problem().unknowns() as f64, neighbours, halo_bytes }
    }

    fn policy(&self) -> Policy {
        self.policy()
    }

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        // A well that changes between its limits makes the model nonlinear.
        Some(Slicing {
            tolerance: 1e-4,
            coarse_steps: 4,
            is_linear: self.layout().case.description.wells.is_empty(),
            model: self,
        })
    }

    fn settle(&mut self) -> Result<(), Failure> {
        self.settle()
    }

    fn observe(&self) -> Observation {
        self.observe()
    }

    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        self.lines()
    }

    fn accounts(&self) -> Vec<Account> {
        let fissura_poroelastic::Balance { room, stored, injected, produced, error } = self.balance();
        let in_place = room + stored;
        vec![Account {
            name: "fluid".into(),
            initial: room,
            injected,
            produced,
            decayed: 0.0,
            in_place,
            error,
        }]
    }

    fn warning(&self) -> Option<String> {
        self.warning()
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let work = self.work();
        vec![
            ("newton_iterations", 0),
            ("linear_iterations", work.linear_iterations),
            ("linear_solves", work.solves),
            ("drained_iterations", work.drained_iterations),
            ("solver_set_ups", work.set_ups),
        ]
    }

    fn seconds(&self) -> [f64; 3] {
        [0.0, self.work().assembly_seconds, self.work().linear_seconds]
    }
}
