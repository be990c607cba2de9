//! The two passes over a family's batches. Each finishes a batch while it is in the cache.

use fissura_lanes::{Kernel, Lanes, Real, prefetch};
use fissura_physics::pair::Pair;
use fissura_physics::{Medium, Node, OIL, PRESSURE, Phase, SATURATION, WATER, bisecting};

use super::layout::{
    Affine, Batch, Committed, Working, load_pair, load_single_pair, store_pair, store_single_pair,
};
use super::problem::{Ahead, Problem};
use super::{MeshedBlocks, Solver, chain};
use crate::{Effort, Exchange, Request};

/// The most factorisations of a block in one global iteration, beside one for each node of a chain: where
/// the water is immobile, its front gains only one node in a pass.
const MOST_PASSES: usize = 8;
/// The share by which a mobility in the fracture may fall before a linearisation is out of date.
const MOBILITY_DRIFT: f64 = 0.3;

/// A share of the pore volume that is lost in rounding.
const LEAST_UPTAKE: f64 = 1e-12;

/// Brings each block's linearisation up to date, and reports its uptake.
pub(super) struct Linearize<'a> {
    pub blocks: &'a mut MeshedBlocks,
    pub fractures: &'a mut [Pair],
    pub request: Request<'a>,
    pub exchange: &'a mut [Exchange],
}

impl Kernel for Linearize<'_> {
    type Output = Effort;

    #[inline(always)]
    fn run<V: Real>(self) -> Effort {
        let MeshedBlocks { settings, mesh, solver, batches, surfaces, working, committed, step, first_guess } =
            self.blocks;
        let (medium, fracture_medium) = (&settings.medium, &settings.fracture_medium);
        let (first_guess, tolerance) = (first_guess.take(), V::splat(self.request.tolerance));
        let stiffness = if first_guess.is_some() { None } else { self.request.stiffness };
        let (mut effort, most_passes) =
            (Effort::default(), MOST_PASSES + if mesh.is_chain { mesh.nodes() } else { 0 });
        let count = mesh.nodes();
        for index in 0..batches.len() {
            batches.get(index + 2).into_iter().for_each(prefetch);
            let batch = &mut batches[index];
            let (nodes, later) = working[index * count..].split_at_mut(count);
            let (history, later_history) = committed[index * count..].split_at(count);
            let ahead = Ahead(later, if first_guess.is_some() { later_history } else { &[] });
            let mut unknowns = gather(batch, self.fractures);
            let mut stiffnesses = Lanes::default();
            if let Some(stiffness) = stiffness {
                stiffnesses.0 = batch.cells.map(|cell| stiffness[cell as usize]);
            }
            let mut result = Affine::<Lanes>::default();

            for part in 0..batch.filled.div_ceil(V::WIDTH) {
                let lanes = V::WIDTH.min(batch.filled - part * V::WIDTH);
                let pores = V::load(&batch.pores, part);
                let mut fracture = load_pair::<V>(&unknowns, part);
                let mut uptake = Affine::<V>::load(&batch.uptake, part);
                let mut change = since_linearisation(batch, fracture, part);
                let stiff = V::load(&stiffnesses, part) / pores;
                let promised = stiff.times_plus(fracture[SATURATION], uptake.at(change)[WATER]);

                let mut last_move = V::zero();
                for pass in 0..=most_passes {
                    let node = fracture_medium.node(fracture);
                    if let (0, Some(extrapolation)) = (pass, first_guess) {
                        extrapolate::<V>(medium, nodes, history, extrapolation, part);
                    } else if V::all(tolerance.above(staleness(batch, &node, change, tolerance, part))) {
                        break;
                    } else if pass == most_passes {
                        effort.unsettled += lanes;
                        break;
                    } else {
                        for working in nodes.iter_mut() {
                            store_pair(updated(medium, working, change, part), &mut working.unknowns, part);
                        }
                    }

                    let mut conductance = [V::splat(*step); 3];
                    for axis in 0..3 {
                        conductance[axis] = conductance[axis] * V::load(&batch.conductance[axis], part);
                    }
                    let (fall, top) = (V::load(&batch.fall, part), V::load(&batch.top, part));
                    let weighting = settings.weighting;
                    let mut level = None;
                    if mesh.drains {
                        level = Some(fracture_medium.curves.water_level(fracture[SATURATION]));
                    }
                    let problem = Problem {
                        medium,
                        mesh,
                        weighting,
                        part,
                        conductance,
                        fall,
                        top,
                        fracture: node,
                        level,
                        surface: surfaces.get(index).map(|conductances| (conductances, *step)),
                        ahead,
                    };
                    let linearisation = match solver {
                        Solver::Chain(scratch) => chain::linearize(&problem, nodes, scratch),
                        Solver::Network(network) => network.linearize(&problem, nodes),
                    };
                    effort.factorisations += lanes;
                    uptake = linearisation.uptake;
                    uptake.store(&mut batch.uptake, part);
                    store_pair(fracture, &mut batch.linearised_at, part);
                    for column in 0..3 {
                        linearisation.reach[column].store(&mut batch.reach[column], part);
                    }

                    if stiffness.is_some() {
                        let surplus = promised - stiff.times_plus(fracture[SATURATION], uptake.value[WATER]);
                        let slope = stiff + uptake.slope[WATER][SATURATION].greater(V::zero());
                        fracture[SATURATION] = fracture_medium
                            .curves
                            .updated(fracture[SATURATION], bisecting(surplus / slope, last_move));
                    }
                    change = since_linearisation(batch, fracture, part);
                    last_move = change[SATURATION];
                }

                fracture[SATURATION].store(&mut unknowns[SATURATION], part);
                let amount = uptake.at(change);
                let slope = fissura_physics::pair::scaled(uptake.slope, pores);
                Affine { value: [amount[WATER] * pores, amount[OIL] * pores], slope }
                    .store(&mut result, part);
            }

            for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                self.fractures[cell as usize][SATURATION] = unknowns[SATURATION].0[lane];
                let exchange = &mut self.exchange[cell as usize];
                for phase in 0..2 {
                    exchange.amount[phase] += result.value[phase].0[lane];
                    exchange.derivative[phase][0] += result.slope[phase][0].0[lane];
                    exchange.derivative[phase][1] += result.slope[phase][1].0[lane];
                }
            }
        }
        effort
    }
}

/// Applies the last update, and makes the result the start of the next step.
pub(super) struct Commit<'a> {
    pub blocks: &'a mut MeshedBlocks,
    pub fractures: &'a [Pair],
    pub taken: &'a mut [Pair],
}

impl Kernel for Commit<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let MeshedBlocks { settings, mesh, batches, working, committed, .. } = self.blocks;
        let medium = &settings.medium;
        let count = mesh.nodes();
        for (index, batch) in batches.iter().enumerate() {
            batches.get(index + 2).into_iter().for_each(prefetch);
            let (nodes, later) = working[index * count..].split_at_mut(count);
            let (history, later_history) = committed[index * count..].split_at_mut(count);
            let fractures = gather(batch, self.fractures);
            let mut rises = [Lanes::default(); 2];
            for part in 0..batch.filled.div_ceil(V::WIDTH) {
                let change = since_linearisation(batch, load_pair::<V>(&fractures, part), part);
                let mut rise = [V::zero(); 2];
                for (node, &volume) in mesh.volumes.iter().enumerate() {
                    Ahead(later, later_history).fetch(node);
                    let (working, committed) = (&mut nodes[node], &mut history[node]);
                    let (before, after) =
                        (load_pair::<V>(&committed.unknowns, part), updated(medium, working, change, part));
                    store_pair(after, &mut committed.unknowns, part);
                    store_single_pair(
                        [after[0] - before[0], after[1] - before[1]],
                        &mut committed.increment,
                        part,
                    );
                    let amount = medium.storage_at(after, V::splat(volume)).amount;
                    for phase in 0..2 {
                        rise[phase] = rise[phase] + (amount[phase] - V::load(&working.held[phase], part));
                    }
                    store_pair(amount, &mut working.held, part);
                }
                store_pair(rise, &mut rises, part);
            }
            for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                for phase in 0..2 {
                    self.taken[cell as usize][phase] += rises[phase].0[lane] * batch.pores.0[lane];
                }
            }
        }
    }
}

/// Computes the amounts held from the committed unknowns, with the rounding of [`Commit`].
pub(super) struct Weigh<'a>(pub &'a mut MeshedBlocks);

impl Kernel for Weigh<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let MeshedBlocks { settings, mesh, working, committed, .. } = self.0;
        for ((working, committed), &volume) in
            working.iter_mut().zip(committed.iter()).zip(mesh.volumes.iter().cycle())
        {
            for part in 0..fissura_lanes::LANES / V::WIDTH {
                let unknowns = load_pair::<V>(&committed.unknowns, part);
                let amount = settings.medium.storage_at(unknowns, V::splat(volume)).amount;
                store_pair(amount, &mut working.held, part);
            }
        }
    }
}

#[inline(always)]
fn gather(batch: &Batch, fractures: &[Pair]) -> Pair<Lanes> {
    let mut unknowns = [Lanes::default(); 2];
    for (lane, &cell) in batch.cells.iter().enumerate() {
        [unknowns[0].0[lane], unknowns[1].0[lane]] = fractures[cell as usize];
    }
    unknowns
}

#[inline(always)]
fn since_linearisation<V: Real>(batch: &Batch, fracture: Pair<V>, part: usize) -> Pair<V> {
    let before = load_pair::<V>(&batch.linearised_at, part);
    [fracture[0] - before[0], fracture[1] - before[1]]
}

/// How far the blocks and their fracture are from where they were linearised, as a change of saturation.
#[inline(always)]
fn staleness<V: Real>(batch: &Batch, fracture: &Node<V>, change: Pair<V>, tolerance: V, part: usize) -> V {
    let (pressure, saturation) = (change[PRESSURE].magnitude(), change[SATURATION].magnitude());
    let moved = V::load(&batch.reach[1], part).times_plus(pressure, V::load(&batch.reach[0], part));
    let moved = V::load(&batch.reach[2], part).times_plus(saturation, moved);
    let (mut staleness, uptake) =
        (moved.greater(saturation), Affine::<V>::load(&batch.uptake, part).at(change));
    // The uptake of a phase hardly depends on the fracture's saturation until that phase runs out, and then stops.
    for phase in [WATER, OIL] {
        let Phase { mobility, mobility_slope, .. } = fracture.phases[phase];
        let lasts = (V::splat(MOBILITY_DRIFT) * mobility).above(-mobility_slope * change[SATURATION]);
        let doubt = V::select(lasts, V::zero(), tolerance);
        staleness = staleness.greater(doubt.only(uptake[phase].above(V::splat(LEAST_UPTAKE))));
    }
    staleness
}

#[inline(always)]
fn updated<V: Real>(medium: &Medium, working: &Working, change: Pair<V>, part: usize) -> Pair<V> {
    let unknowns = load_pair::<V>(&working.unknowns, part);
    let update = Affine::load_single(&working.update, part).at(change);
    [unknowns[PRESSURE] + update[PRESSURE], medium.curves.updated(unknowns[SATURATION], update[SATURATION])]
}

#[inline(always)]
fn extrapolate<V: Real>(
    medium: &Medium,
    nodes: &mut [Working],
    history: &[Committed],
    share: f64,
    part: usize,
) {
    for (working, committed) in nodes.iter_mut().zip(history) {
        let (start, last) =
            (load_pair::<V>(&committed.unknowns, part), load_single_pair::<V>(&committed.increment, part));
        let pressure = last[PRESSURE].times_plus(V::splat(share), start[PRESSURE]);
        let saturation = medium.curves.updated(start[SATURATION], last[SATURATION] * V::splat(share));
        store_pair([pressure, saturation], &mut working.unknowns, part);
    }
}
