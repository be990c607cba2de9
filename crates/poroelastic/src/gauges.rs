//! Where the results are read: the points of probes and lines, and the cells of averages.

use std::collections::HashMap;

use fissura_case::Property;
use fissura_fem::{Gauges, PointSearch};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot};
use fissura_parallel::Failure;
use nalgebra::{Matrix3, Vector3};

use crate::Layout;
use crate::domain::Domain;
use crate::samples::Samples;

/// An owned cell that holds a point. One on a face or an edge is read in every cell that has it.
pub(crate) struct Site {
    pub cell: usize,
    /// The weights of the cell's corners.
    pub corners: Vec<f64>,
    /// The cell's neighbours, each with the weight of its difference from the cell's value.
    pub neighbours: Vec<(usize, f64)>,
}

/// Its owned cells with their weights, which add up to 1 over the ranks.
pub(crate) type Average = Vec<(usize, f64)>;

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

/// Each after its point's place in the list.
fn sites(domain: &Domain, points: &[Point]) -> Vec<(usize, Site)> {
    let (search, mut found) = (PointSearch::new(points, domain.nodes.dimension), Vec::new());
    for cell in 0..domain.owned() {
        let mut element = None;
        for point in search.near(domain.corners(cell).iter().map(|&node| domain.points[node as usize])) {
            let element = element.get_or_insert_with(|| domain.element(cell));
            if element.holds(points[point]) {
                found.push((point, cell, element.interpolation(points[point])));
            }
        }
    }
    let mut around: HashMap<usize, Vec<usize>> =
        found.iter().map(|&(_, cell, _)| (cell, Vec::new())).collect();
    for [one, other] in domain.links.iter().take_while(|_| !found.is_empty()).map(|link| link.cells) {
        for (cell, neighbour) in [(one, other), (other, one)] {
            around.entry(cell).and_modify(|neighbours| neighbours.push(neighbour));
        }
    }
    let site = |(point, cell, corners): (usize, usize, Vec<f64>)| {
        let (neighbours, step) = (&around[&cell], difference(points[point], domain.centroids[cell]));
        let weights = least_squares(domain, cell, neighbours).into_iter().map(|weight| dot(weight, step));
        (point, Site { cell, corners, neighbours: neighbours.iter().copied().zip(weights).collect() })
    };
    found.into_iter().map(site).collect()
}

/// Collective.
pub(crate) fn gauges<'a>(domain: &Domain<'a>) -> Result<Gauges<'a, Site>, Failure> {
    let Layout { case, world, survey, .. } = domain.layout;
    Gauges::new(
        case,
        world,
        (&case.description.probes, &case.description.lines),
        ([survey.dimension; 2], survey.bounds[0]),
        "lies outside the mesh",
        |points| sites(domain, points),
    )
}

/// Collective.
pub(crate) fn averages(samples: &Samples) -> Result<Vec<Average>, Failure> {
    let (domain, layout, mut averages) = (samples.domain, samples.domain.layout, Vec::new());
    for (index, average) in layout.case.description.averages.iter().enumerate() {
        let table = format!("averages.{index}");
        let inside = |name: &String| {
            layout.listed::<()>(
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
        let own: Average =
            (0..domain.owned()).map(|cell| (cell, weight(cell))).filter(|cell| cell.1 > 0.0).collect();
        let [whole] = layout.world.sum([own.iter().map(|cell| cell.1).sum()]);
        if whole == 0.0 {
            let cause = "is zero in every cell of the average";
            return Err(Failure::input(layout.case.error(&format!("{table}.weight"), cause)));
        }
        averages.push(own.into_iter().map(|(cell, weight)| (cell, weight / whole)).collect());
    }
    Ok(averages)
}
