//! The part of `fissura upscale` that gives the drained stiffness of blocks and fractures together.

use fissura_case::Formula;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_poroelastic::law::mixing;
use fissura_poroelastic::law::tensor::{self, Constants, IN_PLANE, Stiffness};
use fissura_poroelastic::period::{Period, Sides};
use serde_json::{Map, Value, json};

use super::Arguments;
use crate::console::rounded;

/// The most cells along an axis, in two and in three dimensions. A rank factorises the whole period.
const MOST_CELLS: [usize; 2] = [256, 32];

/// The blocks' material, and that of the fractures across each axis.
pub(super) struct Materials(Stiffness, Vec<Stiffness>);

impl Materials {
    /// `None` if no stiffness is asked for.
    pub(super) fn of(arguments: &Arguments) -> Result<Option<Self>, Failure> {
        let (given, axes) = (&arguments.elastic, arguments.size.len());
        let (Some(young), Some(poisson)) = (given.young_modulus, given.poisson_ratio) else {
            return Ok(None);
        };
        let fracture_poisson = given.fracture_poisson_ratio.unwrap_or(poisson);
        for (flag, ratio) in [("--poisson-ratio", poisson), ("--fracture-poisson-ratio", fracture_poisson)] {
            if !(ratio > -0.999_999 && ratio < 0.499_999) {
                return Err(Failure::input(format!(
                    "{flag}: the stiffness is positive definite only above -1 and below 0.5"
                )));
            }
        }
        let moduli = &given.fracture_modulus;
        if moduli.len() != 1 && (moduli.len() != axes || arguments.block.is_some()) {
            return Err(Failure::input(
                "--fracture-modulus: give one value or, with --aperture, one for each axis",
            ));
        } else if moduli.iter().any(|modulus| !(1e-8..=1e8).contains(&(modulus / young))) {
            return Err(Failure::input(
                "--fracture-modulus: it must be within a factor of 1e8 of --young-modulus",
            ));
        } else if given.plane_stress && axes != 2 {
            return Err(Failure::input("--plane-stress: it needs two lengths in --size"));
        } else if given.stiffness_cells.is_some_and(|cells| usize::from(cells) > MOST_CELLS[axes - 2]) {
            return Err(Failure::input(format!(
                "--stiffness-cells: the limit is {} in {axes}-D",
                MOST_CELLS[axes - 2]
            )));
        }
        let fractures =
            (0..axes).map(|axis| tensor::isotropic(moduli[axis % moduli.len()], fracture_poisson));
        Ok(Some(Self(tensor::isotropic(young, poisson), fractures.collect())))
    }

    /// By each method that applies, with its name. `share` is the fractures' part of the volume.
    fn stiffnesses(
        &self,
        arguments: &Arguments,
        share: f64,
        petsc: &Petsc,
    ) -> Result<Vec<(&'static str, Stiffness)>, Failure> {
        let (Self(blocks, fractures), sizes, is_plane_stress) =
            (self, &arguments.size, arguments.elastic.plane_stress);
        let (axes, cells) = (sizes.len(), arguments.elastic.stiffness_cells.map(usize::from));
        let aperture = |axis: usize| {
            arguments
                .aperture
                .get(axis)
                .or(arguments.aperture.first())
                .copied()
                .filter(|&aperture| aperture > 0.0)
        };
        let period = match &arguments.block {
            None => {
                let sets = (0..axes).map(|axis| Some((aperture(axis)?, fractures[axis]))).collect();
                let half = cells.map_or(Period::usual_cells(axes), |cells| (cells - 2) / 2);
                Period::crossed(sizes, sets, *blocks, half, is_plane_stress)
            }
            Some(text) => {
                let inside = Formula::parse(text, &["x", "y", "z"][..axes]).map_err(Failure::input)?;
                let count = cells.unwrap_or(if axes == 2 { 64 } else { 12 });
                let lines = sizes
                    .iter()
                    .map(|size| (0..=count).map(|line| size * line as f64 / count as f64).collect());
                let material = move |point: [f64; 3]| {
                    let offset =
                        [0, 1, 2].map(|axis| sizes.get(axis).map_or(0.0, |size| point[axis] - 0.5 * size));
                    if inside.evaluate(&offset) > 0.0 { *blocks } else { fractures[0] }
                };
                Period { lines: lines.collect(), is_plane_stress, material: Box::new(material) }
            }
        };
        let mut found = vec![
            ("periodic-cell", period.stiffness(petsc, Sides::Periodic)?),
            ("linear-cell", period.stiffness(petsc, Sides::Linear)?),
        ];
        let open: Vec<usize> = (0..axes).filter(|&axis| aperture(axis).is_some()).collect();
        let sets: Vec<_> = open
            .iter()
            .map(|&axis| (aperture(axis).unwrap_or_default() / sizes[axis], fractures[axis]))
            .collect();
        let filling = if sets.is_empty() { fractures[0] } else { mixing::in_series(&sets) };
        let mut solids = vec![("hashin-shtrikman", mixing::hashin_shtrikman(&filling, blocks, share))];
        if let [normal] = open[..] {
            solids.push(("mixture", mixing::mixture(&filling, blocks, share, normal)));
        }
        solids.retain(|solid| tensor::is_positive(&solid.1, false));
        found
            .extend(solids.into_iter().map(|(name, solid)| (name, tensor::reduced(&solid, is_plane_stress))));
        Ok(found)
    }

    /// For JSON, and as text.
    pub(super) fn report(
        &self,
        arguments: &Arguments,
        share: f64,
        petsc: &Petsc,
    ) -> Result<(Value, String), Failure> {
        let is_plane_stress = arguments.elastic.plane_stress;
        let (places, axes, planes) =
            if is_plane_stress { (&IN_PLANE[..], 0..2, 2..3) } else { (&[0, 1, 2, 3, 4, 5][..], 0..3, 0..3) };
        let named =
            |names: [&str; 3], values: [f64; 3], kept: &std::ops::Range<usize>| -> Map<String, Value> {
                kept.clone().map(|place| (names[place].into(), json!(values[place]))).collect()
            };
        let (mut record, mut text) = (Map::new(), String::new());
        for (method, stiffness) in self.stiffnesses(arguments, share, petsc)? {
            let Constants { young, poisson, shear } = Constants::of(&stiffness, is_plane_stress)
                .ok_or_else(|| Failure::solver("the stiffness is singular"))?;
            let parts = [
                ("young_modulus_Pa", "Young's modulus (GPa)", 1e9, named(["x", "y", "z"], young, &axes)),
                ("poisson_ratio", "Poisson's ratio", 1.0, named(["yz", "xz", "xy"], poisson, &planes)),
                ("shear_modulus_Pa", "Shear modulus (GPa)", 1e9, named(["yz", "xz", "xy"], shear, &planes)),
            ];
            let rows: Vec<Vec<f64>> = places
                .iter()
                .map(|&row| places.iter().map(|&column| stiffness[(row, column)]).collect())
                .collect();
            text += &format!("\nDrained stiffness (GPa) by {method}\n");
            for row in &rows {
                text +=
                    &(row.iter().map(|entry| format!("{:>12}", rounded(entry / 1e9))).collect::<String>()
                        + "\n");
            }
            let mut own = json!({ "matrix_Pa": rows });
            for (key, title, unit, values) in parts {
                let shown = values.iter().map(|(name, value)| {
                    format!("{name} {}", rounded(value.as_f64().unwrap_or(f64::NAN) / unit))
                });
                text += &format!("  {title:<23}{}\n", shown.collect::<Vec<_>>().join(", "));
                own[key] = values.into();
            }
            record.insert(method.into(), own);
        }
        Ok((record.into(), text))
    }
}
