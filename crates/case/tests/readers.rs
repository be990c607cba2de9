//! The readers: right values from files as people save them, located errors, and no panic on any input.

use std::io::Write;
use std::path::Path;

use fissura_case::units::{self, Area, Compressibility, Density, Pressure, Pure, Rate, Time, Viscosity};
use fissura_case::{AnyCase, ArrayReader, Case, Column, Formula, InputError, Table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CASE: &str = include_str!("../../../cases/five-spot.toml");

fn case(text: &str, overrides: &[&str]) -> Result<Case, InputError> {
    let overrides: Vec<String> = overrides.iter().map(|&entry| entry.into()).collect();
    AnyCase::parse(Path::new("case.toml"), text.into(), &overrides).map(|case| match case {
        AnyCase::TwoPhase(case) => *case,
        _ => panic!("the text is a waterflood"),
    })
}

fn saved(bytes: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn table(bytes: &[u8]) -> Result<Vec<[f64; 2]>, InputError> {
    Table::read(saved(bytes).path(), &[Column::new::<Pure>(&["s"]), Column::new::<Pressure>(&["pc"])])
        .map(|table| table.rows)
}

/// Reads in pieces of three.
fn array(bytes: &[u8], count: usize) -> Result<Vec<f64>, InputError> {
    let (file, mut values) = (saved(bytes), Vec::new());
    let mut reader = ArrayReader::open(file.path(), "PORO", count as u64)?;
    (0..count).step_by(3).try_for_each(|start| reader.read(3.min(count - start), &mut values))?;
    Ok(values)
}

fn utf16(text: &str) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

/// The sizes are those of NIST Special Publication 811.
#[test]
fn units_have_their_published_sizes() {
    let pairs = [
        (units::quantity::<Pressure>("1 psi"), 6.894_757e3),
        (units::quantity::<Area>("50mD"), 50.0 * 9.869_233e-16),
        (units::quantity::<Rate>("86400 bbl/d"), 1.589_873e-1),
        (units::quantity::<Density>("1 lb/ft^3"), 1.601_846e1),
        (units::quantity::<Viscosity>("2 mPa·s"), 2e-3),
        (units::quantity::<Compressibility>("4.5e-5 1/bar"), 4.5e-10),
        (units::quantity::<Time>("1 yr"), 31_557_600.0),
        (units::quantity::<Pure>("20 %"), 0.2),
    ];
    for (got, wanted) in pairs {
        assert!((got.clone().unwrap() / wanted - 1.0).abs() < 1e-6, "{got:?} for {wanted}");
    }
    for wrong in ["2 mD", "2", "1,5 cP", "2 centipoise", "cP", "1e999 cP"] {
        assert!(units::quantity::<Viscosity>(wrong).is_err(), "{wrong}");
    }
}

#[test]
fn formulas_follow_the_usual_precedence() {
    let value = |text: &str| {
        Formula::parse(text, Formula::FIELD).map(|formula| formula.evaluate(&[3.0, 2.0, 0.0, 0.0]))
    };
    for (text, wanted) in [
        ("-x^2", -9.0),
        ("2^x^y", 512.0),
        ("2^-1", 0.5),
        ("12/x/y - 1 - 1", 0.0),
        ("2*x**2", 18.0),
        ("max(x, 1e+1) * cos(pi)", -10.0),
    ] {
        assert_eq!(value(text), Ok(wanted), "{text}");
    }
    assert!(value("2 * sine(x)").unwrap_err().contains("`sin`"));
    assert!(value(&"(".repeat(5000)).unwrap_err().contains("limit"));
    assert_eq!(value(&format!("{}1{}", "1+1*max(0,".repeat(63), ")".repeat(63))), Ok(64.0));
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let mistakes = [
        ("porosity = 0.01", "porosty = 0.01", "did you mean `porosity`"),
        ("\"2 cP\"", "\"2 mD\"", "oil.viscosity"),
        ("\"2 cP\"", "2 cP", "quotes"),
        ("z = \"100 mD\"", "z = \"100 mdarcy\"", "fractures.permeability.z"),
        ("\"sphere\"", "\"spere\"", "did you mean `sphere`"),
        ("cells = 16", "cells = -16", "whole number"),
        ("column = [15, 15]", "column = [16, 15]", "PROD"),
        ("name = \"PROD\"", "name = \"=SUM(A1)\"", "spreadsheet"),
        ("report_every = \"100 d\"", "report_every = 100", "limit"),
        ("format = 1", "format = 2", "reads format 1"),
    ];
    for (right, wrong, words) in mistakes {
        let line = 1 + CASE[..CASE.find(right).unwrap()].matches('\n').count();
        let message = case(&CASE.replacen(right, wrong, 1), &[]).unwrap_err().to_string();
        assert!(message.starts_with(&format!("case.toml:{line}:")) && message.contains(words), "{message}");
    }
}

#[test]
fn overrides_replace_keys_and_are_blamed_for_their_own_mistakes() {
    let changed = case(CASE, &["time.end=\"2 h\"", "wells.1.bhp=150 bar", "solver.tolerance=1e-4"])
        .unwrap()
        .description;
    assert_eq!(
        (changed.time.end.si, changed.wells[1].bhp.unwrap().si, changed.solver.tolerance),
        (7200.0, 1.5e7, 1e-4)
    );
    for wrong in ["blocks.0.cels=4", "blocks.7.cells=4", "time.end", "grid.cells=[1, 2", "solvr.tolerance=1"]
    {
        assert_eq!(case(CASE, &[wrong]).unwrap_err().place, format!("--set {wrong}"));
    }
}

/// The keys and choices within a JSON schema that have no description.
fn undescribed(schema: &serde_json::Value, found: &mut Vec<String>) {
    let is_bare = |schema: &serde_json::Value| schema["description"].as_str().is_none_or(str::is_empty);
    let keys = schema["properties"].as_object().into_iter().flatten();
    found.extend(keys.filter(|key| is_bare(key.1)).map(|key| key.0.clone()));
    found.extend(
        schema.get("enum").or(schema.get("const").filter(|_| is_bare(schema))).map(ToString::to_string),
    );
    let inner = schema.as_object().into_iter().flatten().filter(|entry| entry.0 != "if").map(|entry| entry.1);
    inner.chain(schema.as_array().into_iter().flatten()).for_each(|inner| undescribed(inner, found));
}

#[test]
fn every_key_and_choice_is_described() {
    let (schema, mut found) = (fissura_case::json_schema(), Vec::new());
    undescribed(&schema["allOf"], &mut found);
    undescribed(&schema["definitions"], &mut found);
    assert!(found.is_empty(), "give these a doc comment: {found:?}");

    let page = fissura_case::key_reference();
    let headings = page.lines().filter_map(|line| Some(line.strip_prefix("##")?.split_once(' ')?.1));
    let anchors: Vec<_> =
        headings.map(|heading| heading.to_lowercase().replace(['`', ':'], "").replace(' ', "-")).collect();
    for link in page.split("](#").skip(1).filter_map(|rest| rest.split(')').next()) {
        assert!(anchors.iter().any(|anchor| anchor == link), "no heading for #{link}");
    }
    // Tables that are one of several forms of a value have their rows too.
    for key in ["half_life", "curves.lambda", "concentration.until", "water_saturation.blocks", "elsewhere"] {
        assert!(page.contains(&format!("\n| `{key}` |")), "{key}");
    }
}

#[test]
fn tables_read_alike_however_they_were_saved() {
    let forms = [
        b"s,pc_Pa\n0.25,1500\n0.5,0\n".to_vec(),
        b"\xef\xbb\xbfLab 7, caf\xe9\r\n\r\nPC (kPa);note;Sw;S [%]\r\n1,5;a;9;25\r\n;;;\r\n0;;9;50\r\n;;;\r\n".to_vec(),
        utf16("s\tpc [bar]\r0.25\t1.5D-2\r0.5\t0\r"),
        b"# s  pc_Pa\n 0.25   1.5e3\n# a remark\n 0.5 0".to_vec(),
        b"\"s\",\"pc_pa\"\n\"0,25\",\"1500\"\n\"0,5\",\"0\"\n".to_vec(),
    ];
    for form in forms {
        assert_eq!(table(&form), Ok(vec![[0.25, 1500.0], [0.5, 0.0]]), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn an_ambiguous_table_is_refused_at_its_line() {
    let forms = [
        ("s,pc\n0,1\n", 1, "unit"),
        ("s;pc_Pa\n0,2;60.000\n", 2, "mixes"),
        ("s,pc_Pa\n0,0\n0,5,10\n", 3, "fields"),
        ("s,pc_Pa\n0.1,\n", 2, "number"),
        ("s,pc_Pa\n0,0\n#N/A,1\n", 3, "#N/A"),
    ];
    for (text, line, word) in forms {
        let error = table(text.as_bytes()).unwrap_err();
        assert!(error.place.ends_with(&format!(":{line}")) && error.cause.contains(word), "{error}");
    }
}

#[test]
fn arrays_read_alike_however_they_were_saved() {
    let plain = "-- PORO\nPERMX\n4*9 /\nCOPY\nPORO NTG /\n/\nporo -- remark\r\n2*0.25 1.0D-1--remark\r 0.3/ the end\n";
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(plain.as_bytes()).unwrap();
    for form in [plain.into(), utf16(plain), zipped.finish().unwrap()] {
        assert_eq!(array(&form, 4), Ok(vec![0.25, 0.25, 0.1, 0.3]));
    }
    let wrong = [
        ("PORO\n3*1 /", "after 3 values"),
        ("PORO\n99999999999999*1 /", "more values"),
        ("PORO\n4*1\nNTG", "slash"),
        ("PORO\n1 2 0,5 4 /", "0,5"),
        ("PORV\n4*1 /", "PORV"),
        ("PORO\n4*1 /\nPORO\n4*2 /", "second time"),
        ("PORO\n4*1 /\nMULTIPLY\n'PORO' 2 /\n/", "operators"),
        ("PORO\n4*1 /\nNTG\n4*1 /\nCOPY\nPORO MULTX /\nNTG PORO /\n/", ":7: this record changes PORO"),
        ("PORO\n4*1 /\nCOPYREG\n'NTG' 'PORO' 1 /\n/", ":4: this record changes PORO"),
    ];
    for (text, words) in wrong {
        let message = array(text.as_bytes(), 4).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// A formula's text, and its value at x = 1.5 by Rust's own arithmetic.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let leaf =
        prop_oneof![(0.1..9.0_f64).prop_map(|value| (value.to_string(), value)), Just(("x".into(), 1.5))];
    leaf.prop_recursive(5, 40, 2, |inner| {
        (inner.clone(), inner, 0..4).prop_map(|((a, x), (b, y), operation)| match operation {
            0 => (format!("({a} - {b})"), x - y),
            1 => (format!("({a} + 2 * {b})"), x + 2.0 * y),
            2 => (format!("(-{a} * {b})"), -x * y),
            _ => (format!("min(sin({a}), {b})"), x.sin().min(y)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 512, ..ProptestConfig::default() })]

    #[test]
    fn separated_formulas_sum_to_the_whole((one, _) in formulas(), (other, _) in formulas(), (third, _) in formulas()) {
        let in_time = other.replace("max", "MAX").replace("exp", "EXP").replace('x', "t").to_lowercase();
        let text = format!("-(({one}) - t) * ({in_time}) / (2 + y) / (3 + t) + ({third}) * (t + z)");
        let (formula, at) = (Formula::parse(&text, Formula::FIELD).unwrap(), [1.5, 0.3, -2.0, 0.7]);
        let terms = formula.separated().unwrap().into_iter().map(|[space, time]| {
            assert!(!space.uses(Formula::TIME) && !(0..3).any(|axis| time.uses(axis)));
            space.evaluate(&at) * time.evaluate(&at)
        });
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        prop_assert!(!size.is_finite() || (sum - formula.evaluate(&at)).abs() <= 1e-13 * size, "{text}");
        let entangled = Formula::parse(&format!("sin(x * t) + {one}"), Formula::FIELD).unwrap();
 prop_assert!(entangled.separated().is_none());
    }

    #[test]
    fn formulas_agree_with_rust((text, value) in formulas()) {
        prop_assert_eq!(Formula::parse(&text, &["x"]).unwrap().evaluate(&[1.5]), value);
    }

    #[test]
    fn arrays_survive_being_written(runs in prop::collection::vec((1..5_usize, -1e6..1e6_f64, "( |\t|\n|\r\n| -- 7\n)"), 1..20)) {
        let text: String = runs.iter().map(|(count, value, gap)| format!("{count}*{value:e}{gap}")).collect();
        let values: Vec<f64> = runs.iter().flat_map(|run| std::iter::repeat_n(run.1, run.0)).collect();
        prop_assert_eq!(array(format!("PORO\n{text}/").as_bytes(), values.len()), Ok(values));
    }

    #[test]
    fn noise_gives_a_value_or_a_reason(noise in "[-+*/^()., ;\n\"'0-9a-eixmPsµ²%]{0,40}") {
        let reasons = [
            Formula::parse(&noise, Formula::FIELD).map(|formula| formula.evaluate(&[1.0; 4])).err(),
            units::quantity::<Pressure>(&format!("1 {noise}")).err(),
            table(format!("s,pc_Pa\n{noise}").as_bytes()).err().map(|error| error.cause),
            table(noise.as_bytes()).err().map(|error| error.cause),
            array(format!("PORO\n{noise}").as_bytes(), 4).err().map(|error| error.cause),
        ];
        prop_assert!(reasons.iter().flatten().all(|reason| reason.len() > 10));
    }

    #[test]
    fn a_damaged_case_is_valid_or_has_a_located_error(line in 0..CASE.lines().count(), value in r#"(0|-1|1e308|nan|9223372036854775807|""|"1 d"|true|\[\]|\[0\]|\[1, 1, 1, 1\]|\{\}|\{x = 1\}|1979-05-27)"#) {
        let damage = |(number, text): (usize, &str)| match text.split_once('=') {
            Some((key, _)) if number == line => format!("{key}= {value}\n"),
            _ if number == line => String::new(),
            _ => format!("{text}\n"),
        };
        match case(&CASE.lines().enumerate().map(damage).collect::<String>(), &[]) {
            Ok(case) => prop_assert!(!case.description.time.reports().is_empty()),
            Err(error) => prop_assert!(error.place.starts_with("case.toml:"), "{error}"),
        }
    }
}
