//! Gradients at the centres of any cells, exact for linear functions. With the outward area vector a of each face,
//! and the step d to the centre beyond it,
//!
//! ```text
//! (sum of a d^T) grad c = sum of a (c beyond - c)
//! ```
//!
//! Beyond a wall lies the cell's mirror image. On equal boxes these are central differences.

use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, moved, scaled};

use crate::single_phase::carrier::Carrier;

/// A cell whose matrix has less than this share of a box's determinant is too distorted for a gradient.
const FLATTEST: f64 = 0.05;

pub(super) struct Gradients {
    /// The nodes of each passage, and its area vector.
    spans: Vec<([u32; 2], Point)>,
    /// For each local node, the columns of the matrix's inverse.
    inverses: Vec<[Point; 3]>,
}

impl Gradients {
    /// `exists` says which local nodes have pores. Collective.
    pub fn new(carrier: &Carrier, exists: &[bool]) -> Self {
        let (field, layers) = (&carrier.model.field, carrier.graph().layers);
        let mut matrices = vec![[[0.0; 3]; 3]; exists.len()];
        let mut add = |node: usize, vector: Point, step: Point| {
            (0..3).for_each(|row| matrices[node][row] = moved(matrices[node][row], vector[row], step));
        };
        let mut spans = Vec::with_capacity(carrier.ways.passages.len());
        for passage in &carrier.ways.passages {
            let ([one, other], vector) = (passage.nodes.map(|node| node as usize), passage.facet.vector());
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
        let owned: Vec<[Point; 3]> =
            matrices.into_iter().take(carrier.graph().owned).enumerate().map(inverse).collect();
        Self { spans, inverses: carrier.spread(&owned) }
    }

    /// The vector whose product with a node's sum is that of `direction` with its gradient.
    pub fn weights(&self, node: usize, direction: Point) -> Point {
        self.inverses[node].map(|column| dot(column, direction))
    }

    /// The right-hand sides for some local values, without the open sides' terms. Those of ghosts are incomplete.
    pub fn sums(&self, values: &[f64]) -> Vec<Point> {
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
