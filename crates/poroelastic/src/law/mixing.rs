//! The drained stiffness of blocks and fractures together, in closed form (Ashworth and Doster 2020, section 4.1).
//!
//! Both materials are isotropic and solid, and `share` is the fractures' part of the volume.

use super::tensor::{Constants, Stiffness, moduli, of_moduli};

/// The bound of Hashin and Shtrikman (1963) in which the fractures coat the blocks. For soft ones it is the lower.
pub fn hashin_shtrikman(fractures: &Stiffness, blocks: &Stiffness, share: f64) -> Stiffness {
    let ([bulk, shear], [block_bulk, block_shear]) = (moduli(fractures), moduli(blocks));
    let constrained = 3.0 * bulk + 4.0 * shear;
    let bound = |own: f64, other: f64, coupling: f64| {
        own + (1.0 - share) * (other - own) / (1.0 + share * coupling * (other - own))
    };
    of_moduli(
        bound(bulk, block_bulk, 3.0 / constrained),
        bound(shear, block_shear, 6.0 * (bulk + 2.0 * shear) / (5.0 * shear * constrained)),
    )
}

/// For one set across the axis `normal`: harmonic means across it, and arithmetic ones along it.
pub fn mixture(fractures: &Stiffness, blocks: &Stiffness, share: f64, normal: usize) -> Stiffness {
    let [own, other] = [fractures, blocks].map(moduli).map(|[bulk, shear]| {
        let sum = 3.0 * bulk + shear;
        [9.0 * bulk * shear / sum, (1.5 * bulk - shear) / sum, shear]
    });
    let mean = |which: usize, power: i32| {
        (share * own[which].powi(power) + (1.0 - share) * other[which].powi(power)).powi(power)
    };
    let (along, poisson) = (mean(0, 1), mean(1, 1));
    let young = [0, 1, 2].map(|axis| if axis == normal { mean(0, -1) } else { along });
    Constants {
        young,
        // That under a stress across the set follows from the symmetry of the compliance.
        poisson: [1, 0, 0].map(|stressed| poisson * young[stressed] / along),
        shear: [0, 1, 2]
            .map(|plane| if plane == normal { along / (2.0 + 2.0 * poisson) } else { mean(2, -1) }),
    }
    .stiffness()
}

/// One material for sets that carry the same stress: the mean of their compliances, with the given weights.
pub fn in_series(sets: &[(f64, Stiffness)]) -> Stiffness {
    let inverse = |matrix: &Stiffness| matrix.try_inverse().unwrap_or(Stiffness::repeat(f64::NAN));
    let whole: f64 = sets.iter().map(|set| set.0).sum();
    inverse(&sets.iter().map(|(weight, stiffness)| inverse(stiffness) * (weight / whole)).sum())
}
