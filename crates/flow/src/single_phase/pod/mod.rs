//! The single-phase model on a few modes (Wang, Sun and Yu). The level of each node is
//!
//! ```text
//! w = offset + sum over the modes of  a_n f_n
//! ```
//!
//! and the nodes' equations are summed with the weights g_m. The standard projection has g = f. The two that
//! conserve the exchanged mass weigh a cell's fractures and matrix alike, by one of the two parts of f.
//!
//! Everything is projected once, from the ties of the full model, so a step costs the same on any grid. For a
//! report the state is lifted into the full model, which then gives its own results.

mod check;
mod flows;
mod loads;
mod space;
mod step;
mod stores;

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use fissura_algebra::{Dense, largest};
use fissura_case::schema::pod::{Expansion, Settings};
use fissura_parallel::Failure;
use fissura_reduce::pod::Spectrum;

use self::flows::Flows;
use self::loads::Loads;
use self::space::{Levels, Space};
use self::step::Trial;
use self::stores::Stores;
use super::{Field, Ledger, SinglePhase};
use crate::setup::refused;

pub struct Pod<'a> {
    pub settings: Settings,
    pub spectrum: Spectrum,
    full: Rc<RefCell<SinglePhase<'a>>>,
    /// Whether that has the present state.
    is_lifted: Cell<bool>,
    space: Space,
    flows: Flows,
    loads: Loads,
    stores: Stores,
    /// The largest level at the start, which rounding goes with (Pa).
    height: f64,
    /// The coefficients and a 1.
    state: Vec<f64>,
    /// In the last step.
    changes: Vec<f64>,
    ledger: Ledger,
    trial: Trial,
    /// The worst that the spot checks have found, and what they found in the trial.
    pub defect: Option<f64>,
    pending_defect: Option<f64>,
    pub iterations: u64,
    pub online_seconds: f64,
    pub check_seconds: f64,
}

/// Whether the modes expand the change since the start. A steady case has no start but a guess.
pub fn is_centred(field: &Field, expansion: Expansion) -> bool {
    expansion == Expansion::Balanced && field.case.description.time.is_some()
}

impl Field<'_> {
    /// What POD's modes expand, at a potential.
    pub fn level(&self, potential: f64) -> f64 {
        Levels::of(&self.fluid).level(potential)
    }
}

impl<'a> Pod<'a> {
    /// `modes` has an orthonormal column for each, with the levels of the owned nodes. Collective.
    pub fn new(
        full: SinglePhase<'a>,
        settings: Settings,
        modes: Dense,
        spectrum: Spectrum,
    ) -> Result<Self, Failure> {
        let (field, accounts) = (&full.field, full.ledger.rates.len());
        let space = Space::new(field, modes, &spectrum, settings.expansion, settings.projection);
        let stores = Stores::new(field, &space, settings.clusters).ok_or_else(|| {
            refused(field.case.error("reduction.method", "POD does not take these blocks' `transfer`"))
        })?;
        let levels = field.potentials.iter().map(|&potential| space.levels.level(potential));
        let mut model = Self {
            flows: Flows::new(field, &space, accounts),
            loads: Loads::new(field, &space, accounts),
            height: full.communicator().max([largest(levels)])[0],
            state: space.start.clone(),
            changes: vec![0.0; space.unknowns + stores.changes().count()],
            ledger: full.ledger.clone(),
            full: Rc::new(RefCell::new(full)),
            is_lifted: Cell::new(false),
            trial: Trial::default(),
            defect: None,
            pending_defect: None,
            iterations: 0,
            online_seconds: 0.0,
            check_seconds: 0.0,
            settings,
            spectrum,
            space,
            stores,
        };
        // The modes need not hold the initial state exactly.
        let in_place = model.lifted().balance().in_place;
        model.ledger.initial = in_place;
        model.is_lifted.set(false);
        Ok(model)
    }

    pub fn unknowns(&self) -> usize {
        self.space.unknowns
    }

    /// What the user should know.
    pub fn notes(&self) -> &[String] {
        &self.loads.notes
    }

    /// This rank's part of a mode, node by node.
    pub fn mode(&self, mode: usize) -> Vec<f64> {
        (0..self.full.borrow().field.graph.owned).map(|node| self.space.shape(node)[mode]).collect()
    }

    /// The full model, in the state that the modes stand for.
    pub fn lifted(&self) -> Ref<'_, SinglePhase<'a>> {
        if !self.is_lifted.replace(true) {
            let full = &mut *self.full.borrow_mut();
            for (node, potential) in full.field.potentials.iter_mut().enumerate() {
                *potential = self.space.levels.potential(self.space.level(node, &self.state))[0];
            }
            self.stores.lift(&mut full.field, &self.space);
            // It has no step of its own to extrapolate from.
            full.ledger = Ledger { last_step: 0.0, ..self.ledger.clone() };
        }
        self.full.borrow()
    }
}
