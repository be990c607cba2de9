//! Taylor and Hood's element on a rectangle: a biquadratic velocity and a bilinear pressure. Its matrices are
//! products of those on a line.
//!
//! ```text
//! a(v, w) = (2 mu D(v), D(w)) + <(mu / slip length) v_t, w_t> on the walls
//! ```

use fissura_case::schema::pore_flow::Phase;

use crate::Pores;

/// The nodes of each side.
pub(crate) const FACES: [[usize; 3]; 4] = [[0, 1, 2], [6, 7, 8], [0, 3, 6], [2, 5, 8]];
/// On the unit line, the integrals of each quadratic function; of their products; of those of their slopes; and of
/// the row's slope times the column.
pub(crate) const SIMPSON: [f64; 3] = [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0];
const MASS: [[f64; 3]; 3] = over([[4.0, 2.0, -1.0], [2.0, 16.0, 2.0], [-1.0, 2.0, 4.0]], 30.0);
const SLOPES: [[f64; 3]; 3] = over([[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]], 3.0);
const MIXED: [[f64; 3]; 3] = over([[-3.0, -4.0, 1.0], [4.0, 0.0, -4.0], [-1.0, 4.0, 3.0]], 6.0);
/// Each linear function times each quadratic one, and times its slope.
const LINEAR: [[f64; 3]; 2] = over([[1.0, 2.0, 0.0], [0.0, 2.0, 1.0]], 6.0);
const LINEAR_SLOPES: [[f64; 3]; 2] = over([[-5.0, 4.0, 1.0], [-1.0, -4.0, 5.0]], 6.0);

const fn over<const N: usize>(mut matrix: [[f64; 3]; N], divisor: f64) -> [[f64; 3]; N] {
    let mut entry = 0;
    while entry < 3 * N {
        matrix[entry / 3][entry % 3] /= divisor;
        entry += 1;
    }
    matrix
}

/// A cell's velocities, each node's two together.
pub(crate) type Local = [f64; 18];

/// The pores, and the phase in each cell.
#[derive(Clone, Copy)]
pub(crate) struct Filling<'a> {
    pub pores: &'a Pores<'a>,
    pub is_second: &'a [bool],
}

impl Filling<'_> {
    fn phase(&self, cell: usize) -> &Phase {
        let phases = &self.pores.case.description.phases;
        &phases[usize::from(self.is_second[cell]).min(phases.len() - 1)]
    }

    pub(crate) fn viscous(&self, cell: usize) -> [Local; 18] {
        let (widths, viscosity, mut matrix) =
            (self.pores.widths(cell), self.phase(cell).viscosity.si, [[0.0; 18]; 18]);
        for row in 0..9 {
            for column in 0..9 {
                let ([a, b], [c, d]) = ([row / 3, row % 3], [column / 3, column % 3]);
                let along = viscosity * widths[1] / widths[0] * SLOPES[a][c] * MASS[b][d];
                let across = viscosity * widths[0] / widths[1] * MASS[a][c] * SLOPES[b][d];
                let shear = viscosity * MIXED[c][a] * MIXED[b][d];
                matrix[2 * row][2 * column] = 2.0 * along + across;
                matrix[2 * row + 1][2 * column + 1] = along + 2.0 * across;
                (matrix[2 * row][2 * column + 1], matrix[2 * column + 1][2 * row]) = (shear, shear);
            }
        }
        let slip = self.pores.case.description.pores.slip_length.si;
        for side in (0..4).filter(|&side| slip > 0.0 && self.pores.is_wall(cell, side)) {
            let (axis, slots) = (1 - side / 2, FACES[side].map(|node| 2 * node + 1 - side / 2));
            for entry in 0..9 {
                matrix[slots[entry / 3]][slots[entry % 3]] +=
                    viscosity / slip * widths[axis] * MASS[entry / 3][entry % 3];
            }
        }
        matrix
    }

    /// `(rho f, w)`
    pub(crate) fn weight(&self, cell: usize) -> Local {
        let (Some(force), Some(density)) =
            (&self.pores.case.description.pores.force, self.phase(cell).density)
        else {
            return [0.0; 18];
        };
        let mass = density.si * self.pores.area(cell);
        std::array::from_fn(|slot| mass * force[slot % 2].si * SIMPSON[slot / 6] * SIMPSON[slot / 2 % 3])
    }
}

/// `(q, div w)` for the pressure of each corner.
pub(crate) fn divergence([width, height]: [f64; 2]) -> [Local; 4] {
    std::array::from_fn(|corner| {
        std::array::from_fn(|slot| {
            let ([a, b], [c, d]) = ([corner / 2, corner % 2], [slot / 6, slot / 2 % 3]);
            match slot % 2 {
                0 => height * LINEAR_SLOPES[a][c] * LINEAR[b][d],
                _ => width * LINEAR[a][c] * LINEAR_SLOPES[b][d],
            }
        })
    })
}

/// The velocity at shares of a cell's widths.
pub(crate) fn interpolate(values: &Local, shares: [f64; 2]) -> [f64; 2] {
    let [along, across] =
        shares.map(|at| [(1.0 - at) * (1.0 - 2.0 * at), 4.0 * at * (1.0 - at), at * (2.0 * at - 1.0)]);
    combine(values, along, across)
}

pub(crate) fn mean(values: &Local) -> [f64; 2] {
    combine(values, SIMPSON, SIMPSON)
}

fn combine(values: &Local, along: [f64; 3], across: [f64; 3]) -> [f64; 2] {
    let mut sum = [0.0; 2];
    for node in 0..9 {
        let weight = along[node / 3] * across[node % 3];
        sum = [sum[0] + weight * values[2 * node], sum[1] + weight * values[2 * node + 1]];
    }
    sum
}
