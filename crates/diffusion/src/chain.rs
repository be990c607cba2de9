//! Blocks of a gas, as a chain of finite volumes from the centre to the surface. Each is solved by Newton's
//! method for the fractures' potential, and its uptake is the rise of its content.

use crate::{Blocks, Fluid, Member, Storage, Uptake};

/// Of the potential. The last update is far smaller still, since the convergence is quadratic.
const TOLERANCE: f64 = 1e-9;
const MOST_ITERATIONS: usize = 60;

pub struct Chain {
    fluid: Fluid,
    members: Vec<Member>,
    /// Shares of the block; and from each node to the next, the last to the fractures.
    volumes: Vec<f64>,
    conductances: Vec<f64>,
    state: Vec<f64>,
    trial: Vec<f64>,
    /// What each node holds at the start of the step.
    held: Vec<f64>,
    length: f64,
    /// The share of the radius at each node, if a profile is wanted.
    pub radii: Vec<f64>,
}

impl Chain {
    pub fn new(fluid: Fluid, members: Vec<Member>, volumes: Vec<f64>, conductances: Vec<f64>) -> Self {
        let state: Vec<f64> =
            members.iter().flat_map(|member| std::iter::repeat_n(member.potential, volumes.len())).collect();
        Self {
            fluid,
            members,
            volumes,
            conductances,
            trial: state.clone(),
            held: state.clone(),
            state,
            length: 0.0,
            radii: Vec::new(),
        }
    }

    fn amount(&self, storage: Storage, node: usize, potential: f64) -> [f64; 2] {
        self.fluid.amount(storage, potential).map(|whole| self.volumes[node] * whole)
    }

    /// One Newton iteration, which eliminates from the centre outwards. `scratch` has, for each node, its storage and its update as an affine function of
    /// the next node's. Returns the uptake after the update, and the largest relative change.
    fn iterate(&mut self, member: usize, surface: f64, scratch: &mut [[f64; 3]]) -> (Uptake, f64) {
        let (Member { storage, conductance, .. }, count) = (self.members[member], self.volumes.len());
        let (first, mut uptake) = (member * count, [0.0; 2]);
        // From the node before: what it draws from this one, and what its elimination adds to the pivot and the load.
        let (mut inflow, mut behind, mut carried) = (0.0, 0.0, 0.0);
        for node in 0..count {
            let (here, tie) = (self.trial[first + node], self.length * conductance * self.conductances[node]);
            let [amount, slope] = self.amount(storage, node, here);
            let gain = amount - self.held[first + node];
            let from_outside =
                tie * (if node + 1 < count { self.trial[first + node + 1] } else { surface } - here);
            let pivot = slope + behind + tie;
            scratch[node] = [slope, (from_outside - inflow - gain + carried) / pivot, tie / pivot];
            (inflow, behind, carried) =
                (from_outside, tie * (slope + behind) / pivot, tie * scratch[node][1]);
            uptake[0] += gain;
        }
        let (mut change, mut response, mut largest) = (0.0, 1.0, 0.0_f64);
        for (here, [slope, own, share]) in
            self.trial[first..first + count].iter_mut().zip(scratch.iter()).rev()
        {
            (change, response) = (own + share * change, share * response);
            uptake = [uptake[0] + slope * change, uptake[1] + slope * response];
            largest = largest.max((change / *here).abs());
            *here = self.fluid.updated(*here, change);
        }
        (uptake, largest)
    }
}

impl Blocks for Chain {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn with_members(&self, members: Vec<Member>) -> Option<Box<dyn Blocks>> {
        Some(Box::new(Self::new(
            self.fluid.clone(),
            members,
            self.volumes.clone(),
            self.conductances.clone(),
        )))
    }

    fn begin(&mut self, _: f64, length: f64, _: &[f64]) {
        self.trial.copy_from_slice(&self.state);
        for place in 0..self.state.len() {
            self.held[place] = self.amount(
                self.members[place / self.volumes.len()].storage,
                place % self.volumes.len(),
                self.state[place],
            )[0];
        }
        self.length = length;
    }

    /// A block that cannot be solved takes an amount that is not a number.
    fn linearize(&mut self, fractures: &[f64], uptakes: &mut [Uptake]) {
        let mut scratch = vec![[0.0; 3]; self.volumes.len()];
        for member in 0..self.members.len() {
            let cell = self.members[member].cell;
            let solved = (0..MOST_ITERATIONS)
                .map(|_| self.iterate(member, fractures[cell], &mut scratch))
                .find(|found| found.1 < TOLERANCE);
            let [amount, slope] = solved.map_or([f64::NAN; 2], |solved| solved.0);
            uptakes[cell] = [uptakes[cell][0] + amount, uptakes[cell][1] + slope];
        }
    }

    fn commit(&mut self, _: &[f64]) {
        self.state.copy_from_slice(&self.trial);
    }

    fn content(&self, member: usize) -> [f64; 2] {
        let nodes = self.state[member * self.volumes.len()..].iter().zip(&self.volumes).enumerate();
        nodes.fold([0.0; 2], |sum, (node, (&potential, volume))| {
            [
                sum[0] + self.amount(self.members[member].storage, node, potential)[0],
                sum[1] + volume * potential,
            ]
        })
    }

    fn profile(&self, member: usize, _: f64) -> Vec<[f64; 2]> {
        self.radii
            .iter()
            .zip(&self.state[member * self.volumes.len()..])
            .map(|(&at, &value)| [at, value])
            .collect()
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn state_mut(&mut self) -> &mut [f64] {
        &mut self.state
    }

    fn state_width(&self) -> usize {
        self.volumes.len()
    }
}
