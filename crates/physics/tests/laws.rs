//! The material laws against their formulas, and their derivatives against differences.

use fissura_physics::laws::{self, EndPoints};
use fissura_physics::{CurvePoint, Curves, Face, Fluid, Medium, Weighting};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ENDS: EndPoints = EndPoints { residual_water: 0.2, residual_oil: 0.1, water: 0.4, oil: 0.9 };

fn medium() -> Medium {
    let fluid = |density, viscosity, compressibility| Fluid {
        density,
        viscosity,
        compressibility,
        variation: fissura_physics::Variation::None,
        reference_pressure: 1e7,
    };
    let rows = [(0.1, 0.0, 0.9, 5e4), (0.5, 0.2, 0.3, 4e3), (0.9, 0.6, 0.0, -2e4)];
    let points =
        rows.map(|(saturation, water, oil, capillary)| CurvePoint { saturation, water, oil, capillary });
    Medium::new(
        [fluid(1000.0, 1e-3, 5e-9), fluid(800.0, 4e-3, 2e-8)],
        Curves::new(points.into()).unwrap(),
        1e-8,
        9e6,
    )
}

/// The values are those of the formulas of Douglas, Hensley and Arbogast (1991).
#[test]
fn unbounded_curves_are_followed_and_inverted() {
    let root = 0.15 / 0.65_f64;
    let capillary = |s: f64| 300.0 * ((0.85 - s + root * root).sqrt() - root) / (s - 0.2).powi(2);
    let block =
        laws::tabulate(0.2, 0.85, |s| [((s - 0.2) / 0.8).powi(2), (1.0 - s / 0.85).powi(2), capillary(s)])
            .unwrap();
    let fracture =
        laws::tabulate(0.0, 1.0, |s| [s, 1.0 - s, (1.0 - s) * (2000.0 * (1.0 / s - 1.0) + 10.0)]).unwrap();
    for (curves, saturation, wanted) in
        [(&block, 0.25, 69296.7), (&block, 0.5, 1347.5), (&block, 0.8, 75.5), (&fracture, 0.5, 1005.0)]
    {
        let capillary = curves.at(saturation).capillary;
        assert!((capillary - wanted).abs() < 1e-4 * wanted + 0.05, "pc({saturation}) is {capillary}");
        assert!((curves.saturation_at(capillary) - saturation).abs() < 1e-10);
    }
    assert_eq!(block.saturation_at(-5.0), 0.85);
    assert_eq!((block.at(0.1).water, block.at(0.95).oil), (0.0, 0.0));
}

#[test]
fn a_phase_that_moves_at_the_end_of_a_table_stops_just_beyond_it() {
    let point = |saturation, water, oil| CurvePoint { saturation, water, oil, capillary: 0.0 };
    let curves = Curves::new(vec![point(0.2, 0.01, 0.8), point(0.8, 0.5, 0.02)]).unwrap();
    assert_eq!((curves.at(0.198).water, curves.at(0.802).oil), (0.0, 0.0));
    assert!((curves.at(0.2).water - 0.01).abs() < 1e-15);
    assert_eq!(Curves::new(vec![point(0.0, 0.01, 1.0), point(1.0, 1.0, 0.0)]).unwrap_err().row, 0);
}

#[test]
fn a_column_at_rest_has_no_flux() {
    let medium = medium();
    let unknowns = |fall| {
        medium.at_rest(medium.fluids[1].hydrostatic(1e7, fall), medium.fluids[0].hydrostatic(0.998e7, fall))
    };
    let face = Face { transmissibility: 1.0, fall: Some(20.0), weighting: Weighting::Upstream };
    let flux = medium.flux(&medium.node(unknowns(20.0)), &medium.node(unknowns(0.0)), face).value;
    // Without the column's weight the flux would be about 1e6.
    assert!(flux.iter().all(|flux| flux.abs() < 0.05), "{flux:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 128, ..ProptestConfig::default() })]

    #[test]
    fn tabulated_laws_match_their_formulas(e in 0.02..0.98_f64, power in 1.0..5.0_f64, lambda in 0.8..6.0_f64) {
        let close = |got: f64, wanted: f64, floor: f64| (got - wanted).abs() < 2e-4 * wanted.abs().max(floor);
        let corey = laws::corey(ENDS, [power, 2.0, 3.0], [1e4, -2e3]).unwrap().at(0.2 + 0.7 * e);
        prop_assert!(close(corey.water, 0.4 * e.powf(power), 1e-3) && close(corey.oil, 0.9 * (1.0 - e).powi(2), 1e-3));
        prop_assert!(close(corey.capillary, 1.2e4 * (1.0 - e).powi(3) - 2e3, 100.0));
        let brooks = laws::brooks_corey(ENDS, 3e3, lambda).unwrap().at(0.2 + 0.7 * e);
        prop_assert!(close(brooks.water, 0.4 * e.powf((2.0 + 3.0 * lambda) / lambda), 1e-3));
        prop_assert!(close(brooks.oil, 0.9 * (1.0 - e).powi(2) * (1.0 - e.powf((2.0 + lambda) / lambda)), 1e-3));
        prop_assert!(close(brooks.capillary, 3e3 / e.powf(1.0 / lambda), 1.0));
    }

    #[test]
    fn the_look_up_finds_the_segment_that_a_search_finds(gaps in prop::collection::vec(-7.0..-1.5_f64, 2..30), share in 0.0..1.0_f64) {
        let mut saturation = 0.05;
        let points: Vec<CurvePoint> = (0_u8..).zip(&gaps).map(|(row, gap)| {
            saturation += 10_f64.powf(*gap);
            let oil = if usize::from(row) + 1 == gaps.len() { 0.0 } else { 1.0 };
            CurvePoint { saturation, water: f64::from(row) / 30.0, oil, capillary: -f64::from(row).powi(2) }
        }).collect();
        let curves = Curves::new(points.clone()).unwrap();
        for pair in points.windows(2) {
            let got = curves.at(pair[0].saturation + share * (pair[1].saturation - pair[0].saturation)).capillary;
            prop_assert!((got - (pair[0].capillary + share * (pair[1].capillary - pair[0].capillary))).abs() < 1e-6);
        }
    }

    #[test]
    fn density_is_exponential(exponent in -0.1..0.1_f64) {
        let fluid = medium().fluids[1].clone();
        prop_assert!((fluid.compression(1e7 + exponent / 2e-8) / exponent.exp() - 1.0).abs() < 3e-11);
    }

    #[test]
    fn derivatives_match_differences(
        first in (0.98e7..1.02e7_f64, 0.11..0.49_f64), second in (0.98e7..1.02e7_f64, 0.51..0.89_f64), fall in -50.0..50.0_f64,
    ) {
        let medium = medium();
        let face = Face { transmissibility: 1e-6, fall: Some(fall), weighting: Weighting::Upstream };
        let flux = |at: [[f64; 2]; 2]| medium.flux(&medium.node(at[0]), &medium.node(at[1]), face);
        let at = [[first.0, first.1], [second.0, second.1]];
        let swapped = medium.flux(&medium.node(at[1]), &medium.node(at[0]), Face { fall: Some(-fall), ..face });
        prop_assert_eq!(swapped.value.map(|value| -value), flux(at).value);
        for (side, unknown, phase) in (0..8).map(|bits| (bits & 1, bits >> 1 & 1, bits >> 2)) {
            let step = [1.0, 1e-6][unknown];
            let [mut above, mut below] = [at; 2];
            (above[side][unknown], below[side][unknown]) = (at[side][unknown] + step, at[side][unknown] - step);
            let wanted = (flux(above).value[phase] - flux(below).value[phase]) / (2.0 * step);
            let got = [flux(at).by_first, flux(at).by_second][side][phase][unknown];
            prop_assert!((got - wanted).abs() < 1e-5 * wanted.abs() + 1e-12 / step, "flux: {got} for {wanted}");
            let amount = |at: [[f64; 2]; 2]| medium.storage_at(at[side], 3.0).amount[phase];
            let (got, wanted) = (medium.storage_at(at[side], 3.0).derivative[phase][unknown], (amount(above) - amount(below)) / (2.0 * step));
            prop_assert!((got - wanted).abs() < 1e-5 * wanted.abs(), "storage: {got} for {wanted}");
        }
    }
}
