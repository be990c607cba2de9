//! GRDECL files as people save and damage them.

use fissura_case::{AnyCase, ArrayReader, GridFile, InputError};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const CASE: &str = r#"
format = 1
model = "single-phase"
grid = { kind = "corner-point", file = "grid.grdecl" }
fluid = { density = 1000, viscosity = 1e-3 }
rock = { porosity = 0.2, permeability = 1e-13 }
boundaries = [{ at = "x-", pressure = 1e5 }]
"#;

const GRID: &str = "SPECGRID\n1 1 2 1 F /\nMAPAXES\n0 1 0 0 1 0 /\nPINCH\n0.5 GAP 1* TOPBOT ALL /\nMINPV\n0.25 /\n\
    COORD\n0 0 0 0 0 9\n5 0 0 5 0 9\n0 5 0 0 5 9\n5 5 0 5 5 9 /\nZCORN\n4*0 8*4.5 4*9 /\n\
    FAULTS\n'F' 1 1 1 1 1 2 X /\n/\nMULTFLT\n'F' 0.5 /\n/\nNTG\n0.5 0.25 /\n";

/// The grid's keys as the file completes them, and its arrays.
fn read(bytes: &[u8]) -> Result<(String, Vec<f64>), InputError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("grid.grdecl");
    std::fs::write(&path, bytes).unwrap();
    let AnyCase::SinglePhase(case) = AnyCase::parse(&folder.path().join("case.toml"), CASE.into(), &[])?
    else {
        panic!("the case has one phase")
    };
    let file = GridFile::from_bytes(&GridFile::read(&case, &case.description.grid)?.to_bytes());
    let keys = format!("{:?}", file.complete(&case.description.grid));
    let mut values = Vec::new();
    for (keyword, count) in [("COORD", 24), ("ZCORN", 16), ("NTG", 2)] {
        ArrayReader::open(&path, keyword, count)?.read(count as usize, &mut values)?;
    }
    Ok((keys.replace(folder.path().to_str().unwrap(), ""), values))
}

#[test]
fn a_decimal_comma_is_named() {
    let error = read(GRID.replace("4.5", "4,5").as_bytes()).unwrap_err();
    assert!(error.place.ends_with(":15") && error.to_string().contains("decimal point"), "{error}");
}

const TITLES: &[&str] = &["", "Field model, café\n", "Copy of the grid\n\n", "Lab\t7\n", "-- COORD\n"];
const HABITS: &[(&str, &str)] = &[
    (" ", "\t"),
    (" ", "\u{a0}"),
    (" /", "/"),
    (" /", "\n/ the end"),
    ("\n", "  -- it's 1/2\n"),
    ("\n", "\n\n  "),
    ("\nZCORN", "\n\u{feff}ZCORN"),
    ("0.25", "2.5D-1"),
    ("'F'", "F"),
];
const WORDS: &[&str] = &[
    "",
    "/",
    "'",
    "*",
    "0",
    "-1",
    "1e308",
    "1e9",
    "nan",
    "0*",
    "3*",
    "99999999999*1",
    "18446744073709551616*1",
    "é",
    "Xé",
    "'*'",
    "INCLUDE\ngrid.grdecl /",
    "COPY",
    "FAULTS",
    "ZCORN",
    "\0",
    "--",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), ..ProptestConfig::default() })]

    #[test]
    fn every_mixture_of_habits_gives_the_clean_grid(
        title in select(TITLES),
        habits in prop::sample::subsequence(HABITS, 0..4),
        ending in select(&["\n", "\r\n", "\r"][..]),
        (is_small, is_wide) in any::<(bool, bool)>(),
    ) {
        let text = habits.iter().fold(GRID.to_owned(), |text, (plain, typed)| text.replace(plain, typed));
        let text = if is_small { text.to_lowercase().replace("'f'", "'F'").replace("\nf", "\nF").replace("  f", "  F") } else { text };
        let text = format!("{title}{text}").replace('\n', ending);
        let bytes = match is_wide {
            true => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            false => text.clone().into_bytes(),
        };
        prop_assert_eq!(read(&bytes), Ok(read(GRID.as_bytes()).unwrap()), "{:?}", text);
    }

    #[test]
    fn a_damaged_grid_is_read_or_blamed(edits in prop::collection::vec((any::<Index>(), select(WORDS)), 1..4)) {
        let mut words: Vec<String> = GRID.split_inclusive([' ', '\n']).map(String::from).collect();
        for (place, word) in edits {
            let old = place.get_mut(&mut words);
            *old = word.to_owned() + &old[old.len() - 1..];
        }
        match read(words.concat().as_bytes()) {
            Ok((_, values)) => prop_assert!(values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.place.contains("grid.grdecl") || error.place.contains("case.toml:"), "{error}"),
        }
    }
}
