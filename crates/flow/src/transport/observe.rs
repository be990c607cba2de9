//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_case::schema::WellKind;
use fissura_time::{CellArray, Observation};

use super::ledger::{Book, Moments, Tally};
use super::{Balance, Content, Transport};

/// Moments of time are reported as zero until this share of the solute has passed, since they would be noise.
const TRACE: f64 = 1e-6;

impl Content {
    /// A cell without blocks shows its own value, so that plots and probes have no holes.
    pub(super) fn block_value(&self) -> f64 {
        if self.block_capacity > 0.0 { self.in_blocks / self.block_capacity } else { self.value }
    }
}

type Columns = Vec<(String, f64)>;

impl Transport<'_> {
    /// What the names of a solute's amounts start with.
    pub fn solute_name(&self, solute: usize) -> &str {
        match self.case().description.solutes() {
            [_] => "solute",
            all => all[solute].name.as_deref().unwrap_or_default(),
        }
    }

    /// The name of one of a solute's concentrations.
    pub(super) fn named(&self, solute: usize, name: &str) -> String {
        if self.ledger.books.len() == 1 {
            name.into()
        } else {
            format!("{}_{name}", self.solute_name(solute))
        }
    }

    pub fn balance(&self, solute: usize) -> Balance {
        let (Book { totals, tallies, .. }, contents) =
            (&self.ledger.books[solute], self.scheme.contents(solute));
        let sums = contents.iter().fold([0.0; 3], |sums, own| {
            [sums[0] + own.amount, sums[1] + own.in_blocks, sums[2] + own.amount.abs() + own.in_blocks.abs()]
        });
        let [in_fractures, in_blocks, size] = self.communicator().sum(sums);
        let (in_place, is_steady) = (in_fractures + in_blocks, self.case().description.time.is_none());
        let flows =
            |tally: &Tally| if is_steady { tally.rates } else { [tally.entered.0[0], tally.left.0[0]] };
        let [injected, produced] =
            [0, 1].map(|way| tallies.iter().map(|tally| flows(tally)[way]).sum::<f64>());
        let gross: f64 = tallies.iter().flat_map(flows).map(f64::abs).sum();
        // A steady state's last step is so long that what it stores is no rate to speak of.
        let (initial, decayed, held) = match is_steady {
            true => (in_place, totals.decay_rate, 1e-9 * size),
            false => (totals.initial, totals.decayed, size.max(totals.initial.abs())),
        };
        let lost = initial - in_place + injected - produced - decayed;
        let error = lost.abs() / (held.max(gross) + f64::MIN_POSITIVE);
        Balance { initial, in_place, in_blocks, injected, produced, decayed, error }
    }

    /// The flow's own results, without those of blocks that have no pressure of their own.
    fn flow(&self) -> Observation {
        let (mut seen, has_pressure) =
            (self.setting.carrier.model.observe(), self.setting.carrier.graph().layers > 1);
        let is_kept = |name: &str| has_pressure || !name.ends_with("block_pressure_Pa");
        seen.summary.retain(|column| {
            is_kept(&column.0) && column.0 != "mass_balance_error" && !column.0.ends_with(".drawdown_m")
        });
        seen.fields.retain(|field| is_kept(&field.name) && field.name != "drawdown_m");
        seen
    }

    fn concentrations(&self, solute: usize) -> Vec<CellArray> {
        let contents = self.scheme.contents(solute);
        let field = |name, value: fn(&Content) -> f64| {
            CellArray::new(self.named(solute, name), 1, contents.iter().map(value).collect())
        };
        let blocks = (!self.case().description.blocks.is_empty())
            .then(|| field("block_concentration", Content::block_value));
        [field("concentration", |own| own.value)].into_iter().chain(blocks).collect()
    }

    /// The name of each well and side, and whether fluid may enter and leave there.
    fn accounts(&self) -> Vec<(String, [bool; 2])> {
        let description = &self.case().description;
        let wells = description.wells.iter();
        let wells = wells.map(|well| {
            (well.name.clone(), [WellKind::Injector, WellKind::Producer].map(|kind| well.kind == kind))
        });
        wells.chain(description.boundaries.iter().map(|side| (side.name(), [true; 2]))).collect()
    }

    fn fluid_volumes(&self) -> Columns {
        let total = |way: usize| self.ledger.fluid.iter().map(|volumes| volumes[way]).sum();
        let mut columns = vec![("injected_m3".into(), total(0)), ("produced_m3".into(), total(1))];
        for ((name, ways), [entered, left]) in self.accounts().into_iter().zip(&self.ledger.fluid) {
            columns.push(match ways {
                [true, false] => (format!("{name}.injected_m3"), *entered),
                [false, true] => (format!("{name}.produced_m3"), *left),
                _ => (format!("{name}.inflow_m3"), entered - left),
            });
        }
        columns
    }

    /// A solute's amounts, and its breakthrough at each well and side.
    fn breakthrough(&self, solute: usize, balance: &Balance) -> Columns {
        let (book, name, is_transient) =
            (&self.ledger.books[solute], self.solute_name(solute), self.case().description.time.is_some());
        let unit = if is_transient { "m3" } else { "m3_per_s" };
        // What is there at the start counts as injected then.
        let supply = book
            .tallies
            .iter()
            .fold(Moments([book.totals.initial, 0.0, 0.0]), |sum, tally| sum.plus(tally.entered));
        let supplied = if is_transient { supply.0[0] } else { balance.injected };
        let share = |amount: f64| if supplied == 0.0 { 0.0 } else { amount / supplied };
        let mut columns = vec![
            (format!("{name}_injected_{unit}"), balance.injected),
            (format!("{name}_produced_{unit}"), balance.produced),
            (format!("{name}_decayed_{unit}"), balance.decayed),
            (format!("{name}_in_place_m3"), balance.in_place),
            (format!("{name}_in_blocks_m3"), balance.in_blocks),
            (format!("{name}_recovery"), share(balance.produced)),
        ];
        for ((place, [enters, leaves]), tally) in self.accounts().into_iter().zip(&book.tallies) {
            let [entered, left] =
                if is_transient { [tally.entered.0[0], tally.left.0[0]] } else { tally.rates };
            let [out, back] = [tally.left, supply].map(Moments::spread);
            let [mean, variance] =
                [0, 1].map(|order| if share(left) > TRACE { out[order] - back[order] } else { 0.0 });
            let own = [
                (enters, format!("{name}_injected_{unit}"), entered),
                (leaves, self.named(solute, "concentration"), tally.level),
                (leaves, format!("{name}_produced_{unit}"), left),
                (leaves, format!("{name}_recovery"), share(left)),
                (leaves && is_transient, format!("{name}_mean_residence_s"), mean),
                (leaves && is_transient, format!("{name}_residence_variance_s2"), variance.max(0.0)),
            ];
            columns
                .extend(own.into_iter().filter(|own| own.0).map(|own| (format!("{place}.{}", own.1), own.2)));
        }
        columns
    }

    /// A solute's columns for each probe, given its fields.
    fn probes(&self, solute: usize, fields: &[CellArray]) -> Columns {
        let (description, book, name) =
            (&self.case().description, &self.ledger.books[solute], self.solute_name(solute));
        let (readings, mut columns) =
            (self.setting.carrier.gauges().probes.columns(self.communicator(), fields), Vec::new());
        for (index, (probe, moments)) in description.probes.iter().zip(&book.probes).enumerate() {
            let mut own: Columns =
                readings[3..].iter().map(|(name, values)| (name.clone(), values[index])).collect();
            let profiles = self.profiles.iter().filter(|profile| profile.solute == solute);
            let inside = profiles.flat_map(|profile| profile.read(index, readings[3].1[index])).zip(1..);
            own.extend(inside.map(|(value, depth)| {
                (self.named(solute, &format!("concentration_at_depth_{depth}")), value)
            }));
            let has_passed = moments.0[0].abs() > TRACE * book.totals.exposure;
            let times = ["mean_arrival_s", "arrival_variance_s2"].into_iter().zip(if has_passed {
                moments.spread()
            } else {
                [0.0; 2]
            });
            own.extend(
                times
                    .filter(|_| description.time.is_some())
                    .map(|(end, value)| (format!("{name}_{end}"), value)),
            );
            columns.extend(own.into_iter().map(|(end, value)| (format!("{}.{end}", probe.name), value)));
        }
        columns
    }

    pub fn observe(&self) -> Observation {
        let (mut seen, mut error) = (Observation::default(), 0.0_f64);
        for solute in 0..self.ledger.books.len() {
            let (balance, fields) = (self.balance(solute), self.concentrations(solute));
            seen.summary
                .extend(self.breakthrough(solute, &balance).into_iter().chain(self.probes(solute, &fields)));
            seen.fields.extend(fields);
            error = error.max(balance.error);
        }
        let flow = self.flow();
        seen.summary.extend(
            self.case().description.time.iter().flat_map(|_| self.fluid_volumes()).chain(flow.summary),
        );
        seen.summary.push(("mass_balance_error".into(), error));
        seen.fields.extend(flow.fields);
        seen
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        let solutes = (0..self.ledger.books.len()).flat_map(|solute| self.concentrations(solute));
        let fields: Vec<CellArray> = self.flow().fields.into_iter().chain(solutes).collect();
        self.setting
            .carrier
            .gauges()
            .lines
            .iter()
            .map(|line| line.columns(self.communicator(), &fields))
            .collect()
    }
}
