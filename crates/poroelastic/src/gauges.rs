//! Where the results are read: the points of probes and lines, and the cells of averages.

use std::collections::HashMap;

use fissura_case::Property;
use fissura_case::schema::Point as Coordinates;
use fissura_mesh::Point;
use fissura_mesh::vector::{bounds, difference, dot, length, moved};
use fissura_parallel::Failure;
use nalgebra::{Matrix3, Vector3};

use crate::domain::Domain;
use crate::samples::Samples;

/// An owned cell that holds a point.
pub(crate) struct Station {
    pub point: usize,
    pub cell: usize,
    /// The weights of the cell's corners.
    pub corners: Vec<f64>,
    /// The cell's neighbours, each with the weight of its difference from the cell's value.
    pub neighbours: Vec<(usize, f64)>,
}

/// A point on a face or an edge is read in every cell that has it.
pub(crate) struct Stations {
    pub points: Vec<Point>,
    pub own: Vec<Station>,
}

pub(crate) struct Gauges {
    pub probes: Stations,
    pub lines: Vec<Stations>,
    /// For each average, its owned cells with their weights, which add up to 1 over the ranks.
    pub averages: Vec<Vec<(usize, f64)>>,
}

/// For each neighbour of a cell, its weight in the gradient that fits them all best.
fn least_squares(domain: &Domain, cell: usize, neighbours: &[usize]) -> Vec<Point> {
    let step = |&other: &usize| Vector3::from(difference(domain.centroids[other], domain.centroids[cell]));
    // The small multiple of the identity leaves the gradient zero along a direction without neighbours.
    let normal = neighbours
        .iter()
        .map(step)
        .fold(Matrix3::identity() * 1e-9, |sum, step| sum + step * step.transpose() / step.norm_squared());
    let inverse = normal.cholesky().map(|factors| factors.inverse()).unwrap_or_default();
    neighbours.iter().map(step).map(|step| (inverse * step / step.norm_squared()).into()).collect()
}

impl Stations {
    /// Also tells whether any rank has each point. Collective.
    fn new(domain: &Domain, points: Vec<Point>) -> (Self, Vec<bool>) {
        let ([low, high], mut order) = (bounds(points.iter().copied()), Vec::from_iter(0..points.len()));
        let axis = (0..3)
            .max_by(|&one, &other| (high[one] - low[one]).total_cmp(&(high[other] - low[other])))
            .unwrap_or(0);
        order.sort_by(|&one, &other| points[one][axis].total_cmp(&points[other][axis]));
        let (mut own, mut counts) = (Vec::new(), vec![0.0; points.len()]);
        for cell in (0..domain.owned()).take_while(|_| !points.is_empty()) {
            let [low, high] = bounds(domain.corners(cell).iter().map(|&node| domain.points[node as usize]));
            let (slack, mut element) = (1e-7 * length(difference(high, low)), None);
            let first = order.partition_point(|&point| points[point][axis] < low[axis] - slack);
            for &point in
                order[first..].iter().take_while(|&&point| points[point][axis] <= high[axis] + slack)
            {
                let at = points[point];
                if (0..3).all(|axis| (low[axis] - slack..=high[axis] + slack).contains(&at[axis])) {
                    let element = element.get_or_insert_with(|| domain.element(cell));
                    if element.holds(at) {
                        own.push(Station {
                            point,
                            cell,
                            corners: element.interpolation(at),
                            neighbours: Vec::new(),
                        });
                        counts[point] += 1.0;
                    }
                }
            }
        }
        let mut around: HashMap<usize, Vec<usize>> =
            own.iter().map(|station| (station.cell, Vec::new())).collect();
        for [one, other] in domain.links.iter().take_while(|_| !own.is_empty()).map(|link| link.cells) {
            for (cell, neighbour) in [(one, other), (other, one)] {
                around.entry(cell).and_modify(|neighbours| neighbours.push(neighbour));
            }
        }
        for station in &mut own {
            let (neighbours, step) =
                (&around[&station.cell], difference(points[station.point], domain.centroids[station.cell]));
            let weights =
                least_squares(domain, station.cell, neighbours).into_iter().map(|weight| dot(weight, step));
            station.neighbours = neighbours.iter().copied().zip(weights).collect();
        }
        let counts = if points.is_empty() { counts } else { domain.layout.world.sum_each(&counts) };
        (Self { points, own }, counts.into_iter().map(|count| count > 0.0).collect())
    }
}

impl Gauges {
    /// Collective.
    pub fn new(samples: &Samples) -> Result<Self, Failure> {
        let (domain, layout) = (samples.domain, samples.domain.layout);
        let (description, survey) = (&layout.case.description, &layout.survey);
        let refuse = |key: String, cause: &str| Err(Failure::input(layout.case.error(&key, cause)));
        let point = |given: &Coordinates| {
            [0, 1, 2]
                .map(|axis| if axis < survey.dimension { given[axis].si } else { survey.bounds[0][axis] })
        };
        let (probes, is_inside) =
            Stations::new(domain, description.probes.iter().map(|probe| point(&probe.at)).collect());
        if let Some(index) = is_inside.iter().position(|is| !is) {
            return refuse(format!("probes.{index}.at"), "lies outside the mesh");
        }
        let mut gauges = Self { probes, lines: Vec::new(), averages: Vec::new() };
        for (index, line) in description.lines.iter().enumerate() {
            let (from, last) = (point(&line.from), (line.points - 1) as f64);
            let points =
                (0..line.points).map(|at| moved(from, at as f64 / last, difference(point(&line.to), from)));
            match Stations::new(domain, points.collect()) {
                (stations, is_inside) if is_inside.contains(&true) => gauges.lines.push(stations),
                _ => return refuse(format!("lines.{index}"), "lies outside the mesh"),
            }
        }
        for (index, average) in description.averages.iter().enumerate() {
            let table = format!("averages.{index}");
            let inside = |name: &String| {
                samples.listed::<()>(
                    &format!("{table}.region"),
                    &Property::ByRegion([(name.clone(), 1.0)].into(), 0.0),
                )
            };
            let inside = average.region.as_ref().map(inside).transpose()?;
            let weight = |cell: usize| {
                domain.volumes[cell]
                    * samples.row(&table, cell).need("weight")
                    * inside.as_ref().map_or(1.0, |inside| inside[cell])
            };
            let own: Vec<(usize, f64)> =
                (0..domain.owned()).map(|cell| (cell, weight(cell))).filter(|cell| cell.1 > 0.0).collect();
            match layout.world.sum([own.iter().map(|cell| cell.1).sum()]) {
                [0.0] => return refuse(format!("{table}.weight"), "is zero in every cell of the average"),
                [whole] => gauges
                    .averages
                    .push(own.into_iter().map(|(cell, weight)| (cell, weight / whole)).collect()),
            }
        }
        Ok(gauges)
    }
}
