//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_blocks::Content;
use fissura_case::schema::WellKind;
use fissura_physics::pair::Pair;
use fissura_physics::{OIL, PRESSURE, SATURATION, WATER};
use fissura_time::{CellArray, Observation};

use super::TwoPhase;

/// The volumes of water and oil (m3).
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub initial: Pair,
    /// Computed from the pressures and saturations alone.
    pub in_place: Pair,
    pub in_blocks: Pair,
    pub injected: Pair,
    pub produced: Pair,
    /// Of the oil, weighted by pore volume over all continua (Pa).
    pub mean_pressure: f64,
}

impl Balance {
    fn times(self, factors: Pair) -> Self {
        let [initial, in_place, in_blocks, injected, produced] =
            [self.initial, self.in_place, self.in_blocks, self.injected, self.produced]
                .map(|volumes| [WATER, OIL].map(|phase| factors[phase] * volumes[phase]));
        Self { initial, in_place, in_blocks, injected, produced, ..self }
    }

    /// What the flows do not account for, relative to the amount of that phase in place.
    pub fn errors(&self) -> Pair {
        let all = self.initial[WATER] + self.initial[OIL];
        [WATER, OIL].map(|phase| {
            let missing =
                self.initial[phase] + self.injected[phase] - self.produced[phase] - self.in_place[phase];
            // A phase that is absent is measured against a trace of the other.
            missing.abs() / self.in_place[phase].max(self.initial[phase]).max(1e-6 * all)
        })
    }
}

impl TwoPhase<'_> {
    pub(super) fn contents(&self) -> Vec<Content> {
        let mut contents = vec![Content::default(); self.reservoir.cells.len()];
        self.reservoir.blocks.iter().for_each(|family| family.survey(&mut contents));
        self.reservoir.continua.iter().for_each(|continuum| continuum.survey(&mut contents));
        contents
    }

    /// See [`fissura_blocks::BlockModel::overdrawn`].
    pub fn overdrawn_blocks(&self) -> u64 {
        let own: usize = self.reservoir.blocks.iter().map(|family| family.overdrawn()).sum();
        self.reservoir.communicator.count(own as u64)
    }

    /// At the surface.
    pub fn balance(&self) -> Balance {
        self.own_balance().times(self.reservoir.media.surface)
    }

    /// At the reference density.
    pub(super) fn own_balance(&self) -> Balance {
        self.balance_with(&self.contents())
    }

    fn balance_with(&self, contents: &[Content]) -> Balance {
        let reservoir = &self.reservoir;
        let mut sums = [[0.0; 2]; 5];
        let [in_fractures, in_blocks, produced, injected, pressure] = &mut sums;
        for (((unknowns, pores), amount), content) in
            reservoir.unknowns.iter().zip(&reservoir.pores).zip(&self.held).zip(contents)
        {
            for phase in [WATER, OIL] {
                in_fractures[phase] += amount[phase];
                in_blocks[phase] += content.amount[phase];
            }
            *pressure = [
                pressure[0] + pores * unknowns[PRESSURE] + content.unknowns[PRESSURE],
                pressure[1] + pores + content.pores,
            ];
        }
        for phase in [WATER, OIL] {
            (produced[phase], injected[phase]) = self
                .totals
                .iter()
                .fold((0.0, 0.0), |(out, into), total| (out + total[0][phase], into + total[1][phase]));
        }
        let sums = reservoir.communicator.sum::<10>(bytemuck::cast(sums));
        let [in_fractures, in_blocks, produced, injected, pressure]: [Pair; 5] = bytemuck::cast(sums);
        let in_place = [WATER, OIL].map(|phase| in_fractures[phase] + in_blocks[phase]);
        Balance {
            initial: self.ledger.initial,
            in_place,
            in_blocks,
            injected,
            produced,
            mean_pressure: pressure[0] / pressure[1],
        }
    }

    /// The rates are those of the step that was just accepted, and zero before the first.
    pub fn observe(&self) -> Observation {
        let (reservoir, contents) = (&self.reservoir, self.contents());
        let balance = self.balance_with(&contents).times(reservoir.media.surface);
        let (flows, wells) = self.flows();
        let [water_rate, oil_rate, injection] = flows;
        let oil_produced = balance.produced[OIL] - balance.injected[OIL];
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let field = [
            ("oil_produced_m3", oil_produced),
            ("water_produced_m3", balance.produced[WATER]),
            ("water_injected_m3", balance.injected[WATER]),
            ("water_in_blocks_m3", balance.in_blocks[WATER]),
            ("oil_in_blocks_m3", balance.in_blocks[OIL]),
            ("water_in_place_m3", balance.in_place[WATER]),
            ("oil_in_place_m3", balance.in_place[OIL]),
            ("oil_rate_m3_per_s", oil_rate),
            ("water_rate_m3_per_s", water_rate),
            ("injection_rate_m3_per_s", injection),
            ("water_cut", share(water_rate, water_rate + oil_rate)),
            ("recovery_factor", share(oil_produced, balance.initial[OIL])),
            ("mean_pressure_Pa", balance.mean_pressure),
            ("mass_balance_error", balance.errors()[WATER].max(balance.errors()[OIL])),
        ];
        let mut summary: Vec<(String, f64)> = field.map(|(name, value)| (name.into(), value)).into();
        summary.extend(wells);

        let mut fields = vec![
            CellArray::new(
                "pressure_Pa",
                1,
                reservoir.unknowns.iter().map(|unknowns| unknowns[PRESSURE]).collect(),
            ),
            CellArray::new(
                "water_saturation",
                1,
                reservoir.unknowns.iter().map(|unknowns| unknowns[SATURATION]).collect(),
            ),
        ];
        if !reservoir.case.description.blocks.is_empty() {
            // A cell without blocks shows its own values, so that plots and probes have no holes.
            let mean = |unknown: usize| {
                let cells = contents.iter().zip(&reservoir.unknowns);
                cells
                    .map(|(content, own)| {
                        if content.pores > 0.0 {
                            content.unknowns[unknown] / content.pores
                        } else {
                            own[unknown]
                        }
                    })
                    .collect()
            };
            fields.push(CellArray::new("block_pressure_Pa", 1, mean(PRESSURE)));
            fields.push(CellArray::new("block_water_saturation", 1, mean(SATURATION)));
        }
        let readings: Vec<Vec<f64>> = fields
            .iter()
            .map(|field| reservoir.gauges.probes.read(reservoir.communicator, |cell| field.values[cell]))
            .collect();
        for (index, probe) in reservoir.case.description.probes.iter().enumerate() {
            summary.extend(
                fields
                    .iter()
                    .zip(&readings)
                    .map(|(field, values)| (format!("{}.{}", probe.name, field.name), values[index])),
            );
        }
        Observation { summary, fields }
    }

    /// The whole model's rates of water produced, oil produced and water injected; and the wells' columns.
    fn flows(&self) -> ([f64; 3], Vec<(String, f64)>) {
        let (reservoir, has_stepped) = (&self.reservoir, self.ledger.steps[0] > 0.0);
        let (sources, surface) = (&reservoir.sources, reservoir.media.surface);
        // For each well: its pressure; its rates of water out, oil out and water in; and their totals.
        let (mut wells, mut field) = (vec![[0.0; 7]; sources.all_wells.len()], [0.0; 3]);
        for sink in &self.trial.sinks {
            let [water, oil] = [WATER, OIL].map(|phase| surface[phase] * sink.rate[phase]);
            let injects = sources.injects(sink.source).unwrap_or(water < 0.0);
            let rates = if injects { [0.0, oil, -water] } else { [water, oil, 0.0] };
            (0..3).for_each(|column| field[column] += rates[column]);
            if let Some(well) = wells.get_mut(sink.source) {
                // A well's own rates are those of the time in which it works.
                let efficiency = sources.period(sink.source).efficiency.max(f64::MIN_POSITIVE);
                (0..3).for_each(|column| well[1 + column] += rates[column] / efficiency);
            }
        }
        for (well, [out, into]) in wells.iter_mut().zip(&self.totals) {
            well[4..].copy_from_slice(&[
                surface[WATER] * out[WATER],
                surface[OIL] * out[OIL],
                surface[WATER] * into[WATER],
            ]);
        }
        for local in sources.wells.iter().filter(|local| local.is_owned) {
            let shut_in = reservoir.unknowns[local.well.completions[0].cell][PRESSURE];
            wells[local.number][0] = if has_stepped { local.well.pressure } else { shut_in };
        }

        let (wells, mut columns) = (reservoir.communicator.sum_each(wells.as_flattened()), Vec::new());
        for (number, (name, values)) in sources.all_wells.iter().zip(wells.as_chunks().0).enumerate() {
            let [pressure, water_rate, oil_rate, injection, water, oil, injected] = *values;
            let [produces, injects] =
                [WellKind::Producer, WellKind::Injector].map(|kind| sources.is_ever(number, kind));
            let own = [
                ("bhp_Pa", pressure, true),
                ("oil_rate_m3_per_s", oil_rate, produces),
                ("water_rate_m3_per_s", water_rate, produces),
                ("oil_produced_m3", oil, produces),
                ("water_produced_m3", water, produces),
                ("injection_rate_m3_per_s", injection, injects),
                ("water_injected_m3", injected, injects),
            ];
            columns.extend(
                own.iter()
                    .filter(|own| own.2)
                    .map(|(quantity, value, _)| (format!("{name}.{quantity}"), *value)),
            );
        }
        (reservoir.communicator.sum(field), columns)
    }

    /// For each of the case's lines, its columns: the coordinates, then the given fields.
    pub fn lines(&self, fields: &[CellArray]) -> Vec<Vec<(String, Vec<f64>)>> {
        self.reservoir
            .gauges
            .lines
            .iter()
            .map(|line| line.columns(self.reservoir.communicator, fields))
            .collect()
    }
}
