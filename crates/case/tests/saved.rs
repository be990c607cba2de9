//! Files as people save them give the clean file's values or, where they are ambiguous, the cause.

use std::fs;
use std::io::Read;
use std::path::Path;

use fissura_case::units::{self, PerTime, Pressure, Pure, Rate, Time, Viscosity};
use fissura_case::{AnyCase, Column, Formula, InputError, Table, text};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const CASE: &str = include_str!("../../../cases/five-spot.toml");

fn saved(bytes: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

fn columns() -> [Column<'static>; 2] {
    [Column::new::<Pure>(&["s", "water_saturation"]), Column::new::<Pressure>(&["pc"])]
}

fn table(bytes: &[u8]) -> Result<Vec<[f64; 2]>, InputError> {
    Table::read(saved(bytes).path(), &columns()).map(|table| table.rows)
}

fn case(text: &str) -> Result<String, InputError> {
    AnyCase::read(saved(text.as_bytes()).path(), &[]).map(|case| match case {
        AnyCase::TwoPhase(case) => format!("{:?}", case.description),
        _ => panic!("the text is a waterflood"),
    })
}

#[test]
fn tables_from_spreadsheets_and_notes_have_the_clean_values() {
    let forms = [
        "s,pc\n-,kPa\n0.25,1.5\n0.5,0\n",
        "s\tpc\n[%]\t(KPA)\n25\t1.5\n50\t0\n",
        "s (-)  pc (kPa)  run\n0.25 1.5 7\n0.5 0 8\n",
        "s,\"pc\n(kPa)\"\n25%,1.5\n50 %,0\n",
        "Water Saturation;pc, Pa\n0,25;1.500,0\n0,5;0\n",
        "s;pc in Pa\n0,25;1\u{a0}500\n0,5;0\n",
        "s, pc_Pa\n0.25, \"1,500.00\"\n０．５, 0\n",
        "```\n| s | pc/Pa |\n|---|---:|\n| 0.25 | 1500 |\n| 0.5 | 0 |\n```\n",
        "pc (kPa) against s on a 4\" core\n\ns,pc_Pa,pc_error_Pa\n0.25,1500,1\n\u{feff}s,pc_Pa,pc_error_Pa\n0.5,0,1\n\x1a",
        "-- s pc_Pa\n0.25 0.15Q+4\n0.5 0.0\n/\n",
    ];
    for form in forms {
        assert_eq!(table(form.as_bytes()), Ok(vec![[0.25, 1500.0], [0.5, 0.0]]), "{form}");
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_cause() {
    let forms = [
        ("s\tpc_Pa\n0\t1,500\n1\t0\n", ":2", "thousands"),
        ("s;pc_Pa\n0;60.000\n1;0\n", ":2", "thousands"),
        ("s,pc_Pa\n0.5,\"1,234.5\"\n0.6,\"12,5\"\n", ":3", "mixes"),
        ("s pc_Pa run\n0.1 5 1\n0.2 2\n", ":3", "2 fields"),
        ("s,pc_bar\n-,psi\n0,1\n", ":1", "unit"),
        ("s,pc (MPA)\n0,1\n", ":1", "unit"),
        ("s,pc_bar\n0,1e308\n", ":2", "not a number"),
        ("Lab 7\ns,krw\n0,1\n", ":2", "no column pc"),
        ("\n \n", ":1", "empty"),
        ("PK\x03\x04", "", "workbook"),
    ];
    for (text, line, words) in forms {
        let error = table(text.as_bytes()).unwrap_err();
        assert!(error.place.ends_with(line) && error.cause.contains(words), "{error}");
    }
}

#[test]
fn units_and_numbers_may_be_written_as_in_decks_and_fortran() {
    assert_eq!(units::quantity::<Rate>("86400 SM3/DAY"), Ok(1.0));
    assert_eq!(units::quantity::<Pressure>("2.0D+2 BARSA"), Ok(2e7));
    assert_eq!(units::quantity::<Viscosity>("2 CP"), Ok(2e-3));
    assert_eq!(units::quantity::<PerTime>("86400d-1"), Ok(1.0));
    assert_eq!(units::quantity::<PerTime>("5d-1 s⁻¹"), Ok(0.5));
    assert!(units::quantity::<Pressure>("2 MPA").is_err() && units::quantity::<Time>("2 D").is_err());
    assert!(units::quantity::<Pressure>("30 psig").unwrap_err().contains("absolute"));
    // The size underflows to zero.
    assert!(units::quantity::<Pressure>("1 Pa mm120/m120").is_err());
    assert_eq!(["0.5-100", "1-100", "1e999", "nan"].map(text::number), [Some(0.5e-100), None, None, None]);
    let formula = Formula::parse("2.5D-1 × X² − SIN(π/2)", Formula::FIELD).unwrap();
    assert_eq!(formula.evaluate(&[4.0, 0.0, 0.0, 0.0]), 3.0);
    assert!(Formula::parse("1e999", &[]).is_err());
}

#[test]
fn a_case_from_a_word_processor_is_the_same_case() {
    let edits = [
        ("\"2 cP\"", "“2 cP”"),
        (" = ", "\u{a0}=\u{a0}"),
        ("porosity = 0.01", "porosity = 1.0D-2"),
        ("\n[", "\n\u{feff}["),
    ];
    for (plain, typed) in edits {
        assert!(CASE.contains(plain));
        assert_eq!(case(&CASE.replace(plain, typed)), Ok(case(CASE).unwrap()), "{typed}");
    }
    let windows = case(&CASE.replace("curves/", "my curves\\new\\")).unwrap();
    assert!(windows.contains(r"my curves\\new\\"), "{windows}");
    let error = case(&CASE.replace("porosity = 0.01", "porosity = 0,01")).unwrap_err();
    assert!(error.to_string().contains("decimal point"), "{error}");
}

#[test]
fn keys_and_choices_may_be_in_any_letter_case() {
    let shouted = |line: &str| match line.split_once('=') {
        Some(("kind " | "shape " | "model ", _)) | None => line.to_uppercase() + "\n",
        Some((key, value)) => format!("{}={}\n", key.to_uppercase(), value.replace("x =", "X =")),
    };
    let text: String = CASE.lines().map(shouted).collect();
    assert_eq!(case(&text), Ok(case(CASE).unwrap()));
    let line = 1 + CASE[..CASE.find("column = [15").unwrap()].matches('\n').count();
    assert!(case(&text.replace("[15, 15]", "[16, 15]")).unwrap_err().place.ends_with(&format!(":{line}")));
    let twice = case(&CASE.replace("porosity = 0.01", "porosity = 0.01\nPorosity = 0.02")).unwrap_err();
    assert!(twice.cause.contains("`Porosity`"), "{twice}");
}

#[test]
fn a_code_page_is_guessed_from_whole_words_and_said() {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    let titles = [
        (WINDOWS_1251, "Заводнение трещиноватого пласта"),
        (GBK, "裂缝性油藏注水开发"),
        (SHIFT_JIS, "亀裂のある貯留層の表"),
        (WINDOWS_1252, "5 µm³, 20 °C, Größe"),
    ];
    for (encoding, title) in titles {
        let text = format!("# é\ntitle = \"{title}\"\n");
        let file = saved(&[&text.as_bytes()[..5], &encoding.encode(&text[5..]).0].concat());
        assert_eq!(text::read(file.path()), Ok(text));
        let note = text::guess(file.path()).unwrap();
        assert!(note.contains(":2 ") && note.contains(encoding.name()), "{note}");
    }
    assert_eq!(text::guess(saved(b"x = 1 # caf\xe9").path()), None);
    assert_eq!(text::decode(b"Zo\xeb D\xc3\xael\xc3\xae"), "Zoë Dîlî");
}

#[test]
fn paths_from_windows_find_their_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("Curves")).unwrap();
    for name in ["table.csv", "twin.csv", "TWIN.csv"] {
        fs::write(folder.path().join("Curves").join(name), name).unwrap();
    }
    let read = |name: &str| text::locate(folder.path(), name).map(|path| fs::read_to_string(path).unwrap());
    for name in
        ["Curves\\table.csv", ".\\CURVES\\\\Table.CSV", "curves\table.csv", "curves/../Curves/table.csv "]
    {
        assert_eq!(read(name), Ok("table.csv".into()), "{name}");
    }
    assert_eq!(read("curves/TWIN.csv"), Ok("TWIN.csv".into()));
    for (name, words) in
        [("curves/Twin.csv", "both"), ("C:\\table.csv", "drive C:"), ("curves/tabel.csv", "`table.csv`")]
    {
        assert!(read(name).unwrap_err().contains(words), "{name}");
    }
}

fn encoded(text: &str, encoding: usize) -> Vec<u8> {
    let marked = || [0xfeff].into_iter().chain(text.encode_utf16());
    match encoding {
        0 => text.into(),
        1 => format!("\u{feff}{text}").into(),
        2 => marked().flat_map(u16::to_le_bytes).collect(),
        3 => marked().flat_map(u16::to_be_bytes).collect(),
        4 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.chars().map(|letter| letter as u8).collect(),
    }
}

const PIECES: &[&str] = &[
    "s", "pc", "_Pa", "(bar)", "[", "%", "-", "--", "---", ",", ";", "\t", "|", " ", "\u{a0}", "\n", "\r",
    "\"", "'", "\"\"\"", "“", "”", "‘", "#", "\\", "\\u", "=", "0", "1", "1.", ",500", ".000", "e308", "D-",
    "-100", "−", "０", "é", "²", "/", "^", "(", ")", "mpa", "127",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), ..ProptestConfig::default() })]

    #[test]
    fn every_mixture_of_habits_gives_the_clean_table(
        rows in prop::collection::vec((0..=64_u32, 0..4_000_000_u32), 1..6),
        (delimiter, has_commas, is_quoted, is_swapped, has_exponents) in (select(&[",", ";", "\t", " | ", "  "][..]), any::<bool>(), any::<bool>(), any::<bool>(), any::<bool>()),
        header in select(&[["s", "pc_Pa", ""], ["S (-)", "PC [pa]", ""], ["s", "Pc", "Pa"]][..]),
        (title, ending, encoding) in (select(&["", "Essai n° 3, café\n\n", "# s and pc\n"][..]), select(&["\n", "\r\n", "\r", "\r\r\n", "\n\n"][..]), 0..6_usize),
    ) {
        let clean: Vec<[f64; 2]> = rows.iter().map(|&(s, pc)| [f64::from(s) / 64.0, f64::from(pc) / 16.0]).collect();
        let line = |mut fields: [String; 2]| {
            fields.rotate_left(is_swapped.into());
            let needs_quotes = is_quoted || has_commas && delimiter == ",";
            fields.map(|field| if needs_quotes { format!("\"{field}\"") } else { field }).join(delimiter)
        };
        let number = |value: f64| {
            let text = if has_exponents { format!("{value:E}").replace('E', "D") } else { format!("{value:.6}") };
            if has_commas { text.replace('.', ",") } else { text }
        };
        let mut heading = line([header[0], header[1]].map(String::from));
        if !header[2].is_empty() {
            heading += &format!("\n{}", line(["-", header[2]].map(String::from)));
        }
        let body: String = clean.iter().map(|row| line(row.map(number)) + "\n").collect();
        let text = format!("{title}{heading}\n{body}").replace('\n', ending);
        prop_assert_eq!(table(&encoded(&text, encoding)), Ok(clean), "{:?}", text);
    }

    #[test]
    fn line_endings_become_one_across_any_buffer(lines in prop::collection::vec(("[a-z]{1,3}", select(&["\n", "\r\n", "\r"][..])), 1..9), padding in 65_520..65_540_usize) {
        let start = "x".repeat(padding);
        let text = |ending: Option<&str>| lines.iter().fold(start.clone(), |text, line| text + &line.0 + ending.unwrap_or(line.1));
        let mut read = String::new();
        text::stream(saved(text(None).as_bytes()).path()).unwrap().read_to_string(&mut read).unwrap();
        prop_assert!(read == text(Some("\n")));
    }

    #[test]
    fn noise_gives_finite_values_or_a_place(pieces in prop::collection::vec(select(PIECES), 0..14)) {
        let noise = pieces.concat();
        for start in ["", "s,pc", "s;pc_Pa\n1;", "s pc (bar)\n1 "] {
            match Table::parse(Path::new("table.csv"), &format!("{start}{noise}"), &columns()) {
                Ok(table) => prop_assert!(table.rows.as_flattened().iter().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.place.contains(':'), "{error}"),
            }
        }
        let quantity = units::quantity::<Pressure>(&format!("1{noise}"));
        prop_assert!(quantity.map_or(true, f64::is_finite));
        prop_assert!(text::number(&noise).is_none_or(f64::is_finite));
        if let Err(cause) = Formula::parse(&noise, &["s"]).map(|formula| formula.evaluate(&[0.5])) {
            prop_assert!(cause.contains("at character"), "{cause}");
        }
        let error = AnyCase::parse(Path::new("case.toml"), format!("title = {noise}"), &[]).unwrap_err();
        prop_assert!(error.place.starts_with("case.toml:"), "{error}");
    }
}
