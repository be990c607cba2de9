//! One liquid or gas.

use fissura_case::SinglePhaseCase;
use fissura_case::schema::reduction::Pieces;
use fissura_case::schema::single_phase::{Blocks, Coupling, Description, GasScheme};
use fissura_flow::Load;
use fissura_flow::single_phase::{Errors, Field, SinglePhase, sizes};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;
use fissura_time::{BlockProfile, Observation, Policy};
use serde_json::{Value, json};

use super::grid::say_grid;
use super::{reduction, say_notes, say_time, say_title};
use crate::check::{Inspection, Inspector};
use crate::console::{self, counted, rounded, say};
use crate::memory::Budget;
use crate::run::{Account, Launch, Simulation, SlicingHabits};

/// Measured: a node with its ties, matrices, multigrid and Krylov vectors.
const BYTES_PER_NODE: f64 = 1500.0;
/// With fewer nodes than this, a rank waits for messages more than it computes.
const FEWEST_NODES_PER_RANK: u64 = 20_000;

/// The memory of a run over all ranks. A block's state is copied twice for a checkpoint, and a gas's in a step.
fn bytes(case: &SinglePhaseCase, cells: u64) -> f64 {
    let is_liquid = case.description.fluid.kind == Default::default();
    let family = |given: &Blocks| match (given.connected, is_liquid) {
        (true, _) => BYTES_PER_NODE,
        (false, true) => 100.0 + 24.0 * given.memory.or(given.cells).unwrap_or(45) as f64,
        (false, false) => sizes(given, false).len() as f64 * (50.0 + 40.0 * given.cells.unwrap_or(1) as f64),
    };
    let fine = BYTES_PER_NODE + case.description.blocks.iter().map(family).sum::<f64>();
    let reduced = case.description.reduction.as_ref().map_or(0.0, |given| {
        case.description.layer_names().len() as f64 * reduction::bytes_per_unknown(given)
            + f64::from(given.compare) * fine
    });
    cells as f64 * (fine + reduced)
}

/// Collective.
pub fn model<'a>(
    case: &'a SinglePhaseCase,
    group: &'a Communicator,
    petsc: &'a Petsc,
) -> Result<SinglePhase<'a>, Failure> {
    let mut model = fine_model(case, group, petsc)?;
    let given = case.description.reduction.as_ref();
    if let Some((given, method)) = given.zip(given.and_then(reduction::method)) {
        let fine = given.compare.then(|| fine_model(case, group, petsc)).transpose()?;
        let started = std::time::Instant::now();
        let described = model.field.describe(given.pieces != Some(Pieces::Continua));
        let basis = reduction::basis(case, given, group, &described, method)?;
        drop(described);
        model.reduce(basis, fine, started).map_err(|failure| group.confirm(failure))?;
    }
    Ok(model)
}

/// Without the case's reduction. Collective.
fn fine_model<'a>(
    case: &'a SinglePhaseCase,
    group: &'a Communicator,
    petsc: &'a Petsc,
) -> Result<SinglePhase<'a>, Failure> {
    let budget = Budget::new(group, case);
    budget.admit(bytes(case, case.description.grid.certain_cells()))?;
    SinglePhase::new(Field::new(case, group, |active| budget.admit(bytes(case, active)))?, petsc)
}

pub fn run(launch: &Launch, case: &SinglePhaseCase) -> Result<u8, Failure> {
    let (job, petsc) = (launch.job(case, &case.description, case.description.controls())?, launch.petsc()?);
    let model = job.agree(model(case, job.groups.own(), &petsc))?;
    let Field { grid, remarks, cells, active_cells, lost_storage, .. } = &model.field;
    let (order, active, lost) =
        (InputOrder::new(job.groups.own(), grid.cells(), cells), *active_cells, *lost_storage);
    let remarks = remarks.clone();
    let (mut model, introduce_modes) = super::pod::or_full(model, Some(launch.out()))?;
    job.drive(&petsc, &mut *model, [&order; 2], &|is_quiet| {
        notes(&case.notes, lost);
        if !is_quiet {
            describe(case, Some((active, &remarks)));
            say(format_args!("  running on  {}", job.groups));
        }
        introduce_modes(is_quiet);
    })
}

pub fn check(inspector: &Inspector, case: &SinglePhaseCase) -> Result<u8, Failure> {
    let (world, mut found) = (inspector.world, None);
    let mut introduce_modes: super::pod::Introduction = Box::new(|_| ());
    let fits_here = Budget::new(world, case).admit(bytes(case, case.description.grid.certain_cells()));
    if fits_here.is_ok() {
        let petsc = world.agree(Petsc::start(inspector.session, &[]).map_err(Failure::input))?;
        let model = fine_model(case, world, &petsc)?;
        found = Some((model.field.active_cells, model.field.lost_storage, model.field.remarks.clone()));
        introduce_modes = super::pod::or_full(model, None)?.1;
        case.description
            .reduction
            .iter()
            .try_for_each(|given| reduction::file(case, given, world).map(drop))?;
    }
    let cells = found.as_ref().map_or(case.description.grid.certain_cells(), |found| found.0);
    inspector.conclude(
        case,
        Inspection {
            bytes: bytes(case, cells),
            useful_ranks: (cells / FEWEST_NODES_PER_RANK).max(1),
            fits_here,
        },
        &|| {
            notes(&case.notes, found.as_ref().and_then(|found| found.1));
            describe(case, found.as_ref().map(|found| (found.0, &found.2[..])));
            introduce_modes(false);
        },
    )
}

pub(super) fn notes(notes: &[String], lost: Option<f64>) {
    say_notes(notes);
    let note = |lost: f64| {
        format!(
            "note: the truncated convolution never fills {}% of its blocks' storage; more `memory` loses less",
            rounded(100.0 * lost)
        )
    };
    lost.map(note).into_iter().for_each(console::complain);
}

/// A choice as the case writes it.
pub(super) fn word(choice: impl serde::Serialize) -> String {
    json!(choice).as_str().unwrap_or_default().into()
}

fn describe(case: &SinglePhaseCase, found: Option<(u64, &[String])>) {
    say_ground(&case.description, found);
    case.description.reduction.iter().for_each(reduction::describe);
    say_time(case.description.time.as_ref());
}

/// All of the description but its time.
pub(super) fn say_ground(description: &Description, found: Option<(u64, &[String])>) {
    say_title(&description.title);
    say_grid(&description.grid, found);
    say(format_args!("  fluid       {}", word(description.fluid.kind)));
    for family in &description.blocks {
        let mean = family
            .distribution
            .as_ref()
            .map(|_| sizes(family, true).iter().map(|(size, share)| size * share).sum::<f64>());
        let parts = [
            family.shape.map(word),
            Some(word(family.transfer)),
            family.cells.map(|cells| counted(cells as u64, "cell")),
            family.connected.then(|| "connected".into()),
            mean.map(|mean| format!("a mean size by volume of {} of the largest", rounded(mean))),
        ];
        say(format_args!(
            "  blocks      {}",
            parts.into_iter().flatten().collect::<Vec<String>>().join(", ")
        ));
    }
    say(format_args!(
        "  sources     {}, {}",
        counted(description.wells.len() as u64, "well"),
        counted(description.boundaries.len() as u64, "open side")
    ));
}

impl Simulation for SinglePhase<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Grid(&self.field.grid)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.field.fingerprints.clone()
    }

    fn facts(&self) -> Value {
        let field = &self.field;
        let unknowns = field.blocks.iter().map(|family| family.state().len() as u64).sum();
        let mut facts =
            json!({ "cells": field.active_cells, "block_cells": self.communicator().count(unknowns) });
        field.lost_storage.into_iter().for_each(|lost| facts["lost_block_storage"] = lost.into());
        if let Some((unknowns, seconds, steps)) = self.reduction() {
            let reduced = reduction::facts(unknowns, self.communicator().max(seconds), steps);
            reduced.as_object().into_iter().flatten().for_each(|(key, value)| facts[key] = value.clone());
        }
        if let Some(Errors { l2, of_change, energy, of_means }) = self.reduction_errors() {
            facts["errors"] = json!({ "pressure": { "l2": l2, "h1": energy, "l2_of_change": of_change } });
            of_means.into_iter().for_each(|error| facts["errors"]["pressure"]["of_means"] = error.into());
        }
        if let Some(iterations) = self.continuum_iterations() {
            let balance = self.balance();
            facts["continuum_iterations"] = iterations.into_iter().collect();
            facts["mass_defect"] = (balance.defect()
                / (balance.injected + balance.produced).max(1e-12 * balance.in_place.abs()))
            .into();
        }
        facts
    }

    fn load(&self) -> Load {
        self.load()
    }

    fn policy(&self) -> Policy {
        Policy::Proportional
    }

    fn slicing_habits(&self) -> SlicingHabits {
        SlicingHabits { tolerance: 1e-4, coarse_steps: 4, is_linear: self.field.fluid.is_liquid() }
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

    fn block_profiles(&self) -> Vec<BlockProfile> {
        self.block_profiles()
    }

    fn accounts(&self) -> Vec<Account> {
        let fissura_flow::single_phase::Balance { initial, in_place, injected, produced, error, .. } =
            self.balance();
        vec![Account { name: "fluid".into(), initial, injected, produced, decayed: 0.0, in_place, error }]
    }

    fn balance_advice(&self) -> &'static str {
        let description = &self.field.case.description;
        match (description.solver.scheme, description.time.as_ref().and_then(|time| time.parareal.as_ref())) {
            _ if description.solver.coupling != Coupling::Monolithic => {
                "a decoupled scheme loses mass; shorter steps lose less, and the monolithic one none"
            }
            (GasScheme::Split, _) => "the split scheme loses mass; the implicit one does not",
            (_, Some(_)) => "lower time.parareal.tolerance",
            _ => "lower solver.tolerance",
        }
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let work = &self.work;
        vec![
            ("newton_iterations", work.newton_iterations),
            ("linear_iterations", work.linear_iterations),
            ("multigrid_set_ups", work.multigrid_set_ups),
            ("halo_exchanges", work.halo_exchanges),
        ]
    }

    fn seconds(&self) -> [f64; 3] {
        [self.work.block_seconds, self.work.assembly_seconds, self.work.linear_seconds]
    }
}
