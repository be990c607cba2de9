//! The fluid and the rock of a case, in the solver's terms.

use std::rc::Rc;

use fissura_case::schema::single_phase::{FluidKind, Rock};
use fissura_case::units::{Pressure, Pure, Viscosity};
use fissura_case::{Column, InputError, SinglePhaseCase, Table};
use fissura_diffusion::{Fluid, GasTable, Law, Storage, natural_gas};
use fissura_parallel::Failure;

use crate::setup::properties::{Allowed, Properties};

/// J/(mol K), and the molar mass of air (kg/mol).
const GAS_CONSTANT: f64 = 8.314_462_618;
const AIR: f64 = 0.028_967;
/// Where the correlations end, at about 30 times the pseudo-critical pressure (Pa).
const HIGHEST_CORRELATED: f64 = 1.4e8;

/// The rows of a real gas's table: pressure, Z and viscosity.
fn gas_rows(case: &SinglePhaseCase, name: &str) -> Result<Vec<[f64; 3]>, InputError> {
    let path = case.file("fluid.table", name)?;
    let columns = [
        Column::new::<Pressure>(&["pressure", "p"]),
        Column::new::<Pure>(&["z"]),
        Column::new::<Viscosity>(&["viscosity", "mu"]),
    ];
    let Table { rows, lines } = Table::read(&path, &columns)?;
    for (row, (&[pressure, deviation, viscosity], &line)) in rows.iter().zip(&lines).enumerate() {
        if pressure < 0.0 || row > 0 && pressure <= rows[row - 1][0] {
            return Err(InputError::at_line(&path, line, "the pressures must ascend from 0 or above"));
        } else if !(0.05..=10.0).contains(&deviation) || !(1e-7..=1e-2).contains(&viscosity) {
            return Err(InputError::at_line(
                &path,
                line,
                "Z must be between 0.05 and 10, and the viscosity between 1e-7 and 0.01 Pa s",
            ));
        }
    }
    if rows.len() < 2 {
        Err(InputError::at_line(&path, lines[0], "the table needs at least two rows"))
    } else {
        Ok(rows)
    }
}

pub fn fluid(case: &SinglePhaseCase) -> Result<Fluid, InputError> {
    let given = &case.description.fluid;
    let (reference, viscosity) =
        (given.reference_pressure.unwrap_or_default().si, given.viscosity.map_or(1e-5, |given| given.si));
    if given.kind == FluidKind::Liquid {
        let law = Law::Liquid { compressibility: given.compressibility.unwrap_or_default().si };
        return Ok(Fluid { law, density: given.density.unwrap_or_default().si, viscosity, reference });
    }
    let molar_mass = given.molar_mass.map_or(AIR * given.gas_gravity.unwrap_or_default(), |mass| mass.si);
    let [temperature, standard_temperature] =
        [given.temperature, given.standard_temperature].map(|given| given.unwrap_or_default().si);
    let standard = given.standard_pressure.unwrap_or_default().si * temperature / standard_temperature;
    let table = match (given.kind, &given.table) {
        (FluidKind::IdealGas, _) => None,
        (_, None) => Some(GasTable::new(
            |pressure| natural_gas(molar_mass / AIR, temperature, pressure),
            HIGHEST_CORRELATED,
            standard,
            viscosity,
        )),
        (_, Some(name)) => {
            let rows = gas_rows(case, name)?;
            let between = |pressure: f64| {
                let next = rows.partition_point(|row| row[0] < pressure).clamp(1, rows.len() - 1);
                let share = ((pressure - rows[next - 1][0]) / (rows[next][0] - rows[next - 1][0])).max(0.0);
                [1, 2].map(|column| {
                    rows[next - 1][column] + share * (rows[next][column] - rows[next - 1][column])
                })
            };
            Some(GasTable::new(between, rows[rows.len() - 1][0], standard, viscosity))
        }
    };
    let table = table.transpose().map_err(|pressure| {
        case.error(
            "fluid",
            format!("the gas stops getting denser at {pressure:.4e} Pa; p / Z must rise with p"),
        )
    })?;
    let law = table.map_or(Law::IdealGas { standard }, |table| Law::RealGas(Rc::new(table)));
    Ok(Fluid { law, density: standard * molar_mass / (GAS_CONSTANT * temperature), viscosity, reference })
}

/// The potential at a depth under a head, which is the height of the liquid's surface above depth 0.
pub fn from_head(fluid: &Fluid, gravity: f64, head: f64, depth: f64) -> f64 {
    fluid.hydrostatic(fluid.potential(0.0), gravity * (head + depth))
}

/// The reverse.
pub fn to_head(fluid: &Fluid, gravity: f64, potential: f64, depth: f64) -> f64 {
    let surface = fluid.potential(0.0);
    (potential - surface) / (fluid.density * gravity * fluid.expansion(surface) * fluid.expansion(potential))
        - depth
}

/// A continuum at some cells, for each unit of its own volume.
pub(crate) struct Medium {
    pub storages: Vec<Storage>,
    /// Permeability over viscosity along each axis.
    pub mobilities: [Vec<f64>; 3],
}

/// `weight` is that of the fluid (Pa/m). Collective.
pub(crate) fn medium(
    properties: &mut Properties,
    (fluid, weight): (&Fluid, f64),
    (table, rock): (&str, &Rock),
    cells: &[u64],
) -> Result<Medium, Failure> {
    let key = |end: &str| format!("{table}.{end}");
    let mut mobilities = match &rock.permeability {
        Some(given) => properties
            .permeability(table, given, cells)?
            .map(|along| along.into_iter().map(|value| value / fluid.viscosity).collect()),
        None => Default::default(),
    };
    for (axis, given) in
        rock.conductivity.iter().flat_map(|given| given.as_slice().iter().cycle().take(3).enumerate())
    {
        let along: Vec<f64> = properties.sample(&key("conductivity"), given, cells, Allowed::CONDUCTIVITY)?;
        mobilities[axis] = along.into_iter().map(|value| value / weight).collect();
    }
    let porosity = rock
        .porosity
        .as_ref()
        .map(|given| properties.sample(&key("porosity"), given, cells, Allowed::POROSITY))
        .transpose()?;
    let specific = rock
        .specific_storage
        .as_ref()
        .map(|given| properties.sample(&key("specific_storage"), given, cells, Allowed::SPECIFIC_STORAGE))
        .transpose()?;
    let compressibility = rock.compressibility.si
        + if let Law::Liquid { compressibility } = fluid.law { compressibility } else { 0.0 };
    let storage = |cell: usize| {
        let pores = porosity.as_ref().map_or(0.0, |porosity| porosity[cell]);
        Storage {
            pores,
            capacity: specific.as_ref().map_or(pores * compressibility, |specific| specific[cell] / weight),
        }
    };
    Ok(Medium { storages: (0..cells.len()).map(storage).collect(), mobilities })
}
