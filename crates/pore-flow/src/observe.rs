//! What a user sees of the state: the summary's row, the fields and the lines. All of it is collective.

use fissura_fem::{Balance, Columns, Gauges, Stations, throughput};
use fissura_mesh::Point;
use fissura_parallel::{Communicator, Failure};
use fissura_time::{CellArray, Observation};

use crate::element::{Filling, mean};
use crate::model::front;
use crate::{PoreFlow, Pores};

const READINGS: [&str; 4] = ["pressure_Pa", "velocity_x_m_per_s", "velocity_y_m_per_s", "concentration"];

/// A site is a pore, and a point on a wall is read in the pore beside it. Every rank has the whole flow, so the root
/// reads it all. Collective.
pub(crate) fn gauges<'a>(pores: &Pores, world: &'a Communicator) -> Result<Gauges<'a, usize>, Failure> {
    let (description, slack) = (&pores.case.description, 1e-7 * pores.narrowest());
    let pore = |[x, y, _]: Point| {
        let near = [[slack, slack], [slack, -slack], [-slack, slack], [-slack, -slack]].into_iter();
        near.filter_map(|[dx, dy]| pores.locate([x + dx, y + dy]).ok()).find(|&cell| pores.is_open[cell])
    };
    let sites = |points: &[Point]| {
        let own = points.iter().enumerate().filter(|_| world.is_root());
        own.filter_map(|(index, &point)| Some((index, pore(point)?))).collect()
    };
    Gauges::new(
        pores.case,
        world,
        (&description.probes, &description.lines),
        ([2; 2], [0.0; 3]),
        "lies in no pore",
        sites,
    )
}

impl PoreFlow<'_> {
    fn at_stations(&self, stations: &Stations<usize>) -> Columns {
        let (pores, flow) = (self.pores, &self.now.flow);
        let columns: Vec<(String, usize)> = READINGS.into_iter().map(String::from).zip(0..).collect();
        stations.columns(&columns, |&cell, [x, y, _]| {
            let [along, across] = flow.velocity_at(pores, cell, [x, y]);
            [flow.pressure_at(pores, cell, [x, y]), along, across, self.now.concentrations[cell]]
        })
    }

    fn inflows(&self, side: usize) -> impl Iterator<Item = f64> {
        self.pores.along(side).map(move |cell| self.now.flow.inflow(self.pores, cell, side))
    }

    /// What enters and what leaves (m3/s).
    pub(crate) fn rates(&self) -> [f64; 2] {
        throughput(&Vec::from_iter((0..4).flat_map(|side| self.inflows(side))))
    }

    pub fn balance(&self) -> Balance {
        let (description, room) =
            (&self.pores.case.description, self.pores.open.iter().map(|&cell| self.pores.area(cell)).sum());
        let [injected, produced] = if description.time.is_some() { self.now.passed } else { self.rates() };
        // In fluid at rest, the flows are what rounding the pressure drives.
        let pressure = fissura_algebra::largest(self.now.flow.pressures.iter().copied());
        let idle = 1e-4 * pressure * self.pores.narrowest().powi(2) / description.phases[0].viscosity.si;
        let scale = injected + produced + if description.time.is_some() { room } else { idle };
        Balance::new(room, 0.0, [injected, produced], scale)
    }

    pub fn observe(&self) -> Observation {
        let (pores, now, balance) = (self.pores, &self.now, self.balance());
        let average = |value: &dyn Fn(usize) -> f64| {
            pores.open.iter().map(|&cell| pores.area(cell) * value(cell)).sum::<f64>() / balance.room
        };
        let pressure = |cell: usize| now.flow.pressure_at(pores, cell, pores.centre(cell));
        let mut summary: Vec<(String, f64)> = vec![
            ("saturation".into(), average(&|cell| now.is_second[cell].into())),
            ("mean_concentration".into(), average(&|cell| now.concentrations[cell])),
            ("front_m".into(), front(Filling { pores, is_second: &now.is_second })),
            ("mean_pressure_Pa".into(), average(&pressure)),
            ("largest_speed_m_per_s".into(), now.flow.fastest()),
            ("mass_balance_error".into(), balance.error),
        ];
        for entry in &pores.case.description.boundaries {
            let rate = entry.at.number().into_iter().flat_map(|side| self.inflows(side)).sum();
            summary.push((format!("{}.inflow_rate_m3_per_s", entry.at.name()), rate));
        }
        summary.extend(self.slab.iter().flat_map(|_| self.reduction_columns()));
        summary.extend(self.gauges.probes(|stations| self.at_stations(stations)));

        let cells = || pores.open[self.share.clone()].iter().copied();
        let scalar =
            |name: &str, value: &dyn Fn(usize) -> f64| CellArray::new(name, 1, cells().map(value).collect());
        let vector = |name: &str, value: &dyn Fn(usize) -> [f64; 2]| {
            CellArray::new(name, 3, cells().map(value).flat_map(|[x, y]| [x, y, 0.0]).collect())
        };
        let label = |cell: usize| {
            now.upscaled.as_ref().map_or(now.is_second[cell].into(), |own| own.continua.labels[cell])
        };
        let mut fields = vec![
            scalar("concentration", &|cell| now.concentrations[cell]),
            scalar("continuum", &|cell| 1.0 + label(cell) as f64),
            scalar("pressure_Pa", &pressure),
            vector("velocity_m_per_s", &|cell| mean(&now.flow.velocity.local(pores, cell))),
        ];
        let coarse = |cell: usize| now.upscaled.as_ref().map_or([0.0; 2], |own| own.downscaled[cell]);
        fields.extend(self.slab.iter().map(|_| vector("coarse_velocity_m_per_s", &coarse)));
        Observation { summary, fields }
    }

    /// The columns of each line, and then of each of a reduction's tables.
    pub fn lines(&self) -> Vec<Columns> {
        let lines = self.gauges.lines(|stations| self.at_stations(stations));
        lines.into_iter().chain(self.slab.iter().flat_map(|_| self.tables())).collect()
    }
}
