//! The two fluids from a case.
//!
//! The solver counts a fluid by its volume at the reference pressure, so that the two phases fill a cell nearly
//! one for one. Volumes at the surface appear only in the wells' limits and in the results.

use fissura_case::schema::{self, Pvt};
use fissura_case::units::{Pressure, Pure, Viscosity};
use fissura_case::{Case, Column, InputError, Table};
use fissura_physics::pair::Pair;
use fissura_physics::{Fluid, Variation};

/// Water and oil, and the volume at the surface of a unit of each.
pub(super) fn read(case: &Case) -> Result<([Fluid; 2], Pair), InputError> {
    let (water, oil) =
        (fluid(case, "water", &case.description.water)?, fluid(case, "oil", &case.description.oil)?);
    Ok(([water.0, oil.0], [1.0 / water.1, 1.0 / oil.1]))
}

/// With its volume factor at the reference pressure.
fn fluid(case: &Case, name: &str, given: &schema::Fluid) -> Result<(Fluid, f64), InputError> {
    let (reference_pressure, key) = (given.reference_pressure.unwrap_or_default().si, format!("{name}.pvt"));
    let rows = match &given.pvt {
        None => {
            let (factor, rate) = (
                given.volume_factor.map_or(1.0, |factor| factor.si),
                given.viscosibility.unwrap_or_default().si,
            );
            let fluid = Fluid {
                density: given.density.si / factor,
                viscosity: given.viscosity.unwrap_or_default().si,
                compressibility: given.compressibility.si,
                reference_pressure,
                variation: if rate == 0.0 { Variation::None } else { Variation::Viscosibility(rate) },
            };
            return Ok((fluid, factor));
        }
        Some(Pvt::Rows(rows)) => {
            let rows: Vec<[f64; 3]> = rows.iter().map(|row| [row.0.si, row.1.si, row.2.si]).collect();
            validate(&rows).map_err(|(row, cause)| case.error(&format!("{key}.{row}"), cause))?;
            rows
        }
        Some(Pvt::File(file)) => {
            let columns = [
                Column::new::<Pressure>(&["pressure", "p"]),
                Column::new::<Pure>(&["volume_factor", "volume factor", "fvf", "bo", "bw", "b"]),
                Column::new::<Viscosity>(&["viscosity", "mu"]),
            ];
            let path = case.file(&key, file)?;
            let Table { mut rows, mut lines } = Table::read(&path, &columns)?;
            if rows.is_sorted_by(|earlier, later| earlier[0] > later[0]) {
                (rows, lines) = (rows.into_iter().rev().collect(), lines.into_iter().rev().collect());
            }
            validate(&rows).map_err(|(row, cause)| InputError::at_line(&path, lines[row], cause))?;
            rows
        }
    };
    Ok(Fluid::tabulated(given.density.si, reference_pressure, &rows))
}

/// Finds the first wrong row.
fn validate(rows: &[[f64; 3]]) -> Result<(), (usize, &'static str)> {
    for (row, &[pressure, factor, viscosity]) in rows.iter().enumerate() {
        let before = row.checked_sub(1).map(|row| rows[row]);
        let rules = [
            (
                pressure.abs() <= 1e10 && before.is_none_or(|before| pressure > before[0]),
                "the pressure must rise from row to row, and stay below 1e10 Pa",
            ),
            ((0.01..=100.0).contains(&factor), "the volume factor must be between 0.01 and 100"),
            (
                before.is_none_or(|before| factor <= before[1]),
                "the volume factor rises with the pressure, as only a live oil's does",
            ),
            ((1e-9..=1e6).contains(&viscosity), "the viscosity must be between 1e-9 and 1e6 Pa s"),
        ];
        rules.iter().find(|rule| !rule.0).map_or(Ok(()), |rule| Err((row, rule.1)))?;
    }
    if rows.len() < 2 { Err((0, "the table needs at least two rows")) } else { Ok(()) }
}
