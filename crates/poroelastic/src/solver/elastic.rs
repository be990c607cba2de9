//! The drained stiffness K, which no step changes, and its approximate inverse on the free displacements.
//!
//! The factors or the multigrid are those of the rock with its plates clamped. A plate adds one shape: the
//! displacement that moving it alone causes. The shapes are orthogonal to all else in K's energy, so a small dense
//! inverse completes the whole.

use std::time::Instant;

use fissura_algebra::{add_scaled, dot};
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Petsc, Sparse};
use nalgebra::{DMatrix, DVector};

use super::{Work, iterate};
use crate::Problem;
use crate::assembly::Assembly;

pub(crate) struct Elastic<'a> {
    clamped: Inverse<'a>,
    /// What that matrix lacks: the ties to held unknowns.
    rest: Sparse<'a>,
    /// One over the root of the diagonal.
    pub scales: Vec<f64>,
    shapes: Vec<Vec<f64>>,
    /// The inverse of the stiffness between the shapes.
    flexibility: DMatrix<f64>,
}

impl<'a> Elastic<'a> {
    /// Collective.
    pub(crate) fn new(problem: &Problem<'a>, petsc: &'a Petsc, work: &mut Work) -> Result<Self, Failure> {
        let (Problem { domain, constraints, world, .. }, started) = (problem, Instant::now());
        let (nodes, axes) = (&domain.nodes, domain.nodes.dimension);
        let mut assembly = Assembly::new(nodes, &constraints.is_held);
        for cell in 0..domain.owned() {
            assembly.add(
                domain.corners(cell),
                &domain.element(cell).stiffness(&problem.materials[cell].stiffness),
            );
        }
        let [free, rest] = assembly.finish(petsc)?;
        work.assembly_seconds += started.elapsed().as_secs_f64();

        let scales = free.diagonal()?.into_iter().map(|entry| entry.sqrt().recip()).collect();
        let method = super::direct(problem).unwrap_or(Method::Multigrid(axes));
        if method == Method::Multigrid(axes) {
            // For multigrid by aggregation. In map coordinates a turn would hardly differ from a slide.
            let low = domain.layout.survey.bounds[0];
            let offsets = domain.points[..nodes.owned]
                .iter()
                .flat_map(|point| (0..axes).map(move |axis| point[axis] - low[axis]));
            free.set_rigid_motions(&offsets.collect::<Vec<_>>())?;
        }
        let clamped = Inverse::new(free, "displacement", method)?;
        let mut elastic =
            Self { clamped, rest, scales, shapes: Vec::new(), flexibility: DMatrix::zeros(0, 0) };

        let (mut shapes, mut forces) = (Vec::new(), Vec::new());
        for (own, _) in &constraints.plates {
            let mut shape = vec![0.0; nodes.unknowns()];
            own.iter().for_each(|&unknown| shape[unknown] = 1.0);
            let following = elastic.solve_within(
                problem,
                petsc,
                &|values| constraints.clamp(values),
                elastic.times(&shape)?,
                work,
            )?;
            add_scaled(&mut shape, -1.0, &following);
            forces.push(elastic.times(&shape)?);
            shapes.push(shape);
        }
        let stiffness = DMatrix::from_fn(shapes.len(), shapes.len(), |one, other| {
            world.sum([dot(&shapes[one], &forces[other])])[0]
        });
        elastic.flexibility = stiffness
            .try_inverse()
            .ok_or_else(|| Failure::solver("the rigid sides are free to move together"))?;
        Ok(Self { shapes, ..elastic })
    }

    /// Collective, like all that follows.
    pub(crate) fn times(&self, displacement: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut forces = self.clamped.matrix().times(displacement)?;
        add_scaled(&mut forces, 1.0, &self.rest.times(displacement)?);
        Ok(forces)
    }

    pub(crate) fn approximate(&self, problem: &Problem, mut forces: Vec<f64>) -> Result<Vec<f64>, Failure> {
        let pushes = self.shapes.iter().map(|shape| problem.world.sum([dot(shape, &forces)])[0]);
        let moves = &self.flexibility * DVector::from_iterator(self.shapes.len(), pushes);
        problem.constraints.clamp(&mut forces);
        let mut displacement = self.clamped.times(&forces)?;
        problem.constraints.clamp(&mut displacement);
        self.shapes
            .iter()
            .zip(&moves)
            .for_each(|(shape, &amount)| add_scaled(&mut displacement, amount, shape));
        Ok(displacement)
    }

    /// The drained displacement under some forces, if what is prescribed stays at zero.
    pub(crate) fn solve(
        &self,
        problem: &Problem,
        petsc: &Petsc,
        forces: Vec<f64>,
        work: &mut Work,
    ) -> Result<Vec<f64>, Failure> {
        self.solve_within(problem, petsc, &|values| problem.constraints.project(values), forces, work)
    }

    fn solve_within(
        &self,
        problem: &Problem,
        petsc: &Petsc,
        restrict: &dyn Fn(&mut [f64]),
        mut forces: Vec<f64>,
        work: &mut Work,
    ) -> Result<Vec<f64>, Failure> {
        let operator = |displacement: &[f64]| {
            let mut forces = self.times(displacement)?;
            restrict(&mut forces);
            Ok(forces)
        };
        restrict(&mut forces);
        let (krylov, tolerance) = (
            Krylov { prefix: "drained_", ..super::krylov(problem, petsc) },
            problem.description.solver.tolerance,
        );
        let inverse = |forces: Vec<f64>| self.approximate(problem, forces);
        let (displacement, iterations) = iterate(
            krylov,
            (&operator, &inverse),
            &self.scales,
            forces,
            (tolerance, &[]),
            "for the drained rock",
        )?;
        work.drained_iterations += iterations;
        Ok(displacement)
    }
}
