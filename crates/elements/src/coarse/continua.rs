//! MC-GMsFEM on this model: which continuum each element is in, and the macroscopic pressures of a solution.

use std::collections::BTreeMap;

use fissura_case::schema::reduction::Reduction;
use fissura_flow::Allowed;
use fissura_parallel::Failure;
use fissura_reduce::multiscale::{Basis, Coefficients, Fine, Lattice, Multicontinuum, Share};

use crate::Discrete;

const CONTINUUM: Allowed = Allowed::between(1.0, 8.0, "a whole number from 1 to 8");

pub struct Macroscopic {
    pub continua: usize,
    /// Those of every coarse cell that has rock, on the root. They are for the mobility, not the permeability.
    pub coefficients: Vec<Coefficients>,
    /// The value that the boundaries hold, at which every function is zero.
    pub(crate) level: f64,
    lattice: Lattice,
    /// The continuum of each of this rank's elements, and the node and continuum of each of its functions.
    parts: Vec<usize>,
    owners: Vec<([usize; 3], usize)>,
}

/// Collective.
pub(super) fn basis(
    discrete: &Discrete,
    given: &Reduction,
    fine: &Fine,
    lattice: &Lattice,
) -> Result<(Basis, Macroscopic), Failure> {
    let (Discrete { case, layout, .. }, key) = (discrete, "reduction.continua");
    let property = given.continua.as_ref().expect("a checked case has it");
    let values = layout.sample(case, (key, property), CONTINUUM, &|_| true)?;
    let broken = values.iter().find(|value| value.fract() != 0.0);
    layout.world.agree(broken.map_or(Ok(()), |&value| Err(CONTINUUM.refusal(case, key, value, ""))))?;
    let continua = layout.world.max([values.iter().copied().fold(1.0, f64::max)])[0] as usize;
    let parts: Vec<usize> = values.into_iter().map(|value| value as usize - 1).collect();

    let fixed = discrete.fixed(0.0)?;
    let held = discrete.held.iter().map(|&(unknown, _)| fixed[unknown]);
    let [level, least] =
        layout.world.max(held.fold([f64::MIN; 2], |[most, least], own| [most.max(own), least.max(-own)]));
    if level + least > 1e-12 * level.abs() {
        let cause =
            "the functions of MC-GMsFEM vanish where a pressure is held, so all boundaries need the same one";
        return Err(Failure::input(case.error("boundaries", cause).help("method = \"gmsfem\" takes any")));
    }

    let mut sums = BTreeMap::new();
    for (element, &part) in parts.iter().enumerate() {
        let cell = lattice.number(lattice.cell_of(layout.centre(element))) as u32;
        for (&node, share) in layout.nodes(element).iter().zip(layout.shares(element)) {
            *sums.entry((cell, part as u32, layout.space.row(node as usize))).or_insert(0.0) += share;
        }
    }
    let shares =
        sums.into_iter().map(|((cell, continuum, row), volume)| Share { cell, continuum, row, volume });
    let method =
        Multicontinuum { continua, layers: given.layers.unwrap_or(0), thickness: layout.survey.thickness };
    let built = method.basis(layout.world, fine, lattice.clone(), shares.collect());
    let (basis, owners, coefficients) =
        built.map_err(|cause| Failure::input(case.error("reduction", cause.message)))?;
    Ok((basis, Macroscopic { continua, coefficients, level, lattice: lattice.clone(), parts, owners }))
}

impl Macroscopic {
    fn slot(&self, [i, j, k]: [usize; 3], continuum: usize) -> usize {
        let [along, across, _] = self.lattice.counts.map(|count| count + 1);
        self.continua * (i + along * (j + across * k)) + continuum
    }

    /// For each continuum, its macroscopic unknown less the level as a function of place. Collective.
    fn fields(&self, discrete: &Discrete, coefficients: &[f64]) -> impl Fn(usize, [f64; 3]) -> f64 {
        let mut nodal = vec![0.0; self.slot(self.lattice.counts, self.continua)];
        self.owners.iter().zip(coefficients).for_each(|(own, &value)| nodal[self.slot(own.0, own.1)] = value);
        let nodal = discrete.layout.world.sum_each(&nodal);
        move |continuum, place| {
            let nodes = self.lattice.corners(self.lattice.cell_of(place));
            nodes.map(|node| self.lattice.hat(node, place) * nodal[self.slot(node, continuum)]).sum()
        }
    }

    /// For each continuum, its macroscopic pressure at the centres of this rank's elements. Collective.
    pub(crate) fn pressures(&self, discrete: &Discrete, coefficients: &[f64]) -> Vec<Vec<f64>> {
        let (field, layout) = (self.fields(discrete, coefficients), discrete.layout);
        let pressure = |continuum, place: [f64; 3]| {
            discrete.law.pressure(self.level + field(continuum, place), place[2])
        };
        let all =
            |continuum| (0..layout.cells()).map(|cell| pressure(continuum, layout.centre(cell))).collect();
        (0..self.continua).map(all).collect()
    }

    /// For each continuum, how far the coarse cells' means of its macroscopic unknown are from those of the fine
    /// solution over that continuum, relative to the latter's departure from the level. Collective.
    pub(crate) fn errors(&self, discrete: &Discrete, coefficients: &[f64], fine: &[f64]) -> Vec<f64> {
        let (field, layout, lattice) = (self.fields(discrete, coefficients), discrete.layout, &self.lattice);
        let mut sums = vec![[0.0; 2]; self.continua * lattice.counts.iter().product::<usize>()];
        for (element, mean) in discrete.cell_means(&layout.space.spread(fine)).into_iter().enumerate() {
            let (cell, volume) =
                (lattice.cell_of(layout.centre(element)), layout.shares(element).iter().sum::<f64>());
            let own = &mut sums[self.continua * lattice.number(cell) + self.parts[element]];
            *own = [own[0] + volume * (mean - self.level), own[1] + volume];
        }
        let mut squares = vec![[0.0; 2]; self.continua];
        for (slot, sum) in
            layout.world.sum_each(sums.as_flattened()).chunks(2).enumerate().filter(|own| own.1[1] > 0.0)
        {
            let (centre, continuum) =
                (lattice.centre(lattice.indices(slot / self.continua)), slot % self.continua);
            squares[continuum][0] += (field(continuum, centre) - sum[0] / sum[1]).powi(2);
            squares[continuum][1] += (sum[0] / sum[1]).powi(2);
        }
        squares.into_iter().map(|[miss, size]| crate::errors::relative(miss, size)).collect()
    }
}
