//! What the GRDECL file of a corner-point grid says besides its arrays, and where those lie.

mod faults;
mod records;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use self::faults::Faults;
use self::records::{Record, Records, capitals};
use crate::grdecl::changed_item;
use crate::schema::{Fault, FaultFaces, Grid, Pinch};
use crate::units::{BARREL, FOOT};
use crate::{ArrayFile, InputError, Origins, Property, Quantity, shortened, text};

const MOST_FILES: usize = 1000;
const DEEPEST_INCLUDE: usize = 16;

const MULTIPLIERS: [&str; 6] = ["MULTX-", "MULTX", "MULTY-", "MULTY", "MULTZ-", "MULTZ"];
const ARRAYS: [&str; 5] = ["COORD", "ZCORN", "ACTNUM", "NTG", "MULTPV"];
/// They change volumes or connections, and only a deck's reader could apply them.
const REFUSED: [&str; 18] = [
    "NNC", "EDITNNC", "EDITNNCR", "TRANX", "TRANY", "TRANZ", "PORV", "MULTREGT", "MULTREGP", "MINPVV",
    "CARFIN", "RADFIN", "PINCHREG", "PINCHXY", "ADDZCORN", "EQLZCORN", "IMPORT", "GDFILE",
];

#[derive(Debug, Default, Deserialize, Serialize)]
pub struct GridFile {
    counts: Option<[u64; 3]>,
    /// In metres: the unit of the grid, and that of the map.
    unit: Option<f64>,
    map_unit: Option<f64>,
    /// A point on the y axis, the origin, and a point on the x axis.
    axes: Option<[f64; 6]>,
    /// The file of each array.
    arrays: BTreeMap<String, PathBuf>,
    pinch: Option<Pinch>,
    min_pore_volume: Option<f64>,
    faults: Vec<Fault>,
}

/// How far a reading has come.
struct Reading {
    stops_at_counts: bool,
    files: usize,
    faults: Faults,
}

impl GridFile {
    /// Reads no further than SPECGRID or DIMENS.
    pub(crate) fn counts(path: &Path) -> Result<Option<[u64; 3]>, InputError> {
        Ok(Self::scan(path, true)?.counts)
    }

    /// `given` is a checked corner-point grid with a `file`.
    pub fn read(case: &Origins, given: &Grid) -> Result<Self, InputError> {
        let path = case.file("grid.file", given.file.as_deref().unwrap_or_default())?;
        let found = Self::scan(&path, false)?;
        if let Some(missing) = ARRAYS[..2].iter().find(|name| !found.arrays.contains_key(**name)) {
            let help =
                "a corner-point grid has COORD and ZCORN; for DX, DY and DZ use kind = \"block-centred\"";
            return Err(InputError::new(path.display(), format!("has no array {missing}")).help(help));
        } else if given.map_axes == Some(true) && found.axes.is_none() {
            return Err(case.error("grid.map_axes", "the file has no MAPAXES"));
        }
        let is_outside = |faces: &FaultFaces| {
            [faces.i, faces.j, faces.k].iter().zip(given.counts()).any(|(range, count)| range[1] > count)
        };
        match found.faults.iter().find(|fault| fault.faces.iter().any(is_outside)) {
            Some(fault) => Err(InputError::new(
                path.display(),
                format!("fault {} reaches beyond the grid", shortened(&fault.name)),
            )),
            None => Ok(found),
        }
    }

    fn scan(path: &Path, stops_at_counts: bool) -> Result<Self, InputError> {
        let (mut found, mut reading) =
            (Self::default(), Reading { stops_at_counts, files: 0, faults: Faults::default() });
        found.include(path, 0, &mut reading)?;
        found.faults = reading.faults.named.into_values().collect();
        Ok(found)
    }

    fn include(&mut self, path: &Path, depth: usize, reading: &mut Reading) -> Result<(), InputError> {
        let mut file = Records::open(path)?;
        reading.files += 1;
        while !(reading.stops_at_counts && self.counts.is_some())
            && let Some(keyword) = file.keyword()?
        {
            match keyword.as_str() {
                "INCLUDE" => {
                    let name = file.record("INCLUDE")?.into_iter().next().flatten().unwrap_or_default();
                    if depth >= DEEPEST_INCLUDE || reading.files >= MOST_FILES {
                        let cause =
                            format!("includes may nest {DEEPEST_INCLUDE} deep and name {MOST_FILES} files");
                        return Err(file.error(cause).help("does a file include itself?"));
                    }
                    let inner = text::locate(path.parent().unwrap_or(Path::new("")), &name);
                    let missing =
                        |help| file.error(format!("there is no file {}", shortened(&name))).help(help);
                    let inner = inner.and_then(|inner| {
                        if inner.is_file() { Ok(inner) } else { Err("give the name of a file".into()) }
                    });
                    self.include(&inner.map_err(missing)?, depth + 1, reading)?;
                }
                "FAULTS" | "MULTFLT" => reading.faults.read(&mut file, &keyword)?,
                "TITLE" => drop(file.next_line()?),
                _ => self.keyword(&mut file, &keyword)?,
            }
        }
        Ok(())
    }

    fn keyword(&mut self, file: &mut Records, keyword: &str) -> Result<(), InputError> {
        let is_ours = |name: &str| ARRAYS.contains(&name) || MULTIPLIERS.contains(&name);
        let refuse = |file: &Records, what: &str| {
            let help = "run it as part of a deck, or remove it and use the keys of [grid]";
            Err(file
                .error(format!("{what} changes the grid, and is not applied from a grid file"))
                .help(help))
        };
        match keyword {
            "SPECGRID" | "DIMENS" => {
                let record = file.record(keyword)?;
                self.counts = Some(file.counts(keyword, &record, 0)?);
                if file.number(keyword, &record, 3)?.is_some_and(|count| count != 1.0)
                    || capitals(&record, 4).starts_with('T')
                {
                    return Err(
                        file.error("only one reservoir in x, y and z is read; items 4 and 5 must be 1 and F")
                    );
                }
            }
            "FIELD" => self.unit = self.unit.or(Some(FOOT)),
            "LAB" => self.unit = self.unit.or(Some(0.01)),
            "GRIDUNIT" | "MAPUNITS" => {
                let unit = match capitals(&file.record(keyword)?, 0).as_str() {
                    "" | "M" | "METRES" | "METERS" | "METRE" | "METER" => 1.0,
                    "FEET" | "FT" => FOOT,
                    "CM" => 0.01,
                    other => {
                        return Err(file
                            .error(format!("{keyword} is METRES, FEET or CM, not `{}`", shortened(other))));
                    }
                };
                *(if keyword == "GRIDUNIT" { &mut self.unit } else { &mut self.map_unit }) = Some(unit);
            }
            "MAPAXES" => {
                let record = file.record(keyword)?;
                let [x1, y1, x2, y2, x3, y3] = file.numbers(keyword, &record, 0)?;
                let is_sound = ((x1 - x2) * (y3 - y2) - (y1 - y2) * (x3 - x2)).is_normal();
                self.axes = is_sound.then_some([x1, y1, x2, y2, x3, y3]);
            }
            "MINPV" | "MINPORV" => {
                let record = file.record(keyword)?;
                self.min_pore_volume = file.number(keyword, &record, 0)?;
            }
            "PINCH" => {
                let record = file.record(keyword)?;
                if capitals(&record, 3) == "ALL" {
                    return refuse(file, "ALL as item 4 of PINCH");
                }
                self.pinch = Some(pinch(file, &record)?);
            }
            "RPTGRID" => drop(file.record(keyword)?),
            _ if changed_item(keyword).is_some() => loop {
                let record = file.record(keyword)?;
                let name = capitals(&record, changed_item(keyword).unwrap_or(0));
                if is_ours(&name) || REFUSED.contains(&name.as_str()) {
                    return refuse(file, &format!("{keyword} of {name}"));
                } else if record.is_empty() {
                    break;
                }
            },
            _ if REFUSED.contains(&keyword) => return refuse(file, keyword),
            _ if is_ours(keyword) => {
                let path = std::path::absolute(&file.path).unwrap_or_else(|_| file.path.clone());
                if self.arrays.insert(keyword.into(), path.to_string_lossy().as_ref().into()).is_some() {
                    return Err(file
                        .error(format!("{keyword} is given a second time"))
                        .help("keep one of them"));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// For the other ranks.
    pub fn to_bytes(&self) -> Vec<u8> {
        toml::to_string(self).expect("its keys are text").into_bytes()
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        toml::from_slice(bytes).expect("the bytes are those of `to_bytes`")
    }

    fn unit(&self, given: &Grid) -> f64 {
        given.scale.map(|scale| scale.si).or(self.unit).unwrap_or(1.0)
    }

    fn array<D>(&self, keyword: &str, scale: f64) -> Option<Property<D>> {
        let file = self.arrays.get(keyword)?.to_string_lossy().into_owned();
        Some(Property::File(ArrayFile { file, keyword: keyword.into(), scale }))
    }

    /// The file's ACTNUM, which holds beside the case's `active`.
    pub fn flags(&self) -> Option<Property<crate::units::Pure>> {
        self.array("ACTNUM", 1.0)
    }

    /// Where the map has the grid's origin, and its unit steps along x and y.
    pub fn map(&self, given: &Grid) -> Option<[[f64; 2]; 3]> {
        let [x1, y1, x2, y2, x3, y3] = self.axes.filter(|_| given.map_axes == Some(true))?;
        let (step, unit) =
            (|x: f64, y: f64| [x / x.hypot(y), y / x.hypot(y)], self.map_unit.unwrap_or(self.unit(given)));
        Some([[unit * x2, unit * y2], step(x3 - x2, y3 - y2), step(x1 - x2, y1 - y2)])
    }

    /// The case's grid, with the file's values for the keys that it leaves out; and remarks on those.
    pub fn complete(&self, given: &Grid) -> (Grid, Vec<String>) {
        let (mut grid, unit, mut taken) = (given.clone(), self.unit(given), Vec::new());
        (grid.coord, grid.zcorn) = (self.array("COORD", unit), self.array("ZCORN", unit));
        let mut sides = grid.multipliers.take().unwrap_or_default();
        let others = [("NTG", &mut grid.net_to_gross), ("MULTPV", &mut grid.pore_multiplier)];
        for (keyword, key) in others.into_iter().chain(MULTIPLIERS.into_iter().zip(sides.by_side_mut())) {
            if key.is_none() && self.arrays.contains_key(keyword) {
                *key = self.array(keyword, 1.0);
                taken.push(keyword);
            }
        }
        grid.multipliers = Some(sides);
        if let (None, Some(pinch)) = (&grid.pinch, self.pinch.clone()) {
            let scaled = |length: Quantity<_>| Quantity::new(unit * length.si);
            grid.pinch = Some(Pinch {
                threshold: scaled(pinch.threshold),
                max_gap: pinch.max_gap.map(scaled),
                ..pinch
            });
            taken.push("PINCH");
        }
        if let (None, Some(least)) = (grid.min_pore_volume, self.min_pore_volume) {
            // A grid in feet has its pore volumes in barrels.
            let volume = if unit == FOOT { BARREL } else { unit.powi(3) };
            grid.min_pore_volume = Some(Quantity::new(least * volume));
            taken.push("MINPV");
        }
        let mut faults = self.faults.clone();
        taken.extend((!faults.is_empty()).then_some("FAULTS"));
        for fault in &mut grid.faults {
            let listed = faults.extract_if(.., |listed| listed.name == fault.name).next();
            if fault.faces.is_empty() {
                fault.faces = listed.map(|listed| listed.faces).unwrap_or_default();
            }
        }
        grid.faults.extend(faults);
        let remarks = [
            (given.scale.is_none() && self.unit.is_none()).then(|| {
                "the file has no GRIDUNIT, so its lengths are taken as metres; see grid.scale".into()
            }),
            (!taken.is_empty()).then(|| format!("with the file's {}", taken.join(", "))),
        ];
        (grid, remarks.into_iter().flatten().collect())
    }
}

fn pinch(file: &Records, record: &Record) -> Result<Pinch, InputError> {
    Ok(Pinch {
        threshold: file.number("PINCH", record, 0)?.map_or(Pinch::default().threshold, Quantity::new),
        gap: capitals(record, 1) != "NOGAP",
        max_gap: file.number("PINCH", record, 2)?.map(Quantity::new),
        least_multiplier: capitals(record, 4) == "ALL",
    })
}
