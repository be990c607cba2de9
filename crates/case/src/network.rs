//! The file of `[network]`: a table of segments, a table of polygons' corners, or bare rows of coordinates.

use std::path::{Path, PathBuf};

use crate::schema::Network;
use crate::table::{bare_rows, optional};
use crate::units::{Area, Length, Pure, Velocity};
use crate::{Column, InputError, Origins, Table, text};

/// The name of a key and its column, its range, and its unit.
type Attribute = (&'static str, [f64; 2], &'static str);

pub(crate) const APERTURE: Attribute = ("aperture", [1e-9, 1e3], "m");
pub(crate) const PERMEABILITY: Attribute = ("permeability", [1e-30, 1e-2], "m2");
pub(crate) const CONDUCTIVITY: Attribute = ("conductivity", [1e-23, 1e5], "m/s");
pub(crate) const POROSITY: Attribute = ("porosity", [1e-6, 1.0], "");

const MOST_CORNERS: usize = 256;

/// In SI.
#[derive(Clone, Debug)]
pub struct Fracture {
    /// In order around a polygon. Two are the ends of an upright fracture through all layers, and have no depth.
    pub corners: Vec<[f64; 3]>,
    pub aperture: f64,
    /// Or the hydraulic conductivity, if the rock has one.
    pub permeability: f64,
    pub porosity: f64,
    /// Where the file has it.
    pub line: usize,
}

/// The corners of each fracture with its first line, and the columns that its table was recognised by.
type Outlines = (Vec<(Vec<[f64; 3]>, usize)>, Option<Vec<Column<'static>>>);

fn outlines(path: &Path, text: &str) -> Result<Outlines, InputError> {
    let segment = |row: &[f64]| vec![[row[0], row[1], 0.0], [row[2], row[3], 0.0]];
    let named: [&[&str]; 4] = [
        &["start_x", "x_start", "xstart", "startx", "x0"],
        &["start_y", "y_start", "ystart", "starty", "y0"],
        &["end_x", "x_end", "xend", "endx", "x1"],
        &["end_y", "y_end", "yend", "endy", "y1"],
    ];
    let [named, numbered] =
        [named, [&["x1"], &["y1"], &["x2"], &["y2"]]].map(|ends| ends.map(Column::in_si::<Length>));
    let corners = [
        Column::in_si::<Pure>(&["fracture", "fid", "id"]),
        Column::in_si::<Length>(&["x"]),
        Column::in_si::<Length>(&["y"]),
        Column::in_si::<Length>(&["z"]),
    ];
    let has = |columns: &[Column; 4]| Table::has_header(path, text, columns);
    let is_headed = has(&named) || has(&numbered) || has(&corners);
    if let Some(rows) = if is_headed { None } else { bare_rows(path, text)? } {
        // The files of Berre et al. (2021) start with the box around the model.
        let boxes = usize::from(rows.len() > 1 && rows[0].0.len() == 6 && rows[1].0.len() >= 9);
        let outline = |(row, line): (Vec<f64>, usize)| match row.len() {
            4 => Ok((segment(&row), line)),
            count if count >= 9 && count % 3 == 0 => Ok((row.as_chunks().0.into(), line)),
            count => Err(InputError::at_line(path, line, format!("{count} numbers are no fracture"))
                .help("without a header, a row is x, y of two ends, or x, y, z of three or more corners")),
        };
        return Ok((rows.into_iter().skip(boxes).map(outline).collect::<Result<_, _>>()?, None));
    }
    if has(&named) || has(&numbered) || !has(&corners) {
        let columns = if has(&numbered) && !has(&named) { numbered } else { named };
        let depth = Column::in_si::<Length>(&["start_z", "z_start", "zstart", "startz", "z0", "z1"]);
        let Table { rows, lines } = Table::parse(path, text, &columns)?;
        let depths = optional(path, text, &columns, depth)?.map(|depths| depths.rows).unwrap_or_default();
        if let Some(row) = depths.iter().position(|depth| *depth != depths[0]) {
            return Err(InputError::at_line(
                path,
                lines[row],
                "segments run through all layers, and have no z",
            )
            .help("list a polygon's corners one to a row, under the header fracture,x,y,z"));
        }
        return Ok((rows.iter().map(|row| segment(row)).zip(lines).collect(), Some(columns.into())));
    }
    let Table { rows, lines } = Table::parse(path, text, &corners)?;
    let (rows, mut found): (Vec<_>, _) = (rows.into_iter().zip(lines).collect(), Vec::new());
    for own in rows.chunk_by(|one, other| one.0[0] == other.0[0]) {
        if own.len() < 3 {
            return Err(InputError::at_line(
                path,
                own[0].1,
                "a polygon needs three corners, in consecutive rows",
            ));
        }
        found.push((own.iter().map(|&([_, x, y, z], _)| [x, y, z]).collect(), own[0].1));
    }
    Ok((found, Some(corners.into())))
}

impl Network {
    /// The file's path, and its fractures. `has_conductivity` is said of the rock.
    pub fn read(
        &self,
        case: &Origins,
        has_conductivity: bool,
    ) -> Result<(PathBuf, Vec<Fracture>), InputError> {
        let path = case.file("network.file", &self.file)?;
        let text = text::read(&path)?;
        let (outlines, header) = outlines(&path, &text)?;
        if let Some((_, line)) = outlines.iter().find(|outline| outline.0.len() > MOST_CORNERS) {
            return Err(InputError::at_line(
                &path,
                *line,
                format!("a polygon may have {MOST_CORNERS} corners"),
            ));
        }
        let listed =
            |column| header.as_ref().map_or(Ok(None), |header| optional(&path, &text, header, column));
        let values = |(name, [low, high], unit): Attribute, column, key: Option<f64>| {
            let Some(Table { rows, lines }) = listed(column)? else {
                let cause = format!("needs `{name}`, as a key or as a column of its file");
                return key.map(|key| vec![key; outlines.len()]).ok_or_else(|| case.error("network", cause));
            };
            let mut values = Vec::new();
            for ([value], line) in rows.into_iter().zip(lines) {
                if !(low..=high).contains(&value) {
                    let cause = format!("the {name} {value:e} is not between {low:e} and {high:e} {unit}");
                    return Err(InputError::at_line(&path, line, cause.trim_end())
                        .help("a column is in SI unless its heading has a unit, as in aperture (mm)"));
                } else if outlines.get(values.len()).is_some_and(|next| next.1 == line) {
                    values.push(value);
                } else if values.last() != Some(&value) {
                    return Err(InputError::at_line(
                        &path,
                        line,
                        format!("the {name} changes within a polygon"),
                    ));
                }
            }
            Ok(values)
        };
        let mut kinds = [
            (
                PERMEABILITY,
                Column::in_si::<Area>(&["permeability", "perm"]),
                self.permeability.map(|key| key.si),
            ),
            (CONDUCTIVITY, Column::in_si::<Velocity>(&["conductivity"]), self.conductivity.map(|key| key.si)),
        ];
        kinds.rotate_left(has_conductivity.into());
        let [(attribute, column, key), unlike] = kinds;
        if listed(unlike.1)?.is_some() && listed(column)?.is_none() {
            let cause = format!("has a column `{}`, but the rock has a `{}`", unlike.0.0, attribute.0);
            return Err(case.error("network.file", cause).help("give both the same quantity"));
        }
        let permeabilities = values(attribute, column, key)?;
        let apertures =
            values(APERTURE, Column::in_si::<Length>(&["aperture"]), self.aperture.map(|key| key.si))?;
        let porosities = values(POROSITY, Column::in_si::<Pure>(&["porosity"]), Some(self.porosity.si))?;
        let fracture = |(index, (corners, line)): (usize, (Vec<[f64; 3]>, usize))| Fracture {
            corners,
            aperture: apertures[index],
            permeability: permeabilities[index],
            porosity: porosities[index],
            line,
        };
        Ok((path, outlines.into_iter().enumerate().map(fracture).collect()))
    }
}
