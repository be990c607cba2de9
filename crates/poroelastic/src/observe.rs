//! What a user sees of the state: the summary's row, the fields, and the lines. All of it is collective.

use fissura_case::schema::WellKind;
use fissura_case::schema::poroelastic::Stress;
use fissura_mesh::vector::{dot, length};
use fissura_time::{CellArray, Observation};

use crate::coupling::strain;
use crate::gauges::Stations;
use crate::wells::Control;
use crate::{Poroelastic, Problem, add, inner};

/// All that is shown of a cell or a point. Where each field starts:
type Reading = [f64; 20];
const PRESSURES: usize = 0;
/// Of the bulk, the fractures and the blocks.
const STRAINS: usize = 2;
const DISPLACEMENT: usize = 5;
const STRESS: usize = 8;
const EFFECTIVE_STRESS: usize = 14;

/// Voigt's components in the order in which VTK reads a symmetric tensor.
const VTK_ORDER: [usize; 6] = [0, 1, 2, 5, 3, 4];

const LARGE_STRAIN: f64 = 0.2;

/// In m3; in a steady case the flows are in m3/s.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// The volume of the pores at the start.
    pub room: f64,
    /// The rise of what the first continuum and the blocks hold.
    pub stored: [f64; 2],
    /// Through the boundaries, sources and wells whose net flow is inward, and the others.
    pub injected: f64,
    pub produced: f64,
    /// Relative to the fluid in place and all that has passed; in a steady case, to the flows alone.
    pub error: f64,
}

struct Reader<'b, 'a> {
    problem: &'b Problem<'a>,
    /// The local displacement.
    local: Vec<f64>,
    /// With the ghosts'.
    cells: Vec<Reading>,
}

impl<'b, 'a> Reader<'b, 'a> {
    fn new(problem: &'b Problem<'a>, values: &[f64]) -> Self {
        let (domain, (displacement, changes)) = (&problem.domain, problem.split(values));
        let mut reader = Self { problem, local: domain.nodes.spread(displacement), cells: Vec::new() };
        let read = |(cell, changes): (usize, [f64; 2])| {
            let (material, mut reading) = (&problem.materials[cell], Reading::default());
            let (strain, start) = (
                strain(domain.nodes.dimension, domain.basis(cell), &reader.local),
                problem.flow.start_pressures(domain, cell),
            );
            let (pressures, whole) =
                ([0, 1].map(|own| start[own] + changes[own]), strain[0] + strain[1] + strain[2]);
            let blocks = inner(&material.block_strain, &strain) + inner(&material.block_swelling, &changes);
            add(&mut reading[PRESSURES..], 1.0, &pressures);
            add(
                &mut reading[STRAINS..],
                1.0,
                &[whole, (whole - (1.0 - material.share) * blocks) / material.share, blocks],
            );
            let corners = domain.corners(cell).len();
            reader.displace(cell, &vec![1.0 / corners as f64; corners], &mut reading);
            for first in [STRESS, EFFECTIVE_STRESS] {
                add(&mut reading[first..], 1.0, &problem.first_stress[cell]);
                add(&mut reading[first..], 1.0, &material.stress(&strain, changes));
            }
            add(&mut reading[EFFECTIVE_STRESS..], 1.0, &material.relief(pressures));
            reading
        };
        reader.cells = domain.spread(changes.into_iter().enumerate().map(read).collect());
        reader
    }

    /// Sets the displacement of a reading from the weights of a cell's corners.
    fn displace(&self, cell: usize, weights: &[f64], reading: &mut Reading) {
        let (domain, axes) = (&self.problem.domain, self.problem.domain.nodes.dimension);
        reading[DISPLACEMENT..STRESS].fill(0.0);
        for (&node, &weight) in domain.corners(cell).iter().zip(weights) {
            add(&mut reading[DISPLACEMENT..], weight, &self.local[axes * node as usize..][..axes]);
        }
    }

    /// Linear within a cell, but never beyond its neighbours' values. Not a number where no rank has the point.
    fn at_stations(&self, stations: &Stations) -> Vec<Reading> {
        let mut sums = vec![[0.0; 21]; stations.points.len()];
        for station in &stations.own {
            let mut reading: Reading = std::array::from_fn(|place| {
                let own = self.cells[station.cell][place];
                let (mut value, mut least, mut most) = (own, own, own);
                for &(cell, weight) in &station.neighbours {
                    let other = self.cells[cell][place];
                    (value, least, most) =
                        (value + weight * (other - own), least.min(other), most.max(other));
                }
                value.max(least).min(most)
            });
            self.displace(station.cell, &station.corners, &mut reading);
            add(&mut sums[station.point], 1.0, &reading);
            sums[station.point][20] += 1.0;
        }
        let all = if sums.is_empty() { Vec::new() } else { self.problem.world.sum_each(sums.as_flattened()) };
        all.chunks(21).map(|sums| std::array::from_fn(|place| sums[place] / sums[20])).collect()
    }

    /// The name and the place of each scalar.
    fn scalars(&self) -> Vec<(String, usize)> {
        let names =
            ["pressure_Pa", "block_pressure_Pa", "volumetric_strain", "fracture_strain", "block_strain"];
        let is_shown =
            |place: &usize| self.problem.description.continua() == 2 || [PRESSURES, STRAINS].contains(place);
        (0..names.len()).filter(is_shown).map(|place| (names[place].into(), place)).collect()
    }

    /// Those, and the components that a point has.
    fn columns(&self) -> Vec<(String, usize)> {
        let (axes, mut columns) = (self.problem.domain.nodes.dimension, self.scalars());
        columns.extend(
            (0..axes).map(|axis| (format!("displacement_{}_m", ["x", "y", "z"][axis]), DISPLACEMENT + axis)),
        );
        columns.extend(
            VTK_ORDER[..2 * axes]
                .iter()
                .map(|&place| (format!("stress_{}_Pa", Stress::NAMES[place]), STRESS + place)),
        );
        columns
    }

    fn fields(&self) -> Vec<CellArray> {
        let (layout, cells) = (self.problem.domain.layout, &self.cells[..self.problem.domain.owned()]);
        let field = |name: &str, places: &[usize]| {
            CellArray::new(
                name,
                places.len(),
                cells.iter().flat_map(|cell| places.iter().map(|&place| cell[place])).collect(),
            )
        };
        let mut fields: Vec<CellArray> =
            self.scalars().into_iter().map(|(name, place)| field(&name, &[place])).collect();
        fields.push(field("displacement_m", &[0, 1, 2].map(|axis| DISPLACEMENT + axis)));
        fields.push(field("stress_Pa", &VTK_ORDER.map(|place| STRESS + place)));
        fields.push(field("effective_stress_Pa", &VTK_ORDER.map(|place| EFFECTIVE_STRESS + place)));
        if length(layout.down()) > 0.0 {
            let sunk = cells.iter().map(|cell| inner(&cell[DISPLACEMENT..], &layout.down()));
            fields.push(CellArray::new("subsidence_m", 1, sunk.collect()));
        }
        fields
    }

    /// The greatest displacement of a vertex, and the greatest downward one at the mesh's top.
    fn extremes(&self) -> [f64; 2] {
        let (domain, layout) = (&self.problem.domain, self.problem.domain.layout);
        let [low, high] = layout.survey.bounds.map(|corner| layout.depth(corner));
        let mut most = [0.0, f64::MIN];
        for (own, &point) in self.local.chunks(domain.nodes.dimension).zip(&domain.points) {
            let moved = [0, 1, 2].map(|axis| own.get(axis).copied().unwrap_or(0.0));
            let is_on_top = layout.depth(point) - low.min(high) <= 1e-9 * (high - low).abs();
            most = [
                length(moved).max(most[0]),
                if is_on_top { dot(moved, layout.down()).max(most[1]) } else { most[1] },
            ];
        }
        layout.world.max(most)
    }
}

impl Poroelastic<'_> {
    fn totals(&self) -> &[f64] {
        &self.integrator.values()[self.problem().unknowns()..]
    }

    pub fn balance(&self) -> Balance {
        let (problem, equations) = (self.problem(), &self.integrator.system);
        let ((displacement, changes), is_steady) =
            (problem.split(self.integrator.values()), problem.description.time.is_none());
        let mut own = [0.0; 3];
        for (cell, content) in problem.content(displacement, &changes).iter().enumerate() {
            add(&mut own, 1.0, content);
            add(&mut own, 1.0, &equations.weighed_content[cell]);
            own[2] += problem.domain.volumes[cell] * problem.materials[cell].porosity.iter().sum::<f64>();
        }
        let [first, blocks, room] = problem.world.sum(own);
        let [injected, produced] = [1.0, -1.0]
            .map(|sign: f64| self.totals().iter().map(|total| (sign * total).max(0.0)).sum::<f64>());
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
        let error = (injected - produced - stored).abs() / (floor + injected + produced + f64::MIN_POSITIVE);
        Balance { room, stored: [first, blocks], injected, produced, error }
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
        let (problem, balance) = (self.problem(), self.balance());
        let (Problem { domain, description, world, gauges, .. }, reader) =
            (problem, Reader::new(problem, self.integrator.values()));
        let (is_transient, is_dual, mut sums) =
            (description.time.is_some(), description.continua() == 2, [0.0; 5]);
        for (cell, reading) in reader.cells[..domain.owned()].iter().enumerate() {
            let [first, second] = problem.materials[cell].porosity;
            add(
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
            ("stored_m3", Some(balance.stored[0] + balance.stored[1])),
            ("stored_in_blocks_m3", is_dual.then_some(balance.stored[1])),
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
        for (probe, reading) in description.probes.iter().zip(reader.at_stations(&gauges.probes)) {
            summary.extend(
                reader
                    .columns()
                    .into_iter()
                    .map(|(name, place)| (format!("{}.{name}", probe.name), reading[place])),
            );
        }
        for (average, cells) in description.averages.iter().zip(&gauges.averages) {
            let mut mean = Reading::default();
            cells.iter().for_each(|&(cell, weight)| add(&mut mean, weight, &reader.cells[cell]));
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
    pub fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>> {
        let reader = Reader::new(self.problem(), self.integrator.values());
        let table = |line: &Stations| {
            let (readings, mut columns) = (reader.at_stations(line), Vec::new());
            for (axis, name) in ["x_m", "y_m", "z_m"].into_iter().enumerate() {
                columns.push((name.into(), line.points.iter().map(|point| point[axis]).collect()));
            }
            let values = |place: usize| readings.iter().map(|reading| reading[place]).collect();
            columns.extend(reader.columns().into_iter().map(|(name, place)| (name, values(place))));
            columns
        };
        self.problem().gauges.lines.iter().map(table).collect()
    }
}
