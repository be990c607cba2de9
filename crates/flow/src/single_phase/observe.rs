//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_case::schema::single_phase::Coupling;
use fissura_time::{CellArray, Observation};

use super::{SinglePhase, to_head};

/// In m3 at the reference density; the flows of a steady case in m3/s.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub initial: f64,
    /// From the potentials alone, the wells' bores included.
    pub in_place: f64,
    pub in_blocks: f64,
    /// Through the wells, sides and sources whose net flow is inward, and the others.
    pub injected: f64,
    pub produced: f64,
    pub error: f64,
}

impl Balance {
    /// What has appeared from nowhere.
    pub fn defect(&self) -> f64 {
        self.in_place - self.initial - (self.injected - self.produced)
    }
}

impl SinglePhase<'_> {
    /// For each cell: what its blocks hold, their weight in a mean, and their weighted potential.
    fn block_contents(&self, potentials: &[f64]) -> Vec<[f64; 3]> {
        let (field, layers) = (&self.field, self.field.graph.layers);
        let mut contents = vec![[0.0; 3]; field.cells.len()];
        let mut add = |cell: usize, storage: fissura_diffusion::Storage, [amount, potential]: [f64; 2]| {
            let weight = if storage.pores > 0.0 { storage.pores } else { storage.capacity };
            contents[cell] = [
                contents[cell][0] + amount,
                contents[cell][1] + weight,
                contents[cell][2] + weight * potential,
            ];
        };
        for family in &field.blocks {
            family
                .members()
                .iter()
                .enumerate()
                .for_each(|(index, member)| add(member.cell, member.storage, family.content(index)));
        }
        for (node, (&storage, &potential)) in field
            .storages
            .iter()
            .zip(potentials)
            .enumerate()
            .filter(|&(node, _)| node % layers > 0 && field.is_present[node])
        {
            let storage = if storage.pores + storage.capacity > 0.0 || field.case.description.time.is_some() {
                storage
            } else {
                fissura_diffusion::Storage { pores: 0.0, capacity: f64::EPSILON }
            };
            add(node / layers, storage, [field.fluid.amount(storage, potential)[0], potential]);
        }
        contents
    }

    pub fn balance(&self) -> Balance {
        let (field, ledger, is_steady) =
            (&self.field, &self.ledger, self.field.case.description.time.is_none());
        let held = self.held();
        let fractures = field
            .storages
            .iter()
            .zip(held.iter())
            .step_by(field.graph.layers)
            .map(|(&storage, &potential)| field.fluid.amount(storage, potential)[0]);
        let [in_fractures, in_blocks] = self
            .communicator()
            .sum([fractures.sum(), self.block_contents(&held).iter().map(|content| content[0]).sum()]);
        let in_bores: f64 = field
            .wells
            .iter()
            .zip(&ledger.potentials)
            .zip(&self.well_origins)
            .map(|((well, now), origin)| well.storage * (now - origin))
            .sum();
        let [injected, produced] = [1.0, -1.0].map(|sign: f64| {
            if is_steady { &ledger.rates } else { &ledger.totals }
                .iter()
                .map(|inflow| (sign * inflow).max(0.0))
                .sum::<f64>()
        });
        let in_place = in_fractures + in_blocks + in_bores;
        // Where nothing flows, the scale is what would if the potential fell to zero over a thousand cells.
        let idle = field
            .outlets
            .iter()
            .map(|outlet| 1e-3 * outlet.conductance * field.potentials[outlet.node].abs());
        let idle = idle
            .chain(field.completions.iter().map(|one| 1e-3 * one.index * field.potentials[one.node].abs()))
            .sum();
        let (stored, scale) = if is_steady {
            (0.0, self.communicator().sum([idle])[0])
        } else {
            (in_place - ledger.initial, in_place.abs().max(ledger.initial.abs()))
        };
        let error =
            (injected - produced - stored).abs() / (scale.max(injected + produced) + f64::MIN_POSITIVE);
        Balance {
            initial: if is_steady { in_place } else { ledger.initial },
            in_place,
            in_blocks,
            injected,
            produced,
            error,
        }
    }

    fn fields(&self) -> Vec<CellArray> {
        let (field, description) = (&self.field, &self.field.case.description);
        let (fluid, held) = (&field.fluid, self.held());
        let shown = self.shown(&held);
        let now = field.of_fractures(&shown);
        let mut fields = vec![CellArray::new(
            "pressure_Pa",
            1,
            now.iter().map(|&potential| fluid.pressure(potential)).collect(),
        )];
        if !description.blocks.is_empty() {
            // A cell without blocks shows its own value, so that plots and probes have no holes.
            let means = self.block_contents(&shown).into_iter().zip(&now).map(|([_, weight, sum], &own)| {
                fluid.pressure(if weight > 0.0 { sum / weight } else { own })
            });
            fields.push(CellArray::new("block_pressure_Pa", 1, means.collect()));
        }
        if description.speaks_of_heads() {
            let heads = |potentials: &[f64]| -> Vec<f64> {
                potentials
                    .iter()
                    .zip(&field.cells)
                    .map(|(&potential, &cell)| {
                        to_head(fluid, description.gravity.si, potential, field.grid.centre(cell)[2])
                    })
                    .collect()
            };
            let origins = field.of_fractures(&self.shown(&self.origins));
            let drawdowns =
                heads(&origins).into_iter().zip(heads(&now)).map(|(origin, now)| origin - now).collect();
            fields.push(CellArray::new("head_m", 1, heads(&now)));
            fields.extend(description.initial.as_ref().map(|_| CellArray::new("drawdown_m", 1, drawdowns)));
        }
        fields
    }

    /// The rates are those of the step that was just accepted, and zero before the first.
    pub fn observe(&self) -> Observation {
        let (field, ledger, balance, fields) = (&self.field, &self.ledger, self.balance(), self.fields());
        let (description, fluid) = (&field.case.description, &field.fluid);
        let is_transient = description.time.is_some();
        let volumes = field.cells.iter().map(|&cell| field.grid.volume(cell));
        let means = volumes.enumerate().fold([0.0; 3], |sums, (cell, volume)| {
            [
                sums[0] + volume,
                sums[1] + volume * fields[0].values[cell],
                sums[2] + volume * fields.get(1).map_or(0.0, |blocks| blocks.values[cell]),
            ]
        });
        let [volume, pressure, block_pressure] = self.communicator().sum(means);
        let columns = [
            ("produced_m3", is_transient.then_some(balance.produced)),
            ("injected_m3", is_transient.then_some(balance.injected)),
            ("in_place_m3", is_transient.then_some(balance.in_place)),
            ("in_blocks_m3", is_transient.then_some(balance.in_blocks)),
            ("mean_pressure_Pa", Some(pressure / volume)),
            ("mean_block_pressure_Pa", (!description.blocks.is_empty()).then_some(block_pressure / volume)),
            ("mass_balance_error", Some(balance.error)),
            (
                "mass_defect_m3",
                (description.solver.coupling != Coupling::Monolithic).then(|| balance.defect()),
            ),
            ("reduction_error", self.reduction_errors().map(|errors| errors.of_change)),
        ];
        let mut summary: Vec<(String, f64)> =
            columns.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect();
        for (number, (given, well)) in description.wells.iter().zip(&field.wells).enumerate() {
            let head = |potential: f64| {
                description
                    .speaks_of_heads()
                    .then(|| to_head(fluid, description.gravity.si, potential, well.depth))
            };
            let (now, origin) = (
                head(ledger.potentials[number]),
                head(self.well_origins[number]).filter(|_| description.initial.is_some()),
            );
            let own = [
                ("bhp_Pa", Some(fluid.pressure(ledger.potentials[number]))),
                ("head_m", now),
                ("drawdown_m", origin.zip(now).map(|(origin, now)| origin - now)),
                ("rate_m3_per_s", Some(0.0 - well.sign * ledger.rates[number])),
                (
                    if well.sign > 0.0 { "produced_m3" } else { "injected_m3" },
                    is_transient.then(|| 0.0 - well.sign * ledger.totals[number]),
                ),
            ];
            summary.extend(
                own.into_iter().filter_map(|(name, value)| Some((format!("{}.{name}", given.name), value?))),
            );
        }
        for (account, boundary) in (field.wells.len()..).zip(&description.boundaries) {
            summary.extend(
                is_transient.then(|| (format!("{}.inflow_m3", boundary.name()), ledger.totals[account])),
            );
            summary.push((format!("{}.inflow_rate_m3_per_s", boundary.name()), ledger.rates[account]));
        }
        let readings = field.gauges.probes.columns(self.communicator(), &fields);
        for (index, probe) in description.probes.iter().enumerate() {
            summary.extend(
                readings[3..].iter().map(|(name, values)| (format!("{}.{name}", probe.name), values[index])),
            );
        }
        Observation { summary, fields }
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        let fields = self.fields();
        self.field.gauges.lines.iter().map(|line| line.columns(self.communicator(), &fields)).collect()
    }
}
