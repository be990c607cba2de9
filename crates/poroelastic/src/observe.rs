//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_algebra::add_scaled;
use fissura_case::schema::WellKind;
use fissura_fem::{Balance, Columns, throughput};
use fissura_mesh::vector::length;
use fissura_time::Observation;

use crate::law::tensor::inner;
use crate::reader::{PRESSURES, Reader, Reading, STRAINS};
use crate::wells::Control;
use crate::{Poroelastic, Problem};

const LARGE_STRAIN: f64 = 0.2;

impl Poroelastic<'_> {
    fn totals(&self) -> &[f64] {
        &self.integrator.values()[self.problem().unknowns()..]
    }

    pub fn balance(&self) -> Balance {
        self.balance_and_blocks().0
    }

    /// The balance, and the blocks' part of what is stored (m3).
    fn balance_and_blocks(&self) -> (Balance, f64) {
        let (problem, equations) = (self.problem(), &self.integrator.system);
        let ((displacement, changes), is_steady) =
            (problem.split(self.integrator.values()), problem.description.time.is_none());
        let mut own = [0.0; 3];
        for (cell, content) in problem.content(displacement, &changes).iter().enumerate() {
            add_scaled(&mut own, 1.0, content);
            add_scaled(&mut own, 1.0, &equations.weighed_content[cell]);
            own[2] += problem.domain.volumes[cell] * problem.materials[cell].porosity.iter().sum::<f64>();
        }
        let [first, blocks, room] = problem.world.sum(own);
        let [injected, produced] = throughput(self.totals());
        // Where a steady case has next to no flow, its error counts against what its drained sides could pass.
        let idle = problem
            .domain
            .outlets
            .iter()
            .zip(&problem.flow.outlets)
            .map(|(outlet, open)| inner(open, &changes[outlet.cell].map(f64::abs)));
        let idle = idle.chain(problem.wells.taps.iter().map(|tap| tap.index * changes[tap.cell][0].abs()));
        let (stored, floor) =
            if is_steady { (0.0, 1e-3 * problem.world.sum([idle.sum()])[0]) } else { (first + blocks, room) };
        let balance = Balance::new(room, stored, [injected, produced], floor + injected + produced);
        // A steady state has stored fluid too, though its flows balance without that.
        (Balance { stored: first + blocks, ..balance }, blocks)
    }

    /// The columns of the sources, the open sides and the wells. Rates are those at the time itself, and zero at the start.
    fn flows(&self) -> Vec<(String, f64)> {
        let (problem, equations, time) = (self.problem(), &self.integrator.system, self.integrator.time());
        let (description, changes) = (problem.description, problem.split(self.integrator.values()).1);
        let (is_steady, totals, mut columns) = (description.time.is_none(), self.totals(), Vec::new());
        let is_flowing = is_steady || time > 0.0;
        let rates =
            equations.inflows(time, &changes).ok().filter(|_| is_flowing).unwrap_or(vec![0.0; totals.len()]);
        let sides = description
            .boundaries
            .iter()
            .map(|entry| entry.is_open().then(|| format!("{}.inflow", entry.at)));
        let has_source = description.media().any(|(medium, _)| medium.source.is_some());
        for (account, name) in sides
            .chain([has_source.then(|| "source".into())])
            .enumerate()
            .filter_map(|(account, name)| Some((account, name?)))
        {
            columns.extend((!is_steady).then(|| (format!("{name}_m3"), totals[account])));
            columns.push((format!("{name}_rate_m3_per_s"), rates[account]));
        }
        let (controls, means) = equations.controls(time, &changes, &[]);
        for (number, (well, total)) in
            description.wells.iter().zip(&totals[description.boundaries.len() + 1..]).enumerate()
        {
            let control = if is_flowing { controls[number] } else { Control::Rate(0.0) };
            let [potential, rate] = problem.wells.state(number, control, means[number]);
            let (sign, verb) =
                if well.kind == WellKind::Injector { (1.0, "injected") } else { (-1.0, "produced") };
            columns.push((format!("{}.bhp_Pa", well.name), problem.wells.pressure(number, potential)));
            columns.push((format!("{}.rate_m3_per_s", well.name), 0.0 + sign * rate));
            columns.extend((!is_steady).then(|| (format!("{}.{verb}_m3", well.name), 0.0 + sign * total)));
        }
        columns
    }

    pub fn observe(&self) -> Observation {
        let (problem, (balance, in_blocks)) = (self.problem(), self.balance_and_blocks());
        let (Problem { domain, description, world, gauges, averages, .. }, reader) =
            (problem, Reader::new(problem, self.integrator.values()));
        let (is_transient, is_dual, mut sums) =
            (description.time.is_some(), description.continua() == 2, [0.0; 5]);
        for (cell, reading) in reader.cells[..domain.owned()].iter().enumerate() {
            let [first, second] = problem.materials[cell].porosity;
            add_scaled(
                &mut sums,
                domain.volumes[cell],
                &[
                    first * reading[PRESSURES],
                    first,
                    second * reading[PRESSURES + 1],
                    second,
                    reading[STRAINS],
                ],
            );
        }
        let (sums, [farthest, sunk]) = (world.sum(sums), reader.extremes());
        let columns = [
            ("produced_m3", is_transient.then_some(balance.produced)),
            ("injected_m3", is_transient.then_some(balance.injected)),
            ("stored_m3", Some(balance.stored)),
            ("stored_in_blocks_m3", is_dual.then_some(in_blocks)),
            ("mean_pressure_Pa", Some(sums[0] / sums[1])),
            ("mean_block_pressure_Pa", is_dual.then(|| sums[2] / sums[3])),
            ("bulk_volume_change_m3", Some(sums[4])),
            ("largest_displacement_m", Some(farthest)),
            ("subsidence_m", (length(domain.layout.down()) > 0.0).then_some(sunk)),
            ("mass_balance_error", Some(balance.error)),
        ];
        let mut summary: Vec<(String, f64)> =
            columns.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect();
        summary.extend(self.flows());
        summary.extend(gauges.probes(|stations| reader.at_stations(stations)));
        for (average, cells) in description.averages.iter().zip(averages) {
            let mut mean = Reading::default();
            cells.iter().for_each(|&(cell, weight)| add_scaled(&mut mean, weight, &reader.cells[cell]));
            let mean = world.sum(mean);
            summary.extend(
                reader
                    .columns()
                    .into_iter()
                    .map(|(name, place)| (format!("{}.{name}", average.name), mean[place])),
            );
        }
        Observation { summary, fields: reader.fields() }
    }

    /// Why the state lies outside what the linear law is valid for.
    pub fn warning(&self) -> Option<String> {
        let (problem, mut worst) = (self.problem(), [0.0_f64; 2]);
        for reading in &Reader::new(problem, self.integrator.values()).cells {
            let closure = if problem.description.continua() == 2 { -reading[STRAINS + 1] } else { 0.0 };
            worst = [worst[0].max(reading[STRAINS].abs()), worst[1].max(closure)];
        }
        match problem.world.max(worst) {
            [_, closure] if closure > 1.0 => Some(format!(
                "fractures have closed by {closure:.1} times their aperture, which the linear law does not notice"
            )),
            [strain, _] if strain > LARGE_STRAIN => {
                Some(format!("the volumetric strain has reached {strain:.2}, and the law is for small ones"))
            }
            _ => None,
        }
    }

    /// For each of the case's lines, its columns: the coordinates, then the fields.
    pub fn lines(&self) -> Vec<Columns> {
        let reader = Reader::new(self.problem(), self.integrator.values());
        self.problem().gauges.lines(|stations| reader.at_stations(stations))
    }
}
