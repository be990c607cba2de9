//! The points and cells of a field series.

use std::slice::from_ref;

use fissura_mesh::{CartesianGrid, Grid, Mesh, Sketch};
use fissura_parallel::{Directory, Failure};

use crate::InputOrder;
use crate::collective::SharedFile;

/// VTK's numbers for kinds of cell.
const TRIANGLE: u8 = 5;
const POLYGON: u8 = 7;
const TETRAHEDRON: u8 = 10;
const HEXAHEDRON: u8 = 12;
const PRISM: u8 = 13;
const PYRAMID: u8 = 14;

/// The cells whose corners are written at a time, to bound the memory.
const CELLS_AT_ONCE: usize = 1 << 18;

#[derive(Clone, Copy)]
pub enum Drawing<'a> {
    Grid(&'a Grid),
    /// Whole on the root, and empty on the other ranks.
    Mesh(&'a Mesh),
}

impl<'a> Drawing<'a> {
    fn sketch(self) -> Sketch<'a> {
        match self {
            Self::Grid(grid) => grid.sketch(),
            Self::Mesh(mesh) => Sketch::Mesh(mesh),
        }
    }

    /// On the root.
    pub(crate) fn vertices(self, order: &InputOrder) -> usize {
        match self.sketch() {
            Sketch::Lattice(grid) => grid.vertices() as usize,
            Sketch::Cells(_) => 8 * order.total,
            Sketch::Mesh(mesh) => mesh.points.len(),
        }
    }

    /// Of all cells together; on the root.
    pub(crate) fn corners(self, order: &InputOrder) -> usize {
        match self.sketch() {
            Sketch::Lattice(_) | Sketch::Cells(_) => 8 * order.total,
            Sketch::Mesh(mesh) => mesh.corners.len(),
        }
    }

    pub(crate) fn write(self, file: &SharedFile, order: &InputOrder) -> Result<(), Failure> {
        match self.sketch() {
            Sketch::Lattice(grid) => write_grid(file, order, grid)?,
            Sketch::Cells(grid) => write_cells(file, order, grid)?,
            Sketch::Mesh(mesh) => write_mesh(file, mesh)?,
        }
        let numbers: Vec<i64> = order.numbers.iter().map(|&cell| cell as i64 + 1).collect();
        file.write("VTKHDF/CellData/cell_number", from_ref(&order.run), &numbers)
    }
}

fn write_grid(file: &SharedFile, order: &InputOrder, grid: &CartesianGrid) -> Result<(), Failure> {
    let vertices = Directory::new(order.communicator(), grid.vertices()).share();
    let points: Vec<f64> = vertices.clone().flat_map(|vertex| grid.vertex(vertex)).collect();
    file.write("VTKHDF/Points", &[vertices.start as usize..vertices.end as usize, 0..3], &points)?;

    write_hexahedra(file, order, |place| grid.corners(order.numbers[place]))
}

fn write_cells(file: &SharedFile, order: &InputOrder, grid: &Grid) -> Result<(), Failure> {
    let points: Vec<_> = order.owned.iter().flat_map(|&cell| grid.corners(cell)).collect();
    let points = order.plan.deliver(&points, 8);
    file.write("VTKHDF/Points", &[8 * order.run.start..8 * order.run.end, 0..3], points.as_flattened())?;
    write_hexahedra(file, order, |place| {
        std::array::from_fn(|corner| (8 * (order.run.start + place) + corner) as u64)
    })
}

/// `corners` gives the vertices of a cell by its place in this rank's run.
fn write_hexahedra(
    file: &SharedFile,
    order: &InputOrder,
    corners: impl Fn(usize) -> [u64; 8],
) -> Result<(), Failure> {
    let (InputOrder { numbers, run, .. }, communicator) = (order, order.communicator());
    let [rounds] = communicator.max([numbers.len().div_ceil(CELLS_AT_ONCE) as f64]);
    for round in 0..rounds as usize {
        let [from, to] = [round, round + 1].map(|round| (round * CELLS_AT_ONCE).min(numbers.len()));
        let corners: Vec<i64> = (from..to).flat_map(&corners).map(|vertex| vertex as i64).collect();
        file.write(
            "VTKHDF/Connectivity",
            from_ref(&(8 * (run.start + from)..8 * (run.start + to))),
            &corners,
        )?;
    }
    // The root's run is first, so it writes the leading zero.
    let ends = run.start + usize::from(!communicator.is_root())..run.end + 1;
    file.write(
        "VTKHDF/Offsets",
        from_ref(&ends),
        &ends.clone().map(|cell| 8 * cell as i64).collect::<Vec<_>>(),
    )?;
    file.write("VTKHDF/Types", from_ref(run), &vec![HEXAHEDRON; numbers.len()])
}

fn write_mesh(file: &SharedFile, mesh: &Mesh) -> Result<(), Failure> {
    file.write("VTKHDF/Points", &[0..mesh.points.len(), 0..3], mesh.points.as_flattened())?;
    let ends = (mesh.cells() > 0).then_some(&0).into_iter().chain(&mesh.ends);
    for (name, values) in
        [("Connectivity", mesh.corners.iter().collect::<Vec<_>>()), ("Offsets", ends.collect())]
    {
        let values: Vec<i64> = values.into_iter().map(|&value| value.into()).collect();
        file.write(&format!("VTKHDF/{name}"), from_ref(&(0..values.len())), &values)?;
    }
    let kind = |cell: usize| match (mesh.dimension, mesh.cell(cell).len()) {
        (3, 4) => TETRAHEDRON,
        (3, 5) => PYRAMID,
        (3, 6) => PRISM,
        (3, _) => HEXAHEDRON,
        (_, 3) => TRIANGLE,
        _ => POLYGON,
    };
    file.write("VTKHDF/Types", from_ref(&(0..mesh.cells())), &(0..mesh.cells()).map(kind).collect::<Vec<_>>())
}
