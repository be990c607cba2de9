//! From a case's `[grid]` to the cells that a rank holds.
//!
//! No rank holds a whole grid. Each first takes a consecutive share of the columns, to count the active cells
//! and weigh the partition; it then takes the columns of its own cells.

mod embedding;
mod holding;
mod meshed;
mod remarks;
mod shapes;

use fissura_case::schema::{self, GridKind};
use fissura_case::units::Pure;
use fissura_case::{GridFile, Origins, Property, shortened};
use fissura_mesh::vector::bounds;
use fissura_mesh::{CartesianGrid, Element, Grid, Mesh};
use fissura_parallel::{Communicator, Directory, Failure};

pub(crate) use self::embedding::Mapped;
use super::properties::{Ground, Properties};
use super::refused;

/// Local indices have 32 bits, and each row has about seven entries.
const MOST_CELLS_PER_RANK: u64 = 1 << 28;

/// What the cells are loaded from.
pub(crate) struct Layout {
    /// With what its file adds.
    given: schema::Grid,
    /// The file's ACTNUM, and its map.
    flags: Option<Property<Pure>>,
    map: Option<[[f64; 2]; 3]>,
    /// This rank's share of a Gmsh mesh.
    elements: Vec<Element>,
}

impl Layout {
    /// Also returns the grid without any cell held, and on the root a Gmsh mesh. Collective.
    pub(super) fn read(
        case: &Origins,
        communicator: &Communicator,
        ground: &Ground,
        remarks: &mut Vec<String>,
    ) -> Result<(Self, Grid, Option<Mesh>), Failure> {
        let (given, grid) = (ground.grid, outline(ground.grid, ground.skin));
        if grid.cells() / communicator.size() as u64 > MOST_CELLS_PER_RANK {
            let cause = format!(
                "{} cells need at least {} ranks",
                grid.cells(),
                grid.cells().div_ceil(MOST_CELLS_PER_RANK)
            );
            return Err(refused(case.error("grid.cells", cause)));
        }
        let mut layout = Self { given: given.clone(), flags: None, map: None, elements: Vec::new() };
        if given.kind == GridKind::Gmsh {
            let meshed = meshed::read(case, communicator, given, remarks)?;
            return Ok((Self { elements: meshed.share, ..layout }, meshed.grid, meshed.mesh));
        } else if given.file.is_some() {
            let read = || GridFile::read(case, given).map(|file| file.to_bytes()).map_err(refused);
            let mut bytes = communicator.on_root(read)?.unwrap_or_default();
            communicator.broadcast(0, &mut bytes);
            let file = GridFile::from_bytes(&bytes);
            ((layout.given, *remarks), layout.flags, layout.map) =
                (file.complete(given), file.flags(), file.map(given));
        }
        match layout.given.faults.iter().position(|fault| fault.faces.is_empty()) {
            Some(index) => {
                let cause = format!(
                    "needs `faces`, since no grid file lists a fault `{}`",
                    shortened(&given.faults[index].name)
                );
                Err(refused(case.error(&format!("grid.faults.{index}"), cause)))
            }
            None => Ok((layout, grid, None)),
        }
    }

    /// Whether the grid answers only for the cells that a rank holds.
    pub(super) fn is_held(&self) -> bool {
        self.given.is_held()
    }
}

impl Properties<'_> {
    /// Those of some cells that are active. The grid must answer for them. Collective.
    pub(super) fn active(&mut self, mut cells: Vec<u64>) -> Result<Vec<u64>, Failure> {
        if let Some(flags) = self.ground.grid.active.as_ref().filter(|_| !self.layout.is_held()) {
            return self.flagged(flags, cells);
        }
        cells.retain(|&cell| self.grid.is_active(cell));
        Ok(cells)
    }

    /// Takes this rank's share of the grid, and returns its active cells in order. Collective.
    pub(super) fn take_share(&mut self) -> Result<Vec<u64>, Failure> {
        let (layout, communicator) = (self.layout.clone(), self.communicator);
        if !layout.is_held() {
            return self.active(Directory::new(communicator, self.grid.cells()).share().collect());
        }
        let (count, columns) =
            (self.grid.columns(), Directory::new(communicator, self.grid.columns()).share());
        let crossed = self.hold(columns.clone().collect(), usize::from(communicator.size() > 1))?;
        let cells =
            (0..self.grid.counts()[2]).flat_map(|k| columns.clone().map(move |column| column + k * count));
        let cells: Vec<u64> = cells.filter(|&cell| self.grid.is_active(cell)).collect();
        if self.grid.is_listed() {
            let [low, high] = bounds(cells.iter().flat_map(|&cell| self.grid.corners(cell)));
            self.grid.bounds =
                Some([communicator.max(low.map(|at| -at)).map(|at| -at), communicator.max(high)]);
        }
        let crossed = communicator
            .count(crossed.iter().filter(|&cell| columns.contains(&(cell % count))).count() as u64);
        if crossed > 0 && communicator.count(cells.len() as u64) == 0 {
            let help = "ZCORN must be depths, which rise with k; turn elevations into depths";
            return Err(refused(self.case.error("grid", "every cell is upside down").help(help)));
        }
        self.remark(&cells, crossed);
        Ok(cells)
    }

    /// Gives the root what it draws a radial grid or a Gmsh mesh from. Collective.
    pub(super) fn draw(&mut self, owned: &[u64]) {
        if self.grid.needs_picture() {
            let sent = self.communicator.route(owned.iter().map(|&cell| (0, cell)).collect());
            let mut cells: Vec<u64> = sent.into_iter().map(|sent| sent.1).collect();
            cells.sort_unstable();
            self.grid.draw(&cells, self.mesh.take());
        }
    }
}

/// The grid as far as the case itself tells. No thin skin can resist less than nothing, so a negative one
/// widens the well of a radial grid instead.
pub(crate) fn outline(given: &schema::Grid, skin: f64) -> Grid {
    let (counts, copies) = (given.counts(), given.copies());
    let mut origin =
        std::array::from_fn(|axis| given.origin.iter().flatten().nth(axis).map_or(0.0, |at| at.si));
    origin[2] = given.top.map_or(origin[2], |top| top.si);
    if given.kind == GridKind::Radial {
        let [inner, outer, thickness] = [given.inner_radius, given.outer_radius, given.thickness]
            .map(|length| length.unwrap_or_default().si);
        return Grid::radial(
            [counts[0], counts[2]],
            [inner * (-skin.min(0.0)).exp(), outer],
            [origin[2], thickness],
        );
    }
    let size = |axis: usize| given.size.iter().flatten().nth(axis).map(|size| size.si);
    let spacing = std::array::from_fn(|axis| size(axis).map_or(1.0, |size| size / counts[axis] as f64));
    let dip = std::array::from_fn(|axis| {
        given.dip.as_ref().and_then(|dip| dip.as_slice().get(axis)).map_or(0.0, |dip| dip.si)
    });
    let counts = [counts[0] * copies[0], counts[1] * copies[1], counts[2]];
    Grid::cartesian(CartesianGrid::new(counts, spacing, origin, dip))
}
