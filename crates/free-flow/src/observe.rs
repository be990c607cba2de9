//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_case::schema::Point as Coordinates;
use fissura_fem::{Rule, Shape, locate};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, length, moved};
use fissura_parallel::Failure;
use fissura_time::{CellArray, Observation, Operator, System};

use crate::FreeFlow;
use crate::layout::{CONDUIT, ROCK};
use crate::sides::{Coupled, VELOCITY, add};

/// The name, the unit and the components of each field. The last two are there only with blocks.
const FIELDS: [(&str, &str, usize); 4] = [
    ("pressure", "Pa", 1),
    ("velocity", "m_per_s", 3),
    ("block_pressure", "Pa", 1),
    ("block_velocity", "m_per_s", 3),
];

/// All components of all fields at a point.
type Reading = [f64; 8];

/// Some points, and for those that this rank reads, the side and the cell.
type Stations<'a> = (Vec<Point>, Vec<Option<(usize, Shape<'a>)>>);

pub(crate) struct Gauges<'a> {
    probes: Stations<'a>,
    lines: Vec<Stations<'a>>,
}

/// In m3, or in a steady case m3/s.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// The volume of the pores and the conduits.
    pub room: f64,
    /// The rise of what the rock holds.
    pub stored: f64,
    /// Through the boundaries and sources whose net flow is inward, and the others.
    pub injected: f64,
    pub produced: f64,
    /// Relative to the fluid in place and all that has passed; in a steady case, to the flows alone.
    pub error: f64,
}

/// A point on a wall is read in the conduit, and one on any other face in the lowest-numbered cell.
fn stations<'a>(coupled: &Coupled<'a>, points: Vec<Point>) -> (Stations<'a>, Vec<bool>) {
    let (mut found, mut claims) = (vec![None; points.len()], vec![0.0; points.len()]);
    for (number, side) in coupled.present() {
        for (point, cell) in locate(side.patch, &points)
            .into_iter()
            .enumerate()
            .filter_map(|(point, cell)| Some((point, cell?)))
        {
            (found[point], claims[point]) =
                (Some((number, cell)), (1 + number) as f64 * 1e10 - f64::from(cell.number()));
        }
    }
    let best = coupled.world.max_each(&claims);
    (0..points.len()).filter(|&point| claims[point] < best[point]).for_each(|point| found[point] = None);
    ((points, found), best.into_iter().map(|claim| claim > 0.0).collect())
}

impl<'a> Gauges<'a> {
    pub fn new(coupled: &Coupled<'a>) -> Result<Self, Failure> {
        let setting = &coupled.setting;
        let point = |given: &Coordinates| {
            [0, 1, 2].map(|axis| if axis < setting.dimension { given[axis].si } else { setting.column.top })
        };
        let outside = |key: String| Err(Failure::input(setting.case.error(&key, "lies outside the mesh")));
        let (probes, is_inside) =
            stations(coupled, setting.description.probes.iter().map(|probe| point(&probe.at)).collect());
        if let Some(index) = is_inside.iter().position(|is| !is) {
            return outside(format!("probes.{index}.at"));
        }
        let mut lines = Vec::new();
        for (index, line) in setting.description.lines.iter().enumerate() {
            let (from, span) = (point(&line.from), difference(point(&line.to), point(&line.from)));
            let (line, is_inside) = stations(
                coupled,
                (0..line.points).map(|at| moved(from, at as f64 / (line.points - 1) as f64, span)).collect(),
            );
            if !is_inside.contains(&true) {
                return outside(format!("lines.{index}"));
            }
            lines.push(line);
        }
        Ok(Self { probes, lines })
    }
}

/// Reads the present values anywhere in this rank's cells.
pub(crate) struct Reader<'b, 'a> {
    coupled: &'b Coupled<'a>,
    /// The local values of each side.
    locals: [Vec<f64>; 2],
}

impl Reader<'_, '_> {
    /// The coefficients of each component of a field on a cell or a face.
    pub fn coefficients(&self, side: usize, field: usize, shape: Shape) -> Vec<Vec<f64>> {
        let space = &self.coupled.sides[side].as_ref().expect("the shape is this rank's").space;
        let nodes = space.nodes(field, shape);
        (0..space.components(field))
            .map(|component| nodes.iter().map(|node| self.locals[side][node + component]).collect())
            .collect()
    }

    /// The readings at some offsets from a cell's first corner. In the rock the velocity is Darcy's; a conduit
    /// shows its own pressure for the blocks', so that plots have no holes.
    fn read(&self, side: usize, cell: Shape, offsets: &[Point]) -> Vec<Reading> {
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

    /// Not a number where no rank has the point.
    fn at_stations(&self, (points, cells): &Stations) -> Vec<Reading> {
        let mut readings = vec![[0.0; 9]; points.len()];
        for ((reading, &point), &(side, cell)) in
            readings.iter_mut().zip(points).zip(cells).filter_map(|(both, cell)| Some((both, cell.as_ref()?)))
        {
            reading[..8].copy_from_slice(&self.read(side, cell, &[difference(point, cell.origin())])[0]);
            reading[8] = 1.0;
        }
        self.coupled
            .world
            .sum_each(readings.as_flattened())
            .chunks(9)
            .map(|sums| std::array::from_fn(|place| sums[place] / sums[8]))
            .collect()
    }

    fn fields(&self) -> impl Iterator<Item = (&'static str, &'static str, std::ops::Range<usize>)> {
        let places = FIELDS.into_iter().zip([0, 1, 4, 5]).take(2 * self.coupled.setting.continua());
        places.map(|((name, unit, width), first)| (name, unit, first..first + width))
    }

    /// The name of each column of a table, and its place in a reading.
    fn columns(&self) -> Vec<(String, usize)> {
        let columns = |(name, unit, places): (&'static str, &'static str, std::ops::Range<usize>)| {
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
    pub(crate) fn reader(&self) -> Reader<'_, 'a> {
        let (coupled, mut locals) = (self.coupled(), [Vec::new(), Vec::new()]);
        coupled.present().for_each(|(number, side)| {
            locals[number] = side.space.spread(&self.integrator.values()[coupled.range(number)])
        });
        Reader { coupled, locals }
    }

    fn totals(&self) -> &[f64] {
        &self.integrator.values()[self.coupled().owned()..]
    }

    pub fn balance(&self) -> Balance {
        let (Coupled { accounts, setting, layout, pores, .. }, equations) =
            (self.coupled(), &self.integrator.system);
        let (inflows, is_steady) =
            (&self.totals()[..accounts.exchange()], setting.description.time.is_none());
        let [injected, produced] =
            [1.0, -1.0].map(|sign: f64| inflows.iter().map(|inflow| (sign * inflow).max(0.0)).sum::<f64>());
        let stored = if is_steady {
            0.0
        } else {
            equations.stored(self.integrator.values()) - self.totals()[accounts.baseline()]
        };
        let room = pores + layout.survey.volumes[CONDUIT];
        let scale = if is_steady { equations.turnover } else { room + injected + produced };
        Balance {
            room,
            stored,
            injected,
            produced,
            error: (injected - produced - stored).abs() / (scale + f64::MIN_POSITIVE),
        }
    }

    /// Rates are the means over the step that was just accepted, and zero before the first.
    pub fn observe(&self) -> Observation {
        let (coupled, reader) = (self.coupled(), self.reader());
        let (Coupled { setting, accounts, world, .. }, survey) = (coupled, &coupled.layout.survey);
        // For each side, the integrals of the two pressures and of the speed.
        let (mut means, mut sums, mut fastest) = (Vec::new(), [[0.0; 3]; 2], 0.0_f64);
        let mut kinds = Vec::new();
        for (number, side) in coupled.present() {
            let rule = Rule::new(side.space.element(0).degree(setting.dimension));
            for cell in side.patch.cells() {
                let points = rule.on(cell).weights.len();
                coupled.layout.subgrids[number].on_pieces(&rule, cell, |quadrature| {
                    let readings = reader.read(number, cell, &quadrature.offsets);
                    for (readings, weights) in readings.chunks(points).zip(quadrature.weights.chunks(points))
                    {
                        let (mut reading, volume) = (Reading::default(), weights.iter().sum::<f64>());
                        readings
                            .iter()
                            .zip(weights)
                            .for_each(|(here, &weight)| add(&mut reading, weight, here));
                        let flow = length([reading[1], reading[2], reading[3]]);
                        add(&mut sums[number], 1.0, &[reading[0], reading[4], flow]);
                        fastest = fastest.max(if number == CONDUIT { flow / volume } else { 0.0 });
                        means.push(reading.map(|sum| sum / volume));
                        kinds.push(number as f64);
                    }
                });
            }
        }
        let [rock, conduit] =
            [ROCK, CONDUIT].map(|side| world.sum(sums[side]).map(|sum| sum / survey.volumes[side]));
        let diameter = 4.0 * survey.volumes[CONDUIT] / survey.wall_area;

        let (balance, is_steady) = (self.balance(), setting.description.time.is_none());
        let mut summary: Vec<(String, f64)> = Vec::new();
        let mut flow = |name: &str, account: usize| match is_steady {
            true => summary.push((format!("{name}_rate_m3_per_s"), self.totals()[account])),
            false => summary.extend([
                (format!("{name}_m3"), self.totals()[account]),
                (format!("{name}_rate_m3_per_s"), self.integrator.rates()[account]),
            ]),
        };
        flow("exchange", accounts.exchange());
        flow("source", accounts.sources());
        setting.description.exact.iter().for_each(|_| flow("outer_inflow", accounts.exact()));
        for (account, entry) in
            setting.description.boundaries.iter().enumerate().filter(|(_, entry)| entry.cased.is_none())
        {
            flow(&format!("{}.inflow", entry.at), account);
        }
        let (values, equations) = (self.integrator.values(), &self.integrator.system);
        let energy = equations
            .apply(Operator::Mass, values)
            .map_or(f64::NAN, |weighed| 0.5 * equations.dot(values, &weighed));
        let columns = [
            ("stored_m3", (!is_steady).then_some(balance.stored)),
            ("energy_J", (!is_steady).then_some(energy)),
            ("mean_pressure_Pa", Some(rock[0])),
            ("mean_block_pressure_Pa", (setting.continua() > 1).then_some(rock[1])),
            ("mean_conduit_pressure_Pa", Some(conduit[0])),
            ("largest_conduit_speed_m_per_s", Some(world.max([fastest])[0])),
            ("reynolds_number", Some(setting.density() * conduit[2] * diameter / setting.viscosity())),
            ("mass_balance_error", Some(balance.error)),
        ];
        summary.extend(columns.into_iter().filter_map(|(name, value)| Some((name.into(), value?))));
        summary.extend(
            self.measure(false).into_iter().map(|error| (format!("error.{}", error.field), error.l2)),
        );
        summary.extend(
            self.departures().iter().map(|own| (format!("reduction_error.{}", own.field), own.relative()[0])),
        );
        for (probe, reading) in setting.description.probes.iter().zip(reader.at_stations(&self.gauges.probes))
        {
            summary.extend(
                reader
                    .columns()
                    .into_iter()
                    .map(|(name, place)| (format!("{}.{name}", probe.name), reading[place])),
            );
        }

        let field = |(name, unit, places): (&str, &str, std::ops::Range<usize>)| {
            CellArray::new(
                format!("{name}_{unit}"),
                places.len(),
                means.iter().flat_map(|mean| &mean[places.clone()]).copied().collect(),
            )
        };
        Observation {
            summary,
            fields: reader.fields().map(field).chain([CellArray::new("conduit", 1, kinds)]).collect(),
        }
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        let reader = self.reader();
        let columns = |line: &Stations| {
            let readings = reader.at_stations(line);
            let places = ["x_m", "y_m", "z_m"]
                .into_iter()
                .enumerate()
                .map(|(axis, name)| (name.into(), line.0.iter().map(|point| point[axis]).collect()));
            places
                .chain(
                    reader
                        .columns()
                        .into_iter()
                        .map(|(name, place)| (name, readings.iter().map(|reading| reading[place]).collect())),
                )
                .collect()
        };
        self.gauges.lines.iter().map(columns).collect()
    }
}
