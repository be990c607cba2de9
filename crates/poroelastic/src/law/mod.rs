//! The law of the bulk, from those of its constituents (Ashworth and Doster 2020, equations 26 to 42).
//!
//! A constituent has the stress `C e - b p`, and its porosity grows by `b : e + p / n`. Levin's theorem gives the
//! coefficients of fractures f and blocks m together from their drained stiffness C and their shares v:
//!
//! ```text
//! J = (C_m - C_f)^-1      Y = (C - C_f) J      B_m = Y b_m      B_f = (I - Y) b_f
//! 1/N_m = b_m . J (v_m b_m - B_m) + v_m / n_m       1/N_f = b_f . J (B_f - v_f b_f) + v_f / n_f
//! 1/Q = b_m . J (v_f b_f - B_f) = b_f . J (B_m - v_m b_m)
//! ```
//!
//! The paper prints the factors of Y in the other order, which is wrong once C is anisotropic, and misprints B_f.

pub mod mixing;
pub mod tensor;

use self::tensor::{Stiffness, Tensor, identity};

#[derive(Clone, Copy, Debug)]
pub struct Constituent {
    pub stiffness: Stiffness,
    pub biot: Tensor,
    /// 1/n (1/Pa)
    pub compliance: f64,
}

impl Constituent {
    /// From a solid's stiffness. Whichever of Biot's coefficients and the grains' bulk modulus is missing follows
    /// from the other, and without both the grains are incompressible. Plane stress keeps the solid's
    /// coefficients, as the paper does.
    pub fn new(
        solid: &Stiffness,
        biot: Option<[f64; 3]>,
        grains: Option<f64>,
        porosity: f64,
        is_plane_stress: bool,
    ) -> Self {
        let of_grains = |grains: f64| identity() - solid * identity() / (3.0 * grains);
        let given = biot.map(|[x, y, z]| Tensor::new(x, y, z, 0.0, 0.0, 0.0));
        let mut biot = given.or(grains.map(of_grains)).unwrap_or(identity());
        let mean = biot.dot(&identity()) / 3.0;
        let softness = grains.map_or((1.0 - mean) / tensor::moduli(solid)[0], f64::recip);
        if is_plane_stress {
            biot.rows_mut(2, 3).fill(0.0);
        }
        Self {
            stiffness: tensor::reduced(solid, is_plane_stress),
            biot,
            compliance: (mean - porosity) * softness,
        }
    }

    /// Fractures with nothing but fluid in them.
    pub fn void(is_plane_stress: bool) -> Self {
        let biot = Tensor::new(1.0, 1.0, f64::from(!is_plane_stress), 0.0, 0.0, 0.0);
        Self { stiffness: Stiffness::zeros(), biot, compliance: 0.0 }
    }
}

/// The fractures or the rock come first, and then the blocks.
#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub stiffness: Stiffness,
    pub biot: [Tensor; 2],
    /// The rise of each porosity with each pressure at a fixed strain (1/Pa).
    pub compliance: [[f64; 2]; 2],
    /// The blocks' own volumetric strain for each strain of the bulk, and for each pressure. For an isotropic
    /// `b_m` this is the paper's equation 86.
    pub block_strain: (Tensor, [f64; 2]),
}

impl Law {
    /// Biot's.
    pub fn single(rock: &Constituent) -> Self {
        Self {
            stiffness: rock.stiffness,
            biot: [rock.biot, Tensor::zeros()],
            compliance: [[rock.compliance, 0.0], [0.0; 2]],
            block_strain: (Tensor::zeros(), [0.0; 2]),
        }
    }

    /// `share` is the fractures' part of the volume. There is none if some strain meets the same stiffness in both.
    pub fn dual(
        [fractures, blocks]: [&Constituent; 2],
        stiffness: &Stiffness,
        share: f64,
        is_plane_stress: bool,
    ) -> Option<Self> {
        let contrast = tensor::inverse(&(blocks.stiffness - fractures.stiffness), is_plane_stress)?;
        let carried = (stiffness - fractures.stiffness) * contrast;
        let biot = [fractures.biot - carried * fractures.biot, carried * blocks.biot];
        // The strain that each pressure moves from the fractures to the blocks, per bulk volume.
        let moved = [
            contrast * (fractures.biot * share - biot[0]),
            contrast * (blocks.biot * (1.0 - share) - biot[1]),
        ];
        let compliance = [
            [share * fractures.compliance - fractures.biot.dot(&moved[0]), -fractures.biot.dot(&moved[1])],
            [blocks.biot.dot(&moved[0]), (1.0 - share) * blocks.compliance + blocks.biot.dot(&moved[1])],
        ];
        let trace = identity() / (1.0 - share);
        let block_strain = (carried * trace, moved.map(|moved| moved.dot(&trace)));
        Some(Self { stiffness: *stiffness, biot, compliance, block_strain })
    }
}
