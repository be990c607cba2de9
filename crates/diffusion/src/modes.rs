//! A linear block as independent modes. After a unit step on its surface, its mean is
//!
//! ```text
//! F(T) = 1 - sum of weight exp(-rate T),      T = diffusivity t / size^2
//! ```
//!
//! Any discretisation of the block has such modes, and stepping them gives what stepping it would. So each
//! is diagonalised once, for all cells, steps and sizes. A box is a product of slabs.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector, Vector2};

use crate::Shells;
use crate::quadrature::{gauss, legendre, spectrum};

/// The rate of what fills at once.
const INSTANT: f64 = 1e30;
/// Beyond this many modes, those within a factor of each other are replaced by a Gauss rule of a few.
const MOST_KEPT: usize = 64;
const BAND: f64 = 6.0;
const POINTS_IN_BAND: usize = 3;
const SERIES_TERMS: usize = 100_000;

/// Each mode's rate and weight. The weights sum to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Modes(pub Vec<(f64, f64)>);

impl Modes {
    /// Sorts modes, merges equal ones, and gives what is missing to one that fills at once.
    fn tidied(mut modes: Vec<(f64, f64)>) -> Self {
        modes.retain(|mode| mode.1 > 1e-18);
        modes.iter_mut().for_each(|mode| mode.0 = if mode.0 > 0.0 { mode.0.min(INSTANT) } else { INSTANT });
        let missing = 1.0 - modes.iter().map(|mode| mode.1).sum::<f64>();
        modes.extend((missing > 1e-12).then_some((INSTANT, missing)));
        modes.sort_by(|one, other| one.0.total_cmp(&other.0));
        modes.dedup_by(|later, earlier| {
            let is_same = later.0 <= earlier.0 * (1.0 + 1e-13);
            earlier.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        let total: f64 = modes.iter().map(|mode| mode.1).sum();
        Self(modes.into_iter().map(|(rate, weight)| (rate, weight / total)).collect())
    }

    /// At most a few dozen modes with nearly the same response at all times.
    pub fn compressed(self) -> Self {
        if self.0.len() <= MOST_KEPT {
            return self;
        }
        let logarithms: Vec<(f64, f64)> =
            self.0.iter().map(|&(rate, weight)| ((rate / self.0[0].0).log(BAND), weight)).collect();
        let bands = logarithms
            .chunk_by(|one, other| one.0.floor() == other.0.floor())
            .flat_map(|band| gauss(band, POINTS_IN_BAND));
        Self::tidied(bands.map(|(place, weight)| (self.0[0].0 * BAND.powf(place), weight)).collect())
    }

    /// For `M y' + K y = 0`, given the inverse of K, the factor L of `M = L L^T`, and the integrals of the basis.
    /// In this form rounding spares the slow modes, however fine the mesh.
    fn of(compliance: DMatrix<f64>, root: DMatrix<f64>, integrals: &DVector<f64>) -> Self {
        let uniform = root.solve_lower_triangular(integrals).expect("a mass matrix is positive");
        Self::tidied(
            spectrum(root.tr_mul(&compliance) * &root, &uniform)
                .into_iter()
                .map(|(delay, weight)| (1.0 / delay, weight))
                .collect(),
        )
    }

    /// `resistance` ties the flows through the shells' outer faces to the drops across them.
    fn of_shells(shells: &Shells, resistance: &DMatrix<f64>) -> Self {
        let (volumes, count) = (DVector::from_vec(shells.volumes()), resistance.nrows());
        // What a shell gives off passes every face outside it.
        let passes = DMatrix::from_fn(count, count, |face, shell| f64::from(face >= shell));
        Self::of(
            passes.tr_mul(resistance) * passes,
            DMatrix::from_diagonal(&volumes.map(f64::sqrt)),
            &volumes,
        )
    }

    /// The single node of Warren and Root (1963).
    pub fn lumped() -> Self {
        Self(vec![(1.0, 1.0)])
    }

    pub fn finite_volumes(shells: &Shells) -> Self {
        Self::of_shells(
            shells,
            &DMatrix::from_diagonal(&DVector::from_vec(shells.conductances()).map(f64::recip)),
        )
    }

    /// Lowest-order mixed elements (Raviart and Thomas 1977): the flux is linear in each shell.
    pub fn mixed(shells: &Shells) -> Self {
        let count = shells.edges.len() - 1;
        let mut resistance = DMatrix::zeros(count, count);
        for (cell, edges) in shells.edges.windows(2).enumerate() {
            for (place, weight) in legendre(3) {
                let volume =
                    weight * (edges[1] - edges[0]) * shells.area(edges[0] + place * (edges[1] - edges[0]));
                let inner = cell.checked_sub(1).map(|face| (face, (1.0 - place) / shells.area(edges[0])));
                let fluxes = inner.into_iter().chain([(cell, place / shells.area(edges[1]))]);
                for ((row, one), (column, other)) in
                    fluxes.clone().flat_map(|one| fluxes.clone().map(move |other| (one, other)))
                {
                    resistance[(row, column)] += 0.25 * volume * one * other;
                }
            }
        }
        resistance[(count - 1, count - 1)] += 0.25 * shells.skin / shells.area(1.0);
        Self::of_shells(shells, &resistance)
    }

    /// Galerkin's method with functions that are linear in each shell.
    pub fn galerkin(shells: &Shells) -> Self {
        let nodes = shells.edges.len();
        let [mut mass, mut stiffness] = [(); 2].map(|()| DMatrix::zeros(nodes, nodes));
        for (cell, edges) in shells.edges.windows(2).enumerate() {
            let width = edges[1] - edges[0];
            for (place, weight) in legendre(3) {
                let volume = weight * width * shells.area(edges[0] + place * width);
                let [values, slopes] = [[1.0 - place, place], [-2.0 / width, 2.0 / width]].map(Vector2::from);
                mass.fixed_view_mut::<2, 2>(cell, cell).ger(volume, &values, &values, 1.0);
                stiffness.fixed_view_mut::<2, 2>(cell, cell).ger(volume, &slopes, &slopes, 1.0);
            }
        }
        // Without a skin, the surface's node is the fractures'.
        let free = nodes - usize::from(shells.skin == 0.0);
        stiffness[(nodes - 1, nodes - 1)] += 4.0 * shells.area(1.0) / shells.skin;
        let integrals = mass.column_sum().rows(0, free).into_owned();
        let [stiffness, mass] = [stiffness, mass].map(|matrix| {
            matrix.view((0, 0), (free, free)).into_owned().cholesky().expect("the basis is independent")
        });
        Self::of(stiffness.inverse(), mass.l(), &integrals)
    }

    /// Galerkin's method with `count` even polynomials in the radius that meet the surface's condition.
    pub fn spectral(directions: usize, count: usize, skin: f64) -> Self {
        let [mut mass, mut stiffness] = [(); 2].map(|()| DMatrix::zeros(count, count));
        let (mut integrals, shape) = (DVector::zeros(count), Shells::new(directions, 1, 1.0, skin));
        let basis = |radius: f64| {
            let (mut values, mut slopes) = (vec![1.0, radius], vec![0.0, 1.0]);
            for degree in 1..2 * count {
                let order = degree as f64;
                values.push(
                    ((2.0 * order + 1.0) * radius * values[degree] - order * values[degree - 1])
                        / (order + 1.0),
                );
                slopes.push(slopes[degree - 1] + (2.0 * order + 1.0) * values[degree]);
            }
            // Legendre's polynomial of degree n has the value 1 and the slope n (n + 1) / 2 at the surface.
            let robin = |degree: usize| 1.0 + skin * (degree * (degree + 1) / 2) as f64;
            [values, slopes].map(|all| {
                DVector::from_fn(count, |row, _| {
                    all[2 * row] - all[2 * row + 2] * robin(2 * row) / robin(2 * row + 2)
                })
            })
        };
        for (radius, weight) in legendre(2 * count + 3) {
            let ([values, slopes], volume) = (basis(radius), weight * shape.area(radius));
            mass.ger(volume, &values, &values, 1.0);
            stiffness.ger(4.0 * volume, &slopes, &slopes, 1.0);
            integrals += values * volume;
        }
        let [_, slopes] = basis(1.0);
        stiffness.ger(4.0 * shape.area(1.0) * skin, &slopes, &slopes, 1.0);
        let [stiffness, mass] =
            [stiffness, mass].map(|matrix| matrix.cholesky().expect("the basis is independent"));
        Self::of(stiffness.inverse(), mass.l(), &integrals)
    }

    /// The series of the continuous block (Crank 1975), uncompressed.
    pub fn exact(directions: usize) -> Self {
        let root = |term: f64| match directions {
            1 => (term - 0.5) * PI,
            2 => {
                // McMahon's expansion of a zero of J0, and Newton's method.
                let guess = (term - 0.25) * PI + 1.0 / (8.0 * (term - 0.25) * PI);
                (0..3)
                    .take_while(|_| term < 1000.0)
                    .fold(guess, |root, _| root + libm::j0(root) / libm::j1(root))
            }
            _ => term * PI,
        };
        let mode = |term: usize| root(term as f64).powi(2);
        Self::tidied(
            (1..=SERIES_TERMS)
                .map(mode)
                .map(|square| (4.0 * square, 2.0 * directions as f64 / square))
                .collect(),
        )
    }

    /// For modes of [`Modes::exact`]: their weights in the value at a share of the radius, in place of the mean.
    pub fn weights_at(&self, directions: usize, radius: f64) -> Vec<f64> {
        let weight = |root: f64| match directions {
            1 => 2.0 * root.sin() / root * (root * radius).cos(),
            2 => 2.0 * libm::j0(root * radius) / (root * libm::j1(root)),
            _ => -2.0 * root.cos() * if radius > 0.0 { (root * radius).sin() / (root * radius) } else { 1.0 },
        };
        self.0.iter().map(|mode| weight(0.5 * mode.0.sqrt())).collect()
    }

    /// The box that is this slab along each axis, with the rates of each times a factor.
    pub fn cuboid(self, factors: &[f64]) -> Self {
        let slab = self.compressed();
        let across = |all: Self, factor: &f64| {
            let pairs = all
                .0
                .iter()
                .flat_map(|one| slab.0.iter().map(move |other| (one.0 + factor * other.0, one.1 * other.1)));
            Self::tidied(pairs.collect()).compressed()
        };
        factors.iter().fold(Self(vec![(0.0, 1.0)]), across)
    }

    /// Blocks of several sizes, each with its share of the volume.
    pub fn mixture(&self, sizes: &[(f64, f64)]) -> Self {
        let all = sizes.iter().flat_map(|&(size, share)| {
            self.0.iter().map(move |(rate, weight)| (rate / (size * size), share * weight))
        });
        let all = Self::tidied(all.collect());
        if sizes.len() > 1 { all.compressed() } else { all }
    }

    /// The share of a unit step that has filled by a time: F.
    pub fn filled(&self, time: f64) -> f64 {
        self.0.iter().map(|(rate, weight)| -weight * (-rate * time).exp_m1()).sum()
    }

    /// The share of a change, spread evenly over a step, that is still to fill `later` steps after its end.
    pub fn unfilled(&self, step: f64, later: usize) -> f64 {
        self.0
            .iter()
            .map(|(rate, weight)| {
                weight * (-rate * step * later as f64).exp() * -(-rate * step).exp_m1() / (rate * step)
            })
            .sum()
    }
}
