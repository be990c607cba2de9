//! The flow through a block. With p' its pressure less the fractures', which is zero on the surface,
//!
//! ```text
//! div u = 0,      mu(c) / k u + grad p' = (rho(c) - rho(C)) g e_down + mu(C) K^-1 U
//! ```
//!
//! by lowest-order mixed elements with the trapezoidal rule.

use super::lattice::{Cell, Lattice};
use super::{Factorise, Row};
use crate::Faces;

/// What moves the fluid in one block.
pub struct Drive {
    /// Permeability over the clean fluid's viscosity.
    pub mobilities: [f64; 3],
    /// The fall of the fractures' pressure beyond their fluid's weight (Pa/m).
    pub slope: [f64; 3],
    /// For each cell: its viscosity over the clean fluid's, and how much more it weighs than the fractures' (Pa/m).
    pub fluids: Vec<[f64; 2]>,
}

/// One side of a cell: `outflow = conductance (p - p beyond + push)`, per volume of the block.
struct Side {
    beyond: Option<usize>,
    conductance: f64,
    push: f64,
    area: f64,
}

impl Lattice {
    fn side(&self, cells: &[Cell], drive: &Drive, number: usize, (axis, end): (usize, usize)) -> Side {
        let (counts, cell) = (self.cell_counts(), &cells[number]);
        let (stride, outward) = (counts[..axis].iter().product::<usize>(), 2.0 * end as f64 - 1.0);
        let is_last = cell.indices[axis] == end * (counts[axis] - 1);
        let beyond = (!is_last).then(|| if end == 1 { number + stride } else { number - stride });
        let [resistance, push] =
            [number].into_iter().chain(beyond).fold([0.0; 2], |[resistance, push], own| {
                let ([viscosity, weight], half) = (drive.fluids[own], 0.5 * cells[own].widths[axis]);
                [
                    resistance + half * viscosity,
                    push + half * (drive.slope[axis] + if axis == 2 { weight } else { 0.0 }),
                ]
            });
        let area = cell.share / cell.widths[axis];
        Side { beyond, conductance: area * drive.mobilities[axis] / resistance, push: outward * push, area }
    }

    /// The fluxes of each block's cells.
    pub fn darcy<E>(&self, drives: &[Drive], factorise: Factorise<E>) -> Result<Vec<Faces>, E> {
        let cells: Vec<Cell> = self.cells().collect();
        let ends = || self.brick.axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]);
        let count = cells.len();
        let all =
            || (0..count * drives.len()).map(|row| (row - row % count, &drives[row / count], row % count));
        let (mut rows, mut right): (Vec<Row>, Vec<f64>) = Default::default();
        for (first, drive, cell) in all() {
            let sides: Vec<Side> = ends().map(|end| self.side(&cells, drive, cell, end)).collect();
            let diagonal: f64 = sides.iter().map(|side| side.conductance).sum();
            let others = sides.iter().filter_map(|side| Some((first + side.beyond?, -side.conductance)));
            rows.push(others.chain([(first + cell, if diagonal > 0.0 { diagonal } else { 1.0 })]).collect());
            right.push(-sides.iter().map(|side| side.conductance * side.push).sum::<f64>());
        }
        let pressures = factorise(rows)?(&right)?;
        let fluxes = |(first, drive, cell): (usize, &Drive, usize)| {
            let mut faces = Faces::default();
            for (axis, end) in ends() {
                let Side { beyond, conductance, push, area } = self.side(&cells, drive, cell, (axis, end));
                let fall =
                    pressures[first + cell] - beyond.map_or(0.0, |beyond| pressures[first + beyond]) + push;
                faces[axis][end] = (2.0 * end as f64 - 1.0) * conductance * fall / area;
            }
            faces
        };
        Ok(all().map(fluxes).collect())
    }
}
