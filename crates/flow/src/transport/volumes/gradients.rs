//! Gradients at the centres of any cells, exact for linear functions. With the outward area vector a of each face,
//! and the step d to the centre beyond it,
//!
//! ```text
//! (sum of a d^T) grad c = sum of a (c beyond - c)
//! ```
//!
//! Beyond a wall lies the cell's mirror image. On equal boxes these are central differences.
//!
//! A cell's *leverage* is the most by which its neighbours' values together can move a value that is extended to one
//! of its faces. It is 1/2 in a box and about 1 in a tetrahedron, and the more it is, the less stable is advection.

use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, moved, scaled};

use crate::single_phase::carrier::Carrier;

/// A cell whose matrix has less than this share of a box's determinant is too distorted for a gradient.
const FLATTEST: f64 = 0.05;
/// A gradient is scaled down to this leverage, which leaves such a cell's fluxes of first order.
const MOST_LEVERAGE: f64 = 1.2;
/// Kappa falls from 1/3 to -1/3 between these leverages. With 1/3 the operator on tetrahedra has growing modes.
const LEVERAGES: [f64; 2] = [0.52, 0.65];

pub(super) struct Gradients {
    /// The nodes of each passage, and its area vector.
    spans: Vec<([u32; 2], Point)>,
    /// For each local node, the columns of the matrix's inverse.
    inverses: Vec<[Point; 3]>,
    /// And how far what it passes on bends towards the downstream value.
    pub kappas: Vec<f64>,
}

/// Of the owned nodes, given their inverses.
fn leverages(carrier: &Carrier, inverses: &[[Point; 3]]) -> Vec<f64> {
    let ends = carrier.ways.passages.iter().flat_map(|passage| {
        let (nodes, reaches) = (passage.ends(), [passage.facet.reach, passage.beyond.0]);
        [0, 1].map(|end| (nodes[end], reaches[end], passage.facet.vector()))
    });
    // Each face's node, the way to it, and its area vector.
    let mut faces: Vec<(usize, Point, Point)> = ends.filter(|face| face.0 < inverses.len()).collect();
    faces.sort_by_key(|face| face.0);
    let mut leverages = vec![0.0; inverses.len()];
    for own in faces.chunk_by(|one, other| one.0 == other.0) {
        let moved = |&(node, reach, _): &(usize, Point, Point)| {
            let weights = inverses[node].map(|column| dot(column, reach));
            own.iter().map(|face| dot(weights, face.2).abs()).sum()
        };
        leverages[own[0].0] = own.iter().map(moved).fold(0.0, f64::max);
    }
    leverages
}

impl Gradients {
    /// `exists` says which local nodes have pores. Collective.
    pub(super) fn new(carrier: &Carrier, exists: &[bool]) -> Self {
        let (field, layers) = (&carrier.model.field, carrier.graph().layers);
        let mut matrices = vec![[[0.0; 3]; 3]; exists.len()];
        let mut add = |node: usize, vector: Point, step: Point| {
            (0..3).for_each(|row| matrices[node][row] = moved(matrices[node][row], vector[row], step));
        };
        let mut spans = Vec::with_capacity(carrier.ways.passages.len());
        for passage in &carrier.ways.passages {
            let ([one, other], vector) = (passage.ends(), passage.facet.vector());
            let is_open = exists[one] && exists[other];
            let across = difference(passage.facet.reach, passage.beyond.0);
            add(one, vector, if is_open { across } else { scaled(2.0, passage.facet.reach) });
            add(other, vector, if is_open { across } else { scaled(-2.0, passage.beyond.0) });
            spans.push((passage.nodes, scaled(is_open.into(), vector)));
        }
        for (cell, facet) in &carrier.ways.walls {
            (0..layers)
                .for_each(|layer| add(layers * cell + layer, facet.vector(), scaled(2.0, facet.reach)));
        }
        let inverse = |(node, mut rows): (usize, [Point; 3])| {
            // The faces' own measure of twice the volume, which no multiplier has changed.
            let used: Vec<usize> = (0..3).filter(|&axis| rows[axis] != [0.0; 3]).collect();
            let trace = used.iter().map(|&axis| rows[axis][axis]).sum::<f64>();
            let size = if trace > 0.0 {
                trace / used.len() as f64
            } else {
                field.grid.volume(field.cells[node / layers])
            };
            (0..3).filter(|axis| !used.contains(axis)).for_each(|axis| rows[axis][axis] = size);
            let columns = [0, 1, 2].map(|axis| cross(rows[(axis + 1) % 3], rows[(axis + 2) % 3]));
            let determinant = dot(rows[0], columns[0]);
            columns.map(|column| {
                scaled(if determinant > FLATTEST * size.powi(3) { 1.0 / determinant } else { 0.0 }, column)
            })
        };
        let mut owned: Vec<[Point; 3]> =
            matrices.into_iter().take(carrier.graph().owned).enumerate().map(inverse).collect();
        let restrained = |(columns, leverage): (&mut [Point; 3], f64)| {
            let kept = (MOST_LEVERAGE / leverage).min(1.0);
            *columns = columns.map(|column| scaled(kept, column));
            kept * (1.0 - 2.0 * ((leverage - LEVERAGES[0]) / (LEVERAGES[1] - LEVERAGES[0])).clamp(0.0, 1.0))
                / 3.0
        };
        // Values jump at a mapped fracture, so the cells in and beside one have no gradient.
        let beside = carrier.ways.passages.iter().filter(|passage| passage.are_mapped.contains(&true));
        let flat = beside.flat_map(|passage| passage.nodes).map(|node| node as usize);
        let flat: Vec<usize> = flat.filter(|&node| node < owned.len()).collect();
        flat.iter().for_each(|&node| owned[node] = [[0.0; 3]; 3]);
        let leverages = leverages(carrier, &owned);
        let mut kappas: Vec<f64> = owned.iter_mut().zip(leverages).map(restrained).collect();
        flat.iter().for_each(|&node| kappas[node] = 0.0);
        Self { spans, inverses: carrier.spread(&owned), kappas: carrier.spread(&kappas) }
    }

    /// The vector whose product with a node's sum is that of `direction` with its gradient.
    pub(super) fn weights(&self, node: usize, direction: Point) -> Point {
        self.inverses[node].map(|column| dot(column, direction))
    }

    /// The right-hand sides for some local values, without the open sides' terms. Those of ghosts are incomplete.
    pub(super) fn sums(&self, values: &[f64]) -> Vec<Point> {
        let mut sums = vec![[0.0; 3]; values.len()];
        for &(nodes, vector) in &self.spans {
            let [one, other] = nodes.map(|node| node as usize);
            let rise = values[other] - values[one];
            sums[one] = moved(sums[one], rise, vector);
            sums[other] = moved(sums[other], rise, vector);
        }
        sums
    }
}
