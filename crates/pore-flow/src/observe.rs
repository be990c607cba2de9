//! What a user sees of the state: the summary's row, the fields, the lines and the reduction's tables.

use fissura_case::schema::{Line, Point};
use fissura_parallel::Failure;
use fissura_time::{CellArray, Observation};

use crate::PoreFlow;
use crate::element::{Filling, mean};
use crate::model::front;
use crate::upscale::{Carrier, Slab, Upscaled};

const READINGS: [&str; 4] = ["pressure_Pa", "velocity_x_m_per_s", "velocity_y_m_per_s", "concentration"];

type Table = Vec<(String, Vec<f64>)>;

/// In m3, or in a steady case m3/s.
pub struct Balance {
    pub room: f64,
    pub injected: f64,
    pub produced: f64,
    pub error: f64,
}

/// Euclidean errors over the edges or the blocks, relative to the second thing named.
#[derive(Default)]
pub struct Comparison {
    /// Each is named, and has an error for each phase.
    pub velocities: Vec<(&'static str, [f64; 2])>,
    pub amounts: Vec<(&'static str, [f64; 2])>,
    /// Of the velocity of each ganglion; of all together; and that against the mean speed on their edges.
    pub ganglia: Vec<f64>,
    pub all_ganglia: [f64; 2],
    pub unknowns: usize,
    pub defect: f64,
}

fn relative(found: &[f64], wanted: &[f64], scale: &[f64]) -> f64 {
    let (apart, size) = (
        found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)),
        fissura_algebra::dot(scale, scale),
    );
    if size > 0.0 { (apart.sum::<f64>() / size).sqrt() } else { 0.0 }
}

fn table<const N: usize>(names: [&str; N], rows: &[[f64; N]]) -> Table {
    (0..N).map(|column| (names[column].into(), rows.iter().map(|row| row[column]).collect())).collect()
}

fn stations(line: &Line) -> impl Iterator<Item = [f64; 2]> {
    let place = |at: usize, axis: usize| {
        line.from[axis].si + (line.to[axis].si - line.from[axis].si) * at as f64 / (line.points - 1) as f64
    };
    (0..line.points).map(move |at| [place(at, 0), place(at, 1)])
}

fn plane(point: &Point) -> [f64; 2] {
    [point[0].si, point[1].si]
}

impl PoreFlow<'_> {
    /// `None` outside the pores. A point on a wall is read in the pore.
    fn read(&self, point: [f64; 2]) -> Option<[f64; 4]> {
        let (pores, flow, slack) = (self.pores, &self.now.flow, 1e-7 * self.pores.narrowest());
        let near = [[slack, slack], [slack, -slack], [-slack, slack], [-slack, -slack]].into_iter();
        let cell = near
            .filter_map(|[x, y]| pores.locate([point[0] + x, point[1] + y]).ok())
            .find(|&cell| pores.is_open[cell])?;
        let [along, across] = flow.velocity_at(pores, cell, point);
        Some([flow.pressure_at(pores, cell, point), along, across, self.now.concentrations[cell]])
    }

    pub(crate) fn check_gauges(&self) -> Result<(), Failure> {
        let (case, description) = (self.pores.case, &self.pores.case.description);
        let probe = description.probes.iter().position(|probe| self.read(plane(&probe.at)).is_none());
        let line =
            description.lines.iter().position(|line| stations(line).all(|point| self.read(point).is_none()));
        let key =
            probe.map(|index| format!("probes.{index}.at")).or(line.map(|index| format!("lines.{index}")));
        key.map_or(Ok(()), |key| Err(Failure::input(case.error(&key, "lies in no pore"))))
    }

    fn inflows(&self, side: usize) -> impl Iterator<Item = f64> {
        self.pores.along(side).map(move |cell| self.now.flow.inflow(self.pores, cell, side))
    }

    /// What enters and what leaves (m3/s).
    pub(crate) fn rates(&self) -> [f64; 2] {
        [1.0, -1.0].map(|sign: f64| {
            (0..4).flat_map(|side| self.inflows(side)).map(|inflow| (sign * inflow).max(0.0)).sum()
        })
    }

    pub fn balance(&self) -> Balance {
        let (description, room) =
            (&self.pores.case.description, self.pores.open.iter().map(|&cell| self.pores.area(cell)).sum());
        let [injected, produced] = if description.time.is_some() { self.now.passed } else { self.rates() };
        // In fluid at rest, the flows are what rounding the pressure drives.
        let pressure =
            self.now.flow.pressures.iter().fold(0.0_f64, |most, pressure| most.max(pressure.abs()));
        let idle = 1e-4 * pressure * self.pores.narrowest().powi(2) / description.phases[0].viscosity.si;
        let scale = injected + produced + if description.time.is_some() { room } else { idle };
        Balance { room, injected, produced, error: (injected - produced).abs() / (scale + f64::MIN_POSITIVE) }
    }

    fn upscaled(&self) -> Option<(&Slab<'_>, &Upscaled)> {
        self.slab.as_ref().zip(self.now.upscaled.as_deref())
    }

    /// `None` until the upscaling has started.
    pub fn comparison(&self) -> Option<Comparison> {
        use Carrier::{Coarse, Fine, Unseparated};
        let (slab, upscaled) = self.upscaled()?;
        let speeds = |[found, wanted]: [Carrier; 2], continuum: usize| {
            let wanted = upscaled.along(wanted, continuum);
            relative(&upscaled.along(found, continuum), &wanted, &wanted)
        };
        let of_speeds = |pair: [Carrier; 2]| [0, 1].map(|phase| speeds(pair, phase));
        let of_amounts = |carrier: Carrier| {
            [0, 1].map(|phase| {
                let wanted = slab.amounts(phase, (upscaled, &self.now.concentrations));
                relative(self.now.amounts.of(carrier, phase).0, &wanted, &wanted)
            })
        };
        let gates = || upscaled.continua.gates.iter().enumerate();
        let mean_speed = |edge: usize| {
            let own = || gates().filter(|(_, gate)| gate.edge == edge);
            own().map(|(place, gate)| gate.length * upscaled.fine[place][0]).sum::<f64>()
                / own().map(|(_, gate)| gate.length).sum::<f64>()
        };
        let trapped: Vec<[f64; 3]> = gates()
            .filter(|(_, gate)| gate.continuum > 1)
            .map(|(place, gate)| {
                [upscaled.velocities[place][0], upscaled.fine[place][0], mean_speed(gate.edge)]
            })
            .collect();
        let [found, wanted, usual] =
            [0, 1, 2].map(|column| trapped.iter().map(|row| row[column]).collect::<Vec<_>>());
        Some(Comparison {
            velocities: vec![
                ("coarse_against_fine", of_speeds([Coarse, Fine])),
                ("coarse_against_unseparated", of_speeds([Coarse, Unseparated])),
                ("fine_against_unseparated", of_speeds([Fine, Unseparated])),
            ],
            amounts: ["by_coarse", "by_fine", "by_unseparated"]
                .into_iter()
                .zip(Carrier::ALL.map(of_amounts))
                .collect(),
            ganglia: (2..upscaled.continua.count).map(|ganglion| speeds([Coarse, Fine], ganglion)).collect(),
            all_ganglia: [&wanted, &usual].map(|scale| relative(&found, &wanted, scale)),
            unknowns: upscaled.unknowns,
            defect: upscaled.defect,
        })
    }

    /// Zeros until the upscaling has started.
    fn reduction_columns(&self) -> Vec<(String, f64)> {
        let own = self.comparison().unwrap_or_default();
        let mut columns = vec![
            ("coarse_unknowns".into(), own.unknowns as f64),
            ("ganglia".into(), own.ganglia.len() as f64),
        ];
        for phase in 0..2 {
            let (amounts, entered) = self.now.amounts.of(Carrier::Coarse, phase);
            let fine = self
                .upscaled()
                .map(|(slab, upscaled)| slab.amounts(phase, (upscaled, &self.now.concentrations)));
            let values = [
                ("velocity_error", own.velocities.first().map_or(0.0, |errors| errors.1[phase])),
                ("amount_error", own.amounts.first().map_or(0.0, |errors| errors.1[phase])),
                ("amount_m3", amounts.iter().sum()),
                ("fine_amount_m3", fine.map_or(0.0, |fine| fine.iter().sum())),
                ("amount_entered_m3", entered),
            ];
            columns.extend(values.map(|(name, value)| (format!("phase_{}.{name}", phase + 1), value)));
        }
        columns.extend(
            ["ganglia.velocity_error".into(), "ganglia.velocity_error_over_mean_speed".into()]
                .into_iter()
                .zip(own.all_ganglia),
        );
        columns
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
        for probe in &pores.case.description.probes {
            summary.extend(
                READINGS
                    .map(|name| format!("{}.{name}", probe.name))
                    .into_iter()
                    .zip(self.read(plane(&probe.at)).unwrap_or_default()),
            );
        }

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
    pub fn lines(&self) -> Vec<Table> {
        let line = |line: &Line| {
            let points: Vec<[f64; 3]> = stations(line).map(|[x, y]| [x, y, 0.0]).collect();
            let readings: Vec<_> =
                stations(line).map(|point| self.read(point).unwrap_or([f64::NAN; 4])).collect();
            [table(["x_m", "y_m", "z_m"], &points), table(READINGS, &readings)].concat()
        };
        self.pores
            .case
            .description
            .lines
            .iter()
            .map(line)
            .chain(self.slab.iter().flat_map(|_| self.tables()))
            .collect()
    }

    fn tables(&self) -> [Table; 3] {
        let (mut edges, mut blocks, mut amounts) = (Vec::new(), Vec::new(), Vec::new());
        if let Some((slab, upscaled)) = self.upscaled() {
            for ((gate, [x, y]), [u, v]) in
                upscaled.continua.gates.iter().zip(&upscaled.velocities).zip(&upscaled.fine)
            {
                edges.push([slab.place(gate.edge), 1.0 + gate.continuum as f64, gate.length, *x, *y, *u, *v]);
            }
            let fine = [0, 1].map(|phase| slab.amounts(phase, (upscaled, &self.now.concentrations)));
            for (block, continua) in upscaled.blocks.iter().enumerate() {
                let middle = 0.5 * (slab.place(block) + slab.place(block + 1));
                let present = (1..).zip(continua).filter(|(_, own)| own[0] > 0.0);
                blocks
                    .extend(present.map(|(label, &[area, coarse, fine])| {
                        [middle, f64::from(label), area, coarse, fine]
                    }));
                for phase in 0..2 {
                    let [a, b, c] = Carrier::ALL.map(|carrier| self.now.amounts.of(carrier, phase).0[block]);
                    amounts.push([middle, 1.0 + phase as f64, a, fine[phase][block], b, c]);
                }
            }
        }
        [
            table(
                [
                    "x_m",
                    "continuum",
                    "length_m",
                    READINGS[1],
                    READINGS[2],
                    "fine_velocity_x_m_per_s",
                    "fine_velocity_y_m_per_s",
                ],
                &edges,
            ),
            table(["x_m", "continuum", "volume_m3", "pressure_Pa", "fine_pressure_Pa"], &blocks),
            table(
                [
                    "x_m",
                    "phase",
                    "amount_m3",
                    "fine_amount_m3",
                    "amount_by_fine_m3",
                    "amount_by_unseparated_m3",
                ],
                &amounts,
            ),
        ]
    }
}
