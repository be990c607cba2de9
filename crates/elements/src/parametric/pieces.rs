//! The equations of a few cases, whose weighted sums are those of any other. Every method is collective.

use std::cell::RefCell;

use fissura_algebra::{Dense, add_scaled, dot, zip_with};
use fissura_case::SinglePhaseCase as Case;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Sparse;
use fissura_reduce::separation::System;

use super::{Parametric, Piece};
use crate::solver::Solver;

pub struct Pieces<'b, 'a> {
    pub(super) parametric: &'b Parametric<'a>,
    pub(super) all: Vec<Piece<'a>>,
    /// The central case's stiffness plus its mass over the whole time, and what inverts that.
    norm: Sparse<'a>,
    solver: RefCell<Solver<'a>>,
}

impl<'b, 'a> Pieces<'b, 'a> {
    pub fn new(parametric: &'b Parametric<'a>, cases: &'a [Case]) -> Result<Self, Failure> {
        let (central, whole) = (&parametric.central, parametric.lengths.iter().sum::<f64>());
        Ok(Self {
            all: cases.iter().map(|case| parametric.piece(case)).collect::<Result<_, _>>()?,
            norm: parametric.span.project(&central.stiffness.copy()?.plus(1.0 / whole, &central.mass)?)?,
            solver: RefCell::new(parametric.solver()),
            parametric,
        })
    }

    /// The owned unknowns of the mesh after a step, for some weights and a deviation.
    pub fn values(&self, weights: &[f64], step: usize, deviation: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut lift = vec![0.0; self.parametric.central.initial.len()];
        self.all
            .iter()
            .zip(weights)
            .for_each(|(piece, &weight)| add_scaled(&mut lift, weight, &piece.lifts[step]));
        self.parametric
            .span
            .expand(&zip_with(self.parametric.base.column(step), deviation, |base, own| base + own), lift)
    }

    /// For each column of weights, whether the rock would store or conduct less than nothing somewhere.
    pub fn are_negative(&self, weights: &Dense) -> Result<Vec<bool>, Failure> {
        let mut diagonals = Dense::zeros(2 * self.parametric.central.initial.len(), 0);
        for Piece { discrete, .. } in &self.all {
            diagonals.push_column(&[discrete.mass.diagonal()?, discrete.stiffness.diagonal()?].concat());
        }
        let is_negative = |point: usize| {
            let own = weights.column(point);
            f64::from(
                own.iter().any(|weight| *weight < 0.0)
                    && diagonals.apply(own).iter().any(|entry| *entry < 0.0),
            )
        };
        let found =
            self.communicator().max_each(&(0..weights.columns()).map(is_negative).collect::<Vec<f64>>());
        Ok(found.into_iter().map(|found| found > 0.0).collect())
    }

    /// How far a case's own equations are from the weighted sum, relative to their size.
    pub fn misfit(&self, own: &Piece, weights: &[f64]) -> Result<f64, Failure> {
        let (world, parametric, mut worst) = (self.communicator(), self.parametric, 0.0_f64);
        let terms = || self.all.iter().zip(weights.iter().copied()).chain([(own, -1.0)]);
        // Row by row, since the rows differ by as many decades as the rock does.
        let probe: Vec<f64> = (0..parametric.labels.len()).map(|row| (row as f64).powi(2).sin()).collect();
        let diagonals = [own.matrices[0].diagonal()?, own.matrices[1].diagonal()?];
        for (kind, diagonal) in diagonals.iter().enumerate() {
            let mut miss = vec![0.0; probe.len()];
            terms().try_for_each(|(piece, weight)| {
                piece.matrices[kind].times(&probe).map(|own| add_scaled(&mut miss, weight, &own))
            })?;
            worst = miss
                .iter()
                .zip(diagonal)
                .filter(|row| *row.1 > 0.0)
                .fold(worst, |worst, (miss, size)| worst.max(miss.abs() / size));
        }
        let mut squares = [0.0; 4];
        for (step, length) in parametric.lengths.iter().enumerate() {
            let sizes = zip_with(&diagonals[0], &diagonals[1], |mass, stiffness| {
                mass / length + stiffness + f64::MIN_POSITIVE
            });
            let square = |rows: &[f64]| dot(rows, &zip_with(rows, &sizes, |row, size| row / size));
            let (mut miss, mut astray) = (vec![0.0; probe.len()], vec![0.0; own.lifts[step].len()]);
            for (piece, weight) in terms() {
                add_scaled(&mut miss, weight, piece.load.column(step));
                add_scaled(&mut astray, weight, &piece.lifts[step]);
            }
            // A load is what is left of far larger terms, whose rounding it has.
            let rounding =
                1e-10 * square(&zip_with(parametric.base.column(step), &sizes, |base, size| base * size));
            let size = self.all.iter().map(|piece| square(piece.load.column(step))).fold(rounding, f64::max);
            add_scaled(
                &mut squares,
                1.0,
                &[square(&miss), size, dot(&astray, &astray), dot(&own.lifts[step], &own.lifts[step])],
            );
        }
        let [miss, size, astray, lift] = world.sum(squares);
        Ok(world.max([worst])[0]
            .max(crate::errors::relative(miss, size))
            .max(crate::errors::relative(astray, lift)))
    }
}

impl System for Pieces<'_, '_> {
    fn communicator(&self) -> &Communicator {
        self.parametric.central.layout.world
    }

    fn lengths(&self) -> &[f64] {
        &self.parametric.lengths
    }

    fn labels(&self) -> &[usize] {
        &self.parametric.labels
    }

    fn continua(&self) -> usize {
        self.parametric.central.layout.continua
    }

    fn pieces(&self) -> usize {
        self.all.len()
    }

    fn load(&self, piece: usize) -> &Dense {
        &self.all[piece].load
    }

    fn products(&self, piece: usize, vector: &[f64]) -> Result<[Vec<f64>; 2], Failure> {
        let [mass, stiffness] = &self.all[piece].matrices;
        Ok([mass.times(vector)?, stiffness.times(vector)?])
    }

    fn solve(&self, weights: &[f64], load: &Dense) -> Result<Dense, Failure> {
        let sum = |kind: usize| {
            let first =
                self.all[0].matrices[kind].copy()?.scaled(Some(&vec![weights[0]; load.rows()]), None)?;
            self.all
                .iter()
                .zip(weights)
                .skip(1)
                .try_fold(first, |sum, (piece, &weight)| sum.plus(weight, &piece.matrices[kind]))
        };
        self.parametric.march(&[sum(0)?, sum(1)?], load)
    }

    fn represent(&self, residual: &[f64]) -> Result<Vec<f64>, Failure> {
        self.parametric.invert(&mut self.solver.borrow_mut(), (&self.norm, 0.0), residual)
    }
}
