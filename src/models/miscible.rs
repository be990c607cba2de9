//! Solutes in one fluid.

use fissura_case::MiscibleCase;
use fissura_case::schema::miscible::{Blocks, Coupling, Scheme};
use fissura_flow::Load;
use fissura_flow::transport::{Balance, Transport};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;
use fissura_time::{BlockProfile, Observation, Policy};
use serde_json::{Value, json};

use super::say_time;
use super::single_phase::{notes, say_ground, word};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, say};
use crate::memory::Budget;
use crate::run::{Account, Launch, Simulation, SlicingHabits};

/// Measured: a node with its flow and its faces, and what each solute adds by finite volumes and by elements.
const BYTES_PER_NODE: f64 = 1300.0;
const BYTES_PER_SOLUTE: [f64; 2] = [1000.0, 4000.0];
/// A node of a block that is meshed whole, with its share of the factors.
const BYTES_PER_BLOCK_NODE: f64 = 1400.0;
/// With fewer cells than this, a rank waits for messages more than it computes.
const FEWEST_CELLS_PER_RANK: u64 = 10_000;

/// The memory of a run over all ranks. A block's state is copied twice for a checkpoint.
fn bytes(case: &MiscibleCase, cells: u64) -> f64 {
    let description = &case.description;
    let (solutes, has_elements) =
        (description.solutes().len() as f64, description.solver.scheme.has_elements());
    let node = BYTES_PER_NODE + solutes * BYTES_PER_SOLUTE[usize::from(has_elements)];
    let copies = solutes * if has_elements { f64::from(1 << description.axes().len()) } else { 1.0 };
    let family = |given: &Blocks| match (given.connected, description.meshes_whole(given)) {
        (true, _) => node,
        (false, true) => copies * BYTES_PER_BLOCK_NODE * given.whole_nodes() as f64,
        (false, false) => copies * (100.0 + 24.0 * given.memory.or(given.cells).unwrap_or(45) as f64),
    };
    cells as f64 * (node + description.blocks.iter().map(family).sum::<f64>())
}

/// Collective.
pub fn model<'a>(
    case: &'a MiscibleCase,
    group: &'a Communicator,
    petsc: &'a Petsc,
) -> Result<Transport<'a>, Failure> {
    let budget = Budget::new(group, case);
    budget.admit(bytes(case, case.flow.description.grid.certain_cells()))?;
    Transport::new(case, (group, petsc), |active| budget.admit(bytes(case, active)))
}

pub fn run(launch: &Launch, case: &MiscibleCase) -> Result<u8, Failure> {
    let (job, petsc) = (launch.job(case, &case.description, case.description.controls())?, launch.petsc()?);
    let mut model = job.agree(model(case, job.groups.own(), &petsc))?;
    let (field, lost) = (model.field(), model.lost_storage);
    let order = InputOrder::new(job.groups.own(), field.grid.cells(), &field.cells);
    let (active, remarks) = (field.active_cells, field.remarks.clone());
    job.drive(&petsc, &mut model, [&order; 2], &|is_quiet| {
        notes(&case.notes, lost);
        if !is_quiet {
            describe(case, Some((active, &remarks)));
            say(format_args!("  running on  {}", job.groups));
        }
    })
}

pub fn check(inspector: &Inspector, case: &MiscibleCase) -> Result<u8, Failure> {
    let (world, certain, mut found) = (inspector.world, case.flow.description.grid.certain_cells(), None);
    let fits_here = Budget::new(world, case).admit(bytes(case, certain));
    if fits_here.is_ok() {
        let petsc = world.agree(Petsc::start(inspector.session, &[]).map_err(Failure::input))?;
        let model = model(case, world, &petsc)?;
        found = Some((model.field().active_cells, model.lost_storage, model.field().remarks.clone()));
    }
    let cells = found.as_ref().map_or(certain, |found| found.0);
    let inspection = Inspection {
        bytes: bytes(case, cells),
        useful_ranks: (cells / FEWEST_CELLS_PER_RANK).max(1),
        fits_here,
    };
    inspector.conclude(case, inspection, &|| {
        notes(&case.notes, found.as_ref().and_then(|found| found.1));
        describe(case, found.as_ref().map(|found| (found.0, &found.2[..])));
    })
}

fn describe(case: &MiscibleCase, found: Option<(u64, &[String])>) {
    let (description, solver) = (&case.description, &case.description.solver);
    say_ground(&case.flow.description, found);
    let parts = [
        Some(counted(description.solutes().len() as u64, "solute")),
        description.is_coupled().then(|| "coupled to the flow".into()),
        Some(format!("{} scheme", word(solver.scheme))),
        solver.scheme.has_elements().then(|| format!("{} blocks", word(solver.coupling))),
    ];
    say(format_args!("  transport   {}", parts.into_iter().flatten().collect::<Vec<_>>().join(", ")));
    say_time(description.time.as_ref());
}

impl Simulation for Transport<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Grid(&self.field().grid)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.fingerprints.clone()
    }

    fn facts(&self) -> Value {
        let mut facts = json!({ "cells": self.field().active_cells, "block_cells": self.block_unknowns() });
        self.lost_storage.into_iter().for_each(|lost| facts["lost_block_storage"] = lost.into());
        facts
    }

    fn load(&self) -> Load {
        self.load()
    }

    fn policy(&self) -> Policy {
        Policy::Proportional
    }

    fn slicing_habits(&self) -> SlicingHabits {
        SlicingHabits { tolerance: 1e-4, coarse_steps: 4, is_linear: false }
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
        let account = |solute| {
            let Balance { initial, in_place, injected, produced, decayed, error, .. } = self.balance(solute);
            Account {
                name: self.solute_name(solute).into(),
                initial,
                injected,
                produced,
                decayed,
                in_place,
                error,
            }
        };
        (0..self.case().description.solutes().len()).map(account).collect()
    }

    fn balance_advice(&self) -> &'static str {
        let solver = &self.case().description.solver;
        match (solver.scheme, solver.coupling) {
            (Scheme::Characteristics, _) => {
                "the method of characteristics does not conserve mass; the default scheme does"
            }
            (Scheme::Galerkin, Coupling::FirstOrderAsPrinted) => "coupling = \"first-order\" conserves mass",
            _ => "lower solver.tolerance",
        }
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let [own, flow] = self.work();
        vec![
            ("newton_iterations", flow.newton_iterations),
            ("linear_iterations", own.linear_iterations + flow.linear_iterations),
            ("transport_iterations", own.linear_iterations),
            ("pressure_solves", self.pressure_solves()),
            ("multigrid_set_ups", own.multigrid_set_ups + flow.multigrid_set_ups),
            ("block_factorisations", own.block_factorisations),
            ("halo_exchanges", own.halo_exchanges + flow.halo_exchanges),
        ]
    }

    fn seconds(&self) -> [f64; 3] {
        let [own, flow] =
            self.work().map(|work| [work.block_seconds, work.assembly_seconds, work.linear_seconds]);
        std::array::from_fn(|phase| own[phase] + flow[phase])
    }
}
