//! A block of unit size and unit volume as control volumes, graded towards the surface.

use std::collections::BTreeMap;

/// The shapes in which flow depends on the distance from the centre alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Slab = 1,
    Cylinder = 2,
    Sphere = 3,
}

/// The symmetries of a box beyond the two vertical mirror planes, which it always has. Each includes
/// that the mesh has it too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BoxSymmetry {
    /// Nothing tells x from y.
    pub square: bool,
    /// Nothing tells up from down: the block feels no gravity.
    pub level: bool,
    /// Nothing tells any axis from another; this needs the two above.
    pub cube: bool,
}

/// Area over distance, split by the axis whose conductance it multiplies.
pub(crate) type Geometry = [f64; 3];

#[derive(Clone, Debug)]
pub struct BlockMesh {
    pub(crate) volumes: Vec<f64>,
    /// Below the block's top, in block heights; empty if the block feels no gravity.
    pub(crate) depths: Vec<f64>,
    pub(crate) links: Vec<(usize, usize, Geometry)>,
    pub(crate) surface: Vec<(usize, Geometry)>,
    /// The area of each entry of `surface`, split by the axis whose edge divides it.
    pub(crate) areas: Vec<[f64; 3]>,
    /// Node `i` touches only `i - 1` and `i + 1`, the last touches the surface, and all is along one axis.
    pub(crate) is_chain: bool,
    /// The nodes along the lines of [`crate::Uneven::rays`], each with its share of the way.
    pub(crate) rays: Vec<Vec<(usize, f64)>>,
    /// Whether gravity acts on its single node through the water levels in block and fracture.
    pub drains: bool,
}

impl BlockMesh {
    /// The most control volumes that a block may have after symmetry is used.
    pub const MOST_NODES: usize = 8192;

    /// `cells` shells from the centre to the surface of a block whose thickness or diameter is 1.
    pub fn shells(shape: Shape, cells: usize, grading: f64) -> Self {
        let dimension = shape as i32;
        let mut edges = vec![0.0];
        for width in widths_outwards(cells, grading) {
            edges.push(edges[edges.len() - 1] + width);
        }
        let centre = |cell: usize| if cell < cells { edges[cell].midpoint(edges[cell + 1]) } else { 1.0 };
        // The edges are in radii, each of which is half the size.
        let geometry = |cell: usize| {
            let area = f64::from(dimension) * edges[cell + 1].powi(dimension - 1);
            [4.0 * area / (centre(cell + 1) - centre(cell)), 0.0, 0.0]
        };
        Self {
            volumes: edges.windows(2).map(|edge| edge[1].powi(dimension) - edge[0].powi(dimension)).collect(),
            depths: Vec::new(),
            links: (1..cells).map(|cell| (cell - 1, cell, geometry(cell - 1))).collect(),
            surface: vec![(cells - 1, geometry(cells - 1))],
            areas: vec![[2.0 * f64::from(dimension), 0.0, 0.0]],
            rays: vec![(0..cells).map(|cell| (cell, centre(cell))).collect()],
            is_chain: true,
            drains: false,
        }
    }

    /// The single node of Warren and Root (1963). The conductance along x stands for the shape factor
    /// times permeability over porosity.
    pub fn lumped() -> Self {
        Self {
            volumes: vec![1.0],
            depths: Vec::new(),
            links: Vec::new(),
            surface: vec![(0, [1.0, 0.0, 0.0])],
            areas: vec![[6.0, 0.0, 0.0]],
            rays: Vec::new(),
            is_chain: true,
            drains: false,
        }
    }

    /// A box with `cells` over half of each horizontal edge and over the whole height. Cells that the
    /// symmetry maps onto each other become one node.
    pub fn cuboid(cells: [usize; 3], grading: f64, symmetry: BoxSymmetry) -> Self {
        let half = |count| widths_outwards(count, grading).into_iter().map(|width| 0.5 * width).collect();
        let widths: [Vec<f64>; 3] = [half(cells[0]), half(cells[1]), widths_across(cells[2], grading)];
        let all = || {
            (0..cells[2]).flat_map(|k| (0..cells[1]).flat_map(move |j| (0..cells[0]).map(move |i| [i, j, k])))
        };

        let mut numbers = BTreeMap::new();
        for at in all() {
            let next = numbers.len();
            numbers.entry(representative(at, cells, symmetry)).or_insert(next);
        }
        let number = |at| numbers[&representative(at, cells, symmetry)];

        let (mut volumes, mut depths) = (vec![0.0; numbers.len()], vec![0.0; numbers.len()]);
        let mut links: BTreeMap<(usize, usize), Geometry> = BTreeMap::new();
        let mut surface: BTreeMap<usize, Geometry> = BTreeMap::new();
        let mut areas: BTreeMap<usize, [f64; 3]> = BTreeMap::new();
        for at in all() {
            let node = number(at);
            let volume = 4.0 * widths[0][at[0]] * widths[1][at[1]] * widths[2][at[2]];
            volumes[node] += volume;
            depths[node] = widths[2][..at[2]].iter().sum::<f64>() + 0.5 * widths[2][at[2]];
            for axis in 0..3 {
                let width = widths[axis][at[axis]];
                let mut beside = at;
                beside[axis] += 1;
                let is_last = beside[axis] == cells[axis];
                if !is_last && number(beside) != node {
                    let distance = width.midpoint(widths[axis][beside[axis]]);
                    let pair = (node.min(number(beside)), node.max(number(beside)));
                    links.entry(pair).or_default()[axis] += volume / width / distance;
                }
                for _ in 0..usize::from(is_last) + usize::from(axis == 2 && at[2] == 0) {
                    surface.entry(node).or_default()[axis] += 2.0 * volume / (width * width);
                    areas.entry(node).or_default()[axis] += volume / width;
                }
            }
        }
        let middle =
            |axis: usize, cell: usize| 2.0 * widths[axis][..cell].iter().sum::<f64>() + widths[axis][cell];
        let upright = |k: usize| (number([0, 0, k]), (middle(2, k) - 1.0).abs());
        let mut rays: Vec<Vec<(usize, f64)>> = vec![
            (0..cells[0]).map(|i| (number([i, 0, cells[2] / 2]), middle(0, i))).collect(),
            (0..cells[2].div_ceil(2)).rev().map(upright).collect(),
            (cells[2] / 2..cells[2]).map(upright).collect(),
        ];
        rays.truncate(3 - usize::from(symmetry.level) - usize::from(symmetry.cube));
        Self {
            rays,
            volumes,
            depths: if symmetry.level { Vec::new() } else { depths },
            links: links.into_iter().map(|((first, second), geometry)| (first, second, geometry)).collect(),
            surface: surface.into_iter().collect(),
            areas: areas.into_values().collect(),
            is_chain: false,
            drains: false,
        }
    }

    pub fn nodes(&self) -> usize {
        self.volumes.len()
    }

    /// Each node's share of the block.
    pub fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    /// Pairs of nodes, with area over distance split by the axis whose conductance it multiplies.
    pub fn links(&self) -> &[(usize, usize, [f64; 3])] {
        &self.links
    }

    /// The same between a node and the surface.
    pub fn surface(&self) -> &[(usize, [f64; 3])] {
        &self.surface
    }

    /// The work of one block, in units of the work of one node of a chain.
    pub fn cost(&self) -> f64 {
        let nodes = self.nodes() as f64;
        // Fitted to the kernel benchmark: three times the faces, and a factorisation that grows faster.
        if self.is_chain { nodes } else { nodes * (2.5 + nodes / 20.0) }
    }
}

/// The one cell that stands for all of its images.
fn representative([i, j, k]: [usize; 3], cells: [usize; 3], symmetry: BoxSymmetry) -> [usize; 3] {
    let from_surface = k.min(cells[2] - 1 - k);
    let mut at = [i, j, if symmetry.level { (cells[2] - 1) / 2 - from_surface } else { k }];
    if symmetry.cube {
        at.sort_unstable();
    } else if symmetry.square {
        at[..2].sort_unstable();
    }
    at
}

/// Widths that sum to 1, the thinnest last.
fn widths_outwards(cells: usize, grading: f64) -> Vec<f64> {
    normalised((0..cells).map(|cell| grading.powi(-(cell as i32))).collect())
}

/// Widths that sum to 1, the thinnest at both ends.
fn widths_across(cells: usize, grading: f64) -> Vec<f64> {
    normalised((0..cells).map(|cell| grading.powi(cell.min(cells - 1 - cell) as i32)).collect())
}

fn normalised(widths: Vec<f64>) -> Vec<f64> {
    let total: f64 = widths.iter().sum();
    widths.into_iter().map(|width| width / total).collect()
}
