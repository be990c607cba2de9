//! The tables of `model = "miscible"`.

mod drives;
mod fluid;
mod inlet;
mod media;
mod solver;

pub use self::drives::{Boundary, Entry, Initial, Well};
pub use self::fluid::{Fluid, Mixing, Solute};
pub use self::inlet::Inlet;
pub(crate) use self::inlet::InletTable;
pub use self::media::{Blocks, Rock, Sorption};
pub use self::solver::{Coupling, PressureScheme, Scheme, Solver};
use super::common::{continuum, rock_model};
use super::single_phase::Transfer;
use super::{Grid, Time};
use crate::OneOrMany;

/// One value for all solutes, or one for each.
pub type BySolute<T> = Option<OneOrMany<T>>;

/// A solute's own value, and the end of its key.
pub fn of_solute<T>(given: &BySolute<T>, solute: usize) -> Option<(&T, String)> {
    match given.as_ref()? {
        OneOrMany::One(value) => Some((value, String::new())),
        OneOrMany::Many(values) => Some((&values[solute], format!(".{solute}"))),
    }
}

rock_model! {
    time: Option<Time>;
    /// The cells.
    pub grid: Grid,
    /// The clean fluid, which is incompressible.
    #[serde(default)]
    pub fluid: Fluid,
    /// One table, or up to 64 as `[[solute]]`. A key that is *by solute* takes one value for all, or a list
    /// in their order.
    pub solute: OneOrMany<Solute>,
    /// Rock without blocks. Give this or `fractures`.
    pub rock: Option<Rock>,
    /// The continuum that carries the flow between the blocks.
    pub fractures: Option<Rock>,
    /// One entry for each family of matrix blocks. The keys that [one phase](#single-phase-blocks) has too
    /// have its ranges and defaults.
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    /// Fractures that are mapped one by one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<super::Network>,
    /// The state at time 0.
    #[serde(default)]
    pub initial: Initial,
    /// The keys that [one phase](#single-phase-wells) has too have its ranges and defaults.
    #[serde(default)]
    pub wells: Vec<Well>,
    /// The sides that are open to the fluid or the solutes. The flow's keys are those of [one
    /// phase](#single-phase-boundaries).
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    /// The [schemes](transport.md#schemes) of the solutes and of the flow.
    #[serde(default)]
    pub solver: Solver,
}

impl Description {
    pub fn solutes(&self) -> &[Solute] {
        self.solute.as_slice()
    }

    /// The key of a solute's table.
    pub fn solute_table(&self, solute: usize) -> String {
        if let OneOrMany::One(_) = self.solute { "solute".into() } else { format!("solute.{solute}") }
    }

    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        continuum(&self.rock, &self.fractures)
    }

    /// The tables through which fluid enters, each with its concentration: the wells, the sides, and the rock.
    pub fn inlets(&self) -> Vec<(String, &BySolute<Inlet>)> {
        let wells = self.wells.iter().enumerate();
        let sides = self.boundaries.iter().enumerate();
        let (rock, table) = self.continuum();
        wells
            .map(|(index, well)| (format!("wells.{index}"), &well.concentration))
            .chain(sides.map(|(index, side)| (format!("boundaries.{index}"), &side.concentration)))
            .chain([(table.into(), &rock.concentration)])
            .collect()
    }

    /// The axes along which a concentration can vary.
    pub fn axes(&self) -> Vec<usize> {
        let is_open = |axis| self.boundaries.iter().any(|side| side.at.axis() == Some(axis));
        (0..3).filter(|&axis| self.grid.extends_along(axis) || is_open(axis)).collect()
    }

    /// Whether a family's blocks lack the symmetry that modes rest on, and so are meshed whole.
    pub fn meshes_whole(&self, family: &Blocks) -> bool {
        let has_flow = family.is_permeable() && family.transfer == Transfer::Resolved;
        self.solver.scheme.has_elements() && (has_flow || self.solver.coupling != Coupling::ZerothOrder)
    }

    /// Whether the flow depends on the concentrations.
    pub fn is_coupled(&self) -> bool {
        self.solutes().iter().any(|solute| solute.viscosity.is_some() || solute.density.is_some())
    }
}
