//! How far the upscaled flow and transport lie from the fine ones: in the summary, and in the reduction's tables.

use fissura_algebra::dot;
use fissura_fem::Columns;

use crate::PoreFlow;
use crate::upscale::{Carrier, Slab, Upscaled};

/// Euclidean errors over the edges or the blocks, relative to the second thing named.
#[derive(Default)]
pub struct Comparison {
    /// Each is named, and has an error for each phase.
    pub velocities: Vec<(&'static str, [f64; 2])>,
    pub amounts: Vec<(&'static str, [f64; 2])>,
    /// Of the velocity of each ganglion; of all together; and that against the mean speed on their edges.
    pub ganglia: Vec<f64>,
    all_ganglia: [f64; 2],
    pub unknowns: usize,
    pub defect: f64,
}

fn relative(found: &[f64], wanted: &[f64], scale: &[f64]) -> f64 {
    let (apart, size) =
        (found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)), dot(scale, scale));
    if size > 0.0 { (apart.sum::<f64>() / size).sqrt() } else { 0.0 }
}

fn table<const N: usize>(names: [&str; N], rows: &[[f64; N]]) -> Columns {
    (0..N).map(|column| (names[column].into(), rows.iter().map(|row| row[column]).collect())).collect()
}

impl PoreFlow<'_> {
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
    pub(crate) fn reduction_columns(&self) -> Vec<(String, f64)> {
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

    /// Of the edges, of the blocks' pressures, and of their amounts.
    pub(crate) fn tables(&self) -> [Columns; 3] {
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
                let present = (1..).zip(continua).filter(|(_, own)| own.area > 0.0);
                blocks.extend(present.map(|(label, own)| {
                    [middle, f64::from(label), own.area, own.pressure, own.fine_pressure]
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
                    "velocity_x_m_per_s",
                    "velocity_y_m_per_s",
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
