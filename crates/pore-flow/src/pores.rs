//! The grid: which cells are pores, and where the walls are.
//!
//! Cells are numbered with i fastest. Nodes of the velocity lie at every half cell and are numbered with j fastest,
//! so those of some neighbouring columns are consecutive. A *slot* is twice a node plus an axis.

use std::ops::{Range, RangeInclusive};

use fissura_case::schema::Region;
use fissura_case::schema::pore_flow::Description;
use fissura_case::units::Pure;
use fissura_case::{InputError, PoreFlowCase, Property, shortened};
use fissura_fem::array_values;
use fissura_fem::meshing::spaced_lines;
use fissura_mesh::{Lattice, Mesh};

pub struct Pores<'a> {
    pub case: &'a PoreFlowCase,
    pub counts: [usize; 2],
    pub(crate) lines: [Vec<f64>; 2],
    pub(crate) is_open: Vec<bool>,
    /// The cells that are pores, ascending.
    pub open: Vec<usize>,
    /// For each side, its entry of `[[boundaries]]`.
    pub(crate) sides: [Option<usize>; 4],
    /// Whether a wall holds each slot at zero.
    pub(crate) is_held: Vec<bool>,
    pub notes: Vec<String>,
}

fn lines(description: &Description, axis: usize) -> Vec<f64> {
    let grid = &description.grid;
    let start = grid.origin.as_ref().map_or(0.0, |origin| origin[axis].si);
    spaced_lines(
        start,
        grid.size[axis].si,
        grid.cells[axis],
        grid.widths.as_ref().map(|widths| &widths[axis][..]),
    )
}

impl<'a> Pores<'a> {
    pub fn new(case: &'a PoreFlowCase) -> Result<Self, InputError> {
        let description = &case.description;
        let counts = [0, 1].map(|axis| description.grid.cells[axis] as usize);
        let mut pores = Self {
            case,
            counts,
            lines: [0, 1].map(|axis| lines(description, axis)),
            is_open: vec![true; counts[0] * counts[1]],
            open: Vec::new(),
            sides: [0, 1, 2, 3]
                .map(|side| description.boundaries.iter().position(|entry| entry.at.number() == Some(side))),
            is_held: vec![false; 2 * (2 * counts[0] + 1) * (2 * counts[1] + 1)],
            notes: Vec::new(),
        };
        if let Some(active) = &description.grid.active {
            pores.is_open = pores
                .sample("grid.active", active, -f64::MAX..=f64::MAX)?
                .iter()
                .map(|&value| value > 0.0)
                .collect();
        }
        let has_pressure = |side: &usize| {
            pores.sides[*side].is_some_and(|entry| description.boundaries[entry].pressure.is_some())
        };
        let outlets = (0..4).filter(has_pressure).flat_map(|side| pores.along(side)).collect();
        let (reached, before) =
            (pores.reached(0..counts[0], outlets), pores.is_open.iter().filter(|&&is| is).count());
        pores.open = (0..reached.len()).filter(|&cell| reached[cell]).collect();
        pores.is_open = reached;
        if pores.open.len() < before {
            let count = before - pores.open.len();
            pores.notes.push(format!(
                "{count} cells of pores lead to no side with a `pressure`, and count as solid"
            ));
        }
        for (side, entry) in (0..4).filter_map(|side| Some((side, pores.sides[side]?))) {
            if pores.along(side).next().is_none() {
                let cause = "no pore on this side leads to a side with a `pressure`";
                return Err(case
                    .error(&format!("boundaries.{entry}.at"), cause)
                    .help("pores are where grid.active is above 0"));
            }
        }
        let has_slip = description.pores.slip_length.si > 0.0;
        for (cell, side) in (0..pores.is_open.len()).flat_map(|cell| (0..4).map(move |side| (cell, side))) {
            if pores.is_open[cell] && pores.is_wall(cell, side) {
                for node in pores.face(cell, side) {
                    pores.is_held[2 * node + side / 2] = true;
                    pores.is_held[2 * node + 1 - side / 2] |= !has_slip;
                }
            }
        }
        Ok(pores)
    }

    /// A property in every cell. Its values in the pores must lie in a range.
    pub(crate) fn sample(
        &self,
        key: &str,
        given: &Property<Pure>,
        range: RangeInclusive<f64>,
    ) -> Result<Vec<f64>, InputError> {
        let (case, cells) = (self.case, 0..self.is_open.len());
        let values: Vec<f64> = match given {
            Property::File(array) => array_values(case, key, array, cells.end)?,
            Property::ByRegion(named, elsewhere) => {
                let regions = &case.description.regions;
                if let Some(name) =
                    named.keys().find(|name| regions.iter().all(|region| region.name != **name))
                {
                    return Err(case
                        .error(key, format!("there is no region `{}`", shortened(name)))
                        .help("define it in [[regions]]"));
                }
                let value = |cell: usize| {
                    let holds = |region: &&Region| {
                        (0..2).all(|axis| {
                            (region.corners[0][axis].si..=region.corners[1][axis].si)
                                .contains(&self.centre(cell)[axis])
                        })
                    };
                    *regions
                        .iter()
                        .rev()
                        .filter(holds)
                        .find_map(|region| named.get(&region.name))
                        .unwrap_or(elsewhere)
                };
                cells.map(value).collect()
            }
            _ => cells.map(|cell| self.centre(cell)).map(|[x, y]| given.at([x, y, 0.0], 0.0)).collect(),
        };
        match (0..values.len()).find(|&cell| self.is_open[cell] && !range.contains(&values[cell])) {
            Some(cell) => {
                let ([i, j], wanted) =
                    (self.indices(cell), if *range.end() == 1.0 { "between 0 and 1" } else { "finite" });
                Err(case.error(
                    key,
                    format!("is {:?} in cell ({}, {}), and must be {wanted}", values[cell], i + 1, j + 1),
                ))
            }
            None => Ok(values),
        }
    }

    /// Whether each cell is a pore of some columns that a path within them joins to one of `front`.
    pub(crate) fn reached(&self, columns: Range<usize>, mut front: Vec<usize>) -> Vec<bool> {
        let mut reached = vec![false; self.is_open.len()];
        while let Some(cell) = front.pop() {
            if columns.contains(&self.indices(cell)[0]) && !std::mem::replace(&mut reached[cell], true) {
                front.extend((0..4).filter_map(|side| self.beside(cell, side)));
            }
        }
        reached
    }

    pub(crate) fn indices(&self, cell: usize) -> [usize; 2] {
        [cell % self.counts[0], cell / self.counts[0]]
    }

    pub(crate) fn cell(&self, [i, j]: [usize; 2]) -> usize {
        i + self.counts[0] * j
    }

    pub(crate) fn low(&self, cell: usize) -> [f64; 2] {
        let [i, j] = self.indices(cell);
        [self.lines[0][i], self.lines[1][j]]
    }

    pub(crate) fn widths(&self, cell: usize) -> [f64; 2] {
        let [i, j] = self.indices(cell);
        [self.lines[0][i + 1] - self.lines[0][i], self.lines[1][j + 1] - self.lines[1][j]]
    }

    pub(crate) fn area(&self, cell: usize) -> f64 {
        self.widths(cell).iter().product()
    }

    pub(crate) fn centre(&self, cell: usize) -> [f64; 2] {
        let (low, widths) = (self.low(cell), self.widths(cell));
        [low[0] + 0.5 * widths[0], low[1] + 0.5 * widths[1]]
    }

    pub(crate) fn narrowest(&self) -> f64 {
        self.lines
            .iter()
            .flat_map(|lines| lines.windows(2))
            .map(|pair| pair[1] - pair[0])
            .fold(f64::MAX, f64::min)
    }

    /// The cell at a point, or the side that the point lies beyond.
    pub(crate) fn locate(&self, point: [f64; 2]) -> Result<usize, usize> {
        let index = |axis: usize| match self.lines[axis].partition_point(|&line| line <= point[axis]) {
            0 => Err(2 * axis),
            _ if point[axis] > self.lines[axis][self.counts[axis]] => Err(2 * axis + 1),
            after => Ok(after.min(self.counts[axis]) - 1),
        };
        Ok(self.cell([index(0)?, index(1)?]))
    }

    fn is_outer(&self, cell: usize, side: usize) -> bool {
        self.indices(cell)[side / 2] == side % 2 * (self.counts[side / 2] - 1)
    }

    /// The pore beyond a side of a cell.
    pub(crate) fn beside(&self, cell: usize, side: usize) -> Option<usize> {
        let stride = [1, self.counts[0]][side / 2];
        let other =
            (!self.is_outer(cell, side)).then(|| if side % 2 == 1 { cell + stride } else { cell - stride });
        other.filter(|&other| self.is_open[other])
    }

    pub(crate) fn is_wall(&self, cell: usize, side: usize) -> bool {
        if self.is_outer(cell, side) { self.sides[side].is_none() } else { self.beside(cell, side).is_none() }
    }

    /// The pores on a side of the grid.
    pub(crate) fn along(&self, side: usize) -> impl Iterator<Item = usize> {
        let end = side % 2 * (self.counts[side / 2] - 1);
        let cells = (0..self.counts[1 - side / 2])
            .map(move |at| self.cell(if side < 2 { [end, at] } else { [at, end] }));
        cells.filter(|&cell| self.is_open[cell])
    }

    /// The pores of some columns, a column at a time.
    pub(crate) fn within(&self, columns: Range<usize>) -> impl Iterator<Item = usize> {
        columns
            .flat_map(move |i| (0..self.counts[1]).map(move |j| self.cell([i, j])))
            .filter(|&cell| self.is_open[cell])
    }

    /// The nodes on one line across x.
    pub(crate) fn rows(&self) -> usize {
        2 * self.counts[1] + 1
    }

    /// The slots of the nodes of some columns. Those of no columns are the ones on the line where they start.
    pub(crate) fn slots(&self, columns: Range<usize>) -> Range<usize> {
        4 * columns.start * self.rows()..2 * (2 * columns.end + 1) * self.rows()
    }

    /// With y fastest.
    pub(crate) fn nodes(&self, cell: usize) -> [usize; 9] {
        let [i, j] = self.indices(cell);
        std::array::from_fn(|node| (2 * i + node / 3) * self.rows() + 2 * j + node % 3)
    }

    pub(crate) fn face(&self, cell: usize, side: usize) -> [usize; 3] {
        let nodes = self.nodes(cell);
        crate::element::FACES[side].map(|node| nodes[node])
    }

    pub(crate) fn place(&self, node: usize) -> [f64; 2] {
        let at = [node / self.rows(), node % self.rows()];
        [0, 1].map(|axis| 0.5 * (self.lines[axis][at[axis] / 2] + self.lines[axis][at[axis].div_ceil(2)]))
    }

    /// The nodes of the pressure, with y fastest. A vertex has two, so that pores which only touch there share none.
    pub(crate) fn corners(&self, cell: usize) -> [usize; 4] {
        let [i, j] = self.indices(cell);
        std::array::from_fn(|corner| {
            let is_apart =
                corner < 2 && self.beside(cell, 0).is_none() && self.beside(cell, 2 + corner).is_none();
            2 * ((i + corner / 2) * (self.counts[1] + 1) + j + corner % 2) + usize::from(is_apart)
        })
    }

    pub(crate) fn corner_count(&self) -> usize {
        2 * (self.counts[0] + 1) * (self.counts[1] + 1)
    }

    /// The pores as rectangles.
    pub fn mesh(&self) -> Mesh {
        let all = Lattice { lines: self.lines.to_vec(), depth: 0.0 }.rectangles();
        let mut mesh = Mesh { dimension: 2, points: all.points.clone(), ..Mesh::default() };
        for &cell in &self.open {
            mesh.push(all.cell(cell));
        }
        mesh
    }
}
