//! The model in the span of a multiscale basis R. The potentials are those of a fluid at rest plus a departure,
//!
//! ```text
//! u = rest + s L U,        R' A R U + L' (storage, blocks, sides, wells and sources at u) = 0
//! ```
//!
//! `s` is how a fluid at rest shares a change of its potential between depths, and 1 without gravity. For
//! Galerkin's method L is R. For NLMC it is 1 on each piece, and R gives the fields that are shown.
//!
//! A liquid's storage and steady sources are projected once. Unless there are blocks or changing sources, a
//! step then visits only the nodes at sides and wells, and a few more that judge its error.

mod comparison;
mod describe;
mod solve;
mod step;

use std::borrow::Cow;
use std::time::Instant;

use fissura_parallel::Failure;
use fissura_petsc::Sparse;
use fissura_reduce::multiscale::{Basis, CoarseInverse, Space};

pub use self::comparison::Errors;
use super::decoupled::Decoupled;
use super::linear::{Solver, product, transposed_product};
use super::{Field, SinglePhase};

/// What is projected once, and the nodes that a step visits.
struct Affine<'a> {
    storage: Sparse<'a>,
    sources: Vec<f64>,
    /// This rank's part of their sum (m3/s).
    inflow: f64,
    /// L' at the visited nodes, which ascend; and the place of each owned node among those.
    visited: Sparse<'a>,
    nodes: Vec<usize>,
    places: Vec<u32>,
}

pub(super) struct Reduced<'a> {
    space: Space<'a>,
    /// For the owned nodes: the potentials at rest, `s`, and the weights by which a state is projected.
    rest: Vec<f64>,
    scales: Vec<f64>,
    weights: Vec<f64>,
    ties: Sparse<'a>,
    affine: Option<Affine<'a>>,
    decoupled: Option<Decoupled<'a>>,
    /// With the diagonal and the length of the step that it was built for.
    inverse: Option<(CoarseInverse<'a>, Vec<f64>, f64)>,
    mass: Option<(Sparse<'a>, CoarseInverse<'a>)>,
    /// U, and its change in the last step. `None` while the field's potentials are the state.
    state: Option<[Vec<f64>; 2]>,
    /// U at the end of the step that has been solved.
    trial: Vec<f64>,
    /// The unreduced model, which takes the same steps.
    pub fine: Option<SinglePhase<'a>>,
    /// For the basis and its projections, for the coarse steps, and for the fine ones.
    seconds: [f64; 3],
    /// That this process has accepted.
    steps: u64,
}

impl<'a> Reduced<'a> {
    /// L'
    fn local(&self) -> &Sparse<'a> {
        self.space.pieces.as_ref().map_or(&self.space.functions, |[_, ones]| ones)
    }

    /// `L' D s L`, for the rows L' and a diagonal D at their nodes.
    fn weighted(rows: &Sparse<'a>, diagonal: &[f64]) -> Result<Sparse<'a>, Failure> {
        Ok(rows.product(&rows.transposed()?.scaled(Some(diagonal), None)?)?)
    }

    /// `s L U` at the owned nodes. Collective.
    fn departure(&self, rows: &Sparse, coarse: &[f64]) -> Vec<f64> {
        transposed_product(rows, coarse)
            .iter()
            .zip(&self.scales)
            .map(|(value, scale)| value * scale)
            .collect()
    }

    fn potentials(&self, rows: &Sparse, coarse: &[f64]) -> Vec<f64> {
        self.departure(rows, coarse)
            .iter()
            .zip(&self.rest)
            .map(|(departure, rest)| rest + departure)
            .collect()
    }

    /// The U whose departure is nearest to a given one, and holds as much of a liquid. Collective.
    fn projected(
        &mut self,
        petsc: &fissura_petsc::Petsc,
        dimension: usize,
        departure: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let communicator = self.ties.communicator();
        let is_nothing =
            departure.iter().zip(&self.rest).all(|(departure, rest)| departure.abs() <= 1e-13 * rest.abs());
        if communicator.count((!is_nothing).into()) == 0 {
            return Ok(vec![0.0; self.ties.rows()]);
        }
        let amounts: Vec<f64> =
            departure.iter().zip(&self.weights).map(|(departure, weight)| departure * weight).collect();
        let right = self.local().times(&amounts)?;
        if self.mass.is_none() {
            let weights: Vec<f64> =
                self.weights.iter().zip(&self.scales).map(|(weight, scale)| weight * scale).collect();
            let mass = Self::weighted(self.local(), &weights)?;
            self.mass = Some((mass.copy()?, CoarseInverse::new(mass, dimension)?));
        }
        let (mass, inverse) = self.mass.as_ref().expect("it has just been checked");
        let krylov = fissura_petsc::Krylov {
            petsc,
            communicator,
            prefix: "projection_",
            restart: 20,
            most_iterations: 20,
        };
        Ok(krylov
            .solve([&|coarse| Ok(mass.times(coarse)?), &|right| inverse.times(right)], &right, 1e-14)?
            .solution)
    }

    /// `None` unless the storage and the sources are affine in U, and stay the same. Collective.
    fn affine(&self, field: &Field) -> Result<Option<Affine<'a>>, Failure> {
        if field.case.description.time.is_none()
            || !field.fluid.is_liquid()
            || !field.blocks.is_empty()
            || field.has_changing_source()
        {
            return Ok(None);
        }
        let (layers, owned) = (field.graph.layers, field.graph.owned);
        let capacities: Vec<f64> = field
            .storages
            .iter()
            .zip(&self.scales)
            .map(|(storage, scale)| storage.capacity * scale)
            .collect();
        let mut inflows = vec![0.0; owned];
        for source in &field.sources {
            source.inflows(layers).for_each(|(node, inflow)| inflows[node] += inflow);
        }
        // About one cell for each coarse unknown, by a rule that no partition changes, and all mapped fractures.
        let stride = (field.active_cells / self.space.size).max(1);
        let is_sampled = |node: &usize| {
            let scattered = field.cells[node / layers].wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            field.is_present[*node]
                && scattered.is_multiple_of(if field.label(*node) == 1 { stride.isqrt() } else { stride })
        };
        let openings = field
            .outlets
            .iter()
            .map(|outlet| outlet.node)
            .chain(field.completions.iter().map(|one| one.node));
        let mut nodes: Vec<usize> = (0..owned).filter(is_sampled).chain(openings).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let mut places = vec![0; owned];
        nodes.iter().zip(0..).for_each(|(&node, place)| places[node] = place);
        let local = self.local();
        Ok(Some(Affine {
            storage: Self::weighted(local, &capacities)?,
            sources: local.times(&inflows)?,
            inflow: inflows.iter().sum(),
            visited: local.part(&(0..local.rows()).collect::<Vec<_>>(), &nodes, 1)?,
            nodes,
            places,
        }))
    }
}

impl Field<'_> {
    /// For the owned nodes: the potentials of the fluid at rest that is nearest to the present state, and `s`.
    fn at_rest(&self) -> [Vec<f64>; 2] {
        let (layers, top, gravity) = (self.graph.layers, self.grid.top(), self.case.description.gravity.si);
        let fall = |node: usize| gravity * (self.grid.centre(self.cells[node / layers])[2] - top);
        let sum = (0..self.graph.owned)
            .step_by(layers)
            .map(|node| self.fluid.hydrostatic(self.potentials[node], -fall(node)));
        let [sum, count] = self.graph.communicator.sum([sum.sum(), self.cells.len() as f64]);
        // Rounded, so that no partition changes it.
        let level = f64::from((sum / count) as f32);
        let rest: Vec<f64> =
            (0..self.graph.owned).map(|node| self.fluid.hydrostatic(level, fall(node))).collect();
        let scales = rest
            .iter()
            .map(|&rest| (self.fluid.heaviness(rest) / self.fluid.heaviness(level)).powi(2))
            .collect();
        [rest, scales]
    }

    /// The owned nodes' capacities, with a trace for those that have none.
    fn projection_weights(&self) -> Vec<f64> {
        let volume = |node: usize| {
            f64::from(self.is_present[node]) * self.grid.volume(self.cells[node / self.graph.layers])
        };
        let capacity = |node: usize| self.fluid.amount(self.storages[node], self.potentials[node])[1];
        let nodes = || 0..self.graph.owned;
        let [capacities, volumes] =
            self.graph.communicator.sum([nodes().map(capacity).sum(), nodes().map(volume).sum()]);
        let trace = if capacities > 0.0 { 1e-9 * capacities / volumes } else { 1.0 };
        nodes().map(|node| if capacity(node) > 0.0 { capacity(node) } else { trace * volume(node) }).collect()
    }
}

impl<'a> SinglePhase<'a> {
    /// Confines a model that has taken no step to a basis for its [`Field::describe`]. `fine` is another like it,
    /// to compare with, and `started` is when work on the basis began. Collective.
    pub fn reduce(&mut self, basis: Basis, mut fine: Option<Self>, started: Instant) -> Result<(), Failure> {
        if let Some(fine) = &mut fine {
            // The reference is the coupled scheme.
            fine.solver.insert(Solver::new(fine.petsc, &fine.field)?).decoupled = None;
        }
        let (field, petsc) = (&self.field, self.petsc);
        let space = Space::new(petsc, field.graph.communicator, basis, field.graph.owned)?;
        let [rest, scales] = field.at_rest();
        let local = field.graph.spread(&scales);
        let ties = field.graph.matrix(petsc, &vec![0.0; field.graph.owned], |tie, _| {
            let conductance =
                tie.conductance * (local[tie.nodes[0] as usize] * local[tie.nodes[1] as usize]).sqrt();
            [conductance, -conductance]
        })?;
        let ties = space.project(&ties)?;
        let mut reduced = Reduced {
            decoupled: Decoupled::new(petsc, field, &ties, &space.labels)?,
            weights: field.projection_weights(),
            space,
            rest,
            scales,
            ties,
            affine: None,
            inverse: None,
            mass: None,
            state: None,
            trial: Vec::new(),
            fine,
            seconds: [0.0; 3],
            steps: 0,
        };
        reduced.affine = reduced.affine(field)?;
        // The coarse matrix has their flows from here on.
        self.field.graph.ties = Vec::new();
        self.reduced = Some(Box::new(reduced));
        self.project_state()?;
        self.origins = self.held().into_owned();
        self.field.potentials = self.origins.clone();
        self.ledger.initial = self.balance().in_place;
        self.reduced.iter_mut().for_each(|reduced| reduced.seconds[0] = started.elapsed().as_secs_f64());
        Ok(())
    }

    /// Finds U, if the field's potentials have been set. Collective.
    fn project_state(&mut self) -> Result<(), Failure> {
        let Some(reduced) = self.reduced.as_mut().filter(|reduced| reduced.state.is_none()) else {
            return Ok(());
        };
        let (petsc, field) = (self.petsc, &self.field);
        let departure: Vec<f64> =
            field.potentials.iter().zip(&reduced.rest).map(|(now, rest)| now - rest).collect();
        let [now, change] =
            [&departure, &self.changes].map(|values| reduced.projected(petsc, field.dimension(), values));
        reduced.state = Some([now?, change?]);
        Ok(())
    }

    /// Makes the field's potentials the state.
    pub(super) fn forget_coarse_state(&mut self) {
        self.reduced.iter_mut().for_each(|reduced| reduced.state = None);
    }

    /// The potentials of the owned nodes, by which they hold their fluid. Collective.
    pub(super) fn held(&self) -> Cow<'_, [f64]> {
        match self.reduced.as_deref() {
            Some(reduced @ Reduced { state: Some([now, _]), .. }) => {
                reduced.potentials(reduced.local(), now).into()
            }
            _ => self.field.potentials.as_slice().into(),
        }
    }

    /// Their changes in the last step. Collective.
    pub(super) fn last_changes(&self) -> Cow<'_, [f64]> {
        match self.reduced.as_deref() {
            Some(reduced @ Reduced { state: Some([_, change]), .. }) => {
                reduced.departure(reduced.local(), change).into()
            }
            _ => self.changes.as_slice().into(),
        }
    }

    /// What a user is shown of such potentials: NLMC's are one number in a piece, and are downscaled. Collective.
    pub(super) fn shown<'b>(&self, held: &'b [f64]) -> Cow<'b, [f64]> {
        let Some((reduced, [means, _])) =
            self.reduced.as_deref().and_then(|one| Some((one, one.space.pieces.as_ref()?)))
        else {
            return held.into();
        };
        let departure = held
            .iter()
            .zip(&reduced.rest)
            .zip(&reduced.scales)
            .map(|((now, rest), scale)| (now - rest) / scale);
        let fine =
            reduced.potentials(&reduced.space.functions, &product(means, &departure.collect::<Vec<f64>>()));
        // The functions undershoot, and a gas has no pressure below nothing.
        let lowest = self.field.fluid.range()[0];
        fine.into_iter().map(|potential| potential.max(lowest)).collect()
    }

    /// The count of coarse unknowns; the seconds for the basis, the coarse steps and the fine ones; and the steps.
    pub fn reduction(&self) -> Option<(u64, [f64; 3], u64)> {
        self.reduced.as_ref().map(|reduced| (reduced.space.size, reduced.seconds, reduced.steps))
    }

    /// Of a decoupled scheme's linear solver, for each continuum in its turn.
    pub fn continuum_iterations(&self) -> Option<Vec<(String, u64)>> {
        let decoupled = match &self.reduced {
            Some(reduced) => &reduced.decoupled,
            None => &self.solver.as_ref()?.decoupled,
        };
        decoupled.as_ref().map(Decoupled::iterations)
    }
}
