//! The law and the element, against closed forms and their defining properties.

use fissura_mesh::Point;
use fissura_poroelastic::element::Element;
use fissura_poroelastic::law::tensor::{self, Constants, PLACE, Stiffness, Tensor};
use fissura_poroelastic::law::{Constituent, Law, mixing};
use nalgebra::{DMatrix, DVector};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const GRAINS: f64 = 70e9;

/// The fractures' and the blocks' solids in the paper's tests.
fn solids() -> [Stiffness; 2] {
    [36e6, 36e9].map(|young| tensor::isotropic(young, 0.2))
}

fn law(stiffness: &Stiffness, share: f64, is_plane_stress: bool) -> Law {
    let parts = [(0, 0.9), (1, 0.1)].map(|(which, porosity)| {
        Constituent::new(&solids()[which], None, Some(GRAINS), porosity, is_plane_stress)
    });
    Law::dual(parts.each_ref(), stiffness, share, is_plane_stress).unwrap()
}

#[track_caller]
fn close(found: &[f64], wanted: &[f64], gap: f64) {
    assert!(
        found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= gap),
        "{found:?} against {wanted:?}"
    );
}

/// A positive definite stiffness with no symmetry at all.
fn anisotropic(entries: &[f64]) -> Stiffness {
    let root = Stiffness::from_column_slice(entries);
    root * root.transpose() + Stiffness::identity()
}

#[test]
fn the_exact_laminate_has_the_coefficients_of_its_layers() {
    let mut stiffness = Stiffness::zeros();
    for (row, column, entry) in
        [(0, 0, 18.75938), (0, 1, 3.75188), (1, 0, 3.75188), (1, 1, 36.71441), (5, 5, 7.5)]
    {
        stiffness[(row, column)] = 1e9 * entry;
    }
    let Law { biot: [fractures, blocks], compliance, .. } = law(&stiffness, 0.001, true);
    let found = [blocks[0], blocks[1], fractures[0], fractures[1], 1e9 * compliance[0][1]];
    close(&found, &[0.35696, 0.64225, 0.50011, 0.10082, -0.009516], 1e-5);
}

#[test]
fn an_isotropic_bulk_is_biots_when_both_pressures_are_one() {
    let [fractures, blocks] = solids();
    let bound = mixing::hashin_shtrikman(&fractures, &blocks, 0.002);
    let plane = law(&tensor::reduced(&bound, true), 0.002, true);
    close(&[plane.biot[0][0] + plane.biot[1][0], plane.biot[1][1]], &[0.857214, 0.35661], 5e-6);

    let porosity = 0.002 * 0.9 + 0.998 * 0.1;
    let (solid, single) =
        (law(&bound, 0.002, false), Constituent::new(&bound, None, Some(GRAINS), porosity, false));
    close((solid.biot[0] + solid.biot[1]).as_slice(), single.biot.as_slice(), 1e-12);
    close(&[solid.compliance.as_flattened().iter().sum::<f64>() / single.compliance], &[1.0], 1e-10);
}

/// Their limit is that of Khalili and Valliappan (1996).
#[test]
fn empty_fractures_take_the_part_of_the_bulk_modulus_that_is_lost() {
    let blocks = Constituent::new(&solids()[1], None, Some(GRAINS), 0.1, false);
    let law =
        Law::dual([&Constituent::void(false), &blocks], &tensor::of_moduli(8e9, 5e9), 0.01, false).unwrap();
    close(&[law.biot[0][2], law.biot[1][2]], &[1.0 - 8.0 / 20.0, 8.0 / 20.0 - 8.0 / 70.0], 1e-12);
    close(&[20e9 * law.compliance[0][0]], &[1.0 - 8.0 / 20.0 - 0.01], 1e-12);
    assert!(Law::dual([&blocks, &blocks], &solids()[1], 0.01, false).is_none());
}

#[test]
fn engineering_constants_come_back_from_their_stiffness() {
    let given = Constants { young: [30.0, 10.0, 20.0], poisson: [0.1, 0.25, 0.3], shear: [4.0, 5.0, 6.0] };
    let found = Constants::of(&given.stiffness(), false).unwrap();
    close(
        &[found.young, found.poisson, found.shear].concat(),
        &[given.young, given.poisson, given.shear].concat(),
        1e-12,
    );
    assert!(!tensor::is_positive(&Constants { poisson: [0.1, 0.25, 1.8], ..given }.stiffness(), false));
}

fn matrix(element: &Element, axes: usize, material: &Stiffness) -> DMatrix<f64> {
    let (count, blocks) = (element.offsets.len(), element.stiffness(&(*material).into()));
    DMatrix::from_fn(axes * count, axes * count, |row, column| {
        blocks[row / axes * count + column / axes][row % axes][column % axes]
    })
}

/// Only rigid motions are free, and a linear displacement is held by the tractions of its stress on the faces.
fn is_sound(
    axes: usize,
    corners: &[Point],
    material: &Stiffness,
    gradient: &[f64],
) -> Result<(), TestCaseError> {
    let element = Element::new(axes, corners);
    let stiffness = matrix(&element, axes, material);
    let values = stiffness.clone().symmetric_eigenvalues();
    prop_assert_eq!(values.iter().filter(|&&value| value < 1e-10 * values.max()).count(), 3 * axes - 3);
    prop_assert!(values.min() > -1e-12 * values.max());

    let moved = |point: Point, i: usize| (0..axes).map(|j| gradient[3 * i + j] * point[j]).sum::<f64>();
    let forces =
        stiffness * DVector::from_fn(axes * corners.len(), |row, _| moved(corners[row / axes], row % axes));
    let (mut strain, mut tractions) = (Tensor::zeros(), DVector::<f64>::zeros(forces.len()));
    let pairs = || (0..axes).flat_map(|i| (0..axes).map(move |j| (i, j)));
    pairs().for_each(|(i, j)| strain[PLACE[i][j]] += gradient[3 * i + j]);
    for face in &element.faces {
        for (&(corner, area), (i, j)) in
            face.corners.iter().flat_map(|corner| pairs().map(move |pair| (corner, pair)))
        {
            tractions[axes * corner + i] += area * (material * strain)[PLACE[i][j]] * face.normal[j];
        }
    }
    prop_assert!((&forces - &tractions).amax() < 1e-10 * tractions.amax());
    let weights = element.interpolation(element.centroid);
    let found: f64 = weights.iter().zip(corners).map(|(weight, &corner)| weight * moved(corner, 0)).sum();
    prop_assert!((found - moved(element.centroid, 0)).abs() < 1e-12);
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(11), ..ProptestConfig::default() })]

    #[test]
    fn both_forms_of_the_cross_storage_agree(entries in vec(-1.0..1.0, 120), share in 0.01..0.5) {
        let stiffness = |which: usize, scale: f64| anisotropic(&entries[36 * which..][..36]) * scale;
        let part = |which: usize, scale: f64| Constituent {
            stiffness: stiffness(which, scale),
            biot: Tensor::from_column_slice(&entries[108 + 6 * which..][..6]),
            compliance: 0.1,
        };
        let law = Law::dual([&part(0, 0.01), &part(1, 1.0)], &stiffness(2, 0.2), share, false).unwrap();
        prop_assert!((law.compliance[0][1] - law.compliance[1][0]).abs() < 1e-12);
    }

    #[test]
    fn a_distorted_polygon_with_a_hanging_node_is_sound(
        spokes in vec((0.3..1.5, 0.0..0.4), 3..9), entries in vec(-1.0..1.0, 45), hanging in 0.05..0.95,
    ) {
        let corner = |(place, &(radius, turn)): (usize, &(f64, f64))| {
            let angle = std::f64::consts::TAU * (place as f64 + turn) / spokes.len() as f64;
            [radius * angle.cos(), radius * angle.sin(), 0.0]
        };
        let mut corners: Vec<Point> = spokes.iter().enumerate().map(corner).collect();
        corners.insert(1, [0, 1, 2].map(|axis| corners[0][axis] + hanging * (corners[1][axis] - corners[0][axis])));
        is_sound(2, &corners, &anisotropic(&entries[..36]), &entries[36..])?;
    }

    #[test]
    fn every_kind_of_solid_is_sound(entries in vec(-1.0..1.0, 54), kind in 0..4_usize) {
        let cube = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
        let chosen = [&[0, 1, 3, 4][..], &[0, 1, 2, 3, 4], &[0, 1, 3, 4, 5, 7], &[0, 1, 2, 3, 4, 5, 6, 7]][kind];
        let sheared = |at: [i32; 3]| [0, 1, 2].map(|i| f64::from(at[i]) + (0..3).map(|j| 0.25 * entries[45 + 3 * i + j] * f64::from(at[j])).sum::<f64>());
        let corners: Vec<Point> = chosen.iter().map(|&corner| sheared(cube[corner])).collect();
        is_sound(3, &corners, &anisotropic(&entries[..36]), &entries[36..45])?;
    }
}

/// The stretch along a thin layer varies across its breadth. Its energy is `C / 3 + G / 3` for each volume.
#[test]
fn a_thin_layer_does_not_lock() {
    let plan = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    let corners: Vec<Point> = [0.0, 1e-3].into_iter().flat_map(|z| plan.map(|[x, y]| [x, y, z])).collect();
    let (element, material) = (Element::new(3, &corners), tensor::isotropic(1.0, 0.25));
    let mode =
        DVector::from_fn(
            24,
            |row, _| if row % 3 == 0 { corners[row / 3][0] * corners[row / 3][1] } else { 0.0 },
        );
    close(
        &[mode.dot(&(matrix(&element, 3, &material) * &mode)) / element.volume],
        &[(1.2 + 0.4) / 3.0],
        1e-6,
    );
}
