//! The modes as functions on the nodes. The *level* that they expand is a liquid's potential, or for a gas the
//! root `w = sqrt(2 standard u)`, which is the pressure of an ideal one. The flow through a tie is then linear in
//! the state for a liquid, and quadratic for any gas.

use fissura_algebra::{Dense, dot, largest};
use fissura_case::schema::pod::{Expansion, Projection};
use fissura_diffusion::{Fluid, Law};
use fissura_reduce::pod::{Form, Spectrum, Test, orthonormalise};

use super::super::Field;

/// Turns potentials into levels and back.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    /// Of a gas (Pa).
    pub standard: Option<f64>,
}

impl Levels {
    pub(super) fn of(fluid: &Fluid) -> Self {
        let standard = match fluid.law {
            Law::Liquid { .. } => None,
            Law::IdealGas { standard } => Some(standard),
            Law::RealGas(_) => Some(1e5),
        };
        Self { standard }
    }

    pub(super) fn level(self, potential: f64) -> f64 {
        self.standard.map_or(potential, |standard| (2.0 * standard * potential).sqrt())
    }

    /// With its derivative. A gas's level that the modes have taken below nothing counts as a trace.
    pub(super) fn potential(self, level: f64) -> [f64; 2] {
        let Some(standard) = self.standard else { return [level, 1.0] };
        let level = level.max(1e-6 * standard);
        [level * level / (2.0 * standard), level / standard]
    }
}

pub(super) struct Space {
    pub levels: Levels,
    pub unknowns: usize,
    /// For each local node, its level as an affine function of the state.
    shapes: Dense,
    /// The layers in a cell, and the one whose part of a mode tests them all.
    layers: usize,
    tested_by: Option<usize>,
    /// The potentials of the local nodes at the start, and the state nearest to them.
    pub origins: Vec<f64>,
    pub start: Vec<f64>,
    /// For each unknown: its mode's largest value, and its usual size in the snapshots.
    pub peaks: Vec<f64>,
    amplitudes: Vec<f64>,
}

impl Space {
    /// Collective.
    pub(super) fn new(
        field: &Field,
        mut modes: Dense,
        spectrum: &Spectrum,
        expansion: Expansion,
        projection: Projection,
    ) -> Self {
        let (graph, levels) = (&field.graph, Levels::of(&field.fluid));
        let amplitude = |value: &f64| value / (spectrum.snapshots as f64).sqrt();
        let mut amplitudes: Vec<f64> =
            spectrum.singular_values[..modes.columns()].iter().map(amplitude).collect();
        if expansion == Expansion::Balanced {
            // Testing with a constant sums the equations, and so keeps the balance of the whole.
            let (mut constant, nodes) =
                (vec![1.0; graph.owned], graph.communicator.count(graph.owned as u64));
            if orthonormalise(graph.communicator, &modes, &mut constant, 1e-9 * (nodes as f64).sqrt())
                .1
                .is_some()
            {
                modes.push_column(&constant);
                amplitudes.push(0.0);
            }
        }
        let (unknowns, origins) = (modes.columns(), graph.spread(&field.potentials));
        let first: Vec<f64> = origins.iter().map(|&potential| levels.level(potential)).collect();
        let is_centred = super::is_centred(field, expansion);
        let mut start = match is_centred {
            true => vec![0.0; unknowns],
            false => graph.communicator.sum_each(&modes.apply_transposed(&first[..graph.owned])),
        };
        start.push(1.0);
        let mut local: Vec<Vec<f64>> = (0..unknowns).map(|mode| graph.spread(modes.column(mode))).collect();
        let peaks: Vec<f64> = local.iter().map(|mode| largest(mode.iter().copied())).collect();
        local.push(if is_centred { first } else { vec![0.0; origins.len()] });
        Self {
            shapes: Dense::from_fn(unknowns + 1, origins.len(), |mode, node| local[mode][node]),
            tested_by: match projection {
                Projection::Standard => None,
                Projection::Fractures => Some(0),
                Projection::Matrix => Some(1),
            },
            layers: graph.layers,
            peaks: graph.communicator.max_each(&peaks),
            levels,
            unknowns,
            origins,
            start,
            amplitudes,
        }
    }

    pub(super) fn shape(&self, node: usize) -> &[f64] {
        self.shapes.column(node)
    }

    pub(super) fn level(&self, node: usize, state: &[f64]) -> f64 {
        dot(self.shape(node), state)
    }

    /// What the node's equation is multiplied by.
    pub(super) fn weights(&self, node: usize) -> &[f64] {
        let tester = self.tested_by.map_or(node, |layer| node - node % self.layers + layer);
        &self.shapes.column(tester)[..self.unknowns]
    }

    /// Accounts are counted as in the ledger, and their rows follow those of the modes.
    pub(super) fn test(&self, node: usize, account: Option<usize>) -> Test<'_> {
        Test { weights: self.weights(node), account: account.map(|account| self.unknowns + account) }
    }

    /// Numbers in which nodes differ about as much as their levels do in a run (Pa).
    pub(super) fn features(&self, node: usize) -> impl Iterator<Item = f64> {
        self.shape(node).iter().zip(self.amplitudes.iter().chain(&[1.0])).map(|(shape, size)| shape * size)
    }

    /// Adds a multiple of a node's potential.
    pub(crate) fn add_potential(&self, form: &mut Form, test: Test, factor: f64, node: usize) {
        match self.levels.standard {
            None => test.add(&mut form.affine, factor, self.shape(node)),
            Some(standard) => {
                form.add_product(test, factor / (2.0 * standard), self.shape(node), self.shape(node))
            }
        }
    }

    /// [`Fluid::heaviness`] as an affine function. That of a real gas keeps its first ratio to the level.
    pub(super) fn heaviness(&self, fluid: &Fluid, node: usize) -> Vec<f64> {
        let [constant, slope] = match fluid.law {
            Law::Liquid { compressibility } => [1.0, compressibility],
            _ => [0.0, fluid.heaviness(self.origins[node]) / self.levels.level(self.origins[node])],
        };
        let mut heaviness: Vec<f64> = self.shape(node).iter().map(|shape| slope * shape).collect();
        heaviness[self.unknowns] += constant;
        heaviness
    }
}
