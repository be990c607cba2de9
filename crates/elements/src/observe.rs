//! What a user sees: the summary's row, the fields, and the lines. All of it is collective.

use fissura_algebra::{dot, zip_with};
use fissura_case::schema::single_phase::Boundary;
use fissura_fem::{Columns, Stations, throughput};
use fissura_flow::single_phase::Balance;
use fissura_time::{CellArray, Observation};

use crate::layout::{NETWORK, Weights};
use crate::{Discrete, Elements};

/// What heads a boundary's columns.
pub(crate) fn account_name(given: &Boundary) -> String {
    let name = given.name();
    given.continuum.as_ref().map_or(name.clone(), |continuum| format!("{name}.{continuum}"))
}

/// Fields of the local nodes, at some points.
fn read(stations: &Stations<Weights>, fields: &Columns) -> Columns {
    let values = |field: &[f64]| {
        stations
            .read(|weights, _| [weights.iter().map(|&(node, weight)| weight * field[node as usize]).sum()])
    };
    fields.iter().map(|(name, field)| (name.clone(), values(field).into_flattened())).collect()
}

impl Discrete<'_> {
    /// Each field at the local nodes, for some values of the owned unknowns.
    fn nodal(&self, values: &[f64]) -> Columns {
        let (Self { layout, law, .. }, description) = (self, &self.case.description);
        let (continua, spread) = (layout.continua, |owned: &[f64]| layout.space.spread(owned));
        // Where a family is absent it shows the first continuum, so that plots and probes have no holes.
        let shown =
            |unknown: usize| values[unknown - usize::from(self.is_idle[unknown]) * (unknown % continua)];
        let local = spread(&(0..values.len()).map(shown).collect::<Vec<f64>>());
        let pressures = |continuum: usize| -> Vec<f64> {
            let nodes = local.chunks(continua).zip(&layout.points);
            nodes.map(|(own, point)| law.pressure(own[continuum], point[2])).collect()
        };
        let mut fields = vec![("pressure_Pa".into(), pressures(0))];
        if continua > 1 {
            let (families, rooms) = (Vec::from_iter((1..continua).map(pressures)), spread(&self.rooms));
            let mean = |(node, rooms): (usize, &[f64])| {
                let is_empty = rooms[1..].iter().all(|&room| room == 0.0);
                let weights = || rooms[1..].iter().map(|&room| if is_empty { 1.0 } else { room });
                weights().zip(&families).map(|(weight, own)| weight * own[node]).sum::<f64>()
                    / weights().sum::<f64>()
            };
            fields.push(("block_pressure_Pa".into(), rooms.chunks(continua).enumerate().map(mean).collect()));
            let named = (1..).zip(families).map(|(family, own)| (format!("block_{family}_pressure_Pa"), own));
            fields.extend(named.filter(|_| continua > 2));
        }
        if description.speaks_of_heads() {
            let heads =
                |local: &[f64]| Vec::from_iter(local.iter().step_by(continua).map(|&own| law.head(own)));
            fields.push(("head_m".into(), heads(&local)));
            if description.initial.is_some() {
                let fall =
                    zip_with(&heads(&spread(&self.initial)), &heads(&local), |origin, now| origin - now);
                fields.push(("drawdown_m".into(), fall));
            }
        }
        fields
    }

    /// The mean of a field of the local nodes over each cell.
    pub(crate) fn cell_means(&self, field: &[f64]) -> Vec<f64> {
        let mean = |cell: usize| {
            let (nodes, shares) = (self.layout.nodes(cell), self.layout.shares(cell));
            let sum: f64 = nodes.iter().zip(shares).map(|(&node, share)| share * field[node as usize]).sum();
            sum / shares.iter().sum::<f64>()
        };
        (0..self.layout.cells()).map(mean).collect()
    }

    /// All that any values of the owned unknowns show by themselves: the mean pressures, the probes and the fields.
    pub fn observe(&self, values: &[f64]) -> Observation {
        let (layout, fields, mut summary) = (self.layout, self.nodal(values), Vec::new());
        let volumes: Vec<f64> = self.volumes.iter().step_by(layout.continua).copied().collect();
        for (name, field) in fields.iter().filter(|field| field.0.ends_with("_Pa")) {
            let [sum, volume] =
                layout.world.sum([dot(&volumes, &field[..volumes.len()]), volumes.iter().sum()]);
            summary.push((format!("mean_{name}"), sum / volume));
        }
        summary.extend(layout.gauges.probes(|stations| read(stations, &fields)));
        let fields = fields.into_iter().map(|(name, field)| CellArray::new(name, 1, self.cell_means(&field)));
        Observation { summary, fields: fields.collect() }
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self, values: &[f64]) -> Vec<Columns> {
        let fields = self.nodal(values);
        self.layout.gauges.lines(|stations| read(stations, &fields))
    }

    /// In each continuum, with its share of the fractures (m3).
    pub(crate) fn in_place(&self, values: &[f64]) -> Vec<f64> {
        let (mut sums, pores) = (vec![0.0; self.layout.continua], f64::from(self.law.fluid.is_liquid()));
        let content = self.content(values).expect("a product of vectors that fit cannot fail");
        for (unknown, content) in content.into_iter().enumerate() {
            sums[unknown % self.layout.continua] += content + pores * self.rooms[unknown];
        }
        self.layout.world.sum_each(&sums)
    }
}

impl Elements<'_> {
    pub fn balance(&self) -> Balance {
        self.balance_of(&self.values())
    }

    fn balance_of(&self, values: &[f64]) -> Balance {
        let (discrete, ledger, (initial, origins)) = (&self.discrete, &self.march.ledger, &self.origin);
        let (is_steady, held) = (discrete.case.description.time.is_none(), discrete.in_place(values));
        let bores = discrete
            .wells
            .iter()
            .enumerate()
            .map(|(at, well)| well.storage * (ledger.potentials[at] - origins[at]));
        let in_place = held.iter().copied().chain(bores).sum::<f64>();
        let [injected, produced] = throughput(if is_steady { &ledger.rates } else { &ledger.totals });
        let (stored, scale) = if is_steady {
            // Where nothing flows, the scale is what would if the potential fell to zero over a thousand cells.
            let ties = discrete.stiffness.diagonal().unwrap_or_default();
            let ends =
                discrete.held.iter().map(|own| own.0).chain(discrete.taps.iter().flatten().map(|own| own.0));
            let idle =
                ends.map(|unknown| 1e-3 * (ties[unknown] * discrete.law.potential(values[unknown])).abs());
            (0.0, discrete.layout.world.sum([idle.sum()])[0])
        } else {
            (in_place - initial, in_place.abs().max(initial.abs()))
        };
        Balance {
            initial: if is_steady { in_place } else { *initial },
            in_place,
            in_blocks: held[1..].iter().fold(0.0, |sum, own| sum + own),
            injected,
            produced,
            decayed: 0.0,
            error: (injected - produced - stored).abs()
                / (scale.max(injected + produced) + f64::MIN_POSITIVE),
        }
    }

    /// The inflow from fractures at one pressure, per bulk volume and difference from the first continuum's mean,
    /// times the viscosity. At late times that is the coefficient of an exchange that stands for them.
    fn transfer_coefficient(&self, boundary: usize, values: &[f64]) -> f64 {
        let (discrete, continua) = (&self.discrete, self.discrete.layout.continua);
        let potential = |unknown: usize| discrete.law.potential(values[unknown]);
        let held = discrete.held.iter().filter(|own| own.1 == boundary).map(|own| potential(own.0));
        let [held] = discrete.layout.world.max([held.fold(f64::MIN, f64::max)]);
        let lack =
            (0..values.len()).step_by(continua).map(|at| discrete.volumes[at] * (held - potential(at)));
        let rate = self.march.ledger.rates[discrete.wells.len() + boundary];
        if rate == 0.0 {
            0.0
        } else {
            discrete.law.fluid.viscosity * rate / discrete.layout.world.sum([lack.sum()])[0]
        }
    }

    /// The columns of the wells and of the boundaries.
    fn flows(&self, values: &[f64]) -> Vec<(String, f64)> {
        let (description, ledger, law) =
            (&self.discrete.case.description, &self.march.ledger, &self.discrete.law);
        let (is_transient, mut columns) = (description.time.is_some(), Vec::new());
        let mut show =
            |name: String, is_shown: bool, value: f64| columns.extend(is_shown.then_some((name, value)));
        for (at, (given, well)) in description.wells.iter().zip(&self.discrete.wells).enumerate() {
            let (name, now, has_heads) = (&given.name, ledger.potentials[at], description.speaks_of_heads());
            show(format!("{name}.bhp_Pa"), true, law.pressure_of(now, well.depth));
            show(format!("{name}.head_m"), has_heads, law.head(now));
            let fall = law.head(self.origin.1[at]) - law.head(now);
            show(format!("{name}.drawdown_m"), has_heads && description.initial.is_some(), fall);
            show(format!("{name}.rate_m3_per_s"), true, 0.0 - well.sign * ledger.rates[at]);
            let total = if well.sign > 0.0 { "produced" } else { "injected" };
            show(format!("{name}.{total}_m3"), is_transient, 0.0 - well.sign * ledger.totals[at]);
        }
        for (index, given) in description.boundaries.iter().enumerate() {
            let (account, name) = (description.wells.len() + index, account_name(given));
            show(format!("{name}.inflow_m3"), is_transient, ledger.totals[account]);
            show(format!("{name}.inflow_rate_m3_per_s"), true, ledger.rates[account]);
            let is_even = given.pressure.as_ref().is_some_and(|pressure| pressure.as_uniform().is_some());
            if name == NETWORK && is_even {
                show(format!("{name}.transfer_coefficient"), true, self.transfer_coefficient(index, values));
            }
        }
        columns
    }

    /// The rates are those of the step that was just accepted, and zero before the first.
    pub fn observe(&self) -> Observation {
        let values = self.values();
        let (description, balance) = (&self.discrete.case.description, self.balance_of(&values));
        let (mut seen, is_transient) = (self.discrete.observe(&values), description.time.is_some());
        let Balance { produced, injected, in_place, in_blocks, error, .. } = balance;
        let volumes = [
            ("produced", produced),
            ("injected", injected),
            ("in_place", in_place),
            ("in_blocks", in_blocks),
        ];
        let volumes = volumes.map(|(name, value)| (format!("{name}_m3"), value));
        let mut summary: Vec<(String, f64)> = volumes.into_iter().filter(|_| is_transient).collect();
        summary.push(("mass_balance_error".into(), error));
        summary.extend(self.flows(&values));
        let errors = self.errors().into_iter().take(1).flat_map(|error| error.norms);
        summary.extend(
            errors.filter(|norm| norm.0 == "l2_of_change").map(|norm| ("reduction_error".into(), norm.1)),
        );
        summary.append(&mut seen.summary);
        if let Some(macroscopic) = self.macroscopic() {
            let pressures =
                macroscopic.pressures(&self.discrete, self.march.coefficients().unwrap_or_default());
            let field = |(own, values)| CellArray::new(format!("continuum_{own}_pressure_Pa"), 1, values);
            seen.fields.extend((1..).zip(pressures).map(field));
        }
        Observation { summary, ..seen }
    }
}
