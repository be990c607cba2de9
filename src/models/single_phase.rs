//! One liquid or gas.

use fissura_case::SinglePhaseCase;
use fissura_case::schema::reduction::Pieces;
use fissura_case::schema::single_phase::{Blocks, Coupling, Description, GasScheme};
use fissura_flow::Load;
use fissura_flow::single_phase::{Errors, Field, SinglePhase, sizes};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{BlockProfile, Observation, Policy};
use serde_json::{Value, json};

use super::description::{say_grid, say_time, say_title};
use super::reduction::{self, Times};
use super::{Ready, Site, pod};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, rounded, say, word};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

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

/// What a finite-volume model has found on loading its cells.
pub(super) struct Ground {
    active_cells: u64,
    remarks: Vec<String>,
    lost_storage: Option<f64>,
}

impl Ground {
    pub(super) fn new(field: &Field, lost_storage: Option<f64>) -> Self {
        Self { active_cells: field.active_cells, remarks: field.remarks.clone(), lost_storage }
    }

    pub(super) fn note(&self) -> Option<String> {
        self.lost_storage.map(|lost| {
            format!(
                "the truncated convolution never fills {}% of its blocks' storage; more `memory` loses less",
                rounded(100.0 * lost)
            )
        })
    }
}

/// Without the case's reduction. Collective.
fn fine_model<'a>(case: &'a SinglePhaseCase, site: Site<'a>) -> Result<SinglePhase<'a>, Failure> {
    let budget = Budget::new(site.group, case);
    let admit = |cells| budget.admit(bytes(case, cells));
    admit(case.description.grid.certain_cells())?;
    SinglePhase::new(Field::new(case, site.group, admit)?, site.petsc)
}

/// On the case's multiscale basis, if it has one. Collective.
fn model<'a>(case: &'a SinglePhaseCase, site: Site<'a>) -> Result<SinglePhase<'a>, Failure> {
    let (mut model, given, group) =
        (fine_model(case, site)?, case.description.reduction.as_ref(), site.group);
    if let Some((given, method)) = given.zip(given.and_then(reduction::method)) {
        let fine = given.compare.then(|| fine_model(case, site)).transpose()?;
        let started = std::time::Instant::now();
        let described = model.field.describe(given.pieces != Some(Pieces::Continua));
        let basis = reduction::basis(case, given, group, &described, method)?;
        drop(described);
        model.reduce(basis, fine, started).map_err(|failure| group.confirm(failure))?;
    }
    Ok(model)
}

pub(super) fn set_up<T>(
    case: &SinglePhaseCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let model = site.group.agree(model(case, site))?;
    let order = InputOrder::new(site.group, model.field.grid.cells(), &model.field.cells);
    let ground = Ground::new(&model.field, model.field.lost_storage);
    let (mut model, modes) = pod::or_full(model, site.out)?;
    let notes = case.notes.iter().cloned().chain(ground.note()).chain(modes.notes).collect();
    Ok(work(Ready {
        model: &mut *model,
        orders: [&order; 2],
        notes,
        describe: &|| describe(case, Some(&ground), modes.line.as_deref()),
        use_of_ranks: String::new(),
    }))
}

pub(super) fn check(inspector: &Inspector, case: &SinglePhaseCase) -> Result<(), Failure> {
    let petsc = inspector.petsc()?;
    let (model, cells) = inspector.load_cells(
        &case.description.grid,
        |cells| bytes(case, cells),
        |admit| SinglePhase::new(Field::new(case, inspector.world, admit)?, &petsc),
    )?;
    let (mut ground, mut modes) = (None, pod::Introduction::default());
    if let Some(model) = model {
        ground = Some(Ground::new(&model.field, model.field.lost_storage));
        modes = pod::or_full(model, None)?.1;
    }
    if let Some(given) = &case.description.reduction {
        reduction::file(case, given, inspector.world)?;
    }
    inspector.conclude(Inspection {
        bytes: bytes(case, cells),
        useful_ranks: cells / FEWEST_NODES_PER_RANK,
        notes: case
            .notes
            .iter()
            .cloned()
            .chain(ground.as_ref().and_then(Ground::note))
            .chain(modes.notes)
            .collect(),
        describe: &|| describe(case, ground.as_ref(), modes.line.as_deref()),
    })
}

/// `ground` is missing if the cells do not fit the machine. `modes` says what POD has found.
fn describe(case: &SinglePhaseCase, ground: Option<&Ground>, modes: Option<&str>) {
    say_ground(&case.description, ground);
    match modes {
        Some(line) => say(line),
        None => case.description.reduction.iter().for_each(reduction::describe),
    }
    say_time(case.description.time.as_ref());
}

/// All of the description but its time.
pub(super) fn say_ground(description: &Description, ground: Option<&Ground>) {
    say_title(&description.title);
    say_grid(&description.grid, ground.map(|ground| (ground.active_cells, &ground.remarks[..])));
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
            reduction::facts(&mut facts, unknowns, Times::of_steps(self.communicator().max(seconds), steps));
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

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        Some(Slicing {
            tolerance: 1e-4,
            coarse_steps: 4,
            is_linear: self.field.fluid.is_liquid(),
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
