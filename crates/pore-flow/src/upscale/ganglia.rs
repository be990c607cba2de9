//! Finds the ganglia: long bodies of the first phase that reach neither end of the slab.

use std::collections::VecDeque;

use super::Slab;

/// How much a difference in height counts beside the distance, when an island chooses its ganglion.
const HEIGHT_WEIGHT: f64 = 0.25;

/// The bodies of the first phase in the slab.
fn bodies(slab: &Slab, labels: &[usize]) -> Vec<Vec<usize>> {
    let (pores, columns, gap) =
        (slab.pores, slab.edges[0]..slab.edges[slab.blocks()], slab.given.ganglia.gap);
    // For each cell, one more than the foreign cells that a path could still cross from it, at best.
    let (mut budgets, mut bodies) = (vec![0; labels.len()], Vec::new());
    for seed in pores.within(columns.clone()).filter(|&cell| labels[cell] == 0) {
        let (mut body, mut front) = (Vec::new(), VecDeque::from([(seed, 0)]));
        while let Some((cell, left)) = front.pop_front() {
            let budget = if labels[cell] == 0 { gap + 1 } else { left };
            if budget > budgets[cell] && columns.contains(&pores.indices(cell)[0]) {
                budgets[cell] = budget;
                body.extend((labels[cell] == 0).then_some(cell));
                front.extend((0..4).filter_map(|side| Some((pores.beside(cell, side)?, budget - 1))));
            }
        }
        bodies.extend((!body.is_empty()).then_some(body));
    }
    bodies
}

/// Gives the cells of each ganglion a label from 2 on, and returns how many there are.
pub(super) fn separate(slab: &Slab, labels: &mut [usize]) -> usize {
    let (pores, blocks) = (slab.pores, slab.blocks());
    let is_at_end = |cell: &usize| [slab.edges[0], slab.edges[blocks] - 1].contains(&pores.indices(*cell)[0]);
    let range = |body: &[usize], axis: usize| {
        let places = body.iter().map(|&cell| pores.centre(cell)[axis]);
        places.fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at), high.max(at)])
    };
    let least = slab.given.ganglia.length * (slab.place(blocks) - slab.place(0)) / blocks as f64;
    let trapped = bodies(slab, labels).into_iter().filter(|body| !body.iter().any(is_at_end));
    // A body of just that length is an island, whatever the rounding.
    let (ganglia, islands): (Vec<_>, Vec<_>) =
        trapped.partition(|body| range(body, 0)[1] - range(body, 0)[0] > least * (1.0 + 1e-9));
    for (label, ganglion) in (2..).zip(&ganglia) {
        ganglion.iter().for_each(|&cell| labels[cell] = label);
    }
    for island in islands {
        let remoteness = |ganglion: &Vec<usize>| {
            let pairs = ganglion
                .iter()
                .flat_map(|&one| island.iter().map(move |&other| [pores.centre(one), pores.centre(other)]));
            let nearest = pairs
                .map(|[one, other]| (one[0] - other[0]).hypot(one[1] - other[1]))
                .fold(f64::MAX, f64::min);
            let [own, other] = [range(&island, 1), range(ganglion, 1)];
            nearest + HEIGHT_WEIGHT * (own[0] - other[1]).max(other[0] - own[1]).max(0.0)
        };
        let chosen = (2..).zip(ganglia.iter().map(remoteness)).min_by(|one, other| one.1.total_cmp(&other.1));
        island.iter().for_each(|&cell| labels[cell] = chosen.map_or(0, |chosen| chosen.0));
    }
    ganglia.len()
}
