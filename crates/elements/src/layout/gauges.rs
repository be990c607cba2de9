//! Where probes and lines read the nodes.

use std::collections::HashMap;

use fissura_case::SinglePhaseCase as Case;
use fissura_case::schema::Point as Coordinates;
use fissura_fem::{Multilinear, Patch, locate};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, moved};
use fissura_parallel::{Communicator, Failure};

use super::Survey;

pub(crate) struct Stations {
    pub points: Vec<Point>,
    /// A point's place in the list, a local node, and its weight there.
    weights: Vec<(usize, u32, f64)>,
    /// How many ranks read each point. The fields are continuous, so they agree.
    readers: Vec<f64>,
}

impl Stations {
    fn new(world: &Communicator, patch: &Patch, nodes: &HashMap<u32, u32>, points: Vec<Point>) -> Self {
        let (mut weights, mut readers) = (Vec::new(), vec![0.0; points.len()]);
        for (index, cell) in locate(patch, &points).into_iter().enumerate() {
            let Some(cell) = cell else { continue };
            let shape = Multilinear::new(cell.dimension, cell.corners.iter().map(|corner| corner.point));
            let values = cell.corners.iter().zip(shape.values_at(points[index], 0.0).0);
            weights.extend(values.map(|(corner, value)| (index, nodes[&corner.vertex], value)));
            readers[index] = 1.0;
        }
        Self { points, weights, readers: world.sum_each(&readers) }
    }

    /// A field of the local nodes at each point; not a number outside the mesh. Collective.
    pub fn read(&self, world: &Communicator, field: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.points.len()];
        self.weights.iter().for_each(|&(point, node, weight)| sums[point] += weight * field[node as usize]);
        crate::zip(&world.sum_each(&sums), &self.readers, |sum, readers| sum / readers)
    }
}

/// Those of the probes, and of each line. `nodes` has the local node of each vertex. Collective.
pub(super) fn stations(
    case: &Case,
    (world, survey): (&Communicator, &Survey),
    patch: &Patch,
    nodes: &HashMap<u32, u32>,
) -> Result<(Stations, Vec<Stations>), Failure> {
    let refuse = |key: &str, cause: &str| Failure::input(case.error(key, cause));
    let point = |key: String, given: &Coordinates| {
        let along = |axis: usize| given.get(axis).filter(|_| axis < survey.dimension).map(|at| at.si);
        let is_short = survey.dimension == 3 && given.len() < 3;
        let point = [0, 1, 2].map(|axis| along(axis).unwrap_or(survey.bounds[0][axis]));
        if is_short { Err(refuse(&key, "needs three coordinates in a solid mesh")) } else { Ok(point) }
    };
    let given = case.description.probes.iter().enumerate();
    let points = given.map(|(index, probe)| point(format!("probes.{index}.at"), &probe.at));
    let probes = Stations::new(world, patch, nodes, points.collect::<Result<_, _>>()?);
    if let Some(index) = probes.readers.iter().position(|&readers| readers == 0.0) {
        return Err(refuse(&format!("probes.{index}.at"), "lies outside the mesh"));
    }
    let mut lines = Vec::new();
    for (index, line) in case.description.lines.iter().enumerate() {
        let from = point(format!("lines.{index}.from"), &line.from)?;
        let way = difference(point(format!("lines.{index}.to"), &line.to)?, from);
        let points = (0..line.points).map(|at| moved(from, at as f64 / (line.points - 1) as f64, way));
        lines.push(Stations::new(world, patch, nodes, points.collect()));
        if lines[index].readers.iter().all(|&readers| readers == 0.0) {
            return Err(refuse(&format!("lines.{index}"), "lies outside the mesh"));
        }
    }
    Ok((probes, lines))
}
