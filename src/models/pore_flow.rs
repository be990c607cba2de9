//! Two phases in pores.

use fissura_case::PoreFlowCase;
use fissura_case::schema::pore_flow::{Basis, Pressures};
use fissura_flow::Load;
use fissura_mesh::Mesh;
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_pore_flow::{PoreFlow, Pores};
use fissura_time::{Observation, Policy};
use serde_json::{Map, Value, json};

use super::accompanied::Accompanied;
use super::description::say_title;
use super::reduction::{self, Times};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, duration, say};
use crate::memory::Budget;
use crate::run::{Account, Simulation};

/// With fewer, a rank waits for the factorisation's messages more than it computes.
const FEWEST_PORES_PER_RANK: usize = 3000;

/// The model, and on the root its picture.
type Drawn<'a> = Accompanied<PoreFlow<'a>, Mesh>;

/// Over all ranks, nearly: the factors of nine unknowns a cell, two sets of particles, and what every rank holds.
fn bytes(pores: &Pores, ranks: usize) -> f64 {
    let (cells, description) = (pores.open.len() as f64, &pores.case.description);
    let particles = description.time.as_ref().map_or(0, |_| description.particles.across.pow(2)) as f64;
    let functions = if description.reduction.is_some() { 1500.0 } else { 0.0 };
    cells * (1200.0 * (9.0 * cells).log2() + 72.0 * particles + (800.0 + functions) * ranks as f64)
}

pub(super) fn set_up<T>(
    case: &PoreFlowCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let group = site.group;
    let pores = group.agree(Pores::new(case).map_err(Failure::input))?;
    Budget::new(group, case).admit(bytes(&pores, group.size()))?;
    let mut model = group.agree(PoreFlow::new(&pores, group, site.petsc))?;
    if case.description.time.is_some() {
        // The first report and the first step need the flow of the initial phases.
        model.settle()?;
    }
    let own: Vec<u64> = model.share.clone().map(|place| place as u64).collect();
    let order = InputOrder::new(group, pores.open.len() as u64, &own);
    let mut drawn = Drawn { model, extra: if group.is_root() { pores.mesh() } else { Mesh::default() } };
    Ok(work(Ready {
        model: &mut drawn,
        orders: [&order; 2],
        notes: [&case.notes[..], &pores.notes].concat(),
        describe: &|| describe(&pores),
        use_of_ranks: String::new(),
    }))
}

pub(super) fn check(inspector: &Inspector, case: &PoreFlowCase) -> Result<(), Failure> {
    let world = inspector.world;
    let pores = world.agree(Pores::new(case).map_err(Failure::input))?;
    if inspector.loaded(inspector.admit(bytes(&pores, world.size())))?.is_some() {
        world.agree(PoreFlow::new(&pores, world, &inspector.petsc()?))?;
    }
    inspector.conclude(Inspection {
        bytes: inspector.bytes(),
        useful_ranks: (pores.open.len() / FEWEST_PORES_PER_RANK).min(64) as u64,
        notes: [&case.notes[..], &pores.notes].concat(),
        describe: &|| describe(&pores),
    })
}

fn describe(pores: &Pores) {
    let (description, [nx, ny]) = (&pores.case.description, pores.counts);
    say_title(&description.title);
    say(format_args!("  grid        {nx} x {ny} cells, {} of them pores", pores.open.len()));
    let walls = if description.pores.slip_length.si > 0.0 { "with" } else { "without" };
    say(format_args!(
        "  flow        Stokes's, of {}, {walls} slip",
        counted(description.phases.len() as u64, "phase")
    ));
    if let Some(given) = &description.reduction {
        let basis = match given.basis {
            Basis::Global => "global",
            Basis::Local => "local",
            Basis::Darcy => "Darcy",
        };
        let each = if given.pressures == Pressures::Multiple { "continuum" } else { "block" };
        say(format_args!(
            "  upscaling   MC-GMsFEM on {} blocks, {basis} basis, a pressure for each {each}",
            given.coarse[0]
        ));
        say("              it reads the phases from the fine run, and predicts nothing");
    }
    match &description.time {
        None => say("  time        none: the phases stay where they are"),
        Some(time) => {
            let (reports, each) =
                (counted(time.reports().len() as u64, "report"), description.particles.across.pow(2));
            say(format_args!(
                "  time        {}, {reports}, {} a cell",
                duration(time.end.si),
                counted(each as u64, "particle")
            ));
        }
    }
}

impl Simulation for Drawn<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Mesh(&self.extra)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.model.fingerprints()
    }

    fn facts(&self) -> Value {
        let ([_, fine, offline], mut facts) =
            (self.model.world.max(self.model.seconds), json!({ "cells": self.model.pores.open.len() }));
        if let Some(own) = self.model.comparison() {
            let named = |errors: &[(&str, [f64; 2])]| {
                errors.iter().map(|(name, errors)| (name.to_string(), json!(errors))).collect::<Map<_, _>>()
            };
            let times = Times { offline, fine: Some(fine), ..Times::default() };
            let table = reduction::facts(&mut facts, own.unknowns as u64, times);
            table["method"] = "mc-gmsfem".into();
            table["constraint_defect"] = json!(own.defect);
            table["velocity_errors"] = named(&own.velocities).into();
            table["ganglion_errors"] = json!(own.ganglia);
            table["amount_errors"] = named(&own.amounts).into();
        }
        facts
    }

    fn load(&self) -> Load {
        let cells = self.model.share.len();
        Load {
            cells: cells as u64,
            cost: cells as f64,
            neighbours: self.model.world.size() as u64 - 1,
            halo_bytes: 0,
        }
    }

    fn policy(&self) -> Policy {
        self.model.policy()
    }

    fn settle(&mut self) -> Result<(), Failure> {
        self.model.settle()
    }

    fn observe(&self) -> Observation {
        self.model.observe()
    }

    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        self.model.lines()
    }

    fn accounts(&self) -> Vec<Account> {
        let fissura_pore_flow::Balance { room, injected, produced, error, .. } = self.model.balance();
        vec![Account {
            name: "fluid".into(),
            initial: room,
            injected,
            produced,
            decayed: 0.0,
            in_place: room,
            error,
        }]
    }

    fn balance_advice(&self) -> &'static str {
        "the factorisation has lost its digits; lessen the contrast of the viscosities or of the cells' widths"
    }

    fn warning(&self) -> Option<String> {
        self.model.warning()
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![("newton_iterations", 0), ("linear_iterations", 0), ("linear_solves", self.model.solves)]
    }

    fn seconds(&self) -> [f64; 3] {
        let [particles, fine, upscaling] = self.model.seconds;
        [0.0, particles, fine + upscaling]
    }
}
