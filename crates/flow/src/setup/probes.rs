//! Interpolates cell values at the points of probes and lines.

use fissura_case::schema;
use fissura_mesh::Point;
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
}

impl Stencils {
    /// The value at each point, from the active cells around it; not a number if there are none. Collective.
    pub fn read(&self, communicator: &Communicator, value: impl Fn(usize) -> f64) -> Vec<f64> {
        if self.points.is_empty() {
            return Vec::new();
        }
        let mut sums = vec![[0.0; 2]; self.points.len()];
        for &(point, cell, weight) in &self.weights {
            sums[point] = [sums[point][0] + weight * value(cell), sums[point][1] + weight];
        }
        communicator.sum_each(sums.as_flattened()).chunks(2).map(|sum| sum[0] / sum[1]).collect()
    }

    /// The columns of a line's file: the coordinates, then the fields. Collective.
    pub fn columns(&self, communicator: &Communicator, fields: &[CellArray]) -> Vec<(String, Vec<f64>)> {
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

    fn add(&mut self, sampler: &Properties, domain: &Domain, key: &str, point: Point) -> Result<(), Failure> {
        let outside = || {
            refused(
                sampler
                    .case
                    .error(key, format!("the point {point:?} m is outside the grid"))
                    .help("z is depth"),
            )
        };
        let cells = sampler.grid.interpolation(point).ok_or_else(outside)?;
        let owned = cells
            .into_iter()
            .filter_map(|(cell, weight)| Some((self.points.len(), domain.owned_index(cell)?, weight)));
        self.weights.extend(owned);
        self.points.push(point);
        Ok(())
    }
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
    pub fn of(
        sampler: &Properties,
        domain: &Domain,
        (probes, lines): (&[schema::Probe], &[schema::Line]),
    ) -> Result<Self, Failure> {
        let complete =
            |given: &schema::Point| sampler.grid.complete(&given.iter().map(|at| at.si).collect::<Vec<_>>());
        let empty = || Stencils { points: Vec::new(), weights: Vec::new() };
        let mut gauges = Self { probes: empty(), lines: Vec::new() };
        for (index, probe) in probes.iter().enumerate() {
            gauges.probes.add(sampler, domain, &format!("probes.{index}.at"), complete(&probe.at))?;
        }
        if let Some(index) =
            gauges.probes.read(sampler.communicator, |_| 0.0).iter().position(|value| value.is_nan())
        {
            return Err(refused(
                sampler.case.error(&format!("probes.{index}.at"), "no active cell lies around this point"),
            ));
        }
        for (index, line) in lines.iter().enumerate() {
            let (mut stencils, key, from, to) =
                (empty(), format!("lines.{index}"), complete(&line.from), complete(&line.to));
            for share in (0..line.points).map(|point| point as f64 / (line.points - 1) as f64) {
                let point = std::array::from_fn(|axis| from[axis] + share * (to[axis] - from[axis]));
                stencils.add(sampler, domain, &key, point)?;
            }
            gauges.lines.push(stencils);
        }
        Ok(gauges)
    }
}
