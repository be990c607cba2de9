//! The present pressures and velocities at any point of a rank's cells, and at the probes and lines.

use std::ops::Range;

use fissura_fem::{Columns, Shape, Stations, locate};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, moved};
use fissura_parallel::Failure;

use crate::FreeFlow;
use crate::layout::ROCK;
use crate::sides::{Coupled, VELOCITY};

/// The name, the unit and the components of each field. The last two are there only with blocks.
const FIELDS: [(&str, &str, usize); 4] = [
    ("pressure", "Pa", 1),
    ("velocity", "m_per_s", 3),
    ("block_pressure", "Pa", 1),
    ("block_velocity", "m_per_s", 3),
];

/// All components of all fields at a point.
pub(crate) type Reading = [f64; 8];

/// The side and the cell in which a point is read.
type Site<'a> = (usize, Shape<'a>);
pub(crate) type Gauges<'a> = fissura_fem::Gauges<'a, Site<'a>>;

/// A point on a wall is read in the conduit, and one on any other face in the lowest-numbered cell. Collective.
fn sites<'a>(coupled: &Coupled<'a>, points: &[Point]) -> Vec<(usize, Site<'a>)> {
    let (mut found, mut claims) = (vec![None; points.len()], vec![0.0; points.len()]);
    for (number, side) in coupled.present() {
        for (point, cell) in locate(side.patch, points).into_iter().enumerate() {
            let Some(cell) = cell else { continue };
            found[point] = Some((number, cell));
            claims[point] = (1 + number) as f64 * 1e10 - f64::from(cell.number());
        }
    }
    let best = coupled.world.max_each(&claims);
    let won = (0..points.len()).filter(|&point| claims[point] == best[point]);
    won.filter_map(|point| Some((point, found[point]?))).collect()
}

/// Collective.
pub(crate) fn gauges<'a>(coupled: &Coupled<'a>) -> Result<Gauges<'a>, Failure> {
    let setting = &coupled.setting;
    Gauges::new(
        setting.case,
        coupled.world,
        (&setting.description.probes, &setting.description.lines),
        ([setting.dimension; 2], [0.0, 0.0, setting.column.top]),
        "lies outside the mesh",
        |points| sites(coupled, points),
    )
}

pub(crate) struct Reader<'b, 'a> {
    coupled: &'b Coupled<'a>,
    /// The local values of each side.
    locals: [Vec<f64>; 2],
}

impl Reader<'_, '_> {
    /// The coefficients of each component of a field on a cell or a face.
    pub(crate) fn coefficients(&self, side: usize, field: usize, shape: Shape) -> Vec<Vec<f64>> {
        let space = &self.coupled.sides[side].as_ref().expect("the shape is this rank's").space;
        let nodes = space.nodes(field, shape);
        (0..space.components(field))
            .map(|component| nodes.iter().map(|node| self.locals[side][node + component]).collect())
            .collect()
    }

    /// The readings at some offsets from a cell's first corner. In the rock the velocity is Darcy's; a conduit
    /// shows its own pressure for the blocks', so that plots have no holes.
    pub(crate) fn read(&self, side: usize, cell: Shape, offsets: &[Point]) -> Vec<Reading> {
        let (setting, mut readings) = (&self.coupled.setting, vec![Reading::default(); offsets.len()]);
        let functions = self.coupled.sides[side].as_ref().expect("the cell is this rank's").functions();
        for field in 0..=side {
            let mut basis = functions.basis(field, 0, cell, offsets);
            for (own, coefficients) in self.coefficients(side, field, cell).iter().enumerate() {
                if own > 0 && functions.multiscale.is_some() {
                    basis = functions.basis(field, own, cell, offsets);
                }
                for (index, (here, &offset)) in readings.iter_mut().zip(offsets).enumerate() {
                    let ((value, gradient), point) =
                        (basis.combine(index, coefficients), moved(cell.origin(), 1.0, offset));
                    let pressure = value + setting.column.at(point[2]);
                    match (side, field) {
                        (ROCK, _) => {
                            let mobility = setting.continuum(own, point).mobility;
                            here[4 * own] = pressure;
                            (0..3)
                                .for_each(|axis| here[4 * own + 1 + axis] -= mobility[axis] * gradient[axis]);
                        }
                        (_, VELOCITY) => here[1 + own] = value,
                        _ => (here[0], here[4]) = (pressure, pressure),
                    }
                }
            }
        }
        readings
    }

    /// Collective.
    pub(crate) fn at_stations(&self, stations: &Stations<Site>) -> Columns {
        stations.columns(&self.columns(), |&(side, cell), point| {
            self.read(side, cell, &[difference(point, cell.origin())])[0]
        })
    }

    /// The name and the unit of each, and its places in a reading.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static str, &'static str, Range<usize>)> {
        let places = FIELDS.into_iter().zip([0, 1, 4, 5]).take(2 * self.coupled.setting.continua());
        places.map(|((name, unit, width), first)| (name, unit, first..first + width))
    }

    /// The name of each column of a table, and its place in a reading.
    fn columns(&self) -> Vec<(String, usize)> {
        let columns = |(name, unit, places): (&'static str, &'static str, Range<usize>)| {
            let ends = if places.len() == 1 {
                &[""][..]
            } else {
                &["_x", "_y", "_z"][..self.coupled.setting.dimension]
            };
            ends.iter().zip(places).map(move |(end, place)| (format!("{name}{end}_{unit}"), place))
        };
        self.fields().flat_map(columns).collect()
    }
}

impl<'a> FreeFlow<'a> {
    /// Collective.
    pub(crate) fn reader(&self) -> Reader<'_, 'a> {
        let (coupled, mut locals) = (self.coupled(), [Vec::new(), Vec::new()]);
        coupled.present().for_each(|(number, side)| {
            locals[number] = side.space.spread(&self.integrator.values()[coupled.range(number)])
        });
        Reader { coupled, locals }
    }
}
