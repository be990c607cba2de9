//! The waterflood.

use fissura_case::Case;
use fissura_case::schema::{Blocks, Diffusivity, Transfer, WellKind};
use fissura_flow::{Load, Reservoir, Size, Survey, TwoPhase};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{BlockProfile, Observation, Policy};

use super::description::{say_grid, say_time, say_title};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, rounded, say};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

/// With less work than this many plain cells, a rank waits for messages more than it computes.
const FEWEST_CELLS_PER_RANK: f64 = 10_000.0;

pub(super) fn set_up<T>(case: &Case, site: Site, work: impl FnOnce(Ready) -> T) -> Result<T, Failure> {
    let (size, budget) = (Size::of(case)?, Budget::new(site.group, case));
    let admit = |cells| budget.admit(size.bytes(cells));
    admit(case.description.grid.certain_cells())?;
    let reservoir = site.group.agree(Reservoir::new(case, site.group, admit))?;
    let order = InputOrder::new(site.group, reservoir.grid.cells(), &reservoir.cells);
    let mut model = site.group.agree(TwoPhase::new(reservoir, site.petsc))?;
    let survey = model.reservoir.survey.clone();
    let use_of_ranks = format!(", with {} block kernels", model.reservoir.vector_path.name());
    Ok(work(Ready {
        model: &mut model,
        orders: [&order; 2],
        notes: case.notes.clone(),
        describe: &|| describe(case, Some(&survey)),
        use_of_ranks,
    }))
}

pub(super) fn check(inspector: &Inspector, case: &Case) -> Result<(), Failure> {
    let size = Size::of(case)?;
    let (survey, cells) = inspector.load_cells(
        &case.description.grid,
        |cells| size.bytes(cells),
        |admit| Reservoir::new(case, inspector.world, admit).map(|reservoir| reservoir.survey),
    )?;
    inspector.conclude(Inspection {
        bytes: size.bytes(cells),
        useful_ranks: ((size.cost * cells as f64 / FEWEST_CELLS_PER_RANK) as u64).min(cells),
        notes: case.notes.clone(),
        describe: &|| describe(case, survey.as_ref()),
    })
}

/// Prints what the case is; `survey` is missing if its cells could not be loaded.
fn describe(case: &Case, survey: Option<&Survey>) {
    let description = &case.description;
    say_title(&description.title);
    say_grid(&description.grid, survey.map(|survey| (survey.cells, &survey.remarks[..])));
    description.blocks.iter().for_each(|blocks| say(format_args!("  blocks      {}", family(blocks))));
    if let Some(survey) = survey {
        let (flowing, held) = (rounded(survey.fracture_pores), rounded(survey.block_pores));
        say(match survey.block_cells {
            0 => format!("  pores       {flowing} m3"),
            cells => format!(
                "  pores       {flowing} m3 in the fractures, {held} m3 in {}",
                counted(cells, "block cell")
            ),
        });
    }
    let copies: u64 = description.grid.copies().iter().product();
    let wells = |kind| copies * description.wells.iter().filter(|well| well.kind == kind).count() as u64;
    let (injectors, producers) =
        (counted(wells(WellKind::Injector), "injector"), counted(wells(WellKind::Producer), "producer"));
    say(format_args!(
        "  sources     {injectors}, {producers}, {}",
        counted(description.boundaries.len() as u64, "open side")
    ));
    say_time(Some(&description.time));
}

fn family(blocks: &Blocks) -> String {
    let shape = blocks.shape.map(|shape| format!("{shape:?}, ").to_lowercase()).unwrap_or_default();
    let diffusivity = match blocks.diffusivity {
        Some(Diffusivity::Constant) => "a constant diffusivity",
        _ => "a diffusivity from the history",
    };
    match (blocks.transfer, &blocks.cells) {
        (transfer, Some(cells)) => {
            let method = match transfer {
                Transfer::Superposed => "superposed on",
                Transfer::SmallBlock => "diffusing on",
                _ => "resolved by",
            };
            let cells: Vec<String> = cells.as_slice().iter().map(usize::to_string).collect();
            let gravity = if blocks.gravity == Some(true) { ", with gravity" } else { "" };
            let tall = if blocks.tall { " in each layer" } else { "" };
            format!(
                "{shape}{method} {} cells{tall} graded by {}{gravity}",
                cells.join(" x "),
                rounded(blocks.grading.unwrap_or(1.0))
            )
        }
        (Transfer::Limit, _) => "in capillary equilibrium (the limit model)".into(),
        (Transfer::Linear, _) => format!("{shape}linearised with {diffusivity}"),
        (Transfer::ThinFissure, _) => format!("{shape}in the thin-fissure limit with {diffusivity}"),
        _ if blocks.connected => format!("{shape}lumped (Warren-Root) and connected"),
        _ => format!("{shape}lumped (Warren-Root)"),
    }
}

impl Simulation for TwoPhase<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Grid(&self.reservoir.grid)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.reservoir.survey.fingerprints.clone()
    }

    fn facts(&self) -> serde_json::Value {
        let (survey, path) = (&self.reservoir.survey, self.reservoir.vector_path.name());
        serde_json::json!({ "cells": survey.cells, "block_cells": survey.block_cells, "vector_path": path })
    }

    fn load(&self) -> Load {
        self.reservoir.load
    }

    fn policy(&self) -> Policy {
        Policy::Proportional
    }

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        Some(Slicing { tolerance: 1e-3, coarse_steps: 4, is_linear: false, model: self })
    }

    fn settle(&mut self) -> Result<(), Failure> {
        Err(Failure::input("a waterflood has no steady state; it needs [time]"))
    }

    fn observe(&self) -> Observation {
        self.observe()
    }

    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        self.lines(&self.observe().fields)
    }

    fn block_profiles(&self) -> Vec<BlockProfile> {
        self.block_profiles()
    }

    fn accounts(&self) -> Vec<Account> {
        let balance = self.balance();
        let account = |(phase, name): (usize, &'static str)| Account {
            name: name.into(),
            decayed: 0.0,
            initial: balance.initial[phase],
            injected: balance.injected[phase],
            produced: balance.produced[phase],
            in_place: balance.in_place[phase],
            error: balance.errors()[phase],
        };
        ["water", "oil"].into_iter().enumerate().map(account).collect()
    }

    fn warning(&self) -> Option<String> {
        let count = self.overdrawn_blocks();
        (count > 0).then(|| {
            format!(
                "thin-fissure blocks in {} have taken up over half of what they can hold, and that model \
                 never fills them; use transfer = \"linear\"",
                counted(count, "cell")
            )
        })
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("newton_iterations", self.work.newton_iterations),
            ("linear_iterations", self.work.linear_iterations),
            ("multigrid_set_ups", self.work.multigrid_set_ups),
            ("halo_exchanges", self.work.halo_exchanges),
            ("block_factorisations", self.reservoir.communicator.count(self.work.block_factorisations)),
        ]
    }

    fn seconds(&self) -> [f64; 3] {
        [self.work.block_seconds, self.work.assembly_seconds, self.work.linear_seconds]
    }
}
