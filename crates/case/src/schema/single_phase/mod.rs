//! The tables of `model = "single-phase"`.

mod drives;
mod fluid;
mod media;
mod solver;

pub use self::drives::{Boundary, Change, Initial, Well};
pub use self::fluid::{Fluid, FluidKind};
pub(super) use self::media::block_cells;
pub use self::media::{Blocks, Exchange, Regime, Rock, Transfer};
pub use self::solver::{Coupling, Discretisation, GasScheme, Solver};
use super::common::{continuum, rock_model};
use super::{Grid, Time};

rock_model! {
    time: Option<Time>;
    /// The cells.
    pub grid: Grid,
    /// The liquid or gas. Volumes and rates are at its reference density; a gas's at standard conditions.
    #[serde(default)]
    pub fluid: Fluid,
    /// Rock without blocks. Give this or `fractures`.
    pub rock: Option<Rock>,
    /// The continuum that carries the flow between the blocks.
    pub fractures: Option<Rock>,
    /// One entry for each family of matrix blocks; at most 64. [One phase](single-phase.md#choosing-blocks)
    /// says how to choose.
    #[serde(default)]
    pub blocks: Vec<Blocks>,
    /// Fractures that are mapped one by one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<super::Network>,
    /// Each joins two [continua](continua.md) that conduct, in place of what they had.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exchanges: Vec<Exchange>,
    /// Solves the case with far fewer unknowns.
    pub reduction: Option<super::reduction::Reduction>,
    /// The state at time 0. Needed with `time`.
    pub initial: Option<Initial>,
    /// At most 10,000, and one in a radial grid. They are completed in the first continuum.
    #[serde(default)]
    pub wells: Vec<Well>,
    /// The open sides; the others are closed. Some side or well must fix the pressure, unless the case has
    /// time and storage.
    #[serde(default)]
    pub boundaries: Vec<Boundary>,
    /// The discretisation, and how a step is solved.
    #[serde(default)]
    pub solver: Solver,
}

impl Description {
    /// The continuum that carries the flow, and the name of its table.
    pub fn continuum(&self) -> (&Rock, &'static str) {
        continuum(&self.rock, &self.fractures)
    }

    /// Of the continua that conduct: the first, and then the connected families.
    pub fn layer_names(&self) -> Vec<Option<&str>> {
        let families = self.blocks.iter().filter(|family| family.connected);
        [Some(self.continuum().1)].into_iter().chain(families.map(|family| family.name.as_deref())).collect()
    }

    /// The place of a name among those.
    pub fn layer(&self, name: &str) -> Option<usize> {
        self.layer_names().iter().position(|known| *known == Some(name))
    }

    /// Whether a family has only the exchanges that name it.
    pub(crate) fn is_shapeless(&self, family: &Blocks) -> bool {
        let is_named = |name: &String| self.exchanges.iter().any(|exchange| exchange.between.contains(name));
        family.name.as_ref().is_some_and(is_named)
            && family.shape.is_none()
            && family.size.is_none()
            && family.shape_factor.is_none()
    }

    pub fn has_elements(&self) -> bool {
        self.solver.discretisation == Discretisation::Elements
    }

    /// Whether the fluid or any rock is compressible.
    pub fn stores(&self) -> bool {
        let mut rocks = self.blocks.iter().map(Blocks::medium).chain([self.continuum().0.clone()]);
        self.fluid.kind != FluidKind::Liquid
            || self.fluid.compressibility.is_some_and(|given| given.si > 0.0)
            || rocks.any(|rock| rock.compressibility.si > 0.0 || rock.specific_storage.is_some())
    }

    /// Whether a side or a well fixes the pressure at all times.
    pub fn is_held(&self) -> bool {
        let holds = |change: Change| change.rate.is_none() && (change.bhp.is_some() || change.head.is_some());
        self.boundaries.iter().any(|boundary| boundary.flux.is_none())
            || self.wells.iter().any(|well| well.changes().all(holds))
    }

    /// Whether the case is written in a hydrogeologist's terms, and so wants heads in its results.
    pub fn speaks_of_heads(&self) -> bool {
        let rocks =
            self.rock.iter().chain(&self.fractures).map(|rock| (&rock.conductivity, &rock.specific_storage));
        let mut media =
            rocks.chain(self.blocks.iter().map(|blocks| (&blocks.conductivity, &blocks.specific_storage)));
        media.any(|(conductivity, storage)| conductivity.is_some() || storage.is_some())
            || self.initial.as_ref().is_some_and(|initial| initial.head.is_some())
            || self.boundaries.iter().any(|boundary| boundary.head.is_some())
            || self
                .wells
                .iter()
                .any(|well| well.head.is_some() || well.schedule.iter().any(|change| change.head.is_some()))
    }
}
