//! Linearises blocks whose nodes form a chain, in one sweep outwards and one back.
//!
//! The sweep carries the rise of content of all nodes so far as an affine function of the next node's
//! update. That rise must equal the flux into them, which is the block-tridiagonal elimination; at the
//! surface it is the block's uptake. Unlike a sum of fluxes, it suffers no cancellation in thin cells.

use fissura_lanes::{Lanes, Real};
use fissura_physics::{Face, SATURATION, Weighting, pair};

use super::layout::{Affine, Working};
use super::problem::{Linearisation, Problem, Reach};

/// `scratch` holds, for each node, minus its update as a function of the next node's.
#[inline(always)]
pub(super) fn linearize<V: Real>(
    problem: &Problem<V>,
    nodes: &mut [Working],
    scratch: &mut [Affine<Lanes>],
) -> Linearisation<V> {
    let mesh = problem.mesh;
    let count = nodes.len();
    let (volumes, links, scratch) = (&mesh.volumes[..count], &mesh.links[..count - 1], &mut scratch[..count]);

    let (mut inner, own) = problem.evaluate(&nodes[0], volumes[0]);
    let pressure_weight = problem.pressure_weight(&inner);
    let mut rise = Affine { value: own.amount, slope: own.derivative };
    problem.ahead.fetch(0);
    for node in 0..count - 1 {
        problem.ahead.fetch(node + 1);
        let (outer, own) = problem.evaluate(&nodes[node + 1], volumes[node + 1]);
        let face = face(problem, links[node].2[0], problem.weighting);
        let flux = problem.medium.flux(&inner, &outer, face);
        let inverse = pair::inverse(problem.regular(pair::sum(rise.slope, flux.by_first), volumes[node]));
        let residual = [rise.value[0] + flux.value[0], rise.value[1] + flux.value[1]];
        let back =
            Affine { value: pair::apply(inverse, residual), slope: pair::product(inverse, flux.by_second) };
        back.store(&mut scratch[node], 0);
        let both = [rise.value[0] + own.amount[0], rise.value[1] + own.amount[1]];
        rise.value = pair::minus_applied(both, rise.slope, back.value);
        rise.slope = pair::minus_product(own.derivative, rise.slope, back.slope);
        inner = outer;
    }

    let face = face(problem, mesh.surface[0].1[0], Weighting::Upstream);
    let flux = match problem.level {
        None => problem.surface_flux(&inner, 0, face),
        Some(level) => {
            let own =
                problem.medium.curves.water_level(V::load(&nodes[0].unknowns[SATURATION], problem.part));
            problem.medium.draining_flux([inner, problem.fracture], [own, level], face, problem.fall)
        }
    };
    let inverse = pair::inverse(problem.regular(pair::sum(rise.slope, flux.by_first), volumes[count - 1]));
    let inverse = pair::scaled(inverse, V::splat(-1.0));
    let residual = [rise.value[0] + flux.value[0], rise.value[1] + flux.value[1]];
    let mut update =
        Affine { value: pair::apply(inverse, residual), slope: pair::product(inverse, flux.by_second) };
    let uptake = Affine { value: rise.at(update.value), slope: pair::product(rise.slope, update.slope) };

    let mut reach = Reach::new();
    for node in (0..count).rev() {
        update.store_single(&mut nodes[node].update, problem.part);
        reach.include(&update);
        if node > 0 {
            let back = Affine::<V>::load(&scratch[node - 1], 0);
            update.value = pair::minus_applied([-back.value[0], -back.value[1]], back.slope, update.value);
            update.slope = pair::minus_product(pair::zero(), back.slope, update.slope);
        }
    }
    Linearisation { uptake, reach: reach.weighted(pressure_weight) }
}

#[inline(always)]
fn face<V: Real>(problem: &Problem<V>, geometry: f64, weighting: Weighting) -> Face<V> {
    Face { transmissibility: problem.conductance[0] * V::splat(geometry), fall: None, weighting }
}
