//! Carries the fixed values into the mesh. The basis functions are cut off at the fixed nodes, so they take up
//! whatever of those values the coarse cells resolve. The rest would be left as a jump over one element. It is
//! spread instead, harmonically, over the coarse cells that have fixed nodes.

use fissura_algebra::add_scaled;
use fissura_parallel::Failure;
use fissura_petsc::Inverse;
use fissura_reduce::multiscale::{CoarseInverse, Lattice, Space};

use crate::Discrete;
use crate::span::fine_method;

pub(super) struct Spreading<'a> {
    coarse: CoarseInverse<'a>,
    /// The free unknowns of those cells, and the factors of their stiffness.
    strip: Vec<usize>,
    factors: Inverse<'a>,
}

impl<'a> Spreading<'a> {
    /// `None` where every boundary has one value, which the basis resolves. Collective.
    pub(super) fn new(
        discrete: &Discrete<'a>,
        space: &Space<'a>,
        lattice: &Lattice,
    ) -> Result<Option<Self>, Failure> {
        let layout = discrete.layout;
        if !discrete.law.fluid.is_liquid() || !discrete.loads.vary_along_a_boundary(&discrete.law) {
            return Ok(None);
        }
        let cell = |unknown: usize| lattice.number(lattice.cell_of(layout.points[unknown / layout.continua]));
        let mut is_held = vec![0.0; lattice.counts.iter().product()];
        discrete.held.iter().for_each(|&(unknown, _)| is_held[cell(unknown)] = 1.0);
        let (is_held, diagonal) = (layout.world.max_each(&is_held), discrete.stiffness.diagonal()?);
        let is_inside = |&unknown: &usize| {
            is_held[cell(unknown)] > 0.0 && !discrete.is_fixed[unknown] && diagonal[unknown] > 0.0
        };
        let strip: Vec<usize> = (0..diagonal.len()).filter(is_inside).collect();
        let size = layout.world.count(strip.len() as u64);
        if size == 0 {
            return Ok(None);
        }
        // A continuum that no boundary holds would be singular there.
        let tethers: Vec<f64> = strip.iter().map(|&unknown| 1e-13 * diagonal[unknown]).collect();
        let matrix = discrete.stiffness.part(&strip, &strip, 1)?.with_diagonal_added(&tethers)?;
        let factors = Inverse::new(matrix, "lift", fine_method(layout, 0))?;
        let coarse = CoarseInverse::new(space.project(&discrete.stiffness)?, layout.survey.dimension)?;
        Ok(Some(Self { coarse, strip, factors }))
    }

    /// Collective.
    pub(super) fn spread(
        &self,
        discrete: &Discrete,
        space: &Space,
        mut lift: Vec<f64>,
    ) -> Result<Vec<f64>, Failure> {
        let tested = space.functions.times(&discrete.stiffness.times(&lift)?)?;
        add_scaled(&mut lift, -1.0, &space.functions.transposed_times(&self.coarse.times(&tested)?)?);
        let flows = discrete.stiffness.times(&lift)?;
        let changes =
            self.factors.times(&Vec::from_iter(self.strip.iter().map(|&unknown| flows[unknown])))?;
        self.strip.iter().zip(changes).for_each(|(&unknown, change)| lift[unknown] -= change);
        Ok(lift)
    }
}
