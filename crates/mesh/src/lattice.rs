//! Meshes on the lines of a Cartesian grid: rectangles, hexagons, triangles, bricks or tetrahedra. Cells
//! are numbered with i fastest.

use crate::{Mesh, Point};

/// How much wider a fitted cell may be than its neighbour.
const GROWTH: f64 = 1.8;

pub struct Lattice {
    /// The ascending coordinates of the lines along each of two or three axes.
    pub lines: Vec<Vec<f64>>,
    /// Of a plane lattice.
    pub depth: f64,
}

impl Lattice {
    fn counts(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.lines.get(axis).map_or(1, |lines| lines.len() - 1))
    }

    fn boxes(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [nx, ny, nz] = self.counts();
        (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
    }

    fn vertex(&self, [i, j, k]: [usize; 3]) -> u32 {
        (i + self.lines[0].len() * (j + self.lines[1].len() * k)) as u32
    }

    fn without_cells(&self) -> Mesh {
        let depths = self.lines.get(2).cloned().unwrap_or(vec![self.depth]);
        let plane =
            |z: f64| self.lines[1].iter().flat_map(move |&y| self.lines[0].iter().map(move |&x| [x, y, z]));
        Mesh {
            dimension: self.lines.len(),
            points: depths.into_iter().flat_map(plane).collect(),
            ..Mesh::default()
        }
    }

    /// Two triangles in each rectangle, cut from its lower left to its upper right; or in each box six
    /// tetrahedra around that diagonal (Kuhn 1960).
    pub fn simplices(&self) -> Mesh {
        let routes: &[&[usize]] = match self.lines.len() {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let mut mesh = self.without_cells();
        for (start, route) in self.boxes().flat_map(|start| routes.iter().map(move |route| (start, route))) {
            let (mut at, mut corners) = (start, vec![self.vertex(start)]);
            for &axis in *route {
                at[axis] += 1;
                corners.push(self.vertex(at));
            }
            mesh.push(&corners);
        }
        mesh
    }

    pub fn bricks(&self) -> Mesh {
        let mut mesh = self.without_cells();
        for [i, j, k] in self.boxes() {
            let round =
                |k| [[i, j, k], [i + 1, j, k], [i + 1, j + 1, k], [i, j + 1, k]].map(|at| self.vertex(at));
            mesh.corners.extend([round(k), round(k + 1)].as_flattened());
            mesh.ends.push(mesh.corners.len() as u32);
        }
        mesh
    }

    pub fn rectangles(&self) -> Mesh {
        self.hexagons(|_| false)
    }

    /// Draws each inner vertex out into a short edge, which makes a honeycomb. `may_move` is given the
    /// centres of the four cells at a vertex, and keeps the borders between regions straight.
    pub fn hexagons(&self, may_move: impl Fn([Point; 4]) -> bool) -> Mesh {
        let (mut mesh, [xs, ys]) = (self.without_cells(), [&self.lines[0], &self.lines[1]]);
        // A vertex that is drawn out moves up and left, and its twin down and right.
        let mut twins: Vec<u32> = (0..mesh.points.len() as u32).collect();
        for [i, j, _] in self.boxes().filter(|at| at[0] > 0 && at[1] > 0) {
            let centre =
                |(i, j): (usize, usize)| [(xs[i] + xs[i + 1]) / 2.0, (ys[j] + ys[j + 1]) / 2.0, self.depth];
            if may_move([(i - 1, j - 1), (i, j - 1), (i - 1, j), (i, j)].map(centre)) {
                let shift = |lines: &[f64], at: usize| {
                    (lines[at] - lines[at - 1]).min(lines[at + 1] - lines[at]) / 6.0
                };
                let (dx, dy, vertex) = (shift(xs, i), shift(ys, j), self.vertex([i, j, 0]) as usize);
                twins[vertex] = mesh.points.len() as u32;
                mesh.points[vertex] = [xs[i] - dx, ys[j] + dy, self.depth];
                mesh.points.push([xs[i] + dx, ys[j] - dy, self.depth]);
            }
        }
        for [i, j, _] in self.boxes() {
            let [a, b, c, d] =
                [[i, j, 0], [i + 1, j, 0], [i + 1, j + 1, 0], [i, j + 1, 0]].map(|at| self.vertex(at));
            let mut corners = vec![a, twins[a as usize], b, twins[c as usize], c, twins[d as usize]];
            corners.dedup();
            mesh.push(&corners);
        }
        mesh
    }
}

/// Lines from `ends[0]` to `ends[1]`, at most `widest` apart, with one on each of `edges` and at least
/// `least` cells between two of those. The cells widen gradually away from a narrow gap.
pub fn fitted_lines(ends: [f64; 2], widest: f64, edges: &[f64], least: usize) -> Vec<f64> {
    let near = 1e-9 * (ends[1] - ends[0]);
    let inner = edges.iter().copied().filter(|&edge| edge > ends[0] + near && edge < ends[1] - near);
    let mut stops: Vec<f64> = inner.chain(ends).collect();
    stops.sort_unstable_by(f64::total_cmp);
    stops.dedup_by(|later, earlier| *later - *earlier < near);
    let width = |at: f64| {
        let beside = |gap: &[f64]| {
            (gap[1] - gap[0]) / least as f64 + GROWTH.ln() * (gap[0] - at).max(at - gap[1]).max(0.0)
        };
        stops.windows(2).map(beside).fold(widest, f64::min)
    };

    let mut lines = vec![ends[0]];
    for gap in stops.windows(2) {
        // How many cells lie before each of many places in the gap.
        let mut walk = vec![(gap[0], 0.0)];
        while let Some(&(at, cells)) = walk.last().filter(|last| last.0 < gap[1]) {
            let step = 0.125 * width(at);
            // Far from the origin a step may be lost in rounding.
            walk.push((
                (at + step).max(at.next_up()).min(gap[1]),
                cells + 0.125 * ((gap[1] - at) / step).min(1.0),
            ));
        }
        let all = walk[walk.len() - 1].1;
        let count = (all - 1e-6).ceil().max(1.0);
        for line in 1..count as usize {
            let wanted = all * line as f64 / count;
            let after = walk.partition_point(|place| place.1 < wanted);
            let [from, to] = [walk[after - 1], walk[after]];
            lines.push(from.0 + (to.0 - from.0) * (wanted - from.1) / (to.1 - from.1));
        }
        lines.push(gap[1]);
    }
    lines
}
