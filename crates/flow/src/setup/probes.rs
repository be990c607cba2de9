//! Interpolates cell values at the points of probes and lines.

use fissura_case::schema;
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, length, moved};
use fissura_parallel::{Communicator, Failure};

use fissura_time::CellArray;

use super::domain::Domain;
use super::properties::Properties;
use super::refused;
use super::sampler::Sampler;

/// A list of points, with this rank's part of the weights for each.
pub(crate) struct Stencils {
    pub points: Vec<Point>,
    /// Point, owned cell and weight.
    weights: Vec<(usize, usize, f64)>,
    /// Whether weights may be negative, so that a value must be kept within those that it comes from.
    is_limited: bool,
}

impl Stencils {
    /// The value at each point, from the active cells around it; not a number if there are none. Collective.
    pub(crate) fn read(&self, communicator: &Communicator, value: impl Fn(usize) -> f64) -> Vec<f64> {
        if self.points.is_empty() {
            return Vec::new();
        }
        let mut sums = vec![[0.0; 2]; self.points.len()];
        for &(point, cell, weight) in &self.weights {
            sums[point] = [sums[point][0] + weight * value(cell), sums[point][1] + weight];
        }
        let mut values: Vec<f64> =
            communicator.sum_each(sums.as_flattened()).chunks(2).map(|sum| sum[0] / sum[1]).collect();
        if self.is_limited {
            let mut ranges = vec![[f64::MIN; 2]; self.points.len()];
            for &(point, cell, _) in &self.weights {
                ranges[point] = [ranges[point][0].max(-value(cell)), ranges[point][1].max(value(cell))];
            }
            let ranges = communicator.max_each(ranges.as_flattened());
            let found = values.iter_mut().zip(ranges.chunks(2)).filter(|found| !found.0.is_nan());
            found.for_each(|(value, range)| *value = value.max(-range[0]).min(range[1]));
        }
        values
    }

    /// The columns of a line's file: the coordinates, then the fields. Collective.
    pub(crate) fn columns(
        &self,
        communicator: &Communicator,
        fields: &[CellArray],
    ) -> Vec<(String, Vec<f64>)> {
        let coordinates = ["x_m", "y_m", "z_m"].into_iter().enumerate();
        let coordinates = coordinates
            .map(|(axis, name)| (name.into(), self.points.iter().map(|point| point[axis]).collect()));
        coordinates
            .chain(
                fields
                    .iter()
                    .map(|field| (field.name.clone(), self.read(communicator, |cell| field.values[cell]))),
            )
            .collect()
    }

    /// `key` tells where the case gives each point. Collective.
    fn new(
        sampler: &Properties,
        domain: &Domain,
        points: Vec<Point>,
        key: impl Fn(usize) -> String,
    ) -> Result<Self, Failure> {
        let outside = |place: usize| {
            let error = sampler
                .case
                .error(&key(place), format!("the point {:?} m is outside the grid", points[place]));
            let help = sampler
                .grid
                .bounds
                .map(|[low, high]| format!(", and the cells lie between {low:.3?} and {high:.3?}"));
            refused(error.help(format!("z is depth{}", help.unwrap_or_default())))
        };
        let mut weights = Vec::new();
        for (place, &point) in points.iter().enumerate() {
            if let Some([low, high]) = sampler.grid.bounds {
                let slack = 1e-9 * length(difference(high, low));
                if (0..3).any(|axis| !(low[axis] - slack..=high[axis] + slack).contains(&point[axis])) {
                    return Err(outside(place));
                }
                continue;
            }
            let cells = sampler.grid.interpolation(point).ok_or_else(|| outside(place))?;
            weights.extend(
                cells
                    .into_iter()
                    .filter_map(|(cell, weight)| Some((place, domain.owned_index(cell)?, weight))),
            );
        }
        let is_limited = sampler.grid.is_listed() && !points.is_empty();
        if is_limited {
            weights = reconstructions(sampler, domain, &points);
        }
        Ok(Self { points, weights, is_limited })
    }
}

/// This rank's weights where cells form no lattice. Of the cells that touch a point, the first serves. Collective.
fn reconstructions(sampler: &Properties, domain: &Domain, points: &[Point]) -> Vec<(usize, usize, f64)> {
    let (crossings, mut firsts) =
        (sampler.grid.crossings(&domain.owned, points), vec![f64::MIN; points.len()]);
    crossings.iter().for_each(|found| firsts[found.point] = firsts[found.point].max(-(found.cell as f64)));
    let (firsts, mut sent) = (sampler.communicator.max_each(&firsts), Vec::new());
    for found in crossings.iter().filter(|found| firsts[found.point] == -(found.cell as f64)) {
        for (cell, weight) in sampler.grid.reconstruction(found.cell, points[found.point]) {
            let ghost = domain.index(cell).and_then(|index| index.checked_sub(domain.owned.len()));
            let owner = ghost.map_or(sampler.communicator.rank(), |ghost| domain.ghosts[ghost].0);
            sent.push((owner, [found.point as u64, cell, weight.to_bits()]));
        }
    }
    let local = |(_, [point, cell, weight]): (usize, [u64; 3])| {
        Some((point as usize, domain.owned_index(cell)?, f64::from_bits(weight)))
    };
    sampler.communicator.route(sent).into_iter().filter_map(local).collect()
}

/// Gives the points that have no depth the middle one of the cells there. Collective.
fn sink(sampler: &Properties, domain: &Domain, points: &mut [Point]) {
    let Some([low, high]) = sampler.grid.bounds.filter(|_| points.iter().any(|point| point[2].is_nan()))
    else {
        return;
    };
    let mut ranges = vec![[-high[2], low[2]]; points.len()];
    for found in sampler.grid.crossings(&domain.owned, points) {
        let range = &mut ranges[found.point];
        *range = [range[0].max(-found.depths[0]), range[1].max(found.depths[1])];
    }
    let ranges = sampler.communicator.max_each(ranges.as_flattened());
    let open = points.iter_mut().zip(ranges.chunks(2)).filter(|open| open.0[2].is_nan());
    open.for_each(|(point, range)| point[2] = 0.5 * (range[1] - range[0]));
}

pub(crate) struct Gauges {
    pub probes: Stencils,
    pub lines: Vec<Stencils>,
}

impl Gauges {
    pub(super) fn new(sampler: &Sampler, domain: &Domain) -> Result<Self, Failure> {
        Self::of(sampler, domain, (&sampler.description.probes, &sampler.description.lines))
    }

    /// Collective.
    pub(crate) fn of(
        sampler: &Properties,
        domain: &Domain,
        (probes, lines): (&[schema::Probe], &[schema::Line]),
    ) -> Result<Self, Failure> {
        let complete = |given: &schema::Point| match given.iter().map(|at| at.si).collect::<Vec<_>>()[..] {
            [x, y] if sampler.grid.is_listed() => [x, y, f64::NAN],
            ref given => sampler.grid.lattice().complete(given),
        };
        let mut points: Vec<Point> = probes.iter().map(|probe| complete(&probe.at)).collect();
        sink(sampler, domain, &mut points);
        let key = |index: usize| format!("probes.{index}.at");
        let mut gauges = Self { probes: Stencils::new(sampler, domain, points, key)?, lines: Vec::new() };
        if let Some(index) =
            gauges.probes.read(sampler.communicator, |_| 0.0).iter().position(|value| value.is_nan())
        {
            return Err(refused(sampler.case.error(&key(index), "no active cell lies around this point")));
        }
        for (index, line) in lines.iter().enumerate() {
            let mut ends = [&line.from, &line.to].map(complete);
            if line.from.len() != line.to.len() {
                sink(sampler, domain, &mut ends);
            }
            let shares = (0..line.points).map(|point| point as f64 / (line.points - 1) as f64);
            let mut points: Vec<Point> =
                shares.map(|share| moved(ends[0], share, difference(ends[1], ends[0]))).collect();
            sink(sampler, domain, &mut points);
            gauges.lines.push(Stencils::new(sampler, domain, points, |_| format!("lines.{index}"))?);
        }
        Ok(gauges)
    }
}
