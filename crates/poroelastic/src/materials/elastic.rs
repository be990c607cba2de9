//! The stiffness that a table of the case gives in one cell, and that of blocks and fractures together.

use std::collections::HashMap;

use fissura_case::schema::poroelastic::{Elasticity, Homogenisation};
use fissura_parallel::Failure;
use fissura_petsc::Petsc;

use super::{Cell, FractureSet};
use crate::law::mixing;
use crate::law::tensor::{self, Constants, IN_PLANE, Stiffness};
use crate::period::{Period, Sides};
use crate::samples::Row;

/// The stiffness of each period that has been solved, by all that it depends on.
pub(super) type Periods = HashMap<Vec<u64>, Stiffness>;

impl Cell<'_> {
    pub(super) fn isotropic(&self, [own, shared]: [Row; 2]) -> Result<Stiffness, Failure> {
        let of_ratio = if own.get("poisson_ratio").is_some() { own } else { shared };
        let (young, poisson) = (own.need("young_modulus"), of_ratio.need("poisson_ratio"));
        let refuse = |row: Row, name: &str, cause: String| {
            Err(self.refuse(row.table, name, &format!("the stiffness is not positive definite: {cause}")))
        };
        if young < 1e-3 {
            refuse(own, "young_modulus", format!("Young's modulus is {young:?} Pa, and must be above 0"))
        } else if !(poisson > -1.0 + 1e-9 && poisson < 0.5 - 1e-9) {
            refuse(
                of_ratio,
                "poisson_ratio",
                format!("Poisson's ratio is {poisson}, and must be above -1 and below 0.5"),
            )
        } else {
            Ok(tensor::isotropic(young, poisson))
        }
    }

    /// A solid's. Of one that is given in its plane only, a solid that has the same in plane stress.
    pub(super) fn stiffness(&self, row: Row, given: Elasticity) -> Result<Option<Stiffness>, Failure> {
        let (key, stiffness) = match given.key() {
            None => return Ok(None),
            Some("young_modulus") => return self.isotropic([row; 2]).map(Some),
            Some(key @ "orthotropic") => {
                let each = |name: &str, ends: [&str; 3], missing: f64| {
                    ends.map(|end| row.get(&format!("orthotropic.{name}.{end}")).unwrap_or(missing))
                };
                let (planes, filling) = (["yz", "xz", "xy"], row.need("orthotropic.young_modulus.x"));
                let constants = Constants {
                    young: each("young_modulus", ["x", "y", "z"], filling),
                    poisson: each("poisson_ratio", planes, 0.0),
                    shear: each("shear_modulus", planes, filling),
                };
                (key, constants.stiffness())
            }
            Some(key) => {
                let places =
                    if row.get("stiffness.3.3").is_some() { &[0, 1, 2, 3, 4, 5][..] } else { &IN_PLANE };
                let mut stiffness = Stiffness::identity() * row.need("stiffness.0.0");
                for (i, j) in (0..places.len()).flat_map(|i| (0..places.len()).map(move |j| (i, j))) {
                    stiffness[(places[i], places[j])] = row.need(&format!("stiffness.{i}.{j}"));
                }
                if (stiffness - stiffness.transpose()).amax() > 1e-6 * stiffness.amax() {
                    return Err(self.refuse(row.table, key, "the matrix is not symmetric"));
                }
                (key, (stiffness + stiffness.transpose()) / 2.0)
            }
        };
        let cause = "the stiffness is not positive definite: some strain would take no work, or give work back. The \
                     moduli must be above 0, and the couplings between the axes small enough beside them";
        if tensor::is_positive(&stiffness, false) {
            Ok(Some(stiffness))
        } else {
            Err(self.refuse(row.table, key, cause))
        }
    }

    /// In the model's kind of stress. `share` is the fractures' part of the volume.
    pub(super) fn composite(
        &self,
        [fractures, blocks]: [&Stiffness; 2],
        (share, sets): (f64, &[FractureSet]),
        (petsc, periods): (&Petsc, &mut Periods),
    ) -> Result<Stiffness, Failure> {
        let (bulk, layout) =
            (self.description.bulk.as_ref().expect("a completed case has [bulk]"), self.layout());
        let (axes, is_plane_stress) = (layout.survey.dimension, layout.is_plane_stress());
        let solid = match bulk.method {
            None => self
                .stiffness(self.row("bulk"), bulk.elasticity())?
                .expect("a bulk has a method or a stiffness"),
            Some(Homogenisation::HashinShtrikman) => mixing::hashin_shtrikman(fractures, blocks, share),
            Some(Homogenisation::Mixture) => mixing::mixture(fractures, blocks, share, sets[0].normal),
            Some(method) => {
                let numbers = sets.iter().flat_map(|set| {
                    [&set.spacing, &set.aperture].into_iter().chain(set.stiffness.iter().flatten())
                });
                let identity: Vec<u64> = numbers.chain(blocks).map(|number| number.to_bits()).collect();
                if let Some(known) = periods.get(&identity) {
                    return Ok(*known);
                }
                let across = |axis: usize| sets.iter().find(|set| set.normal == axis);
                let sizes: Vec<f64> =
                    (0..axes).map(|axis| across(axis).unwrap_or(&sets[0]).spacing).collect();
                let crossing =
                    (0..axes).map(|axis| across(axis).and_then(|set| Some((set.aperture, set.stiffness?))));
                let period = Period::crossed(
                    &sizes,
                    crossing.collect(),
                    *blocks,
                    Period::usual_cells(axes),
                    is_plane_stress,
                );
                let sides =
                    if method == Homogenisation::LinearCell { Sides::Linear } else { Sides::Periodic };
                return Ok(*periods.entry(identity).or_insert(period.stiffness(petsc, sides)?));
            }
        };
        let cause = "the stiffness that this method gives is not positive definite; try \"periodic-cell\"";
        if tensor::is_positive(&solid, false) {
            Ok(tensor::reduced(&solid, is_plane_stress))
        } else {
            Err(self.refuse("bulk", "method", cause))
        }
    }
}
