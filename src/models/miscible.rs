//! Solutes in one fluid.

use fissura_case::MiscibleCase;
use fissura_case::schema::miscible::{Blocks, Coupling, Scheme};
use fissura_flow::Load;
use fissura_flow::transport::{Balance, Transport};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{BlockProfile, Observation, Policy};
use serde_json::{Value, json};

use super::description::say_time;
use super::single_phase::{Ground, say_ground};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, say, word};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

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

pub(super) fn set_up<T>(
    case: &MiscibleCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let budget = Budget::new(site.group, case);
    let admit = |cells| budget.admit(bytes(case, cells));
    admit(case.flow.description.grid.certain_cells())?;
    let mut model = site.group.agree(Transport::new(case, (site.group, site.petsc), admit))?;
    let order = InputOrder::new(site.group, model.field().grid.cells(), &model.field().cells);
    let ground = Ground::new(model.field(), model.lost_storage);
    Ok(work(Ready {
        model: &mut model,
        orders: [&order; 2],
        notes: case.notes.iter().cloned().chain(ground.note()).collect(),
        describe: &|| describe(case, Some(&ground)),
        use_of_ranks: String::new(),
    }))
}

pub(super) fn check(inspector: &Inspector, case: &MiscibleCase) -> Result<(), Failure> {
    let petsc = inspector.petsc()?;
    let (ground, cells) = inspector.load_cells(
        &case.flow.description.grid,
        |cells| bytes(case, cells),
        |admit| {
            let model = Transport::new(case, (inspector.world, &petsc), admit)?;
            Ok(Ground::new(model.field(), model.lost_storage))
        },
    )?;
    inspector.conclude(Inspection {
        bytes: bytes(case, cells),
        useful_ranks: cells / FEWEST_CELLS_PER_RANK,
        notes: case.notes.iter().cloned().chain(ground.as_ref().and_then(Ground::note)).collect(),
        describe: &|| describe(case, ground.as_ref()),
    })
}

/// `ground` is missing if the cells do not fit the machine.
fn describe(case: &MiscibleCase, ground: Option<&Ground>) {
    let (description, solver) = (&case.description, &case.description.solver);
    say_ground(&case.flow.description, ground);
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

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        Some(Slicing { tolerance: 1e-4, coarse_steps: 4, is_linear: false, model: self })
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
