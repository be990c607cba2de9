//! Corner-point cells (Ponting 1989): each has eight depths of its own on four straight pillars.
//!
//! Cells of neighbouring columns are joined wherever their sides overlap on the sheet between two pillars. The
//! transmissibilities are those that ECLIPSE calls NEWTRAN: a half is `k |A . d| / (d . d)`, with A the shared
//! area as a vector, and d the way from the mean of the cell's corners to the mean of those of its side.

use super::{Face, Grid, HEXAHEDRON, Half};
use crate::vector::{difference, dot, length, mean, moved, scaled};
use crate::{Point, solid};

/// An overlap of less than this share of the thinner side is rounding.
const SLIVER: f64 = 1e-9;

/// A corner's number has 1 for the high i, 2 for the high j and 4 for the bottom.
#[derive(Clone, Debug, Default)]
pub struct Pillars {
    /// Two points of each pillar of each held column.
    pub lines: Vec<[[Point; 2]; 4]>,
    /// Of each held cell.
    pub depths: Vec<[f64; 8]>,
}

/// The corners of each side. Sideways, those at the top on two pillars, and then those at the bottom.
const SIDES: [[usize; 4]; 6] =
    [[0, 2, 4, 6], [1, 3, 5, 7], [0, 1, 4, 5], [2, 3, 6, 7], [0, 1, 2, 3], [4, 5, 6, 7]];

fn at_depth([top, bottom]: [Point; 2], depth: f64) -> Point {
    let share = if top[2] == bottom[2] { 0.0 } else { (depth - top[2]) / (bottom[2] - top[2]) };
    let [x, y, _] = moved(top, share, difference(bottom, top));
    [x, y, depth]
}

/// A convex polygon on a sheet: the share of the way from one pillar to the other, and the depth.
#[derive(Clone, Copy, Default)]
struct Outline {
    corners: [[f64; 2]; 10],
    count: usize,
}

impl Outline {
    fn push(&mut self, corner: [f64; 2]) {
        self.corners[self.count] = corner;
        self.count += 1;
    }

    fn edges(&self) -> impl Iterator<Item = [[f64; 2]; 2]> {
        (0..self.count).map(|edge| [self.corners[edge], self.corners[(edge + 1) % self.count]])
    }

    /// The part below a line, or above it if `sign` is negative.
    fn cut(&self, line: [f64; 2], sign: f64) -> Self {
        let mut kept = Self::default();
        for ends in self.edges() {
            let [from, to] =
                ends.map(|[share, depth]| sign * (depth - (1.0 - share) * line[0] - share * line[1]));
            if from >= 0.0 {
                kept.push(ends[0]);
            }
            if from * to < 0.0 {
                kept.push(
                    [0, 1].map(|axis| ends[0][axis] + from / (from - to) * (ends[1][axis] - ends[0][axis])),
                );
            }
        }
        kept
    }

    /// What two sides share.
    fn overlap(one: [f64; 4], other: [f64; 4]) -> Option<Self> {
        let mut whole = Self::default();
        [[0.0, one[0]], [1.0, one[1]], [1.0, one[3]], [0.0, one[2]]]
            .into_iter()
            .for_each(|corner| whole.push(corner));
        let shared = whole.cut([other[0], other[1]], 1.0).cut([other[2], other[3]], -1.0);
        let twice: f64 =
            shared.edges().map(|[from, to]| (from[0] - to[0]) * (from[1] + to[1] - 2.0 * one[0])).sum();
        let thinner = [one, other]
            .map(|side| side[2] - side[0] + side[3] - side[1])
            .into_iter()
            .fold(f64::MAX, f64::min);
        (thinner > 0.0 && twice.abs() > SLIVER * thinner).then_some(shared)
    }
}

/// From the centre of a cell to that of a side.
fn way(corners: &[Point; 8], side: usize) -> Point {
    let across = |place: usize| difference(corners[SIDES[side][place]], corners[SIDES[side ^ 1][place]]);
    scaled(0.5, mean((0..4).map(across)))
}

/// The area of a whole side as a vector, and its centroid.
fn whole_side(corners: &[Point; 8], side: usize) -> (Point, Point) {
    solid::polygon(4, |place| corners[SIDES[side][HEXAHEDRON[place]]])
}

impl Pillars {
    /// Makes the depths rise down each pillar, as the search for overlaps needs. An active cell yields only to
    /// active ones above it, because the corners of the others are often junk. Returns those that yielded.
    pub fn straighten(&mut self, layers: usize, is_active: &[bool]) -> Vec<usize> {
        let mut moved = Vec::new();
        for (column, depths) in self.depths.chunks_mut(layers).enumerate() {
            let is_active = &is_active[column * layers..][..layers];
            for pillar in 0..4 {
                let corners = (0..layers).flat_map(|layer| [(layer, pillar), (layer, pillar + 4)]);
                let mut deepest = f64::MIN;
                for (layer, corner) in corners.clone().filter(|corner| is_active[corner.0]) {
                    moved.extend((depths[layer][corner] < deepest).then_some(column * layers + layer));
                    deepest = deepest.max(depths[layer][corner]);
                    depths[layer][corner] = deepest;
                }
                let mut next = f64::MAX;
                for (layer, corner) in corners.clone().rev() {
                    depths[layer][corner] = depths[layer][corner].min(next);
                    next = if is_active[layer] { depths[layer][corner] } else { next };
                }
                deepest = f64::MIN;
                for (layer, corner) in corners {
                    deepest = deepest.max(depths[layer][corner]);
                    depths[layer][corner] = deepest;
                }
            }
        }
        moved.sort_unstable();
        moved.dedup();
        moved
    }

    pub(super) fn mean_depths(&self, place: usize) -> [f64; 2] {
        [0, 4].map(|first| 0.25 * self.depths[place][first..first + 4].iter().sum::<f64>())
    }

    fn points(&self, grid: &Grid, place: usize) -> [Point; 8] {
        let lines = &self.lines[place / grid.counts()[2] as usize];
        std::array::from_fn(|corner| at_depth(lines[corner % 4], self.depths[place][corner]))
    }

    pub(super) fn centre(&self, grid: &Grid, cell: u64) -> Point {
        mean(self.points(grid, grid.place(cell)))
    }

    pub(super) fn extents(&self, grid: &Grid, cell: u64) -> [f64; 3] {
        let corners = self.points(grid, grid.place(cell));
        let [along, across, down] = [1, 3, 5].map(|side| way(&corners, side));
        [2.0 * along[0].hypot(along[1]), 2.0 * across[0].hypot(across[1]), 2.0 * down[2]]
    }

    /// Zero if the cell is flat, or its pillars enclose nothing.
    pub(super) fn volume(&self, grid: &Grid, cell: u64) -> f64 {
        let (place, [dx, dy, dz]) = (grid.place(cell), self.extents(grid, cell));
        let corners = self.points(grid, place);
        let volume = solid::measure(&HEXAHEDRON.map(|corner| corners[corner])).0.abs();
        if dz > 0.0 && volume > SLIVER * dx.max(dy).powi(2) * dz { volume } else { 0.0 }
    }

    pub(super) fn corners(&self, grid: &Grid, cell: u64) -> Vec<Point> {
        let points = self.points(grid, grid.place(cell));
        let mut corners = HEXAHEDRON.map(|corner| points[corner]);
        let [along, across] = [1, 3].map(|side| way(&points, side));
        if along[0] * across[1] < along[1] * across[0] {
            solid::mirror(&mut corners);
        }
        corners.into()
    }

    /// `plain` has the cell's six sides with their neighbours by index. Sideways, only active cells are met.
    pub(super) fn faces(&self, grid: &Grid, cell: u64, plain: &[Face]) -> Vec<Face> {
        let (place, layers) = (grid.place(cell), grid.counts()[2] as usize);
        let (own, mut faces) = (self.points(grid, place), Vec::with_capacity(8));
        for &Face { side, neighbour, .. } in plain {
            let mut add = |neighbour,
                           (area, centre): (Point, Point),
                           (beyond, other): (Point, &[Point; 8])| {
                let (ways, size) = ([way(&own, side), way(other, side ^ 1)], length(area));
                let half = |area: Point, way: Point| {
                    let reach = dot(area, way).abs();
                    Half::along(
                        side / 2,
                        if reach > 0.0 { size * dot(way, way) / reach } else { f64::INFINITY },
                    )
                };
                let normal = scaled(dot(area, ways[0]).signum() / size, area);
                let halves = [half(area, ways[0]), half(beyond, ways[1])];
                let face =
                    Face { side, neighbour, area: size, normal, centre, halves, multiplier: 1.0, added: 0.0 };
                faces.extend((size > 0.0).then_some(face));
            };
            let Some(next) = neighbour.filter(|_| side < 4) else {
                let other = neighbour.map_or(own, |other| self.points(grid, grid.place(other)));
                add(neighbour, whole_side(&own, side), (whole_side(&other, side ^ 1).0, &other));
                continue;
            };
            let first = grid.place(next) / layers * layers;
            let (column, mine) =
                (&self.depths[first..first + layers], SIDES[side].map(|corner| self.depths[place][corner]));
            let facing = |depths: &[f64; 8]| SIDES[side ^ 1].map(|corner| depths[corner]);
            let from =
                column.partition_point(|depths| facing(depths)[2] <= mine[0] && facing(depths)[3] <= mine[1]);
            let to =
                column.partition_point(|depths| facing(depths)[0] < mine[2] || facing(depths)[1] < mine[3]);
            for layer in (from..to).filter(|layer| grid.held.statuses[first + layer] == super::Status::Active)
            {
                // Both cells cut the same side with the other, and so agree to the last bit.
                let theirs = facing(&column[layer]);
                let shared = if side % 2 == 1 {
                    Outline::overlap(mine, theirs)
                } else {
                    Outline::overlap(theirs, mine)
                };
                let Some(shared) = shared else { continue };
                let lines = [0, 1].map(|end| self.lines[place / layers][SIDES[side][end]]);
                let mut points = [[0.0; 3]; 10];
                for (point, &[share, depth]) in points.iter_mut().zip(&shared.corners[..shared.count]) {
                    let [one, other] = lines.map(|line| at_depth(line, depth));
                    *point = moved(one, share, difference(other, one));
                }
                let (polygon, other) =
                    (solid::polygon(shared.count, |corner| points[corner]), self.points(grid, first + layer));
                add(
                    Some(next % grid.columns() + layer as u64 * grid.columns()),
                    polygon,
                    (polygon.0, &other),
                );
            }
        }
        faces
    }
}
