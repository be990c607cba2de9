//! Corner-point, block-centred and Gmsh grids.

mod field;
mod input;
mod meshes;

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Job, column, succeeds};

/// Of every test's rock (m2).
const PERMEABILITY: f64 = 1e-12;

/// Steady flow of water along x through a grid, with 1 bar between its ends.
fn steady(grid: &str) -> Job {
    Job::written(&format!(
        "format = 1\nmodel = 'single-phase'\ngravity = 0\n\
         fluid = {{ density = 1000, viscosity = 1e-3 }}\n\
         rock = {{ porosity = 0.25, permeability = {PERMEABILITY:e} }}\n\
         boundaries = [{{ at = 'x-', pressure = 1e5 }}, {{ at = 'x+', pressure = 0 }}]\n\
         [grid]\n{grid}\n"
    ))
}

/// Writes a file beside a written case, and returns its path.
fn beside(job: &Job, name: &str, text: impl AsRef<[u8]>) -> String {
    fs::write(job.scratch.path().join(name), text).unwrap();
    job.scratch.path().join(name).display().to_string()
}

/// Upright pillars at a spacing. `depth` takes a cell's indices from 0, and those of one of its corners.
fn grdecl(
    [nx, ny, nz]: [usize; 3],
    [dx, dy]: [f64; 2],
    depth: impl Fn([usize; 3], [usize; 3]) -> f64,
) -> String {
    let pillar = |pillar: usize| {
        let (x, y) = (dx * (pillar % (nx + 1)) as f64, dy * (pillar / (nx + 1)) as f64);
        format!("{x} {y} 0 {x} {y} 1\n")
    };
    let corner = |entry: usize| {
        let at = [entry % (2 * nx), entry / (2 * nx) % (2 * ny), entry / (4 * nx * ny)];
        format!("{}\n", depth(at.map(|at| at / 2), at.map(|at| at.div_ceil(2))))
    };
    let pillars: String = (0..(nx + 1) * (ny + 1)).map(pillar).collect();
    let corners: String = (0..8 * nx * ny * nz).map(corner).collect();
    format!("SPECGRID\n{nx} {ny} {nz} 1 F /\nCOORD\n{pillars}/\nZCORN\n{corners}/\n")
}

/// A steady case on a corner-point file with this text.
fn corner_point(text: impl AsRef<[u8]>) -> Job {
    let job = steady("kind = 'corner-point'\nfile = 'grid.grdecl'");
    beside(&job, "grid.grdecl", text);
    job
}

/// What `check --tables` lists.
#[derive(Debug, PartialEq)]
struct Tables {
    centres: [Vec<f64>; 3],
    pores: Vec<f64>,
    /// Over the permeability (m), by the digits of both cells' indices.
    connections: BTreeMap<[u32; 2], f64>,
}

impl Tables {
    fn of(job: &Job) -> Self {
        let folder = tempfile::tempdir().unwrap();
        succeeds(&mut job.command("check", &["--tables", folder.path().to_str().unwrap()]));
        let cells = |name: &str| column(&folder.path().join("cells.csv"), name);
        let [values, indices @ ..] = ["transmissibility_m3", "i1", "j1", "k1", "i2", "j2", "k2"]
            .map(|name| column(&folder.path().join("connections.csv"), name));
        let digits = |row: usize, end: usize| {
            indices[3 * end..][..3].iter().fold(0, |sum, index| 10 * sum + index[row] as u32)
        };
        let connection =
            |(row, value): (usize, f64)| ([digits(row, 0), digits(row, 1)], value / PERMEABILITY);
        Self {
            centres: ["x_m", "y_m", "z_m"].map(cells),
            pores: cells("pore_volume_m3"),
            connections: values.into_iter().enumerate().map(connection).collect(),
        }
    }

    #[track_caller]
    fn has_only(&self, wanted: &[([u32; 2], f64)]) {
        let is_found = |(cells, wanted): &([u32; 2], f64)| {
            self.connections.get(cells).is_some_and(|found| (found / wanted - 1.0).abs() < 1e-12)
        };
        assert!(
            self.connections.len() == wanted.len() && wanted.iter().all(is_found),
            "{self:?} against {wanted:?}"
        );
    }
}
