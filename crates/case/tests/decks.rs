//! The deck reader: what it makes of a deck, how it refuses one, and that no text can make it panic or hang.

use std::fs;
use std::io::Write;
use std::path::Path;

use fissura_case::{AnyCase, Case, Conversion, Property};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const DECK: &str = include_str!("../../../cases/decks/FRACTURED.DATA");

/// Reads the first of some files.
fn read_all(files: &[(&str, &[u8])]) -> Result<Box<Case>, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), content).unwrap();
    }
    match AnyCase::read(&folder.path().join(files[0].0), &[]).map_err(|error| error.to_string())? {
        AnyCase::TwoPhase(case) => Ok(case),
        other => panic!("{other:?}"),
    }
}

fn read(text: &str) -> Result<Box<Case>, String> {
    read_all(&[("A.DATA", text.as_bytes())])
}

fn edited(right: &str, wrong: &str) -> String {
    assert!(DECK.contains(right), "{right}");
    DECK.replacen(right, wrong, 1)
}

fn line_of(text: &str) -> usize {
    DECK[..DECK.find(text).unwrap()].lines().count()
        + usize::from(DECK[..DECK.find(text).unwrap()].ends_with('\n'))
}

fn values<D>(case: &Case, property: &Property<D>) -> Vec<f64> {
    let (mut values, cells) = (Vec::new(), case.description.grid.counts().iter().product::<u64>());
    let Property::File(file) = property else { return vec![property.as_uniform().unwrap(); cells as usize] };
    case.array("", &file.file, &file.keyword, cells).unwrap().read(cells as usize, &mut values).unwrap();
    values.into_iter().map(|value| value * file.scale).collect()
}

/// All that a run would be given.
fn content(case: &Case) -> String {
    format!("{:?} {:?}", case.description, values(case, &case.description.blocks[0].porosity))
}

#[test]
fn a_deck_may_be_saved_and_split_in_any_way() {
    let clean = content(&read(DECK).unwrap());
    let utf16: Vec<u8> = format!("\u{feff}{DECK}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        DECK.replace('\n', "\r\n"),
        DECK.replace('\n', "\r"),
        format!("Field model, exported\nNotes\n{}", edited("PROPS", "\u{feff}PROPS")),
        DECK.replace("  ", "\t").replace("0.005", "5.0D-3"),
        edited("EQUALS\n  PORO ", "equals\n  'poro '")
            .replace("WCONPROD", "  WconProd")
            .replace("OPEN", "open"),
        edited("DIMENS\n ", "DIMENS")
            .replace("'P1'", "‘P1’")
            .replace("GRID\nDPGRID", "GRID =====\nDPGRID\n/"),
        edited(
            "SIGMA\n  0.75 /",
            "SIGMA    FIELD 13:34 5 AUG 88\n-- 1 /\n0.75/ per m2\nSKIP\nSIGMA\n 9 /\nENDSKIP",
        ),
        edited(
            "SCHEDULE",
            "SUMMARY\nFOPR\nWBHP\n 'P1' /\nBPR\n1 1 1 /\n/\nSCHEDULE\nRPTSCHED\nSWAT\nWELSPECS\n/",
        ),
        edited("8*40 /", "4*40, 4*40.0--m\n/") + "anything after END",
    ];
    for text in texts.iter().map(String::as_bytes).chain([&utf16[..]]) {
        assert_eq!(content(&read_all(&[("A.DATA", text)]).unwrap()), clean);
    }

    let (head, rest) = DECK.split_once("PROPS").unwrap();
    let (props, tail) = rest.split_once("SCHEDULE").unwrap();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(props.as_bytes()).unwrap();
    let main = format!(
        "PATHS\n'HERE' 'inc' /\n/\n{head}PROPS\nINCLUDE\n'INC\\Props.INC' /\nSCHEDULE\nINCLUDE\n $HERE/outer.inc /\n"
    );
    let files: [(&str, &[u8]); 4] = [
        ("A.DATA", main.as_bytes()),
        ("inc/props.inc.gz", &packed.finish().unwrap()),
        ("inc/outer.inc", b"-- caf\xe9\nINCLUDE\nwells.inc/"),
        ("inc/wells.inc", tail.as_bytes()),
    ];
    assert_eq!(content(&read_all(&files).unwrap()), clean);
}

#[test]
fn operators_act_in_order_on_their_boxes_and_regions() {
    let operators = "BOX\n1 2 1 1 4 4 /\nPORO\n0.1 0.2 /\nADD\nPORO 0.01 /\nPORO 0.02 2 3 /\n/\nENDBOX\n\
        MULTNUM\n575*1 2 /\nMULTIREG\nPORO 3 2 /\n/\nMAXVALUE\nPORO 0.2 4* 4 6 /\n/\n\
        OPERATE\nPORO 5 5 1 1 4 4 MULTA PERMX 1e-4 0.5 /\n/\nCOPYBOX\nPORO 1 2 1 1 4 4 1 2 2 2 4 4 /\n/\nSIGMA";
    let case = read(&edited("SIGMA", operators)).unwrap();
    let found = values(&case, &case.description.continuum().0.porosity);
    let wanted =
        [(0, 0.11), (1, 0.2), (2, 0.025), (3, 0.005), (4, 0.54), (12, 0.11), (13, 0.2), (287, 0.015)];
    assert!(wanted.iter().all(|&(cell, value)| (found[cell] - value).abs() < 1e-12), "{found:?}");
}

#[test]
fn dates_follow_the_calendar() {
    let text = edited("1 JAN 2030", "28 FEB 1900")
        .replace("1 JUL 2030", "1 MAR 1900")
        .replace("1 JAN 2031", "1 'JLY' 2000 06:00:00");
    let reports = read(&text).unwrap().description.time.reports();
    assert_eq!([reports[0], reports[1]], [1.0, 36_648.25].map(|days| days * 86400.0));
}

#[test]
fn mistakes_are_named_at_their_line() {
    // The right text, the wrong text, the text whose line is named, and the cause.
    let mistakes = [
        ("0.75 /", "0.75", "  0.75", "SIGMA: no slash ends this record before DZMTRX"),
        ("1* WATER /", "1* WATER", "  'I1' 'FIELD1'", "slash at its end missing"),
        ("0.05 /\n/", "0.05 /", "  'EAST' 0.05", "no slash ends its data before PROPS"),
        ("8*40 /", "7*40 /", "DYV", "has 7 values, but the grid needs 8"),
        ("96*2000", "99999999999999*2000", "  96*2000", "more values"),
        ("96*2000", "99999999999999999999999*2000", "  96*2000", "not a count of repeats"),
        ("8*182.625", "4000000000*1", "  8*182", "more values"),
        ("12 8 6", "100000 100000 60", "  12 8 6", "limit"),
        ("200 1.02", "200 1,02", "  200 1.02", "decimal comma"),
        ("WELTARG", "End of the history\nWELTARG", "WELTARG", "this is no keyword"),
        ("DZMTRX", "DZMTRIX", "DZMTRX", "the nearest that it knows is DZMTRX"),
        ("'P1' LRAT", "'P7' LRAT", "  'P1' LRAT", "did you mean P"),
        ("1 JUL 2031", "1 JUL 2029", "  1 JUL 2031", "time must go forward"),
        ("1 JUL 2031", "31 JUN 2031", "  1 JUL 2031", "no day 31 JUN"),
        ("2*   5 6", "2*   2 6", "  'I1'  2*", "fractures only"),
        ("96*2 288*3", "96*2 288*4", "SATNUM", "run from 1 to 3"),
        ("PORO   0.16  4* 3 3", "PORO   0.16  4* 3 7", "  PORO   0.16", "K from 3 to 7"),
        ("  0.40 0.020", "  0.25 0.020", "  0.40 0.020", "must rise"),
        ("OPEN LRAT 3* 200", "OPEN LRAT 2* 200 1*", "  'P1' OPEN", "that rate is missing"),
        ("WATER OPEN RATE 330", "GAS OPEN RATE 330", "  'I1' WATER", "anything but water"),
        ("330 1* 300", "-330 1* 300", "  'I1' WATER", "negative rate"),
    ];
    for (right, wrong, place, cause) in mistakes {
        let said = read(&edited(right, wrong)).unwrap_err();
        assert!(
            said.contains(&format!("A.DATA:{}: ", line_of(place))) && said.contains(cause),
            "{wrong}: {said}"
        );
    }
}

#[test]
fn all_that_is_unsupported_is_listed_at_once_and_printing_is_a_note() {
    let text = edited("METRIC", "DISGAS\nMETRIC")
        .replace("ROCK\n", "PVTO\n1 50 1.1 2\n 90 1.0 2 /\n/\nNOSUCH\n 1 /\nROCK\n")
        .replace("OPEN LRAT", "OPEN THP")
        .replace("WELTARG", "GCONPROD\n FIELD ORAT 1 /\n/\nGCONPROD\n FIELD ORAT 2 /\n/\nWELTARG");
    let said = read(&text).unwrap_err();
    let causes = [
        "5 things",
        "DISGAS: live oil",
        "PVTO: live oil",
        "NOSUCH",
        "control by THP",
        "group control is not supported (here and in 1 more",
    ];
    assert!(causes.iter().all(|cause| said.contains(cause)), "{said}");
    // A mistake does not hide what comes after it.
    let said = read(&text.replace("0.75 /", "0.75")).unwrap_err();
    assert!(said.contains("no slash") && said.contains("PVTO") && said.contains("GCONPROD"), "{said}");

    let notes = read(&edited("DPGRID", "INIT\nRPTGRID\n PORO /\nDPGRID")).unwrap().notes;
    assert!(notes[0].contains(&format!("INIT (line {}), RPTGRID", line_of("DPGRID"))), "{notes:?}");
}

#[test]
fn gas_is_accepted_only_as_a_dummy() {
    let text = edited("METRIC", "GAS\nMETRIC");
    read(&text.replace("2060 0 4* 0", "2060 0 2000 0 2* 0")).unwrap();
    assert!(
        read(&text.replace("2060 0 4* 0", "2060 0 2005 0 2* 0"))
            .unwrap_err()
            .contains("free gas is not supported")
    );
}

#[test]
fn includes_that_never_end_are_refused() {
    let cycle =
        read_all(&[("A.DATA", b"INCLUDE\nb.inc /"), ("b.inc", b"\nINCLUDE\n'./A.DATA' /")]).unwrap_err();
    assert!(cycle.contains("b.inc:3") && cycle.contains("cycle"), "{cycle}");
    // Each file includes the next twice.
    let names: Vec<String> = (0..=30).map(|level| format!("{level}.DATA")).collect();
    let texts: Vec<String> = (0..=30)
        .map(|level| format!("INCLUDE\n{}.DATA /\n", level + 1).repeat(if level < 30 { 2 } else { 0 }))
        .collect();
    let files: Vec<_> = names.iter().zip(&texts).map(|(name, text)| (&name[..], text.as_bytes())).collect();
    assert!(read_all(&files).unwrap_err().contains("more includes than the limit"));
}

/// Whatever is accepted must also convert to a case file that is accepted.
fn survives(text: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("A.DATA");
    fs::write(&path, text).unwrap();
    match Conversion::of(&path, &[]) {
        Ok(conversion) => {
            drop(AnyCase::parse(Path::new("a.toml"), conversion.case("a.grdecl"), &[]).unwrap())
        }
        Err(error) => assert!(error.place.contains("A.DATA"), "{error}"),
    }
}

const WORDS: &str = "/ \n \n/\n -- ' 0 -1 1 2 7 0.5 1e308 1e-320 1* 3* 99* 0*1 2*'A' * 18446744073709551615 nan é , '*' SHUT STOP X- PORO \
    \nBOX\n \nENDBOX\n \nEQUALS\n \nCOPY\n \nCOPYBOX\n \nOPERATE\n \nMULTIREG\n \nDIMENS\n \nSPECGRID\n \nTABDIMS\n \nEQLDIMS\n \nDUALPERM\n \
    \nFIELD\n \nGAS\n \nEDIT\n \nSUMMARY\n \nTITLE\n \nINCLUDE\n \nENDINC\n \nSKIP\n \nPINCH\n/\n \nNMATRIX\n3/\n \nLTOSIGMA\n/\n \nNNC\n \
    \nZCORN\n4608*1/\n \nCOORD\n702*1/\n \nACTNUM\n288*0\t288*1/\n \nEQLNUM\n576*2/\n \nNTG\n576*0/\n \nTABDIMS\n1/\n \nSWFN\n \nROCK\n \
    \nPRESSURE\n576*200/\n \nWELOPEN\n \nWPIMULT\n \nCOMPLUMP\n \nWCONHIST\n \nWEFAC\n \nTUNING\n \nTIME\n \nMINPV\n/\n \nDX\n/\n";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::with_cases(1500) })]

    #[test]
    fn no_edit_of_its_words_makes_the_reader_panic(edits in prop::collection::vec(any::<(prop::sample::Index, prop::sample::Index, u8)>(), 1..4)) {
        let (mut words, others): (Vec<&str>, Vec<&str>) = (DECK.split_inclusive([' ', '\n']).collect(), WORDS.split(' ').collect());
        for (place, other, action) in edits {
            let (place, other) = (place.index(words.len()), *other.get(&others));
            let line_end = (place..words.len()).find(|&at| words[at].ends_with("/\n")).map_or(place, |at| at + 1);
            match action % 4 {
                0 => drop(words.remove(place)),
                1 => drop(words.splice(place..=place, [other, " "])),
                2 => drop(words.splice(place..place, [other, " "])),
                _ => words.insert(line_end, other),
            }
        }
        survives(words.concat().as_bytes());
    }

    #[test]
    fn no_damage_to_its_bytes_makes_the_reader_panic(edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4), end in any::<prop::sample::Index>()) {
        let mut bytes = DECK.as_bytes().to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(end.index(2 * DECK.len()));
        survives(&bytes);
    }
}
