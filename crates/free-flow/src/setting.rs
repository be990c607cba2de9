//! What a case says at a point: elements, coefficients and pressures.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use fissura_case::schema::Author;
use fissura_case::schema::free_flow::{Description, Slip, Stabiliser};
use fissura_case::units::Length;
use fissura_case::{FreeFlowCase, InputError, OneOrMany, Permeability, Property, Quantity};
use fissura_fem::meshing::shown;
use fissura_mesh::Point;
use fissura_parallel::Failure;

use crate::{Layout, Resolution};

const POSITIVE: RangeInclusive<f64> = f64::MIN_POSITIVE..=1e30;
const SHARE: RangeInclusive<f64> = f64::MIN_POSITIVE..=1.0;
const NOT_NEGATIVE: RangeInclusive<f64> = 0.0..=1e30;

/// The column of fluid at rest from which pressures are counted.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Column {
    /// Its pressure at the top of the mesh (Pa), and that depth.
    pub datum: f64,
    pub top: f64,
    /// Pa/m
    pub weight: f64,
}

impl Column {
    pub(crate) fn at(&self, depth: f64) -> f64 {
        self.datum + self.weight * (depth - self.top)
    }

    /// What to take from a pressure that holds at `datum`, or else at the point itself.
    pub(crate) fn below(&self, datum: Option<Quantity<Length>>, point: Point) -> f64 {
        self.at(datum.map_or(point[2], |datum| datum.si))
    }
}

/// One continuum of the rock at a point, per bulk volume.
#[derive(Clone, Copy, Default)]
pub(crate) struct Continuum {
    /// Permeability over viscosity along each axis; zero for blocks that are not connected.
    pub mobility: Point,
    pub porosity: f64,
    /// 1/Pa
    pub storage: f64,
    /// Of blocks, with the fractures (1/(Pa s)).
    pub exchange: f64,
}

pub(crate) struct Setting<'a> {
    pub case: &'a FreeFlowCase,
    pub description: &'a Description,
    pub dimension: usize,
    pub column: Column,
    pub resolution: Resolution,
    /// The first value that was out of its range.
    mistake: RefCell<Option<InputError>>,
}

impl<'a> Setting<'a> {
    pub(crate) fn new(layout: &Layout<'a>) -> Self {
        let (case, dimension, column) = (layout.case, layout.survey.dimension, layout.survey.column);
        Self {
            case,
            description: &case.description,
            dimension,
            column,
            resolution: layout.resolution,
            mistake: RefCell::default(),
        }
    }

    /// Fails if a value that this rank has asked for was out of its range.
    pub(crate) fn verdict(&self) -> Result<(), Failure> {
        self.mistake.take().map_or(Ok(()), |error| Err(Failure::input(error)))
    }

    pub(crate) fn complain(&self, key: &str, cause: impl FnOnce() -> String) {
        self.mistake.borrow_mut().get_or_insert_with(|| self.case.error(key, cause()));
    }

    pub(crate) fn place(&self, point: Point) -> String {
        shown(point, self.dimension)
    }

    /// Passes on a value of the data, which must be finite.
    pub(crate) fn finite(&self, key: &str, value: f64, point: Point, time: f64) -> f64 {
        if value.is_finite() {
            return value;
        }
        self.complain(key, || format!("the value at {} and t = {time} s is {value}", self.place(point)));
        0.0
    }

    fn within<D>(
        &self,
        key: [&str; 2],
        given: &Property<D>,
        point: Point,
        range: RangeInclusive<f64>,
    ) -> f64 {
        let value = given.at(point, 0.0);
        if range.contains(&value) {
            return value;
        }
        let low = if *range.start() == 0.0 { "at least 0" } else { "above 0" };
        let high = if *range.end() == 1.0 { " and at most 1" } else { "" };
        self.complain(&key.join("."), || {
            format!("is {value:?} at {}, and must be {low}{high}", self.place(point))
        });
        1.0
    }

    fn permeability(&self, table: &str, given: &Permeability, point: Point) -> Point {
        let along = |axis: usize| match given.along(axis) {
            Some((value, _)) => self.within([table, "permeability"], value, point, POSITIVE),
            None => {
                self.complain(&format!("{table}.permeability"), || {
                    format!("the key `{}` is missing", ["x", "y", "z"][axis])
                });
                1.0
            }
        };
        match given {
            Permeability::Isotropic(_) => [along(0); 3],
            Permeability::ByAxis { .. } => {
                [0, 1, 2].map(|axis| if axis < self.dimension { along(axis) } else { 0.0 })
            }
        }
    }

    /// The mean of the values along the mesh's axes.
    pub(crate) fn mean(&self, along: Point) -> f64 {
        along[..self.dimension].iter().sum::<f64>() / self.dimension as f64
    }

    pub(crate) fn viscosity(&self) -> f64 {
        self.description.fluid.viscosity.si
    }

    pub(crate) fn density(&self) -> f64 {
        self.description.fluid.density.si
    }

    /// The fractures, and the blocks if there are any.
    pub(crate) fn continua(&self) -> usize {
        1 + self.description.blocks.len()
    }

    pub(crate) fn block_fraction(&self, point: Point) -> f64 {
        self.within(["blocks.0", "fraction"], &self.description.blocks[0].fraction, point, SHARE)
    }

    /// The fractures are number 0.
    pub(crate) fn continuum(&self, number: usize, point: Point) -> Continuum {
        let ((rock, table), fluid) =
            (self.description.continuum(), self.description.fluid.compressibility.si);
        let porosity = |table: &str, given: &Option<Property<_>>| {
            given.as_ref().map_or(0.0, |given| self.within([table, "porosity"], given, point, SHARE))
        };
        if number == 0 {
            let porosity = porosity(table, &rock.porosity);
            let mobility =
                self.permeability(table, &rock.permeability, point).map(|along| along / self.viscosity());
            return Continuum {
                mobility,
                porosity,
                storage: porosity * (fluid + rock.compressibility.si),
                exchange: 0.0,
            };
        }
        let (blocks, fraction) = (&self.description.blocks[0], self.block_fraction(point));
        let mobility = self
            .permeability("blocks.0", &blocks.permeability, point)
            .map(|along| fraction * along / self.viscosity());
        let shape_factor = match (&blocks.shape_factor, &blocks.size) {
            (Some(given), _) => self.within(["blocks.0", "shape_factor"], given, point, NOT_NEGATIVE),
            (None, size) => {
                let (given, mut edges) = (size.as_ref().map_or(&[][..], OneOrMany::as_slice), [0.0; 3]);
                for (edge, given) in edges.iter_mut().zip(given) {
                    *edge = self.within(["blocks.0", "size"], given, point, POSITIVE);
                }
                let shape = blocks.shape.expect("a checked case has a shape and a size, or a shape factor");
                Author::WarrenRoot.factor(shape, &edges[..given.len()])
            }
        };
        let porosity = fraction * porosity("blocks.0", &blocks.porosity);
        Continuum {
            mobility: if blocks.connected { mobility } else { [0.0; 3] },
            porosity,
            storage: porosity * (fluid + blocks.compressibility.si),
            exchange: shape_factor * self.mean(mobility),
        }
    }

    /// The shear stress on a wall for each unit of slip velocity (Pa s/m), beside fractures of some mobility.
    pub(crate) fn friction(&self, point: Point, mobility: Point) -> f64 {
        let conduit = &self.description.conduit;
        match (conduit.slip, &conduit.friction, &conduit.alpha) {
            (Slip::None, ..) | (_, None, None) => 0.0,
            (_, Some(given), _) => self.within(["conduit", "friction"], given, point, NOT_NEGATIVE),
            (_, None, Some(alpha)) => {
                self.within(["conduit", "alpha"], alpha, point, NOT_NEGATIVE)
                    * (self.viscosity() / self.mean(mobility)).sqrt()
            }
        }
    }

    /// The factor of a weak element's stabiliser: `scaled` by default, and `printed` as the paper has it.
    pub(crate) fn stabiliser(&self, scaled: f64, printed: f64) -> f64 {
        if self.description.discretisation.stabiliser == Some(Stabiliser::Unit) { printed } else { scaled }
    }
}
