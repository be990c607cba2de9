//! Reads the shapes of the columns that a rank holds.

use fissura_case::units::Length;
use fissura_case::{OneOrMany, Property};
use fissura_mesh::{Blocks, Pillars};
use fissura_parallel::Failure;

use crate::setup::properties::{Allowed, Properties};
use crate::setup::refused;

/// No coordinate of a real grid is larger (m).
const FARTHEST: f64 = 1e9;

impl Properties<'_> {
    /// Some entries of an array that is not one of cells. Collective.
    fn lengths(
        &mut self,
        key: &str,
        array: Option<&Property<Length>>,
        length: u64,
        entries: &[u64],
    ) -> Result<Vec<f64>, Failure> {
        let Some(Property::File(file)) = array else { unreachable!("the check lets only arrays pass") };
        Ok(self.entries(key, file, length, entries)?.into_iter().map(|value| value * file.scale).collect())
    }

    /// `cells` are all those of the columns. Collective.
    pub(super) fn pillars(&mut self, columns: &[u64], cells: &[u64]) -> Result<Pillars, Failure> {
        let (layout, [nx, ny, nz], lattice) =
            (self.layout.clone(), self.grid.counts(), self.grid.lattice().clone());
        let pillars = columns
            .iter()
            .flat_map(|column| [0, 1, nx + 1, nx + 2].map(|offset| column + column / nx + offset));
        let entries: Vec<u64> = pillars.flat_map(|pillar| 6 * pillar..6 * pillar + 6).collect();
        let mut coordinates =
            self.lengths("grid.coord", layout.given.coord.as_ref(), 6 * (nx + 1) * (ny + 1), &entries)?;
        if let Some([origin, along, across]) = layout.map {
            for point in coordinates.chunks_mut(3) {
                [point[0], point[1]] =
                    [0, 1].map(|axis| origin[axis] + point[0] * along[axis] + point[1] * across[axis]);
            }
        }
        // A corner at a time, which bounds the memory of the exchange.
        let mut depths = vec![[0.0; 8]; cells.len()];
        for corner in 0..8 {
            let entry = |&cell: &u64| {
                let [i, j, k] = lattice.indices(cell);
                2 * i + (corner & 1) + 2 * nx * (2 * j + (corner >> 1 & 1) + 2 * ny * (2 * k + (corner >> 2)))
            };
            let entries: Vec<u64> = cells.iter().map(entry).collect();
            let found =
                self.lengths("grid.zcorn", layout.given.zcorn.as_ref(), 8 * nx * ny * nz, &entries)?;
            depths.iter_mut().zip(found).for_each(|(depths, depth)| depths[corner as usize] = depth);
        }
        Ok(Pillars { lines: bytemuck::cast_slice(&coordinates).into(), depths })
    }

    /// That active cells lie somewhere on Earth. Collective.
    pub(super) fn check_places(&self, cells: &[u64]) -> Result<(), Failure> {
        let is_lost = |cell: &&u64| !self.grid.centre(**cell).iter().all(|at| at.abs() < FARTHEST);
        let error = |&cell: &u64| {
            let cause = format!("cell {} lies at {:?} m", self.grid.label(cell), self.grid.centre(cell));
            refused(self.case.error("grid", cause).help("make cells without a shape inactive"))
        };
        self.communicator.agree(cells.iter().find(is_lost).map(error).map_or(Ok(()), Err))
    }

    fn widths(&mut self, axis: usize, cells: &[u64]) -> Result<Vec<f64>, Failure> {
        let layout = self.layout.clone();
        match [&layout.given.dx, &layout.given.dy, &layout.given.dz][axis]
            .as_ref()
            .expect("the check asks for it")
        {
            OneOrMany::One(widths) => {
                self.sample(["grid.dx", "grid.dy", "grid.dz"][axis], widths, cells, Allowed::WIDTH)
            }
            OneOrMany::Many(widths) => Ok(cells
                .iter()
                .map(|&cell| widths[self.grid.indices(cell)[axis] as usize].at([0.0; 3], 0.0))
                .collect()),
        }
    }

    /// As [`Properties::pillars`]. The first row and the first column of the top layer place all others.
    pub(super) fn blocks(&mut self, columns: &[u64], cells: &[u64]) -> Result<Blocks, Failure> {
        let (layout, [nx, ny, nz], mut blocks) = (self.layout.clone(), self.grid.counts(), Blocks::default());
        let origin = self.grid.lattice().vertex(0);
        for (axis, row) in [(0..nx).collect::<Vec<_>>(), (0..ny).map(|j| j * nx).collect()].iter().enumerate()
        {
            let middle =
                |edge: &mut f64, width: f64| Some(std::mem::replace(edge, *edge + width) + 0.5 * width);
            blocks.middles[axis] = self.widths(axis, row)?.into_iter().scan(origin[axis], middle).collect();
        }
        for axis in 0..3 {
            blocks.widths[axis] = self.widths(axis, cells)?;
        }
        let plan = |column: u64| {
            [blocks.middles[0][(column % nx) as usize], blocks.middles[1][(column / nx) as usize], 0.0]
        };
        let surface = match layout.given.tops.as_ref() {
            None => vec![origin[2]; columns.len()],
            tops @ Some(Property::File(_)) => match self.lengths("grid.tops", tops, nx * ny * nz, cells) {
                Ok(tops) => return Ok(Blocks { tops, ..blocks }),
                Err(failure) => self.lengths("grid.tops", tops, nx * ny, columns).map_err(|_| failure)?,
            },
            Some(tops) => columns.iter().map(|&column| tops.at(plan(column), 0.0)).collect(),
        };
        for (top, heights) in surface.into_iter().zip(blocks.widths[2].chunks(nz as usize)) {
            blocks.tops.extend(
                heights.iter().scan(top, |depth, height| Some(std::mem::replace(depth, *depth + height))),
            );
        }
        Ok(blocks)
    }
}
