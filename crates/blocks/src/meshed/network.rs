//! Linearises blocks with any mesh, by sparse LU factorisation with 2x2 pivots.

use fissura_lanes::{Lanes, Real};
use fissura_physics::pair::{self, Matrix};
use fissura_physics::{Face, Node, Phase, Weighting};

use super::layout::{Affine, Working, load_matrix, store_matrix};
use super::problem::{Linearisation, Problem, Reach};
use crate::BlockMesh;
use crate::elimination::Elimination;
use crate::geometry::Geometry;

#[derive(Clone, Copy, Default)]
struct Row {
    node: Node<Lanes>,
    storage: Matrix<Lanes>,
    diagonal: Matrix<Lanes>,
    /// The right-hand side, and later the update.
    right: Affine<Lanes>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Right of the diagonal; once its row is factored, times the inverse of the pivot.
    upper: Matrix<Lanes>,
    lower: Matrix<Lanes>,
}

/// A link between two places in the order of elimination, the earlier first.
struct Link {
    first: usize,
    second: usize,
    entry: usize,
    geometry: Geometry,
    /// The depth of the first below the second, in block heights.
    below: f64,
}

/// The pattern and the room for factoring one register of blocks.
pub(super) struct Network {
    pattern: Elimination,
    links: Vec<Link>,
    rows: Vec<Row>,
    entries: Vec<Entry>,
    /// For the row being factored: where in it each column lies.
    offsets: Vec<u32>,
}

impl Network {
    pub(super) fn new(mesh: &BlockMesh) -> Self {
        let pattern = Elimination::new(mesh.nodes(), mesh.links.iter().map(|link| (link.0, link.1)));
        let depth = |place: usize| mesh.depths.get(pattern.nodes[place]).copied().unwrap_or(0.0);
        let link = |&(one, other, geometry): &(usize, usize, Geometry)| {
            let (one, other) = (pattern.places[one], pattern.places[other]);
            let (first, second) = (one.min(other), one.max(other));
            Link {
                first,
                second,
                entry: pattern.entry(first, second),
                geometry,
                below: depth(first) - depth(second),
            }
        };
        let mut links: Vec<Link> = mesh.links.iter().map(link).collect();
        links.sort_unstable_by_key(|link| link.entry);
        Self {
            links,
            rows: vec![Row::default(); mesh.nodes()],
            entries: vec![Entry::default(); pattern.columns.len()],
            offsets: vec![0; mesh.nodes()],
            pattern,
        }
    }

    #[inline(always)]
    pub(super) fn linearize<V: Real>(
        &mut self,
        problem: &Problem<V>,
        nodes: &mut [Working],
    ) -> Linearisation<V> {
        let mut uptake = self.assemble(problem, nodes);
        self.factor::<V>();

        let mut reach = Reach::new();
        for place in (0..self.rows.len()).rev() {
            let mut update = Affine::<V>::load(&self.rows[place].right, 0);
            for entry in self.pattern.row(place) {
                let upper = load_matrix(&self.entries[entry].upper, 0);
                let later = Affine::load(&self.rows[self.pattern.columns[entry] as usize].right, 0);
                update.value = pair::minus_applied(update.value, upper, later.value);
                update.slope = pair::minus_product(update.slope, upper, later.slope);
            }
            update.store(&mut self.rows[place].right, 0);
            update.store_single(&mut nodes[self.pattern.nodes[place]].update, problem.part);
            reach.include(&update);
            let storage = load_matrix(&self.rows[place].storage, 0);
            uptake.value = pair::plus_applied(uptake.value, storage, update.value);
            uptake.slope = pair::plus_product(uptake.slope, storage, update.slope);
        }
        // The node that is eliminated last lies deep inside the block.
        let centre = load_node(&self.rows[self.rows.len() - 1].node);
        Linearisation { uptake, reach: reach.weighted(problem.pressure_weight(&centre)) }
    }

    /// Returns the rise of the blocks' content before any update.
    #[inline(always)]
    fn assemble<V: Real>(&mut self, problem: &Problem<V>, nodes: &[Working]) -> Affine<V> {
        let mesh = problem.mesh;
        let has_gravity = !mesh.depths.is_empty();
        let mut total = Affine::zero();
        for (index, working) in nodes.iter().enumerate() {
            problem.ahead.fetch(index);
            let (node, rise) = problem.evaluate(working, mesh.volumes[index]);
            let row = &mut self.rows[self.pattern.places[index]];
            store_node(node, &mut row.node);
            store_matrix(rise.derivative, &mut row.storage, 0);
            store_matrix(problem.regular(rise.derivative, mesh.volumes[index]), &mut row.diagonal, 0);
            Affine { value: [-rise.amount[0], -rise.amount[1]], slope: pair::zero() }
                .store(&mut row.right, 0);
            total.value = [total.value[0] + rise.amount[0], total.value[1] + rise.amount[1]];
        }

        let mut next_entry = 0;
        for link in &self.links {
            clear::<V>(&mut self.entries[next_entry..link.entry]);
            next_entry = link.entry + 1;
            let fall = if link.below != 0.0 { Some(problem.fall * V::splat(link.below)) } else { None };
            let transmissibility = transmissibility(problem, link.geometry);
            let face = Face { transmissibility, fall, weighting: problem.weighting };
            let (first, second) =
                (load_node(&self.rows[link.first].node), load_node(&self.rows[link.second].node));
            let flux = problem.medium.flux(&first, &second, face);
            let minus = V::splat(-1.0);
            add_outflow(&mut self.rows[link.first], flux.value, flux.by_first);
            add_outflow(
                &mut self.rows[link.second],
                [-flux.value[0], -flux.value[1]],
                pair::scaled(flux.by_second, minus),
            );
            store_matrix(flux.by_second, &mut self.entries[link.entry].upper, 0);
            store_matrix(pair::scaled(flux.by_first, minus), &mut self.entries[link.entry].lower, 0);
        }
        clear::<V>(&mut self.entries[next_entry..]);

        for (entry, &(index, geometry)) in mesh.surface.iter().enumerate() {
            let row = &mut self.rows[self.pattern.places[index]];
            let fall = if has_gravity {
                Some(problem.fall * (problem.top + V::splat(mesh.depths[index])))
            } else {
                None
            };
            let face = Face {
                transmissibility: transmissibility(problem, geometry),
                fall,
                weighting: Weighting::Upstream,
            };
            let flux = problem.surface_flux(&load_node(&row.node), entry, face);
            add_outflow(row, flux.value, flux.by_first);
            store_matrix(pair::scaled(flux.by_second, V::splat(-1.0)), &mut row.right.slope, 0);
        }
        total
    }

    /// Factors row by row, and carries the right-hand sides along.
    #[inline(always)]
    fn factor<V: Real>(&mut self) {
        let pattern = &self.pattern;
        for place in 0..self.rows.len() {
            let own = pattern.row(place);
            let (done, rest) = self.entries.split_at_mut(own.start);
            let targets = &mut rest[..own.len()];
            for (offset, &column) in pattern.columns[own].iter().enumerate() {
                self.offsets[column as usize] = offset as u32;
            }

            let mut diagonal = load_matrix::<V>(&self.rows[place].diagonal, 0);
            let mut right = Affine::<V>::load(&self.rows[place].right, 0);
            for &(earlier, entry) in &pattern.above[place] {
                let (earlier, entry) = (earlier as usize, entry as usize);
                let (upper, lower) =
                    (load_matrix::<V>(&done[entry].upper, 0), load_matrix(&done[entry].lower, 0));
                let solved = Affine::load(&self.rows[earlier].right, 0);
                diagonal = pair::minus_product(diagonal, lower, upper);
                right.value = pair::minus_applied(right.value, lower, solved.value);
                right.slope = pair::minus_product(right.slope, lower, solved.slope);

                let tail = entry + 1..pattern.row(earlier).end;
                for (source, &column) in done[tail.clone()].iter().zip(&pattern.columns[tail]) {
                    let target = &mut targets[self.offsets[column as usize] as usize];
                    let above = pair::minus_product(
                        load_matrix(&target.upper, 0),
                        lower,
                        load_matrix(&source.upper, 0),
                    );
                    store_matrix(above, &mut target.upper, 0);
                    let below = pair::minus_product(
                        load_matrix(&target.lower, 0),
                        load_matrix(&source.lower, 0),
                        upper,
                    );
                    store_matrix(below, &mut target.lower, 0);
                }
            }

            let inverse = pair::inverse(diagonal);
            for target in targets {
                store_matrix(pair::product(inverse, load_matrix(&target.upper, 0)), &mut target.upper, 0);
            }
            let solved = Affine {
                value: pair::apply(inverse, right.value),
                slope: pair::product(inverse, right.slope),
            };
            solved.store(&mut self.rows[place].right, 0);
        }
    }
}

#[inline(always)]
fn transmissibility<V: Real>(problem: &Problem<V>, geometry: Geometry) -> V {
    let [x, y, z] = problem.conductance;
    z.times_plus(V::splat(geometry[2]), y.times_plus(V::splat(geometry[1]), x * V::splat(geometry[0])))
}

#[inline(always)]
fn add_outflow<V: Real>(row: &mut Row, outflow: [V; 2], derivative: Matrix<V>) {
    for phase in 0..2 {
        (V::load(&row.right.value[phase], 0) - outflow[phase]).store(&mut row.right.value[phase], 0);
    }
    store_matrix(pair::sum(load_matrix(&row.diagonal, 0), derivative), &mut row.diagonal, 0);
}

#[inline(always)]
fn clear<V: Real>(entries: &mut [Entry]) {
    for entry in entries {
        store_matrix(pair::zero::<V>(), &mut entry.upper, 0);
        store_matrix(pair::zero::<V>(), &mut entry.lower, 0);
    }
}

#[inline(always)]
fn load_phase<V: Real>(from: &Phase<Lanes>) -> Phase<V> {
    Phase {
        pressure: V::load(&from.pressure, 0),
        compression: V::load(&from.compression, 0),
        mobility: V::load(&from.mobility, 0),
        mobility_slope: V::load(&from.mobility_slope, 0),
    }
}

#[inline(always)]
fn load_node<V: Real>(from: &Node<Lanes>) -> Node<V> {
    Node {
        phases: [load_phase(&from.phases[0]), load_phase(&from.phases[1])],
        water_pressure_slope: V::load(&from.water_pressure_slope, 0),
    }
}

#[inline(always)]
fn store_node<V: Real>(node: Node<V>, into: &mut Node<Lanes>) {
    for phase in 0..2 {
        let (from, into) = (node.phases[phase], &mut into.phases[phase]);
        from.pressure.store(&mut into.pressure, 0);
        from.compression.store(&mut into.compression, 0);
        from.mobility.store(&mut into.mobility, 0);
        from.mobility_slope.store(&mut into.mobility_slope, 0);
    }
    node.water_pressure_slope.store(&mut into.water_pressure_slope, 0);
}
