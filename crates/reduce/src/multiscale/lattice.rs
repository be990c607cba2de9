//! The coarse cells, their nodes, and which rank works on which.

use super::{Fine, Layout};

/// A vertex on a coarse line lies in the cell above it, whatever the rounding; as a share of a cell.
const SLACK: f64 = 1e-9;

/// A box of coarse cells: the first along each axis, and the one after the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cells(pub [usize; 3], pub [usize; 3]);

impl Cells {
    pub fn one(cell: [usize; 3]) -> Self {
        Self(cell, cell.map(|at| at + 1))
    }

    pub fn contains(&self, cell: [usize; 3]) -> bool {
        (0..3).all(|axis| self.0[axis] <= cell[axis] && cell[axis] < self.1[axis])
    }

    /// In the order of their numbers.
    pub fn iter(self) -> impl Iterator<Item = [usize; 3]> {
        let along = move |axis: usize| self.0[axis]..self.1[axis];
        along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])))
    }
}

#[derive(Clone, Debug)]
pub struct Lattice {
    pub counts: [usize; 3],
    /// Whether functions vary along an axis by its hat functions. If not, it has one cell and one node.
    pub spans: [bool; 3],
    pub bounds: [[f64; 3]; 2],
    pub layout: Layout,
    /// Where the nodes lie along each axis. Among boxes, each is moved to the centre of one.
    pub knots: [Vec<f64>; 3],
}

impl Lattice {
    pub fn new(&Fine { bounds, layout, .. }: &Fine, coarse: &[u64]) -> Self {
        let spans = [0, 1, 2].map(|axis| {
            let is_thin = matches!(layout, Layout::Boxes(boxes) if boxes[axis] == 1);
            axis < coarse.len() && bounds[1][axis] > bounds[0][axis] && !is_thin
        });
        let counts = [0, 1, 2].map(|axis| if spans[axis] { coarse[axis] as usize } else { 1 });
        let knots = [0, 1, 2].map(|axis| {
            let share = |node: usize| match (node as f64 / counts[axis] as f64, layout) {
                (share, Layout::Boxes(boxes)) => {
                    let boxes = boxes[axis] as f64;
                    (((share - SLACK / counts[axis] as f64) * boxes - 0.5).ceil().min(boxes - 1.0) + 0.5)
                        / boxes
                }
                (share, _) => share,
            };
            let at = |node| bounds[0][axis] + share(node) * (bounds[1][axis] - bounds[0][axis]);
            (0..=counts[axis]).map(at).collect()
        });
        Self { counts, spans, bounds, layout, knots }
    }

    pub fn dimension(&self) -> usize {
        self.spans.iter().filter(|&&spans| spans).count()
    }

    pub fn width(&self, axis: usize) -> f64 {
        (self.bounds[1][axis] - self.bounds[0][axis]) / self.counts[axis] as f64
    }

    pub fn cell_of(&self, place: [f64; 3]) -> [usize; 3] {
        let along = |axis: usize| ((place[axis] - self.bounds[0][axis]) / self.width(axis) + SLACK) as usize;
        [0, 1, 2].map(|axis| if self.spans[axis] { along(axis).min(self.counts[axis] - 1) } else { 0 })
    }

    pub fn number(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.counts[0] * (j + self.counts[1] * k)
    }

    pub fn indices(&self, number: usize) -> [usize; 3] {
        let [along, across, _] = self.counts;
        [number % along, number / along % across, number / (along * across)]
    }

    pub fn widened(&self, Cells(low, high): Cells, layers: usize) -> Cells {
        let high = [0, 1, 2].map(|axis| (high[axis] + layers).min(self.counts[axis]));
        Cells(low.map(|at| at.saturating_sub(layers)), high)
    }

    /// The nodes that go with some cells: their lowest corners, and those on the lattice's high sides.
    pub fn nodes(&self, Cells(low, high): Cells) -> impl Iterator<Item = [usize; 3]> + use<> {
        let is_last =
            |axis: usize| self.spans[axis] && high[axis] == self.counts[axis] && low[axis] < high[axis];
        Cells(low, [0, 1, 2].map(|axis| high[axis] + usize::from(is_last(axis)))).iter()
    }

    /// The cells that meet at a node.
    pub fn around(&self, node: [usize; 3]) -> Cells {
        Cells(
            node.map(|at| at.saturating_sub(1)),
            [0, 1, 2].map(|axis| (node[axis] + 1).min(self.counts[axis])),
        )
    }

    /// A box for each rank, by halving the longest side; it is empty if the cells are too few.
    pub(crate) fn dealt(&self, ranks: usize) -> Vec<Cells> {
        fn deal(cells: Cells, ranks: usize, boxes: &mut Vec<Cells>) {
            if ranks == 1 {
                return boxes.push(cells);
            }
            let length = |axis: &usize| cells.1[*axis] - cells.0[*axis];
            let (axis, first) = ((0..3).max_by_key(length).unwrap_or(0), ranks / 2);
            let (mut lower, mut upper) = (cells, cells);
            lower.1[axis] = cells.0[axis] + (length(&axis) * first + ranks / 2) / ranks;
            upper.0[axis] = lower.1[axis];
            deal(lower, first, boxes);
            deal(upper, ranks - first, boxes);
        }
        let mut boxes = Vec::new();
        deal(Cells([0; 3], self.counts), ranks, &mut boxes);
        boxes
    }

    /// For each cell by its number: the ranks whose boxes lie within `reach` layers of it.
    pub(super) fn readers(&self, ranks: usize, reach: usize) -> Vec<Vec<usize>> {
        let mut readers = vec![Vec::new(); self.counts.iter().product()];
        for (rank, own) in
            self.dealt(ranks).into_iter().enumerate().filter(|(_, own)| own.iter().next().is_some())
        {
            self.widened(own, reach).iter().for_each(|cell| readers[self.number(cell)].push(rank));
        }
        readers
    }

    pub fn centre(&self, cell: [usize; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.bounds[0][axis] + (cell[axis] as f64 + 0.5) * self.width(axis))
    }

    /// The nodes of a cell.
    pub fn corners(&self, cell: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + use<> {
        Cells(cell, [0, 1, 2].map(|axis| cell[axis] + 1 + usize::from(self.spans[axis]))).iter()
    }

    /// A node's hat function, where the nodes are evenly spaced.
    pub fn hat(&self, node: [usize; 3], place: [f64; 3]) -> f64 {
        let away = |axis: usize| (place[axis] - self.knots[axis][node[axis]]).abs() / self.width(axis);
        let along = |axis: usize| if away(axis) < 1.0 - 1e-9 { 1.0 - away(axis) } else { 0.0 };
        (0..3).filter(|&axis| self.spans[axis]).map(along).product()
    }
}
