//! Conduits in porous rock.

use fissura_case::FreeFlowCase;
use fissura_case::schema::free_flow::{Coupling, Method, RockBasis};
use fissura_flow::Load;
use fissura_free_flow::{FreeFlow, Layout, Resolution};
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{Observation, Policy};
use serde_json::{Map, Value, json};

use super::description::{say_time, say_title};
use super::reduction::{self, Times};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, rounded, say};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

/// With fewer unknowns than this, a rank waits for messages more than it computes.
const FEWEST_UNKNOWNS_PER_RANK: f64 = 20_000.0;
/// Roughly, for a mesh that could not be loaded.
const BYTES_PER_UNKNOWN: f64 = 5000.0;

pub(super) fn set_up<T>(
    case: &FreeFlowCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let (group, budget) = (site.group, Budget::new(site.group, case));
    let layout = group.agree(Layout::new(case, group, &mut |bytes| budget.admit(bytes)))?;
    let mut model = group.agree(FreeFlow::new(&layout, site.petsc))?;
    let cells = InputOrder::new(group, layout.grid_cells().iter().sum(), &layout.cells());
    let unknowns = InputOrder::new(group, layout.names(), &model.unknowns());
    let use_of_ranks = match layout.ranks {
        [rock, conduits] if rock < group.size() => {
            format!(": {rock} for the rock and {conduits} for the conduits")
        }
        _ => String::new(),
    };
    Ok(work(Ready {
        model: &mut model,
        orders: [&cells, &unknowns],
        notes: [&case.notes[..], &layout.notes].concat(),
        describe: &|| describe(case, Some(&layout)),
        use_of_ranks,
    }))
}

pub(super) fn check(inspector: &Inspector, case: &FreeFlowCase) -> Result<(), Failure> {
    let layout = inspector.loaded(Layout::new(case, inspector.world, &mut |bytes| inspector.admit(bytes)))?;
    if let Some(layout) = &layout {
        FreeFlow::new(layout, &inspector.petsc()?)?;
    }
    let unknowns =
        layout.as_ref().map_or(inspector.bytes() / BYTES_PER_UNKNOWN, |layout| layout.survey.unknowns);
    inspector.conclude(Inspection {
        bytes: inspector.bytes(),
        useful_ranks: (unknowns / FEWEST_UNKNOWNS_PER_RANK) as u64,
        notes: case.notes.iter().chain(layout.iter().flat_map(|layout| &layout.notes)).cloned().collect(),
        describe: &|| describe(case, layout.as_ref()),
    })
}

/// Prints what the case is; `layout` is missing if its mesh does not fit the machine.
fn describe(case: &FreeFlowCase, layout: Option<&Layout>) {
    let description = &case.description;
    say_title(&description.title);
    if let Some((survey, [rock, conduits])) = layout.map(|layout| (&layout.survey, layout.grid_cells())) {
        say(format_args!(
            "  mesh        {}-D, {rock} cells of rock and {conduits} in {}",
            survey.dimension,
            counted(survey.conduits, "conduit")
        ));
        say(format_args!(
            "  conduits    {} m3, with {} m2 of wall open to the rock",
            rounded(survey.volumes[1]),
            rounded(survey.open_area)
        ));
    }
    let (Resolution { method, degrees: [degree, rock], ratios, basis, .. }, solver) =
        (Resolution::of(description), &description.solver);
    let method = match method {
        Method::TaylorHood => format!("Taylor-Hood P{degree}/P{}", degree - 1),
        Method::Mini => "MINI".into(),
        Method::WeakGalerkin => format!("weak Galerkin of degree {degree}"),
    };
    let porosity = if description.blocks.is_empty() { "single" } else { "dual" };
    say(format_args!("  elements    {method}, and degree {rock} in rock of {porosity} porosity"));
    if let Some(basis) = basis {
        let basis = if basis == RockBasis::Linear { "linear functions" } else { "MsFEM" };
        let beside =
            if layout.is_some_and(|layout| layout.fine.is_some()) { ", beside the fine model" } else { "" };
        say(format_args!("  reduction   {basis} in the rock, on cells {} wide{beside}", ratios[0]));
    }
    if ratios[1] > 1 {
        say(format_args!("  coarsening  the conduits' cells are {} of the grid's wide", ratios[1]));
    }
    let coupling = match solver.coupling {
        Coupling::Monolithic => "monolithic",
        Coupling::RobinRobin => "Robin-Robin",
        Coupling::Decoupled => "decoupled",
    };
    let linear =
        layout.map_or("", |layout| if layout.survey.is_direct() { ", direct" } else { ", iterative" });
    say(format_args!("  solver      {coupling}{linear}"));
    say_time(description.time.as_ref());
}

/// What a reduced model has cost and, beside the fine one, how far it lies from that. Collective.
fn add_reduction(facts: &mut Value, model: &FreeFlow, unknowns: u64) {
    let world = model.layout().world;
    let [offline, online] = world.max([model.basis_seconds(), model.stepping_seconds]);
    let fine = model.fine.as_ref().map(|fine| world.max([fine.stepping_seconds])[0]);
    let table = reduction::facts(facts, unknowns, Times { offline, online: Some(online), fine, steps: None });
    table["method"] = "msfem".into();
    if let Some(fine) = &model.fine {
        table["fine_unknowns"] = world.count(fine.rows().iter().sum::<usize>() as u64).into();
    }
    for own in model.departures() {
        table["errors"][own.field] =
            json!({ "l2": own.l2, "h1": own.h1, "fine_l2": own.fine_l2, "fine_h1": own.fine_h1 });
    }
}

impl Simulation for FreeFlow<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Mesh(&self.layout().mesh)
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.fingerprints()
    }

    fn facts(&self) -> Value {
        let Layout { survey, world, ranks, case, .. } = self.layout();
        let [rock, conduit] = self.rows().map(|rows| world.gather_all(rows));
        let unknowns = rock.iter().chain(&conduit).sum::<usize>() as u64;
        let mut facts = json!({
            "cells": self.layout().grid_cells().iter().sum::<u64>(),
            "conduit_cells": self.layout().grid_cells()[1],
            "unknowns": unknowns,
            "linear_solver": if survey.is_direct() { "direct" } else { "iterative" },
            "sides": { "rock": { "ranks": ranks[0], "unknowns": rock }, "conduit": { "ranks": ranks[1], "unknowns": conduit } },
        });
        if case.description.solver.coupling == Coupling::RobinRobin {
            facts["most_interface_iterations"] = self.work().most_interface_iterations.into();
        }
        if case.description.reduction.is_some() {
            add_reduction(&mut facts, self, unknowns);
        }
        let errors = self.errors().into_iter().map(|error| {
            let norms = json!({
                "l2": error.l2,
                "h1": error.h1,
                "exact_l2": error.size,
                "projected_l2": error.projected_l2,
                "relative_energy": error.relative_energy,
            });
            (error.field.into(), norms)
        });
        let errors: Map<String, Value> = errors.collect();
        if !errors.is_empty() {
            facts["errors"] = errors.into();
        }
        for own in self.departures().iter().filter(|_| case.description.exact.is_none()) {
            let [l2, h1] = own.relative();
            facts["errors"][own.field] = json!({ "l2": l2, "h1": h1 });
        }
        facts
    }

    fn load(&self) -> Load {
        let [neighbours, halo_bytes] = self.halo().map(|count| count as u64);
        Load { cells: self.layout().cells().len() as u64, cost: self.layout().cost(), neighbours, halo_bytes }
    }

    fn policy(&self) -> Policy {
        self.policy()
    }

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        Some(Slicing { tolerance: 1e-5, coarse_steps: 1, is_linear: true, model: self })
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
        let balance = self.balance();
        let (initial, injected, produced, error) =
            (balance.room, balance.injected, balance.produced, balance.error);
        vec![Account {
            name: "fluid".into(),
            decayed: 0.0,
            initial,
            injected,
            produced,
            in_place: initial + balance.stored,
            error,
        }]
    }

    fn balance_advice(&self) -> &'static str {
        match self.layout().case.description.solver.coupling {
            Coupling::Monolithic => "lower solver.tolerance",
            Coupling::RobinRobin => "lower solver.interface.tolerance",
            Coupling::Decoupled => "a decoupled scheme loses mass at the wall, and less with shorter steps",
        }
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let (Layout { world, case, .. }, work) = (self.layout(), self.work());
        let mut counts = vec![
            ("newton_iterations", 0),
            ("linear_iterations", world.max([work.linear_iterations as f64])[0] as u64),
            ("linear_solves", work.solves),
            ("solver_set_ups", work.set_ups),
        ];
        let is_robin = case.description.solver.coupling == Coupling::RobinRobin;
        counts.extend(is_robin.then_some(("interface_iterations", work.interface_iterations)));
        counts
    }

    fn seconds(&self) -> [f64; 3] {
        [0.0, self.work().assembly_seconds, self.work().linear_seconds]
    }
}
