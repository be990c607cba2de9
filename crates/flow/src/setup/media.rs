//! The rock types of each continuum, with their saturation curves, from a case.

use fissura_case::schema::{self, CurveLaw, Law};
use fissura_case::units::{Compressibility, Pressure, Pure};
use fissura_case::{Case, Column, Formula, InputError, OneOrMany, Property, Quantity, Table};
use fissura_parallel::Failure;
use fissura_physics::laws::{self, EndPoints};
use fissura_physics::pair::Pair;
use fissura_physics::{CurvePoint, Curves, Fluid, Medium};

use super::sampler::{Allowed, Sampler};
use super::{fluids, refused};

/// The media of one continuum, and which of them each cell or node has.
#[derive(Clone)]
pub(crate) struct Media {
    pub all: Vec<Medium>,
    /// Empty if the first serves all.
    pub types: Vec<u16>,
    /// The volume at the surface of a unit of each phase.
    pub surface: Pair,
}

impl Media {
    #[inline(always)]
    pub(crate) fn type_of(&self, cell: usize) -> usize {
        self.types.get(cell).map_or(0, |&number| number.into())
    }

    #[inline(always)]
    pub(crate) fn of(&self, cell: usize) -> &Medium {
        &self.all[self.type_of(cell)]
    }

    pub(crate) fn fluids(&self) -> &[Fluid; 2] {
        &self.all[0].fluids
    }

    /// Reads the `rock_type` of a table at the given cells. Collective.
    pub(super) fn place(
        &mut self,
        sampler: &mut Sampler,
        table: &str,
        given: Option<&Property<Pure>>,
        cells: &[u64],
    ) -> Result<(), Failure> {
        let (Some(given), key, count) = (given, format!("{table}.rock_type"), self.all.len()) else {
            return Ok(());
        };
        let numbers = sampler.sample(&key, given, cells, Allowed::ANY)?;
        let wrong = cells
            .iter()
            .zip(&numbers)
            .find(|(_, number)| number.fract() != 0.0 || !(1.0..=count as f64).contains(number));
        sampler.communicator.agree(wrong.map_or(Ok(()), |(&cell, number)| {
            let cause = format!(
                "is {number} in cell {}, but the curves are numbered from 1 to {count}",
                sampler.grid.label(cell)
            );
            Err(refused(sampler.case.error(&key, cause)))
        }))?;
        self.types = numbers.into_iter().map(|number| number as u16 - 1).collect();
        Ok(())
    }

    /// Gives the mapped fractures among some placed cells the network's curves, if it has any. Collective.
    pub(super) fn add_network(&mut self, sampler: &Sampler, cells: &[u64]) -> Result<(), Failure> {
        let Some(given) = sampler.description.network.as_ref().and_then(|network| network.curves.as_ref())
        else {
            return Ok(());
        };
        let own =
            sampler.communicator.agree(curves(sampler.case, "network.curves", given).map_err(refused))?;
        let (first, number) = (&self.all[0], self.all.len() as u16);
        self.all.push(Medium::new(
            first.fluids.clone(),
            own,
            first.compressibility,
            first.reference_pressure,
        ));
        self.types.resize(cells.len(), 0);
        let mapped =
            self.types.iter_mut().zip(cells).filter(|cell| sampler.grid.fracture_cell(*cell.1).is_some());
        mapped.for_each(|(own, _)| *own = number);
        Ok(())
    }
}

/// The media that carry the flow, and those of each family of blocks.
pub(super) fn read(case: &Case) -> Result<(Media, Vec<Media>), Failure> {
    let ((fluids, surface), (rock, table)) =
        (fluids::read(case).map_err(refused)?, case.description.continuum());
    let media = |table: &str,
                 given: &OneOrMany<schema::Curves>,
                 rates: &[Quantity<Compressibility>],
                 reference: f64| {
        let medium = |(index, one): (usize, _)| {
            let key = if let OneOrMany::One(_) = given {
                format!("{table}.curves")
            } else {
                format!("{table}.curves.{index}")
            };
            Ok(Medium::new(
                fluids.clone(),
                curves(case, &key, one).map_err(refused)?,
                rates[index % rates.len()].si,
                reference,
            ))
        };
        let all = given.as_slice().iter().enumerate().map(medium).collect::<Result<_, Failure>>()?;
        Ok(Media { all, types: Vec::new(), surface })
    };
    let blocks = case.description.blocks.iter().enumerate().map(|(index, blocks)| {
        let reference = blocks.reference_pressure.unwrap_or_default().si;
        media(&format!("blocks.{index}"), &blocks.curves, blocks.compressibility.as_slice(), reference)
    });
    let flowing = media(
        table,
        &rock.curves,
        rock.compressibility.as_slice(),
        rock.reference_pressure.unwrap_or_default().si,
    )?;
    Ok((flowing, blocks.collect::<Result<_, Failure>>()?))
}

fn curves(case: &Case, key: &str, given: &schema::Curves) -> Result<Curves, InputError> {
    let name = match given {
        schema::Curves::Law(law) => return from_law(case, key, law),
        schema::Curves::File(name) => name,
    };
    let columns = [
        Column::new::<Pure>(&["s", "sw", "s_w", "saturation", "water_saturation", "water saturation"]),
        Column::new::<Pure>(&["krw", "kr_w", "k_rw"]),
        Column::new::<Pure>(&["kro", "krow", "kr_o", "k_ro"]),
        Column::new::<Pressure>(&["pc", "pcow", "p_c"]),
    ];
    let path = case.file(key, name)?;
    let Table { mut rows, mut lines } = Table::read(&path, &columns)?;
    if rows.is_sorted_by(|earlier, later| earlier[0] > later[0]) {
        rows.reverse();
        lines.reverse();
    }
    let points = rows.into_iter().map(|[saturation, water, oil, capillary]| CurvePoint {
        saturation,
        water,
        oil,
        capillary,
    });
    Curves::new(points.collect()).map_err(|error| {
        InputError::at_line(&path, lines[error.row], error.cause)
            .help("a table has a row for each water saturation s, as a fraction, with krw, kro and pc there")
    })
}

fn from_law(case: &Case, key: &str, law: &CurveLaw) -> Result<Curves, InputError> {
    let (water, oil) = (law.krw_max.unwrap_or(1.0), law.kro_max.unwrap_or(1.0));
    let ends =
        EndPoints { residual_water: law.residual_water.si, residual_oil: law.residual_oil.si, water, oil };
    let curves = match law.law {
        Law::Corey => {
            let exponents = [law.water_exponent, law.oil_exponent, law.pc_exponent]
                .map(|exponent| exponent.unwrap_or(1.0));
            laws::corey(
                ends,
                exponents,
                [law.pc_max, law.pc_min].map(|pressure| pressure.unwrap_or_default().si),
            )
        }
        Law::BrooksCorey => {
            laws::brooks_corey(ends, law.entry_pressure.unwrap_or_default().si, law.lambda.unwrap_or(2.0))
        }
        Law::VanGenuchten => {
            laws::van_genuchten(ends, law.entry_pressure.unwrap_or_default().si, law.n.unwrap_or(2.0))
        }
        Law::Table => {
            let point = |&(saturation, water, oil, capillary): &schema::CurveRow| CurvePoint {
                saturation: saturation.si,
                water,
                oil,
                capillary: capillary.si,
            };
            return Curves::new(law.rows.iter().flatten().map(point).collect())
                .map_err(|error| case.error(&format!("{key}.rows.{}", error.row), error.cause));
        }
        Law::Formulas => {
            let parse = |name: &str, text: &Option<String>| {
                Formula::parse(text.as_deref().unwrap_or("0"), &["s", "se"])
                    .map_err(|cause| case.error(&format!("{key}.{name}"), cause))
            };
            let formulas = [parse("krw", &law.krw)?, parse("kro", &law.kro)?, parse("pc", &law.pc)?];
            let (low, high) = (ends.residual_water, 1.0 - ends.residual_oil);
            laws::tabulate(low, high, |s| {
                formulas.each_ref().map(|formula| formula.evaluate(&[s, (s - low) / (high - low)]))
            })
        }
    };
    curves.map_err(|error| {
        case.error(key, error.cause).help("the curves run from s = residual_water to 1 - residual_oil")
    })
}
