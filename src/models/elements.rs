//! One liquid or gas, by finite elements.

use fissura_case::SinglePhaseCase;
use fissura_case::schema::reduction::Method;
use fissura_elements::{Coarse, Discrete, Elements, Layout, Macroscopic};
use fissura_flow::Load;
use fissura_flow::single_phase::Balance;
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::{Communicator, Failure};
use fissura_reduce::multiscale::{Basis, Coefficients, Fine};
use fissura_time::{Observation, Policy};
use serde_json::{Value, json};

use super::description::{say_time, say_title};
use super::reduction::{self, Times};
use super::{Ready, Site};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, say, word};
use crate::memory::Budget;
use crate::run::{Account, Simulation, Slicing};

/// With fewer unknowns than this, a rank waits for messages more than it computes.
const FEWEST_UNKNOWNS_PER_RANK: u64 = 20_000;

/// Those of the fields and of the state. Collective.
pub(crate) fn orders<'a>(layout: &Layout<'a>) -> [InputOrder<'a>; 2] {
    let Layout { world, survey, continua, numbers, .. } = layout;
    let unknowns = InputOrder::new(world, survey.vertices * *continua as u64, &layout.names());
    [InputOrder::new(world, survey.all_cells, numbers), unknowns]
}

/// The memory of a run, from that of the mesh and the fine model.
fn with_reduction(case: &SinglePhaseCase, bytes: f64) -> f64 {
    let more =
        |given| reduction::bytes_per_unknown(given).max(2000.0) / 2400.0 + 0.5 * f64::from(given.compare);
    bytes * (1.0 + case.description.reduction.as_ref().map_or(0.0, more))
}

/// Collective.
pub(crate) fn layout<'a>(case: &SinglePhaseCase, group: &'a Communicator) -> Result<Layout<'a>, Failure> {
    let budget = Budget::new(group, case);
    Layout::new(case, group, &mut |bytes| budget.admit(with_reduction(case, bytes)))
}

/// The case's basis of GMsFEM or MsFEM. Collective.
pub(crate) fn basis(case: &SinglePhaseCase, group: &Communicator, fine: &Fine) -> Result<Basis, Failure> {
    let given = case.description.reduction.as_ref();
    let (given, method) = given.zip(given.and_then(reduction::method)).expect("only such a case asks for it");
    reduction::basis(case, given, group, fine, method)
}

pub(crate) fn set_up<T>(
    case: &SinglePhaseCase,
    site: Site,
    work: impl FnOnce(Ready) -> T,
) -> Result<T, Failure> {
    let Site { group, petsc, .. } = site;
    let layout = group.agree(layout(case, group))?;
    let mut model = group.agree(Elements::new(case, &layout, petsc, &|fine| basis(case, group, fine)))?;
    let [cells, unknowns] = orders(&layout);
    let notes = [&case.notes[..], layout.notes(), &model.discrete.notes()].concat();
    Ok(work(Ready {
        model: &mut model,
        orders: [&cells, &unknowns],
        notes,
        describe: &|| describe(case, Some(&layout)),
        use_of_ranks: String::new(),
    }))
}

pub(crate) fn check(inspector: &Inspector, case: &SinglePhaseCase) -> Result<(), Failure> {
    let (world, mut notes) = (inspector.world, case.notes.clone());
    let layout = inspector
        .loaded(Layout::new(case, world, &mut |bytes| inspector.admit(with_reduction(case, bytes))))?;
    if let Some(layout) = &layout {
        let petsc = inspector.petsc()?;
        let discrete = Discrete::new(case, layout, &petsc)?;
        notes.extend([layout.notes(), &discrete.notes()].concat());
        match &case.description.reduction {
            Some(given) if given.method == Method::McGmsfem => {
                drop(Coarse::new(&discrete, given, &|fine| basis(case, world, fine))?)
            }
            given => given.iter().try_for_each(|given| reduction::file(case, given, world).map(drop))?,
        }
    }
    let nodes =
        layout.as_ref().map_or(case.description.grid.counts().iter().product(), |own| own.survey.vertices);
    inspector.conclude(Inspection {
        bytes: inspector.bytes(),
        useful_ranks: nodes.saturating_mul(1 + case.description.blocks.len() as u64)
            / FEWEST_UNKNOWNS_PER_RANK,
        notes,
        describe: &|| describe(case, layout.as_ref()),
    })
}

/// Prints what the case is; `layout` is missing if its mesh does not fit the machine.
fn describe(case: &SinglePhaseCase, layout: Option<&Layout>) {
    let description = &case.description;
    say_title(&description.title);
    if let Some(survey) = layout.map(|layout| &layout.survey) {
        let (cells, faces) = (counted(survey.cells, "element"), counted(survey.fracture_faces, "face"));
        say(format_args!("  mesh        {}-D, {cells}, with fractures on {faces}", survey.dimension));
    }
    let continua = match description.blocks.len() {
        0 => "1 continuum".into(),
        families => format!("{} continua", families + 1),
    };
    say(format_args!("  fluid       {} in {continua}", word(description.fluid.kind)));
    let (wells, places) = (description.wells.len() as u64, description.boundaries.len() as u64);
    say(format_args!("  sources     {}, {}", counted(wells, "well"), counted(places, "condition")));
    description.reduction.iter().for_each(reduction::describe);
    say_time(description.time.as_ref());
}

/// The products between two continua, by row and column.
type Block<'a> = &'a dyn Fn(usize, usize) -> f64;

/// The coefficients of each coarse cell for the record, in terms of the permeability.
fn coefficients(discrete: &Discrete, macroscopic: &Macroscopic) -> Vec<Value> {
    let (axes, viscosity) =
        (discrete.layout.survey.dimension, discrete.case.description.fluid.viscosity.unwrap_or_default().si);
    let of_cell = |Coefficients { cell, fractions, products }: &Coefficients| {
        let pairs = |entry: &dyn Fn(Block) -> Value| -> Vec<Vec<Value>> {
            let of = |i: usize, j: usize| {
                entry(&|a, b| viscosity * products[(i * (axes + 1) + a, j * (axes + 1) + b)])
            };
            (0..macroscopic.continua).map(|i| (0..macroscopic.continua).map(|j| of(i, j)).collect()).collect()
        };
        json!({
            "cell": cell.map(|at| at + 1)[..axes],
            "fractions": fractions,
            "alpha": pairs(&|at| at(0, 0).into()),
            "beta_m": pairs(&|at| (1..=axes).map(|b| at(0, b)).collect()),
            "theta_m2": pairs(&|at| (1..=axes).map(|a| Value::from_iter((1..=axes).map(|b| at(a, b)))).collect()),
        })
    };
    macroscopic.coefficients.iter().map(of_cell).collect()
}

impl Simulation for Elements<'_> {
    fn drawing(&self) -> Drawing<'_> {
        Drawing::Mesh(self.discrete.layout.mesh())
    }

    fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        self.fingerprints()
    }

    fn facts(&self) -> Value {
        let Layout { survey, world, space, .. } = self.discrete.layout;
        let mut facts = json!({
            "cells": survey.cells,
            "fracture_faces": survey.fracture_faces,
            "unknowns": world.count(space.owned() as u64),
            "linear_solver": if self.is_direct() { "direct" } else { "iterative" },
        });
        if let Some((unknowns, seconds)) = self.reduction() {
            reduction::facts(&mut facts, unknowns, Times::of_steps(world.max(seconds), self.work().steps));
        }
        self.errors()
            .into_iter()
            .for_each(|error| facts["errors"][error.field] = error.norms.into_iter().collect());
        self.macroscopic()
            .into_iter()
            .for_each(|own| facts["macroscopic"] = coefficients(&self.discrete, own).into());
        facts
    }

    fn load(&self) -> Load {
        let (layout, halo) = (self.discrete.layout, &self.discrete.layout.space.halo);
        let [cells, neighbours, halo_bytes] =
            [layout.cells(), halo.neighbours(), 8 * halo.values_sent()].map(|count| count as u64);
        Load { cells, cost: layout.space.owned() as f64, neighbours, halo_bytes }
    }

    fn policy(&self) -> Policy {
        // The error goes with the square. Aiming right at the tolerance would have every other step rejected.
        Policy::Banded { power: 3.0, growth: 2.5 }
    }

    fn slicing(&mut self) -> Option<Slicing<'_>> {
        Some(Slicing { tolerance: 1e-4, coarse_steps: 4, is_linear: self.discrete.is_linear(), model: self })
    }

    fn settle(&mut self) -> Result<(), Failure> {
        self.settle()
    }

    fn observe(&self) -> Observation {
        self.observe()
    }

    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        self.discrete.lines(&self.values())
    }

    fn accounts(&self) -> Vec<Account> {
        let Balance { initial, in_place, injected, produced, error, .. } = self.balance();
        vec![Account { name: "fluid".into(), decayed: 0.0, error, initial, in_place, injected, produced }]
    }

    fn balance_advice(&self) -> &'static str {
        match (self.macroscopic(), self.discrete.case.description.time.as_ref()) {
            (Some(_), _) => {
                "the boundaries' flows are rough with MC-GMsFEM, whose functions do not add up to 1 there"
            }
            (_, Some(time)) if time.parareal.is_some() => "lower time.parareal.tolerance",
            _ => "lower solver.tolerance",
        }
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let work = self.work();
        vec![
            ("newton_iterations", work.newton_iterations),
            ("linear_iterations", work.linear_iterations),
            ("solver_set_ups", work.set_ups),
        ]
    }

    fn seconds(&self) -> [f64; 3] {
        [0.0, self.work().assembly_seconds, self.work().linear_seconds]
    }
}
