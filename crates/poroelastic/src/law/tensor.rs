//! Stiffness in Voigt's notation: xx, yy, zz, yz, xz, xy, with engineering shear strains. Moduli are in Pa.
//!
//! In plane stress the rows and columns of zz, yz and xz are zero.

use fissura_mesh::Point;
use nalgebra::{Matrix6, Vector6};

pub type Stiffness = Matrix6<f64>;
/// A stress, a strain, or Biot's coefficients.
pub type Tensor = Vector6<f64>;

/// The place of each pair of axes.
pub const PLACE: [[usize; 3]; 3] = [[0, 5, 4], [5, 1, 3], [4, 3, 2]];
pub const IN_PLANE: [usize; 3] = [0, 1, 5];
/// An eigenvalue below this share of the largest entry is zero but for rounding.
const SINGULAR: f64 = 1e-11;

pub fn identity() -> Tensor {
    Tensor::new(1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
}

/// The product of two short vectors, such as a stress and a strain.
#[inline]
pub(crate) fn inner<const N: usize>(one: &[f64; N], other: &[f64; N]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

/// The strain whose product with a stress is the stress along a direction, across that direction.
pub(crate) fn normal_strain([x, y, z]: Point) -> [f64; 6] {
    [x * x, y * y, z * z, 2.0 * y * z, 2.0 * x * z, 2.0 * x * y]
}

pub fn of_moduli(bulk: f64, shear: f64) -> Stiffness {
    let shears = Stiffness::from_diagonal(&Tensor::new(2.0, 2.0, 2.0, 1.0, 1.0, 1.0));
    identity() * identity().transpose() * (bulk - 2.0 * shear / 3.0) + shears * shear
}

pub fn isotropic(young: f64, poisson: f64) -> Stiffness {
    of_moduli(young / (3.0 - 6.0 * poisson), young / (2.0 + 2.0 * poisson))
}

/// The bulk and shear moduli of an isotropic solid; of any other, Voigt's means.
pub fn moduli(stiffness: &Stiffness) -> [f64; 2] {
    let bulk = identity().dot(&(stiffness * identity())) / 9.0;
    let [normal, shear] = [0, 3].map(|first| (first..first + 3).map(|at| stiffness[(at, at)]).sum::<f64>());
    [bulk, (normal + 2.0 * shear - 3.0 * bulk) / 10.0]
}

/// Engineering constants. The ratios and the shear moduli are of the planes yz, xz and xy; ratio ij is the
/// contraction along j under a stress along i.
#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub young: [f64; 3],
    pub poisson: [f64; 3],
    pub shear: [f64; 3],
}

const PLANES: [(usize, usize); 3] = [(1, 2), (0, 2), (0, 1)];

impl Constants {
    /// Not a number if they have no inverse.
    pub fn stiffness(&self) -> Stiffness {
        let mut compliance = Stiffness::zeros();
        for (plane, (i, j)) in PLANES.into_iter().enumerate() {
            compliance[(plane, plane)] = 1.0 / self.young[plane];
            compliance[(3 + plane, 3 + plane)] = 1.0 / self.shear[plane];
            compliance[(i, j)] = -self.poisson[plane] / self.young[i];
            compliance[(j, i)] = compliance[(i, j)];
        }
        compliance.try_inverse().unwrap_or(Stiffness::repeat(f64::NAN))
    }

    /// In plane stress, those of the third axis mean nothing.
    pub fn of(stiffness: &Stiffness, is_plane_stress: bool) -> Option<Self> {
        let compliance = inverse(stiffness, is_plane_stress)?;
        Some(Self {
            young: [0, 1, 2].map(|axis| 1.0 / compliance[(axis, axis)]),
            poisson: PLANES.map(|(i, j)| -compliance[(i, j)] / compliance[(i, i)]),
            shear: [3, 4, 5].map(|plane| 1.0 / compliance[(plane, plane)]),
        })
    }
}

/// With the diagonal of the components out of the plane filled, if it is of plane stress.
fn padded(matrix: &Stiffness, is_plane_stress: bool) -> Stiffness {
    let filling = if is_plane_stress { matrix.amax() } else { 0.0 };
    matrix + Stiffness::from_diagonal(&Tensor::new(0.0, 0.0, filling, filling, filling, 0.0))
}

fn in_plane(matrix: &Stiffness) -> Stiffness {
    let is_kept = |row, column| IN_PLANE.contains(&row) && IN_PLANE.contains(&column);
    Stiffness::from_fn(|row, column| if is_kept(row, column) { matrix[(row, column)] } else { 0.0 })
}

/// Of a symmetric matrix; `None` if it is singular but for rounding.
pub fn inverse(matrix: &Stiffness, is_plane_stress: bool) -> Option<Stiffness> {
    let inverse = padded(matrix, is_plane_stress).try_inverse()?;
    (inverse.amax() * matrix.amax() * SINGULAR < 1.0)
        .then(|| if is_plane_stress { in_plane(&inverse) } else { inverse })
}

/// Whether every strain takes work.
pub fn is_positive(stiffness: &Stiffness, is_plane_stress: bool) -> bool {
    let margin = Stiffness::identity() * SINGULAR * stiffness.amax();
    stiffness.iter().all(|entry| entry.is_finite())
        && (padded(stiffness, is_plane_stress) - margin).cholesky().is_some()
}

/// What a positive stiffness becomes in the model's kind of stress.
pub fn reduced(stiffness: &Stiffness, is_plane_stress: bool) -> Stiffness {
    let plane = || inverse(&in_plane(&stiffness.try_inverse()?), true);
    if is_plane_stress { plane().unwrap_or(Stiffness::repeat(f64::NAN)) } else { *stiffness }
}
