//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_algebra::add_scaled;
use fissura_fem::{Balance, Columns, Rule, throughput};
use fissura_mesh::vector::length;
use fissura_time::{CellArray, Observation, Operator, System};

use crate::FreeFlow;
use crate::layout::{CONDUIT, ROCK};
use crate::reader::{Reader, Reading};
use crate::sides::Coupled;

/// The readings of this rank's cells of the case's grid.
#[derive(Default)]
struct Means {
    cells: Vec<Reading>,
    /// The side of each.
    sides: Vec<f64>,
    /// For each side, the integrals of the two pressures and of the speed.
    integrals: [[f64; 3]; 2],
    /// Of the conduits' cells (m/s).
    fastest: f64,
}

impl Means {
    fn new(coupled: &Coupled, reader: &Reader) -> Self {
        let mut means = Self::default();
        for (number, side) in coupled.present() {
            let rule = Rule::new(side.space.element(0).degree(coupled.setting.dimension));
            for cell in side.patch.cells() {
                let points = rule.on(cell).weights.len();
                coupled.layout.subgrids[number].on_pieces(&rule, cell, |quadrature| {
                    let readings = reader.read(number, cell, &quadrature.offsets);
                    for (readings, weights) in readings.chunks(points).zip(quadrature.weights.chunks(points))
                    {
                        means.push(number, readings, weights);
                    }
                });
            }
        }
        means
    }

    /// Adds a cell, from its readings at the points of a quadrature.
    fn push(&mut self, side: usize, readings: &[Reading], weights: &[f64]) {
        let (mut sums, volume) = (Reading::default(), weights.iter().sum::<f64>());
        readings.iter().zip(weights).for_each(|(here, &weight)| add_scaled(&mut sums, weight, here));
        let flow = length([sums[1], sums[2], sums[3]]);
        add_scaled(&mut self.integrals[side], 1.0, &[sums[0], sums[4], flow]);
        self.fastest = self.fastest.max(if side == CONDUIT { flow / volume } else { 0.0 });
        self.cells.push(sums.map(|sum| sum / volume));
        self.sides.push(side as f64);
    }
}

impl FreeFlow<'_> {
    fn totals(&self) -> &[f64] {
        &self.integrator.values()[self.coupled().owned()..]
    }

    pub fn balance(&self) -> Balance {
        let (Coupled { accounts, setting, layout, pores, .. }, equations) =
            (self.coupled(), &self.integrator.system);
        let is_steady = setting.description.time.is_none();
        let [injected, produced] = throughput(&self.totals()[..accounts.exchange()]);
        let stored = if is_steady {
            0.0
        } else {
            equations.stored(self.integrator.values()) - self.totals()[accounts.baseline()]
        };
        let room = pores + layout.survey.volumes[CONDUIT];
        let scale = if is_steady { equations.turnover } else { room + injected + produced };
        Balance::new(room, stored, [injected, produced], scale)
    }

    /// The columns of the accounts. Rates are the means over the step that was just accepted, and zero before the first.
    fn flows(&self) -> Vec<(String, f64)> {
        let (Coupled { setting, accounts, .. }, mut columns) = (self.coupled(), Vec::new());
        let mut show = |name: &str, account: usize| {
            let is_steady = setting.description.time.is_none();
            let rates = if is_steady { self.totals() } else { self.integrator.rates() };
            columns.extend((!is_steady).then(|| (format!("{name}_m3"), self.totals()[account])));
            columns.push((format!("{name}_rate_m3_per_s"), rates[account]));
        };
        show("exchange", accounts.exchange());
        show("source", accounts.sources());
        if setting.description.exact.is_some() {
            show("outer_inflow", accounts.exact());
        }
        let entries = setting.description.boundaries.iter().enumerate();
        for (account, entry) in entries.filter(|(_, entry)| entry.cased.is_none()) {
            show(&format!("{}.inflow", entry.at), account);
        }
        columns
    }

    /// The columns that describe the whole model.
    fn overview(&self, means: &Means) -> Vec<(String, f64)> {
        let (Coupled { setting, world, layout, .. }, balance) = (self.coupled(), self.balance());
        let (survey, is_transient) = (&layout.survey, setting.description.time.is_some());
        let [rock, conduit] = [ROCK, CONDUIT]
            .map(|side| world.sum(means.integrals[side]).map(|sum| sum / survey.volumes[side]));
        let diameter = 4.0 * survey.volumes[CONDUIT] / survey.wall_area;
        let (values, equations) = (self.integrator.values(), &self.integrator.system);
        let energy = equations
            .apply(Operator::Mass, values)
            .map_or(f64::NAN, |weighed| 0.5 * equations.dot(values, &weighed));
        let columns = [
            ("stored_m3", is_transient.then_some(balance.stored)),
            ("energy_J", is_transient.then_some(energy)),
            ("mean_pressure_Pa", Some(rock[0])),
            ("mean_block_pressure_Pa", (setting.continua() > 1).then_some(rock[1])),
            ("mean_conduit_pressure_Pa", Some(conduit[0])),
            ("largest_conduit_speed_m_per_s", Some(world.max([means.fastest])[0])),
            ("reynolds_number", Some(setting.density() * conduit[2] * diameter / setting.viscosity())),
            ("mass_balance_error", Some(balance.error)),
        ];
        columns.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
    }

    pub fn observe(&self) -> Observation {
        let reader = self.reader();
        let means = Means::new(self.coupled(), &reader);
        let mut summary = [self.flows(), self.overview(&means)].concat();
        summary.extend(
            self.measure(false).into_iter().map(|error| (format!("error.{}", error.field), error.l2)),
        );
        summary.extend(
            self.departures().iter().map(|own| (format!("reduction_error.{}", own.field), own.relative()[0])),
        );
        summary.extend(self.gauges.probes(|stations| reader.at_stations(stations)));

        let mut fields = Vec::new();
        for (name, unit, places) in reader.fields() {
            let values = means.cells.iter().flat_map(|mean| &mean[places.clone()]).copied().collect();
            fields.push(CellArray::new(format!("{name}_{unit}"), places.len(), values));
        }
        fields.push(CellArray::new("conduit", 1, means.sides));
        Observation { summary, fields }
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self) -> Vec<Columns> {
        let reader = self.reader();
        self.gauges.lines(|stations| reader.at_stations(stations))
    }
}
