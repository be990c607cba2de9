//! Wells from a case: their completions, and what their schedules ask of them at a time.

use fissura_case::Quantity;
use fissura_case::schema::{self, WellKind, WellPeriod, WellStatus};
use fissura_mesh::Grid;
use fissura_parallel::Failure;
use fissura_physics::pair::Pair;
use fissura_physics::{OIL, WATER};

use super::continuum::Continuum;
use super::domain::Domain;
use super::properties::along_axes;
use super::refused;
use super::sampler::Sampler;
use crate::wells::{Completion, Duty, Well};

/// A well of the case in one copy of the grid, with the cell of each of its completions.
pub(super) struct WellPath {
    pub entry: usize,
    pub copy: [u64; 2],
    /// Then the cells of mapped fractures that it meets.
    pub cells: Vec<u64>,
    /// For each of those, the place of the completion that meets it.
    meeting: Vec<usize>,
}

/// Those of its place, then those that the case lists.
fn completions<'a>(sampler: &'a Sampler, entry: usize) -> impl Iterator<Item = schema::Completion> + 'a {
    let placed = sampler.pierced[entry].iter().map(|&(cell, share)| schema::Completion {
        cell: sampler.original(cell).map(|index| index + 1),
        multiplier: Some(Quantity::new(share)),
        ..Default::default()
    });
    placed.chain(sampler.description.wells[entry].all_completions())
}

pub(super) fn well_paths<'a>(sampler: &'a Sampler) -> impl Iterator<Item = WellPath> + 'a {
    let (description, grid) = (sampler.description, &sampler.grid);
    let (counts, [across, along]) = (description.grid.counts(), description.grid.copies());
    (0..across * along).map(move |copy| [copy % across, copy / across]).flat_map(move |copy| {
        (0..description.wells.len()).map(move |entry| {
            let number = |[i, j, k]: [u64; 3]| {
                grid.number([i - 1 + copy[0] * counts[0], j - 1 + copy[1] * counts[1], k - 1])
            };
            let mut cells: Vec<u64> =
                completions(sampler, entry).map(|completion| number(completion.cell)).collect();
            let (well, mut meeting) = (&description.wells[entry], Vec::new());
            if let Some(network) = &grid.network {
                // An index that the case gives is the whole completion's.
                for (place, own) in completions(sampler, entry)
                    .enumerate()
                    .filter(|(_, own)| !own.blocks && own.index.is_none())
                {
                    let at =
                        well.at.filter(|_| place < sampler.pierced[entry].len()).map(|at| at.map(|at| at.si));
                    let radius = own.radius.or(well.radius).unwrap_or_default().si;
                    let met = network.met(cells[place], own.direction as usize, at, radius);
                    meeting.extend(met.iter().map(|_| place));
                    cells.extend(met);
                }
            }
            WellPath { entry, copy, cells, meeting }
        })
    })
}

/// An index (m3) that one of a well's completions has between two times.
struct Span {
    completion: usize,
    index: f64,
    times: [f64; 2],
}

/// A well that has a completion on this rank.
pub(crate) struct LocalWell {
    pub well: Well,
    /// Among all wells.
    pub number: usize,
    /// The owner of its top completion holds its row of the Jacobian.
    pub is_owned: bool,
    /// Its own diagonal entry, if it is owned.
    pub diagonal: Option<usize>,
    /// For each completion: the entry in the cell's row, and that in the well's, where this rank has them.
    pub slots: Vec<[Option<usize>; 2]>,
    spans: Vec<Span>,
}

impl LocalWell {
    /// `permeability` covers the owned cells and the ghosts.
    pub(super) fn new(
        (sampler, domain): (&Sampler, &Domain),
        (permeability, continua): (&[Vec<f64>; 3], &[Continuum]),
        path: &WellPath,
        number: usize,
    ) -> Result<Self, Failure> {
        let (Sampler { case, description, .. }, grid) = (sampler, &sampler.grid);
        let (given, mut found) = (&description.wells[path.entry], Vec::new());
        let listed: Vec<_> = completions(sampler, path.entry).collect();
        let vertical = listed.len() - given.completions.len();
        for (place, &number) in (0..listed.len()).chain(path.meeting.iter().copied()).zip(&path.cells) {
            let completion = &listed[place];
            let Some(cell) = domain.index(number) else { continue };
            let mut in_blocks = continua.iter().enumerate().filter_map(|(family, continuum)| {
                continuum.completed.get(&number).map(|&(node, along)| (Some([family, node]), along))
            });
            let host = if completion.blocks {
                in_blocks.next()
            } else {
                Some((None, along_axes(permeability, cell)))
            };
            let Some((block, along)) = host else { continue };
            let index = index(grid, number, along, given, completion).ok_or_else(|| {
                let key = place.checked_sub(vertical).map_or("radius".into(), |place| format!("completions.{place}"));
                let cause = format!("well {} is too wide for cell {}: ln(r0 / radius) + skin is not positive", given.name, grid.label(number));
                let help = "Peaceman's r0 is about a fifth of the cell's width; use a smaller radius, a higher skin or wider cells";
                refused(case.error(&format!("wells.{}.{key}", path.entry), cause).help(help))
            })?;
            let times = [
                completion.from.map_or(0.0, |time| time.si),
                completion.until.map_or(f64::INFINITY, |time| time.si),
            ];
            found.push((grid.centre(number)[2], number, (cell, block), index, times));
        }

        // Every rank must have the same order, whatever its local numbers.
        found.sort_by(|one, other| {
            one.0.total_cmp(&other.0).then((one.1, one.2.1.is_some()).cmp(&(other.1, other.2.1.is_some())))
        });
        let top = found.iter().find(|found| grid.fracture_cell(found.1).is_none());
        let datum = given.datum.map_or(top.map_or(0.0, |top| top.0), |datum| datum.si);
        let (mut completions, mut spans) = (Vec::<Completion>::new(), Vec::new());
        for (depth, _, (cell, block), index, times) in found {
            if completions.last().is_none_or(|last| (last.cell, last.block) != (cell, block)) {
                let fall = description.gravity.si * (depth - datum);
                completions.push(Completion { cell, block, fall, ..Completion::default() });
            }
            spans.push(Span { completion: completions.len() - 1, index, times });
        }
        let is_owned = completions.first().is_some_and(|top| top.cell < domain.owned.len());
        Ok(Self { well: Well::new(completions), number, is_owned, diagonal: None, slots: Vec::new(), spans })
    }

    /// Whether it can ever flow.
    pub(super) fn is_permeable(&self) -> bool {
        self.spans.iter().any(|span| span.index > 0.0)
    }

    /// A well that works for a share of the time acts like one with that share of its indices and its rates.
    pub(super) fn set(&mut self, period: &WellPeriod, time: f64, volumes: Volumes) {
        self.well.completions.iter_mut().for_each(|completion| completion.index = 0.0);
        let is_open =
            |span: &&Span| period.status != WellStatus::Shut && span.times[0] <= time && time < span.times[1];
        for span in self.spans.iter().filter(is_open) {
            self.well.completions[span.completion].index += period.efficiency * span.index;
        }
        self.well.duty = duty(period, volumes);
    }
}

/// The volumes of each phase that a unit at the reference density has.
#[derive(Clone, Copy)]
pub(crate) struct Volumes {
    pub surface: Pair,
    pub reservoir: Pair,
}

pub(super) fn duty(period: &WellPeriod, Volumes { surface, reservoir }: Volumes) -> Duty {
    let (limits, direction) = (period.limits, if period.kind == WellKind::Injector { 1.0 } else { -1.0 });
    let mut duty = Duty { direction, crossflow: period.crossflow, ..Duty::default() };
    if period.status != WellStatus::Open {
        return Duty { rate_limit: Some(0.0), ..duty };
    }
    let voidage = limits.voidage.map(|rates| {
        rates.water.si * reservoir[WATER] / surface[WATER] + rates.oil.si * reservoir[OIL] / surface[OIL]
    });
    let all = [
        (surface, limits.rate),
        (reservoir, limits.reservoir),
        (reservoir, voidage),
        ([0.0, surface[OIL]], limits.oil),
        ([surface[WATER], 0.0], limits.water),
    ];
    for (weights, most) in all {
        most.into_iter().for_each(|most| duty.limit(weights, period.efficiency * most));
    }
    Duty { pressure_limit: limits.pressure, ..duty }
}

/// `None` if the well is too wide.
fn index(
    grid: &Grid,
    cell: u64,
    permeability: [f64; 3],
    well: &schema::Well,
    given: &schema::Completion,
) -> Option<f64> {
    let multiplier = given.multiplier.map_or(1.0, |factor| factor.si);
    if let Some(index) = given.index {
        return Some(multiplier * index.si);
    }
    let (radius, skin) =
        (given.radius.or(well.radius).unwrap_or_default().si, given.skin.unwrap_or(well.skin).si);
    let peaceman = |skin: f64| grid.well_index(cell, given.direction as usize, permeability, radius, skin);
    if given.kh.is_none() && given.equivalent_radius.is_none() || grid.fracture_cell(cell).is_some() {
        return peaceman(skin).map(|index| multiplier * index);
    }
    // One over the index is (ln(r0 / radius) + skin) / (2 pi k h), so two skins tell its parts apart.
    let [one, other] = [1.0 / peaceman(50.0)?, 1.0 / peaceman(100.0)?];
    if !one.is_finite() {
        return Some(0.0);
    }
    let conductance = 50.0 / (other - one);
    let resistance =
        skin + given.equivalent_radius.map_or(one * conductance - 50.0, |wide| (wide.si / radius).ln());
    (resistance > 0.0)
        .then(|| multiplier * given.kh.map_or(conductance, |kh| std::f64::consts::TAU * kh.si) / resistance)
}
