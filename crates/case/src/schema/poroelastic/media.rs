//! The rock's tables, and the list of all values that may differ from cell to cell.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Description, Stress};
use crate::schema::{Axis, Shape, ShapeFactor, Transfer};
use crate::units::{Area, Density, Length, PerTime, Pressure, Pure};
use crate::{OneOrMany, Permeability, Property};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table of `x`, `y` and `z`")]
pub struct ByAxis<T> {
    /// Along x.
    pub x: Option<T>,
    /// Along y.
    pub y: Option<T>,
    /// Along z.
    pub z: Option<T>,
}

impl<T> ByAxis<T> {
    pub fn along(&self, axis: usize) -> Option<&T> {
        [&self.x, &self.y, &self.z][axis].as_ref()
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table of `xy`, `xz` and `yz`")]
pub struct ByPlane<T> {
    /// In the plane of x and y.
    pub xy: T,
    /// In that of x and z.
    pub xz: Option<T>,
    /// In that of y and z.
    pub yz: Option<T>,
}

/// Engineering constants. Poisson's ratio `xy` is the contraction along y under a stress along x.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Orthotropic {
    /// Along each axis. Only `[bulk]` in plane stress may leave z out, here and in the other two.
    pub young_modulus: ByAxis<Property<Pressure>>,
    /// `xy` is the contraction along y under a stress along x.
    pub poisson_ratio: ByPlane<Property<Pure>>,
    /// In each plane.
    pub shear_modulus: ByPlane<Property<Pressure>>,
}

/// The three ways to give a stiffness.
#[derive(Clone, Copy)]
pub struct Elasticity<'a> {
    pub young_modulus: &'a Option<Property<Pressure>>,
    pub poisson_ratio: &'a Option<Property<Pure>>,
    pub orthotropic: &'a Option<Orthotropic>,
    pub stiffness: &'a Option<Vec<Vec<Property<Pressure>>>>,
}

impl Elasticity<'_> {
    /// The key of each way, and whether it is taken.
    pub fn ways(&self) -> [(&'static str, bool); 3] {
        [
            ("young_modulus", self.young_modulus.is_some()),
            ("orthotropic", self.orthotropic.is_some()),
            ("stiffness", self.stiffness.is_some()),
        ]
    }

    pub fn key(&self) -> Option<&'static str> {
        self.ways().into_iter().find(|way| way.1).map(|way| way.0)
    }
}

/// `[rock]`, `[fractures]` or `[[blocks]]`. The checks refuse a key in a table that it is not for.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Medium {
    /// Per bulk volume, but for the blocks per block volume; above 0 and at most 1. Needed unless `sets` give
    /// it.
    pub porosity: Option<Property<Pure>>,
    /// The same, from 0 to 1e-4.
    pub permeability: Option<Permeability>,
    /// Volume per volume and time: a quantity or a formula. Default: 0.
    pub source: Option<Property<PerTime>>,
    /// Drained; for `[fractures]`, that of their filling. Give this, `orthotropic` or `stiffness`; fractures
    /// with none are empty. The stiffness must be positive definite.
    pub young_modulus: Option<Property<Pressure>>,
    /// Drained. Needed with `young_modulus`.
    pub poisson_ratio: Option<Property<Pure>>,
    /// Engineering constants.
    pub orthotropic: Option<Orthotropic>,
    /// Six rows of six, in the order xx, yy, zz, yz, xz, xy, for engineering shear strains.
    pub stiffness: Option<Vec<Vec<Property<Pressure>>>>,
    /// One coefficient, or one for each of three axes; from 0 to 1. Default: `1 - K / grain_modulus`.
    pub biot: Option<OneOrMany<Property<Pure>>>,
    /// The bulk modulus of the solid, from 0.001 to 1e25. Default: by `biot`; with neither, incompressible.
    pub grain_modulus: Option<Property<Pressure>>,
    /// Of the solid, from 0 to 1e5. Default: 2650.
    pub grain_density: Option<Property<Density>>,

    /// For `[fractures]` with blocks: parallel fractures. They give the volume, porosity and permeability,
    /// and the shape factor, unless those have keys of their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sets: Vec<Set>,

    /// For `[[blocks]]`, like the keys below. Only `"warren-root"` is taken. Default: `"warren-root"`.
    pub transfer: Option<Transfer>,
    /// Needed with `size`, unless `shape_factor` has a value or the fractures have `sets`.
    pub shape: Option<Shape>,
    /// The thickness or diameter, or a box's edges; from 1e-9 to 1e5.
    pub size: Option<OneOrMany<Property<Length>>>,
    /// A value from 0 to 1e14, or an author's for n sets of fractures a distance L apart. Default:
    /// `"lim-aziz"`.
    pub shape_factor: Option<ShapeFactor>,
    /// Whether fluid flows from block to block. Default: `false`.
    pub connected: Option<bool>,
    /// The share of the bulk volume; above 0 and at most 1. Default: what the fractures leave.
    pub fraction: Option<Property<Pure>>,
}

impl Medium {
    pub fn elasticity(&self) -> Elasticity<'_> {
        let Self { young_modulus, poisson_ratio, orthotropic, stiffness, .. } = self;
        Elasticity { young_modulus, poisson_ratio, orthotropic, stiffness }
    }

    /// Whether it is more than empty space.
    pub(crate) fn is_stiff(&self) -> bool {
        self.elasticity().key().is_some() || self.sets.iter().any(|set| set.young_modulus.is_some())
    }
}

/// Parallel fractures. Its values are those of the fractures' own volume.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Set {
    /// The axis across the set. Each has at most one set.
    pub normal: Axis,
    /// Between its fractures, from 1e-9 to 1e5.
    pub spacing: Property<Length>,
    /// Of each, from 1e-9 to 1e5.
    pub aperture: Property<Length>,
    /// Within the fractures; above 0 and at most 1. Default: 1.
    pub porosity: Option<Property<Pure>>,
    /// Within the fractures, from 0 to 1e-4. Default: `aperture^2 / 12`.
    pub permeability: Option<Property<Area>>,
    /// Of their filling. Default: that of `[fractures]`.
    pub young_modulus: Option<Property<Pressure>>,
    /// Only with the set's own modulus. Default: that of `[fractures]`.
    pub poisson_ratio: Option<Property<Pure>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Homogenisation {
    /// The isotropic bound in which the fractures coat the blocks.
    HashinShtrikman,
    /// Means across and along one set, of isotropic materials.
    Mixture,
    /// Computed in one period of the sets.
    PeriodicCell,
    /// The same with a linear displacement on the period's sides.
    LinearCell,
}

/// The drained stiffness of blocks and fractures together.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bulk {
    /// How it follows from the parts. Default: `"periodic-cell"` with sets, or else `"hashin-shtrikman"`.
    pub method: Option<Homogenisation>,
    /// In place of a method: that of the whole.
    pub young_modulus: Option<Property<Pressure>>,
    /// Needed with it.
    pub poisson_ratio: Option<Property<Pure>>,
    /// In their place: engineering constants.
    pub orthotropic: Option<Orthotropic>,
    /// In their place: six rows of six; in plane stress also three rows of xx, yy and xy.
    pub stiffness: Option<Vec<Vec<Property<Pressure>>>>,
}

impl Bulk {
    pub fn elasticity(&self) -> Elasticity<'_> {
        let Self { young_modulus, poisson_ratio, orthotropic, stiffness, .. } = self;
        Elasticity { young_modulus, poisson_ratio, orthotropic, stiffness }
    }
}

/// The least and the greatest value, and their unit.
type Range = (f64, f64, &'static str);

const SHARE: Range = (1e-12, 1.0, "");
const PERMEABILITY: Range = (0.0, 1e-4, "m2");
const LENGTH: Range = (1e-9, 1e5, "m");
/// Whether a stiffness is positive is judged of the whole tensor.
const MODULUS: Range = (-1e20, 1e20, "Pa");
const RATIO: Range = (-1e3, 1e3, "");
const PRESSURE: Range = (-1e10, 1e10, "Pa");

/// A value that each cell has.
pub struct Sampled {
    pub table: String,
    /// The rest of its key.
    pub name: String,
    pub value: Property<Pure>,
    pub range: Range,
}

struct List {
    table: String,
    all: Vec<Sampled>,
}

impl List {
    fn add<'a, D: 'a>(&mut self, name: &str, given: impl IntoIterator<Item = &'a Property<D>>, range: Range) {
        for value in given.into_iter().map(Property::bare) {
            self.all.push(Sampled { table: self.table.clone(), name: name.into(), value, range });
        }
    }

    fn several<D>(&mut self, name: &str, given: &Option<OneOrMany<Property<D>>>, range: Range) {
        match given {
            Some(OneOrMany::Many(all)) => all
                .iter()
                .enumerate()
                .for_each(|(place, one)| self.add(&format!("{name}.{place}"), [one], range)),
            _ => self.add(name, given.iter().flat_map(OneOrMany::as_slice), range),
        }
    }

    fn planes<D>(&mut self, name: &str, given: &ByPlane<Property<D>>, range: Range) {
        for (plane, value) in [("xy", Some(&given.xy)), ("xz", given.xz.as_ref()), ("yz", given.yz.as_ref())]
        {
            self.add(&format!("orthotropic.{name}.{plane}"), value, range);
        }
    }

    fn elasticity(&mut self, given: Elasticity) {
        self.add("young_modulus", given.young_modulus, MODULUS);
        self.add("poisson_ratio", given.poisson_ratio, RATIO);
        if let Some(given) = given.orthotropic {
            for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
                self.add(
                    &format!("orthotropic.young_modulus.{name}"),
                    given.young_modulus.along(axis),
                    MODULUS,
                );
            }
            self.planes("poisson_ratio", &given.poisson_ratio, RATIO);
            self.planes("shear_modulus", &given.shear_modulus, MODULUS);
        }
        for (row, entries) in given.stiffness.iter().flatten().enumerate() {
            for (column, entry) in entries.iter().enumerate() {
                self.add(&format!("stiffness.{row}.{column}"), [entry], MODULUS);
            }
        }
    }

    fn medium(&mut self, medium: &Medium) {
        self.add("porosity", &medium.porosity, SHARE);
        let axes = if let Some(Permeability::ByAxis { .. }) = medium.permeability { 3 } else { 1 };
        for (value, end) in (0..axes).filter_map(|axis| medium.permeability.as_ref()?.along(axis)) {
            self.add(&format!("permeability{end}"), [value], PERMEABILITY);
        }
        self.elasticity(medium.elasticity());
        self.several("biot", &medium.biot, (0.0, 1.0, ""));
        self.add("grain_modulus", &medium.grain_modulus, (1e-3, 1e25, "Pa"));
        self.add("grain_density", &medium.grain_density, (0.0, 1e5, "kg/m3"));
        self.several("size", &medium.size, LENGTH);
        if let Some(ShapeFactor::Given(factor)) = &medium.shape_factor {
            self.add("shape_factor", [factor], (0.0, 1e14, "1/m2"));
        }
        self.add("fraction", &medium.fraction, SHARE);
        for (index, set) in medium.sets.iter().enumerate() {
            self.table = format!("fractures.sets.{index}");
            self.add("spacing", [&set.spacing], LENGTH);
            self.add("aperture", [&set.aperture], LENGTH);
            self.add("porosity", &set.porosity, SHARE);
            self.add("permeability", &set.permeability, PERMEABILITY);
            self.add("young_modulus", &set.young_modulus, MODULUS);
            self.add("poisson_ratio", &set.poisson_ratio, RATIO);
        }
    }
}

impl Description {
    /// The values of the rock, of the start and of the averages.
    pub fn sampled(&self) -> Vec<Sampled> {
        let mut list = List { table: "bulk".into(), all: Vec::new() };
        self.bulk.iter().for_each(|bulk| list.elasticity(bulk.elasticity()));
        for (medium, table) in self.media() {
            list.table = table.into();
            list.medium(medium);
        }
        if let Some(initial) = &self.initial {
            list.table = "initial".into();
            list.add("pressure", [&initial.pressure], PRESSURE);
            list.add("block_pressure", &initial.block_pressure, PRESSURE);
            for (value, name) in initial.stress.iter().flat_map(Stress::components).zip(Stress::NAMES) {
                list.add(&format!("stress.{name}"), value, PRESSURE);
            }
        }
        for (index, average) in self.averages.iter().enumerate() {
            list.table = format!("averages.{index}");
            list.add("weight", [&average.weight], (0.0, 1e30, ""));
        }
        list.all
    }
}
