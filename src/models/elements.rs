//! One liquid or gas, by finite elements.

use fissura_case::SinglePhaseCase;
use fissura_elements::{Elements, Layout};
use fissura_flow::Load;
use fissura_flow::single_phase::Balance;
use fissura_output::{Drawing, InputOrder};
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{Observation, Policy};
use serde_json::{Value, json};

use super::single_phase::word;
use super::{say_notes, say_time, say_title};
use crate::check::{Inspection, Inspector};
use crate::console::{counted, say};
use crate::memory::Budget;
use crate::run::{Account, Launch, Simulation, SlicingHabits};

/// With fewer unknowns than this, a rank waits for messages more than it computes.
const FEWEST_UNKNOWNS_PER_RANK: u64 = 20_000;

/// Those of the fields and of the state. Collective.
pub fn orders<'a>(layout: &Layout<'a>) -> [InputOrder<'a>; 2] {
    let Layout { world, survey, continua, numbers, .. } = layout;
    let unknowns = InputOrder::new(world, survey.vertices * *continua as u64, &layout.names());
    [InputOrder::new(world, survey.all_cells, numbers), unknowns]
}

pub fn run(launch: &Launch, case: &SinglePhaseCase) -> Result<u8, Failure> {
    let job = launch.job(case, &case.description, case.description.controls())?;
    let (budget, petsc) = (Budget::new(job.groups.own(), case), launch.petsc()?);
    let layout = job.agree(Layout::new(case, job.groups.own(), &mut |bytes| budget.admit(bytes)))?;
    let mut model = job.agree(Elements::new(case, &layout, &petsc))?;
    let ([cells, unknowns], notes) = (orders(&layout), model.discrete.notes());
    job.drive(&petsc, &mut model, [&cells, &unknowns], &|is_quiet| {
        say_notes(case.notes.iter().chain(layout.notes()).chain(&notes));
        if !is_quiet {
            describe(case, Some(&layout));
            say(format_args!("  running on  {}", job.groups));
        }
    })
}

pub fn check(inspector: &Inspector, case: &SinglePhaseCase) -> Result<u8, Failure> {
    let (world, budget) = (inspector.world, Budget::new(inspector.world, case));
    let (mut bytes, mut fits_here, mut notes) = (0.0, Ok(()), case.notes.clone());
    let layout = Layout::new(case, world, &mut |needed| {
        bytes = needed;
        budget.admit(needed).inspect_err(|failure| fits_here = Err(failure.clone()))
    });
    let layout = fits_here.is_ok().then_some(layout).transpose()?;
    if let Some(layout) = &layout {
        let petsc = world.agree(Petsc::start(inspector.session, &[]).map_err(Failure::input))?;
        notes.extend([layout.notes(), &Elements::new(case, layout, &petsc)?.discrete.notes()].concat());
    }
    let nodes =
        layout.as_ref().map_or(case.description.grid.counts().iter().product(), |own| own.survey.vertices);
    let useful_ranks = (nodes * (1 + case.description.blocks.len() as u64) / FEWEST_UNKNOWNS_PER_RANK).max(1);
    inspector.conclude(case, Inspection { bytes, useful_ranks, fits_here }, &|| {
        say_notes(&notes);
        describe(case, layout.as_ref());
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
    say_time(description.time.as_ref());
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
        json!({
            "cells": survey.cells,
            "fracture_faces": survey.fracture_faces,
            "unknowns": world.count(space.owned() as u64),
            "linear_solver": if self.is_direct() { "direct" } else { "iterative" },
        })
    }

    fn load(&self) -> Load {
        let (layout, halo) = (self.discrete.layout, &self.discrete.layout.space.halo);
        let [cells, neighbours, halo_bytes] =
            [layout.cells(), halo.neighbours(), 8 * halo.values_sent()].map(|count| count as u64);
        Load { cells, cost: layout.space.owned() as f64, neighbours, halo_bytes }
    }

    fn policy(&self) -> Policy {
        Policy::Banded { power: 2.0, growth: 3.0 }
    }

    fn slicing_habits(&self) -> SlicingHabits {
        SlicingHabits { tolerance: 1e-4, coarse_steps: 4, is_linear: self.discrete.is_linear() }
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
