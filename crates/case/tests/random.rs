//! Random inputs against their laws' closed forms, and random fields against their covariance.

use fissura_case::{AnyCase, Ensemble, Formula, InputError, Readers};
use proptest::prelude::*;

const CASE: &str = r#"
format = 1
model = "single-phase"
grid = { kind = "cartesian", cells = [4, 1], size = [4, 1] }
fluid = { density = 1000, viscosity = 1e-3 }
rock = { permeability = 1e-13, source = { formula = "1e-9 * m + 2e-12 * exp(M)" } }
boundaries = [{ at = "x-", pressure = 0 }]
ensemble = { samples = 1000, sampling = "latin-hypercube" }
"#;

struct Alone;

impl Readers for Alone {
    fn is_first(&self) -> bool {
        true
    }

    fn share(&self, _: &mut Vec<u8>) {}
}

fn read(inputs: &str) -> Result<Ensemble, InputError> {
    let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    std::fs::write(&file, format!("{CASE}random = [{inputs}]")).unwrap();
    AnyCase::read_together(file.path(), &[], &Alone).map(|found| found.1.unwrap())
}

fn sorted(law: &str) -> Vec<f64> {
    let ensemble = read(&format!("{{ name = \"m\", {law} }}")).unwrap();
    let mut values: Vec<f64> =
        ensemble.samples().iter().map(|draws| ensemble.inputs()[0].shown(draws[0])).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn each_law_has_its_shares_below_its_draws() {
    type Below = fn(f64) -> f64;
    let laws: [(&str, Below); 7] = [
        ("law = 'uniform', low = '2 cm', high = 0.07", |x| (x - 0.02) / 0.05),
        ("law = 'log-uniform', low = 1e-3, high = 10", |x| (x.log10() + 3.0) / 4.0),
        ("law = 'triangular', low = 0, mode = 1, high = 4", |x| {
            if x < 1.0 { x * x / 4.0 } else { 1.0 - (4.0 - x).powi(2) / 12.0 }
        }),
        ("law = 'beta', alpha = 2, beta = 2", |x| x * x * (3.0 - 2.0 * x)),
        ("law = 'beta', alpha = 0.5, beta = 0.5", |x| x.sqrt().asin() / std::f64::consts::FRAC_PI_2),
        ("law = 'beta', alpha = 1, beta = 900", |x| 1.0 - (1.0 - x).powi(900)),
        ("law = 'beta', alpha = 3, beta = 1, low = -2, high = 0", |x| (1.0 + x / 2.0).powi(3)),
    ];
    for (law, below) in laws {
        for (class, value) in sorted(law).into_iter().enumerate() {
            assert!((below(value) - (class as f64 + 0.5) / 1000.0).abs() < 1e-9, "{law} at {value}");
        }
    }
    // Of the normal law, 97.5% lie below 1.959964 deviations, and 75% below 0.674490.
    let between = |values: Vec<f64>, place: usize| values[place - 1].midpoint(values[place]);
    assert!(
        (between(sorted("law = 'normal', mean = 5, deviation = 2"), 975) - 5.0 - 2.0 * 1.959964).abs() < 3e-4
    );
    assert!(
        (between(sorted("law = 'log-normal', median = 3, deviation = 1, low = 3"), 500) / 3.0
            - 0.674490_f64.exp())
        .abs()
            < 1e-5
    );
    assert_eq!(
        sorted("law = 'discrete', values = [7, '3 m'], weights = [1, 3]")
            .partition_point(|&value| value == 3.0),
        750
    );
}

#[test]
fn inputs_are_independent_and_keep_their_draws_when_another_joins() {
    let [one, other] = ["name = 'm'", "key = 'gravity'"]
        .map(|target| format!("{{ {target}, law = 'uniform', low = 0, high = 1 }}"));
    let (alone, both) = (read(&one).unwrap().samples(), read(&format!("{other}, {one}")).unwrap().samples());
    assert!(alone.iter().zip(&both).all(|(alone, both)| alone[0] == both[1]));
    let correlation =
        12.0 * both.iter().map(|draws| (draws[0] - 0.5) * (draws[1] - 0.5)).sum::<f64>() / 1000.0;
    assert!(correlation.abs() < 0.1, "{correlation}");
}

#[test]
fn a_name_is_replaced_in_formulas_and_nothing_else_is() {
    let ensemble = read("{ name = 'm', law = 'uniform', low = -3, high = 1 }, { name = 'e', key = 'gravity', law = 'uniform', low = 0, high = 1 }").unwrap();
    let AnyCase::SinglePhase(case) = ensemble.case(&[-2.0, 0.25]).unwrap() else { panic!("another model") };
    let source = case.description.continuum().0.source.as_ref().unwrap().at([0.0; 3], 0.0);
    assert_eq!((source, case.description.gravity.si), (1e-9 * -2.0 + 2e-12 * (-2.0_f64).exp(), 0.25));
}

#[test]
fn fields_have_their_covariance() {
    let (seeds, points) = (150, 12);
    for (name, wanted) in [("exponential_field", (-0.5_f64).exp()), ("gaussian_field", (-0.25_f64).exp())] {
        let (field, mut sums) =
            (Formula::parse(&format!("{name}(t, x, y, z)"), Formula::FIELD).unwrap(), [0.0; 3]);
        for (seed, place) in
            (0..seeds * points).map(|turn| (f64::from(turn / points), 10.0 * f64::from(turn % points)))
        {
            let [here, there] =
                [[place, 0.0, 0.0, seed], [place + 0.3, 0.0, 0.4, seed]].map(|at| field.evaluate(&at));
            sums = [sums[0] + here, sums[1] + here * here, sums[2] + (here - there).powi(2)];
        }
        // Each within three standard errors.
        let [mean, variance, apart] = sums.map(|sum| sum / f64::from(seeds * points));
        assert!(mean.abs() < 0.07 && (variance - 1.0).abs() < 0.1, "{name}: {mean} {variance}");
        assert!((apart / (2.0 - 2.0 * wanted) - 1.0).abs() < 0.1, "{name}: {apart}");
    }
    let nested = (0..40).fold("x".to_owned(), |inner, _| format!("gaussian_field(1, 1, 1, 1 + 1 * {inner})"));
    assert!(Formula::parse(&nested, Formula::FIELD).unwrap_err().contains("nesting"));
}

#[test]
fn mistakes_are_named() {
    let mistakes = [
        ("law = 'uniform', low = 0, high = 1", "needs the `key`"),
        ("name = 'q', law = 'uniform', low = 0, high = 1", "no formula has this name"),
        ("name = 'exp', law = 'uniform', low = 0, high = 1", "already means something"),
        ("key = 'gravity', law = 'uniform', low = 1, high = 1", "must be above `low`"),
        ("key = 'gravity', law = 'uniform', low = '1 m', high = '1 s'", "measures something else"),
        (
            "key = 'rock.permeability', law = 'uniform', low = '1 bar', high = '2 bar'",
            "not a unit of a permeability",
        ),
        ("key = 'rock.permeabilty', law = 'uniform', low = 0, high = 1", "did you mean `permeability`"),
        ("key = 'boundaries.4.pressure', law = 'uniform', low = 0, high = 1", "no index into this list"),
        ("key = 'model', law = 'discrete', values = ['miscible']", "cannot be random"),
        ("key = 'gravity', law = 'log-normal', mean = 1, deviation = 1", "which takes median"),
        ("key = 'gravity', law = 'log-normal', median = 1, deviation = '1 m'", "natural logarithm"),
        ("key = 'gravity', law = 'normal', mean = 1, deviation = 0.1, low = 5", "next to nothing"),
        ("key = 'gravity', law = 'uniform', low = 0, high = 1, correlation_length = 3", "is for law"),
        ("key = 'gravity', law = 'gauss'", "unknown choice"),
    ];
    for (input, said) in mistakes {
        let error = read(&format!("{{ name = 'm', law = 'beta', alpha = 1, beta = 1 }},\n{{ {input} }}"))
            .err()
            .unwrap();
        assert!(error.to_string().contains(said) && error.place.ends_with(":10"), "{input}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_parameters_give_an_error_or_draws_within_their_bounds(
        law in "uniform|log-uniform|normal",
        low in prop::num::f64::ANY,
        high in "[-0-9.e]{1,6} ?(mD|%|degC|m-120|)",
    ) {
        let more = if law == "normal" { ", mean = 0, deviation = 1" } else { "" };
        if let Ok(ensemble) = read(&format!("{{ name = 'm', law = '{law}', low = {low:e}, high = '{high}'{more} }}")) {
            prop_assert!(ensemble.samples().iter().all(|draws| draws[0].is_finite() && draws[0] >= low));
        }
    }
}
