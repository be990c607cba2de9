//! A deck's cell arrays in its own units, with BOX and the operators. A value that was never given is NaN.

use std::collections::BTreeMap;
use std::ops::Range;

use super::records::{Read, Record};
use super::source::{Place, Source};
use crate::error::{nearest, shortened};

/// Names, and the value before any is given.
const ARRAYS: [(&str, f64); 3] = [
    ("DX DY DZ TOPS PERMX PERMY PERMZ PORO NTG PRESSURE SWAT SOIL", f64::NAN),
    ("SIGMAV DZMTRXV LX LY LZ SGAS OPERNUM", 0.0),
    (
        "ACTNUM MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTPV MULTSIGV SATNUM PVTNUM EQLNUM ROCKNUM IMBNUM FIPNUM \
         MULTNUM FLUXNUM",
        1.0,
    ),
];
/// The most cell values that the operators of a deck may touch, so that a short file cannot ask for hours.
const MOST_WORK: u64 = 20_000_000_000;

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    ARRAYS.iter().flat_map(|entry| entry.0.split_whitespace())
}

/// An array's value before any is given; `None` if there is no such array.
pub(super) fn unset(name: &str) -> Option<f64> {
    let known = ARRAYS.iter().find(|entry| entry.0.split_whitespace().any(|known| known == name));
    known.map(|entry| entry.1).or(name.starts_with("FIP").then_some(1.0))
}

pub(super) struct Array {
    pub values: Vec<f64>,
    /// Where it was last changed.
    pub place: Place,
}

type Span = [Range<usize>; 3];

#[derive(Default)]
pub(super) struct Arrays {
    pub counts: [usize; 3],
    boxed: Option<Span>,
    all: BTreeMap<String, Array>,
    work: u64,
}

impl Arrays {
    pub(super) fn cells(&self) -> usize {
        self.counts.iter().product()
    }

    pub(super) fn get(&self, name: &str) -> Option<&Array> {
        self.all.get(name)
    }

    pub(super) fn put(&mut self, name: &str, values: Vec<f64>, place: Place) {
        self.all.insert(name.into(), Array { values, place });
    }

    /// A cell's indices from 1.
    pub(super) fn label(&self, cell: usize) -> String {
        let [nx, ny, _] = self.counts;
        format!("({}, {}, {})", cell % nx + 1, cell / nx % ny + 1, cell / (nx * ny) + 1)
    }

    pub(crate) fn end_box(&mut self) {
        self.boxed = None;
    }

    fn span(&self) -> Span {
        self.boxed.clone().unwrap_or(self.counts.map(|count| 0..count))
    }

    /// The box in six items from `first` on. What they leave out stays as in `before`.
    pub(crate) fn span_in(&self, record: &Record, first: usize, before: &Span) -> Read<Span> {
        let mut span = before.clone();
        for (axis, range) in span.iter_mut().enumerate() {
            let low = record.index(first + 2 * axis).unwrap_or(range.start + 1);
            let high = record.index(first + 2 * axis + 1).unwrap_or(range.end);
            if low > high || high > self.counts[axis] {
                let (name, count) = (["I", "J", "K"][axis], self.counts[axis]);
                return Err(record
                    .place
                    .error(format!("{name} from {low} to {high} is no range within 1 to {count}")));
            }
            *range = low - 1..high;
        }
        Ok(span)
    }

    fn cells_in(&self, [along_i, along_j, along_k]: Span) -> impl Iterator<Item = usize> + use<> {
        let [nx, ny, _] = self.counts;
        let rows = along_k.flat_map(move |k| along_j.clone().map(move |j| nx * (j + ny * k)));
        rows.flat_map(move |row| row + along_i.start..row + along_i.end)
    }

    /// An array that is about to change.
    fn open(&mut self, name: &str, place: &Place) -> Read<&mut Vec<f64>> {
        let Some(unset) = unset(name) else {
            let error = place.error(format!("{} is not an array that fissura can set", shortened(name)));
            return Err(error.help(format!("the nearest is {}", nearest(name, names()).unwrap_or_default())));
        };
        // Reporting regions are never read back, so one array holds them all.
        let (name, cells) = (if name.starts_with("FIP") { "FIPNUM" } else { name }, self.cells());
        if !self.all.contains_key(name) {
            let mut values = Vec::new();
            values
                .try_reserve(cells)
                .map_err(|_| place.error("the arrays do not fit into this machine's memory"))?;
            values.resize(cells, unset);
            self.put(name, values, place.clone());
        }
        let array = self.all.get_mut(name).expect("it was just made");
        array.place = place.clone();
        Ok(&mut array.values)
    }

    /// Reads an array's values for the present box. `multiplies` takes them as factors. `may_halve` allows
    /// values for the matrix layers alone.
    pub(super) fn read(&mut self, source: &mut Source, multiplies: bool, may_halve: bool) -> Read {
        let (place, span) = (source.place(), self.span());
        let (name, layer) = (&*place.keyword, span[0].len() * span[1].len());
        let (wanted, values) = (layer * span[2].len(), source.numbers(layer * span[2].len(), None)?);
        let fills_down =
            ["DX", "DY", "DZ", "TOPS"].contains(&name) && !values.is_empty() && values.len() % layer == 0;
        if values.len() != wanted && !fills_down && !(may_halve && 2 * values.len() == self.cells()) {
            let whole = if self.boxed.is_some() { "the box" } else { "the grid" };
            let error = place.error(format!("has {} values, but {whole} has {wanted} cells", values.len()));
            return Err(error.help("give a value for every cell, inactive ones too"));
        }
        let (cells, array) = (self.cells_in(span), self.open(name, &place)?);
        for (cell, value) in cells.zip(values).filter(|(_, value)| !value.is_nan()) {
            array[cell] = if multiplies { array[cell] * value } else { value };
        }
        Ok(())
    }

    /// Reads and applies BOX or an operator. `edited` names the multiplier that stands for a computed array.
    pub(crate) fn operate(
        &mut self,
        source: &mut Source,
        edited: impl Fn(&str) -> Option<&'static str>,
    ) -> Read {
        let keyword = source.keyword.clone();
        // The form, and the items at which the box or the region, and the name of a region array, stand.
        let (form, selection, set) = match &*keyword {
            "ENDBOX" => {
                self.end_box();
                return Ok(());
            }
            "BOX" => {
                self.end_box();
                self.boxed = Some(self.span_in(&source.record("iiiiii")?, 1, &self.span())?);
                return Ok(());
            }
            "COPYBOX" => {
                return source.list("wiiiiiiiiiiii")?.iter().try_for_each(|record| self.copy_box(record));
            }
            "COPY" => ("wwiiiiii", 3, None),
            "OPERATE" => ("wiiiiiiwwnn", 2, None),
            "COPYREG" => ("wwiw", 3, Some(4)),
            "OPERATER" => ("wiwwnnw", 2, Some(7)),
            "EQUALREG" | "ADDREG" | "MULTIREG" => ("wniw", 3, Some(4)),
            _ => ("wniiiiii", 3, None),
        };
        let mut span = self.span();
        for record in source.list(form)? {
            let cells: Vec<usize> = match set {
                Some(set) => self.region(&record, selection, set)?,
                None => {
                    span = self.span_in(&record, selection, &span)?;
                    self.cells_in(span.clone()).collect()
                }
            };
            self.work += if set.is_some() { self.cells() } else { cells.len() } as u64;
            if self.work > MOST_WORK {
                return Err(record
                    .place
                    .error(format!("the operators touch more than the limit of {MOST_WORK} values")));
            }
            self.apply(&record, &cells, &edited)?;
        }
        Ok(())
    }

    fn region(&self, record: &Record, item: usize, set: usize) -> Read<Vec<usize>> {
        let name = match record.word(set).as_deref() {
            None if &*record.place.keyword == "OPERATER" => "OPERNUM".into(),
            None if self.get("MULTNUM").is_none() => "FLUXNUM".into(),
            None | Some("M") => "MULTNUM".into(),
            Some("F") => "FLUXNUM".into(),
            Some("O") => "OPERNUM".into(),
            Some(name) => name.to_owned(),
        };
        let (regions, wanted) =
            (self.given(&name, record)?, record.needed(item, "the region", Record::number)?);
        Ok((0..regions.len()).filter(|&cell| regions[cell] == wanted).collect())
    }

    fn given(&self, name: &str, record: &Record) -> Read<&[f64]> {
        let missing =
            || record.place.error(format!("{} has not been given before this record", shortened(name)));
        self.get(name).map(|array| &array.values[..]).ok_or_else(missing)
    }

    fn apply(
        &mut self,
        record: &Record,
        cells: &[usize],
        edited: impl Fn(&str) -> Option<&'static str>,
    ) -> Read {
        let (keyword, array) =
            (&*record.place.keyword, |item: usize| record.needed(item, "an array", Record::word));
        let value = || record.needed(2, "the value", Record::number);
        let (target, from, operation, [a, b]) = match keyword {
            "COPY" | "COPYREG" => (array(2)?, Some(array(1)?), "COPY".into(), [0.0; 2]),
            "OPERATE" | "OPERATER" => {
                let first = if keyword == "OPERATE" { 8 } else { 3 };
                let constants = [2, 3].map(|offset| record.number(first + offset).unwrap_or(0.0));
                (
                    array(1)?,
                    Some(array(first + 1)?),
                    record.needed(first, "the operation", Record::word)?,
                    constants,
                )
            }
            _ => (array(1)?, None, format!("={keyword}"), [value()?, 0.0]),
        };
        // In the result so far, the other array's value, and two constants.
        let formula: fn(f64, f64, f64, f64) -> f64 = match &operation[..] {
            "=EQUALS" | "=EQUALREG" => |_, _, a, _| a,
            "=ADD" | "=ADDREG" => |r, _, a, _| r + a,
            "=MULTIPLY" | "=MULTIREG" => |r, _, a, _| r * a,
            "=MINVALUE" => |r, _, a, _| if r < a { a } else { r },
            "=MAXVALUE" => |r, _, a, _| if r > a { a } else { r },
            "COPY" => |_, x, _, _| x,
            "MULTA" => |_, x, a, b| a * x + b,
            "POLY" => |r, x, a, b| r + a * x.powf(b),
            "SLOG" => |_, x, a, b| 10_f64.powf(a + b * x),
            "LOG10" => |_, x, _, _| x.log10(),
            "LOGE" => |_, x, _, _| x.ln(),
            "INV" => |_, x, _, _| 1.0 / x,
            "MULTX" => |_, x, a, _| a * x,
            "ADDX" => |_, x, a, _| a + x,
            "MAXLIM" => |_, x, a, _| if x > a { a } else { x },
            "MINLIM" => |_, x, a, _| if x < a { a } else { x },
            "MULTP" => |_, x, a, b| a * x.powf(b),
            "ABS" => |_, x, _, _| x.abs(),
            "MULTIPLY" => |r, x, _, _| r * x,
            other => return Err(record.place.error(format!("there is no operation {}", shortened(other)))),
        };
        let others: Option<Vec<f64>> = match from {
            Some(name) => {
                Some(self.given(&name, record).map(|all| cells.iter().map(|&cell| all[cell]).collect())?)
            }
            None => None,
        };
        let target = edited(&target).filter(|_| operation.starts_with("=MULTI")).map_or(target, String::from);
        if target == "NTG"
            && self.get("NTG").is_none()
            && !["=EQUALS", "=EQUALREG", "COPY"].contains(&&operation[..])
        {
            self.open("NTG", &record.place)?.fill(1.0);
        }
        let values = self.open(&target, &record.place)?;
        for (index, &cell) in cells.iter().enumerate() {
            values[cell] = formula(values[cell], others.as_ref().map_or(0.0, |others| others[index]), a, b);
        }
        Ok(())
    }

    fn copy_box(&mut self, record: &Record) -> Read {
        let (name, whole) = (record.needed(1, "an array", Record::word)?, self.span());
        let (from, to) = (self.span_in(record, 2, &whole)?, self.span_in(record, 8, &whole)?);
        if from.iter().zip(&to).any(|(from, to)| from.len() != to.len()) {
            return Err(record.place.error("the two boxes differ in size"));
        }
        let all = self.given(&name, record)?;
        let (copied, cells): (Vec<f64>, _) =
            (self.cells_in(from).map(|cell| all[cell]).collect(), self.cells_in(to));
        let values = self.open(&name, &record.place)?;
        cells.zip(copied).for_each(|(cell, value)| values[cell] = value);
        Ok(())
    }
}
