//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_case::schema::single_phase::Coupling;
use fissura_time::{CellArray, Observation};

use super::{SinglePhase, to_head};

impl SinglePhase<'_> {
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

    fn well_columns(&self, number: usize) -> impl Iterator<Item = (&'static str, f64)> {
        let (field, ledger, description) = (&self.field, &self.ledger, &self.field.case.description);
        let well = &field.wells[number];
        let head = |potential: f64| {
            description
                .speaks_of_heads()
                .then(|| to_head(&field.fluid, description.gravity.si, potential, well.depth))
        };
        let now = head(ledger.potentials[number]);
        let origin = head(self.well_origins[number]).filter(|_| description.initial.is_some());
        let total = if well.sign > 0.0 { "produced_m3" } else { "injected_m3" };
        // Taken from zero, since a plain negation would print a shut well's rate as -0.
        let columns = [
            ("bhp_Pa", Some(field.fluid.pressure(ledger.potentials[number]))),
            ("head_m", now),
            ("drawdown_m", origin.zip(now).map(|(origin, now)| origin - now)),
            ("rate_m3_per_s", Some(0.0 - well.sign * ledger.rates[number])),
            (total, description.time.is_some().then(|| 0.0 - well.sign * ledger.totals[number])),
        ];
        columns.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    /// The rates are those of the step that was just accepted, and zero before the first.
    pub fn observe(&self) -> Observation {
        let (field, ledger, balance, fields) = (&self.field, &self.ledger, self.balance(), self.fields());
        let description = &field.case.description;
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
        for (number, given) in description.wells.iter().enumerate() {
            summary.extend(
                self.well_columns(number).map(|(name, value)| (format!("{}.{name}", given.name), value)),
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
