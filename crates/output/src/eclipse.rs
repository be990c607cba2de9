//! `NAME.SMSPEC` and `NAME.UNSMRY`: a waterflood's summary in ECLIPSE's unified binary format. One rank writes.
//!
//! Both are lists of named arrays in big-endian Fortran records. The first says what each vector is. The
//! second has their values, in single precision, and grows by a report step at a time.

use std::collections::HashMap;
use std::path::PathBuf;

use fissura_parallel::Failure;

use crate::disk::{self, Growing};

const DAY: f64 = 86400.0;
const BARREL: f64 = 0.158_987_294_928;
const PSI: f64 = 6_894.757_293_168;

/// In place of a well's name and of a number, for a vector that has none.
const NO_NAME: &str = ":+:+:+:+";
const NO_NUMBER: i32 = -32767;

/// A unit's name and its size in SI, in the metric system and in the field's.
type Unit = [(&'static str, f64); 2];

const RATE: Unit = [("SM3/DAY", 1.0 / DAY), ("STB/DAY", BARREL / DAY)];
const VOLUME: Unit = [("SM3", 1.0), ("STB", BARREL)];
const PRESSURE: Unit = [("BARSA", 1e5), ("PSIA", PSI)];
const SHARE: Unit = [("", 1.0); 2];

const OIL_RATE: &str = "oil_rate_m3_per_s";
const WATER_RATE: &str = "water_rate_m3_per_s";

/// A vector's name, its unit, the columns whose sum it is, and those whose sum divides that.
type Recipe = (&'static str, Unit, &'static [&'static str], &'static [&'static str]);

const TIMES: [Recipe; 2] = [
    ("TIME", [("DAYS", DAY); 2], &["time_s"], &[]),
    ("YEARS", [("YEARS", 365.25 * DAY); 2], &["time_s"], &[]),
];
/// After an `F` for the field or a `W` for a well.
const FLOWS: [Recipe; 9] = [
    ("OPR", RATE, &[OIL_RATE], &[]),
    ("WPR", RATE, &[WATER_RATE], &[]),
    ("LPR", RATE, &[OIL_RATE, WATER_RATE], &[]),
    ("WIR", RATE, &["injection_rate_m3_per_s"], &[]),
    ("OPT", VOLUME, &["oil_produced_m3"], &[]),
    ("WPT", VOLUME, &["water_produced_m3"], &[]),
    ("LPT", VOLUME, &["oil_produced_m3", "water_produced_m3"], &[]),
    ("WIT", VOLUME, &["water_injected_m3"], &[]),
    ("WCT", SHARE, &[WATER_RATE], &[OIL_RATE, WATER_RATE]),
];
const FIELD: [Recipe; 4] = [
    ("PR", PRESSURE, &["mean_pressure_Pa"], &[]),
    ("OIP", VOLUME, &["oil_in_place_m3"], &[]),
    ("WIP", VOLUME, &["water_in_place_m3"], &[]),
    ("OE", SHARE, &["recovery_factor"], &[]),
];
const WELL: [Recipe; 1] = [("BHP", PRESSURE, &["bhp_Pa"], &[])];

/// What the summary's columns do not tell.
pub struct EclipseSettings {
    /// From [`EclipseSummary::files`].
    pub paths: [PathBuf; 2],
    pub has_field_units: bool,
    /// Year, month, day, hour, minute and second.
    pub start: [i32; 6],
    pub cells: [i32; 3],
}

struct Vector {
    keyword: String,
    owner: String,
    unit: (&'static str, f64),
    /// Places in a row: those that are summed, and those whose sum divides that.
    columns: [Vec<usize>; 2],
}

pub struct EclipseSummary {
    vectors: Vec<Vector>,
    file: Growing,
    rows: i32,
}

impl EclipseSummary {
    pub fn files(name: &str) -> [String; 2] {
        ["SMSPEC", "UNSMRY"].map(|extension| format!("{name}.{extension}"))
    }

    /// Replaces both files by ones with the given rows of the summary.
    pub fn create(settings: &EclipseSettings, columns: &[String], values: &[f64]) -> Result<Self, Failure> {
        let (vectors, [specification, data]) = (vectors(columns, settings.has_field_units), &settings.paths);
        let mut bytes = Vec::new();
        (0..)
            .zip(values.chunks(columns.len()))
            .for_each(|(count, row)| report(&mut bytes, &vectors, count, row));
        disk::replace(specification, &specify(settings, &vectors))?;
        Ok(Self {
            file: Growing::create(data, &bytes)?,
            rows: (values.len() / columns.len()) as i32,
            vectors,
        })
    }

    pub fn append(&mut self, row: &[f64]) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        report(&mut bytes, &self.vectors, self.rows, row);
        self.rows += 1;
        self.file.append(&bytes)
    }
}

/// Every well has every vector, as scripts expect; what it does not do is zero.
fn vectors(columns: &[String], has_field_units: bool) -> Vec<Vector> {
    let places: HashMap<&str, usize> = columns.iter().map(String::as_str).zip(0..).collect();
    let vector = |letter: &str, owner: &str, prefix: &str, (name, unit, sum, divisor): &Recipe| Vector {
        keyword: format!("{letter}{name}"),
        owner: owner.into(),
        unit: unit[usize::from(has_field_units)],
        columns: [sum, divisor].map(|names| {
            names.iter().filter_map(|name| places.get(format!("{prefix}{name}").as_str()).copied()).collect()
        }),
    };
    let mut vectors: Vec<Vector> = TIMES.iter().map(|recipe| vector("", NO_NAME, "", recipe)).collect();
    vectors.extend(FLOWS.iter().chain(&FIELD).map(|recipe| vector("F", "FIELD", "", recipe)));
    for well in columns.iter().filter_map(|column| column.strip_suffix(".bhp_Pa")) {
        vectors
            .extend(WELL.iter().chain(&FLOWS).map(|recipe| vector("W", well, &format!("{well}."), recipe)));
    }
    vectors
}

fn specify(settings: &EclipseSettings, vectors: &[Vector]) -> Vec<u8> {
    let ([nx, ny, nz], [year, month, day, hour, minute, second]) = (settings.cells, settings.start);
    let (mut bytes, simulator) = (Vec::new(), 100);
    integers(&mut bytes, "INTEHEAD", &[1 + i32::from(settings.has_field_units), simulator]);
    words(&mut bytes, "RESTART", [""; 9].into());
    integers(&mut bytes, "DIMENS", &[vectors.len() as i32, nx, ny, nz, 0, -1]);
    words(&mut bytes, "KEYWORDS", vectors.iter().map(|vector| &vector.keyword[..]).collect());
    let owners: Vec<&str> = vectors.iter().map(|vector| &vector.owner[..]).collect();
    words(&mut bytes, if owners.iter().all(|owner| owner.len() <= 8) { "WGNAMES" } else { "NAMES" }, owners);
    let number = |vector: &Vector| if vector.owner == NO_NAME { NO_NUMBER } else { 0 };
    integers(&mut bytes, "NUMS", &vectors.iter().map(number).collect::<Vec<_>>());
    words(&mut bytes, "UNITS", vectors.iter().map(|vector| vector.unit.0).collect());
    integers(&mut bytes, "STARTDAT", &[day, month, year, hour, minute, 1_000_000 * second]);
    bytes
}

/// The start belongs to the first report step, as in ECLIPSE's own files.
fn report(bytes: &mut Vec<u8>, vectors: &[Vector], count: i32, row: &[f64]) {
    if count != 1 {
        integers(bytes, "SEQHDR", &[count.max(1)]);
    }
    integers(bytes, "MINISTEP", &[count]);
    let value = |Vector { columns, unit, .. }: &Vector| {
        let [sum, divisor] =
            columns.each_ref().map(|places| places.iter().fold(0.0, |sum, &at| sum + row[at]));
        match columns[1].is_empty() {
            true => sum / unit.1,
            false if divisor > 0.0 => sum / divisor,
            false => 0.0,
        }
    };
    let values: Vec<u8> = vectors.iter().flat_map(|vector| (value(vector) as f32).to_be_bytes()).collect();
    array(bytes, "PARAMS", ("REAL", 4, 1000), &values);
}

fn integers(bytes: &mut Vec<u8>, name: &str, values: &[i32]) {
    array(
        bytes,
        name,
        ("INTE", 4, 1000),
        &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>(),
    );
}

fn words(bytes: &mut Vec<u8>, name: &str, words: Vec<&str>) {
    let width = words.iter().map(|word| word.len()).fold(8, usize::max);
    let kind = if width == 8 { "CHAR".into() } else { format!("C{width:03}") };
    let padded = words.iter().flat_map(|word| word.bytes().chain(std::iter::repeat(b' ')).take(width));
    array(bytes, name, (&kind, width, 105), &padded.collect::<Vec<u8>>());
}

/// An entry of the `kind` has `width` bytes, and a record holds `most` of them.
fn array(bytes: &mut Vec<u8>, name: &str, (kind, width, most): (&str, usize, usize), data: &[u8]) {
    let count = ((data.len() / width) as i32).to_be_bytes();
    let header = [format!("{name:<8}").as_bytes(), &count, kind.as_bytes()].concat();
    for record in [&header[..]].into_iter().chain(data.chunks(most * width)) {
        let length = (record.len() as i32).to_be_bytes();
        bytes.extend([&length, record, &length].concat());
    }
}
