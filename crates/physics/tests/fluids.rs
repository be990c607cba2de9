//! Fluids whose properties vary, and the drainage of a lumped block: values by formula, derivatives by differences.

use fissura_physics::{CurvePoint, Curves, Face, Fluid, Medium, OIL, Variation, WATER, Weighting};

fn medium() -> Medium {
    let variation = Variation::Viscosibility(3e-9);
    let water = Fluid {
        density: 1000.0,
        viscosity: 1e-3,
        compressibility: 4e-10,
        reference_pressure: 2e7,
        variation,
    };
    let (oil, factor) =
        Fluid::tabulated(800.0, 1e7, &[[5e6, 1.3, 1e-3], [1e7, 1.25, 2e-3], [3e7, 1.2, 3e-3]]);
    assert!((factor - 1.25).abs() < 1e-14 && (oil.density - 640.0).abs() < 1e-10);
    let rows = [(0.1, 0.0, 0.9, 5e4), (0.7, 0.5, 0.0, 0.0), (1.0, 1.0, 0.0, 0.0)];
    let points =
        rows.map(|(saturation, water, oil, capillary)| CurvePoint { saturation, water, oil, capillary });
    Medium::new([water, oil], Curves::new(points.into()).unwrap(), 1e-9, 1e7)
}

fn is_near(found: f64, wanted: f64, share: f64) -> bool {
    (found - wanted).abs() <= share * wanted.abs()
}

#[test]
fn mobilities_and_storage_follow_the_table_and_the_viscosibility() {
    let medium = medium();
    let oil = medium.node([2e7, 0.1]).phases[OIL];
    assert!(is_near(oil.compression, 1.25 * 0.5 * (1.0 / 1.25 + 1.0 / 1.2), 1e-14));
    assert!(is_near(oil.mobility, 0.9 * 1.25 * 0.5 * (1.0 / 2.5e-3 + 1.0 / 3.6e-3), 1e-14));
    assert!(is_near(medium.node([3e7, 1.0]).phases[WATER].mobility, 1e3 * (0.004_f64 - 0.03).exp(), 1e-10));
    for pressure in [2e6, 7e6, 2e7, 4e7] {
        let [low, storage, high] =
            [-10.0, 0.0, 10.0].map(|rise| medium.storage_at([pressure + rise, 0.4], 1.0));
        let [below, above] = [-10.0, 10.0].map(|rise| medium.node([pressure + rise, 0.4]).phases);
        for phase in [WATER, OIL] {
            assert!(is_near(
                storage.derivative[phase][0],
                (high.amount[phase] - low.amount[phase]) / 20.0,
                1e-5
            ));
            let rate = (above[phase].mobility / below[phase].mobility).ln() / 20.0;
            assert!(is_near(medium.fluids[phase].mobility_rate(pressure), rate, 1e-5));
        }
    }
}

#[test]
fn a_draining_block_has_the_derivatives_of_its_flux() {
    let (medium, face) =
        (medium(), Face { transmissibility: 1.0, fall: None, weighting: Weighting::Upstream });
    let flux = |saturations: [f64; 2]| {
        let nodes = saturations.map(|saturation| medium.node([1e7, saturation]));
        medium.draining_flux(
            nodes,
            saturations.map(|saturation| medium.curves.water_level(saturation)),
            face,
            100.0,
        )
    };
    let exact = flux([0.3, 0.6]);
    for phase in [WATER, OIL] {
        let slope = |[one, other]: [f64; 2]| {
            (flux([0.3 + one, 0.6 + other]).value[phase] - flux([0.3 - one, 0.6 - other]).value[phase]) / 2e-6
        };
        assert!(is_near(exact.by_first[phase][1], slope([1e-6, 0.0]), 1e-3));
        assert!(is_near(exact.by_second[phase][1], slope([0.0, 1e-6]), 1e-3));
    }
    // The levels differ by half the height, and the oil feels half of that head.
    let head = 0.5 * 0.5 * 100.0 * (1000.0 * medium.node([1e7, 0.3]).phases[WATER].compression - 640.0);
    assert!(is_near(exact.value[OIL], medium.node([1e7, 0.3]).phases[OIL].mobility * head, 1e-9));
}
